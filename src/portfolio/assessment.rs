//! A portfolio's risk, with all that is needed to read it.

use super::{
    Risk, RiskOptions, return_covariance,
    risk::{Book, historical},
    risk_contributions, value_at_risk,
};
use crate::{
    Filter, Fit, Result,
    data::{Unit, Year},
    text::number,
};

/// Weights whose sizes add up to more than this are amounts or percentages. Few portfolios are levered so far.
pub(super) const MOST_LEVERAGE: f64 = 20.0;
/// A simulation error of this many times its aim lets seeds differ by well over 1%.
const IMPRECISE: f64 = 2.0;

/// What a [`RiskRequest`](super::RiskRequest) found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// Where the shocks came from.
    pub method: &'static str,
    /// The risk.
    pub risk: Risk,
    /// What the risk is measured in.
    pub unit: String,
    /// Each series' share of the variance.
    pub contributions: Vec<f64>,
    /// The value at risk split by those shares.
    pub components: Vec<f64>,
    /// The weights, or the amounts of money.
    pub holdings: Vec<f64>,
    /// Whether they and the risk are money.
    pub is_money: bool,
    /// The year of the annual volatility.
    pub year: Option<Year>,
    /// The volatility per year, if that was asked for.
    pub annual_volatility: Option<f64>,
    /// What to know before trusting the figures.
    pub warnings: Vec<String>,
}

/// Measures risk with shocks from the residuals of `history`, the filter's own fit, or else from the model's distribution.
pub(super) fn assess(
    filter: &Filter,
    history: Option<&Fit>,
    weights: &[f64],
    options: &RiskOptions,
) -> Result<Assessment> {
    let risk = match history {
        Some(fit) => historical(filter, fit, Book { weights, scale: None }, options)?,
        None => value_at_risk(filter, weights, options)?,
    };
    let gross: f64 = weights.iter().map(|w| w.abs()).sum();
    let unit = if gross > MOST_LEVERAGE { format!("weights x {}", filter.unit()) } else { filter.unit().to_string() };
    let warnings = [
        money_warning(filter.unit(), gross, &risk),
        precision_warning(&risk, options.horizon > 1 && risk.paths == 0),
        curvature_warning(filter.unit(), gross, &risk),
    ];
    let plain = Assessment::new(filter, history.is_some(), risk, weights, options.horizon)?;
    Ok(Assessment { unit, warnings: warnings.into_iter().flatten().collect(), ..plain })
}

impl Assessment {
    /// With neither a unit nor warnings.
    pub(super) fn new(
        filter: &Filter,
        is_historical: bool,
        risk: Risk,
        holdings: &[f64],
        horizon: usize,
    ) -> Result<Self> {
        let law = match filter.degrees_of_freedom() {
            _ if !filter.is_elliptical() => "simulation of the margins and their copula",
            Some(_) => "Student-t",
            None => "normal",
        };
        let contributions = risk_contributions(&return_covariance(filter, horizon)?, holdings)?;
        Ok(Self {
            method: if is_historical { "filtered historical simulation" } else { law },
            risk,
            unit: String::new(),
            components: contributions.iter().map(|share| share * risk.value_at_risk).collect(),
            contributions,
            holdings: holdings.into(),
            is_money: false,
            year: None,
            annual_volatility: None,
            warnings: Vec::new(),
        })
    }
}

fn curvature_warning(unit: Unit, gross: f64, risk: &Risk) -> Option<String> {
    /// A fall of this many log percent is a loss of a tenth less, and such a rise is a tenth more.
    const FAR: f64 = 20.0;
    let warning = "a move this large in log returns overstates the loss of a long position, and understates that of a \
                   short one. Use --positions, which revalues exactly.";
    (unit == Unit::LogPercent && risk.expected_shortfall > FAR * gross).then(|| warning.to_owned())
}

fn money_warning(unit: Unit, gross: f64, risk: &Risk) -> Option<String> {
    let reading = match unit {
        Unit::LogPercent => format!(
            "Returns are in percent, so the figures are about 100 times the money at stake: the value at risk is roughly {}.",
            number(risk.value_at_risk / 100.0, 4)
        ),
        Unit::AsGiven => "If the returns are in percent, the figures are 100 times the money at stake.".to_owned(),
        // Quantities times differences, and money times fractions, are money.
        Unit::Difference | Unit::GrossLessOne => return None,
    };
    (gross > MOST_LEVERAGE).then(|| {
        format!(
            "the weights add up to {} in size, and look like money, not shares of wealth. {reading} Use --positions for money.",
            number(gross, 4)
        )
    })
}

pub(super) fn precision_warning(risk: &Risk, is_approximate: bool) -> Option<String> {
    if is_approximate {
        let warning = "this is an approximation, which is usually too low: the sum has the shape of one date's \
                       distribution, as the model is too large or too unstable to simulate. Set --paths to simulate anyway.";
        return Some(warning.to_owned());
    }
    /// A shortfall with a larger relative error rests on a few paths.
    const UNSTEADY: f64 = 0.1;
    if risk.expected_shortfall_error > UNSTEADY * risk.expected_shortfall.abs().max(risk.volatility) {
        let [first, second] = [risk.value_at_risk_error, risk.expected_shortfall_error].map(|error| number(error, 2));
        return Some(format!(
            "the shortfall rests on a few extreme paths: its standard error is {second}, and that of the value at risk \
             {first}. Raise --paths, or use --historical."
        ));
    }
    (risk.imprecision() > IMPRECISE).then(|| {
        let error = number(risk.value_at_risk_error, 2);
        format!(
            "{} paths leave a standard error of {error} in the value at risk. Raise --paths to lower it.",
            risk.paths
        )
    })
}
