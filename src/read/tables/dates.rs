//! The dates of one file: whether they put the day or the month first, and whether they keep their times.

use jiff::civil;

use super::columns::Table;
use super::days::{self, Clock};
use crate::data::{Date, DateOrder, style::Style};
use crate::read::cells::stamp;
use crate::read::{Log, Reader};
use crate::{Error, Result};

/// Turns the stamps of one file into dates.
pub(crate) fn resolve(tables: &mut Vec<Table>, reader: &Reader, log: &mut Log) -> Result<()> {
    let order = decide_order(tables, reader.date_order, reader.remembered().date_order)?;
    log.style.date_order = order.or(log.style.date_order);
    let was_intraday = reader.remembered().intraday;
    if !was_intraday {
        *tables = std::mem::take(tables).into_iter().flat_map(days::split_by_market).collect();
    }
    let intraday = was_intraday || tables.iter().any(is_intraday);
    log.style.intraday |= intraday;
    for table in tables {
        let stamps = std::mem::take(&mut table.stamps);
        let mut style = Style { date_order: order, ..Style::default() };
        let dates = |style: Style| -> Result<Vec<Date>> {
            stamps
                .iter()
                .zip(&table.lines)
                .map(|(stamp, &line)| stamp.date(&style).map_err(|e| e.at_row(line)))
                .collect()
        };
        match if intraday { Clock::AsWritten } else { Clock::of(&stamps, order, reader) } {
            Clock::AsWritten => {}
            Clock::Doubtful(half_hour) => table.doubtful_time = Some(half_hour),
            Clock::Midnights(bits) => {
                style.midnights = Some(bits);
                log.style.midnights = log.style.midnights.map(|known| known | bits).or(Some(bits));
                log.note_once(format!(
                    "{}: a late time in UTC is a local midnight, and so starts the next day.",
                    table.file
                ));
            }
        }
        table.local_days = intraday.then(|| dates(style)).transpose()?;
        table.dates = Some(dates(Style { intraday, ..style })?);
    }
    Ok(())
}

/// Whether some days have several rows. One late quote on the last day does not count, unless the table is very short.
fn is_intraday(table: &Table) -> bool {
    stamp::is_intraday(&table.stamps) || stamp::later_quotes(&table.stamps) > 1
}

/// The order of day and month in one file, or `None` if its dates leave no choice.
///
/// `given` is the user's word. `remembered` breaks a tie.
fn decide_order(
    tables: &[Table],
    given: Option<DateOrder>,
    remembered: Option<DateOrder>,
) -> Result<Option<DateOrder>> {
    use DateOrder::{DayFirst, MonthFirst, YearFirst};
    let all = || tables.iter().flat_map(|table| table.stamps.iter().zip(&table.lines));
    let Some((example, &line)) = all().find(|(stamp, _)| stamp.open) else { return Ok(None) };
    if given.is_some() {
        return Ok(given);
    }
    let [a, b, c] = example.parts;
    if let Some((_, &other)) = all().find(|(stamp, _)| !stamp.open) {
        return Err(Error::data(format!(
            "this date is not written like the one in row {other}, as happens when a spreadsheet mistakes days for months. Check them, then use ‹date_order=dmy› or mdy."
        ))
        .at_row(line));
    }
    let days = |order| all().map(|(stamp, _)| stamp.day(Some(order))).collect::<Option<Vec<_>>>();
    let mut fits: Vec<_> = [DayFirst, MonthFirst].into_iter().filter_map(|o| Some((o, days(o)?))).collect();
    if let Some(year_first) = days(YearFirst) {
        let is_better = |(_, other): &(_, Vec<_>)| turns(&year_first) < turns(other);
        if fits.iter().all(is_better) || (remembered == Some(YearFirst) && turns(&year_first) == 0) {
            return Ok(Some(YearFirst));
        }
    }
    if fits.is_empty() {
        // Take the order that most rows fit, so that the error falls on the row that does not.
        let misfits = |order: &DateOrder| all().filter(|(stamp, _)| stamp.day(Some(*order)).is_none()).count();
        return Ok([DayFirst, MonthFirst].into_iter().min_by_key(misfits));
    }
    if fits.len() == 2 {
        fits.retain(|(_, days)| is_even(days));
    }
    match fits[..] {
        [(order, _)] => Ok(Some(order)),
        _ if matches!(remembered, Some(DayFirst | MonthFirst)) => Ok(remembered),
        // No country writes the month first with dots.
        _ if example.dotted => Ok(Some(DayFirst)),
        _ => Err(Error::data(format!(
            "dates such as {a:02}/{b:02}/{c:02} fit both day-first and month-first order. Use ‹date_order=dmy› or ‹date_order=mdy›."
        ))
        .at_row(line)),
    }
}

/// How many steps go against the main direction.
fn turns(days: &[civil::Date]) -> usize {
    let count = |order| days.windows(2).filter(|pair| pair[0].cmp(&pair[1]) == order).count();
    count(std::cmp::Ordering::Less).min(count(std::cmp::Ordering::Greater))
}

/// Whether more than a year of months, or the like, are evenly spaced. Twelve could be days or months.
fn is_even(days: &[civil::Date]) -> bool {
    let mut days = days.to_vec();
    days.sort_unstable();
    days.dedup();
    let gaps = || days.windows(2).map(|pair| pair[1].duration_since(pair[0]).as_hours());
    days.len() > 12 && gaps().max() <= gaps().min().map(|least| 3 * least)
}
