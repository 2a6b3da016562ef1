//! The first table of a paper: the moments of each series, and tests of its stationarity, normality and dependence.

use std::fmt;

use serde::Serialize;

use super::{
    Description, Test, arch_lm, describe, jarque_bera, ljung_box, probability,
    serial::check_lags,
    unit_root::{SeriesTest, adf, kpss, phillips_perron},
};
use crate::{
    Error, Message, MessageKind, Result, Returns,
    numeric::{gaps, inference::statistics::centred, threads},
    text::{Table, number},
};

/// The lags of Ljung-Box and ARCH-LM, unless they are given: two trading weeks.
const LAGS: usize = 10;
/// The series that are printed side by side.
const SIDE_BY_SIDE: usize = 6;

/// What the tests assume and test, for a reader of the table.
pub(crate) const TEST_NOTES: [&str; 3] = [
    "ADF and Phillips-Perron test for a unit root, and KPSS for stationarity, each with a constant.",
    "Kurtosis is 3 for a normal distribution. ARCH-LM and the squares are of deviations from the mean.",
    "Ljung-Box assumes a constant variance, and rejects too often if ARCH-LM rejects.",
];

/// What [`summary_statistics`] found. Printing it gives a table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SummaryStatistics {
    /// What the series are measured in.
    pub unit: String,
    /// The figures of each series.
    pub series: Vec<SeriesStatistics>,
    /// The tests that could not be made, and why.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

/// The figures of one series, on the dates on which it was seen. A test that cannot be made on them is `None`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SeriesStatistics {
    /// The name of the series.
    pub name: String,
    /// The number of those dates.
    pub observations: usize,
    /// The mean, the spread and the shape.
    #[serde(flatten)]
    pub moments: Description,
    /// The augmented Dickey-Fuller test of a unit root.
    pub adf: Option<SeriesTest>,
    /// The Phillips-Perron test of a unit root.
    pub phillips_perron: Option<SeriesTest>,
    /// The KPSS test of stationarity.
    pub kpss: Option<SeriesTest>,
    /// The Jarque-Bera test of normality.
    pub jarque_bera: Option<SeriesTest>,
    /// The Ljung-Box test of autocorrelation.
    pub ljung_box: Option<SeriesTest>,
    /// The same on the squared deviations from the mean.
    pub ljung_box_squares: Option<SeriesTest>,
    /// Engle's ARCH-LM test on the deviations from the mean.
    pub arch_lm: Option<SeriesTest>,
}

impl SeriesStatistics {
    fn new(name: &str, column: &[f64], lags: Option<usize>) -> Result<(Self, Vec<Message>)> {
        let x = gaps::seen(column);
        let mut notices = Vec::new();
        let mut made = |label: &str, outcome: Result<SeriesTest>| {
            let note = |error: &Error| {
                notices.push(Message::new(MessageKind::Data, format!("{name} has no {label} test: {error}")))
            };
            outcome.inspect_err(note).ok()
        };
        let plain = |test: Result<Test>, lags| {
            test.map(|Test { statistic, p_value, .. }| SeriesTest { statistic, p_value, lags })
        };
        let serial = lags.unwrap_or(LAGS);
        let moments =
            describe(&x).map_err(|error| Error::data(format!("{error} Leave this series out.")).in_series(name))?;
        let deviations: Vec<f64> = centred(&x).iter().map(|x| x / moments.standard_deviation).collect();
        let squares: Vec<f64> = deviations.iter().map(|x| x * x).collect();
        let statistics = Self {
            name: name.into(),
            observations: x.len(),
            moments,
            adf: made("ADF", adf(&x, lags)),
            phillips_perron: made("Phillips-Perron", phillips_perron(&x, lags)),
            kpss: made("KPSS", kpss(&x, lags)),
            jarque_bera: made("Jarque-Bera", plain(jarque_bera(&x), None)),
            ljung_box: made("Ljung-Box", plain(ljung_box(&x, serial), Some(serial))),
            ljung_box_squares: made("squared Ljung-Box", plain(ljung_box(&squares, serial), Some(serial))),
            arch_lm: made("ARCH-LM", plain(arch_lm(&deviations, serial), Some(serial))),
        };
        Ok((statistics, notices))
    }

    pub(crate) fn labelled_moments(&self) -> [(&'static str, f64); 7] {
        let Description { mean, median, standard_deviation, minimum, maximum, skewness, kurtosis } = self.moments;
        [
            ("Mean", mean),
            ("Median", median),
            ("Std. dev.", standard_deviation),
            ("Minimum", minimum),
            ("Maximum", maximum),
            ("Skewness", skewness),
            ("Kurtosis", kurtosis),
        ]
    }

    pub(crate) fn labelled_tests(&self) -> [(&'static str, Option<SeriesTest>); 7] {
        [
            ("Jarque-Bera", self.jarque_bera),
            ("ADF", self.adf),
            ("Phillips-Perron", self.phillips_perron),
            ("KPSS", self.kpss),
            ("Ljung-Box", self.ljung_box),
            ("Ljung-Box, squares", self.ljung_box_squares),
            ("ARCH-LM", self.arch_lm),
        ]
    }

    /// The label and the cell of each row.
    fn cells(&self) -> Vec<(&'static str, String)> {
        let mut cells = vec![("Observations", self.observations.to_string())];
        cells.extend(self.labelled_moments().map(|(label, value)| (label, number(value, 4))));
        for (label, test) in self.labelled_tests() {
            let cell = |text: fn(SeriesTest) -> String| test.map_or("-".to_owned(), text);
            cells.push((label, cell(|test| number(test.statistic, 4))));
            cells.push(("  p-value", cell(|test| probability(test.p_value))));
            if label != "Jarque-Bera" {
                cells.push(("  lags", cell(|test| test.lags.unwrap_or(0).to_string())));
            }
        }
        cells
    }
}

/// The moments of each series, and its tests: ADF, Phillips-Perron, KPSS, Jarque-Bera, Ljung-Box and ARCH-LM.
///
/// `lags` are those of every test. Without them, Ljung-Box and ARCH-LM take 10, and the others follow their own rules.
///
/// ```
/// let table = comove::diagnostics::summary_statistics(&comove::datasets::exchange_rates(), None)?;
/// assert!(table.series[0].arch_lm.unwrap().p_value < 0.001);
/// println!("{table}");
/// # Ok::<(), comove::Error>(())
/// ```
pub fn summary_statistics(returns: &Returns, lags: Option<usize>) -> Result<SummaryStatistics> {
    lags.iter().try_for_each(|&lags| check_lags(returns.observations(), lags))?;
    let of_series = |i: usize| SeriesStatistics::new(&returns.series()[i], returns.column(i), lags);
    let each = threads::map(returns.dimension(), 1_000 * returns.observations(), of_series);
    let (series, notices): (Vec<_>, Vec<_>) = each.into_iter().collect::<Result<_>>()?;
    Ok(SummaryStatistics { unit: returns.unit().to_string(), series, notices: notices.concat() })
}

impl fmt::Display for SummaryStatistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for group in self.series.chunks(SIDE_BY_SIDE) {
            let names: Vec<&str> = group.iter().map(|series| series.name.as_str()).collect();
            let labels: Vec<&str> = group[0].cells().into_iter().map(|(label, _)| label).collect();
            let mut table = Table::new(&format!("summary statistics - in {}", self.unit), &labels, &names);
            for (j, series) in group.iter().enumerate() {
                series.cells().into_iter().enumerate().for_each(|(i, (_, cell))| table.set(i, j, cell));
            }
            writeln!(f, "{table}")?;
        }
        TEST_NOTES.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
