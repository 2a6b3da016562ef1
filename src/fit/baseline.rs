//! A fit beside the simplest model of all: the sample covariance on every date.

use super::Fit;
use crate::numeric::{
    linalg::{self, dot, triangle},
    simd::density::Density,
};

/// A model that holds the constant covariance as a special case may trail it by this much, when fitted in steps.
const SLACK: f64 = 2.0;

impl Fit {
    /// Says so if the fit's log-likelihood is below that of a constant covariance with the same tails.
    pub(super) fn baseline_warning(&self, log_likelihood: f64) -> Option<String> {
        let constant = self.constant_log_likelihood()?;
        // Each number that the constant takes from the sample flatters it, which tells with many series.
        let spec = self.spec();
        let series = self.returns.series();
        let size = spec.family().size(series);
        let surplus = triangle(series.len()).saturating_sub(size.searched + size.moments);
        (log_likelihood < constant - SLACK.max(surplus as f64)).then(|| {
            format!(
                "{spec} fits worse than a constant covariance: its log-likelihood is {log_likelihood:.1}, against \
                 {constant:.1}. Try another model, and check the series for jumps and runs of zeros."
            )
        })
    }

    /// `None` if the sample covariance is singular, or gaps would make it take a factorisation per date.
    fn constant_log_likelihood(&self) -> Option<f64> {
        let sample = &self.sample;
        let n = self.sample.dimension();
        let dates = self.sample.dates();
        let factor =
            (dates > n && !sample.has_gaps).then(|| linalg::sound_cholesky(sample.correlation().as_ref()))??;
        let log_determinant = (0..n).map(|i| 2.0 * factor[(i, i)].ln()).sum();
        let density = Density::new(n, self.end.degrees);
        let distance = |t: usize| {
            // The normal loss is linear in the distances, whose mean is n.
            if self.end.degrees.is_none() {
                return n as f64;
            }
            let mut x: Vec<f64> = (0..n).map(|i| sample.x[(t, i)] / sample.scale()[i]).collect();
            linalg::solve_lower(&factor, &mut x);
            dot(&x, &x)
        };
        Some(sample.log_likelihood((0..dates).map(|t| density.at(log_determinant, distance(t)).value).sum()))
    }
}
