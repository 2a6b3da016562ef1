//! What a return means in money.

use std::{fmt, str::FromStr};

use super::Unit;
use crate::{Error, Message, MessageKind, Result, error::suggestion};

/// What a return of `r` gains on a position of 1. Returns made from prices or levels know it; for others, say it.
///
/// ```
/// use comove::portfolio::Scale;
///
/// assert_eq!("fraction".parse::<Scale>()?, Scale::Fraction);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// `r`, so that 0.01 is one percent.
    Fraction,
    /// `r / 100`
    Percent,
    /// `exp(r) - 1`
    Log,
    /// `exp(r / 100) - 1`
    LogPercent,
    /// `r` per unit held. Positions are then units and not money, and nothing compounds.
    Difference,
}

const WORDS: [(&str, Scale); 5] = [
    ("fraction", Scale::Fraction),
    ("percent", Scale::Percent),
    ("log", Scale::Log),
    ("log-percent", Scale::LogPercent),
    ("difference", Scale::Difference),
];

/// What the numbers of a list are wanted as.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Money,
    Weights,
    /// Returns, shocks, prices and the like.
    Other,
}

/// A basis point, as a share.
pub(crate) const BASIS_POINT: f64 = 1e-4;

impl Scale {
    /// The scale of returns in this unit, if it is known or was `said`.
    pub(crate) fn known(unit: Unit, said: Option<Self>) -> Result<Option<Self>> {
        let own = match unit {
            Unit::LogPercent => Self::LogPercent,
            Unit::GrossLessOne => Self::Fraction,
            Unit::Difference => Self::Difference,
            Unit::AsGiven => return Ok(said),
        };
        match said.filter(|&said| said != own) {
            Some(said) => {
                Err(Error::Argument(format!("the scale is given as {said}, but these are {unit}. Leave out ‹scale›.")))
            }
            None => Ok(Some(own)),
        }
    }

    /// The same, where nothing can be done without it.
    pub(crate) fn required(unit: Unit, said: Option<Self>) -> Result<Self> {
        Self::known(unit, said)?.ok_or_else(|| {
            Error::Argument(
                "these returns were taken as given, so what they mean in money is not known. Say it with ‹scale›: \
                 fraction (0.01 is 1%), percent, log, log-percent or difference."
                    .into(),
            )
        })
    }

    /// The gain of a small return, per 1 of it.
    pub(crate) fn slope(self) -> f64 {
        if matches!(self, Self::Percent | Self::LogPercent) { 0.01 } else { 1.0 }
    }

    pub(crate) fn is_log(self) -> bool {
        matches!(self, Self::Log | Self::LogPercent)
    }

    /// A return in the form that adds up over dates. No price falls below zero, whatever a model draws.
    pub(crate) fn growth(self, r: f64) -> f64 {
        match self {
            Self::Fraction | Self::Percent => (r * self.slope()).max(-1.0).ln_1p(),
            _ => r * self.slope(),
        }
    }

    /// The gain from a sum of [`growth`](Self::growth).
    pub(crate) fn gain_of_growth(self, growth: f64) -> f64 {
        if self == Self::Difference { growth } else { growth.exp_m1() }
    }

    pub(crate) fn gain(self, r: f64) -> f64 {
        self.gain_of_growth(self.growth(r))
    }

    /// The inverse of [`gain`](Self::gain).
    pub(crate) fn return_of(self, gain: f64) -> f64 {
        (if self.is_log() { gain.ln_1p() } else { gain }) / self.slope()
    }

    /// Refuses a cost in basis points where positions have no value.
    pub(crate) fn check_cost(self) -> Result<Self> {
        let problem =
            "a cost is a share of the money traded, and differences of levels have no price. Leave out ‹cost›.";
        if self == Self::Difference { Err(Error::Argument(problem.into())) } else { Ok(self) }
    }

    /// Says so if amounts are not money.
    pub(crate) fn units_warning(self) -> Option<Message> {
        let warning = "the returns are differences of levels, so an amount is read as the units held: the money gained \
                       when the level rises by 1.";
        (self == Self::Difference).then(|| Message::new(MessageKind::Unit, warning))
    }
}

impl FromStr for Scale {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        WORDS.iter().find(|(word, _)| *word == text.replace('_', "-")).map(|pair| pair.1).ok_or_else(|| {
            Error::Argument(format!("`{text}` is not a scale. {}", suggestion(text, WORDS.map(|pair| pair.0))))
        })
    }
}

impl fmt::Display for Scale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(WORDS.iter().find(|pair| pair.1 == *self).map_or("", |pair| pair.0))
    }
}

impl<'de> serde::Deserialize<'de> for Scale {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
