//! The Gaussian likelihood of GARCH(1,1) and GJR(1,1) with its gradient and Hessian, one stretch of dates per lane.

use pulp::Simd;

use crate::numeric::simd::lanes::{LANES, Pack, Product, Stretches, Wide, dispatch, wide};

/// Minus the log-likelihood, less its constant. Derivatives are in the order beta, omega, alpha, gamma.
pub(crate) struct Derivatives {
    pub value: f64,
    pub gradient: [f64; 4],
    /// The lower triangle.
    pub hessian: [[f64; 4]; 4],
}

/// A series whose variance starts at 1.
pub(crate) struct GarchKernel {
    /// The squared returns, with the sign of the return.
    squares: Vec<Pack>,
    stretches: Stretches,
}

/// The variance, its first derivatives, and their derivatives in beta. All other second derivatives are zero.
#[derive(Clone, Copy)]
struct Jet<T, const K: usize> {
    h: T,
    first: [T; K],
    second: [T; K],
}

impl<S: Simd, const K: usize> Jet<Wide<S>, K> {
    #[inline(always)]
    fn advance(&mut self, simd: S, coefficients: &[Wide<S>; 4], square: Wide<S>, fall: Wide<S>) {
        let [beta, omega, alpha, gamma] = *coefficients;
        let inputs = [self.h, wide(simd, 1.0), square, fall];
        let mut news = alpha.mul_add(square, omega);
        if K == 4 {
            news = gamma.mul_add(fall, news);
        }
        self.h = beta.mul_add(self.h, news);
        for j in 0..K {
            let slope = if j == 0 { self.first[0] + self.first[0] } else { self.first[j] };
            self.second[j] = beta.mul_add(self.second[j], slope);
            self.first[j] = beta.mul_add(self.first[j], inputs[j]);
        }
    }
}

impl GarchKernel {
    pub fn new(x: &[f64]) -> Self {
        let stretches = Stretches::new(x.len(), 1);
        let squares = (0..stretches.length).map(|step| stretches.gather(0, step, |t| x[t] * x[t].abs())).collect();
        Self { squares, stretches }
    }

    /// `coefficients` are beta, omega, alpha and, if `asymmetric`, gamma.
    pub fn derivatives(&self, coefficients: [f64; 4], asymmetric: bool) -> Derivatives {
        if asymmetric {
            dispatch!(simd => self.run::<_, 4>(simd, coefficients))
        } else {
            dispatch!(simd => self.run::<_, 3>(simd, coefficients))
        }
    }

    #[inline(always)]
    fn square_and_fall<S: Simd>(simd: S, signed: Pack) -> (Wide<S>, Wide<S>) {
        let negative = wide(simd, signed).min(0.0);
        (negative.mul_add(-2.0, signed), negative * -1.0)
    }

    /// The state at the first date of each stretch.
    #[inline(always)]
    fn starts<S: Simd, const K: usize>(&self, simd: S, coefficients: &[Wide<S>; 4], beta: f64) -> Jet<Wide<S>, K> {
        let zero = wide(simd, 0.0);
        let mut own = Jet { h: zero, first: [zero; K], second: [zero; K] };
        let mut jet = own;
        for &signed in &self.squares {
            let (square, fall) = Self::square_and_fall(simd, signed);
            own.advance(simd, coefficients, square, fall);
        }
        // What is left of a state after a stretch: beta^length, and its derivatives.
        let length = self.stretches.length as i32;
        let decay = beta.powi(length);
        let slope = f64::from(length) * beta.powi(length - 1);
        let curvature = f64::from(length) * f64::from(length - 1) * beta.powi((length - 2).max(0));
        let mut state = Jet { h: 1.0, first: [0.0; K], second: [0.0; K] };
        for lane in 0..LANES {
            let before = state;
            jet.h.1.0[lane] = before.h;
            state.h = own.h.1.0[lane] + decay * before.h;
            for j in 0..K {
                (jet.first[j].1.0[lane], jet.second[j].1.0[lane]) = (before.first[j], before.second[j]);
                state.first[j] = own.first[j].1.0[lane] + decay * before.first[j];
                state.second[j] = own.second[j].1.0[lane] + decay * before.second[j] + slope * before.first[j];
            }
            state.first[0] += slope * before.h;
            state.second[0] += slope * before.first[0] + curvature * before.h;
        }
        jet
    }

    #[inline(always)]
    fn run<S: Simd, const K: usize>(&self, simd: S, values: [f64; 4]) -> Derivatives {
        let coefficients = [wide(simd, values[0]), wide(simd, values[1]), wide(simd, values[2]), wide(simd, values[3])];
        let mut jet = self.starts::<S, K>(simd, &coefficients, values[0]);
        let zero = wide(simd, 0.0);
        let mut ratios = zero;
        let mut gradient = [zero; K];
        let mut hessian = [[zero; K]; K];
        let mut variances = Product::new(simd);
        let mut pending = wide(simd, 1.0);
        // Only the last steps have lanes that are past the sample.
        let complete = self.stretches.dates.saturating_sub((LANES - 1) * self.stretches.length);
        for (step, &signed) in self.squares.iter().enumerate() {
            let (square, fall) = Self::square_and_fall(simd, signed);
            let mut h = jet.h;
            let mut inverse = jet.h.recip();
            if step >= complete {
                let inside = wide(simd, self.stretches.gather(0, step, |_| 1.0));
                (h, inverse) = (inside.mul_add(h, wide(simd, 1.0) - inside), inverse * inside);
            }
            variances.require_positive(h);
            pending = pending * h;
            if step % 4 == 3 {
                variances.times(std::mem::replace(&mut pending, wide(simd, 1.0)));
            }
            let ratio = square * inverse;
            ratios = ratios + ratio;
            let slope = ratio.mul_sub_from(inverse, inverse);
            let curvature = inverse * ratio.mul_add(inverse, zero - slope);
            for i in 0..K {
                gradient[i] = slope.mul_add(jet.first[i], gradient[i]);
                hessian[i][0] = slope.mul_add(jet.second[i], hessian[i][0]);
                let weighted = curvature * jet.first[i];
                for j in 0..i + 1 {
                    hessian[i][j] = weighted.mul_add(jet.first[j], hessian[i][j]);
                }
            }
            jet.advance(simd, &coefficients, square, fall);
        }
        variances.times(pending);
        let mut out =
            Derivatives { value: 0.5 * (variances.ln() + ratios).1.sum(), gradient: [0.0; 4], hessian: [[0.0; 4]; 4] };
        for i in 0..K {
            out.gradient[i] = 0.5 * gradient[i].1.sum();
            for j in 0..i + 1 {
                out.hessian[i][j] = 0.5 * hessian[i][j].1.sum();
            }
        }
        out
    }
}
