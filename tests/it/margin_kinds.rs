//! Recursive estimators and stochastic volatility as the margins of multivariate models.

use approx::assert_relative_eq;
use comove::{
    Error, Filter, Fit, Returns, Spec,
    models::Ccc,
    volatility::{
        Garch,
        recursive::{Criterion, Method, Recursive},
        stochastic::StochasticVolatility,
    },
};

use crate::common::dataset;

fn indices() -> Returns {
    dataset("eu_stock_markets").select(&["DAX", "FTSE"]).unwrap()
}

fn fit(spec: &str, returns: &Returns) -> Fit {
    spec.parse::<Spec>().and_then(|spec| spec.fit(returns)).unwrap_or_else(|e| panic!("{spec}: {e}"))
}

fn specs() -> Vec<String> {
    let families = ["ccc:", "dcc:", "dcc:integrated,", "ogarch:", "gogarch:", "ldl:"];
    let kinds =
        families.iter().flat_map(|family| ["estimator=sw-rpem", "margins=sv"].map(|kind| format!("{family}{kind}")));
    let methods = Method::ALL[1..].iter().map(|method| format!("ccc:estimator={method}"));
    let others = ["ccc:margins=gjr,margin-q=2,estimator=sw-rplr", "ccc:margins=igarch,estimator=sw-rpem"];
    kinds.chain(methods).chain(others.map(String::from)).collect()
}

#[test]
fn a_recursive_margin_is_a_tracker_that_keeps_learning() {
    let fit = fit("dcc:integrated,estimator=sw-rpem,mean=zero", &indices());
    let returns = indices();
    let mut filter = fit.filter();
    let x = returns.column(0);
    let mut tracker = Recursive::new().start_from(x.iter().map(|x| x * x).sum::<f64>() / x.len() as f64).unwrap();
    for (&x, covariance) in x.iter().zip(fit.covariances().unwrap()) {
        assert_relative_eq!(covariance[(0, 0)], tracker.variance().unwrap(), max_relative = 1e-9);
        tracker.update(x).unwrap();
    }
    let alpha = |filter: &Filter| filter.parameters().iter().find(|p| p.name == "DAX.alpha").unwrap().value;
    let before = alpha(&filter);
    filter.update(&[4.0, 1.0]).unwrap();
    tracker.update(4.0).unwrap();
    assert_ne!(alpha(&filter), before);
    assert_relative_eq!(alpha(&filter), tracker.process().unwrap().alpha()[0], max_relative = 1e-9);
}

#[test]
fn a_stochastic_margin_has_the_estimate_and_errors_of_its_series() {
    let joint = fit("ccc:margins=sv", &indices());
    let alone = StochasticVolatility::new().fit(indices().column(0)).unwrap();
    assert_relative_eq!(joint.filter().covariance()[(0, 0)], alone.forecast(1).unwrap()[0], max_relative = 1e-5);
    let parameters = joint.standard_errors().unwrap();
    for own in alone.standard_errors().unwrap() {
        let shared = parameters.iter().find(|p| p.name == format!("DAX.{}", own.name)).unwrap();
        assert_relative_eq!(shared.std_error.unwrap(), own.std_error.unwrap(), max_relative = 1e-3);
    }
}

#[test]
fn every_margin_is_named_saved_and_free_of_units() {
    let returns = indices().slice(0..700).unwrap();
    let small = Returns::from_matrix((returns.matrix() * comove::faer::Scale(1e-4)).as_ref()).unwrap();
    for spec in specs() {
        let (fit, scaled) = (fit(&spec, &returns), fit(&spec, &small));
        assert_eq!(fit.spec().to_string(), spec);
        assert!(fit.converged() && fit.standard_errors().is_ok(), "{spec}");
        let mut live = fit.filter();
        let mut saved = Filter::from_json(&fit.filter().to_json()).unwrap();
        let ours = live.forecast(5).unwrap()[4][(0, 1)];
        let theirs = 1e8 * scaled.filter().forecast(5).unwrap()[4][(0, 1)];
        assert!((ours / theirs - 1.0).abs() < 1e-4, "{spec}: {ours} and {theirs}");
        [&mut live, &mut saved].into_iter().for_each(|filter| filter.update(&[2.0, -1.0]).unwrap());
        assert_eq!(live.to_json(), saved.to_json(), "{spec}");
    }
}

#[test]
fn given_parameters_start_a_margin() {
    let start = comove::faer::mat![[2.0, 0.5], [0.5, 1.0]];
    for spec in specs().iter().filter(|spec| spec.starts_with("ccc")) {
        let fit = fit(spec, &indices());
        let build = |omega_sign: f64| {
            let signed = |p: comove::Parameter| {
                (p.name.clone(), if p.name == "DAX.omega" { omega_sign * p.value } else { p.value })
            };
            Filter::from_parameters(
                fit.spec().clone(),
                ["DAX", "FTSE"],
                fit.parameters().into_iter().map(signed),
                start.as_ref(),
            )
        };
        let filter = build(1.0).unwrap();
        assert_relative_eq!(filter.covariance()[(0, 0)], 2.0, max_relative = 1e-12);
        for (given, kept) in fit.parameters().iter().zip(filter.parameters()) {
            assert_relative_eq!(given.value, kept.value, max_relative = 1e-12);
        }
        assert_eq!(build(-1.0).is_err(), spec.contains("estimator"), "{spec}");
    }
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    for spec in ["margins=sv,estimator=sa", "margins=sv,margin-p=2", "margins=gjr,estimator=adavol", "estimator=rpm"] {
        let outcome = format!("ccc:{spec}").parse::<Spec>().and_then(|spec| spec.fit(&indices()));
        assert!(matches!(outcome, Err(Error::Spec(_))), "{spec}");
    }
    let selecting = Recursive::new().model(Garch::new().p(2)).select_order(Criterion::Schwarz, 500);
    assert!(matches!(Ccc::new().margins(selecting).fit(&indices()), Err(Error::Spec(_))));
}
