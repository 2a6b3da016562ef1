//! One row for each week or month.

use jiff::SignedDuration;
use jiff::civil::{self, Weekday};

use super::{Panel, frequency::days_between};
use crate::MessageKind;
use crate::data::{Date, Sampling, style::Period};
use crate::read::Log;

impl Panel {
    /// Drops a last row that comes too soon after weekly or rarer ones: a quote from within an unfinished period.
    pub fn drop_unfinished_period(&mut self, log: &mut Log) {
        /// The last dates, from which the frequency is judged.
        const RECENT: usize = 24;
        let Some([earlier @ .., last]) = self.dates.as_deref() else { return };
        let recent = &earlier[earlier.len().saturating_sub(RECENT)..];
        let Some(period) = Period::of(recent).filter(|&period| period > Period::Day) else { return };
        let step = days_between(recent[recent.len() - 1].0.date(), last.0.date());
        // The last trading day of a short month can come a little sooner still.
        if step < period.days() - period.slack() - i64::from(period > Period::Week) {
            log.notes.push(format!("The last {} is unfinished, so the row of {last} was left out.", period.noun()));
            self.retain(&(0..self.rows()).map(|t| t + 1 < self.rows()).collect::<Vec<_>>());
        }
    }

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
        if unchanged.is_some() {
            log.warn(
                MessageKind::Approximation,
                "returns were summed over each period, which is exact only for log returns.",
            );
        }
        let mut start = 0;
        for period in periods.chunk_by(PartialEq::eq) {
            let rows = start..start + period.len();
            for series in &mut self.series {
                let values = &series.values[rows.clone()];
                series.values[rows.end - 1] = match unchanged {
                    Some(unchanged) => total(values, unchanged),
                    None => closing_price(values, &dates[rows.clone()]),
                };
            }
            start = rows.end;
        }
        self.retain(&keep);
    }
}

/// The sum of a period's returns, or a gap unless most are there.
pub(crate) fn total(returns: &[f64], unchanged: f64) -> f64 {
    let known = || returns.iter().copied().filter(|x| !x.is_nan());
    let sum = known().reduce(|sum, x| x + (sum - unchanged));
    sum.filter(|_| 2 * known().count() > returns.len()).unwrap_or(f64::NAN)
}

/// A period's last price, or a gap unless that is near its last row.
fn closing_price(prices: &[f64], dates: &[Date]) -> f64 {
    /// A market may close for a holiday and a weekend while another trades on.
    const LATEST: SignedDuration = SignedDuration::from_hours(3 * 24);
    let is_near = |&t: &usize| dates[dates.len() - 1].0.duration_since(dates[t].0) <= LATEST;
    prices.iter().rposition(|x| !x.is_nan()).filter(is_near).map_or(f64::NAN, |t| prices[t])
}

fn period_end(date: Date, sampling: Sampling) -> civil::Date {
    match sampling {
        Sampling::Daily => Period::Day.end(date),
        Sampling::Weekly => Period::Week.end(date),
        Sampling::Monthly => Period::Month.end(date),
    }
}
