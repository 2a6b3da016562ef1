//! Hedges and two-asset portfolios of every pair, summarised over a sample.

use serde::Serialize;

use crate::{Error, Fit, Result};

/// The table has a row for each ordered pair: a quarter of a million at this size.
const MOST_SERIES: usize = 500;

/// One series hedged with one other, over the dates on which both have a forecast and a return.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HedgePair {
    /// The series that is held.
    pub hold: String,
    /// The series that is sold.
    pub with: String,
    /// The mean of the predicted hedge ratio `h_ij / h_jj`, in the [`ratio_unit`](super::HedgePlan::ratio_unit).
    pub mean_ratio: f64,
    /// Its lowest value.
    pub min_ratio: f64,
    /// Its highest value.
    pub max_ratio: f64,
    /// The mean of Kroner and Ng's weight of the held series: `(h_jj - h_ij) / (h_ii - 2 h_ij + h_jj)`, kept within 0 and 1.
    pub weight: f64,
    /// The share of the held series' variance that the hedge removed.
    pub effectiveness: f64,
    /// The number of dates.
    pub observations: usize,
}

#[derive(Clone)]
struct Sums {
    dates: usize,
    ratio: f64,
    lowest: f64,
    highest: f64,
    weight: f64,
    /// Of the returns and their squares.
    alone: [f64; 2],
    hedged: [f64; 2],
}

/// A row for each ordered pair, from what the fit predicted for each date of its sample. A pair that was never seen
/// moving together has none.
///
/// ```
/// let fit = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?;
/// let pairs = comove::portfolio::hedge_pairs(&fit)?;
/// assert!(pairs.len() == 30 && pairs[0].min_ratio < pairs[0].mean_ratio);
/// # Ok::<(), comove::Error>(())
/// ```
pub fn hedge_pairs(fit: &Fit) -> Result<Vec<HedgePair>> {
    let series = fit.returns().series();
    let n = series.len();
    check_pairs(n)?;
    let blank = Sums {
        dates: 0,
        ratio: 0.0,
        lowest: f64::INFINITY,
        highest: f64::NEG_INFINITY,
        weight: 0.0,
        alone: [0.0; 2],
        hedged: [0.0; 2],
    };
    let mut all = vec![blank; n * n];
    fit.initial_filter().walk(fit.returns(), |_, filter, x| {
        let h = filter.covariance();
        let seen: Vec<usize> = (0..n).filter(|&i| !(x[i] + h[(i, i)]).is_nan()).collect();
        for (&i, &j) in seen.iter().flat_map(|i| seen.iter().map(move |j| (i, j))).filter(|(i, j)| i != j) {
            let sums = &mut all[i * n + j];
            let ratio = h[(j, i)] / h[(j, j)];
            let spread = (h[(i, i)] - 2.0 * h[(j, i)] + h[(j, j)]).max(f64::MIN_POSITIVE);
            sums.dates += 1;
            (sums.ratio, sums.lowest, sums.highest) =
                (sums.ratio + ratio, sums.lowest.min(ratio), sums.highest.max(ratio));
            sums.weight += ((h[(j, j)] - h[(j, i)]) / spread).clamp(0.0, 1.0);
            for (moments, r) in [(&mut sums.alone, x[i]), (&mut sums.hedged, x[i] - ratio * x[j])] {
                *moments = [moments[0] + r, moments[1] + r * r];
            }
        }
        Ok(())
    })?;
    let row = |(k, sums): (usize, Sums)| {
        let dates = sums.dates as f64;
        let scatter = |[sum, squares]: [f64; 2]| squares - sum * sum / dates;
        (sums.dates > 1 && scatter(sums.alone) > 0.0).then(|| HedgePair {
            hold: series[k / n].clone(),
            with: series[k % n].clone(),
            mean_ratio: sums.ratio / dates,
            min_ratio: sums.lowest,
            max_ratio: sums.highest,
            weight: sums.weight / dates,
            effectiveness: 1.0 - scatter(sums.hedged) / scatter(sums.alone),
            observations: sums.dates,
        })
    };
    Ok(all.into_iter().enumerate().filter_map(row).collect())
}

pub(crate) fn check_pairs(n: usize) -> Result<()> {
    match n {
        1 => Err(Error::Argument("one series makes no pair. Give at least two.".into())),
        ..=MOST_SERIES => Ok(()),
        _ => Err(Error::Limit(format!(
            "{n} series are beyond the limit of {MOST_SERIES} for a table of pairs. Pick fewer."
        ))),
    }
}
