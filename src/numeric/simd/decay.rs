//! `Q = (1 - a - b) S + a x x' + b Q`, on packed matrices.
//!
//! No multiply-add is fused, and each element takes its dates in order. So one date at a time, many at once, and every
//! machine give the same bits.

use pulp::Simd;

use super::{
    lanes::{LANES, Pack, dispatch, wide},
    rows::flat_mut,
};
use crate::numeric::linalg::triangle;

/// The rows that run through the dates together, to hide the wait of each on its own last value.
const ROWS: usize = 4;

/// Takes the rows of `x`, one date after another.
pub(crate) fn decay_towards(q: &mut [f64], target: &[f64], (a, b): (f64, f64), x: &[f64]) {
    let n = (2 * q.len()).isqrt();
    let rest = (1.0 - a - b).max(0.0);
    // Without a target, the variance of a series that stands still for years would decay to zero.
    let mut diagonal: Vec<f64> = (0..n).map(|i| q[triangle(i) + i]).collect();
    let pulls: Vec<f64> = (0..n).map(|i| rest * target[triangle(i) + i]).collect();
    for x in x.chunks_exact(n) {
        for ((own, pull), x) in diagonal.iter_mut().zip(&pulls).zip(x) {
            *own = (b * *own + (pull + a * x * x)).max(f64::MIN_POSITIVE);
        }
    }
    dispatch!(simd => if x.len() == n {
        for i in 0..n {
            let row = q[triangle(i)..][..i].iter_mut().zip(&target[triangle(i)..]);
            let own = a * x[i];
            for ((element, target), other) in row.zip(x) {
                *element = b * *element + (rest * target + own * other);
            }
        }
    } else {
        many_dates(simd, q, target, [a, b, rest], x)
    });
    diagonal.into_iter().enumerate().for_each(|(i, own)| q[triangle(i) + i] = own);
}

#[inline(always)]
fn many_dates<S: Simd>(simd: S, q: &mut [f64], target: &[f64], [a, b, rest]: [f64; 3], x: &[f64]) {
    let n = (2 * q.len()).isqrt();
    let dates = x.len() / n;
    // For each band of eight series, one pack per date.
    let mut bands = vec![Pack::ZERO; n.div_ceil(LANES) * dates];
    for (t, x) in x.chunks_exact(n).enumerate() {
        for (i, &x) in x.iter().enumerate() {
            flat_mut(&mut bands)[(i / LANES * dates + t) * LANES + i % LANES] = x;
        }
    }
    let mut news = vec![[0.0; ROWS]; dates];
    for first in (0..n).step_by(ROWS) {
        for (news, x) in news.iter_mut().zip(x.chunks_exact(n)) {
            *news = std::array::from_fn(|r| a * x[(first + r).min(n - 1)]);
        }
        for (band, others) in bands.chunks_exact(dates).enumerate().take(first / LANES + 1) {
            // The band's elements in a row, left of the diagonal.
            let span = |r: usize| match first + r {
                i if i < n => triangle(i) + band * LANES..triangle(i) + i.min((band + 1) * LANES),
                _ => 0..0,
            };
            let mut values = [wide(simd, 0.0); ROWS];
            let mut pulls = [wide(simd, 0.0); ROWS];
            for r in 0..ROWS {
                (values[r], pulls[r]) =
                    (wide(simd, pack_of(&q[span(r)])), wide(simd, pack_of(&target[span(r)])) * rest);
            }
            for (news, &others) in news.iter().zip(others) {
                for r in 0..ROWS {
                    values[r] = values[r] * b + (pulls[r] + wide(simd, others) * news[r]);
                }
            }
            for r in 0..ROWS {
                let values = values[r].1.0;
                let row = &mut q[span(r)];
                match row.first_chunk_mut() {
                    Some(whole) => *whole = values,
                    None => row.copy_from_slice(&values[..row.len()]),
                }
            }
        }
    }
}

/// Up to eight values, and then zeros.
#[inline(always)]
fn pack_of(values: &[f64]) -> Pack {
    match values.first_chunk() {
        Some(&whole) => Pack(whole),
        None => Pack(std::array::from_fn(|lane| values.get(lane).copied().unwrap_or(0.0))),
    }
}

#[test]
fn many_dates_at_once_give_the_bits_of_a_plain_loop() {
    use crate::numeric::{linalg, testing};
    for n in [1, 2, 4, 5, 8, 9, 19] {
        let sample = testing::sample(30, n, 1);
        let target = linalg::pack(linalg::second_moment(&sample).as_ref());
        let x = super::adjoint::by_rows(sample.as_ref());
        let mut expected = target.clone();
        for x in x.chunks(n) {
            for (e, (i, j)) in linalg::lower(n).enumerate() {
                expected[e] = 0.75 * expected[e] + ((1.0 - 0.2 - 0.75) * target[e] + 0.2 * x[i] * x[j]);
            }
        }
        testing::on_each_instruction_set(|| {
            let mut at_once = target.clone();
            let mut singly = target.clone();
            decay_towards(&mut at_once, &target, (0.2, 0.75), &x);
            x.chunks(n).for_each(|x| decay_towards(&mut singly, &target, (0.2, 0.75), x));
            assert_eq!((&at_once, &singly), (&expected, &expected));
        });
    }
}
