//! Which connectedness to measure.

use super::{
    Connectedness,
    outcome::{Indices, Recorder},
    time_varying::TimeVaryingVar,
    var::Design,
    volatility,
};
use crate::{
    Error, MessageKind, Result, Returns, Spec,
    builder::{options, setters},
    data::checks,
    family::MANY_SERIES,
    message::of_kind,
    numeric::threads,
};

/// The lags and the horizon of Diebold and Yilmaz (2012).
const LAGS: usize = 4;
const HORIZON: usize = 10;
/// The lag and the forgetting factors of Antonakakis, Chatziantoniou and Gabauer (2020).
const TIME_VARYING_LAGS: usize = 1;
const FORGETTING: f64 = 0.99;
const DECAY: f64 = 0.96;
/// Lower factors remember fewer than ten dates.
const LEAST_FACTOR: f64 = 0.9;
/// The dates of the prior: the usual length of a window.
const PRIOR: usize = 200;
/// Shares settle long before this.
const MAX_HORIZON: usize = 1_000;
/// The most weights in one equation, or in all equations of a TVP-VAR. Each date takes their square in time.
const MAX_WEIGHTS: usize = 1_000;
/// The windows that share the sums of their common dates.
const BLOCK: usize = 32;

options! {
    /// Which connectedness to measure. By default it is that of a VAR with four lags on the whole sample, over ten dates.
    ///
    /// ```
    /// use comove::analysis::ConnectednessRequest;
    ///
    /// let found = ConnectednessRequest::new().lags(1).window(250).run(&comove::datasets::exchange_rates())?;
    /// assert!((found.table.row(0).sum() - 100.0).abs() < 1e-9);
    /// assert_eq!(found.path.unwrap().total.len(), 3530 - 249);
    /// # Ok::<(), comove::Error>(())
    /// ```
    #[cfg_attr(feature = "cli", command(about = "Measure how shocks pass between series, after Diebold and Yilmaz", long_about = None))]
    pub struct ConnectednessRequest {
        /// The lags of the VAR [default: 4, or 1 if it is time-varying]
        [value_name = "P"] lags: Option<usize>,
        /// The number of dates over which forecast errors add up [default: 10]
        [value_name = "H"] horizon: Option<usize>,
        /// Add the indices of rolling windows of this many dates
        [value_name = "N"] window: Option<usize>,
        /// Use a TVP-VAR, whose weights and covariance move, in place of windows
        [] time_varying: bool,
        /// The forgetting factor of its weights, kappa 1 [default: 0.99]
        [value_name = "K"] forgetting: Option<f64>,
        /// The decay of its covariance, kappa 2 [default: 0.96]
        [value_name = "K"] decay: Option<f64>,
        /// The number of first dates from which it takes its prior [default: 200]
        [value_name = "N"] prior: Option<usize>,
        /// Measure how variances are connected under this covariance model, such as dcc, in place of a VAR
        #[serde(deserialize_with = "crate::serialize::parsed")]
        [value_name = "SPEC"] model: Option<Spec>,
    }
}

impl ConnectednessRequest {
    /// Four lags and a horizon of ten dates, on the whole sample.
    pub fn new() -> Self {
        Self::default()
    }

    setters! {
        /// The lags of the VAR.
        lags(lags: usize) => lags = Some(lags);
        /// The number of dates over which forecast errors add up.
        horizon(dates: usize) => horizon = Some(dates);
        /// Adds a path from rolling windows of this many dates. The table stays that of the whole sample.
        window(dates: usize) => window = Some(dates);
        /// Uses a TVP-VAR. The table is then the average over the dates.
        time_varying() => time_varying = true;
        /// The forgetting factor of the TVP-VAR's weights.
        forgetting(factor: f64) => forgetting = Some(factor);
        /// The decay of the TVP-VAR's covariance.
        decay(factor: f64) => decay = Some(factor);
        /// The number of first dates from which the TVP-VAR takes its prior.
        prior(dates: usize) => prior = Some(dates);
        /// Measures how variances are connected under a covariance model. The table is then the average over the dates.
        model(model: impl Into<Spec>) => model = Some(model.into());
    }

    /// Whether the result will have a path.
    #[cfg(feature = "cli")]
    pub(crate) fn is_dynamic(&self) -> bool {
        self.window.is_some() || self.time_varying || self.model.is_some()
    }

    fn var_lags(&self) -> usize {
        self.lags.unwrap_or(if self.time_varying { TIME_VARYING_LAGS } else { LAGS })
    }

    fn check(&self, returns: &Returns) -> Result<()> {
        let (dates, n) = returns.matrix().shape();
        let lags = self.var_lags();
        let kinds =
            usize::from(self.window.is_some()) + usize::from(self.time_varying) + usize::from(self.model.is_some());
        let is_factor = |factor: &f64| (LEAST_FACTOR..=1.0).contains(factor);
        let problem = match () {
            () if n < 2 => "connectedness needs at least two series.".to_owned(),
            () if kinds > 1 => {
                "‹window›, ‹time_varying› and ‹model› are three ways to move over time. Keep one.".into()
            }
            () if !self.time_varying && (self.forgetting.or(self.decay).is_some() || self.prior.is_some()) => {
                "‹forgetting›, ‹decay› and ‹prior› belong to a TVP-VAR. Add ‹time_varying›.".into()
            }
            () if self.model.is_some() && self.lags.is_some() => "‹model› uses no VAR. Leave out ‹lags›.".into(),
            () if !self.forgetting.iter().chain(&self.decay).all(is_factor) => {
                format!("‹forgetting› and ‹decay› must be from {LEAST_FACTOR} to 1.")
            }
            () if !(1..=MAX_HORIZON).contains(&self.horizon.unwrap_or(HORIZON)) => {
                format!("‹horizon› must be from 1 to {MAX_HORIZON}.")
            }
            () if lags == 0 => "‹lags› is 0. Use at least 1.".into(),
            () if returns.has_gaps() => "connectedness cannot be measured on gaps. Use ‹gaps=drop›.".into(),
            () if self.model.is_none() && !returns.cursor().regressors.is_empty() => {
                "the VAR takes no regressors. Leave them out, or use ‹model›.".into()
            }
            () => String::new(),
        };
        if !problem.is_empty() {
            return Err(Error::Argument(problem));
        }
        if self.model.is_some() {
            let problem =
                format!("connectedness under a model is limited to {MANY_SERIES} series, not {n}. Pick fewer.");
            return if n > MANY_SERIES { Err(Error::Limit(problem)) } else { Ok(()) };
        }
        let weights = lags.saturating_mul(if self.time_varying { n * n } else { n });
        if weights > MAX_WEIGHTS {
            return Err(Error::Limit(format!(
                "this VAR estimates {weights} weights together, beyond the limit of {MAX_WEIGHTS}. Use fewer series or ‹lags›."
            )));
        }
        // The lags and the regression take their share of the dates, and a covariance needs n more.
        let needed = lags + n * lags + 2 + n;
        for (what, length) in [("the sample", Some(dates)), ("‹window›", self.window), ("‹prior›", self.prior)]
        {
            if let Some(length) = length.filter(|length| !(needed..=dates).contains(length)) {
                return Err(Error::TooFewDates(format!(
                    "{what} has {length} dates. A VAR of {n} series with {lags} lags needs at least {needed}, and the data \
                     have {dates}."
                )));
            }
        }
        checks::each_series_varies(returns)
    }

    /// Measures the connectedness of any stationary series, such as returns or log volatilities.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// let found = comove::analysis::ConnectednessRequest::new().lags(2).run(&returns)?;
    /// assert!(0.0 < found.total && found.total < 100.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn run(&self, returns: &Returns) -> Result<Connectedness> {
        self.check(returns)?;
        let horizon = self.horizon.unwrap_or(HORIZON);
        let mut warnings = Vec::new();
        let mut converged = true;
        let (method, table, recorder) = if let Some(model) = &self.model {
            let fit = model.fit(returns)?;
            let mut recorder = Recorder::new(returns, 0);
            volatility::each_date(&fit, horizon, &mut |table| recorder.push(table))?;
            warnings.extend_from_slice(fit.warnings());
            converged = fit.converged();
            (
                format!("variances under {model}, horizon {horizon}, averaged over the dates"),
                recorder.average(),
                Some(recorder),
            )
        } else {
            let design = Design::new(returns, self.var_lags());
            let measure = Measure { returns, design: &design, horizon };
            let var = design.solve(&design.products(design.lags..design.dates()), design.dates() - design.lags);
            let var = var.ok_or_else(|| Error::Singular(format!("{SINGULAR}. Leave one of them out.")))?;
            if !var.is_stationary() {
                warnings.push(
                    "the VAR is not stationary, so shocks do not die out. Use changes in place of levels.".into(),
                );
            }
            let name = format!("VAR({}), horizon {horizon}", design.lags);
            if self.time_varying {
                let recorder = measure.time_varying(self)?;
                (format!("TVP-{name}, filtered and averaged over the dates"), recorder.average(), Some(recorder))
            } else {
                let windows =
                    self.window.map_or(String::new(), |dates| format!("; over time, windows of {dates} dates"));
                let table = var.shares(horizon).ok_or_else(|| Error::Singular(OVERFLOW.into()))?;
                (
                    format!("{name}, on the whole sample{windows}"),
                    table,
                    self.window.map(|dates| measure.rolling(dates)).transpose()?,
                )
            }
        };
        let Indices { to, from, net, total } = Indices::of(&table);
        Ok(Connectedness {
            method,
            series: returns.series().into(),
            observations: returns.observations(),
            lags: self.model.is_none().then(|| self.var_lags()),
            horizon,
            table,
            to,
            from,
            net,
            total,
            converged,
            path: recorder.map(|recorder| recorder.path),
            notices: of_kind(MessageKind::Model, &warnings),
        })
    }
}

const SINGULAR: &str = "some series stands still, or is a fixed mix of the others and the lags";
const OVERFLOW: &str = "the VAR is explosive, and its responses overflow. Use a shorter ‹horizon›.";

/// The VAR of a sample, over time.
struct Measure<'a> {
    returns: &'a Returns,
    design: &'a Design,
    horizon: usize,
}

impl Measure<'_> {
    fn refusal(&self, t: usize, problem: &str) -> Error {
        let error = Error::data(problem);
        self.returns.dates().map_or_else(|| Error::data(problem).at_row(t + 1), |dates| error.on_date(Some(dates[t])))
    }

    fn rolling(&self, window: usize) -> Result<Recorder> {
        let design = self.design;
        let block = BLOCK.min(window - design.lags);
        let firsts: Vec<usize> = (window - 1..design.dates()).step_by(block).collect();
        let cost = (window + 10 * block) * (design.dimension() * (design.lags + 1)).pow(2);
        let singular =
            format!("in the window that ends here, {SINGULAR}. Use a longer ‹window›, or leave that series out.");
        let mut recorder = Recorder::new(self.returns, window - 1);
        // A share of the blocks at a time, so that their tables are not all held at once.
        for firsts in firsts.chunks(BLOCK) {
            let of_block = |k: usize| {
                let last = firsts[k]..design.dates().min(firsts[k] + block);
                let tables = last.clone().zip(design.windows(window, last)).map(|(t, var)| {
                    var.ok_or_else(|| self.refusal(t, &singular))?
                        .shares(self.horizon)
                        .ok_or_else(|| self.refusal(t, OVERFLOW))
                });
                tables.collect::<Result<Vec<_>>>()
            };
            for tables in threads::map(firsts.len(), cost, of_block) {
                tables?.into_iter().for_each(|table| recorder.push(table));
            }
        }
        Ok(recorder)
    }

    fn time_varying(&self, request: &ConnectednessRequest) -> Result<Recorder> {
        let design = self.design;
        // The default leaves at least two dates for each weight of an equation.
        let usual = PRIOR.max(2 * (design.dimension() + 1) * (design.lags + 1));
        let prior = request.prior.unwrap_or(usual.min(design.dates()));
        let filter = TimeVaryingVar::new(
            design,
            prior,
            request.forgetting.unwrap_or(FORGETTING),
            request.decay.unwrap_or(DECAY),
        );
        let mut filter =
            filter.ok_or_else(|| self.refusal(prior - 1, &format!("up to here, {SINGULAR}. Use a longer ‹prior›.")))?;
        let singular =
            "the covariance of the TVP-VAR is singular here. Raise ‹decay›, or leave out a series that stands still.";
        let mut recorder = Recorder::new(self.returns, design.lags);
        for t in design.lags..design.dates() {
            filter.update(&design.row(t)).ok_or_else(|| self.refusal(t, singular))?;
            recorder.push(filter.var.shares(self.horizon).ok_or_else(|| self.refusal(t, OVERFLOW))?);
        }
        Ok(recorder)
    }
}
