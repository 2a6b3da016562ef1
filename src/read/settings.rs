//! The options of reading, as the command line and Python give them.

use serde::{Deserialize, Deserializer, de};

use super::{Input, Reader, bounds::Bound};
use crate::{
    builder::{Worded, apply, choice, options, word},
    data::{DateOrder, Decimal, Gaps, Names, Sampling, Stamps},
    serialize::parsed,
};

options! {
    #[cfg_attr(feature = "cli", command(next_help_heading = "Input"))]
    pub struct ReadSettings {
        /// Read only these series, in this order
        [value_name = "NAME,..."] columns: Vec<Names>,
        /// Leave out these series
        [value_name = "NAME,..."] exclude: Vec<Names>,
        /// Take these columns as they are, as regressors of the mean. Each value must be known before the return on its row
        [value_name = "NAME,..."] mean_regressors: Vec<Names>,
        /// The same for the variance, under ccc and dcc
        [value_name = "NAME,..."] variance_regressors: Vec<Names>,
        /// What the numbers are [default: auto]
        #[serde(deserialize_with = "word")]
        [value_name = "KIND", value_parser = choice(Input::WORDS)] input: Option<Input>,
        /// Read this number or word as a missing value. May be repeated
        [value_name = "VALUE", allow_hyphen_values = true] missing: Vec<String>,
        /// Whether a date marks the start of its day, week or month, or the exact time of its value
        #[serde(deserialize_with = "word")]
        [value_name = "MARK", value_parser = choice(Stamps::WORDS)] stamps: Option<Stamps>,
        /// Take this part of each quote, such as Open, in place of the close
        [value_name = "HEADER"] field: Option<String>,
        /// The sheet of a workbook, by name or by number from 1
        [value_name = "NAME"] sheet: Option<String>,
        /// Leave out the rows before this date
        #[serde(deserialize_with = "parsed")]
        [value_name = "DATE"] start: Option<Bound>,
        /// Leave out the rows after this date
        #[serde(deserialize_with = "parsed")]
        [value_name = "DATE"] end: Option<Bound>,
        /// Take one return per period
        #[serde(deserialize_with = "word")]
        [value_name = "PERIOD", value_parser = choice(Sampling::WORDS)] sampling: Option<Sampling>,
        /// Where a value is missing: drop its date, keep the gap, or fill it as no change [default: drop; keep for multiscale]
        #[serde(deserialize_with = "word")]
        [value_name = "MODE", value_parser = choice(Gaps::WORDS)] gaps: Option<Gaps>,
        /// The same as filling the gaps
        [conflicts_with = "gaps"] fill_gaps: bool,
        /// How to read 03/04/21
        #[serde(deserialize_with = "word")]
        [value_name = "ORDER", value_parser = choice(DateOrder::WORDS)] date_order: Option<DateOrder>,
        /// The decimal mark
        #[serde(deserialize_with = "word")]
        [value_name = "MARK", value_parser = choice(Decimal::WORDS)] decimal: Option<Decimal>,
        /// What parts the cells: a character, `tab` or `space`
        #[serde(deserialize_with = "named_delimiter")]
        [value_name = "CHAR", value_parser = delimiter] delimiter: Option<char>,
        /// The encoding of the text, such as windows-1250
        [value_name = "NAME"] encoding: Option<String>,
    }
}

impl ReadSettings {
    /// The reader that they describe.
    pub fn reader(&self) -> Reader {
        let mut reader = Reader::new().input(self.input.unwrap_or_default()).exclude(Names::all(&self.exclude));
        reader = apply(reader, Names::given(&self.columns), Reader::columns);
        reader = reader.mean_regressors(Names::all(&self.mean_regressors));
        reader = reader.variance_regressors(Names::all(&self.variance_regressors));
        reader = apply(reader, self.field.as_ref(), Reader::field);
        reader = apply(reader, self.sheet.as_ref(), Reader::sheet);
        reader = reader.between(self.start, self.end).missing(&self.missing);
        reader = apply(reader, self.stamps, Reader::stamps);
        reader = apply(reader, self.sampling, Reader::sampling);
        reader = apply(reader, self.date_order, Reader::date_order);
        reader = apply(reader, self.decimal, Reader::decimal);
        reader = apply(reader, self.delimiter, Reader::delimiter);
        reader = apply(reader, self.encoding.as_ref(), Reader::encoding);
        apply(reader, self.gap_mode(), Reader::gaps)
    }

    pub(crate) fn gap_mode(&self) -> Option<Gaps> {
        self.gaps.or(self.fill_gaps.then_some(Gaps::Fill))
    }
}

fn delimiter(text: &str) -> Result<char, &'static str> {
    match text {
        "tab" | "\\t" => Ok('\t'),
        "space" => Ok(' '),
        _ => text.parse().map_err(|_| "give one character, `tab` or `space`"),
    }
}

fn named_delimiter<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<char>, D::Error> {
    Option::<String>::deserialize(deserializer)?.map(|text| delimiter(&text).map_err(de::Error::custom)).transpose()
}

impl Worded for Input {
    const WORDS: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("prices", Self::Prices),
        ("levels", Self::Levels),
        ("returns", Self::Returns),
        ("gross", Self::Gross),
    ];
}

impl Worded for Stamps {
    const WORDS: &[(&str, Self)] = &[("start", Self::Start), ("exact", Self::Exact)];
}

impl Worded for Sampling {
    const WORDS: &[(&str, Self)] = &[("daily", Self::Daily), ("weekly", Self::Weekly), ("monthly", Self::Monthly)];
}

impl Worded for Gaps {
    const WORDS: &[(&str, Self)] = &[("drop", Self::Drop), ("keep", Self::Keep), ("fill", Self::Fill)];
}

impl Worded for DateOrder {
    const WORDS: &[(&str, Self)] = &[("dmy", Self::DayFirst), ("mdy", Self::MonthFirst), ("ymd", Self::YearFirst)];
}

impl Worded for Decimal {
    const WORDS: &[(&str, Self)] = &[("point", Self::Point), ("comma", Self::Comma)];
}
