//! A backtest in words and a table.

use std::fmt;

use super::{Backtest, Strategy};
use crate::walk_forward::Bias;
use crate::{
    diagnostics::probability,
    portfolio::Scale,
    text::{Table, number, printable},
};

impl Backtest {
    /// How the model's volatility stands to each benchmark's, in a sentence or two.
    pub fn conclusion(&self) -> String {
        let [model, others @ ..] = &self.strategies[..] else { return "No strategy was tested.".to_owned() };
        let against = |other: &Strategy| {
            let change = 100.0 * (model.volatility / other.volatility - 1.0);
            let side = if change < 0.0 { "below" } else { "above" };
            let doubt = if other.volatility_test.as_ref().is_some_and(|test| !test.rejected()) {
                " (which could be chance)"
            } else {
                ""
            };
            change.is_finite().then(|| format!("{:.1}% {side} that of {}{doubt}", change.abs(), other.name))
        };
        let comparisons: Vec<String> = others.iter().filter_map(against).collect();
        let dates = self.test_rows.len();
        let (volatility, period) =
            model.annual_volatility.map_or((model.volatility, "date"), |volatility| (volatility, "year"));
        let volatility = number(volatility, 4);
        let opening = format!(
            "Over the last {dates} dates, {} had a volatility of {volatility} per {period} (in {})",
            model.name, self.unit
        );
        if comparisons.is_empty() { opening + "." } else { format!("{opening}: {}.", comparisons.join(", and ")) }
    }

    /// What was held, and how it was traded.
    pub(crate) fn method(&self) -> String {
        let span = match self.dates.as_deref() {
            Some([first, .., last]) => format!("{first} to {last}"),
            _ => format!("rows {} to {}", self.test_rows.start + 1, self.test_rows.end),
        };
        let window = self.window.map_or("all earlier dates".to_owned(), |dates| format!("the {dates} dates before"));
        let often = if self.rebalance == 1 { "date".to_owned() } else { format!("{} dates", self.rebalance) };
        format!(
            "Held from {span}: {}. Rebalanced every {often} at a cost of {} basis points, with a fit to {window} every {} dates.",
            self.rule, self.cost, self.refit
        )
    }

    /// The heading of each column, and the cells of one strategy.
    pub(crate) fn cells(&self, strategy: &Strategy) -> Vec<(&'static str, String)> {
        let of_wealth =
            |x: f64| if self.scale == Scale::Difference { number(x, 4) } else { format!("{:.1}%", 100.0 * x) };
        let cells = [
            ("volatility", Some(number(strategy.volatility, 4))),
            ("per year", strategy.annual_volatility.map(|x| number(x, 4))),
            (
                "p against model",
                Some(strategy.volatility_test.as_ref().map_or("-".to_owned(), |test| probability(test.p_value))),
            ),
            ("return", Some(number(strategy.mean_return, 3))),
            ("per year", strategy.annual_return.map(|x| number(x, 3))),
            ("total", Some(of_wealth(strategy.total_return))),
            ("turnover", Some(format!("{:.4}", strategy.turnover))),
            ("max drawdown", Some(of_wealth(strategy.max_drawdown))),
        ];
        cells.into_iter().filter_map(|(heading, cell)| Some((heading, cell?))).collect()
    }

    /// The same for the risk that the model predicted.
    pub(crate) fn risk_cells(&self, strategy: &Strategy) -> Vec<(&'static str, String)> {
        let mut cells = vec![
            ("predicted volatility", number(strategy.predicted_volatility, 4)),
            ("bias", strategy.bias.in_words()),
        ];
        if let Some(active) = &strategy.active {
            cells.push(("tracking error", number(active.tracking_error, 4)));
            cells.extend(active.annual_tracking_error.map(|error| ("per year", number(error, 4))));
            cells.push(("predicted", number(active.predicted_tracking_error, 4)));
            cells.push(("its bias", active.tracking_bias.in_words()));
            cells.push(("beta", number(active.beta, 3)));
        }
        cells
    }

    fn table(&self, title: &str, cells: fn(&Self, &Strategy) -> Vec<(&'static str, String)>) -> Table {
        let rows: Vec<_> = self.strategies.iter().map(|strategy| cells(self, strategy)).collect();
        let names: Vec<&str> = self.strategies.iter().map(|strategy| strategy.name.as_str()).collect();
        let headings: Vec<&str> = rows.iter().take(1).flatten().map(|cell| cell.0).collect();
        let mut table = Table::new(title, &names, &headings);
        for (i, row) in rows.into_iter().enumerate() {
            row.into_iter().enumerate().for_each(|(j, cell)| table.set(i, j, cell.1));
        }
        table
    }

    pub(crate) fn legend(&self) -> String {
        let year = self.year.map_or(String::new(), |year| format!(" Per year is at {year}."));
        format!(
            "Volatility and return are per date and after costs, in {}.{year}\nTurnover is purchases and sales per date, as \
             a share of wealth. A small p says that the volatility differs from the model's.",
            self.unit
        )
    }
}

impl fmt::Display for Backtest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}\n", self.conclusion(), printable(&self.method()))?;
        writeln!(f, "{}\n{}", self.table("strategy", Self::cells), self.table("by the model", Self::risk_cells))?;
        writeln!(f, "{}\n{}", self.legend(), Bias::LEGEND)?;
        if self.inactive.is_empty() {
            Ok(())
        } else {
            writeln!(f, "Inactive at the end: {}", printable(&self.inactive.join(", ")))
        }
    }
}
