//! What every model of one variance offers once its parameters are set.

use super::univariate::Law;

/// The parameters of a variance, and its state before some date.
pub(crate) trait VarianceProcess {
    /// The variance of the next date, which is positive.
    fn variance(&self) -> f64;

    /// Takes a residual, or NaN for a gap.
    fn update(&mut self, x: f64);

    /// Takes a residual of which only the mean and variance are known.
    fn expect(&mut self, mean: f64, variance: f64);

    /// Starts a state that has no history yet at another variance. One that no return can have changes nothing.
    fn restart(&mut self, variance: f64);

    /// Takes the regressors of the coming dates, one row each.
    fn expect_regressors(&mut self, _rows: &[Vec<f64>]) {}

    /// The distribution of the shocks.
    fn law(&self) -> Law {
        Law::default()
    }

    /// The variance predicted for each of `x`, which leaves the state after the last.
    fn run(&mut self, x: &[f64]) -> Vec<f64> {
        run_date_by_date(self, x)
    }

    /// The expected variances of the next dates.
    fn forecast(&self, horizon: usize) -> Vec<f64>;

    fn long_run(&self) -> Option<f64>;

    fn persistence(&self) -> f64;

    /// Shows each parameter, with its name, to a visitor that may change it. [`Self::check`] follows any change.
    fn slots(&mut self, visit: &mut dyn FnMut(&str, &mut f64));

    /// Says what is wrong, if using the state could panic or give a variance that is not positive.
    fn check(&self) -> Result<(), String>;
}

pub(super) fn run_date_by_date(process: &mut (impl VarianceProcess + ?Sized), x: &[f64]) -> Vec<f64> {
    let predict = |&x: &f64| {
        let variance = process.variance();
        process.update(x);
        variance
    };
    x.iter().map(predict).collect()
}

/// For a process that learns from a residual or not at all: the value that stands for a residual with this mean and
/// variance, if most of its square is known.
pub(super) fn mostly_known(process: &impl VarianceProcess, mean: f64, variance: f64) -> Option<f64> {
    (variance < 0.25 * process.variance()).then(|| (mean * mean + variance).sqrt().copysign(mean))
}
