//! The tables of an assessment, which the terminal and the report both show.

use super::Assessment;
use crate::text::{money, number, percent};

/// A table whose first column names its rows.
pub(crate) struct Section {
    pub title: &'static str,
    /// What the figures mean, and their units.
    pub note: String,
    pub header: Vec<&'static str>,
    pub rows: Vec<Vec<String>>,
    /// For each row, the size to draw as a bar.
    pub bars: Vec<f64>,
}

impl Assessment {
    /// A figure in the unit of the risk.
    pub(crate) fn figure(&self, value: f64) -> String {
        if self.is_money { money(value) } else { number(value, 4) }
    }

    /// A weight or an amount.
    pub(crate) fn size(&self, value: f64) -> String {
        if self.is_money { money(value) } else { format!("{value:.4}") }
    }

    pub(crate) fn size_name(&self) -> &'static str {
        if self.is_money { "position" } else { "weight" }
    }

    /// A row for each of these series.
    pub(crate) fn positions(&self, series: &[String], shown: &[usize]) -> Section {
        let mut header = vec!["series", self.size_name(), "share of risk", "of the value at risk", "marginal"];
        header.extend(self.tracking.iter().flat_map(|_| ["active weight", "share of active risk"]));
        let row = |&i: &usize| {
            let own = [
                series[i].clone(),
                self.size(self.holdings[i]),
                percent(self.contributions[i]),
                self.figure(self.components[i] + 0.0),
                number(self.marginal_value_at_risk[i], 3),
            ];
            let active = self
                .tracking
                .iter()
                .flat_map(|tracking| [tracking.active_weights[i], tracking.active_risk_contributions[i]]);
            own.into_iter().chain(active.map(percent)).collect()
        };
        Section {
            title: "Positions",
            note: format!(
                "Shares are of the variance. Marginal is the rise in the value at risk per 1 of {} added.",
                self.size_name()
            ),
            header,
            rows: shown.iter().map(row).collect(),
            bars: shown.iter().map(|&i| self.contributions[i]).collect(),
        }
    }

    pub(crate) fn change_table(&self) -> Option<Section> {
        let change = self.change.as_ref()?;
        let parts = [
            ("positions", change.positions),
            ("volatilities", change.volatilities),
            ("correlations", change.correlations),
        ];
        let when = change.since.map_or("the earlier model".to_owned(), |date| date.to_string());
        let [then, now] = [change.volatility_then, change.volatility_now].map(|volatility| self.figure(volatility));
        Some(Section {
            title: "Why it changed",
            note: format!(
                "Since {when}, the volatility went from {then} to {now}, in {}. The parts add up to that change.",
                self.unit
            ),
            header: vec!["from", "change"],
            rows: parts.iter().map(|(name, part)| vec![(*name).to_owned(), self.figure(*part)]).collect(),
            bars: parts.iter().map(|part| part.1).collect(),
        })
    }

    pub(crate) fn group_table(&self) -> Option<Section> {
        let groups = self.groups.as_ref()?;
        // Against one series that is no list of members, every group would only repeat its own weight.
        let has_active =
            self.tracking.as_ref().is_some_and(|tracking| groups.iter().all(|group| group.name != tracking.benchmark));
        let shown =
            || groups.iter().filter(|group| has_active || group.exposure != 0.0 || group.risk_contribution != 0.0);
        let mut header = vec!["group", self.size_name(), "share of risk"];
        header.extend(["active weight", "share of active risk"].into_iter().filter(|_| has_active));
        let rows = shown().map(|group| {
            let active =
                [group.active_weight, group.active_risk_contribution].into_iter().flatten().filter(|_| has_active);
            [group.name.clone(), self.size(group.exposure), percent(group.risk_contribution)]
                .into_iter()
                .chain(active.map(percent))
                .collect()
        });
        let note = "Shares are of the variance, and add up to 100%.".to_owned();
        Some(Section {
            title: "By group",
            note,
            header,
            rows: rows.collect(),
            bars: shown().map(|group| group.risk_contribution).collect(),
        })
    }

    pub(crate) fn factor_table(&self) -> Option<Section> {
        let shares = self.factors.as_ref()?;
        let rows = shares.factors.iter().map(|factor| {
            vec![
                factor.name.clone(),
                number(factor.beta, 3),
                self.size(factor.exposure),
                percent(factor.risk_contribution),
            ]
        });
        let specific = vec!["specific".to_owned(), "-".to_owned(), "-".to_owned(), percent(shares.specific_share)];
        Some(Section {
            title: "By factor",
            note: format!(
                "The portfolio regressed on these series together. An exposure is the {} that moves alike.",
                self.size_name()
            ),
            header: vec!["factor", "beta", "exposure", "share of risk"],
            rows: rows.chain([specific]).collect(),
            bars: shares.factors.iter().map(|factor| factor.risk_contribution).chain([shares.specific_share]).collect(),
        })
    }

    /// Of these stress tests of the same portfolio.
    pub(crate) fn stress_table(stresses: &[crate::portfolio::Stress]) -> Option<Section> {
        let deviations = |size: Option<f64>| size.map_or("-".to_owned(), |size| format!("{size:.1}"));
        Some(Section {
            title: "Stress tests",
            note: format!(
                "Gains are in {}. Under a shock, the other series move by their expectation given it.",
                stresses.first()?.unit
            ),
            header: vec!["scenario", "standard deviations", "gain"],
            rows: stresses
                .iter()
                .map(|each| vec![each.scenario.clone(), deviations(each.standard_deviations), each.figure(each.gain)])
                .collect(),
            bars: stresses.iter().map(|each| each.gain).collect(),
        })
    }

    /// The figures against the benchmark and in distress, each with its label.
    pub(crate) fn further_lines(&self) -> Vec<(&'static str, String)> {
        let unit = &self.unit;
        let mut lines = Vec::new();
        if let Some(tracking) = &self.tracking {
            let per_year = tracking
                .annual_tracking_error
                .map_or(String::new(), |error| format!(", or {} per year", self.figure(error)));
            let against = &tracking.benchmark;
            lines.push((
                "Tracking error",
                format!("{}{per_year} against {against} (in {unit})", self.figure(tracking.tracking_error)),
            ));
            lines.push(("Beta", format!("{} to {against}", number(tracking.beta, 3))));
        }
        if let Some(systemic) = &self.systemic {
            let [covar, delta, shortfall] =
                [systemic.covar, systemic.delta_covar, systemic.marginal_shortfall].map(|loss| self.figure(loss));
            let given = &systemic.given;
            lines.push((
                "CoVaR",
                format!("{covar} with {given} at its own value at risk; delta CoVaR {delta} (in {unit})"),
            ));
            lines.push((
                "In its tail",
                format!("{shortfall} is the expected loss with {given} beyond that (marginal shortfall, in {unit})"),
            ));
        }
        lines
    }
}
