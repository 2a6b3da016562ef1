//! One model under one method: the step that each method takes on a scaled return.

use serde::{Deserialize, Serialize};

use super::{
    Method, Recursive,
    factor::Factor,
    orders::{Bounds, MAX_SIZE, Orders, project_on_simplex},
    recursion::{RANGE, Recursion, Shock},
};

/// `P` starts at this times the identity, which gives each coefficient a standard deviation near 0.08. With a wider
/// start the first steps are mostly noise, and predict real returns worse. Forgetting soon lifts its hold.
const PRIOR: f64 = 0.003;
/// The bound on `P`: on scaled returns, no coefficient is much above 1.
const CEILING: f64 = 1.0;
/// Hendrych's start for `P`, which also serves as its bound.
const PUBLISHED_PRIOR: f64 = 1e5;
/// A step is linear in the error, which holds for small steps only. So by default it sees at most a 10-sigma return.
const MAX_SURPRISE: f64 = 100.0;
/// AdaVol's learning rate, as published.
const ADAVOL_RATE: f64 = 0.1;
/// What AdaVol adds to its sums of squared gradients, as published.
const ADAVOL_EPSILON: f64 = 1e-8;

/// What a method remembers beside the recursion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Memory {
    OneStage(Factor),
    TwoStage { factor: Factor, first: Recursion, first_factor: Factor },
    AdaVol { target: f64, squared_gradients: Vec<f64> },
    Approximation { factor: Factor, anchor: Vec<f64> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Learner {
    pub shape: Orders,
    pub recursion: Recursion,
    memory: Memory,
    /// The sum of `ln h + x^2 / h` while the lags are being selected.
    pub deviance: f64,
}

/// The settings of one step.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub settings: &'a Recursive,
    pub forgetting: f64,
    /// The dates learnt from, this one included.
    pub count: u64,
}

fn ceiling(settings: &Recursive) -> f64 {
    if settings.published { PUBLISHED_PRIOR } else { CEILING }
}

impl Learner {
    pub fn new(shape: Orders, settings: &Recursive) -> Self {
        // What is never forgotten must be weak from the start.
        let prior = if settings.published || settings.schedule().start == 1.0 { ceiling(settings) } else { PRIOR };
        let factor = Factor::new(shape, prior);
        let zeros = vec![0.0; shape.size()];
        let memory = match settings.method {
            Method::TwoStageRpem | Method::TwoStageRplr => {
                Memory::TwoStage { first_factor: factor.clone(), factor, first: Recursion::new(shape) }
            }
            Method::AdaVol => Memory::AdaVol { target: 1.0, squared_gradients: zeros },
            Method::StochasticApproximation => Memory::Approximation { factor, anchor: zeros },
            _ => Memory::OneStage(factor),
        };
        let mut learner = Self { shape, recursion: Recursion::new(shape), memory, deviance: 0.0 };
        learner.start(1.0, settings);
        learner
    }

    /// Sets the starting values, without allocating.
    pub fn start(&mut self, variance: f64, settings: &Recursive) {
        self.recursion.start(self.shape, variance, settings.published);
        match &mut self.memory {
            Memory::OneStage(_) => {}
            Memory::TwoStage { first, .. } => first.start(self.shape, variance, settings.published),
            Memory::AdaVol { target, .. } => {
                *target = variance;
                self.recursion.gradients.fill(0.0);
            }
            Memory::Approximation { anchor, .. } => anchor.copy_from_slice(&self.recursion.coefficients),
        }
    }

    /// Replaces the estimate, in every stage.
    pub fn set_coefficients(&mut self, theta: &[f64]) {
        self.recursion.coefficients.copy_from_slice(theta);
        match &mut self.memory {
            Memory::OneStage(_) => {}
            Memory::TwoStage { first, .. } => first.coefficients.copy_from_slice(theta),
            Memory::AdaVol { target, .. } => *target = theta[0] / (1.0 - self.shape.persistence(theta)),
            Memory::Approximation { anchor, .. } => anchor.copy_from_slice(theta),
        }
    }

    #[inline]
    pub fn learn(&mut self, shock: Shock, step: Step<'_>) {
        // The same code twice: with the lags known, the compiler unrolls every loop.
        if self.shape == Orders::GARCH_1_1 {
            self.learn_as(Orders::GARCH_1_1, shock, step, &mut [0.0; 3]);
        } else {
            self.learn_any(shock, step);
        }
    }

    #[inline(never)]
    fn learn_any(&mut self, shock: Shock, step: Step<'_>) {
        self.learn_as(self.shape, shock, step, &mut [0.0; MAX_SIZE][..self.shape.size()]);
    }

    #[inline(always)]
    fn learn_as(&mut self, shape: Orders, mut shock: Shock, step: Step<'_>, trial: &mut [f64]) {
        let own = &mut self.recursion;
        let settings = step.settings;
        let h = own.variance;
        if let Some(limit) = settings.truncation {
            shock.square = shock.square.min(limit * limit * h);
        }
        match &mut self.memory {
            Memory::OneStage(factor) => {
                let weight = if settings.method.is_self_weighted() { h * h } else { 1.0 };
                step.newton(shape, own, factor, shock, weight, trial);
            }
            Memory::TwoStage { factor, first, first_factor } => {
                step.newton(shape, own, factor, shock, first.variance * first.variance, trial);
                step.newton(shape, first, first_factor, shock, 1.0, trial);
            }
            Memory::AdaVol { target, squared_gradients } => step.adavol(shape, own, target, squared_gradients, shock),
            Memory::Approximation { factor, anchor } => step.approximate(shape, own, factor, anchor, shock, trial),
        }
    }

    pub fn is_sound(&self, settings: &Recursive) -> bool {
        let shape = self.shape;
        let inside =
            |theta: &[f64]| theta.len() == shape.size() && shape.contains(theta, Bounds::new(settings.published));
        let fresh = Self::new(shape, settings);
        let memory = match &self.memory {
            Memory::OneStage(factor) => factor.is_sound(shape) && inside(&self.recursion.coefficients),
            Memory::TwoStage { factor, first, first_factor } => [(factor, &self.recursion), (first_factor, first)]
                .iter()
                .all(|(factor, stage)| factor.is_sound(shape) && stage.is_sound(shape) && inside(&stage.coefficients)),
            // Its omega follows the target, and has no bounds of its own.
            Memory::AdaVol { target, squared_gradients } => {
                let theta = &self.recursion.coefficients;
                [theta, squared_gradients].iter().all(|v| v.len() == shape.size() && v.iter().all(|&x| x >= 0.0))
                    && shape.persistence(theta) < 1.0
                    && *target > 0.0
            }
            Memory::Approximation { factor, anchor } => {
                factor.is_sound(shape) && inside(anchor) && inside(&self.recursion.coefficients)
            }
        };
        std::mem::discriminant(&self.memory) == std::mem::discriminant(&fresh.memory)
            && memory
            && self.recursion.is_sound(shape)
            && (!shape.integrated || (shape.persistence(&self.recursion.coefficients) - 1.0).abs() < 1e-9)
    }
}

impl Step<'_> {
    #[inline(always)]
    fn error(self, shock: Shock, h: f64) -> f64 {
        let most = MAX_SURPRISE * h;
        if shock.square > most && !self.settings.published { most - h } else { shock.square - h }
    }

    /// The six Gauss-Newton methods, which differ in the weight and in what stands for the gradient.
    #[inline(always)]
    fn newton(
        self,
        shape: Orders,
        own: &mut Recursion,
        factor: &mut Factor,
        shock: Shock,
        weight: f64,
        trial: &mut [f64],
    ) {
        let settings = self.settings;
        let k = shape.size();
        let predicted = own.variance;
        let psi = if settings.method.is_pseudo_linear() { &own.regressors } else { &own.gradients };
        factor.update(shape, psi, weight, self.forgetting, ceiling(settings), trial);
        let theta = &mut own.coefficients[..k];
        let error = self.error(shock, predicted);
        (0..k).for_each(|j| trial[j] = theta[j] + trial[j] * error);
        shape.tie(trial);
        let bounds = Bounds::new(settings.published);
        // The thesis drops every step that leaves the region, (5.36).
        if shape.contains(trial, bounds) || (!settings.published && factor.pull_back(shape, trial, theta, bounds)) {
            theta.copy_from_slice(trial);
        }
        // The self-weighted methods remember the variance under the new estimate, (5.14c).
        let variance = if settings.method.is_self_weighted() { own.fitted(shape) } else { predicted };
        own.advance(shape, shock, variance, 0.0);
    }

    fn adavol(self, shape: Orders, own: &mut Recursion, target: &mut f64, squared_gradients: &mut [f64], shock: Shock) {
        let h = own.variance;
        *target += (shock.square - *target) / (self.settings.burn_in as f64 + self.count as f64);
        let pull = 0.5 * self.error(shock, h) / (h * h);
        for j in 1..shape.size() {
            let descent = (pull * own.gradients[j]).clamp(-RANGE, RANGE);
            squared_gradients[j] += descent * descent;
            own.coefficients[j] += ADAVOL_RATE * descent / (squared_gradients[j] + ADAVOL_EPSILON).sqrt();
        }
        project_on_simplex(&mut own.coefficients[1..]);
        own.coefficients[0] = *target * (1.0 - shape.persistence(&own.coefficients));
        own.advance(shape, shock, h, *target);
    }

    /// A step that leaves the region resets the estimate to the anchor. As published, that is the start. By default
    /// it is a weighted mean of the estimates so far, since a gain of `1/n` never makes up for a late return to the
    /// start.
    fn approximate(
        self,
        shape: Orders,
        own: &mut Recursion,
        factor: &mut Factor,
        anchor: &mut [f64],
        shock: Shock,
        trial: &mut [f64],
    ) {
        let h = own.variance;
        let n = self.count as f64;
        let published = self.settings.published;
        if published {
            trial.iter_mut().zip(&own.gradients).for_each(|(gain, psi)| *gain = psi / (2.0 * n * h * h));
        } else {
            factor.update(shape, &own.gradients, h * h, 1.0, CEILING, trial);
        }
        let error = self.error(shock, h);
        let bounds = Bounds::new(published);
        trial.iter_mut().zip(&own.coefficients).for_each(|(x, theta)| *x = theta + *x * error);
        own.coefficients.copy_from_slice(if shape.contains(trial, bounds) { trial } else { anchor });
        if !published {
            (0..trial.len()).for_each(|j| trial[j] = anchor[j] + (own.coefficients[j] - anchor[j]) * 2.0 / (n + 2.0));
            if shape.contains(trial, bounds) {
                anchor.copy_from_slice(trial);
            }
        }
        own.advance(shape, shock, h, 0.0);
    }
}
