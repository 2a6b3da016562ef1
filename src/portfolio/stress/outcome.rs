//! What a stress test finds.

use serde::Serialize;

use crate::{
    Forecast, Message, MessageKind, Result,
    data::Scale,
    message::texts,
    portfolio::holdings::{Book, Held, MOST_LEVERAGE},
};

/// What a [`StressRequest`](super::StressRequest) found. Vectors follow the order of the series.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Stress {
    /// The scenario, in words.
    pub scenario: String,
    /// What the portfolio gains. A loss is negative.
    pub gain: f64,
    /// What each position gains.
    pub gains: Vec<f64>,
    /// What gains are measured in.
    #[serde(rename = "gain_unit")]
    pub unit: String,
    /// The change in each price as a fraction, or that of each level. It is NaN for an inactive series.
    pub returns: Vec<f64>,
    #[serde(flatten)]
    pub(crate) held: Held,
    /// The number of dates over which the moves come.
    pub horizon: usize,
    /// The series whose moves were fixed. A replay has none.
    pub shocks: Vec<Shock>,
    /// How many standard deviations those are together: their Mahalanobis distance.
    pub standard_deviations: Option<f64>,
    /// The series that had no price in a replay, and so move by their expectation given the others.
    pub filled: Vec<String>,
    /// What to know before trusting the figures.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// The same as data.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

/// The fixed move of one series.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Shock {
    /// The series.
    pub name: String,
    /// The change in its price as a fraction, or that of its level.
    pub change: f64,
    /// The same in its predicted standard deviations over the horizon.
    pub standard_deviations: f64,
}

impl Stress {
    /// A gain in words.
    #[cfg(feature = "report")]
    pub(crate) fn figure(&self, gain: f64) -> String {
        if self.unit == WEALTH { crate::text::percent(gain) } else { crate::text::money(gain) }
    }
}

const WEALTH: &str = "shares of wealth";

/// A portfolio under test.
pub(crate) struct Tester<'a> {
    pub forecast: &'a Forecast,
    pub book: &'a Book,
    pub scale: Scale,
}

impl Tester<'_> {
    /// From the return of each series, in the unit of the returns. `is_inferred` says whether the model gave some.
    pub(super) fn outcome(
        &self,
        scenario: String,
        returns: &[f64],
        is_inferred: bool,
        mut notices: Vec<Message>,
    ) -> Result<Stress> {
        let Self { forecast, book, scale } = *self;
        forecast.held(&book.sizes)?;
        let returns: Vec<f64> = returns.iter().map(|&x| if x.is_nan() { x } else { scale.gain(x) }).collect();
        let gains: Vec<f64> = book
            .sizes
            .iter()
            .zip(&returns)
            .map(|(&size, change)| if size == 0.0 { 0.0 } else { size * change })
            .collect();
        let gain: f64 = gains.iter().sum();
        if !gain.is_finite() {
            return Err(crate::Error::Argument(format!(
                "the gain under {scenario} is beyond the range of numbers. Use smaller moves."
            )));
        }
        if is_inferred && !forecast.is_elliptical() {
            let warning =
                "under a copula, the moves of the other series are a linear approximation of their expectation.";
            notices.push(Message::new(MessageKind::Approximation, warning));
        }
        notices.extend(book.scale.and_then(Scale::units_warning));
        notices.extend_from_slice(&book.warnings);
        let unit = if book.scale.is_some() || scale == Scale::Difference {
            book.risk_unit(forecast.unit())
        } else if book.gross() > MOST_LEVERAGE {
            "the unit of the weights".to_owned()
        } else {
            WEALTH.to_owned()
        };
        Ok(Stress {
            unit,
            held: book.held(),
            horizon: forecast.horizon(),
            shocks: Vec::new(),
            standard_deviations: None,
            filled: Vec::new(),
            warnings: texts(&notices),
            scenario,
            gain,
            gains,
            returns,
            notices,
        })
    }
}
