//! What a comparison returns.

use std::{ops::Range, time::Duration};

use super::{Bias, Coverage};
use crate::{
    Fit, Message, Spec,
    data::{Date, Unit, Year},
    diagnostics::Test,
};

/// The outcome of [`compare`](super::compare). Printing it gives the conclusion and tables. Serialised, it has the
/// figures without the paths.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The models that were scored, best first. There is at least one.
    pub scores: Vec<Score>,
    /// The models that could not be fitted, or broke down in the test period.
    pub failures: Vec<Unscored>,
    /// The models that were not tried on these data.
    pub left_out: Vec<Unscored>,
    /// What the returns, and so the volatilities, are measured in.
    pub unit: Unit,
    /// The rows of the test period.
    pub test_rows: Range<usize>,
    /// The dates of those rows, if known.
    pub dates: Option<Vec<Date>>,
    /// The number of dates whose sum is scored. Above 1, what is said of a date in a [`Score`] holds for such a period.
    pub horizon: usize,
    /// The first row of each date or period that was scored.
    pub scored_rows: Vec<usize>,
    /// Whether the value at risk came from past standardised returns.
    pub historical: bool,
    /// The year of the annual volatilities.
    pub year: Option<Year>,
    /// The number of dates between fits.
    pub refit: usize,
    /// The length of the rolling window. An expanding window has none.
    pub window: Option<usize>,
    /// The level of the value at risk.
    pub level: f64,
    /// The confidence of the confidence set.
    pub confidence: f64,
    /// What to know before trusting the ranking.
    pub warnings: Vec<String>,
    /// The same as data.
    pub notices: Vec<Message>,
}

/// A model that has no score.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unscored {
    /// The model.
    pub spec: Spec,
    /// Why.
    pub reason: String,
}

/// How one model did over the test period.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Score {
    /// The model. That of [outside forecasts](super::OutsideForecasts) prints as their name, and cannot be fitted.
    pub spec: Spec,
    /// The mean predictive log density per date. Higher is better.
    pub log_score: f64,
    /// The same with normal tails, which judges the covariance alone.
    pub normal_log_score: f64,
    pub(super) has_student_tails: bool,
    /// The predictive log density at each of the [scored rows](Comparison::scored_rows).
    pub log_scores: Vec<f64>,
    /// The Diebold-Mariano test against the best model, which itself has none.
    pub diebold_mariano: Option<Test>,
    /// The p-value of the hypothesis that this is among the best models.
    pub confidence_p_value: f64,
    /// Whether that hypothesis stands, at the confidence asked for.
    pub in_confidence_set: bool,
    /// The mean squared Frobenius norm of `e e' - H`, for residuals `e`. Lower is better.
    pub frobenius_loss: f64,
    /// The standard deviation per date that the minimum-variance portfolio achieved.
    pub min_variance_volatility: f64,
    /// The same per year, if that was asked for.
    pub annual_volatility: Option<f64>,
    /// The sum of the absolute changes in its weights, on average per change of date.
    pub turnover: f64,
    /// The share of a series' variance that hedging with all others removed, on average over the series. A single
    /// series has none.
    pub hedge_effectiveness: Option<f64>,
    /// Whether the volatility that was predicted is the one that followed.
    pub bias: Biases,
    /// How the value at risk of the equal-weight portfolio held.
    pub coverage: Coverage,
    /// The test of its expected shortfall.
    pub shortfall: Test,
    /// The model fitted to the whole sample, unless that failed. No forecast above comes from it.
    pub fit: Option<Fit>,
    /// The BIC of that fit, unless its likelihood is costly or not finite.
    pub bic: Option<f64>,
    /// The refits that were tried, after the first fit.
    pub refits: usize,
    /// Those that failed or did not converge, so that the earlier parameters were kept.
    pub failed_refits: usize,
    /// Whether every forecast came from a fit that converged.
    pub converged: bool,
    /// The wall time of the fits and forecasts. Nothing else varies between runs.
    pub time: Duration,
}

/// The bias statistics of some portfolios.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Biases {
    /// Of equal weights.
    pub equal: Bias,
    /// Of the minimum-variance portfolio, which is where a covariance is most wrong.
    pub min_variance: Bias,
    /// Of the weights that were given.
    pub given: Option<Bias>,
}
