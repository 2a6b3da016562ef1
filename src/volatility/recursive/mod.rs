//! Estimators that learn from each new return, in constant time and memory.
//!
//! With coefficients `theta`, regressors `phi = (1, past squares, past variances)`, the variance `h = phi' theta`, its
//! gradient `psi` and a forgetting factor `lambda`, the default method is
//!
//! ```text
//! theta += P psi (x^2 - h) / (lambda h^2 + psi' P psi)
//! P      = (P - P psi psi' P / (lambda h^2 + psi' P psi)) / lambda
//! ```
//!
//! and `theta` stays where the variance is positive and stationary. Hendrych (2015), chapters 4 and 5; Werge and
//! Wintenberger (2020); Orlovits (2011).

mod checkpoint;
mod factor;
#[cfg(feature = "cli")]
pub(crate) mod feed;
mod learner;
mod method;
mod orders;
mod recursion;
mod tracker;

use serde::{Deserialize, Serialize};

use super::{Garch, garch::GarchKind};
use crate::{Error, Result, builder::setters, data::checks};
pub use checkpoint::Checkpoint;
pub use method::{Criterion, Method};
use orders::Orders;
pub use tracker::Tracker;

/// Hendrych's burn-in: about three months of daily returns.
pub(crate) const BURN_IN: usize = 60;

/// Hendrych's forgetting, which discounts the first few hundred dates and then nothing.
const PUBLISHED_FORGETTING: Forgetting = Forgetting { start: 0.95, rate: 0.99 };

/// The default remembers 200 dates at first, not 20, which are too few to tell alpha from beta.
const FORGETTING: Forgetting = Forgetting { start: 0.995, rate: 0.998 };

/// A smaller factor remembers fewer than two dates, which cannot identify any model.
const MIN_FORGETTING: f64 = 0.5;

/// `lambda(t) = rate lambda(t-1) + 1 - rate`. It is constant if the rate is 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Forgetting {
    start: f64,
    rate: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Selection {
    criterion: Criterion,
    dates: u64,
}

/// A recursive estimator: which model, which method, and with which settings. It holds no data.
///
/// ```
/// use comove::volatility::{Garch, recursive::Recursive};
///
/// let mut tracker = Recursive::new().model(Garch::gjr()).truncation(4.0).start()?;
/// for &x in comove::datasets::exchange_rates().column(0) {
///     tracker.update(x)?;
/// }
/// assert!(tracker.process().unwrap().persistence() > 0.9);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recursive {
    pub(crate) method: Method,
    pub(crate) model: Garch,
    ewma: bool,
    burn_in: usize,
    forgetting: Option<Forgetting>,
    truncation: Option<f64>,
    selection: Option<Selection>,
    published: bool,
}

impl Default for Recursive {
    fn default() -> Self {
        Self::new()
    }
}

impl Recursive {
    /// GARCH(1,1) by `sw-rpem`, with a burn-in of 60 dates and a forgetting factor that grows to 1.
    pub fn new() -> Self {
        Self {
            method: Method::default(),
            model: Garch::new(),
            ewma: false,
            burn_in: BURN_IN,
            forgetting: None,
            truncation: None,
            selection: None,
            published: false,
        }
    }

    setters! {
        /// The rule that moves the estimate.
        method(method: Method) => method = method;
        /// How many dates set the starting variance. There are no estimates until they have passed.
        burn_in(dates: usize) => burn_in = dates;
        /// A factor that begins at `start`, and whose gap to 1 shrinks by `rate` each date.
        ///
        /// The default is (0.995, 0.998), and that of the thesis (0.95, 0.99).
        growing_forgetting(start: f64, rate: f64) => forgetting = Some(Forgetting { start, rate });
        /// Cuts each return back to this many predicted standard deviations.
        truncation(deviations: f64) => truncation = Some(deviations);
        /// Runs all lags from (1, 1) up to the model's side by side. The best so far predicts, and `dates` dates after
        /// the burn-in the others are dropped.
        select_order(criterion: Criterion, dates: u64) => selection = Some(Selection { criterion, dates });
        /// Uses the starting values, bounds and gain of the theses. Results then depend on the unit of the returns.
        thesis_settings() => published = true;
    }

    /// The kind of model and its lags. GJR and IGARCH need a self-weighted method.
    pub fn model(self, model: Garch) -> Self {
        Self { model, ewma: false, ..self }
    }

    /// Learns the `lambda` of `h(t+1) = (1 - lambda) x(t)^2 + lambda h(t)`. It needs a self-weighted method.
    pub fn ewma(self) -> Self {
        Self { model: Garch::integrated(), ewma: true, ..self }
    }

    /// A constant forgetting factor, for parameters that drift. It remembers about `1 / (1 - factor)` dates.
    pub fn forgetting(self, factor: f64) -> Self {
        self.growing_forgetting(factor, 1.0)
    }

    /// A tracker that has seen nothing, and begins with the burn-in.
    ///
    /// ```
    /// assert_eq!(comove::volatility::recursive::Recursive::new().start()?.variance(), None, "it begins with the burn-in");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn start(&self) -> Result<Tracker> {
        self.check()?;
        Ok(Tracker::new(*self))
    }

    /// A tracker with no burn-in, which predicts `variance` for the first date.
    ///
    /// ```
    /// assert_eq!(comove::volatility::recursive::Recursive::new().start_from(4.0)?.variance(), Some(4.0));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn start_from(&self, variance: f64) -> Result<Tracker> {
        let mut tracker = self.start()?;
        tracker.begin(variance)?;
        Ok(tracker)
    }

    /// The tracker after one pass over residuals, whose mean is taken to be zero.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let x = returns.column(0);
    /// assert!(comove::volatility::recursive::Recursive::new().forgetting(0.999).track(x)?.variance() > Some(0.0));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn track(&self, residuals: &[f64]) -> Result<Tracker> {
        let mut tracker = self.start()?;
        for (t, &x) in residuals.iter().enumerate() {
            checks::usable_value(x).map_err(|e| e.at_row(t + 1))?;
            tracker.absorb(x, x);
        }
        Ok(tracker)
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.model.check()?;
        let Self { method, model, .. } = *self;
        let Forgetting { start, rate } = self.schedule();
        let problem = if matches!(model.kind, GarchKind::Gjr | GarchKind::Igarch) && !method.is_self_weighted() {
            format!("`{method}` estimates GARCH and ARCH only. Use `sw-rpem` or `sw-rplr` for GJR, IGARCH and EWMA.")
        } else if self.ewma && model != Garch::integrated() {
            "EWMA has one lag of each kind.".into()
        } else if self.forgetting.is_some() && matches!(method, Method::AdaVol | Method::StochasticApproximation) {
            format!("`{method}` has no forgetting factor. Leave it out, or use `sw-rpem`.")
        } else if !((MIN_FORGETTING..=1.0).contains(&start) && (0.0..=1.0).contains(&rate)) {
            format!(
                "the forgetting factor must be from {MIN_FORGETTING} to 1 and its rate from 0 to 1, not {start} and {rate}. Try a factor of 0.999."
            )
        } else if self.burn_in < 2 {
            format!("a burn-in needs at least 2 dates, not {}. The default is {BURN_IN}.", self.burn_in)
        } else if let Some(limit) = self.truncation.filter(|limit| !(limit.is_finite() && *limit > 1.0)) {
            format!("truncation needs a finite limit above 1 standard deviation, not {limit}. Try 4.")
        } else if self.selection.is_some_and(|selection| selection.dates == 0) {
            "the lags cannot be selected from 0 dates. Try 5000.".into()
        } else {
            return Ok(());
        };
        Err(Error::Spec(problem))
    }

    /// A saved model names its parameters once, so a margin cannot change its lags.
    pub(crate) fn check_as_margin(&self) -> Result<()> {
        match self.selection {
            Some(_) => {
                Err(Error::Spec("a margin has fixed lags. Select them with a tracker first, and name them.".into()))
            }
            None => self.check(),
        }
    }

    /// The number of parameters that it learns.
    pub(crate) fn size(&self) -> usize {
        self.model.size() - usize::from(self.ewma)
    }

    fn schedule(&self) -> Forgetting {
        match self.method {
            Method::AdaVol | Method::StochasticApproximation => Forgetting { start: 1.0, rate: 1.0 },
            _ => self.forgetting.unwrap_or(if self.published { PUBLISHED_FORGETTING } else { FORGETTING }),
        }
    }

    /// The models that run side by side at first.
    fn shapes(&self) -> Vec<Orders> {
        let Garch { p, q, .. } = self.model;
        let (least_p, least_q) = if self.selection.is_some() { (1, q.min(1)) } else { (p, q) };
        (least_p..=p).flat_map(|p| (least_q..=q).map(move |q| Orders::of(self.model.p(p).q(q), self.ewma))).collect()
    }
}
