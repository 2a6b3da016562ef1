//! Stochastic volatility and the ODDD regression.

use approx::assert_relative_eq;
use comove::{
    Error, Parameter,
    volatility::{
        loss,
        stochastic::{Method, StochasticVolatility, SvProcess},
    },
};

use crate::common::{dataset, fit};

const TRUTH: [f64; 3] = [0.3, 0.7, 0.25];

fn sample(dates: usize, seed: u64) -> Vec<f64> {
    SvProcess::new(TRUTH[0], TRUTH[1], TRUTH[2]).unwrap().simulate(dates, seed).unwrap().returns
}

fn by(method: Method) -> StochasticVolatility {
    StochasticVolatility::new().method(method)
}

#[track_caller]
fn assert_recovered(parameters: &[Parameter], truth: &[f64], largest_error: f64) {
    assert_eq!(parameters.len(), truth.len());
    for (parameter, truth) in parameters.iter().zip(truth) {
        let error = parameter.std_error.unwrap();
        assert!(error < largest_error && (parameter.value - truth).abs() < 3.5 * error, "{parameters:?}");
    }
}

#[test]
fn every_linear_time_method_recovers_the_parameters() {
    let x = sample(60_000, 1);
    for &method in Method::ALL.iter().filter(|&&method| method != Method::Gql) {
        let fit = by(method).fit(&x).unwrap();
        assert!(fit.convergence().converged() && fit.warnings().is_empty(), "{fit}");
        assert_recovered(&fit.standard_errors().unwrap(), &TRUTH, 0.06);
    }
}

#[test]
fn gql_recovers_the_parameters_on_average() {
    let truth = SvProcess::new(0.0, 0.3, 0.5).unwrap();
    let fit = |seed| {
        *by(Method::Gql).zero_intercept().fit_residuals(&truth.simulate(500, seed).unwrap().returns).unwrap().process()
    };
    let fits: Vec<SvProcess> = (0..24).map(fit).collect();
    let mean = |value: fn(&SvProcess) -> f64| fits.iter().map(value).sum::<f64>() / fits.len() as f64;
    // One estimate has a standard deviation near 0.3 and 0.2, so these are about three standard errors.
    assert!((mean(SvProcess::persistence) - 0.3).abs() < 0.18 && (mean(SvProcess::shock_variance) - 0.5).abs() < 0.12);
    assert!(fits.iter().all(|fit| fit.intercept() == 0.0));
}

#[test]
fn simple_moments_equal_their_closed_form() {
    let x = sample(3000, 2);
    let a = (x.iter().map(|x| x * x).sum::<f64>() / 3000.0).ln();
    let b = (x.windows(2).map(|w| (w[0] * w[1]).powi(2)).sum::<f64>() / 2999.0).ln();
    let fit = by(Method::Moments).zero_intercept().fit_residuals(&x).unwrap();
    let persistence = b / (2.0 * a) - 1.0;
    assert_relative_eq!(fit.process().persistence(), persistence, max_relative = 1e-10);
    assert_relative_eq!(fit.process().shock_variance(), 2.0 * a * (1.0 - persistence.powi(2)), max_relative = 1e-10);
}

#[test]
fn finite_moments_solve_the_equation_for_a_known_first_variance() {
    let x = SvProcess::new(0.0, 0.5, 0.5).unwrap().simulate(300, 3).unwrap().returns;
    let fit = by(Method::FiniteMoments).zero_intercept().first_variance(5.0).fit_residuals(&x).unwrap();
    assert!(fit.convergence().converged() && fit.warnings().is_empty(), "{fit}");
    let g = fit.process().persistence();
    let s = fit.process().shock_variance();
    let expected = |t: i32| (g.powi(t) * 5_f64.ln() + 0.5 * s * (1.0 - g.powi(2 * t)) / (1.0 - g * g)).exp();
    assert_relative_eq!((0..300).map(expected).sum::<f64>(), x.iter().map(|x| x * x).sum(), max_relative = 1e-6);
}

#[test]
fn only_the_intercept_depends_on_the_unit() {
    let x = sample(400, 4);
    let small: Vec<f64> = x.iter().map(|x| 1e-6 * x).collect();
    for &method in Method::ALL {
        let fit = by(method).fit(&x).unwrap();
        let scaled = by(method).fit(&small).unwrap();
        assert_relative_eq!(fit.process().persistence(), scaled.process().persistence(), epsilon = 1e-5);
        assert_relative_eq!(fit.forecast(3).unwrap()[2], 1e12 * scaled.forecast(3).unwrap()[2], max_relative = 1e-5);
    }
}

#[test]
fn filtering_beats_predicting_which_beats_a_constant() {
    let process = SvProcess::new(0.0, 0.95, 0.1).unwrap();
    let series = process.simulate(20_000, 5).unwrap();
    let fit = StochasticVolatility::new().fit_residuals(&series.returns).unwrap();
    let paths = [fit.filtered_variances(), fit.variances(), &[process.long_run_variance(); 20_000]];
    assert!(paths.map(|path| loss::absolute_percentage_error(&series.variances, path).unwrap()).is_sorted());
    assert_relative_eq!(fit.forecast(2000).unwrap()[1999], fit.process().long_run_variance(), max_relative = 1e-9);
    assert_relative_eq!(fit.process().kurtosis(), process.kurtosis(), max_relative = 0.2);
    assert_eq!((process.kurtosis_after(0), process.kurtosis_after(9999)), (3.0, process.kurtosis()));
}

#[test]
fn zeros_and_a_constant_variance_give_finite_results() {
    let mut x = SvProcess::new(0.0, 0.0, 0.0).unwrap().simulate(400, 6).unwrap().returns;
    for zeros in [0, 40] {
        x[100..100 + zeros].fill(0.0);
        for &method in Method::ALL {
            let fit = by(method).fit_residuals(&x).unwrap();
            assert!(fit.variances().iter().all(|h| h.is_normal()), "{fit}");
            assert!(fit.standard_errors().unwrap().iter().all(|p| p.std_error.is_none_or(f64::is_finite)), "{fit}");
        }
    }
}

#[test]
fn limits_and_bad_input_are_refused() {
    assert!(matches!(by(Method::Gql).fit(&sample(2001, 7)), Err(Error::Limit(_))));
    assert!(matches!(by(Method::Gmm).fit(&sample(100, 7)), Err(Error::TooFewDates(_))));
    assert!(matches!(by(Method::Qml).first_variance(1.0).fit(&sample(100, 7)), Err(Error::Spec(_))));
    assert!(matches!(by(Method::Qml).fit(&[1.0; 100]), Err(Error::Data { .. })));
    assert!(SvProcess::new(0.0, 1.0, 0.1).is_err() && SvProcess::new(0.0, 0.5, -0.1).is_err());
    assert!("smm-finit".parse::<Method>().unwrap_err().to_string().contains("Did you mean"));
}

#[test]
fn the_regression_recovers_its_parameters() {
    let innovations = sample(30_000, 8);
    let regressor = sample(30_000, 9);
    let ones = vec![1.0; 30_000];
    let mut error = 0.0;
    let respond = |(innovation, x): (&f64, &f64)| {
        error = 0.6 * error + innovation;
        2.0 - 0.5 * x + error
    };
    let y: Vec<f64> = innovations.iter().zip(&regressor).map(respond).collect();
    for model in [by(Method::Qml), by(Method::Moments)] {
        let fit = model.fit_regression(&y, &[&ones, &regressor]).unwrap();
        assert!(fit.convergence().converged());
        assert_recovered(&fit.standard_errors().unwrap(), &[&[2.0, -0.5, 0.6], &TRUTH[..]].concat(), 0.08);
    }
    let model = by(Method::Moments);
    assert!((model.fit_regression(&innovations, &[&ones; 0]).unwrap().autoregression()).abs() < 0.03);
    assert!(matches!(model.fit_regression(&y, &[&ones, &ones]), Err(Error::Singular(_))));
    assert!(model.fit_regression(&y, &[&ones[1..]]).is_err() && model.fit_regression(&y, &[&y]).is_err());
}

#[test]
fn holidays_do_not_hide_the_persistence() {
    let returns = dataset("eu_stock_markets");
    let cac = StochasticVolatility::new().fit(returns.column(2)).unwrap();
    assert_relative_eq!(cac.process().persistence(), 0.991, epsilon = 0.005);
    assert!(cac.warnings()[0].contains("87 on which the price stood still"), "{cac}");
    for model in ["ccc:margins=sv", "ccc:margins=sv,mean=var"] {
        let persistence = fit(model, &returns).parameter("CAC.persistence").unwrap();
        assert!(persistence > 0.95, "{model}: {persistence}");
    }
}

#[test]
fn holidays_and_one_wild_value_hardly_move_any_estimator() {
    let clean = sample(1500, 10);
    let mut spoiled = clean.clone();
    (1..30).for_each(|k| drop(spoiled.splice(50 * k..50 * k, [0.0; 3])));
    spoiled.insert(777, 500.0);
    for &method in Method::ALL.iter().filter(|&&method| method != Method::Gql) {
        let [before, after] = [&clean, &spoiled].map(|x| *by(method).fit_residuals(x).unwrap().process());
        assert_relative_eq!(before.persistence(), after.persistence(), epsilon = 1e-6);
        assert_relative_eq!(before.long_run_variance(), after.long_run_variance(), max_relative = 1e-6);
    }
}

#[test]
fn stochastic_margins_beat_a_constant_covariance_and_a_fit_that_does_not_warns() {
    let warns = |fit: &comove::Fit| fit.warnings().iter().any(|text| text.contains("worse than a constant covariance"));
    let good = fit("ccc:margins=sv", &dataset("ecb_exchange_rates"));
    assert!(good.log_likelihood().unwrap() > -14_106.0 && !warns(&good), "{good}");
    let poor = fit("ewma:lambda=0.7", &dataset("eu_stock_markets"));
    assert!(poor.log_likelihood().is_ok() && warns(&poor), "{poor}");
}
