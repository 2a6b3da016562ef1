//! The other tables of a paper: summary statistics, tests between series, hedges, and connectedness.

use std::path::Path;

use super::{
    latex::{arrow, latex_number, latex_text, math, tabular},
    table::{Labels, RowLabel, write_table},
};
use crate::{
    Error, Result,
    analysis::{Connectedness, Spillover},
    diagnostics::{SeriesStatistics, SummaryStatistics, TEST_NOTES, probability},
    portfolio::HedgePair,
};

fn labelled(label: &str, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [latex_text(label)].into_iter().chain(cells).collect()
}

fn small(note: &str) -> String {
    format!(r"\footnotesize {}", latex_text(note))
}

/// The summary statistics as a LaTeX `tabular`, with a column for each series.
///
/// ```
/// let table = comove::diagnostics::summary_statistics(&comove::datasets::exchange_rates(), None)?;
/// assert!(comove::export::summary_statistics_latex(&table).contains("KPSS"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn summary_statistics_latex(statistics: &SummaryStatistics) -> String {
    let series = &statistics.series;
    let row = |label: &str, cell: &dyn Fn(&SeriesStatistics) -> Option<String>| {
        labelled(label, series.iter().map(cell).map(math))
    };
    let mut moments = vec![row("Observations", &|each| Some(each.observations.to_string()))];
    let mut tests = Vec::new();
    for (k, (label, _)) in series.iter().take(1).flat_map(SeriesStatistics::labelled_moments).enumerate() {
        moments.push(row(label, &|each| Some(latex_number(each.labelled_moments()[k].1, 4))));
    }
    for (k, (label, _)) in series.iter().take(1).flat_map(SeriesStatistics::labelled_tests).enumerate() {
        let test = |each: &SeriesStatistics| each.labelled_tests()[k].1;
        let lags = |each| test(each).and_then(|test| test.lags).map_or(String::new(), |lags| format!(r"\;[{lags}]"));
        tests.push(row(label, &|each| Some(latex_number(test(each)?.statistic, 4))));
        let below = series
            .iter()
            .map(|each| math(test(each).map(|test| format!("({{{}}}){}", probability(test.p_value), lags(each)))));
        tests.push(labelled("", below));
    }
    let first =
        format!("In {}. Below each test are its p-value in parentheses and its lags in brackets.", statistics.unit);
    let notes: Vec<String> = [first.as_str()].into_iter().chain(TEST_NOTES).map(small).collect();
    tabular(&labelled("", series.iter().map(|each| latex_text(&each.name))), &[moments, tests], &notes)
}

/// Tests of spillover or of Granger causality as a LaTeX `tabular`.
///
/// ```
/// let fit = "ccc:mean=var".parse::<comove::Spec>()?.fit(&comove::datasets::exchange_rates())?;
/// assert!(comove::export::spillovers_latex(&fit.granger_causality()?).contains(r"PLN $\to$ HUF"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn spillovers_latex(tests: &[Spillover]) -> String {
    let row = |test: &Spillover| {
        let figures = [latex_number(test.statistic, 4), test.degrees_of_freedom.to_string(), probability(test.p_value)];
        [arrow(&test.from, &test.to)].into_iter().chain(figures.map(Some).map(math)).collect()
    };
    tabular(&["Direction", r"$\chi^2$", "df", "$p$-value"].map(String::from), &[tests.iter().map(row).collect()], &[])
}

/// The hedges and the two-asset portfolios of some pairs, side by side, as a LaTeX `tabular`.
///
/// ```
/// let fit = comove::models::Ewma::new().fit(&comove::datasets::exchange_rates())?;
/// assert!(comove::export::hedge_pairs_latex(&comove::portfolio::hedge_pairs(&fit)?).contains("PLN / HUF"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn hedge_pairs_latex(pairs: &[HedgePair]) -> String {
    let row = |pair: &HedgePair| {
        let hedge = (pair.mean_ratio, pair.ratio_deviation, pair.effectiveness, pair.p_value);
        let portfolio = (pair.weight, pair.weight_deviation, pair.portfolio_effectiveness, pair.portfolio_p_value);
        let cells = [hedge, portfolio].into_iter().flat_map(|(mean, deviation, effectiveness, p_value)| {
            [
                latex_number(mean, 3),
                latex_number(deviation, 3),
                format!("{:.1}", 100.0 * effectiveness),
                probability(p_value),
            ]
        });
        labelled(&format!("{} / {}", pair.hold, pair.with), cells.map(Some).map(math))
    };
    let header = ["Held / other", "Ratio", "S.d.", "HE", "$p$", "Weight", "S.d.", "HE", "$p$"].map(String::from);
    let notes = [
        "The mean hedge ratio, then the mean weight of the held series in the two-asset portfolio.",
        "HE is the percentage of the held series' variance that each removed, with its p-value.",
    ];
    tabular(&header, &[pairs.iter().map(row).collect()], &notes.map(small))
}

/// The table of connectedness as a LaTeX `tabular`.
///
/// ```
/// let found = comove::analysis::ConnectednessRequest::new().run(&comove::datasets::exchange_rates())?;
/// assert!(comove::export::connectedness_latex(&found).contains("From others"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn connectedness_latex(found: &Connectedness) -> String {
    let (columns, rows) = found.layout();
    let cell = |cell: String| if cell.is_empty() { cell } else { math(Some(cell)) };
    let mut shares: Vec<Vec<String>> =
        rows.into_iter().map(|(label, cells)| labelled(label, cells.into_iter().map(cell))).collect();
    let mut sums = shares.split_off(found.series.len());
    sums.push(labelled(
        "Total",
        vec![String::new(); found.series.len()].into_iter().chain([cell(format!("{:.2}", found.total))]),
    ));
    let notes = [
        "From the column to the row, in percent of the row's forecast error variance.",
        &format!("Method: {}.", found.method),
    ];
    tabular(&labelled("", columns.into_iter().map(latex_text)), &[shares, sums], &notes.map(small))
}

pub(crate) fn no_connectedness_path() -> Error {
    Error::Argument("‹path› needs indices that move over time. Add ‹window›, ‹time_varying› or ‹model›.".into())
}

/// Writes the indices of each date, in percent: `total`, and then `to.NAME`, `from.NAME` and `net.NAME` of each series.
///
/// ```
/// let request = comove::analysis::ConnectednessRequest::new().time_varying();
/// let found = request.run(&comove::datasets::exchange_rates().slice(0..400)?)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("indices.csv");
/// comove::export::connectedness_path(&file, &found)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn connectedness_path(file: impl AsRef<Path>, found: &Connectedness) -> Result<()> {
    let path = found.path.as_ref().ok_or_else(no_connectedness_path)?;
    let of_series = ["to", "from", "net"]
        .into_iter()
        .flat_map(|index| found.series.iter().map(move |name| format!("{index}.{name}")));
    let columns: Vec<String> = ["total".to_owned()].into_iter().chain(of_series).collect();
    write_table(file.as_ref(), Labels::over_time(path.dates.is_some()), &columns, &|sink| {
        (0..path.total.len()).try_for_each(|t| {
            let label =
                path.dates.as_ref().map_or(RowLabel::at(None, path.first_row + t), |dates| RowLabel::Date(dates[t]));
            sink(label, &[&[path.total[t]][..], &path.to[t], &path.from[t], &path.net[t]].concat())
        })
    })
}
