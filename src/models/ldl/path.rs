//! The predicted, filtered and smoothed paths of an LDL fit.

use faer::Mat;

use super::{
    equation::{Innovation, inner, sandwich, transform},
    state::{LdlState, Regression, border},
};
use crate::{
    family::{Conditioning, LdlPath},
    numeric::{linalg::add_scaled, simd::adjoint::by_rows, threads},
};

/// The coefficients and their covariance on one date, with what the date showed.
struct Step {
    b: Vec<f64>,
    p: Vec<f64>,
    s: Vec<f64>,
    innovation: Innovation,
}

fn filter(regression: &Regression, rows: &[f64], n: usize, filtered: bool) -> Vec<Step> {
    let Regression { equation, mut belief } = regression.clone();
    let k = regression.belief.b.len();
    let step = |row: &[f64]| {
        let before = belief.clone();
        let mut s = vec![0.0; k];
        let innovation = equation.observe(&mut belief, &row[..k], row[k], &mut s);
        let shown = if filtered { belief.clone() } else { before };
        equation.drift(k, &mut belief, &mut vec![0.0; k]);
        Step { b: shown.b, p: shown.p, s, innovation }
    };
    rows.chunks(n).map(step).collect()
}

/// Turns predicted steps into smoothed ones, given the path of `d` (de Jong, 1989). Of `p` only the diagonal is set.
fn smooth(steps: &mut [Step], phi: &[f64], rows: &[f64], n: usize) {
    let k = steps[0].b.len();
    // What all later dates say of the coefficients, and its variance.
    let mut r = vec![0.0; k];
    let mut weight = vec![0.0; k * k];
    let mut scratch = vec![0.0; k];
    let times = |m: &[f64], x: &[f64]| m.chunks(k).map(|row| inner(row, x)).collect::<Vec<_>>();
    for (Step { b, p, s, innovation: Innovation { v, inverse, .. } }, x) in steps.iter_mut().zip(rows.chunks(n)).rev() {
        if !phi.is_empty() {
            transform(phi, true, &mut r, &mut scratch);
            sandwich(phi, true, k, &mut weight, &mut scratch);
        }
        let pulled = times(&weight, s);
        let surprise = (*v - inner(s, &r)) * *inverse;
        let own = *inverse * (1.0 + inner(s, &pulled) * *inverse);
        add_scaled(&mut r, surprise, x);
        for (e, weight) in weight.iter_mut().enumerate() {
            let i = e / k;
            let j = e % k;
            *weight += own * x[i] * x[j] - *inverse * (x[i] * pulled[j] + pulled[i] * x[j]);
        }
        add_scaled(b, 1.0, &times(p, &r));
        for (i, row) in p.chunks_mut(k).enumerate() {
            row[i] -= inner(row, &times(&weight, row));
        }
    }
}

impl LdlState {
    /// The path through the residuals `x`. Predicted covariances are the filter's own, and are left out.
    pub fn path(&self, x: &Mat<f64>, conditioning: Conditioning) -> LdlPath {
        let (dates, n) = x.shape();
        let rows = by_rows(x.as_ref());
        let equations = threads::map(n - 1, dates * n.pow(3), |i| {
            let k = i + 1;
            let regression = &self.regressions[i];
            let mut steps = filter(regression, &rows, n, conditioning == Conditioning::Filtered);
            if conditioning == Conditioning::Smoothed {
                smooth(&mut steps, &regression.equation.phi, &rows, n);
            }
            let deviations = Mat::from_fn(dates, k, |t, j| steps[t].p[j * k + j].max(0.0).sqrt());
            let variances: Vec<f64> = steps.iter().map(|step| step.innovation.filtered_d).collect();
            (Mat::from_fn(dates, k, |t, j| steps[t].b[j]), deviations, variances)
        });
        let combine = |(t, first): (usize, f64)| {
            let mut h = Mat::full(n, n, first);
            equations.iter().for_each(|(b, _, d)| border(&mut h, &b.row(t).iter().copied().collect::<Vec<_>>(), d[t]));
            h
        };
        let covariances = match conditioning {
            Conditioning::Predicted => Vec::new(),
            _ => self.first.clone().run(x.col_as_slice(0)).into_iter().enumerate().map(combine).collect(),
        };
        let first = (Mat::zeros(dates, 0), Mat::zeros(dates, 0));
        let (coefficients, deviations) =
            [first].into_iter().chain(equations.into_iter().map(|(b, sd, _)| (b, sd))).unzip();
        LdlPath { conditioning, coefficients, deviations, covariances }
    }
}
