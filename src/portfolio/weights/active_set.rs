//! The exact optimum of a [`StandardForm`], by a primal active-set method.
//!
//! Most weights end on a bound or on a kink, where they are not traded. Those are held, and the others are free. Each
//! step moves the free weights towards their optimum, and holds the first that meets a bound or kink. At that optimum,
//! the held weights that would lower the objective fastest are freed. Only the covariance of the free series is
//! factorised, so the work depends on their number, and hardly on that of all series.
//!
//! The rows are met by the method of multipliers. A row on its limit is a stiff spring and not a wall, so the start need
//! not be feasible, and rows may depend on each other. Two or three updates of the multipliers leave only rounding.
//! A result is given only if it meets the optimality (Karush-Kuhn-Tucker) conditions on the full matrix.

use faer::Mat;

use super::{
    factor::Factor,
    standard_form::{Form, Range, StandardForm},
};
use crate::numeric::{
    interrupt,
    linalg::{self, add_scaled, dot},
};

/// A slope below this share of the terms that make it up is rounding.
const FLAT: f64 = 1e-13;
/// The optimality conditions of a result hold to this share of their terms.
const CERTIFIED: f64 = 1e-9;
/// A row that misses its limit by less than this share of its terms meets it.
const MET: f64 = 1e-14;
/// How far a row gives way, as a share of how far the weights would. Each update of the multipliers gains this factor.
const GIVE: f64 = 1e-8;
/// Rows that are still not met after so many updates of the multipliers clash.
const MOST_UPDATES: usize = 12;
/// A series is seldom freed more than twice. This limit only keeps rounding from causing an endless cycle.
const ROUNDS_PER_SERIES: usize = 20;
/// Each round frees up to this many weights, or half as many as are free.
const FEWEST_FREED: usize = 8;

/// The state of one row.
#[derive(Clone, Copy)]
struct Spring {
    value: f64,
    /// The limit to which it is held.
    limit: Option<f64>,
    multiplier: f64,
    /// The multiplier of the last update, at which the spring gives no way.
    anchor: f64,
    give: f64,
}

impl Spring {
    /// The value that is held against the limits.
    fn shifted(&self) -> f64 {
        self.value + self.give * self.anchor
    }
}

/// What ends a step early: a free weight at its place in the factor, or a row. Each with the value that it has met.
#[derive(Clone, Copy)]
enum Obstacle {
    Weight(usize, f64),
    Row(usize, f64),
}

struct Search<'a> {
    problem: &'a StandardForm<'a>,
    volatilities: Vec<f64>,
    weights: Vec<f64>,
    /// `H w` at the weights `multiplied`.
    exposures: Vec<f64>,
    multiplied: Vec<f64>,
    /// The free series in the order of the factor, each with the range in which it moves.
    free: Vec<(usize, Range)>,
    /// Its vectors are the gradient, and then each row.
    factor: Factor,
    springs: Vec<Spring>,
}

/// The optimal weights. There are none if the rows clash, or if the covariance of the free series is singular.
///
/// `start` is any guess, such as the last optimum.
pub(super) fn minimize(problem: &StandardForm, start: Option<&[f64]>) -> Option<Vec<f64>> {
    let mut search = Search::new(problem, start)?;
    let mut last_miss = f64::INFINITY;
    for _ in 0..MOST_UPDATES {
        search.settle()?;
        let miss = search.worst_miss();
        if miss <= MET {
            return search.is_optimal().then(|| search.cleaned());
        }
        search.update_multipliers(miss > GIVE.sqrt() * last_miss.min(1.0));
        last_miss = miss;
    }
    None
}

impl<'a> Search<'a> {
    fn new(problem: &'a StandardForm<'a>, start: Option<&[f64]>) -> Option<Self> {
        let n = problem.bounds.len();
        if problem.bounds.iter().any(|(lowest, highest)| lowest > highest) {
            return None;
        }
        let guess = start.or_else(|| problem.kinks().next());
        let within = |i: usize| guess.map_or(0.0, |guess| guess[i]).clamp(problem.bounds[i].0, problem.bounds[i].1);
        let weights: Vec<f64> = (0..n).map(within).collect();
        let free: Vec<_> = (0..n).filter_map(|i| Some((i, problem.piece_around(i, weights[i])?))).collect();
        let series: Vec<usize> = free.iter().map(|&(i, _)| i).collect();
        let mut factor = Factor::new(linalg::select(problem.matrix.as_ref(), &series))?;
        let volatilities = linalg::deviations(problem.matrix.as_ref());
        factor.solved.resize(1 + problem.rows.len(), Vec::new());
        let mut springs = Vec::new();
        for (form, _) in &problem.rows {
            let reaches = (0..n).map(|i| (form.slope(i, problem.bounds[i]) / volatilities[i]).powi(2));
            let logs: Vec<f64> = reaches.filter(|&reach| reach > 0.0).map(f64::ln).collect();
            let typical = (logs.iter().sum::<f64>() / logs.len().max(1) as f64).exp();
            springs.push(Spring { value: 0.0, limit: None, multiplier: 0.0, anchor: 0.0, give: GIVE * typical });
        }
        let zeros = vec![0.0; n];
        Some(Self {
            problem,
            volatilities,
            weights,
            exposures: zeros.clone(),
            multiplied: zeros,
            free,
            factor,
            springs,
        })
    }

    /// Finds the optimum for the present anchors.
    fn settle(&mut self) -> Option<()> {
        self.measure(true);
        for (spring, &(_, (lowest, highest))) in self.springs.iter_mut().zip(&self.problem.rows) {
            let nearest = spring.shifted().clamp(lowest, highest);
            spring.limit = (nearest != spring.shifted() || lowest == highest).then_some(nearest);
        }
        // What was released for a slope that proved to be rounding. Rows are numbered after the weights.
        let mut futile = Vec::new();
        let mut released: Vec<usize> = Vec::new();
        let mut is_fresh = false;
        for _ in 0..ROUNDS_PER_SERIES * (self.weights.len() + self.springs.len()) {
            interrupt::checkpoint();
            let has_moved = self.descend()?;
            if has_moved && !released.is_empty() {
                futile.clear();
            } else {
                futile.append(&mut released);
            }
            self.measure(false);
            released = self.release(&futile)?;
            if released.is_empty() && is_fresh {
                return Some(());
            }
            is_fresh = released.is_empty();
            if is_fresh {
                // One more step, from a fresh gradient, takes out the rounding of all earlier ones.
                self.measure(true);
            }
        }
        None
    }

    /// Brings the gradient and the rows up to date, from the weights that have changed or `afresh`.
    fn measure(&mut self, afresh: bool) {
        let n = self.weights.len();
        let changed = (0..n).filter(|&i| self.weights[i] != self.multiplied[i]).count();
        if afresh || 2 * changed >= self.weights.iter().filter(|&&weight| weight != 0.0).count() {
            self.exposures.fill(0.0);
            self.multiplied.fill(0.0);
        }
        for i in (0..n).filter(|&i| self.weights[i] != self.multiplied[i]) {
            add_scaled(&mut self.exposures, self.weights[i] - self.multiplied[i], self.problem.matrix.col_as_slice(i));
        }
        self.multiplied.clone_from(&self.weights);
        let gradient = self.free.iter().map(|&(i, piece)| self.exposures[i] + self.problem.price(i, piece));
        self.factor.solved[0] = self.factor.solve_lower(gradient.collect());
        for (r, (form, _)) in self.problem.rows.iter().enumerate().filter(|_| afresh) {
            let slopes = self.free.iter().map(|&(i, piece)| form.slope(i, piece));
            self.factor.solved[1 + r] = self.factor.solve_lower(slopes.collect());
        }
        for (spring, (form, _)) in self.springs.iter_mut().zip(&self.problem.rows) {
            spring.value = form.value(&self.weights);
            // A miss that is rounding would become noise in the multiplier, magnified by the stiffness.
            let is_met = |limit: &f64| (spring.value - limit).abs() <= 0.1 * MET * form.size(&self.weights);
            spring.value = spring.limit.filter(is_met).unwrap_or(spring.value);
        }
    }

    /// Moves to the optimum of the weights that stay free, and tells whether any moved.
    fn descend(&mut self) -> Option<bool> {
        let before = self.weights.clone();
        loop {
            let whitened = self.newton_step()?;
            let changes: Vec<f64> = self.factor.solved[1..].iter().map(|row| dot(row, &whitened)).collect();
            let step = self.factor.solve_upper(whitened.clone());
            let stop = self.first_obstacle(&step, &changes);
            let share = stop.map_or(1.0, |(share, _)| share);
            for (&(i, (lowest, highest)), change) in self.free.iter().zip(step) {
                self.weights[i] = (self.weights[i] + share * change).clamp(lowest, highest);
            }
            self.springs.iter_mut().zip(changes).for_each(|(spring, change)| spring.value += share * change);
            add_scaled(&mut self.factor.solved[0], share, &whitened);
            match stop {
                None => return Some(self.weights != before),
                Some((_, Obstacle::Row(r, limit))) => self.springs[r].limit = Some(limit),
                Some((_, Obstacle::Weight(k, mark))) => {
                    self.weights[self.free.remove(k).0] = mark;
                    self.factor.remove(k);
                }
            }
        }
    }

    /// Sets the multipliers, and gives `L'` times the step to the optimum of the free weights, whatever their ranges.
    fn newton_step(&mut self) -> Option<Vec<f64>> {
        let (gradient, rows) = self.factor.solved.split_first()?;
        let held: Vec<(usize, f64)> = (0..rows.len()).filter_map(|r| Some((r, self.springs[r].limit?))).collect();
        let mut schur = Mat::from_fn(held.len(), held.len(), |a, b| dot(&rows[held[a].0], &rows[held[b].0]));
        let gives: Vec<f64> = (0..held.len()).map(|a| self.springs[held[a].0].give.max(FLAT * schur[(a, a)])).collect();
        gives.iter().enumerate().for_each(|(a, give)| schur[(a, a)] += give);
        let schur = linalg::cholesky(schur.as_ref())?;
        self.springs.iter_mut().for_each(|spring| spring.multiplier = 0.0);
        let mut step: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        // Near the optimum the gradient and the rows nearly cancel. Later passes give the rows their digits back.
        for _ in 0..3 {
            let miss = |(&(r, limit), give): (&(usize, f64), &f64)| {
                let Spring { value, anchor, multiplier, .. } = self.springs[r];
                (value - limit) + dot(&rows[r], &step) + give * (anchor - multiplier)
            };
            let mut changes: Vec<f64> = held.iter().zip(&gives).map(miss).collect();
            linalg::solve_cholesky(&schur, &mut changes);
            for (&(r, _), change) in held.iter().zip(changes) {
                self.springs[r].multiplier += change;
                add_scaled(&mut step, -change, &rows[r]);
            }
        }
        step.iter().all(|x| x.is_finite()).then_some(step)
    }

    /// The share of a step that can be gone, if not all, and what is in the way.
    fn first_obstacle(&self, step: &[f64], changes: &[f64]) -> Option<(f64, Obstacle)> {
        let reach = |value: f64, change: f64, (lowest, highest): Range| {
            let mark = if change < 0.0 { lowest } else { highest };
            Some((((mark - value) / change).max(0.0), mark)).filter(|&(share, _)| change != 0.0 && share < 1.0)
        };
        let weights = self.free.iter().enumerate().filter_map(|(k, &(i, piece))| {
            reach(self.weights[i], step[k], piece).map(|(share, mark)| (share, Obstacle::Weight(k, mark)))
        });
        let rows = (0..changes.len()).filter(|&r| self.springs[r].limit.is_none()).filter_map(|r| {
            let stop = reach(self.springs[r].shifted(), changes[r], self.problem.rows[r].1);
            stop.map(|(share, limit)| (share, Obstacle::Row(r, limit)))
        });
        weights.chain(rows).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The volatility that the weights would have if nothing offset anything.
    fn gross_risk(&self) -> f64 {
        self.weights.iter().zip(&self.volatilities).map(|(weight, volatility)| (weight * volatility).abs()).sum()
    }

    /// The derivative of the Lagrangian by a weight within a piece, and the size of its terms.
    fn slope(&self, i: usize, piece: Range, gross_risk: f64) -> (f64, f64) {
        let priced = self.problem.priced.iter().map(|(price, form)| (*price, form));
        let held = self.springs.iter().zip(&self.problem.rows).map(|(spring, row)| (spring.multiplier, &row.0));
        let terms = priced.chain(held).map(|(price, form)| price * form.slope(i, piece));
        let start = (self.exposures[i], gross_risk * self.volatilities[i]);
        terms.fold(start, |(sum, size), term| (sum + term, size + term.abs()))
    }

    /// The held weights that would lower the objective by more than a `tolerance`, each with its pace and its piece.
    fn descents(&self, tolerance: f64) -> Vec<(f64, usize, Range)> {
        let gross_risk = self.gross_risk();
        let mut is_held = vec![true; self.weights.len()];
        self.free.iter().for_each(|&(i, _)| is_held[i] = false);
        let descent = |i: usize| {
            let sides = self.problem.sides(i, self.weights[i]).into_iter().zip([1.0, -1.0]);
            sides.filter(|(piece, _)| piece.0 < piece.1).find_map(|(piece, sign)| {
                let (slope, size) = self.slope(i, piece, gross_risk);
                (sign * slope > tolerance * size).then_some((sign * slope / self.volatilities[i], i, piece))
            })
        };
        (0..is_held.len()).filter(|&i| is_held[i]).filter_map(descent).collect()
    }

    /// Whether a row pulls the weights towards its limit, where it may only push them away.
    fn pulls(&self, r: usize, tolerance: f64) -> bool {
        let Spring { limit, multiplier, .. } = self.springs[r];
        let (form, (lowest, highest)) = &self.problem.rows[r];
        let pull = if limit == Some(*lowest) { multiplier } else { -multiplier };
        lowest < highest && pull * form.size(&self.weights) > tolerance * self.gross_risk().powi(2)
    }

    /// Releases the rows that pull, or else the weights that descend fastest, and gives their numbers.
    fn release(&mut self, futile: &[usize]) -> Option<Vec<usize>> {
        let n = self.weights.len();
        let rows: Vec<usize> =
            (0..self.springs.len()).filter(|&r| self.pulls(r, FLAT) && !futile.contains(&(n + r))).collect();
        if !rows.is_empty() {
            rows.iter().for_each(|&r| self.springs[r].limit = None);
            return Some(rows.into_iter().map(|r| n + r).collect());
        }
        let mut descents = self.descents(FLAT);
        descents.retain(|(_, i, _)| !futile.contains(i));
        descents.sort_by(|a, b| b.0.total_cmp(&a.0));
        descents.truncate(FEWEST_FREED.max(self.free.len() / 2));
        for &(_, i, piece) in &descents {
            let column = self.problem.matrix.col_as_slice(i);
            let gradient = self.exposures[i] + self.problem.price(i, piece);
            let rows = self.problem.rows.iter().map(|(form, _)| form.slope(i, piece));
            let elements: Vec<f64> = [gradient].into_iter().chain(rows).collect();
            self.factor.push(self.free.iter().map(|&(j, _)| column[j]).collect(), column[i], &elements)?;
            self.free.push((i, piece));
        }
        Some(descents.into_iter().map(|(_, i, _)| i).collect())
    }

    /// The most by which a row misses its range or the limit that it is held to, as a share of its terms.
    fn worst_miss(&self) -> f64 {
        let miss = |(spring, (form, (lowest, highest))): (&Spring, &(_, Range))| {
            let limit = spring.limit.unwrap_or(spring.value.clamp(*lowest, *highest));
            (spring.value - limit).abs() / (Form::size(form, &self.weights) + limit.abs()).max(f64::MIN_POSITIVE)
        };
        self.springs.iter().zip(&self.problem.rows).map(miss).fold(0.0, f64::max)
    }

    /// Springs that were too soft for the series that turned out to be free are stiffened.
    fn update_multipliers(&mut self, is_slow: bool) {
        for (spring, row) in self.springs.iter_mut().zip(&self.factor.solved[1..]) {
            spring.anchor = spring.multiplier;
            if is_slow && spring.limit.is_some() {
                let reach = dot(row, row);
                spring.give = if reach > 0.0 { spring.give.min(GIVE * reach) } else { spring.give * GIVE.sqrt() };
            }
        }
    }

    fn is_optimal(&self) -> bool {
        let gross_risk = self.gross_risk();
        let is_flat = |&(i, piece): &(usize, Range)| {
            let (slope, size) = self.slope(i, piece, gross_risk);
            slope.abs() <= CERTIFIED * size
        };
        self.free.iter().all(is_flat)
            && self.descents(CERTIFIED).is_empty()
            && !(0..self.springs.len()).any(|r| self.pulls(r, CERTIFIED))
    }

    /// The weights, with each that only rounding keeps from a bound or a kink put there.
    fn cleaned(mut self) -> Vec<f64> {
        let gross_risk = self.gross_risk();
        for &(i, (lowest, highest)) in &self.free {
            let dust = MET * (gross_risk / self.volatilities[i]).min(1.0);
            let near = [lowest, highest].into_iter().find(|mark| (mark - self.weights[i]).abs() <= dust);
            self.weights[i] = near.unwrap_or(self.weights[i]);
        }
        // A lone free weight follows from an equation, such as the budget, without the rounding of the search.
        let equation = self.problem.rows.iter().find(|(_, (lowest, highest))| lowest == highest);
        if let (&[(i, (lowest, highest))], Some((Form::Linear(factors), (sum, _)))) = (&self.free[..], equation)
            && factors[i] == 1.0
            && lowest < self.weights[i]
            && self.weights[i] < highest
        {
            self.weights[i] = 0.0;
            self.weights[i] = (sum - dot(factors, &self.weights)).clamp(lowest, highest);
        }
        self.weights
    }
}
