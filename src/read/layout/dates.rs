//! The columns that date the rows.

use super::outline::Outline;
use crate::read::cells::{Form, Kind, Role, Stamp, vocabulary};
use crate::read::quoted;
use crate::read::records::cell;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) struct DateColumn {
    pub position: usize,
    pub form: Form,
    /// A separate column with the time of day.
    pub time: Option<usize>,
    /// Separate columns with the month and the day, when this one has the year.
    pub parts: [Option<usize>; 2],
}

impl DateColumn {
    #[inline]
    pub fn read(&self, cells: &[&str]) -> Option<Stamp> {
        let mut stamp = self.form.parse(cell(cells, self.position))?;
        if let [Some(month), day] = self.parts {
            let day = day.map_or(Some(1), |j| cell(cells, j).parse().ok())?;
            stamp = stamp.on(cell(cells, month).parse().ok()?, day)?;
        }
        match self.time.map(|j| cell(cells, j)) {
            None => Some(stamp),
            Some(time) if time.contains(':') => stamp.at(time),
            Some(digits) => stamp.at(&format!("{}:{}:{}", digits.get(..2)?, digits.get(2..4)?, digits.get(4..)?)),
        }
    }

    /// The columns that make up the date.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        [Some(self.position), self.time, self.parts[0], self.parts[1]].into_iter().flatten()
    }
}

pub(crate) fn date_columns(outline: &Outline, roles: &[Option<Role>]) -> Result<Vec<DateColumn>> {
    let first_filled = outline.kinds.iter().position(|&kind| kind != Kind::Missing);
    let is_named = |j: usize| outline.headers.iter().any(|row| vocabulary::role(cell(row, j)) == Some(Role::Date));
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
            Some(Kind::Text) => outline.column(k).all(Stamp::is_time),
            Some(Kind::Number) => {
                vocabulary::key(outline.label(k)) == "time" && outline.column(k).all(|cell| cell.len() == 6)
            }
            _ => false,
        };
        let headed = |word| {
            (0..roles.len()).find(|&k| outline.kinds[k] == Kind::Number && vocabulary::key(outline.label(k)) == word)
        };
        let parts = ["month", "day"].map(|word| (form == Form::Year).then(|| headed(word)).flatten());
        let column = DateColumn { position: j, form, time: Some(j + 1).filter(has_times), parts };
        if dates.last().is_some_and(|last| last.time == Some(j)) {
            continue;
        }
        let same_cells = |other: &DateColumn| outline.column(other.position).eq(outline.column(j));
        match dates.last_mut() {
            // A year beside a fuller date, or beside a week, does not date the rows.
            _ if form == Form::Year
                && (outline.kinds.contains(&Kind::Date) || (parts[0].is_none() && named_dates > 1)) => {}
            None => dates.push(column),
            Some(last) if last.form != Form::Text && last.position + 1 == j && form == Form::Text => *last = column,
            // Other dates, such as those of dividends, do not date the columns after them.
            Some(last) if last.position + 1 < j && (is_titled(j) || same_cells(last)) => dates.push(column),
            Some(_) => {}
        }
    }
    match (0..roles.len()).find(|&j| dates.is_empty() && roles[j] == Some(Role::Date) && outline.kinds[j] == Kind::Text)
    {
        Some(j) => Err(Error::data(format!(
            "{} in the column {} is not a date in a known form. Write dates as 2020-04-20.",
            quoted(outline.column(j).next().unwrap_or("")),
            quoted(outline.label(j))
        ))),
        None => Ok(dates),
    }
}

/// How a column writes dates, if it holds them. Bare numbers need a header or a place that says so.
fn date_form(outline: &Outline, j: usize, is_named_date: bool, is_first: bool) -> Option<Form> {
    if outline.kinds[j] != Kind::Number {
        return (outline.kinds[j] == Kind::Date).then_some(Form::Text);
    }
    if !is_named_date && !is_first {
        return None;
    }
    let count = outline.column(j).count();
    let fits = |form: &Form| 2 * outline.column(j).filter(|cell| form.parse(cell).is_some()).count() > count;
    let form = Form::NUMERIC.into_iter().find(fits)?;
    if is_named_date {
        return Some(form);
    }
    let numbers: Vec<u64> = outline.column(j).map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
    let is_sorted = numbers.is_sorted() || numbers.iter().rev().is_sorted();
    let is_unnamed = outline.label(j).is_empty() && !(outline.headers.is_empty() && count < 5);
    let is_likely = form == Form::Compact || (is_unnamed && form != Form::Year);
    (is_sorted && is_likely && outline.kinds.len() > 1).then_some(form)
}
