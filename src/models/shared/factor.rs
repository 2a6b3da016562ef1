//! Models in which returns are fixed mixes of uncorrelated factors, each with its own margin.
//!
//! ```text
//! x(t) = W f(t),    H(t) = W diag(h(t)) W' + diag(residual)
//! ```
//!
//! O-GARCH takes `W` from the principal components, and GO-GARCH rotates them. `residual` is there only with fewer
//! factors than series.

use std::f64::consts::TAU;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::{
    Result,
    family::{
        Detail, Dynamics, Name, State, Visit, WRONG_SIZE, complete,
        margins::{margin_slots, standardize},
        require,
    },
    numeric::linalg::{self, dot},
    volatility::margin::MarginState,
};

pub(crate) fn factor_names(count: usize) -> Vec<String> {
    (1..=count).map(|k| format!("F{k}")).collect()
}

fn rows(matrix: faer::MatRef<'_, f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FactorState {
    /// One row per series.
    #[serde(with = "crate::storage::arrays::each")]
    loadings: Vec<Vec<f64>>,
    /// One row per factor, which makes it from the residuals.
    #[serde(with = "crate::storage::arrays::each")]
    pub weights: Vec<Vec<f64>>,
    /// What each series is divided by before it is decomposed.
    scale: Vec<f64>,
    /// The variance that the factors leave in each series. Empty if they leave none.
    residual: Vec<f64>,
    /// Each factor's share of the variance of the scaled series.
    explained: Vec<f64>,
    pub margins: Vec<MarginState>,
}

/// A split of returns into factors, in the units of the data.
pub(crate) struct Decomposition {
    /// One column per factor, as in `weights`.
    pub loadings: Mat<f64>,
    pub weights: Mat<f64>,
    pub scale: Vec<f64>,
    pub residual: Vec<f64>,
    pub explained: Vec<f64>,
    /// The log of the absolute determinant of square loadings.
    pub log_volume: f64,
}

impl Decomposition {
    pub fn factors(&self, x: &Mat<f64>) -> Mat<f64> {
        linalg::product(x.as_ref(), self.weights.as_ref())
    }

    pub fn factor(&self, x: &Mat<f64>, k: usize) -> Vec<f64> {
        linalg::apply(x, self.weights.col_as_slice(k))
    }

    /// With as many factors as series, the likelihood is that of the factors, each alone.
    pub fn log_likelihood(&self, factors: &Mat<f64>, mut margins: Vec<MarginState>) -> Option<f64> {
        let (z, log_deviations) = standardize(factors, &mut margins);
        let (dates, k) = factors.shape();
        let per_date = 0.5 * k as f64 * TAU.ln() + self.log_volume;
        self.residual.is_empty().then(|| -0.5 * z.squared_norm_l2() - log_deviations - dates as f64 * per_date)
    }

    pub fn state(self, margins: Vec<MarginState>) -> State {
        let Self { loadings, weights, scale, residual, explained, .. } = self;
        let loadings = rows(loadings.as_ref());
        let weights = rows(weights.transpose());
        State::new(FactorState { loadings, weights, scale, residual, explained, margins })
    }
}

impl FactorState {
    fn matrix(&self) -> Mat<f64> {
        Mat::from_fn(self.loadings.len(), self.margins.len(), |i, k| self.loadings[i][k])
    }

    fn combine(&self, loadings: &Mat<f64>, variances: &[f64]) -> Mat<f64> {
        let mut covariance = linalg::from_eigen(variances, loadings.as_ref());
        self.residual.iter().enumerate().for_each(|(i, variance)| covariance[(i, i)] += variance);
        covariance
    }

    fn variances(&self) -> Vec<f64> {
        self.margins.iter().map(MarginState::variance).collect()
    }

    /// The weights that undo the loadings: exactly, or by least squares on the scaled series.
    fn unmixing(&self) -> Option<Vec<Vec<f64>>> {
        let n = self.loadings.len();
        let k = self.margins.len();
        let scaled = Mat::from_fn(n, k, |i, k| self.loadings[i][k] / self.scale[i]);
        let inverse = match k == n {
            true => linalg::solve(scaled.as_ref(), Mat::identity(n, n).as_ref())?,
            false => linalg::solve(linalg::gram(&scaled).as_ref(), scaled.transpose())?,
        };
        Some(rows(Mat::from_fn(k, n, |k, i| inverse[(k, i)] / self.scale[i]).as_ref()))
    }
}

impl Dynamics for FactorState {
    fn covariance(&self) -> Mat<f64> {
        self.combine(&self.matrix(), &self.variances())
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        self.margins.iter_mut().zip(&self.weights).for_each(|(margin, weights)| margin.update(dot(weights, x)));
        Ok(())
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        let x = complete(&self.covariance(), x)?;
        for (margin, weights) in self.margins.iter_mut().zip(&self.weights) {
            margin.expect(dot(weights, &x.values), x.unseen.variance_of(|i| weights[i]));
        }
        Ok(())
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let loadings = self.matrix();
        let paths = self.margins.iter().map(|m| m.forecast(horizon)).collect::<Vec<_>>();
        (0..horizon)
            .for_each(|step| visit(self.combine(&loadings, &paths.iter().map(|path| path[step]).collect::<Vec<_>>())));
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        let variances: Option<Vec<f64>> = self.margins.iter().map(|margin| margin.long_run()).collect();
        Some(self.combine(&self.matrix(), &variances?))
    }

    fn persistence(&self) -> Option<f64> {
        self.margins.iter().map(|margin| margin.persistence()).reduce(f64::max)
    }

    fn slots(&mut self, series: &[String], visit: Visit) {
        let factors = factor_names(self.margins.len());
        margin_slots(&mut self.margins, &factors, visit);
        for (row, name) in self.loadings.iter_mut().zip(series) {
            row.iter_mut().zip(&factors).for_each(|(value, factor)| visit(Name::Cell("loading", name, factor), value));
        }
        self.residual.iter_mut().zip(series).for_each(|(value, name)| visit(Name::Of(name, "residual"), value));
    }

    fn settle(&mut self) {
        self.weights = self.unmixing().unwrap_or_default();
        // The shares describe a sample, and given loadings have none.
        self.explained.clear();
    }

    fn details(&self, _: &[String]) -> Vec<Detail> {
        let factors = factor_names(self.margins.len());
        let persistence = self.margins.iter().map(|margin| margin.persistence());
        let mut details =
            vec![Detail::column("persistence", factors.clone(), "value", &persistence.collect::<Vec<_>>())];
        if !self.explained.is_empty() {
            let share = |k: usize, j: usize| if j == 0 { self.explained[k] } else { self.explained[..=k].iter().sum() };
            let values = Mat::from_fn(factors.len(), 2, share);
            let columns = vec!["share".into(), "cumulative".into()];
            details.push(Detail { name: "variance explained", rows: factors, columns, values });
        }
        details
    }

    fn check(&self, n: usize) -> Result<(), String> {
        let k = self.margins.len();
        let loadings_fit = self.loadings.len() == n && self.loadings.iter().all(|row| row.len() == k);
        let others_fit = self.scale.len() == n
            && self.residual.len() == if k < n { n } else { 0 }
            && [0, k].contains(&self.explained.len());
        require((1..=n).contains(&k) && loadings_fit && others_fit, WRONG_SIZE)?;
        require(self.weights.len() == k && self.weights.iter().all(|row| row.len() == n), "the loadings are singular")?;
        require(self.residual.iter().chain(&self.scale).all(|&x| x > 0.0), "a residual variance is not positive")?;
        self.margins.iter().try_for_each(|margin| margin.check())
    }
}
