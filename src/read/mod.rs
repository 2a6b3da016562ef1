//! Reads price files as people have them.
//!
//! Bytes become text (`source`) and cells (`records`). The top of the text settles where the table is (`head`) and
//! what its columns are (`layout`, `names`). One pass then reads the numbers (`body`, `table`). The tables of all files are
//! put on one calendar (`panel`), judged (`judge`) and turned into returns (`convert`).

mod body;
mod convert;
mod head;
mod judge;
mod layout;
mod names;
mod number;
mod order;
mod panel;
mod plain;
mod records;
mod source;
mod stamp;
mod stream;
mod summary;
mod table;
mod words;

use std::{
    collections::BTreeSet,
    fmt::Display,
    io::{BufRead, BufReader},
    path::Path,
};

pub use stream::{Row, Stream};
pub use summary::Summary;

use crate::{
    Error, Result,
    data::{Cursor, Date, DateOrder, Decimal, Returns, Sampling, Unit, style::Style},
};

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
}

impl Input {
    fn allows(self, unit: Unit) -> bool {
        match self {
            Self::Auto => true,
            Self::Prices => unit == Unit::LogPercent,
            Self::Levels => unit == Unit::Difference,
            Self::Returns => matches!(unit, Unit::AsGiven | Unit::GrossLessOne),
        }
    }
}

/// Returns that were read from files, with an account of how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The returns.
    pub returns: Returns,
    /// What was read, and what was left out.
    pub summary: Summary,
    /// What looks wrong in the data.
    pub warnings: Vec<String>,
}

/// Reads CSV files and workbooks into [`Returns`].
///
/// It finds the table, the dates, the prices and their spelling by itself. Where a file can be read in two ways it
/// gives an error, which names the command-line flag that settles it. Each flag is a method here.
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
    columns: Option<Vec<String>>,
    field: Option<String>,
    input: Input,
    sheet: Option<String>,
    start: Option<Date>,
    end: Option<Date>,
    sampling: Option<Sampling>,
    fill_gaps: bool,
    date_order: Option<DateOrder>,
    decimal: Option<Decimal>,
    delimiter: Option<char>,
    encoding: Option<String>,
    cursor: Option<Cursor>,
}

impl Reader {
    /// The largest file, 2 GiB. A file is held in memory while it is read.
    const MAX_BYTES: u64 = 1 << 31;
    /// The most series. One covariance matrix of this size takes 800 MB.
    const MAX_SERIES: usize = 10_000;
    /// The most dates times series, which take 2 GB.
    const MAX_VALUES: usize = 250_000_000;
    /// The most columns of numbers in a file: ten parts of a quote for each series.
    const MAX_COLUMNS: usize = 10 * Self::MAX_SERIES;

    /// A reader that judges everything from the files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads only these series, in this order.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Takes this part of each quote, such as `Open`, in place of the adjusted close or the close.
    pub fn field(self, header: impl Into<String>) -> Self {
        Self { field: Some(header.into()), ..self }
    }

    /// Says what the numbers are.
    pub fn input(self, input: Input) -> Self {
        Self { input, ..self }
    }

    /// Reads the sheet with this name, or this number from 1.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// Leaves out the rows before this date.
    pub fn start(self, date: Date) -> Self {
        Self { start: Some(date), ..self }
    }

    /// Leaves out the rows after this date.
    pub fn end(self, date: Date) -> Self {
        Self { end: Some(date), ..self }
    }

    /// Takes one return per week or month. A last period that is not finished is left out.
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling: Some(sampling), ..self }
    }

    /// Takes a missing value as no change, in place of dropping its date from every series.
    pub fn fill_gaps(self) -> Self {
        Self { fill_gaps: true, ..self }
    }

    /// Says how to read dates such as 03/04/2021.
    pub fn date_order(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }

    /// Says what the decimal mark is.
    pub fn decimal(self, mark: Decimal) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// Says what parts the cells. A space stands for any run of spaces.
    pub fn delimiter(self, delimiter: char) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// Names the encoding of text without a byte-order mark, such as `windows-1250`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Carries on from where earlier returns ended, with their series, unit, sampling and last prices.
    ///
    /// Dates up to the cursor's are skipped, which may leave no rows. One new row is enough for a return.
    pub fn resume(self, cursor: &Cursor) -> Self {
        Self { cursor: Some(cursor.clone()), ..self }
    }

    /// Reads files and joins them on their dates. The path `-` is standard input.
    pub fn read(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Reading> {
        let paths: Vec<_> = paths.into_iter().collect();
        self.read_paths(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), false)
    }

    /// Reads the contents of one file. `name` is for messages, and names a series that has no name of its own.
    pub fn read_bytes(&self, name: &str, bytes: &[u8]) -> Result<Reading> {
        let mut log = self.log();
        let tables = table::load(name, bytes, self, &mut log);
        tables.and_then(|tables| self.convert(tables, Vec::new(), log)).map_err(|error| error.in_file(name))
    }

    /// Reads a file as a plain sample: its rows as they are, less those with a missing value.
    ///
    /// Nothing is differenced unless [`input`](Self::input) asks for it, and dates may repeat.
    pub fn read_sample(&self, path: impl AsRef<Path>) -> Result<Reading> {
        let input = if self.input == Input::Auto { Input::Returns } else { self.input };
        self.clone().input(input).read_paths(&[path.as_ref()], input == Input::Returns)
    }

    /// Opens a file, or `-` for standard input, to read it line by line. See [`stream_from`](Self::stream_from).
    pub fn stream(&self, path: impl AsRef<Path>, burn_in: usize) -> Result<Stream<'static>> {
        let (name, input, size) = source::open(path.as_ref())?;
        // A file's second row costs no wait, and shows whether the newest comes first.
        let burn_in = if size > 0 { burn_in.max(2) } else { burn_in };
        self.stream_from(&name, BufReader::new(input), burn_in)
    }

    /// Waits for `burn_in` rows, settles the layout, spelling and unit on them, and gives them and all later rows.
    ///
    /// What cannot be taken line by line is read whole first: a workbook, UTF-16, a long or unsorted table, weekly or
    /// monthly sampling, and a start that lies beyond the first rows.
    pub fn stream_from<'a>(&self, name: &str, input: impl BufRead + Send + 'a, burn_in: usize) -> Result<Stream<'a>> {
        Stream::open(self, name, Box::new(input), burn_in).map_err(|error| error.in_file(name))
    }

    fn read_paths(&self, paths: &[&Path], is_sample: bool) -> Result<Reading> {
        if paths.is_empty() {
            return Err(Error::Argument("no file was given.".into()));
        }
        // Fresh memory costs a tenth of the time of a large file, so one buffer holds each file and then the returns.
        let (mut tables, mut log, mut only_file, mut buffer) = (Vec::new(), self.log(), None, Vec::new());
        for path in paths {
            let (name, input, size) = source::open(path)?;
            let bytes = source::read_all(&name, input, size, &mut buffer)?;
            tables.extend(table::load(&name, bytes, self, &mut log).map_err(|error| error.in_file(&name))?);
            only_file = (paths.len() == 1).then_some(name);
        }
        if self.wanted().is_none() {
            names::tell_files_apart(&mut tables);
        }
        let needs_dates = self.start.is_some() || self.end.is_some() || self.sampling.is_some();
        if let ([table], true) = (&mut tables[..], is_sample && !needs_dates) {
            table.dates = None;
        }
        self.convert(tables, buffer, log).map_err(|error| only_file.into_iter().fold(error, Error::in_file))
    }

    fn convert(&self, tables: Vec<table::Table>, buffer: Vec<f64>, mut log: Log) -> Result<Reading> {
        convert::finish(convert::prepare(tables, self, &mut log)?, buffer, log)
    }

    /// The series to read, if not all.
    fn wanted(&self) -> Option<&[String]> {
        self.cursor.as_ref().map(|cursor| &cursor.series[..]).or(self.columns.as_deref())
    }

    fn remembered(&self) -> Style {
        let Some(cursor) = &self.cursor else { return Style::default() };
        let has_time = cursor.last_date.is_some_and(|date| date.0.time() != jiff::civil::Time::MIN);
        Style { intraday: cursor.style.intraday || has_time, ..cursor.style }
    }

    fn log(&self) -> Log {
        let style = self.remembered();
        Log { style: Style { date_order: self.date_order.or(style.date_order), ..style }, ..Log::default() }
    }
}

/// What comes to light while files are read.
#[derive(Default)]
struct Log {
    notes: Vec<String>,
    warnings: Vec<String>,
    style: Style,
    /// The headers of the columns that were taken from quotes.
    fields: BTreeSet<String>,
    /// Every series seen, wanted or not, to suggest one for a misspelt name.
    available: Vec<String>,
}

impl Log {
    fn note_once(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// A cell as a message may show it: short, and on one line.
fn quoted(cell: &str) -> String {
    const LONGEST: usize = 40;
    let text: String = cell.chars().take(LONGEST).collect();
    format!("`{}{}`", names::clean(&text), if text.len() < cell.len() { "..." } else { "" })
}

/// The first few items, and a count of the rest.
fn listed(items: impl IntoIterator<Item = impl Display>) -> String {
    const SHOWN: usize = 8;
    let mut items = items.into_iter();
    let shown = items.by_ref().take(SHOWN).map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
