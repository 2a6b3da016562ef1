//! The likelihood at eight points at once, for a multi-start search.

use super::{likelihood::Likelihood, structure::Span};
use crate::numeric::{
    linalg::triangle,
    search::objective::{Objective, Point},
    simd::{
        batch::Batch,
        density::{Density, MatrixKind},
        lanes::{Pack, dispatch, wide},
        per_lane::PerLane,
    },
};

/// A weight gains `factor` times the product of two parameters.
struct Term {
    weight: usize,
    parameters: [usize; 2],
    factor: f64,
}

pub(super) struct Field<'a> {
    likelihood: &'a Likelihood,
    /// The parameter of the tails, if there is one. It is the same at all points.
    tail: &'a [f64],
    /// For one lag and a few series.
    kernel: Option<PerLane<'a>>,
    /// The kernel's weights are these constants plus the terms.
    constants: Vec<Pack>,
    terms: Vec<Term>,
}

impl<'a> Field<'a> {
    /// The layout is one of squares.
    pub fn new(likelihood: &'a Likelihood, tail: &'a [f64]) -> Self {
        let layout = likelihood.layout;
        let path = &likelihood.path;
        let m = triangle(likelihood.layout.n);
        let dense = layout.shape.span == Span::Full;
        let kernel = ((layout.p, layout.q) == (1, 1)).then(|| PerLane::new(path, layout.asymmetric, dense)).flatten();
        let targeted = layout.intercept.is_none();
        let mut terms = Vec::new();
        let mut constants = vec![Pack::ZERO; m];
        if targeted {
            constants = path.start.iter().map(|&target| target.into()).collect();
        }
        for block in layout.blocks().into_iter().filter(|_| kernel.is_some()) {
            let first = if block.is_intercept() { 0 } else { constants.len() };
            let is_dense = block.shape.span == Span::Full;
            constants.resize(constants.len().max(first + if is_dense { m * m } else { m }), Pack::ZERO);
            let mean = if block.symbol == "G" { &path.start_falls } else { &path.start };
            block.shape.each_term(layout.n, |(row, column), parameters| {
                let parameters = parameters.map(|j| block.range.start + j);
                terms.push(Term {
                    weight: first + row + if is_dense { column * m } else { 0 },
                    parameters,
                    factor: 1.0,
                });
                terms.extend(targeted.then(|| Term { weight: row, parameters, factor: -mean[column] }));
            });
        }
        Self { likelihood, tail, kernel, constants, terms }
    }

    /// The value and the gradient at up to eight points, which hold the parameters of the layout alone.
    pub fn evaluate(&mut self, points: &[&[f64]]) -> Vec<Option<Point>> {
        let likelihood = self.likelihood;
        let size = self.likelihood.layout.size();
        let Some(kernel) = &mut self.kernel else {
            let alone = |x: &&[f64]| likelihood.evaluate(&[x, self.tail].concat());
            return points
                .iter()
                .map(|x| alone(x).and_then(|p| Point::new(p.value, p.gradient[..size].into())))
                .collect();
        };
        let x: Vec<Pack> =
            (0..size).map(|j| Pack(std::array::from_fn(|lane| points[lane % points.len()][j]))).collect();
        let mut weights = self.constants.clone();
        let mut gradient = vec![Pack::ZERO; size];
        dispatch!(simd => for &Term { weight, parameters: [p, q], factor } in &self.terms {
            weights[weight] = (wide(simd, x[p]) * factor).mul_add(x[q], weights[weight]).1;
        });
        let (mut values, mut slopes) = kernel.slopes(&weights, self.tail.first().map(|tail| tail.recip()));
        if likelihood.has_barrier() {
            self.add_barrier(&weights, &mut values, &mut slopes);
        }
        dispatch!(simd => for &Term { weight, parameters: [p, q], factor } in &self.terms {
            let slope = wide(simd, slopes[weight]) * factor;
            gradient[p] = slope.mul_add(x[q], gradient[p]).1;
            gradient[q] = slope.mul_add(x[p], gradient[q]).1;
        });
        (0..points.len()).map(|lane| Point::new(values.0[lane], gradient.iter().map(|g| g.0[lane]).collect())).collect()
    }

    /// [`barrier::on_intercept`](super::barrier::on_intercept), which is a multiple of the normal loss of a zero vector.
    fn add_barrier(&self, weights: &[Pack], values: &mut Pack, slopes: &mut [Pack]) {
        let n = self.likelihood.layout.n;
        let factor = -2.0 * self.likelihood.barrier;
        let mut batch = Batch::new(n);
        let density = Density::new(n, None);
        batch.parts().0.copy_from_slice(&weights[..triangle(n)]);
        let loss = batch.score(&density, MatrixKind::Covariance, true).value;
        dispatch!(simd => {
            *values = (wide(simd, loss) - density.at(0.0, 0.0).value).mul_add(factor, *values).1;
            for (slope, &own) in slopes.iter_mut().zip(&*batch.parts().0) {
                *slope = wide(simd, own).mul_add(factor, *slope).1;
            }
        });
    }
}
