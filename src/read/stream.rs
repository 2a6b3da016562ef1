//! Returns one row at a time, as the lines of an input arrive.

use std::{
    fmt,
    io::{BufRead, BufReader, Read},
    ops::Range,
    path::Path,
};

use encoding_rs::Encoding;

use super::bounds::Bound;
use super::calendar::{self, Panel};
use super::cells::{Marks, cell, number, stamp};
use super::layout::{Layout, MAX_PREAMBLE};
use super::records::Records;
use super::returns::{self, Prepared, check_price};
use super::sources::archive::Format;
use super::sources::bytes::{self, Source};
use super::tables::{self, Parsed};
use super::{Log, Reader, Summary, files};
use crate::data::{Cursor, Date, Gaps, checks};
use crate::{Error, Result, message::texts};

/// A line is held whole, so its length bounds the memory used. This is ample for the most series allowed.
const MAX_LINE_BYTES: u64 = 1 << 24;

/// One date of a [`Stream`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// The date, if the input has dates.
    pub date: Option<Date>,
    /// One return per series.
    pub returns: Vec<f64>,
}

/// An iterator that gives each row of returns as soon as its line arrives, in constant memory.
///
/// A bad line gives an error that names it, and ends the stream.
///
/// ```
/// use comove::data::{Input, Reader};
///
/// let lines = "Date,WTI\n2020-04-17,18.5\n2020-04-20,-37\n2020-04-21,9\n";
/// let mut stream = Reader::new().input(Input::Levels).stream_from("oil", lines.as_bytes(), 1)?;
/// assert_eq!(stream.next().unwrap()?.returns, [-55.5]);
/// # Ok::<(), comove::Error>(())
/// ```
pub struct Stream<'a> {
    file: String,
    /// The rows that were read to settle the styles, and those of them still to give.
    first_rows: Panel,
    waiting: Range<usize>,
    /// `None` once there is nothing more to read.
    lines: Option<Lines<'a>>,
    cursor: Cursor,
    summary: Summary,
    warnings: Vec<String>,
    dropped: usize,
    /// The rows of filled gaps after which a series seems to have ended.
    long_run: usize,
}

/// One row as it was read, with NaN where a value is missing.
#[derive(Clone)]
struct Values {
    date: Option<Date>,
    values: Vec<f64>,
}

struct Lines<'a> {
    input: Box<dyn BufRead + Send + 'a>,
    reader: Reader,
    marks: Marks,
    encoding: &'static Encoding,
    layout: Layout,
    /// For each column read, the position of its series.
    places: Vec<Option<usize>>,
    /// The lowest value of each series so far, to tell codes for missing values from numbers.
    lowest: Vec<f64>,
    /// The last row, to recognise it if it comes again.
    last: Option<Values>,
    number: usize,
}

impl Reader {
    /// Opens a file, or `-` for standard input, to read it line by line. See [`stream_from`](Self::stream_from).
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.csv");
    /// # std::fs::write(&file, "A,B\n1,-1\n-2,0.5\n0.5,-0.3\n-1,2\n").unwrap();
    /// use comove::data::{Input, Reader};
    ///
    /// for row in Reader::new().input(Input::Returns).stream(&file, 3)? {
    ///     assert_eq!(row?.returns.len(), 2);
    /// }
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn stream(&self, path: impl AsRef<Path>, burn_in: usize) -> Result<Stream<'static>> {
        let Source { name, input, size } = Source::open(path.as_ref())?;
        // A file's second row costs no wait, and shows whether the newest comes first.
        let burn_in = if size > 0 { burn_in.max(2) } else { burn_in };
        self.stream_from(&name, BufReader::new(input), burn_in)
    }

    /// Waits for `burn_in` rows, settles the layout, spelling and unit on them, and gives them and all later rows.
    ///
    /// What cannot be taken line by line is read whole first: a workbook, Parquet, an archive, UTF-16, a long or unsorted table, weekly or
    /// monthly sampling, and a start that lies beyond the first rows.
    ///
    /// ```
    /// use comove::data::{Input, Reader};
    ///
    /// let feed = "A,B\n1,-1\n-2,0.5\n0.5,-0.3\n-1,2\n".as_bytes();
    /// assert_eq!(Reader::new().input(Input::Returns).stream_from("feed", feed, 3)?.count(), 4);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn stream_from<'a>(&self, name: &str, input: impl BufRead + Send + 'a, burn_in: usize) -> Result<Stream<'a>> {
        Stream::open(self.without_regressors()?, name, Box::new(input), burn_in).map_err(|error| error.in_file(name))
    }
}

/// Appends one line, and says whether there was one.
fn read_line(file: &str, input: &mut dyn BufRead, bytes: &mut Vec<u8>) -> Result<bool> {
    let length = input.take(MAX_LINE_BYTES).read_until(b'\n', bytes).map_err(|e| Error::io(file, e))?;
    if length as u64 == MAX_LINE_BYTES {
        return Err(Error::Limit(format!("{file} has a line beyond the limit of {} MiB.", MAX_LINE_BYTES >> 20)));
    }
    Ok(length > 0)
}

/// Reads lines into `bytes` until they hold `burn_in` rows. `None` if the input has ended, or must be read whole.
fn first_rows(
    reader: &Reader,
    file: &str,
    input: &mut dyn BufRead,
    bytes: &mut Vec<u8>,
    burn_in: usize,
) -> Result<Option<(Parsed, Log)>> {
    for count in 1.. {
        if !read_line(file, input, bytes)? || (count == 1 && (Format::of(bytes) != Format::Text || bytes.contains(&0)))
        {
            break;
        }
        bytes::check_size(file, bytes.len() as u64)?;
        if count < burn_in {
            continue;
        }
        let mut log = Log::new(reader);
        match tables::load_text(file, bytes, reader, &mut log) {
            Ok(parsed) if parsed.tables.iter().map(|table| table.lines.len()).sum::<usize>() >= burn_in => {
                return Ok(can_go_line_by_line(&parsed, reader, burn_in).then_some((parsed, log)));
            }
            // An error that names a row will not be mended by more rows, unlike one about a missing table.
            Err(error @ Error::Data { row: Some(_), .. }) => return Err(error),
            _ if count > burn_in.saturating_add(MAX_PREAMBLE) => break,
            _ => {}
        }
    }
    Ok(None)
}

fn can_go_line_by_line(Parsed { tables, layout, .. }: &Parsed, reader: &Reader, burn_in: usize) -> bool {
    let [table] = &tables[..] else { return false };
    let dates = table.dates.as_deref().unwrap_or_default();
    let is_sampled =
        reader.sampling.or(reader.remembered().sampling).is_some() || reader.remembered().joined_by.is_some();
    let started =
        |start: Bound| dates.iter().filter(|&&date| start.is_start_of(date, table.local_days.is_some())).count();
    let has_started = reader.start.is_none_or(|start| started(start) >= burn_in);
    layout.key.is_none() && dates.is_sorted() && !is_sampled && has_started
}

impl<'a> Stream<'a> {
    fn open(reader: &Reader, file: &str, mut input: Box<dyn BufRead + Send + 'a>, burn_in: usize) -> Result<Self> {
        if reader.gap_mode() == Gaps::Keep || reader.cursor.as_ref().is_some_and(|saved| !saved.standings.is_empty()) {
            return Err(Error::Argument("a stream cannot keep gaps. Use ‹gaps=drop› or ‹gaps=fill›.".into()));
        }
        let mut bytes = Vec::new();
        let (settled, tables, mut log) = match first_rows(reader, file, &mut input, &mut bytes, burn_in.max(1))? {
            Some((Parsed { tables, layout, encoding }, log)) => (Some((layout, encoding)), tables, log),
            None => {
                let mut buffer = Vec::new();
                let mut log = Log::new(reader);
                let all = bytes::read_all(file, &mut bytes.as_slice().chain(&mut input), 0, &mut buffer)?;
                (None, files::load(file, all, reader, &mut log)?, log)
            }
        };
        let Prepared { panel, cursor, .. } = returns::prepare(tables, reader, &mut log)?;
        let lines = settled.map(|(layout, encoding)| Lines {
            places: layout.blocks[0].picks.iter().map(|p| cursor.series.iter().position(|s| *s == p.name)).collect(),
            lowest: panel.series.iter().map(|series| number::lowest(&series.values)).collect(),
            last: panel.rows().checked_sub(1).map(|t| row_of(&panel, t)),
            input,
            reader: reader.clone(),
            marks: Marks::new(reader.missing_marks()),
            encoding,
            layout,
            number: bytes.split_inclusive(|&byte| byte == b'\n').count(),
        });
        Ok(Self {
            file: file.into(),
            summary: Summary::new(&cursor, None, &log),
            long_run: calendar::long_run(&panel, cursor.style),
            waiting: 0..panel.rows(),
            first_rows: panel,
            lines,
            cursor,
            warnings: texts(&log.warnings),
            dropped: log.dropped,
        })
    }

    /// The names of the series.
    pub fn series(&self) -> &[String] {
        &self.cursor.series
    }

    /// Whether the rows have dates.
    pub fn is_dated(&self) -> bool {
        self.first_rows.dates.is_some()
    }

    /// The state after the last row given. Save it to [`resume`](Reader::resume) later.
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    /// What the first rows settled.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// What has looked wrong so far. Later rows only add a series that has stopped.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of rows dropped so far because a series had no value.
    pub fn rows_dropped(&self) -> usize {
        self.dropped
    }

    /// Warns, once for each, of series that have just stood still for long.
    fn warn_of_ended_series(&mut self) {
        for (name, _) in
            self.cursor.series.iter().zip(&self.cursor.unchanged_for).filter(|(_, rows)| **rows == self.long_run)
        {
            let warning = format!(
                "{name} has stopped, and looks ever less risky as its gaps are filled. Leave it out with ‹exclude›."
            );
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    fn advance(&mut self) -> Result<Option<Row>> {
        for t in self.waiting.by_ref() {
            let row = step(&mut self.cursor, row_of(&self.first_rows, t));
            if let Some(row) = row.map_err(|(e, i)| self.first_rows.locate(e, t, i))? {
                return Ok(Some(row));
            }
        }
        let Some(lines) = &mut self.lines else { return Ok(None) };
        let mut bytes = Vec::new();
        while read_line(&self.file, &mut lines.input, &mut bytes)? {
            lines.number += 1;
            let line = lines.number;
            let parsed = lines.parse(&bytes, &self.cursor).map_err(|e| e.at_row(line))?;
            bytes.clear();
            let Some(Values { date, mut values }) = parsed else { continue };
            if self.cursor.style.fill_gaps && values.iter().any(|x| !x.is_nan()) {
                for (i, x) in values.iter_mut().enumerate().filter(|(_, x)| x.is_nan()) {
                    let last = self.cursor.last_prices.as_ref().map_or(f64::NAN, |prices| prices[i]);
                    *x = returns::unchanged(self.cursor.unit).unwrap_or(last);
                }
            }
            if values.iter().any(|x| x.is_nan()) {
                self.dropped += 1;
                continue;
            }
            let row = step(&mut self.cursor, Values { date, values });
            if let Some(row) = row.map_err(|(e, i)| e.at_row(line).on_date(date).in_series(&self.cursor.series[i]))? {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }
}

impl Lines<'_> {
    /// The date and values of a line, or `None` for one to skip.
    fn parse(&mut self, bytes: &[u8], cursor: &Cursor) -> Result<Option<Values>> {
        let text = self.encoding.decode(bytes).0;
        let mut cells = Vec::new();
        Records::new(&text, self.layout.delimiter).with_missing(&self.marks.words).read(&mut cells);
        if cells.is_empty() || self.layout.is_header(&cells) {
            return Ok(None);
        }
        let block = &self.layout.blocks[0];
        let style = cursor.style;
        let date = block.date.map(|column| {
            let stamp = column.read(&cells).ok_or_else(|| stamp::not_a_date(cell(&cells, column.position)))?;
            stamp.date(&style)
        });
        let date = date.transpose()?;
        let mut values = vec![f64::NAN; cursor.series.len()];
        let take = |k: usize, x: f64| {
            let is_known = |&i: &usize| !number::is_sentinel(x, self.lowest[i]) && !self.marks.numbers.contains(&x);
            if let Some(i) = self.places[k].filter(is_known) {
                (values[i], self.lowest[i]) = (x, self.lowest[i].min(x));
            }
        };
        self.layout.values(block, &cells, take).map_err(|e| e.on_date(date))?;
        let row = Values { date, values };
        let Some(date) = date else { return Ok(Some(row)) };
        match &self.last {
            Some(Values { date: Some(last), .. }) if date < *last => {
                Err(Error::data(format!("this date is before {last}. A stream must come oldest first."))
                    .on_date(row.date))
            }
            Some(last) if row.date == last.date => {
                let before = &last.values;
                let now = &row.values;
                let Some(i) = (0..now.len()).find(|&i| (now[i] - before[i]).abs() > 0.0) else { return Ok(None) };
                Err(calendar::conflict(before[i], now[i]).on_date(row.date).in_series(&cursor.series[i]))
            }
            _ if row.date <= cursor.last_date || !self.reader.covers(date, style.intraday) => Ok(None),
            _ => Ok(Some(self.last.insert(row).clone())),
        }
    }
}

fn row_of(panel: &Panel, t: usize) -> Values {
    Values { date: panel.date(t), values: panel.series.iter().map(|series| series.values[t]).collect() }
}

/// Moves the cursor past one row of values. An error, with the position of its series, leaves the cursor as it was.
fn step(cursor: &mut Cursor, Values { date, values }: Values) -> Result<Option<Row>, (Error, usize)> {
    let unit = cursor.unit;
    let mut returns = Vec::with_capacity(values.len());
    let from_prices = returns::unchanged(unit).is_none();
    for (i, &x) in values.iter().enumerate() {
        check_price(unit, x).map_err(|e| (e, i))?;
        returns.push(unit.change(cursor.last_prices.as_ref().map_or(x, |prices| prices[i]), x));
        checks::usable_value(returns[i]).map_err(|e| (e, i))?;
    }
    let is_first_price = from_prices && cursor.last_prices.is_none();
    if cursor.style.fill_gaps && !is_first_price {
        let count = |(i, &r): (usize, &f64)| if r == 0.0 { cursor.unchanged_for(i).saturating_add(1) } else { 0 };
        cursor.set_unchanged_for(returns.iter().enumerate().map(count).collect());
    }
    (cursor.last_date, cursor.last_prices) = (date, from_prices.then_some(values));
    Ok((!is_first_price).then_some(Row { date, returns }))
}

impl Iterator for Stream<'_> {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        let next = self.advance().map_err(|error| error.in_file(&self.file)).transpose();
        self.warn_of_ended_series();
        if !matches!(next, Some(Ok(_))) {
            (self.lines, self.waiting) = (None, 0..0);
        }
        next
    }
}

impl fmt::Debug for Stream<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").field("file", &self.file).field("cursor", &self.cursor).finish_non_exhaustive()
    }
}
