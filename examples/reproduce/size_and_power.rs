//! How often each diagnostic rejects a true model, and how often a wrong one.

use comove::{
    Filter, Result, Spec,
    compare::{coverage, diebold_mariano},
    diagnostics::{
        DiagnoseOptions, Diagnosis, Resampling, TwoSampleOptions, constant_correlation, diagnose, two_sample,
    },
    faer::Mat,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

const DATES: usize = 1_000;
const RUNS: u64 = 200;
/// The refitted Baringhaus-Franz test costs twenty fits a run, so it is made only where the distribution is at issue.
const REFITS: usize = 19;

struct Design {
    label: &'static str,
    truth: &'static str,
    parameters: &'static [(&'static str, f64)],
    fitted: &'static str,
    refits: usize,
}

const TRUE: Design = Design { label: "True model", truth: "dcc", parameters: &STILL, fitted: "ccc", refits: 0 };
const STILL: [(&str, f64); 2] = [("a", 0.0), ("b", 0.0)];
const STUDENT: [(&str, f64); 3] = [STILL[0], STILL[1], ("nu", 8.0)];

const DESIGNS: [Design; 6] = [
    Design { refits: REFITS, ..TRUE },
    Design { label: "True t model", truth: "dcc:dist=t", parameters: &STUDENT, fitted: "ccc:dist=t", ..TRUE },
    Design { label: "Mean", truth: "dcc:mean=var", parameters: &[STILL[0], STILL[1], ("var.s1.s1", 0.2)], ..TRUE },
    Design { label: "Volatility", fitted: "ccc:margins=arch", ..TRUE },
    Design { label: "Correlation", parameters: &[("a", 0.05), ("b", 0.9)], ..TRUE },
    Design { label: "Tails", truth: "dcc:dist=t", parameters: &STUDENT, refits: REFITS, ..TRUE },
];

impl Design {
    fn diagnoses(&self) -> Result<Vec<Diagnosis>> {
        let series = ["s1", "s2", "s3"];
        let margin = [("omega", 0.04), ("alpha", 0.07), ("beta", 0.89)];
        let margins = series.iter().flat_map(|name| margin.map(|(symbol, value)| (format!("{name}.{symbol}"), value)));
        let parameters = margins.chain(self.parameters.iter().map(|&(name, value)| (name.to_owned(), value)));
        let start = Mat::from_fn(3, 3, |i, j| if i == j { 1.0 } else { 0.4 });
        let truth = Filter::from_parameters(self.truth.parse::<Spec>()?, series, parameters, start.as_ref())?;
        let run = |seed: u64| {
            let fit = self.fitted.parse::<Spec>()?.fit(&truth.simulate(DATES, seed)?)?;
            diagnose(&fit, &DiagnoseOptions::new().replicates(39).refits(self.refits).seed(seed))
        };
        (0..RUNS).into_par_iter().map(run).collect()
    }
}

pub fn run() -> Result<()> {
    let outcomes = DESIGNS.iter().map(Design::diagnoses).collect::<Result<Vec<_>>>()?;
    let mut names: Vec<&str> = outcomes[0][0].tests.iter().map(|test| test.name).collect();
    names.dedup();
    println!("Percent of {RUNS} runs that reject at 5%, for the first series or pair:\n");
    println!("| Test | {} |\n|---|{}", DESIGNS.map(|design| design.label).join(" | "), "---|".repeat(DESIGNS.len()));
    for name in names {
        print!("| {name} |");
        for runs in &outcomes {
            let tests: Vec<_> = runs.iter().filter_map(|run| run.tests.iter().find(|test| test.name == name)).collect();
            match tests.iter().filter(|test| test.rejected()).count() {
                _ if tests.is_empty() => print!(" |"),
                rejected => print!(" {:.1} |", 100.0 * rejected as f64 / tests.len() as f64),
            }
        }
        println!();
    }
    plain_tests()
}

/// A p-value from fresh draws, with the hypothesis true (0) or false (1).
type Trial<'a> = &'a (dyn Fn(&mut ChaCha8Rng, f64) -> Result<f64> + Sync);

fn normal(rng: &mut ChaCha8Rng, rows: usize, columns: usize, mean: f64) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| mean + rng.sample::<f64, _>(StandardNormal))
}

/// The tests that need no fit, on 2,000 runs each.
fn plain_tests() -> Result<()> {
    let samples = |rng: &mut ChaCha8Rng, wrong: f64, resampling: Resampling| {
        let options = TwoSampleOptions::new().replicates(199).resampling(resampling).seed(rng.random());
        Ok(two_sample(normal(rng, 100, 4, 0.0).as_ref(), normal(rng, 100, 4, 0.25 * wrong).as_ref(), &options)?.p_value)
    };
    let breaches = |rng: &mut ChaCha8Rng, usual: f64, after_one: f64| {
        let mut last = false;
        let mut next = || {
            last = rng.random_bool(if last { after_one } else { usual });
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
            let (x, share) = (normal(rng, DATES, 31, 0.0), |t: usize| if t < DATES / 2 { 0.0 } else { 0.02 * wrong });
            let x = Mat::from_fn(DATES, 30, |t, i| (1.0 - share(t)).sqrt() * x[(t, i)] + share(t).sqrt() * x[(t, 30)]);
            Ok(constant_correlation(x.as_ref(), 10)?.p_value)
        }),
        ("Diebold-Mariano", "means 0.1 apart", &|rng, wrong| {
            let (a, b) = (normal(rng, DATES, 1, 0.0), normal(rng, DATES, 1, 0.1 * wrong));
            Ok(diebold_mariano(a.col_as_slice(0), b.col_as_slice(0))?.p_value)
        }),
        ("Kupiec, 99%", "2% breaches", &|rng, wrong| {
            Ok(breaches(rng, 0.01 + 0.01 * wrong, 0.01 + 0.01 * wrong)?.kupiec.p_value)
        }),
        ("Christoffersen, 99%", "25% after a breach", &|rng, wrong| {
            Ok(breaches(rng, 0.01, 0.01 + 0.24 * wrong)?.christoffersen.p_value)
        }),
    ];
    println!("\n| Test | Size | Power | Against |\n|---|---|---|---|");
    for (name, against, trial) in trials {
        let percent = |wrong: f64| -> Result<f64> {
            let run = |seed: u64| trial(&mut ChaCha8Rng::seed_from_u64(seed), wrong);
            let p_values = (0..2000).into_par_iter().map(run).collect::<Result<Vec<_>>>()?;
            Ok(p_values.iter().filter(|&&p| p <= 0.05).count() as f64 / 20.0)
        };
        println!("| {name} | {:.1} | {:.1} | {against} |", percent(0.0)?, percent(1.0)?);
    }
    Ok(())
}
