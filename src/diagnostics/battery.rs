//! Every test on one fit.

use std::fmt;

use faer::Mat;

use super::{
    Description, Test, arch_lm,
    baringhaus_franz::check_replicates,
    constant_correlation, describe,
    distribution::{Distance, MOST_DATES},
    jarque_bera,
    joint::{CROSS_AUTOCORRELATION, cross_product_statistic, robust_hosking_statistic},
    serial::{AUTOCORRELATION, ProductRegression, check_lags, lag_regression, ljung_box_statistic, sign_bias},
    shocks::{Block, Shocks, pairs, ranked_squares},
    verdict::Verdicts,
};
use crate::{
    Error, Fit, Progress, Result, Returns, Spec,
    builder::setters,
    data::Unit,
    numeric::{gaps::seen, inference::statistics::unit_quantile},
};

/// Standardising takes an eigendecomposition on every date, and minutes in all at this size.
const MAX_SERIES: usize = 500;
/// With more Student-t series than this, the error of their estimated variances shows in Baringhaus-Franz, which then
/// rejects too many true models. So a rejection must be confirmed by refits, at most this many.
const MOST_HEAVY_TAILED: usize = 10;
const MOST_CONFIRMING_REFITS: usize = 99;

const VOLATILITY: Verdicts = ["no volatility clustering is left", "the model misses some volatility clustering"];
const SPILLOVER: Verdicts = ["no series' past predicts this variance", "some series' past predicts this variance"];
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
        /// The replicates in the Baringhaus-Franz test.
        replicates(replicates: usize) => replicates = replicates;
        /// Adds a Baringhaus-Franz test that also allows for the estimated dynamics, by refitting the model to this many simulated samples.
        /// It needs at least 19, and 199 is a usual number. 0 leaves it out.
        refits(refits: usize) => refits = refits;
        /// The seed of the simulations.
        seed(seed: u64) => seed = seed;
        /// Reports progress to a callback, which may be called from any thread.
        progress(progress: &'a (dyn Fn(Progress) + Sync)) => progress = progress;
    }

    /// Refuses settings that no fit to these returns could be tested with, so that no fit is wasted.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert!(comove::diagnostics::DiagnoseOptions::new().lags(0).check(&returns).is_err());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn check(&self, returns: &Returns) -> Result<()> {
        let (dates, n) = returns.matrix().shape();
        if n > MAX_SERIES {
            return Err(Error::Limit(format!(
                "{n} series are beyond the limit of {MAX_SERIES} for tests. Pick fewer."
            )));
        }
        if returns.has_gaps() && self.refits > 0 {
            return Err(Error::Argument(
                "refits simulate samples without gaps. Leave them out, or use ‹gaps=drop›.".into(),
            ));
        }
        check_lags(dates, self.lags)?;
        check_replicates(self.replicates)?;
        if self.refits > 0 { check_replicates(self.refits) } else { Ok(()) }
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
    /// What the returns are measured in.
    pub unit: Unit,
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
    /// The residuals standardised by the whole covariance, one row per date. Each column mixes all series that
    /// were seen, and a gap is NaN.
    pub residuals: Mat<f64>,
    /// Each series' residuals over its own volatility, for [`autocorrelations`](super::autocorrelations) and Q-Q plots.
    pub own_residuals: Mat<f64>,
}

/// Describes a fit's data, and tests its standardised residuals for what the model has missed.
///
/// A test of one series or pair takes the dates on which that was seen. Tests of all series together take the series and
/// dates that make the largest table without gaps, and a note names its size.
///
/// ```
/// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
/// # let fit = comove::models::Dcc::new().fit(&returns)?;
/// use comove::diagnostics::{DiagnoseOptions, diagnose};
///
/// for test in diagnose(&fit, &DiagnoseOptions::new().replicates(19))?.tests.iter().filter(|test| test.rejected()) {
///     println!("{}: {}", test.name, test.verdict);
/// }
/// # Ok::<(), comove::Error>(())
/// ```
pub fn diagnose(fit: &Fit, options: &DiagnoseOptions) -> Result<Diagnosis> {
    let returns = fit.returns();
    let lags = options.lags;
    options.check(returns)?;
    let n = returns.dimension();
    let Shocks { joint, own, products, portfolios } = Shocks::new(fit, options.progress)?;
    let mut diagnosis = Diagnosis {
        spec: fit.spec().clone(),
        series: returns.series().into(),
        unit: returns.unit(),
        descriptions: (0..n).map(|i| describe_seen(returns.column(i))).collect::<Result<_>>()?,
        lags,
        tests: Vec::new(),
        data_tests: 0,
        notes: Vec::new(),
        residuals: Mat::new(),
        own_residuals: Mat::new(),
    };
    let block = Block::largest(&joint);
    let whole_own = block.of(&own);
    let whole_joint = block.of(&joint);
    if whole_joint.shape() != joint.shape() {
        diagnosis.notes.push(format!(
            "because of gaps, the tests of all series together take {} of the {n} series, on their {} common dates. The \
             other tests take the dates on which their series were seen.",
            block.series.len(),
            block.rows.len()
        ));
    }
    if !fit.filter().is_elliptical() {
        let note = "each residual is first mapped through its fitted margin to the copula's normal or Student-t, so the \
                    tests of the distribution judge the margins and the copula together.";
        diagnosis.notes.push(note.to_owned());
    }
    diagnosis.add_each("Jarque-Bera, returns", &|i| jarque_bera(&seen(returns.column(i))));
    if n > 1 {
        diagnosis.add("Constant correlation", None, constant_correlation(whole_own.as_ref(), lags));
    }
    diagnosis.data_tests = diagnosis.tests.len();
    diagnosis.add_serial_tests(&own, &whole_joint, fit.filter().mean_lags());
    diagnosis.add_each("Sign bias", &|i| sign_bias(&seen(own.col_as_slice(i))));
    if n > 1 {
        diagnosis.add_product_regressions(&whole_own, &whole_joint, &block.series);
        diagnosis.add_cross_product_tests(&products, &whole_joint);
        for (k, name) in ["ARCH-LM, equal weights", "ARCH-LM, minimum variance"].into_iter().enumerate() {
            let statistic = arch_lm(&seen(portfolios.col_as_slice(k)), lags).map(|test| test.statistic);
            diagnosis.add(name, None, chi_squared(statistic, lags, VOLATILITY));
        }
    }
    if fit.filter().degrees_of_freedom().is_none() {
        diagnosis.add_each("Jarque-Bera, residuals", &|i| jarque_bera(&seen(own.col_as_slice(i))));
    }
    diagnosis.add_distribution_tests(fit, &whole_joint, options);
    Ok(Diagnosis { residuals: joint, own_residuals: own, ..diagnosis })
}

/// A series that was hardly seen has no statistics, which is no reason to say nothing of the others.
fn describe_seen(x: &[f64]) -> Result<Description> {
    let values = seen(x);
    describe(&values).or_else(|error| if values.len() < x.len() { Ok(Description::UNKNOWN) } else { Err(error) })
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
    fn add_serial_tests(&mut self, z: &Mat<f64>, joint: &Mat<f64>, fitted: usize) {
        let lags = self.lags;
        let n = joint.ncols();
        let free = lags.saturating_sub(fitted).max(1);
        let squares = Mat::from_fn(z.nrows(), z.ncols(), |t, i| z[(t, i)].powi(2));
        let own = |x: &Mat<f64>, i: usize| ljung_box_statistic(&seen(x.col_as_slice(i)), lags);
        self.add_each("Ljung-Box, residuals", &|i| chi_squared(own(z, i), free, AUTOCORRELATION));
        self.add_each("Ljung-Box, squares", &|i| chi_squared(own(&squares, i), lags, VOLATILITY));
        if n > 1 {
            let test = chi_squared(robust_hosking_statistic(joint.as_ref(), lags), n * n * free, CROSS_AUTOCORRELATION);
            self.add("Multivariate Ljung-Box, residuals", None, test);
            let test =
                chi_squared(robust_hosking_statistic(ranked_squares(joint).as_ref(), lags), n * n * lags, VOLATILITY);
            self.add("Multivariate Ljung-Box, squares", None, test);
        }
        let regression = |i: usize| lag_regression(&seen(squares.col_as_slice(i)), lags);
        self.add_each("ARCH-LM, squares", &|i| chi_squared(regression(i), lags, VOLATILITY));
    }

    /// Hendrych's (2015) test in 9.1.1. The squares are those of normal values of the same rank, which keeps its size.
    fn add_product_regressions(&mut self, own: &Mat<f64>, joint: &Mat<f64>, series: &[usize]) {
        const NAME: &str = "ARCH-LM, squares on all products";
        let regression = match ProductRegression::new(joint, self.lags) {
            Ok(regression) => regression,
            Err(error) => return self.add(NAME, None, Err(error)),
        };
        let ranks = ranked_squares(own);
        let normal_square = |share: &f64| unit_quantile(0.5 + 0.5 * share, None).powi(2);
        for (k, &i) in series.iter().enumerate() {
            let squares: Vec<f64> = ranks.col_as_slice(k).iter().map(normal_square).collect();
            let test = chi_squared(regression.statistic(&squares), regression.degrees_of_freedom(), SPILLOVER);
            self.add(NAME, Some(self.series[i].clone()), test);
        }
    }

    fn add_cross_product_tests(&mut self, products: &Mat<f64>, z: &Mat<f64>) {
        let lags = self.lags;
        for (k, (i, j)) in pairs(self.series.len()).enumerate() {
            let pair = format!("{} x {}", self.series[i], self.series[j]);
            let test = chi_squared(lag_regression(&seen(products.col_as_slice(k)), lags), lags, COVARIANCE);
            self.add("ARCH-LM, cross products", Some(pair), test);
        }
        let test = chi_squared(cross_product_statistic(z.as_ref(), lags), lags, COVARIANCE);
        self.add("ARCH-LM, all cross products", None, test);
    }

    fn add_distribution_tests(&mut self, fit: &Fit, z: &Mat<f64>, options: &DiagnoseOptions) {
        if z.nrows() > MOST_DATES {
            self.notes.push(format!("Baringhaus-Franz uses the last {MOST_DATES} of the {} dates.", z.nrows()));
        }
        let distance = match Distance::new(fit, z, options.seed) {
            Ok(distance) => distance,
            Err(error) => return self.add("Baringhaus-Franz", None, Err(error)),
        };
        let mut outcome = distance.test(options.replicates);
        let is_hasty = z.ncols() > MOST_HEAVY_TAILED && fit.filter().degrees_of_freedom().is_some();
        if is_hasty && options.refits == 0 && outcome.as_ref().is_ok_and(Test::rejected) {
            let refits = options.replicates.min(MOST_CONFIRMING_REFITS);
            let confirmed = (!fit.returns().has_gaps()).then(|| distance.test_with_refits(refits, options.progress));
            self.notes.push(match confirmed {
                Some(Ok((test, _))) => {
                    outcome = Ok(test);
                    format!("with this many Student-t series, the p-value of Baringhaus-Franz comes from {refits} refits.")
                }
                _ => "with this many Student-t series, Baringhaus-Franz rejects too often, and no refits could confirm it.".into(),
            });
        }
        self.add("Baringhaus-Franz", None, outcome);
        if options.refits > 0 {
            let outcome = distance.test_with_refits(options.refits, options.progress);
            if let Ok((_, failed @ 1..)) = outcome {
                self.notes.push(format!("{failed} of {} refits failed, and are not counted.", options.refits));
            }
            self.add("Baringhaus-Franz, refitted", None, outcome.map(|(test, _)| test));
        }
    }
}
