//! Some series of a model that needs them all. It forecasts and simulates as the whole does, and is never saved.

use faer::Mat;
use serde::Serialize;

use super::{Dynamics, State, Visit, serial::SerialCorrelation};
use crate::{Result, numeric::linalg};

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Subset {
    #[serde(skip)]
    pub whole: State,
    /// The names of all its series.
    pub series: Vec<String>,
    pub picks: Vec<usize>,
}

impl Subset {
    fn spread(&self, values: &[f64], filler: f64) -> Vec<f64> {
        let mut all = vec![filler; self.series.len()];
        self.picks.iter().zip(values).for_each(|(&i, &value)| all[i] = value);
        all
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        linalg::pick(values, &self.picks)
    }
}

impl Dynamics for Subset {
    fn covariance(&self) -> Mat<f64> {
        self.whole.covariance_of(&self.picks)
    }

    fn variances(&self) -> Vec<f64> {
        self.gather(&self.whole.variances())
    }

    fn rough_variances(&self) -> Vec<f64> {
        self.gather(&self.whole.rough_variances())
    }

    fn multiply(&self, weights: &[f64]) -> Vec<f64> {
        self.gather(&self.whole.multiply(&self.spread(weights, 0.0)))
    }

    /// The other series are unseen.
    fn update(&mut self, x: &[f64]) -> Result<()> {
        let x = self.spread(x, f64::NAN);
        self.whole.update(&x)
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        self.update(x)
    }

    fn expect_regressors(&mut self, rows: &[Vec<f64>]) {
        self.whole.expect_regressors(rows);
    }

    fn is_elliptical(&self) -> bool {
        self.whole.is_elliptical()
    }

    fn copula_degrees(&self) -> Option<f64> {
        self.whole.copula_degrees()
    }

    fn to_margins(&self, x: &mut [f64]) {
        let mut all = self.spread(x, f64::NAN);
        self.whole.to_margins(&mut all);
        x.copy_from_slice(&self.gather(&all));
    }

    fn to_copula(&self, x: &mut [f64]) -> f64 {
        let mut all = self.spread(x, f64::NAN);
        let log_jacobian = self.whole.to_copula(&mut all);
        x.copy_from_slice(&self.gather(&all));
        log_jacobian
    }

    fn begin_simulation(&mut self) {
        self.whole.begin_simulation();
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        self.whole.forecast_of(&self.picks, horizon, visit);
    }

    fn serial_correlation(&self, covariance: &Mat<f64>) -> Option<SerialCorrelation> {
        let padded = linalg::padded(covariance, &self.picks, self.series.len(), 0.0);
        Some(self.whole.serial_correlation(&padded)?.select(&self.picks))
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        Some(linalg::select(self.whole.long_run()?.as_ref(), &self.picks))
    }

    fn persistence(&self) -> Option<f64> {
        self.whole.persistence()
    }

    fn slots(&mut self, _: &[String], visit: Visit) {
        self.whole.slots(&self.series, visit);
    }

    fn check(&self, _: usize) -> Result<(), String> {
        self.whole.check(self.series.len())
    }
}
