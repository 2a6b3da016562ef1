//! The least `w'Hw` with `sum(w) = 1` and bounds on `w`, by a primal active-set method.
//!
//! Some weights are free and the others are held. Each round moves the free ones towards their optimum, and holds the
//! first that meets a bound. At that optimum, the held weight that would lower the variance fastest is freed. The
//! Cholesky factor of the free series' correlation is updated, so a round costs `n^2` and not `n^3`.

use faer::Mat;

use crate::{
    Result,
    forecast::{Covariance, singular},
    numeric::linalg::{add_scaled, dot},
};

/// A slope below this share of the terms that make it up is rounding.
const FLAT: f64 = 1e-13;
/// A series is seldom freed or held more than twice. This limit only keeps rounding from causing an endless cycle.
const ROUNDS_PER_SERIES: usize = 100;

/// A lower Cholesky factor, by rows, that can gain and lose a series.
#[derive(Default)]
struct Factor(Vec<Vec<f64>>);

impl Factor {
    fn solve_lower(&self, x: &mut [f64]) {
        for (i, row) in self.0.iter().enumerate() {
            x[i] = (x[i] - dot(&row[..i], &x[..i])) / row[i];
        }
    }

    fn solve(&self, mut x: Vec<f64>) -> Vec<f64> {
        self.solve_lower(&mut x);
        for (i, row) in self.0.iter().enumerate().rev() {
            x[i] /= row[i];
            let known = x[i];
            add_scaled(&mut x[..i], -known, &row[..i]);
        }
        x
    }

    /// Adds a series with these correlations to the others.
    fn push(&mut self, mut row: Vec<f64>) -> Result<()> {
        self.solve_lower(&mut row);
        row.push(Some(1.0 - dot(&row, &row)).filter(|&rest| rest > 0.0).ok_or_else(singular)?.sqrt());
        self.0.push(row);
        Ok(())
    }

    /// Drops a series. Each later row is then one too long, and a rotation of two columns folds that element in.
    fn remove(&mut self, k: usize) {
        self.0.remove(k);
        let mut rotations: Vec<(f64, f64)> = Vec::new();
        for (i, row) in self.0.iter_mut().enumerate().skip(k) {
            for (j, &(cos, sin)) in (k..).zip(&rotations) {
                (row[j], row[j + 1]) = (cos * row[j] + sin * row[j + 1], cos * row[j + 1] - sin * row[j]);
            }
            let length = row[i].hypot(row[i + 1]);
            rotations.push((row[i] / length, row[i + 1] / length));
            row[i] = length;
            row.pop();
        }
    }
}

struct Search<'a> {
    covariance: &'a Covariance,
    correlation: Mat<f64>,
    bounds: &'a [(f64, f64)],
    weights: Vec<f64>,
    /// The free series, in the order of the factor. There is always one, to take up the budget.
    free: Vec<usize>,
    is_free: Vec<bool>,
    factor: Factor,
}

/// The bounds must admit a sum of 1.
pub(super) fn minimize(covariance: &Covariance, bounds: &[(f64, f64)]) -> Result<Vec<f64>> {
    let n = bounds.len();
    let mut search = Search::start(covariance, bounds)?;
    // Series that were freed for a slope that proved to be rounding.
    let mut futile = Vec::new();
    let mut freed = None;
    for _ in 0..ROUNDS_PER_SERIES * n {
        let (goal, multiplier) = search.optimum_of_free();
        match search.move_towards(&goal) {
            Some((held, share)) if share == 0.0 && Some(held) == freed => futile.push(held),
            Some((_, share)) if share > 0.0 => futile.clear(),
            Some(_) => {}
            None => {
                if freed.is_some_and(|i| search.is_free[i]) {
                    futile.clear();
                }
                freed = search.steepest(multiplier, &futile);
                match freed {
                    Some(i) => search.release(i)?,
                    None => return Ok(search.weights),
                }
            }
        }
    }
    Err(singular())
}

impl<'a> Search<'a> {
    /// Starts as near to zero as the bounds allow, and fills the budget from the steadiest series on.
    fn start(covariance: &'a Covariance, bounds: &'a [(f64, f64)]) -> Result<Self> {
        let mut weights: Vec<f64> = bounds.iter().map(|&(low, high)| 0f64.clamp(low, high)).collect();
        let mut order: Vec<usize> = (0..bounds.len()).collect();
        order.sort_by(|&i, &j| covariance.volatilities[i].total_cmp(&covariance.volatilities[j]));
        let mut missing = 1.0 - weights.iter().sum::<f64>();
        let mut last = 0;
        for i in order {
            let wanted = weights[i] + missing;
            (weights[i], last) = (wanted.clamp(bounds[i].0, bounds[i].1), i);
            missing = wanted - weights[i];
            if missing == 0.0 {
                break;
            }
        }
        let is_free = vec![false; bounds.len()];
        let mut search = Self {
            covariance,
            correlation: covariance.correlation(),
            bounds,
            weights,
            free: Vec::new(),
            is_free,
            factor: Factor::default(),
        };
        search.release(last)?;
        Ok(search)
    }

    fn release(&mut self, i: usize) -> Result<()> {
        self.factor.push(self.free.iter().map(|&j| self.correlation[(j, i)]).collect())?;
        self.free.push(i);
        self.is_free[i] = true;
        Ok(())
    }

    /// `D^-1 H w`, from the held weights alone or from all.
    fn slopes(&self, with_free: bool) -> Vec<f64> {
        let mut slopes = vec![0.0; self.weights.len()];
        for (j, &w) in self.weights.iter().enumerate().filter(|&(j, &w)| w != 0.0 && (with_free || !self.is_free[j])) {
            add_scaled(&mut slopes, w * self.covariance.volatilities[j], self.correlation.col_as_slice(j));
        }
        slopes
    }

    /// The best free weights if their bounds are ignored, and the multiplier of the budget.
    fn optimum_of_free(&self) -> (Vec<f64>, f64) {
        let d = &self.covariance.volatilities;
        let pull = self.slopes(false);
        let a: Vec<f64> = self.free.iter().map(|&i| d[i].recip()).collect();
        let u = self.factor.solve(a.clone());
        let v = self.factor.solve(self.free.iter().map(|&i| pull[i]).collect());
        let budget = 1.0 - (0..d.len()).filter(|&i| !self.is_free[i]).map(|i| self.weights[i]).sum::<f64>();
        let multiplier = (budget + dot(&a, &v)) / dot(&a, &u);
        let mut goal: Vec<f64> = (0..a.len()).map(|k| (multiplier * u[k] - v[k]) * a[k]).collect();
        // The steadiest series loses the most digits above, and the budget gives them back.
        let steadiest = (0..a.len()).max_by(|&j, &k| a[j].total_cmp(&a[k])).unwrap_or(0);
        goal[steadiest] = 0.0;
        goal[steadiest] = budget - goal.iter().sum::<f64>();
        (goal, multiplier)
    }

    /// Moves the free weights. If one meets a bound, holds it and returns it with the share of the way that was gone.
    fn move_towards(&mut self, goal: &[f64]) -> Option<(usize, f64)> {
        let within = |i: usize, w: f64| w.clamp(self.bounds[i].0, self.bounds[i].1);
        let beyond = self.free.iter().enumerate().filter(|&(k, &i)| goal.len() > 1 && within(i, goal[k]) != goal[k]);
        let shares = beyond.map(|(k, &i)| (k, (within(i, goal[k]) - self.weights[i]) / (goal[k] - self.weights[i])));
        let stop = shares.min_by(|a, b| a.1.total_cmp(&b.1));
        for (k, &i) in self.free.iter().enumerate() {
            let short = stop.filter(|stop| stop.0 != k);
            let w = self.weights[i];
            self.weights[i] = within(i, short.map_or(goal[k], |(_, share)| w + share * (goal[k] - w)));
        }
        let (k, share) = stop?;
        let held = self.free.remove(k);
        self.is_free[held] = false;
        self.factor.remove(k);
        Some((held, share))
    }

    /// The held series along which the variance falls fastest, if it falls along any.
    fn steepest(&self, multiplier: f64, futile: &[usize]) -> Option<usize> {
        let d = &self.covariance.volatilities;
        let slopes = self.slopes(true);
        let size: f64 = self.weights.iter().zip(d).map(|(w, d)| (w * d).abs()).sum();
        let fall = |i: usize| {
            let slope = (slopes[i] - multiplier / d[i]) / (size + (multiplier / d[i]).abs());
            let has_room = self.weights[i] != if slope < 0.0 { self.bounds[i].1 } else { self.bounds[i].0 };
            (has_room && slope.abs() > FLAT).then_some((i, slope.abs()))
        };
        let held = (0..d.len()).filter(|i| !self.is_free[*i] && !futile.contains(i));
        held.filter_map(fall).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(i, _)| i)
    }
}
