use serde::{Deserialize, Serialize};

use crate::{
    numeric::{
        gaps::{falls_of_normal, has_gaps},
        linalg::dot,
    },
    volatility::{GarchProcess, VarianceProcess, has_long_run, interface::run_date_by_date},
};

/// A process, and its past as far as the next variance depends on it. Histories hold the latest value first.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct GarchState {
    pub process: GarchProcess,
    squares: Vec<f64>,
    falls: Vec<f64>,
    /// The first is the variance of the next date.
    variances: Vec<f64>,
    /// Whether the series has yet to begin. Until it does, the state stands still.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    unbegun: bool,
}

/// Puts `latest` at the front of a history, and drops the oldest value.
#[inline]
fn remember(history: &mut [f64], latest: f64) {
    let mut carried = latest;
    history.iter_mut().for_each(|slot| carried = std::mem::replace(slot, carried));
}

impl GarchState {
    /// The state at the first date. Earlier dates count as average ones.
    pub fn new(process: GarchProcess, variance: f64) -> Self {
        Self {
            squares: vec![variance; process.alpha.len()],
            falls: vec![0.5 * variance; process.gamma.len()],
            variances: vec![variance; process.beta.len().max(1)],
            process,
            unbegun: true,
        }
    }

    #[inline]
    fn advance(&mut self, square: f64, fall: f64) {
        let GarchProcess { omega, alpha, gamma, beta } = &self.process;
        self.unbegun = false;
        remember(&mut self.squares, square);
        remember(&mut self.falls, fall);
        let next = match (&alpha[..], &gamma[..], &beta[..]) {
            ([alpha], [], [beta]) => omega + alpha * square + beta * self.variances[0],
            _ => omega + dot(alpha, &self.squares) + dot(gamma, &self.falls) + dot(beta, &self.variances[..beta.len()]),
        };
        remember(&mut self.variances, next);
    }
}

impl VarianceProcess for GarchState {
    #[inline]
    fn variance(&self) -> f64 {
        self.variances[0]
    }

    /// A gap counts as the square that was expected.
    #[inline]
    fn update(&mut self, x: f64) {
        if !x.is_nan() {
            self.advance(x * x, x.min(0.0) * x);
        } else if !self.unbegun {
            self.advance(self.variance(), 0.5 * self.variance());
        }
    }

    fn expect(&mut self, mean: f64, variance: f64) {
        self.advance(mean * mean + variance, falls_of_normal(mean, variance).1);
    }

    fn restart(&mut self, variance: f64) {
        let omega = self.process.omega * variance / self.variance();
        *self = Self::new(GarchProcess { omega, ..self.process.clone() }, variance);
    }

    fn run(&mut self, x: &[f64]) -> Vec<f64> {
        if let (&[alpha], [], &[beta], Some(last)) =
            (&self.process.alpha[..], &self.process.gamma[..], &self.process.beta[..], x.last())
            && !has_gaps(x)
        {
            // The arithmetic of `advance`, with the state in a register.
            let omega = self.process.omega;
            let mut h = self.variance();
            let variances = x.iter().map(|x| {
                let next = omega + alpha * (x * x) + beta * h;
                std::mem::replace(&mut h, next)
            });
            let variances = variances.collect();
            (self.squares[0], self.variances[0], self.unbegun) = (last * last, h, false);
            return variances;
        }
        run_date_by_date(self, x)
    }

    /// Exact if returns are symmetric.
    fn forecast(&self, horizon: usize) -> Vec<f64> {
        let mut state = self.clone();
        let predict = |_| {
            let variance = state.variance();
            state.advance(variance, 0.5 * variance);
            variance
        };
        (0..horizon).map(predict).collect()
    }

    fn long_run(&self) -> Option<f64> {
        self.process.long_run_variance().filter(|_| has_long_run(self.process.omega, self.variance()))
    }

    fn persistence(&self) -> f64 {
        self.process.persistence()
    }

    fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        self.process.slots().for_each(|(name, value)| visit(&name, value));
    }

    fn check(&self) -> Result<(), String> {
        self.process.clone().checked().map_err(|error| error.to_string())?;
        let GarchProcess { omega, alpha, gamma, beta } = &self.process;
        let lengths = [self.squares.len(), self.falls.len(), self.variances.len()];
        if lengths != [alpha.len(), gamma.len(), beta.len().max(1)] {
            return Err("a GARCH history does not match its lags".into());
        }
        if *omega <= 0.0 || beta.iter().sum::<f64>() > 1.0 + 1e-12 {
            return Err("a GARCH margin needs a positive omega, and betas that add up to at most 1".into());
        }
        let falls_fit = self.falls.iter().zip(&self.squares).all(|(fall, square)| (0.0..=*square).contains(fall));
        let positive = self.squares.iter().all(|&x| x >= 0.0) && self.variances.iter().all(|&h| h > 0.0);
        (falls_fit && positive).then_some(()).ok_or_else(|| "a GARCH variance is not positive".into())
    }
}
