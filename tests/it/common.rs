//! What the tests share.

use comove::Returns;

/// The path of a bundled data set.
pub fn dataset_path(name: &str) -> String {
    format!("{}/datasets/{name}.csv", env!("CARGO_MANIFEST_DIR"))
}

/// 100 x log returns of a bundled price file, computed here so that the reader is not under test too.
pub fn dataset(name: &str) -> Returns {
    let text = std::fs::read_to_string(dataset_path(name)).unwrap();
    let header: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let skip = usize::from(header[0].eq_ignore_ascii_case("date"));
    let parse = |line: &str| line.split(',').skip(skip).map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>();
    let mut rows: Vec<Vec<f64>> = text.lines().skip(1).filter_map(parse).collect();
    if !name.ends_with("returns") {
        rows = rows.windows(2).map(|w| w[0].iter().zip(&w[1]).map(|(a, b)| 100.0 * (b / a).ln()).collect()).collect();
    }
    Returns::from_rows(&rows).unwrap().with_names(header[skip..].iter().copied()).unwrap()
}

pub fn fit(model: &str, returns: &Returns) -> comove::Fit {
    let fit = model.parse::<comove::Spec>().and_then(|spec| spec.fit(returns));
    fit.unwrap_or_else(|error| panic!("{model}: {error}"))
}

pub fn row(returns: &Returns, t: usize) -> Vec<f64> {
    returns.matrix().row(t).iter().copied().collect()
}

/// The largest difference of two covariances, relative to the volatilities of the first.
pub fn distance(a: &comove::faer::Mat<f64>, b: &comove::faer::Mat<f64>) -> f64 {
    let cells = (0..a.nrows()).flat_map(|i| (0..a.nrows()).map(move |j| (i, j)));
    let gaps = cells.map(|(i, j)| (a[(i, j)] - b[(i, j)]).abs() / (a[(i, i)] * a[(j, j)]).sqrt());
    gaps.inspect(|gap| assert!(gap.is_finite())).fold(0.0, f64::max)
}

/// A filter of series `s1`, `s2` and so on, which starts at unit variances and equal correlations.
pub fn given(model: &str, n: usize, correlation: f64, parameters: &[(&str, f64)]) -> comove::Filter {
    let start = comove::faer::Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { correlation });
    let names: Vec<String> = (1..=n).map(|i| format!("s{i}")).collect();
    // `*.alpha` stands for the alpha of every series.
    let spread = |&(name, value): &(&str, f64)| match name.strip_prefix('*') {
        Some(rest) => names.iter().map(|series| (format!("{series}{rest}"), value)).collect(),
        None => vec![(name.to_owned(), value)],
    };
    let spec: comove::Spec = model.parse().unwrap();
    comove::Filter::from_parameters(spec, &names, parameters.iter().flat_map(spread), start.as_ref()).unwrap()
}

pub const GARCH_MARGINS: [(&str, f64); 3] = [("*.omega", 0.04), ("*.alpha", 0.07), ("*.beta", 0.89)];

/// For each parameter with a standard error, how many of those its estimate lies from the truth.
pub fn z_scores(truth: &comove::Filter, fit: &comove::Fit) -> Vec<(String, f64)> {
    let pairs = truth.parameters().into_iter().zip(fit.standard_errors().unwrap());
    pairs.filter_map(|(truth, p)| Some((p.name, (p.value - truth.value) / p.std_error?))).collect()
}

/// Fits many samples of a model. Each parameter must be recovered on average, and the 95% intervals must cover.
pub fn assert_recovered(truth: &comove::Filter, dates: usize, runs: u64) {
    let model = truth.spec().to_string();
    let parameters = truth.parameters();
    let mut scores = vec![Vec::new(); parameters.len()];
    for seed in 0..runs {
        let refit = fit(&model, &truth.simulate(dates, seed).unwrap());
        assert!(refit.converged(), "{refit}");
        for (name, z) in z_scores(truth, &refit) {
            scores[parameters.iter().position(|p| p.name == name).unwrap()].push(z);
        }
    }
    let share = |z: &[f64]| z.iter().filter(|z| z.abs() < 1.96).count() as f64 / z.len() as f64;
    let all = scores.concat();
    let least = scores.iter().map(|z| share(z)).fold(1.0, f64::min);
    println!(
        "{model} {:?}: {} intervals, {:.3} cover, at least {least:.2}",
        truth.regressors(),
        all.len(),
        share(&all)
    );
    for (parameter, z) in parameters.iter().zip(&scores) {
        let bias = z.iter().sum::<f64>() / z.len() as f64;
        let is_recovered = 10 * z.len() as u64 >= 8 * runs && bias.abs() < 0.6 && share(z) > 0.8;
        assert!(is_recovered, "{model}, {}: {} intervals, bias {bias}, {} cover", parameter.name, z.len(), share(z));
    }
    assert!((0.90..=0.98).contains(&share(&all)), "{model}: {}", share(&all));
}

/// The text of a saved model, as the formats before 3 had it.
pub fn without_record(text: &str) -> String {
    let mut file: serde_json::Value = serde_json::from_str(text).unwrap();
    file.as_object_mut().unwrap().remove("record");
    file.to_string()
}
