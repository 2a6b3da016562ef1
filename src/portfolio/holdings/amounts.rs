//! A number for each of some series.

use std::collections::HashMap;

use crate::{Error, Result, data::index_of, forecast::check_vector};

/// A number for each of some series: weights, amounts of money, contract sizes or prices.
///
/// With the feature `files` it also parses from `DAX=1e6,FTSE=-250,000`, and is read from a CSV file.
///
/// ```
/// let holdings = comove::portfolio::Holdings::named([("PLN", 1e6), ("GBP", -4e5)]);
/// assert_ne!(holdings, comove::portfolio::Holdings::in_order([1e6, -4e5]));
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Holdings {
    /// `None` if there is one value per series.
    pub(crate) names: Option<Vec<String>>,
    pub(crate) values: Vec<f64>,
    pub(crate) origin: Origin,
}

/// How the values were written.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    /// The file, and the line of each value.
    pub file: Option<(String, Vec<usize>)>,
    /// What was taken for the header of the names.
    pub header: Option<String>,
    pub has_percentages: bool,
    pub currency: Option<String>,
}

fn is_cash(name: &str) -> bool {
    name.eq_ignore_ascii_case("cash")
}

impl Holdings {
    /// By name. A series that is not named has none.
    pub fn named(entries: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        let (names, values) = entries.into_iter().map(|(name, value)| (name.into(), value)).unzip();
        Self { names: Some(names), values, origin: Origin::default() }
    }

    /// One for each series, in their order.
    pub fn in_order(values: impl IntoIterator<Item = f64>) -> Self {
        Self { values: values.into_iter().collect(), ..Self::default() }
    }

    /// The value of each series that has one. `what` names the values in messages.
    pub(crate) fn given(&self, series: &[String], what: &str) -> Result<Vec<Option<f64>>> {
        let Some(names) = &self.names else {
            return check_vector(&self.values, series.len(), what)
                .map(|()| self.values.iter().copied().map(Some).collect());
        };
        if let (Some(name), Some((file, _))) =
            (self.origin.header.as_ref().filter(|name| series.contains(name)), &self.origin.file)
        {
            return Err(Error::data("its value is not a number. Write it as 1250.5.").in_file(file).in_series(name));
        }
        let positions: HashMap<&String, usize> = series.iter().zip(0..).collect();
        let mut values = vec![None; series.len()];
        for (k, (name, &value)) in names.iter().zip(&self.values).enumerate() {
            let located = |problem: String| match &self.origin.file {
                Some((file, lines)) => Error::data(problem).in_file(file).at_row(lines[k]),
                None => Error::Argument(problem),
            };
            let i = match positions.get(name) {
                Some(&i) => i,
                None if is_cash(name) && value.is_finite() => continue,
                None => index_of(series, name).map_err(|error| located(error.to_string()))?,
            };
            if !value.is_finite() {
                return Err(located(format!("{what} must be finite, and that of {name} is {value}.")));
            }
            if values[i].replace(value).is_some() {
                return Err(located(format!("{name} is among the {what} twice. Give it once.")));
            }
        }
        Ok(values)
    }

    /// What stands under the name `cash`, unless a series has that name.
    pub(crate) fn cash(&self, series: &[String]) -> f64 {
        let entries = self.names.iter().flatten().zip(&self.values);
        entries.filter(|(name, _)| is_cash(name) && !series.contains(name)).fold(0.0, |sum, (_, value)| sum + value)
    }

    /// The value of each series, with 0 for those that have none.
    pub(crate) fn resolve(&self, series: &[String], what: &str) -> Result<Vec<f64>> {
        Ok(self.given(series, what)?.into_iter().map(Option::unwrap_or_default).collect())
    }
}
