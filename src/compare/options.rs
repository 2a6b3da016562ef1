//! The settings of a comparison, and what they come to for given data.

use std::fmt;

use super::{OutsideForecasts, Unscored};
use crate::{
    Error, Progress, Result, Returns, Spec,
    builder::{options, setters},
    data::{Year, checks},
    portfolio::{
        holdings::{Holdings, Listed},
        risk::check_level,
    },
    walk_forward::{MIN_TEST, Plan, Schedule, Supplier},
};

/// The default models, each with the most series at which its fits still take seconds and not minutes.
const DEFAULT_MODELS: [(&str, usize); 10] = [
    ("ewma", usize::MAX),
    ("ma", usize::MAX),
    ("ccc", usize::MAX),
    ("dcc", usize::MAX),
    ("bekk:diagonal", 20),
    ("vech", 10),
    ("ogarch", usize::MAX),
    ("gogarch", 100),
    ("ldl", 30),
    ("multiscale", usize::MAX),
];

options! {
    pub struct CompareSettings {
        /// A model to compare; repeat the flag for each [default: ten common ones]
        #[serde(rename = "models", deserialize_with = "crate::serialize::each_parsed")]
        [value_name = "SPEC"] model: Vec<Spec>,
        /// Score the sums of this many dates [default: 1]
        [value_name = "H"] horizon: Option<usize>,
        /// Take the value at risk from the portfolio's own past standardised returns
        [] historical: bool,
        /// The level of the value at risk whose breaches are counted [default: 0.99]
        [value_name = "P"] level: Option<f64>,
        /// The confidence of the model confidence set [default: 0.95]
        [value_name = "P"] confidence: Option<f64>,
        /// The seed of that set's bootstrap [default: 0]
        [value_name = "S"] seed: Option<u64>,
        /// Also score forecasts from elsewhere, in a file laid out like the covariances of a fit. Repeat it for each
        [value_name = "NAME=FILE"] forecasts: Vec<String>,
        @weights: Option<Listed<Holdings>>,
        ..schedule: Schedule,
    }
}

impl CompareSettings {
    /// The name and the file of each outside forecast.
    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> Result<Vec<(&str, &std::path::Path)>> {
        let named = self.forecasts.iter().map(|text| {
            let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
            let problem = || {
                Error::Argument(format!("‹forecasts› is `{text}`. Give a name and a file, as in mine=forecasts.csv."))
            };
            parts.map(|(name, file)| (name, std::path::Path::new(file))).ok_or_else(problem)
        });
        named.collect()
    }

    /// The options that these settings describe, with the files that they name, and further forecasts.
    #[cfg(feature = "cli")]
    pub fn read<'a>(&self, returns: &Returns, further: Vec<OutsideForecasts>) -> Result<CompareOptions<'a>> {
        let read: Vec<_> = self
            .files()?
            .into_iter()
            .map(|(name, file)| OutsideForecasts::read(name, file, returns))
            .collect::<Result<_>>()?;
        Ok(self.options().forecasts(read.into_iter().chain(further)))
    }

    /// The rows of each fit, for a forecaster that is run elsewhere.
    #[cfg(feature = "cli")]
    pub fn samples(&self, returns: &Returns) -> Result<Vec<std::ops::Range<usize>>> {
        let plan = self.options().plan(returns)?;
        Ok(plan.test.clone().step_by(plan.refit).map(|next| plan.sample(next)).collect())
    }

    /// The options that these settings describe, less the outside forecasts.
    pub fn options<'a>(&self) -> CompareOptions<'a> {
        CompareOptions {
            models: self.model.clone(),
            schedule: self.schedule.clone(),
            outside: Vec::new(),
            weights: self.weights.clone(),
            horizon: self.horizon.unwrap_or(1),
            historical: self.historical,
            year: None,
            supplier: None,
            level: self.level.unwrap_or(0.99),
            confidence: self.confidence.unwrap_or(0.95),
            seed: self.seed.unwrap_or(0),
            progress: &|_| (),
        }
    }
}

/// The settings of [`compare`](super::compare).
#[derive(Clone)]
pub struct CompareOptions<'a> {
    models: Vec<Spec>,
    schedule: Schedule,
    pub(super) outside: Vec<OutsideForecasts>,
    pub(super) weights: Option<Listed<Holdings>>,
    pub(super) horizon: usize,
    pub(super) historical: bool,
    pub(super) year: Option<Year>,
    pub(super) supplier: Option<Supplier<'a>>,
    pub(super) level: f64,
    pub(super) confidence: f64,
    pub(super) seed: u64,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync),
}

impl Default for CompareOptions<'_> {
    fn default() -> Self {
        CompareSettings::default().options()
    }
}

impl<'a> CompareOptions<'a> {
    /// The default models, tested on the last third of the dates, with five fits on an expanding window.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The models to compare. One that is given twice runs once.
        ///
        /// With none, they are `ewma`, `ma`, `ccc`, `dcc`, `bekk:diagonal`, `vech`, `ogarch`, `gogarch`, `ldl` and
        /// `multiscale`, less those that the data cannot carry or that are slow for so many series.
        models(models: impl IntoIterator<Item = Spec>) => models = models.into_iter().collect();
        /// Also scores forecasts that were made elsewhere.
        forecasts(forecasts: impl IntoIterator<Item = OutsideForecasts>) => outside = forecasts.into_iter().collect();
        /// Adds the bias statistic of these weights.
        weights(weights: Holdings) => weights = Some(weights.into());
        /// Tests on this many last dates, at least 10.
        test(dates: usize) => schedule.test = Some(dates);
        /// Refits after every so many test dates. The default is a fifth of the test period, and at least 21.
        refit(dates: usize) => schedule.refit = Some(dates);
        /// Fits on a rolling window, as long as the period before the test.
        rolling() => schedule.rolling = true;
        /// Fits on a rolling window of this many dates.
        window(dates: usize) => schedule.window = Some(dates);
        /// Scores the sums of this many dates, which do not overlap, under a normal law. The default is 1.
        horizon(dates: usize) => horizon = dates;
        /// Takes the value at risk from the portfolio's own past standardised returns, in place of the model's law.
        historical() => historical = true;
        /// Adds volatilities per year.
        annualise(year: Year) => year = Some(year);
        /// Takes each fit that [`planned_fits`](super::planned_fits) lists from a callback, in place of making it.
        #[doc(hidden)]
        fits(supplier: Supplier<'a>) => supplier = Some(supplier);
        /// The level of the value at risk whose breaches are counted. The default is 0.99.
        level(level: f64) => level = level;
        /// The probability that the confidence set holds the truly best model. The default is 0.95.
        confidence(confidence: f64) => confidence = confidence;
        /// The seed of the confidence set's bootstrap. The default is 0.
        seed(seed: u64) => seed = seed;
        /// Reports the fits done to a callback, which may be called from any thread.
        progress(progress: &'a (dyn Fn(Progress) + Sync)) => progress = progress;
    }

    pub(super) fn plan(&self, returns: &Returns) -> Result<Plan> {
        check_level("level", self.level)?;
        check_level("confidence", self.confidence)?;
        checks::horizon(self.horizon)?;
        let plan = self.schedule.plan(returns)?;
        if plan.test.len() / self.horizon < MIN_TEST {
            return Err(Error::TooFewDates(format!(
                "{} test dates hold fewer than {MIN_TEST} periods of {} dates. Test on more dates, or shorten the horizon.",
                plan.test.len(),
                self.horizon
            )));
        }
        Ok(plan)
    }

    /// Whether every model that is named can be fitted on gaps.
    pub(crate) fn takes_gaps(&self) -> bool {
        !self.models.is_empty() && self.models.iter().all(Spec::takes_gaps)
    }

    /// The models to run, and those that are left out: default ones that do not suit, and any that cannot take the gaps.
    pub(super) fn choose(&self, returns: &Returns, plan: &Plan) -> Result<(Vec<Spec>, Vec<Unscored>)> {
        let mut chosen = Vec::new();
        let mut left_out = Vec::new();
        for spec in &self.models {
            if !chosen.contains(spec) {
                chosen.push(spec.clone());
            }
        }
        for (text, most) in DEFAULT_MODELS.into_iter().filter(|_| self.models.is_empty()) {
            let spec: Spec = text.parse()?;
            match spec.admit(plan.sample(plan.test.start).len(), returns.series()) {
                // Gaps are the first reason to give, since naming the model would not help.
                _ if spec.admit_gaps(returns).is_err() => chosen.push(spec),
                Err(error) => left_out.push(Unscored { spec, reason: error.to_string() }),
                Ok(_) if returns.dimension() > most => {
                    let reason = format!("it is slow for more than {most} series. Name it to run it anyway.");
                    left_out.push(Unscored { spec, reason });
                }
                Ok(_) => chosen.push(spec),
            }
        }
        chosen.retain(|spec| {
            let refusal = spec.admit_gaps(returns).err();
            left_out.extend(refusal.iter().map(|error| Unscored { spec: spec.clone(), reason: error.to_string() }));
            refusal.is_none()
        });
        Ok((chosen, left_out))
    }
}

impl fmt::Debug for CompareOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("CompareOptions");
        fields.field("models", &self.models).field("schedule", &self.schedule).field("horizon", &self.horizon);
        fields.field("historical", &self.historical).field("level", &self.level);
        fields.field("confidence", &self.confidence).field("seed", &self.seed).finish_non_exhaustive()
    }
}
