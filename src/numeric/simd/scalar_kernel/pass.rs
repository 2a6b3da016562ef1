//! One pass over a group of stretches, which sums the scores.

use faer::Mat;
use pulp::Simd;

use super::state::{advance, advance_small};
use crate::numeric::{
    linalg::triangle,
    simd::{
        density::{Density, Loss, MatrixKind},
        lanes::{LANES, Pack, Product, Stretches, Wide, wide},
        scorer::Scorer,
        small,
        tiles::{Cells, register, register_mut},
    },
};

/// Minus the log-likelihood. Derivatives are in the order a, b, 1 / degrees of freedom.
#[derive(Default)]
pub(crate) struct Scores {
    pub value: f64,
    pub gradient: [f64; 3],
    /// The outer product of the dates' scores.
    pub information: [[f64; 3]; 3],
    pub(super) terms: Vec<Pack>,
}

impl Scores {
    /// The gradient and the information in parameters that move (a, b, tail) along the given directions.
    pub fn along(&self, directions: &[[f64; 3]]) -> (Vec<f64>, Mat<f64>) {
        let dot = |v: &[f64; 3], w: &[f64; 3]| v[0] * w[0] + v[1] * w[1] + v[2] * w[2];
        let curvature =
            |i: usize, j: usize| dot(&directions[i], &self.information.map(|row| dot(&row, &directions[j])));
        let k = directions.len();
        (directions.iter().map(|d| dot(d, &self.gradient)).collect(), Mat::from_fn(k, k, curvature))
    }
}

/// One evaluation on one group of stretches.
#[derive(Clone, Copy)]
pub(super) struct Pass<'a> {
    pub form: MatrixKind,
    pub target: &'a [f64],
    pub stretches: Stretches,
    pub group: usize,
    /// The returns of one step after another.
    pub steps: &'a [Pack],
    pub a: f64,
    pub b: f64,
    pub density: &'a Density,
    pub gradient: bool,
}

/// The running sums of a pass.
struct Tally<S> {
    value: Wide<S>,
    gradient: [Wide<S>; 3],
    products: [[Wide<S>; 3]; 3],
    terms: Vec<Pack>,
}

impl<S: Simd> Tally<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let zero = wide(simd, 0.0);
        Self { value: zero, gradient: [zero; 3], products: [[zero; 3]; 3], terms: Vec::new() }
    }

    /// Takes a step's loss, and its derivatives in `a` and `b` if there are any.
    #[inline(always)]
    fn take(&mut self, inside: Wide<S>, loss: Loss<Pack>, slopes: Option<[Wide<S>; 2]>) {
        self.value = inside.mul_add(loss.value, self.value);
        let Some([in_a, in_b]) = slopes else { return self.terms.push(loss.value) };
        let score = [inside * in_a, inside * in_b, inside * loss.tail];
        for i in 0..3 {
            self.gradient[i] = self.gradient[i] + score[i];
            for j in 0..i + 1 {
                self.products[i][j] = score[i].mul_add(score[j], self.products[i][j]);
            }
        }
    }

    #[inline(always)]
    fn finish(self) -> Scores {
        let mut out = Scores { value: self.value.1.sum(), terms: self.terms, ..Scores::default() };
        for i in 0..3 {
            out.gradient[i] = self.gradient[i].1.sum();
            for j in 0..3 {
                out.information[i][j] = self.products[i.max(j)][i.min(j)].1.sum();
            }
        }
        out
    }
}

/// The matrix of one step. Each slope that it is given adds to the step's scores, and moves that element of the state on.
struct Step<'a, S: Simd> {
    state: &'a mut [[Pack; 2]],
    target: &'a [f64],
    x: &'a [Pack],
    a: Pack,
    b: S::f64s,
    /// The products of the slopes with `U` and with its derivative.
    sums: [Pack; 2],
}

impl<S: Simd> Cells<S> for Step<'_, S> {
    #[inline(always)]
    fn get(&self, simd: S, part: usize, i: usize, j: usize) -> S::f64s {
        let e = triangle(i) + j;
        simd.mul_add_e_f64s(
            register::<S>(&self.a, part),
            register::<S>(&self.state[e][0], part),
            simd.splat_f64s(self.target[e]),
        )
    }

    #[inline(always)]
    fn put(&mut self, simd: S, part: usize, i: usize, j: usize, slope: S::f64s) {
        let e = triangle(i) + j;
        let [u, w] = &mut self.state[e];
        let u = register_mut::<S>(u, part);
        let w = register_mut::<S>(w, part);
        for (sum, factor) in self.sums.iter_mut().zip([*u, *w]) {
            let sum = register_mut::<S>(sum, part);
            *sum = simd.mul_add_e_f64s(slope, factor, *sum);
        }
        let own = register::<S>(&self.x[i], part);
        let other = register::<S>(&self.x[j], part);
        let news = simd.mul_add_e_f64s(own, other, simd.splat_f64s(-self.target[e]));
        (*u, *w) = (simd.mul_add_e_f64s(self.b, *u, news), simd.mul_add_e_f64s(self.b, *w, *u));
    }
}

impl Pass<'_> {
    /// The steps on which no lane is past the sample.
    #[inline(always)]
    fn complete_steps(&self) -> usize {
        let Stretches { dates, length } = self.stretches;
        dates.saturating_sub((self.group * LANES + LANES - 1) * length)
    }

    /// 0 in the lanes that are past the sample. Those score the target, which is always defined, and are left out.
    #[inline(always)]
    fn inside(&self, step: usize) -> Pack {
        if step < self.complete_steps() { Pack::from(1.0) } else { self.stretches.gather(self.group, step, |_| 1.0) }
    }

    #[inline(always)]
    pub fn run_small<S: Simd, const N: usize, const M: usize>(&self, simd: S, start: &[[Pack; 2]]) -> Scores {
        let Self { density, gradient, .. } = *self;
        let mut state = start.as_chunks::<M>().0[0];
        let target = self.target.as_chunks::<M>().0[0];
        let mut tally = Tally::new(simd);
        let mut determinants = Product::new(simd);
        for (step, x) in self.steps.as_chunks::<N>().0.iter().enumerate() {
            let inside = wide(simd, self.inside(step));
            let weight = inside * self.a;
            let mut matrix = [Pack::ZERO; M];
            for e in 0..M {
                matrix[e] = weight.mul_add(state[e][0], target[e]).1;
            }
            let small::Scored { mut loss, determinant, slopes } = small::score(simd, &matrix, x, (density, self.form));
            // Dates share one logarithm, unless one of them is wanted alone or is to be left out.
            if gradient && step < self.complete_steps() {
                determinants.times(determinant);
            } else {
                loss.value = determinant.ln().mul_add(0.5, loss.value).1;
            }
            let mut in_a = wide(simd, 0.0);
            let mut in_b = wide(simd, 0.0);
            for e in 0..M {
                in_a = wide(simd, slopes[e]).mul_add(state[e][0], in_a);
                in_b = wide(simd, slopes[e]).mul_add(state[e][1], in_b);
            }
            tally.take(inside, loss, gradient.then_some([in_a, in_b * self.a]));
            advance_small(simd, &mut state, &target, x, self.b);
        }
        tally.value = determinants.ln().mul_add(0.5, tally.value);
        tally.finish()
    }

    /// The same without a matrix in memory: its elements are made and used as the tiles ask for them.
    #[inline(always)]
    pub fn run_tiled<S: Simd>(&self, simd: S, n: usize, state: &mut [[Pack; 2]]) -> Scores {
        let Self { density, gradient, .. } = *self;
        let mut tally = Tally::new(simd);
        let mut scorer = Scorer::new(n);
        let target = &self.target[..state.len()];
        for (step, x) in self.steps.chunks_exact(n).enumerate() {
            let inside = wide(simd, self.inside(step));
            let a = (inside * self.a).1;
            let b = simd.splat_f64s(self.b);
            let mut cells = Step { state, target, x, a, b, sums: [Pack::ZERO; 2] };
            let loss = scorer.score(simd, &mut cells, x, (density, self.form), gradient);
            let [in_a, in_b] = cells.sums;
            tally.take(inside, loss, gradient.then_some([wide(simd, in_a), wide(simd, in_b) * self.a]));
            if !gradient {
                advance(simd, state, target, x, self.b);
            }
        }
        tally.finish()
    }
}
