//! The optimisation bias: the risk that an optimiser does not see, as it picks the errors of the estimates.
//!
//! The minimum-variance portfolio hedges the estimated betas, and so keeps the market exposure of their errors. No
//! estimate can see its own errors, but later dates do. So the model holds that portfolio on paper, and adds the variance
//! that it turns out to lack as a factor on which every series loads alike.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    products::Correctable,
    tuning::{BIAS_CAP, BIAS_PRIOR_DATES, BIAS_SHARE, BIAS_SURPRISE_EXPONENT, Decays, PERSISTENCE_PRIOR_DATES},
};
use crate::numeric::{
    gaps::Unseen,
    linalg::{self, dot},
};

/// Fewer series leave an optimiser little to pick from. Their forecast is not adjusted, and so does not depend on units.
const FEWEST_SERIES: usize = 8;
/// What a sum of returns keeps from row to row. It then spans about 21 rows.
const SUM_DECAY: f64 = 10.0 / 11.0;
/// The record's ratios stay within these, so that neither a still nor a wild portfolio can run them away.
const RATIOS: (f64, f64) = (0.05, 50.0);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct OptimisationBias {
    /// The minimum-variance portfolio as it was last formed, or zeros.
    pub weights: Vec<f64>,
    /// Its predicted variance then, in units of its idiosyncratic variance, which is cheap to follow.
    multiple: f64,
    /// The mean ratio of its squared returns to their predicted variance, and the weight that this has gathered.
    ratio: f64,
    mass: f64,
    /// The recent squares, in units of that mean.
    surprise: f64,
    /// A decayed sum of its standardised returns, and decayed sums of the squares of both.
    sum: f64,
    summed_squares: f64,
    squares: f64,
}

impl OptimisationBias {
    pub fn new(n: usize) -> Self {
        Self {
            weights: vec![0.0; n],
            multiple: 0.0,
            ratio: 1.0,
            mass: BIAS_PRIOR_DATES,
            surprise: 1.0,
            sum: 0.0,
            summed_squares: 0.0,
            squares: 0.0,
        }
    }

    /// The rows between portfolios. Each costs the cube of the series, so beyond 1,280 they come further apart.
    pub fn period(n: usize) -> u64 {
        (n as u64 / 64).max(20)
    }

    pub fn is_formed(&self) -> bool {
        self.multiple > 0.0
    }

    /// Forms the portfolio of the series that are `held`. `idiosyncratic` has each series' idiosyncratic variance.
    pub fn form(&mut self, covariance: impl FnOnce() -> Mat<f64>, held: &[bool], idiosyncratic: &[f64]) {
        self.multiple = 0.0;
        self.weights.fill(0.0);
        if held.iter().filter(|&&is_held| is_held).count() < FEWEST_SERIES {
            return;
        }
        let mut factor = covariance();
        for i in (0..held.len()).filter(|&i| !held[i]) {
            factor.row_mut(i).fill(0.0);
            factor.col_mut(i).fill(0.0);
            factor[(i, i)] = 1.0;
        }
        if linalg::cholesky_in_place(&mut factor).is_none() {
            return;
        }
        let mut weights: Vec<f64> = held.iter().map(|&is_held| f64::from(is_held)).collect();
        linalg::solve_cholesky(&factor, &mut weights);
        let variance = weights.iter().sum::<f64>().recip();
        weights.iter_mut().for_each(|weight| *weight *= variance);
        let multiple = variance / weighted_variance(&weights, idiosyncratic);
        if multiple.is_finite() && multiple > 0.0 {
            self.weights = weights;
            self.multiple = multiple;
        }
    }

    /// That of the series at these positions. Where they were not nearly all of the portfolio, it must be formed anew.
    pub fn select(&self, picks: &[usize]) -> Self {
        /// The share of the gross weights that may go. The portfolio changes by more from one forming to the next.
        const SLIGHT: f64 = 0.05;
        let gross = |weights: &[f64]| weights.iter().map(|weight| weight.abs()).sum::<f64>();
        let mut weights = linalg::pick(&self.weights, picks);
        let invested: f64 = weights.iter().sum();
        let serves =
            picks.len() >= FEWEST_SERIES && invested > 0.5 && gross(&weights) > (1.0 - SLIGHT) * gross(&self.weights);
        weights.iter_mut().for_each(|weight| *weight = if serves { *weight / invested } else { 0.0 });
        Self { weights, multiple: if serves { self.multiple } else { 0.0 }, ..*self }
    }

    /// The variance of the portfolio, before the adjustment.
    pub fn predicted(&self, idiosyncratic: &[f64]) -> f64 {
        self.multiple * weighted_variance(&self.weights, idiosyncratic)
    }

    /// Takes the returns of a date, with their gaps filled.
    pub fn update(&mut self, x: &[f64], unseen: &Unseen, idiosyncratic: &[f64], decays: &Decays) {
        let predicted = self.predicted(idiosyncratic);
        let seen = predicted - unseen.variance_of(|i| self.weights[i]);
        // A date on which gaps hide most of the portfolio says nothing of it.
        if seen <= 0.5 * predicted {
            return;
        }
        let expected = self.expected_ratio(self.surprise);
        let furthest = BIAS_CAP.sqrt();
        let z = (dot(&self.weights, x) / (seen * expected).sqrt()).clamp(-furthest, furthest);
        let square = z * z * expected;
        self.surprise += (1.0 - decays.short) * (square / self.ratio - self.surprise);
        self.surprise = self.surprise.clamp(RATIOS.0, RATIOS.1);
        self.mass = decays.record() * self.mass + 1.0;
        self.ratio = (self.ratio + (square - self.ratio) / self.mass).clamp(RATIOS.0, RATIOS.1);

        self.sum = SUM_DECAY * self.sum + z;
        let summed_square = (1.0 - SUM_DECAY * SUM_DECAY) * self.sum * self.sum;
        self.summed_squares = decays.persistence() * self.summed_squares + summed_square;
        self.squares = decays.persistence() * self.squares + z * z;
    }

    fn expected_ratio(&self, surprise: f64) -> f64 {
        self.ratio * surprise.powf(BIAS_SURPRISE_EXPONENT)
    }

    /// The variance that the portfolio lacks, as a share of the predicted one, this many dates after the next.
    pub fn excess(&self, dates_later: usize, decays: &Decays) -> f64 {
        let kept = 1.0 - (1.0 - decays.short) * (1.0 - BIAS_SURPRISE_EXPONENT);
        let surprise = 1.0 + (self.surprise - 1.0) * kept.powf(dates_later as f64);
        BIAS_SHARE * (self.expected_ratio(surprise) - 1.0).max(0.0)
    }

    /// The variance ratio of the portfolio's sums, shrunk towards the `modelled` one and in units of it. It is at least 1.
    pub fn unexplained_variance_ratio(&self, modelled: f64) -> f64 {
        let excess = self.summed_squares / modelled - self.squares;
        1.0 + (excess / (self.squares + PERSISTENCE_PRIOR_DATES)).max(0.0)
    }

    /// The portfolio, equal weights in the same series, and the difference from the first to the second.
    pub fn portfolios(&self) -> [Vec<f64>; 3] {
        let count = self.weights.iter().filter(|&&weight| weight != 0.0).count() as f64;
        let equal: Vec<f64> = self.weights.iter().map(|&weight| f64::from(weight != 0.0) / count).collect();
        let difference = equal.iter().zip(&self.weights).map(|(e, w)| e - w).collect();
        [self.weights.clone(), equal, difference]
    }

    /// Adds `missing` to every element, and takes most of it back out of equal weights, which lack nothing.
    ///
    /// What is taken out lies along `H d` for a `d` whose weights add up to 0. So no minimum-variance weight changes.
    pub fn adjust(&self, covariance: &mut impl Correctable, missing: f64) {
        /// The most that is taken of the variance of `d`, which keeps the matrix well inside the definite ones.
        const MOST_TAKEN: f64 = 0.3;
        let [_, equal, difference] = self.portfolios();
        let mut pulls = covariance.times(&difference);
        let variance = dot(&pulls, &difference);
        // Where equal weights are close to the minimum, they share its error, and little is taken back.
        let equal_variance = dot(&covariance.times(&equal), &equal);
        let taken = (missing / equal_variance.powi(2)).min(MOST_TAKEN / variance);
        let root = if variance > 0.0 && taken.is_finite() { taken.sqrt() } else { 0.0 };
        pulls.iter_mut().for_each(|pull| *pull *= root);
        covariance.correct(missing, &pulls);
    }

    pub fn is_sound(&self, n: usize) -> bool {
        let is_invested = !self.is_formed() || (self.weights.iter().sum::<f64>() - 1.0).abs() < 1e-3;
        self.weights.len() == n
            && is_invested
            && [self.ratio, self.surprise].iter().all(|ratio| (RATIOS.0..=RATIOS.1).contains(ratio))
            && [self.multiple, self.mass, self.summed_squares, self.squares].iter().all(|&x| x >= 0.0)
    }
}

/// The variance of a portfolio of uncorrelated series.
fn weighted_variance(weights: &[f64], variances: &[f64]) -> f64 {
    weights.iter().zip(variances).map(|(weight, variance)| weight * weight * variance).sum()
}
