//! The filter of [`equation`](super::equation) for eight random walks with independent steps, one per lane, and the
//! scores that their differences give.

use std::f64::consts::TAU;

use faer::Mat;
use pulp::Simd;

use super::equation::{Belief, Equation};
use crate::numeric::{
    linalg::triangle,
    search::objective::{moved, step},
    simd::lanes::{LANES, Pack, dispatch, wide},
};

/// The dates whose logarithms are taken together, so that the filter does not wait for each.
const BLOCK: usize = 64;

/// One equation's data, and how parameters make it.
pub(super) struct PerLane<'a> {
    pub equation: &'a dyn Fn(&[f64]) -> Equation,
    pub start: &'a Belief,
    /// The regressors of a date and then the series, one date after another.
    pub rows: &'a [f64],
}

impl PerLane<'_> {
    /// Each date's scores by forward differences, seven in each pass.
    pub fn scores(&self, x: &[f64]) -> Mat<f64> {
        let k = self.start.b.len();
        let all = (0..x.len()).collect::<Vec<_>>();
        let mut scores = Mat::zeros(self.rows.len() / (k + 1), x.len());
        for group in all.chunks(LANES - 1) {
            let terms = self.moved_terms(x, group, step);
            for (lane, &j) in (1..).zip(group) {
                let column = scores.col_as_slice_mut(j).iter_mut().zip(&terms);
                let scale = step(x[j]).recip();
                column.for_each(|(score, terms)| *score = (terms.0[lane] - terms.0[0]) * scale);
            }
        }
        scores
    }

    /// The terms at `x` in the first lane, and with one of these parameters moved in each of the next.
    pub fn moved_terms(&self, x: &[f64], parameters: &[usize], step: fn(f64) -> f64) -> Vec<Pack> {
        let points = [x.to_vec()].into_iter().chain(parameters.iter().map(|&j| moved(x, j, step(x[j]))));
        let equations: Vec<Equation> = points.map(|x| (self.equation)(&x)).collect();
        let start = self.start;
        let rows = self.rows;
        let zero = Pack::ZERO;
        // Arrays stay in registers.
        match self.start.b.len() {
            1 => dispatch!(simd => terms_with(simd, &equations, start, rows, [zero; 1], [zero; 1])),
            2 => dispatch!(simd => terms_with(simd, &equations, start, rows, [zero; 2], [zero; 3])),
            3 => dispatch!(simd => terms_with(simd, &equations, start, rows, [zero; 3], [zero; 6])),
            k => dispatch!(simd => terms_with(simd, &equations, start, rows, vec![zero; k], vec![zero; triangle(k)])),
        }
    }
}

/// The share of each date in the criterion of up to eight equations.
/// `zeros` has the size of a vector, and `matrix` that of a packed matrix.
#[inline(always)]
fn terms_with<S: Simd, V: AsMut<[Pack]> + Clone>(
    simd: S,
    equations: &[Equation],
    start: &Belief,
    rows: &[f64],
    mut zeros: V,
    mut matrix: impl AsMut<[Pack]>,
) -> Vec<Pack> {
    let of =
        |value: &dyn Fn(&Equation) -> f64| Pack(std::array::from_fn(|lane| value(&equations[lane % equations.len()])));
    let k = zeros.as_mut().len();
    let zero = wide(simd, 0.0);
    let extended = equations[0].extended;
    let omega = of(&|e| e.omega);
    let alpha = wide(simd, of(&|e| e.alpha));
    let beta = wide(simd, of(&|e| e.beta));
    let steps: Vec<Pack> = (0..k).map(|i| of(&|e| e.steps[i])).collect();
    let mut b = zeros.clone();
    let mut g = zeros.clone();
    let mut s = zeros.clone();
    let mut last_s = zeros;
    let b = &mut b.as_mut()[..k];
    let g = &mut g.as_mut()[..k];
    let s = &mut s.as_mut()[..k];
    let last_s = &mut last_s.as_mut()[..k];
    // `p` lacks the last date's update until the pass that makes `s = P x`.
    let p = matrix.as_mut();
    let mut d = wide(simd, start.d);
    let mut last_inverse = zero;
    for i in 0..k {
        (b[i], g[i]) = (start.b[i].into(), start.g[i].into());
        for j in 0..i + 1 {
            p[triangle(i) + j] = start.p[i * k + j].into();
        }
    }
    let mut terms = Vec::with_capacity(rows.len() / (k + 1));
    let mut parts = [[Pack::ZERO; 2]; BLOCK];
    for block in rows.chunks(BLOCK * (k + 1)) {
        for (date, part) in block.chunks_exact(k + 1).zip(&mut parts) {
            let x = &date[..k];
            let mut v = wide(simd, date[k]);
            let mut doubt = zero;
            let mut w = zero;
            for i in 0..k {
                let (row, own) = p[triangle(i)..][..=i].split_at_mut(i);
                let gain = last_inverse * last_s[i];
                let diagonal = gain.mul_sub_from(last_s[i], own[0]);
                let mut sums = [diagonal * x[i], zero];
                let regressor = x[i];
                own[0] = (diagonal + steps[i]).1;
                for (((element, s), &last_s), &x) in row.iter_mut().zip(&mut *s).zip(&*last_s).zip(x) {
                    let new = gain.mul_sub_from(last_s, *element);
                    (*element, *s, sums) = (new.1, new.mul_add(regressor, *s).1, [sums[1], new.mul_add(x, sums[0])]);
                }
                s[i] = (sums[0] + sums[1]).1;
            }
            for i in 0..k {
                let x = wide(simd, x[i]);
                (v, doubt, w) = (x.mul_sub_from(b[i], v), x.mul_add(s[i], doubt), x.mul_add(g[i], w));
            }
            let f = doubt.max(0.0) + d;
            let inverse = f.recip();
            let gain = v * inverse;
            let share = d * inverse;
            let mut square = v * v;
            let mut pull = zero;
            if extended {
                let e = v * share;
                (square, pull) =
                    (e.mul_add(e, d.mul_sub_from(share, d)), (beta * w).mul_add(inverse, alpha * e * share * 2.0));
                d = w.mul_add(gain, d).max(omega);
            }
            d = alpha.mul_add(square, beta.mul_add(d, omega));
            for i in 0..k {
                (b[i], g[i]) = (gain.mul_add(s[i], b[i]).1, pull.mul_sub_from(s[i], beta * g[i]).1);
                last_s[i] = s[i];
            }
            (last_inverse, *part) = (inverse, [(v * gain).1, f.1]);
        }
        for &[square, variance] in &parts[..block.len() / (k + 1)] {
            terms.push((((wide(simd, variance) * TAU).ln() + square) * 0.5).1);
        }
    }
    terms
}
