//! What a sample shows of the limits of a model that is fitted to it. It is kept, as a saved model has no sample.

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::numeric::{gaps, linalg};

/// With more series than this per date, the true volatility of an optimised portfolio is over a tenth above the predicted one.
pub(crate) const MOST_SERIES_PER_DATE: f64 = 0.1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Caveats {
    /// The most one-sided pair.
    lead_lag: Option<LeadLag>,
    /// The others in order, for a selection of series that lacks that one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    weaker: Vec<LeadLag>,
    /// The dates of the sample, if they are few for the series.
    pub few_dates: Option<usize>,
}

/// A series that follows another by one date.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct LeadLag {
    pub follower: usize,
    pub leader: usize,
    pub correlation: f64,
}

impl Caveats {
    /// From residuals with one row per date. A model that is `online` learns on, whatever its first sample.
    pub fn of(x: &Mat<f64>, online: bool) -> Self {
        let is_short = (x.ncols() - 1) as f64 > MOST_SERIES_PER_DATE * x.nrows() as f64;
        Self::new(lead_lags(x).into_iter(), (is_short && !online).then_some(x.nrows()))
    }

    fn new(mut pairs: impl Iterator<Item = LeadLag>, few_dates: Option<usize>) -> Self {
        Self { lead_lag: pairs.next(), weaker: pairs.collect(), few_dates }
    }

    pub fn pairs(&self) -> impl Iterator<Item = LeadLag> {
        self.lead_lag.iter().chain(&self.weaker).copied()
    }

    /// Those of the series at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        let place = |series: usize| picks.iter().position(|&i| i == series);
        let moved =
            |pair: LeadLag| Some(LeadLag { follower: place(pair.follower)?, leader: place(pair.leader)?, ..pair });
        Self::new(self.pairs().filter_map(moved), self.few_dates)
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_sound(&self, n: usize) -> bool {
        self.pairs().all(|pair| pair.follower.max(pair.leader) < n) && self.few_dates != Some(0)
    }
}

/// The pairs whose lagged correlation is one-sided by a margin that is both large and beyond chance, the widest first.
fn lead_lags(x: &Mat<f64>) -> Vec<LeadLag> {
    /// The latest dates that are looked at, which is plenty for a correlation of `LARGE`.
    const MOST_DATES: usize = 1_000;
    /// Every series is paired with this many, spread over the table. A time zone has many series, so one is among them.
    const PROBES: usize = 12;
    /// Up to this many series, all pairs cost next to nothing beside a fit.
    const ALL_PAIRS: usize = 40;
    /// Markets that close together stay below 0.1, and Tokyo after New York has about 0.45.
    const LARGE: f64 = 0.2;
    /// Standard errors that no pair among thousands reaches by chance.
    const SIGNIFICANT: f64 = 5.5;
    let n = x.ncols();
    let dates = x.nrows().min(MOST_DATES);
    if n < 2 || dates < 2 {
        return Vec::new();
    }
    let mut z = x.subrows(x.nrows() - dates, dates).to_owned();
    let counts: Vec<usize> = linalg::columns_mut(&mut z).map(winsorise).collect();
    let count = if n <= ALL_PAIRS { n } else { PROBES };
    let probe = |k: usize| k * (n - 1) / (count - 1);
    let probes = Mat::from_fn(dates, count, |t, k| z[(t, probe(k))]);
    let following = linalg::product(z.subrows(1, dates - 1).transpose(), probes.subrows(0, dates - 1));
    let leading = linalg::product(z.subrows(0, dates - 1).transpose(), probes.subrows(1, dates - 1));
    let mut found = Vec::new();
    for (i, k) in (0..n).flat_map(|i| (0..count).map(move |k| (i, k))) {
        let least = LARGE.max(SIGNIFICANT / (counts[i].min(counts[probe(k)]) as f64).sqrt());
        let one_sidedness = following[(i, k)].abs() - leading[(i, k)].abs();
        let margin = one_sidedness.abs() - least;
        // Where every series is a probe, each pair comes up twice.
        if margin > 0.0 && (count < n || i < k) {
            let pair = match one_sidedness > 0.0 {
                true => LeadLag { follower: i, leader: probe(k), correlation: following[(i, k)] },
                false => LeadLag { follower: probe(k), leader: i, correlation: leading[(i, k)] },
            };
            found.push((margin, pair));
        }
    }
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.into_iter().map(|(_, pair)| pair).collect()
}

/// Cuts a series off, so that no crash decides, fills its gaps with 0, and scales it to length 1. Returns its moves.
fn winsorise(x: &mut [f64]) -> usize {
    /// In standard deviations.
    const CUT: f64 = 2.0;
    let cut = CUT * gaps::mean_square(x).sqrt();
    x.iter_mut().for_each(|x| *x = if x.is_nan() { 0.0 } else { x.max(-cut).min(cut) });
    let scale = linalg::dot(x, x).max(f64::MIN_POSITIVE).sqrt().recip();
    x.iter_mut().for_each(|x| *x *= scale);
    x.iter().filter(|&&x| x != 0.0).count()
}
