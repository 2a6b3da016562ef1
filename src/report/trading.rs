//! The sections of a backtest's report.

use super::{
    bias,
    chart::lines,
    history::MOST_SERIES,
    page::{Page, Row},
    presence,
};
use crate::{
    Returns,
    backtest::{Backtest, Strategy},
    numeric::inference::statistics::variance,
    portfolio::Scale,
    walk_forward::Bias,
};

/// A quarter of trading days: long enough to steady a volatility, and short enough to show a storm.
const ROLLING_DATES: usize = 63;

pub fn draw(page: &mut Page, returns: &Returns, result: &Backtest) {
    let strategies = &result.strategies;
    let first = result.test_rows.start;
    let table = |page: &mut Page, cells: &dyn Fn(&Strategy) -> Vec<(&'static str, String)>| {
        let header: Vec<&str> =
            ["strategy"].into_iter().chain(cells(&strategies[0]).iter().map(|cell| cell.0)).collect();
        let row = |(k, each): (usize, &Strategy)| {
            let cells = cells(each).into_iter().map(|cell| cell.1);
            ([each.name.replace(',', ", ")].into_iter().chain(cells).collect(), k == 0)
        };
        page.table(&header, &strategies.iter().enumerate().map(row).collect::<Vec<Row>>(), false);
    };
    page.section("Results", &result.legend().replace('\n', " "));
    table(page, &|each| result.cells(each));

    let names: Vec<String> = strategies.iter().map(|each| each.name.clone()).collect();
    let mut overlay = |title: &str, text: &str, caption: String, path: &dyn Fn(&Strategy) -> Vec<f64>| {
        let paths: Vec<Vec<f64>> = strategies.iter().map(path).collect();
        page.section(title, text);
        page.panels(&names, &[(caption, lines(returns, first, paths.iter().map(Vec::as_slice)))]);
    };
    let (wealth, fall, factor) = match result.scale {
        Scale::Difference => (format!("The sum of the {}", result.unit), format!("In {}", result.unit), -1.0),
        _ => ("What 1 at the start has become".to_owned(), "In percent of the peak".to_owned(), -100.0),
    };
    overlay("Wealth", "After costs.", wealth, &|each| each.wealth.clone());
    overlay("Drawdown", "How far wealth stands below its highest so far.", fall, &|each| {
        each.drawdowns.iter().map(|x| factor * x).collect()
    });
    let span = ROLLING_DATES.min(result.test_rows.len() / 2);
    let per_year = |x: f64| result.year.map_or(x, |year| year.volatility(x, 1));
    let rolling = |each: &Strategy| {
        let full = each.returns.windows(span).map(|window| per_year(variance(window).sqrt()));
        std::iter::repeat_n(f64::NAN, span - 1).chain(full).collect()
    };
    let caption = format!("In {}, per {}", result.unit, if result.year.is_some() { "year" } else { "date" });
    overlay("Rolling volatility", &format!("The standard deviation of the last {span} returns."), caption, &rolling);

    page.section(
        "Predicted risk",
        &format!("What {} predicted for each strategy, per date. {}", names[0], Bias::LEGEND),
    );
    table(page, &|each| result.risk_cells(each));
    let mut sets = vec![("Volatility", strategies.iter().map(|each| &each.bias).collect())];
    let tracking: Vec<&Bias> =
        strategies.iter().filter_map(|each| Some(&each.active.as_ref()?.tracking_bias)).collect();
    sets.extend((!tracking.is_empty()).then_some(("Tracking error", tracking)));
    bias::draw(page, returns, &Vec::from_iter(result.test_rows.clone()), &names, &sets);

    let size = |i: usize| result.weights.col(i).norm_l1();
    let mut held: Vec<usize> = (0..result.series.len()).filter(|&i| size(i) > 0.0).collect();
    held.sort_by(|&i, &j| size(j).total_cmp(&size(i)));
    let more = if held.len() > MOST_SERIES {
        format!(" {MOST_SERIES} of the {} that were held are shown.", held.len())
    } else {
        String::new()
    };
    page.section(
        "Weights",
        &format!("The shares of wealth under {} at the start of each date, largest first.{more}", names[0]),
    );
    let panel =
        |&i: &usize| (result.series[i].clone(), lines(returns, first, [result.weights.col_as_slice(i)].into_iter()));
    page.panels(&[], &held.iter().take(MOST_SERIES).map(panel).collect::<Vec<_>>());
    presence::draw(page, returns);
}
