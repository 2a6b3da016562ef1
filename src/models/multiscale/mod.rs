//! The multiscale forecaster: averages over several time scales, with nothing to search for.
//!
//! ```text
//! H = S (m b b' + G E G) S,    then corrected for near-collinear portfolios and for the optimisation bias
//! ```
//!
//! | Part | File | What it is |
//! |---|---|---|
//! | `S` | `levels`, `breaks` | The standard deviations, over months and years, and their structural breaks |
//! | `b`, `E` | `correlation` | The loadings on the market, and the denoised correlation of the idiosyncratic returns |
//! | `m`, `G` | `scales` | The fast scales of the market and of each idiosyncratic return |
//! | | `collinear` | Portfolios that hardly move, which the denoising would blur |
//! | | `optimised` | The variance that the minimum-variance portfolio turns out to lack |
//! | | `lags` | The correlations between dates, for the covariance of a sum |
//! | | `universe`, `roster` | The series that are set aside while they are away |
//!
//! docs/multiscale.md has the equations, the sources and the scores.

mod breaks;
mod collinear;
mod correlation;
mod forecast;
mod lags;
mod levels;
mod optimised;
mod products;
mod roster;
mod scales;
mod state;
mod tuning;
mod universe;

use faer::Mat;

use crate::{
    Error, Result,
    family::{
        Estimate, Family, Job, Size, State, model,
        presence::{LEAST_VARIANCE, TRIAL_DATES, winsorised_sum},
    },
    numeric::linalg,
};
use state::MultiscaleState;
use universe::Universe;

/// From a second to a year, in trading days.
const SPACINGS: std::ops::RangeInclusive<f64> = 1e-5..=260.0;
/// A fit starts from no correlation, and soon forgets that. A matrix that the user gives is worth a quarter.
const START_DATES: f64 = 3.0;
const GIVEN_DATES: f64 = 60.0;

model! {
    /// The model to forecast with. It has nothing to tune or to search for, takes gaps, and allows more series than
    /// dates. A date costs the square of the number of series.
    ///
    /// It mixes time scales from days to years, tells a storm in the whole market from one in a single series, and
    /// denoises the correlations. Its mean is zero by default, as a sample mean only adds noise to a forecast.
    ///
    /// ```
    /// let filter = comove::models::Multiscale::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// let best = comove::portfolio::minimum_variance(&filter.covariance())?;
    /// assert!((best.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct Multiscale as "multiscale", state Universe as "multiscale", mean Zero {
        /// The trading days in a row: 5 for weekly returns, or 0.125 for eight a day. By default the dates tell, and
        /// undated rows are daily.
        optional spacing: f64 { "auto" => None };
    }
}

impl Family for Multiscale {
    fn check(&self, n: Option<usize>) -> Result<()> {
        match self.spacing.filter(|spacing| !SPACINGS.contains(spacing)) {
            Some(spacing) => Err(Error::Spec(format!(
                "spacing is {spacing}, and must be the trading days in a row, from {} to {}. Weekly rows have 5.",
                SPACINGS.start(),
                SPACINGS.end()
            ))),
            None if n == Some(1) => Err(Error::Spec(
                "multiscale needs at least two series. For one series use ccc, which fits its margin alone.".into(),
            )),
            None => Ok(()),
        }
    }

    fn size(&self, _: &[String]) -> Size {
        Size { searched: 0, joint: 0, moments: 0 }
    }

    fn shrinks(&self, _: usize) -> bool {
        true
    }

    fn refuses_gaps(&self) -> Option<&'static str> {
        None
    }

    fn is_online(&self) -> bool {
        true
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let sample = &job.sample;
        let first_variance = |i: usize| {
            let moves = sample.x.col_as_slice(i).iter().copied().filter(|x| x.abs() > 0.0);
            let first: Vec<f64> = moves.take(TRIAL_DATES as usize).map(|x| x * x).collect();
            (!sample.is_newcomer(i)).then(|| (winsorised_sum(&first) / first.len() as f64).max(LEAST_VARIANCE))
        };
        let variances: Vec<_> = (0..sample.dimension()).map(first_variance).collect();
        let spacing = self.spacing.unwrap_or(sample.spacing.0.clamp(*SPACINGS.start(), *SPACINGS.end()));
        let state = MultiscaleState::new(spacing, &variances, |i, j| f64::from(i == j), START_DATES);
        Ok(Estimate::given(State::new(Universe(state))))
    }

    fn blank(&self, _: &[String], start: &Mat<f64>) -> Result<State> {
        let deviations = linalg::deviations(start.as_ref());
        let variances: Vec<_> = (0..start.nrows()).map(|i| Some(start[(i, i)])).collect();
        let correlation = |i: usize, j: usize| start[(i, j)] / (deviations[i] * deviations[j]);
        Ok(State::new(Universe(MultiscaleState::new(
            self.spacing.unwrap_or(1.0),
            &variances,
            correlation,
            GIVEN_DATES,
        ))))
    }
}
