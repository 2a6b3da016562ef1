//! The flag that shows volatilities per year.

use clap::Args;
use faer::MatRef;
use serde::{Serialize, Serializer};

use super::{failure::Outcome, output::Output};
use crate::{
    Filter, Fit, Returns,
    data::Year,
    text::{Table, number},
};

fn year(text: &str) -> Result<Year, String> {
    let dates = text.parse().map_err(|_| "give a number such as 252, or put the flag after the files")?;
    Year::new(dates).map_err(|error| error.to_string())
}

#[derive(Args)]
pub struct Annual {
    /// Also show volatilities per year, of this many dates [default: counted from the data]
    #[arg(long, visible_alias = "annualize", value_name = "DATES", value_parser = year, help_heading = None::<&str>)]
    annualise: Option<Option<Year>>,
}

impl Annual {
    pub fn of(&self, returns: &Returns) -> Option<Year> {
        self.annualise.map(|given| given.unwrap_or_else(|| Year::of(returns)))
    }

    pub fn of_model(&self, filter: &Filter, fit: Option<&Fit>) -> Option<Year> {
        fit.map_or(self.annualise.map(|given| given.unwrap_or_else(|| filter.year())), |fit| self.of(fit.returns()))
    }
}

impl Output {
    pub fn annual(&mut self, year: Option<Year>, volatility: Option<f64>) -> Outcome {
        let Some((year, volatility)) = year.zip(volatility) else { return Ok(()) };
        self.line("Per year", format_args!("volatility {}, at {year}", number(volatility, 4)))
    }
}

/// Each series' volatility per year, if that was asked for.
pub struct PerYear(Option<(Year, Vec<f64>)>);

impl PerYear {
    /// From the volatilities of one date.
    pub fn new(year: Option<Year>, volatilities: impl IntoIterator<Item = f64>) -> Self {
        Self(
            year.map(|year| {
                (year, volatilities.into_iter().map(|volatility| year.volatility(volatility, 1)).collect())
            }),
        )
    }

    /// `what` says whose volatility it is.
    pub fn print(&self, what: &str, series: &[impl AsRef<str>], out: &mut Output) -> Outcome {
        let Some((year, volatilities)) = &self.0 else { return Ok(()) };
        let column = MatRef::from_column_major_slice(volatilities, volatilities.len(), 1);
        out.table(&Table::of_numbers(&format!("per year - {what}, at {year}"), series, &["volatility"], column))
    }
}

impl Serialize for PerYear {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Record<'a> {
            dates_per_year: f64,
            annual_volatilities: &'a [f64],
        }
        let record =
            self.0.as_ref().map(|(year, each)| Record { dates_per_year: year.dates, annual_volatilities: each });
        record.serialize(serializer)
    }
}
