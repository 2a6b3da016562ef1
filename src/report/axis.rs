//! Ranges and their ticks.

use crate::{Returns, data::Date};

/// More labels than this collide on a phone.
const MOST_TICKS: usize = 5;

#[derive(Clone)]
pub struct Axis {
    low: f64,
    high: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// A range that holds the finite values, with ticks at round numbers.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|x| x.is_finite());
        let (low, high) = finite.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        // A line that is constant but for rounding must look constant.
        let margin = if high - low > 1e-6 * size {
            0.04 * (high - low)
        } else if size > 0.0 {
            0.1 * size
        } else {
            1.0
        };
        Self::between(if low == 0.0 && high > 0.0 { 0.0 } else { low - margin }, high + margin)
    }

    pub fn between(low: f64, high: f64) -> Self {
        // Rounding the step up loses ticks, so aim for one more.
        let least = (high - low) / (MOST_TICKS + 1) as f64;
        let power = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * power).into_iter().find(|&step| step >= least).unwrap_or(10.0 * power);
        let digits = (-(step.log10() + 1e-9).floor()).max(0.0) as usize;
        let label = |x: f64| match x {
            0.0 => "0".to_owned(),
            _ if (1e-4..1e5).contains(&step) => format!("{x:.digits$}"),
            _ => format!("{x:.1e}"),
        };
        let ticks = ((low / step).ceil() as i64..=(high / step).floor() as i64).map(|k| k as f64 * step);
        Self { low, high, ticks: ticks.map(|x| (x, label(x).replace('-', "\u{2212}"))).collect() }
    }

    /// The rows from `first` on, numbered from 1, and labelled with their dates if they have any.
    pub fn of_rows(returns: &Returns, first: usize) -> Self {
        let axis = Self::between(first as f64 + 1.0, returns.observations() as f64);
        let Some(dates) = returns.dates() else { return axis };
        let ticks = calendar(&dates[first..]).into_iter().map(|(t, label)| ((first + t + 1) as f64, label));
        Self { ticks: ticks.collect(), ..axis }
    }

    /// How far along the axis a value lies, from 0 to 1.
    pub fn share(&self, x: f64) -> f64 {
        (x - self.low) / (self.high - self.low)
    }
}

/// Ticks on the first rows of years or months, or else two full dates.
fn calendar(dates: &[Date]) -> Vec<(usize, String)> {
    let every = |months: i32| {
        let period = |t: usize| (12 * dates[t].year() + dates[t].month() as i32 - 1).div_euclid(months);
        let label = |date: Date| {
            if months < 12 { format!("{}-{:02}", date.year(), date.month()) } else { date.year().to_string() }
        };
        let ticks: Vec<_> =
            (1..dates.len()).filter(|&t| period(t) != period(t - 1)).map(|t| (t, label(dates[t]))).collect();
        // Months have longer labels.
        (ticks.len() <= MOST_TICKS - usize::from(months < 12)).then_some(ticks)
    };
    let ticks =
        [1, 2, 3, 6, 12, 24, 36, 60, 120, 240, 600, 1200].into_iter().find_map(every).filter(|ticks| ticks.len() > 1);
    ticks.unwrap_or_else(|| [dates.len() / 5, 4 * dates.len() / 5].map(|t| (t, dates[t].to_string())).into())
}
