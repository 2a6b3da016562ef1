//! The hedge that was found, and the order that puts it on.

use serde::{Serialize, Serializer};

use super::Hedge;
use crate::{
    Error, Forecast, Message, MessageKind, Result,
    data::{Scale, Year},
    text::number,
};

/// Above this, whole numbers are no longer exact in an `f64`.
const MOST_CONTRACTS: f64 = 1e15;

/// What [`HedgeRequest::run`](super::HedgeRequest::run) found. Vectors follow the order of `with`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HedgePlan {
    /// The series that is held, or `the book`.
    pub hold: String,
    /// Its hedges.
    pub with: Vec<String>,
    /// The number of dates for which the hedge is kept.
    pub horizon: usize,
    /// The ratios, and the variances over the horizon.
    #[serde(flatten, serialize_with = "with_effectiveness")]
    pub hedge: Hedge,
    /// What the ratios are measured in.
    pub ratio_unit: &'static str,
    /// What to sell, if a position was given.
    #[serde(flatten)]
    pub order: Option<HedgeOrder>,
    /// The year of the annual volatilities.
    #[serde(flatten, serialize_with = "crate::serialize::year")]
    pub year: Option<Year>,
    /// The volatility of the hedged position per year, in the unit of the returns, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annual_volatility: Option<f64>,
    /// The same without the hedge.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub annual_unhedged_volatility: Option<f64>,
    /// What to know before trading.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The same as data.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

/// A hedge at the size of a position. What is negative is bought.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HedgeOrder {
    /// The amount held. For a book it is the net amount, or the gross one if long and short positions nearly cancel.
    pub position: f64,
    /// The amount of each hedge to sell, in the currency of the position.
    pub amounts: Vec<f64>,
    /// The nearest whole numbers of contracts, if their sizes were given.
    pub contracts: Option<Vec<i64>>,
    /// What one contract of each is worth: its size times the last price.
    pub contract_values: Option<Vec<f64>>,
    /// The standard deviation of the money gained over the horizon, to first order, with the whole contracts if there
    /// are any. It is `None` if the scale of the returns is not known.
    pub volatility: Option<f64>,
    /// The same without the hedge.
    pub unhedged_volatility: Option<f64>,
    /// The share of the variance that the order removes.
    pub effectiveness: f64,
}

/// What a hedge does to a variance.
#[derive(Serialize)]
pub(crate) struct Effect {
    pub variance: f64,
    pub unhedged_variance: f64,
    pub effectiveness: f64,
}

impl Effect {
    pub fn new(variance: f64, unhedged_variance: f64) -> Self {
        Self { variance, unhedged_variance, effectiveness: 1.0 - variance / unhedged_variance }
    }
}

fn with_effectiveness<S: Serializer>(hedge: &Hedge, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Record<'a> {
        ratios: &'a [f64],
        #[serde(flatten)]
        effect: Effect,
    }
    Record { ratios: &hedge.ratios, effect: Effect::new(hedge.variance, hedge.unhedged_variance) }.serialize(serializer)
}

impl Serialize for HedgeOrder {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Record<'a> {
            position: f64,
            amounts: &'a [f64],
            #[serde(skip_serializing_if = "Option::is_none")]
            contracts: &'a Option<Vec<i64>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            contract_values: &'a Option<Vec<f64>>,
            risk_left: RiskLeft,
        }
        #[derive(Serialize)]
        struct RiskLeft {
            volatility: Option<f64>,
            unhedged_volatility: Option<f64>,
            effectiveness: f64,
        }
        let Self {
            position,
            ref amounts,
            ref contracts,
            ref contract_values,
            volatility,
            unhedged_volatility,
            effectiveness,
        } = *self;
        let risk_left = RiskLeft { volatility, unhedged_volatility, effectiveness };
        Record { position, amounts, contracts, contract_values, risk_left }.serialize(serializer)
    }
}

impl HedgeOrder {
    pub(super) fn new(
        position: f64,
        hedge: &Hedge,
        contract_values: Option<Vec<f64>>,
        (forecast, held, with): (&Forecast, &[f64], &[usize]),
        scale: Option<Scale>,
    ) -> Result<Self> {
        let amounts: Vec<f64> = hedge.ratios.iter().map(|ratio| ratio * position + 0.0).collect();
        let counts: Option<Vec<f64>> = contract_values
            .as_ref()
            .map(|values| amounts.iter().zip(values).map(|(amount, value)| (amount / value).round()).collect());
        if !amounts.iter().all(|amount| amount.is_finite())
            || !counts.iter().flatten().all(|count| count.abs() < MOST_CONTRACTS)
        {
            return Err(Error::Limit(
                "the position is too large to count its contracts. Check it and their sizes.".into(),
            ));
        }
        let mut weights = held.to_vec();
        for (k, &i) in with.iter().enumerate() {
            let sold = counts
                .as_ref()
                .zip(contract_values.as_ref())
                .map_or(amounts[k], |(counts, values)| counts[k] * values[k]);
            weights[i] -= sold / position;
        }
        let variance = forecast.variance(&weights)?;
        let in_money = |variance: f64| scale.map(|scale| position.abs() * scale.slope() * variance.sqrt());
        Ok(Self {
            position,
            amounts,
            contracts: counts.map(|counts| counts.into_iter().map(|count| count as i64).collect()),
            contract_values,
            volatility: in_money(variance),
            unhedged_volatility: in_money(hedge.unhedged_variance),
            effectiveness: 1.0 - variance / hedge.unhedged_variance,
        })
    }

    pub(super) fn rounding_warning(&self, exact: &Hedge) -> Option<Message> {
        /// Rounding that forgoes this share of the variance is worth a smaller contract.
        const NOTABLE: f64 = 0.05;
        let [whole, best] = [self.effectiveness, exact.effectiveness()].map(|share| number(100.0 * share, 3));
        (exact.effectiveness() - self.effectiveness > NOTABLE).then(|| {
            Message::new(MessageKind::Holdings, format!("whole contracts remove {whole}% of the variance, where the exact amounts remove {best}%. Use smaller contracts."))
        })
    }
}
