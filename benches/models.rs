//! Micro-benchmarks, on one thread: `cargo bench`.

mod simulated;

use comove::{FitOptions, Returns, Spec, volatility::Garch};
use divan::Bencher;

const MODELS: [&str; 8] = ["ewma", "ccc", "dcc", "bekk", "vech", "ogarch", "gogarch:method=ica", "ldl"];

fn returns(n: usize) -> Returns {
    simulated::dcc(n).and_then(|filter| filter.simulate(2500, 1)).unwrap()
}

#[divan::bench]
fn fit_garch(bencher: Bencher) {
    let returns = returns(2);
    bencher.bench(|| Garch::new().fit(returns.column(0)));
}

#[divan::bench(args = [4, 10, 30, 100], max_time = 2)]
fn fit_dcc(bencher: Bencher, n: usize) {
    let (spec, returns): (Spec, _) = ("dcc".parse().unwrap(), returns(n));
    bencher.bench(|| spec.fit(&returns));
}

#[divan::bench(args = MODELS, max_time = 1)]
fn refit_four_series_with_twenty_more_dates(bencher: Bencher, model: &str) {
    let (spec, returns): (Spec, _) = (model.parse().unwrap(), returns(4));
    let earlier = spec.fit(&returns.slice(0..2480).unwrap()).unwrap().filter();
    bencher.bench(|| spec.fit_with(&returns, &FitOptions::new().warm_start(&earlier)));
}

#[divan::bench(args = MODELS)]
fn update_four_series_and_predict(bencher: Bencher, model: &str) {
    let filter = model.parse::<Spec>().and_then(|spec| spec.fit(&returns(4))).unwrap().filter();
    bencher
        .with_inputs(|| filter.clone())
        .bench_refs(|filter| filter.update(&[0.4, -0.1, 0.2, 0.0]).map(|()| filter.covariance()));
}

#[cfg(feature = "solver")]
#[divan::bench(args = [30, 100, 500], sample_count = 3)]
fn weights_with_a_limit_on_turnover(bencher: Bencher, n: usize) {
    use comove::portfolio::{Holdings, WeightRequest};

    let mut filter = simulated::dcc(n).unwrap();
    filter.extend(&filter.simulate(50, 1).unwrap()).unwrap();
    let request =
        WeightRequest::new().long_only().current(Holdings::in_order(vec![1.0 / n as f64; n])).max_turnover(0.2);
    bencher.bench(|| request.run(&filter).unwrap());
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    divan::main();
}
