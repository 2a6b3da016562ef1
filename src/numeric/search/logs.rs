//! A search for the weights `a` and `b` of news and memory, in the logarithms of `a` and of `1 - b`.
//!
//! With many series the optimum can lie at a tenth of the start. The likelihood is then far from a parabola in the
//! weights themselves, and steps run into `a = 0`.

use faer::Mat;

use super::{
    objective::{Curvature, Objective, Point},
    optimize::{self, Solution},
    region::Region,
};
use crate::numeric::linalg;

/// Nearer to a bound of the weights than this, the search is left to the weights themselves.
const MARGIN: f64 = 1e-4;

struct InLogs<'a>(&'a dyn Objective);

fn weights(logs: &[f64]) -> Vec<f64> {
    [&[logs[0].exp(), -logs[1].exp_m1()], &logs[2..]].concat()
}

/// The derivative of each parameter in its coordinate.
fn slopes(logs: &[f64]) -> Vec<f64> {
    [logs[0].exp(), -logs[1].exp()].into_iter().chain(logs[2..].iter().map(|_| 1.0)).collect()
}

impl Objective for InLogs<'_> {
    fn evaluate(&self, logs: &[f64]) -> Option<Point> {
        let point = self.0.evaluate(&weights(logs))?;
        let slopes = slopes(logs);
        let curvature = match point.curvature {
            Curvature::Information(information) => {
                Curvature::Information(linalg::scaled(information.as_ref(), &slopes))
            }
            _ => Curvature::Unknown,
        };
        Some(
            Point::new(point.value, point.gradient.iter().zip(slopes).map(|(g, slope)| g * slope).collect())?
                .with(curvature),
        )
    }

    fn terms(&self, logs: &[f64]) -> Option<Vec<f64>> {
        self.0.terms(&weights(logs))
    }

    fn cost(&self) -> usize {
        self.0.cost()
    }

    fn tolerance(&self) -> f64 {
        self.0.tolerance()
    }

    fn information(&self, logs: &[f64]) -> Option<Mat<f64>> {
        Some(linalg::scaled(self.0.information(&weights(logs))?.as_ref(), &slopes(logs)))
    }
}

/// Like [`optimize::minimize`], where the first two parameters are weights that add up to less than 1.
pub(crate) fn minimize(objective: &dyn Objective, region: &Region, start: &[f64]) -> Option<Solution> {
    let is_inside = start[0].min(start[1]).min(1.0 - start[0] - start[1]) > 0.0;
    let mut inner = Region::default().at_least(0, MARGIN.ln()).between(1, (MARGIN.ln(), -MARGIN));
    // `a` stays below 98% of `1 - b`.
    inner = inner.sum_at_most([(0, 1.0), (1, -1.0)], -0.02);
    inner.constraints.extend(region.constraints.iter().filter(|c| c.weights.iter().all(|&(j, _)| j >= 2)).cloned());
    let logs = [&[start[0].ln(), (-start[1]).ln_1p()], &start[2..]].concat();
    let Some(found) = is_inside.then(|| optimize::minimize(&InLogs(objective), &inner, &logs)).flatten() else {
        return optimize::minimize(objective, region, start);
    };
    let x = weights(&found.x);
    if found.convergence.converged() && found.binding.is_empty() {
        return Some(Solution { x, ..found });
    }
    let solution = optimize::minimize(objective, region, &x)?;
    Some(Solution { convergence: solution.convergence.after(found.convergence), ..solution })
}

#[test]
fn it_finds_the_optimum_inside_the_weights_and_on_their_bounds() {
    use super::objective::ByTerms;
    let region = Region::default().sum_at_most([(0, 1.0), (1, 1.0)], 0.999_999).not_negative(0..2).at_most(2, 0.3);
    for (centre, expected) in [([0.002, 0.98, 0.1], [0.002, 0.98, 0.1]), ([-0.1, 0.5, 0.6], [0.0, 0.5, 0.3])] {
        let terms = |x: &[f64]| Some((0..3).map(|j| 1e3 * (x[j] - centre[j]).powi(2)).collect());
        let bowl = ByTerms { terms, cost: 1, forward: false };
        crate::numeric::testing::assert_consistent(&InLogs(&bowl), &[-3.0, -2.0, 0.2]);
        let solution = minimize(&bowl, &region, &[0.02, 0.96, 0.2]).unwrap();
        approx::assert_abs_diff_eq!(solution.x[..], expected[..], epsilon = 1e-4);
    }
}
