//! What joins series that have distributions of their own (Sklar, 1959; Jondeau and Rockinger, 2006).
//!
//! ```text
//! u(t) = G^-1(F(z(t)))    for each series,    density = g_R(u) prod f(z) / (g(u) sqrt(h))
//! ```
//!
//! `F` is a margin's distribution, and `G` the normal or the Student-t with unit variance. `R` is the correlation of `u`,
//! which takes the place of `z` in its recursion. The normal score of `z` lies between the two.

use std::ops::Range;

use faer::Mat;

use crate::{
    numeric::{
        linalg,
        search::objective::{AnyObjective, Objective, Point, derivative, finite, moved},
        student::{MAX_SCORE, ScoreTable, Student, normal_log_density},
        threads,
    },
    volatility::univariate::{Law, SkewedT},
};

/// The map between the shocks of one series and their values in the copula.
pub(super) struct Link {
    margin: Option<SkewedT>,
    copula: Option<Student>,
}

impl Link {
    pub fn new(margin: Law, copula: Option<Student>) -> Self {
        Self { margin: margin.shape(), copula }
    }

    pub fn to_copula(&self, z: f64) -> f64 {
        if z.is_nan() {
            return z;
        }
        let score = self.margin.as_ref().map_or(z, |margin| margin.score(z));
        self.copula.map_or(score, |copula| copula.at_score(score))
    }

    pub fn to_margins(&self, u: f64) -> f64 {
        if u.is_nan() {
            return u;
        }
        let score = self.copula.map_or(u, |copula| copula.score(u));
        self.margin.as_ref().map_or(score, |margin| margin.at_score(score))
    }

    /// The log of the slope of `u` in `z`, or zero in a gap.
    pub fn log_slope(&self, z: f64, u: f64) -> f64 {
        let own = self.margin.as_ref().map_or(normal_log_density(z), |margin| margin.log_density(z));
        if z.is_nan() { 0.0 } else { own - self.copula.map_or(normal_log_density(u), |copula| copula.log_density(u)) }
    }
}

/// Replaces each column of shocks by its values in the copula, and returns the log of the Jacobian.
pub(super) fn columns_to_copula(z: &mut Mat<f64>, links: Vec<Link>) -> f64 {
    /// Operations in a value of a distribution function, roughly.
    const COST: usize = 1_000;
    // The copula of one series is flat, so its values do not matter.
    let is_alone = links.len() == 1;
    let cost = COST * z.nrows();
    let mut columns: Vec<_> = linalg::columns_mut(z).zip(links).map(|(z, link)| (z, link, 0.0)).collect();
    threads::for_each(&mut columns, cost, |_, (column, link, log_jacobian)| {
        for z in column.iter_mut() {
            let u = if is_alone { *z } else { link.to_copula(*z) };
            *log_jacobian += link.log_slope(std::mem::replace(z, u), u);
        }
    });
    columns.iter().map(|(.., log_jacobian)| log_jacobian).sum()
}

/// The chance that one series is extreme given that another is, in the limit, for each pair of a Student-t or its copula.
pub(crate) fn tail_dependence(correlation: &Mat<f64>, degrees: Option<f64>) -> Mat<f64> {
    let law = degrees.map(|nu| (Student::new(nu + 1.0), nu));
    let of_pair = |rho: f64| match law {
        Some((law, nu)) => 2.0 * law.tail(((nu - 1.0) * (1.0 - rho) / (1.0 + rho)).sqrt()),
        None => 0.0,
    };
    Mat::from_fn(
        correlation.nrows(),
        correlation.ncols(),
        |i, j| if i == j { 1.0 } else { of_pair(correlation[(i, j)]) },
    )
}

/// The values in a t copula of normal scores without gaps.
pub(crate) fn student_values(scores: &Mat<f64>, degrees: f64) -> Mat<f64> {
    let table = ScoreTable::new(Student::new(degrees), scores.norm_max().min(MAX_SCORE));
    Mat::from_fn(scores.nrows(), scores.ncols(), |t, i| table.at_score(scores[(t, i)]))
}

/// The tail moves the data too, so its slope is a difference. This step keeps the rounding out of the Hessian.
const STEP: f64 = 2e-5;

type Joint = Box<dyn Fn(&Mat<f64>) -> Option<AnyObjective> + Send + Sync>;

/// Minus the log-likelihood of normal scores that a t copula joins. The last parameter is 1 / degrees of freedom.
pub(crate) struct StudentCopula {
    pub scores: Mat<f64>,
    /// Makes the multivariate Student-t likelihood of the copula's values.
    pub joint: Joint,
    /// Whether that is the sum over neighbouring pairs, in which all series but the outer two count twice.
    pub composite: bool,
}

impl StudentCopula {
    /// The joint likelihood at these parameters, and what the change of variables adds to each of its terms.
    fn parts(&self, x: &[f64]) -> Option<(AnyObjective, Vec<f64>)> {
        let (dates, n) = self.scores.shape();
        let degrees = x.last()?.recip();
        let u = student_values(&self.scores, degrees);
        let law = Student::new(degrees);
        let mut changes = vec![0.0; dates];
        for i in 0..n {
            let count = if self.composite && 0 < i && i + 1 < n { 2.0 } else { 1.0 };
            for (change, (&u, &score)) in
                changes.iter_mut().zip(u.col_as_slice(i).iter().zip(self.scores.col_as_slice(i)))
            {
                *change += count * (law.log_density(u) - normal_log_density(score));
            }
        }
        Some(((self.joint)(&u)?, changes))
    }
}

impl Objective for StudentCopula {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let (joint, changes) = self.parts(x)?;
        let Point { value, mut gradient, .. } = joint.evaluate(x)?;
        *gradient.last_mut()? = derivative(STEP, |h| self.terms(&moved(x, x.len() - 1, h)))?.iter().sum();
        Point::new(value + changes.iter().sum::<f64>(), gradient)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        let (joint, mut terms) = self.parts(x)?;
        linalg::add_scaled(&mut terms, 1.0, &joint.terms(x)?);
        finite(terms)
    }

    fn cost(&self) -> usize {
        self.scores.nrows() * self.scores.ncols() * (300 + self.scores.ncols())
    }
}

/// A t copula whose asymmetric weights `g` are searched as `delta g`, the share of the target that they use up.
///
/// `delta` moves with the tail, so only in these terms is the bound on the persistence linear.
pub(crate) struct ByShares<'a> {
    pub copula: StudentCopula,
    pub gammas: Range<usize>,
    pub delta: &'a (dyn Fn(f64) -> Option<f64> + Sync),
}

impl ByShares<'_> {
    /// The parameters of the copula, and `delta`.
    pub fn weights(&self, shares: &[f64]) -> Option<(Vec<f64>, f64)> {
        let mut x = shares.to_vec();
        let delta = (self.delta)(*shares.last()?)?;
        x[self.gammas.clone()].iter_mut().for_each(|g| *g /= delta);
        Some((x, delta))
    }
}

impl Objective for ByShares<'_> {
    fn evaluate(&self, shares: &[f64]) -> Option<Point> {
        let (x, delta) = self.weights(shares)?;
        let tail = shares.len() - 1;
        let slope = derivative(STEP, |h| Some(vec![(self.delta)(x[tail] + h)?]))?[0];
        let mut point = self.copula.evaluate(&x)?;
        for j in self.gammas.clone() {
            point.gradient[j] /= delta;
            point.gradient[tail] -= point.gradient[j] * x[j] * slope;
        }
        Some(point)
    }

    fn terms(&self, shares: &[f64]) -> Option<Vec<f64>> {
        self.copula.terms(&self.weights(shares)?.0)
    }

    fn cost(&self) -> usize {
        self.copula.cost()
    }
}

#[test]
fn the_gradient_of_a_t_copula_matches_finite_differences() {
    use crate::{
        models::shared::scalar::{Scalar, Targets},
        numeric::{simd::density::MatrixKind, testing},
    };
    for composite in [false, true] {
        let model = Scalar { student: true, composite, ..Scalar::new(MatrixKind::Correlation) };
        let joint = move |u: &Mat<f64>| -> Option<AnyObjective> {
            Some(Box::new(model.objective(u, &Targets::of(&linalg::second_moment(u), None))))
        };
        let copula = StudentCopula { scores: testing::sample(200, 4, 2), joint: Box::new(joint), composite };
        testing::assert_consistent(&copula, &[0.03, 0.9, 0.15]);
        testing::assert_consistent(
            &ByShares { copula, gammas: 0..1, delta: &|tail| Some(0.5 + tail) },
            &[0.03, 0.9, 0.15],
        );
    }
}
