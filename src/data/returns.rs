use std::{collections::BTreeMap, ops::Range, sync::Arc};

use faer::{Mat, MatRef};

use super::{Cursor, Date, LastPrice, Unit, check_names, index_of};
use crate::{Error, Result};

/// A table of returns, with one row per date (oldest first) and one named column per series.
///
/// Every value is finite, or NaN for a gap. Gaps come only from [`with_gaps`](Self::with_gaps), or from a reader that
/// keeps them.
///
/// Cloning is cheap: the numbers are shared.
///
/// ```
/// use comove::Returns;
///
/// let returns = Returns::from_rows(&[[0.4, -0.1], [0.2, 0.3], [-0.5, 0.0]])?.with_names(["DAX", "FTSE"])?;
/// assert_eq!(returns.observations(), 3);
/// assert_eq!(returns.column(1), [-0.1, 0.3, 0.0]);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Returns {
    /// One series after another.
    pub(super) values: Arc<Vec<f64>>,
    pub(super) dates: Option<Arc<[Date]>>,
    pub(super) cursor: Cursor,
    pub(super) reopenings: Arc<[Reopening]>,
    /// The values of the regressors that the cursor names.
    pub(super) regressors: Arc<BTreeMap<String, Vec<f64>>>,
    /// The same rows as each was known on its own date, if later rows have changed how it is read. It has no regressors.
    pub(super) first_version: Option<Arc<Returns>>,
    /// All rows of the input, if a reader left out those that a model has seen. It has no regressors.
    pub(super) with_seen_rows: Option<Arc<Returns>>,
}

/// A row on which a series has a price but no return, as it had no price on the row before.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Reopening {
    pub row: usize,
    pub series: usize,
    /// The whole change across the gap, or `None` for the first price of the series.
    pub change: Option<f64>,
}

impl Reopening {
    /// Those of each of the rows.
    pub fn by_row(reopenings: &[Self], rows: usize) -> Vec<Vec<Self>> {
        let mut by_row = vec![Vec::new(); rows];
        reopenings.iter().for_each(|&reopening| by_row[reopening.row].push(reopening));
        by_row
    }
}

impl Returns {
    /// From a matrix with one row per date. The series are named `s1`, `s2` and so on.
    ///
    /// ```
    /// let values = comove::faer::mat![[0.5, -0.2], [-1.0, 0.3], [0.1, 0.0]];
    /// assert_eq!(comove::Returns::from_matrix(values.as_ref())?.observations(), 3);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn from_matrix(values: MatRef<'_, f64>) -> Result<Self> {
        Self::with_gaps(values)?.complete()
    }

    /// From a matrix with one row per date, in which NaN marks a date on which a series has no return.
    ///
    /// ```
    /// let returns = comove::Returns::with_gaps(comove::faer::mat![[0.4, f64::NAN], [0.2, 0.3]].as_ref())?;
    /// assert!(returns.has_gaps());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn with_gaps(values: MatRef<'_, f64>) -> Result<Self> {
        Self::from_fn(values.nrows(), values.ncols(), |t, i| values[(t, i)])
    }

    /// From one slice per date.
    ///
    /// ```
    /// assert_eq!(comove::Returns::from_rows(&[[0.5, -0.2], [-1.0, 0.3]])?.column(0), [0.5, -1.0]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn from_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let n = common_length(rows, "row")?;
        Self::from_fn(rows.len(), n, |t, i| rows[t].as_ref()[i])?.complete()
    }

    /// From one slice per series.
    ///
    /// ```
    /// assert_eq!(comove::Returns::from_columns(&[[0.5, -1.0], [-0.2, 0.3]])?.column(0), [0.5, -1.0]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn from_columns(columns: &[impl AsRef<[f64]>]) -> Result<Self> {
        let dates = common_length(columns, "column")?;
        Self::from_fn(dates, columns.len(), |t, i| columns[i].as_ref()[t])?.complete()
    }

    fn from_fn(dates: usize, series: usize, value: impl Fn(usize, usize) -> f64) -> Result<Self> {
        let mut values = Vec::with_capacity(dates * series);
        (0..series).for_each(|i| values.extend((0..dates).map(|t| value(t, i))));
        Self::checked(values, None, Cursor::new((1..=series).map(|i| format!("s{i}")).collect()))
    }

    /// From the values of the cursor's series, one series after another. It has no regressors.
    pub(crate) fn checked(values: Vec<f64>, dates: Option<Arc<[Date]>>, cursor: Cursor) -> Result<Self> {
        check_names(&cursor.series)?;
        let values = Arc::new(values);
        let cursor = Cursor { regressors: Default::default(), ..cursor };
        let returns = Self {
            values,
            dates,
            cursor,
            reopenings: Arc::default(),
            regressors: Arc::default(),
            first_version: None,
            with_seen_rows: None,
        };
        returns.refuse(f64::is_infinite, "Correct it, or drop that date from every series.")?;
        Ok(returns)
    }

    pub(crate) fn with_reopenings(self, reopenings: impl IntoIterator<Item = Reopening>) -> Self {
        Self { reopenings: reopenings.into_iter().collect(), ..self }
    }

    #[cfg(feature = "files")]
    pub(crate) fn out_of(self, all_rows: Option<Self>) -> Self {
        Self { with_seen_rows: all_rows.map(Arc::new), ..self }
    }

    /// The table as it was given, with any rows that a resumed reader left out.
    pub(crate) fn with_seen_rows(&self) -> &Self {
        self.with_seen_rows.as_deref().unwrap_or(self)
    }

    pub(crate) fn reopenings(&self) -> &[Reopening] {
        &self.reopenings
    }

    /// What a holder of each series earned on each date: the return, 0 inside a gap, and the whole change across a gap
    /// on the date on which the price comes back.
    pub(crate) fn realised(&self) -> Mat<f64> {
        let returns = self.matrix();
        let known = |t, i| Some(returns[(t, i)]).filter(|r: &f64| !r.is_nan()).unwrap_or(0.0);
        let mut earned = Mat::from_fn(returns.nrows(), returns.ncols(), known);
        for reopening in self.reopenings.iter() {
            earned[(reopening.row, reopening.series)] = reopening.change.unwrap_or(0.0);
        }
        earned
    }

    fn complete(self) -> Result<Self> {
        self.refuse(f64::is_nan, "Drop that date from every series, or use Returns::with_gaps.")?;
        Ok(self)
    }

    /// Whether any value is such. It has no branch per value, and is all that a sound table needs.
    fn has(&self, is_such: impl Fn(f64) -> bool) -> bool {
        self.values.iter().fold(false, |any, &x| any | is_such(x))
    }

    fn refuse(&self, is_bad: impl Fn(f64) -> bool + Copy, way_out: &str) -> Result<()> {
        let Some(e) = self.has(is_bad).then(|| self.values.iter().position(|&x| is_bad(x))).flatten() else {
            return Ok(());
        };
        let error = Error::data(format!("{} is not a finite return. {way_out}", self.values[e]));
        let t = e % self.observations();
        let name = &self.series()[e / self.observations()];
        Err(error.at_row(t + 1).on_date(self.dates().map(|dates| dates[t])).in_series(name))
    }

    /// Whether some series has no return on some date.
    pub fn has_gaps(&self) -> bool {
        self.has(f64::is_nan)
    }

    /// Names the series.
    ///
    /// ```
    /// let named = comove::Returns::from_rows(&[[0.5, -0.2]])?.with_names(["DAX", "CAC"])?;
    /// assert_eq!(named.series(), ["DAX", "CAC"]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn with_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Result<Self> {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        if names.len() != self.dimension() {
            return Err(Error::Argument(format!("{} names were given for {} series.", names.len(), self.dimension())));
        }
        check_names(&names)?;
        self.cursor.series = names;
        Ok(self)
    }

    /// Dates the rows. The dates must rise.
    ///
    /// ```
    /// let dated = comove::Returns::from_rows(&[[0.5], [-0.2]])?.with_dates(["2024-01-02".parse()?, "2024-01-03".parse()?])?;
    /// assert!(dated.dates().is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn with_dates(mut self, dates: impl IntoIterator<Item = Date>) -> Result<Self> {
        let dates: Arc<[Date]> = dates.into_iter().collect();
        if dates.len() != self.observations() {
            return Err(Error::Argument(format!("{} dates were given for {} rows.", dates.len(), self.observations())));
        }
        if let Some(t) = dates.windows(2).position(|pair| pair[0] >= pair[1]) {
            let error = Error::data(format!("this date is not after {}. Sort the rows, oldest first.", dates[t]));
            return Err(error.at_row(t + 2).on_date(Some(dates[t + 1])));
        }
        self.cursor.set_date(dates.last().copied());
        self.dates = Some(dates);
        Ok(self)
    }

    /// The number of dates.
    pub fn observations(&self) -> usize {
        self.values.len() / self.dimension()
    }

    /// The number of series.
    pub fn dimension(&self) -> usize {
        self.cursor.series.len()
    }

    /// The names of the series.
    pub fn series(&self) -> &[String] {
        &self.cursor.series
    }

    /// The date of each row, if known.
    pub fn dates(&self) -> Option<&[Date]> {
        self.dates.as_deref()
    }

    /// How the returns were made.
    pub fn unit(&self) -> Unit {
        self.cursor.unit
    }

    /// All returns, one row per date.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.observations(), self.dimension())
    }

    /// The returns of one series.
    ///
    /// # Panics
    /// If `index` is not below [`dimension`](Self::dimension).
    pub fn column(&self, index: usize) -> &[f64] {
        assert!(index < self.dimension(), "there is no series {index} among {}", self.dimension());
        let dates = self.observations();
        &self.values[index * dates..][..dates]
    }

    /// The position of the series with this name.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert_eq!(returns.index_of("HUF")?, 1);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn index_of(&self, name: &str) -> Result<usize> {
        index_of(self.series(), name)
    }

    /// The named series, in the order given.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert_eq!(returns.select(&["SEK", "PLN"])?.series(), ["SEK", "PLN"]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self> {
        let picks = names.iter().map(|name| self.index_of(name.as_ref())).collect::<Result<Vec<_>>>()?;
        let values = picks.iter().map(|&i| self.column(i)).collect::<Vec<_>>().concat();
        let moved = |old: &Reopening| Some(Reopening { series: picks.iter().position(|&i| i == old.series)?, ..*old });
        let mut selected = Self::checked(values, self.dates.clone(), self.cursor.select(&picks))?;
        (selected.regressors, selected.cursor.regressors) = (self.regressors.clone(), self.cursor.regressors.clone());
        selected.first_version =
            self.first_version.as_ref().map(|first| first.select(names).map(Arc::new)).transpose()?;
        selected.with_seen_rows =
            self.with_seen_rows.as_ref().map(|all| all.select(names).map(Arc::new)).transpose()?;
        Ok(selected.with_reopenings(self.reopenings.iter().filter_map(moved)))
    }

    /// A range of rows.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert_eq!(returns.slice(100..350)?.observations(), 250);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn slice(&self, rows: Range<usize>) -> Result<Self> {
        if rows.start > rows.end || rows.end > self.observations() {
            return Err(Error::Argument(format!(
                "rows {rows:?} are not within the {} of this table.",
                self.observations()
            )));
        }
        let dates: Option<Arc<[Date]>> = self.dates().map(|dates| dates[rows.clone()].into());
        let cursor = if rows.end < self.observations() { self.cursor_before(rows.end) } else { self.cursor.clone() };
        let columns: Vec<&[f64]> = (0..self.dimension()).map(|i| &self.column(i)[rows.clone()]).collect();
        let within = self.reopenings.iter().filter(|reopening| rows.contains(&reopening.row));
        let reopenings = within.map(|old| Reopening { row: old.row - rows.start, ..*old }).collect();
        let regressors = self.regressors.iter().map(|(name, values)| (name.clone(), values[rows.clone()].into()));
        Ok(Self {
            values: Arc::new(columns.concat()),
            dates,
            cursor,
            reopenings,
            regressors: Arc::new(regressors.collect()),
            first_version: self
                .first_version
                .as_ref()
                .map(|first| first.slice(rows.clone()).map(Arc::new))
                .transpose()?,
            with_seen_rows: None,
        })
    }

    /// The cursor as it stood before a row, with the prices walked back to there.
    fn cursor_before(&self, row: usize) -> Cursor {
        let last_date = self.dates().and_then(|dates| dates[..row].last().copied());
        let mut cursor = Cursor { last_date, undated_since: None, unchanged_for: Vec::new(), ..self.cursor.clone() };
        let Some(mut prices) = self.cursor.prices() else { return cursor };
        let earned = self.realised();
        for (i, (price, standing)) in prices.iter_mut().enumerate().filter(|(_, last)| last.1 != LastPrice::Unseen) {
            *price = self.unit().moved(*price, -earned.col_as_slice(i)[row..].iter().sum::<f64>());
            let has_price = self.column(i)[row.saturating_sub(1)..=row].iter().any(|r| !r.is_nan());
            *standing = if has_price { LastPrice::Current } else { LastPrice::Stale };
        }
        for reopening in self.reopenings.iter() {
            if reopening.row + 1 == row {
                prices[reopening.series].1 = LastPrice::Current;
            } else if reopening.row >= row && reopening.change.is_none() {
                prices[reopening.series].1 = LastPrice::Unseen;
            }
        }
        cursor.set_prices(prices);
        cursor
    }

    /// Where the table ends, for carrying on from there.
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }
}

fn common_length(slices: &[impl AsRef<[f64]>], what: &str) -> Result<usize> {
    let length = slices.first().map_or(0, |s| s.as_ref().len());
    match slices.iter().position(|s| s.as_ref().len() != length) {
        Some(k) => Err(Error::data(format!(
            "{what} {} has {} values, and the first has {length}. Give them all the same length.",
            k + 1,
            slices[k].as_ref().len()
        ))),
        None => Ok(length),
    }
}
