//! Near-collinear portfolios: those that hardly move, such as an index less its members, or a butterfly of bonds.
//!
//! Shrinkage blurs them. Each is the residual of one series regressed on the others. They are looked for in the returns
//! themselves, where their weights are steady, and believed only as far as they stay quiet after they were found.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    breaks::Jumps,
    products::Correctable,
    tuning::{COLLINEAR_EVIDENCE, Decays, SQUARE_CAP, capped, collinear_share},
};
use crate::{
    family::backfill::Mix,
    numeric::{
        gaps::Unseen,
        linalg::{self, add_scaled, dot},
        simd::symmetric::Symmetric,
    },
};

/// The dates beyond the number of series that the first search needs. Searches fall on multiples of this many rows.
const SPARE_DATES: u64 = 10;
/// The fewest rows between searches.
const PERIOD: u64 = 20;
/// No portfolio is taken to have less than this share of the variance that it would have without correlation.
const TIGHTEST: f64 = 1e-8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Collinearity {
    /// Sums of decayed products of returns, with calm and stormy dates weighted alike, and the sum of the weights.
    products: Symmetric,
    mass: f64,
    #[serde(rename = "ties")]
    portfolios: Vec<Portfolio>,
    /// The row from which the next search is due.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    due: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Portfolio {
    /// The series that is regressed on the others. A portfolio of format 2 is an eigenvector, and has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    dependent: Option<usize>,
    #[serde(with = "crate::storage::arrays")]
    weights: Vec<f64>,
    /// Its mean square since it was found, in units of the dates' scale.
    variance: f64,
    /// How much of the full weight of that mean has been gathered.
    evidence: f64,
    #[serde(default, skip_serializing_if = "Jumps::is_empty")]
    jumps: Jumps,
}

/// The returns of one date, with their gaps filled.
pub(super) struct Date<'a> {
    pub x: &'a [f64],
    pub unseen: &'a Unseen,
    /// The variances in units of their anchors, on average, and the fast idiosyncratic scale beside that.
    pub level: f64,
    pub scale: f64,
    /// Below 1 on a wild date. Cutting single returns off would spoil an exact relation.
    pub weight: f64,
    /// Whether the variance of some series broke on it.
    pub has_break: bool,
}

impl Collinearity {
    pub fn new(n: usize) -> Self {
        Self { products: Symmetric::from_fn(n, |_, _| 0.0), mass: 0.0, portfolios: Vec::new(), due: None }
    }

    /// The dates in the products, less the `known` series.
    fn spare_dates(&self, known: usize, decays: &Decays) -> f64 {
        let oldest_weight = (1.0 - self.mass * (1.0 - decays.slow)).max(f64::MIN_POSITIVE);
        (oldest_weight.ln() / decays.slow.ln()).round() - known as f64
    }

    /// Whether there have been dates enough to find an exact relation among the `known` series, and to confirm it.
    pub fn has_enough_dates(&self, known: usize, decays: &Decays) -> bool {
        self.spare_dates(known, decays) >= (SPARE_DATES + PERIOD) as f64
            || self.portfolios.iter().any(Portfolio::is_tried)
    }

    pub fn update(&mut self, date: &Date, row: u64, known: usize, decays: &Decays) {
        self.portfolios.iter_mut().for_each(|portfolio| portfolio.update(date, decays));
        let weight = date.weight / date.level;
        let root = weight.sqrt();
        self.products.absorb(decays.slow, &date.x.iter().map(|x| x * root).collect::<Vec<_>>());
        date.unseen.elements().for_each(|(i, j, covariance)| self.products.add(i, j, weight * covariance));
        self.mass = decays.slow * self.mass + 1.0;
        if !row.is_multiple_of(SPARE_DATES) || self.due.is_some_and(|due| row < due) {
            return;
        }
        let spare = self.spare_dates(known, decays);
        if spare >= SPARE_DATES as f64 {
            // A search costs the cube of the series, so it comes once in a number of rows that grows with them.
            let period = (known as u64 / 3).min(spare as u64).max(PERIOD);
            self.due = Some(row.saturating_add(period));
            self.search(known, self.in_sample_share(known, spare, decays.slow));
        }
    }

    /// The share of its true variance that the residual of a regression on `known` series keeps in the sample.
    ///
    /// It is `1 - n / T` for equal weights. This solves Silverstein's equation for exponential ones.
    fn in_sample_share(&self, known: usize, spare: f64, decay: f64) -> f64 {
        let n = known as f64;
        n * (1.0 - decay.powf(spare)) / (self.mass * (decay.powf(-n) - 1.0))
    }

    /// The inverse of the correlation in the products, and the inverse standard deviations.
    fn precision(&self) -> Option<(Mat<f64>, Vec<f64>)> {
        let n = self.products.dimension();
        let variances = (0..n).map(|i| self.products.get(i, i) / self.mass);
        let norms: Vec<f64> = variances.map(|v| if v > 0.0 { v.sqrt().recip() } else { 0.0 }).collect();
        let mut factor = Mat::identity(n, n);
        for i in 0..n {
            let row = self.products.row(i);
            let norm = norms[i] / self.mass;
            (0..i).for_each(|j| factor[(i, j)] = row[j] * norm * norms[j]);
            factor[(i, i)] += TIGHTEST;
        }
        linalg::cholesky_in_place(&mut factor)?;
        Some((linalg::invert_cholesky(factor), norms))
    }

    /// Takes out, one after another, each series that the remaining ones nearly explain.
    ///
    /// Those of the last search go first and in their order, so that each regression keeps its meaning and its record.
    fn search(&mut self, known: usize, in_sample_share: f64) -> Option<()> {
        /// A portfolio stays until it has this many times the variance at which it would be taken.
        const HYSTERESIS: f64 = 1.3;
        let (mut precision, norms) = self.precision()?;
        // Overfitting lowers a residual variance in the sample by about as much as it raises it afterwards.
        let least_precision = (collinear_share(known) * in_sample_share.powi(2)).recip();
        // An exact relation always passes.
        let least_precision = least_precision.min(0.01 / TIGHTEST);
        let (earlier, eigenvectors): (Vec<_>, Vec<_>) =
            self.portfolios.drain(..).partition(|portfolio| portfolio.dependent.is_some());
        let is_first_search = earlier.is_empty();
        for portfolio in earlier {
            if let Some(i) = portfolio.dependent.filter(|&i| HYSTERESIS * precision[(i, i)] > least_precision) {
                self.portfolios.push(Portfolio { weights: take_out(&mut precision, i, &norms), ..portfolio });
            }
        }
        while let Some(i) = best_explained(&precision, least_precision) {
            let weights = take_out(&mut precision, i, &norms);
            self.portfolios.push(Portfolio { dependent: Some(i), weights, ..Portfolio::default() });
        }
        // Those of format 2 serve until their successors have a record.
        if is_first_search && !self.portfolios.is_empty() {
            self.portfolios.splice(..0, eigenvectors);
        }
        Some(())
    }

    /// The portfolios that [`tighten`](Self::tighten) asks about.
    pub fn tried(&self) -> impl Iterator<Item = Vec<f64>> {
        self.portfolios.iter().filter(|portfolio| portfolio.is_tried()).map(|portfolio| portfolio.weights.clone())
    }

    /// Lowers the variance of each portfolio to what it has shown, and returns the share that each kept.
    ///
    /// `H - (1 - share) H v v' H / v' H v` changes nothing that is uncorrelated with `v`, and stays definite.
    pub fn tighten(&self, covariance: &mut impl Correctable, scale: f64, given: Option<&[f64]>) -> Vec<f64> {
        let mut shares = Vec::new();
        for (k, portfolio) in self.portfolios.iter().enumerate() {
            if !portfolio.is_tried() || given.is_some_and(|shares| shares[k] >= 1.0) {
                shares.push(1.0);
                continue;
            }
            let weights = &portfolio.weights;
            let mut pulls = covariance.times(weights);
            let predicted = dot(&pulls, weights);
            let apart: f64 = weights.iter().enumerate().map(|(i, w)| w * w * covariance.variance(i)).sum();
            let share = given.map_or_else(|| portfolio.share(predicted / scale), |shares| shares[k]);
            let share = share.max(TIGHTEST * apart / predicted);
            if share < 1.0 && predicted > 0.0 {
                let root = ((1.0 - share) / predicted).sqrt();
                pulls.iter_mut().for_each(|pull| *pull *= root);
                covariance.correct(0.0, &pulls);
            }
            shares.push(share);
        }
        shares
    }

    pub fn grow(&mut self) {
        self.products.grow();
        self.portfolios.iter_mut().for_each(|portfolio| portfolio.weights.push(0.0));
    }

    /// Gives a new series a past in which it was uncorrelated with all others.
    pub fn introduce(&mut self, series: usize, variance: f64) {
        self.products.set(series, series, self.mass * variance);
    }

    /// Gives it the past of this mix of the others.
    pub fn backfill(&mut self, series: usize, variance: f64, mix: &Mix) {
        mix.write_scaled(&mut self.products, series, self.mass * variance);
    }

    /// That of the series at these positions. A portfolio that loses a part gains the variance of that part.
    pub fn select(&self, picks: &[usize]) -> Self {
        let mut is_kept = vec![false; self.products.dimension()];
        picks.iter().for_each(|&i| is_kept[i] = true);
        let narrowed = |portfolio: &Portfolio| {
            let dependent = Some(picks.iter().position(|&i| Some(i) == portfolio.dependent)?);
            let lost: Vec<f64> =
                portfolio.weights.iter().zip(&is_kept).map(|(&w, &kept)| if kept { 0.0 } else { w }).collect();
            let variance = portfolio.variance + dot(&lost, &self.products.times(&lost)).max(0.0) / self.mass.max(1.0);
            Some(Portfolio { dependent, weights: linalg::pick(&portfolio.weights, picks), variance, ..*portfolio })
        };
        Self {
            products: self.products.select(picks),
            portfolios: self.portfolios.iter().filter_map(narrowed).collect(),
            ..*self
        }
    }

    /// Whether a portfolio with a record regresses this series on the others.
    pub fn explains(&self, series: usize) -> bool {
        self.portfolios.iter().any(|portfolio| portfolio.dependent == Some(series) && portfolio.is_tried())
    }

    pub fn is_sound(&self, n: usize) -> bool {
        self.products.dimension() == n && self.mass >= 0.0 && self.portfolios.iter().all(|p| p.is_sound(n))
    }
}

/// The series with the largest precision, if that is above `least`. Among near equals the first wins, so rounding does not decide.
fn best_explained(precision: &Mat<f64>, least: f64) -> Option<usize> {
    let own = |i: usize| precision[(i, i)];
    let largest = (0..precision.nrows()).map(own).fold(0.0, f64::max);
    (0..precision.nrows()).find(|&i| own(i) > least.max(0.999 * largest))
}

/// The weights of a series' residual on the others. It leaves the precision matrix of those others.
fn take_out(precision: &mut Mat<f64>, series: usize, norms: &[f64]) -> Vec<f64> {
    let column = precision.col_as_slice(series).to_vec();
    let residual: Vec<f64> = column.iter().map(|p| p / column[series]).collect();
    (0..norms.len()).for_each(|j| add_scaled(precision.col_as_slice_mut(j), -column[j], &residual));
    precision.col_mut(series).fill(0.0);
    residual.iter().zip(norms).map(|(weight, norm)| weight * norm).collect()
}

impl Portfolio {
    /// A mean square of less weight than this, about three dates, says nothing.
    const LEAST_EVIDENCE: f64 = 0.05;
    /// The weight, about ten dates, of the variance from which a portfolio starts again after a break.
    const RESTART_EVIDENCE: f64 = 0.15;
    /// On the date of a series' break, a square of this many variances shows that the portfolio broke with it.
    const SHARED_BREAK: f64 = 4.0;

    fn is_tried(&self) -> bool {
        self.evidence > Self::LEAST_EVIDENCE
    }

    fn update(&mut self, date: &Date, decays: &Decays) {
        let unseen = date.unseen.variance_of(|i| self.weights[i]) / date.level;
        let seen = dot(&self.weights, date.x).powi(2) / (date.level * date.scale);
        let mut square = seen + unseen;
        let mut rate = 1.0 - decays.medium;
        if self.is_tried() {
            let usual = self.variance.max(TIGHTEST);
            let shared = (date.has_break && seen > Self::SHARED_BREAK * (usual + unseen)).then_some(0.5 * seen);
            if let Some(variance) = self.jumps.observe(seen, usual + unseen).or(shared) {
                self.variance = variance;
                self.evidence = Self::RESTART_EVIDENCE;
                return;
            }
            square = capped(square, SQUARE_CAP * usual);
            // A gap in a series that the portfolio leans on hides how it did.
            rate *= usual / (usual + unseen);
        }
        self.evidence += rate * (1.0 - self.evidence);
        self.variance += rate / self.evidence * (square - self.variance);
    }

    /// The share of a predicted variance that the evidence leaves. It is continuous where it reaches 1.
    fn share(&self, predicted: f64) -> f64 {
        /// The allowance for a mean of few dates.
        const DOUBT: f64 = 0.3;
        let allowance = 1.0 + DOUBT * (1.0 - self.evidence) / self.evidence;
        let ratio = COLLINEAR_EVIDENCE * self.variance / predicted * allowance;
        if ratio < 1.0 { ratio * COLLINEAR_EVIDENCE.powf(ratio - 1.0) } else { 1.0 }
    }

    fn is_sound(&self, n: usize) -> bool {
        self.weights.len() == n
            && self.dependent.is_none_or(|series| series < n)
            && self.variance >= 0.0
            && (0.0..=1.0).contains(&self.evidence)
            && self.jumps.is_sound()
    }
}
