//! Weights and hedges date by date, each chosen before its date, and the variance that they achieved.

use faer::Mat;

use super::{
    Portfolio,
    covariance::{check_held, check_vector},
    earnings::Earnings,
    hedge,
    hedging::check_positions,
};
use crate::{
    Error, Filter, Result, Returns,
    data::Date,
    numeric::{gaps::seen, inference::statistics::variance},
};

/// A portfolio that was rebalanced on every date.
///
/// On a date on which too few series were active to choose one, the weights are 0, and the variance and return are NaN.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct WeightPath {
    /// The date of each row, if known.
    pub dates: Option<Vec<Date>>,
    /// The weights held over each date, one row per date.
    pub weights: Mat<f64>,
    /// The variance predicted for each date.
    pub predicted_variances: Vec<f64>,
    /// The portfolio's return on each date.
    pub returns: Vec<f64>,
    /// The variance of those returns about their mean.
    pub variance: f64,
    /// The sum of the absolute changes in the weights, on average per change of date.
    pub turnover: f64,
}

/// A hedge that was adjusted on every date. Its variance and return are NaN while the held series is inactive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HedgePath {
    /// The date of each row, if known.
    pub dates: Option<Vec<Date>>,
    /// The ratios held over each date, with one row per date and one column per hedge.
    pub ratios: Mat<f64>,
    /// The variance predicted for the hedged position on each date.
    pub predicted_variances: Vec<f64>,
    /// The return of the hedged position on each date.
    pub returns: Vec<f64>,
    /// The variance of those returns about their mean.
    pub variance: f64,
    /// The variance of the held series over the same dates.
    pub unhedged_variance: f64,
}

impl HedgePath {
    /// The share of the variance that the hedge removed. It is negative if the hedge added risk.
    pub fn effectiveness(&self) -> f64 {
        1.0 - self.variance / self.unhedged_variance
    }
}

/// Takes a copy of the filter along the returns, and before each date asks `rule` for a portfolio.
///
/// With [`Fit::initial_filter`](crate::Fit::initial_filter) and the fit's own sample, the parameters have seen every
/// date. For a path that is wholly out of sample, pass [`Fit::filter`](crate::Fit::filter) and later returns. Dates
/// that the filter has seen are skipped.
///
/// ```
/// use comove::{models::Dcc, portfolio::{minimum_variance, weight_path}};
///
/// let returns = comove::datasets::exchange_rates();
/// let filter = Dcc::new().fit(&returns.slice(0..3000)?)?.filter();
/// let path = weight_path(&filter, &returns, &|filter| minimum_variance(&filter.covariance()))?;
/// assert_eq!(path.weights.nrows(), 530);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn weight_path(
    filter: &Filter,
    returns: &Returns,
    rule: &dyn Fn(&Filter) -> Result<Portfolio>,
) -> Result<WeightPath> {
    follow(filter, returns, &|filter| match rule(filter) {
        Err(Error::Infeasible(_)) if !filter.inactive().is_empty() => Ok(None),
        other => other.map(Some),
    })
}

/// The path of [`hedge`], from each date's predicted covariance. The filter moves as in [`weight_path`].
pub fn hedge_path(filter: &Filter, returns: &Returns, hold: usize, with: &[usize]) -> Result<HedgePath> {
    check_positions(filter.series().len(), hold, with)?;
    let path = follow(filter, returns, &|filter| hedged_position(&filter.covariance(), hold, with))?;
    let earnings = Earnings::new(&filter.matched(returns)?);
    let first = returns.observations() - path.returns.len();
    let WeightPath { dates, weights, predicted_variances, returns, .. } = path;
    let held = (0..returns.len()).filter(|&t| !returns[t].is_nan());
    let unhedged_variance = variance(&held.map(|t| earnings.of(first + t, hold)).collect::<Vec<_>>());
    if unhedged_variance == 0.0 {
        let error = Error::data("the returns do not vary on these dates, so there was nothing to hedge.");
        return Err(error.in_series(&filter.series()[hold]));
    }
    let ratios = Mat::from_fn(returns.len(), with.len(), |t, k| 0.0 - weights[(t, with[k])]);
    Ok(HedgePath { dates, ratios, predicted_variances, variance: path.variance, returns, unhedged_variance })
}

/// One unit of the held series less its active hedges, or nothing if it is inactive itself.
pub(crate) fn hedged_position(covariance: &Mat<f64>, hold: usize, with: &[usize]) -> Result<Option<Portfolio>> {
    let is_active = |&i: &usize| !covariance[(i, i)].is_nan();
    let mut position = Portfolio { weights: vec![0.0; covariance.nrows()], variance: covariance[(hold, hold)] };
    position.weights[hold] = 1.0;
    if is_active(&hold) && with.iter().any(is_active) {
        let hedge = hedge(covariance, hold, with)?;
        with.iter().zip(hedge.ratios).for_each(|(&i, ratio)| position.weights[i] = 0.0 - ratio);
        position.variance = hedge.variance;
    }
    Ok(is_active(&hold).then_some(position))
}

fn follow(filter: &Filter, table: &Returns, rule: &dyn Fn(&Filter) -> Result<Option<Portfolio>>) -> Result<WeightPath> {
    let n = filter.series().len();
    let mut held = Vec::new();
    let mut returns = Vec::new();
    let earnings = Earnings::new(&filter.matched(table)?);
    let mut filled = vec![0.0; n];
    let count = filter.clone().walk(table, |t, filter, _| {
        let portfolio = rule(filter)?.unwrap_or_else(|| Portfolio { weights: vec![0.0; n], variance: f64::NAN });
        check_vector(&portfolio.weights, n, "weights")?;
        check_held(filter, &portfolio.weights)?;
        let earned = earnings.earn(t, &portfolio.weights, &mut filled);
        returns.push(if portfolio.variance.is_nan() && earned == 0.0 { f64::NAN } else { earned });
        held.push(portfolio);
        Ok(())
    })?;
    if count < 2 {
        return Err(Error::TooFewDates(format!(
            "a path needs at least 2 dates that the filter has not seen, and there are {count}. Give later returns, or \
             start from the fit's initial filter."
        )));
    }
    if seen(&returns).len() < 2 {
        return Err(Error::Infeasible("on no two dates were enough series active for this position.".into()));
    }
    let weights = Mat::from_fn(count, n, |t, i| held[t].weights[i]);
    let traded = (weights.subrows(1, count - 1) - weights.subrows(0, count - 1)).norm_l1();
    Ok(WeightPath {
        dates: table.dates().map(|dates| dates[dates.len() - count..].into()),
        predicted_variances: held.iter().map(|portfolio| portfolio.variance).collect(),
        variance: variance(&seen(&returns)),
        turnover: traded / (count - 1) as f64,
        weights,
        returns,
    })
}
