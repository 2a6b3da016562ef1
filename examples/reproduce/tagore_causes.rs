//! Why Tagore's (2010) Table 3.3 differs from `smm`: each possible cause, tried on all 30 of its cells.

use comove::{
    Result,
    volatility::stochastic::{Method, StochasticVolatility, SvProcess},
};
use rayon::prelude::*;

use crate::{
    markdown,
    statistics::{Summary, mean, mean_square_about},
    tagore_asymptotics,
    tagore_cycles::{Estimate, Moments, Step},
};

/// Each line has a design and a length, and then the printed summaries of the persistence and the shock variance.
const PRINTED: &str = include_str!("tagore_table.csv");
const PRINTED_RUNS: f64 = 1000.0;
const RUNS: u64 = 4000;
const LONGEST: usize = 10_000;
/// The design that `tagore-3` reruns.
const HEADLINE: Estimate = [0.5, 0.5];
/// The asymptotic variances that Table 2.1 prints for that design, at 1,000 dates.
const PRINTED_VARIANCES: [f64; 2] = [0.0226, 0.0143];
const FIRST_VARIANCE: f64 = 1.25;
/// The thesis leaves out some first dates, and does not say how many.
const LEFT_OUT: usize = 100;

#[derive(Clone, Copy)]
enum Variant {
    Library,
    Root,
    /// The root, on a process that starts as in the thesis.
    ThesisStart,
    Cycles {
        step: Step,
        start: f64,
        tolerance: f64,
    },
}

const fn cycles(step: Step, start: f64, tolerance: f64) -> Variant {
    Variant::Cycles { step, start, tolerance }
}

const VARIANTS: [Variant; 11] = [
    Variant::Library,
    Variant::Root,
    Variant::ThesisStart,
    cycles(Step::Solved, 0.1, 1e-6),
    cycles(Step::Newton, 0.1, 1e-6),
    cycles(Step::Solved, 0.1, 0.01),
    cycles(Step::Solved, 0.1, 0.02),
    cycles(Step::Solved, 0.1, 0.05),
    cycles(Step::Newton, 0.1, 0.02),
    cycles(Step::Newton, 0.15, 0.02),
    cycles(Step::Newton, 0.2, 0.02),
];
/// The places of those that are shown design by design.
const SHOWN: [usize; 2] = [0, 6];

impl Variant {
    fn label(self) -> String {
        match self {
            Self::Library => "`smm`".into(),
            Self::Root => "Root".into(),
            Self::ThesisStart => format!("Root, first variance {FIRST_VARIANCE}, {LEFT_OUT} dates left out"),
            Self::Cycles { step: Step::Solved, start, tolerance } => format!("Solved, from {start}, to {tolerance}"),
            Self::Cycles { step: Step::Newton, start, tolerance } => format!("Newton, from {start}, to {tolerance}"),
        }
    }
}

/// One design at one length.
struct Cell {
    truth: Estimate,
    dates: usize,
    printed: [Summary; 2],
    /// By variant, without the runs that failed.
    estimates: Vec<Vec<Estimate>>,
}

impl Cell {
    fn simulate(line: &str) -> Result<Self> {
        let fields: Vec<f64> = line.split(',').map(|field| field.parse().expect("a field is a number")).collect();
        let truth = [fields[0], fields[1]];
        let dates = fields[2] as usize;
        let printed =
            [3, 6].map(|k| Summary { mean: fields[k], deviation: fields[k + 1], squared_error: fields[k + 2] });
        let runs = (0..RUNS).into_par_iter().map(|seed| estimate(truth, dates, seed)).collect::<Result<Vec<_>>>()?;
        let estimates = (0..VARIANTS.len()).map(|k| runs.iter().filter_map(|run| run[k]).collect()).collect();
        Ok(Self { truth, dates, printed, estimates })
    }

    fn values(&self, variant: usize, parameter: usize) -> Vec<f64> {
        self.estimates[variant].iter().map(|estimate| estimate[parameter]).collect()
    }

    fn ours(&self, variant: usize) -> [Summary; 2] {
        [0, 1].map(|j| Summary::of(&self.values(variant, j), self.truth[j]))
    }

    /// The gap between our mean persistence and the printed one, in standard errors of that gap.
    fn distance(&self, variant: usize) -> f64 {
        let ours = self.ours(variant)[0];
        let printed = self.printed[0];
        let our_variance = ours.deviation.powi(2) / self.estimates[variant].len() as f64;
        (ours.mean - printed.mean) / (our_variance + printed.deviation.powi(2) / PRINTED_RUNS).sqrt()
    }

    /// The standard error of a mean squared error from as many runs as the thesis has.
    fn noise(&self, variant: usize, parameter: usize) -> f64 {
        let errors = self.values(variant, parameter).into_iter().map(|value| value - self.truth[parameter]);
        let squares: Vec<f64> = errors.map(|error| error * error).collect();
        (mean_square_about(&squares, mean(&squares)) / PRINTED_RUNS).sqrt()
    }
}

/// Each variant's estimate in one run.
fn estimate(truth @ [persistence, shock_variance]: Estimate, dates: usize, seed: u64) -> Result<Vec<Option<Estimate>>> {
    let series = SvProcess::new(0.0, persistence, shock_variance)?.simulate(dates, seed)?;
    let library = StochasticVolatility::new().method(Method::Moments).zero_intercept();
    let fitted = *library.fit_residuals(&series.returns)?.process();
    let moments = Moments::of(&series.returns);
    let restarted = restart(&series.returns, series.variances[0], truth);
    let estimate = |variant: &Variant| match *variant {
        Variant::Library => Some([fitted.persistence(), fitted.shock_variance()]),
        Variant::Root => moments.root(),
        Variant::ThesisStart => Moments::of(&restarted[LEFT_OUT..]).root(),
        Variant::Cycles { step, start, tolerance } => moments.cycle(step, start, tolerance),
    };
    Ok(VARIANTS.iter().map(estimate).collect())
}

/// The returns that the same shocks give from the thesis's first variance.
fn restart(returns: &[f64], first_variance: f64, [persistence, _]: Estimate) -> Vec<f64> {
    let mut factor = (FIRST_VARIANCE / first_variance).sqrt();
    let mut returns = returns.to_vec();
    for x in &mut returns {
        *x *= factor;
        factor = factor.powf(persistence);
        if factor == 1.0 {
            break;
        }
    }
    returns
}

fn spread(summary: Summary) -> String {
    format!("{:.4} ({:.4})", summary.mean, summary.deviation)
}

fn squared_errors([persistence, shock_variance]: [Summary; 2]) -> String {
    format!("{:.4} {:.4}", persistence.squared_error, shock_variance.squared_error)
}

fn print_variants(cells: &[Cell], headline: &Cell) {
    markdown::header(&["Variant", "Persistence", "Both MSEs", "Failed, %", "Distance, 0.25", "Distance, 0.5"]);
    let blank = String::new;
    markdown::row(
        "Printed",
        [spread(headline.printed[0]), squared_errors(headline.printed), blank(), blank(), blank()],
    );
    for (k, variant) in VARIANTS.iter().enumerate() {
        let distance = |persistence: f64| {
            let alike = cells.iter().filter(|cell| cell.truth[0] == persistence);
            let distances: Vec<f64> = alike.map(|cell| cell.distance(k)).collect();
            format!("{:.1}", mean_square_about(&distances, 0.0).sqrt())
        };
        let ours = headline.ours(k);
        let failed = format!("{:.1}", 100.0 * (1.0 - headline.estimates[k].len() as f64 / RUNS as f64));
        markdown::row(variant.label(), [spread(ours[0]), squared_errors(ours), failed, distance(0.25), distance(0.5)]);
    }
}

fn print_designs(cells: &[Cell]) {
    let [first, second] = SHOWN.map(|k| VARIANTS[k].label());
    markdown::header(&["True values", "Dates", "Printed", &first, &second, "MSEs of `smm` over the printed"]);
    for cell in cells {
        let ratio = |j: usize| cell.ours(0)[j].squared_error / cell.printed[j].squared_error;
        let [first, second] = SHOWN.map(|k| spread(cell.ours(k)[0]));
        let ratios = format!("{:.2} {:.2}", ratio(0), ratio(1));
        let label = format!("{}, {}", cell.truth[0], cell.truth[1]);
        markdown::row(label, [cell.dates.to_string(), spread(cell.printed[0]), first, second, ratios]);
    }
}

fn print_deviations(headline: &Cell) {
    let row = |label: &str, deviations: [f64; 2]| markdown::row(label, deviations.map(|value| format!("{value:.4}")));
    markdown::header(&["Standard deviation", "Persistence", "Shock variance"]);
    row("Table 3.3", headline.printed.map(|summary| summary.deviation));
    row("`smm`", headline.ours(0).map(|summary| summary.deviation));
    row("Asymptotic", tagore_asymptotics::both_estimated(HEADLINE, LONGEST));
    row("Asymptotic, the other parameter known", tagore_asymptotics::other_known(HEADLINE, LONGEST));
    row("Table 2.1, rescaled", PRINTED_VARIANCES.map(|variance| (variance * 1000.0 / LONGEST as f64).sqrt()));
    row("Of the MSE of `smm` over 1,000 runs", [0, 1].map(|j| headline.noise(0, j)));
    println!("\nThe mean persistence of `smm` is {:.1} standard errors from the printed one.", headline.distance(0));
}

pub fn run() -> Result<()> {
    let cells = PRINTED.lines().skip(1).map(Cell::simulate).collect::<Result<Vec<_>>>()?;
    let is_headline = |cell: &&Cell| cell.truth == HEADLINE && cell.dates == LONGEST;
    let headline = cells.iter().find(is_headline).expect("the table has that cell");
    println!("{RUNS} runs. True values 0.5 and 0.5 on {LONGEST} dates, and distances over all designs and lengths:\n");
    print_variants(&cells, headline);
    println!("\nThe persistence in each design:\n");
    print_designs(&cells);
    println!();
    print_deviations(headline);
    Ok(())
}
