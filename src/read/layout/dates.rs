//! The columns that date the rows.

use super::outline::Outline;
use crate::read::cells::vocabulary::DatePart;
use crate::read::cells::{Cell, DateFormat, Kind, Role, Stamp, cell, heading, vocabulary};
use crate::read::quoted;
use crate::{Error, Result, data::DateOrder};

#[derive(Clone, Copy)]
pub(crate) struct DateColumn {
    pub position: usize,
    pub form: DateFormat,
    /// A separate column with the time of day.
    pub time: Option<usize>,
    /// Separate columns with the month or quarter and the day, when this one has the year.
    pub parts: [Option<usize>; 2],
    is_quarterly: bool,
}

/// The number of a month or quarter, written as `7`, `Jul`, `M07` or `Q3`.
fn place_in_year(cell: Cell) -> Option<i16> {
    let cell = cell.label();
    cell.trim_start_matches(['M', 'Q']).parse().ok().or_else(|| vocabulary::month(&cell.to_lowercase()))
}

/// The column with this part of the date: one that is headed so, or else one beside the years that counts through them.
fn part_column(outline: &Outline, years: usize, part: DatePart) -> Option<usize> {
    let most = match part {
        DatePart::Quarter => 4,
        DatePart::Month => 12,
        _ => 31,
    };
    let places = |k: usize| {
        let place = |cell| place_in_year(cell).filter(|place| (1..=most).contains(place));
        outline.column(k).map(place).collect::<Option<Vec<i16>>>().filter(|places| !places.is_empty())
    };
    let is_headed = |&k: &usize| vocabulary::date_part(outline.label(k)) == Some(part) && places(k).is_some();
    let counts = |&k: &usize| {
        let steps_by = |places: &[i16], step: i16| places.windows(2).all(|p| (p[1] - p[0] - step) % most == 0);
        places(k).is_some_and(|places| places.len() > most as usize && (steps_by(&places, 1) || steps_by(&places, -1)))
    };
    (0..outline.kinds.len()).find(is_headed).or_else(|| [years + 1, years.saturating_sub(1)].into_iter().find(counts))
}

/// Whether a column beside a full date only repeats a part of it.
pub(crate) fn is_date_part(outline: &Outline, j: usize) -> bool {
    let part = vocabulary::date_part(outline.label(j)).filter(|&part| part != DatePart::Clock);
    let follows_year = || (0..j).any(|k| vocabulary::role(outline.label(k)) == Some(Role::Date) && outline.is_whole(k));
    part.is_some_and(|part| part_column(outline, j, part) == Some(j)) && follows_year()
}

/// Whether a column of whole numbers only says where in the calendar each row is, as the number of its week does.
pub(crate) fn follows_calendar(outline: &Outline, j: usize, date: &DateColumn) -> bool {
    /// Fewer rows than this could agree with the calendar by chance.
    const FEWEST_ROWS: usize = 10;
    const LONGEST_YEAR: u64 = 366;
    if vocabulary::counts_periods(outline.label(j))
        && outline.column(j).all(|c| c.whole().is_some_and(|k| k <= LONGEST_YEAR))
    {
        return true;
    }
    let follows = |order: DateOrder| {
        let pair =
            |row: &Vec<Cell>| Some((date.read(row)?.day(Some(order))?, i64::try_from(cell(row, j).whole()?).ok()?));
        let pairs: Vec<(jiff::civil::Date, i64)> = outline.rows.iter().filter_map(pair).collect();
        let varies = pairs.iter().any(|pair| pair.1 != pairs[0].1);
        // Counts start at 0 or 1 and weeks on different days, and the conventions disagree around the new year.
        let agrees = |part: usize, shift: i64| {
            let misses = pairs.iter().filter(|&&(day, count)| calendar_parts(day)[part] + shift != count).count();
            5 * misses <= pairs.len()
        };
        // A Unix time is in UTC, which may be on the day before or after.
        let is_same_day = |&(day, count): &(jiff::civil::Date, i64)| {
            let other =
                [DateFormat::Epoch, DateFormat::Serial].iter().find_map(|form| form.of_number(count as f64)?.day(None));
            other.is_some_and(|other| other.duration_since(day).as_hours().abs() <= 24)
        };
        pairs.len() >= FEWEST_ROWS
            && (agrees(0, 0)
                || pairs.iter().all(is_same_day)
                || (varies && (1..CALENDAR_PARTS).any(|k| (-1..=1).any(|shift| agrees(k, shift)))))
    };
    follows(DateOrder::DayFirst) || follows(DateOrder::MonthFirst)
}

const CALENDAR_PARTS: usize = 10;

/// The year first, and then the other numbers that tables derive from a date.
fn calendar_parts(day: jiff::civil::Date) -> [i64; CALENDAR_PARTS] {
    let year = i64::from(day.year());
    let month = i64::from(day.month());
    let week = i64::from(day.iso_week_date().week());
    let of_month = i64::from(day.day());
    let weekday = day.weekday().to_monday_one_offset().into();
    let stamps = [100 * year + month, 100 * year + week, 10_000 * year + 100 * month + of_month];
    [year, (month + 2) / 3, month, week, day.day_of_year().into(), of_month, weekday, stamps[0], stamps[1], stamps[2]]
}

impl DateColumn {
    #[inline]
    pub fn read(&self, cells: &[Cell]) -> Option<Stamp> {
        let mut stamp = cell(cells, self.position).stamp(self.form)?;
        if let [Some(month), day] = self.parts {
            let day = day.map_or(Some(1), |j| cell(cells, j).label().parse().ok())?;
            let place = place_in_year(cell(cells, month))?;
            stamp = stamp.on(if self.is_quarterly { place.checked_mul(3)?.checked_sub(2)? } else { place }, day)?;
        }
        match self.time.map(|j| cell(cells, j)) {
            None => Some(stamp),
            Some(Cell::Time(time)) => Some(stamp.at_time(time)),
            Some(Cell::Text(time)) if time.contains(':') => stamp.at(time),
            Some(digits) => {
                let digits = digits.label();
                stamp.at(&format!("{}:{}:{}", digits.get(..2)?, digits.get(2..4)?, digits.get(4..)?))
            }
        }
    }

    /// The columns that make up the date.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        [Some(self.position), self.time, self.parts[0], self.parts[1]].into_iter().flatten()
    }
}

pub(crate) fn date_columns(outline: &Outline, roles: &[Option<Role>]) -> Result<Vec<DateColumn>> {
    let first_filled = outline.kinds.iter().position(|&kind| kind != Kind::Missing);
    let is_named = |j: usize| outline.headers.iter().any(|row| vocabulary::role(heading(row, j)) == Some(Role::Date));
    // `Date`, `Date_AAPL` or nothing. Among the parts of a quote, `Ex-dividend date` is not such a title.
    let is_quote = roles.iter().flatten().any(|role| role.is_quote());
    let is_titled = |j: usize| {
        is_named(j) || outline.label(j).is_empty() || (!is_quote && outline.label(j).to_lowercase().contains("dat"))
    };
    let named_dates = roles.iter().filter(|&&role| role == Some(Role::Date)).count();
    let mut dates: Vec<DateColumn> = Vec::new();
    for j in 0..roles.len() {
        let Some(form) = date_form(outline, j, is_named(j), Some(j) == first_filled) else { continue };
        let has_times = |&k: &usize| match outline.kinds.get(k) {
            Some(Kind::Text) => outline.column(k).all(Cell::is_time),
            Some(Kind::Number) => {
                vocabulary::key(outline.label(k)) == "time" && outline.column(k).all(|cell| cell.label().len() == 6)
            }
            _ => false,
        };
        let part = |part| (form == DateFormat::Year).then(|| part_column(outline, j, part)).flatten();
        let month = part(DatePart::Month);
        let quarter = part(DatePart::Quarter);
        let parts = [month.or(quarter), part(DatePart::Day)];
        let is_quarterly = month.is_none() && quarter.is_some();
        let column = DateColumn { position: j, form, time: Some(j + 1).filter(has_times), parts, is_quarterly };
        if dates.last().is_some_and(|last| last.time == Some(j)) {
            continue;
        }
        let same_cells = |other: &DateColumn| outline.column(other.position).eq(outline.column(j));
        match dates.last_mut() {
            // A year beside a fuller date, or beside a week, does not date the rows.
            _ if form == DateFormat::Year
                && (outline.kinds.contains(&Kind::Date) || (parts[0].is_none() && named_dates > 1)) => {}
            None => dates.push(column),
            Some(last) if last.form != DateFormat::Text && last.position + 1 == j && form == DateFormat::Text => {
                *last = column
            }
            // Other dates, such as those of dividends, do not date the columns after them.
            Some(last) if last.position + 1 < j && (is_titled(j) || same_cells(last)) => dates.push(column),
            Some(_) => {}
        }
    }
    match (0..roles.len()).find(|&j| dates.is_empty() && roles[j] == Some(Role::Date) && outline.kinds[j] == Kind::Text)
    {
        Some(j) => Err(Error::data(format!(
            "{} in the column {} is not a date in a known form. Write dates as 2020-04-20.",
            quoted(outline.column(j).next().unwrap_or(Cell::EMPTY)),
            quoted(outline.label(j))
        ))),
        None => Ok(dates),
    }
}

/// How a column writes dates, if it holds them. Bare numbers need a header or a place that says so.
fn date_form(outline: &Outline, j: usize, is_named_date: bool, is_first: bool) -> Option<DateFormat> {
    if outline.kinds[j] != Kind::Number {
        return (outline.kinds[j] == Kind::Date).then_some(DateFormat::Text);
    }
    if !is_named_date && !is_first {
        return None;
    }
    let count = outline.column(j).count();
    let fits = |form: &DateFormat| 2 * outline.column(j).filter(|cell| cell.stamp(*form).is_some()).count() > count;
    let form = DateFormat::NUMERIC.into_iter().find(fits)?;
    if is_named_date {
        return Some(form);
    }
    let numbers: Vec<u64> = outline.column(j).map(Cell::whole).collect::<Option<_>>()?;
    let is_sorted = numbers.is_sorted() || numbers.iter().rev().is_sorted();
    let is_unnamed = outline.label(j).is_empty() && !(outline.headers.is_empty() && count < 5);
    let has_parts = || [DatePart::Month, DatePart::Quarter].iter().any(|&part| part_column(outline, j, part).is_some());
    let is_likely = form == DateFormat::Compact
        || (form == DateFormat::Year && has_parts())
        || (is_unnamed && form != DateFormat::Year);
    (is_sorted && is_likely && outline.kinds.len() > 1).then_some(form)
}
