//! Numbers that carry their derivatives, so that one formula gives both a value and an exact gradient.

use std::ops::{Add, Mul, Sub};

use statrs::function::gamma::{digamma, ln_gamma};

/// The derivatives that one pass carries. More parameters take more passes.
pub(crate) const SLOPES: usize = 8;

/// A plain number, or a [`Dual`].
pub(crate) trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn constant(value: f64) -> Self;

    fn value(self) -> f64;

    /// A function of this number, given its value and its slope there.
    fn through(self, value: f64, slope: f64) -> Self;

    #[inline(always)]
    fn exp(self) -> Self {
        let value = self.value().exp();
        self.through(value, value)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        self.through(self.value().ln(), self.value().recip())
    }

    #[inline(always)]
    fn recip(self) -> Self {
        let value = self.value().recip();
        self.through(value, -value * value)
    }

    /// A power of a number that is not negative.
    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        if self.value() == 0.0 { Self::constant(0.0) } else { (self.ln() * exponent).exp() }
    }

    fn ln_gamma(self) -> Self {
        self.through(ln_gamma(self.value()), digamma(self.value()))
    }
}

impl Real for f64 {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn through(self, value: f64, _: f64) -> Self {
        value
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual {
    pub value: f64,
    pub slopes: [f64; SLOPES],
}

impl Dual {
    /// The parameters, of which those from `first` on take the slopes in turn.
    pub fn seeds(x: &[f64], first: usize) -> Vec<Self> {
        let seed = |(j, &value)| Self { value, slopes: std::array::from_fn(|k| f64::from(j == first + k)) };
        x.iter().enumerate().map(seed).collect()
    }

    /// A function of two numbers, given its value and its slope in each.
    #[inline(always)]
    fn mix(mut self, other: Self, value: f64, weights: [f64; 2]) -> Self {
        for k in 0..SLOPES {
            self.slopes[k] = weights[0] * self.slopes[k] + weights[1] * other.slopes[k];
        }
        Self { value, ..self }
    }
}

impl Real for Dual {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self { value, slopes: [0.0; SLOPES] }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn through(mut self, value: f64, slope: f64) -> Self {
        for k in 0..SLOPES {
            self.slopes[k] *= slope;
        }
        Self { value, ..self }
    }
}

/// An operator, from its slopes in the operands `a` and `b`.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:pat_param, $b:pat_param| $slopes:expr) => {
        impl $name for Dual {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let $a = self.value;
                let $b = other.value;
                self.mix(other, self.value.$method(other.value), $slopes)
            }
        }

        impl $name<f64> for Dual {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                let $a = self.value;
                let $b = other;
                self.through(self.value.$method(other), $slopes[0])
            }
        }
    };
}

operator!(Add, add, |_, _| [1.0, 1.0]);
operator!(Sub, sub, |_, _| [1.0, -1.0]);
operator!(Mul, mul, |a, b| [b, a]);
