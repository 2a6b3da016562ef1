//! What a sample shows of the limits of a model that is fitted to it. It is kept, as a saved model has no sample.

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::numeric::{gaps, linalg};

/// With more series than this per date, the true volatility of an optimised portfolio is over a tenth above the predicted one.
pub(crate) const MOST_SERIES_PER_DATE: f64 = 0.1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Caveats {
    pub lead_lag: Option<LeadLag>,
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
        Self { lead_lag: strongest_lead_lag(x), few_dates: (is_short && !online).then_some(x.nrows()) }
    }

    /// Those of the series at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        let place = |series: usize| picks.iter().position(|&i| i == series);
        let moved =
            |pair: LeadLag| Some(LeadLag { follower: place(pair.follower)?, leader: place(pair.leader)?, ..pair });
        Self { lead_lag: self.lead_lag.and_then(moved), few_dates: self.few_dates }
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_sound(&self, n: usize) -> bool {
        self.lead_lag.is_none_or(|pair| pair.follower.max(pair.leader) < n) && self.few_dates != Some(0)
    }
}

/// The pair whose lagged correlation is most one-sided, if that is both large and beyond chance.
fn strongest_lead_lag(x: &Mat<f64>) -> Option<LeadLag> {
    /// The latest dates that are looked at, which is plenty for a correlation of `LARGE`.
    const MOST_DATES: usize = 1_000;
    /// Every series is paired with this many, spread over the table. A time zone has many series, so one is among them.
    const PROBES: usize = 12;
    /// Markets that close together stay below 0.1, and Tokyo after New York has about 0.45.
    const LARGE: f64 = 0.2;
    /// Standard errors that no pair among thousands reaches by chance.
    const SIGNIFICANT: f64 = 5.5;
    let n = x.ncols();
    let dates = x.nrows().min(MOST_DATES);
    if n < 2 || dates < 2 {
        return None;
    }
    let mut z = x.subrows(x.nrows() - dates, dates).to_owned();
    let counts: Vec<usize> = linalg::columns_mut(&mut z).map(winsorise).collect();
    let count = n.min(PROBES);
    let probe = |k: usize| k * (n - 1) / (count - 1);
    let probes = Mat::from_fn(dates, count, |t, k| z[(t, probe(k))]);
    let following = linalg::product(z.subrows(1, dates - 1).transpose(), probes.subrows(0, dates - 1));
    let leading = linalg::product(z.subrows(0, dates - 1).transpose(), probes.subrows(1, dates - 1));
    let mut strongest = None;
    let mut margin = 0.0;
    for (i, k) in (0..n).flat_map(|i| (0..count).map(move |k| (i, k))) {
        let least = LARGE.max(SIGNIFICANT / (counts[i].min(counts[probe(k)]) as f64).sqrt());
        let one_sidedness = following[(i, k)].abs() - leading[(i, k)].abs();
        if one_sidedness.abs() - least > margin {
            margin = one_sidedness.abs() - least;
            strongest = Some(match one_sidedness > 0.0 {
                true => LeadLag { follower: i, leader: probe(k), correlation: following[(i, k)] },
                false => LeadLag { follower: probe(k), leader: i, correlation: leading[(i, k)] },
            });
        }
    }
    strongest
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
