//! The conditional mean: `m(t) = constant + sum_k lag_k x(t-k) + effects w(t)`, with any part possibly absent.

use std::collections::VecDeque;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    Mean, Name, Options, Visit, WRONG_SIZE,
    regression::{Regression, Row},
    require,
};
use crate::{
    Error, Result, Returns,
    data::{Cursor, checks::MIN_DATES},
    numeric::{gaps, inference::parameter::lagged, linalg::dot},
};

/// Each table has one row per series, or none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MeanState {
    /// Empty for a zero mean.
    constant: Vec<f64>,
    /// The weights of `last` in a vector autoregression.
    lag: Vec<Vec<f64>>,
    /// The last returns that the lags need, date by date from the latest.
    last: Vec<f64>,
    /// The weights of a series' own lags, if it follows no other.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    own: Vec<Vec<f64>>,
    /// The weights of the regressors.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    effects: Vec<Vec<f64>>,
    /// The regressors of the coming dates. The last row holds for all later ones.
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    ahead: VecDeque<Vec<f64>>,
}

/// The mean of a series that has hardly been seen is taken to be zero.
fn average(x: &[f64]) -> f64 {
    if gaps::has_gaps(x) {
        return if gaps::count(x) < MIN_DATES { 0.0 } else { average(&gaps::seen(x)) };
    }
    x.iter().sum::<f64>() / x.len() as f64
}

impl MeanState {
    /// For the series and the regressors that the cursor names.
    pub fn blank(options: &Options, cursor: &Cursor) -> Self {
        let n = cursor.series.len();
        let lags = options.lags();
        let regressors = cursor.regressors.mean.len();
        let table = |columns: usize, is_used: bool| vec![vec![0.0; columns]; if is_used { n } else { 0 }];
        Self {
            constant: vec![0.0; if options.mean == Mean::Zero { 0 } else { n }],
            lag: table(n * lags, options.mean == Mean::Var),
            last: vec![0.0; n * lags],
            own: table(lags, options.mean == Mean::Ar),
            effects: table(regressors, regressors > 0),
            ahead: VecDeque::new(),
        }
    }

    /// The state at the first date. The dates before it count as average ones.
    pub fn estimate(options: &Options, returns: &Returns) -> Result<Self> {
        let dates = returns.observations();
        let n = returns.dimension();
        let lags = options.lags();
        let slopes = returns.mean_regressors().len() + if options.mean == Mean::Var { n * lags } else { lags };
        // The lags and the regression take their share of the dates, and a covariance needs n more.
        let needed = lags + slopes + 2 + if options.mean == Mean::Var { n } else { 1 };
        if slopes > 0 && dates < needed {
            let what = options.mean.autoregression().unwrap_or("the mean with its regressors");
            let problem = format!("{what} needs {needed} dates for {n} series, and there are {dates}.");
            return Err(Error::TooFewDates(problem + " Use mean=constant, or a longer sample."));
        }
        let mut state = Self::blank(options, returns.cursor());
        state.constant.iter_mut().enumerate().for_each(|(i, c)| *c = average(returns.column(i)));
        if slopes > 0 {
            state.last = state.constant.repeat(lags);
            for regression in Regression::all(options, returns) {
                state.place(&regression, regression.estimate(returns)?);
            }
            state.expect_regressors(&returns.regressor_rows(returns.mean_regressors()));
        }
        Ok(state)
    }

    fn place(&mut self, regression: &Regression, rows: Vec<Row>) {
        for (&i, Row { constant, slopes }) in regression.series.iter().zip(rows) {
            self.constant.get_mut(i).into_iter().for_each(|slot| *slot = constant);
            let tables = [&mut self.lag, &mut self.own, &mut self.effects];
            let slots = tables.into_iter().filter_map(|table| table.get_mut(i)).flatten();
            slots.zip(slopes).for_each(|(slot, slope)| *slot = slope);
        }
    }

    /// Takes the regressors of the coming dates, one row each.
    pub fn expect_regressors(&mut self, rows: &[Vec<f64>]) {
        self.ahead = rows.iter().cloned().collect();
    }

    /// The expected next return of a series.
    #[inline]
    pub fn of(&self, i: usize) -> f64 {
        let mut mean = self.constant.get(i).unwrap_or(&0.0) + self.lag.get(i).map_or(0.0, |row| dot(row, &self.last));
        if let Some(weights) = self.own.get(i) {
            mean += weights.iter().zip(self.last[i..].iter().step_by(self.own.len())).map(|(w, x)| w * x).sum::<f64>();
        }
        if let (Some(effects), Some(regressors)) = (self.effects.get(i), self.ahead.front()) {
            mean += dot(effects, regressors);
        }
        mean
    }

    /// A gap counts as the return that was expected.
    pub fn advance(&mut self, returns: &[f64]) {
        if !self.last.is_empty() {
            let known = |(i, &x): (usize, &f64)| if x.is_nan() { self.of(i) } else { x };
            let earlier = self.last[..self.last.len() - returns.len()].iter().copied();
            self.last = returns.iter().enumerate().map(known).chain(earlier).collect();
        }
        if self.ahead.len() > 1 {
            self.ahead.pop_front();
        }
    }

    /// Adds a series with a zero mean, unless the mean is an autoregression.
    pub fn admit(&mut self) -> Option<()> {
        self.constant.extend(self.constant.first().map(|_| 0.0));
        self.effects.extend(self.effects.first().map(|row| vec![0.0; row.len()]));
        self.last.is_empty().then_some(())
    }

    /// The residuals of all dates, which leaves the state after the last.
    pub fn residuals(&mut self, returns: &Returns) -> Mat<f64> {
        let mut x = returns.matrix().to_owned();
        if self.last.is_empty() && self.effects.is_empty() {
            self.constant.iter().enumerate().for_each(|(i, c)| x.col_as_slice_mut(i).iter_mut().for_each(|x| *x -= c));
            return x;
        }
        for t in 0..x.nrows() {
            (0..x.ncols()).for_each(|i| x[(t, i)] -= self.of(i));
            self.advance(&Vec::from_iter(returns.matrix().row(t).iter().copied()));
        }
        x
    }

    /// For an autoregression, the matrix that takes the returns of the last dates, stacked, to those a date later.
    pub fn companion(&self) -> Option<Mat<f64>> {
        let n = self.lag.len().max(self.own.len());
        let size = self.last.len();
        let weight = |i: usize, j: usize| match (self.lag.get(i), self.own.get(i)) {
            (Some(row), _) => row[j],
            (_, Some(row)) if j % n == i => row[j / n],
            _ => f64::from(i == j + n),
        };
        (size > 0).then(|| Mat::from_fn(size, size, weight))
    }

    /// The number of parameters.
    pub fn size(&self) -> usize {
        self.values().count()
    }

    /// The parameters, in the order of the slots.
    fn values(&self) -> impl Iterator<Item = f64> {
        self.constant.iter().chain([&self.lag, &self.own, &self.effects].into_iter().flatten().flatten()).copied()
    }

    pub fn slots(&mut self, cursor: &Cursor, visit: Visit) {
        let series = &cursor.series;
        self.constant.iter_mut().zip(series).for_each(|(c, name)| visit(Name::Of(name, "mean"), c));
        for (row, name) in self.lag.iter_mut().zip(series) {
            for (lag, weights) in row.chunks_mut(series.len()).enumerate() {
                let symbol = lagged("var", lag);
                weights
                    .iter_mut()
                    .zip(series)
                    .for_each(|(value, other)| visit(Name::Cell(&symbol, name, other), value));
            }
        }
        for (row, name) in self.own.iter_mut().zip(series) {
            row.iter_mut().enumerate().for_each(|(lag, value)| visit(Name::Of(name, &lagged("ar", lag)), value));
        }
        for (row, name) in self.effects.iter_mut().zip(series) {
            for (value, regressor) in row.iter_mut().zip(&cursor.regressors.mean) {
                visit(Name::Of(name, &format!("mean.{regressor}")), value);
            }
        }
    }

    pub fn check(&self, options: &Options, cursor: &Cursor) -> Result<(), String> {
        let widths = |table: &Vec<Vec<f64>>| table.iter().map(Vec::len).collect::<Vec<_>>();
        let lengths = |s: &Self| (s.constant.len(), s.last.len(), [&s.lag, &s.own, &s.effects].map(widths));
        let has_regressors = self.ahead.iter().all(|row| row.len() == cursor.regressors.mean.len());
        require(has_regressors && lengths(self) == lengths(&Self::blank(options, cursor)), WRONG_SIZE)
    }

    /// Standard errors in the order of the slots, robust to changing volatility. They are zero where there is none.
    pub fn std_errors(options: &Options, returns: &Returns, residuals: &Mat<f64>) -> Option<Vec<f64>> {
        let mut errors = Self::blank(options, returns.cursor());
        if errors.effects.is_empty() && (returns.has_gaps() || errors.constant.is_empty()) {
            let error = |x: &[f64]| (gaps::mean_square(x) / gaps::count(x) as f64).sqrt();
            return Some((0..errors.constant.len()).map(|i| error(residuals.col_as_slice(i))).collect());
        }
        for regression in Regression::all(options, returns) {
            errors.place(&regression, regression.errors(residuals)?);
        }
        Some(errors.values().collect())
    }
}
