//! Why a portfolio's volatility changed since an earlier model.

use std::collections::HashMap;

use serde::Serialize;

use crate::{
    Error, Filter, Forecast, Message, MessageKind, Result,
    data::{Date, Purpose},
    forecast::not_active,
    portfolio::{Holdings, holdings::Book},
    text::some_of,
};

/// A change in volatility, in the unit of the risk, split into three parts that add up to it.
///
/// Each part is the mean of its effect over all orders in which the three could change (its Shapley value).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// The last date of the earlier model, if known.
    pub since: Option<Date>,
    /// The volatility of what was held then, under that model. For money it is of the first order in the returns.
    pub volatility_then: f64,
    /// The same now.
    pub volatility_now: f64,
    /// The part from what is held.
    pub positions: f64,
    /// The part from the volatilities of the series.
    pub volatilities: f64,
    /// The part from their correlations.
    pub correlations: f64,
}

/// A series that was held then or is held now. Each pair has the earlier value first.
struct Member {
    sizes: [f64; 2],
    /// Among the active series of each forecast.
    places: [Option<usize>; 2],
}

/// Refuses models whose volatilities are not in one unit, and says if more than the passing of time sets them apart.
pub(super) fn check_models(earlier: &Filter, now: &Filter) -> Result<Vec<Message>> {
    /// Trading days and calendar days differ by less than this factor, and days, weeks and months by more.
    const OTHER_FREQUENCY: f64 = 2.0;
    let refuse = |then: String, now: String| {
        let problem =
            format!("the model of ‹since› has {then}, and this one {now}. Fit both on returns that were read alike.");
        Err(Error::Argument(problem))
    };
    if earlier.unit() != now.unit() {
        return refuse(earlier.unit().to_string(), now.unit().to_string());
    }
    let dates = earlier.last_date().zip(now.last_date());
    if dates.is_some() && (earlier.year().dates / now.year().dates).ln().abs() > OTHER_FREQUENCY.ln() {
        return refuse(earlier.year().to_string(), now.year().to_string());
    }
    let of_order = dates.filter(|(then, last)| then > last).map(|(then, last)| {
        format!(
            "the model of ‹since› runs to {then}, and this one only to {last}, so the change runs backwards in time."
        )
    });
    let specs = [earlier, now].map(|filter| filter.spec().to_string());
    let of_spec = (specs[0] != specs[1]).then(|| {
        let [then, now] = &specs;
        format!("the model of ‹since› is {then}, and this one {now}, so part of the change comes from the models.")
    });
    Ok(of_order.into_iter().chain(of_spec).map(|text| Message::new(MessageKind::Model, text)).collect())
}

/// `held_then` is of the same kind as the book. Without it, the holdings are taken to be the same.
pub(super) fn since(
    earlier: &Filter,
    held_then: Option<&Holdings>,
    now: &Forecast,
    book: &Book,
) -> Result<(Change, Vec<Message>)> {
    let then = &earlier.predict_residuals(now.horizon())?;
    let positions_then: HashMap<&String, usize> = then.series().iter().zip(0..).collect();
    let known: std::collections::HashSet<&String> = now.series().iter().collect();
    let names: Vec<String> =
        now.series().iter().chain(then.series().iter().filter(|name| !known.contains(name))).cloned().collect();
    let mut sizes_now = book.sizes.clone();
    sizes_now.resize(names.len(), 0.0);
    let purpose = if book.scale.is_some() { Purpose::Money } else { Purpose::Weights };
    let held_then = held_then.map(|list| list.taken_as(purpose, &names)).transpose()?;
    let sizes_then = match (&held_then, book.scale) {
        (Some(amounts), Some(scale)) => Book::of_positions(amounts, &names, scale)?.sizes,
        (Some(weights), None) => weights.resolve(&names, "earlier weights")?,
        (None, _) => sizes_now.clone(),
    };
    let mut members = Vec::new();
    let mut one_sided = Vec::new();
    for i in (0..names.len()).filter(|&i| sizes_then[i] != 0.0 || sizes_now[i] != 0.0) {
        let places = [positions_then.get(&names[i]).and_then(|&j| then.covariance.place(j)), now.covariance.place(i)];
        match places {
            [None, None] => return Err(not_active(&names[i])),
            [Some(_), Some(_)] => {}
            _ => one_sided.push(&names[i]),
        }
        members.push(Member { sizes: [sizes_then[i], sizes_now[i]], places });
    }
    let volatilities = volatilities(&members, [then, now]).map(|volatility| book.slope() * volatility);
    let part = |bit: usize| {
        let effect = |state: usize| {
            let share = if state.count_ones() == 1 { 1.0 / 6.0 } else { 1.0 / 3.0 };
            share * (volatilities[state | bit] - volatilities[state])
        };
        (0..8).filter(|state| state & bit == 0).map(effect).sum()
    };
    let change = Change {
        since: earlier.last_date(),
        volatility_then: volatilities[0],
        volatility_now: volatilities[7],
        positions: part(1),
        volatilities: part(2),
        correlations: part(4),
    };
    let warning = (!one_sided.is_empty()).then(|| {
        let text = format!(
            "only one of the two models has a forecast of {}. That one stands for both in the change of volatility.",
            some_of(&one_sided)
        );
        Message::new(MessageKind::Approximation, text)
    });
    Ok((change, held_then.iter().flat_map(|list| list.warnings()).chain(warning).collect()))
}

/// The volatility in each of eight states. Their three bits say whether positions, volatilities and correlations are new.
fn volatilities(members: &[Member], forecasts: [&Forecast; 2]) -> [f64; 8] {
    let deviation =
        |member: &Member, when: usize| member.places[when].map(|place| forecasts[when].covariance.volatilities[place]);
    let risk = |member: &Member, state: usize| {
        let when = state >> 1;
        member.sizes[state & 1] * deviation(member, when).or(deviation(member, 1 - when)).unwrap_or(0.0)
    };
    let risks: Vec<[f64; 4]> = members.iter().map(|member| [0, 1, 2, 3].map(|state| risk(member, state))).collect();
    let correlation = |a: &Member, b: &Member, when: usize| {
        let (i, j) = a.places[when].zip(b.places[when])?;
        let covariance = &forecasts[when].covariance;
        Some(covariance.matrix[(j, i)] / (covariance.volatilities[i] * covariance.volatilities[j]))
    };
    let mut variances = [0.0; 8];
    for (a, first) in members.iter().zip(&risks) {
        for (b, second) in members.iter().zip(&risks) {
            let both = [0, 1].map(|when| correlation(a, b, when));
            for (state, variance) in variances.iter_mut().enumerate() {
                let when = state >> 2;
                *variance += first[state & 3] * second[state & 3] * both[when].or(both[1 - when]).unwrap_or(0.0);
            }
        }
    }
    variances.map(|variance: f64| variance.max(0.0).sqrt())
}
