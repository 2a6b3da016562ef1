//! A model with its options, and its text form.

use std::{fmt, str::FromStr};

use crate::{
    Error, Result,
    error::suggestion,
    family::{Family, MeanFit, Offer, Options, setting::Setting},
    volatility::Margin,
    words::{Word, Words},
};

/// Which model, with which options. It holds no data.
///
/// It converts from any builder in [`models`](crate::models), and parses from `family[:option,key=value,...]`.
/// It prints as the shortest such text. Settings that only the builders offer, such as a margin for one series, have
/// no text form, but are saved with a [`Filter`](crate::Filter).
///
/// ```
/// use comove::{Spec, models::Dcc, volatility::Garch};
///
/// let spec: Spec = "dcc:p=1,margins=gjr,asymmetric".parse()?;
/// assert_eq!(spec, Dcc::new().asymmetric().margins(Garch::gjr()).into());
/// assert_eq!(spec.to_string(), "dcc:asymmetric,margins=gjr");
/// # Ok::<(), comove::Error>(())
/// ```
#[derive(Debug)]
pub struct Spec(pub(super) Box<dyn Family>);

macro_rules! convert {
    ($($model:ty),+) => {
        $(impl From<$model> for Spec {
            fn from(family: $model) -> Self {
                Self(Box::new(family))
            }
        })+

        /// Every family, with its defaults.
        fn families() -> Vec<Box<dyn Family>> {
            vec![$(Box::new(<$model>::new())),+]
        }
    };
}
crate::models::each_model!(convert);

impl Spec {
    /// For each family its name and its words, and then the words that several share. Defaults come first.
    #[cfg(feature = "cli")]
    pub(crate) fn help() -> Vec<(String, Vec<String>)> {
        let words = |settings: Vec<Setting>| settings.iter().map(Setting::help).collect();
        let mut families = families();
        let with_margins: Vec<&str> = families.iter().filter(|f| f.has_margins()).map(|f| f.name()).collect();
        let mut lines: Vec<_> = families.iter_mut().map(|f| (f.name().to_owned(), words(f.settings()))).collect();
        lines.push((with_margins.join(", "), Margin::help()));
        let joining: Vec<&str> = families.iter().filter(|f| f.joins_margins()).map(|f| f.name()).collect();
        let mut shared: Vec<String> = words(Options::default().settings());
        let distributions = crate::volatility::MarginDistribution::NAMES.map(|(name, _)| name).join("|");
        lines.push((
            joining.join(", "),
            [format!("margin-dist={distributions}")].into_iter().chain(shared.split_off(shared.len() - 2)).collect(),
        ));
        lines.push(("all".to_owned(), shared));
        lines
    }

    /// What to do with gaps in a file, unless the user says: `multiscale` keeps them, and the other models drop them.
    #[cfg(feature = "files")]
    pub fn default_gaps(&self) -> crate::data::Gaps {
        if self.family().is_online() { crate::data::Gaps::Keep } else { crate::data::Gaps::Drop }
    }

    /// Whether a fit takes nothing from its sample that the filter would not learn from the same dates one by one.
    pub(crate) fn needs_no_refit(&self) -> bool {
        self.family().is_online() && self.options() == self.0.with_defaults().options()
    }

    /// The stand-in for a model that made its forecasts elsewhere.
    pub(crate) fn outside(name: &str) -> Self {
        Self(Box::new(crate::family::Outside::named(name)))
    }

    pub(crate) fn family(&self) -> &dyn Family {
        &*self.0
    }

    pub(crate) fn options(&self) -> &Options {
        self.family().options()
    }

    /// Refuses options that do not go together, or do not suit `n` series.
    pub(super) fn check(&self, n: Option<usize>) -> Result<()> {
        if let Some(option) = self.options().copula_option().filter(|_| !self.family().joins_margins()) {
            let name = self.family().name();
            return Err(Error::Spec(format!("`{option}` is for ccc and dcc. {name} takes dist=t for heavy tails.")));
        }
        if self.options().mean_fit == MeanFit::Joint && !self.has_separate_margins() {
            return Err(Error::Spec(format!(
                "`mean-fit=joint` fits each mean with its series' own margin, and {} has none here. Use ccc or dcc without \
                 spillover.",
                self.family().name()
            )));
        }
        self.options().check(n)?;
        self.family().check(n)
    }

    /// Whether each series' variance is fitted on its own.
    pub(crate) fn has_separate_margins(&self) -> bool {
        self.family().joins_margins() && !self.family().offers(Offer::SpilloverTests)
    }

    /// The same model with these regressors in its variances.
    pub(super) fn with_regressors(&self, names: &[String]) -> Result<Self> {
        let mut spec = self.clone();
        let can_have = names.is_empty() || self.has_separate_margins();
        spec.0.options_mut().margins =
            self.options().margins.with_regressors(names).filter(|_| can_have).ok_or_else(|| {
                Error::Spec(format!(
                    "{self} takes no variance regressors. Use ccc or dcc without spillover, margins=sv or a recursive \
                 estimator, or leave out ‹variance_regressors›."
                ))
            })?;
        Ok(spec)
    }
}

impl Clone for Spec {
    fn clone(&self) -> Self {
        Self(self.0.duplicate())
    }
}

impl PartialEq for Spec {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(other.family())
    }
}

/// Sets what the words say, and returns those that belong to none of the settings.
fn apply<'w>(mut settings: Vec<Setting>, mut words: Vec<Word<'w>>) -> Result<Vec<Word<'w>>> {
    for setting in &mut settings {
        let own: Vec<Word>;
        (own, words) = words.into_iter().partition(|word| setting.keys().contains(&word.key));
        if let [Word { key: first, .. }, Word { key: second, .. }, ..] = own[..] {
            return Err(Error::Spec(format!("a model has one form, and this has `{first}` and `{second}`. Keep one.")));
        }
        own.into_iter().try_for_each(|word| setting.set(word))?;
    }
    Ok(words)
}

fn unknown_option(key: &str, family: &mut dyn Family) -> Error {
    let name = family.name();
    let mut shared = Options::default();
    let of_margins: &[&str] = if family.has_margins() { &Margin::KEYS } else { &[] };
    let own = family.settings();
    let shared = shared.settings();
    let known = own.iter().flat_map(Setting::keys).chain(of_margins.iter().copied());
    let hint = suggestion(key, known.chain(shared.iter().flat_map(Setting::keys)));
    Error::Spec(format!("`{key}` is not an option of {name}. {hint}"))
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.to_lowercase();
        let (name, rest) = text.split_once(':').map_or((text.trim(), ""), |(name, rest)| (name.trim(), rest));
        let mut family = families().into_iter().find(|family| family.name() == name).ok_or_else(|| {
            let hint = suggestion(name, families().iter().map(|family| family.name()));
            Error::Spec(format!("`{name}` is not a model. {hint}"))
        })?;
        let words: Vec<Word> = rest.split(',').filter(|word| !word.trim().is_empty()).map(Word::new).collect();
        let is_repeated = |&k: &usize| words[..k].iter().any(|earlier| earlier.key == words[k].key);
        if let Some(k) = (0..words.len()).find(is_repeated) {
            return Err(Error::Spec(format!("`{}` is given twice. Keep one.", words[k].key)));
        }
        let words = apply(family.settings(), words)?;
        let words = apply(family.options_mut().settings(), words)?;
        if let Some(word) = words.iter().find(|word| !(family.has_margins() && Margin::KEYS.contains(&word.key))) {
            return Err(unknown_option(word.key, &mut *family));
        }
        family.options_mut().margins.all = Margin::from_words(&words)?;
        family.imply();
        let spec = Self(family);
        spec.check(None)?;
        Ok(spec)
    }
}

/// The words of some settings that differ from those of others.
fn changes(settings: &[Setting], others: &[Setting]) -> Vec<String> {
    settings
        .iter()
        .zip(others)
        .filter_map(|(setting, other)| setting.word().filter(|_| setting.word() != other.word()))
        .collect()
}

/// The words of a family's own options, less the defaults and the flags that other words imply.
fn own_words(family: &dyn Family) -> Result<Vec<String>> {
    let (mut family, mut default, mut unflagged) = (family.duplicate(), family.with_defaults(), family.with_defaults());
    let settings = family.settings();
    let valued: Vec<String> = settings.iter().filter(|setting| !setting.is_flag()).filter_map(Setting::word).collect();
    apply(unflagged.settings(), valued.iter().map(|word| Word::new(word)).collect())?;
    unflagged.imply();
    let implied: Vec<String> = unflagged.settings().iter().filter(|s| s.is_flag()).filter_map(Setting::word).collect();
    Ok(changes(&settings, &default.settings()).into_iter().filter(|word| !implied.contains(word)).collect())
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(label) = self.0.label() {
            return f.pad(label);
        }
        let own = own_words(self.family()).map_err(|_| fmt::Error)?;
        let mut words = self.options().margins.all.words(Words(own)).0;
        words.extend(changes(&self.options().clone().settings(), &self.0.with_defaults().options_mut().settings()));
        let name = self.0.name();
        f.pad(&if words.is_empty() { name.to_owned() } else { format!("{name}:{}", words.join(",")) })
    }
}
