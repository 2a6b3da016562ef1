//! The span of dates to read, and its weeks or months.

use jiff::civil::{self, Time, Weekday};

use super::Panel;
use crate::data::{Date, Sampling};
use crate::read::Log;

impl Panel {
    /// Keeps the last row of each finished period after that of `seen`. Returns are first summed over the period.
    pub fn sample(&mut self, sampling: Sampling, seen: Option<Date>, unchanged: Option<f64>, log: &mut Log) {
        let Some(dates) = &self.dates else { return };
        let periods: Vec<civil::Date> = dates.iter().map(|&date| period_end(date, sampling)).collect();
        let mut keep: Vec<bool> = (0..dates.len()).map(|t| periods.get(t + 1) != Some(&periods[t])).collect();
        if let (Some(last), Some(&end)) = (dates.last(), periods.last()) {
            let is_weekend = |day: civil::Date| matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday);
            let trades_weekends = dates.iter().any(|date| is_weekend(date.0.date()));
            let mut days_left = last.0.date().series(jiff::Span::new().days(1)).skip(1).take_while(|&day| day <= end);
            if days_left.any(|day| trades_weekends || !is_weekend(day)) {
                keep[dates.len() - 1] = false;
                log.notes.push(format!("The period that ends on {end} is not finished, and was left out."));
            }
        }
        let mut previous = seen.map(|date| period_end(date, sampling));
        for t in 0..keep.len() {
            keep[t] &= Some(periods[t]) > previous;
            if keep[t] {
                let next =
                    previous.and_then(|end| end.tomorrow().ok()).map(|day| period_end(Date(day.into()), sampling));
                if next.is_some_and(|next| next < periods[t]) {
                    log.note_once("Some periods have no date, so a return spans more than one.".into());
                }
                previous = Some(periods[t]);
            }
        }
        if let Some(unchanged) = unchanged {
            log.warnings.push("returns were summed over each period, which is exact only for log returns.".into());
            for series in &mut self.series {
                for t in (1..periods.len()).filter(|&t| periods[t] == periods[t - 1]) {
                    series.values[t] += series.values[t - 1] - unchanged;
                }
            }
        }
        self.retain(&keep);
    }
}

fn period_end(date: Date, sampling: Sampling) -> civil::Date {
    let day = date.0.date();
    match sampling {
        Sampling::Weekly if day.weekday() == Weekday::Friday => day,
        Sampling::Weekly => day.nth_weekday(1, Weekday::Friday).unwrap_or(day),
        Sampling::Monthly => day.last_of_month(),
    }
}

/// Whether a date is from `start` to `end`. An end without a time takes in its whole day.
pub(crate) fn is_within(date: Date, start: Option<Date>, end: Option<Date>) -> bool {
    start.is_none_or(|start| date >= start)
        && end.is_none_or(|end| date <= end || (end.0.time() == Time::MIN && date.0.date() == end.0.date()))
}
