//! Rough searches from many starts, eight at a time, with the hopeless ones dropped early.

use std::collections::VecDeque;

use faer::Mat;

use super::objective::Point;
use crate::numeric::{
    interrupt,
    linalg::{self, add_scaled, dot},
    simd::lanes::LANES,
};

/// A runner has arrived when its last steps together gained less than this.
const ARRIVED: f64 = 2e-3;
/// The evaluations over which a runner's pace is measured.
const PACE: usize = 8;
/// Ends closer than this in value are the same optimum.
const SAME: f64 = 0.03;
/// No runner is dropped before this many evaluations.
const GRACE: usize = 20;
/// The most by which one step may lengthen all later ones.
const MOST_GROWTH: f64 = 1.2;

/// How long a race lasts.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    /// The starts in a row that may find nothing better.
    pub patience: usize,
    /// A runner is dropped once it trails the best by more than `lead`, and by `reach` times its latest gains on top.
    pub lead: f64,
    pub reach: f64,
}

/// The value and gradient at each of up to eight points, where they are defined.
pub(crate) type Field<'a> = &'a mut dyn FnMut(&[&[f64]]) -> Vec<Option<Point>>;
/// Makes the next start, given the best point so far.
pub(crate) type Starts<'a> = &'a mut dyn FnMut(&[f64]) -> Vec<f64>;

/// What a race found.
pub(crate) struct Outcome {
    pub best: Vec<f64>,
    pub starts: usize,
    /// How many of the starts ended at the best point, and at how many points they ended, the dropped ones aside.
    pub hits: usize,
    pub optima: usize,
    pub evaluations: usize,
}

/// One search by BFGS with backtracking, which is told the objective at each point that it asks for.
struct Runner {
    x: Vec<f64>,
    point: Option<Point>,
    /// The inverse of the curvature.
    inverse: Mat<f64>,
    trial: Vec<f64>,
    /// The value after each of the latest evaluations.
    recent: VecDeque<f64>,
    evaluations: usize,
}

impl Runner {
    fn new(x: Vec<f64>, inverse: Mat<f64>) -> Self {
        Self { trial: x.clone(), x, point: None, inverse, recent: VecDeque::new(), evaluations: 0 }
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

/// Races from `first` and from further starts, until the patience is at an end.
///
/// Every runner starts with `inverse` as the inverse of its curvature. `None` if no start is in the domain.
pub(crate) fn race(field: Field, first: &[f64], starts: Starts, inverse: &Mat<f64>, rules: Rules) -> Option<Outcome> {
    /// A race that keeps finding better points ends after this many times the patience.
    const MOST_ROUNDS: usize = 3;
    let longest = 150 + 10 * first.len();
    let Rules { patience, lead, reach } = rules;
    let mut outcome = Outcome { best: first.to_vec(), starts: 1, hits: 0, optima: 0, evaluations: 0 };
    let (mut runners, mut ends) = (vec![Runner::new(first.to_vec(), inverse.clone())], Vec::new());
    let (mut record, mut finished_record, mut last_news) = (f64::INFINITY, f64::INFINITY, 0);
    loop {
        while runners.len() < LANES && outcome.starts < (last_news + patience).min(MOST_ROUNDS * patience) {
            runners.push(Runner::new(starts(&outcome.best), inverse.clone()));
            outcome.starts += 1;
        }
        if runners.is_empty() {
            break;
        }
        interrupt::checkpoint();
        let points = field(&runners.iter().map(|runner| &runner.trial[..]).collect::<Vec<_>>());
        outcome.evaluations += runners.len();
        runners.iter_mut().zip(points).for_each(|(runner, point)| runner.take(point));
        for runner in &runners {
            if runner.value() < record {
                (record, outcome.best) = (runner.value(), runner.x.clone());
            }
        }
        runners.retain(|runner| {
            let Some(pace) = runner.pace() else { return runner.point.is_some() };
            if pace < ARRIVED || runner.evaluations >= longest {
                if runner.value() < finished_record - SAME && finished_record.is_finite() {
                    last_news = outcome.starts;
                }
                finished_record = finished_record.min(runner.value());
                ends.push(runner.value());
                return false;
            }
            runner.evaluations < GRACE || runner.value() - reach * pace < record + SAME + lead
        });
    }
    ends.sort_by(f64::total_cmp);
    outcome.hits = ends.iter().filter(|&&value| value < record + SAME).count();
    ends.dedup_by(|later, earlier| *later - *earlier < SAME);
    outcome.optima = ends.len();
    record.is_finite().then_some(outcome)
}

#[test]
fn a_race_finds_the_deepest_of_many_wells() {
    let at = |x: &[f64]| {
        let value = x.iter().map(|x| (x - 2.0).powi(2) - 4.0 * (3.0 * (x - 2.0)).cos()).sum();
        Point::new(value, x.iter().map(|x| 2.0 * (x - 2.0) + 12.0 * (3.0 * (x - 2.0)).sin()).collect())
    };
    let mut k = 0;
    let mut hop = |best: &[f64]| {
        k += 1;
        let mut x = best.to_vec();
        x[k % 3] += if k % 2 == 0 { 2.0 } else { -2.0 };
        x
    };
    let inverse = 0.02 * Mat::<f64>::identity(3, 3);
    let outcome = race(
        &mut |points| points.iter().map(|x| at(x)).collect(),
        &[-2.0; 3],
        &mut hop,
        &inverse,
        Rules { patience: 40, lead: 1.0, reach: 10.0 },
    )
    .unwrap();
    approx::assert_abs_diff_eq!(outcome.best[..], [2.0; 3], epsilon = 1e-2);
    assert!(outcome.optima > 2 && outcome.hits >= 1 && outcome.starts > 40);
}
