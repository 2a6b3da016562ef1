//! Constant and dynamic conditional correlation.
//!
//! ```text
//! H(t) = D(t) R(t) D(t),    z(t) = D(t)^-1 x(t),    R(t) = Q(t) scaled to a unit diagonal
//! ```
//!
//! `D` holds the margins' standard deviations. `Q` is the target `Z'Z / T` for CCC (Bollerslev, 1990), and follows
//! the recursion of [`scalar`](super::scalar) about it for DCC (Engle, 2002). The margins are fitted first, each alone.
//! Where they are not normal, or the copula is not, `R` is the correlation of the [`copula`].

pub(crate) mod copula;
mod dynamics;
mod first_step;
mod spillover;
mod variances;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::{
    Result,
    family::{Detail, Dynamics, Flow, Name, State, Visit, backfill::Backfill, require, singular_covariance},
    numeric::{linalg, student::Student},
    volatility::Margin,
};
use copula::{Link, columns_to_copula, tail_dependence};
pub(crate) use dynamics::Correlation;
pub(crate) use first_step::{VarianceFit, VarianceModel};
pub(crate) use variances::Variances;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CorrelationState {
    pub variances: Variances,
    pub correlation: Correlation,
    /// The degrees of freedom of a t copula.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub copula: Option<f64>,
}

fn covariance(correlation: &Mat<f64>, variances: &[f64]) -> Mat<f64> {
    linalg::scaled(correlation.as_ref(), &variances.iter().map(|h| h.sqrt()).collect::<Vec<_>>())
}

impl CorrelationState {
    fn links(&self, n: usize) -> impl Iterator<Item = Link> {
        let copula = self.copula.map(Student::new);
        (0..n).map(move |i| Link::new(self.variances.law(i), copula))
    }

    /// What drives the correlation.
    fn standardized(&self, x: &[f64]) -> Vec<f64> {
        let mut z: Vec<f64> = x.iter().zip(self.variances.next()).map(|(x, h)| x / h.sqrt()).collect();
        if self.needs_links() {
            z.iter_mut().zip(self.links(x.len())).for_each(|(z, link)| *z = link.to_copula(*z));
        }
        z
    }

    fn needs_links(&self) -> bool {
        !self.correlation.is_constant() && !self.is_elliptical()
    }
}

impl Dynamics for CorrelationState {
    fn covariance(&self) -> Mat<f64> {
        covariance(&self.correlation.next(), &self.variances.next())
    }

    fn variances(&self) -> Vec<f64> {
        self.variances.next().into_iter().map(|h| h.sqrt().powi(2)).collect()
    }

    fn multiply(&self, weights: &[f64]) -> Vec<f64> {
        let variances = self.variances.next();
        let scaled = |x: &[f64]| Vec::from_iter(x.iter().zip(&variances).map(|(x, h)| x * h.sqrt()));
        scaled(&self.correlation.times(&scaled(weights)))
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        self.correlation.update(&self.standardized(x));
        self.variances.update(x);
        Ok(())
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        if !self.correlation.is_constant() {
            self.correlation.update_with_gaps(&self.standardized(x)).ok_or_else(singular_covariance)?;
        }
        self.variances.update(x);
        Ok(())
    }

    fn admit(&mut self, margin: &Margin) -> Option<()> {
        let margins = self.variances.separate()?;
        let margin = margin.model().unfitted(1.0).ok()?;
        self.correlation.admit().map(|()| margins.push(margin))
    }

    fn restart(&mut self, series: usize, variance: f64) {
        self.variances.separate().into_iter().for_each(|margins| margins[series].restart(variance));
    }

    fn backfill(&mut self, series: usize, history: Backfill) {
        let Some(margin) = self.variances.separate().map(|margins| &mut margins[series]) else { return };
        match history.margin {
            Some(fitted) => *margin = fitted,
            None => margin.restart(history.variance),
        }
        history.residuals.iter().for_each(|&x| margin.update(x));
        self.correlation.backfill(series, &history.mix);
    }

    fn of_series(&self, picks: &[usize]) -> Option<State> {
        let Variances::Separate(margins) = &self.variances else { return None };
        let variances = Variances::Separate(linalg::pick(margins, picks));
        Some(State::new(Self { variances, correlation: self.correlation.select(picks), copula: self.copula }))
    }

    fn run(&mut self, x: &Mat<f64>) -> Result<()> {
        let mut z = self.variances.standardize(x).0;
        if self.needs_links() {
            columns_to_copula(&mut z, self.links(x.ncols()).collect());
        }
        self.correlation.run(&z);
        Ok(())
    }

    fn expect_regressors(&mut self, rows: &[Vec<f64>]) {
        self.variances.expect_regressors(rows);
    }

    fn is_elliptical(&self) -> bool {
        self.copula.is_none() && self.variances.are_normal()
    }

    fn copula_degrees(&self) -> Option<f64> {
        self.copula
    }

    fn to_margins(&self, x: &mut [f64]) {
        if !self.is_elliptical() {
            for ((link, h), x) in self.links(x.len()).zip(self.variances.next()).zip(x) {
                *x = h.sqrt() * link.to_margins(*x / h.sqrt());
            }
        }
    }

    fn to_copula(&self, x: &mut [f64]) -> f64 {
        if self.is_elliptical() {
            return 0.0;
        }
        let to_copula = |((link, h), x): ((Link, f64), &mut f64)| {
            let z = *x / h.sqrt();
            let u = link.to_copula(z);
            *x = h.sqrt() * u;
            link.log_slope(z, u)
        };
        self.links(x.len()).zip(self.variances.next()).zip(x).map(to_copula).sum()
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let variances = self.variances.forecast(horizon);
        let mut step = 0;
        self.correlation.forecast(horizon, &mut |correlation| {
            visit(covariance(&correlation, &variances.iter().map(|path| path[step]).collect::<Vec<_>>()));
            step += 1;
        });
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        Some(covariance(&self.correlation.long_run()?, &self.variances.long_run()?))
    }

    fn persistence(&self) -> Option<f64> {
        Some(self.variances.persistence().into_iter().fold(self.correlation.persistence(), f64::max))
    }

    fn slots(&mut self, series: &[String], visit: Visit) {
        self.variances.slots(series, visit);
        self.correlation.slots(series, visit);
        self.copula.iter_mut().for_each(|degrees| visit(Name::Plain("nu"), degrees));
    }

    fn settle(&mut self) {
        self.correlation.settle();
    }

    fn legend(&self, symbol: &str) -> &'static str {
        match symbol {
            "alpha" => " - from the column's last squared return to the row's variance",
            "beta" => " - from the column's last variance to the row's variance",
            _ => "",
        }
    }

    fn flow(&self, symbol: &str) -> Option<Flow> {
        matches!(symbol, "alpha" | "beta").then_some(Flow::ColumnToRow)
    }

    fn spillover_parameters(&self, from: usize, to: usize) -> Vec<usize> {
        if let Variances::Spillover(state) = &self.variances { state.links(from, to) } else { Vec::new() }
    }

    /// The variances are fitted as if the series were uncorrelated, so that is the model whose scores are tested.
    fn without_spillover(&self, x: &Mat<f64>, _: Option<f64>, links: &[usize]) -> Option<State> {
        let Variances::Spillover(state) = &self.variances else { return None };
        let variances = Variances::Spillover(state.without(x, links)?);
        let correlation = Correlation::constant(&Mat::identity(x.ncols(), x.ncols()));
        Some(State::new(Self { variances, correlation, copula: None }))
    }

    fn details(&self, series: &[String]) -> Vec<Detail> {
        let mut values = self.variances.persistence();
        let dynamic = !self.correlation.is_constant();
        let mut rows = if values.len() == series.len() { series.to_vec() } else { vec!["variances".to_owned()] };
        if dynamic {
            rows.push("correlation".into());
            values.push(self.correlation.persistence());
        }
        let target = self.correlation.long_run().filter(|_| dynamic);
        let target = target.map(|target| Detail::square("long-run correlation", series, target));
        let tails = (!self.is_elliptical() && series.len() > 1).then(|| {
            Detail::square("next tail dependence", series, tail_dependence(&self.correlation.next(), self.copula))
        });
        [Detail::column("persistence", rows, "value", &values)].into_iter().chain(target).chain(tails).collect()
    }

    fn check(&self, n: usize) -> Result<(), String> {
        self.variances.check(n)?;
        require(self.copula.is_none_or(|nu| nu > 2.0), "the copula's `nu` must exceed 2")?;
        self.correlation.check(n)
    }
}
