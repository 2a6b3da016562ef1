use serde::{Deserialize, Serialize};

use super::{
    Recursive,
    learner::{Learner, Step},
    recursion::{RANGE, Shock},
};
use crate::{
    Error, Parameter, Result,
    data::checks::{self, MAX_RETURN},
    volatility::GarchProcess,
};

/// A return that repeats more often than this in a row comes from a stale quote or a closed market. Learning from
/// such a run would drive omega to zero, with a certainty that later dates could not undo.
const MAX_REPEATS: u32 = 5;

/// The variances that returns within `MAX_RETURN` and its inverse can have, less a mean.
const VARIANCES: std::ops::RangeInclusive<f64> = 1e-10 / (MAX_RETURN * MAX_RETURN)..=4.0 * MAX_RETURN * MAX_RETURN;

/// A [`Recursive`] estimator at work on one series. Its size is fixed, and it can be saved with `serde`.
///
/// ```
/// use comove::volatility::recursive::Recursive;
///
/// let mut tracker = Recursive::new().start_from(1.0)?;
/// tracker.update(-2.5)?;
/// assert!(tracker.variance().unwrap() > 1.0);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "State")]
pub struct Tracker(State);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct State {
    settings: Recursive,
    observations: u64,
    phase: Phase,
    last: f64,
    /// How many returns in a row, before the last, were equal to it.
    repeats: u32,
    /// The one that predicts comes first.
    learners: Vec<Learner>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    BurnIn {
        squares: f64,
        /// The returns that were not zero.
        moves: u64,
    },
    Learning {
        /// The variance by which squared returns are divided.
        unit: f64,
        forgetting: f64,
        steps: u64,
    },
}

impl TryFrom<State> for Tracker {
    type Error = String;

    fn try_from(state: State) -> Result<Self, String> {
        let tracker = Self(state);
        tracker.check().map(|()| tracker)
    }
}

impl Tracker {
    pub(super) fn new(settings: Recursive) -> Self {
        let learners = settings.shapes().into_iter().map(|shape| Learner::new(shape, &settings)).collect();
        let phase = Phase::BurnIn { squares: 0.0, moves: 0 };
        Self(State { settings, observations: 0, phase, last: 0.0, repeats: 0, learners })
    }

    /// Ends the burn-in.
    pub(super) fn begin(&mut self, variance: f64) -> Result<()> {
        if !VARIANCES.contains(&variance) {
            return Err(Error::Argument(format!(
                "the starting variance is {variance:e}. Use one from {:.0e} to {:.0e}.",
                VARIANCES.start(),
                VARIANCES.end()
            )));
        }
        self.begin_at(variance);
        Ok(())
    }

    fn begin_at(&mut self, variance: f64) {
        let State { settings, phase, learners, .. } = &mut self.0;
        let unit = if settings.published { 1.0 } else { variance };
        learners.iter_mut().for_each(|learner| learner.start((variance / unit).clamp(1.0 / RANGE, RANGE), settings));
        *phase = Phase::Learning { unit, forgetting: settings.schedule().start, steps: 0 };
    }

    /// Learns from one residual, whose mean is taken to be zero. It allocates nothing, and an error changes nothing.
    ///
    /// ```
    /// let mut tracker = comove::volatility::recursive::Recursive::new().start_from(1.0)?;
    /// tracker.update(-3.0)?;
    /// assert!(tracker.variance() > Some(1.0));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn update(&mut self, residual: f64) -> Result<()> {
        checks::usable_value(residual)?;
        self.absorb(residual, residual);
        Ok(())
    }

    /// `raw` is the return before a running mean was taken off, in which a stale quote shows.
    pub(crate) fn absorb(&mut self, x: f64, raw: f64) {
        let State { settings, observations, phase, last, repeats, learners } = &mut self.0;
        *repeats = if raw == *last && *observations > 0 { repeats.saturating_add(1) } else { 0 };
        *observations = observations.saturating_add(1);
        *last = raw;
        match phase {
            Phase::BurnIn { squares, moves } => {
                let length = settings.burn_in as u64;
                if x != 0.0 && *repeats < MAX_REPEATS {
                    *squares += x * x;
                    *moves = moves.saturating_add(1);
                }
                // A burn-in of mostly zeros says little of the scale, so it goes on.
                let variance = *squares / (*observations).min(length).max(*moves) as f64;
                if *observations >= length && *moves >= length / 2 && VARIANCES.contains(&variance) {
                    self.begin_at(variance);
                }
            }
            Phase::Learning { .. } if *repeats >= MAX_REPEATS && !settings.published => {}
            Phase::Learning { unit, forgetting, steps } => {
                *forgetting = 1.0 - settings.schedule().rate * (1.0 - *forgetting);
                *steps = steps.saturating_add(1);
                let shock = Shock { square: (x * x / *unit).min(RANGE), fall: f64::from(x < 0.0) };
                let step = Step { settings, forgetting: *forgetting, count: *steps };
                match &mut learners[..] {
                    [only] => only.learn(shock, step),
                    _ => select_order(learners, shock, step),
                }
            }
        }
    }

    /// Passes a date whose residual is known only by its expected square. Nothing is learnt from that.
    pub(crate) fn expect(&mut self, square: f64) {
        let State { phase: Phase::Learning { unit, .. }, observations: 1.., learners, .. } = &mut self.0 else {
            return;
        };
        let shock = Shock { square: (square / *unit).min(RANGE), fall: 0.5 };
        for Learner { recursion, shape, .. } in learners {
            recursion.advance(*shape, shock, recursion.variance, 0.0);
        }
    }

    /// The leading model and the unit of its variances, once the burn-in is over.
    fn leader(&self) -> Option<(&Learner, f64)> {
        match self.0.phase {
            Phase::BurnIn { .. } => None,
            Phase::Learning { unit, .. } => Some((&self.0.learners[0], unit)),
        }
    }

    /// The variance predicted for the next date, or `None` during the burn-in.
    pub fn variance(&self) -> Option<f64> {
        self.leader().map(|(leader, unit)| leader.recursion.variance * unit)
    }

    /// The current estimate, or `None` during the burn-in. For EWMA, `beta` is lambda.
    pub fn process(&self) -> Option<GarchProcess> {
        self.leader().map(|(leader, unit)| leader.shape.process(&leader.recursion.coefficients, unit))
    }

    /// The current estimate by name, as in a batch fit, or `None` during the burn-in.
    pub fn parameters(&self) -> Option<Vec<Parameter>> {
        self.process().map(|process| process.parameters())
    }

    /// The names of the parameters, which are known during the burn-in too. Order selection can drop lags after it.
    pub fn parameter_names(&self) -> Vec<String> {
        // Until the selection begins the learners are in order of size, and the last has every name.
        let leader = self.leader().map_or(&self.0.learners[self.0.learners.len() - 1], |(leader, _)| leader);
        leader.shape.process(&leader.recursion.coefficients, 1.0).slots().map(|(name, _)| name).collect()
    }

    /// The expected variance of each of the next `horizon` dates, if the estimate stays as it is.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert_eq!(comove::volatility::recursive::Recursive::new().track(x)?.forecast(10)?.len(), 10);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn forecast(&self, horizon: usize) -> Result<Vec<f64>> {
        checks::horizon(horizon)?;
        self.path(horizon).ok_or_else(|| {
            Error::TooFewDates(format!(
                "there is no forecast until the burn-in is over. It needs {} dates, half of them with a move, and has seen {}.",
                self.0.settings.burn_in, self.0.observations
            ))
        })
    }

    pub(crate) fn path(&self, horizon: usize) -> Option<Vec<f64>> {
        let (leader, unit) = self.leader()?;
        let mut recursion = leader.recursion.clone();
        let predict = |_| {
            let variance = recursion.variance;
            recursion.advance(leader.shape, Shock { square: variance, fall: 0.5 }, variance, 0.0);
            variance * unit
        };
        Some((0..horizon).map(predict).collect())
    }

    /// How many returns it has seen, those of the burn-in included.
    pub fn observations(&self) -> u64 {
        self.0.observations
    }

    /// The settings that it runs with.
    pub fn estimator(&self) -> &Recursive {
        &self.0.settings
    }

    /// Shows each parameter to a visitor. If it changes any, learning goes on from the new ones.
    pub(crate) fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64)) {
        let (Some(before), Phase::Learning { unit, .. }) = (self.process(), self.0.phase) else { return };
        let mut process = before.clone();
        process.slots().for_each(|(name, value)| visit(&name, value));
        // Omega does not survive the round trip through the unit bit for bit.
        if process != before {
            let GarchProcess { omega, alpha, gamma, beta } = process;
            self.0.learners[0].set_coefficients(&[vec![omega / unit], alpha, gamma, beta].concat());
        }
    }

    /// Says what is wrong with a state from a saved file. Deserialising calls it.
    pub(crate) fn check(&self) -> Result<(), String> {
        let State { settings, phase, learners, .. } = &self.0;
        settings.check().map_err(|e| e.to_string())?;
        let shapes = settings.shapes();
        let phase_is_sound = match *phase {
            Phase::BurnIn { squares, .. } => squares >= 0.0,
            Phase::Learning { unit, forgetting, .. } => {
                VARIANCES.contains(&unit) && (super::MIN_FORGETTING..=1.0).contains(&forgetting)
            }
        };
        let sound = phase_is_sound
            && (1..=shapes.len()).contains(&learners.len())
            && learners.iter().all(|learner| shapes.contains(&learner.shape) && learner.is_sound(settings));
        sound.then_some(()).ok_or_else(|| "a recursive estimator needs a state that fits its settings, a positive omega, no negative weight, and a persistence below 1 (or of 1 if integrated)".into())
    }
}

/// Steps every candidate order, and puts the best in front. Hendrych 5.2.5.
#[inline(never)]
fn select_order(learners: &mut Vec<Learner>, shock: Shock, step: Step<'_>) {
    let Some(selection) = step.settings.selection else { return };
    for learner in learners.iter_mut() {
        let h = learner.recursion.variance;
        learner.deviance += h.ln() + shock.square / h;
        learner.learn(shock, step);
    }
    let penalty = selection.criterion.penalty_per_parameter(step.count);
    let score = |i: &usize| learners[*i].deviance + penalty * learners[*i].shape.size() as f64;
    let best = (0..learners.len()).min_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0);
    learners.swap(0, best);
    if step.count >= selection.dates {
        learners.truncate(1);
    }
}
