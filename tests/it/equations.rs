//! EGARCH, APARCH, component GARCH, and each series' own distribution.

use approx::assert_relative_eq;
use comove::{
    Filter, Spec,
    volatility::{Garch, MarginDistribution, Univariate},
};

use crate::common::{assert_recovered, dataset, fit, given};

type Parameters = &'static [(&'static str, f64)];

const EGARCH: Parameters = &[("*.omega", 0.0), ("*.alpha", 0.15), ("*.gamma", -0.08), ("*.beta", 0.95)];
const APARCH: Parameters = &[("*.omega", 0.05), ("*.alpha", 0.1), ("*.gamma", 0.4), ("*.beta", 0.86), ("*.delta", 1.4)];
const CGARCH: Parameters =
    &[("*.omega", 0.015), ("*.alpha", 0.12), ("*.beta", 0.55), ("*.rho", 0.985), ("*.phi", 0.05)];
const GJR: Parameters = &[("*.omega", 0.04), ("*.alpha", 0.04), ("*.gamma", 0.09), ("*.beta", 0.87)];
const SKEWED: Parameters = &[("*.nu", 7.0), ("*.skew", -0.2)];

fn one(margins: &str, equation: Parameters, shape: Parameters) -> Filter {
    let distribution = ["normal", "t", "skew-t"][shape.len()];
    given(&format!("ccc:margins={margins},margin-dist={distribution}"), 1, 0.0, &[equation, shape].concat())
}

/// The recorded values are those of the Python package `arch`, for returns less their mean, with a zero mean and
/// `backcast` set to their mean square.
#[test]
fn no_bundled_series_fits_worse_than_in_arch() {
    let models = [
        Univariate::egarch(),
        Univariate::aparch(),
        Univariate::from(Garch::new()).distribution(MarginDistribution::StudentT),
        Univariate::from(Garch::gjr()).distribution(MarginDistribution::SkewT),
    ];
    let rows: Vec<Vec<&str>> =
        include_str!("arch-likelihoods.csv").lines().skip(1).map(|line| line.split(',').collect()).collect();
    for rows in rows.chunk_by(|a, b| a[0] == b[0]) {
        let returns = dataset(rows[0][0]);
        assert_eq!(rows.len(), returns.dimension());
        for (row, (model, recorded)) in
            rows.iter().flat_map(|row| models.iter().zip(&row[2..]).map(move |cell| (row, cell)))
        {
            let fitted = model.fit(returns.column(returns.index_of(row[1]).unwrap())).unwrap();
            let gain = fitted.log_likelihood().unwrap() - recorded.parse::<f64>().unwrap();
            // `arch` keeps alpha + beta of APARCH below 1, which stationarity does not need if delta is below 2.
            let is_beyond_arch = *model == Univariate::aparch()
                && fitted.parameter("s1.alpha").unwrap() + fitted.parameter("s1.beta").unwrap() > 1.0
                && fitted.filter().persistence().unwrap() < 1.0;
            assert!(
                fitted.converged() && gain > -2.0 && (gain < 2.0 || is_beyond_arch),
                "{}: {gain}\n{fitted}",
                row[1]
            );
        }
    }
}

#[test]
fn each_equation_is_the_one_in_the_manual() {
    let [mut egarch, mut aparch, mut cgarch] =
        [("egarch", EGARCH), ("aparch", APARCH), ("cgarch", CGARCH)].map(|(name, c)| one(name, c, &[]));
    let mut log = 0.0f64;
    let mut power = 1.0f64;
    let mut h = 1.0;
    let mut q = 1.0;
    for x in [0.5f64, -2.0, 0.0, 1.3, -0.2] {
        let z = x / (0.5 * log).exp();
        log = 0.15 * (z.abs() - (2.0 / std::f64::consts::PI).sqrt()) - 0.08 * z + 0.95 * log;
        power = 0.05 + 0.1 * (x.abs() - 0.4 * x).powf(1.4) + 0.86 * power;
        let level = 0.015 + 0.985 * q + 0.05 * (x * x - h);
        (h, q) = (level + 0.12 * (x * x - q) + 0.55 * (h - q), level);
        for (filter, expected) in [(&mut egarch, log.exp()), (&mut aparch, power.powf(2.0 / 1.4)), (&mut cgarch, h)] {
            filter.update(&[x]).unwrap();
            assert_relative_eq!(filter.covariance()[(0, 0)], expected, max_relative = 1e-12);
        }
    }
}

#[test]
fn forecasts_are_the_mean_variance_of_simulated_paths() {
    const PATHS: u64 = 6_000;
    for (name, equation) in [("egarch", EGARCH), ("aparch", APARCH), ("cgarch", CGARCH), ("gjr", GJR)] {
        for shape in [&[], SKEWED] {
            let mut filter = one(name, equation, shape);
            let mut sum = 0.0;
            filter.update(&[-3.0]).unwrap();
            for seed in 0..PATHS {
                let mut later = filter.clone();
                later.extend(&filter.simulate(19, seed).unwrap()).unwrap();
                sum += later.covariance()[(0, 0)];
            }
            let ratio = filter.forecast(20).unwrap()[19][(0, 0)] / (sum / PATHS as f64);
            println!("{}: forecast over simulated mean {ratio:.3}", filter.spec());
            assert_relative_eq!(ratio, 1.0, epsilon = 0.05);
        }
    }
}

#[test]
fn the_long_run_of_a_slow_egarch_is_the_limit_of_its_forecasts() {
    let filter = one("egarch", &[("*.omega", 0.0), ("*.alpha", 0.05), ("*.gamma", -0.02), ("*.beta", 0.9995)], &[]);
    let limit = filter.forecast(40_000).unwrap()[39_999][(0, 0)];
    assert_relative_eq!(filter.long_run().unwrap()[(0, 0)], limit, max_relative = 1e-4);
}

#[test]
fn intervals_cover_the_parameters_of_each_equation_and_distribution() {
    assert_recovered(&one("egarch", EGARCH, &[]), 4000, 100);
    assert_recovered(&one("aparch", APARCH, &[]), 4000, 100);
    assert_recovered(&one("cgarch", CGARCH, &[]), 8000, 60);
    assert_recovered(&one("gjr", GJR, &SKEWED[..1]), 4000, 100);
    assert_recovered(&one("egarch", EGARCH, SKEWED), 4000, 100);
}

#[test]
fn options_that_do_not_go_together_are_refused_by_name() {
    for (model, words) in [
        ("dcc:margins=egarch,margin-p=2", "`margins=egarch` has one lag"),
        ("dcc:margins=cgarch,estimator=sw-rpem", "`margins=cgarch`"),
        ("dcc:margins=sv,margin-dist=t", "`margin-dist`"),
        ("dcc:margin-dist=t,dist=t", "margin-dist=t,copula=t"),
        ("dcc:spillover,margin-dist=t", "spillover"),
        ("ogarch:margin-dist=t", "`margin-dist` is for ccc and dcc"),
        ("bekk:copula=t", "`copula` is for ccc and dcc"),
        ("dcc:mean-p=2", "mean=ar or mean=var"),
        ("dcc:mean=ar,mean-p=0", "from 1 to 30"),
    ] {
        let message = model.parse::<Spec>().unwrap_err().to_string();
        assert!(message.contains(words), "{model}: {message}");
    }
}

#[test]
fn only_a_model_with_something_new_is_saved_in_the_second_format() {
    let returns = dataset("eu_stock_markets").slice(0..400).unwrap();
    let format = |model: &str| {
        let text = crate::common::without_record(&fit(model, &returns).filter().to_json());
        serde_json::from_str::<serde_json::Value>(&comove::Filter::from_json(&text).unwrap().to_json()).unwrap()["format"].clone()
    };
    assert_eq!(format("dcc:margins=gjr,margin-dist=normal,mean=var,copula=normal"), 1);
    for model in
        ["ogarch:margins=egarch", "ccc:margin-dist=t", "ccc:copula=t", "ewma:mean=ar", "ewma:mean=var,mean-p=2"]
    {
        assert_eq!(format(model), 2, "{model}");
    }
}

#[test]
fn the_table_of_tests_marks_bounds_and_keeps_names_as_text() {
    let returns = dataset("ecb_exchange_rates").select(&["RON"]).unwrap().with_names(["=R_&D"]).unwrap();
    let parameters = fit("ccc", &returns).standard_errors().unwrap();
    assert_eq!(parameters.iter().map(|p| p.on_bound).collect::<Vec<_>>(), [false, true, true, false]);
    let mean = &parameters[3];
    let tail = statrs::distribution::ContinuousCDF::sf(
        &statrs::distribution::Normal::standard(),
        mean.value.abs() / mean.std_error.unwrap(),
    );
    assert_relative_eq!(mean.p_value().unwrap(), 2.0 * tail, max_relative = 1e-9);
    assert_eq!(parameters[1].t_statistic(), None);
    let csv = comove::export::parameters_csv(&parameters);
    let latex = comove::export::parameters_latex(&parameters);
    assert!(csv.contains(&format!("\n'=R_&D.alpha,{},,,,true\n", parameters[1].value)), "{csv}");
    assert!(latex.contains(r"=R\_\&D.alpha$^\dagger$ & $0.") && latex.contains("On a bound"), "{latex}");
}
