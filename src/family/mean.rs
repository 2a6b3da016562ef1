//! The conditional mean: `m(t) = constant + lag x(t-1)`, with either part possibly absent.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{Mean, Name, Visit, WRONG_SIZE, require, sample::Sample};
use crate::{
    Error, Result, Returns,
    data::{Spacing, checks::MIN_DATES},
    numeric::{
        gaps,
        linalg::{self, dot},
    },
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MeanState {
    /// Empty for a zero mean.
    constant: Vec<f64>,
    /// One row per equation. Empty unless the mean is an autoregression.
    lag: Vec<Vec<f64>>,
    /// The last returns, if `lag` needs them.
    last: Vec<f64>,
}

/// The mean of a series that has hardly been seen is taken to be zero.
fn average(x: &[f64]) -> f64 {
    if gaps::has_gaps(x) {
        return if gaps::count(x) < MIN_DATES { 0.0 } else { average(&gaps::seen(x)) };
    }
    x.iter().sum::<f64>() / x.len() as f64
}

impl MeanState {
    pub fn blank(kind: Mean, n: usize) -> Self {
        let lags = if kind == Mean::Var { n } else { 0 };
        let constant = vec![0.0; if kind == Mean::Zero { 0 } else { n }];
        Self { constant, lag: vec![vec![0.0; n]; lags], last: vec![0.0; lags] }
    }

    /// The state at the first date. The date before it counts as an average one.
    pub fn estimate(kind: Mean, returns: &Returns) -> Result<Self> {
        let (dates, n) = (returns.observations(), returns.dimension());
        let mut state = Self::blank(kind, n);
        state.constant.iter_mut().enumerate().for_each(|(i, c)| *c = average(returns.column(i)));
        if kind != Mean::Var {
            return Ok(state);
        }
        // The regression takes n + 1 dates' worth of freedom, and a covariance needs n more.
        if dates < 2 * n + 3 {
            let problem = format!("mean=var needs {} dates for {n} series, and there are {dates}.", 2 * n + 3);
            return Err(Error::TooFewDates(problem + " Use mean=constant, or a longer sample."));
        }
        state.last = state.constant.clone();
        let centred = |first: usize| {
            let means: Vec<f64> = (0..n).map(|i| average(&returns.column(i)[first..][..dates - 1])).collect();
            (Mat::from_fn(dates - 1, n, |t, i| returns.column(i)[first + t] - means[i]), means)
        };
        let ((before, mean_before), (after, mean_after)) = (centred(0), centred(1));
        let before = Sample::new(returns.series(), before, Spacing::DAILY, false);
        before.check(false)?;
        let factor = linalg::cholesky(before.moment().as_ref()).ok_or_else(super::undefined_likelihood)?;
        let cross = linalg::product(before.x.transpose(), after.as_ref());
        for i in 0..n {
            state.lag[i] = cross.col_as_slice(i).iter().map(|c| c / (dates - 1) as f64).collect();
            linalg::solve_cholesky(&factor, &mut state.lag[i]);
            state.constant[i] = mean_after[i] - dot(&state.lag[i], &mean_before);
        }
        Ok(state)
    }

    /// The expected next return of a series.
    #[inline]
    pub fn of(&self, i: usize) -> f64 {
        self.constant.get(i).unwrap_or(&0.0) + self.lag.get(i).map_or(0.0, |row| dot(row, &self.last))
    }

    /// A gap counts as the return that was expected.
    pub fn advance(&mut self, returns: &[f64]) {
        let known = |(i, &x): (usize, &f64)| if x.is_nan() { self.of(i) } else { x };
        self.last = returns[..self.last.len()].iter().enumerate().map(known).collect();
    }

    /// Adds a series with a zero mean, unless the mean is an autoregression.
    pub fn admit(&mut self) -> Option<()> {
        self.constant.extend(self.constant.first().map(|_| 0.0));
        self.lag.is_empty().then_some(())
    }

    /// The residuals of all dates, which leaves the state after the last.
    pub fn residuals(&mut self, returns: &Returns) -> Mat<f64> {
        let mut x = returns.matrix().to_owned();
        if self.lag.is_empty() {
            self.constant.iter().enumerate().for_each(|(i, c)| x.col_as_slice_mut(i).iter_mut().for_each(|x| *x -= c));
            return x;
        }
        for t in 0..x.nrows() {
            (0..x.ncols()).for_each(|i| x[(t, i)] -= self.of(i));
            self.last.iter_mut().enumerate().for_each(|(i, last)| *last = returns.column(i)[t]);
        }
        x
    }

    /// The matrix of the autoregression, if there is one.
    pub fn lag(&self) -> Option<Mat<f64>> {
        (!self.lag.is_empty()).then(|| Mat::from_fn(self.lag.len(), self.lag.len(), |i, j| self.lag[i][j]))
    }

    pub fn slots(&mut self, series: &[String], visit: Visit) {
        self.constant.iter_mut().zip(series).for_each(|(c, name)| visit(Name::Of(name, "mean"), c));
        for (row, name) in self.lag.iter_mut().zip(series) {
            row.iter_mut().zip(series).for_each(|(value, other)| visit(Name::Cell("var", name, other), value));
        }
    }

    pub fn check(&self, kind: Mean, n: usize) -> Result<(), String> {
        let lengths = |s: &Self| (s.constant.len(), s.last.len(), s.lag.iter().map(Vec::len).collect::<Vec<_>>());
        require(lengths(self) == lengths(&Self::blank(kind, n)), WRONG_SIZE)
    }

    /// Standard errors in the order of the slots, robust to changing volatility (White's).
    pub fn std_errors(&self, returns: &Returns, residuals: &Mat<f64>) -> Option<Vec<f64>> {
        let (dates, n) = residuals.shape();
        if returns.has_gaps() {
            let error = |x: &[f64]| (gaps::mean_square(x) / gaps::count(x) as f64).sqrt();
            return Some((0..self.constant.len()).map(|i| error(residuals.col_as_slice(i))).collect());
        }
        let first = usize::from(!self.lag.is_empty());
        let regressors = Mat::from_fn(dates - first, 1 + self.lag.len(), |t, j| match j {
            0 => 1.0,
            _ => returns.column(j - 1)[t],
        });
        let weights =
            linalg::product(regressors.as_ref(), linalg::inverse(linalg::gram(&regressors).as_ref())?.as_ref());
        let error = |i: usize, j: usize| {
            let parts = weights.col_as_slice(j).iter().zip(&residuals.col_as_slice(i)[first..]);
            parts.map(|(w, e)| (w * e).powi(2)).sum::<f64>().sqrt()
        };
        let lags = (0..self.lag.len()).flat_map(|i| (1..=n).map(move |j| (i, j)));
        Some((0..self.constant.len()).map(|i| (i, 0)).chain(lags).map(|(i, j)| error(i, j)).collect())
    }
}
