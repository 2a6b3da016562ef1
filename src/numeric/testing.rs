//! What the unit tests share.

use std::cell::Cell;

use faer::Mat;
use pulp::Arch;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::search::objective::Objective;

thread_local!(static FORCED: Cell<Option<Arch>> = const { Cell::new(None) });

pub(crate) fn arch() -> Arch {
    FORCED.get().unwrap_or_default()
}

/// Runs a test once with each instruction set that this machine has.
pub(crate) fn on_each_instruction_set(test: impl Fn()) {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    for set in [Arch::Scalar, Arch::new()].into_iter().chain(narrower) {
        FORCED.set(Some(set));
        test();
    }
    FORCED.set(None);
}

/// Correlated series of about unit variance, whose volatility comes in waves.
pub(crate) fn sample(dates: usize, n: usize, seed: u64) -> Mat<f64> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let common: Vec<f64> = (0..dates).map(|_| rng.sample(StandardNormal)).collect();
    Mat::from_fn(dates, n, |t, i| {
        let own: f64 = rng.sample(StandardNormal);
        (0.6 * common[t] + 0.8 * own) * (1.0 + 0.4 * (t as f64 / 15.0 + i as f64).sin())
    })
}

/// Checks the gradient against central differences, and that the terms add up to the value.
#[track_caller]
pub(crate) fn assert_consistent(objective: &impl Objective, x: &[f64]) {
    const STEP: f64 = 1e-6;
    let point = objective.evaluate(x).expect("the point is feasible");
    let total: f64 = objective.terms(x).unwrap().iter().sum();
    approx::assert_relative_eq!(total, point.value, max_relative = 1e-11);
    assert_eq!(point.gradient.len(), x.len());
    for (j, &analytic) in point.gradient.iter().enumerate() {
        let at = |step: f64| {
            let mut x = x.to_vec();
            x[j] += step;
            objective.evaluate(&x).unwrap().value
        };
        let numeric = (at(STEP) - at(-STEP)) / (2.0 * STEP);
        assert!(
            (analytic - numeric).abs() < 2e-5 * (1.0 + numeric.abs()),
            "parameter {j}: {analytic} against {numeric}"
        );
    }
}
