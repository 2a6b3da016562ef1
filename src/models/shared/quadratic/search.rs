//! The staged search: each model starts from the optimum of the one that it nests, so likelihoods respect nesting.

use faer::Mat;

use super::{
    QuadraticState,
    layout::Layout,
    likelihood::Likelihood,
    shape::{Shape, Span},
};
use crate::{
    Result,
    family::{Job, undefined_likelihood},
    models::shared::scalar::{FURTHER_STARTS, Moments, Scalar},
    numeric::{
        linalg,
        search::{
            objective::{BARRIER, Objective},
            optimize::{self, Solution},
            region::Region,
        },
        simd::{batch::Form, density::TAIL_RANGE},
        threads,
    },
    volatility::Garch,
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

impl Likelihood {
    pub fn region(&self) -> Region {
        if self.student { Region::default().between(self.layout.size(), TAIL_RANGE) } else { Region::default() }
    }

    pub fn minimize(&self, start: &[f64]) -> Option<Solution> {
        let mut solution = optimize::minimize(self, &self.region(), start)?;
        self.layout.blocks().into_iter().for_each(|b| b.shape.fix_signs(self.layout.n, &mut solution.x[b.range]));
        Some(solution)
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

    /// A diagonal start at the GARCH fit of each series, for series whose memories differ.
    fn start_from_margins(&self, x: &Mat<f64>, scalar: &[f64]) -> Option<Vec<f64>> {
        let fit = |i: usize| Some(Garch::new().estimate(x.col_as_slice(i), None).ok()?.solution.x);
        let (n, margins) = (self.layout.n, (0..self.layout.n).map(fit).collect::<Option<Vec<_>>>()?);
        let roots = |k: usize| margins.iter().map(|margin| margin[k].max(LEAST_WEIGHT).sqrt()).collect::<Vec<_>>();
        let intercept =
            linalg::cholesky(linalg::scaled(linalg::unpack(&self.path.start).as_ref(), &roots(0)).as_ref())?;
        let mut start = scalar.to_vec();
        for block in self.layout.blocks() {
            start[block.range].copy_from_slice(&match (block.symbol, block.lag) {
                ("C", _) => block.shape.flatten(n, &intercept),
                ("A", 0) => roots(1),
                ("B", 0) => roots(2),
                _ => vec![LEAST_WEIGHT.sqrt(); n],
            });
        }
        Some(start)
    }

    /// The shapes that lead up to this one.
    fn ladder(&self) -> Vec<Shape> {
        let goal = self.layout.shape;
        let spans = [Span::Scalar, Span::Diagonal, Span::Full].into_iter().filter(|&span| span <= goal.span);
        let mut ladder: Vec<Shape> = spans.map(|span| Shape::squared(span, 1)).chain([goal]).collect();
        ladder.dedup();
        ladder
    }

    fn with_shape(&self, shape: Shape) -> Self {
        let (n, factored) = (self.layout.n, shape.terms.is_some());
        let intercept = self.layout.intercept.map(|own| if factored { Shape::squared(Span::Diagonal, n) } else { own });
        Self { layout: Layout { shape, intercept, ..self.layout }, barrier: BARRIER, ..self.clone() }
    }

    /// The parameters of a scalar layout with these weights, which come with the tail after them.
    fn scalar_start(&self, weights: &[f64]) -> Option<Vec<f64>> {
        let lags: Vec<_> = self.layout.blocks().into_iter().filter(|block| !block.is_intercept()).collect();
        let (weights, tail) = weights.split_at(lags.len());
        let weights: Vec<f64> = weights.iter().map(|w| w.max(LEAST_WEIGHT)).collect();
        let delta = Moments { target: self.path.start.clone(), falls: self.path.start_falls.clone() }.delta()?;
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

    /// Starts with `A = a (I - 2 u u')`, for each axis and each principal component `u`.
    fn reflections(&self, scalar: &[f64]) -> Vec<Vec<f64>> {
        let n = self.layout.n;
        let components = linalg::eigen(linalg::unpack(&self.path.start).as_ref()).map(|(_, vectors)| vectors);
        let mut starts = Vec::new();
        for directions in [Mat::identity(n, n)].into_iter().chain(components) {
            for u in (0..n).map(|k| directions.col_as_slice(k)) {
                let mut x = scalar.to_vec();
                for block in self.layout.blocks().into_iter().filter(|block| block.symbol == "A") {
                    let a = x[block.range.start];
                    (0..n * n).for_each(|e| x[block.range.start + e] -= 2.0 * a * u[e / n] * u[e % n]);
                }
                // A reflection may ask more of a target than it has. Less news and memory make room.
                let damped = |share: f64| {
                    x.iter()
                        .enumerate()
                        .map(|(j, x)| if j < self.layout.size() { share * x } else { *x })
                        .collect::<Vec<_>>()
                };
                starts.extend([1.0, 0.98, 0.9, 0.7].into_iter().map(damped).find(|x| self.terms(x).is_some()));
            }
        }
        starts
    }

    /// The least eigenvalue of any matrix on the path.
    pub fn least_eigenvalue(&self, x: &[f64]) -> Option<f64> {
        let parameters = x[..self.layout.size()].to_vec();
        let state = QuadraticState::new(self.layout, parameters, self.path.start.clone(), vec![1.0; self.layout.n]);
        state.least_eigenvalue(self.path.returns())
    }

    /// Climbs the ladder. The likelihood that comes back has its floor, if it needs one.
    pub fn search(&self, job: &Job, x: &Mat<f64>, wide: bool) -> Result<(Self, Solution)> {
        let Layout { p, q, asymmetric, .. } = self.layout;
        let ladder = self.ladder();
        job.report("targeted scalar", 0, ladder.len() + 1);
        let scalar = Scalar { p, q, asymmetric, student: self.student, ..Scalar::new(Form::Covariance) };
        let falls = if asymmetric { self.path.start_falls.clone() } else { Vec::new() };
        let moments = Moments { target: self.path.start.clone(), falls };
        let (first, _) = scalar.search(x, &moments, None)?;
        let rugged = self.layout.n <= FEW_SERIES && !scalar.gains(CLEAR_GAIN, &first, x, &moments);
        let (mut done, mut evaluations) = (Vec::<(Self, Solution)>::new(), first.convergence.evaluations);
        for (rung, &shape) in ladder.iter().enumerate() {
            job.report(["scalar", "diagonal", "full"][shape.span as usize], rung + 1, ladder.len() + 1);
            let mut stage = self.with_shape(shape);
            if rung + 1 < ladder.len() {
                stage.tolerance = ROUGH;
            }
            let mut starts =
                Vec::from_iter(done.last().map_or_else(|| stage.scalar_start(&first.x), |last| stage.start_from(last)));
            if rugged && shape.span < Span::Full && shape.terms == Some(1) {
                let (plain, starts_of) = (self.with_shape(ladder[0]), FURTHER_STARTS.iter());
                let weights = starts_of.filter_map(|&totals| plain.scalar_start(&scalar.start(totals, false)));
                starts.extend(
                    weights.filter_map(|x| stage.start_from(&(plain.clone(), Solution { x, ..first.clone() }))),
                );
            }
            if shape == Shape::squared(Span::Diagonal, 1)
                && self.layout.n <= FEW_SERIES
                && (rugged || !self.has_barrier())
            {
                starts.extend(starts.first().and_then(|scalar| stage.start_from_margins(x, scalar)));
            }
            if shape == Shape::squared(Span::Full, 1) {
                let scalar = stage.start_from(&done[0]).ok_or_else(undefined_likelihood)?;
                starts.extend(if wide { stage.reflections(&scalar) } else { Vec::new() });
                starts.extend((wide || rugged).then_some(scalar));
            }
            if let (None, Some((bekk, solution))) = (shape.terms, done.last()) {
                stage.path.floor = bekk.least_eigenvalue(&solution.x).map(|least| FLOOR_SHARE * least);
            }
            let mut solution = stage.minimize_from(&starts).ok_or_else(undefined_likelihood)?;
            evaluations += solution.convergence.evaluations;
            solution.convergence.evaluations = evaluations;
            done.push((stage, solution));
        }
        done.pop().ok_or_else(undefined_likelihood)
    }
}
