//! What to hold, and what to trade to get there.

use std::cell::RefCell;

use super::{Choice, Portfolio, WeightPath, WeightPlan, WeightRequest, plan::Solution, weight_path};
use crate::{Error, Filter, Fit, MessageKind, Result, data::Unit, message::of_kind};

impl WeightRequest {
    /// Refuses what no model of these series could give, so that no fit is wasted.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// assert!(comove::portfolio::WeightRequest::new().max_weight(0.1).check(returns.series(), returns.unit()).is_err());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn check(&self, series: &[String], unit: Unit) -> Result<()> {
        let constraints = &self.options.constraints;
        if constraints.current.is_none() && (self.options.cost.is_some() || constraints.max_turnover.is_some()) {
            return Err(Error::Argument(
                "a cost or a limit on turnover needs the weights that are held now. Give them with ‹current›.".into(),
            ));
        }
        self.options.problem(series, unit, 1.0).and(constraints.held(series).map(drop))
    }

    /// The weights to hold after the filter's last date. An inactive series gets 0, and is sold if it is held.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let plan = comove::portfolio::WeightRequest::new().long_only().horizon(21).run(&filter)?;
    /// assert!((plan.weights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn run(&self, filter: &Filter) -> Result<WeightPlan> {
        let series = filter.series();
        self.check(series, filter.unit())?;
        let problem = &self.options.problem(series, filter.unit(), filter.year().dates)?;
        let current = self.options.constraints.held(series)?;
        let forecast = &filter.predict(self.options.horizon.unwrap_or(1))?;
        let portfolio = problem.choose(forecast, current.as_deref(), None)?;
        let of_optimum = of_kind(MessageKind::UnderstatedRisk, &filter.optimisation_warnings());
        let solution = Solution { problem, forecast, current: current.as_deref(), portfolio };
        solution.plan(&self.options, self.year, [forecast.warnings(), &of_optimum, &problem.warnings].concat())
    }

    /// The weights chosen before each date of the fit's sample. Each date trades from the weights of the one before.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// let path = comove::portfolio::WeightRequest::new().long_only().path(&fit)?;
    /// assert_eq!(path.weights.nrows(), returns.observations());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn path(&self, fit: &Fit) -> Result<WeightPath> {
        let start = fit.initial_filter();
        let horizon = self.options.horizon.unwrap_or(1);
        let problem = self.options.problem(start.series(), start.unit(), start.year().dates)?;
        let latest = RefCell::new(None);
        weight_path(&start, fit.returns(), &|filter| {
            let before: Option<Vec<f64>> = latest.take();
            let forecast = filter.predict(horizon)?;
            let weights = match problem.rebalance(&forecast, before.as_deref())? {
                Choice::Within(weights) | Choice::Forced(weights) => weights,
                Choice::Stuck(error) => return Err(error),
            };
            latest.replace(Some(weights.clone()));
            // Whatever the horizon of the weights, each row is one date, and so is its predicted variance.
            let one_date = if horizon == 1 { forecast } else { filter.predict(1)? };
            Ok(Portfolio { variance: one_date.variance(&weights)?, weights })
        })
    }
}
