//! The text form of a margin.

use super::Margin;
use crate::{
    Error, Result,
    volatility::{
        Garch, MarginDistribution, Univariate,
        recursive::{Method, Recursive},
        univariate::EquationKind,
    },
    words::{Word, Words},
};

/// The values of `margins=`. Stochastic volatility is the one that has no equation in past returns.
fn kinds() -> [(&'static str, Option<EquationKind>); 8] {
    [
        ("garch", Some(EquationKind::Linear(Garch::new()))),
        ("gjr", Some(EquationKind::Linear(Garch::gjr()))),
        ("igarch", Some(EquationKind::Linear(Garch::integrated()))),
        ("arch", Some(EquationKind::Linear(Garch::arch()))),
        ("egarch", Some(EquationKind::Egarch)),
        ("aparch", Some(EquationKind::Aparch)),
        ("cgarch", Some(EquationKind::Cgarch)),
        ("sv", None),
    ]
}

/// The value of `margins=` that leaves the choice to the fit.
const BEST: &str = "best";

/// The values of `estimator=`. Quasi-maximum likelihood is the one that is not recursive.
fn estimators() -> Vec<(&'static str, Option<Method>)> {
    [("qml", None)].into_iter().chain(Method::ALL.iter().map(|&method| (method.name(), Some(method)))).collect()
}

impl Margin {
    /// The keys of the text form.
    pub(crate) const KEYS: [&str; 5] = ["margins", "margin-p", "margin-q", "estimator", "margin-dist"];

    /// Their words, with the defaults first.
    #[cfg(feature = "cli")]
    pub(crate) fn help() -> Vec<String> {
        let kinds = kinds().map(|(name, _)| name).join("|");
        let estimators = estimators().iter().map(|(name, _)| *name).collect::<Vec<_>>().join("|");
        vec![
            format!("margins={kinds}|{BEST}"),
            "margin-p=1".into(),
            "margin-q=1".into(),
            format!("estimator={estimators}"),
        ]
    }

    /// From words with those keys, each at most once.
    pub(crate) fn from_words(words: &[Word]) -> Result<Self> {
        let find = |key: &str| words.iter().find(|word| word.key == key);
        if find("margins").is_some_and(|word| word.value == Some(BEST)) {
            let other = words.iter().find(|word| word.key != "margins");
            let refusal = |word: &Word| format!("`margins=best` chooses each margin whole. Leave out `{}`.", word.key);
            return other.map_or(Ok(Self::Best), |word| Err(Error::Spec(refusal(word))));
        }
        let method = find("estimator").map_or(Ok(None), |word| word.choice(&estimators()))?;
        let distribution =
            find("margin-dist").map_or(Ok(Default::default()), |word| word.choice(&MarginDistribution::NAMES))?;
        let form = find("margins").map_or(Ok(kinds()[0].1), |word| word.choice(&kinds()))?;
        if distribution != MarginDistribution::Normal && (form.is_none() || method.is_some()) {
            let problem = "`margin-dist` is fitted by maximum likelihood, which `margins=sv` and a recursive `estimator` \
                           do not use. Leave out one of them, or use `dist=t`.";
            return Err(Error::Spec(problem.into()));
        }
        let Some(EquationKind::Linear(mut model)) = form else {
            let is_one_lag =
                |key| find(key).is_none_or(|word| form.is_some() && word.count().is_ok_and(|lags| lags == 1));
            if method.is_some() || !is_one_lag("margin-p") || !is_one_lag("margin-q") {
                let name = find("margins").and_then(|word| word.value).unwrap_or_default();
                return Err(Error::Spec(format!(
                    "`margins={name}` has one lag and is fitted by `qml`. Leave out `margin-p`, `margin-q` and `estimator`."
                )));
            }
            return Ok(
                form.map_or(Self::StochasticVolatility, |form| Univariate::of(form).distribution(distribution).into())
            );
        };
        model.p = find("margin-p").map_or(Ok(model.p), |word| word.count())?;
        model.q = find("margin-q").map_or(Ok(model.q), |word| word.count())?;
        Ok(match method {
            None => Univariate::from(model).distribution(distribution).into(),
            Some(method) => Recursive::new().method(method).model(model).into(),
        })
    }

    /// The values of `margins=` and `margin-dist=` for a margin that is fitted by likelihood.
    pub(crate) fn names(&self) -> Option<[&'static str; 2]> {
        let form = match self {
            Self::Garch(model) => EquationKind::Linear(*model),
            Self::Univariate(model) => model.form,
            _ => return None,
        };
        let is_alike = |kind: &Option<EquationKind>| match (*kind, form) {
            (Some(EquationKind::Linear(plain)), EquationKind::Linear(model)) => plain.kind == model.kind,
            (kind, _) => kind == Some(form),
        };
        let (equation, _) = kinds().into_iter().find(|(_, kind)| is_alike(kind))?;
        let (distribution, _) = MarginDistribution::NAMES.into_iter().find(|(_, law)| *law == self.distribution())?;
        Some([equation, distribution])
    }

    pub(crate) fn words(&self, words: Words) -> Words {
        let (form, method) = match self {
            Self::Garch(model) => (Some(EquationKind::Linear(*model)), None),
            Self::Recursive(estimator) => (Some(EquationKind::Linear(estimator.model)), Some(estimator.method)),
            Self::StochasticVolatility => (None, None),
            Self::Best => return words.choice("margins", true, &[("", false), (BEST, true)]),
            Self::Univariate(model) => (Some(model.form), None),
        };
        let words = match form {
            Some(EquationKind::Linear(model)) => {
                let usual = [Garch::gjr(), Garch::integrated(), Garch::arch()];
                let plain = usual.into_iter().find(|plain| plain.kind == model.kind).unwrap_or_default();
                let words = words.choice("margins", Some(EquationKind::Linear(plain)), &kinds());
                words.count("margin-p", model.p, plain.p).count("margin-q", model.q, plain.q)
            }
            _ => words.choice("margins", form, &kinds()),
        };
        let words = words.choice("estimator", method, &estimators());
        words.choice("margin-dist", self.distribution(), &MarginDistribution::NAMES)
    }
}
