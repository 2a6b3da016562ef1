//! The HTML reports of `fit`, `diagnose` and `compare`. Each opens with its conclusion.

mod axis;
mod chart;
mod history;
mod page;
mod residuals;

use std::path::Path;

use comove::{
    Fit, Returns,
    compare::{Comparison, Score},
    diagnostics::{Diagnosis, Test},
};

use crate::{
    failure::{Failure, Outcome},
    output::write_file,
    text::number,
};
use chart::MOST_LAYERS;
use history::{History, mean_correlation};
use page::{Page, Row};

/// More paths than this hide each other.
const MOST_OVERLAID: usize = 3;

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

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn probability(p: f64) -> String {
    if p < 0.001 { "<0.001".to_owned() } else { format!("{p:.3}") }
}

/// Writes the chart of a fit's correlations as a file of its own.
pub fn chart(path: &Path, fit: &Fit) -> Outcome {
    if fit.returns().dimension() == 1 {
        return Err(Failure::Input("one series has no correlations to draw. Leave out --chart.".into()));
    }
    let svg = History::of(fit)?.correlation_chart(fit.returns());
    write_file(path, &mut |file| Ok(file.write_all(svg.as_bytes())?))
}

/// `summary` is the table that the terminal shows.
pub fn fit(path: &Path, fit: &Fit, summary: &str, warnings: &[String]) -> Outcome {
    let history = History::of(fit)?;
    let mut page = Page::new(&format!("Fit of {}", fit.spec()), &outlook(fit, &history), warnings);
    page.paragraph(&sample(fit.returns()));
    history::draw(&mut page, fit, &[history]);
    residuals::draw(&mut page, fit, None)?;
    page.section("Parameters", "As the terminal shows them.");
    page.preformatted(summary);
    page.write(path)
}

/// How the next date differs from an ordinary one.
fn outlook(fit: &Fit, history: &History) -> String {
    let (filter, series) = (fit.filter(), fit.returns().series());
    let (next, usual) = (filter.volatilities(), Vec::from_iter(history.volatilities.iter().map(|path| mean(path))));
    let surprise = |i: &usize| (next[*i] / usual[*i]).ln().abs();
    let i = (0..usual.len()).max_by(|i, j| surprise(i).total_cmp(&surprise(j))).unwrap_or(0);
    let mut text =
        String::from(if fit.converged() { "" } else { "The search did NOT converge, so do not rely on this fit. " });
    let (next, ordinary) = (number(next[i], 3), number(usual[i], 3));
    text += &format!("For the next date, {} has a volatility of {next} against its average of {ordinary}", series[i]);
    if series.len() > 1 {
        let (next, ordinary) = (mean_correlation(&filter.covariance()), mean(&history.mean_correlation));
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

pub fn diagnosis(path: &Path, fit: &Fit, diagnosis: &Diagnosis, warnings: &[String]) -> Outcome {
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
    let describe = |(name, d): (&String, &comove::diagnostics::Description)| {
        let values = [d.mean, d.standard_deviation, d.minimum, d.maximum, d.skewness, d.kurtosis];
        ([name.clone()].into_iter().chain(values.map(|x| number(x, 3))).collect(), false)
    };
    let rows: Vec<Row> = diagnosis.series.iter().zip(&diagnosis.descriptions).map(describe).collect();
    let header = ["Series", "Mean", "Std. dev.", "Minimum", "Maximum", "Skewness", "Kurtosis"];
    page.folded("Show descriptive statistics", |page| page.table(&header, &rows, false));
    residuals::draw(&mut page, fit, Some(&diagnosis.residuals))?;
    history::draw(&mut page, fit, &[History::of(fit)?]);
    page.write(path)
}

/// The count of rejections, and what the clear ones say.
fn findings(tests: &[Test]) -> String {
    let rejected = tests.iter().filter(|test| test.rejected()).count();
    let mut verdicts: Vec<&str> = Vec::new();
    // Bonferroni's bound keeps chance findings out of the conclusion. Simulated p-values cannot fall below it, so the
    // tests of all series together need only reject.
    for test in tests
        .iter()
        .filter(|test| test.rejected() && (test.series.is_none() || test.p_value * tests.len() as f64 <= 0.05))
    {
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
        let worst = group
            .iter()
            .min_by(|a, b| a.p_value.total_cmp(&b.p_value).then(b.statistic.total_cmp(&a.statistic)))
            .unwrap_or(&group[0]);
        let rejected = format!("{}\u{a0}of\u{a0}{}", group.iter().filter(|test| test.rejected()).count(), group.len());
        let whose = worst
            .series
            .as_ref()
            .filter(|_| worst.rejected())
            .map_or(String::new(), |name| format!(" (worst: {name})"));
        (
            vec![worst.name.into(), rejected, probability(worst.p_value), format!("{}{whose}", worst.verdict)],
            worst.rejected(),
        )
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

pub fn comparison(path: &Path, returns: &Returns, comparison: &Comparison, warnings: &[String]) -> Outcome {
    let (scores, best) = (&comparison.scores, &comparison.scores[0]);
    let mut page = Page::new("Comparison of models", &comparison.conclusion(), warnings);
    let window = comparison.window.map_or("all earlier dates".to_owned(), |dates| format!("the {dates} dates before"));
    page.paragraph(&format!("{} Each model was fitted to {window} every {} dates.", sample(returns), comparison.refit));
    score_tables(&mut page, comparison);
    if scores.len() > 1 {
        let running = |score: &Score| -> Vec<f64> {
            let gaps = score.log_scores.iter().zip(&best.log_scores).map(|(own, best)| own - best);
            gaps.scan(0.0, |sum, gap| Some(*sum + gap).inspect(|next| *sum = *next)).collect()
        };
        let (names, paths): (Vec<_>, Vec<_>) =
            scores.iter().take(MOST_LAYERS).map(|s| (s.spec.to_string(), running(s))).unzip();
        let chart = history::lines(returns, comparison.test_rows.start, paths.iter().map(Vec::as_slice));
        page.section("Where the lead came from", "A line falls while its model predicts worse than the best. A steady fall is a lasting difference, and a step is one date.");
        page.panels(&names, &[(format!("Cumulative log score, less that of {}", best.spec), chart)]);
    }
    let fits: Vec<&Fit> = scores.iter().filter_map(|score| score.fit.as_ref()).take(MOST_OVERLAID).collect();
    if let Some(first) = fits.first() {
        page.section(
            "The best models in detail",
            "From here on they are fitted to the whole sample. No score comes from those fits.",
        );
        history::draw(&mut page, first, &fits.iter().map(|fit| History::of(fit)).collect::<Outcome<Vec<_>>>()?);
        residuals::draw(&mut page, first, None)?;
    }
    page.write(path)
}

type Column = (&'static str, fn(&Score) -> Option<String>);

fn score_tables(page: &mut Page, comparison: &Comparison) {
    let table = |page: &mut Page, columns: &[Column]| {
        let row = |score: &Score| {
            let cells = columns.iter().map(|(_, cell)| cell(score).unwrap_or_else(|| "–".to_owned()));
            // A long spec may break after each option.
            ([score.spec.to_string().replace(',', ", ")].into_iter().chain(cells).collect(), score.in_confidence_set)
        };
        let header: Vec<&str> = ["Model"].into_iter().chain(columns.iter().map(|column| column.0)).collect();
        page.table(&header, &comparison.scores.iter().map(row).collect::<Vec<Row>>(), false);
    };
    page.section("Forecasts", "The log score is the mean log density of a test date, and higher is better. Bold models are in the confidence set: the data cannot rule out that they are the best.");
    table(
        page,
        &[
            ("Log score", |s| Some(format!("{:.4}", s.log_score))),
            ("p against best", |s| s.diebold_mariano.as_ref().map(|test| probability(test.p_value))),
            ("p in set", |s| Some(probability(s.confidence_p_value))),
            ("Frobenius loss", |s| Some(number(s.frobenius_loss, 5))),
            ("BIC", |s| s.bic.map(|bic| format!("{bic:.1}"))),
            ("Seconds", |s| Some(format!("{:.2}", s.time.as_secs_f64()))),
        ],
    );
    for (label, models) in [("failed", &comparison.failures), ("was left out", &comparison.left_out)] {
        models.iter().for_each(|model| page.paragraph(&format!("{} {label}: {}", model.spec, model.reason)));
    }
    let text = format!(
        "Volatility and turnover are those of the minimum-variance portfolio, per date. Hedged is the share of a series' \
         variance that the others remove. Breaches are of the equal-weight portfolio's value at risk at the level {}, \
         and {:.1} are expected.",
        comparison.level, comparison.scores[0].coverage.expected
    );
    page.section("In use", &text);
    table(
        page,
        &[
            ("Volatility", |s| Some(number(s.min_variance_volatility, 4))),
            ("Turnover", |s| Some(format!("{:.3}", s.turnover))),
            ("Hedged", |s| s.hedge_effectiveness.map(|share| format!("{:.1}%", 100.0 * share))),
            ("Breaches", |s| Some(s.coverage.breaches.to_string())),
            ("p Kupiec", |s| Some(probability(s.coverage.kupiec.p_value))),
            ("p Christoffersen", |s| Some(probability(s.coverage.christoffersen.p_value))),
        ],
    );
}
