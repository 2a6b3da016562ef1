//! The morning report: a portfolio's risk on one page, for a screen and for paper.

use super::{escape::escape, page::Page};
use crate::{
    Filter, Result,
    data::{Scale, index_of},
    portfolio::{Assessment, Stress, risk::tables::Section, stress::Tester},
    text::{number, percent},
};

/// So many of the largest contributors are shown, and so many of the positions that lower the risk most.
const LARGEST: usize = 12;
const HEDGES: usize = 3;
/// A standard stress test moves a series by this many standard deviations of the horizon.
const STANDARD_SHOCK: f64 = 4.0;
/// The series that are shocked if no factor or benchmark is named.
const STANDARD_SERIES: usize = 3;

pub fn page(filter: &Filter, found: &Assessment, warnings: &[String]) -> Result<String> {
    let series = filter.series();
    let mut held: Vec<usize> = (0..series.len()).filter(|&i| found.holdings[i] != 0.0).collect();
    held.sort_by(|&i, &j| found.contributions[j].total_cmp(&found.contributions[i]));
    let title = filter.last_date().map_or("Portfolio risk".to_owned(), |date| format!("Portfolio risk after {date}"));
    let mut page = Page::new(&title, &conclusion(found, &series[held[0]], found.contributions[held[0]]), &[]);
    headline(&mut page, filter, found);
    let long: f64 = found.holdings.iter().filter(|size| **size > 0.0).fold(0.0, |sum, size| sum + size);
    let [long, short, cash] = [long, found.book.gross() - long, found.cash].map(|size| found.size(size));
    page.paragraph(&format!(
        "{} positions: long {long}, short {short}, cash {cash}. Risk is over {}, in {}. The model is {}, and the method: {}.",
        held.len(), period(found.horizon), found.unit, filter.spec(), found.method
    ));
    found.further_lines().iter().for_each(|(label, text)| page.paragraph(&format!("{label}: {text}.")));
    page.warnings(warnings);

    found.change_table().iter().for_each(|section| table(&mut page, section));
    let is_shown = |k: usize| k < LARGEST || (k + HEDGES >= held.len() && found.contributions[held[k]] < 0.0);
    let shown: Vec<usize> = (0..held.len()).filter(|&k| is_shown(k)).map(|k| held[k]).collect();
    let mut largest = Section { title: "Largest contributors", ..found.positions(series, &shown) };
    if shown.len() < held.len() {
        let share: f64 = shown.iter().map(|&i| found.contributions[i]).sum();
        largest.note +=
            &format!(" These {} of {} positions carry {} of the risk.", shown.len(), held.len(), percent(share));
    }
    table(&mut page, &largest);
    let standard = if found.stresses.is_empty() { standard_stresses(filter, found, &held)? } else { Vec::new() };
    let stresses = Assessment::stress_table(if standard.is_empty() { &found.stresses } else { &standard });
    [found.group_table(), found.factor_table(), stresses]
        .iter()
        .flatten()
        .for_each(|section| table(&mut page, section));
    if shown.len() < held.len() {
        all_positions(&mut page, series, found, &held);
    }
    Ok(page.finish())
}

fn period(horizon: usize) -> String {
    if horizon == 1 { "the next date".to_owned() } else { format!("the next {horizon} dates") }
}

fn conclusion(found: &Assessment, largest: &str, share: f64) -> String {
    let chance = (1e8 * (1.0 - found.level)).round() / 1e6;
    let loss = found.figure(found.risk.value_at_risk);
    let mut text = format!(
        "There is a chance of {chance}% of losing more than {loss} over {}, in {}.",
        period(found.horizon),
        found.unit
    );
    if let Some(change) = found.change.as_ref().filter(|change| change.volatility_then > 0.0) {
        let growth = change.volatility_now / change.volatility_then - 1.0;
        let parts = [
            ("positions", change.positions),
            ("volatilities", change.volatilities),
            ("correlations", change.correlations),
        ];
        let cause = parts.iter().max_by(|a, b| (a.1 * growth).total_cmp(&(b.1 * growth))).map_or("", |part| part.0);
        text += &match growth {
            0.0 => " The volatility has not changed.".to_owned(),
            _ => format!(
                " The volatility {} by {:.1}%, most of all through {cause}.",
                if growth < 0.0 { "fell" } else { "rose" },
                100.0 * growth.abs()
            ),
        };
    }
    text + &format!(" The largest contributor is {largest}, with {} of the risk.", percent(share))
}

/// The main figures, large. Each also as a share of wealth, where it is money.
fn headline(page: &mut Page, filter: &Filter, found: &Assessment) {
    let wealth = found.book.wealth().filter(|_| found.book.scale.is_some_and(|scale| scale != Scale::Difference));
    let year = found.year.unwrap_or_else(|| filter.year());
    let of_wealth = |loss: f64| wealth.map_or(String::new(), |wealth| format!("{} of wealth", percent(loss / wealth)));
    let per_year = |volatility: f64| {
        let annual = year.volatility(volatility, found.horizon);
        wealth.map_or(format!("{} a year", found.figure(annual)), |wealth| {
            format!("{} of wealth a year", percent(annual / wealth))
        })
    };
    let risk = &found.risk;
    let level = (1e8 * found.level).round() / 1e6;
    let mut tiles = vec![
        (format!("Value at risk, {level}%"), risk.value_at_risk, of_wealth(risk.value_at_risk)),
        ("Expected shortfall".to_owned(), risk.expected_shortfall, of_wealth(risk.expected_shortfall)),
        ("Volatility".to_owned(), risk.volatility, per_year(risk.volatility)),
    ];
    tiles.extend(
        found
            .tracking
            .iter()
            .map(|tracking| ("Tracking error".to_owned(), tracking.tracking_error, per_year(tracking.tracking_error))),
    );
    let tile = |(label, value, note): &(String, f64, String)| {
        format!("<div><span>{label}</span><b>{}</b><span>{note}</span></div>", found.figure(*value))
    };
    page.markup(&format!("<div class=\"tiles\">{}</div>", tiles.iter().map(tile).collect::<String>()));
}

/// A section's table, with a bar beside each row. Negative bars go to the left.
fn table(page: &mut Page, section: &Section) {
    page.markup("<section>");
    page.section(section.title, &section.note);
    let lowest = section.bars.iter().copied().fold(0.0, f64::min);
    let range = (section.bars.iter().copied().fold(0.0, f64::max) - lowest).max(f64::MIN_POSITIVE);
    let cells = |tag: &str, texts: &mut dyn Iterator<Item = &str>| {
        texts.map(|text| format!("<{tag}>{}</{tag}>", escape(text))).collect::<String>()
    };
    page.markup(&format!(
        "<div class=\"scroll\"><table><tr>{}<th></th></tr>",
        cells("th", &mut section.header.iter().copied())
    ));
    for (row, size) in section.rows.iter().zip(&section.bars) {
        let [start, width] = [size.min(0.0) - lowest, size.abs()].map(|length| 100.0 * length / range);
        let class = if *size < 0.0 { " class=\"negative\"" } else { "" };
        let bar = format!("<td class=\"bar\"><i{class} style=\"margin-left:{start:.1}%;width:{width:.1}%\"></i></td>");
        page.markup(&format!("<tr>{}{bar}</tr>", cells("td", &mut row.iter().map(String::as_str))));
    }
    page.markup("</table></div></section>");
}

/// Every position in a few narrow columns, so that 500 take three sheets of paper.
fn all_positions(page: &mut Page, series: &[String], found: &Assessment, held: &[usize]) {
    page.section(
        "All positions",
        &format!("Each series with its {} and its share of the risk, from the largest share on.", found.size_name()),
    );
    let line = |&i: &usize| {
        format!(
            "<li><b>{}</b><span>{}</span><span>{}</span></li>",
            escape(&series[i]),
            found.size(found.holdings[i]),
            percent(found.contributions[i])
        )
    };
    page.markup(&format!("<ol class=\"positions\">{}</ol>", held.iter().map(line).collect::<String>()));
}

/// Each factor and benchmark series, or else each of the largest contributors, moved against the portfolio.
fn standard_stresses(filter: &Filter, found: &Assessment, held: &[usize]) -> Result<Vec<Stress>> {
    let Some(scale) = found.scale else { return Ok(Vec::new()) };
    let factors = found.factors.iter().flat_map(|shares| &shares.factors).map(|factor| &factor.name);
    let named = found.tracking.iter().map(|tracking| &tracking.benchmark).chain(factors);
    let mut shocked: Vec<usize> = Vec::new();
    for i in named.filter_map(|name| index_of(filter.series(), name).ok()) {
        shocked.extend((!shocked.contains(&i)).then_some(i));
    }
    if shocked.is_empty() {
        shocked = held.iter().copied().take(STANDARD_SERIES).collect();
    }
    let forecast = &filter.predict(found.horizon)?;
    let exposures = forecast.multiply(&found.holdings)?;
    let volatilities = forecast.volatilities();
    let tester = Tester { forecast, book: &found.book, scale };
    let stress = |&i: &usize| {
        let change = scale.gain(-exposures[i].signum() * STANDARD_SHOCK * volatilities[i]);
        // Two digits make a scenario that can be quoted and run again. No price falls to nothing.
        let rounded: f64 = number(change, 2).parse().unwrap_or(change);
        tester.of_changes(&[(i, if scale == Scale::Difference { rounded } else { rounded.max(-0.99) })], Vec::new())
    };
    shocked.iter().map(stress).collect()
}
