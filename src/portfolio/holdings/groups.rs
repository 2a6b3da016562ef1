//! The group of each series, such as its sector or its country.

use std::collections::HashMap;

use crate::{Error, Message, MessageKind, Result, error::near_matches, text::some_of};

/// The group of each of some series, such as its sector. With the feature `files` it is also read from a file.
///
/// ```
/// let groups = comove::portfolio::Groups::named([("PLN", "east"), ("HUF", "east"), ("GBP", "west")]);
/// assert_ne!(groups, comove::portfolio::Groups::default());
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Groups {
    pub(super) entries: Vec<(String, String)>,
    /// The file, and the line of each entry.
    pub(super) file: Option<(String, Vec<usize>)>,
}

impl Groups {
    /// From the name of each series and that of its group.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// use comove::portfolio::{Groups, RiskRequest};
    ///
    /// let regions = Groups::named([("PLN", "east"), ("HUF", "east"), ("SEK", "north")]);
    /// assert!(RiskRequest::new().groups(regions).run(&filter, None)?.groups.is_some());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn named(entries: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> Self {
        Self { entries: entries.into_iter().map(|(name, group)| (name.into(), group.into())).collect(), file: None }
    }

    /// The group of each series, and what to know of them.
    ///
    /// One list often serves many models, so it may name other series. Such a name is an error only if it is near
    /// to that of a series which `is_held` and has no group.
    pub(crate) fn resolve(
        &self,
        series: &[String],
        is_held: &dyn Fn(usize) -> bool,
    ) -> Result<(Vec<Option<&str>>, Vec<Message>)> {
        let located = |k: usize, problem: String| match &self.file {
            Some((file, lines)) => Error::data(problem).in_file(file).at_row(lines[k]),
            None => Error::Argument(problem),
        };
        let positions: HashMap<&String, usize> = series.iter().zip(0..).collect();
        let mut groups = vec![None; series.len()];
        let mut unknown = Vec::new();
        for (k, (name, group)) in self.entries.iter().enumerate() {
            let Some(&i) = positions.get(name) else {
                unknown.push(k);
                continue;
            };
            if let Some(other) = groups[i].replace(group.as_str()).filter(|other| other != group) {
                return Err(located(k, format!("{name} is in both {other} and {group}. Give it one group.")));
            }
        }
        groups.iter_mut().for_each(|group| *group = group.filter(|group| !group.is_empty()));
        let lacking: Vec<&str> =
            (0..series.len()).filter(|&i| is_held(i) && groups[i].is_none()).map(|i| series[i].as_str()).collect();
        for &k in &unknown {
            let name = &self.entries[k].0;
            let near = near_matches(name, &lacking);
            if !near.is_empty() || unknown.len() == self.entries.len() {
                let hint = crate::error::suggestion(name, lacking.iter().copied());
                return Err(located(k, format!("there is no series `{name}`. {hint}")));
            }
        }
        let unknown: Vec<&String> = unknown.iter().map(|&k| &self.entries[k].0).collect();
        let warnings = [
            (!lacking.is_empty()).then(|| {
                format!(
                    "these have no group, and stand together on a line of their own: {}. Add them to ‹groups›.",
                    some_of(&lacking)
                )
            }),
            (!unknown.is_empty())
                .then(|| format!("‹groups› names series that the model lacks: {}.", some_of(&unknown))),
        ];
        Ok((groups, warnings.into_iter().flatten().map(|text| Message::new(MessageKind::Holdings, text)).collect()))
    }
}
