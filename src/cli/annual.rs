//! The flag that shows volatilities per year.

use clap::Args;

use crate::{Filter, Fit, Returns, data::Year};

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
