//! Bias statistics over time.

use super::{
    axis::Axis,
    chart::{Chart, Mark},
    page::Page,
};
use crate::{Returns, walk_forward::Bias};

/// Half a year of trading days, over which a bias has a standard error of about 0.08.
const SPAN: usize = 126;

/// A chart for each titled set of biases, with a line for each of the `names`. `rows` are those of their periods.
pub fn draw(page: &mut Page, returns: &Returns, rows: &[usize], names: &[String], sets: &[(&str, Vec<&Bias>)]) {
    let span = SPAN.min(rows.len() / 2).max(2);
    let places = || rows.iter().map(|&t| (t + 1) as f64);
    let first = (rows[0] + 1) as f64;
    let last = (rows[rows.len() - 1] + 1) as f64;
    let reach = (2.0 / span as f64).sqrt();
    let chart = |(title, biases): &(&str, Vec<&Bias>)| {
        let guides = [1.0 - reach, 1.0 + reach].into_iter();
        let chart =
            guides.fold(Chart::new(Axis::of_rows(returns, rows[0])), |chart, y| chart.guide((first, y), (last, y)));
        let chart = biases.iter().fold(chart, |chart, bias| chart.layer(Mark::Line, places().zip(bias.rolling(span))));
        ((*title).to_owned(), chart)
    };
    page.paragraph(&format!(
        "Each line is the bias of the last {span} periods. Above 1, the risk was understated. With normal returns, a right \
         model stays between the dashed lines 95% of the time."
    ));
    page.panels(names, &sets.iter().map(chart).collect::<Vec<_>>());
}
