//! The passes of [`likelihood`](super::likelihood) on vector registers, for random walks with independent steps.

use pulp::Simd;

use super::{
    backward::{Products, Pulls, VarianceSlopes},
    equation::{Belief, Equation, Innovation},
};
use crate::numeric::simd::{
    lanes::{LANES, dispatch},
    short::{Row, Short, element, row, update_and_apply},
};

/// The steps of this many dates are added to `P` at once. Until then they are added to `P x`.
const OWED: usize = 16;

pub(super) trait Kernel: Send + Sync {
    /// What each date showed. With `sums`, it also writes the derivative of the loss in each parameter.
    fn run(&self, equation: &Equation, start: &Belief, sums: Option<&mut Equation>) -> Vec<Innovation>;
}

/// The kernel for rows of `k` regressors and then the series, if there is one that wide.
pub(super) fn kernel(rows: &[f64], k: usize) -> Option<Box<dyn Kernel>> {
    Some(match k.div_ceil(LANES) {
        1 => Box::new(Walk::<1>::new(rows, k)),
        2 => Box::new(Walk::<2>::new(rows, k)),
        3 => Box::new(Walk::<3>::new(rows, k)),
        4 => Box::new(Walk::<4>::new(rows, k)),
        5..=8 => Box::new(Walk::<8>::new(rows, k)),
        9..=13 => Box::new(Walk::<13>::new(rows, k)),
        _ => return None,
    })
}

struct Walk<const W: usize> {
    k: usize,
    x: Vec<Row<W>>,
    y: Vec<f64>,
}

impl<const W: usize> Kernel for Walk<W> {
    fn run(&self, equation: &Equation, start: &Belief, sums: Option<&mut Equation>) -> Vec<Innovation> {
        let mut tape = Vec::with_capacity(if sums.is_some() { self.y.len() } else { 0 });
        let innovations = dispatch!(simd => self.forward(simd, equation, start, sums.is_some().then_some(&mut tape)));
        if let Some(sums) = sums {
            dispatch!(simd => self.backward(simd, equation, &innovations, &tape, sums));
        }
        innovations
    }
}

impl<const W: usize> Walk<W> {
    fn new(rows: &[f64], k: usize) -> Self {
        let (x, y) = rows.chunks_exact(k + 1).map(|date| (row(&date[..k]), date[k])).unzip();
        Self { k, x, y }
    }

    /// The tape gets `S` and `g` of each date.
    #[inline(always)]
    fn forward<S: Simd>(
        &self,
        simd: S,
        equation: &Equation,
        start: &Belief,
        mut tape: Option<&mut Vec<[Row<W>; 2]>>,
    ) -> Vec<Innovation> {
        let mut p: Vec<Row<W>> = start.p.chunks_exact(self.k).map(row).collect();
        let mut b = Short::load(simd, &row(&start.b));
        let mut g = Short::load(simd, &row(&start.g));
        let mut d = start.d;
        let steps = Short::load(simd, &row(&equation.steps));
        let mut innovations = Vec::with_capacity(self.y.len());
        // What the date before takes off `P` is done in the same pass as `P x`.
        let mut last_s = Short::zero(simd).row();
        let mut last_gain = Short::zero(simd);
        for (t, (regressors, y)) in self.x.iter().zip(&self.y).enumerate() {
            if t > 0 && t % OWED == 0 {
                for (i, (row, step)) in p.iter_mut().zip(&equation.steps).enumerate() {
                    row[i / LANES].0[i % LANES] += OWED as f64 * step;
                }
            }
            let x = Short::load(simd, regressors);
            let s = update_and_apply(simd, &mut p, [(&last_s, last_gain)], regressors);
            let s = s.plus((t % OWED) as f64, steps.times(x));
            let innovation = equation.innovation(y - x.dot(b), x.dot(s), d, x.dot(g));
            if let Some(tape) = &mut tape {
                tape.push([s.row(), g.row()]);
            }
            let (next, pull) = equation.next_variance(&innovation);
            (b, g, d) = (b.plus(innovation.v * innovation.inverse, s), g.scaled(equation.beta).plus(-pull, s), next);
            (last_s, last_gain) = (s.row(), s.scaled(-innovation.inverse));
            innovations.push(innovation);
        }
        innovations
    }

    #[inline(always)]
    fn backward<S: Simd>(
        &self,
        simd: S,
        equation: &Equation,
        innovations: &[Innovation],
        tape: &[[Row<W>; 2]],
        sums: &mut Equation,
    ) {
        let zero = Short::<S, W>::zero(simd);
        let mut variance = VarianceSlopes::default();
        // `in_p` holds twice the derivative in `P`, and lacks what the date after adds until the next pass over it.
        let mut in_b = zero;
        let mut in_g = zero;
        let mut in_steps = zero;
        let mut in_p = vec![zero.row(); self.k];
        let mut later_in_s = zero.row();
        let mut later_x = &zero.row();
        for (t, ((regressors, [own_s, g]), innovation)) in self.x.iter().zip(tape).zip(innovations).enumerate().rev() {
            let owed = [(&later_in_s, Short::load(simd, later_x)), (later_x, Short::load(simd, &later_in_s))];
            let through_p = update_and_apply(simd, &mut in_p, owed, own_s);
            let x = Short::load(simd, regressors);
            let s = Short::load(simd, own_s);
            let g = Short::load(simd, g);
            let products = Products {
                b_with_s: in_b.dot(s),
                p_with_s: 0.5 * through_p.dot(s),
                g_with_s: in_g.dot(s),
                g_with_g: in_g.dot(g),
            };
            let Pulls { in_v, in_f, in_w, lost } = variance.back(equation, innovation, products);
            let in_s = in_b.scaled(innovation.v * innovation.inverse).plus(-lost, in_g);
            let in_s = in_s.plus(-innovation.inverse, through_p).plus(in_f, x);
            (in_b, in_g) = (in_b.plus(-in_v, x), in_g.scaled(equation.beta).plus(in_w, x));
            // This date's `P` holds the steps of all before it.
            in_steps = in_steps.plus(t as f64, in_s.times(x));
            (later_in_s, later_x) = (in_s.row(), regressors);
        }
        (sums.omega, sums.alpha, sums.beta) = (variance.omega, variance.alpha, variance.beta);
        let in_steps = in_steps.row();
        for i in 0..self.k {
            sums.steps[i * self.k + i] = element(&in_steps, i);
        }
    }
}
