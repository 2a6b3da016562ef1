//! One model taken through the test period.

use std::time::Instant;

use super::{Score, coverage, options::Plan};
use crate::{
    Error, Filter, Result, Returns, Spec,
    numeric::{
        inference::statistics::{mean, unit_quantile, variance},
        linalg::{self, dot},
    },
};

/// The score, without the tests against other models. `fitted` is called after each fit.
pub(super) fn run(spec: &Spec, returns: &Returns, plan: &Plan, level: f64, fitted: &dyn Fn()) -> Result<Score> {
    let clock = Instant::now();
    // No fit starts warm: that can end at another optimum, and score a model that `fit` would never give.
    let first = spec.fit(&returns.slice(plan.sample(plan.test.start))?)?;
    fitted();
    let (mut filter, converged) = (first.filter(), first.converged());
    drop(first);
    let (mut record, mut settled, mut failed_refits) = (Record::new(returns.dimension()), converged, 0);
    for t in plan.test.clone() {
        if t > plan.test.start && (t - plan.test.start).is_multiple_of(plan.refit) {
            match spec.fit(&returns.slice(plan.sample(t))?) {
                // If no search has converged yet, the newer parameters are still the better ones.
                Ok(fit) if fit.converged() || !settled => (filter, settled) = (fit.filter(), fit.converged()),
                _ => failed_refits += 1,
            }
            fitted();
        }
        let x: Vec<f64> = returns.matrix().row(t).iter().copied().collect();
        record.add(&filter, &x, level).and_then(|()| filter.update(&x)).map_err(|error| {
            let when = returns.dates().map_or(format!("row {}", t + 1), |dates| dates[t].to_string());
            Error::Singular(format!("it broke down at {when}: {error}"))
        })?;
    }
    let fit = spec.fit(returns).ok();
    fitted();
    let unhedged = |i: usize| variance(&returns.column(i)[plan.test.clone()]);
    let moving = (0..returns.dimension()).filter(|&i| returns.dimension() > 1 && unhedged(i) > 0.0);
    let removed: Vec<f64> = moving.map(|i| 1.0 - variance(&record.hedged[i]) / unhedged(i)).collect();
    Ok(Score {
        spec: spec.clone(),
        log_score: mean(&record.log_scores),
        normal_log_score: record.normal_log_score / plan.test.len() as f64,
        has_student_tails: filter.degrees_of_freedom().is_some(),
        diebold_mariano: None,
        confidence_p_value: 1.0,
        in_confidence_set: true,
        frobenius_loss: record.frobenius / plan.test.len() as f64,
        min_variance_volatility: variance(&record.portfolio).sqrt(),
        turnover: record.traded / (plan.test.len() - 1) as f64,
        hedge_effectiveness: (!removed.is_empty()).then(|| mean(&removed)),
        coverage: coverage(&record.breaches, level)?,
        log_scores: record.log_scores,
        bic: fit.as_ref().and_then(|fit| fit.log_likelihood_if_cheap().and_then(|_| fit.bic().ok())),
        fit,
        refits: plan.fits() - 2,
        failed_refits,
        converged,
        time: clock.elapsed(),
    })
}

/// What the forecasts so far have led to.
#[derive(Default)]
struct Record {
    log_scores: Vec<f64>,
    /// The sums over the dates.
    normal_log_score: f64,
    frobenius: f64,
    /// The returns of the minimum-variance portfolio, its latest weights, and the sum of their changes.
    portfolio: Vec<f64>,
    weights: Vec<f64>,
    traded: f64,
    /// The returns of each series, hedged with all others.
    hedged: Vec<Vec<f64>>,
    breaches: Vec<bool>,
}

impl Record {
    fn new(n: usize) -> Self {
        Self { hedged: vec![Vec::new(); n], ..Self::default() }
    }

    fn add(&mut self, filter: &Filter, x: &[f64], level: f64) -> Result<()> {
        let (n, log_score, covariance) = (x.len(), filter.log_density(x)?, filter.covariance());
        let precision = linalg::inverse(covariance.as_ref()).filter(|p| p.is_all_finite() && log_score.is_finite());
        let precision = precision.ok_or_else(|| Error::Singular("the predicted covariance is singular.".into()))?;
        self.log_scores.push(log_score);

        let e: Vec<f64> = x.iter().zip(filter.mean()).map(|(x, mean)| x - mean).collect();
        self.normal_log_score +=
            filter.degrees_of_freedom().map_or(Ok(log_score), |_| filter.log_density_under(x, None))?;
        let miss = |(i, j): (usize, usize)| (e[i] * e[j] - covariance[(i, j)]).powi(2) * if i == j { 1.0 } else { 2.0 };
        self.frobenius += linalg::lower(n).map(miss).sum::<f64>();

        let total = precision.sum();
        let weights: Vec<f64> = (0..n).map(|i| precision.col(i).sum() / total).collect();
        self.portfolio.push(dot(&weights, x));
        self.traded += weights.iter().zip(&self.weights).map(|(now, before)| (now - before).abs()).sum::<f64>();
        self.weights = weights;

        // Row i of the inverse, scaled to 1 on the diagonal, is series i less its best hedge.
        for (i, hedged) in self.hedged.iter_mut().enumerate() {
            hedged.push(dot(precision.col_as_slice(i), x) / precision[(i, i)]);
        }

        let limit = unit_quantile(level, filter.degrees_of_freedom()) * covariance.sum().sqrt();
        self.breaches.push(e.iter().sum::<f64>() < -limit);
        Ok(())
    }
}
