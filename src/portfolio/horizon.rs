//! Weights from a filter, for the next `horizon` dates together.

use faer::Mat;

use super::{Bounds, Portfolio, WeightPath, risk_contributions, weights::check_target};
use crate::{
    Filter, Fit, Result,
    data::checks,
    numeric::linalg::{self, dot},
    text::number,
};

/// The covariance of the returns summed over the next `horizon` dates.
///
/// It is [`Filter::horizon_covariance`], except that with `mean=ar` or `mean=var` it allows for how each shock moves later means.
///
/// ```
/// let filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// assert_eq!(comove::portfolio::return_covariance(&filter, 5)?, filter.horizon_covariance(5)?);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn return_covariance(filter: &Filter, horizon: usize) -> Result<Mat<f64>> {
    if horizon == 1 {
        return Ok(filter.covariance());
    }
    let Some(lag) = filter.mean_lag() else { return filter.horizon_covariance(horizon) };
    let n = filter.series().len();
    // The covariances of the latest returns, of the sum so far with it, and of that sum.
    let [mut latest, mut cross, mut sum] = [(); 3].map(|()| Mat::<f64>::zeros(lag.nrows(), lag.nrows()));
    filter.each_forecast(horizon, &mut |shock| {
        // An inactive series has no shocks to pass on, and nor have the earlier lags.
        let has_shock = |i: usize, j: usize| i.max(j) < n && !shock[(i, j)].is_nan();
        let shock = Mat::from_fn(lag.nrows(), lag.nrows(), |i, j| if has_shock(i, j) { shock[(i, j)] } else { 0.0 });
        latest = linalg::congruence(lag.as_ref(), latest.as_ref()) + shock;
        let carried = linalg::product(cross.as_ref(), lag.transpose());
        sum += &carried + carried.transpose() + &latest;
        cross = carried + &latest;
    })?;
    sum.truncate(n, n);
    if sum.is_all_finite() { Ok(filter.masked(sum)) } else { Err(super::covariance::overflow()) }
}

/// The expected return of each series.
pub(crate) fn means(filter: &Filter, horizon: usize) -> Result<Vec<f64>> {
    Ok(filter.mean_forecast(horizon)?.col_iter().map(|steps| steps.iter().sum()).collect())
}

/// How weights are chosen.
///
/// ```
/// use comove::{models::Dcc, portfolio::Rule};
///
/// let filter = Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// assert!(Rule::RiskParity.allocate(&filter, 21)?.portfolio.weights.iter().all(|&weight| weight > 0.0));
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rule {
    /// The least variance.
    MinimumVariance,
    /// The least variance within bounds.
    Bounded(Bounds),
    /// The least variance with exactly this expected return over the horizon.
    TargetReturn(f64),
    /// The same share of the variance from each series.
    RiskParity,
}

/// Weights, and what the model expects of them over the horizon.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Allocation {
    /// The weights and their variance.
    pub portfolio: Portfolio,
    /// Their expected return.
    pub expected_return: f64,
    /// Each series' share of the variance.
    pub risk_contributions: Vec<f64>,
    /// What to know before holding them.
    pub warnings: Vec<String>,
}

impl Rule {
    /// Refuses what no model of `n` series could meet, so that no fit is wasted.
    pub fn check(&self, n: usize, horizon: usize) -> Result<()> {
        crate::fit::check_forecast(horizon, n)?;
        match self {
            Self::Bounded(bounds) => bounds.resolve(n, &Vec::from_iter(0..n)).map(drop),
            Self::TargetReturn(target) => check_target(*target),
            _ => Ok(()),
        }
    }

    fn choose(&self, filter: &Filter, covariance: &Mat<f64>, horizon: usize) -> Result<Portfolio> {
        match self {
            Self::MinimumVariance => super::minimum_variance(covariance),
            Self::Bounded(bounds) => super::bounded_minimum_variance(covariance, bounds),
            Self::TargetReturn(target) => super::target_return(covariance, &means(filter, horizon)?, *target),
            Self::RiskParity => super::risk_parity(covariance),
        }
    }

    /// The weights to hold over the next `horizon` dates.
    pub fn allocate(&self, filter: &Filter, horizon: usize) -> Result<Allocation> {
        self.check(filter.series().len(), horizon)?;
        let (covariance, means) = (return_covariance(filter, horizon)?, means(filter, horizon)?);
        let portfolio = self.choose(filter, &covariance, horizon)?;
        let risk_contributions = risk_contributions(&covariance, &portfolio.weights)?;
        let expected_return = means.iter().zip(&portfolio.weights).map(|(mean, w)| mean * w).sum();
        let warnings = match self {
            Self::TargetReturn(target) => Vec::from_iter(dominance(&covariance, &means, *target, &portfolio)?),
            _ => Vec::new(),
        };
        Ok(Allocation { portfolio, expected_return, risk_contributions, warnings })
    }

    /// The weights chosen before each date of the fit's sample. Nothing is held while too few series are active for the rule.
    pub fn path(&self, fit: &Fit, horizon: usize) -> Result<WeightPath> {
        checks::horizon(horizon)?;
        super::weight_path(&fit.initial_filter(), fit.returns(), &|filter| {
            let chosen = self.choose(filter, &return_covariance(filter, horizon)?, horizon)?;
            // Whatever the horizon of the weights, each row is one date, and so is its predicted variance.
            if horizon == 1 { Ok(chosen) } else { Portfolio::new(&filter.covariance(), &chosen.weights) }
        })
    }
}

/// Says so if a target is on the lower half of the frontier.
pub(super) fn dominance(
    covariance: &Mat<f64>,
    means: &[f64],
    target: f64,
    chosen: &Portfolio,
) -> Result<Option<String>> {
    let least = super::minimum_variance(covariance)?;
    let earned = dot(&least.weights, means);
    Ok((target < earned && least.variance < chosen.variance).then(|| {
        format!(
            "these weights are dominated: with no target, the expected return is higher ({}) and the variance lower \
             ({}). Raise the target, or leave it out.",
            number(earned, 4),
            number(least.variance, 4)
        )
    }))
}
