//! The table that a fit prints.

use std::fmt::{self, Write};

use super::Fit;
use crate::{
    Direction, Parameter, Result,
    family::{Detail, MeanFit, Name, mean::MeanState},
    text::{self, Table},
};

/// Parameters that print as one table.
#[derive(Default)]
struct Block {
    title: String,
    rows: Vec<String>,
    columns: Vec<String>,
    cells: Vec<(usize, usize, String)>,
}

impl Block {
    fn insert(&mut self, row: &str, column: &str, cell: String) {
        let place = |labels: &mut Vec<String>, label: &str| {
            labels.iter().rposition(|known| known == label).unwrap_or_else(|| {
                labels.push(label.to_owned());
                labels.len() - 1
            })
        };
        self.cells.push((place(&mut self.rows, row), place(&mut self.columns, column), cell));
    }

    fn table(self) -> Table {
        let mut table = Table::new(&self.title, &self.rows, &self.columns);
        self.cells.into_iter().for_each(|(i, j, cell)| table.set(i, j, cell));
        table
    }
}

/// The table for a parameter of a series. One table for all would be too wide to show them.
fn block_of(symbol: &str) -> &'static str {
    match symbol.trim_end_matches(char::is_numeric) {
        "nu" | "skew" => "distribution",
        "ar" | "ma" => "own lags",
        _ if symbol.starts_with("mean.") || symbol.starts_with("variance.") => "regressors",
        _ => "series",
    }
}

/// One row for each parameter.
fn tests(parameters: &[Parameter]) -> Table {
    let names: Vec<&str> = parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    let title = "tests - each parameter against zero, with sandwich standard errors and two-sided normal p-values";
    let has_directions = parameters.iter().any(|parameter| parameter.direction.is_some());
    let columns = ["value", "std. error", "t", "p-value", "", "direction"];
    let mut table = Table::new(title, &names, &columns[..5 + usize::from(has_directions)]).whole();
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
    for (i, parameter) in parameters.iter().enumerate() {
        table.set(i, 0, text::number(parameter.value, 5));
        table.set(i, 1, or_dash(parameter.std_error.map(|error| text::number(error, 3))));
        table.set(i, 2, or_dash(parameter.t_statistic().map(|t| format!("{t:.2}"))));
        table.set(i, 3, or_dash(parameter.p_value().map(|p| format!("{p:.4}"))));
        table.set(i, 4, if parameter.on_bound { "on a bound" } else { "" }.to_owned());
        if let Some(Direction { from, to }) = &parameter.direction {
            table.set(i, 5, text::printable(&format!("{from} -> {to}")));
        }
    }
    table
}

impl Fit {
    /// The table that printing gives, with standard errors in brackets, and then a test of each parameter.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// println!("{}", fit.summary_with_standard_errors()?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn summary_with_standard_errors(&self) -> Result<String> {
        let mut text = String::new();
        let parameters = self.standard_errors()?;
        self.write(&mut text, &parameters).expect("writing to a string cannot fail");
        Ok(if parameters.is_empty() { text } else { format!("{text}\n{}", tests(&parameters)) })
    }

    fn write(&self, out: &mut dyn Write, parameters: &[Parameter]) -> fmt::Result {
        let returns = &self.returns;
        let series = self.returns.series();
        let span = returns.dates().map_or(String::new(), |d| format!(", {} to {}", d[0], d[d.len() - 1]));
        writeln!(out, "Model           {}", self.spec())?;
        writeln!(
            out,
            "Data            {} series, {} dates{span}, {}",
            series.len(),
            returns.observations(),
            returns.unit()
        )?;
        if !self.end.inactive().is_empty() {
            writeln!(out, "Inactive        {}", text::printable(&self.end.inactive().join(", ")))?;
        }
        if !self.end.is_elliptical() && series.len() > 1 {
            writeln!(
                out,
                "Correlations    those of the copula; times the volatilities, they approximate the covariances"
            )?;
        }
        if self.spec().has_separate_margins()
            && self.end.mean.size() > 0
            && self.spec().options().mean_fit != MeanFit::Joint
        {
            writeln!(
                out,
                "Mean            by least squares. To compare means by likelihood, AIC or BIC, add mean-fit=joint"
            )?;
        }
        writeln!(out, "Search          {}", self.convergence)?;
        match (self.log_likelihood_if_cheap(), self.parameter_count()) {
            (Some(value), count) => {
                let [aic, bic] = [self.aic(), self.bic()].map(|criterion| criterion.unwrap_or(f64::INFINITY));
                writeln!(out, "Log-likelihood  {value:.3} (AIC {aic:.1}, BIC {bic:.1}, {count} parameters)")?;
            }
            (None, _) => writeln!(out, "Log-likelihood  not computed")?,
        }
        if let Some(persistence) = self.end.persistence() {
            writeln!(out, "Persistence     {persistence:.6}")?;
        }
        let chosen = self.end.chosen_margins();
        if !chosen.is_empty() {
            let names: Vec<&str> = chosen.iter().map(|choice| choice.series.as_str()).collect();
            let mut table =
                Table::new("margins - each chosen by its BIC", &names, &["equation", "distribution"]).whole();
            for (i, choice) in chosen.iter().enumerate() {
                table.set(i, 0, choice.equation.into());
                table.set(i, 1, choice.distribution.into());
            }
            write!(out, "\n{table}")?;
        }
        for block in self.blocks(parameters) {
            write!(out, "\n{}", block.table())?;
        }
        let mut details = self.end.details();
        details.push(Detail::column("next date", series.into(), "volatility", &self.end.volatilities()));
        details.push(Detail::square("next correlation", series, self.end.correlation()));
        for Detail { name, rows, columns, values } in details {
            write!(out, "\n{}", Table::of_numbers(name, &rows, &columns, values.as_ref()))?;
        }
        Ok(())
    }

    fn blocks(&self, parameters: &[Parameter]) -> Vec<Block> {
        let mut blocks = Vec::<Block>::new();
        let mut parameters = parameters.iter();
        let mut filter = self.filter();
        filter.slots(&mut |name, _| {
            let (title, row, column) = match name {
                Name::Plain(symbol) => ("parameter", symbol, "value"),
                Name::Of(series, symbol) if self.returns.series().iter().any(|s| s == series) => {
                    (block_of(symbol), series, symbol)
                }
                Name::Of(factor, symbol) => ("factor", factor, symbol),
                Name::Cell(symbol, row, column) => (symbol, row, column),
            };
            let Some(Parameter { value, std_error, .. }) = parameters.next() else { return };
            let error = std_error.map_or(String::new(), |error| format!(" ({})", text::number(error, 2)));
            let at = blocks.iter().position(|block| block.title == title).unwrap_or_else(|| {
                blocks.push(Block { title: title.to_owned(), ..Block::default() });
                blocks.len() - 1
            });
            blocks[at].insert(row, column, text::number(*value, 5) + &error);
        });
        for block in &mut blocks {
            block.title += match MeanState::flow(&block.title) {
                Some(_) => " - from the column's past return to the row's mean",
                None => self.end.state.legend(&block.title),
            };
        }
        blocks
    }
}

/// The alternate form, `{:#}`, leaves out the warnings.
impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, &self.parameters())?;
        let warnings = if f.alternate() { &[] } else { self.warnings() };
        warnings
            .iter()
            .try_for_each(|warning| write!(f, "\nwarning: {}", text::printable(&crate::message::spelt(warning))))
    }
}
