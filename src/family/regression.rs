//! Least squares for the mean.

use faer::Mat;

use super::{Mean, Options, sample::Sample, undefined_likelihood};
use crate::{
    Error, Result, Returns,
    data::{Spacing, checks::MIN_DATES},
    numeric::{
        inference::statistics,
        linalg::{self, dot},
    },
};

/// The equations of some series, which share their dates and their right-hand side.
pub(super) struct Regression {
    pub series: Vec<usize>,
    rows: Vec<usize>,
    /// The lags, nearest first, and then the regressors.
    inputs: Mat<f64>,
    labels: Vec<String>,
    has_constant: bool,
}

fn picked(x: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&t| x[t]).collect()
}

impl Regression {
    /// Those of a model. A series that has hardly been seen has none.
    pub fn all<'a>(options: &'a Options, returns: &'a Returns) -> impl Iterator<Item = Self> + 'a {
        let all: Vec<usize> = (0..returns.dimension()).collect();
        let groups = match options.has_own_lags() || returns.has_gaps() {
            true => all.into_iter().map(|i| vec![i]).collect(),
            false => vec![all],
        };
        let regressions = groups.into_iter().map(|series| Self::of(series, options, returns));
        regressions.filter(|regression| options.lags() > 0 || regression.rows.len() >= MIN_DATES)
    }

    fn of(series: Vec<usize>, options: &Options, returns: &Returns) -> Self {
        let is_seen = |&t: &usize| !returns.column(series[0])[t].is_nan();
        let rows: Vec<usize> = (options.lags()..returns.observations()).filter(is_seen).collect();
        let mut columns: Vec<(String, &[f64], usize)> = Vec::new();
        for (lag, &i) in (1..=options.lags()).flat_map(|lag| series.iter().map(move |i| (lag, i))) {
            let name = &returns.series()[i];
            columns.push((
                if lag == 1 { name.clone() } else { format!("lag {lag} of {name}") },
                returns.column(i),
                lag,
            ));
        }
        columns.extend(
            returns.mean_regressors().iter().filter_map(|name| Some((name.clone(), returns.regressor(name)?, 0))),
        );
        let inputs = Mat::from_fn(rows.len(), columns.len(), |t, j| columns[j].1[rows[t] - columns[j].2]);
        let labels = columns.into_iter().map(|(label, ..)| label).collect();
        Self { series, rows, inputs, labels, has_constant: options.mean != Mean::Zero }
    }

    /// The columns less their means, and those means. Without a constant nothing is taken off.
    fn centred(&self, mut x: Mat<f64>) -> (Mat<f64>, Vec<f64>) {
        let centre = |column: &mut [f64]| {
            let mean = if self.has_constant { column.iter().sum::<f64>() / column.len() as f64 } else { 0.0 };
            column.iter_mut().for_each(|x| *x -= mean);
            mean
        };
        let means = linalg::columns_mut(&mut x).map(centre).collect();
        (x, means)
    }

    /// The coefficients of each series: its constant if there is one, and its slopes.
    pub fn estimate(&self, returns: &Returns) -> Result<Vec<Vec<f64>>> {
        let outputs =
            Mat::from_fn(self.rows.len(), self.series.len(), |t, k| returns.column(self.series[k])[self.rows[t]]);
        let (inputs, input_means) = self.centred(self.inputs.clone());
        let (outputs, output_means) = self.centred(outputs);
        for (j, label) in self.labels.iter().enumerate() {
            check_varies(label, self.inputs.col_as_slice(j))?;
        }
        let inputs = Sample::new(&self.labels, inputs, Spacing::DAILY, false);
        inputs.check(false)?;
        let factor = linalg::cholesky(inputs.moment().as_ref()).ok_or_else(undefined_likelihood)?;
        let cross = linalg::product(inputs.x.transpose(), outputs.as_ref());
        let row = |(k, mean): (usize, f64)| {
            let mut slopes: Vec<f64> = cross.col_as_slice(k).iter().map(|c| c / self.rows.len() as f64).collect();
            linalg::solve_cholesky(&factor, &mut slopes);
            self.has_constant.then(|| mean - dot(&slopes, &input_means)).into_iter().chain(slopes).collect()
        };
        Ok(output_means.into_iter().enumerate().map(row).collect())
    }

    /// For each coefficient, what multiplies the residual of each of the `dates` to give its influence. That leads to
    /// White's standard errors, which are robust to changing volatility.
    pub fn weights(&self, dates: usize) -> Option<Mat<f64>> {
        let first = usize::from(self.has_constant);
        let mut inputs = Mat::zeros(dates, first + self.inputs.ncols());
        for (row, &t) in self.rows.iter().enumerate() {
            (0..inputs.ncols())
                .for_each(|j| inputs[(t, j)] = j.checked_sub(first).map_or(1.0, |j| self.inputs[(row, j)]));
        }
        Some(linalg::product(inputs.as_ref(), linalg::inverse(linalg::gram(&inputs).as_ref())?.as_ref()))
    }
}

/// Refuses a regressor whose effect cannot be told from the intercept.
fn check_varies(name: &str, values: &[f64]) -> Result<()> {
    if values.iter().any(|value| (value - values[0]).abs() > 1e-11 * values[0].abs()) {
        return Ok(());
    }
    let problem = "this regressor is constant on the dates of a series that is fitted, so its effect cannot be \
                   estimated. Leave it out, or fit a period in which it varies.";
    Err(Error::data(problem).in_series(name))
}

/// Refuses regressors of the variance whose effects cannot be told apart.
pub(crate) fn check_variance_regressors(returns: &Returns) -> Result<()> {
    let names = returns.variance_regressors();
    let columns: Vec<&[f64]> = names.iter().filter_map(|name| returns.regressor(name)).collect();
    for i in (0..returns.dimension()).filter(|_| !names.is_empty()) {
        // The first variance is given, so the regressors of that date have no effect.
        let rows: Vec<usize> =
            (0..returns.observations()).filter(|&t| !returns.column(i)[t].is_nan()).skip(1).collect();
        if rows.len() + 1 >= MIN_DATES {
            names.iter().zip(&columns).try_for_each(|(name, column)| check_varies(name, &picked(column, &rows)))?;
        }
    }
    let centred: Vec<Vec<f64>> = columns.into_iter().map(statistics::centred).collect();
    let centred = Mat::from_fn(returns.observations(), names.len(), |t, j| centred[j][t]);
    if names.len() < 2 { Ok(()) } else { Sample::new(names, centred, Spacing::DAILY, false).check(false) }
}
