//! Simulated futures of a filter, along which the covariance and the mean react.
//!
//! Most paths are drawn with their shocks leaning towards a portfolio's losses, and carry a weight that undoes the
//! lean (importance sampling). Any weighted mean over the paths is unbiased, and those over that tail need about a
//! tenth of the paths.

use std::borrow::Cow;

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};
use statrs::distribution::{ContinuousCDF, Normal};

use crate::{
    Error, Filter, Forecast, Result,
    data::Scale,
    family::serial::SerialCorrelation,
    forecast::singular,
    numeric::{
        interrupt,
        linalg::{self, dot},
    },
};

/// One path in this many does not lean, which keeps every weight below this number.
pub(super) const UPRIGHT_EVERY: usize = 4;

/// One future.
pub(super) struct Scenario {
    /// Each series' return, or with a scale its growth, summed over the horizon.
    pub returns: Vec<f64>,
    /// What it counts for. The weights have a mean of 1.
    pub weight: f64,
}

enum Shocks<'a> {
    /// The model's own. Leaning adds this to their normal part.
    Model { shift: Vec<f64> },
    /// Past standardised residuals, one column per date. Leaning makes each more likely by `exp(log_ratios)`.
    Past { residuals: &'a Mat<f64>, log_ratios: Vec<f64>, cumulative: Vec<f64> },
}

/// How a path covers its horizon.
#[derive(Clone, Copy)]
pub(super) enum Span<'a> {
    /// One date after another.
    Dates(usize),
    /// In one draw, with the mean and the covariance of the sum. For several dates that is an approximation.
    Leap(&'a Forecast),
}

pub(super) struct Scenarios<'a> {
    filter: &'a Filter,
    shocks: Shocks<'a>,
    /// The root of the first date's covariance, which all paths share.
    first_root: Mat<f64>,
    first_mean: Vec<f64>,
    /// The correlation between the dates, as where markets close at different hours.
    serial: Option<SerialCorrelation>,
    scale: Option<Scale>,
    /// The series that are inactive, and so stay away.
    away: Vec<usize>,
    horizon: usize,
    seed: u64,
}

/// A root of the next covariance, with zeros for inactive series.
///
/// For past shocks it is `D R^(1/2)`, which undoes [`Filter::standardize`]. The model's own shocks look alike from
/// every direction, so the cheapest root serves for them.
pub(super) fn root(filter: &Filter, is_historical: bool) -> Result<Mat<f64>> {
    root_of(filter, filter.covariance(), is_historical)
}

fn root_of(filter: &Filter, covariance: Mat<f64>, is_historical: bool) -> Result<Mat<f64>> {
    let of = |covariance: Mat<f64>| {
        if !is_historical {
            return linalg::cholesky(covariance.as_ref()).ok_or_else(singular);
        }
        let root = linalg::power(linalg::correlation(covariance.as_ref()).as_ref(), 0.5).ok_or_else(singular)?;
        let d = linalg::deviations(covariance.as_ref());
        Ok(Mat::from_fn(d.len(), d.len(), |i, j| d[i] * root[(i, j)]))
    };
    if !filter.knows_gaps() {
        return of(covariance);
    }
    let active = filter.active();
    let n = filter.series().len();
    let block = of(linalg::select(covariance.as_ref(), &active))?;
    let mut root = Mat::zeros(n, n);
    for (b, &j) in active.iter().enumerate() {
        active.iter().enumerate().for_each(|(a, &i)| root[(i, j)] = block[(a, b)]);
    }
    Ok(root)
}

impl<'a> Scenarios<'a> {
    /// Paths whose shocks are the columns of `past`, or else the model's own. They lean by `depth` standard deviations
    /// in all towards the losses of the portfolio with these `weights`.
    pub fn new(
        filter: &'a Filter,
        past: Option<&'a Mat<f64>>,
        (weights, depth): (&[f64], f64),
        span: Span,
        seed: u64,
    ) -> Result<Self> {
        let (first, horizon) = match span {
            Span::Dates(dates) => (Cow::Owned(filter.predict(1)?), dates),
            Span::Leap(forecast) => (Cow::Borrowed(forecast), 1),
        };
        let first_root = root_of(filter, first.covariance(), past.is_some())?;
        let exposure = linalg::apply(&first_root.transpose().to_owned(), weights);
        let size = dot(&exposure, &exposure).sqrt().max(f64::MIN_POSITIVE);
        let lean = depth / (horizon as f64).sqrt();
        let shocks = match past {
            None => Shocks::Model { shift: exposure.iter().map(|x| -lean * x / size).collect() },
            Some(residuals) => {
                let loss = |t: usize| -dot(&exposure, residuals.col_as_slice(t)) / size;
                // A date's odds are about the chance that a path which holds it ends in the tail.
                let chance = |t: usize| Normal::standard().cdf(loss(t) / (horizon as f64).sqrt() - depth);
                let odds: Vec<f64> = (0..residuals.ncols()).map(chance).collect();
                let total: f64 = odds.iter().sum();
                let log_ratios =
                    odds.iter().map(|odds_of_date| (odds_of_date / total * odds.len() as f64).ln()).collect();
                let add = |sum: &mut f64, odds: &f64| {
                    *sum += odds / total;
                    Some(*sum)
                };
                Shocks::Past { residuals, log_ratios, cumulative: odds.iter().scan(0.0, add).collect() }
            }
        };
        let away = (0..weights.len()).filter(|&i| first_root[(i, i)] == 0.0).collect();
        Ok(Self {
            filter,
            shocks,
            first_root,
            first_mean: first.mean().into(),
            serial: filter.serial_correlation(horizon)?,
            scale: None,
            away,
            horizon,
            seed,
        })
    }

    /// Makes the paths compound as returns of this scale do.
    pub fn compounding(self, scale: Option<Scale>) -> Self {
        Self { scale, ..self }
    }

    /// About the nanoseconds that one date of one path takes.
    pub fn cost(n: usize, is_historical: bool) -> usize {
        if is_historical { 3_000 + 150 * n * n + n.pow(3) / 2 } else { 1_000 + 12 * n * n + n.pow(3) / 20 }
    }

    /// The same for a whole [`Span::Leap`], which takes no root.
    pub fn leap_cost(n: usize) -> usize {
        500 + 40 * n + n * n
    }

    /// One date's shocks, and the log of how much likelier leaning makes them.
    fn draw(&self, leans: bool, rng: &mut ChaCha8Rng) -> (Vec<f64>, f64) {
        match &self.shocks {
            Shocks::Model { shift } => {
                let mut z: Vec<f64> = shift.iter().map(|_| rng.sample(StandardNormal)).collect();
                linalg::add_scaled(&mut z, f64::from(leans), shift);
                let log_ratio = dot(shift, &z) - 0.5 * dot(shift, shift);
                let degrees = self.filter.degrees_of_freedom();
                let mixing = degrees.and_then(|nu| Some((nu - 2.0) / rng.sample(ChiSquared::new(nu).ok()?)));
                z.iter_mut().for_each(|z| *z *= mixing.map_or(1.0, f64::sqrt));
                (z, log_ratio)
            }
            Shocks::Past { residuals, log_ratios, cumulative } => {
                let share = rng.random::<f64>();
                let dates = cumulative.len();
                let t = if leans {
                    cumulative.partition_point(|&sum| sum < share)
                } else {
                    (share * dates as f64) as usize
                };
                (residuals.col_as_slice(t.min(dates - 1)).into(), log_ratios[t.min(dates - 1)])
            }
        }
    }

    /// Path number `k`. Each has its own random stream, so it is the same whenever and wherever it is made.
    pub fn path(&self, k: usize) -> Result<Scenario> {
        interrupt::checkpoint();
        let mut filter =
            if self.horizon > 1 { Cow::Owned(self.filter.for_simulation()) } else { Cow::Borrowed(self.filter) };
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        rng.set_stream(k as u64);
        let mut returns = vec![0.0; filter.series().len()];
        let mut log_ratio = 0.0;
        let mut later_root = None;
        let mut lags = self.serial.as_ref().map(SerialCorrelation::path);
        for step in 1..=self.horizon {
            let (shocks, gain) = self.draw(!k.is_multiple_of(UPRIGHT_EVERY), &mut rng);
            let mut x = linalg::apply(later_root.as_ref().unwrap_or(&self.first_root), &shocks);
            if let Shocks::Model { .. } = self.shocks {
                filter.to_margins(&mut x);
            }
            // The filter takes the draw itself, whose covariance is the same.
            let mut earned = x.clone();
            lags.iter_mut().for_each(|lags| lags.correlate(&mut earned));
            let mean = if step == 1 { self.first_mean.clone() } else { filter.mean() };
            [&mut x, &mut earned].into_iter().for_each(|draw| linalg::add_scaled(draw, 1.0, &mean));
            returns.iter_mut().zip(earned).for_each(|(sum, x)| *sum += self.scale.map_or(x, |scale| scale.growth(x)));
            log_ratio += gain;
            if step < self.horizon {
                self.away.iter().for_each(|&i| x[i] = f64::NAN);
                let next =
                    filter.to_mut().step(&x).and_then(|()| root(&filter, matches!(self.shocks, Shocks::Past { .. })));
                later_root =
                    Some(next.map_err(|error| Error::Singular(format!("a simulated path broke down: {error}")))?);
            }
        }
        let upright = (UPRIGHT_EVERY as f64).recip();
        Ok(Scenario { returns, weight: (upright + (1.0 - upright) * log_ratio.exp()).recip() })
    }
}
