//! Fully invested portfolios without bounds, and how risk is shared among the series.

use faer::Mat;

use crate::{
    Error, Result,
    forecast::{Covariance, check_vector, not_active},
    numeric::linalg::{self, dot},
};

/// Expected returns that differ by less than this share of their size are equal but for rounding.
const SAME_RETURN: f64 = 1e-12;

/// Weights, and the variance that a covariance predicts for them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Portfolio {
    /// The share of wealth in each series. A negative share is a short position, and an inactive series has 0.
    pub weights: Vec<f64>,
    /// The variance of the portfolio's return, in the units of the covariance.
    pub variance: f64,
}

impl Portfolio {
    /// The portfolio with weights of your own, which need not sum to 1.
    ///
    /// ```
    /// let covariance = comove::faer::mat![[1.0, 0.0], [0.0, 3.0]];
    /// assert!((comove::portfolio::Portfolio::new(&covariance, &[0.5, 0.5])?.variance - 1.0).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn new(covariance: &Mat<f64>, weights: &[f64]) -> Result<Self> {
        Self::given(&Covariance::new(covariance)?, weights)
    }

    /// From the weights of all series.
    pub(super) fn given(covariance: &Covariance, weights: &[f64]) -> Result<Self> {
        check_vector(weights, covariance.total, "weights")?;
        if let Some(i) = (0..weights.len()).find(|i| weights[*i] != 0.0 && covariance.place(*i).is_none()) {
            return Err(not_active(&format!("the series at index {i}")));
        }
        Self::of(covariance, covariance.gather(weights))
    }

    /// From the weights of the active series.
    pub(super) fn of(covariance: &Covariance, weights: Vec<f64>) -> Result<Self> {
        Ok(Self { variance: covariance.accurate_variance(&weights)?, weights: covariance.spread(&weights) })
    }
}

pub(super) fn summing_to_one(mut weights: Vec<f64>) -> Vec<f64> {
    let sum: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|w| *w /= sum);
    weights
}

/// The minimum-variance weights of the active series.
pub(crate) fn least_variance(covariance: &Covariance) -> Result<Vec<f64>> {
    covariance.solve(&vec![1.0; covariance.dimension()]).map(summing_to_one)
}

/// The weights with the least variance that sum to 1: `H^-1 1 / (1' H^-1 1)`. Short positions are allowed.
///
/// ```
/// let best = comove::portfolio::minimum_variance(&comove::faer::mat![[1.0, 0.0], [0.0, 4.0]])?;
/// assert_eq!(best.weights, [0.8, 0.2]);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn minimum_variance(covariance: &Mat<f64>) -> Result<Portfolio> {
    let covariance = Covariance::new(covariance)?;
    Portfolio::of(&covariance, least_variance(&covariance)?)
}

/// The weights with the least variance that sum to 1 and have an expected return of exactly `target`.
///
/// `means` are the expected returns over the dates that the covariance covers, such as
/// [`Filter::mean`](crate::Filter::mean). Short positions are allowed.
///
/// ```
/// let covariance = comove::faer::mat![[1.0, 0.0], [0.0, 3.0]];
/// let portfolio = comove::portfolio::target_return(&covariance, &[0.0, 0.1], 0.04)?;
/// assert!((portfolio.weights[1] - 0.4).abs() < 1e-12);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn target_return(covariance: &Mat<f64>, means: &[f64], target: f64) -> Result<Portfolio> {
    with_return(&Covariance::new(covariance)?, means, target)
}

pub(super) fn with_return(covariance: &Covariance, means: &[f64], target: f64) -> Result<Portfolio> {
    check_vector(means, covariance.total, "expected returns")?;
    let means = covariance.gather(means);
    check_target(target)?;
    let mut weights = least_variance(covariance)?;
    let is_first = |x: f64| (x - means[0]).abs() <= SAME_RETURN * means[0].abs();
    if means.iter().all(|&mean| is_first(mean)) {
        if is_first(target) {
            return Portfolio::of(covariance, weights);
        }
        return Err(Error::Infeasible(format!(
            "every series has the expected return {}, so no portfolio has {target}. Give expected returns that differ.",
            means[0]
        )));
    }
    // Measured from the steadiest series, which holds most of the weight, small gaps keep their digits.
    let d = &covariance.volatilities;
    let origin = means[(0..d.len()).min_by(|&i, &j| d[i].total_cmp(&d[j])).unwrap_or(0)];
    let mut excess: Vec<f64> = means.iter().map(|mean| mean - origin).collect();
    let base = dot(&weights, &excess);
    excess.iter_mut().for_each(|x| *x -= base);
    // This tilt costs nothing, and earns the most for its variance.
    let tilt = covariance.solve(&excess)?;
    linalg::add_scaled(&mut weights, (target - origin - base) / dot(&tilt, &excess), &tilt);
    Portfolio::of(covariance, weights)
}

fn check_target(target: f64) -> Result<()> {
    if target.is_finite() {
        return Ok(());
    }
    Err(Error::Argument(format!("the target return is {target}. Give a finite number.")))
}

/// Each series' share of the portfolio's variance, `w(i) (Hw)(i) / w'Hw`. They sum to 1, and a hedge's is negative.
///
/// ```
/// let covariance = comove::faer::mat![[1.0, 0.0], [0.0, 3.0]];
/// assert_eq!(comove::portfolio::risk_contributions(&covariance, &[0.5, 0.5])?, [0.25, 0.75]);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn risk_contributions(covariance: &Mat<f64>, weights: &[f64]) -> Result<Vec<f64>> {
    let covariance = &Covariance::new(covariance)?;
    if Portfolio::given(covariance, weights)?.variance == 0.0 {
        return Err(Error::Argument("the weights are all zero, so there is no risk to share out.".into()));
    }
    Ok(covariance.spread(&covariance.contributions(&covariance.gather(weights))))
}

/// Hendrych's (2015) portfolio (7.4): `H^-1 m (target - rate) / (m' H^-1 m)`, for the means `m` in excess of the rate.
pub(super) fn beside_cash(covariance: &Covariance, means: &[f64], rate: f64, target: f64) -> Result<Portfolio> {
    let excess: Vec<f64> = covariance.gather(means).iter().map(|mean| mean - rate).collect();
    let direction = covariance.solve(&excess)?;
    let size = if target == rate { 0.0 } else { (target - rate) / dot(&direction, &excess) };
    if !size.is_finite() {
        return Err(Error::Infeasible(format!(
            "every series is expected to earn the risk-free rate {rate}, so no portfolio has {target}. Use a model with mean=constant."
        )));
    }
    Portfolio::of(covariance, direction.iter().map(|x| size * x + 0.0).collect())
}
