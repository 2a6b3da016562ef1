//! From returns to a fit: the steps that all families share.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use super::{Filter, Fit, Spec};
use crate::{
    Error, Progress, Result, Returns,
    builder::setters,
    data::{Cursor, Year, checks},
    family::{
        Distribution, Job, caveats::Caveats, check_variance_regressors, first_stage::FirstStage, sample::Sample,
        tails::Tails,
    },
    numeric::{gaps, simd::density::TAIL_RANGE},
};

/// The most series in a model. Its covariance matrix then takes 200 MB.
pub(crate) const MAX_SERIES: usize = 5_000;
/// The most parameters in one search. Its time grows with their cube, and is minutes at this size.
const MAX_JOINT: usize = 2_500;

/// How to run a fit, as opposed to what to fit.
///
/// ```
/// use comove::{FitOptions, Spec};
///
/// let (spec, returns): (Spec, _) = ("dcc".parse()?, comove::datasets::exchange_rates());
/// let earlier = spec.fit(&returns.slice(0..3500)?)?.filter();
/// let fit = spec.fit_with(&returns, &FitOptions::new().warm_start(&earlier))?;
/// assert!(fit.converged());
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Default)]
pub struct FitOptions<'a> {
    warm: Option<&'a Filter>,
    progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

impl<'a> FitOptions<'a> {
    /// A fit from the usual fixed starts, with no reports.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// Starts from the parameters of the same model for the same series. If that leads to no clear optimum, the
        /// usual starts are tried too.
        warm_start(earlier: &'a Filter) => warm = Some(earlier);
        /// Reports progress to a callback, which may be called from any thread.
        progress(callback: &'a (dyn Fn(Progress) + Sync)) => progress = Some(callback);
    }
}

impl fmt::Debug for FitOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FitOptions").field("warm", &self.warm).finish_non_exhaustive()
    }
}

/// Lets each builder be fitted as it is.
macro_rules! fit_directly {
    ($(crate::models::$model:ident),+) => {$(
        impl crate::models::$model {
            /// Fits the model. For a warm start or progress reports, convert it into a [`Spec`].
            ///
            /// ```
            /// let returns = comove::datasets::exchange_rates().select(&["PLN", "HUF"])?;
            #[doc = concat!("let fit = comove::models::", stringify!($model), "::new().fit(&returns)?;")]
            /// println!("{fit}");
            /// # Ok::<(), comove::Error>(())
            /// ```
            pub fn fit(&self, returns: &Returns) -> Result<Fit> {
                Spec::from(self.clone()).fit(returns)
            }
        }
    )+};
}
crate::models::each_model!(fit_directly);

impl crate::volatility::Univariate {
    /// Fits the model to one series, which is named `s1`, less its sample mean.
    ///
    /// This is `ccc` on that series alone, which also offers other means, regressors and gaps.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert!(comove::volatility::Univariate::egarch().fit(x)?.parameter("s1.gamma").is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit(&self, returns: &[f64]) -> Result<Fit> {
        crate::models::Ccc::new().margins(self.clone()).fit(&Returns::from_columns(&[returns])?)
    }
}

impl Spec {
    /// Fits the model.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert!("dcc:margins=gjr".parse::<comove::Spec>()?.fit(&returns)?.converged());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit(&self, returns: &Returns) -> Result<Fit> {
        self.fit_with(returns, &FitOptions::new())
    }

    /// Fits the model, with a warm start or progress reports.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let refit = fit.spec().fit_with(&returns, &comove::FitOptions::new().warm_start(&filter))?;
    /// assert!(refit.convergence().evaluations < fit.convergence().evaluations);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn fit_with(&self, returns: &Returns, options: &FitOptions) -> Result<Fit> {
        self.with_regressors(returns.variance_regressors())?.estimate(returns, options)
    }

    fn estimate(&self, returns: &Returns, options: &FitOptions) -> Result<Fit> {
        let series = returns.series();
        let family = self.family();
        let mut warnings = Vec::from_iter(self.admit(returns.observations(), series)?);
        self.admit_gaps(returns)?;
        checks::each_series_varies(returns)?;
        check_variance_regressors(returns)?;
        if let Some(earlier) = options.warm.filter(|earlier| earlier.spec != *self || earlier.series() != series) {
            return Err(Error::Argument(format!(
                "a warm start needs the same model and series, but it is {} on {} series. Fit without it.",
                earlier.spec,
                earlier.series().len()
            )));
        }
        let FirstStage { mean: mean_estimate, margins, chosen } = FirstStage::new(self.options(), returns)?;
        let mean = mean_estimate.state.clone();
        warnings.extend(mean_estimate.warnings());
        let mut last_mean = mean.clone();
        let sample = Arc::new(Sample::of(returns, last_mean.residuals(returns), family.is_online()));
        if !family.is_online() {
            sample.check(family.shrinks(series.len()))?;
        }
        warnings.extend(outlier_warning(&sample, returns));
        let student = self.options().distribution == Distribution::StudentT;
        let warm = options.warm.map(|earlier| (&earlier.state, earlier.degrees));
        let job = Job { sample: sample.clone(), student, warm, margins, progress: options.progress.unwrap_or(&|_| ()) };
        let mut estimate = family.estimate(&job)?;
        estimate.convergence = estimate.convergence.and(mean_estimate.convergence());
        estimate.state = sample.begin(estimate.state);
        if (0..series.len()).any(|i| sample.is_newcomer(i)) {
            // The search left out the newcomers, who count from the end of their trial.
            estimate.log_likelihood = None;
        }
        if student && estimate.degrees.is_none() {
            estimate = Tails::add_to(estimate, &sample)?;
        }
        warnings.append(&mut estimate.warnings);
        warnings.extend(estimate.degrees.or(estimate.state.copula_degrees()).and_then(tail_warning));
        if !estimate.convergence.converged() {
            warnings.push(
                "the search did not converge, so these are not the best parameters. Try a smaller model.".to_owned(),
            );
        }
        let cursor = Cursor { last_date: None, undated_since: None, last_prices: None, ..returns.cursor().clone() };
        let degrees = estimate.degrees;
        let converged = estimate.convergence.converged();
        let spacing = returns.dates().map(|_| sample.spacing);
        let mut state = estimate.state;
        state.caveats = Caveats::of(&sample.x, family.is_online());
        let ahead = Default::default();
        let dates_per_year = returns.dates().map(|_| Year::of(returns).dates);
        let mut spec = self.clone();
        spec.0.options_mut().margins.chosen = chosen;
        let mut start = Filter {
            spec,
            cursor,
            spacing,
            dates_per_year,
            mean,
            degrees,
            state,
            converged,
            ahead,
            record: None,
            dropped: Vec::new(),
            whole: None,
        };
        let mut end = Filter { cursor: returns.cursor().clone(), mean: last_mean, ..start.clone() };
        end.run_through(&start, returns, &sample)?;
        start.take_regressors(returns, 0..returns.observations())?;
        warnings.extend(end.warnings());
        let residuals = sample.clone();
        Ok(Fit {
            returns: returns.clone(),
            sample,
            start,
            end,
            convergence: estimate.convergence,
            warnings,
            all_warnings: OnceLock::new(),
            log_likelihood: estimate.log_likelihood.map_or_else(OnceLock::new, |value| OnceLock::from(Some(value))),
            inference: Arc::new(move || mean_estimate.inference(&estimate.inference, &residuals)),
            errors: OnceLock::new(),
        })
    }

    /// What keeps the model from being fitted on gaps: an option, or an empty text for the family itself.
    fn obstacle_to_gaps(&self) -> Option<&'static str> {
        self.family().refuses_gaps().or(self.options().mean.autoregression())
    }

    pub(crate) fn takes_gaps(&self) -> bool {
        self.obstacle_to_gaps().is_none()
    }

    /// Refuses gaps that the model cannot be fitted on.
    pub(crate) fn admit_gaps(&self, returns: &Returns) -> Result<()> {
        let n = returns.dimension();
        let Some(i) = (0..n).find(|&i| gaps::has_gaps(returns.column(i))) else { return Ok(()) };
        let way_out = match self.obstacle_to_gaps() {
            Some("") => "Use multiscale, ewma, ccc or dcc".to_owned(),
            Some(option) => format!("Leave out {option}"),
            None if (0..n).any(|i| gaps::count(returns.column(i)) >= checks::MIN_DATES) => return Ok(()),
            None => {
                let problem = format!("no series has the {} returns that a fit needs.", checks::MIN_DATES);
                return Err(Error::TooFewDates(problem + " Use a longer sample."));
            }
        };
        let t = returns.column(i).iter().position(|x| x.is_nan()).unwrap_or(0);
        let problem = format!(
            "there is no return, and {self} cannot be fitted on gaps. {way_out}, or fit on the complete dates with \
             ‹gaps=drop›. Once fitted, every model updates through gaps."
        );
        Err(Error::data(problem).on_date(returns.dates().map(|dates| dates[t])).in_series(&returns.series()[i]))
    }

    /// Refuses data of a size that cannot carry the model, and returns a warning for a sample that is merely short.
    pub(crate) fn admit(&self, dates: usize, series: &[String]) -> Result<Option<String>> {
        let n = series.len();
        if n > MAX_SERIES {
            return Err(Error::Limit(format!("{n} series are beyond the limit of {MAX_SERIES}. Pick fewer.")));
        }
        self.check(Some(n))?;
        let warning = checks::enough_dates(dates, n, 0)?;
        if dates <= n && !self.family().shrinks(n) {
            return Err(Error::TooFewDates(format!(
                "{n} series need more than {n} dates, and there are {dates}. Use a longer sample, fewer series, or \
                 dcc:target=shrunk."
            )));
        }
        let suits = |spec: &Self| {
            let size = spec.family().size(series);
            size.joint <= MAX_JOINT && checks::can_carry(dates, n, size.searched)
        };
        if suits(self) {
            return Ok(warning);
        }
        let simpler = self.family().simpler().iter().find(|text| text.parse().is_ok_and(|spec| suits(&spec)));
        let size = self.family().size(series);
        let simpler = simpler.unwrap_or(&"ewma");
        if checks::can_carry(dates, n, size.searched) {
            return Err(Error::Limit(format!(
                "{self} searches {} parameters at once for {n} series, beyond the limit of {MAX_JOINT}. Try {simpler}.",
                size.joint
            )));
        }
        Err(Error::TooFewDates(format!(
            "{self} has {} parameters for {n} series, more than {dates} dates can carry: each needs {} observed \
             values, and there are {}. Try {simpler}, or a longer sample.",
            size.searched,
            checks::VALUES_PER_PARAMETER,
            dates * n
        )))
    }
}

/// Names the worst outlier. It leaves a likelihood with distant optima, and a search that converged may have missed one.
fn outlier_warning(sample: &Sample, returns: &Returns) -> Option<String> {
    let (i, t, share) = sample.outliers().max_by(|a, b| a.2.total_cmp(&b.2))?;
    let when = returns.dates().map_or_else(|| format!("return {}", t + 1), |dates| dates[t].to_string());
    Some(format!(
        "{} has {:.0}% of its variance at {when}. The estimates hinge on that one return, and a better optimum may \
         exist. Check it, or fit a period without it.",
        sample.series[i],
        100.0 * share
    ))
}

fn tail_warning(degrees: f64) -> Option<String> {
    let on = |bound: f64| (degrees * bound - 1.0).abs() < 1e-9;
    let side = match () {
        () if on(TAIL_RANGE.0) => "upper bound: the tails are no heavier than normal",
        () if on(TAIL_RANGE.1) => "lower bound: the tails are so heavy that the variance hardly exists",
        () => return None,
    };
    Some(format!("the degrees of freedom, {degrees:.2}, are on their {side}."))
}
