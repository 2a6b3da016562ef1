//! The slow searches.

use comove::{Filter, Fit, FitOptions, Result, Returns, Spec, models::Ccc};

use crate::{cases::Case, criterion::criterion};

/// A start for the model of `fit`, from the parameters of `source` with some changed.
fn restart(fit: &Fit, source: &Fit, value: impl Fn(&str, f64) -> f64) -> Result<Filter> {
    let x = fit.residuals();
    let moment = x.transpose() * x / x.nrows() as f64;
    let parameters = source.parameters().into_iter().map(|p| (p.name.clone(), value(&p.name, p.value)));
    Filter::from_parameters(fit.spec().clone(), fit.returns().series(), parameters, moment.as_ref())
}

/// What the weights of news and memory leave to 1, and the news' share of their sum.
fn grid() -> impl Iterator<Item = (f64, f64)> {
    let slacks = [0.9, 0.5, 0.2, 0.06, 0.02, 5e-3, 1e-3, 1e-5].into_iter();
    slacks.flat_map(|slack| [0.0, 0.01, 0.04, 0.15, 0.5, 1.0].map(|share| (slack, share)))
}

fn variance(fit: &Fit, series: usize) -> f64 {
    fit.residuals().col(series).squared_norm_l2() / fit.returns().observations() as f64
}

/// The best fit from the given one's parameters, with the weights of news and memory moved over the grid.
fn on_a_grid(fit: &Fit, [news, memory]: [&str; 2]) -> Result<Fit> {
    grid().try_fold(fit.clone(), |best, (slack, share)| {
        let value = |name: &str, old: f64| match name {
            _ if name == news => (1.0 - slack) * share,
            _ if name == memory => (1.0 - slack) * (1.0 - share),
            _ if name.ends_with(".omega") && news.ends_with(".alpha") => slack * variance(fit, 0),
            _ => old,
        };
        better(best, &restart(fit, fit, value)?)
    })
}

/// The same for each regression of an LDL model in turn, with slow, medium and fast coefficients by turns.
fn equations_on_a_grid(mut best: Fit) -> Result<Fit> {
    let series = best.returns().series().to_vec();
    for (k, own) in series.iter().enumerate().skip(1) {
        let steps = [1e-5, 1e-3, 1e-2, 0.1, 1e-4].into_iter().cycle();
        for ((slack, share), step) in grid().zip(steps) {
            let value = |name: &str, old: f64| match name.strip_prefix(own.as_str()) {
                Some(".alpha") => (1.0 - slack) * share,
                Some(".beta") => (1.0 - slack) * (1.0 - share),
                Some(".omega") => slack * variance(&best, k),
                _ => match series.iter().position(|other| name == format!("M.{own}.{other}")) {
                    Some(j) => step * variance(&best, k) / variance(&best, j),
                    None => old,
                },
            };
            let start = restart(&best, &best, value)?;
            best = better(best, &start)?;
        }
    }
    Ok(best)
}

fn better(best: Fit, start: &Filter) -> Result<Fit> {
    let other = best.spec().fit_with(best.returns(), &FitOptions::new().warm_start(start))?;
    Ok(if criterion(&other)? > criterion(&best)? { other } else { best })
}

/// How far the slow search gets beyond each margin of a fit.
fn margin_gaps(returns: &Returns) -> Result<Vec<(f64, bool)>> {
    let gap = |name: &String| {
        let fit = Ccc::new().fit(&returns.select(&[name])?)?;
        let best = on_a_grid(&fit, [&format!("{name}.alpha"), &format!("{name}.beta")])?;
        Ok((best.log_likelihood()? - fit.log_likelihood()?, fit.converged()))
    };
    returns.series().iter().map(gap).collect()
}

/// For each fit of a case: how far the slow search gets beyond it, and whether it converged.
pub fn gaps(model: &str, case: &Case) -> Result<Vec<(f64, bool)>> {
    let returns = &case.returns;
    if model == "garch" {
        return margin_gaps(returns);
    }
    let spec: Spec = model.parse()?;
    let known = (model == "bekk:search=wide").then(|| case.wide_bekk()).flatten();
    let fit = known.map_or_else(|| spec.fit(returns), |(fit, _)| Ok(fit.clone()))?;
    let sound = fit.filter().covariance().is_all_finite() && fit.parameters().iter().all(|p| p.value.is_finite());
    let sound = sound && Filter::from_json(&fit.filter().to_json()).is_ok_and(|loaded| loaded == fit.filter());
    assert!(sound && (!fit.converged() || fit.convergence().gradient <= 1e-3), "{fit}");
    let mut best = if model == "dcc" { on_a_grid(&fit, ["a", "b"])? } else { fit.clone() };
    if ["ccc", "dcc"].contains(&model) {
        // The steps are maximised one by one, so each is compared alone.
        let margins: f64 = margin_gaps(returns)?.iter().map(|(gap, _)| gap).sum();
        return Ok(vec![(margins + best.log_likelihood()? - fit.log_likelihood()?, fit.converged())]);
    }
    if model == "ldl" {
        best = equations_on_a_grid(best)?;
    }
    // The other families start again from their usual fits to parts of the window.
    let dates = returns.observations();
    let usual = model.replace(":search=wide", "").parse::<Spec>()?;
    for part in [0..dates * 2 / 3, dates / 3..dates, dates / 6..dates * 5 / 6] {
        if let Ok(other) = usual.fit(&returns.slice(part)?) {
            let start = if usual == spec { other.filter() } else { restart(&fit, &other, |_, value| value)? };
            best = better(best, &start)?;
        }
    }
    let best = criterion(&best)?.max(widest(model, case)?);
    Ok(vec![(best - criterion(&fit)?, fit.converged())])
}

/// The best log-likelihood of the wide searches, for the models that have one.
fn widest(model: &str, case: &Case) -> Result<f64> {
    let wide = |model: &str| model.parse::<Spec>()?.fit(&case.returns)?.log_likelihood();
    match model {
        "bekk:diagonal" => wide("bekk:diagonal,search=wide"),
        "vech" => wide("vech:search=wide"),
        "bekk" | "bekk:search=wide" => match case.wide_bekk() {
            Some((fit, on_mixes)) => Ok(fit.log_likelihood()?.max(*on_mixes)),
            None => wide("bekk:search=wide"),
        },
        _ => Ok(f64::NEG_INFINITY),
    }
}
