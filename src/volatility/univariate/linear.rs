//! GARCH, GJR, IGARCH and ARCH with any lags, for shocks that are not normal or with regressors.
//!
//! The equation and its constraints are those of [`Garch`]. Element `k` of the memory is what the dates so far add to
//! the variance `k` dates after the next.

use super::{
    equation::{Equation, ROUNDING, Residual},
    law::Law,
};
use crate::{
    numeric::{dual::Real, search::region::Region},
    volatility::{Garch, garch::GarchKind},
};

pub(super) struct Linear(pub Garch);

impl Linear {
    /// What a date with this square, square of a fall and variance adds at one lag.
    #[inline(always)]
    fn weighed<R: Real, X: Residual<R>>(&self, c: &[R], lag: usize, [square, fall]: [X; 2], variance: R) -> R {
        let Garch { p, q, .. } = self.0;
        let gammas = self.0.gammas();
        let mut sum = if lag < p { square.times(c[1 + lag]) } else { R::constant(0.0) };
        if lag < gammas {
            sum = sum + fall.times(c[1 + p + lag]);
        }
        if lag < q { sum + c[1 + p + gammas + lag] * variance } else { sum }
    }

    #[inline(always)]
    fn advance<R: Real>(c: &[R], memory: &mut [R], news: impl Fn(usize) -> R) {
        for lag in 0..memory.len() {
            let news = news(lag);
            memory[lag] = if lag + 1 < memory.len() { memory[lag + 1] + news } else { news };
        }
        memory[0] = memory[0] + c[0];
    }

    /// The weight of a lag in a forecast, if falls make up this share of the squares.
    fn weight<R: Real>(&self, c: &[R], lag: usize, falls: f64) -> R {
        self.weighed(c, lag, [1.0, falls], R::constant(1.0))
    }

    fn lags(&self) -> usize {
        self.0.p.max(self.0.q)
    }
}

impl Equation for Linear {
    fn symbols(&self) -> Vec<String> {
        self.0.symbols()
    }

    fn region(&self) -> Region {
        self.0.region()
    }

    fn start(&self, news: f64, persistence: f64) -> Vec<f64> {
        self.0.start((news, persistence - news), Some((0, 0)))
    }

    fn coefficients<R: Real>(&self, x: &[R]) -> Vec<R> {
        let last_beta = || x[1..].iter().fold(R::constant(1.0), |rest, &weight| rest - weight);
        x.iter().copied().chain((self.0.kind == GarchKind::Igarch).then(last_beta)).collect()
    }

    fn memory<R: Real>(&self, c: &[R], variance: f64) -> Vec<R> {
        let from =
            |first: usize| (first..self.lags()).fold(R::constant(0.0), |sum, lag| sum + self.weight(c, lag, 0.5));
        (0..self.lags()).map(|lag| if lag == 0 { R::constant(variance) } else { from(lag) * variance }).collect()
    }

    #[inline(always)]
    fn variance<R: Real>(&self, _: &[R], memory: &[R]) -> R {
        memory[0]
    }

    #[inline(always)]
    fn absorb<R: Real, X: Residual<R>>(&self, c: &[R], memory: &mut [R], x: X, _: X) {
        let variance = memory[0];
        let fall = x.value().min(0.0);
        let squares = [x * x, x.through(fall * fall, 2.0 * fall)];
        match x.value().is_nan() {
            true => Self::advance(c, memory, |lag| self.weight(c, lag, 0.5) * variance),
            false => Self::advance(c, memory, |lag| self.weighed(c, lag, squares, variance)),
        }
    }

    fn forecast(&self, c: &[f64], memory: &[f64], law: Law, intercepts: &[f64]) -> Vec<f64> {
        let mut memory = memory.to_vec();
        let falls = law.share_of_falls();
        let next = |&intercept: &f64| {
            let variance = memory[0];
            Self::advance(&[intercept], &mut memory, |lag| self.weight(c, lag, falls) * variance);
            memory[0]
        };
        intercepts.iter().map(next).collect()
    }

    fn persistence(&self, c: &[f64], law: Law) -> f64 {
        let falls = law.share_of_falls();
        (0..self.lags()).map(|lag| self.weight(c, lag, falls)).sum()
    }

    fn check(&self, c: &[f64], memory: &[f64]) -> Result<(), &'static str> {
        let weights = |lag: usize| [[1.0_f64, 0.0], [1.0, 1.0]].map(|news| self.weighed(c, lag, news, 0.0));
        let betas = &c[c.len() - self.0.q..];
        let mut all = (0..self.lags()).flat_map(weights).chain(betas.iter().chain(memory).copied());
        let holds = all.all(|x| x >= -ROUNDING) && betas.iter().sum::<f64>() <= 1.0 + ROUNDING;
        holds.then_some(()).ok_or("alpha, alpha + gamma and beta must not be negative, nor the betas add up to over 1")
    }
}
