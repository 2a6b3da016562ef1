//! The recursive estimators follow their formulas and find what they should.

use approx::assert_relative_eq;
use comove::{
    Error,
    volatility::{
        Garch, GarchProcess,
        recursive::{Criterion, Method, Recursive},
    },
};

pub fn garch_sample(dates: usize, seed: u64) -> Vec<f64> {
    GarchProcess::new(0.5, &[0.2], &[0.5]).unwrap().simulate(dates, seed).unwrap().returns
}

fn estimates(estimator: Recursive, x: &[f64]) -> Vec<f64> {
    estimator.track(x).unwrap().parameters().unwrap().iter().map(|p| p.value).collect()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// One stage of Hendrych's recursions as printed, with the full matrix `P`.
struct Plain {
    theta: [f64; 3],
    p: [[f64; 3]; 3],
    phi: [f64; 3],
    psi: [f64; 3],
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Plain {
    fn new() -> Self {
        let p = [[1e5, 0.0, 0.0], [0.0, 1e5, 0.0], [0.0, 0.0, 1e5]];
        Self { theta: [0.8, 0.1, 0.1], p, phi: [1.0, 0.0, 0.0], psi: [1.0, 0.0, 0.0] }
    }

    fn variance(&self) -> f64 {
        dot(self.phi, self.theta)
    }

    fn step(&mut self, name: &str, square: f64, weight: f64) {
        let h = self.variance();
        let psi = if name.ends_with("rplr") { self.phi } else { self.psi };
        let gain = self.p.map(|row| dot(row, psi));
        let total = weight + dot(gain, psi);
        self.p = [0, 1, 2].map(|i| [0, 1, 2].map(|j| self.p[i][j] - gain[i] * gain[j] / total));
        let [omega, alpha, beta] = [0, 1, 2].map(|i| self.theta[i] + gain[i] * (square - h) / total);
        if omega > 0.0 && alpha >= 0.0 && beta >= 0.0 && alpha + beta < 1.0 {
            self.theta = [omega, alpha, beta];
        }
        self.phi = [1.0, square, if name.starts_with("sw") { self.variance() } else { h }];
        self.psi = [0, 1, 2].map(|i| self.phi[i] + self.theta[2] * self.psi[i]);
    }
}

#[test]
fn the_square_root_update_equals_the_printed_recursions() {
    for name in ["sw-rpem", "sw-rplr", "2s-rpem", "2s-rplr", "rpem", "rplr"] {
        let estimator = Recursive::new().method(name.parse().unwrap()).thesis_settings().forgetting(1.0);
        let mut tracker = estimator.start_from(1.0).unwrap();
        let mut first = Plain::new();
        let mut own = Plain::new();
        for x in garch_sample(2000, 1) {
            let deviation = match &name[..2] {
                "sw" => own.variance(),
                "2s" => first.variance(),
                _ => 1.0,
            };
            own.step(name, x * x, deviation * deviation);
            first.step(name, x * x, 1.0);
            tracker.update(x).unwrap();
            assert_relative_eq!(tracker.variance().unwrap(), own.variance(), max_relative = 1e-6);
        }
    }
}

#[test]
fn adavol_equals_its_printed_algorithm() {
    let mut tracker = Recursive::new().method(Method::AdaVol).start_from(1.0).unwrap();
    let mut theta = [0.1, 0.8];
    let mut sums = [0.0; 2];
    let mut psi = [0.0; 2];
    let mut target = 1.0;
    let mut h = 1.0;
    for (t, square) in [0.2, 1.5, 0.9, 0.9].into_iter().enumerate() {
        target += (square - target) / (61 + t) as f64;
        for j in 0..2 {
            let gradient: f64 = psi[j] * (h - square) / (2.0 * h * h);
            sums[j] += gradient * gradient;
            theta[j] -= 0.1 * gradient / (sums[j] + 1e-8_f64).sqrt();
        }
        theta[0] = f64::max(theta[0], 0.0);
        assert!(theta[0] + theta[1] < 1.0);
        psi = [square - target + theta[1] * psi[0], h - target + theta[1] * psi[1]];
        h = target + theta[0] * (square - target) + theta[1] * (h - target);
        tracker.update(square.sqrt()).unwrap();
        assert_relative_eq!(tracker.variance().unwrap(), h, max_relative = 1e-9);
    }
}

#[test]
fn every_method_recovers_a_garch_process() {
    let samples: Vec<_> = (0..9).map(|seed| garch_sample(40_000, seed)).collect();
    for &method in Method::ALL {
        let fits: Vec<_> = samples.iter().map(|x| estimates(Recursive::new().method(method), x)).collect();
        for (j, truth, tolerance) in [(0, 0.5, 0.08), (1, 0.2, 0.025), (2, 0.5, 0.06)] {
            let error = median(fits.iter().map(|fit| (fit[j] - truth).abs()));
            assert!(error < tolerance, "{method}, parameter {j}: {error}");
        }
    }
}

#[test]
fn self_weighted_methods_recover_other_models() {
    let process = |omega, alpha: &[f64], beta: &[f64]| GarchProcess::new(omega, alpha, beta).unwrap();
    let cases = [
        (Garch::arch().p(2), process(0.5, &[0.3, 0.2], &[]), vec![0.5, 0.3, 0.2]),
        (Garch::gjr(), process(0.2, &[0.05], &[0.6]).with_gamma(&[0.25]).unwrap(), vec![0.2, 0.05, 0.25, 0.6]),
        (Garch::integrated(), process(0.1, &[0.2], &[0.8]), vec![0.1, 0.2, 0.8]),
        (Garch::new().p(2), process(0.2, &[0.1, 0.2], &[0.5]), vec![0.2, 0.1, 0.2, 0.5]),
    ];
    for (model, process, truth) in cases {
        let samples: Vec<_> = (0..5).map(|seed| process.simulate(40_000, seed).unwrap().returns).collect();
        for method in [Method::SelfWeightedRpem, Method::SelfWeightedRplr] {
            let fits: Vec<_> =
                samples.iter().map(|x| estimates(Recursive::new().method(method).model(model), x)).collect();
            for (j, truth) in truth.iter().enumerate() {
                let error = median(fits.iter().map(|fit| (fit[j] - truth).abs()));
                assert!(error < 0.04, "{method}, {model:?}, parameter {j}: {error}");
            }
        }
    }
}

#[test]
fn sw_rpem_is_about_as_accurate_as_table_6_2() {
    let samples: Vec<_> = (0..300).map(|seed| garch_sample(10_000, seed)).collect();
    let fits: Vec<_> = samples.iter().map(|x| estimates(Recursive::new(), x)).collect();
    for (j, truth, printed) in [(0, 0.5, 0.03649), (1, 0.2, 0.01062), (2, 0.5, 0.02812)] {
        assert!(median(fits.iter().map(|fit| (fit[j] - truth).abs())) < 1.25 * printed);
    }
}

#[test]
fn a_coefficient_on_its_bound_does_not_hold_the_others_still() {
    let process = GarchProcess::new(0.1, &[0.0], &[0.75]).unwrap().with_gamma(&[0.3]).unwrap();
    let gamma =
        |seed| estimates(Recursive::new().model(Garch::gjr()), &process.simulate(30_000, seed).unwrap().returns)[2];
    assert!(median((0..9).map(|seed| (gamma(seed) - 0.3).abs())) < 0.02);
}

/// An EWMA series whose lambda may change, built from the innovations of a constant variance.
fn ewma_sample(seed: u64, lambda: impl Fn(usize) -> f64) -> Vec<f64> {
    let innovations = GarchProcess::new(1.0, &[0.0], &[]).unwrap().simulate(10_000, seed).unwrap().returns;
    let mut h: f64 = 1.0;
    let draw = |(t, z): (usize, &f64)| {
        let x = h.sqrt() * z;
        h += (1.0 - lambda(t)) * (x * x - h);
        x
    };
    innovations.iter().enumerate().map(draw).collect()
}

fn median_lambda(estimator: Recursive, samples: &[Vec<f64>], dates: usize) -> f64 {
    median(samples.iter().map(|x| estimates(estimator.ewma(), &x[..dates])[2]))
}

/// Hendrych 6.4.2.
#[test]
fn constant_forgetting_tracks_a_changing_lambda() {
    let truth = |t: usize| [0.94, 0.94, 0.99, 0.97][t / 2500];
    let samples: Vec<_> = (0..41).map(|seed| ewma_sample(seed, truth)).collect();
    for base in [Recursive::new(), Recursive::new().thesis_settings()] {
        for dates in [5000, 7500, 10_000] {
            let lambda = median_lambda(base.forgetting(0.997), &samples, dates);
            assert!((lambda - truth(dates - 1)).abs() < 0.008, "{dates}: {lambda}");
        }
        // Soon after the change, less memory means less lag.
        let lagging = [base, base.forgetting(0.999), base.forgetting(0.995)].map(|e| median_lambda(e, &samples, 5600));
        assert!(lagging.is_sorted(), "{lagging:?}");
    }
}

/// Hendrych 6.4.3.
#[test]
fn truncation_removes_the_harm_of_an_outlier() {
    const QUANTILE_9999: f64 = 3.719;
    for at in [2500, 7500] {
        let mut samples: Vec<_> = (0..41).map(|seed| ewma_sample(seed, |_| 0.94)).collect();
        samples.iter_mut().for_each(|x| x[at] = 10.0);
        for base in [Recursive::new().thesis_settings(), Recursive::new().thesis_settings().forgetting(0.997)] {
            let error = |estimator| (median_lambda(estimator, &samples, at + 300) - 0.94).abs();
            let plain = error(base);
            let truncated = error(base.truncation(QUANTILE_9999));
            assert!(truncated < 0.01 && plain > 3.0 * truncated, "{at}: {plain} and {truncated}");
        }
    }
}

#[test]
fn order_selection_finds_the_true_lags() {
    let estimator = Recursive::new().model(Garch::new().p(2).q(2)).select_order(Criterion::Schwarz, 15_000);
    for alpha in [&[0.25][..], &[0.05, 0.3]] {
        let process = GarchProcess::new(0.2, alpha, &[0.5]).unwrap();
        let is_found = |&seed: &u64| {
            let found = estimator.track(&process.simulate(16_000, seed).unwrap().returns).unwrap().process().unwrap();
            (found.alpha().len(), found.beta().len()) == (alpha.len(), 1)
        };
        let found = (0..20).filter(is_found).count();
        assert!(found >= 14, "{alpha:?}: {found}");
    }
}

#[test]
fn forecasts_decay_to_the_long_run_variance() {
    let tracker = Recursive::new().model(Garch::gjr()).track(&garch_sample(3000, 2)).unwrap();
    let path = tracker.forecast(500).unwrap();
    let process = tracker.process().unwrap();
    assert_eq!(Some(path[0]), tracker.variance());
    assert_relative_eq!(path[1], process.omega() + process.persistence() * path[0], max_relative = 1e-12);
    assert_relative_eq!(path[499], process.long_run_variance().unwrap(), max_relative = 1e-9);
}

#[test]
fn bad_settings_are_refused() {
    let new = Recursive::new();
    for estimator in [
        new.forgetting(1.1),
        new.forgetting(f64::NAN),
        new.burn_in(0),
        new.truncation(0.5),
        new.method(Method::AdaVol).forgetting(0.99),
        new.method(Method::Rpem).ewma(),
        new.model(Garch::new().p(0)),
        new.select_order(Criterion::Akaike, 0),
    ] {
        assert!(matches!(estimator.start(), Err(Error::Spec(_))), "{estimator:?}");
    }
    assert!(new.start_from(0.0).is_err());
    assert!("adavl".parse::<Method>().unwrap_err().to_string().contains("`adavol`"));
    assert!(Method::ALL.iter().all(|&method| method.to_string().parse::<Method>().unwrap() == method));
}
