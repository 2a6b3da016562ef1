//! The contrast function of independent component analysis, eight values at a time.

use pulp::Simd;

use super::lanes::{LANES, Pack, Product, dispatch, wide};

/// The sum of `ln (2 cosh x)`. It writes each derivative, `tanh x`.
pub(crate) fn log_cosh(x: &[f64], slopes: &mut [f64]) -> f64 {
    let ((whole, rest), (slopes, rest_slopes)) = (x.as_chunks::<LANES>(), slopes.as_chunks_mut::<LANES>());
    let mut sum = dispatch!(simd => lanes(simd, whole, slopes));
    for (x, slope) in rest.iter().zip(rest_slopes) {
        *slope = x.tanh();
        sum += x.abs() + (-2.0 * x.abs()).exp().ln_1p();
    }
    sum
}

#[inline(always)]
fn lanes<S: Simd>(simd: S, x: &[[f64; LANES]], slopes: &mut [[f64; LANES]]) -> f64 {
    /// Beyond this, `exp(-2 |x|)` is lost in rounding beside 1.
    const LARGE: f64 = 19.0;
    /// `exp(-2 |x|)` is a short series at a small argument, squared this many times.
    const SQUARINGS: i32 = 8;
    let (mut sizes, mut product) = (wide(simd, 0.0), Product::new(simd));
    for (x, slopes) in x.iter().zip(slopes) {
        let size = wide(simd, Pack(*x)).min(0.0).mul_add(-2.0, Pack(*x));
        let small = size.min(LARGE) * (-2.0 / 2f64.powi(SQUARINGS));
        // `less` is the exponential less 1, which keeps its digits near zero.
        let mut less = wide(simd, 1.0 / 40320.0);
        for factorial in [5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0] {
            less = less.mul_add(small, 1.0 / factorial);
        }
        less = less * small;
        for _ in 0..SQUARINGS {
            less = less * (less + 2.0);
        }
        let tanh = less / (less + 2.0);
        for lane in 0..LANES {
            slopes[lane] = tanh.1.0[lane].copysign(x[lane]);
        }
        sizes = sizes + size;
        product.times(less + 2.0);
    }
    (sizes + product.ln()).1.sum()
}

#[test]
fn it_matches_the_standard_functions() {
    let x: Vec<f64> = (-300..303).map(|k| f64::from(k).powi(3) * 2e-6).collect();
    super::testing::on_each_instruction_set(|| {
        let mut slopes = vec![0.0; x.len()];
        let sum = log_cosh(&x, &mut slopes);
        approx::assert_relative_eq!(sum, x.iter().map(|x| (2.0 * x.cosh()).ln()).sum::<f64>(), max_relative = 1e-13);
        x.iter().zip(slopes).for_each(|(x, slope)| approx::assert_relative_eq!(slope, x.tanh(), max_relative = 1e-14));
    });
}
