//! Which portfolio to stress, and how.

use super::{Stress, Tester};
use crate::{
    Error, Filter, Fit, Result,
    builder::options,
    data::{Scale, Unit, checks},
    portfolio::{
        history::past_returns,
        holdings::{Book, Holdings, Listed},
    },
};

options! {
    pub struct StressSettings {
        /// Amounts of money, negative if short, or a file of them. The gain is then in their currency
        [value_name = "NAME=AMOUNT,...|CSV", conflicts_with = "weights"] positions: Option<Listed<Holdings>>,
        /// Fix the price changes of these series. The others move by their expectation given those
        [value_name = "NAME=-10%,...", required_unless_present = "replay", conflicts_with = "replay"] shock: Option<Listed<Holdings>>,
        /// Apply the moves from the close of one date to the close of another
        [value_name = "START..END"] replay: Option<String>,
        /// The number of dates over which a shock comes [default: 1]
        [value_name = "H"] horizon: Option<usize>,
        /// What returns that are read as given are: fraction (0.01 is 1%), percent, log, log-percent or difference
        [] scale: Option<Scale>,
        @weights: Option<Listed<Holdings>>,
    }
}

/// Which portfolio to stress, and how. By default it has equal weights in the active series.
///
/// ```
/// use comove::{models::Dcc, portfolio::{Holdings, Scale, StressRequest}};
///
/// let fit = Dcc::new().fit(&comove::datasets::exchange_rates())?;
/// let request = StressRequest::shock(Holdings::named([("PLN", -0.05)])).positions(Holdings::named([("HUF", 1e6)]));
/// let found = request.scale(Scale::LogPercent).run(&fit.filter(), Some(&fit))?;
/// assert!(found.gain < 0.0 && found.shocks[0].standard_deviations < -3.0);
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct StressRequest(pub(crate) StressSettings);

impl StressRequest {
    /// Fixes the changes of some prices as fractions, or those of some levels. The other series move by the expectation
    /// of their returns given those.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// use comove::portfolio::{Holdings, StressRequest};
    ///
    /// assert!(StressRequest::shock(Holdings::named([("PLN", -0.05)])).run(&filter, None)?.gain < 0.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn shock(changes: Holdings) -> Self {
        Self(StressSettings { shock: Some(changes.into()), ..StressSettings::default() })
    }

    /// Applies the moves of a period such as `2020-02-19..2020-03-23`, from the close of the one date to that of the other.
    /// A series that had no price then moves by its expectation given the others.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// let stress = comove::portfolio::StressRequest::replay("2012-05-02..2012-06-01").run(&filter, Some(&fit))?;
    /// assert!(stress.filled.is_empty());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn replay(period: &str) -> Self {
        Self(StressSettings { replay: Some(period.into()), ..StressSettings::default() })
    }

    /// Amounts of money, negative if short. The gain is then in their currency.
    pub fn positions(self, amounts: Holdings) -> Self {
        Self(StressSettings { positions: Some(amounts.into()), ..self.0 })
    }

    /// Shares of wealth. The gain is then such a share.
    pub fn weights(self, weights: Holdings) -> Self {
        Self(StressSettings { weights: Some(weights.into()), positions: None, ..self.0 })
    }

    /// The number of dates over which a shock comes, which sets its size in standard deviations.
    pub fn horizon(self, dates: usize) -> Self {
        Self(StressSettings { horizon: Some(dates), ..self.0 })
    }

    /// What returns that were taken as given mean in money.
    pub fn scale(self, scale: Scale) -> Self {
        Self(StressSettings { scale: Some(scale), ..self.0 })
    }

    fn book(&self, series: &[String], unit: Unit, active: &[usize]) -> Result<Book> {
        Book::of([&self.0.positions, &self.0.weights], series, (unit, self.0.scale), active)
    }

    /// Refuses what no model of these series could give, so that no fit is wasted.
    pub(crate) fn check(&self, series: &[String], unit: Unit) -> Result<()> {
        checks::horizon(self.0.horizon.unwrap_or(1))?;
        Scale::required(unit, self.0.scale)?;
        Listed::of(&self.0.shock)?.iter().try_for_each(|shock| shock.given(series, "shocks").map(drop))?;
        self.book(series, unit, &Vec::from_iter(0..series.len())).map(drop)
    }

    /// Tests the portfolio after the filter's last date. `fit` is the fit that ended in that filter, if there is one.
    /// It supplies the past returns in place of the filter's [record](Filter::recorded_dates).
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// use comove::portfolio::{Holdings, StressRequest};
    ///
    /// let request = StressRequest::shock(Holdings::named([("PLN", -0.05)])).positions(Holdings::named([("PLN", 1e6)]));
    /// assert_eq!(request.run(&filter, None)?.gain.round(), -50_000.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn run(&self, filter: &Filter, fit: Option<&Fit>) -> Result<Stress> {
        self.check(filter.series(), filter.unit())?;
        let tester = Tester {
            book: &self.book(filter.series(), filter.unit(), &filter.active())?,
            forecast: &filter.predict(self.0.horizon.unwrap_or(1))?,
            scale: Scale::required(filter.unit(), self.0.scale)?,
        };
        match (Listed::of(&self.0.shock)?, &self.0.replay) {
            (Some(changes), None) => tester.shock(changes),
            (None, Some(period)) => tester.replay(period, &past_returns(filter, fit)?),
            _ => Err(Error::Argument("a stress test is either a ‹shock› or a ‹replay›. Give one of them.".into())),
        }
    }
}
