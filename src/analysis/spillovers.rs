//! Whether the past of one series moves the mean or the variance of another.

use std::collections::BTreeMap;

use super::{hypothesis::wald_statistic, score_test::ScoreTest};
use crate::{
    Error, Fit, Result,
    family::{Mean, Name, Offer, State},
    numeric::{
        gaps,
        inference::{parameter::lagged, statistics::chi_squared_tail},
        linalg, threads,
    },
};

/// A test that the past of one series does not move the variance of another, or else its mean.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Spillover {
    /// The series whose past is tested.
    pub from: String,
    /// The series whose variance or mean it may move.
    pub to: String,
    /// The statistic, which is chi-squared if there is no spillover.
    pub statistic: f64,
    /// The number of parameters that are tested together.
    pub degrees_of_freedom: usize,
    /// A small value is evidence of a spillover.
    pub p_value: f64,
}

/// With more parameters than this, a test allows only for those of its two series. That makes it a little cautious.
const MOST_NUISANCE: usize = 60;

fn ordered_pairs(n: usize) -> Vec<(usize, usize)> {
    (0..n).flat_map(|from| (0..n).map(move |to| (from, to))).filter(|(from, to)| from != to).collect()
}

impl Spillover {
    fn new(series: &[String], (from, to): (usize, usize), statistic: f64, degrees_of_freedom: usize) -> Self {
        let p_value = chi_squared_tail(statistic, degrees_of_freedom);
        Self { from: series[from].clone(), to: series[to].clone(), statistic, degrees_of_freedom, p_value }
    }
}

/// The positions of the parameters that a test of the `links` between two series allows for.
fn nuisance(state: &State, series: &[String], pair: [&str; 2], links: &[usize]) -> Vec<usize> {
    let mut is_near = Vec::new();
    // The rows and columns of a full VECH are products, such as `DAX*SMI`.
    let mentions = |label: &str| pair.iter().any(|name| label == *name || label.split('*').any(|part| part == *name));
    state.clone().slots(series, &mut |name, _| {
        is_near.push(match name {
            Name::Plain(_) => true,
            Name::Of(own, _) => mentions(own),
            Name::Cell(_, row, column) => mentions(row) || mentions(column),
        });
    });
    (0..is_near.len()).filter(|j| !links.contains(j) && (is_near[*j] || is_near.len() <= MOST_NUISANCE)).collect()
}

impl Fit {
    /// A test of volatility spillover for each ordered pair of series: in a full BEKK or VECH, or in CCC or DCC with
    /// `spillover`.
    ///
    /// It tests all lags of shocks, falls and variances together. It is a score test that is robust to heavy tails, at
    /// a new fit without that pair's links, since a Wald test rejects true models far too often. A pair whose
    /// parameters are not identified is left out.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// for test in comove::models::Bekk::new().fit(&returns)?.spillovers()? {
    ///     println!("{} to {}: p = {:.3}", test.from, test.to, test.p_value);
    /// }
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn spillovers(&self) -> Result<Vec<Spillover>> {
        let series = self.returns().series();
        let family = self.spec().family();
        if !family.offers(Offer::SpilloverTests) {
            let problem = format!("{} has no spillovers to test. Use bekk, vech:full or dcc:spillover.", self.spec());
            return Err(Error::Spec(problem));
        }
        let mut unit = self.residuals().to_owned();
        for column in linalg::columns_mut(&mut unit) {
            let scale = gaps::mean_square(column).sqrt();
            column.iter_mut().for_each(|x| *x /= scale);
        }
        let start = self.initial_filter();
        // Margins are fitted under the normal, whatever joins them.
        let degrees = start.degrees_of_freedom().filter(|_| !family.joins_margins());
        let test = ScoreTest { x: &unit, series, degrees };
        let pairs = ordered_pairs(series.len());
        let of_pair = |k: usize| {
            let (from, to) = pairs[k];
            let links = start.state().spillover_parameters(from, to);
            let restricted = start.state().without_spillover(&unit, degrees, &links)?;
            let others = nuisance(&restricted, series, [&series[from], &series[to]], &links);
            Some(Spillover::new(series, pairs[k], test.statistic(&restricted, &links, &others)?, links.len()))
        };
        Ok(threads::map(pairs.len(), 10_000 * unit.nrows(), of_pair).into_iter().flatten().collect())
    }

    /// For `mean=var`, a test of Granger causality in the mean for each ordered pair of series.
    ///
    /// It is a Wald test that all lags of one series have no weight in the mean of another. Its covariance is robust to
    /// changing volatility.
    ///
    /// ```
    /// use comove::models::{Ccc, Mean};
    ///
    /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
    /// let tests = Ccc::new().mean(Mean::Var).mean_p(2).fit(&returns)?.granger_causality()?;
    /// assert_eq!((tests[0].from.as_str(), tests[0].degrees_of_freedom), ("PLN", 2));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn granger_causality(&self) -> Result<Vec<Spillover>> {
        let options = self.spec().options();
        if options.mean != Mean::Var {
            let problem = format!("in {} no series' mean follows another series. Add mean=var.", self.spec());
            return Err(Error::Spec(problem));
        }
        let series = self.returns().series();
        let errors = self.errors()?;
        let parameters = self.parameters();
        let positions: BTreeMap<&str, usize> = parameters.iter().map(|p| p.name.as_str()).zip(0..).collect();
        let test = |(from, to): (usize, usize)| {
            let name = |lag: usize| Name::Cell(&lagged("var", lag), &series[to], &series[from]).text();
            let links: Vec<usize> = (0..options.lags()).map(|lag| positions[name(lag).as_str()]).collect();
            let statistic =
                wald_statistic(links.iter().map(|&j| parameters[j].value).collect(), &errors.covariance(&links)?)?;
            Some(Spillover::new(series, (from, to), statistic, links.len()))
        };
        Ok(ordered_pairs(series.len()).into_iter().filter_map(test).collect())
    }
}
