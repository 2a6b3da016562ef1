//! The saved form of a filter.

use std::{borrow::Cow, collections::BTreeMap, path::Path, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{
    Filter, Spec,
    filter::Ahead,
    record::{Earlier, Record, Rows},
};
use crate::{
    Result,
    data::{Cursor, Spacing, checks::usable_value},
    family::{
        Distribution, MANY_SERIES, Mean, MeanFit, State, WRONG_SIZE, caveats::Caveats, margins::Margins,
        mean::MeanState, presence::Presence, require,
    },
    storage::{self, Saved},
    volatility::Margin,
};

#[derive(Serialize, Deserialize)]
struct Contents<'a, S> {
    model: String,
    converged: bool,
    /// In full, because the text form does not reach every setting.
    margins: Cow<'a, Margins>,
    data: Cow<'a, Cursor>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    trading_days_per_row: Option<Spacing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    dates_per_year: Option<f64>,
    mean: Cow<'a, MeanState>,
    degrees_of_freedom: Option<f64>,
    /// One entry, under the key of the family.
    state: BTreeMap<String, S>,
    #[serde(default, skip_serializing_if = "Presence::is_default")]
    presence: Presence,
    #[serde(default, skip_serializing_if = "Ahead::is_empty")]
    coming_regressors: Ahead,
    #[serde(default, skip_serializing_if = "Caveats::is_empty")]
    caveats: Caveats,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    dropped: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    selection: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<SavedRecord<'a, S>>,
}

#[derive(Serialize, Deserialize)]
struct SavedRecord<'a, S> {
    rows: Cow<'a, Rows>,
    start: Option<SavedState<'a, S>>,
    previous: Option<SavedState<'a, S>>,
}

#[derive(Serialize, Deserialize)]
struct SavedState<'a, S> {
    mean: Cow<'a, MeanState>,
    state: S,
    presence: Cow<'a, Presence>,
}

/// Keeps `serde` out of the public API: the versioned file is the only saved form that is promised.
struct File {
    /// A whole model, with a trimmed record.
    filter: Filter,
    selection: Option<Vec<String>>,
}

impl File {
    fn of(filter: &Filter) -> Self {
        let whole = filter.whole();
        let selection = filter.whole.as_ref().map(|_| filter.series().into());
        Self { filter: Filter { record: whole.trimmed_record(), ..whole.clone() }, selection }
    }

    fn into_filter(self) -> Result<Filter> {
        match self.selection {
            Some(names) => self.filter.select(&names),
            None => Ok(self.filter),
        }
    }
}

fn saved_state(earlier: &Earlier) -> SavedState<'_, &dyn erased_serde::Serialize> {
    let Earlier { mean, state } = earlier;
    SavedState { mean: Cow::Borrowed(mean), state: &**state, presence: Cow::Borrowed(&state.presence) }
}

impl Serialize for File {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let filter = &self.filter;
        let state: &dyn erased_serde::Serialize = &*filter.state;
        let record = filter.record.as_ref().map(|record| SavedRecord {
            rows: Cow::Borrowed(&record.rows),
            start: record.start.as_ref().map(saved_state),
            previous: record.previous.as_ref().map(saved_state),
        });
        let contents = Contents {
            model: filter.spec.to_string(),
            converged: filter.converged,
            margins: Cow::Borrowed(&filter.spec.options().margins),
            data: Cow::Borrowed(&filter.cursor),
            trading_days_per_row: filter.spacing,
            dates_per_year: filter.dates_per_year,
            mean: Cow::Borrowed(&filter.mean),
            degrees_of_freedom: filter.degrees,
            state: BTreeMap::from([(filter.spec.family().state_key().to_owned(), state)]),
            presence: filter.state.presence.clone(),
            coming_regressors: filter.ahead.clone(),
            caveats: filter.state.caveats.clone(),
            dropped: filter.dropped.clone(),
            selection: self.selection.clone(),
            record,
        };
        contents.serialize(serializer)
    }
}

const TOO_LARGE: &str = "its numbers are so large that ordinary returns would overflow";
const FOREIGN_STATE: &str = "the state does not belong to the model that is named";

impl<'de> Deserialize<'de> for File {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        use serde::de::Error;
        let contents = Contents::<&RawValue>::deserialize(deserializer)?;
        let mut spec: Spec = contents.model.parse().map_err(Error::custom)?;
        spec.0.options_mut().margins = contents.margins.into_owned();
        let read = |text: &RawValue, presence: Presence| {
            let mut state = spec.family().read_state(text.get()).map_err(D::Error::custom)?;
            state.presence = presence;
            state.caveats = contents.caveats.clone();
            Ok(state)
        };
        let earlier = |saved: SavedState<&RawValue>| {
            Ok(Earlier { mean: saved.mean.into_owned(), state: read(saved.state, saved.presence.into_owned())? })
        };
        let record = contents.record.map(|saved| {
            let start = saved.start.map(earlier).transpose()?;
            let previous = saved.previous.map(earlier).transpose()?;
            Ok::<_, D::Error>(Arc::new(Record { rows: saved.rows.into_owned(), start, next_start: None, previous }))
        });
        let state = contents.state.get(spec.family().state_key()).ok_or_else(|| Error::custom(FOREIGN_STATE))?;
        let filter = Filter {
            state: read(state, contents.presence)?,
            record: record.transpose()?,
            spec,
            cursor: contents.data.into_owned(),
            spacing: contents.trading_days_per_row,
            dates_per_year: contents.dates_per_year,
            mean: contents.mean.into_owned(),
            degrees: contents.degrees_of_freedom,
            converged: contents.converged,
            ahead: contents.coming_regressors,
            dropped: contents.dropped,
            whole: None,
        };
        Ok(Self { filter, selection: contents.selection })
    }
}

impl Saved for File {
    const KIND: &'static str = "model";
    const FORMAT: u32 = 3;

    /// Format 2 adds gaps, more margins and means, copulas and regressors. Format 3 adds the record, the monitors of
    /// `multiscale`, and the caveats of a sample. Whatever an earlier format can hold is still saved in it.
    fn format(&self) -> u32 {
        let filter = &self.filter;
        let options = filter.spec.options();
        let has_new_margins = options.margins.each().any(|margin| matches!(margin, Margin::Univariate(_)));
        let has_new_mean = options.mean == Mean::Ar || options.lags() > 1 || !filter.cursor.regressors.is_empty();
        let has_new_keys = filter.record.is_some() || self.selection.is_some() || !filter.dropped.is_empty();
        if has_new_keys
            || options.mean == Mean::Arma
            || options.mean_fit == MeanFit::Joint
            || options.margins.has_choice()
        {
            return 3;
        }
        let is_new = has_new_margins || has_new_mean || !filter.is_elliptical();
        let state = &filter.state;
        let of_options = if is_new { 2 } else { 1 };
        let of_caveats = if state.caveats.is_empty() { 1 } else { 3 };
        of_options.max(of_caveats).max(state.format()).max(state.presence.format())
    }

    fn check(&self) -> Result<(), String> {
        let filter = &self.filter;
        filter.check()?;
        let Some(record) = &filter.record else { return Ok(()) };
        require(record.rows.is_sound(&filter.cursor), "its record does not match its series and dates")?;
        [&record.start, &record.previous].into_iter().flatten().try_for_each(|Earlier { mean, state }| {
            mean.check(filter.spec.options(), &filter.cursor)?;
            state.check(filter.series().len())?;
            state.presence.check(filter.series().len())
        })
    }
}

impl Filter {
    /// Writes the filter to a file, atomically. Every later release opens it, and restores it bit for bit.
    ///
    /// A name that ends in `.safetensors` gets the binary form, which is much faster for many series and has a
    /// checksum. Any other gets JSON. Where two updates may run at once, hold a [`FileLock`](crate::FileLock).
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.json");
    /// filter.save(&file)?;
    /// assert_eq!(comove::Filter::load(&file)?.covariance(), filter.covariance());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        storage::save(&File::of(self), path.as_ref())
    }

    /// Reads a filter that [`save`](Self::save) wrote, in either form.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let file = folder.path().join("example.json");
    /// # filter.save(&file)?;
    /// let mut saved = comove::Filter::load(&file)?;
    /// saved.update(&[0.1; 6])?;
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        storage::load(path.as_ref()).and_then(File::into_filter)
    }

    /// The text that [`save`](Self::save) writes.
    ///
    /// ```
    /// let filter = comove::models::Ewma::new().fit(&comove::datasets::exchange_rates())?.filter();
    /// assert_eq!(comove::Filter::from_json(&filter.to_json())?, filter);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn to_json(&self) -> String {
        storage::to_json(&File::of(self))
    }

    /// Reads the text of a saved filter.
    ///
    /// ```
    /// # let returns = comove::datasets::exchange_rates().slice(3000..3530)?;
    /// # let fit = comove::models::Dcc::new().fit(&returns)?;
    /// # let filter = fit.filter();
    /// assert_eq!(comove::Filter::from_json(&filter.to_json())?.covariance(), filter.covariance());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Self> {
        storage::from_json(text).and_then(File::into_filter)
    }

    /// Says what is wrong with a filter that was loaded, or built from given parameters.
    pub(super) fn check(&self) -> Result<(), String> {
        let n = self.series().len();
        let options = self.spec.options();
        self.cursor.check()?;
        require(self.spacing.is_none_or(|spacing| spacing.0 >= 0.0), "its rows are a negative time apart")?;
        self.spec.check(Some(n)).map_err(|e| e.to_string())?;
        self.mean.check(options, &self.cursor)?;
        let names = &self.cursor.regressors;
        let Ahead { rows, is_held } = &self.ahead;
        let has_regressors = options.margins.each().all(|margin| margin.regressors() == names.variance)
            && rows.iter().all(|row| row.len() == names.mean.len() + names.variance.len())
            && (!is_held || rows.len() == 1);
        require(has_regressors, "its regressors do not match their names")?;
        let student = options.distribution == Distribution::StudentT;
        require(self.degrees.map_or(!student, |nu| student && nu > 2.0), "only dist=t has `nu`, and it must exceed 2")?;
        self.state.check(n)?;
        self.state.presence.check(n)?;
        require(self.state.caveats.is_sound(n), WRONG_SIZE)?;
        const NOT_POSITIVE: &str = "the variances are not all finite and positive";
        // The other checks build whole matrices, and would take longer than a night's update of many series.
        if n > MANY_SERIES {
            let variances = self.state.rough_variances();
            require(variances.iter().all(|&variance| variance > 0.0), NOT_POSITIVE)?;
            return require(variances.iter().all(|&variance| variance < f64::MAX.sqrt()), TOO_LARGE);
        }
        let covariance = self.state.covariance();
        require(covariance.is_all_finite() && (0..n).all(|i| covariance[(i, i)] > 0.0), NOT_POSITIVE)?;
        self.check_range()?;
        // A state with other lags would work, but under a false name.
        let blank = self.spec.family().blank(self.series(), &faer::Mat::identity(n, n)).map_err(|e| e.to_string())?;
        let names = |state: &State| {
            let mut names = Vec::new();
            state.clone().slots(self.series(), &mut |name, _| names.push(name.text()));
            names
        };
        require(names(&blank) == names(&self.state), FOREIGN_STATE)
    }

    /// Refuses numbers so large that ordinary returns would overflow.
    fn check_range(&self) -> Result<(), String> {
        let mut probe = self.clone();
        let finite = self.mean().iter().all(|&mean| usable_value(mean).is_ok())
            && [[-1e3; 2], [1e3; 2], [1e3, -1e3], [1.0; 2]].into_iter().all(|sizes| {
                let returns: Vec<f64> = (self.state.variances().iter().zip(sizes.iter().cycle()))
                    .map(|(h, size)| size * h.sqrt().min(1e40))
                    .collect();
                let is_in_range = |h: faer::Mat<f64>| h.norm_max() < f64::MAX.sqrt() && h.is_all_finite();
                // A refusal, as from a full VECH, is a sound answer.
                probe.step(&returns).is_err() || is_in_range(probe.state.covariance())
            });
        require(finite, TOO_LARGE)
    }
}
