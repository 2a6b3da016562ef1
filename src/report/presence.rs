//! When each series was there.

use super::{axis::Axis, chart::lines, escape::escape, page::Page};
use crate::{Returns, numeric::gaps};

/// More bars than this are folded away.
const MOST_OPEN: usize = 30;
/// Only this many series get a bar, those with the most gaps first.
const MOST_BARS: usize = 300;
/// A bar has this many cells, each as dark as its share of dates with a return.
const CELLS: usize = 200;
const SHADES: f64 = 4.0;

/// Adds the section, if there are gaps.
pub fn draw(page: &mut Page, returns: &Returns) {
    let (dates, n) = returns.matrix().shape();
    let mut ragged: Vec<usize> = (0..n).filter(|&i| gaps::has_gaps(returns.column(i))).collect();
    if ragged.is_empty() {
        return;
    }
    ragged.sort_by_key(|&i| gaps::count(returns.column(i)));
    let text = format!(
        "{} of the {n} series have gaps. A bar is dark where its series had returns, and those with the fewest come first.",
        ragged.len()
    );
    page.section("When each series was there", &text);
    let seen = |t: usize| returns.matrix().row(t).iter().filter(|x| !x.is_nan()).count() as f64;
    let counts: Vec<f64> = (0..dates).map(seen).collect();
    page.panels(&[], &[("Series with a return".to_owned(), lines(returns, 0, [&counts[..]].into_iter()))]);
    let (open, rest) = ragged[..ragged.len().min(MOST_BARS)].split_at(ragged.len().min(MOST_OPEN));
    page.markup(&bars(returns, open));
    if !rest.is_empty() {
        page.folded(&format!("Show {} more", rest.len()), |page| page.markup(&bars(returns, rest)));
    }
}

fn bars(returns: &Returns, series: &[usize]) -> String {
    let dates = returns.observations();
    let axis = Axis::of_rows(returns, 0);
    let mut html = String::from(r#"<div class="bars">"#);
    for &i in series {
        let name = escape(&returns.series()[i]);
        let column = returns.column(i);
        let width = dates.div_ceil(CELLS);
        let shade = |cell: &[f64]| (SHADES * gaps::count(cell) as f64 / cell.len() as f64).floor() / SHADES;
        let (shades, mut start): (Vec<f64>, _) = (column.chunks(width).map(shade).collect(), 0);
        let label = format!("{name}: {} of {dates} dates", gaps::count(column));
        html += &format!(
            r##"<span>{name}</span><svg role="img" viewBox="0 0 {dates} 1" preserveAspectRatio="none" fill="#0072b2"><title>{label}</title>"##
        );
        for run in shades.chunk_by(|a, b| a == b) {
            html += &format!(r#"<rect x="{start}" width="{}" height="1" opacity="{}"/>"#, run.len() * width, run[0]);
            start += run.len() * width;
        }
        html += "</svg>";
    }
    html += r#"<span></span><svg class="scale">"#;
    for (value, label) in &axis.ticks {
        html += &format!(r#"<text x="{:.1}%" y="12" text-anchor="middle">{label}</text>"#, 100.0 * axis.share(*value));
    }
    html + "</svg></div>"
}
