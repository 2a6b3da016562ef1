//! The parameters of a series, and its past as far as the next variance depends on it.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Univariate, equation::Equation, kind::with_equation, law::Law};
use crate::{
    numeric::{
        linalg::{add_scaled, dot},
        student::score_of_tail,
    },
    volatility::{VarianceProcess, garch::MIN_OMEGA, has_long_run, reverts},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct UnivariateState {
    model: Univariate,
    coefficients: Vec<f64>,
    /// One for each regressor.
    effects: Vec<f64>,
    law: Law,
    /// Before the regressors of the next date have had their effect.
    memory: Vec<f64>,
    /// What the regressors add to the intercept on the coming dates. The last holds for all later ones.
    shifts: VecDeque<f64>,
    /// The first variance, until the series has begun. Till then the state stands still.
    first: Option<f64>,
}

impl UnivariateState {
    /// The coefficients with the regressors at their last values, if the variance has a long-run level under them.
    pub(super) fn reverting_coefficients(&self) -> Option<Vec<f64>> {
        let mut c = self.coefficients.clone();
        c[0] += self.shift(usize::MAX);
        let searched = with_equation!(self.model.form, equation => equation.bounded_persistence(&c));
        let has_intercept = !self.model.form.needs_positive_intercept() || has_long_run(c[0], self.memory[0]);
        (reverts(self.persistence()) && reverts(searched) && has_intercept).then_some(c)
    }

    /// The state at the first date, from the searched parameters of a series that was scaled to unit variance.
    pub(super) fn new(model: &Univariate, x: &[f64], variance: f64) -> Self {
        let (own, rest) = x.split_at(model.form.size());
        let (effects, shape) = rest.split_at(model.regressors.len());
        let mut state = Self {
            model: model.clone(),
            coefficients: with_equation!(model.form, equation => equation.coefficients(own)),
            effects: effects.into(),
            law: Law::at(shape),
            memory: Vec::new(),
            shifts: VecDeque::new(),
            first: Some(1.0),
        };
        state.restart(variance);
        state
    }

    /// What is added to the intercept so many dates after the next. Regressors beyond the range that they had in the
    /// fit could make it negative, so it has a floor.
    fn shift(&self, later: usize) -> f64 {
        let shift = self.shifts.get(later).or(self.shifts.back()).copied().unwrap_or(0.0);
        if self.model.form.needs_positive_intercept() {
            shift.max((MIN_OMEGA - 1.0) * self.coefficients[0])
        } else {
            shift
        }
    }

    /// The memory that gives the next variance.
    fn next_memory(&self) -> Vec<f64> {
        if let Some(first) = self.first {
            return with_equation!(self.model.form, equation => equation.memory(&self.coefficients, first));
        }
        let mut memory = self.memory.clone();
        memory[0] += self.shift(0);
        memory
    }

    fn variance_from(&self, memory: &[f64]) -> f64 {
        with_equation!(self.model.form, equation => equation.variance(&self.coefficients, memory))
    }
}

impl VarianceProcess for UnivariateState {
    fn restart(&mut self, variance: f64) {
        if !variance.is_normal() {
            return;
        }
        let ratio = variance / self.variance();
        let factor = with_equation!(self.model.form, equation => equation.rescale(&mut self.coefficients, ratio));
        self.effects.iter_mut().chain(&mut self.shifts).for_each(|effect| *effect *= factor);
        self.first = Some(variance);
        self.memory = self.next_memory();
    }

    fn expect_regressors(&mut self, rows: &[Vec<f64>]) {
        self.shifts = rows.iter().map(|row| dot(&self.effects, row)).collect();
    }

    fn law(&self) -> Law {
        self.law
    }

    fn variance(&self) -> f64 {
        match self.first {
            Some(first) => first,
            None if self.shifts.is_empty() => self.variance_from(&self.memory),
            None => self.variance_from(&self.next_memory()),
        }
    }

    fn update(&mut self, x: f64) {
        if self.first.is_none() {
            self.memory[0] += self.shift(0);
        } else if !x.is_nan() {
            (self.memory, self.first) = (self.next_memory(), None);
        }
        if self.first.is_none() {
            with_equation!(self.model.form, equation => equation.absorb(&self.coefficients, &mut self.memory, x, x.abs()));
        }
        if self.shifts.len() > 1 {
            self.shifts.pop_front();
        }
    }

    /// Takes a normal residual of which only the mean and variance are known, as the average over its quantiles.
    fn expect(&mut self, mean: f64, variance: f64) {
        /// With these, the mean size of the residual is right to 1%, and its mean square exactly.
        const POINTS: usize = 64;
        let scores: [f64; POINTS] = std::array::from_fn(|k| score_of_tail((k as f64 + 0.5) / POINTS as f64));
        let before = self.clone();
        let scale = (variance * POINTS as f64 / dot(&scores, &scores)).sqrt();
        let mut average = vec![0.0; self.memory.len()];
        for score in scores {
            self.clone_from(&before);
            self.update(mean + scale * score);
            add_scaled(&mut average, (POINTS as f64).recip(), &self.memory);
        }
        self.memory = average;
    }

    fn forecast(&self, horizon: usize) -> Vec<f64> {
        let c = &self.coefficients;
        let mut path = vec![self.variance()];
        let intercepts: Vec<f64> = (1..horizon).map(|later| c[0] + self.shift(later)).collect();
        if !intercepts.is_empty() {
            let memory = self.next_memory();
            path.extend(
                with_equation!(self.model.form, equation => equation.forecast(c, &memory, self.law, &intercepts)),
            );
        }
        path
    }

    fn persistence(&self) -> f64 {
        with_equation!(self.model.form, equation => equation.persistence(&self.coefficients, self.law))
    }

    /// With the regressors held at their last values.
    fn long_run(&self) -> Option<f64> {
        let c = self.reverting_coefficients()?;
        Some(with_equation!(self.model.form, equation => equation.long_run(&c, self.law)))
    }

    fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        let symbols = with_equation!(self.model.form, equation => equation.symbols());
        symbols.iter().zip(&mut self.coefficients).for_each(|(symbol, value)| visit(symbol, value));
        for (name, effect) in self.model.regressors.iter().zip(&mut self.effects) {
            visit(&format!("variance.{name}"), effect);
        }
        self.law.degrees.iter_mut().for_each(|nu| visit("nu", nu));
        self.law.skew.iter_mut().for_each(|skew| visit("skew", skew));
    }

    fn check(&self) -> Result<(), String> {
        let form = self.model.form;
        let c = &self.coefficients;
        self.model.check().map_err(|error| error.to_string())?;
        let sizes = with_equation!(form, equation => {
            c.len() == equation.symbols().len() && self.memory.len() == equation.memory(c, 1.0).len()
        });
        if !sizes || self.effects.len() != self.model.regressors.len() {
            return Err("a margin's numbers do not match its equation".into());
        }
        with_equation!(form, equation => equation.check(c, &self.memory))?;
        if !self.law.is_of(self.model.distribution) {
            return Err("a margin's `nu` must exceed 2, and its `skew` lie between -1 and 1".into());
        }
        let is_positive = (c[0] > 0.0 || !form.needs_positive_intercept()) && self.variance() > 0.0;
        is_positive.then_some(()).ok_or_else(|| "a margin's omega or variance is not positive".into())
    }
}
