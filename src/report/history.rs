//! What a fit predicted along its sample, and the sections that draw it.

use faer::Mat;

use super::{
    chart::{Chart, MOST_LAYERS, heat_map, lines},
    page::Page,
    presence,
};
use crate::{Fit, Result, Returns, export::correlation, numeric::linalg::select, portfolio::minimum_variance};

/// Only this many series get charts of their own, which bounds the size of a report.
pub const MOST_SERIES: usize = 30;
/// The pairs among this many series get charts of their own.
const MOST_PAIRED: usize = 6;
/// Above this many series, a solve or a matrix root on every date takes longer than the fit.
pub const MOST_SOLVED: usize = 200;

/// Paths, each with one value per date.
pub struct History {
    pub model: String,
    pub volatilities: Vec<Vec<f64>>,
    pub mean_correlation: Vec<f64>,
    correlations: Vec<Vec<f64>>,
    weights: Vec<Vec<f64>>,
    /// Of the first series, with each later one alone.
    hedge_ratios: Vec<Vec<f64>>,
}

fn pairs(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(|j| (0..j).map(move |i| (i, j)))
}

/// The mean over all pairs of active series. A single series has none, and gets NaN.
pub fn mean_correlation(h: &Mat<f64>) -> f64 {
    let scales: Vec<(usize, f64)> =
        (0..h.nrows()).map(|i| (i, h[(i, i)].sqrt().recip())).filter(|(_, s)| !s.is_nan()).collect();
    let n = scales.len();
    let of = |(i, a): (usize, f64), (j, b): (usize, f64)| h[(i, j)] * a * b;
    pairs(n).map(|(a, b)| of(scales[a], scales[b])).sum::<f64>() / (n * n.saturating_sub(1) / 2) as f64
}

fn append(paths: &mut Vec<Vec<f64>>, values: impl Iterator<Item = f64>) {
    for (k, value) in values.enumerate() {
        paths.resize(paths.len().max(k + 1), Vec::new());
        paths[k].push(value);
    }
}

impl History {
    pub fn of(fit: &Fit) -> Result<Self> {
        let n = fit.returns().dimension();
        let shown = n.min(MOST_SERIES);
        let [mut volatilities, mut correlations, mut weights, mut hedge_ratios] = [const { Vec::new() }; 4];
        let mut means = Vec::new();
        fit.initial_filter().walk(fit.returns(), |_, filter, _| {
            let h = filter.covariance();
            means.push(mean_correlation(&h));
            append(&mut volatilities, (0..shown).map(|i| h[(i, i)].sqrt()));
            append(&mut correlations, pairs(n.min(MOST_PAIRED)).map(|(i, j)| correlation(&h, i, j)));
            append(&mut hedge_ratios, (1..shown).map(|j| h[(0, j)] / h[(j, j)]));
            if n <= MOST_SOLVED {
                // A date without weights is left out of the chart.
                let best = minimum_variance(&h);
                append(&mut weights, (0..shown).map(|i| best.as_ref().map_or(f64::NAN, |best| best.weights[i])));
            }
            Ok(())
        })?;
        Ok(Self {
            model: fit.spec().to_string(),
            volatilities,
            mean_correlation: means,
            correlations,
            weights,
            hedge_ratios,
        })
    }

    /// The correlations of the first pairs, as an SVG file.
    pub fn correlation_chart(&self, returns: &Returns) -> String {
        let chart = lines(returns, 0, self.correlations.iter().take(MOST_LAYERS).map(Vec::as_slice));
        let names: Vec<String> = pair_names(returns.series()).take(MOST_LAYERS).collect();
        let along = if returns.dates().is_some() { "date" } else { "row" };
        chart.standalone(&format!("The correlation that {} predicted for each {along}", self.model), &names)
    }
}

fn pair_names(series: &[String]) -> impl Iterator<Item = String> {
    pairs(series.len().min(MOST_PAIRED)).map(|(i, j)| format!("{} and {}", series[i], series[j]))
}

/// Adds the sections on volatilities, correlations, weights and hedges. The first model is that of `fit`.
pub fn draw(page: &mut Page, fit: &Fit, models: &[History]) {
    let returns = fit.returns();
    let series = fit.returns().series();
    let n = series.len();
    let names = Vec::from_iter(models.iter().map(|history| history.model.clone()));
    let shown = &series[..n.min(MOST_SERIES)];
    let panels = |titles: Vec<String>, paths: fn(&History) -> &[Vec<f64>]| -> Vec<(String, Chart)> {
        let chart = |k: usize| lines(returns, 0, models.iter().map(|history| &paths(history)[k][..]));
        titles.into_iter().enumerate().map(|(k, title)| (title, chart(k))).collect()
    };
    let first_of =
        |most: usize| if n > most { format!(" The first {most} of the {n} series are shown.") } else { String::new() };
    let along = if returns.dates().is_some() { "" } else { " The data have no dates, so the charts count rows." };
    let text = format!("The standard deviation predicted for each date, in {}.{along}", returns.unit());
    presence::draw(page, returns);
    page.section("Volatilities", &(text + &first_of(MOST_SERIES)));
    page.panels(&names, &panels(shown.into(), |history| &history.volatilities));
    if n == 1 {
        return;
    }
    page.section("Correlations", &format!("The correlation predicted for each date.{}", first_of(MOST_PAIRED)));
    if n > 2 {
        let mean = lines(returns, 0, models.iter().map(|history| &history.mean_correlation[..]));
        page.panels(&names, &[("Average of all pairs".to_owned(), mean)]);
    }
    page.panels(
        if n > 2 { &[] } else { &names },
        &panels(pair_names(series).collect(), |history| &history.correlations),
    );
    let text = format!("Predicted by {}. Colours run from red at \u{2212}1 through white at 0 to blue at 1.", names[0]);
    page.section("Correlations of the next date", &(text + &first_of(MOST_SERIES)));
    let filter = fit.filter();
    let active = fit.filter().active();
    let active = &active[..active.len().min(MOST_SERIES)];
    let labels: Vec<String> = active.iter().map(|&i| series[i].clone()).collect();
    page.markup(&heat_map(&labels, select(filter.correlation().as_ref(), active).as_ref()));
    if !filter.inactive().is_empty() {
        page.paragraph(&format!("Inactive, and so without a forecast: {}.", filter.inactive().join(", ")));
    }
    if n <= MOST_SOLVED {
        page.section(
            "Minimum-variance weights",
            "Chosen before each date. They sum to 1, and a negative weight is a short position.",
        );
        page.panels(&names, &panels(shown.into(), |history| &history.weights));
    } else {
        page.section(
            "Minimum-variance weights",
            &format!("Not drawn above {MOST_SOLVED} series. Write the weights of each date with ‹path›."),
        );
    }
    page.section(
        "Hedge ratios",
        &format!(
            "The hedge of {} with one series alone: {}.",
            series[0],
            crate::portfolio::hedge::ratio_unit(returns.unit())
        ),
    );
    let titles = shown[1..].iter().map(|name| format!("{} with {name}", series[0]));
    page.panels(&names, &panels(titles.collect(), |history| &history.hedge_ratios));
}
