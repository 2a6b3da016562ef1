//! Limits on the weights of single series and of groups.

use crate::{Error, Result, data::index_of};

/// A bound on a weight in this range was meant in percent. A larger one stands for no bound.
pub(crate) const PERCENTAGES: std::ops::RangeInclusive<f64> = 5.0..=100.0;

/// The lowest and highest weight of some series, and of the sums over some groups. An infinite one is no limit.
///
/// ```
/// use comove::portfolio::Limits;
///
/// let limits = Limits::new().series("GBP", 0.0, 0.1).group("east", ["PLN", "HUF", "RON"], 0.2, f64::INFINITY);
/// assert_ne!(limits, Limits::new());
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Limits(pub(crate) Vec<Limit>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Limit {
    pub name: String,
    pub members: Vec<String>,
    pub lowest: f64,
    pub highest: f64,
    /// The bounds were written in percent, so none is a percentage in disguise.
    pub is_in_percent: bool,
    /// The file and the line.
    pub place: Option<(String, usize)>,
}

impl Limits {
    /// No limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Limits the weight of one series.
    pub fn series(self, name: &str, lowest: f64, highest: f64) -> Self {
        self.group(name, [name], lowest, highest)
    }

    /// Limits the sum of the weights of the members. Groups may overlap.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// use comove::portfolio::{Limits, WeightRequest};
    ///
    /// let limits = Limits::new().group("west", ["GBP", "SEK"], 0.0, 0.1);
    /// let weights = WeightRequest::new().limits(limits).run(&filter)?.weights;
    /// assert!(weights[3] + weights[4] < 0.1 + 1e-9);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn group(
        mut self,
        name: &str,
        members: impl IntoIterator<Item = impl Into<String>>,
        lowest: f64,
        highest: f64,
    ) -> Self {
        let members = members.into_iter().map(Into::into).collect();
        self.0.push(Limit { name: name.into(), members, lowest, highest, is_in_percent: false, place: None });
        self
    }
}

impl Limit {
    /// The positions of the members.
    pub fn resolve(&self, series: &[String]) -> Result<Vec<usize>> {
        let Self { name, lowest, highest, .. } = self;
        let located = |problem: String| match &self.place {
            Some((file, line)) => Error::data(problem).in_file(file).at_row(*line),
            None => Error::Argument(problem),
        };
        if !(lowest <= highest && *lowest < f64::INFINITY && *highest > f64::NEG_INFINITY) {
            return Err(located(format!(
                "no weight of {name} is at least {lowest} and at most {highest}. Widen its limits."
            )));
        }
        if let Some(bound) =
            [lowest, highest].into_iter().find(|bound| !self.is_in_percent && PERCENTAGES.contains(&bound.abs()))
        {
            return Err(located(format!(
                "a limit of {bound} lets {name} hold {bound} times the wealth. Write {} for {bound}%, or in a file {bound}%.",
                bound / 100.0
            )));
        }
        let mut positions = Vec::new();
        for member in &self.members {
            // What is not the name of a series may be several, parted by spaces.
            let words = member.split_whitespace().map(|word| index_of(series, word)).collect::<Result<Vec<_>>>();
            let found = index_of(series, member).map(|i| vec![i]).or(words);
            positions.extend(found.map_err(|error| located(error.to_string()))?);
        }
        positions.sort_unstable();
        positions.dedup();
        if positions.is_empty() {
            Err(located(format!("the group {name} has no members. Name some.")))
        } else {
            Ok(positions)
        }
    }
}
