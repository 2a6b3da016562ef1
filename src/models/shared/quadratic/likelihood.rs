//! Minus the log-likelihood of a layout, on series scaled to unit variance.

use faer::Mat;

use super::{
    barrier::{self, Penalty},
    layout::Layout,
    structure::{Span, Structure},
};
use crate::numeric::{
    linalg,
    recursion::{Operator, Recursion, expected_falls, outer, outer_of_falls},
    search::{
        factored,
        objective::{BARRIER, FINE_TOLERANCE, Objective, Point, derivative, moved, score_products, step, tame},
    },
    simd::{adjoint::Path, density::MatrixKind},
};

/// BFGS takes about a step per parameter to learn a curvature. Beyond this many, the scores are the faster teacher.
const MANY_PARAMETERS: usize = 100;
const REFRESH_PERIOD: usize = 15;

/// The parameters are those of the layout, then 1 / degrees of freedom.
#[derive(Clone)]
pub(super) struct Likelihood {
    pub layout: Layout,
    pub path: Path,
    pub student: bool,
    /// The weight of the barrier that keeps a targeted intercept positive definite.
    pub barrier: f64,
    /// It is a fine one, since these searches leave saddles.
    pub tolerance: f64,
}

impl Likelihood {
    pub fn new(layout: Layout, x: &Mat<f64>, start: Vec<f64>, student: bool) -> Self {
        let falls = expected_falls(&start);
        let path = Path::new(x.as_ref(), start, falls, MatrixKind::Covariance)
            .prepared(layout.p.max(layout.q), layout.asymmetric);
        Self { layout, path, student, barrier: BARRIER, tolerance: FINE_TOLERANCE }
    }

    pub fn degrees(&self, x: &[f64]) -> Option<f64> {
        x.last().filter(|_| self.student).map(|tail| tail.recip())
    }

    pub fn recursion(&self, x: &[f64]) -> Recursion {
        self.layout.recursion(x, &self.path.start)
    }

    /// A full VECH has a floor on every matrix instead.
    pub fn has_barrier(&self) -> bool {
        self.layout.intercept.is_none() && self.layout.shape != Structure::linear(Span::Full)
    }

    pub fn penalty(&self, recursion: &Recursion) -> Option<Penalty> {
        match self.layout.shape == Structure::linear(Span::Full) {
            true => barrier::on_memory(&recursion.memory, &self.path.start),
            false if self.has_barrier() => barrier::on_intercept(&recursion.intercept, self.barrier),
            false => Some(Penalty::default()),
        }
    }

    /// The value, its derivative in the weights of each block, and that in the tail.
    fn slopes(&self, x: &[f64]) -> Option<(f64, Vec<Operator>, f64)> {
        let recursion = self.recursion(x);
        let penalty = self.penalty(&recursion)?;
        let slopes = self.path.slopes(&recursion, self.degrees(x))?;
        let Recursion { mut intercept, mut news, mut falls, mut memory } = slopes.recursion;
        linalg::add_scaled(&mut intercept, 1.0, &penalty.intercept);
        for (sum, slopes) in memory.iter_mut().zip(penalty.memory) {
            if let Operator::Dense(sum) = sum {
                *sum += slopes;
            }
        }
        if self.layout.intercept.is_none() {
            let pull: Vec<f64> = intercept.iter().map(|slope| -slope).collect();
            news.iter_mut().chain(&mut memory).for_each(|sum| sum.add_outer(&pull, &self.path.start));
            falls.iter_mut().for_each(|sum| sum.add_outer(&pull, &self.path.start_falls));
        }
        let own = self.layout.intercept.map(|_| Operator::Elementwise(intercept));
        let operators = own.into_iter().chain(news).chain(falls).chain(memory).collect();
        Some((slopes.value + penalty.value, operators, slopes.tail))
    }

    /// The derivative in the parameters of the layout, from that in the weights of each block.
    fn in_parameters(&self, x: &[f64], slopes: &[Operator]) -> Vec<f64> {
        let blocks = self.layout.blocks().into_iter().zip(slopes);
        blocks.flat_map(|(block, slopes)| block.shape.gradient(self.layout.n, &x[block.range], slopes)).collect()
    }

    /// Whether the recursion has one lag, and works element by element.
    fn is_elementwise(&self) -> bool {
        let Layout { shape, p, q, .. } = self.layout;
        shape.span != Span::Full && shape.terms.is_some() && (p, q) == (1, 1)
    }

    /// The outer product of the scores of such a recursion, in one pass: each element's derivatives in its own weights
    /// run forward beside it.
    fn elementwise_score_products(&self, x: &[f64]) -> Option<Mat<f64>> {
        let recursion = self.recursion(x);
        let path = &self.path;
        let targeted = self.layout.intercept.is_none();
        let memory = recursion.memory[0].values();
        let m = path.start.len();
        let blocks = self.layout.blocks();
        let mut derivatives = vec![vec![0.0; m]; blocks.len()];
        let mut input = vec![0.0; m];
        let factors: Vec<_> =
            blocks.iter().map(|block| block.shape.factor(self.layout.n, &x[block.range.clone()])).collect();
        let mut scores = Mat::zeros(x.len(), path.dates());
        path.each_date(&recursion, self.degrees(x), &mut |t, state, pulls| {
            for ((block, derivatives), factor) in blocks.iter().zip(&mut derivatives).zip(&factors) {
                input.iter_mut().zip(pulls.iter().zip(&*derivatives)).for_each(|(slope, (pull, d))| *slope = pull * d);
                factored::write_gradient(&input, factor, &mut scores.col_as_slice_mut(t)[block.range.clone()]);
                match block.symbol {
                    "A" => outer(path.driver(t), &mut input),
                    "G" => outer_of_falls(path.driver(t), &mut input),
                    "B" => input.copy_from_slice(state),
                    _ => input.fill(1.0),
                }
                if targeted {
                    linalg::add_scaled(
                        &mut input,
                        -1.0,
                        if block.symbol == "G" { &path.start_falls } else { &path.start },
                    );
                }
                derivatives.iter_mut().zip(input.iter().zip(&memory)).for_each(|(d, (input, b))| *d = input + b * *d);
            }
        })?;
        if self.student {
            let tail = derivative(step(x[x.len() - 1]), |h| self.terms(&moved(x, x.len() - 1, h)))?;
            tail.into_iter().enumerate().for_each(|(t, score)| scores[(x.len() - 1, t)] = score);
        }
        if x.len() > MANY_PARAMETERS {
            tame(&mut scores);
        }
        Some(linalg::gram(&scores.transpose().to_owned()))
    }

    /// The barrier's curvature, which is far larger than the square of its slope.
    fn barrier_curvature(&self, x: &[f64]) -> Option<Mat<f64>> {
        const STEP: f64 = 1e-7;
        let n = self.layout.n;
        let base = linalg::unpack(&self.recursion(x).intercept);
        let root = linalg::power(base.as_ref(), -0.5)?;
        let mut moves = Mat::zeros(n * n, x.len());
        for j in 0..self.layout.size() {
            let change = linalg::unpack(&self.recursion(&moved(x, j, STEP)).intercept) - &base;
            let change = linalg::congruence(root.as_ref(), change.as_ref());
            (0..n * n).for_each(|e| moves[(e, j)] = change[(e / n, e % n)] * self.barrier.sqrt() / STEP);
        }
        Some(linalg::gram(&moves))
    }
}

impl Objective for Likelihood {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let (value, slopes, tail) = self.slopes(x)?;
        Point::new(value, self.in_parameters(x, &slopes).into_iter().chain(self.student.then_some(tail)).collect())
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let recursion = self.recursion(x);
        let share = self.penalty(&recursion)?.value / self.path.dates() as f64;
        Some(self.path.terms(&recursion, self.degrees(x))?.iter().map(|term| term + share).collect())
    }

    fn cost(&self) -> usize {
        self.path.cost()
    }

    fn tolerance(&self) -> f64 {
        self.tolerance
    }

    fn refresh_period(&self) -> Option<usize> {
        (self.is_elementwise() && self.layout.size() > MANY_PARAMETERS).then_some(REFRESH_PERIOD)
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        let n = self.layout.n;
        let mut information =
            if self.is_elementwise() { self.elementwise_score_products(x) } else { score_products(self, x) }?;
        for (block, slopes) in self.layout.blocks().into_iter().zip(self.slopes(x)?.1) {
            if block.shape.terms.is_some() {
                let at = block.range.start;
                let size = block.range.len();
                let in_square = block.shape.in_square(n, &slopes);
                let cells = block.shape.cells(n);
                factored::add_curvature(information.submatrix_mut(at, at, size, size), &in_square, &cells)?;
            }
        }
        if self.has_barrier() {
            information += self.barrier_curvature(x)?;
        }
        let Penalty { value, memory, .. } = self.penalty(&self.recursion(x))?;
        let slopes: Vec<f64> = memory.into_iter().flat_map(|m| Operator::Dense(m).values()).collect();
        // The memory comes last. Its barrier curves by about the square of its slope over its value.
        let first = self.layout.size() - slopes.len();
        for (j, slope) in slopes.iter().enumerate() {
            linalg::add_scaled(&mut information.col_as_slice_mut(first + j)[first..], slope / value, &slopes);
        }
        Some(information)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::{assert_consistent, on_each_instruction_set, sample};

    /// Layouts with one lag, each with a point near a scalar model.
    fn one_lag_cases(n: usize) -> Vec<(Likelihood, Vec<f64>)> {
        let x = sample(101, n, 5);
        let start = linalg::pack(linalg::second_moment(&x).as_ref());
        let shapes = [(Span::Scalar, 1), (Span::Diagonal, 1), (Span::Diagonal, 2), (Span::Full, 1)];
        let case = |((span, terms), targeted): ((Span, usize), bool)| {
            let intercept = (!targeted).then_some(Structure::squared(Span::Diagonal, n));
            let scalar =
                Layout { n, intercept, shape: Structure::squared(Span::Scalar, 1), p: 1, q: 1, asymmetric: targeted };
            let mut at = vec![0.0; scalar.size()];
            scalar.blocks().into_iter().for_each(|b| at[b.range].fill(if b.symbol == "B" { 0.8 } else { 0.2 }));
            let layout = Layout { shape: Structure::squared(span, terms), ..scalar };
            let mut at = layout.embed(&scalar, &at, 0.05);
            at.iter_mut().enumerate().for_each(|(j, x)| *x += 3e-3 * (j as f64).sin());
            at.push(0.1);
            (Likelihood::new(layout, &x, start.clone(), true), at)
        };
        shapes.into_iter().flat_map(|shape| [(shape, false), (shape, true)]).map(case).collect()
    }

    #[test]
    fn eight_points_in_lanes_match_one_at_a_time() {
        on_each_instruction_set(|| {
            for (likelihood, at) in (2..8).flat_map(one_lag_cases) {
                let size = likelihood.layout.size();
                let points: Vec<Vec<f64>> = (0..5).map(|k| moved(&at, k % size, 0.01)).collect();
                let mut field = super::super::field::Field::new(&likelihood, &at[size..]);
                let heads: Vec<&[f64]> = points.iter().map(|x| &x[..size]).collect();
                for (fast, x) in field.evaluate(&heads).into_iter().zip(&points) {
                    let fast = fast.unwrap();
                    let plain = likelihood.evaluate(x).unwrap();
                    approx::assert_relative_eq!(fast.value, plain.value, max_relative = 1e-10);
                    approx::assert_relative_eq!(
                        fast.gradient[..],
                        plain.gradient[..size],
                        max_relative = 1e-7,
                        epsilon = 1e-7
                    );
                }
            }
        });
    }

    #[test]
    fn elementwise_scores_match_differences_of_the_terms() {
        for (likelihood, at) in one_lag_cases(3).into_iter().filter(|(likelihood, _)| likelihood.is_elementwise()) {
            let likelihood = Likelihood { barrier: 0.0, ..likelihood };
            let plain = score_products(&likelihood, &at).unwrap();
            assert!((likelihood.elementwise_score_products(&at).unwrap() - &plain).norm_l2() < 1e-3 * plain.norm_l2());
        }
    }

    #[test]
    fn gradients_of_every_shape_match_finite_differences() {
        let shapes = [(Span::Scalar, Some(1)), (Span::Diagonal, Some(2)), (Span::Full, Some(2)), (Span::Full, None)];
        // The longer sample takes two blocks of dates.
        for (n, dates) in [(2, 60), (4, 2100)] {
            let x = sample(dates, n, 5);
            let start = linalg::pack(linalg::second_moment(&x).as_ref());
            for ((span, terms), targeted) in shapes.into_iter().flat_map(|shape| [(shape, false), (shape, true)]) {
                let intercept = (!targeted).then_some(Structure::squared(Span::Diagonal, n));
                let lags = if n == 2 || span != Span::Full { 2 } else { 1 };
                let scalar = Layout {
                    n,
                    intercept,
                    shape: Structure::squared(Span::Scalar, 1),
                    p: lags,
                    q: lags,
                    asymmetric: n == 2,
                };
                let mut at = vec![0.0; scalar.size()];
                scalar.blocks().into_iter().for_each(|b| at[b.range].fill(if b.symbol == "B" { 0.6 } else { 0.2 }));
                let layout = Layout { shape: Structure { span, terms }, ..scalar };
                let mut at = layout.embed(&scalar, &at, 0.05);
                at.iter_mut().enumerate().for_each(|(j, x)| *x += 3e-4 * (j as f64).sin());
                at.push(0.1);
                let mut likelihood = Likelihood::new(layout, &x, start.clone(), true);
                likelihood.path.floor = terms.is_none().then_some(1e-3);
                if n == 2 {
                    on_each_instruction_set(|| assert_consistent(&likelihood, &at))
                } else {
                    assert_consistent(&likelihood, &at)
                }
            }
        }
    }
}
