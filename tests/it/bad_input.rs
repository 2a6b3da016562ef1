//! Bad data, bad options and damaged files get an error that names the cause. Nothing panics.

use comove::{Filter, Returns, Spec};
use proptest::{prelude::*, test_runner::RngSeed};
use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::{
    common::{dataset, fit},
    conformance::MODELS,
};

#[track_caller]
fn refused(model: &str, returns: &Returns, words: &[&str]) {
    let error = model.parse::<Spec>().and_then(|spec| spec.fit(returns)).unwrap_err().to_string();
    assert!(words.iter().all(|word| error.contains(word)), "{model}: {error}");
}

fn with_column(make: impl Fn(f64, f64) -> f64) -> Returns {
    let indices = dataset("eu_stock_markets");
    let dax = indices.column(0);
    let smi = indices.column(1);
    let extra: Vec<f64> = dax.iter().zip(smi).map(|(&a, &b)| make(a, b)).collect();
    Returns::from_columns(&[dax, smi, &extra]).unwrap().with_names(["DAX", "SMI", "NEW"]).unwrap()
}

#[test]
fn a_series_that_cannot_be_modelled_is_named() {
    for model in ["dcc", "bekk", "ldl", "ewma", "gogarch", "ccc:mean=var"] {
        refused(model, &with_column(|_, _| 0.3), &["NEW", "constant"]);
        refused(model, &with_column(|a, _| -2.0 * a), &["NEW", "duplicates DAX"]);
        refused(model, &with_column(|a, b| a - 0.5 * b), &["NEW", "collinear with DAX, SMI"]);
        refused(model, &with_column(|a, b| a * b * 1e60), &["NEW", "row 1"]);
        refused(model, &dataset("eu_stock_markets").slice(0..29).unwrap(), &["at least 30 dates"]);
    }
}

#[test]
fn a_model_that_the_data_cannot_carry_is_refused_with_a_smaller_one() {
    refused("bekk", &dataset("dow_jones_30").slice(0..300).unwrap(), &["2265 parameters", "Try bekk:diagonal"]);
    refused("vech:full", &dataset("dow_jones_30"), &["432915 parameters", "Try vech"]);
    refused("ma:window=30", &dataset("dow_jones_30"), &["longer than the number of series"]);
    refused("dcc", &dataset("dem_gbp_returns"), &["at least two series"]);
}

#[test]
fn a_bad_option_is_refused_with_the_way_out() {
    let returns = dataset("eu_stock_markets");
    refused("dc", &returns, &["Did you mean `dcc`?"]);
    refused("dcc:asymetric", &returns, &["Did you mean `asymmetric`?"]);
    refused("dcc:margins=gjrr", &returns, &["Did you mean `gjr`?"]);
    refused("bekk:scalar,diagonal", &returns, &["one form"]);
    refused("bekk:margins=gjr", &returns, &["not an option of bekk"]);
    refused("dcc:p=1,p=2", &returns, &["twice"]);
    refused("dcc:tse-tsui,corrected", &returns, &["Leave out"]);
    refused("ewma:lambda=nan", &returns, &["between 0 and 1"]);
    refused("ogarch:factors=5", &returns, &["at most 4 factors"]);
}

#[test]
fn a_bad_update_is_an_error_and_changes_nothing() {
    let mut filter = fit("dcc", &dataset("eu_stock_markets")).filter();
    let before = filter.clone();
    assert!(filter.update(&[0.0, f64::INFINITY, 0.0, 0.0]).unwrap_err().to_string().starts_with("SMI"));
    assert!(filter.update(&[0.0]).is_err() && filter.extend(&dataset("us_indices_and_oil")).is_err());
    assert!(
        filter.forecast(0).is_err() && filter.forecast(usize::MAX).is_err() && filter.simulate(usize::MAX, 0).is_err()
    );
    assert_eq!(filter, before);
}

#[test]
fn given_parameters_are_checked() {
    let start = comove::faer::mat![[1.0, 0.0], [0.0, 1.0]];
    let build = |parameters: &[(&str, f64)]| {
        let spec: Spec = "bekk:scalar,targeted".parse().unwrap();
        Filter::from_parameters(spec, ["A", "B"], parameters.iter().copied(), start.as_ref()).unwrap_err().to_string()
    };
    assert!(build(&[("a", 0.2)]).contains("also needs b"));
    assert!(build(&[("a", 0.2), ("bb", 0.9)]).contains("Did you mean `b`?"));
    assert!(build(&[("a", 0.5), ("b", 0.9)]).contains("positive semidefinite"));
}

/// Replaces, drops or repeats one value somewhere in a saved file.
fn damage(value: &mut Value, rng: &mut ChaCha8Rng) {
    let deeper = rng.random_bool(0.9);
    match value {
        Value::Object(map) if deeper && !map.is_empty() => {
            let key = if map.contains_key("state") && rng.random_bool(0.7) {
                "state".to_owned()
            } else {
                map.keys().nth(rng.random_range(0..map.len())).unwrap().clone()
            };
            damage(&mut map[&key], rng);
        }
        Value::Array(items) if !items.is_empty() => {
            let k = rng.random_range(0..items.len());
            match (deeper, rng.random()) {
                (true, _) => damage(&mut items[k], rng),
                (false, true) => drop(items.remove(k)),
                (false, false) => items.push(items[k].clone()),
            }
        }
        _ => {
            let others = json!([
                0,
                1,
                2,
                -1,
                0.5,
                1e308,
                -1e308,
                1e-320,
                u64::MAX,
                null,
                [],
                true,
                false,
                "",
                "full",
                "scalar",
                "dcc"
            ]);
            *value = others.as_array().unwrap().choose(rng).unwrap().clone();
        }
    }
}

#[test]
fn a_damaged_model_file_is_refused_or_works() {
    let returns = dataset("eu_stock_markets").select(&["DAX", "CAC", "FTSE"]).unwrap().slice(1200..1500).unwrap();
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for model in MODELS {
        let text = fit(model, &returns).filter().to_json();
        assert!(Filter::from_json(&text[..text.len() / 2]).is_err());
        assert!(
            Filter::from_json(&text.replace("\"format\":", "\"format\":9")).unwrap_err().to_string().contains("newer")
        );
        // The record is most of a file, and takes most of the time.
        let texts = [text.clone(), crate::common::without_record(&text)];
        for round in 0..1000 {
            let mut file: Value = serde_json::from_str(&texts[(round % 10).min(1)]).unwrap();
            damage(&mut file, &mut rng);
            let Ok(mut filter) = Filter::from_json(&file.to_string()) else { continue };
            let _ =
                (filter.long_run(), filter.persistence(), filter.details(), filter.simulate(3, 0), filter.forecast(3));
            if filter.update(&[1.0, -2.0, 0.5]).is_ok() {
                assert!(filter.covariance().is_all_finite(), "{file}");
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_refused_or_survives_printing(
        text in "(dcc|bekk|vech|ldl|ma|ewma|ogarch|\\PC{0,3}):((p|q|k|window|lambda|factors|margin-p|margins|estimator|target|scalar|full|states|\\PC{0,2})(=(0|2|-1|1e-400|.5|18446744073709551615|fit|ar|sv|arch|shrunk|adavol|\\PC{0,2}))?,){0,3}"
    ) {
        if let Ok(spec) = text.parse::<Spec>() {
            prop_assert_eq!(spec.to_string().parse::<Spec>().unwrap(), spec);
        }
    }
}

#[test]
fn weights_on_several_bounds_at_once_are_exactly_within_them() {
    let returns = dataset("eu_stock_markets").select(&["DAX", "SMI", "CAC"]).unwrap().slice(0..300).unwrap();
    let filter = fit("ccc:spillover", &returns).filter();
    assert_eq!(Filter::from_json(&filter.to_json()).unwrap(), filter);
}

#[test]
fn dates_that_may_have_been_seen_are_refused_after_undated_rows() {
    let returns = comove::datasets::exchange_rates();
    let mut filter = fit("ewma", &returns.slice(0..400).unwrap()).filter();
    filter.update(&[0.1; 6]).unwrap();
    let mut filter = Filter::from_json(&filter.to_json()).unwrap();
    assert!(filter.extend(&returns).unwrap_err().to_string().contains("no telling which are new"));
    assert_eq!(filter.extend(&returns.slice(401..410).unwrap()).unwrap(), 9);
    assert_eq!(filter.extend(&returns.slice(0..420).unwrap()).unwrap(), 10);
}

#[test]
fn a_series_that_stands_still_for_a_whole_window_is_refused() {
    let returns = Returns::from_rows(
        &(0..100).map(|t| [f64::from(t).sin(), f64::from(t < 60 && t % 2 == 0)]).collect::<Vec<_>>(),
    );
    refused("ma:window=20,mean=zero", &returns.unwrap(), &["series number 2 has not moved"]);
}

#[test]
fn a_return_that_outweighs_the_rest_of_its_series_gets_a_warning() {
    let warned = |returns: &Returns| fit("ewma", returns).warnings().iter().find(|w| w.contains("hinge")).cloned();
    let rates = comove::datasets::exchange_rates().slice(0..300).unwrap();
    assert_eq!(warned(&rates), None);
    let mut pegged: Vec<f64> = rates.column(1).iter().map(|x| 0.01 * x).collect();
    pegged[200] = 20.0;
    let returns = Returns::from_columns(&[rates.column(0), &pegged]).unwrap();
    assert!(warned(&returns).unwrap().starts_with("s2 has 100% of its variance at return 201."));
}
