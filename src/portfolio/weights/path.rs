//! Weights date by date, each chosen before its date, and the variance that they achieved.

use faer::Mat;
use serde::Serialize;

use super::Portfolio;
use crate::{
    Error, Filter, Result, Returns,
    data::Date,
    forecast::{check_vector, not_active},
    numeric::{gaps::seen, inference::statistics::variance},
    walk_forward::{Account, Market},
};

/// A portfolio that was rebalanced on every date.
///
/// On a date on which too few series were active to choose one, the weights are 0, and the variance and return are NaN.
///
/// Serialised, it has only the variance and the turnover.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeightPath {
    /// The date of each row, if known.
    #[serde(skip)]
    pub dates: Option<Vec<Date>>,
    /// The weights held over each date, one row per date.
    #[serde(skip)]
    pub weights: Mat<f64>,
    /// The variance predicted for each date.
    #[serde(skip)]
    pub predicted_variances: Vec<f64>,
    /// The portfolio's return on each date.
    #[serde(skip)]
    pub returns: Vec<f64>,
    /// The variance of those returns about their mean.
    pub variance: f64,
    /// The sum of the absolute changes in the weights, on average per change of date.
    pub turnover: f64,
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

/// The path of a rule that may hold nothing.
pub(in crate::portfolio) fn follow(
    filter: &Filter,
    table: &Returns,
    rule: &dyn Fn(&Filter) -> Result<Option<Portfolio>>,
) -> Result<WeightPath> {
    let n = filter.series().len();
    let mut held = Vec::new();
    let mut returns = Vec::new();
    let market = Market::linear(&filter.matched(table)?);
    let mut account = Account::new(n, None);
    let count = filter.clone().walk(table, |t, filter, _| {
        let portfolio = rule(filter)?.unwrap_or_else(|| Portfolio { weights: vec![0.0; n], variance: f64::NAN });
        check_vector(&portfolio.weights, n, "weights")?;
        let active = filter.active();
        if let Some(i) = (0..n).find(|i| portfolio.weights[*i] != 0.0 && active.binary_search(i).is_err()) {
            return Err(not_active(&filter.series()[i]));
        }
        let earned = account.hold(t, Some(&portfolio.weights), &market);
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

    Ok(WeightPath {
        dates: table.dates().map(|dates| dates[dates.len() - count..].into()),
        predicted_variances: held.iter().map(|portfolio| portfolio.variance).collect(),
        variance: variance(&seen(&returns)),
        turnover: account.retargeted / (count - 1) as f64,
        weights,
        returns,
    })
}
