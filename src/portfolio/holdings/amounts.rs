//! A number for each of some series.

use std::{borrow::Cow, collections::HashMap};

#[cfg(feature = "files")]
use crate::read::lists::{Entries, Figure, List, mixed_currencies};
use crate::{
    Error, Message, MessageKind, Result,
    data::{Purpose, index_of},
    forecast::check_vector,
    message::of_kind,
};

/// A number for each of some series: weights, amounts of money, contract sizes or prices.
///
/// With the feature `files` it also parses from `DAX=1e6,FTSE=-250,000`, and is read from a file.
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
    /// A file may have money and weights, and several kinds of name. Which to take is known only where it is used.
    #[cfg(feature = "files")]
    pub(super) list: Option<std::sync::Arc<List>>,
}

/// How the values were written.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Origin {
    /// The file, and the line of each value.
    pub file: Option<(String, Vec<usize>)>,
    /// What was taken for the header of the names.
    pub header: Option<String>,
    pub has_percentages: bool,
    /// A name whose value lacks the percent sign that others have.
    bare: Option<String>,
    pub currency: Option<String>,
    /// The sum of a file's rows of cash.
    cash: f64,
    warnings: Vec<String>,
}

fn is_cash(name: &str) -> bool {
    name.eq_ignore_ascii_case("cash")
}

impl Holdings {
    /// By name. A series that is not named has none.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// use comove::portfolio::{Holdings, RiskRequest};
    ///
    /// let book = Holdings::named([("PLN", 2e6), ("GBP", -5e5)]);
    /// assert!(RiskRequest::new().positions(book).run(&filter, None)?.is_money);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn named(entries: impl IntoIterator<Item = (impl Into<String>, f64)>) -> Self {
        let (names, values) = entries.into_iter().map(|(name, value)| (name.into(), value)).unzip();
        Self { names: Some(names), values, ..Self::default() }
    }

    /// One for each series, in their order.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// use comove::portfolio::{Holdings, RiskRequest};
    ///
    /// let weights = Holdings::in_order([0.5, 0.5, 0.0, 0.0, 0.0, 0.0]);
    /// assert_eq!(RiskRequest::new().weights(weights).run(&filter, None)?.holdings[1], 0.5);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn in_order(values: impl IntoIterator<Item = f64>) -> Self {
        Self { values: values.into_iter().collect(), ..Self::default() }
    }

    #[cfg(feature = "files")]
    pub(super) fn of_figures(names: Vec<String>, figures: &[Figure]) -> Result<Self, String> {
        let mut currencies = figures.iter().map(|figure| &figure.currency).filter(|currency| !currency.is_empty());
        let currency = currencies.next();
        if let Some((first, second)) = currency.zip(currencies.find(|other| Some(*other) != currency)) {
            return Err(mixed_currencies(first, second));
        }
        let has_percentages = figures.iter().any(|figure| figure.is_percentage);
        let is_bare = |figure: &Figure| has_percentages && !figure.is_percentage && figure.value != 0.0;
        let bare = figures.iter().position(is_bare).map(|k| names[k].clone());
        let origin = Origin { has_percentages, bare, currency: currency.cloned(), ..Origin::default() };
        Ok(Self { names: Some(names), values: figures.iter().map(|figure| figure.value).collect(), origin, list: None })
    }

    #[cfg(feature = "files")]
    pub(super) fn of_list(list: &List, purpose: Purpose, series: &[String]) -> Result<Self> {
        let Entries { names, figures, lines, cash, header, warnings } = list.entries(purpose, series)?;
        let found = Self::of_figures(names, &figures).map_err(|problem| Error::data(problem).in_file(&list.name))?;
        Ok(Self {
            origin: Origin { file: Some((list.name.clone(), lines)), header, cash, warnings, ..found.origin },
            ..found
        })
    }

    /// The values that serve a purpose, under the names that these series have.
    #[cfg_attr(not(feature = "files"), allow(unused_variables))]
    pub(crate) fn taken_as(&self, purpose: Purpose, series: &[String]) -> Result<Cow<'_, Self>> {
        #[cfg(feature = "files")]
        if let Some(list) = &self.list {
            return Self::of_list(list, purpose, series).map(Cow::Owned);
        }
        Ok(Cow::Borrowed(self))
    }

    /// The list as returns or as changes. It is refused where a percent sign leaves their unit in doubt.
    pub(crate) fn taken_as_returns(&self, series: &[String], option: &str, of_levels: bool) -> Result<Cow<'_, Self>> {
        let list = self.taken_as(Purpose::Other, series)?;
        let problem = match &list.origin.bare {
            _ if of_levels && list.origin.has_percentages => {
                format!("these series are levels, so give ‹{option}› in their own unit, with no percent sign.")
            }
            Some(name) => format!("‹{option}› has percent signs, but none for {name}. Give all values one, or none."),
            None => return Ok(list),
        };
        Err(Error::Argument(problem))
    }

    /// What was left out of a file.
    pub(crate) fn warnings(&self) -> Vec<Message> {
        of_kind(MessageKind::Holdings, &self.origin.warnings)
    }

    /// The value of each series that has one. `what` names the values in messages.
    pub(crate) fn given(&self, series: &[String], what: &str) -> Result<Vec<Option<f64>>> {
        self.taken_as(Purpose::Other, series)?.by_series(series, what)
    }

    fn by_series(&self, series: &[String], what: &str) -> Result<Vec<Option<f64>>> {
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

    /// The cash of a file, and what stands under the name `cash`, unless a series has that name.
    pub(crate) fn cash(&self, series: &[String]) -> f64 {
        let entries = self.names.iter().flatten().zip(&self.values);
        entries
            .filter(|(name, _)| is_cash(name) && !series.contains(name))
            .fold(self.origin.cash, |sum, (_, value)| sum + value)
    }

    /// The value of each series, with 0 for those that have none.
    pub(crate) fn resolve(&self, series: &[String], what: &str) -> Result<Vec<f64>> {
        Ok(self.given(series, what)?.into_iter().map(Option::unwrap_or_default).collect())
    }
}
