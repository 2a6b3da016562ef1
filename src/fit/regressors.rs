//! The regressors of the dates that a filter has yet to see.

use std::ops::Range;

use crate::{Error, Result, Returns, data::regressors::usable_regressor, error::suggestion};

use super::{Filter, filter::Ahead};

impl Filter {
    /// The names of the model's regressors, of the mean and of the variance, each once.
    pub fn regressors(&self) -> Vec<&str> {
        self.cursor.regressors.distinct()
    }

    /// Gives the regressors of the coming dates: each name with its values, of which the first is for the next date.
    ///
    /// Each [`update`](Self::update) uses up one date, and [`extend`](Self::extend) takes them from its table instead.
    /// Updates, forecasts and simulations refuse to go beyond the dates given. [`mean`](Self::mean) and
    /// [`covariance`](Self::covariance) cannot refuse, and take the last values that were known.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["HUF"])?;
    /// let crisis: Vec<f64> = (0..returns.observations()).map(|t| f64::from((2500..2700).contains(&t))).collect();
    /// let mut filter = comove::models::Ccc::new().fit(&returns.with_variance_regressor("crisis", &crisis)?)?.filter();
    /// assert!(filter.forecast(3).is_err());
    /// filter.set_regressors(&[("crisis", [0.0, 1.0, 1.0])])?;
    /// assert_eq!(filter.forecast(3)?.len(), 3);
    /// filter.hold_regressors(&[("crisis", 0.0)])?;
    /// assert_eq!(filter.forecast(250)?.len(), 250);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn set_regressors(&mut self, columns: &[(impl AsRef<str>, impl AsRef<[f64]>)]) -> Result<()> {
        let columns: Vec<(&str, &[f64])> =
            columns.iter().map(|(name, values)| (name.as_ref(), values.as_ref())).collect();
        let dates = columns.first().map_or(0, |(_, values)| values.len());
        for (k, &(name, values)) in columns.iter().enumerate() {
            let problem = match self.regressors() {
                known if known.is_empty() => "the model has no regressors.".to_owned(),
                known if !known.contains(&name) => {
                    format!("the model has no regressor `{name}`. {}", suggestion(name, known))
                }
                _ if columns[..k].iter().any(|(earlier, _)| *earlier == name) => {
                    format!("give the regressor {name} once.")
                }
                _ if values.len() != dates || dates == 0 => {
                    "give each regressor the same number of values, at least one.".into()
                }
                _ => {
                    (1..)
                        .zip(values)
                        .try_for_each(|(row, &value)| usable_regressor(name, value).map_err(|e| e.at_row(row)))?;
                    continue;
                }
            };
            return Err(Error::Argument(problem));
        }
        self.load_regressors(|name| columns.iter().find(|column| column.0 == name).map(|column| column.1))
    }

    /// Gives each regressor one value for all coming dates. See [`set_regressors`](Self::set_regressors).
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// let crisis: Vec<f64> = (0..returns.observations()).map(|t| f64::from(t < 100)).collect();
    /// let mut filter = comove::models::Ccc::new().fit(&returns.with_variance_regressor("crisis", &crisis)?)?.filter();
    /// filter.hold_regressors(&[("crisis", 1.0)])?;
    /// let in_a_crisis = filter.predict(10)?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn hold_regressors(&mut self, values: &[(impl AsRef<str>, f64)]) -> Result<()> {
        self.set_regressors(&Vec::from_iter(values.iter().map(|(name, value)| (name, [*value]))))?;
        self.ahead.is_held = !values.is_empty();
        Ok(())
    }

    /// Takes the regressors of the coming dates from some rows of a table, if the model has any.
    pub(crate) fn take_regressors(&mut self, returns: &Returns, rows: Range<usize>) -> Result<()> {
        self.load_regressors(|name| returns.regressor(name)?.get(rows.clone()))
    }

    fn load_regressors<'a>(&mut self, values: impl Fn(&str) -> Option<&'a [f64]>) -> Result<()> {
        let names = &self.cursor.regressors;
        if names.is_empty() {
            return Ok(());
        }
        let column = |name: &String| {
            values(name).ok_or_else(|| Error::Argument(format!("the model needs values of its regressor {name} too.")))
        };
        let columns: Vec<&[f64]> = names.mean.iter().chain(&names.variance).map(column).collect::<Result<_>>()?;
        let rows = |columns: &[&[f64]]| -> Vec<Vec<f64>> {
            let dates = columns.first().map_or(0, |column| column.len());
            (0..dates).map(|t| columns.iter().map(|column| column[t]).collect()).collect()
        };
        let (of_mean, of_variance) = columns.split_at(names.mean.len());
        self.mean.expect_regressors(&rows(of_mean));
        self.state.expect_regressors(&rows(of_variance));
        self.ahead = Ahead { rows: rows(&columns).into(), is_held: false };
        Ok(())
    }

    /// Passes the regressors that are known on to a state that was made anew.
    pub(super) fn renew_regressors(&mut self) {
        if !self.ahead.is_empty() {
            let split = self.ahead.rows.iter().map(|row| row.split_at(self.cursor.regressors.mean.len()));
            let (mut of_mean, mut of_variance): (Vec<_>, Vec<_>) =
                split.map(|(mean, variance)| (mean.to_vec(), variance.to_vec())).unzip();
            of_mean.retain(|row| !row.is_empty());
            of_variance.retain(|row| !row.is_empty());
            self.mean.expect_regressors(&of_mean);
            self.state.expect_regressors(&of_variance);
        }
    }

    /// Refuses to go `dates` ahead without their regressors.
    pub(crate) fn require_regressors(&self, dates: usize) -> Result<()> {
        let known = self.ahead.rows.len();
        if self.cursor.regressors.is_empty() || self.ahead.is_held || known >= dates {
            return Ok(());
        }
        Err(Error::Argument(format!(
            "the model needs its regressors ({}) for the next {}, and has them for {known}. Give them with \
             ‹future_regressors›.",
            self.regressors().join(", "),
            if dates == 1 { "date".to_owned() } else { format!("{dates} dates") }
        )))
    }

    /// Says so if the next date's figures rest on regressors that are not known.
    #[cfg(feature = "cli")]
    pub(crate) fn regressor_warning(&self) -> Option<String> {
        self.require_regressors(1).err().map(|_| {
            format!(
                "the figures for the next date take the regressors ({}) at their last values. Forecasts ask for others.",
                self.regressors().join(", ")
            )
        })
    }

    /// Adds to simulated returns the regressors that they were made with.
    pub(super) fn with_coming_regressors(&self, returns: Returns) -> Result<Returns> {
        let names = &self.cursor.regressors;
        let rows = &self.ahead.rows;
        let dates = returns.observations();
        returns.with_regressors(names, |name| {
            let j = names.mean.iter().chain(&names.variance).position(|known| known == name).unwrap_or(0);
            Ok((0..dates).map(|t| rows[t.min(rows.len() - 1)][j]).collect())
        })
    }
}
