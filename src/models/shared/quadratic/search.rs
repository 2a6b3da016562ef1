//! The staged search: each model starts from the optimum of the one that it nests, so likelihoods respect nesting.
//! On each rung a multi-start search then looks for better optima.

use faer::Mat;

use super::{
    QuadraticState,
    field::Field,
    layout::Layout,
    likelihood::Likelihood,
    moves::Moves,
    order,
    structure::{Span, Structure},
};
use crate::{
    Convergence, Result,
    family::{Job, undefined_likelihood},
    models::shared::scalar::{FURTHER_STARTS, Scalar, Targets},
    numeric::{
        linalg,
        search::{
            multi_start::{Outcome, Rules, multi_start},
            objective::{BARRIER, Objective},
            optimize::{self, Solution},
            region::Region,
        },
        simd::{
            density::{MatrixKind, TAIL_RANGE},
            lanes::LANES,
            small,
        },
        threads,
    },
};

/// The size of a new term at its start: far enough from the saddle at zero to leave it, and too small to do harm.
const SPARE: f64 = 0.01;
/// The least weight of a lag at the start, for the same reason.
const LEAST_WEIGHT: f64 = 2e-3;
/// The most persistence at the start, which leaves the intercept room to move.
const MOST_PERSISTENCE: f64 = 0.997;
/// A stronger barrier first keeps the search from sticking to the curved edge of the region.
const FIRST_BARRIER: f64 = 0.5;
/// The floor of a full VECH, as a share of the least eigenvalue on the path of the BEKK that it starts from.
const FLOOR_SHARE: f64 = 0.1;
/// If a scalar model gains less than this over a constant matrix, larger ones have many local optima.
const CLEAR_GAIN: f64 = 40.0;
/// The tolerance of a search that only makes a start.
const ROUGH: f64 = 1e-3;
/// Up to this many series, further starts cost little.
const FEW_SERIES: usize = 10;
/// Beyond this many, only a wide search has many starts.
const MULTI_START_SERIES: usize = small::MOST;
/// A wide search has several rounds, since one tends to stay near its early leaders. Each has this many times the usual
/// patience.
const WIDE_ROUNDS: usize = 4;
const WIDER: usize = 3;
/// Up to this many series a better optimum of a full model is worth one wide round, however long the sample.
const THOROUGH_SERIES: usize = 4;
/// In a longer sample fewer optima come near the best, so the patience falls.
const RUGGED_DATES: f64 = 1_000.0;
/// What is added to the diagonal of a multi-start search's first curvature: a share of it, and a constant.
const RIDGE: (f64, f64) = (1e-3, 20.0);

impl Likelihood {
    pub fn region(&self) -> Region {
        if self.student { Region::default().between(self.layout.size(), TAIL_RANGE) } else { Region::default() }
    }

    pub fn minimize(&self, start: &[f64]) -> Option<Solution> {
        let mut solution = optimize::minimize(self, &self.region(), start)?;
        self.fix_signs(&mut solution.x);
        Some(solution)
    }

    fn fix_signs(&self, x: &mut [f64]) {
        self.layout.blocks().into_iter().for_each(|block| block.shape.fix_signs(self.layout.n, &mut x[block.range]));
    }

    fn minimize_from(&self, starts: &[Vec<f64>]) -> Option<Solution> {
        let from = |k: usize| {
            let direct = self.minimize(&starts[k])?;
            if direct.convergence.converged() || !self.has_barrier() {
                return Some(direct);
            }
            let first = Self { barrier: FIRST_BARRIER, ..self.clone() }.minimize(&starts[k])?;
            let mut solution = self.minimize(&first.x)?;
            solution.convergence.evaluations += direct.convergence.evaluations + first.convergence.evaluations;
            Some(solution)
        };
        optimize::best(threads::map(starts.len(), 100 * self.cost(), from).into_iter().flatten().collect())
    }

    /// The shapes that lead up to this one.
    fn ladder(&self) -> Vec<Structure> {
        let goal = self.layout.shape;
        let spans = [Span::Scalar, Span::Diagonal, Span::Full].into_iter().filter(|&span| span <= goal.span);
        let mut ladder: Vec<Structure> = spans.map(|span| Structure::squared(span, 1)).chain([goal]).collect();
        ladder.dedup();
        ladder
    }

    fn with_shape(&self, shape: Structure) -> Self {
        let n = self.layout.n;
        let factored = shape.terms.is_some();
        let intercept =
            self.layout.intercept.map(|own| if factored { Structure::squared(Span::Diagonal, n) } else { own });
        Self { layout: Layout { shape, intercept, ..self.layout }, barrier: BARRIER, ..self.clone() }
    }

    /// The parameters of a scalar layout with these weights, which come with the tail after them.
    fn scalar_start(&self, weights: &[f64]) -> Option<Vec<f64>> {
        let lags: Vec<_> = self.layout.blocks().into_iter().filter(|block| !block.is_intercept()).collect();
        let (weights, tail) = weights.split_at(lags.len());
        let weights: Vec<f64> = weights.iter().map(|w| w.max(LEAST_WEIGHT)).collect();
        let delta = Targets { target: self.path.start.clone(), falls: self.path.start_falls.clone() }.delta()?;
        let used: f64 = lags.iter().zip(&weights).map(|(lag, w)| if lag.symbol == "G" { delta * w } else { *w }).sum();
        let roots: Vec<f64> = weights.iter().map(|w| (w * (MOST_PERSISTENCE / used).min(1.0)).sqrt()).collect();
        let intercept = Layout { intercept: None, ..self.layout }.recursion(&roots, &self.path.start).intercept;
        let factor = linalg::cholesky(linalg::unpack(&intercept).as_ref())?;
        let own = self.layout.intercept.map_or(Vec::new(), |shape| shape.flatten(self.layout.n, &factor));
        Some([&own, &roots, tail].concat())
    }

    /// The solution of a nested model as a start. New terms shrink until the likelihood is defined.
    fn start_from(&self, (from, solution): &(Self, Solution)) -> Option<Vec<f64>> {
        let tail = &solution.x[from.layout.size()..];
        let start = |spare: f64| [&self.layout.embed(&from.layout, &solution.x, spare), tail].concat();
        [1.0, 0.1, 0.01, 1e-4, 0.0].into_iter().map(|share| start(share * SPARE)).find(|x| self.terms(x).is_some())
    }

    /// Two series have few optima, `weak` dynamics leave more, and a start on many series is dear.
    /// `None` if one start is to do.
    fn rules(&self, wide: bool, weak: bool) -> Option<Rules> {
        let Layout { n, shape, p, q, .. } = self.layout;
        let most = match (n, shape.span) {
            (2, _) => 48,
            (3, Span::Full) => 320,
            (3, _) => 128,
            (4, Span::Full) => 28,
            (4, _) => 64,
            _ => LANES,
        };
        // Further lags go without the fast kernel, and a barrier slows every search.
        let handicap = if (p, q) == (1, 1) && !self.has_barrier() { 1 } else { 4 };
        let ruggedness = (RUGGED_DATES / self.path.dates() as f64).min(1.0).powi(2);
        let least = if shape.span == Span::Full && (3..=THOROUGH_SERIES).contains(&n) { WIDER * 2 * LANES } else { 0 };
        let usual = ((most as f64 * ruggedness) as usize).max(least) / handicap;
        let boost = if weak && shape.span < Span::Full { 2 } else { 1 };
        let patience = if wide { WIDER * usual.max(2 * LANES) } else { (usual * boost).max(LANES) };
        // Better optima lie at the ends of long valleys, above all in a full model. Where the budget allows,
        // each start gets time.
        let is_patient = wide || usual > LANES * if shape.span == Span::Full { 1 } else { 8 };
        let (lead, reach) = if is_patient { (3.0, 60.0) } else { (0.0, 12.0) };
        let has_moves = n > 1 && shape.span > Span::Scalar && shape.terms.is_some();
        let has_free_lanes = (p, q) == (1, 1) && n <= MULTI_START_SERIES;
        (has_moves && (n <= MULTI_START_SERIES || wide)).then_some(Rules { patience, lead, reach, has_free_lanes })
    }

    /// The best point that searches from moves about `origin` find, with what they know.
    fn multi_start(&self, origin: &[f64], rules: Rules, rounds: usize) -> Option<(Vec<f64>, Convergence)> {
        let size = self.layout.size();
        let mut curvature = self.information(origin)?.submatrix(0, 0, size, size).to_owned();
        // Other starts have other ridges, so the thinnest of this one are widened.
        (0..size).for_each(|j| curvature[(j, j)] = curvature[(j, j)] * (1.0 + RIDGE.0) + RIDGE.1);
        let (first, tail) = origin.split_at(size);
        let inverse = linalg::inverse(curvature.as_ref())?;
        let outcomes = threads::map(rounds, 100 * rules.patience * self.cost(), |seed| {
            let mut field = Field::new(self, tail);
            let mut moves = Moves::new(self.layout, first, &self.path.start, seed as u64)?;
            let mut starts = |best: &[f64]| self.within_barrier(moves.next(best));
            multi_start(&mut |points| field.evaluate(points), first, &mut starts, &inverse, rules)
        });
        let outcome = outcomes.into_iter().flatten().reduce(Outcome::and)?;
        Some(([&outcome.best, tail].concat(), outcome.convergence()))
    }

    /// A move may ask more of a target than it has. Less news and memory make room.
    fn within_barrier(&self, x: Vec<f64>) -> Vec<f64> {
        let damped = |share: f64| x.iter().map(|x| share * x).collect::<Vec<_>>();
        let is_within = |x: &Vec<f64>| !self.has_barrier() || self.penalty(&self.recursion(x)).is_some();
        [1.0, 0.98, 0.9, 0.7].into_iter().map(damped).find(is_within).unwrap_or(x)
    }

    /// The least eigenvalue of any matrix on the path.
    fn least_eigenvalue(&self, x: &[f64]) -> Option<f64> {
        let parameters = x[..self.layout.size()].to_vec();
        let state = QuadraticState::new(self.layout, parameters, self.path.start.clone(), vec![1.0; self.layout.n]);
        state.least_eigenvalue(self.path.returns())
    }

    /// Whether a full VECH is held back by its floor.
    pub fn is_on_floor(&self, x: &[f64]) -> bool {
        /// The barrier holds an eigenvalue at about twice the floor.
        const HELD: f64 = 3.0;
        self.path.floor.is_some_and(|floor| self.least_eigenvalue(x).is_some_and(|least| least < HELD * floor))
    }

    /// The best optimum that is found. The likelihood that comes back has its floor, if it needs one.
    pub fn search(&self, job: &Job, x: &Mat<f64>, wide: bool) -> Result<(Self, Solution)> {
        let order = order::canonical(x);
        let sorted = Mat::from_fn(x.nrows(), x.ncols(), |t, k| x[(t, order[k])]);
        let start = linalg::pack(linalg::select(linalg::unpack(&self.path.start).as_ref(), &order).as_ref());
        let (last, mut solution) = Self::new(self.layout, &sorted, start, self.student).climb(job, &sorted, wide)?;
        solution.x = order::restored(&self.layout, &solution.x, &order);
        self.fix_signs(&mut solution.x);
        let mut likelihood = self.clone();
        likelihood.path.floor = last.path.floor;
        Ok((likelihood, solution))
    }

    fn climb(&self, job: &Job, x: &Mat<f64>, wide: bool) -> Result<(Self, Solution)> {
        let Layout { p, q, asymmetric, .. } = self.layout;
        let ladder = self.ladder();
        job.report("targeted scalar", 0, ladder.len() + 1);
        let scalar = Scalar { p, q, asymmetric, student: self.student, ..Scalar::new(MatrixKind::Covariance) };
        let falls = if asymmetric { self.path.start_falls.clone() } else { Vec::new() };
        let moments = Targets { target: self.path.start.clone(), falls };
        let (first, _) = scalar.search(x, &moments, None)?;
        let rugged = self.layout.n <= FEW_SERIES && !scalar.gains(CLEAR_GAIN, &first, x, &moments);
        let mut done = Vec::<(Self, Solution)>::new();
        let mut evaluations = first.convergence.evaluations;
        for (rung, &shape) in ladder.iter().enumerate() {
            job.report(["scalar", "diagonal", "full"][shape.span as usize], rung + 1, ladder.len() + 1);
            let mut stage = self.with_shape(shape);
            let is_last = rung + 1 == ladder.len();
            // The floor of a full VECH comes from the rung before it, which must then be as exact as the last.
            let is_rough = ladder.get(rung + 1).is_some_and(|next| next.terms.is_some());
            if is_rough {
                stage.tolerance = ROUGH;
            }
            let mut starts =
                Vec::from_iter(done.last().map_or_else(|| stage.scalar_start(&first.x), |last| stage.start_from(last)));
            if rugged && shape.span == Span::Scalar {
                let plain = self.with_shape(ladder[0]);
                let starts_of = FURTHER_STARTS.iter();
                let weights = starts_of.filter_map(|&totals| plain.scalar_start(&scalar.start(totals, false)));
                starts.extend(
                    weights.filter_map(|x| stage.start_from(&(plain.clone(), Solution { x, ..first.clone() }))),
                );
            }
            if shape.span == Span::Scalar && !is_last && (self.layout.n > FEW_SERIES || self.has_barrier()) {
                // With a target this rung is the fit just made. With many series it costs as much as the next.
                let x = starts.pop().ok_or_else(undefined_likelihood)?;
                done.push((stage, Solution { x, ..first.clone() }));
                continue;
            }
            let rounds = if wide && is_last { WIDE_ROUNDS } else { 1 };
            let explored = starts
                .first()
                .zip(stage.rules(wide && is_last, rugged && is_last))
                .and_then(|(origin, rules)| stage.multi_start(origin, rules, rounds));
            if let Some((x, multi_start)) = explored.clone().filter(|_| is_rough) {
                // The end of a multi-start search is near enough for a start.
                evaluations += multi_start.evaluations;
                done.push((stage, Solution { x, ..first.clone() }));
                continue;
            }
            starts = explored.as_ref().map_or(starts, |(best, _)| vec![best.clone()]);
            if let (None, Some((bekk, solution))) = (shape.terms, done.last()) {
                stage.path.floor = bekk.least_eigenvalue(&solution.x).map(|least| FLOOR_SHARE * least);
            }
            let mut solution = stage.minimize_from(&starts).ok_or_else(undefined_likelihood)?;
            solution.convergence =
                explored.map_or(solution.convergence, |(_, multi_start)| solution.convergence.after(multi_start));
            evaluations += solution.convergence.evaluations;
            solution.convergence.evaluations = evaluations;
            done.push((stage, solution));
        }
        done.pop().ok_or_else(undefined_likelihood)
    }
}
