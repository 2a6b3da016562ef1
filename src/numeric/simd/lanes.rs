//! Eight numbers at a time, on whichever instruction set the machine has.
//!
//! The width is eight everywhere (one AVX-512 register, two of AVX2, four of NEON), so data layouts and the order of sums do not
//! depend on the machine. Code that computes with [`Wide`] must be inlined into a [`dispatch!`] block, or it runs
//! without the instruction set: mark it `#[inline(always)]`, and prefer loops to closures.

use std::ops::{Add, Div, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

pub(crate) const LANES: usize = 8;

/// Eight numbers in memory.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Pack(pub [f64; LANES]);

impl Pack {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.iter().sum()
    }
}

impl From<f64> for Pack {
    #[inline(always)]
    fn from(x: f64) -> Self {
        Self([x; LANES])
    }
}

/// Eight numbers in registers, with the proof of the instruction set.
#[derive(Clone, Copy)]
pub(crate) struct Wide<S>(S, pub Pack);

impl<S> From<Wide<S>> for Pack {
    #[inline(always)]
    fn from(wide: Wide<S>) -> Self {
        wide.1
    }
}

#[inline(always)]
pub(crate) fn wide<S: Simd>(simd: S, x: impl Into<Pack>) -> Wide<S> {
    Wide(simd, x.into())
}

/// Applies a `pulp` operation to each register of its operands.
macro_rules! by_register {
    ($simd:expr, $operation:ident, $($operand:ident),+) => {{
        let mut out = Pack::ZERO;
        $(let $operand: Pack = $operand.into();)+
        $(let $operand: &[S::f64s] = bytemuck::cast_slice(&$operand.0);)+
        let registers: &mut [S::f64s] = bytemuck::cast_slice_mut(&mut out.0);
        for k in 0..LANES * size_of::<f64>() / size_of::<S::f64s>() {
            registers[k] = $simd.$operation($($operand[k]),+);
        }
        Wide($simd, out)
    }};
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl<S: Simd, R: Into<Pack>> $name<R> for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, right: R) -> Self {
                let left = self.1;
                by_register!(self.0, $operation, left, right)
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Wide<S> {
    /// `self * b + c`
    #[inline(always)]
    pub fn mul_add(self, b: impl Into<Pack>, c: impl Into<Pack>) -> Self {
        let a = self.1;
        by_register!(self.0, mul_add_e_f64s, a, b, c)
    }

    /// `self + a * b`
    #[inline(always)]
    pub fn plus_product(self, a: impl Into<Pack>, b: impl Into<Pack>) -> Self {
        wide(self.0, a).mul_add(b, self)
    }

    /// `c - self * b`
    #[inline(always)]
    pub fn mul_sub_from(self, b: impl Into<Pack>, c: impl Into<Pack>) -> Self {
        let a = self.1;
        by_register!(self.0, negate_mul_add_e_f64s, a, b, c)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let a = self.1;
        by_register!(self.0, sqrt_f64s, a)
    }

    #[inline(always)]
    pub fn min(self, b: impl Into<Pack>) -> Self {
        let a = self.1;
        by_register!(self.0, min_f64s, a, b)
    }

    #[inline(always)]
    pub fn max(self, b: impl Into<Pack>) -> Self {
        let a = self.1;
        by_register!(self.0, max_f64s, a, b)
    }

    /// The sum of the lanes, in pairs: it is ready sooner than [`Pack::sum`].
    #[inline(always)]
    pub fn total(self) -> f64 {
        let x = self.1.0;
        ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        wide(self.0, 1.0) / self
    }

    /// The logarithm of a positive number, and NaN for any other.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let mut product = Product::new(self.0);
        product.times(self);
        product.ln()
    }
}

/// A product of positive numbers that can neither overflow nor underflow, so that many logarithms cost one.
#[derive(Clone, Copy)]
pub(crate) struct Product<S> {
    /// Between the square roots of 1/2 and 2.
    mantissa: Wide<S>,
    exponent: Wide<S>,
    /// The least value seen, to tell afterwards whether every factor was positive.
    least: Wide<S>,
}

impl<S: Simd> Product<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        Self { mantissa: wide(simd, 1.0), exponent: wide(simd, 0.0), least: wide(simd, 1.0) }
    }

    #[inline(always)]
    pub fn simd(&self) -> S {
        self.mantissa.0
    }

    /// Makes the logarithm NaN in the lanes where `x` is not positive.
    #[inline(always)]
    pub fn require_positive(&mut self, x: Wide<S>) {
        self.least = self.least.min(x);
    }

    #[inline(always)]
    pub fn times(&mut self, factor: Wide<S>) {
        const FRACTION: u64 = (1 << 52) - 1;
        const LOW: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        /// A small integer written into the fraction of 2^52 is that integer plus 2^52.
        const INTEGER: f64 = (1u64 << 52) as f64;
        let product = self.mantissa * factor;
        self.require_positive(product);
        let mut exponent = Pack::ZERO;
        for lane in 0..LANES {
            let bits = product.1.0[lane].to_bits().wrapping_add(1f64.to_bits() - LOW);
            exponent.0[lane] = f64::from_bits((bits >> 52) | INTEGER.to_bits());
            self.mantissa.1.0[lane] = f64::from_bits((bits & FRACTION).wrapping_add(LOW));
        }
        // The last term is zero, unless the product was infinite or NaN.
        self.exponent = product.mul_add(0.0, self.exponent + (wide(factor.0, exponent) - (INTEGER + 1023.0)));
    }

    #[inline(always)]
    pub fn ln(self) -> Wide<S> {
        // ln m = 2 atanh(s), and |s| < 0.172, so ten terms of the series reach the last bit.
        let s = (self.mantissa - 1.0) / (self.mantissa + 1.0);
        let square = s * s;
        let fourth = square * square;
        let mut even = wide(s.0, 2.0 / 17.0);
        let mut odd = wide(s.0, 2.0 / 19.0);
        for k in [13.0, 9.0, 5.0, 1.0] {
            even = even.mul_add(fourth, 2.0 / k);
            odd = odd.mul_add(fourth, 2.0 / (k + 2.0));
        }
        let mut ln = self.exponent.mul_add(std::f64::consts::LN_2, s * odd.mul_add(square, even));
        for lane in 0..LANES {
            ln.1.0[lane] = if self.least.1.0[lane] >= f64::MIN_POSITIVE { ln.1.0[lane] } else { f64::NAN };
        }
        ln
    }
}

/// Replaces positive numbers by their logarithms. A number gives the same bits wherever it stands.
pub(crate) fn take_logs(values: &mut [f64]) {
    let (whole, rest) = values.as_chunks_mut::<LANES>();
    let mut last = [1.0; LANES];
    last[..rest.len()].copy_from_slice(rest);
    dispatch!(simd => for values in whole.iter_mut().chain([&mut last]) {
        *values = wide(simd, Pack(*values)).ln().1.0;
    });
    rest.copy_from_slice(&last[..rest.len()]);
}

/// The sum of the logarithms of positive numbers, for the price of about one.
pub(crate) fn log_sum(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks::<LANES>();
    let sum = dispatch!(simd => {
        let mut product = Product::new(simd);
        for &values in whole {
            product.times(wide(simd, Pack(values)));
        }
        product.ln().1.sum()
    });
    sum + rest.iter().map(|x| x.ln()).sum::<f64>()
}

/// A sample cut into consecutive stretches, one per lane.
///
/// A linear recursion runs on all stretches at once: first from a zero state, to learn what each adds to the state
/// it is given, and then, after those are chained together, from the true states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stretches {
    pub dates: usize,
    /// The dates in a stretch. The last stretches run past the sample.
    pub length: usize,
}

impl Stretches {
    pub fn new(dates: usize, groups: usize) -> Self {
        Self { dates, length: dates.div_ceil(groups * LANES).max(1) }
    }

    /// The values at one step of a group of eight stretches, and zero past the sample.
    #[inline]
    pub fn gather(self, group: usize, step: usize, value: impl Fn(usize) -> f64) -> Pack {
        Pack(std::array::from_fn(|lane| {
            let t = (group * LANES + lane) * self.length + step;
            if t < self.dates { value(t) } else { 0.0 }
        }))
    }

    /// Puts values that are laid out by group and step back in the order of the dates.
    pub fn in_order(self, packs: &[Pack]) -> Vec<f64> {
        let stretches = packs.chunks(self.length).flat_map(|group| (0..LANES).map(move |lane| (group, lane)));
        stretches.flat_map(|(group, lane)| group.iter().map(move |pack| pack.0[lane])).take(self.dates).collect()
    }
}

#[cfg(not(test))]
pub(crate) fn arch() -> pulp::Arch {
    pulp::Arch::new()
}
#[cfg(test)]
pub(crate) use crate::numeric::testing::arch;

/// Runs `work` with the instruction set switched on.
///
/// The bound makes the closure an `FnOnce` and nothing more. Any other closure is called through a shim that the
/// compiler may decline to inline, and then each instruction becomes a call: tens of times slower.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
pub(crate) fn run_on<R>(simd: impl Simd, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// Evaluates an expression with the best instruction set of this machine, bound to the given name.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {
        match $crate::numeric::simd::lanes::arch() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $crate::numeric::simd::lanes::run_on(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::numeric::simd::lanes::run_on(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::numeric::simd::lanes::run_on(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}
pub(crate) use dispatch;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::testing::on_each_instruction_set;

    #[test]
    fn the_logarithm_matches_the_standard_one() {
        on_each_instruction_set(|| {
            for k in -3000..3000 {
                let x = Pack(std::array::from_fn(|lane| 1.25f64.powi(k) * (1.0 + 0.031 * lane as f64)));
                let ln = dispatch!(simd => wide(simd, x).ln().1);
                for (x, ln) in x.0.iter().zip(ln.0) {
                    approx::assert_relative_eq!(ln, x.ln(), max_relative = 1e-15, epsilon = 1e-16);
                }
            }
        });
    }

    #[cfg(target_arch = "aarch64")]
    #[test]
    fn kernels_on_arm_run_on_neon() {
        assert!(dispatch!(simd => std::any::type_name_of_val(&simd)).ends_with("Neon"));
    }

    #[test]
    fn the_logarithm_outside_its_range_is_nan() {
        let x = Pack([0.0, -0.0, -1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e-320, -1e300]);
        on_each_instruction_set(|| assert!(dispatch!(simd => wide(simd, x).ln().1).0.iter().all(|ln| ln.is_nan())));
    }
}
