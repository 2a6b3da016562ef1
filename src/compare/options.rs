//! The settings of a comparison, and what they come to for given data.

use std::{fmt, ops::Range};

use super::{Unscored, significance::MIN_DATES as MIN_TEST};
use crate::{Error, Progress, Result, Returns, Spec, builder::setters, data::checks, portfolio::check_level};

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
/// The fits made over the test period by default. A fixed number keeps the time in proportion to that of one fit.
const DEFAULT_FITS: usize = 5;
/// Parameters hardly move within a month of trading days.
const SHORTEST_DEFAULT_REFIT: usize = 21;

/// The settings of [`compare`](super::compare).
#[derive(Clone)]
pub struct CompareOptions<'a> {
    models: Vec<Spec>,
    test: Option<usize>,
    refit: Option<usize>,
    rolling: bool,
    window: Option<usize>,
    pub(super) level: f64,
    pub(super) confidence: f64,
    pub(super) seed: u64,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync),
}

impl Default for CompareOptions<'_> {
    fn default() -> Self {
        Self {
            models: Vec::new(),
            test: None,
            refit: None,
            rolling: false,
            window: None,
            level: 0.99,
            confidence: 0.95,
            seed: 0,
            progress: &|_| (),
        }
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
        /// With none, they are `ewma`, `ma`, `ccc`, `dcc`, `bekk:diagonal`, `vech`, `ogarch`, `gogarch` and `ldl`, less
        /// those that the data cannot carry or that are slow for so many series.
        models(models: impl IntoIterator<Item = Spec>) => models = models.into_iter().collect();
        /// Tests on this many last dates, at least 10.
        test(dates: usize) => test = Some(dates);
        /// Refits after every so many test dates. The default is a fifth of the test period, and at least 21.
        refit(dates: usize) => refit = Some(dates);
        /// Fits on a rolling window, as long as the period before the test.
        rolling() => rolling = true;
        /// Fits on a rolling window of this many dates.
        window(dates: usize) => window = Some(dates);
        /// The level of the value at risk whose breaches are counted. The default is 0.99.
        level(level: f64) => level = level;
        /// The probability that the confidence set holds the truly best model. The default is 0.95.
        confidence(confidence: f64) => confidence = confidence;
        /// The seed of the confidence set's bootstrap. The default is 0.
        seed(seed: u64) => seed = seed;
        /// Reports the fits done to a callback, which may be called from any thread.
        progress(progress: &'a (dyn Fn(Progress) + Sync)) => progress = progress;
    }

    pub(super) fn plan(&self, dates: usize) -> Result<Plan> {
        check_level("level", self.level)?;
        check_level("confidence", self.confidence)?;
        let (test, least) = (self.test.unwrap_or(dates / 3), checks::MIN_DATES);
        if self.test.is_some() && test < MIN_TEST {
            return Err(Error::Argument(format!("{test} test dates are too few. Use at least {MIN_TEST}.")));
        }
        let first = dates.saturating_sub(test);
        if first < least {
            let way = if dates < least + MIN_TEST { "Use a longer sample" } else { "Test on fewer dates" };
            return Err(Error::TooFewDates(format!(
                "testing on {test} of {dates} dates leaves {first} to fit on, and a fit needs {least}. {way}."
            )));
        }
        let refit = self.refit.unwrap_or(test.div_ceil(DEFAULT_FITS).max(SHORTEST_DEFAULT_REFIT));
        if refit == 0 {
            return Err(Error::Argument("refits cannot be 0 dates apart. Use 1 to refit after every date.".into()));
        }
        let window = self.window.or(self.rolling.then_some(first));
        if let Some(window) = window.filter(|window| !(least..=first).contains(window)) {
            return Err(Error::Argument(format!(
                "the window is {window} dates. Use from {least} to {first}, the dates before the test period."
            )));
        }
        Ok(Plan { test: first..dates, refit: refit.min(test), window })
    }

    /// The models to run, and the default ones that are left out.
    pub(super) fn choose(&self, returns: &Returns, plan: &Plan) -> Result<(Vec<Spec>, Vec<Unscored>)> {
        let (mut chosen, mut left_out) = (Vec::new(), Vec::new());
        for spec in &self.models {
            if !chosen.contains(spec) {
                chosen.push(spec.clone());
            }
        }
        for (text, most) in DEFAULT_MODELS.into_iter().filter(|_| self.models.is_empty()) {
            let spec: Spec = text.parse()?;
            match spec.admit(plan.sample(plan.test.start).len(), returns.series()) {
                Err(error) => left_out.push(Unscored { spec, reason: error.to_string() }),
                Ok(_) if returns.dimension() > most => {
                    let reason = format!("it is slow for more than {most} series. Name it to run it anyway.");
                    left_out.push(Unscored { spec, reason });
                }
                Ok(_) => chosen.push(spec),
            }
        }
        Ok((chosen, left_out))
    }
}

impl fmt::Debug for CompareOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("CompareOptions");
        fields.field("models", &self.models).field("test", &self.test).field("refit", &self.refit);
        fields.field("rolling", &self.rolling).field("window", &self.window).field("level", &self.level);
        fields.field("confidence", &self.confidence).field("seed", &self.seed).finish_non_exhaustive()
    }
}

/// Which rows are predicted, and from which.
pub(super) struct Plan {
    pub test: Range<usize>,
    pub refit: usize,
    pub window: Option<usize>,
}

impl Plan {
    /// The rows of a fit that is made just before row `next`.
    pub fn sample(&self, next: usize) -> Range<usize> {
        self.window.map_or(0, |window| next - window)..next
    }

    /// The fits of one model, with the last one on the whole sample.
    pub fn fits(&self) -> usize {
        self.test.len().div_ceil(self.refit) + 1
    }
}
