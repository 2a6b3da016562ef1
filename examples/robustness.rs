//! Fits every family to windows of the bundled data and to hard cases, and compares each fit with a slow search.
//!
//! `cargo run --release --example robustness` runs all models. Name some to run only those. With `-v` it also lists
//! each fit that falls short, and with `--long` it takes only the longest windows.

use comove::{Filter, Fit, FitOptions, Result, Returns, Spec, data::Reader, faer::Mat, models::Ccc};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

/// `garch` stands for each series alone.
const MODELS: [&str; 13] = [
    "garch",
    "ccc",
    "dcc",
    "ewma:lambda=fit",
    "ma:window=50",
    "bekk:scalar",
    "bekk:diagonal",
    "bekk",
    "bekk:search=wide",
    "vech",
    "ogarch",
    "gogarch",
    "ldl",
];
const WINDOWS: [usize; 3] = [100, 250, 1000];
/// A fit this close to the slow search has matched it.
const MATCHED: f64 = 0.01;

struct Case {
    name: String,
    returns: Returns,
}

fn windows(name: &str, all: &Returns, cases: &mut Vec<Case>) -> Result<()> {
    for dates in WINDOWS {
        for start in (0..=all.observations() - dates).step_by(dates.max(250)) {
            cases.push(Case { name: format!("{name} {start}+{dates}"), returns: all.slice(start..start + dates)? });
        }
    }
    Ok(())
}

fn hard_case(kind: &str, dates: usize, seed: u64) -> Result<Returns> {
    let real = comove::datasets::exchange_rates().select(&["PLN", "GBP", "SEK"])?;
    let (real, mut rng) =
        (real.slice(1000 * seed as usize..1000 * seed as usize + dates)?, ChaCha8Rng::seed_from_u64(seed));
    let value = |t: usize, i: usize| match (kind, i, rng.sample::<f64, _>(StandardNormal)) {
        ("pegged", 1, noise) => {
            if t == 2 * dates / 3 {
                20.0
            } else {
                0.01 * noise
            }
        }
        ("twins", 1, noise) => real.column(0)[t] + 0.03 * noise,
        ("zeros", _, noise) if noise < 0.0 => 0.0,
        ("calm", _, noise) => noise,
        _ => real.column(i)[t],
    };
    Returns::from_matrix(Mat::from_fn(dates, 3, value).as_ref())
}

fn cases() -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for name in ["eu_stock_markets", "ecb_exchange_rates", "us_indices_and_oil", "dow_jones_30", "dem_gbp_returns"] {
        let all = Reader::new().read([format!("{}/datasets/{name}.csv", env!("CARGO_MANIFEST_DIR"))])?.returns;
        // Short windows cannot carry thirty series in the larger models, so groups of three or four stand in.
        for group in all.series().chunks(if all.dimension() == 4 { 4 } else { 3 }) {
            windows(&group.join(","), &all.select(group)?, &mut cases)?;
        }
    }
    for kind in ["pegged", "twins", "zeros", "calm"] {
        for (dates, seed) in WINDOWS.into_iter().flat_map(|dates| (0..3).map(move |seed| (dates, seed))) {
            cases.push(Case { name: format!("{kind} {seed}+{dates}"), returns: hard_case(kind, dates, seed)? });
        }
    }
    Ok(cases)
}

/// The best fit from the given one's parameters, with each pair named in `pairs` moved over a grid.
fn on_a_grid(fit: &Fit, pairs: &[(String, String)]) -> Result<Fit> {
    let (x, mut best) = (fit.residuals(), fit.clone());
    let moment = x.transpose() * x / x.nrows() as f64;
    for (slack, share) in [0.9, 0.5, 0.2, 0.06, 0.02, 5e-3, 1e-3, 1e-5]
        .into_iter()
        .flat_map(|s| [0.0, 0.01, 0.04, 0.15, 0.5, 1.0].map(|a| (s, a)))
    {
        let value = |name: &str, old: f64| match pairs.iter().find(|(a, b)| [a, b].iter().any(|n| *n == name)) {
            Some((a, _)) => (1.0 - slack) * if a == name { share } else { 1.0 - share },
            None if name.ends_with(".omega") && pairs[0].0.ends_with(".alpha") => slack * moment[(0, 0)],
            None => old,
        };
        let parameters = fit.parameters().into_iter().map(|p| (p.name.clone(), value(&p.name, p.value)));
        let start = Filter::from_parameters(fit.spec().clone(), fit.returns().series(), parameters, moment.as_ref())?;
        best = better(best, &start)?;
    }
    Ok(best)
}

fn better(best: Fit, start: &Filter) -> Result<Fit> {
    let other = best.spec().fit_with(best.returns(), &FitOptions::new().warm_start(start))?;
    Ok(if other.log_likelihood()? > best.log_likelihood()? { other } else { best })
}

/// How far the slow search gets beyond each margin of a fit.
fn margin_gaps(returns: &Returns) -> Result<Vec<(f64, bool)>> {
    let gap = |name: &String| {
        let fit = Ccc::new().fit(&returns.select(&[name])?)?;
        let best = on_a_grid(&fit, &[(format!("{name}.alpha"), format!("{name}.beta"))])?;
        Ok((best.log_likelihood()? - fit.log_likelihood()?, fit.converged()))
    };
    returns.series().iter().map(gap).collect()
}

/// For each fit of a case: how far the slow search gets beyond it, and whether it converged.
fn gaps(model: &str, returns: &Returns) -> Result<Vec<(f64, bool)>> {
    if model == "garch" {
        return margin_gaps(returns);
    }
    let spec: Spec = model.parse()?;
    let fit = spec.fit(returns)?;
    let sound = fit.filter().covariance().is_all_finite() && fit.parameters().iter().all(|p| p.value.is_finite());
    let sound = sound && Filter::from_json(&fit.filter().to_json()).is_ok_and(|loaded| loaded == fit.filter());
    assert!(sound && (!fit.converged() || fit.convergence().gradient <= 1e-3), "{fit}");
    let mut best = if model == "dcc" { on_a_grid(&fit, &[("a".into(), "b".into())])? } else { fit.clone() };
    if ["ccc", "dcc"].contains(&model) {
        // The steps are maximised one by one, so each is compared alone.
        let margins: f64 = margin_gaps(returns)?.iter().map(|(gap, _)| gap).sum();
        return Ok(vec![(margins + best.log_likelihood()? - fit.log_likelihood()?, fit.converged())]);
    }
    // The other families start again from their fits to parts of the window.
    let dates = returns.observations();
    for part in [0..dates * 2 / 3, dates / 3..dates, dates / 6..dates * 5 / 6] {
        if let Ok(other) = spec.fit(&returns.slice(part)?) {
            best = better(best, &other.filter())?;
        }
    }
    let best = best.log_likelihood()?.max(widest(model, returns)?);
    Ok(vec![(best - fit.log_likelihood()?, fit.converged())])
}

/// The best log-likelihood of the wide searches, for the models that have one.
fn widest(model: &str, returns: &Returns) -> Result<f64> {
    let wide = |model: &str, returns: &Returns| model.parse::<Spec>()?.fit(returns)?.log_likelihood();
    match model {
        "bekk:diagonal" => wide("bekk:diagonal,search=wide", returns),
        "vech" => wide("vech:search=wide", returns),
        // A full BEKK of mixes of the series is the same model, but its search sets out from elsewhere. A reflection
        // leaves the likelihood as it is.
        "bekk" | "bekk:search=wide" => (0..3).try_fold(f64::NEG_INFINITY, |best, seed| {
            let (n, mut rng) = (returns.dimension(), ChaCha8Rng::seed_from_u64(seed));
            let normal = Mat::from_fn(n, 1, |_, _| rng.sample::<f64, _>(StandardNormal));
            let mirror = Mat::<f64>::identity(n, n) - 2.0 / normal.squared_norm_l2() * (&normal * normal.transpose());
            let mixes =
                if seed == 0 { returns.clone() } else { Returns::from_matrix((returns.matrix() * mirror).as_ref())? };
            Ok(best.max(wide("bekk:search=wide", &mixes)?))
        }),
        _ => Ok(f64::NEG_INFINITY),
    }
}

fn main() -> Result<()> {
    let (flags, wanted): (Vec<String>, Vec<String>) = std::env::args().skip(1).partition(|word| word.starts_with('-'));
    let models = if wanted.is_empty() { MODELS.map(String::from).to_vec() } else { wanted };
    let has_flag = |flag: &str| flags.iter().any(|word| word == flag);
    let mut all = cases()?;
    all.retain(|case| !has_flag("--long") || case.returns.observations() == WINDOWS[2]);
    println!(
        "| Model | Fits | Converged | Matched | Matched at 1,000 dates | Largest gap | Refused |\n|---|---|---|---|---|---|---|"
    );
    for model in &models {
        let cases: Vec<&Case> = all.iter().filter(|case| model == "garch" || case.returns.dimension() > 1).collect();
        let outcomes: Vec<_> = cases.par_iter().map(|case| gaps(model, &case.returns)).collect();
        let (mut fits, mut refused) = (Vec::new(), 0);
        for (case, outcome) in cases.iter().zip(outcomes) {
            if has_flag("-v")
                && !outcome.as_ref().is_ok_and(|gaps| gaps.iter().all(|&(gap, done)| gap <= MATCHED && done))
            {
                eprintln!("{model}, {}: {outcome:.3?}", case.name);
            }
            match outcome {
                Ok(gaps) => fits.extend(gaps.into_iter().map(|(gap, done)| (gap, done, case.returns.observations()))),
                Err(_) => refused += 1,
            }
        }
        let share = |least: usize, holds: fn(f64, bool) -> bool| {
            let among = || fits.iter().filter(|fit| fit.2 >= least);
            format!("{:.1}%", 100.0 * among().filter(|fit| holds(fit.0, fit.1)).count() as f64 / among().count() as f64)
        };
        let shares =
            [share(0, |_, done| done), share(0, |gap, _| gap <= MATCHED), share(1000, |gap, _| gap <= MATCHED)];
        let largest = fits.iter().map(|fit| fit.0).fold(0.0, f64::max);
        println!("| `{model}` | {} | {} | {largest:.2} | {refused} |", fits.len(), shares.join(" | "));
    }
    Ok(())
}
