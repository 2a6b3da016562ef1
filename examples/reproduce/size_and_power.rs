//! How often each diagnostic rejects a true model, and how often a wrong one.

use comove::{
    Filter, Result, Spec,
    compare::{CompareOptions, compare, coverage, diebold_mariano},
    diagnostics::{
        DiagnoseOptions, Diagnosis, Resampling, TwoSampleOptions, constant_correlation, diagnose, two_sample,
    },
    faer::Mat,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use rayon::prelude::*;

const DATES: usize = 1_000;
/// The fewest that allow a p-value of 5%. More would add power, and leave the size as it is.
const REPLICATES: usize = 19;
const DEGREES: f64 = 6.0;

struct Design {
    label: &'static str,
    truth: &'static str,
    parameters: &'static [(&'static str, f64)],
    fitted: &'static str,
    series: usize,
    runs: u64,
    /// The refitted Baringhaus-Franz test costs twenty fits, so only this many runs make it.
    refitted_runs: u64,
}

const STILL: [(&str, f64); 2] = [("a", 0.0), ("b", 0.0)];
const NORMAL: Design = Design {
    label: "Normal, 3",
    truth: "dcc",
    parameters: &STILL,
    fitted: "ccc",
    series: 3,
    runs: 100,
    refitted_runs: 0,
};
const STUDENT: Design = Design {
    label: "t, 3",
    truth: "dcc:dist=t",
    parameters: &[STILL[0], STILL[1], ("nu", DEGREES)],
    fitted: "ccc:dist=t",
    ..NORMAL
};

const TRUE_MODELS: [Design; 2] =
    [Design { runs: 400, refitted_runs: 100, ..NORMAL }, Design { runs: 400, refitted_runs: 100, ..STUDENT }];

const MANY_SERIES: [Design; 2] =
    [Design { label: "t, 10", series: 10, runs: 200, ..STUDENT }, Design { label: "t, 30", series: 30, ..STUDENT }];

const WRONG_MODELS: [Design; 5] = [
    Design { label: "Mean", truth: "dcc:mean=var", parameters: &[STILL[0], STILL[1], ("var.s1.s1", 0.2)], ..NORMAL },
    Design { label: "Volatility", fitted: "ccc:margins=arch", ..NORMAL },
    Design { label: "Volatility, t", fitted: "ccc:margins=arch,dist=t", ..STUDENT },
    Design { label: "Correlation", parameters: &[("a", 0.05), ("b", 0.9)], ..NORMAL },
    Design { label: "Tails", fitted: "ccc", refitted_runs: 20, ..STUDENT },
];

impl Design {
    fn truth(&self) -> Result<Filter> {
        let series: Vec<String> = (1..=self.series).map(|i| format!("s{i}")).collect();
        let margin = [("omega", 0.04), ("alpha", 0.07), ("beta", 0.89)];
        let margins = series.iter().flat_map(|name| margin.map(|(symbol, value)| (format!("{name}.{symbol}"), value)));
        let parameters = margins.chain(self.parameters.iter().map(|&(name, value)| (name.to_owned(), value)));
        let start = Mat::from_fn(self.series, self.series, |i, j| if i == j { 1.0 } else { 0.4 });
        Filter::from_parameters(self.truth.parse::<Spec>()?, &series, parameters, start.as_ref())
    }

    fn diagnoses(&self) -> Result<Vec<Diagnosis>> {
        let truth = self.truth()?;
        let run = |seed: u64| {
            let fit = self.fitted.parse::<Spec>()?.fit(&truth.simulate(DATES, seed)?)?;
            let refits = if seed < self.refitted_runs { REPLICATES } else { 0 };
            diagnose(&fit, &DiagnoseOptions::new().replicates(REPLICATES).refits(refits).seed(seed))
        };
        (0..self.runs).into_par_iter().map(run).collect()
    }
}

fn percent(outcomes: impl IntoIterator<Item = bool>) -> String {
    let outcomes = Vec::from_iter(outcomes);
    match outcomes.iter().filter(|&&outcome| outcome).count() {
        _ if outcomes.is_empty() => String::new(),
        count => format!("{:.1}", 100.0 * count as f64 / outcomes.len() as f64),
    }
}

/// Tests of each series or pair are all counted.
fn rejections(designs: &[Design]) -> Result<()> {
    let outcomes = designs.iter().map(Design::diagnoses).collect::<Result<Vec<_>>>()?;
    let mut names: Vec<&str> = Vec::new();
    for test in outcomes.iter().flat_map(|runs| &runs[0].tests).filter(|test| test.name != "Jarque-Bera, returns") {
        if !names.contains(&test.name) {
            names.push(test.name);
        }
    }
    let row = |first: &str, cells: Vec<String>| println!("| {first} | {} |", cells.join(" | "));
    row("Test", designs.iter().map(|design| design.label.to_owned()).collect());
    println!("|---|{}", "---|".repeat(designs.len()));
    for name in names {
        let share = |runs: &Vec<Diagnosis>| {
            percent(runs.iter().flat_map(|run| &run.tests).filter(|test| test.name == name).map(|test| test.rejected()))
        };
        row(name, outcomes.iter().map(share).collect());
    }
    row("Runs", designs.iter().map(|design| design.runs.to_string()).collect());
    println!();
    Ok(())
}

pub fn size() -> Result<()> {
    rejections(&TRUE_MODELS)
}

pub fn size_with_many_series() -> Result<()> {
    rejections(&MANY_SERIES)
}

pub fn run() -> Result<()> {
    rejections(&WRONG_MODELS)?;
    plain_tests()
}

/// How often the confidence set holds the true model.
pub fn tests_between_models() -> Result<()> {
    const RUNS: u64 = 200;
    println!("| Shocks | Coverage of the 95% set | `ewma` in that set |\n|---|---|---|");
    for (label, design, tails) in [("Normal", NORMAL, "normal"), ("t", STUDENT, "t")] {
        let spec = |family: &str| format!("{family}dist={tails}").parse::<Spec>();
        let truth = design.truth()?;
        let models = [spec("ccc:")?, spec("dcc:")?, spec("ogarch:")?, spec("ewma:")?];
        let run = |seed: u64| {
            let options = CompareOptions::new().models(models.clone()).test(DATES / 2).refit(DATES).seed(seed);
            let scores = compare(&truth.simulate(DATES + DATES / 2, seed)?, &options)?.scores;
            let holds = |k: usize| scores.iter().any(|score| score.spec == models[k] && score.in_confidence_set);
            Ok([holds(0), holds(3)])
        };
        let runs = (0..RUNS).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
        let [true_model, ewma] = [0, 1].map(|k| percent(runs.iter().map(|held| held[k])));
        println!("| {label} | {true_model} | {ewma} |");
    }
    Ok(())
}

/// A source of draws with unit variance, from the normal or the Student-t distribution.
struct Draws {
    rng: ChaCha8Rng,
    student: bool,
}

impl Draws {
    fn matrix(&mut self, rows: usize, columns: usize, mean: f64) -> Mat<f64> {
        let law = ChiSquared::new(DEGREES).expect("the degrees of freedom are positive");
        let mut scale = || if self.student { ((DEGREES - 2.0) / self.rng.sample(law)).sqrt() } else { 1.0 };
        let scales: Vec<f64> = (0..rows).map(|_| scale()).collect();
        Mat::from_fn(rows, columns, |t, _| mean + scales[t] * self.rng.sample::<f64, _>(StandardNormal))
    }
}

/// A p-value from fresh draws, with the hypothesis true (0) or false (1).
type Trial<'a> = &'a (dyn Fn(&mut Draws, f64) -> Result<f64> + Sync);

/// The tests that need no fit, on 1,000 runs each.
fn plain_tests() -> Result<()> {
    let samples = |rng: &mut Draws, wrong: f64, resampling: Resampling| {
        let options = TwoSampleOptions::new().replicates(99).resampling(resampling).seed(rng.rng.random());
        Ok(two_sample(rng.matrix(100, 4, 0.0).as_ref(), rng.matrix(100, 4, 0.25 * wrong).as_ref(), &options)?.p_value)
    };
    let breaches = |rng: &mut Draws, usual: f64, after_one: f64| {
        let mut last = false;
        let mut next = || {
            last = rng.rng.random_bool(if last { after_one } else { usual });
            last
        };
        coverage(&(0..DATES).map(|_| next()).collect::<Vec<_>>(), 0.99)
    };
    let trials: [(&str, &str, Trial); 6] = [
        ("Two samples of 100 x 4, permutation", "means 0.25 apart", &|rng, wrong| {
            samples(rng, wrong, Resampling::Permutation)
        }),
        ("Two samples of 100 x 4, bootstrap", "means 0.25 apart", &|rng, wrong| {
            samples(rng, wrong, Resampling::Bootstrap)
        }),
        ("Constant correlation, 30 series", "0 rises to 0.02 halfway", &|rng, wrong| {
            let x = rng.matrix(DATES, 31, 0.0);
            let share = |t: usize| if t < DATES / 2 { 0.0 } else { 0.02 * wrong };
            let x = Mat::from_fn(DATES, 30, |t, i| (1.0 - share(t)).sqrt() * x[(t, i)] + share(t).sqrt() * x[(t, 30)]);
            Ok(constant_correlation(x.as_ref(), 10)?.p_value)
        }),
        ("Diebold-Mariano", "means 0.1 apart", &|rng, wrong| {
            let a = rng.matrix(DATES, 1, 0.0);
            let b = rng.matrix(DATES, 1, 0.1 * wrong);
            Ok(diebold_mariano(a.col_as_slice(0), b.col_as_slice(0))?.p_value)
        }),
        ("Kupiec, 99%", "2% breaches", &|rng, wrong| {
            Ok(breaches(rng, 0.01 + 0.01 * wrong, 0.01 + 0.01 * wrong)?.kupiec.p_value)
        }),
        ("Christoffersen, 99%", "25% after a breach", &|rng, wrong| {
            Ok(breaches(rng, 0.01, 0.01 + 0.24 * wrong)?.christoffersen.p_value)
        }),
    ];
    println!("\n| Test | Size, normal | Size, t | Power, normal | Against |\n|---|---|---|---|---|");
    for (name, against, trial) in trials {
        let rejected = |student: bool, wrong: f64| -> Result<String> {
            let run = |seed: u64| trial(&mut Draws { rng: ChaCha8Rng::seed_from_u64(seed), student }, wrong);
            Ok(percent((0..1000).into_par_iter().map(run).collect::<Result<Vec<_>>>()?.iter().map(|&p| p <= 0.05)))
        };
        let [normal, student, power] = [rejected(false, 0.0)?, rejected(true, 0.0)?, rejected(false, 1.0)?];
        println!("| {name} | {normal} | {student} | {power} | {against} |");
    }
    Ok(())
}
