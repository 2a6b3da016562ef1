//! `comove hedge`

use std::path::{Path, PathBuf};

use clap::Args;

use super::{
    Annual, Object, Outcome, Output, Scaling, Source, apply, lists, money, output, progress, source, unless_closed,
    variance_in_words,
};
use crate::{
    Fit,
    export::csv::write_rows,
    portfolio::{HedgeOrder, HedgePair, HedgePlan, HedgeRequest, check_pairs, hedge_pairs, ratio_unit},
    text::{Table, number},
};

#[derive(Args)]
pub struct Arguments {
    /// The series that is held
    #[arg(long, value_name = "NAME", required_unless_present = "pairs")]
    hold: Option<String>,
    /// The series to hedge with [default: those with a contract size, or else all the others]
    #[arg(long, value_name = "NAME,...", value_parser = lists::names, requires = "hold")]
    with: Vec<lists::Names>,
    /// The amount of money held, negative if short. Adds the amounts to sell
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true, value_parser = lists::amount, requires = "hold")]
    position: Option<f64>,
    /// The units in one contract of each hedge, or a CSV file of them. Adds the whole contracts to sell
    #[arg(long, value_name = "NAME=SIZE,...", requires = "position")]
    contract_size: Option<String>,
    /// Count the contracts at these prices, in place of the last ones
    #[arg(long, value_name = "NAME=PRICE,...", requires = "contract_size")]
    prices: Option<String>,
    /// Show the hedge ratio, Kroner-Ng weight and effectiveness of each ordered pair over the sample
    #[arg(long, conflicts_with_all = ["from", "horizon"])]
    pairs: bool,
    /// Keep the hedge for this many dates
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Write the ratios chosen before each date of the sample, and show the variance that they achieved
    #[arg(long, value_name = "CSV", conflicts_with_all = ["from", "horizon"], requires = "hold")]
    path: Option<PathBuf>,
    #[command(flatten)]
    scaling: Scaling,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

struct Effect {
    variance: f64,
    unhedged_variance: f64,
    effectiveness: f64,
}

impl Effect {
    fn add_to<'a>(&self, json: Object<'a>) -> Object<'a> {
        json.with("variance", self.variance)
            .with("unhedged_variance", self.unhedged_variance)
            .with("effectiveness", self.effectiveness)
    }

    fn print(&self, label: &str, out: &mut Output) -> Outcome {
        let hedged = variance_in_words(self.variance);
        let unhedged = variance_in_words(self.unhedged_variance);
        let change = if self.effectiveness < 0.0 { "more" } else { "less" };
        let percent = 100.0 * self.effectiveness.abs();
        out.line(label, format_args!("variance {hedged}, {percent:.1}% {change} than the unhedged {unhedged}"))
    }
}

impl Arguments {
    fn request(&self) -> Outcome<Option<HedgeRequest>> {
        let Some(hold) = &self.hold else { return Ok(None) };
        let mut request =
            apply(HedgeRequest::new(hold).horizon(self.horizon), lists::given(&self.with), HedgeRequest::with);
        request = apply(request, self.position, HedgeRequest::position);
        request = apply(request, lists::holdings(&self.contract_size)?, HedgeRequest::contract_sizes);
        request = apply(request, lists::holdings(&self.prices)?, HedgeRequest::prices);
        Ok(Some(apply(request, self.scaling.scale, HedgeRequest::scale)))
    }

    pub fn run(&self, out: &mut Output) -> Outcome {
        let lists = [&self.contract_size, &self.prices].into_iter().flatten().filter_map(|text| lists::file_of(text));
        output::check_targets(
            &Vec::from_iter(self.source.data.paths().into_iter().chain(lists)),
            &[("--path", &self.path)],
        )?;
        let request = self.request()?;
        let (filter, fit, ()) = self.source.load_in_unit(out, |series, unit, _| {
            request.iter().try_for_each(|request| request.check(series, unit))?;
            Ok(if self.pairs { check_pairs(series.len()) } else { Ok(()) }?)
        })?;
        let year = self.annual.of_model(&filter, fit.as_ref());
        let request = request.map(|request| apply(request, year, HedgeRequest::annualise));
        let plan = request.as_ref().map(|request| request.run(&filter)).transpose()?;
        plan.iter().for_each(|plan| output::warn(&plan.warnings));
        let path = match (&self.path, &fit, request.as_ref().zip(plan.as_ref())) {
            (Some(file), Some(fit), Some((request, plan))) => Some(write_path(file, fit, request, &plan.with)?),
            _ => None,
        };
        let pairs = fit.filter(|_| self.pairs).map(|fit| progress::watch(|_| hedge_pairs(&fit))).transpose()?;
        let unit = ratio_unit(filter.unit());
        if out.wants_json {
            let json = Object::about(&filter).with("horizon", self.horizon).with("ratio_unit", unit);
            let json =
                plan.iter().fold(json, add_plan).with_some("path", path.map(|path| path.add_to(Object::default())));
            return out
                .json(json.with_some("pairs", pairs.as_ref().map(|pairs| Vec::from_iter(pairs.iter().map(pair)))));
        }
        source::heading(&filter, out)?;
        if let Some(plan) = &plan {
            out.line("Hedge", format_args!("of {}, for {}", plan.hold, source::horizon_in_words(self.horizon)))?;
            predicted(plan).print("Predicted", out)?;
            out.annual(plan.year, plan.annual_volatility)?;
            path.iter().try_for_each(|achieved| achieved.print("In the sample", out))?;
            plan.order.iter().try_for_each(|order| print_order(order, out))?;
            out.table(&table(plan))?;
        }
        pairs.iter().try_for_each(|pairs| out.table(&pair_table(pairs, unit)))
    }
}

fn predicted(HedgePlan { hedge, .. }: &HedgePlan) -> Effect {
    Effect {
        variance: hedge.variance,
        unhedged_variance: hedge.unhedged_variance,
        effectiveness: hedge.effectiveness(),
    }
}

fn add_plan<'a>(json: Object<'a>, plan: &'a HedgePlan) -> Object<'a> {
    let json = predicted(plan)
        .add_to(json.with("hold", &plan.hold).with("with", &plan.with).with("ratios", &plan.hedge.ratios))
        .with_annual(plan.year, plan.annual_volatility)
        .with_some("annual_unhedged_volatility", plan.annual_unhedged_volatility)
        .with("warnings", &plan.warnings);
    let Some(order) = &plan.order else { return json };
    let left = Object::default()
        .with("volatility", order.volatility)
        .with("unhedged_volatility", order.unhedged_volatility)
        .with("effectiveness", order.effectiveness);
    json.with("position", order.position)
        .with("amounts", &order.amounts)
        .with_some("contracts", order.contracts.as_ref())
        .with_some("contract_values", order.contract_values.as_ref())
        .with("risk_left", left)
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

fn pair(pair: &HedgePair) -> Object<'_> {
    Object::default()
        .with("hold", &pair.hold)
        .with("with", &pair.with)
        .with("mean_ratio", pair.mean_ratio)
        .with("min_ratio", pair.min_ratio)
        .with("max_ratio", pair.max_ratio)
        .with("weight", pair.weight)
        .with("effectiveness", pair.effectiveness)
        .with("observations", pair.observations)
}

fn pair_table(pairs: &[HedgePair], unit: &str) -> Table {
    let names: Vec<String> = pairs.iter().map(|pair| format!("{} / {}", pair.hold, pair.with)).collect();
    let title = format!("held / sold - over the sample; a ratio is {unit}, and the weight is that of the held series");
    let mut table =
        Table::new(&title, &names, &["mean ratio", "lowest", "highest", "Kroner-Ng weight", "effectiveness"]);
    for (i, pair) in pairs.iter().enumerate() {
        let figures = [pair.mean_ratio, pair.min_ratio, pair.max_ratio, pair.weight];
        figures.into_iter().enumerate().for_each(|(j, figure)| table.set(i, j, number(figure, 4)));
        table.set(i, figures.len(), format!("{:.1}%", 100.0 * pair.effectiveness));
    }
    table
}

fn write_path(file: &Path, fit: &Fit, request: &HedgeRequest, names: &[String]) -> Outcome<Effect> {
    let returns = fit.returns();
    let path = progress::watch(|_| request.path(fit))?;
    let columns = [names, &["predicted variance".into(), "hedged return".into()]].concat();
    unless_closed(write_rows(file, returns, &columns, &|t| {
        path.ratios.row(t).iter().copied().chain([path.predicted_variances[t], path.returns[t]]).collect()
    }))?;
    Ok(Effect {
        variance: path.variance,
        unhedged_variance: path.unhedged_variance,
        effectiveness: path.effectiveness(),
    })
}
