//! The part of the backward pass through one date that works on single numbers.

use super::equation::{Equation, Innovation};

/// Products of the derivatives in the filtered `b`, `P` and `g` with the date's own `S = P x` and `g`.
pub(super) struct Products {
    pub b_with_s: f64,
    /// With `S` on both sides.
    pub p_with_s: f64,
    pub g_with_s: f64,
    pub g_with_g: f64,
}

/// The derivatives in the date's `v`, `F` and `g' x`, and the multiple of `S` that the next `g` lost.
pub(super) struct Pulls {
    pub in_v: f64,
    pub in_f: f64,
    pub in_w: f64,
    pub lost: f64,
}

/// The derivative in the next `d`, and those in the parameters of the variance so far.
#[derive(Default)]
pub(super) struct VarianceSlopes {
    in_d: f64,
    pub omega: f64,
    pub alpha: f64,
    pub beta: f64,
}

impl VarianceSlopes {
    /// Goes back by one date, and adds that date's own loss.
    #[inline(always)]
    pub fn back(&mut self, equation: &Equation, innovation: &Innovation, products: Products) -> Pulls {
        let &Equation { alpha, beta, .. } = equation;
        let in_d = self.in_d;
        let Innovation { v, inverse, d, w, filtered_d, .. } = *innovation;
        let mut in_inverse = products.b_with_s * v - products.p_with_s + 0.5 * v * v;
        let mut in_v = (products.b_with_s + v) * inverse;
        let mut in_w = 0.0;
        self.omega += in_d;
        self.beta += in_d * filtered_d;
        if equation.extended {
            let share = d * inverse;
            let e = v * d * inverse;
            let in_pull = -products.g_with_s;
            self.beta += products.g_with_g + in_pull * w * inverse;
            self.alpha += in_d * (e * e + (d - d * share)) + 2.0 * in_pull * e * share;
            let in_e = 2.0 * alpha * (e * in_d + in_pull * share);
            let in_share = 2.0 * alpha * e * in_pull + in_e * v - alpha * in_d * d;
            let in_filtered = if filtered_d > equation.omega { beta * in_d } else { 0.0 };
            self.omega += beta * in_d - in_filtered;
            let in_w_over_f = beta * in_pull + in_filtered * v;
            in_v += in_e * share + in_filtered * w * inverse;
            in_inverse += in_w_over_f * w + in_share * d;
            in_w = in_w_over_f * inverse;
            self.in_d = alpha * in_d * (1.0 - share) + in_filtered + in_share * inverse;
        } else {
            self.alpha += in_d * v * v;
            in_v += 2.0 * alpha * v * in_d;
            self.in_d *= beta;
        }
        let in_f = (0.5 - in_inverse * inverse) * inverse;
        self.in_d += in_f;
        Pulls { in_v, in_f, in_w, lost: equation.next_variance(innovation).1 }
    }
}
