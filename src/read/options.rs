//! What the user says about the files.

use std::collections::{BTreeSet, HashSet};

use super::bounds::Bound;
use crate::data::{Cursor, Date, DateOrder, Decimal, Gaps, RegressorNames, Sampling, Stamps, Unit};
use crate::{builder::setters, data::style::Style};

/// What the numbers in a file are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// Prices or returns, judged from their autocorrelation.
    #[default]
    Auto,
    /// Prices, which become 100 x log differences.
    Prices,
    /// Yields, spreads and the like, which become differences.
    Levels,
    /// Returns, which are taken as they are.
    Returns,
    /// Gross returns, such as 1.002, from which 1 is taken.
    Gross,
}

impl Input {
    pub(super) fn allows(self, unit: Unit) -> bool {
        match self {
            Self::Auto => true,
            Self::Prices => unit == Unit::LogPercent,
            Self::Levels => unit == Unit::Difference,
            Self::Returns => matches!(unit, Unit::AsGiven | Unit::GrossLessOne),
            Self::Gross => unit == Unit::GrossLessOne,
        }
    }
}

/// Reads CSV files, workbooks and Parquet, plain or in gzip or zip, into [`Returns`](crate::Returns).
///
/// It finds the table, the dates, the prices and their spelling by itself. Where a file can be read in two ways it
/// gives an error, which names the option that settles it. Each option is a method here.
///
/// ```
/// use comove::data::{Input, Reader};
///
/// let file = "Datum;DAX;FTSE\n14.01.2021;13.988,7;6.802,0\n15.01.2021;13.787,7;6.735,7\n";
/// let reading = Reader::new().input(Input::Prices).read_bytes("prices.csv", file.as_bytes())?;
/// assert_eq!(reading.returns.series(), ["DAX", "FTSE"]);
/// assert!((reading.returns.column(0)[0] + 1.447).abs() < 1e-3);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    pub(super) columns: Option<Vec<String>>,
    pub(super) excluded: Vec<String>,
    pub(super) regressors: RegressorNames,
    missing: Vec<String>,
    pub(super) stamps: Option<Stamps>,
    pub(super) field: Option<String>,
    pub(super) input: Input,
    pub(super) sheet: Option<String>,
    pub(super) start: Option<Bound>,
    pub(super) end: Option<Bound>,
    pub(super) sampling: Option<Sampling>,
    pub(super) gaps: Option<Gaps>,
    pub(super) admits: bool,
    pub(super) date_order: Option<DateOrder>,
    pub(super) decimal: Option<Decimal>,
    pub(super) delimiter: Option<char>,
    pub(super) encoding: Option<String>,
    pub(super) cursor: Option<Cursor>,
    /// The model that it resumes from compares the rows that it has seen, and says what was revised.
    pub(super) is_for_recording_model: bool,
    /// An empty row without a date still stands for one, as in an array.
    pub(super) keeps_undated_rows: bool,
}

impl Reader {
    /// The largest file, 2 GiB. A file is held in memory while it is read.
    pub(super) const MAX_BYTES: u64 = 1 << 31;
    /// The most series. One covariance matrix of this size takes 800 MB.
    pub(super) const MAX_SERIES: usize = 10_000;
    /// The most dates times series, which take 2 GB.
    pub(super) const MAX_VALUES: usize = 250_000_000;
    /// The most columns of numbers in a file: ten parts of a quote for each series.
    pub(super) const MAX_COLUMNS: usize = 10 * Self::MAX_SERIES;

    /// A reader that judges everything from the files.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Reads only these series, in this order.
        columns(names: impl IntoIterator<Item = impl Into<String>>) =>
            columns = Some(names.into_iter().map(Into::into).collect());
        /// Leaves out these series.
        exclude(names: impl IntoIterator<Item = impl Into<String>>) =>
            excluded = names.into_iter().map(Into::into).collect();
        /// Takes these columns as they are, as [regressors of the mean](crate::Returns::with_mean_regressor).
        mean_regressors(names: impl IntoIterator<Item = impl Into<String>>) =>
            regressors.mean = names.into_iter().map(Into::into).collect();
        /// Takes these columns as they are, as [regressors of the variance](crate::Returns::with_variance_regressor).
        variance_regressors(names: impl IntoIterator<Item = impl Into<String>>) =>
            regressors.variance = names.into_iter().map(Into::into).collect();
        /// Reads these numbers or words as missing, beside the usual marks such as `NA`.
        missing(marks: impl IntoIterator<Item = impl Into<String>>) =>
            missing = marks.into_iter().map(Into::into).collect();
        /// Says what the dates mark.
        stamps(stamps: Stamps) => stamps = Some(stamps);
        /// Takes this part of each quote, such as `Open`, in place of the adjusted close or the close.
        field(header: impl Into<String>) => field = Some(header.into());
        /// Says what the numbers are.
        input(input: Input) => input = input;
        /// Reads the sheet with this name, or this number from 1.
        sheet(sheet: impl Into<String>) => sheet = Some(sheet.into());
        /// Leaves out the rows before this date.
        start(date: Date) => start = Some(date.into());
        /// Leaves out the rows after this date.
        end(date: Date) => end = Some(date.into());
        /// Takes one return per day, week or month. A last week or month that is not finished is left out.
        sampling(sampling: Sampling) => sampling = Some(sampling);
        /// Says what to do where a series has no value. The default is that of a cursor, or else [`Gaps::Drop`].
        gaps(gaps: Gaps) => gaps = Some(gaps);
        /// The same as [`gaps`](Self::gaps) with [`Gaps::Fill`].
        fill_gaps() => gaps = Some(Gaps::Fill);
        /// Says how to read dates such as 03/04/2021.
        date_order(order: DateOrder) => date_order = Some(order);
        /// Says what the decimal mark is.
        decimal(mark: Decimal) => decimal = Some(mark);
        /// Says what parts the cells. A space stands for any run of spaces.
        delimiter(delimiter: char) => delimiter = Some(delimiter);
        /// Names the encoding of text without a byte-order mark, such as `windows-1250`.
        encoding(label: impl Into<String>) => encoding = Some(label.into());
        /// Carries on from where earlier returns ended, with their series, unit, sampling and last prices.
        ///
        /// Dates up to the cursor's are skipped, which may leave no rows. One new row is enough for a return. If
        /// the files have the cursor's last date, the next return starts from their price on it, which may be adjusted.
        resume(cursor: &Cursor) => cursor = Some(cursor.clone());
        /// After the series of the cursor, also reads those that it has not seen. Gaps are then kept by default.
        admit() => admits = true;
    }

    /// Like [`start`](Self::start) and [`end`](Self::end), for dates that may have been written with an offset.
    #[cfg(feature = "cli")]
    pub(crate) fn between(self, start: Option<Bound>, end: Option<Bound>) -> Self {
        Self { start, end, ..self }
    }

    /// The week or month to sample by. Daily sampling is done before the join, and a later file needs no word of it.
    pub(super) fn period(&self) -> Option<Sampling> {
        self.sampling.filter(|&sampling| sampling != Sampling::Daily)
    }

    pub(crate) fn for_recording_model(self, is_for_recording_model: bool) -> Self {
        Self { is_for_recording_model, ..self }
    }

    pub(super) fn covers(&self, date: Date, intraday: bool) -> bool {
        self.start.is_none_or(|start| start.is_start_of(date, intraday))
            && self.end.is_none_or(|end| end.is_end_of(date, intraday))
    }

    /// What the user has said is missing, now or when the saved model was made.
    pub(super) fn missing_marks(&self) -> Vec<String> {
        let saved = self.cursor.iter().flat_map(|cursor| &cursor.missing);
        let marks: BTreeSet<&str> = saved.chain(&self.missing).map(|mark| mark.trim()).collect();
        marks.into_iter().map(String::from).collect()
    }

    /// The same reader, for series whose names are not settled yet.
    pub(super) fn for_all_series(&self) -> Self {
        Self { columns: None, excluded: Vec::new(), admits: true, gaps: Some(self.gap_mode()), ..self.clone() }
    }

    /// Those of the saved model, or else those that are asked for.
    pub(super) fn regressor_names(&self) -> &RegressorNames {
        self.cursor.as_ref().map_or(&self.regressors, |cursor| &cursor.regressors)
    }

    /// A reader of the regressors alone, in a file whose spelling is known.
    pub(super) fn for_regressors(&self, style: Style) -> Self {
        Self {
            columns: Some(self.regressor_names().distinct().into_iter().map(String::from).collect()),
            missing: self.missing_marks(),
            date_order: self.date_order.or(style.date_order),
            decimal: self.decimal.or(style.decimal),
            excluded: Vec::new(),
            regressors: RegressorNames::default(),
            cursor: None,
            ..self.clone()
        }
    }

    /// Refuses regressors where nothing would use them.
    pub(crate) fn without_regressors(&self) -> crate::Result<&Self> {
        let problem = "a stream, a plain sample and `sv` take no regressors. Leave those columns out with ‹exclude›.";
        self.regressors.is_empty().then_some(self).ok_or_else(|| crate::Error::Argument(problem.into()))
    }

    /// Whether returns may be read in place of prices.
    pub(super) fn takes_returns(&self) -> bool {
        self.input.allows(Unit::AsGiven) && self.cursor.as_ref().is_none_or(|cursor| cursor.unit == Unit::AsGiven)
    }

    pub(super) fn gap_mode(&self) -> Gaps {
        self.gaps.unwrap_or_else(|| if self.admits { Gaps::Keep } else { self.remembered().gaps() })
    }

    /// A test of whether a series is to be read.
    pub(super) fn selection(&self) -> impl Fn(&str) -> bool {
        let lists = [self.saved_series(), self.columns.as_deref().filter(|_| self.admits || self.cursor.is_none())];
        let named: HashSet<&str> = lists.into_iter().flatten().flatten().map(String::as_str).collect();
        let takes_all = self.columns.is_none() && (self.admits || self.cursor.is_none());
        let mut left_out = self.regressor_names().distinct();
        left_out.extend(self.excluded.iter().map(String::as_str));
        move |name| (takes_all || named.contains(name)) && !left_out.contains(&name)
    }

    /// The series that are asked for by name.
    pub(super) fn wanted(&self) -> Option<&[String]> {
        self.saved_series().or(self.columns.as_deref())
    }

    pub(super) fn remembered(&self) -> Style {
        let Some(cursor) = &self.cursor else { return Style::default() };
        let has_time = cursor.last_date.is_some_and(|date| date.0.time() != jiff::civil::Time::MIN);
        Style { intraday: cursor.style.intraday || has_time, ..cursor.style }
    }

    /// The saved series of a later file.
    pub(super) fn saved_series(&self) -> Option<&[String]> {
        self.cursor.as_ref().map(|cursor| &cursor.series[..])
    }
}
