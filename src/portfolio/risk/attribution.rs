//! Where the risk comes from: by group, and by factor.

use serde::Serialize;

use crate::{
    Error, Forecast, Message, Result,
    data::index_of,
    numeric::linalg::dot,
    portfolio::{Groups, Tracking, benchmark::active, holdings::Book},
};

/// The positions of one group together. Cash has a line of its own, and so have the series without a group.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupRisk {
    /// The group.
    pub name: String,
    /// The sum of its weights, or of its amounts of money.
    pub exposure: f64,
    /// Its share of the portfolio's variance.
    pub risk_contribution: f64,
    /// The sum of its active weights, if there is a benchmark.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub active_weight: Option<f64>,
    /// Its share of the square of the tracking error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub active_risk_contribution: Option<f64>,
}

/// The groups that have a part in the portfolio or its benchmark, from the riskiest on, and what to know of them.
pub(super) fn by_group(
    groups: &Groups,
    series: &[String],
    book: &Book,
    contributions: &[f64],
    tracking: Option<&Tracking>,
) -> Result<(Vec<GroupRisk>, Vec<Message>)> {
    let (of_series, warnings) = groups.resolve(series, &|i| book.sizes[i] != 0.0)?;
    let name = |i: usize| match (of_series[i], tracking) {
        (Some(group), _) => group,
        (None, Some(tracking)) if tracking.benchmark == series[i] => &series[i],
        (None, _) => "no group",
    };
    let mut members: Vec<usize> = (0..series.len())
        .filter(|&i| book.sizes[i] != 0.0 || tracking.is_some_and(|tracking| tracking.active_weights[i] != 0.0))
        .collect();
    members.sort_by_key(|&i| name(i));
    let active_cash = tracking.map_or(0.0, |tracking| active(-tracking.active_weights.iter().sum::<f64>()));
    let line = |members: &[usize]| {
        let sum = |values: &[f64]| members.iter().fold(0.0, |sum, &i| sum + values[i]);
        GroupRisk {
            name: members.first().map_or("cash", |&i| name(i)).to_owned(),
            exposure: if members.is_empty() { book.cash } else { sum(&book.sizes) },
            risk_contribution: sum(contributions),
            active_weight: tracking
                .map(|tracking| if members.is_empty() { active_cash } else { sum(&tracking.active_weights) }),
            active_risk_contribution: tracking.map(|tracking| sum(&tracking.active_risk_contributions)),
        }
    };
    let mut lines: Vec<GroupRisk> = members.chunk_by(|&i, &j| name(i) == name(j)).map(line).collect();
    lines.sort_by(|a, b| b.risk_contribution.total_cmp(&a.risk_contribution));
    lines.extend((book.cash != 0.0 || active_cash != 0.0).then(|| line(&[])));
    Ok((lines, warnings))
}

/// One series as a factor in a regression of the portfolio on several.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FactorRisk {
    /// The series.
    pub name: String,
    /// The slope of the return on wealth. For a book whose short positions offset its wealth, it is of the gross exposure.
    pub beta: f64,
    /// The weight or the amount of money in this series that moves as the portfolio does with it.
    pub exposure: f64,
    /// Its share of the portfolio's variance: its exposure times its covariance with the portfolio.
    pub risk_contribution: f64,
}

/// The portfolio's variance by factor. The shares add up to 1.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FactorShares {
    /// The factors, in the order given.
    pub factors: Vec<FactorRisk>,
    /// The idiosyncratic share, which no factor explains.
    pub specific_share: f64,
}

pub(super) fn factor_positions(names: &[String], series: &[String]) -> Result<Vec<usize>> {
    if let Some(k) = (0..names.len()).find(|&k| names[..k].contains(&names[k])) {
        return Err(Error::Argument(format!("{} is among the ‹factors› twice. Name it once.", names[k])));
    }
    names.iter().map(|name| index_of(series, name)).collect()
}

pub(super) fn by_factor(names: &[String], forecast: &Forecast, book: &Book) -> Result<FactorShares> {
    let positions = factor_positions(names, forecast.series())?;
    positions.iter().try_for_each(|&i| forecast.place_of_given(i).map(drop))?;
    let with_each = forecast.multiply(&book.sizes)?;
    let variance = dot(&book.sizes, &with_each).max(f64::MIN_POSITIVE);
    let covariances: Vec<f64> = positions.iter().map(|&i| with_each[i]).collect();
    let exposures = forecast.covariance.select(&positions).solve(&covariances)?;
    let wealth = book.wealth().unwrap_or(if book.scale.is_some() { book.gross() } else { 1.0 });
    let factor = |k: usize| FactorRisk {
        name: names[k].clone(),
        beta: exposures[k] / wealth,
        exposure: exposures[k],
        risk_contribution: exposures[k] * covariances[k] / variance,
    };
    let specific_share = (1.0 - dot(&exposures, &covariances) / variance).max(0.0);
    Ok(FactorShares { factors: (0..names.len()).map(factor).collect(), specific_share })
}
