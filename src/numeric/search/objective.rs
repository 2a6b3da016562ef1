//! What the optimiser and the standard errors need to know of a likelihood.

use faer::Mat;

use crate::numeric::{linalg, threads};

/// A gain in log-likelihood that no one could care about.
pub(crate) const GAIN_TOLERANCE: f64 = 1e-7;

/// For searches that magnify rounding. Only by going on almost to the last digit do they end on the same point in all
/// units.
pub(crate) const FINE_TOLERANCE: f64 = 1e-12;

/// The weight of a logarithmic barrier. An optimum held back by one loses about this much log-likelihood.
pub(crate) const BARRIER: f64 = 0.01;

/// Minus a log-likelihood, in parameters whose natural size is at most about 1.
pub(crate) trait Objective: Sync {
    /// The value and the gradient, or `None` where the model is not defined.
    fn evaluate(&self, x: &[f64]) -> Option<Point>;

    /// The share of each date in the value.
    fn terms(&self, x: &[f64]) -> Option<Vec<f64>>;

    /// A rough count of the operations in one evaluation, to judge whether threads pay.
    fn cost(&self) -> usize;

    /// The search goes on while a step promises this much log-likelihood. The default is about 1/3000 of a standard
    /// error.
    fn tolerance(&self) -> f64 {
        GAIN_TOLERANCE
    }

    /// The steps after which the information is computed anew, where that costs less than learning its changes.
    fn refresh_period(&self) -> Option<usize> {
        None
    }

    /// The outer product of the scores, which stands in for the Hessian.
    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        score_products(self, x)
    }
}

/// An objective of any type.
pub(crate) type AnyObjective = Box<dyn Objective + Send>;

/// The sum of objectives over the same dates and parameters, such as the pairs of a composite likelihood.
pub(crate) struct Sum(pub Vec<AnyObjective>);

impl Sum {
    fn each<T: Send>(&self, f: impl Fn(&AnyObjective) -> Option<T> + Sync) -> Option<Vec<T>> {
        threads::map(self.0.len(), self.0[0].cost(), |k| f(&self.0[k])).into_iter().collect()
    }
}

impl Objective for Sum {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        self.each(|part| part.evaluate(x))?.into_iter().reduce(|mut sum, point| {
            sum.value += point.value;
            linalg::add_scaled(&mut sum.gradient, 1.0, &point.gradient);
            if let (Curvature::Information(sum), Curvature::Information(part)) = (&mut sum.curvature, point.curvature) {
                *sum += part;
            }
            sum
        })
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.each(|part| part.terms(x))?.into_iter().reduce(|mut sum, terms| {
            linalg::add_scaled(&mut sum, 1.0, &terms);
            sum
        })
    }

    fn cost(&self) -> usize {
        self.0.iter().map(|part| part.cost()).sum()
    }

    /// The parts' own information adds up to the Hessian. That of the summed scores would count their overlap too.
    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        self.each(|part| part.information(x))?.into_iter().reduce(|sum, part| sum + part)
    }
}

/// The outer product of the dates' scores, by forward differences.
pub(crate) fn score_products(objective: &(impl Objective + ?Sized), x: &[f64]) -> Option<Mat<f64>> {
    let base = objective.terms(x)?;
    let columns = threads::map(x.len(), objective.cost(), |j| {
        // Longer steps carry less rounding; the shorter ones are for the edge of the domain.
        let forward = step(x[j]);
        [forward, -forward, 1e-3 * forward, -1e-3 * forward]
            .into_iter()
            .find_map(|h| Some(slopes(&objective.terms(&moved(x, j, h))?, &base, h)))
    });
    let columns: Vec<Vec<f64>> = columns.into_iter().collect::<Option<_>>()?;
    Some(linalg::gram(&Mat::from_fn(base.len(), x.len(), |t, j| columns[j][t])))
}

/// Scales down the dates, one per column, whose scores are far above the usual. With heavy tails and many parameters, a
/// few dates would otherwise rule the outer product, and make it a poor guide to the curvature.
pub(crate) fn tame(scores: &mut Mat<f64>) {
    /// The most that a date counts for, in units of the median date.
    const MOST: f64 = 1.5;
    let mut totals = vec![f64::MIN_POSITIVE; scores.nrows()];
    linalg::columns_mut(scores).for_each(|date| totals.iter_mut().zip(date).for_each(|(total, s)| *total += *s * *s));
    let size = |date: &mut [f64]| date.iter().zip(&totals).map(|(s, total)| s * s / total).sum();
    let sizes: Vec<f64> = linalg::columns_mut(scores).map(size).collect();
    let most = MOST * *sizes.clone().select_nth_unstable_by(sizes.len() / 2, f64::total_cmp).1;
    for (date, size) in linalg::columns_mut(scores).zip(sizes).filter(|(_, size)| *size > most) {
        let share = (most / size).sqrt();
        date.iter_mut().for_each(|score| *score *= share);
    }
}

/// An objective at one point.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub curvature: Curvature,
}

/// What an evaluation learnt of the second derivatives along the way.
#[derive(Clone, Debug)]
pub(crate) enum Curvature {
    Unknown,
    Information(Mat<f64>),
    Hessian(Mat<f64>),
}

impl Point {
    /// A point, if all its numbers are finite.
    pub fn new(value: f64, gradient: Vec<f64>) -> Option<Self> {
        let finite = value.is_finite() && gradient.iter().all(|g| g.is_finite());
        finite.then_some(Self { value, gradient, curvature: Curvature::Unknown })
    }

    pub fn with(self, curvature: Curvature) -> Self {
        Self { curvature, ..self }
    }

    /// By central differences of the terms, for objectives with few parameters and no analytic gradient.
    pub fn by_differences(objective: &(impl Objective + ?Sized), x: &[f64]) -> Option<Self> {
        let base = objective.terms(x)?;
        let mut scores = Mat::zeros(base.len(), x.len());
        for j in 0..x.len() {
            let column = derivative(step(x[j]), |h| objective.terms(&moved(x, j, h)))?;
            scores.col_as_slice_mut(j).copy_from_slice(&column);
        }
        Self::from_scores(&base, &scores)
    }

    fn from_scores(terms: &[f64], scores: &Mat<f64>) -> Option<Self> {
        let gradient = (0..scores.ncols()).map(|j| scores.col_as_slice(j).iter().sum()).collect();
        Some(Self::new(terms.iter().sum(), gradient)?.with(Curvature::Information(linalg::gram(scores))))
    }
}

/// An objective that has only its terms, and few parameters.
pub(crate) struct ByTerms<F> {
    pub terms: F,
    pub cost: usize,
    /// Forward differences take half the time of central ones. They serve a search, but not a second derivative.
    pub forward: bool,
}

impl<F: Fn(&[f64]) -> Option<Vec<f64>> + Sync> Objective for ByTerms<F> {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        /// About the root of the rounding error. It moves an optimum by half of itself.
        const STEP: f64 = 1e-8;
        if !self.forward {
            return Point::by_differences(self, x);
        }
        let passes = threads::map(x.len() + 1, self.cost, |j| match j.checked_sub(1) {
            None => Some((self.terms(x)?, 0.0)),
            Some(j) => [STEP, -STEP].into_iter().find_map(|h| Some((self.terms(&moved(x, j, h))?, h))),
        });
        let passes: Vec<(Vec<f64>, f64)> = passes.into_iter().collect::<Option<_>>()?;
        let base = &passes[0].0;
        let scores = Mat::from_fn(base.len(), x.len(), |t, j| (passes[j + 1].0[t] - base[t]) / passes[j + 1].1);
        Point::from_scores(base, &scores)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite((self.terms)(x)?)
    }

    fn cost(&self) -> usize {
        self.cost
    }
}

/// An objective whose optimum is only wanted as a start.
pub(crate) struct Rough<O>(pub O);

impl<O: Objective> Objective for Rough<O> {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        self.0.evaluate(x)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.0.terms(x)
    }

    fn cost(&self) -> usize {
        self.0.cost()
    }

    /// About half a standard error.
    fn tolerance(&self) -> f64 {
        0.2
    }

    fn information(&self, x: &[f64]) -> Option<Mat<f64>> {
        self.0.information(x)
    }
}

/// An objective on some of the dates.
pub(crate) struct OnDates {
    pub objective: AnyObjective,
    pub dates: Vec<usize>,
    pub all: usize,
}

impl Objective for OnDates {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        self.objective.evaluate(x)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut terms = vec![0.0; self.all];
        self.dates.iter().zip(self.objective.terms(x)?).for_each(|(&t, term)| terms[t] = term);
        Some(terms)
    }

    fn cost(&self) -> usize {
        self.objective.cost()
    }
}

/// The terms, if all are finite.
pub(crate) fn finite(terms: Vec<f64>) -> Option<Vec<f64>> {
    terms.iter().all(|term| term.is_finite()).then_some(terms)
}

/// The step of a central difference at `x`, which balances rounding against truncation.
pub(crate) fn step(x: f64) -> f64 {
    1e-5 * x.abs().max(1e-2)
}

pub(crate) fn moved(x: &[f64], j: usize, by: f64) -> Vec<f64> {
    let mut x = x.to_vec();
    x[j] += by;
    x
}

pub(crate) fn slopes(high: &[f64], low: &[f64], width: f64) -> Vec<f64> {
    high.iter().zip(low).map(|(high, low)| (high - low) / width).collect()
}

/// The derivative of `f` at 0: a central difference, or a one-sided one at the edge of its domain.
pub(crate) fn derivative(h: f64, f: impl Fn(f64) -> Option<Vec<f64>>) -> Option<Vec<f64>> {
    Some(match (f(h), f(-h)) {
        (Some(high), Some(low)) => slopes(&high, &low, 2.0 * h),
        (Some(high), None) => slopes(&high, &f(0.0)?, h),
        (None, low) => slopes(&f(0.0)?, &low?, h),
    })
}
