//! The margins that `margins=best` chose.

use serde::Serialize;

use super::Filter;

/// The margin with the lowest BIC on one series.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ChosenMargin {
    /// The series.
    pub series: String,
    /// The variance equation, as `margins=` names it.
    pub equation: &'static str,
    /// The distribution of the shocks, as `margin-dist=` names it.
    pub distribution: &'static str,
}

impl Filter {
    /// What `margins=best` chose for each series. It is empty for any other model.
    ///
    /// ```
    /// let returns = comove::datasets::exchange_rates().select(&["HUF"])?;
    /// let filter = "ccc:margins=best".parse::<comove::Spec>()?.fit(&returns)?.filter();
    /// assert_ne!(filter.chosen_margins()[0].distribution, "normal");
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn chosen_margins(&self) -> Vec<ChosenMargin> {
        let of_series = |series: &String| {
            let [equation, distribution] = self.spec.options().margins.chosen.get(series)?.names()?;
            Some(ChosenMargin { series: series.clone(), equation, distribution })
        };
        self.series().iter().filter_map(of_series).collect()
    }
}
