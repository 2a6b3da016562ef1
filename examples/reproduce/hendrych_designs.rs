//! The simulation study of Hendrych (2015), 9.1.1: two GARCH series with a known correlation, and the models fitted to
//! them.

use std::{f64::consts::PI, fmt};

use comove::{Result, Returns, Spec, faer::Mat, models::Conditioning};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

/// The thesis has two more, whose coefficients and scale it does not give.
pub const DESIGNS: usize = 5;

const MODELS: [&str; 7] = ["ma", "ewma", "bekk:scalar", "bekk:diagonal", "ccc", "dcc:integrated", "dcc"];
const LDL: [&str; 2] = ["ldl", "ldl:states=ar"];
const STATES: [Conditioning; 3] = [Conditioning::Filtered, Conditioning::Smoothed, Conditioning::Predicted];

/// Which series comes first. It matters to LDL, and to a Cholesky root.
#[derive(Clone, Copy)]
pub enum Order {
    /// The persistent one, as in (9.1).
    Written,
    Reversed,
}

/// A row of the thesis's tables.
#[derive(Clone, Copy)]
pub struct Estimator {
    model: &'static str,
    states: Option<Conditioning>,
}

impl Estimator {
    fn all() -> impl Iterator<Item = Self> {
        let ldl = LDL.into_iter().flat_map(|model| STATES.map(|states| Self { model, states: Some(states) }));
        MODELS.into_iter().map(|model| Self { model, states: None }).chain(ldl)
    }

    /// Whether it models the whole covariance at once, with no univariate GARCH inside.
    pub fn is_direct(self) -> bool {
        matches!(self.model, "ma" | "ewma" | "bekk:scalar" | "bekk:diagonal")
    }

    pub fn is_in_thesis(self) -> bool {
        self.states != Some(Conditioning::Predicted)
    }
}

impl fmt::Display for Estimator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.model)?;
        self.states.map_or(Ok(()), |states| write!(f, ", {states}"))
    }
}

pub struct Run {
    pub correlations: Vec<f64>,
    returns: Returns,
}

/// What one estimator makes of a run.
pub struct Path {
    pub residuals: Mat<f64>,
    pub covariances: Vec<Mat<f64>>,
}

fn correlation(design: usize, t: usize, dates: usize) -> f64 {
    match design {
        1 => 0.5,
        2 => 0.25 + 0.7 * (PI * t as f64 / 125.0).cos(),
        3 => 0.25 + 0.7 * (PI * t as f64 / 20.0).cos(),
        4 => 0.5 + 0.4 * f64::from(2 * t > dates),
        _ => (t % 200) as f64 / 200.0,
    }
}

impl Run {
    fn simulate(design: usize, dates: usize, order: Order, seed: u64) -> Result<Self> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let correlations: Vec<f64> = (1..=dates).map(|t| correlation(design, t, dates)).collect();
        let mut h = [1.0, 0.5 / 0.3];
        let date = |rho: &f64| {
            let z: [f64; 2] = [rng.sample(StandardNormal), rng.sample(StandardNormal)];
            let x = [f64::sqrt(h[0]) * z[0], f64::sqrt(h[1]) * (rho * z[0] + (1.0 - rho * rho).sqrt() * z[1])];
            h = [0.01 + 0.05 * x[0] * x[0] + 0.94 * h[0], 0.5 + 0.2 * x[1] * x[1] + 0.5 * h[1]];
            match order {
                Order::Written => x,
                Order::Reversed => [x[1], x[0]],
            }
        };
        let returns = Returns::from_rows(&correlations.iter().map(date).collect::<Vec<_>>())?;
        Ok(Self { correlations, returns })
    }

    /// In the order of `Estimator::all`. The three paths of an LDL model share one fit.
    fn paths(&self) -> Result<Vec<Path>> {
        let mut paths = Vec::new();
        for model in MODELS {
            let fit = model.parse::<Spec>()?.fit(&self.returns)?;
            paths.push(Path { residuals: fit.residuals().to_owned(), covariances: fit.covariances()? });
        }
        for model in LDL {
            let fit = model.parse::<Spec>()?.fit(&self.returns)?;
            for states in STATES {
                paths.push(Path {
                    residuals: fit.residuals().to_owned(),
                    covariances: fit.ldl_path(states)?.covariances,
                });
            }
        }
        Ok(paths)
    }
}

/// One estimator's measures, by design and then by run.
pub type Measures<T> = [Vec<T>; DESIGNS];

/// Measures every estimator on every run of every design.
pub fn study<T: Send>(
    dates: usize,
    runs: u64,
    order: Order,
    measure: impl Fn(&Run, &Path) -> Result<T> + Sync,
) -> Result<Vec<(Estimator, Measures<T>)>> {
    let mut rows: Vec<_> = Estimator::all().map(|estimator| (estimator, Measures::default())).collect();
    for design in 0..DESIGNS {
        let measure_run = |seed: u64| -> Result<Vec<T>> {
            let run = Run::simulate(design + 1, dates, order, seed)?;
            run.paths()?.iter().map(|path| measure(&run, path)).collect()
        };
        for measures in (0..runs).into_par_iter().map(measure_run).collect::<Result<Vec<_>>>()? {
            for ((_, row), measure) in rows.iter_mut().zip(measures) {
                row[design].push(measure);
            }
        }
    }
    Ok(rows)
}
