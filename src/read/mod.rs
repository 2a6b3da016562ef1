//! Reads price files as people have them. Data pass one way, through stages named after what they make:
//!
//! 1. `sources`: a file becomes text, or the typed cells of a sheet or a Parquet table, also out of an archive;
//! 2. `records`: rows of `cells`, each a number, a date or text;
//! 3. the `layout`, judged from the top rows: where the table starts, and what each column is;
//! 4. `tables`: the dated columns of numbers of each of the `files`, with NaN for what is missing;
//! 5. one `calendar` for all tables, with its gaps and periods settled;
//! 6. `returns`, with their `regressors` and a `summary`.
//!
//! A `stream` takes its first rows through the same stages, and later rows one by one. Data `frames` enter as
//! typed cells or as a table. `lists` of holdings and `forecasts` share the first two stages.

mod bounds;
mod calendar;
mod cells;
mod files;
pub(crate) mod forecasts;
#[cfg(feature = "cli")]
pub(crate) mod frames;
mod layout;
pub(crate) mod lists;
mod log;
mod options;
mod records;
mod regressors;
mod returns;
#[cfg(feature = "cli")]
pub(crate) mod settings;
mod sources;
mod stream;
mod summary;
mod tables;

use std::path::Path;

use log::{Log, clean, counted, listed, quoted};
pub use options::{Input, Reader};
use regressors::Regressors;
use sources::bytes::{self, Source};
pub use stream::{Row, Stream};
pub use summary::{Reading, Summary};

use crate::{Error, Result, data::Gaps};

impl Reader {
    /// Reads files and joins them on their dates. The path `-` is standard input.
    ///
    /// ```
    /// let reading = comove::data::Reader::new().read(["datasets/ecb_exchange_rates.csv"])?;
    /// assert_eq!(reading.returns.dimension(), 6);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn read(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Reading> {
        let paths: Vec<_> = paths.into_iter().collect();
        self.read_paths(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), false)
    }

    /// Reads the contents of one file. `name` is for messages, and names a series that has no name of its own.
    ///
    /// ```
    /// let text = "Date,A\n2024-01-02,100\n2024-01-03,101\n2024-01-04,99\n";
    /// let reading = comove::data::Reader::new().input(comove::data::Input::Prices).read_bytes("prices", text.as_bytes())?;
    /// assert_eq!(reading.returns.observations(), 2);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn read_bytes(&self, name: &str, bytes: &[u8]) -> Result<Reading> {
        let mut log = Log::new(self);
        let mut regressors = Regressors::new(self)?;
        let tables = regressors.load(name, bytes, self, &mut log);
        tables
            .map(|mut tables| {
                self.tell_files_apart(&mut tables);
                tables
            })
            .and_then(|tables| returns::from_tables(tables, &regressors, self, Vec::new(), log))
            .map_err(|error| error.in_file(name))
    }

    /// Reads a file as a plain sample: its rows as they are, less those with a missing value.
    ///
    /// Nothing is differenced unless [`input`](Self::input) asks for it, and dates may repeat.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.csv");
    /// # std::fs::write(&file, "A,B\n1,2\n3,5\n2,4\n").unwrap();
    /// let sample = comove::data::Reader::new().read_sample(&file)?.returns;
    /// assert_eq!(sample.column(0), [1.0, 3.0, 2.0]);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn read_sample(&self, path: impl AsRef<Path>) -> Result<Reading> {
        let input = if self.input == Input::Auto { Input::Returns } else { self.input };
        if self.gaps == Some(Gaps::Keep) {
            return Err(Error::Argument("a sample cannot keep gaps. Use ‹gaps=drop›.".into()));
        }
        self.without_regressors()?.clone().input(input).read_paths(&[path.as_ref()], input == Input::Returns)
    }

    fn tell_files_apart(&self, tables: &mut [tables::Table]) {
        if self.wanted().is_none() {
            calendar::tell_files_apart(tables);
        }
    }

    fn read_paths(&self, paths: &[&Path], is_sample: bool) -> Result<Reading> {
        if paths.is_empty() {
            return Err(Error::Argument("no file was given.".into()));
        }
        // Fresh memory costs a tenth of the time of a large file, so one buffer holds each file and then the returns.
        let mut buffer = Vec::new();
        let mut tables = Vec::new();
        let mut log = Log::new(self);
        let mut regressors = Regressors::new(self)?;
        for path in paths {
            let Source { name, mut input, size } = Source::open(path)?;
            let bytes = bytes::read_all(&name, &mut input, size, &mut buffer)?;
            tables.extend(regressors.load(&name, bytes, self, &mut log).map_err(|error| error.in_file(&name))?);
        }
        self.tell_files_apart(&mut tables);
        let needs_dates = self.start.is_some() || self.end.is_some() || self.sampling.is_some();
        if let ([table], true) = (&mut tables[..], is_sample && !needs_dates) {
            table.dates = None;
        }
        let reading = returns::from_tables(tables, &regressors, self, buffer, log);
        reading.map_err(|error| if let [only] = paths { error.in_file(bytes::name_of(only)) } else { error })
    }
}
