//! A model's parameters and its state after some date.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use super::{Spec, record::Record};
use crate::{
    Direction, Error, Parameter, Result,
    data::{Cursor, Date, RegressorNames, Spacing, Unit, Year, check_names, checks},
    error::suggestion,
    family::{Detail, Distribution, Family, Flow, Name, State, Visit, mean::MeanState, singular_covariance},
    numeric::{gaps::Measure, linalg, simd::density::Density},
};

/// The parameters of a model and its state after the last date it has seen.
///
/// It gives the covariance of the next date, takes one more date, forecasts and simulates. It keeps its
/// [last dates](Self::recorded_dates) and no more, so its memory is bounded. Filters that differ only in those are
/// equal. It comes from a [`Fit`](crate::Fit), from a saved file, or from parameters that you supply.
///
/// ```
/// let mut filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
/// let before = filter.covariance();
/// filter.update(&[3.0, -0.1, 0.2, 0.0, 0.3, -0.2])?;
/// assert!(filter.covariance()[(0, 0)] > before[(0, 0)]);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Filter {
    pub(super) spec: Spec,
    pub(super) cursor: Cursor,
    /// Of the dates that it was fitted to, if that is known.
    pub(super) spacing: Option<Spacing>,
    pub(super) dates_per_year: Option<f64>,
    pub(super) mean: MeanState,
    pub(super) degrees: Option<f64>,
    pub(super) state: State,
    pub(super) converged: bool,
    pub(super) ahead: Ahead,
    pub(super) record: Option<Arc<Record>>,
    /// The series that were dropped last, so that the run which dropped them can be repeated.
    pub(super) dropped: Vec<String>,
    /// The model that this is a selection of.
    pub(super) whole: Option<Arc<Filter>>,
}

impl PartialEq for Filter {
    fn eq(&self, other: &Self) -> bool {
        let Self { spec, cursor, spacing, dates_per_year, mean, degrees, state, converged, ahead, .. } = other;
        (&self.spec, &self.cursor, &self.mean, &self.state, &self.ahead) == (spec, cursor, mean, state, ahead)
            && (&self.spacing, &self.dates_per_year, &self.degrees, &self.converged)
                == (spacing, dates_per_year, degrees, converged)
    }
}

/// The regressors that are known for the coming dates.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Ahead {
    /// Those of the mean, then those of the variance.
    pub rows: VecDeque<Vec<f64>>,
    /// Whether the one row holds for ever.
    pub is_held: bool,
}

impl Ahead {
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

/// The regressors that some parameters of the first series name.
fn regressors_among(parameters: &[(String, f64)], series: &[String]) -> RegressorNames {
    let named = |part: &str| {
        let prefix = format!("{}.{part}.", series.first().map_or("", String::as_str));
        parameters.iter().filter_map(|(name, _)| name.strip_prefix(&prefix).map(String::from)).collect()
    };
    RegressorNames { mean: named("mean"), variance: named("variance") }
}

impl Filter {
    /// A filter with given parameters, named as in [`parameters`](Self::parameters).
    ///
    /// `start` is the covariance that the recursions start from. It also supplies what a fit takes from the sample
    /// second moment, such as the target of a DCC model. Parameters of the mean may be left out, and are then zero.
    /// A parameter such as `DAX.variance.crisis` or `DAX.mean.crisis` of the first series adds that regressor.
    ///
    /// ```
    /// use comove::{Filter, faer::mat, models::Ewma};
    ///
    /// let start = mat![[1.0, 0.5], [0.5, 2.0]];
    /// let mut filter = Filter::from_parameters(Ewma::new(), ["A", "B"], [("lambda", 0.9)], start.as_ref())?;
    /// filter.update(&[2.0, 0.0])?;
    /// assert!((filter.covariance()[(0, 0)] - 1.3).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn from_parameters(
        spec: impl Into<Spec>,
        series: impl IntoIterator<Item = impl Into<String>>,
        parameters: impl IntoIterator<Item = (impl Into<String>, f64)>,
        start: MatRef<'_, f64>,
    ) -> Result<Self> {
        let given: Vec<(String, f64)> = parameters.into_iter().map(|(name, value)| (name.into(), value)).collect();
        let series: Vec<String> = series.into_iter().map(Into::into).collect();
        let cursor = Cursor { regressors: regressors_among(&given, &series), ..Cursor::new(series) };
        Self::blank(spec.into().with_regressors(&cursor.regressors.variance)?, cursor, start)?.filled(given)
    }

    /// The parameters that a fit to these returns will have, by their names alone. A model that chooses them has none.
    #[cfg(feature = "cli")]
    pub(crate) fn planned_parameters(spec: &Spec, returns: &crate::Returns) -> Option<Vec<Parameter>> {
        let n = returns.dimension();
        let spec = spec.with_regressors(returns.variance_regressors()).ok()?;
        spec.admit(returns.observations(), returns.series()).ok().filter(|_| !spec.options().margins.has_choice())?;
        Self::blank(spec, returns.cursor().clone(), Mat::identity(n, n).as_ref()).ok().map(|blank| blank.parameters())
    }

    fn blank(spec: Spec, cursor: Cursor, start: MatRef<'_, f64>) -> Result<Self> {
        let series = &cursor.series;
        let n = cursor.series.len();
        check_names(series)?;
        spec.check(Some(n))?;
        if start.shape() != (n, n) || !linalg::is_covariance(start) {
            let problem = format!("the start must be a symmetric, positive definite matrix of {n} by {n}.");
            return Err(Error::Argument(problem));
        }
        let state = spec.family().blank(series, &linalg::unpack(&linalg::pack(start)))?;
        let degrees = (spec.options().distribution == Distribution::StudentT).then_some(f64::NAN);
        Ok(Self {
            mean: MeanState::blank(spec.options(), &cursor),
            spec,
            cursor,
            spacing: None,
            dates_per_year: None,
            degrees,
            state,
            converged: true,
            ahead: Ahead::default(),
            record: None,
            dropped: Vec::new(),
            whole: None,
        })
    }

    fn filled(mut self, given: Vec<(String, f64)>) -> Result<Self> {
        let refuse = |problem: String| Err(Error::Argument(problem));
        let names: Vec<String> = self.parameters().into_iter().map(|p| p.name).collect();
        let mut values: BTreeMap<&str, Option<f64>> = names.iter().map(|name| (name.as_str(), None)).collect();
        for (name, value) in given {
            let Some(slot) = values.get_mut(name.as_str()) else {
                let hint = suggestion(&name, names.iter().map(String::as_str));
                return refuse(format!("{} has no parameter `{name}`. {hint}", self.spec));
            };
            if slot.replace(value).is_some() || !value.is_finite() {
                return refuse(format!("give `{name}` once, as a finite number."));
            }
        }
        let required = &names[..names.len() - self.mean.size()];
        let missing: Vec<&str> = required.iter().map(String::as_str).filter(|name| values[name].is_none()).collect();
        if !missing.is_empty() {
            return refuse(format!("{} also needs {}.", self.spec, missing.join(", ")));
        }
        self.slots(&mut |name, value| *value = values[name.text().as_str()].unwrap_or(0.0));
        self.state.settle();
        match self.check() {
            Ok(()) => Ok(self),
            Err(problem) => refuse(format!("these parameters do not make a {} model: {problem}.", self.spec)),
        }
    }

    /// The parameters of the covariance, then the degrees of freedom, then those of the mean.
    pub(super) fn slots(&mut self, visit: Visit) {
        self.state.slots(&self.cursor.series, visit);
        self.degrees.iter_mut().for_each(|degrees| visit(Name::Plain("nu"), degrees));
        self.mean.slots(&self.cursor, visit);
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    /// The same filter as a member of another family, with the options that all families share.
    pub(crate) fn recast(&self, mut family: Box<dyn Family>, mut state: State) -> Self {
        *family.options_mut() = self.spec.options().clone();
        state.presence = self.state.presence.clone();
        state.caveats = self.state.caveats.clone();
        Self { spec: Spec(family), state, record: None, whole: None, ..self.clone() }
    }

    /// The model and its options.
    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// False if the parameters come from a search that did not converge. It is saved with them.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The names of the series, in the order of every vector and matrix.
    pub fn series(&self) -> &[String] {
        &self.cursor.series
    }

    /// What the returns are measured in.
    pub fn unit(&self) -> Unit {
        self.cursor.unit
    }

    /// The last date that the filter has seen, if it is known.
    pub fn last_date(&self) -> Option<Date> {
        self.cursor.last_date
    }

    /// The year as it was counted in the fitted dates, or else a trading calendar's.
    pub fn year(&self) -> Year {
        let counted = self.dates_per_year.and_then(|dates| Year::new(dates).ok());
        counted.unwrap_or_else(|| Year::assumed(self.spacing.unwrap_or(Spacing::DAILY)))
    }

    /// Where the data ended, for reading on from there.
    pub fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    /// The parameters by name, in the units of the data. Recursive margins show their latest estimates.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = Vec::new();
        self.clone().slots(&mut |name, value| {
            parameters.push(Parameter { direction: self.direction(name), ..Parameter::new(name.text(), *value) });
        });
        parameters
    }

    fn direction(&self, name: Name) -> Option<Direction> {
        let Name::Cell(symbol, row, column) = name else { return None };
        let (from, to) = match MeanState::flow(symbol).or(self.state.flow(symbol)).filter(|_| row != column)? {
            Flow::RowToColumn => (row, column),
            Flow::ColumnToRow => (column, row),
        };
        Some(Direction { from: from.into(), to: to.into() })
    }

    /// Whether the model would still be a stationary one with these values of all its parameters.
    pub(crate) fn allows(&self, values: &[f64]) -> bool {
        let mut changed = self.clone();
        let mut values = values.iter();
        changed.slots(&mut |_, slot| *slot = values.next().copied().unwrap_or(*slot));
        changed.state.settle();
        changed.check().is_ok() && (changed.long_run().is_some() || self.long_run().is_none())
    }

    /// Matrices that describe the model beside its parameters.
    pub fn details(&self) -> Vec<Detail> {
        self.state.details(self.series())
    }

    /// The degrees of freedom of a Student-t model, or of a t copula.
    pub fn degrees_of_freedom(&self) -> Option<f64> {
        self.degrees.or(self.state.copula_degrees())
    }

    /// The share of the slowest shock to the covariance that is left after each date. Shocks die out if it is below 1.
    /// With several lags it is the sum of their weights. A moving average has none.
    pub fn persistence(&self) -> Option<f64> {
        self.state.persistence()
    }

    /// The expected returns of the next date.
    pub fn mean(&self) -> Vec<f64> {
        (0..self.series().len()).map(|i| self.mean.of(i)).collect()
    }

    /// The covariance of the next date, with NaN for [inactive](Self::inactive) series.
    pub fn covariance(&self) -> Mat<f64> {
        self.masked(self.state.covariance())
    }

    /// The correlation of the next date.
    pub fn correlation(&self) -> Mat<f64> {
        self.masked(linalg::correlation(self.state.covariance().as_ref()))
    }

    /// The standard deviations of the next date.
    pub fn volatilities(&self) -> Vec<f64> {
        let mut volatilities: Vec<f64> = self.state.variances().into_iter().map(f64::sqrt).collect();
        self.state.presence.inactive().into_iter().for_each(|i| volatilities[i] = f64::NAN);
        volatilities
    }

    /// The log density of the next date's returns. With gaps it is that of the series that are seen.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// assert!(filter.log_density(&[0.1; 6])? > filter.log_density(&[3.0; 6])?);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn log_density(&self, returns: &[f64]) -> Result<f64> {
        match self.is_elliptical() {
            true => self.log_density_under(returns, self.degrees),
            false => self.state.log_density(&self.residuals(returns)?),
        }
    }

    /// The same for the normal or Student-t with the filter's covariance.
    pub(crate) fn log_density_under(&self, returns: &[f64], degrees: Option<f64>) -> Result<f64> {
        let Measure { dimension, log_determinant, distance } = self.state.measure(&self.residuals(returns)?)?;
        Ok(-Density::new(dimension, degrees).at(log_determinant, distance).value)
    }

    /// The next date's returns as shocks with zero mean and unit covariance.
    ///
    /// They are `R^(-1/2) D^-1 (x - mean)`, with the volatilities in `D` and the symmetric root of the correlation
    /// `R`. So they depend on neither the units nor the order of the series. A series that has a gap or is inactive
    /// gets NaN, and the others are standardised without it.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let shocks = filter.standardize(&filter.mean())?;
    /// assert!(shocks.iter().all(|shock| shock.abs() < 1e-12));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn standardize(&self, returns: &[f64]) -> Result<Vec<f64>> {
        let x = self.residuals(returns)?;
        let seen: Vec<usize> = self.active().into_iter().filter(|&i| !x[i].is_nan()).collect();
        let mut shocks = vec![f64::NAN; x.len()];
        if !seen.is_empty() {
            let covariance = linalg::select(self.state.covariance().as_ref(), &seen);
            let root = linalg::power(linalg::correlation(covariance.as_ref()).as_ref(), -0.5);
            let scaled: Vec<f64> = seen.iter().enumerate().map(|(a, &i)| x[i] / covariance[(a, a)].sqrt()).collect();
            let whitened = linalg::apply(&root.ok_or_else(singular_covariance)?, &scaled);
            seen.into_iter().zip(whitened).for_each(|(i, shock)| shocks[i] = shock);
        }
        Ok(shocks)
    }

    pub(super) fn residuals(&self, returns: &[f64]) -> Result<Vec<f64>> {
        self.require_regressors(1)?;
        let n = self.series().len();
        if returns.len() != n {
            return Err(Error::Argument(format!("{} returns were given for {n} series.", returns.len())));
        }
        let residual = |(i, &x): (usize, &f64)| {
            let mean = self.mean.of(i);
            let usable = if x.is_nan() { Ok(()) } else { checks::usable_value(x) };
            usable.and(checks::usable_value(mean)).map_err(|e| e.in_series(&self.series()[i]))?;
            Ok(x - mean)
        };
        returns.iter().enumerate().map(residual).collect()
    }
}
