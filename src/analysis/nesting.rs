//! Whether one model is a special case of another.

use crate::{
    Spec,
    family::{Mean, MeanFit, Options},
    volatility::{Garch, Margin, MarginDistribution, Univariate, garch::GarchKind, univariate::EquationKind},
};

/// Where a smaller model lies within a larger one. Over several differences, the last in this order holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Nesting {
    Same,
    Interior,
    /// A parameter of the larger model is on a bound there.
    OnBound,
    /// A parameter of the larger model has no effect there.
    Unidentified,
    NotNested,
}

use Nesting::{Interior, NotNested, OnBound, Same, Unidentified};

/// For a setting in which a lower value is a special case of a higher one.
fn by_order<T: Ord>(small: T, large: T, if_lower: Nesting) -> Nesting {
    match small.cmp(&large) {
        std::cmp::Ordering::Less => if_lower,
        std::cmp::Ordering::Equal => Same,
        std::cmp::Ordering::Greater => NotNested,
    }
}

fn of_means(small: &Options, large: &Options) -> Nesting {
    let is_joint = |options: &Options| options.mean_fit == MeanFit::Joint;
    let has_more_of_both = small.lags() < large.lags() && small.moving_lags() < large.moving_lags();
    let parts = [
        by_order(small.mean != Mean::Zero, large.mean != Mean::Zero, Interior),
        by_order(small.mean == Mean::Var, large.mean == Mean::Var, Interior),
        by_order(small.lags(), large.lags(), Interior),
        // The added lags of the two kinds can cancel.
        by_order(small.moving_lags(), large.moving_lags(), if has_more_of_both { Unidentified } else { Interior }),
        if small.mean == Mean::Zero || is_joint(small) == is_joint(large) { Same } else { NotNested },
    ];
    parts.into_iter().fold(Same, Nesting::max)
}

fn of_equations(small: EquationKind, large: EquationKind) -> Nesting {
    let of_linear = |small: Garch, large: Garch| {
        let is_free = |model: Garch| model.kind != GarchKind::Igarch;
        let lags = by_order(small.p, large.p, OnBound).max(by_order(small.q, large.q, OnBound));
        lags.max(by_order(small.gammas() > 0, large.gammas() > 0, Interior)).max(by_order(
            is_free(small),
            is_free(large),
            OnBound,
        ))
    };
    match (small, large) {
        _ if small == large => Same,
        (EquationKind::Linear(small), EquationKind::Linear(large)) => of_linear(small, large),
        (EquationKind::Linear(small), EquationKind::Aparch) => of_linear(small, Garch::gjr()).max(Interior),
        (EquationKind::Linear(small), EquationKind::Cgarch) => of_linear(small, Garch::new()).max(Unidentified),
        _ => NotNested,
    }
}

fn of_margins(small: &Margin, large: &Margin) -> Nesting {
    let whole = |margin: &Margin| match margin {
        Margin::Garch(model) => Some(Univariate::from(*model)),
        Margin::Univariate(model) => Some(model.clone()),
        _ => None,
    };
    let (Some(small), Some(large)) = (whole(small), whole(large)) else {
        return if small == large { Same } else { NotNested };
    };
    let has = |law: MarginDistribution| [law != MarginDistribution::Normal, law == MarginDistribution::SkewT];
    let [small_tails, small_skew] = has(small.distribution);
    let [large_tails, large_skew] = has(large.distribution);
    of_equations(small.form, large.form)
        .max(by_order(small_tails, large_tails, OnBound))
        .max(by_order(small_skew, large_skew, Interior))
}

/// For one of a family's own options, given by its word in each model. A flag that is off has the empty word.
fn of_words(small: &str, large: &str) -> Nesting {
    const FORMS: [&str; 4] = ["scalar", "vector", "diagonal", "full"];
    let form = |word: &str| FORMS.iter().position(|form| *form == word);
    let count = |word: &str| word.split_once('=')?.1.parse::<usize>().ok();
    let key = small.max(large).split('=').next().unwrap_or_default();
    match key {
        _ if small == large => Same,
        "search" => Same,
        "asymmetric" | "spillover" => by_order(small, large, OnBound),
        "integrated" => by_order(large, small, OnBound),
        "p" | "q" | "k" => by_order(count(small), count(large), OnBound),
        "lambda" if large == "lambda=fit" => Interior,
        _ if form(small).is_some() && form(large).is_some() => by_order(form(small), form(large), Interior),
        _ => NotNested,
    }
}

/// The word of each of a family's own options, by its key.
fn words(spec: &Spec) -> Vec<(String, String)> {
    let mut family = spec.family().duplicate();
    let settings = family.settings();
    settings.iter().map(|setting| (setting.keys()[0].to_owned(), setting.word().unwrap_or_default())).collect()
}

/// It errs on the side of [`NotNested`]. The specs are those of fits to these series.
pub(super) fn nesting(small: &Spec, large: &Spec, series: &[String]) -> Nesting {
    let of_family = match (small.family().name(), large.family().name()) {
        (small, large) if small == large => Same,
        // With a = 0, b has no effect.
        ("ccc", "dcc") => Unidentified,
        _ => return NotNested,
    };
    let large_words = words(large);
    let of_option = |(key, word): (String, String)| {
        large_words.iter().find(|(other, _)| *other == key).map_or(NotNested, |(_, other)| of_words(&word, other))
    };
    let of_options = words(small).into_iter().map(of_option);
    let [small, large] = [small.options(), large.options()];
    let of_each_margin = series.iter().map(|name| of_margins(small.margins.of(name), large.margins.of(name)));
    let shared = [
        of_means(small, large),
        by_order(small.distribution != Default::default(), large.distribution != Default::default(), OnBound),
        by_order(small.copula.size(), large.copula.size(), OnBound),
    ];
    of_options.chain(of_each_margin).chain(shared).fold(of_family, Nesting::max)
}
