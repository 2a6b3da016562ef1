//! The full and composite likelihoods of a scalar recursion, each on the fastest kernel that fits it.

use faer::{Mat, MatRef};

use super::{Kind, Scalar, Targets, gaussian_loss};
use crate::data::checks::MIN_DATES;
use crate::numeric::{
    gaps,
    linalg::{self, lower, packed},
    recursion::{Operator, Recursion, outer, outer_of_falls},
    search::objective::{AnyObjective, Curvature, Objective, OnDates, Point, Sum, finite},
    simd::{
        adjoint::{News, Path, by_rows},
        density::MatrixKind,
        scalar_kernel::ScalarKernel,
    },
};

/// The rows of a sample that a part has, unless it has all.
type Dates = Option<Vec<usize>>;

impl Scalar {
    /// `make` for all series, or for each neighbouring pair. A pair with gaps is taken on its common dates alone, which
    /// `make` is told.
    fn parts<T>(&self, x: &Mat<f64>, moments: &Targets, make: impl Fn(MatRef<'_, f64>, Targets, Dates) -> T) -> Vec<T> {
        let n = x.ncols();
        if gaps::matrix_has_gaps(x) {
            let with_neighbour = |i: usize| {
                let common = |j: usize| (j, (0..x.nrows()).filter(|&t| !(x[(t, i)] + x[(t, j)]).is_nan()).collect());
                let (j, dates): (_, Vec<_>) =
                    (i + 1..n).map(common).find(|(_, d): &(_, Vec<_>)| d.len() >= MIN_DATES)?;
                let pair = Mat::from_fn(dates.len(), 2, |t, k| x[(dates[t], [i, j][k])]);
                Some(make(pair.as_ref(), moments.select(&[i, j]), Some(dates)))
            };
            (0..n).filter(|&i| gaps::count(x.col_as_slice(i)) >= MIN_DATES).filter_map(with_neighbour).collect()
        } else if self.composite && n > 2 {
            (0..n - 1).map(|i| make(x.subcols(i, 2), moments.select(&[i, i + 1]), None)).collect()
        } else {
            vec![make(x.as_ref(), moments.clone(), None)]
        }
    }

    /// On gaps it is that of pairs.
    pub fn objective(&self, x: &Mat<f64>, moments: &Targets) -> Sum {
        let plain = (self.p, self.q, self.asymmetric) == (1, 1, false);
        let all = x.nrows();
        Sum(self.parts(x, moments, |x, moments, dates| -> AnyObjective {
            let objective: AnyObjective = match self.kind {
                Kind::Standard | Kind::Integrated if plain => {
                    Box::new(OneLag { model: *self, kernel: ScalarKernel::new(x, moments.target, self.form) })
                }
                _ => Box::new(AnyLags::new(*self, x, moments)),
            };
            match dates {
                Some(dates) => Box::new(OnDates { objective, dates, all }),
                None => objective,
            }
        }))
    }

    /// The sum of the full objectives of groups of `size` series, which has no terms. Series with as many gaps share a
    /// group, and it is taken on its common dates, or left out if those are few.
    pub(super) fn of_groups(&self, x: &Mat<f64>, moments: &Targets, size: usize) -> Sum {
        let mut all: Vec<usize> = (0..x.ncols()).collect();
        all.sort_by_cached_key(|&i| std::cmp::Reverse(gaps::count(x.col_as_slice(i))));
        let of_group = |group: &[usize]| {
            let dates: Vec<usize> = (0..x.nrows()).filter(|&t| group.iter().all(|&i| !x[(t, i)].is_nan())).collect();
            let common = Mat::from_fn(dates.len(), group.len(), |t, k| x[(dates[t], group[k])]);
            (3 * dates.len() > x.nrows()).then(|| self.objective(&common, &moments.select(group)).0)
        };
        Sum(all.chunks(size).filter_map(of_group).flatten().collect())
    }

    /// The composite objective of a few series, evenly spread over all.
    pub(super) fn of_some(&self, x: &Mat<f64>, moments: &Targets, count: usize) -> Sum {
        let series: Vec<usize> = (0..count).map(|k| k * x.ncols() / count).collect();
        self.objective(&Mat::from_fn(x.nrows(), count, |t, k| x[(t, series[k])]), &moments.select(&series))
    }

    /// The objective with the target as a constant matrix. Without tails, that needs only second moments.
    pub(super) fn constant_loss(&self, x: &Mat<f64>, moments: &Targets, degrees: Option<f64>) -> Option<f64> {
        if self.student {
            let constant = Self { kind: Kind::Standard, p: 1, q: 1, asymmetric: false, ..*self };
            return Some(
                constant.objective(x, moments).terms(&constant.coordinates(&[0.0, 0.0], degrees))?.iter().sum(),
            );
        }
        let loss = |x: MatRef<'_, f64>, moments: Targets, _: Dates| {
            let target = linalg::unpack(&moments.target);
            let matrix =
                if self.form == MatrixKind::Correlation { linalg::correlation(target.as_ref()) } else { target };
            gaussian_loss(&matrix, &linalg::second_moment(&x.to_owned()), x.nrows())
        };
        self.parts(x, moments, loss).into_iter().sum()
    }

    /// The effect of each date on the objective by way of the targets, which are sample moments.
    pub fn through_moments(&self, x: &Mat<f64>, moments: &Targets, at: &[f64]) -> Option<Vec<f64>> {
        let parts = self.parts(x, moments, |x, moments, _| AnyLags::new(*self, x, moments).through_moments(at));
        parts.into_iter().try_fold(vec![0.0; x.nrows()], |mut sum, part| {
            linalg::add_scaled(&mut sum, 1.0, &part?);
            Some(sum)
        })
    }
}

struct OneLag {
    model: Scalar,
    kernel: ScalarKernel,
}

impl OneLag {
    fn b(&self, x: &[f64]) -> f64 {
        if self.model.kind == Kind::Integrated { 1.0 - x[0] } else { x[1] }
    }
}

impl Objective for OneLag {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        let scores = self.kernel.scores(x[0], self.b(x), self.model.degrees(x));
        let directions: &[[f64; 3]] = match self.model.kind {
            Kind::Integrated => &[[1.0, -1.0, 0.0], [0.0, 0.0, 1.0]],
            _ => &[[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        };
        let (gradient, information) = scores.along(&directions[..x.len()]);
        Some(Point::new(scores.value, gradient)?.with(Curvature::Information(information)))
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        finite(self.kernel.terms(x[0], self.b(x), self.model.degrees(x)))
    }

    fn cost(&self) -> usize {
        self.kernel.cost()
    }
}

struct AnyLags {
    model: Scalar,
    path: Path,
}

/// Aielli's rescaled returns: each times the root of its own element of `Q`, whose target is 1.
pub(crate) fn corrected_returns(z: MatRef<'_, f64>, a: &[f64], b: &[f64]) -> Mat<f64> {
    let mut out = z.to_owned();
    let lags = a.len().max(b.len());
    // Both hold deviations from 1, so the dates before the sample are zeros.
    let mut q = vec![0.0; lags + z.nrows()];
    let mut squares = vec![0.0; lags + z.nrows()];
    for i in 0..z.ncols() {
        for (t, z) in (lags..).zip(out.col_as_slice_mut(i)) {
            let past = |weights: &[f64], values: &[f64]| {
                weights.iter().zip(values[..t].iter().rev()).map(|(w, v)| w * v).sum::<f64>()
            };
            q[t] = past(a, &squares) + past(b, &q);
            *z *= (1.0 + q[t]).sqrt();
            squares[t] = *z * *z - 1.0;
        }
    }
    out
}

impl AnyLags {
    fn new(model: Scalar, x: MatRef<'_, f64>, moments: Targets) -> Self {
        let mut path = Path::new(x, moments.target, moments.falls, model.form);
        if let Kind::Window(window) = model.kind {
            path.news = News::Correlations(window);
        }
        Self { model, path }
    }

    /// Calls `f` with the data and the recursion at these parameters.
    fn with<T>(&self, x: &[f64], f: impl FnOnce(&Path, &Recursion) -> Option<T>) -> Option<T> {
        let [a, g, b] = self.model.weights(x);
        let corrected = (self.model.kind == Kind::Corrected).then(|| {
            let rescaled = corrected_returns(self.path.returns(), &a, &b);
            let mut path = self.path.clone();
            path.start = linalg::pack(linalg::correlation(linalg::second_moment(&rescaled).as_ref()).as_ref());
            path.news = News::ProductsOf(by_rows(rescaled.as_ref()));
            path
        });
        let path = corrected.as_ref().unwrap_or(&self.path);
        let spread =
            |weights: Vec<f64>| weights.into_iter().map(|w| Operator::Elementwise(vec![w; path.start.len()])).collect();
        let mut recursion = Recursion { intercept: Vec::new(), news: spread(a), falls: spread(g), memory: spread(b) };
        recursion.intercept = recursion.targeted_intercept(&path.start, &path.start_falls);
        f(path, &recursion)
    }

    fn through_moments(&self, x: &[f64]) -> Option<Vec<f64>> {
        let [a, g, b] = self.model.weights(x).map(|weights| weights.iter().sum::<f64>());
        self.with(x, |path, recursion| {
            let pull = path.slopes(recursion, self.model.degrees(x))?.recursion.intercept;
            let mut products = pull.clone();
            let mut falls = pull.clone();
            let effect = |t: usize| {
                outer(path.driver(t), &mut products);
                outer_of_falls(path.driver(t), &mut falls);
                let deviation = |(e, (i, j)): (usize, (usize, usize))| {
                    let expected = match self.model.kind {
                        // These targets are scaled to a unit diagonal.
                        Kind::Corrected | Kind::Window(_) => 0.5 * (products[packed(i, i)] + products[packed(j, j)]),
                        _ => 1.0,
                    };
                    let fall = path.start_falls.get(e).map_or(0.0, |mean| falls[e] - mean);
                    pull[e] * ((1.0 - a - b) * (products[e] - expected * path.start[e]) - g * fall)
                };
                lower(path.driver(t).len()).enumerate().map(deviation).sum::<f64>() / path.dates() as f64
            };
            Some((0..path.dates()).map(effect).collect())
        })
    }
}

impl Objective for AnyLags {
    fn evaluate(&self, x: &[f64]) -> Option<Point> {
        if self.model.kind == Kind::Corrected {
            return Point::by_differences(self, x);
        }
        let slopes = self.with(x, |path, recursion| path.slopes(recursion, self.model.degrees(x)))?;
        let Recursion { intercept, news, falls, memory } = &slopes.recursion;
        let mut gradient = Vec::new();
        for (operators, mean) in [(news, &self.path.start), (falls, &self.path.start_falls), (memory, &self.path.start)]
        {
            gradient.extend(operators.iter().map(|op| op.values().iter().sum::<f64>() - linalg::dot(intercept, mean)));
        }
        if self.model.kind == Kind::Integrated {
            let last = gradient.pop()?;
            gradient.iter_mut().for_each(|g| *g -= last);
        }
        gradient.extend(self.model.student.then_some(slopes.tail));
        Point::new(slopes.value, gradient)
    }

    fn terms(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.with(x, |path, recursion| path.terms(recursion, self.model.degrees(x)))
    }

    fn cost(&self) -> usize {
        self.path.cost()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{
        recursion::expected_falls,
        simd::batch::tests::plain_loss,
        testing::{assert_consistent, on_each_instruction_set, sample},
    };

    fn moments(x: &Mat<f64>) -> Targets {
        let target = linalg::pack(linalg::second_moment(x).as_ref());
        Targets { falls: expected_falls(&target), target }
    }

    #[test]
    fn both_kernels_match_a_plain_loop() {
        for (dates, n, form) in
            [(41, 2, MatrixKind::Covariance), (300, 4, MatrixKind::Correlation), (700, 17, MatrixKind::Correlation)]
        {
            let x = sample(dates, n, 1);
            let model = Scalar { student: true, ..Scalar::new(form) };
            let at = [0.03, 0.9, 0.1];
            let moments = moments(&x);
            let rows = by_rows(x.as_ref());
            let mut q = moments.target.clone();
            let step = |row: &[f64]| {
                let loss = plain_loss(&q, row, Some(10.0), form);
                for (e, (i, j)) in lower(n).enumerate() {
                    q[e] = 0.07 * moments.target[e] + 0.03 * row[i] * row[j] + 0.9 * q[e];
                }
                loss
            };
            let expected: Vec<f64> = rows.chunks(n).map(step).collect();
            on_each_instruction_set(|| {
                let general = AnyLags::new(model, x.as_ref(), moments.clone());
                for terms in [model.objective(&x, &moments).terms(&at), general.terms(&at)] {
                    approx::assert_relative_eq!(terms.unwrap()[..], expected[..], max_relative = 1e-11);
                }
                assert_consistent(&general, &at);
                assert_consistent(&model.objective(&x, &moments), &at);
            });
        }
    }

    #[test]
    fn the_loss_of_a_constant_matrix_is_that_of_zero_weights() {
        let x = sample(200, 5, 3);
        let moments = moments(&sample(200, 5, 4));
        for (form, composite) in
            [(MatrixKind::Covariance, false), (MatrixKind::Correlation, false), (MatrixKind::Correlation, true)]
        {
            let model = Scalar { composite, ..Scalar::new(form) };
            let expected = model.objective(&x, &moments).evaluate(&[0.0, 0.0]).unwrap().value;
            approx::assert_relative_eq!(
                model.constant_loss(&x, &moments, None).unwrap(),
                expected,
                max_relative = 1e-12
            );
        }
    }

    #[test]
    fn gradients_of_every_variant_match_finite_differences() {
        let x = sample(200, 3, 2);
        let base = Scalar::new(MatrixKind::Correlation);
        for (model, at) in [
            (Scalar { kind: Kind::Integrated, student: true, ..base }, vec![0.04, 0.15]),
            (Scalar { kind: Kind::Integrated, p: 2, q: 2, ..base }, vec![0.02, 0.01, 0.5]),
            (Scalar { asymmetric: true, p: 2, q: 3, ..base }, vec![0.02, 0.01, 0.03, 0.01, 0.5, 0.2, 0.1]),
            (Scalar { asymmetric: true, composite: true, student: true, ..base }, vec![0.02, 0.03, 0.9, 0.1]),
            (Scalar { kind: Kind::Window(4), ..base }, vec![0.05, 0.8]),
            (Scalar { kind: Kind::Corrected, ..base }, vec![0.05, 0.8]),
            (Scalar { q: 0, ..base }, vec![0.1]),
        ] {
            assert_consistent(&model.objective(&x, &moments(&x)), &at);
        }
    }
}
