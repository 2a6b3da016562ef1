//! Every constant of the forecaster. docs/multiscale.md says on which data they were chosen.

use serde::{Deserialize, Serialize};

use crate::numeric::search::online::Prior;

/// The share of its past that each average keeps from one row to the next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Decays {
    /// A surprise that hits all series is gone in days.
    pub quick: f64,
    /// One in the market, or in a single series, lasts a week or two.
    pub short: f64,
    /// The working estimates of variances, correlations, loadings and near-collinear portfolios look back some months.
    pub medium: f64,
    /// The anchors of the correlations and of the variances look back years.
    pub slow: f64,
    pub anchor: f64,
}

impl Decays {
    /// From half-lives in trading days. Coarser rows carry less information, so a half-life in rows shrinks only with
    /// the root of the days in a row.
    pub fn new(spacing: f64) -> Self {
        let decay = |days: f64| 0.5f64.powf(spacing.sqrt() / days);
        Self { quick: decay(2.5), short: decay(9.0), medium: decay(40.0), slow: decay(420.0), anchor: decay(1500.0) }
    }

    /// The record of the minimum-variance portfolio has a half-life of 140 days.
    pub fn record(&self) -> f64 {
        self.slow.powi(3)
    }

    /// That of its sums has one of 750, as they give few independent values.
    pub fn persistence(&self) -> f64 {
        self.anchor.powi(2)
    }

    pub fn are_sound(&self) -> bool {
        [self.quick, self.short, self.medium, self.slow, self.anchor].iter().all(|decay| (0.0..1.0).contains(decay))
    }
}

/// The share of the anchor in a variance.
pub(super) const ANCHOR_SHARE: f64 = 0.135;
/// A square of this many variances counts half, and no square counts for more. One crash must not rule for months.
pub(super) const SQUARE_CAP: f64 = 28.0;
/// Standardised returns are cut off here before they move a correlation.
pub(super) const CLIP: f64 = 6.0;

/// The odds of the fast correlation against the slow one, at 20 series. More series need more dates.
pub(super) fn fast_odds(series: usize) -> f64 {
    0.55 * (20.0 / series.max(2) as f64).sqrt()
}

/// The share by which weak residual correlations fade. `noise` is the series per effective date.
pub(super) fn shrinkage(noise: f64) -> f64 {
    let odds = 12.0 * noise.powf(0.8);
    odds / (1.0 + odds)
}

/// The most factors beside the market, such as sectors. More series show more of them.
pub(super) fn factor_count(series: usize) -> usize {
    (series / 2).isqrt().clamp(5, 20)
}

/// The rows between the steps that follow the factors, so that they cost about one product with the matrix per row.
pub(super) fn factor_period(factors: usize) -> u64 {
    factors.max(5) as u64 - 1
}

/// The share of its recent drift by which a loading moves. With few series each is much of the market itself.
pub(super) fn drift_share(series: usize) -> f64 {
    0.4 * series as f64 / (series + 10) as f64
}

/// The log of the market's scale follows a constant, the log of its recent squares, and its recent direction.
pub(super) const MARKET_PRIORS: [Prior; 3] = [
    Prior { mean: 0.0, information: 5000.0 },
    Prior { mean: 0.47, information: 200.0 },
    Prior { mean: -0.6, information: 25.0 },
];

/// That of a series' residual follows a constant, the logs of the quick and the lasting surprises of all series, the
/// market's direction, and the log of its own surprises.
pub(super) const RESIDUAL_PRIORS: [Prior; 5] = [
    Prior { mean: 0.0, information: 400.0 },
    Prior { mean: 0.12, information: 150.0 },
    Prior { mean: 0.15, information: 150.0 },
    Prior { mean: -0.14, information: 20.0 },
    Prior { mean: 0.1, information: 60.0 },
];

/// The residuals' scales learn from cut-off returns. A forecast must cover the tails and its own errors too.
pub(super) const RESIDUAL_MARGIN: f64 = 1.1;

/// A series is followed as near-collinear if the others leave less than this share of its variance. Among many series
/// the factors explain as much, and each one that is followed costs a product with the matrix.
pub(super) fn collinear_share(series: usize) -> f64 {
    0.25 * 100.0 / series.max(100) as f64
}
/// Its variance is lowered only where the factor model gives it this many times what it has shown.
pub(super) const COLLINEAR_EVIDENCE: f64 = 1.4;

/// The record of the minimum-variance portfolio starts as if this many dates had shown no bias.
pub(super) const BIAS_PRIOR_DATES: f64 = 10.0;
/// No square counts in it for more than this many variances.
pub(super) const BIAS_CAP: f64 = 9.0;
/// How strongly the bias follows the portfolio's recent surprises.
pub(super) const BIAS_SURPRISE_EXPONENT: f64 = 0.4;
/// The share of the missing variance that is added. Portfolios under constraints get it too, and lack less.
pub(super) const BIAS_SHARE: f64 = 0.8;
/// The variance ratio of the portfolio's sums starts as if this many dates had shown no persistence.
pub(super) const PERSISTENCE_PRIOR_DATES: f64 = 1_000.0;

/// Up to this many series, lagged correlations are followed among them all, and beyond it among this many factors.
pub(super) const MOST_LAGGED_SERIES: usize = 48;
pub(super) const LAG_FACTORS: usize = 7;
/// The weight of each further lag against the one before. A little news takes two dates to arrive.
pub(super) const LAG_DECAY: f64 = 0.5;
/// The effective dates for each principal component among which lagged correlations are looked for.
pub(super) const DATES_PER_COMPONENT: f64 = 150.0;

/// Beyond this many series, products are taken together, and without the whole matrix where that is not asked for.
pub(super) const MOST_MULTIPLIED_SINGLY: usize = 64;

/// The most series that a gap is filled from, beside the market.
pub(super) const NEIGHBOURS: usize = 12;

/// A square that counts for less the further it is beyond `cap`.
#[inline(always)]
pub(super) fn capped(square: f64, cap: f64) -> f64 {
    square * cap / (square + cap)
}

/// A unit vector that is unlike those of lower `k`, to start a search from.
pub(super) fn wave(k: usize, n: usize) -> Vec<f64> {
    let angle = |i: usize| (k + 1) as f64 * std::f64::consts::PI * (i as f64 + 0.5) / n as f64;
    (0..n).map(|i| angle(i).cos() * (2.0 / n as f64).sqrt()).collect()
}
