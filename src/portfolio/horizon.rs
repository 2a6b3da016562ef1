//! Weights, hedges and risk from a filter, for the next `horizon` dates together.

use faer::Mat;

use super::{Bounds, Hedge, Portfolio, Risk, RiskOptions, WeightPath, risk_contributions};
use crate::{Filter, Fit, Result};

fn covariance(filter: &Filter, horizon: usize) -> Result<Mat<f64>> {
    if horizon == 1 { Ok(filter.covariance()) } else { filter.horizon_covariance(horizon) }
}

/// The expected return of each series.
fn means(filter: &Filter, horizon: usize) -> Result<Vec<f64>> {
    Ok(filter.mean_forecast(horizon)?.col_iter().map(|steps| steps.iter().sum()).collect())
}

/// What the results of this module leave out.
pub fn warnings(filter: &Filter, horizon: usize) -> Vec<String> {
    let warning = "weights, hedges and risk shares use the sum of the shocks' covariances, which leaves out how each \
                   shock moves the later means.";
    Vec::from_iter((horizon > 1 && filter.mean_lag().is_some()).then(|| warning.to_owned()))
}

/// How weights are chosen.
pub enum Rule {
    MinimumVariance,
    Bounded(Bounds),
    TargetReturn(f64),
    RiskParity,
}

/// Weights, and what the model expects of them.
pub struct Allocation {
    pub portfolio: Portfolio,
    pub expected_return: f64,
    pub risk_contributions: Vec<f64>,
}

impl Rule {
    fn choose(&self, filter: &Filter, covariance: &Mat<f64>, horizon: usize) -> Result<Portfolio> {
        match self {
            Self::MinimumVariance => super::minimum_variance(covariance),
            Self::Bounded(bounds) => super::bounded_minimum_variance(covariance, bounds),
            Self::TargetReturn(target) => super::target_return(covariance, &means(filter, horizon)?, *target),
            Self::RiskParity => super::risk_parity(covariance),
        }
    }

    pub fn allocate(&self, filter: &Filter, horizon: usize) -> Result<Allocation> {
        let covariance = covariance(filter, horizon)?;
        let portfolio = self.choose(filter, &covariance, horizon)?;
        let risk_contributions = risk_contributions(&covariance, &portfolio.weights)?;
        let expected_return = means(filter, horizon)?.iter().zip(&portfolio.weights).map(|(mean, w)| mean * w).sum();
        Ok(Allocation { portfolio, expected_return, risk_contributions })
    }

    /// The weights chosen before each date of the fit's sample.
    pub fn path(&self, fit: &Fit, horizon: usize) -> Result<WeightPath> {
        super::weight_path(&fit.initial_filter(), fit.returns(), &|filter| {
            let chosen = self.choose(filter, &filter.horizon_covariance(horizon)?, horizon)?;
            // Whatever the horizon of the weights, each row is one date, and so is its predicted variance.
            if horizon == 1 { Ok(chosen) } else { Portfolio::new(&filter.covariance(), &chosen.weights) }
        })
    }
}

pub fn hedge(filter: &Filter, hold: usize, with: &[usize], horizon: usize) -> Result<Hedge> {
    super::hedge(&covariance(filter, horizon)?, hold, with)
}

/// A portfolio's risk, how it was measured, and each series' share of it.
pub struct Assessment {
    pub method: &'static str,
    pub risk: Risk,
    pub contributions: Vec<f64>,
}

/// Takes the shocks from the residuals of `history` if there is one, or else from the model's distribution.
pub fn assess(filter: &Filter, history: Option<&Fit>, weights: &[f64], options: &RiskOptions) -> Result<Assessment> {
    let law = if filter.degrees_of_freedom().is_some() { "Student-t" } else { "normal" };
    let (method, risk) = match history {
        Some(fit) => ("filtered historical simulation", super::historical_value_at_risk(fit, weights, options)?),
        None => (law, super::value_at_risk(filter, weights, options)?),
    };
    let contributions = risk_contributions(&covariance(filter, options.horizon)?, weights)?;
    Ok(Assessment { method, risk, contributions })
}
