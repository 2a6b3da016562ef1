//! Weights, hedges and risk.

use comove::portfolio::{self, HedgeRequest, RiskRequest, WeightRequest};
use pyo3::prelude::*;

use crate::{
    convert::{Record, apply, messages, record, records},
    filter::Filter,
    fit::Fit,
    requests::{self, Annualise},
    work,
};

#[pyfunction]
pub fn weights<'py>(
    py: Python<'py>,
    filter: &Filter,
    request: requests::Weights,
    scale: Option<&str>,
    annualise: Annualise,
) -> PyResult<Record<'py>> {
    let request = apply(request.request()?, requests::scale(scale)?, WeightRequest::scale);
    let request = apply(request, annualise.year(|| filter.0.year())?, WeightRequest::annualise);
    let plan = work::run(py, || request.run(&filter.0))?;
    record!(py;
        of plan: rule, weights, cash, variance, expected_return, risk_contributions, trades, turnover, cost, annual_volatility;
        "dates_per_year" => plan.year.map(|year| year.dates),
        "warnings" => messages(&plan.warnings),
    )
}

#[pyfunction]
pub fn hedge<'py>(
    py: Python<'py>,
    filter: &Filter,
    request: requests::Hedge,
    scale: Option<&str>,
    annualise: Annualise,
) -> PyResult<Record<'py>> {
    let request = apply(request.request()?, requests::scale(scale)?, HedgeRequest::scale);
    let request = apply(request, annualise.year(|| filter.0.year())?, HedgeRequest::annualise);
    let plan = work::run(py, || request.run(&filter.0))?;
    let hedge = &plan.hedge;
    let order = plan.order.as_ref();
    record!(py;
        of plan: hold, with, ratio_unit, annual_volatility, annual_unhedged_volatility;
        of hedge: ratios, variance, unhedged_variance;
        "effectiveness" => hedge.effectiveness(),
        "position" => order.map(|order| order.position),
        "amounts" => order.map(|order| &order.amounts),
        "contracts" => order.and_then(|order| order.contracts.as_ref()),
        "contract_values" => order.and_then(|order| order.contract_values.as_ref()),
        "hedged_risk" => order.and_then(|order| order.volatility),
        "unhedged_risk" => order.and_then(|order| order.unhedged_volatility),
        "order_effectiveness" => order.map(|order| order.effectiveness),
        "dates_per_year" => plan.year.map(|year| year.dates),
        "warnings" => messages(&plan.warnings),
    )
}

#[pyfunction]
pub fn hedge_pairs<'py>(py: Python<'py>, fit: &Fit) -> PyResult<Vec<Record<'py>>> {
    records(
        work::run(py, || portfolio::hedge_pairs(&fit.0))?,
        |pair| record!(py; of pair: hold, with, mean_ratio, min_ratio, max_ratio, weight, effectiveness, observations;),
    )
}

#[pyfunction]
pub fn risk<'py>(
    py: Python<'py>,
    filter: &Filter,
    fit: Option<PyRef<'py, Fit>>,
    request: requests::Risk,
    scale: Option<&str>,
    annualise: Annualise,
) -> PyResult<Record<'py>> {
    let request = apply(request.request()?, requests::scale(scale)?, RiskRequest::scale);
    let request = apply(request, annualise.year(|| filter.0.year())?, RiskRequest::annualise);
    let fit = fit.as_ref().map(|fit| &fit.0);
    let found = work::run(py, || request.run(&filter.0, fit))?;
    let risk = &found.risk;
    record!(py;
        of risk: value_at_risk, expected_shortfall, mean, volatility, paths, value_at_risk_error, expected_shortfall_error;
        of found: method, holdings, components, annual_volatility;
        "risk_unit" => &found.unit,
        "risk_contributions" => &found.contributions,
        "dates_per_year" => found.year.map(|year| year.dates),
        "warnings" => messages(&found.warnings),
    )
}
