//! Every test on one fit.

use std::fmt;

use faer::Mat;

use super::{
    Description, Test, arch_lm,
    baringhaus_franz::check_replicates,
    constant_correlation, describe,
    distribution::{MOST_DATES, Reference},
    jarque_bera,
    joint::{CROSS_AUTOCORRELATION, cross_product_statistic, hosking_statistic},
    serial::{AUTOCORRELATION, check_lags, lag_regression, ljung_box_statistic},
    verdict::Verdicts,
};
use crate::{
    Error, Fit, Progress, Result, Spec,
    builder::setters,
    numeric::linalg::{self, dot},
    portfolio::{Portfolio, minimum_variance},
};

/// Standardising takes an eigendecomposition on every date, and minutes in all at this size.
const MAX_SERIES: usize = 500;
/// Above this many series there are too many pairs to list, and only the test of all pairs together is made.
const MOST_PAIRED: usize = 10;

const VOLATILITY: Verdicts = ["no volatility clustering is left", "the model misses some volatility clustering"];
const COVARIANCE: Verdicts = ["no pattern in the co-movement is left", "the model misses some co-movement"];

/// The settings of [`diagnose`].
#[derive(Clone, Copy)]
pub struct DiagnoseOptions<'a> {
    lags: usize,
    replicates: usize,
    refits: usize,
    seed: u64,
    progress: &'a (dyn Fn(Progress) + Sync),
}

impl Default for DiagnoseOptions<'_> {
    fn default() -> Self {
        Self { lags: 10, replicates: 499, refits: 0, seed: 0, progress: &|_| () }
    }
}

impl<'a> DiagnoseOptions<'a> {
    /// 10 lags, 499 replicates, no refits and seed 0.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The lags in every test of serial dependence.
        lags(lags: usize) => lags = lags;
        /// The permutations in the Baringhaus-Franz test.
        replicates(replicates: usize) => replicates = replicates;
        /// Adds a Baringhaus-Franz test that allows for estimation, by refitting the model to this many simulated samples.
        /// It needs at least 19, and 199 is a usual number. 0 leaves it out.
        refits(refits: usize) => refits = refits;
        /// The seed of the simulations and permutations.
        seed(seed: u64) => seed = seed;
        /// Reports progress to a callback, which may be called from any thread.
        progress(progress: &'a (dyn Fn(Progress) + Sync)) => progress = progress;
    }
}

impl fmt::Debug for DiagnoseOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("DiagnoseOptions");
        fields.field("lags", &self.lags).field("replicates", &self.replicates).field("refits", &self.refits);
        fields.field("seed", &self.seed).finish_non_exhaustive()
    }
}

/// What [`diagnose`] found. Printing it gives tables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The model.
    pub spec: Spec,
    /// The names of the series.
    pub series: Vec<String>,
    /// The statistics of each series' returns.
    pub descriptions: Vec<Description>,
    /// The lags in the tests of serial dependence.
    pub lags: usize,
    /// The tests, with those of one name together. Those that describe the data come first.
    pub tests: Vec<Test>,
    /// How many of the first tests describe the data. The others judge the model.
    pub data_tests: usize,
    /// Tests that could not be made or were cut short, and why.
    pub notes: Vec<String>,
    /// The standardised residuals, one row per date, for [`autocorrelations`](super::autocorrelations) and Q-Q plots.
    pub residuals: Mat<f64>,
}

/// Describes a fit's data, and tests its standardised residuals for what the model has missed.
pub fn diagnose(fit: &Fit, options: &DiagnoseOptions) -> Result<Diagnosis> {
    let (returns, lags) = (fit.returns(), options.lags);
    let (dates, n) = returns.matrix().shape();
    if n > MAX_SERIES {
        return Err(Error::Limit(format!("{n} series are beyond the limit of {MAX_SERIES} for tests. Pick fewer.")));
    }
    check_lags(dates, lags)?;
    check_replicates(options.replicates)?;
    if options.refits > 0 {
        check_replicates(options.refits)?;
    }
    let Shocks { joint, marginal, portfolios } = Shocks::new(fit, options.progress)?;
    let mut diagnosis = Diagnosis {
        spec: fit.spec().clone(),
        series: returns.series().into(),
        descriptions: (0..n).map(|i| describe(returns.column(i))).collect::<Result<_>>()?,
        lags,
        tests: Vec::new(),
        data_tests: 0,
        notes: Vec::new(),
        residuals: Mat::new(),
    };
    diagnosis.add_each("Jarque-Bera, returns", &|i| jarque_bera(returns.column(i)));
    if n > 1 {
        diagnosis.add("Constant correlation", None, constant_correlation(marginal.as_ref(), lags));
    }
    diagnosis.data_tests = diagnosis.tests.len();
    diagnosis.add_serial_tests(&joint, usize::from(fit.filter().mean_lag().is_some()));
    if n > 1 {
        diagnosis.add_cross_product_tests(&joint);
        for (k, name) in ["ARCH-LM, equal weights", "ARCH-LM, minimum variance"].into_iter().enumerate() {
            let statistic = arch_lm(portfolios.col_as_slice(k), lags).map(|test| test.statistic);
            diagnosis.add(name, None, chi_squared(statistic, lags, VOLATILITY));
        }
    }
    diagnosis.add_distribution_tests(fit, &joint, options);
    Ok(Diagnosis { residuals: joint, ..diagnosis })
}

/// The residuals, standardised in three ways. Each has one row per date.
struct Shocks {
    /// By the whole covariance.
    joint: Mat<f64>,
    /// By the volatilities alone.
    marginal: Mat<f64>,
    /// Those of the equal-weight and the minimum-variance portfolio, by their volatilities.
    portfolios: Mat<f64>,
}

impl Shocks {
    fn new(fit: &Fit, progress: &dyn Fn(Progress)) -> Result<Self> {
        let (dates, n) = fit.residuals().shape();
        let [mut joint, mut marginal, mut portfolios] = [n, n, 2].map(|columns| Mat::zeros(dates, columns));
        fit.initial_filter().walk(fit.returns(), |t, filter, x| {
            let (covariance, residuals) = (filter.covariance(), Vec::from_iter(fit.residuals().row(t).iter().copied()));
            for (i, z) in filter.standardize(x)?.into_iter().enumerate() {
                (joint[(t, i)], marginal[(t, i)]) = (z, residuals[i] / covariance[(i, i)].sqrt());
            }
            let both = [Portfolio::new(&covariance, &vec![1.0; n])?, minimum_variance(&covariance)?];
            for (k, portfolio) in both.iter().enumerate() {
                portfolios[(t, k)] = dot(&portfolio.weights, &residuals) / portfolio.variance.sqrt();
            }
            progress(Progress { stage: "residuals", done: t + 1, total: dates });
            Ok(())
        })?;
        Ok(Self { joint, marginal, portfolios })
    }
}

fn chi_squared(statistic: Result<f64>, degrees: usize, verdicts: Verdicts) -> Result<Test> {
    Ok(Test::chi_squared("", statistic?, degrees, verdicts))
}

impl Diagnosis {
    /// A test that cannot be made becomes a note, and the others go on.
    fn add(&mut self, name: &'static str, series: Option<String>, outcome: Result<Test>) {
        match outcome {
            Ok(test) => self.tests.push(Test { name, series, ..test }),
            Err(error) => {
                let whose = series.map_or(String::new(), |series| format!(" of {series}"));
                self.notes.push(format!("\"{name}\"{whose} is left out: {error}"));
            }
        }
    }

    fn add_each(&mut self, name: &'static str, test: &dyn Fn(usize) -> Result<Test>) {
        (0..self.series.len()).for_each(|i| self.add(name, Some(self.series[i].clone()), test(i)));
    }

    /// `fitted` is the number of lags in the mean, each of which uses up the freedom of one lag in the tests.
    fn add_serial_tests(&mut self, z: &Mat<f64>, fitted: usize) {
        let (lags, n) = (self.lags, z.ncols());
        let (free, squares) = ((lags - fitted).max(1), Mat::from_fn(z.nrows(), n, |t, i| z[(t, i)].powi(2)));
        let own = |x: &Mat<f64>, i: usize| ljung_box_statistic(x.col_as_slice(i), lags);
        self.add_each("Ljung-Box, residuals", &|i| chi_squared(own(z, i), free, AUTOCORRELATION));
        self.add_each("Ljung-Box, squares", &|i| chi_squared(own(&squares, i), lags, VOLATILITY));
        if n > 1 {
            let test = chi_squared(hosking_statistic(z.as_ref(), lags), n * n * free, CROSS_AUTOCORRELATION);
            self.add("Multivariate Ljung-Box, residuals", None, test);
            let test = chi_squared(hosking_statistic(squares.as_ref(), lags), n * n * lags, VOLATILITY);
            self.add("Multivariate Ljung-Box, squares", None, test);
        }
        let regression = |i: usize| lag_regression(squares.col_as_slice(i), lags);
        self.add_each("ARCH-LM, squares", &|i| chi_squared(regression(i), lags, VOLATILITY));
    }

    fn add_cross_product_tests(&mut self, z: &Mat<f64>) {
        let (lags, n) = (self.lags, z.ncols());
        for (j, i) in linalg::lower(if n <= MOST_PAIRED { n } else { 0 }).filter(|(j, i)| i < j) {
            let products: Vec<f64> = z.col_as_slice(i).iter().zip(z.col_as_slice(j)).map(|(a, b)| a * b).collect();
            let pair = format!("{} x {}", self.series[i], self.series[j]);
            let test = chi_squared(lag_regression(&products, lags), lags, COVARIANCE);
            self.add("ARCH-LM, cross products", Some(pair), test);
        }
        let test = chi_squared(cross_product_statistic(z.as_ref(), lags), lags, COVARIANCE);
        self.add("ARCH-LM, all cross products", None, test);
    }

    fn add_distribution_tests(&mut self, fit: &Fit, z: &Mat<f64>, options: &DiagnoseOptions) {
        if fit.filter().degrees_of_freedom().is_none() {
            self.add_each("Jarque-Bera, residuals", &|i| jarque_bera(z.col_as_slice(i)));
        }
        if z.nrows() > MOST_DATES {
            self.notes.push(format!("Baringhaus-Franz uses the last {MOST_DATES} of the {} dates.", z.nrows()));
        }
        let reference = Reference::new(fit, options.seed);
        self.add("Baringhaus-Franz", None, reference.test(z, options.replicates));
        if options.refits > 0 {
            let outcome = reference.test_with_refits(z, options.refits, options.progress);
            if let Ok((_, failed @ 1..)) = outcome {
                self.notes.push(format!("{failed} of {} refits failed, and are not counted.", options.refits));
            }
            self.add("Baringhaus-Franz, refitted", None, outcome.map(|(test, _)| test));
        }
    }
}
