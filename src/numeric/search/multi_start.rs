//! Rough searches from many starts, eight at a time, with the hopeless ones dropped early.

use std::collections::VecDeque;

use faer::Mat;

use super::{convergence::Convergence, objective::Point};
use crate::numeric::{
    interrupt,
    linalg::{self, add_scaled, dot},
    simd::lanes::LANES,
};

/// A search has arrived when its last steps together gained less than this.
const ARRIVED: f64 = 2e-3;
/// The evaluations over which a search's pace is measured.
const PACE: usize = 8;
/// Ends closer than this in value are the same optimum.
const SAME: f64 = 0.03;
/// No search is dropped before this many evaluations.
const GRACE: usize = 20;
/// The best optima so far take turns as the base of the next start: the very best is often next to a lesser one.
const LEADERS: usize = 6;
/// The most by which one step may lengthen all later ones.
const MOST_GROWTH: f64 = 1.2;

/// How long a multi-start search lasts.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// The starts in a row that may find nothing better.
    pub patience: usize,
    /// A search is dropped once it trails the best by more than `lead`, and by `reach` times its latest gains on top.
    pub lead: f64,
    pub reach: f64,
    /// Whether eight points cost no more than one. Lanes that would be idle then go to further starts, as guests.
    pub has_free_lanes: bool,
}

/// The value and gradient at each of up to eight points, where they are defined.
pub(crate) type Field<'a> = &'a mut dyn FnMut(&[&[f64]]) -> Vec<Option<Point>>;
/// Makes the next start, given one of the best points so far.
pub(crate) type Starts<'a> = &'a mut dyn FnMut(&[f64]) -> Vec<f64>;

/// What a multi-start search found.
pub(crate) struct Outcome {
    pub best: Vec<f64>,
    /// The value there.
    record: f64,
    /// The optima at which searches arrived, the best first.
    ends: Vec<End>,
    starts: usize,
    evaluations: usize,
}

impl Outcome {
    /// What this multi-start search and another found together.
    pub fn and(mut self, other: Self) -> Self {
        if other.record < self.record - SAME {
            (self.best, self.record) = (other.best, other.record);
        }
        other.ends.into_iter().for_each(|end| end.record(&mut self.ends));
        Self { starts: self.starts + other.starts, evaluations: self.evaluations + other.evaluations, ..self }
    }

    /// Whether a search is clearly below every optimum at which one has arrived.
    fn is_beaten_by(&self, descent: &Descent) -> bool {
        descent.value() < self.ends.first().map_or(f64::INFINITY, |end| end.value) - SAME
    }

    pub fn convergence(&self) -> Convergence {
        let hits = self.ends.first().filter(|end| end.value < self.record + SAME).map_or(1, |end| end.hits);
        let starts = self.starts;
        let evaluations = self.evaluations;
        let optima = self.ends.len().max(1);
        Convergence { evaluations, optima, starts, hits, ..Convergence::NO_SEARCH }
    }
}

/// One search by BFGS with backtracking, which is told the objective at each point that it asks for.
struct Descent {
    x: Vec<f64>,
    point: Option<Point>,
    /// The inverse of the curvature.
    inverse: Mat<f64>,
    trial: Vec<f64>,
    /// The value after each of the latest evaluations.
    recent: VecDeque<f64>,
    evaluations: usize,
    /// The multi-start search does not wait for a guest, unless it leads.
    is_guest: bool,
}

impl Descent {
    fn new(x: Vec<f64>, inverse: Mat<f64>) -> Self {
        Self { trial: x.clone(), x, point: None, inverse, recent: VecDeque::new(), evaluations: 0, is_guest: false }
    }

    fn value(&self) -> f64 {
        self.point.as_ref().map_or(f64::INFINITY, |point| point.value)
    }

    /// What the latest evaluations gained, once there have been enough.
    fn pace(&self) -> Option<f64> {
        (self.recent.len() > PACE).then(|| self.recent[0] - self.value())
    }

    fn take(&mut self, at_trial: Option<Point>) {
        self.evaluations += 1;
        let step: Vec<f64> = self.trial.iter().zip(&self.x).map(|(to, from)| to - from).collect();
        let promise = self.point.as_ref().map_or(0.0, |point| -dot(&point.gradient, &step));
        match at_trial {
            Some(point) if point.value <= self.value() - 1e-4 * promise => self.accept(point, &step),
            refused => {
                // The minimum of the parabola through what is known.
                let share = refused.map_or(0.0, |point| 0.5 * promise / (point.value - self.value() + promise));
                self.trial.clone_from(&self.x);
                add_scaled(&mut self.trial, share.clamp(0.15, 0.5), &step);
            }
        }
        self.recent.push_back(self.value());
        self.recent.drain(..self.recent.len().saturating_sub(PACE + 1));
    }

    fn accept(&mut self, point: Point, s: &[f64]) {
        /// Far from an optimum, a step that promises more than this beyond the last gain is shortened.
        const BOLDNESS: f64 = 30.0;
        let gained = self.point.as_ref().map_or(BOLDNESS, |before| before.value - point.value);
        if let Some(before) = &self.point {
            let y: Vec<f64> = point.gradient.iter().zip(&before.gradient).map(|(now, before)| now - before).collect();
            let sy = dot(s, &y);
            if sy > 0.0 {
                super::optimize::learn_curvature(&mut self.inverse, s, &y, MOST_GROWTH);
            } else {
                // The objective bends down here, so longer steps are safe.
                self.inverse *= faer::Scale(1.5);
            }
        }
        self.x.clone_from(&self.trial);
        let descent = linalg::apply(&self.inverse, &point.gradient);
        let length = ((BOLDNESS + 4.0 * gained) / dot(&descent, &point.gradient)).min(1.0);
        add_scaled(&mut self.trial, -length, &descent);
        self.point = Some(point);
    }
}

/// An optimum, and how many searches arrived there.
struct End {
    value: f64,
    x: Vec<f64>,
    hits: usize,
}

impl End {
    /// Keeps `ends` distinct, and the best first.
    fn record(self, ends: &mut Vec<Self>) {
        let same = ends.iter().position(|end| (end.value - self.value).abs() < SAME).map(|k| ends.remove(k));
        let hits = self.hits + same.as_ref().map_or(0, |end| end.hits);
        let end = same.filter(|end| end.value < self.value).unwrap_or(self);
        ends.insert(ends.partition_point(|other| other.value < end.value), Self { hits, ..end });
    }
}

/// Searches from `first` and from further starts, until the patience is at an end.
///
/// Every search starts with `inverse` as the inverse of its curvature. `None` if no start is in the domain.
pub(crate) fn multi_start(
    field: Field,
    first: &[f64],
    starts: Starts,
    inverse: &Mat<f64>,
    rules: Rules,
) -> Option<Outcome> {
    /// A multi-start search that keeps finding better points ends after this many times the patience.
    const MOST_ROUNDS: usize = 3;
    let longest = 150 + 10 * first.len();
    let Rules { patience, lead, reach, has_free_lanes } = rules;
    let mut outcome =
        Outcome { best: first.to_vec(), record: f64::INFINITY, ends: Vec::new(), starts: 1, evaluations: 0 };
    let mut descents = vec![Descent::new(first.to_vec(), inverse.clone())];
    let mut last_news = 0;
    loop {
        let is_over = |starts: usize| starts >= (last_news + patience).min(MOST_ROUNDS * patience);
        let is_awaited = |descent: &Descent| !descent.is_guest || outcome.is_beaten_by(descent);
        if is_over(outcome.starts) && !descents.iter().any(is_awaited) {
            break;
        }
        while descents.len() < LANES && (has_free_lanes || !is_over(outcome.starts)) {
            let rank = outcome.starts % LEADERS;
            let base = outcome.ends.get(rank).filter(|_| rank > 0).map_or(&outcome.best, |end| &end.x);
            descents.push(Descent { is_guest: is_over(outcome.starts), ..Descent::new(starts(base), inverse.clone()) });
            outcome.starts += 1;
        }
        interrupt::checkpoint();
        let points = field(&descents.iter().map(|descent| &descent.trial[..]).collect::<Vec<_>>());
        outcome.evaluations += descents.len();
        descents.iter_mut().zip(points).for_each(|(descent, point)| descent.take(point));
        for descent in &descents {
            if descent.value() < outcome.record {
                (outcome.record, outcome.best) = (descent.value(), descent.x.clone());
            }
        }
        descents.retain(|descent| {
            let Some(pace) = descent.pace() else { return descent.point.is_some() };
            if pace < ARRIVED || descent.evaluations >= longest {
                if !outcome.ends.is_empty() && outcome.is_beaten_by(descent) {
                    last_news = outcome.starts;
                }
                End { value: descent.value(), x: descent.x.clone(), hits: 1 }.record(&mut outcome.ends);
                return false;
            }
            descent.evaluations < GRACE || descent.value() - reach * pace < outcome.record + SAME + lead
        });
    }
    outcome.record.is_finite().then_some(outcome)
}

#[test]
fn many_starts_find_the_deepest_of_many_wells() {
    use rand::{Rng, SeedableRng};
    let at = |x: &[f64]| {
        let value = x.iter().map(|x| (x - 2.0).powi(2) - 4.0 * (3.0 * (x - 2.0)).cos()).sum();
        Point::new(value, x.iter().map(|x| 2.0 * (x - 2.0) + 12.0 * (3.0 * (x - 2.0)).sin()).collect())
    };
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut hop = |best: &[f64]| {
        let mut x = best.to_vec();
        x[rng.random_range(0..3)] += if rng.random() { 2.0 } else { -2.0 };
        x
    };
    let inverse = 0.02 * Mat::<f64>::identity(3, 3);
    let outcome = multi_start(
        &mut |points| points.iter().map(|x| at(x)).collect(),
        &[-2.0; 3],
        &mut hop,
        &inverse,
        Rules { patience: 40, lead: 1.0, reach: 10.0, has_free_lanes: true },
    )
    .unwrap();
    approx::assert_abs_diff_eq!(outcome.best[..], [2.0; 3], epsilon = 1e-2);
    let search = outcome.convergence();
    assert!(search.optima > 2 && (1..search.starts).contains(&search.hits) && search.starts > 40);
    assert!(outcome.ends[0].value < outcome.record + SAME, "a descent arrived at the best point");
}
