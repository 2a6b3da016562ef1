//! A full BEKK or VECH with some of its parameters held at zero.

use super::{
    layout::{Block, Layout},
    likelihood::Likelihood,
    structure::{Span, Structure},
};
use crate::numeric::{
    linalg,
    search::{optimize, region::Region},
    simd::density::TAIL_RANGE,
};

/// A score test corrects for a search that ends this much short of the optimum, in log-likelihood.
const TOLERANCE: f64 = 0.01;
/// The weights of the news, the falls and the memory at a start that is typical of daily returns.
const TYPICAL: [f64; 3] = [0.05, 0.02, 0.9];
/// The size of a further term at that start, which keeps it off the saddle at zero.
const SPARE: f64 = 0.01;

impl Likelihood {
    /// The parameters of a scalar model with typical weights, in this layout.
    fn typical(&self) -> Option<Vec<f64>> {
        let Layout { n, p, q, .. } = self.layout;
        let targeted = Layout { intercept: None, shape: Structure::squared(Span::Scalar, 1), ..self.layout };
        let root = |block: &Block| match block.symbol {
            "A" => (TYPICAL[0] / p as f64).sqrt(),
            "G" => (TYPICAL[1] / p as f64).sqrt(),
            _ => (TYPICAL[2] / q as f64).sqrt(),
        };
        let roots: Vec<f64> = targeted.blocks().iter().map(root).collect();
        let factor =
            linalg::cholesky(linalg::unpack(&targeted.recursion(&roots, &self.path.start).intercept).as_ref())?;
        let intercept = self.layout.intercept.map(|_| Structure::squared(Span::Diagonal, n));
        let own = intercept.map_or(Vec::new(), |shape| shape.flatten(n, &factor));
        Some(self.layout.embed(&Layout { intercept, ..targeted }, &[own, roots].concat(), SPARE))
    }

    /// The best parameters with zeros at `links`, searched from the free `estimate` and from a scalar model.
    pub fn restricted(self, estimate: &[f64], degrees: Option<f64>, links: &[usize]) -> Option<Vec<f64>> {
        let size = self.layout.size();
        let start = |mut x: Vec<f64>| {
            links.iter().for_each(|&j| x[j] = 0.0);
            x.extend(degrees.map(f64::recip));
            x
        };
        let starts: Vec<Vec<f64>> = self.typical().into_iter().chain([estimate.to_vec()]).map(start).collect();
        let free = if self.student { Region::default().between(size, TAIL_RANGE) } else { Region::default() };
        let region = links.iter().fold(free, |region, &j| region.between(j, (0.0, 0.0)));
        let solution = optimize::minimize_from(&Self { tolerance: TOLERANCE, ..self }, &region, &starts)?;
        Some(solution.x[..size].into())
    }
}
