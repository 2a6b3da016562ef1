//! A portfolio's risk, with all that is needed to read it.

use serde::Serialize;

use super::{Change, FactorShares, GroupRisk, Risk, SystemicRisk};
use crate::{
    Message, MessageKind,
    data::{Scale, Unit, Year},
    portfolio::{
        Stress, Tracking,
        holdings::{Book, Held, MOST_LEVERAGE},
    },
    text::number,
};

/// A simulation error of this many times its aim lets seeds differ by well over 1%.
const IMPRECISE: f64 = 2.0;

/// What a [`RiskRequest`](super::RiskRequest) found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Assessment {
    /// Where the shocks came from.
    pub method: &'static str,
    /// The probability that the loss stays below the value at risk.
    pub level: f64,
    /// The number of dates over which returns add up.
    pub horizon: usize,
    /// The risk.
    #[serde(flatten)]
    pub risk: Risk,
    /// What the risk is measured in.
    #[serde(rename = "risk_unit")]
    pub unit: String,
    /// Each series' share of the variance.
    #[serde(rename = "risk_contributions")]
    pub contributions: Vec<f64>,
    /// The value at risk split by those shares.
    pub components: Vec<f64>,
    /// The derivative of the value at risk by each weight or amount, which is 0 for an inactive series.
    pub marginal_value_at_risk: Vec<f64>,
    /// The share of wealth or the amount of money that is not in any series.
    pub cash: f64,
    /// How the portfolio differs from its benchmark.
    #[serde(flatten)]
    pub tracking: Option<Tracking>,
    /// The risk by group.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<GroupRisk>>,
    /// The risk by factor.
    #[serde(flatten)]
    pub factors: Option<FactorShares>,
    /// Why the volatility changed since an earlier model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub change: Option<Change>,
    /// The risk when one series is in distress.
    #[serde(flatten)]
    pub systemic: Option<SystemicRisk>,
    /// The stress tests that were asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stresses: Vec<Stress>,
    #[serde(skip)]
    pub(crate) book: Book,
    /// What a return gains, if that is known.
    #[serde(skip)]
    pub(crate) scale: Option<Scale>,
    /// The weights, or the amounts of money.
    #[serde(skip)]
    pub holdings: Vec<f64>,
    #[serde(flatten)]
    pub(super) held: Held,
    /// Whether they and the risk are money.
    #[serde(skip)]
    pub is_money: bool,
    /// The year of the annual volatility.
    #[serde(flatten, serialize_with = "crate::serialize::year")]
    pub year: Option<Year>,
    /// The volatility per year, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annual_volatility: Option<f64>,
    /// What to know before trusting the figures.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The same as data.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

pub(super) fn curvature_warning(unit: Unit, gross: f64, risk: &Risk) -> Option<Message> {
    /// A fall of this many log percent is a loss of a tenth less, and such a rise is a tenth more.
    const FAR: f64 = 20.0;
    let warning = "a move this large in log returns overstates the loss of a long position, and understates that of a \
                   short one. Use ‹positions›, which revalues exactly.";
    (unit == Unit::LogPercent && risk.expected_shortfall > FAR * gross)
        .then(|| Message::new(MessageKind::Unit, warning))
}

pub(super) fn money_warning(unit: Unit, gross: f64, risk: &Risk) -> Option<Message> {
    let reading = match unit {
        Unit::LogPercent => format!(
            "Returns are in percent, so the figures are about 100 times the money at stake: the value at risk is roughly {}.",
            number(risk.value_at_risk / 100.0, 4)
        ),
        Unit::AsGiven => "If the returns are in percent, the figures are 100 times the money at stake.".to_owned(),
        // Quantities times differences, and money times fractions, are money.
        Unit::Difference | Unit::GrossLessOne => return None,
    };
    (gross > MOST_LEVERAGE).then(|| { Message::new(MessageKind::Unit, format!(
            "the weights add up to {} in size, and look like money, not shares of wealth. {reading} Use ‹positions› for money.",
            number(gross, 4)))
    })
}

pub(super) fn precision_warning(risk: &Risk, is_approximate: bool) -> Option<Message> {
    imprecision(risk, is_approximate).map(|text| Message::new(MessageKind::Approximation, text))
}

fn imprecision(risk: &Risk, is_approximate: bool) -> Option<String> {
    if is_approximate {
        let warning = "this is an approximation, which is usually too low: the sum has the shape of one date's \
                       distribution, as the model is too large or too unstable to simulate. Set ‹paths› to simulate anyway.";
        return Some(warning.to_owned());
    }
    /// A shortfall with a larger relative error rests on a few paths.
    const UNSTEADY: f64 = 0.1;
    if risk.expected_shortfall_error > UNSTEADY * risk.expected_shortfall.abs().max(risk.volatility) {
        let [first, second] = [risk.value_at_risk_error, risk.expected_shortfall_error].map(|error| number(error, 2));
        return Some(format!(
            "the shortfall rests on a few extreme paths: its standard error is {second}, and that of the value at risk \
             {first}. Raise ‹paths›, or use ‹historical›."
        ));
    }
    (risk.imprecision() > IMPRECISE).then(|| {
        let error = number(risk.value_at_risk_error, 2);
        format!(
            "{} paths leave a standard error of {error} in the value at risk. Raise ‹paths› to lower it.",
            risk.paths
        )
    })
}
