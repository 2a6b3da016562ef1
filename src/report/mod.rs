//! HTML reports of a fit, a diagnosis, a comparison, a backtest or a portfolio's risk, and an SVG chart.
//! Each report opens with its conclusion.
//!
//! ```
//! use comove::{models::Ewma, report::{self, ReportOptions}};
//!
//! let fit = Ewma::new().fit(&comove::datasets::exchange_rates().slice(0..500)?)?;
//! let page = report::of_fit(&fit, &ReportOptions::new())?;
//! assert!(page.to_string().contains("<h1>Fit of ewma"));
//! # Ok::<(), comove::Error>(())
//! ```

mod axis;
mod bias;
mod chart;
mod connectedness;
mod escape;
mod history;
mod morning;
mod page;
mod presence;
mod residuals;
mod trading;

use std::{fmt, path::Path};

use crate::{
    Error, Filter, Fit, Result, Returns,
    analysis::Connectedness,
    backtest::Backtest,
    builder::setters,
    compare::{Bias, Biases, Comparison, Score},
    diagnostics::{Description, Diagnosis, Test},
    numeric::{gaps::seen, inference::statistics::mean},
    portfolio::Assessment,
    storage::write_atomically,
    text::number,
};
use axis::Axis;
use chart::{Chart, MOST_LAYERS, Mark};
use history::{History, mean_correlation};
use page::{Page, Row};

/// More paths than this hide each other.
const MOST_OVERLAID: usize = 3;

/// What a report shows beside its result.
#[derive(Clone, Debug, Default)]
pub struct ReportOptions {
    data_warnings: Vec<String>,
    standard_errors: bool,
}

impl ReportOptions {
    /// The result and its own warnings.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Warnings about the data, such as the reader's, which come before those of the result.
        data_warnings(warnings: &[String]) => data_warnings = warnings.to_vec();
        /// Whether the report of a fit has standard errors. If they cannot be computed, a warning says why.
        standard_errors(wanted: bool) => standard_errors = wanted;
    }
}

/// A page or a chart that needs no other file and runs no script. It displays as its markup.
#[derive(Clone, Debug)]
pub struct Document(String);

impl Document {
    /// Writes the file, whole or not at all.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.svg");
    /// comove::report::chart(&fit)?.save(&file)?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_atomically(path.as_ref(), &mut |file| file.write_all(self.0.as_bytes()))
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn sample(returns: &Returns) -> String {
    let span =
        returns.dates().map_or(String::new(), |dates| format!(" from {} to {}", dates[0], dates[dates.len() - 1]));
    format!(
        "The data are {} dates{span} of {} series, in {}.",
        returns.observations(),
        returns.dimension(),
        returns.unit()
    )
}

fn probability(p: f64) -> String {
    if p < 0.001 { "<0.001".to_owned() } else { format!("{p:.3}") }
}

/// The correlations that a fit predicted along its sample, as SVG.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// assert!(comove::report::chart(&fit)?.to_string().contains("<svg"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn chart(fit: &Fit) -> Result<Document> {
    check_chart(fit.returns())?;
    Ok(Document(History::of(fit)?.correlation_chart(fit.returns())))
}

pub(crate) fn check_chart(returns: &Returns) -> Result<()> {
    let problem = "one series has no correlations to draw. Leave out ‹chart›.";
    if returns.dimension() > 1 { Ok(()) } else { Err(Error::Argument(problem.into())) }
}

/// A fit's outlook, its paths, its residuals and its parameters, as HTML.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.html");
/// comove::report::of_fit(&fit, &comove::report::ReportOptions::new())?.save(&file)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn of_fit(fit: &Fit, options: &ReportOptions) -> Result<Document> {
    // The summary shows the log-likelihood, which may bring a warning of its own.
    fit.log_likelihood_if_cheap();
    let mut warnings = [&options.data_warnings, fit.warnings()].concat();
    let with_errors = options.standard_errors.then(|| fit.summary_with_standard_errors()).transpose();
    warnings.extend(with_errors.as_ref().err().map(Error::to_string));
    let summary = with_errors.ok().flatten().unwrap_or_else(|| format!("{fit:#}"));
    let history = History::of(fit)?;
    let mut page = Page::new(&format!("Fit of {}", fit.spec()), &outlook(fit, &history), &warnings);
    page.paragraph(&sample(fit.returns()));
    history::draw(&mut page, fit, &[history]);
    residuals::draw(&mut page, fit, None)?;
    page.section("Parameters", "As the terminal shows them.");
    page.preformatted(&summary);
    Ok(Document(page.finish()))
}

/// The connectedness of some returns as HTML: the total and net indices over time, the network and the table.
///
/// ```
/// use comove::{analysis::ConnectednessRequest, report::{self, ReportOptions}};
///
/// let returns = comove::datasets::exchange_rates();
/// let found = ConnectednessRequest::new().window(250).run(&returns)?;
/// assert!(report::of_connectedness(&returns, &found, &ReportOptions::new())?.to_string().contains("Network"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn of_connectedness(returns: &Returns, found: &Connectedness, options: &ReportOptions) -> Result<Document> {
    if returns.series() != found.series || returns.observations() != found.observations {
        return Err(Error::Argument("this connectedness was measured on other returns. Give those.".into()));
    }
    let warnings = [options.data_warnings.clone(), crate::message::texts(&found.notices)].concat();
    let mut page = Page::new("Connectedness", &connectedness::conclusion(found), &warnings);
    page.paragraph(&sample(returns));
    connectedness::draw(&mut page, returns, found);
    Ok(Document(page.finish()))
}

/// How the next date differs from an ordinary one.
fn outlook(fit: &Fit, history: &History) -> String {
    let filter = fit.filter();
    let series = fit.returns().series();
    let next = filter.volatilities();
    let usual: Vec<f64> = history.volatilities.iter().map(|path| mean(&seen(path))).collect();
    let surprise = |i: &usize| (next[*i] / usual[*i]).ln().abs();
    let i = (0..usual.len())
        .filter(|i| !surprise(i).is_nan())
        .max_by(|i, j| surprise(i).total_cmp(&surprise(j)))
        .unwrap_or(0);
    let mut text =
        String::from(if fit.converged() { "" } else { "The search did NOT converge, so do not rely on this fit. " });
    let next = number(next[i], 3);
    let ordinary = number(usual[i], 3);
    text += &format!("For the next date, {} has a volatility of {next} against its average of {ordinary}", series[i]);
    if filter.active().len() > 1 {
        let next = mean_correlation(&filter.covariance());
        let ordinary = mean(&seen(&history.mean_correlation));
        text += &format!(
            ", the widest gap of the series shown. The mean correlation is {next:.2}, against {ordinary:.2} over the sample"
        );
    }
    text + &match filter.persistence() {
        Some(p) if p >= 1.0 => ". Shocks to the covariance do not die out.".to_owned(),
        Some(p) if p.powf(fit.returns().observations() as f64) > 0.5 => {
            ". The slowest shock hardly fades within the sample.".to_owned()
        }
        Some(p) if p > 0.5 => format!(". The slowest shock halves in about {} dates.", number(-1.0 / p.log2(), 2)),
        _ => ".".to_owned(),
    }
}

/// The tests of a fit's diagnosis, with charts of its residuals and paths, as HTML.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.html");
/// use comove::{diagnostics::{DiagnoseOptions, diagnose}, report};
///
/// let diagnosis = diagnose(&fit, &DiagnoseOptions::new().replicates(19))?;
/// report::of_diagnosis(&fit, &diagnosis, &report::ReportOptions::new())?.save(&file)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn of_diagnosis(fit: &Fit, diagnosis: &Diagnosis, options: &ReportOptions) -> Result<Document> {
    if diagnosis.own_residuals.shape() != fit.returns().matrix().shape() {
        return Err(Error::Argument("the diagnosis is of another sample. Give the fit that was diagnosed.".into()));
    }
    let warnings = &[&options.data_warnings, fit.warnings()].concat();
    let (of_data, of_model) = diagnosis.tests.split_at(diagnosis.data_tests);
    let mut page = Page::new(&format!("Diagnosis of {}", fit.spec()), &findings(of_model), warnings);
    page.paragraph(&sample(fit.returns()));
    let text = format!(
        "On the standardised residuals, with {} lags. Bold lines have a rejection at the 5% level.",
        diagnosis.lags
    );
    page.section("Tests of the model", &text);
    test_tables(&mut page, of_model);
    diagnosis.notes.iter().for_each(|note| page.paragraph(note));
    page.section("The data", "These describe the returns, and do not judge the model.");
    test_tables(&mut page, of_data);
    let describe = |(name, d): (&String, &Description)| {
        let values = [d.mean, d.standard_deviation, d.minimum, d.maximum, d.skewness, d.kurtosis];
        ([name.clone()].into_iter().chain(values.map(|x| number(x, 3))).collect(), false)
    };
    let rows: Vec<Row> = diagnosis.series.iter().zip(&diagnosis.descriptions).map(describe).collect();
    let header = ["Series", "Mean", "Std. dev.", "Minimum", "Maximum", "Skewness", "Kurtosis"];
    page.folded("Show descriptive statistics", |page| page.table(&header, &rows, false));
    residuals::draw(&mut page, fit, Some(&diagnosis.own_residuals))?;
    history::draw(&mut page, fit, &[History::of(fit)?]);
    Ok(Document(page.finish()))
}

/// The count of rejections, and what the clear ones say.
fn findings(tests: &[Test]) -> String {
    let rejected = tests.iter().filter(|test| test.rejected()).count();
    let mut verdicts: Vec<&str> = Vec::new();
    // Bonferroni's bound keeps chance findings out of the conclusion. Simulated p-values cannot fall below it, so the
    // tests of all series together need only reject.
    let is_clear = |test: &Test| test.series.is_none() || test.p_value * tests.len() as f64 <= 0.05;
    for test in tests.iter().filter(|test| test.rejected() && is_clear(test)) {
        if !verdicts.contains(&test.verdict) {
            verdicts.push(test.verdict);
        }
    }
    let count = format!("{rejected} of {} tests reject the model, where a true one fails about 1 in 20.", tests.len());
    if verdicts.is_empty() { count } else { format!("{count} The main findings: {}.", verdicts.join("; ")) }
}

/// One line per kind of test, and every single test folded away.
fn test_tables(page: &mut Page, tests: &[Test]) {
    let summarise = |group: &[Test]| {
        let by_evidence =
            |a: &&Test, b: &&Test| a.p_value.total_cmp(&b.p_value).then(b.statistic.total_cmp(&a.statistic));
        let worst = group.iter().min_by(by_evidence).unwrap_or(&group[0]);
        let rejected = format!("{}\u{a0}of\u{a0}{}", group.iter().filter(|test| test.rejected()).count(), group.len());
        let verdict = match &worst.series {
            Some(name) if worst.rejected() => format!("{} (worst: {name})", worst.verdict),
            _ => worst.verdict.to_owned(),
        };
        (vec![worst.name.into(), rejected, probability(worst.p_value), verdict], worst.rejected())
    };
    let rows: Vec<Row> = tests.chunk_by(|a, b| a.name == b.name).map(summarise).collect();
    page.table(&["Test", "Rejected", "Least p", "Verdict"], &rows, true);
    let row = |test: &Test| {
        let series = test.series.as_deref().unwrap_or("all").to_owned();
        (vec![test.name.into(), series, number(test.statistic, 4), probability(test.p_value)], test.rejected())
    };
    let rows: Vec<Row> = tests.iter().map(row).collect();
    page.folded("Show each test", |page| page.table(&["Test", "Series", "Statistic", "p-value"], &rows, false));
}

/// The scores of a comparison on these returns, and its best models in detail, as HTML.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.html");
/// use comove::{compare::{CompareOptions, compare}, report};
///
/// let comparison = compare(&returns, &CompareOptions::new().models(["ewma".parse()?, "multiscale".parse()?]))?;
/// report::of_comparison(&returns, &comparison, &report::ReportOptions::new())?.save(&file)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn of_comparison(returns: &Returns, comparison: &Comparison, options: &ReportOptions) -> Result<Document> {
    if comparison.scores.is_empty() || comparison.test_rows.end != returns.observations() {
        return Err(Error::Argument(
            "the comparison has no scores for these returns. Give those it was made on.".into(),
        ));
    }
    let warnings = &[&options.data_warnings[..], &comparison.warnings].concat();
    let scores = &comparison.scores;
    let best = &comparison.scores[0];
    let mut page = Page::new("Comparison of models", &comparison.conclusion(), warnings);
    let window = comparison.window.map_or("all earlier dates".to_owned(), |dates| format!("the {dates} dates before"));
    page.paragraph(&format!("{} Each model was fitted to {window} every {} dates.", sample(returns), comparison.refit));
    score_tables(&mut page, comparison);
    let drawn = &scores[..scores.len().min(MOST_OVERLAID)];
    let biases = |of: fn(&Biases) -> Option<&Bias>| Vec::from_iter(drawn.iter().filter_map(|score| of(&score.bias)));
    let mut sets = vec![
        ("Equal weights", biases(|bias| Some(&bias.equal))),
        ("Minimum variance", biases(|bias| Some(&bias.min_variance))),
        ("Given weights", biases(|bias| bias.given.as_ref())),
    ];
    sets.retain(|(_, biases)| !biases.is_empty());
    bias::draw(
        &mut page,
        returns,
        &comparison.scored_rows,
        &Vec::from_iter(drawn.iter().map(|score| score.spec.to_string())),
        &sets,
    );
    if scores.len() > 1 {
        let running = |score: &Score| -> Vec<f64> {
            let gaps = score.log_scores.iter().zip(&best.log_scores).map(|(own, best)| own - best);
            gaps.scan(0.0, |sum, gap| Some(*sum + gap).inspect(|next| *sum = *next)).collect()
        };
        let drawn = &scores[..scores.len().min(MOST_LAYERS)];
        let names: Vec<String> = drawn.iter().map(|score| score.spec.to_string()).collect();
        let rows = || comparison.scored_rows.iter().map(|&t| (t + 1) as f64);
        let chart = Chart::new(Axis::of_rows(returns, comparison.test_rows.start));
        let chart = drawn.iter().fold(chart, |chart, score| chart.layer(Mark::Line, rows().zip(running(score))));
        page.section("Where the lead came from", "A line falls while its model predicts worse than the best. A steady fall is a lasting difference, and a step is one date.");
        page.panels(&names, &[(format!("Cumulative log score, less that of {}", best.spec), chart)]);
    }
    let fits: Vec<&Fit> = scores.iter().filter_map(|score| score.fit.as_ref()).take(MOST_OVERLAID).collect();
    if let Some(first) = fits.first() {
        page.section(
            "The best models in detail",
            "From here on they are fitted to the whole sample. No score comes from those fits.",
        );
        history::draw(&mut page, first, &fits.iter().map(|fit| History::of(fit)).collect::<Result<Vec<_>>>()?);
        residuals::draw(&mut page, first, None)?;
    }
    Ok(Document(page.finish()))
}

/// A backtest on these returns, with charts of wealth, drawdown, rolling volatility and weights, as HTML.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let folder = tempfile::tempdir().unwrap();
/// # let file = folder.path().join("example.html");
/// use comove::{backtest::{BacktestOptions, backtest}, report};
///
/// let result = backtest(&returns, &"ewma".parse()?, &BacktestOptions::new())?;
/// report::of_backtest(&returns, &result, &report::ReportOptions::new())?.save(&file)?;
/// # Ok::<(), comove::Error>(())
/// ```
pub fn of_backtest(returns: &Returns, result: &Backtest, options: &ReportOptions) -> Result<Document> {
    if result.strategies.is_empty()
        || result.test_rows.end != returns.observations()
        || result.series != returns.series()
    {
        return Err(Error::Argument("the backtest is not of these returns. Give those it was made on.".into()));
    }
    let warnings = [&options.data_warnings[..], &result.warnings].concat();
    let mut page = Page::new(&format!("Backtest of {}", result.strategies[0].name), &result.conclusion(), &warnings);
    page.paragraph(&format!("{} {}", sample(returns), result.method()));
    trading::draw(&mut page, returns, result);
    Ok(Document(page.finish()))
}

/// The morning report of a portfolio's risk, as HTML. `filter` is the one that the assessment came from.
///
/// If the assessment has no stress tests, it shocks the factors and the benchmark, or else the largest contributors.
///
/// ```
/// use comove::{models::Ewma, portfolio::RiskRequest, report::{self, ReportOptions}};
///
/// let filter = Ewma::new().fit(&comove::datasets::exchange_rates())?.filter();
/// let page = report::of_risk(&filter, &RiskRequest::new().run(&filter, None)?, &ReportOptions::new())?;
/// assert!(page.to_string().contains("Largest contributors"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn of_risk(filter: &Filter, assessment: &Assessment, options: &ReportOptions) -> Result<Document> {
    if assessment.holdings.len() != filter.series().len() {
        return Err(Error::Argument("the assessment is of other series. Give the filter that it came from.".into()));
    }
    let mut warnings = options.data_warnings.clone();
    for warning in filter.warnings().iter().chain(&assessment.warnings) {
        warnings.extend((!warnings.contains(warning)).then(|| warning.clone()));
    }
    warnings.extend((!filter.converged()).then(|| "the search behind this model did not converge.".to_owned()));
    morning::page(filter, assessment, &warnings).map(Document)
}

type Column = (&'static str, fn(&Score) -> Option<String>);

fn score_tables(page: &mut Page, comparison: &Comparison) {
    let table = |page: &mut Page, columns: &[Column]| {
        let row = |score: &Score| {
            let cells = columns.iter().map(|(_, cell)| cell(score).unwrap_or_else(|| "–".to_owned()));
            // A long spec may break after each option.
            ([score.spec.to_string().replace(',', ", ")].into_iter().chain(cells).collect(), score.in_confidence_set)
        };
        let header: Vec<&str> = ["model"].into_iter().chain(columns.iter().map(|column| column.0)).collect();
        page.table(&header, &comparison.scores.iter().map(row).collect::<Vec<Row>>(), false);
    };
    page.section("Forecasts", "The log score is the mean log density of a test date, and higher is better. Bold models are in the confidence set: the data cannot rule out that they are the best.");
    table(
        page,
        &[
            ("log score", |s| Some(format!("{:.4}", s.log_score))),
            ("p against best", |s| s.diebold_mariano.as_ref().map(|test| probability(test.p_value))),
            ("p in set", |s| Some(probability(s.confidence_p_value))),
            ("Frobenius loss", |s| Some(number(s.frobenius_loss, 5))),
            ("BIC", |s| s.bic.map(|bic| format!("{bic:.1}"))),
            ("seconds", |s| Some(format!("{:.2}", s.time.as_secs_f64()))),
        ],
    );
    for (label, models) in [("failed", &comparison.failures), ("was left out", &comparison.left_out)] {
        models.iter().for_each(|model| page.paragraph(&format!("{} {label}: {}", model.spec, model.reason)));
    }
    page.section("In use", &comparison.legend().join(" "));
    table(page, &comparison.uses());
    page.section("Bias", Bias::LEGEND);
    table(page, &comparison.biases());
}
