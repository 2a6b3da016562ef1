//! Lags in the mean, and regressors in the mean and the variance.

use approx::assert_relative_eq;
use comove::{Filter, Returns, Spec, portfolio::return_covariance};

use crate::{
    common::{GARCH_MARGINS, assert_recovered, dataset, distance, fit, given, row},
    gaps::holed,
};

fn crisis(dates: usize) -> Vec<f64> {
    (0..dates).map(|t| f64::from(t % 400 >= 300)).collect()
}

fn wave(dates: usize) -> Vec<f64> {
    (0..dates).map(|t| (t as f64 / 9.0).sin()).collect()
}

fn with_regressors(returns: Returns) -> Returns {
    let dates = returns.observations();
    let returns = returns.with_mean_regressor("wave", &wave(dates)).unwrap();
    returns.with_variance_regressor("crisis", &crisis(dates)).unwrap()
}

fn indices() -> Returns {
    with_regressors(dataset("eu_stock_markets").select(&["DAX", "FTSE"]).unwrap())
}

#[test]
fn intervals_cover_the_effects_of_regressors_and_lags() {
    let effects = [("*.mean.wave", 0.2), ("*.variance.crisis", 0.08), ("*.mean", 0.05)];
    let garch = [&GARCH_MARGINS[..], &effects, &[("*.ar", 0.2), ("*.ar2", -0.1)]].concat();
    let egarch = [("*.omega", 0.0), ("*.alpha", 0.15), ("*.gamma", -0.08), ("*.beta", 0.9), ("*.variance.wave", -0.05)];
    let egarch = [&egarch[..], &effects].concat();
    for (model, parameters) in [("ccc:mean=ar,mean-p=2", garch), ("ccc:margins=egarch", egarch)] {
        let mut truth = given(model, 1, 0.0, &parameters);
        truth.set_regressors(&[("wave", wave(4000)), ("crisis", crisis(4000))]).unwrap();
        assert_recovered(&truth, 4000, 100);
    }
    let lags = [("var.s1.s2", 0.2), ("var2.s2.s1", -0.15), ("rho.s2.s1", 0.4)];
    assert_recovered(&given("ccc:mean=var,mean-p=2", 2, 0.4, &[&GARCH_MARGINS[..], &lags].concat()), 3000, 50);
}

#[test]
fn a_regressor_acts_on_its_own_row_and_cannot_make_a_variance_negative() {
    let effects = [("*.mean.w", 0.5), ("*.variance.w", 0.1)];
    let mut filter = given("ccc", 1, 0.0, &[&GARCH_MARGINS[..], &effects].concat());
    filter.set_regressors(&[("w", [2.0, 3.0, 1.0])]).unwrap();
    filter.update(&[3.0]).unwrap();
    let next = 0.04 + 0.3 + 0.07 * 4.0 + 0.89;
    assert_eq!(filter.mean_forecast(2).unwrap().col_as_slice(0), [1.5, 0.5]);
    let steps: Vec<f64> = filter.forecast(2).unwrap().iter().map(|h| h[(0, 0)]).collect();
    assert_relative_eq!(steps[..], [next, 0.14 + 0.96 * next], max_relative = 1e-12);
    filter.hold_regressors(&[("w", -1e6)]).unwrap();
    assert_relative_eq!(filter.covariance()[(0, 0)], 0.07 * 4.0 + 0.89, max_relative = 1e-9);
    filter.hold_regressors(&[("w", 1.0)]).unwrap();
    assert_relative_eq!(filter.long_run().unwrap()[(0, 0)], 0.14 / 0.04, max_relative = 1e-9);
}

#[test]
fn a_model_with_regressors_goes_on_alike_from_a_table_a_row_or_a_saved_file() {
    let is_gap = |t, i| (t * 7 + i * 13) % 41 == 0 || (i == 0 && t < 350);
    for (model, all) in [("dcc:margins=aparch,mean=ar", indices()), ("dcc", with_regressors(holed(&indices(), is_gap)))]
    {
        let fitted = fit(model, &all.slice(0..1500).unwrap());
        let mut walked = fitted.initial_filter();
        let mut sum = 0.0;
        walked.walk(fitted.returns(), |_, filter, x| filter.log_density(x).map(|density| sum += density)).unwrap();
        assert_relative_eq!(fitted.log_likelihood().unwrap(), sum, max_relative = 1e-10);
        let mut stepped = Filter::from_json(&fitted.filter().to_json()).unwrap();
        assert_eq!((stepped.regressors(), &stepped), (vec!["wave", "crisis"], &fitted.filter()));
        let later = all.slice(1500..1600).unwrap();
        walked.extend(&later).unwrap();
        stepped.set_regressors(&["crisis", "wave"].map(|name| (name, later.regressor(name).unwrap()))).unwrap();
        (0..100).for_each(|t| stepped.update(&row(&later, t)).unwrap());
        assert_eq!((walked.covariance(), walked.mean()), (stepped.covariance(), stepped.mean()));
    }
}

#[test]
fn the_unit_of_a_regressor_changes_only_its_effect() {
    let plain = dataset("eu_stock_markets").select(&["DAX"]).unwrap();
    let scaled: Vec<f64> = crisis(plain.observations()).iter().map(|w| 1e9 * w).collect();
    let [a, b] = [crisis(scaled.len()), scaled].map(|w| {
        fit(
            "ccc:margins=egarch",
            &plain.clone().with_mean_regressor("w", &w).unwrap().with_variance_regressor("w", &w).unwrap(),
        )
    });
    assert_relative_eq!(a.log_likelihood().unwrap(), b.log_likelihood().unwrap(), epsilon = 1e-6);
    assert_relative_eq!(
        a.parameter("DAX.variance.w").unwrap(),
        1e9 * b.parameter("DAX.variance.w").unwrap(),
        max_relative = 1e-5
    );
}

#[test]
fn whatever_lacks_its_regressors_asks_for_them() {
    let mut filter = fit("dcc", &indices()).filter();
    let bare = dataset("eu_stock_markets").slice(0..5).unwrap();
    let errors = [
        filter.forecast(1).err(),
        filter.mean_forecast(1).err(),
        filter.simulate(1, 0).err(),
        filter.update(&[0.1, 0.2]).err(),
        filter.extend(&bare).err(),
        filter.hold_regressors(&[("crisis", 1.0)]).err(),
    ];
    errors.into_iter().for_each(|error| assert!(error.unwrap().to_string().contains("wave")));
}

#[test]
fn regressors_that_cannot_be_fitted_are_refused_by_name() {
    let refusal = |model: &str, returns: &Returns| model.parse::<Spec>().unwrap().fit(returns).unwrap_err().to_string();
    for model in ["bekk", "ogarch", "dcc:spillover", "dcc:margins=sv"] {
        assert!(refusal(model, &indices()).contains(&format!("{model} takes no variance regressors")));
    }
    assert!(refusal("dcc", &indices().slice(0..300).unwrap()).contains("crisis: this regressor is constant"));
    let calm: Vec<f64> = crisis(indices().observations()).iter().map(|w| 1.0 - w).collect();
    assert!(refusal("dcc", &indices().with_variance_regressor("calm", &calm).unwrap()).contains("duplicates crisis"));
    assert!(
        indices().with_mean_regressor("DAX", &calm).is_err() && indices().with_mean_regressor("w", &[1.0]).is_err()
    );
}

#[test]
fn the_covariance_of_a_sum_allows_for_every_lag() {
    let constant = [("*.omega", 1.0), ("*.alpha", 0.0), ("*.beta", 0.0), ("rho.s2.s1", 0.5)];
    let filter = given("ccc:mean=ar,mean-p=2", 2, 0.5, &[&constant[..], &[("s1.ar", 0.5), ("s1.ar2", 0.2)]].concat());
    // What the shocks of three dates add to the sum of the first series.
    let weights = [1.0 + 0.5 + 0.45, 1.5, 1.0];
    let (variance, cross): (f64, f64) = (weights.iter().map(|w| w * w).sum(), 0.5 * weights.iter().sum::<f64>());
    assert!(
        distance(&return_covariance(&filter, 3).unwrap(), &comove::faer::mat![[variance, cross], [cross, 3.0]]) < 1e-12
    );
}

#[cfg(feature = "cli")]
#[test]
fn regressors_travel_with_a_table_and_a_fit_to_another_process() {
    use comove::binding::{metadata, restore, snapshot, with_metadata};
    let returns = indices();
    let fitted = fit("dcc:margin-dist=t", &indices());
    let arrived = with_metadata([returns.column(0), returns.column(1)].concat(), &metadata(&returns)).unwrap();
    let restored = restore(&arrived, &snapshot(&fitted)).unwrap();
    assert_eq!(restored.residuals(), fitted.residuals());
    assert_eq!(restored.standard_errors().unwrap(), fitted.standard_errors().unwrap());
}
