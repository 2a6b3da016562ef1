//! The report of connectedness: the indices over time, the network and the table.

use std::f64::consts::TAU;

use super::{chart, escape::escape, page::Page};
use crate::{
    Returns,
    analysis::{Connectedness, ConnectednessPath},
};

/// More series than this get no chart of their own.
const MOST_CHARTS: usize = 30;
/// More arrows than this hide each other, so only the strongest are drawn.
const MOST_ARROWS: usize = 40;
/// The network's picture, the circle that its series stand on, and each one's disc.
const SIZE: (f64, f64) = (640.0, 460.0);
const RADIUS: f64 = 170.0;
const DISC: f64 = 13.0;
/// Longer names are cut. Each disc's tooltip has them in full.
const LONGEST: usize = 14;

pub fn conclusion(found: &Connectedness) -> String {
    let by_net = |i: &usize, j: &usize| found.net[*i].total_cmp(&found.net[*j]);
    let all = 0..found.series.len();
    let [most, least] = [all.clone().max_by(by_net), all.min_by(by_net)].map(Option::unwrap_or_default);
    format!(
        "Shocks to other series explain {:.1}% of the forecast error variance. {} is the largest net transmitter ({:+.1} \
         points), and {} the largest net receiver ({:+.1}).",
        found.total, found.series[most], found.net[most], found.series[least], found.net[least]
    )
}

pub fn draw(page: &mut Page, returns: &Returns, found: &Connectedness) {
    page.paragraph(&format!("Method: {}.", found.method));
    if let Some(path) = &found.path {
        over_time(page, returns, &found.series, path);
    }
    page.section(
        "Network",
        "An arrow points to the series of a pair that receives more than it gives, and is as wide as the difference. Net \
         transmitters are blue, and net receivers orange.",
    );
    page.markup(&network(found));
    page.section("Table", "From the column to the row, in percent of the row's forecast error variance.");
    let (columns, rows) = found.layout();
    let row = |(k, (label, cells)): (usize, (&str, Vec<String>))| {
        ([vec![label.to_owned()], cells].concat(), k >= found.series.len())
    };
    page.table(&[&[""], &columns[..]].concat(), &rows.into_iter().enumerate().map(row).collect::<Vec<_>>(), false);
}

fn over_time(page: &mut Page, returns: &Returns, series: &[String], path: &ConnectednessPath) {
    let line = |values: &[f64]| chart::lines(returns, path.first_row, [values].into_iter());
    page.section(
        "Total connectedness",
        "The share of the forecast error variance that comes from other series, on average.",
    );
    page.panels(&[], &[("Total index, in percent".to_owned(), line(&path.total))]);
    page.section("Net connectedness", "What each series passes on less what it receives, in percentage points.");
    let net = |(i, name): (usize, &String)| {
        let values: Vec<f64> = path.net.iter().map(|date| date[i]).collect();
        (name.clone(), line(&values).guide((path.first_row as f64 + 1.0, 0.0), (returns.observations() as f64, 0.0)))
    };
    page.panels(&[], &series.iter().enumerate().take(MOST_CHARTS).map(net).collect::<Vec<_>>());
}

fn network(found: &Connectedness) -> String {
    let n = found.series.len();
    let place = |i: usize, radius: f64| {
        let (sine, cosine) = (TAU * i as f64 / n as f64).sin_cos();
        (0.5 * SIZE.0 + radius * sine, 0.5 * SIZE.1 - radius * cosine)
    };
    let surplus = |&(from, to): &(usize, usize)| found.table[(to, from)] - found.table[(from, to)];
    let pairs = (0..n).flat_map(|from| (0..n).map(move |to| (from, to)));
    let mut arrows: Vec<(usize, usize)> = pairs.filter(|pair| surplus(pair) > 0.0).collect();
    arrows.sort_by(|a, b| surplus(b).total_cmp(&surplus(a)));
    let (width, height) = SIZE;
    let mut svg =
        format!(r#"<svg class="heat" role="img" aria-label="Network" viewBox="0 0 {width} {height}" width="{width}">"#);
    for pair @ &(from, to) in arrows.iter().take(MOST_ARROWS) {
        let (x, y) = place(from, RADIUS);
        let end = place(to, RADIUS);
        let angle = (end.1 - y).atan2(end.0 - x).to_degrees();
        let tip = (end.1 - y).hypot(end.0 - x) - DISC - 2.0;
        let half = 0.4 + 3.0 * surplus(pair) / surplus(&arrows[0]);
        let head = half + 4.0;
        let neck = tip - 2.0 * head;
        svg += &format!(
            r##"<path transform="translate({x:.1} {y:.1}) rotate({angle:.1})" fill="#555" fill-opacity="0.6" d="M0 -{half:.1}H{neck:.1}V-{head:.1}L{tip:.1} 0 {neck:.1} {head:.1}V{half:.1}H0z">"##
        );
        let [source, target] = [from, to].map(|i| escape(&found.series[i]));
        svg += &format!("<title>{source} to {target}: {:.2} points</title></path>", surplus(pair));
    }
    for (i, name) in found.series.iter().enumerate() {
        let (x, y) = place(i, RADIUS);
        let colour = if found.net[i] > 0.0 { "#0072b2" } else { "#e69f00" };
        svg += &format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{DISC}" fill="{colour}">"#);
        svg += &format!("<title>{}: {:+.2} points</title></circle>", escape(name), found.net[i]);
        let (x, y) = place(i, RADIUS + DISC + 12.0);
        let anchor = if (2 * i).is_multiple_of(n) {
            "middle"
        } else if 2 * i < n {
            "start"
        } else {
            "end"
        };
        let short = escape(&name.chars().take(LONGEST).collect::<String>());
        svg += &format!(r#"<text x="{x:.1}" y="{y:.1}" dy="4" text-anchor="{anchor}">{short}</text>"#);
    }
    svg + "</svg>"
}
