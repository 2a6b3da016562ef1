//! A model with its options, and its text form.

use std::{fmt, str::FromStr};

use super::{Distribution, Fit, FitOptions, Mean, Model, family::Family, options::Options};
use crate::{Error, Result, Returns, error::suggestion, volatility::Margin, words::Word};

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
#[derive(Clone, Debug, PartialEq)]
pub struct Spec(pub(super) Model);

impl Spec {
    /// Fits the model.
    pub fn fit(&self, returns: &Returns) -> Result<Fit> {
        self.fit_with(returns, &FitOptions::new())
    }

    pub(super) fn family(&self) -> &dyn Family {
        self.0.family()
    }

    pub(super) fn options(&self) -> &Options {
        self.family().options()
    }

    /// Refuses options that do not go together, or do not suit `n` series.
    pub(super) fn check(&self, n: Option<usize>) -> Result<()> {
        self.options().margins.check()?;
        self.family().check(n)
    }
}

impl FromStr for Spec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.to_lowercase();
        let (name, rest) = text.split_once(':').map_or((text.trim(), ""), |(name, rest)| (name.trim(), rest));
        let mut model = Model::all().into_iter().find(|model| model.entry().0 == name).ok_or_else(|| {
            let hint = suggestion(name, Model::all().iter().map(|model| model.entry().0));
            Error::Spec(format!("`{name}` is not a model. {hint}"))
        })?;
        let margin_keys: &[&str] = if model.entry().1 { &Margin::KEYS } else { &[] };
        let words: Vec<Word> = rest.split(',').filter(|word| !word.trim().is_empty()).map(Word::new).collect();
        let family = model.family_mut();
        if let [first, second, ..] =
            words.iter().map(|word| word.key).filter(|key| family.forms().contains(key)).collect::<Vec<_>>()[..]
        {
            return Err(Error::Spec(format!("a model has one form, and this has `{first}` and `{second}`. Keep one.")));
        }
        for (k, &word) in words.iter().enumerate() {
            match word.key {
                key if words[..k].iter().any(|earlier| earlier.key == key) => {
                    return Err(Error::Spec(format!("`{key}` is given twice. Keep one.")));
                }
                "mean" => family.options_mut().mean = word.choice(&Mean::NAMES)?,
                "dist" => family.options_mut().distribution = word.choice(&Distribution::NAMES)?,
                key if family.keys().contains(&key) => family.set(word)?,
                key if margin_keys.contains(&key) => {}
                key => {
                    let known = family.keys().iter().chain(margin_keys).chain(&["mean", "dist"]).copied();
                    return Err(Error::Spec(format!("`{key}` is not an option of {name}. {}", suggestion(key, known))));
                }
            }
        }
        let for_margins: Vec<Word> = words.into_iter().filter(|word| margin_keys.contains(&word.key)).collect();
        family.options_mut().margins.all = Margin::from_words(&for_margins)?;
        let spec = Self(model);
        spec.check(None)?;
        Ok(spec)
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Options { mean, distribution, margins } = self.options();
        let words = margins.all.words(self.family().words());
        let words = words.choice("mean", *mean, &Mean::NAMES).choice("dist", *distribution, &Distribution::NAMES).0;
        let name = self.0.entry().0;
        f.pad(&if words.is_empty() { name.to_owned() } else { format!("{name}:{}", words.join(",")) })
    }
}
