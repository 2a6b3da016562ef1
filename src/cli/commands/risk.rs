//! `comove risk`

use std::path::PathBuf;

use clap::Args;

use super::{Annual, Outcome, Output, Source, lists, output, progress, source, unless_closed, weights::MOST_UNSORTED};
use crate::{
    portfolio::{
        Assessment, RiskRequest,
        risk::{RiskSettings, tables::Section},
    },
    report::{self, ReportOptions},
    text::{Table, number},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    weights: lists::Weights,
    #[command(flatten)]
    settings: RiskSettings,
    /// Write the morning report
    #[arg(long, value_name = "HTML")]
    report: Option<PathBuf>,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let settings = RiskSettings { weights: self.weights.listed()?, ..self.settings.clone() };
        output::check_targets(&[self.source.paths(), settings.files()].concat(), &[("--report", &self.report)])?;
        let mut request = RiskRequest { settings, ..RiskRequest::new() };
        let (filter, fit, ()) =
            &self.source.load_in_unit(out, |series, unit, dates| Ok(request.check(series, unit, dates)?))?;
        request.year = self.annual.of_model(filter, fit.as_ref());
        let found = progress::watch(|_| request.run(filter, fit.as_ref()))?;
        if let Some(path) = &self.report {
            let options = ReportOptions::new().data_warnings(&out.warned);
            unless_closed(report::of_risk(filter, &found, &options)?.save(path))?;
        }
        output::warn(&found.warnings);
        if out.wants_json {
            return out.json_about(filter, &found);
        }
        source::heading(filter, out)?;
        print_figures(&found, out)?;
        let mut order = Vec::from_iter(0..found.holdings.len());
        if order.len() > MOST_UNSORTED {
            order.retain(|&i| found.holdings[i] != 0.0);
            order.sort_by(|&i, &j| found.contributions[j].total_cmp(&found.contributions[i]));
        }
        let positions = Some(found.positions(filter.series(), &order));
        let sections = [
            positions,
            found.group_table(),
            found.factor_table(),
            found.change_table(),
            Assessment::stress_table(&found.stresses),
        ];
        sections.iter().flatten().try_for_each(|section| out.table(&table(section)))
    }
}

fn print_figures(found: &Assessment, out: &mut Output) -> Outcome {
    let Assessment { method, level, risk, unit, .. } = found;
    out.line("Risk", format_args!("over {}, at the level {level}, {method}", source::horizon_in_words(found.horizon)))?;
    let (fall, gain) = if found.is_money { ("loss", "Gain") } else { ("fall", "Return") };
    let [value_at_risk, shortfall, mean, volatility] =
        [risk.value_at_risk, risk.expected_shortfall, risk.mean, risk.volatility].map(|x| found.figure(x));
    out.line("Value at risk", format_args!("{value_at_risk} (a {fall}, in {unit})"))?;
    out.line("Shortfall", format_args!("{shortfall} (the expected {fall} beyond the value at risk, in {unit})"))?;
    out.line(gain, format_args!("mean {mean}, volatility {volatility} (in {unit})"))?;
    if let Some((year, volatility)) = found.year.zip(found.annual_volatility) {
        out.line("Per year", format_args!("volatility {}, at {year}", found.figure(volatility)))?;
    }
    if risk.paths > 0 {
        let [first, second] = [risk.value_at_risk_error, risk.expected_shortfall_error].map(|error| number(error, 2));
        let errors = format!("standard error {first} in the value at risk, and {second} in the shortfall");
        out.line("Simulation", format_args!("{} paths; {errors}", risk.paths))?;
    }
    if found.cash != 0.0 {
        out.line("Cash", found.size(found.cash))?;
    }
    found.further_lines().iter().try_for_each(|(label, text)| out.line(label, text))
}

fn table(section: &Section) -> Table {
    let names: Vec<&String> = section.rows.iter().map(|row| &row[0]).collect();
    let mut table = Table::new(&format!("{} - {}", section.title, section.note), &names, &section.header[1..]);
    for (i, row) in section.rows.iter().enumerate() {
        row[1..].iter().enumerate().for_each(|(j, cell)| table.set(i, j, cell.clone()));
    }
    table
}
