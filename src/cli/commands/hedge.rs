//! `comove hedge`

use std::path::{Path, PathBuf};

use clap::Args;

use serde::Serialize;

use super::{Annual, Outcome, Output, Source, money, output, progress, source, unless_closed, variance_in_words};
use crate::{
    Fit,
    diagnostics::probability,
    export::{hedge_pairs_latex, table::write_rows},
    portfolio::{
        HedgeOrder, HedgePair, HedgePlan, HedgeRequest,
        hedge::{Effect, HedgeOptions, check_pairs, ratio_unit},
        hedge_pairs,
        holdings::Listed,
    },
    storage::write_atomically,
    text::{Table, number},
};

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    options: HedgeOptions,
    /// Show the hedge and the two-asset portfolio of each ordered pair over the sample, with their effectiveness
    #[arg(long, conflicts_with_all = ["from", "horizon"])]
    pairs: bool,
    /// Write that table as LaTeX
    #[arg(long, value_name = "TEX", requires = "pairs")]
    latex: Option<PathBuf>,
    /// Write the ratios chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with_all = ["from", "horizon"], requires = "hold")]
    path: Option<PathBuf>,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

#[derive(Serialize)]
struct Json {
    #[serde(flatten)]
    subject: Subject,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Effect>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pairs: Option<Vec<HedgePair>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Subject {
    Hedge(Box<HedgePlan>),
    OnlyPairs { horizon: usize, ratio_unit: &'static str },
}

fn print_effect(effect: &Effect, label: &str, out: &mut Output) -> Outcome {
    let hedged = variance_in_words(effect.variance);
    let unhedged = variance_in_words(effect.unhedged_variance);
    let change = if effect.effectiveness < 0.0 { "more" } else { "less" };
    let percent = 100.0 * effect.effectiveness.abs();
    out.line(label, format_args!("variance {hedged}, {percent:.1}% {change} than the unhedged {unhedged}"))
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let lists = [&self.options.contract_size, &self.options.prices, &self.options.positions]
            .into_iter()
            .filter_map(Listed::file);
        output::check_targets(
            &Vec::from_iter(self.source.paths().into_iter().chain(lists)),
            &[("--path", &self.path), ("--latex", &self.latex)],
        )?;
        let has_subject = self.options.hold.is_some() || self.options.positions.is_some();
        let request = has_subject.then(|| HedgeRequest { options: self.options.clone(), year: None });
        let (filter, fit, ()) = self.source.load_in_unit(out, |series, unit, _| {
            request.iter().try_for_each(|request| request.check(series, unit))?;
            Ok(if self.pairs { check_pairs(series.len()) } else { Ok(()) }?)
        })?;
        let year = self.annual.of_model(&filter, fit.as_ref());
        let request = request.map(|request| HedgeRequest { year, ..request });
        let plan = request.as_ref().map(|request| request.run(&filter)).transpose()?;
        plan.iter().for_each(|plan| output::warn(&plan.warnings));
        let path = match (&self.path, &fit, request.as_ref().zip(plan.as_ref())) {
            (Some(file), Some(fit), Some((request, plan))) => Some(write_path(file, fit, request, &plan.with)?),
            _ => None,
        };
        let pairs = fit.filter(|_| self.pairs).map(|fit| progress::watch(|_| hedge_pairs(&fit))).transpose()?;
        if let Some((path, pairs)) = self.latex.as_ref().zip(pairs.as_ref()) {
            unless_closed(write_atomically(path, &mut |file| file.write_all(hedge_pairs_latex(pairs).as_bytes())))?;
        }
        let unit = ratio_unit(filter.unit());
        if out.wants_json {
            let subject =
                plan.map_or(Subject::OnlyPairs { horizon: 1, ratio_unit: unit }, |plan| Subject::Hedge(plan.into()));
            return out.json_about(&filter, &Json { subject, path, pairs });
        }
        source::heading(&filter, out)?;
        if let Some(plan) = &plan {
            out.line("Hedge", format_args!("of {}, for {}", plan.hold, source::horizon_in_words(plan.horizon)))?;
            print_effect(&Effect::new(plan.hedge.variance, plan.hedge.unhedged_variance), "Predicted", out)?;
            out.annual(plan.year, plan.annual_volatility)?;
            path.iter().try_for_each(|achieved| print_effect(achieved, "In the sample", out))?;
            plan.order.iter().try_for_each(|order| print_order(order, out))?;
            out.table(&table(plan))?;
        }
        pairs.iter().flat_map(|pairs| pair_tables(pairs, unit)).try_for_each(|table| out.table(&table))
    }
}

fn print_order(order: &HedgeOrder, out: &mut Output) -> Outcome {
    out.line("Position", money(order.position))?;
    let Some((left, unhedged)) = order.volatility.zip(order.unhedged_volatility) else { return Ok(()) };
    let how = if order.contracts.is_some() { " with whole contracts" } else { "" };
    out.line(
        "Risk left",
        format_args!(
            "volatility {}{how}, against {} unhedged, in the currency of the position",
            money(left),
            money(unhedged)
        ),
    )
}

fn table(plan: &HedgePlan) -> Table {
    let mut columns = vec![(plan.ratio_unit, Vec::from_iter(plan.hedge.ratios.iter().map(|&ratio| number(ratio, 4))))];
    if let Some(order) = &plan.order {
        let in_money = |amounts: &Vec<f64>| Vec::from_iter(amounts.iter().copied().map(money));
        columns.push(("amount to sell", in_money(&order.amounts)));
        columns.extend(order.contract_values.as_ref().map(|values| ("one contract", in_money(values))));
        columns.extend(
            order.contracts.as_ref().map(|counts| ("contracts to sell", counts.iter().map(i64::to_string).collect())),
        );
    }
    let mut table = Table::new("with", &plan.with, &Vec::from_iter(columns.iter().map(|column| column.0)));
    for (j, (_, cells)) in columns.into_iter().enumerate() {
        cells.into_iter().enumerate().for_each(|(i, cell)| table.set(i, j, cell));
    }
    table
}

fn pair_tables(pairs: &[HedgePair], unit: &str) -> [Table; 2] {
    let names: Vec<String> = pairs.iter().map(|pair| format!("{} / {}", pair.hold, pair.with)).collect();
    let table = |title: &str, columns: &[&str], figures: fn(&HedgePair) -> (Vec<f64>, f64, f64)| {
        let mut table = Table::new(title, &names, &[columns, &["effectiveness", "p-value"]].concat());
        for (i, (figures, effectiveness, p_value)) in pairs.iter().map(figures).enumerate() {
            let cells = figures.into_iter().map(|figure| number(figure, 4));
            let cells = cells.chain([format!("{:.1}%", 100.0 * effectiveness), probability(p_value)]);
            cells.enumerate().for_each(|(j, cell)| table.set(i, j, cell));
        }
        table
    };
    [
        table(
            &format!("Hedges, held / sold - over the sample; a ratio is {unit}"),
            &["mean ratio", "deviation", "lowest", "highest"],
            |pair| {
                (
                    vec![pair.mean_ratio, pair.ratio_deviation, pair.min_ratio, pair.max_ratio],
                    pair.effectiveness,
                    pair.p_value,
                )
            },
        ),
        table(
            "Two-asset portfolios - the weight is that of the first series, and so is the variance that is reduced",
            &["Kroner-Ng weight", "deviation"],
            |pair| (vec![pair.weight, pair.weight_deviation], pair.portfolio_effectiveness, pair.portfolio_p_value),
        ),
    ]
}

fn write_path(file: &Path, fit: &Fit, request: &HedgeRequest, names: &[String]) -> Outcome<Effect> {
    let returns = fit.returns();
    let path = progress::watch(|_| request.path(fit))?;
    let columns = [names, &["predicted variance".into(), "hedged return".into()]].concat();
    unless_closed(write_rows(file, returns, &columns, &|t| {
        path.ratios.row(t).iter().copied().chain([path.predicted_variances[t], path.returns[t]]).collect()
    }))?;
    Ok(Effect::new(path.variance, path.unhedged_variance))
}
