//! Q-Q plots and autocorrelations of the standardised residuals.

use faer::Mat;

use super::{
    axis::Axis,
    chart::{Chart, Mark},
    history::{MOST_SERIES, MOST_SOLVED},
    page::Page,
};
use crate::{
    Fit, Result,
    diagnostics::{autocorrelations, model_quantiles},
    numeric::gaps::{count, seen},
};

/// A month of trading days.
const LAGS: usize = 20;

/// Each series' residuals over its own volatility, so that a panel shows no other series than the one it names.
/// Under a copula they are its values, which its quantiles suit.
fn own_residuals(fit: &Fit) -> Result<Mat<f64>> {
    fit.table(|filter, x| {
        let residuals = filter.on_copula_scale(x)?.into_iter().zip(filter.mean()).map(|(x, mean)| x - mean);
        Ok(residuals.zip(filter.volatilities()).map(|(x, volatility)| x / volatility).collect())
    })
}

/// Adds the sections. `known` are the residuals, if they have been computed already.
pub fn draw(page: &mut Page, fit: &Fit, known: Option<&Mat<f64>>) -> Result<()> {
    let series = fit.returns().series();
    let dates = fit.returns().observations();
    let residuals = match known {
        Some(residuals) => residuals,
        None if series.len() <= MOST_SOLVED => &own_residuals(fit)?,
        None => {
            page.section(
                "Residuals",
                &format!("Not drawn above {MOST_SOLVED} series. The report of a diagnosis has them."),
            );
            return Ok(());
        }
    };
    let panels = |chart: &dyn Fn(usize) -> Chart| -> Vec<(String, Chart)> {
        series.iter().take(MOST_SERIES).enumerate().map(|(i, name)| (name.clone(), chart(i))).collect()
    };
    let filter = fit.filter();
    let complete = model_quantiles(&fit.filter(), dates);
    let quantile_plot = |i: usize| {
        let mut sorted = seen(residuals.col_as_slice(i));
        let expected = if sorted.len() == dates { &complete } else { &model_quantiles(&filter, sorted.len()) };
        let low = complete[0];
        let high = complete[dates - 1];
        sorted.sort_by(f64::total_cmp);
        let chart = Chart::new(Axis::around([low, high])).guide((low, low), (high, high));
        chart.layer(Mark::Dots, expected.iter().copied().zip(sorted))
    };
    let text = format!(
        "The sorted standardised residuals of {} (up) against the quantiles that it assumes (across). Ends that bend \
         away from the dashed line are tails that the model gets wrong.",
        fit.spec()
    );
    page.section("Q-Q plots", &text);
    page.panels(&[], &panels(&quantile_plot));

    let lags = LAGS.min(dates / 4).max(1);
    let correlogram = |i: usize, power: i32| {
        let end = lags as f64 + 0.7;
        let band = 1.96 / (count(residuals.col_as_slice(i)).max(1) as f64).sqrt();
        let chart =
            Chart::new(Axis::between(0.3, end)).guide((0.3, band), (end, band)).guide((0.3, -band), (end, -band));
        [(residuals.col(i), 0.17), (fit.residuals().col(i), -0.17)].into_iter().fold(chart, |chart, (x, shift)| {
            // A series whose squares are constant has no autocorrelations to draw.
            let values =
                autocorrelations(&seen(&x.iter().map(|x| x.powi(power)).collect::<Vec<_>>()), lags).unwrap_or_default();
            chart.layer(Mark::Stems, values.into_iter().enumerate().map(|(k, r)| ((k + 1) as f64 + shift, r)))
        })
    };
    let layers = ["standardised residuals".to_owned(), "returns".to_owned()];
    let text =
        "By lag. A model that captures volatility clustering leaves about 19 in 20 blue bars between the dashed lines.";
    page.section("Autocorrelations of the squares", text);
    page.panels(&layers, &panels(&|i| correlogram(i, 2)));
    page.section(
        "Autocorrelations of the values",
        "By lag. Blue bars beyond the dashed lines suggest that the mean is predictable.",
    );
    page.panels(&layers, &panels(&|i| correlogram(i, 1)));
    Ok(())
}
