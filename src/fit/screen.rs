//! New rows, judged against a model's own forecast and calendar.
//!
//! A crash is large in a few series or for a few dates. A wrong file is large, tiny or motionless throughout. Sizes
//! are in predicted standard deviations, so the rules hold in any unit.

use super::Filter;
use crate::{
    Error, Result, Returns,
    data::{Date, Reopening, Spacing, Unit, style::Sampling},
};

/// A move of this size is worth a look. Markets make one every few years.
const LARGE: f64 = 10.0;
/// No market has moved most of its series by this much on one date. October 1987 was about half of it.
const ABSURD_ROW: f64 = 50.0;
/// One series may move by hundreds, as a currency does when its peg ends, but not by this much.
const ABSURD_MOVE: f64 = 1_000.0;
/// 100 x the log of a price ratio of 2.7, by which no whole market moves on one date.
const ABSURD_MARKET_RATIO: f64 = 100.0;
/// 100 x the log of a price ratio of 55, which is short of the 100 between pence and pounds.
const ABSURD_PRICE_RATIO: f64 = 400.0;

/// The first rows are held against the forecast made before them, since the model soon adapts to any unit.
const OPENING_ROWS: usize = 20;
/// Fewer rows than this can be one crash, or one calm spell.
const LASTING: usize = 4;
/// The median size of the opening returns is about 0.6, a few in a crisis, and 60 for percent in place of fractions.
const ABSURD_MEDIAN: f64 = 20.0;
/// Nine in ten opening returns are below this if they are fractions in place of percent.
const TINY: f64 = 0.04;
/// The fewest tiny returns that are doubtful, and that are absurd.
const TINY_COUNTS: [usize; 2] = [3, 8];
/// Prices stay within this share of their level for some dates, and returns do not.
const STEADY: f64 = 0.1;

/// A gap is doubtful beyond this many usual steps, and this many days: a week of holidays.
const DOUBTFUL_GAP: (f64, f64) = (1.6, 7.5);
/// It is absurd beyond these. Athens closed for 38 days in 2015.
const ABSURD_GAP: (f64, f64) = (6.0, 90.0);
/// Rows this many times closer together, or further apart, than the model's have another frequency.
const OTHER_FREQUENCY: f64 = 3.0;
const CALENDAR_PER_TRADING_DAY: f64 = 365.25 / 252.0;
const SECONDS_PER_DAY: f64 = 86_400.0;
const WEEKLY: Spacing = Spacing(5.0);
const MONTHLY: Spacing = Spacing(21.0);

/// What [`Filter::extend_checked`] does with rows that cannot be the model's next returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubts {
    /// Refuses them, and leaves the filter as it was.
    #[default]
    Refuse,
    /// Takes them, with a warning.
    Warn,
}

/// What [`Filter::extend_checked`] took in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The number of new dates.
    pub observations: usize,
    /// What looks wrong in them.
    pub warnings: Vec<String>,
}

impl Filter {
    /// Like [`extend`](Self::extend), but judges each new row against the model's forecast and calendar.
    ///
    /// Prices in place of returns, returns in another unit and dates far ahead are absurd. A crash, or a gap of some
    /// weeks, only brings a warning. So does each revision of a date that the filter has seen, whether it is taken or not.
    ///
    /// ```
    /// use comove::{Doubts, Returns};
    ///
    /// let mut filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// assert!(filter.extend_checked(&Returns::from_rows(&[[500.0; 6]])?, Doubts::Refuse).is_err());
    /// assert_eq!(filter.extend_checked(&Returns::from_rows(&[[-8.0; 6]])?, Doubts::Refuse)?.warnings.len(), 1);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn extend_checked(&mut self, returns: &Returns, doubts: Doubts) -> Result<Update> {
        let returns = &self.matched(returns)?;
        let mut filter = self.clone();
        let revisions = filter.revise(returns, doubts == Doubts::Warn)?;
        let mut update = filter.take_new_rows(returns, doubts)?;
        update.warnings.splice(..0, revisions);
        *self = filter;
        Ok(update)
    }

    /// The same for a table of its series, without a look at the rows that it has seen.
    pub(crate) fn take_new_rows(&mut self, returns: &Returns, doubts: Doubts) -> Result<Update> {
        let mut screen = Screen::new(self, returns);
        let mut warnings = Vec::from_iter(screen.frequency());
        let observations = self.walk_with(returns, true, &mut |t, filter, x| {
            for Finding { absurd, series, problem } in screen.judge(t, filter, x) {
                let way_out = match (absurd, doubts) {
                    (true, Doubts::Refuse) => "Correct the file, or insist with ‹force›.",
                    _ => "Check the data.",
                };
                let error = Error::data(format!("{problem} {way_out}"));
                let error = match returns.dates() {
                    Some(dates) => error.on_date(Some(dates[t])),
                    None => error.at_row(t + 1),
                };
                let error = series.into_iter().fold(error, |error, i| error.in_series(&filter.series()[i]));
                if absurd && doubts == Doubts::Refuse {
                    return Err(error);
                }
                warnings.push(error.to_string());
            }
            Ok(())
        })?;
        warnings.extend(self.warnings());
        Ok(Update { observations, warnings })
    }
}

struct Finding {
    absurd: bool,
    series: Option<usize>,
    problem: String,
}

struct Screen<'a> {
    returns: &'a Returns,
    /// Of the model's rows, if known.
    spacing: Option<Spacing>,
    /// The dates that the filter has not seen.
    new_dates: &'a [Date],
    /// Returns made from prices cannot be in another unit, and have a natural scale.
    from_prices: bool,
    /// The first new rows, in standard deviations as predicted before them all.
    opening: Vec<Vec<f64>>,
    first_volatilities: Vec<f64>,
    /// For each row, the series whose price is back after a gap.
    reopenings: Vec<Vec<Reopening>>,
}

/// The value with this share of the others below it, rounded down.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|x| !x.is_nan()).collect();
    let place = (share * values.len().checked_sub(1)? as f64) as usize;
    Some(*values.select_nth_unstable_by(place, f64::total_cmp).1)
}

impl<'a> Screen<'a> {
    fn new(filter: &Filter, returns: &'a Returns) -> Self {
        let sampled =
            filter.cursor.style.sampling.map(|period| if period == Sampling::Weekly { WEEKLY } else { MONTHLY });
        let dates = returns.dates().unwrap_or_default();
        Self {
            returns,
            spacing: filter.spacing.or(sampled),
            new_dates: &dates[dates.partition_point(|&date| Some(date) <= filter.last_date())..],
            from_prices: [filter.unit(), returns.unit()] == [Unit::LogPercent; 2],
            opening: Vec::new(),
            first_volatilities: Vec::new(),
            reopenings: Reopening::by_row(returns.reopenings(), returns.observations()),
        }
    }

    fn judge(&mut self, t: usize, filter: &Filter, x: &[f64]) -> impl Iterator<Item = Finding> + use<> {
        let mut volatilities: Vec<f64> = filter.state.rough_variances().into_iter().map(f64::sqrt).collect();
        let is_back = |i: usize| self.reopenings[t].iter().any(|back| back.series == i);
        let has_no_scale = |&i: &usize| !is_back(i) || filter.state.presence.is_newcomer(i);
        filter.state.presence.inactive().into_iter().filter(has_no_scale).for_each(|i| volatilities[i] = f64::NAN);
        let moves = filter.state.with_jumps(x, &self.reopenings[t]);
        let findings = [self.gap(t, filter), self.size(filter, &moves, &volatilities), self.unit(t, x, volatilities)];
        findings.into_iter().flatten()
    }

    fn new_spacing(&self) -> Option<Spacing> {
        (self.new_dates.len() > LASTING).then(|| Spacing::of(Some(self.new_dates)))
    }

    fn frequency(&self) -> Option<String> {
        // A part of a day does not show how many rows the whole has, so all rows within a day count as daily.
        let [model, new] = [self.spacing?, self.new_spacing()?].map(|spacing| spacing.0.max(1.0));
        (model.max(new) >= OTHER_FREQUENCY * model.min(new)).then(|| {
            format!("the trading days per row are {new} in the new rows, and {model} in the model. Sample them alike.")
        })
    }

    /// The time since the last row.
    fn gap(&self, t: usize, filter: &Filter) -> Option<Finding> {
        let date = self.returns.dates()?[t];
        let last = filter.last_date()?;
        let days = date.0.duration_since(last.0).as_secs_f64() / SECONDS_PER_DAY;
        // Where nothing tells the spacing, a month must pass as one step.
        let step = CALENDAR_PER_TRADING_DAY * self.spacing.or_else(|| self.new_spacing()).unwrap_or(MONTHLY).0;
        let exceeds = |(steps, least): (f64, f64)| days > least.max(steps * step);
        exceeds(DOUBTFUL_GAP).then(|| Finding {
            absurd: exceeds(ABSURD_GAP),
            series: None,
            problem: format!(
                "this row comes {days:.0} days after the last, {last}, and counts as a single step. Rows may be missing, \
                 or its date mistyped."
            ),
        })
    }

    /// The size of one row.
    fn size(&self, filter: &Filter, x: &[f64], volatilities: &[f64]) -> Option<Finding> {
        let sizes: Vec<f64> = (0..x.len()).map(|i| ((x[i] - filter.mean.of(i)) / volatilities[i]).abs()).collect();
        let present = || (0..x.len()).filter(|&i| !sizes[i].is_nan());
        let worst = present().max_by(|&i, &j| sizes[i].total_cmp(&sizes[j])).filter(|&i| sizes[i] > LARGE)?;
        let median = |value: &dyn Fn(usize) -> f64| quantile(present().map(value), 0.5).unwrap_or(0.0);
        let mut whole_row = present().count() > 1 && median(&|i| sizes[i]) > ABSURD_ROW;
        let one_move = if self.from_prices {
            whole_row &= median(&|i| x[i].abs()) > ABSURD_MARKET_RATIO;
            present().any(|i| sizes[i] > ABSURD_ROW && x[i].abs() > ABSURD_PRICE_RATIO)
        } else {
            // Beside its neighbours, the end of a peg is no more than a large move.
            x[worst].abs() > ABSURD_MOVE * volatilities[worst].max(median(&|i| volatilities[i]))
        };
        let absurd = whole_row || one_move;
        let cause = match (absurd, self.from_prices) {
            (false, _) => "",
            (true, true) => " The prices may be mistyped, or in another unit.",
            (true, false) => " These may be prices, or returns in another unit.",
        };
        let value = crate::text::number(x[worst], 4);
        let size = sizes[worst];
        let problem = format!("the return {value} is {size:.0} times the predicted standard deviation.{cause}");
        Some(Finding { absurd, series: Some(worst), problem })
    }

    /// The opening rows together, judged once the last of them has come.
    fn unit(&mut self, t: usize, x: &[f64], volatilities: Vec<f64>) -> Option<Finding> {
        if self.from_prices || self.opening.len() == OPENING_ROWS {
            return None;
        }
        if self.opening.is_empty() {
            self.first_volatilities = volatilities;
        }
        self.opening.push(x.iter().zip(&self.first_volatilities).map(|(x, volatility)| x / volatility).collect());
        if self.opening.len() < OPENING_ROWS && t + 1 < self.returns.observations() {
            return None;
        }
        // Zeros are holidays in any unit.
        let sizes = || self.opening.iter().flatten().map(|z| z.abs()).filter(|&size| size > 0.0);
        let lasting = self.opening.len() >= LASTING;
        let count = sizes().count();
        let median = quantile(sizes(), 0.5)?;
        let (absurd, look) = if lasting && median > 1.0 && 2 * self.steady_series() > x.len() {
            (true, "are positive and hardly change, like prices".to_owned())
        } else if lasting && median > ABSURD_MEDIAN {
            (true, format!("are typically {median:.0} times the predicted standard deviation, as if in another unit"))
        } else if count >= TINY_COUNTS[0] && quantile(sizes(), 0.9)? < TINY {
            let share = median.recip();
            (
                count >= TINY_COUNTS[1],
                format!("are typically 1/{share:.0} of the predicted standard deviation, as if in another unit"),
            )
        } else {
            return None;
        };
        Some(Finding { absurd, series: None, problem: format!("the new returns up to here {look}.") })
    }

    fn steady_series(&self) -> usize {
        let is_steady = |&i: &usize| {
            let column = || self.opening.iter().take(LASTING).map(|row| row[i]);
            let lowest = column().fold(f64::INFINITY, f64::min);
            lowest > 0.0 && column().all(|x| x <= (1.0 + STEADY) * lowest)
        };
        (0..self.first_volatilities.len()).filter(is_steady).count()
    }
}
