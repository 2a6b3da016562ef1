//! A comparison in words and tables.

use std::fmt;

use super::{Bias, Comparison, Coverage, Score};
use crate::{
    diagnostics::probability,
    message::spelt,
    text::{Table, number, printable},
};

pub(crate) type Column<'a> = (&'a str, fn(&Score) -> Option<String>);

impl Comparison {
    /// Which model did best and which others cannot be told from it, in a few sentences. They also say if it won
    /// through its tails, and if its value at risk failed.
    pub fn conclusion(&self) -> String {
        let [best, others @ ..] = &self.scores[..] else { return "No model was scored.".to_owned() };
        let sentences = [Some(self.ranking(best, others)), tails_caveat(best, others), self.risk_caveat(best)];
        spelt(&sentences.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }

    fn risk_caveat(&self, best: &Score) -> Option<String> {
        let Coverage { breaches, expected, kupiec, christoffersen, .. } = &best.coverage;
        let remedy = if self.historical { "" } else { " Try ‹historical›." };
        let failed = [kupiec, christoffersen].into_iter().find(|test| test.rejected())?;
        Some(format!(
            "But {} fails the test of its {} value at risk: {} ({breaches} where {expected:.1} are expected; {}'s p-value is {}).{remedy}",
            best.spec,
            percent(self.level),
            failed.verdict,
            failed.name,
            probability(failed.p_value)
        ))
    }

    fn ranking(&self, best: &Score, others: &[Score]) -> String {
        if others.is_empty() {
            return format!("Only {} was scored, so there is nothing to compare it with.", best.spec);
        }
        let rivals: Vec<String> = others.iter().filter(|s| s.in_confidence_set).map(|s| s.spec.to_string()).collect();
        let rest = match &rivals[..] {
            [] => "every other model is worse".to_owned(),
            [one] => format!("{one} could be as good"),
            [some @ .., last] => format!("{} and {last} could be as good", some.join(", ")),
        };
        let dates = self.test_rows.len();
        let confidence = percent(self.confidence);
        format!("{} predicted the last {dates} dates best. At {confidence} confidence, {rest}.", best.spec)
    }

    /// What the measures of use mean.
    pub(crate) fn legend(&self) -> Vec<String> {
        let period = if self.horizon == 1 { "date".to_owned() } else { format!("{} dates", self.horizon) };
        let level = percent(self.level);
        let expected = self.scored_rows.len() as f64 * (1.0 - self.level);
        let law = if self.historical { ", from its own past standardised returns" } else { "" };
        let mut lines = vec![
            format!("Volatility and turnover are the minimum-variance portfolio's, per {period}."),
            format!("Volatility is in {}, and the Frobenius loss in the fourth power of that unit.", self.unit),
            "Hedged is the share of a series' variance that the other series remove, on average.".to_owned(),
            format!(
                "Breaches are of the equal-weight portfolio's {level} value at risk{law}; {expected:.1} are expected."
            ),
            "The shortfall's test is Du and Escanciano's. The Basel zone is that of the last 250 forecasts.".to_owned(),
        ];
        lines.extend(self.year.map(|year| format!("Per year is the volatility at {year}.")));
        lines.extend(
            (self.horizon > 1).then(|| format!("The sums of {period} do not overlap, and are scored as normal.")),
        );
        lines
    }

    /// The columns on what the forecasts led to.
    pub(crate) fn uses(&self) -> Vec<Column<'static>> {
        let mut columns: Vec<Column> = vec![
            ("volatility", |s| Some(number(s.min_variance_volatility, 4))),
            ("per year", |s| s.annual_volatility.map(|volatility| number(volatility, 4))),
            ("turnover", |s| Some(format!("{:.3}", s.turnover))),
            ("hedged", |s| s.hedge_effectiveness.map(|share| format!("{:.1}%", 100.0 * share))),
            ("breaches", |s| Some(s.coverage.breaches.to_string())),
            ("p Kupiec", |s| Some(probability(s.coverage.kupiec.p_value))),
            ("p Christoffersen", |s| Some(probability(s.coverage.christoffersen.p_value))),
            ("p shortfall", |s| Some(probability(s.shortfall.p_value))),
            ("Basel", |s| Some(s.coverage.traffic_light.to_string())),
        ];
        columns.retain(|column| column.0 != "per year" || self.year.is_some());
        columns
    }

    /// The columns of bias statistics.
    pub(crate) fn biases(&self) -> Vec<Column<'static>> {
        let mut columns: Vec<Column> = vec![
            ("equal weights", |s| Some(s.bias.equal.in_words())),
            ("minimum variance", |s| Some(s.bias.min_variance.in_words())),
            ("given weights", |s| s.bias.given.as_ref().map(Bias::in_words)),
        ];
        columns.retain(|(_, cell)| self.scores.iter().any(|score| cell(score).is_some()));
        columns
    }

    fn table(&self, title: &str, columns: &[Column]) -> Table {
        let models: Vec<String> = self.scores.iter().map(|score| score.spec.to_string()).collect();
        let mut table = Table::new(title, &models, &columns.iter().map(|column| column.0).collect::<Vec<_>>());
        for (i, score) in self.scores.iter().enumerate() {
            for (j, (_, cell)) in columns.iter().enumerate() {
                table.set(i, j, cell(score).unwrap_or_else(|| "-".to_owned()));
            }
        }
        table
    }
}

/// Says so if most of the winner's lead over the best model with other tails is gone once both have normal ones.
fn tails_caveat(best: &Score, others: &[Score]) -> Option<String> {
    let rival = others.iter().find(|other| other.has_student_tails != best.has_student_tails)?;
    let lead = best.log_score - rival.log_score;
    let normal_lead = best.normal_log_score - rival.normal_log_score;
    (normal_lead < 0.5 * lead).then(|| {
        format!(
            "Tails (dist), not covariances, decide this ranking: its lead of {lead:.4} over {} is {normal_lead:.4} with \
             normal tails for both. Give all models the same dist to compare their covariances.",
            rival.spec
        )
    })
}

fn percent(share: f64) -> String {
    format!("{}%", (share * 1e8).round() / 1e6)
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let span = match self.dates.as_deref() {
            Some([first, .., last]) => format!("{first} to {last}"),
            _ => format!("rows {} to {}", self.test_rows.start + 1, self.test_rows.end),
        };
        let window = self.window.map_or("all earlier dates".to_owned(), |dates| format!("the {dates} dates before"));
        writeln!(f, "{}\nTested on {span}, with a fit to {window} every {} dates.\n", self.conclusion(), self.refit)?;
        let forecasts: [Column; 7] = [
            ("log score", |s| Some(format!("{:.4}", s.log_score))),
            ("p against best", |s| s.diebold_mariano.as_ref().map(|test| probability(test.p_value))),
            ("p in set", |s| Some(probability(s.confidence_p_value))),
            ("in set", |s| Some(if s.in_confidence_set { "yes" } else { "no" }.to_owned())),
            ("Frobenius", |s| Some(number(s.frobenius_loss, 5))),
            ("BIC", |s| s.bic.map(|bic| format!("{bic:.1}"))),
            ("seconds", |s| Some(format!("{:.2}", s.time.as_secs_f64()))),
        ];
        writeln!(f, "{}\n{}", self.table("Forecasts", &forecasts), self.table("In use", &self.uses()))?;
        writeln!(f, "{}", self.table("Bias", &self.biases()))?;
        writeln!(f, "A higher log score is better. {}\n{}", self.legend().join("\n"), Bias::LEGEND)?;
        for (label, models) in [("Failed", &self.failures), ("Left out", &self.left_out)] {
            models
                .iter()
                .try_for_each(|model| writeln!(f, "{label}: {}: {}", model.spec, printable(&spelt(&model.reason))))?;
        }
        Ok(())
    }
}
