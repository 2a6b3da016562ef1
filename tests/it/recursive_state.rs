//! A tracker's state: free of units, bounded, and the same after saving.

use approx::assert_relative_eq;
use comove::{
    Error, Returns,
    volatility::{
        Garch,
        recursive::{Checkpoint, Criterion, Method, Recursive, Tracker},
    },
};
use rand::{Rng, SeedableRng};

use crate::recursive::garch_sample;

fn estimators() -> Vec<Recursive> {
    let new = Recursive::new();
    let others = [
        new.ewma(),
        new.forgetting(0.995).truncation(4.0),
        new.model(Garch::gjr().p(2).q(2)),
        new.model(Garch::integrated().q(2)),
        new.model(Garch::arch()),
        new.model(Garch::new().p(2).q(2)).select_order(Criterion::Akaike, 500),
    ];
    Method::ALL.iter().map(|&method| new.method(method)).chain(others).collect()
}

fn checkpoint(estimator: &Recursive) -> Checkpoint {
    Checkpoint::new(estimator, Returns::from_rows(&[[0.0, 0.0]]).unwrap().cursor().clone()).unwrap()
}

/// JSON has no NaN or infinity, so this also proves that the state is finite.
#[track_caller]
fn assert_restores(tracker: &Tracker) {
    let text = serde_json::to_string(tracker).unwrap();
    assert_eq!(&serde_json::from_str::<Tracker>(&text).unwrap_or_else(|e| panic!("{e}: {text}")), tracker);
}

#[test]
fn rescaling_the_returns_rescales_the_variance() {
    let x = garch_sample(3000, 3);
    for estimator in estimators() {
        let variance = |unit: f64| {
            let scaled: Vec<f64> = x.iter().map(|x| x * unit).collect();
            estimator.track(&scaled).unwrap().variance().unwrap() / (unit * unit)
        };
        for unit in [1e-40, 1e-6, 0.01, 1e30] {
            assert_relative_eq!(variance(unit), variance(1.0), max_relative = 1e-6);
        }
    }
}

#[test]
fn resuming_from_a_file_is_bit_identical() {
    let x = garch_sample(1600, 4);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state.json");
    for estimator in estimators() {
        let mut live = checkpoint(&estimator);
        let mut resumed = checkpoint(&estimator);
        for (t, row) in x.chunks(2).enumerate() {
            if [0, 1, 30, 60, 61, 700].contains(&t) {
                resumed.save(&path).unwrap();
                resumed = Checkpoint::load(&path).unwrap();
            }
            live.update(row).unwrap();
            resumed.update(row).unwrap();
        }
        assert_eq!(live.to_json(), resumed.to_json());
    }
}

#[test]
fn the_burn_in_settles_the_mean_and_the_variance() {
    let x = garch_sample(60, 5);
    let mut checkpoint = checkpoint(&Recursive::new());
    for &x in &x {
        assert!(checkpoint.trackers()[0].variance().is_none() && checkpoint.trackers()[0].forecast(1).is_err());
        checkpoint.update(&[x + 100.0, 0.0]).unwrap();
    }
    let mean = x.iter().sum::<f64>() / 60.0;
    let variance = x.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 60.0;
    assert_relative_eq!(checkpoint.means()[0], mean + 100.0, max_relative = 1e-12);
    assert_relative_eq!(checkpoint.trackers()[0].variance().unwrap(), variance, max_relative = 1e-9);
    assert_eq!(checkpoint.trackers()[1].variance(), None, "a series that never moved has no scale yet");
}

#[test]
fn a_bad_row_changes_nothing() {
    let mut checkpoint = checkpoint(&Recursive::new());
    let before = checkpoint.clone();
    for row in [&[0.1, f64::NAN][..], &[0.1, 1e60], &[0.1]] {
        assert!(checkpoint.update(row).is_err());
    }
    assert_eq!(checkpoint, before);
}

#[test]
fn a_damaged_checkpoint_is_refused() {
    let text = checkpoint(&Recursive::new()).to_json();
    for (from, to) in [
        ("\"gradients\":[", "\"gradients\":[1.0,"),
        ("\"columns\":[", "\"columns\":[1.0,"),
        ("\"means\":[", "\"means\":[1.0,"),
        ("\"coefficients\":[", "\"coefficients\":[-"),
        ("\"gammas\":0", "\"gammas\":9"),
        ("self_weighted_rpem", "ada_vol"),
        ("\"format\":1", "\"format\":2"),
    ] {
        assert!(matches!(Checkpoint::from_json(&text.replace(from, to)), Err(Error::SavedFile(_))), "{to}");
    }
}

#[test]
fn an_update_allocates_nothing() {
    let x = garch_sample(1000, 6);
    for estimator in estimators() {
        let mut checkpoint = checkpoint(&estimator);
        let counted = allocation_counter::measure(|| x.windows(2).for_each(|row| checkpoint.update(row).unwrap()));
        assert_eq!(counted.count_total, 0, "{estimator:?}");
    }
}

#[test]
fn ten_million_updates_with_zeros_and_an_outlier_leave_a_good_estimate() {
    let x = garch_sample(900_000, 7);
    let mut tracker = Recursive::new().start().unwrap();
    let counted = allocation_counter::measure(|| {
        for round in 0..10 {
            x.iter().chain(&[0.0; 100_000]).for_each(|&x| tracker.update(x).unwrap());
            if round == 0 {
                tracker.update(50.0 * (0.5_f64 / 0.3).sqrt()).unwrap();
            }
        }
    });
    assert_eq!(counted.count_total, 0);
    assert_restores(&tracker);
    assert!((tracker.process().unwrap().beta()[0] - 0.5).abs() < 0.02);
}

#[test]
fn any_usable_returns_leave_a_sound_state() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(8);
    for estimator in estimators().into_iter().flat_map(|e| [e, e.thesis_settings()]) {
        for spread in [2.0, 10.0, 49.0] {
            let mut tracker = estimator.start().unwrap();
            for _ in 0..30 {
                let size = if rng.random_bool(0.2) { 0.0 } else { 10_f64.powf(rng.random_range(-spread..spread)) };
                (0..rng.random_range(1..800)).for_each(|_| tracker.update(size * rng.random_range(-1.0..1.0)).unwrap());
                assert_restores(&tracker);
                assert!(tracker.variance().is_none_or(|h| h.is_normal() && h > 0.0));
            }
        }
    }
}
