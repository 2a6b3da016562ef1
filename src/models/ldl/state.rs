//! The state of an LDL model: the margin of the first series, and a regression for each later one.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::equation::{Belief, Equation, element, inner};
use crate::{
    Result,
    family::{
        Conditioning, Detail, Dynamics, LdlPath, Name, Visit, WRONG_SIZE, complete, margins::margin_slots, require,
    },
    numeric::{
        linalg::{self, lower},
        simd::{adjoint::by_rows, lanes::dispatch},
    },
    volatility::margin::MarginState,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Regression {
    pub equation: Equation,
    pub belief: Belief,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LdlState {
    pub(super) first: MarginState,
    pub(super) regressions: Vec<Regression>,
}

/// Fills in the row and column of a series whose coefficients are `b`. `own` is its variance beside theirs.
pub(super) fn border(h: &mut Mat<f64>, b: &[f64], own: f64) {
    let k = b.len();
    for j in 0..k {
        h[(j, k)] = inner(&h.col_as_slice(j)[..k], b);
        h[(k, j)] = h[(j, k)];
    }
    h[(k, k)] = inner(&h.col_as_slice(k)[..k], b) + own;
}

impl Belief {
    /// The mean of `x' P x`: the variance that the doubt about `b` adds, if `x` has the covariance at the head of `h`.
    fn doubt(&self, h: &Mat<f64>) -> f64 {
        let k = self.b.len();
        (0..k).map(|j| inner(&self.p[j * k..][..k], h.col_as_slice(j))).sum::<f64>().max(0.0)
    }
}

impl Regression {
    fn phi(&self) -> Mat<f64> {
        let k = self.belief.b.len();
        Mat::from_fn(k, k, |i, j| element(&self.equation.phi, k, i, j))
    }

    /// The persistence of the coefficients. Those that never move have none.
    fn drift(&self) -> Option<f64> {
        match self.equation.phi.is_empty() {
            true => Some(f64::from(self.equation.steps.iter().any(|&step| step != 0.0))),
            false => linalg::spectral_radius(self.phi().as_ref()),
        }
    }

    /// The belief that forecasts tend to, but for `d`.
    fn limit(&self) -> Option<Belief> {
        self.drift().filter(|&drift| drift < 1.0)?;
        let k = self.belief.b.len();
        let mut belief = self.belief.clone();
        if self.equation.phi.is_empty() {
            return Some(belief);
        }
        belief.b.clone_from(&self.equation.mean);
        let p = linalg::sum_of_powers(&self.phi(), Mat::from_fn(k, k, |i, j| element(&self.equation.steps, k, i, j)))?;
        belief.p = by_rows(p.as_ref());
        Some(belief)
    }

    fn slots(&mut self, series: &[String], visit: Visit) {
        let k = self.belief.b.len();
        let Equation { omega, alpha, beta, steps, mean, phi, .. } = &mut self.equation;
        let own = series[k].as_str();
        [("omega", omega), ("alpha", alpha), ("beta", beta)]
            .into_iter()
            .for_each(|(symbol, x)| visit(Name::Of(own, symbol), x));
        let [for_steps, for_phi] = ["M", "phi"].map(|symbol| format!("{symbol}.{own}"));
        if steps.len() > k {
            for (i, j) in lower(k) {
                visit(Name::Cell(&for_steps, &series[i], &series[j]), &mut steps[i * k + j]);
                steps[j * k + i] = steps[i * k + j];
            }
        }
        for (symbol, values) in [("M", steps), ("mu", mean), ("phi", phi)] {
            if values.len() <= k {
                values.iter_mut().zip(series).for_each(|(x, other)| visit(Name::Cell(symbol, own, other), x));
            } else if symbol == "phi" {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(e, x)| visit(Name::Cell(&for_phi, &series[e / k], &series[e % k]), x));
            }
        }
    }

    fn check(&self, k: usize) -> Result<(), String> {
        let Equation { omega, alpha, beta, steps, mean, phi, .. } = &self.equation;
        let Belief { b, p, d, g } = &self.belief;
        let transition_fits =
            (mean.is_empty() && phi.is_empty()) || (mean.len() == k && [k, k * k].contains(&phi.len()));
        require(
            [b.len(), g.len(), p.len()] == [k, k, k * k] && [k, k * k].contains(&steps.len()) && transition_fits,
            WRONG_SIZE,
        )?;
        let in_range = *omega > 0.0 && *d > 0.0 && *alpha >= 0.0 && *beta >= 0.0 && alpha + beta <= 1.0;
        require(in_range, "omega must be positive, and alpha and beta not negative with a sum of at most 1")?;
        require(g.iter().all(|g| g.abs() < f64::MAX.sqrt()), "the covariance of b with d is out of range")?;
        let is_covariance = |m: &[f64]| {
            let packed: Vec<f64> = lower(k).map(|(i, j)| element(m, k, i, j)).collect();
            lower(k).all(|(i, j)| element(m, k, i, j) == element(m, k, j, i)) && linalg::is_semidefinite(&packed)
        };
        require(is_covariance(steps) && is_covariance(p), "M and P must be positive semidefinite")?;
        require(self.drift().is_some_and(|drift| drift <= 1.0), "phi is explosive")
    }
}

impl LdlState {
    fn combine<'a>(&self, first: f64, beliefs: impl Iterator<Item = &'a Belief>) -> Mat<f64> {
        let mut h = Mat::full(self.regressions.len() + 1, self.regressions.len() + 1, first);
        for belief in beliefs {
            let own = belief.d + belief.doubt(&h);
            border(&mut h, &belief.b, own);
        }
        h
    }
}

impl Dynamics for LdlState {
    fn covariance(&self) -> Mat<f64> {
        self.combine(self.first.variance(), self.regressions.iter().map(|regression| &regression.belief))
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        let mut scratch = vec![0.0; x.len()];
        self.first.update(x[0]);
        dispatch!(_simd => for (k, Regression { equation, belief }) in (1..).zip(&mut self.regressions) {
            equation.observe(belief, &x[..k], x[k], &mut scratch);
            equation.drift(k, belief, &mut scratch);
        });
        Ok(())
    }

    /// A regression that lacks one of its series learns nothing of `b`, and its `d` takes the expected squared error.
    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        let h = self.covariance();
        let mut scratch = vec![0.0; x.len()];
        let completed = complete(&h, x)?;
        let values = &completed.values;
        let unseen = &completed.unseen;
        self.first.expect(values[0], unseen.variance_of(|i| f64::from(i == 0)));
        for (k, Regression { equation, belief }) in (1..).zip(&mut self.regressions) {
            if k < unseen.positions()[0] {
                equation.observe(belief, &x[..k], x[k], &mut scratch);
            } else {
                let weight = |i: usize| belief.b.get(i).map_or(f64::from(i == k), |b| -b);
                let square = (values[k] - inner(&belief.b, &values[..k])).powi(2) + unseen.variance_of(weight);
                // The extended filter leaves out of d what the doubt about b explains.
                let share = if equation.extended { belief.d / (belief.d + belief.doubt(&h)) } else { 1.0 };
                belief.d = equation.omega + equation.alpha * share * square + equation.beta * belief.d;
            }
            equation.drift(k, belief, &mut scratch);
        }
        Ok(())
    }

    /// Given the series before it, each is normal with the variance that its filter expects.
    fn draw(&self, shocks: &[f64]) -> Option<Vec<f64>> {
        let mut x = vec![self.first.variance().sqrt() * shocks[0]];
        for (Regression { belief, .. }, shock) in self.regressions.iter().zip(&shocks[1..]) {
            let doubt: f64 = belief.p.chunks(x.len()).zip(&x).map(|(row, first)| first * inner(row, &x)).sum();
            x.push(inner(&belief.b, &x) + (belief.d + doubt.max(0.0)).sqrt() * shock);
        }
        Some(x)
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let mut regressions = self.regressions.clone();
        let mut scratch = vec![0.0; self.regressions.len()];
        for first in self.first.forecast(horizon) {
            let h = self.combine(first, regressions.iter().map(|regression| &regression.belief));
            for (k, Regression { equation, belief }) in (1..).zip(&mut regressions) {
                // The plain filter feeds the whole prediction error into d, the doubt about b included.
                let square = belief.d + if equation.extended { 0.0 } else { belief.doubt(&h) };
                belief.d = equation.omega + equation.alpha * square + equation.beta * belief.d;
                equation.drift(k, belief, &mut scratch);
            }
            visit(h);
        }
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        self.regressions.iter().all(|r| crate::volatility::reverts(r.equation.alpha + r.equation.beta)).then_some(())?;
        let mut h = Mat::full(self.regressions.len() + 1, self.regressions.len() + 1, self.first.long_run()?);
        for regression in &self.regressions {
            let Equation { extended, omega, alpha, beta, .. } = &regression.equation;
            let belief = regression.limit()?;
            let doubt = belief.doubt(&h);
            border(
                &mut h,
                &belief.b,
                doubt + (omega + if *extended { 0.0 } else { alpha * doubt }) / (1.0 - alpha - beta),
            );
        }
        Some(h)
    }

    fn moving_coefficients(&self, x: &Mat<f64>, conditioning: Conditioning) -> Option<LdlPath> {
        Some(self.path(x, conditioning))
    }

    fn persistence(&self) -> Option<f64> {
        let slowest = |most: f64, r: &Regression| Some(most.max(r.drift()?).max(r.equation.alpha + r.equation.beta));
        self.regressions.iter().try_fold(self.first.persistence(), slowest)
    }

    fn slots(&mut self, series: &[String], visit: Visit) {
        margin_slots(std::slice::from_mut(&mut self.first), series, visit);
        self.regressions.iter_mut().for_each(|regression| regression.slots(series, visit));
    }

    fn legend(&self, symbol: &str) -> &'static str {
        match symbol {
            "M" => " - the variance of a step in the coefficient of the row on the column",
            "mu" => " - the mean of the coefficient of the row on the column",
            "phi" => " - the persistence of the coefficient of the row on the column",
            _ => "",
        }
    }

    fn details(&self, series: &[String]) -> Vec<Detail> {
        let k = self.regressions.len();
        let values = Mat::from_fn(k, k, |i, j| self.regressions[i].belief.b.get(j).copied().unwrap_or(0.0));
        let detail =
            Detail { name: "next coefficients", rows: series[1..].into(), columns: series[..k].into(), values };
        Vec::from_iter((k > 0).then_some(detail))
    }

    fn check(&self, n: usize) -> Result<(), String> {
        require(self.regressions.len() + 1 == n, WRONG_SIZE)?;
        self.first.check()?;
        (1..).zip(&self.regressions).try_for_each(|(k, regression)| regression.check(k))
    }
}
