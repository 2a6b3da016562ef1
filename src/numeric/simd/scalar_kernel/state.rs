//! The state of the recursion: how it moves on, and where each stretch starts.

use pulp::Simd;

use crate::numeric::{
    linalg::{packed, triangle},
    simd::{
        lanes::{LANES, Pack, dispatch, wide},
        small::with_size,
    },
    threads,
};

/// Smaller weights count as zero, before they become subnormal numbers, which are slow.
const NEGLIGIBLE: f64 = 1e-100;

/// `U` and its derivative in `b`, for each packed element.
type State = Vec<[Pack; 2]>;

#[inline(always)]
pub(super) fn advance<S: Simd>(simd: S, state: &mut [[Pack; 2]], target: &[f64], x: &[Pack], b: f64) {
    let b = wide(simd, b);
    for i in 0..x.len() {
        let row = &mut state[triangle(i)..][..i + 1];
        let target = &target[triangle(i)..][..i + 1];
        let own = wide(simd, x[i]);
        for j in 0..i + 1 {
            let [u, w] = row[j];
            row[j] = [b.mul_add(u, own.mul_add(x[j], -target[j])).1, b.mul_add(w, u).1];
        }
    }
}

/// What [`advance`] makes of a zero state over all steps, as weighted sums of the products.
#[inline(always)]
fn sum_up<S: Simd>(simd: S, n: usize, state: &mut [[Pack; 2]], target: &[f64], steps: &[Pack], b: f64) {
    /// The steps that share one load and store of each element.
    const BLOCK: usize = 4;
    // The weight of a step in `U`, with its derivative in `b`, and their totals over the later steps.
    let mut weight = [1.0, 0.0];
    let mut totals = [0.0; 2];
    for block in steps.rchunks(BLOCK * n) {
        let mut rows = [&block[..n]; BLOCK];
        let mut weights = [[0.0; 2]; BLOCK];
        for (k, row) in block.rchunks_exact(n).enumerate() {
            (rows[k], weights[k]) = (row, weight);
            totals = [totals[0] + weight[0], totals[1] + weight[1]];
            weight = [b * weight[0], b * weight[1] + weight[0]].map(|w| if w < NEGLIGIBLE { 0.0 } else { w });
        }
        for i in 0..n {
            let row = &mut state[triangle(i)..][..i + 1];
            let mut own = [[wide(simd, 0.0); 2]; BLOCK];
            for k in 0..BLOCK {
                own[k] = [wide(simd, rows[k][i]) * weights[k][0], wide(simd, rows[k][i]) * weights[k][1]];
            }
            let others = [&rows[0][..i + 1], &rows[1][..i + 1], &rows[2][..i + 1], &rows[3][..i + 1]];
            for j in 0..i + 1 {
                let [mut u, mut w] = row[j];
                for k in 0..BLOCK {
                    (u, w) = (own[k][0].mul_add(others[k][j], u).1, own[k][1].mul_add(others[k][j], w).1);
                }
                row[j] = [u, w];
            }
        }
    }
    for ([u, w], &target) in state.iter_mut().zip(target) {
        let target = wide(simd, target);
        (*u, *w) = (target.mul_sub_from(totals[0], *u).1, target.mul_sub_from(totals[1], *w).1);
    }
}

/// The state at the first date of each stretch.
pub(super) fn starts(n: usize, target: &[f64], groups: &[Vec<Pack>], b: f64) -> Vec<State> {
    let length = groups[0].len() / n;
    let mut states = threads::map(groups.len(), length * n * n * 4, |g| {
        let mut state = vec![[Pack::ZERO; 2]; triangle(n)];
        with_size!(n, N, M => dispatch!(simd => {
                let mut own = [[Pack::ZERO; 2]; M];
                let target = &target.as_chunks().0[0];
                for x in groups[g].as_chunks::<N>().0 {
                    advance_small(simd, &mut own, target, x, b);
                }
                state.copy_from_slice(&own);
            }), _ => dispatch!(simd => sum_up(simd, n, &mut state, target, &groups[g], b)));
        state
    });
    let decay = b.powi(length as i32);
    let slope = length as f64 * b.powi(length as i32 - 1);
    for e in 0..triangle(n) {
        let mut u = 0.0;
        let mut w = 0.0;
        for [own_u, own_w] in states.iter_mut().map(|state| &mut state[e]) {
            for lane in 0..LANES {
                let next = (own_u.0[lane] + decay * u, own_w.0[lane] + decay * w + slope * u);
                (own_u.0[lane], own_w.0[lane]) = (u, w);
                (u, w) = next;
            }
        }
    }
    states
}

/// [`advance`] on a state that can stay in registers.
#[inline(always)]
pub(super) fn advance_small<S: Simd, const N: usize, const M: usize>(
    simd: S,
    state: &mut [[Pack; 2]; M],
    target: &[f64; M],
    x: &[Pack; N],
    b: f64,
) {
    for i in 0..N {
        for j in 0..N {
            if j <= i {
                let e = packed(i, j);
                let b = wide(simd, b);
                let [u, w] = state[e];
                state[e] = [b.mul_add(u, wide(simd, x[i]).mul_add(x[j], -target[e])).1, b.mul_add(w, u).1];
            }
        }
    }
}
