//! The moves between two past dates come again.

use std::{
    collections::{HashMap, hash_map::Entry},
    ops::Range,
};

use super::{Stress, Tester};
use crate::{
    Error, Message, MessageKind, Result, Returns,
    data::{Date, Spacing},
    text::some_of,
    walk_forward::Earnings,
};

/// A series whose prices start or stop within this many dates of an end was closed for a holiday, and keeps its own move
/// in between. Each such length takes a factorisation.
const LONGEST_CLOSURE: usize = 10;

impl Tester<'_> {
    /// `period` is `START..END`, and the moves are those from the close of the one to the close of the other.
    pub fn replay(&self, period: &str, past: &Returns) -> Result<Stress> {
        let forecast = self.forecast;
        let (rows, scenario) = rows_of(period, past)?;
        let earnings = Earnings::new(past);
        let own = self.moves(&earnings, rows.clone());
        let lacking: Vec<usize> = forecast.active().iter().copied().filter(|&i| own[i].is_nan()).collect();
        if lacking.len() == forecast.active().len() {
            return Err(Error::Argument(format!("no series has prices for the {scenario}. Choose another ‹replay›.")));
        }
        let mut returns = self.filled(own)?;
        let mut ends = HashMap::new();
        for &i in &lacking {
            let Some(priced) = earnings.priced_within(rows.clone(), i, LONGEST_CLOSURE) else { continue };
            let mut parts = vec![self.moves(&earnings, priced.clone())[i]];
            for end in [rows.start..priced.start, priced.end..rows.end].into_iter().filter(|end| !end.is_empty()) {
                let moves = match ends.entry(end.clone()) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(self.filled(self.moves(&earnings, end))?),
                };
                parts.push(moves[i]);
            }
            if !parts.iter().any(|part| part.is_nan()) {
                returns[i] = self.compounded(parts.into_iter());
            }
        }
        let name = |&i: &usize| forecast.series()[i].clone();
        let held: Vec<String> = lacking.iter().filter(|&&i| self.book.sizes[i] != 0.0).map(name).collect();
        let warning = (!held.is_empty()).then(|| {
            let text = format!(
                "in the {scenario}, these had no price at the start or the end, and the move that is not known is their expectation given the others: {}.",
                some_of(&held)
            );
            Message::new(MessageKind::Approximation, text)
        });
        let outcome = self.outcome(scenario, &returns, !held.is_empty(), Vec::from_iter(warning))?;
        Ok(Stress { horizon: rows.len(), filled: lacking.iter().map(name).collect(), ..outcome })
    }

    fn compounded(&self, returns: impl Iterator<Item = f64>) -> f64 {
        self.scale.return_of(self.scale.gain_of_growth(returns.map(|x| self.scale.growth(x)).sum()))
    }

    /// Each series' return over these rows together, or NaN if it is not known.
    fn moves(&self, earnings: &Earnings, rows: Range<usize>) -> Vec<f64> {
        let own = |i: usize| self.compounded(rows.clone().map(|t| earnings.of(t, i)));
        earnings
            .over(rows.clone())
            .into_iter()
            .enumerate()
            .map(|(i, sum)| if sum.is_nan() { sum } else { own(i) })
            .collect()
    }

    /// The moves, with its expectation given the others for each active series that has none.
    fn filled(&self, mut moves: Vec<f64>) -> Result<Vec<f64>> {
        let forecast = self.forecast;
        let (lacking, priced): (Vec<usize>, Vec<usize>) = forecast.active().iter().partition(|&&i| moves[i].is_nan());
        if !lacking.is_empty() && !priced.is_empty() {
            // A mean is that of the coming dates, and says nothing of a past period.
            let known: Vec<(usize, f64)> = priced.iter().map(|&i| (i, moves[i] + forecast.mean()[i])).collect();
            let (expected, _) = forecast.expected_given(&known)?;
            lacking.iter().for_each(|&i| moves[i] = expected[i] - forecast.mean()[i]);
        }
        Ok(moves)
    }
}

/// The rows of a period, and its words with the dates that were really used. Undated data count their prices from 0.
fn rows_of(period: &str, past: &Returns) -> Result<(Range<usize>, String)> {
    /// The first price came before the first return: by one step, and at most a long weekend more.
    const WEEKEND_DAYS: f64 = 4.0;
    let refuse = |problem: String| Error::Argument(format!("‹replay› {period}: {problem}"));
    let (start, end) =
        period.split_once("..").ok_or_else(|| refuse("write two dates, as in 2020-02-19..2020-03-23.".into()))?;
    let count = past.observations();
    let Some(dates @ [first, .., last]) = past.dates() else {
        let rows = start
            .trim()
            .parse::<usize>()
            .ok()
            .zip(end.trim().parse().ok())
            .filter(|&(start, end)| start < end && end <= count);
        let problem =
            format!("the data have no dates. Give two rows from 0 to {count}, as in 10..20 for the returns 11 to 20.");
        return rows
            .map(|(start, end)| (start..end, format!("replay of rows {} to {end}", start + 1)))
            .ok_or_else(|| refuse(problem));
    };
    let start: Date = start.trim().parse()?;
    let end: Date = end.trim().parse()?;
    // A date without a time takes in its whole day.
    let is_by = |date: &Date, bound: Date| {
        *date <= bound || (bound.0.time() == jiff::civil::Time::MIN && date.0.date() == bound.0.date())
    };
    let lead = first.0.duration_since(start.0).as_secs_f64() / 86_400.0;
    if lead > 1.5 * Spacing::of(Some(dates)).0 + WEEKEND_DAYS || end.0.date() > last.0.date() {
        return Err(refuse(format!(
            "the returns run from {first} to {last}. Choose dates within those, or give files that cover them."
        )));
    }
    let rows = dates.partition_point(|date| is_by(date, start))..dates.partition_point(|date| is_by(date, end));
    if rows.is_empty() {
        return Err(refuse("there is no return after the first date and up to the second.".into()));
    }
    let from = rows.start.checked_sub(1).map_or("the first price".to_owned(), |t| dates[t].to_string());
    let words = format!("replay from {from} to {}", dates[rows.end - 1]);
    Ok((rows, words))
}
