//! What is held, as weights or as amounts of money.

use serde::Serialize;

use super::{Holdings, Listed, MOST_LEVERAGE};
use crate::{
    Error, Message, Result,
    data::{Purpose, Scale, Unit},
};

/// A portfolio with its names looked up.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Book {
    /// The weight or the amount of each series.
    pub sizes: Vec<f64>,
    pub cash: f64,
    /// What a return gains, if the sizes are money.
    pub scale: Option<Scale>,
    currency: Option<String>,
    /// What to know of the list that it came from.
    pub warnings: Vec<Message>,
}

/// The holdings under the key that says what they are.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Held {
    Weights(Vec<f64>),
    Positions(Vec<f64>),
}

impl Book {
    /// Of amounts of money.
    pub fn of_positions(amounts: &Holdings, series: &[String], scale: Scale) -> Result<Self> {
        let amounts = amounts.taken_as(Purpose::Money, series)?;
        if amounts.origin.has_percentages {
            let problem = "positions are amounts of money, and these have percent signs. Give them as ‹weights›.";
            return Err(Error::Argument(problem.into()));
        }
        let currency = amounts.origin.currency.clone();
        Self {
            sizes: amounts.resolve(series, "positions")?,
            cash: amounts.cash(series),
            scale: Some(scale),
            currency,
            warnings: amounts.warnings(),
        }
        .holding_something()
    }

    /// Of shares of wealth. What they leave of 1 is cash.
    pub fn of_weights(sizes: Vec<f64>) -> Result<Self> {
        /// Weights that miss a sum of 1 by less than this do so by rounding.
        const ROUNDING: f64 = 1e-9;
        let mut book = Self { sizes, cash: 0.0, scale: None, currency: None, warnings: Vec::new() };
        let rest = 1.0 - book.sizes.iter().sum::<f64>();
        if rest.abs() > ROUNDING && book.gross() <= MOST_LEVERAGE {
            book.cash = rest;
        }
        book.holding_something()
    }

    /// The same from a list.
    pub fn of_listed_weights(weights: &Holdings, series: &[String]) -> Result<Self> {
        let weights = weights.taken_as(Purpose::Weights, series)?;
        Ok(Self { warnings: weights.warnings(), ..Self::of_weights(weights.resolve(series, "weights")?)? })
    }

    /// Of the positions or the weights of a request, or else of equal weights in the series `equal`.
    pub fn of(
        [positions, weights]: [&Option<Listed<Holdings>>; 2],
        series: &[String],
        (unit, scale): (Unit, Option<Scale>),
        equal: &[usize],
    ) -> Result<Self> {
        Scale::known(unit, scale)?;
        match (Listed::of(positions)?, Listed::of(weights)?) {
            (Some(amounts), _) => Self::of_positions(amounts, series, Scale::required(unit, scale)?),
            (None, Some(weights)) => Self::of_listed_weights(weights, series),
            (None, None) if equal.is_empty() => Err(crate::forecast::covariance::none_active()),
            (None, None) => {
                let mut weights = vec![0.0; series.len()];
                equal.iter().for_each(|&i| weights[i] = 1.0 / equal.len() as f64);
                Self::of_weights(weights)
            }
        }
    }

    fn holding_something(self) -> Result<Self> {
        let problem = "the weights or amounts are all zero, so there is no risk.";
        if self.gross() > 0.0 { Ok(self) } else { Err(Error::Argument(problem.into())) }
    }

    /// Long and short positions together.
    pub fn gross(&self) -> f64 {
        self.sizes.iter().map(|size| size.abs()).sum()
    }

    /// What the portfolio is worth, unless its short positions take nearly all of that.
    pub fn wealth(&self) -> Option<f64> {
        let net = self.sizes.iter().sum::<f64>() + self.cash;
        (net * MOST_LEVERAGE >= self.gross()).then_some(net)
    }

    /// What turns a weighted sum of small returns into the unit of the risk.
    pub fn slope(&self) -> f64 {
        self.scale.map_or(1.0, Scale::slope)
    }

    /// What the risk is measured in, for returns in this unit.
    pub fn risk_unit(&self, of_returns: Unit) -> String {
        match self.scale {
            Some(_) => self.currency.as_deref().unwrap_or("the currency of the positions").to_owned(),
            None if self.gross() > MOST_LEVERAGE => format!("weights x {of_returns}"),
            None => of_returns.to_string(),
        }
    }

    pub fn held(&self) -> Held {
        if self.scale.is_some() { Held::Positions(self.sizes.clone()) } else { Held::Weights(self.sizes.clone()) }
    }
}
