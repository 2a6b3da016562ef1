//! The constraints on weights: each in words, and as a solver takes it.

use super::{
    options::Constraints,
    program::{Condition, Region},
};
use crate::{
    Result,
    forecast::Covariance,
    portfolio::holdings::{Limit, Listed},
    text::number,
};

const NONE: f64 = f64::INFINITY;

/// What weights must satisfy. Returns are over the horizon, in their own unit.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Constraint {
    FullyInvested,
    NoBorrowing,
    LongOnly,
    MinWeight(f64),
    MaxWeight(f64),
    /// With the positions of its members.
    Limit(Limit, Vec<usize>),
    TargetReturn(f64),
    MinReturn(f64),
    MaxTurnover(f64),
    MaxGross(f64),
    /// A benchmark that is a series.
    NotHeld(usize),
}

impl Constraints {
    /// What cash earns, if it may be held. The Sharpe ratio is that of a fully invested portfolio.
    pub(super) fn cash_rate(&self) -> Option<f64> {
        self.risk_free.filter(|_| !self.max_sharpe)
    }

    pub(super) fn listed(&self, series: &[String]) -> Result<Vec<Constraint>> {
        let budget = match self.cash_rate() {
            None => Some(Constraint::FullyInvested),
            Some(_) => self.long_only.then_some(Constraint::NoBorrowing),
        };
        let floor = self.min_weight.filter(|&weight| !self.long_only || weight > 0.0);
        let plain = [
            budget,
            self.target_return.map(Constraint::TargetReturn),
            self.min_return.map(Constraint::MinReturn),
            floor.map(Constraint::MinWeight).or(self.long_only.then_some(Constraint::LongOnly)),
            self.max_weight.map(Constraint::MaxWeight),
            self.max_turnover.map(Constraint::MaxTurnover),
            self.max_gross.map(Constraint::MaxGross),
        ];
        let mut all: Vec<Constraint> = plain.into_iter().flatten().collect();
        for limit in Listed::of(&self.limits)?.into_iter().flat_map(|limits| &limits.0) {
            all.push(Constraint::Limit(limit.clone(), limit.resolve(series)?));
        }
        Ok(all)
    }
}

/// What a constraint may depend on, on one date.
pub(super) struct Setting<'a> {
    pub covariance: &'a Covariance,
    /// The expected returns of the active series.
    pub means: &'a [f64],
    /// What cash earns.
    pub rate: f64,
    /// The weights of all series that are held now.
    pub current: Option<&'a [f64]>,
}

impl Constraint {
    /// For the rule that a result states. What goes without saying has no words.
    pub fn in_words(&self) -> Option<String> {
        Some(match self {
            Self::FullyInvested | Self::NoBorrowing | Self::NotHeld(_) => return None,
            Self::MaxGross(most) => format!("gross exposure up to {most}"),
            Self::LongOnly => "weights from 0".to_owned(),
            Self::MinWeight(weight) => format!("weights from {weight}"),
            Self::MaxWeight(weight) => format!("weights up to {weight}"),
            Self::Limit(..) => "within the limits".to_owned(),
            Self::TargetReturn(target) => format!("return {target}"),
            Self::MinReturn(floor) => format!("return from {floor}"),
            Self::MaxTurnover(most) => format!("turnover up to {most}"),
        })
    }

    /// The condition on the weights of the active series, unless there is none on this date.
    pub fn condition(&self, setting: &Setting) -> Option<Condition> {
        let covariance = setting.covariance;
        let total = |lowest, highest| Region::sum(0..covariance.dimension(), lowest, highest);
        let best = || number(setting.means.iter().copied().fold(-NONE, f64::max), 4);
        let (label, region) = match *self {
            Self::FullyInvested => ("the weights sum to 1".into(), total(1.0, 1.0)),
            Self::NoBorrowing => ("nothing is borrowed (‹long_only›)".into(), total(-NONE, 1.0)),
            Self::LongOnly => ("every weight is at least 0 (‹long_only›)".into(), Region::Each(0.0, NONE)),
            Self::MinWeight(weight) => {
                (format!("every weight is at least {weight} (‹min_weight›)"), Region::Each(weight, NONE))
            }
            Self::MaxWeight(weight) => {
                (format!("every weight is at most {weight} (‹max_weight›)"), Region::Each(-NONE, weight))
            }
            Self::Limit(ref limit, ref members) => within_limit(limit, members, covariance)?,
            Self::TargetReturn(target) => (
                format!("the expected return is {target} (‹target_return›; the best series has {})", best()),
                setting.earning(target, target),
            ),
            Self::MinReturn(floor) => (
                format!("the expected return is at least {floor} (‹min_return›; the best series has {})", best()),
                setting.earning(floor, NONE),
            ),
            Self::MaxGross(most) => (
                format!("the gross exposure is at most {most} (‹max_gross›)"),
                Region::Distance { from: vec![0.0; covariance.dimension()], most },
            ),
            Self::NotHeld(i) => {
                ("the benchmark itself is not held (‹benchmark›)".into(), Region::sum([covariance.place(i)?], 0.0, 0.0))
            }
            Self::MaxTurnover(most) => within_turnover(most, setting.current?, covariance),
        };
        Some(Condition { label, region })
    }
}

impl Setting<'_> {
    /// An expected return within a range, with the largest factor scaled to 1.
    fn earning(&self, lowest: f64, highest: f64) -> Region {
        let excess = self.means.iter().map(|mean| mean - self.rate);
        let size = excess.clone().map(f64::abs).reduce(f64::max).filter(|&size| size > 0.0).unwrap_or(1.0);
        Region::Linear {
            terms: excess.map(|mean| mean / size).enumerate().collect(),
            lowest: (lowest - self.rate) / size,
            highest: (highest - self.rate) / size,
        }
    }
}

fn within_limit(limit: &Limit, members: &[usize], covariance: &Covariance) -> Option<(String, Region)> {
    let &Limit { ref name, lowest, highest, .. } = limit;
    let active: Vec<usize> = members.iter().filter_map(|&i| covariance.place(i)).collect();
    if active.is_empty() && (lowest..=highest).contains(&0.0) {
        return None;
    }
    let range = match (lowest.is_finite(), highest.is_finite()) {
        (true, true) => format!("from {lowest} to {highest}"),
        (true, false) => format!("at least {lowest}"),
        _ => format!("at most {highest}"),
    };
    let state = if active.is_empty() { ", which is inactive," } else { "" };
    Some((format!("{name}{state} holds {range} (‹limits›)"), Region::sum(active, lowest, highest)))
}

fn within_turnover(most: f64, current: &[f64], covariance: &Covariance) -> (String, Region) {
    let inactive = (0..current.len()).filter(|&i| covariance.place(i).is_none());
    let sold: f64 = inactive.map(|i| current[i].abs()).sum();
    let forced =
        if sold > 0.0 { format!("; selling inactive series takes {}", number(sold, 3)) } else { String::new() };
    let region = Region::Distance { from: covariance.gather(current), most: most - sold };
    (format!("the turnover is at most {most} (‹max_turnover›{forced})"), region)
}
