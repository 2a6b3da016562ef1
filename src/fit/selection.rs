//! Fewer series: taken out of a model for good, or only left out of its forecasts.

use std::{collections::HashMap, sync::Arc};

use super::{Filter, record::Earlier};
use crate::{
    Error, Result,
    data::{check_names, index_of},
    family::{MANY_SERIES, State, subset::Subset},
    text::some_of,
};

fn narrowed(earlier: &Earlier, picks: &[usize]) -> Option<Earlier> {
    Some(Earlier { mean: earlier.mean.select(picks)?, state: earlier.state.select(picks)? })
}

impl Filter {
    /// The positions of the series that are among `columns`, in that order, and are not `excluded`.
    pub(crate) fn positions(&self, columns: Option<&[String]>, excluded: &[String]) -> Result<Vec<usize>> {
        let places: HashMap<&String, usize> = self.series().iter().zip(0..).collect();
        let place = |name: &String| places.get(name).map_or_else(|| index_of(self.series(), name), |&i| Ok(i));
        let columns = columns.unwrap_or(self.series());
        check_names(columns)?;
        let mut is_excluded = vec![false; places.len()];
        excluded.iter().try_for_each(|name| place(name).map(|i| is_excluded[i] = true))?;
        let mut picks: Vec<usize> = columns.iter().map(place).collect::<Result<_>>()?;
        picks.retain(|&i| !is_excluded[i]);
        match picks.is_empty() {
            true => Err(Error::Argument("no series would be left. Name fewer.".into())),
            false => Ok(picks),
        }
    }

    /// Takes series out for good, so that they cost no more time or room. After an error the filter is as it was.
    ///
    /// The forecasts of the others stay as they are, except that `multiscale` finds its market among them anew. A model
    /// in which each series moves the others cannot, such as a full BEKK, a factor model or one with `mean=var`.
    /// To name again the series that were dropped last is no error, so that a run can be repeated.
    ///
    /// ```
    /// let mut filter = comove::models::Dcc::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// let before = filter.covariance()[(1, 2)];
    /// filter.drop_series(&["PLN"])?;
    /// assert_eq!((filter.series().len(), filter.covariance()[(0, 1)]), (5, before));
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn drop_series(&mut self, names: &[impl AsRef<str>]) -> Result<()> {
        self.require_whole()?;
        let asked: Vec<String> = names.iter().map(|name| name.as_ref().into()).collect();
        let is_gone = |name: &String| self.dropped.contains(name) && !self.series().contains(name);
        let names: Vec<String> = asked.iter().filter(|name| !is_gone(name)).cloned().collect();
        if names.is_empty() {
            return Ok(());
        }
        let picks = self.positions(None, &names)?;
        let refuse = |cause: &str| Error::Spec(format!("{} cannot drop {}: {cause}", self.spec, some_of(&names)));
        self.spec.check(Some(picks.len())).map_err(|error| refuse(&error.to_string()))?;
        let is_entangled =
            || refuse("its other series depend on them. Fit it again, or leave them out of a forecast with ‹exclude›.");
        let Earlier { mean, state } = narrowed(&self.earlier(), &picks).ok_or_else(is_entangled)?;
        let mut record = self.trimmed_record().map(Arc::unwrap_or_clone);
        if let Some(record) = &mut record {
            record.rows = record.rows.select(&picks);
            for earlier in [&mut record.start, &mut record.previous] {
                *earlier = earlier.take().and_then(|earlier| narrowed(&earlier, &picks));
            }
        }
        let mut filter = Self { mean, state, record: record.map(Arc::new), dropped: asked, ..self.renamed(&picks) };
        filter.spec.0.options_mut().margins.forget(&names);
        if picks.len() <= MANY_SERIES {
            filter.check().map_err(|problem| refuse(&format!("{problem}. Fit it again.")))?;
        }
        *self = filter;
        Ok(())
    }

    /// The model for some of its series, in this order. Every model can give that, and its forecasts are those of the
    /// whole model for these series.
    ///
    /// It is for forecasts, weights and risk, and takes no new dates: update the whole model, and select again.
    ///
    /// ```
    /// let filter = comove::models::Multiscale::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// let pair = filter.select(&["HUF", "PLN"])?;
    /// assert!((pair.covariance()[(0, 0)] / filter.covariance()[(1, 1)] - 1.0).abs() < 1e-12);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self> {
        let names: Vec<String> = names.iter().map(|name| name.as_ref().into()).collect();
        self.positions(Some(&names), &[])?;
        self.whole().select_at(&self.whole().positions(Some(&names), &[])?)
    }

    /// The [selection](Self::select) of the series that are among `columns` and not `excluded`, if either is given.
    #[cfg(feature = "cli")]
    pub(crate) fn narrowed(self, columns: Option<&[String]>, excluded: &[String]) -> Result<Self> {
        if columns.is_none() && excluded.is_empty() {
            return Ok(self);
        }
        self.select(&crate::numeric::linalg::pick(self.series(), &self.positions(columns, excluded)?))
    }

    /// The same by the positions in a whole model.
    pub(crate) fn select_at(&self, picks: &[usize]) -> Result<Self> {
        let problem =
            "under mean=var each series' mean needs all the others. Fit the model to the series that you want.";
        let mean = self.mean.select(picks).ok_or_else(|| Error::Spec(problem.into()))?;
        // What learns from the cross-section would forecast otherwise without the rest of it.
        let own = if self.spec.family().is_online() { None } else { self.state.select(picks) };
        let state = own.unwrap_or_else(|| {
            let subset = Subset { whole: self.state.clone(), series: self.series().into(), picks: picks.into() };
            self.state.on_series(picks, State::new(subset))
        });
        Ok(Self { mean, state, whole: Some(Arc::new(self.clone())), ..self.renamed(picks) })
    }

    fn renamed(&self, picks: &[usize]) -> Self {
        Self { cursor: self.cursor.select(picks), record: None, ..self.clone() }
    }

    /// The model that this is a selection of, or else this one.
    pub(crate) fn whole(&self) -> &Self {
        self.whole.as_deref().unwrap_or(self)
    }

    /// Where the series of a selection stand in the whole model.
    pub(crate) fn picks(&self) -> Option<Vec<usize>> {
        self.whole.as_ref()?.positions(Some(self.series()), &[]).ok()
    }

    pub(super) fn require_whole(&self) -> Result<()> {
        let problem =
            "a selection of a model's series only forecasts. Update the whole model, or ‹drop› the others from it.";
        if self.whole.is_some() { Err(Error::Argument(problem.into())) } else { Ok(()) }
    }
}
