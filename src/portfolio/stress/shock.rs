//! Some series move by a given amount, and the others by their expectation given those.

use super::{Shock, Stress, Tester};
use crate::{Error, Message, MessageKind, Result, data::Scale, portfolio::Holdings, text::number};

/// A plain number of this size or more is a rise of 100%, and was probably meant as a percentage.
const DOUBLING: f64 = 1.0;

impl Tester<'_> {
    /// Each of the `changes` is a fraction of the price, or a change in the level.
    pub fn shock(&self, changes: &Holdings) -> Result<Stress> {
        let series = self.forecast.series();
        let is_level = self.scale == Scale::Difference;
        let changes = changes.taken_as_returns(series, "shock", is_level)?;
        let given = changes.given(series, "shocks")?;
        let given: Vec<(usize, f64)> =
            given.into_iter().enumerate().filter_map(|(i, change)| Some((i, change?))).collect();
        if let Some(&(i, change)) = given.iter().find(|&&(_, change)| !is_level && change <= -1.0) {
            return Err(Error::Argument(format!(
                "the ‹shock› of {} is a fall of {}%, which leaves no price. Write a fall of a tenth as -10% or -0.1.",
                series[i],
                -100.0 * change
            )));
        }
        let doubled =
            given.iter().find(|&&(_, change)| !is_level && !changes.origin.has_percentages && change >= DOUBLING);
        let warning = doubled.map(|&(i, change)| {
            Message::new(
                MessageKind::Unit,
                format!(
                    "the ‹shock› of {} is read as a rise of {}%. Write {change}% if that was meant.",
                    series[i],
                    100.0 * change
                ),
            )
        });
        self.of_changes(&given, changes.warnings().into_iter().chain(warning).collect())
    }

    /// The same by position.
    pub fn of_changes(&self, given: &[(usize, f64)], mut notices: Vec<Message>) -> Result<Stress> {
        let forecast = self.forecast;
        if given.is_empty() {
            return Err(Error::Argument("the ‹shock› names no series. Write it as DAX=-10%.".into()));
        }
        let known: Vec<(usize, f64)> = given.iter().map(|&(i, change)| (i, self.scale.return_of(change))).collect();
        let (returns, distance) = forecast.expected_given(&known)?;
        let volatilities = forecast.volatilities();
        let shock = |&(i, change): &(usize, f64)| Shock {
            name: forecast.series()[i].clone(),
            change,
            standard_deviations: (returns[i] - forecast.mean()[i]) / volatilities[i],
        };
        let shocks: Vec<Shock> = given.iter().map(shock).collect();
        let in_words = |Shock { name, change, .. }: &Shock| {
            let sign = if *change < 0.0 { "" } else { "+" };
            if self.scale == Scale::Difference {
                format!("{name} {sign}{}", number(*change, 3))
            } else {
                format!("{name} {sign}{}%", number(100.0 * change, 3))
            }
        };
        let scenario = crate::text::some_of(&Vec::from_iter(shocks.iter().map(in_words)));
        notices.extend_from_slice(forecast.warnings());
        Ok(Stress { shocks, standard_deviations: Some(distance), ..self.outcome(scenario, &returns, true, notices)? })
    }
}
