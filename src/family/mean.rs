//! The conditional mean: `m(t) = constant + sum_k lag_k x(t-k) + effects w(t) + sum_k moving_k e(t-k)`, with any
//! part possibly absent. `e` is the return less its mean.

use std::collections::VecDeque;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{Flow, Mean, Name, Options, Visit, WRONG_SIZE, regression::Regression, require};
use crate::{
    Error, Result, Returns,
    data::{Cursor, checks::MIN_DATES},
    numeric::{
        gaps,
        inference::parameter::lagged,
        linalg::{dot, pick},
    },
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
    /// The weights of a series' own `shocks`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    moving: Vec<Vec<f64>>,
    /// The last residuals that the moving-average terms need, date by date from the latest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    shocks: Vec<f64>,
}

/// The mean of a series that has hardly been seen is taken to be zero.
pub(super) fn average(x: &[f64]) -> f64 {
    if gaps::has_gaps(x) {
        return if gaps::count(x) < MIN_DATES { 0.0 } else { average(&gaps::seen(x)) };
    }
    x.iter().sum::<f64>() / x.len() as f64
}

/// The weighted sum of one series' values in a history of `n` series, which starts at its latest.
#[inline]
fn own_past(weights: &[f64], history: &[f64], n: usize) -> f64 {
    weights.iter().zip(history.iter().step_by(n)).map(|(w, x)| w * x).sum()
}

/// Puts the values of one more date at the front of a history, if it holds any.
fn remember(history: &mut [f64], latest: impl ExactSizeIterator<Item = f64>) {
    history.rotate_right(latest.len().min(history.len()));
    history.iter_mut().zip(latest).for_each(|(slot, value)| *slot = value);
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
            own: table(lags, options.has_own_lags() && lags > 0),
            effects: table(regressors, regressors > 0),
            ahead: VecDeque::new(),
            moving: table(options.moving_lags(), options.mean == Mean::Arma),
            shocks: vec![0.0; n * options.moving_lags()],
        }
    }

    /// The state at the first date, by least squares without the moving-average terms. The dates before it count as
    /// average ones.
    pub fn estimate(options: &Options, returns: &Returns) -> Result<Self> {
        let dates = returns.observations();
        let n = returns.dimension();
        let lags = options.lags();
        let slopes = returns.mean_regressors().len() + if options.mean == Mean::Var { n * lags } else { lags };
        // The lags and the regression take their share of the dates, and a covariance needs n more.
        let needed = lags + slopes + 2 * options.moving_lags() + 2 + if options.mean == Mean::Var { n } else { 1 };
        if slopes + options.moving_lags() > 0 && dates < needed {
            let what = options.mean.autoregression().unwrap_or("the mean with its regressors");
            let problem = format!("{what} needs {needed} dates for {n} series, and there are {dates}.");
            return Err(Error::TooFewDates(problem + " Use mean=constant, or a longer sample."));
        }
        let mut state = Self::blank(options, returns.cursor());
        state.constant.iter_mut().enumerate().for_each(|(i, c)| *c = average(returns.column(i)));
        if slopes > 0 {
            state.last = state.constant.repeat(lags);
            for regression in Regression::all(options, returns) {
                regression.series.iter().zip(regression.estimate(returns)?).for_each(|(&i, row)| state.place(i, &row));
            }
            state.expect_regressors(&returns.regressor_rows(returns.mean_regressors()));
        }
        Ok(state)
    }

    /// Sets the first coefficients of a series: its constant if there is one, its lags, its regressors and its
    /// moving-average terms.
    pub(super) fn place(&mut self, i: usize, coefficients: &[f64]) {
        self.coefficients(i).zip(coefficients).for_each(|(slot, &value)| *slot = value);
    }

    fn coefficients(&mut self, i: usize) -> impl Iterator<Item = &mut f64> {
        let tables = [&mut self.lag, &mut self.own, &mut self.effects, &mut self.moving];
        self.constant
            .get_mut(i)
            .into_iter()
            .chain(tables.into_iter().filter_map(move |table| table.get_mut(i)).flatten())
    }

    fn tables(&self) -> [&Vec<Vec<f64>>; 4] {
        [&self.lag, &self.own, &self.effects, &self.moving]
    }

    /// For each parameter in the order of the slots, its series and its position among that series' coefficients.
    pub(super) fn owners(&self) -> Vec<(usize, usize)> {
        let mut owners: Vec<(usize, usize)> = (0..self.constant.len()).map(|i| (i, 0)).collect();
        let mut first = usize::from(self.has_constant());
        for table in self.tables() {
            let width = table.first().map_or(0, Vec::len);
            owners.extend((0..table.len()).flat_map(|i| (first..first + width).map(move |j| (i, j))));
            first += width;
        }
        owners
    }

    /// The same with one coefficient of a series moved.
    pub(super) fn moved(&self, (i, position): (usize, usize), by: f64) -> Self {
        let mut moved = self.clone();
        moved.coefficients(i).nth(position).into_iter().for_each(|value| *value += by);
        moved
    }

    pub fn has_constant(&self) -> bool {
        !self.constant.is_empty()
    }

    fn has_lags(&self) -> bool {
        !(self.last.is_empty() && self.shocks.is_empty())
    }

    /// Which way a matrix of its parameters runs.
    pub fn flow(symbol: &str) -> Option<Flow> {
        (symbol.trim_end_matches(char::is_numeric) == "var").then_some(Flow::ColumnToRow)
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
            mean += own_past(weights, &self.last[i..], self.own.len());
        }
        if let Some(weights) = self.moving.get(i) {
            mean += own_past(weights, &self.shocks[i..], self.moving.len());
        }
        if let (Some(effects), Some(regressors)) = (self.effects.get(i), self.ahead.front()) {
            mean += dot(effects, regressors);
        }
        mean
    }

    /// A gap counts as the return that was expected.
    pub fn advance(&mut self, returns: &[f64]) {
        if self.has_lags() {
            let means: Vec<f64> = (0..returns.len()).map(|i| self.of(i)).collect();
            let known = |i: usize| if returns[i].is_nan() { means[i] } else { returns[i] };
            remember(&mut self.last, (0..returns.len()).map(known));
            remember(&mut self.shocks, (0..returns.len()).map(|i| known(i) - means[i]));
        }
        if self.ahead.len() > 1 {
            self.ahead.pop_front();
        }
    }

    /// Adds a series with a zero mean, unless the mean is an autoregression.
    pub fn admit(&mut self) -> Option<()> {
        self.constant.extend(self.constant.first().map(|_| 0.0));
        self.effects.extend(self.effects.first().map(|row| vec![0.0; row.len()]));
        (!self.has_lags()).then_some(())
    }

    /// Gives a series that was admitted the mean of its history, if there is a constant, and returns that mean.
    pub fn set_average(&mut self, series: usize, history: &[f64]) -> f64 {
        self.constant.get_mut(series).map_or(0.0, |constant| {
            *constant = if history.len() < MIN_DATES { 0.0 } else { average(history) };
            *constant
        })
    }

    /// That of the series at these positions, unless each follows all the others.
    pub fn select(&self, picks: &[usize]) -> Option<Self> {
        let by_date =
            |history: &[f64]| history.chunks(self.constant.len().max(1)).flat_map(|row| pick(row, picks)).collect();
        self.lag.is_empty().then(|| Self {
            constant: pick(&self.constant, picks),
            lag: Vec::new(),
            last: by_date(&self.last),
            own: pick(&self.own, picks),
            effects: pick(&self.effects, picks),
            ahead: self.ahead.clone(),
            moving: pick(&self.moving, picks),
            shocks: by_date(&self.shocks),
        })
    }

    /// Moves past some rows of a table.
    pub fn advance_over(&mut self, returns: &Returns, rows: std::ops::Range<usize>) {
        if self.has_lags() || !self.effects.is_empty() {
            rows.for_each(|t| self.advance(&Vec::from_iter(returns.matrix().row(t).iter().copied())));
        }
    }

    /// The residuals of all dates, which leaves the state after the last.
    pub fn residuals(&mut self, returns: &Returns) -> Mat<f64> {
        let mut x = returns.matrix().to_owned();
        if !self.has_lags() && self.effects.is_empty() {
            self.constant.iter().enumerate().for_each(|(i, c)| x.col_as_slice_mut(i).iter_mut().for_each(|x| *x -= c));
            return x;
        }
        for t in 0..x.nrows() {
            (0..x.ncols()).for_each(|i| x[(t, i)] -= self.of(i));
            self.advance(&Vec::from_iter(returns.matrix().row(t).iter().copied()));
        }
        x
    }

    /// For a mean with lags, the matrix that takes the returns of the last dates, stacked, to those a date later. With
    /// moving-average terms the last means follow them in the stack, as a residual is a return less its mean.
    pub fn companion(&self) -> Option<Mat<f64>> {
        let n = self.constant.len();
        let returns = self.last.len().max(self.shocks.len());
        let size = returns + self.shocks.len();
        let own = |table: &[Vec<f64>], i: usize, j: usize| {
            table.get(i).and_then(|row| row.get(j / n)).filter(|_| j % n == i).copied().unwrap_or(0.0)
        };
        let in_mean = |i: usize, j: usize| match (self.lag.get(i), j.checked_sub(returns)) {
            (Some(row), _) => row[j],
            (None, None) => own(&self.own, i, j) + own(&self.moving, i, j),
            (None, Some(j)) => -own(&self.moving, i, j),
        };
        let weight = |i: usize, j: usize| match i.checked_sub(returns).unwrap_or(i) {
            series if series < n => in_mean(series, j),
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
        self.constant.iter().chain(self.tables().into_iter().flatten().flatten()).copied()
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
        for (row, name) in self.moving.iter_mut().zip(series) {
            row.iter_mut().enumerate().for_each(|(lag, value)| visit(Name::Of(name, &lagged("ma", lag)), value));
        }
    }

    pub fn check(&self, options: &Options, cursor: &Cursor) -> Result<(), String> {
        let widths = |table: &Vec<Vec<f64>>| table.iter().map(Vec::len).collect::<Vec<_>>();
        let lengths = |s: &Self| (s.constant.len(), s.last.len(), s.shocks.len(), s.tables().map(widths));
        let has_regressors = self.ahead.iter().all(|row| row.len() == cursor.regressors.mean.len());
        require(has_regressors && lengths(self) == lengths(&Self::blank(options, cursor)), WRONG_SIZE)
    }
}
