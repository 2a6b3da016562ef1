//! How far apart the rows of a table are.

use serde::{Deserialize, Serialize};

use super::Date;

const SECONDS_PER_DAY: f64 = 86_400.0;
const DAYS_PER_YEAR: f64 = 365.25;
const TRADING_DAYS_PER_YEAR: f64 = 252.0;
/// The spacing is judged from this many first rows, so that a longer sample has the same one.
const ROWS_JUDGED: usize = 500;

/// The trading days that one row spans: 1 for daily data, 5 for weekly, 21 for monthly, less than 1 within a day.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Spacing(pub f64);

impl Spacing {
    pub const DAILY: Self = Self(1.0);

    /// Undated rows count as daily.
    pub fn of(dates: Option<&[Date]>) -> Self {
        let Some(dates) = dates.filter(|dates| dates.len() > 1) else { return Self::DAILY };
        let dates = &dates[..dates.len().min(ROWS_JUDGED)];
        let days = |pair: &[Date]| pair[1].0.duration_since(pair[0].0).as_secs_f64() / SECONDS_PER_DAY;
        let mut steps: Vec<f64> = dates.windows(2).map(days).collect();
        steps.sort_by(f64::total_cmp);
        Self(match steps[(steps.len() - 1) / 2] {
            step if step < 0.75 => Self::share_of_day(dates, step),
            step if step < 1.5 => 1.0,
            step if step < 27.0 => (step * 5.0 / 7.0).round(),
            step => (step * 12.0 / DAYS_PER_YEAR).round() * TRADING_DAYS_PER_YEAR / 12.0,
        })
    }

    /// One over the rows of the fullest day. Less than two days show no session, so the market counts as always open.
    fn share_of_day(dates: &[Date], step: f64) -> f64 {
        let days: Vec<usize> = dates.chunk_by(|a, b| a.0.date() == b.0.date()).map(<[Date]>::len).collect();
        days.iter().max().filter(|_| days.len() > 1).map_or(step, |&rows| (rows as f64).recip())
    }
}

#[test]
fn daily_weekly_monthly_and_hourly_rows_are_told_apart() {
    let spacing = |span: jiff::Span| {
        let dates: Vec<Date> = jiff::civil::date(2020, 1, 31).at(0, 0, 0, 0).series(span).take(90).map(Date).collect();
        Spacing::of(Some(&dates)).0
    };
    let span = jiff::Span::new();
    assert_eq!([span.days(1), span.weeks(1), span.months(1), span.months(3)].map(spacing), [1.0, 5.0, 21.0, 63.0]);
    assert_eq!(spacing(span.hours(1)), 1.0 / 24.0);
}
