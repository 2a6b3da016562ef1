//! Hedges and two-asset portfolios of every pair, summarised over a sample.

use serde::Serialize;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::{Error, Fit, Result};

/// The table has a row for each ordered pair: a quarter of a million at this size.
const MOST_SERIES: usize = 500;

/// The sample is cut into this many runs of dates, which are long enough to be nearly independent.
const BATCHES: usize = 20;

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
    /// Its standard deviation.
    pub ratio_deviation: f64,
    /// Its lowest value.
    pub min_ratio: f64,
    /// Its highest value.
    pub max_ratio: f64,
    /// The mean of Kroner and Ng's weight of the held series: `(h_jj - h_ij) / (h_ii - 2 h_ij + h_jj)`, kept within 0 and 1.
    pub weight: f64,
    /// The standard deviation of that weight.
    pub weight_deviation: f64,
    /// The share of the held series' variance that the hedge removed.
    pub effectiveness: f64,
    /// The two-sided p-value of the hypothesis that it removed none. The test is of the difference in squared returns,
    /// with a standard error from 20 batches of dates, so it allows for fat tails and for volatility clustering.
    pub p_value: f64,
    /// The share by which the two-asset portfolio, at the weights of each date, had less variance than the held series.
    pub portfolio_effectiveness: f64,
    /// The p-value of that.
    pub portfolio_p_value: f64,
    /// The number of dates.
    pub observations: usize,
}

/// The running sums of some values and of their squares.
#[derive(Clone, Copy, Default)]
struct PowerSums {
    count: f64,
    sum: f64,
    squares: f64,
}

impl PowerSums {
    fn add(&mut self, x: f64) {
        self.count += 1.0;
        self.sum += x;
        self.squares += x * x;
    }

    fn mean(&self) -> f64 {
        self.sum / self.count
    }

    fn variance(&self) -> f64 {
        (self.squares / self.count - self.mean().powi(2)).max(0.0)
    }
}

/// The returns of a position, and by how much their squares fell short of those of the held series alone.
#[derive(Clone, Copy, Default)]
struct Reduction {
    returns: PowerSums,
    batch: Option<f64>,
    batches: PowerSums,
}

impl Reduction {
    /// `residuals` are the returns less their means: of the held series, and of the position.
    fn add(&mut self, own: f64, residuals: [f64; 2]) {
        self.returns.add(own);
        *self.batch.get_or_insert(0.0) += residuals[0].powi(2) - residuals[1].powi(2);
    }

    fn close_batch(&mut self) {
        self.batch.take().into_iter().for_each(|sum| self.batches.add(sum));
    }

    /// Student's test of the batch means. Without any difference there is no evidence.
    fn p_value(&self) -> f64 {
        let degrees = self.batches.count - 1.0;
        let statistic = self.batches.mean() / (self.batches.variance() / degrees).sqrt();
        StudentsT::new(0.0, 1.0, degrees)
            .ok()
            .filter(|_| !statistic.is_nan())
            .map_or(1.0, |law| 2.0 * law.sf(statistic.abs().min(f64::MAX.sqrt())))
    }
}

#[derive(Clone, Default)]
struct Sums {
    ratios: PowerSums,
    range: Option<(f64, f64)>,
    weights: PowerSums,
    alone: PowerSums,
    hedge: Reduction,
    portfolio: Reduction,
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
    let dates = fit.returns().observations();
    let mut all = vec![Sums::default(); n * n];
    fit.initial_filter().walk(fit.returns(), |t, filter, x| {
        let h = filter.covariance();
        let e: Vec<f64> = x.iter().zip(filter.mean()).map(|(x, mean)| x - mean).collect();
        let seen: Vec<usize> = (0..n).filter(|&i| !(x[i] + h[(i, i)]).is_nan()).collect();
        for (&i, &j) in seen.iter().flat_map(|i| seen.iter().map(move |j| (i, j))).filter(|(i, j)| i != j) {
            let sums = &mut all[i * n + j];
            let ratio = h[(j, i)] / h[(j, j)];
            let spread = (h[(i, i)] - 2.0 * h[(j, i)] + h[(j, j)]).max(f64::MIN_POSITIVE);
            let weight = ((h[(j, j)] - h[(j, i)]) / spread).clamp(0.0, 1.0);
            sums.ratios.add(ratio);
            sums.range =
                Some(sums.range.map_or((ratio, ratio), |(lowest, highest)| (lowest.min(ratio), highest.max(ratio))));
            sums.weights.add(weight);
            sums.alone.add(x[i]);
            sums.hedge.add(x[i] - ratio * x[j], [e[i], e[i] - ratio * e[j]]);
            sums.portfolio.add(x[j] + weight * (x[i] - x[j]), [e[i], weight * e[i] + (1.0 - weight) * e[j]]);
        }
        if (t + 1) * BATCHES / dates > t * BATCHES / dates {
            all.iter_mut().flat_map(|sums| [&mut sums.hedge, &mut sums.portfolio]).for_each(Reduction::close_batch);
        }
        Ok(())
    })?;
    let row = |(k, sums): (usize, Sums)| {
        let (min_ratio, max_ratio) = sums.range.filter(|_| sums.alone.count > 1.0 && sums.alone.variance() > 0.0)?;
        let effectiveness = |reduction: &Reduction| 1.0 - reduction.returns.variance() / sums.alone.variance();
        Some(HedgePair {
            hold: series[k / n].clone(),
            with: series[k % n].clone(),
            mean_ratio: sums.ratios.mean(),
            ratio_deviation: sums.ratios.variance().sqrt(),
            min_ratio,
            max_ratio,
            weight: sums.weights.mean(),
            weight_deviation: sums.weights.variance().sqrt(),
            effectiveness: effectiveness(&sums.hedge),
            p_value: sums.hedge.p_value(),
            portfolio_effectiveness: effectiveness(&sums.portfolio),
            portfolio_p_value: sums.portfolio.p_value(),
            observations: sums.alone.count as usize,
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
