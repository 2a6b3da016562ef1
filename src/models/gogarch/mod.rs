//! GO-GARCH: margins of rotated components.

mod ica;
mod objective;
mod rotation;

use std::sync::Arc;

use faer::Mat;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::shared::factor::{Decomposition, FactorState, factor_names};
use crate::{
    Result,
    family::{Estimate, Family, Inference, Job, Size, State, model, undefined_likelihood},
    numeric::{
        linalg::{self, dot, triangle},
        search::{
            objective::Objective,
            optimize::{self, Solution},
        },
        threads,
    },
    volatility::Garch,
};
use ica::independent_components;
use objective::Rotated;
use rotation::angles;
use rotation::rotation;

/// Above this many series, maximum likelihood takes seconds and meets many local optima, and ICA is the default.
const MOST_FOR_LIKELIHOOD: usize = 12;
/// Fixed pseudo-random rotations to start from, beside the independent and the principal components.
const RANDOM_STARTS: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Likelihood,
    Ica,
}

model! {
    /// Generalised orthogonal GARCH (van der Weide, 2002): a margin for each of some rotated components.
    ///
    /// The factors have unit variance. They are ordered by the share of the scaled series' variance that they explain, and
    /// the largest scaled loading of each is positive. By default the rotation is found by maximum likelihood for up to 12
    /// series, and by independent component analysis for more.
    ///
    /// ```
    /// let fit = comove::models::GoGarch::new().ica().fit(&comove::datasets::exchange_rates())?;
    /// assert!(fit.converged());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct GoGarch as "gogarch" with margins, state FactorState as "factor" {
        choice method: Option<Method> {
            "auto" => None,
            /// Finds the rotation by maximum likelihood, from several fixed starts.
            "ml" maximum_likelihood => Some(Method::Likelihood),
            /// Finds the rotation by independent component analysis, which is far faster.
            "ica" ica => Some(Method::Ica),
        };
    }
}

impl GoGarch {
    /// The margin whose likelihood chooses the rotation, unless ICA does.
    fn criterion(&self, n: usize) -> Option<Garch> {
        let by_likelihood = self.method.map_or(n <= MOST_FOR_LIKELIHOOD, |method| method == Method::Likelihood);
        by_likelihood.then(|| self.options.margins.all.model().nearest_garch())
    }
}

/// The symmetric root of the scaled series' second moment, and its inverse.
#[derive(Clone)]
struct Whitening {
    root: Mat<f64>,
    inverse: Mat<f64>,
    log_volume: f64,
}

impl Whitening {
    fn new(moment: &Mat<f64>) -> Option<Self> {
        let (values, vectors) = linalg::eigen(moment.as_ref()).filter(|(values, _)| values.iter().all(|&v| v > 0.0))?;
        let power =
            |p: f64| linalg::from_eigen(&values.iter().map(|v| v.powf(p)).collect::<Vec<_>>(), vectors.as_ref());
        Some(Self { root: power(0.5), inverse: power(-0.5), log_volume: values.iter().map(|v| 0.5 * v.ln()).sum() })
    }

    fn decompose(&self, rotation: &Mat<f64>, scale: &[f64]) -> Decomposition {
        let n = scale.len();
        let [loadings, weights] = [&self.root, &self.inverse].map(|m| linalg::product(m.as_ref(), rotation.as_ref()));
        Decomposition {
            explained: (0..n).map(|k| loadings.col(k).squared_norm_l2() / n as f64).collect(),
            loadings: Mat::from_fn(n, n, |i, k| loadings[(i, k)] * scale[i]),
            weights: Mat::from_fn(n, n, |i, k| weights[(i, k)] / scale[i]),
            scale: scale.into(),
            residual: Vec::new(),
            log_volume: self.log_volume + scale.iter().map(|s| s.ln()).sum::<f64>(),
        }
    }

    /// The same factors in their fixed order and sign.
    fn identified(&self, rotation: &Mat<f64>) -> Mat<f64> {
        let n = rotation.nrows();
        let loadings = linalg::product(self.root.as_ref(), rotation.as_ref());
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| loadings.col(b).squared_norm_l2().total_cmp(&loadings.col(a).squared_norm_l2()));
        let sign = |&k: &usize| {
            let mut signed = loadings.col_as_slice(k).to_vec();
            linalg::make_largest_positive(&mut signed);
            dot(&signed, loadings.col_as_slice(k)).signum()
        };
        let signs: Vec<f64> = order.iter().map(sign).collect();
        Mat::from_fn(n, n, |i, k| signs[k] * rotation[(i, order[k])])
    }

    /// The rotation nearest to the factors of an earlier fit.
    fn nearest(&self, earlier: &FactorState, scale: &[f64]) -> Option<Mat<f64>> {
        let weights = Mat::from_fn(scale.len(), scale.len(), |i, k| earlier.weights[k][i] * scale[i]);
        let almost = linalg::product(self.root.as_ref(), weights.as_ref());
        Some(linalg::product(almost.as_ref(), linalg::power(linalg::gram(&almost).as_ref(), -0.5)?.as_ref()))
    }
}

/// Maximises the likelihood from a rotation, with each margin first fitted alone. The solution's angles are zero at
/// the rotation that comes back.
fn climb(y: &Mat<f64>, model: Garch, start: &Mat<f64>) -> Option<(Mat<f64>, Solution)> {
    let n = y.ncols();
    let objective = Rotated { y: linalg::product(y.as_ref(), start.as_ref()), model: Some(model) };
    let mut x = vec![0.0; angles(n)];
    for k in 0..n {
        x.extend(model.estimate(objective.y.col_as_slice(k), None).ok()?.solution.x);
    }
    let mut solution = optimize::minimize(&objective, &objective.region(), &x)?;
    let end = linalg::product(start.as_ref(), rotation(n, &solution.x)?.as_ref());
    solution.x[..angles(n)].fill(0.0);
    Some((end, solution))
}

/// The rotation of the whitened returns `y`, and the search that found it.
fn rotate(
    y: &Mat<f64>,
    whitening: &Whitening,
    model: Option<Garch>,
    warm: Option<Mat<f64>>,
) -> Option<(Mat<f64>, Solution)> {
    let n = y.ncols();
    let ica = |start: Option<Mat<f64>>| independent_components(y, start.unwrap_or_else(|| Mat::identity(n, n)));
    let Some(model) = model else {
        let (found, convergence) = ica(warm)?;
        let solution = Solution { x: vec![0.0; angles(n)], value: 0.0, binding: Vec::new(), convergence };
        return Some((whitening.identified(&found), solution));
    };
    let random = |frame: &Mat<f64>, seed: u64| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let turn = rotation(n, &(0..angles(n)).map(|_| rng.random_range(-2.0..2.0)).collect::<Vec<_>>())?;
        Some(linalg::product(frame.as_ref(), turn.as_ref()))
    };
    let starts: Vec<Mat<f64>> = match warm {
        Some(earlier) => vec![earlier],
        None => {
            // Turned from the independent components, no start depends on the order of the series.
            let frame = whitening.identified(&ica(None)?.0);
            let principal = whitening.identified(&linalg::eigen(whitening.root.as_ref())?.1);
            let turned = (0..RANDOM_STARTS).filter_map(|seed| random(&frame, seed));
            [frame.clone(), principal].into_iter().chain(turned).collect()
        }
    };
    let cost = 100 * Rotated { y: y.clone(), model: None }.cost();
    let ends: Vec<_> =
        threads::map(starts.len(), cost, |k| climb(y, model, &starts[k])).into_iter().flatten().collect();
    let best = optimize::best(ends.iter().map(|(_, solution)| solution.clone()).collect())?;
    // One more search, in the final order, lets each margin leave a local optimum.
    let (found, _) = ends.iter().find(|(_, solution)| solution.x == best.x)?;
    let (found, mut last) = climb(y, model, &whitening.identified(found))?;
    last.convergence = last.convergence.after(best.convergence);
    Some((found, last))
}

impl Family for GoGarch {
    fn size(&self, series: &[String]) -> Size {
        let n = series.len();
        let searched = angles(n) + self.options.margins.size(&factor_names(n));
        Size { searched, joint: self.criterion(n).map_or(0, |_| searched), moments: angles(n) }
    }

    fn simpler(&self) -> &'static [&'static str] {
        &["gogarch:method=ica", "ogarch:correlation"]
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let sample = job.sample.clone();
        let n = job.sample.dimension();
        let whitening = Whitening::new(sample.correlation()).ok_or_else(undefined_likelihood)?;
        let model = self.criterion(n);
        let y = linalg::product(sample.unit().as_ref(), whitening.inverse.as_ref());
        let earlier = job.earlier::<FactorState>();
        job.report("rotation", 0, 2);
        let warm = earlier
            .and_then(|earlier| rotate(&y, &whitening, model, Some(whitening.nearest(earlier, sample.scale())?)));
        let found = warm
            .filter(|(_, solution)| solution.convergence.converged())
            .or_else(|| rotate(&y, &whitening, model, None));
        let (turn, solution) = found.ok_or_else(undefined_likelihood)?;
        job.report("margins", 1, 2);
        let decomposition = whitening.decompose(&turn, sample.scale());
        let names = factor_names(n);
        let factors = decomposition.factors(&sample.x);
        let fits = self.options.margins.estimate(&factors, &names, None)?;
        let note = format!("with more than {MOST_FOR_LIKELIHOOD} series, gogarch uses method=ica.");
        Ok(Estimate {
            log_likelihood: decomposition.log_likelihood(&factors, fits.states()),
            state: decomposition.state(fits.states()),
            degrees: None,
            convergence: solution.convergence.and(fits.convergence()),
            warnings: (self.method.is_none() && model.is_none())
                .then_some(note)
                .into_iter()
                .chain(fits.warnings(&names))
                .collect(),
            inference: Arc::new(move |sample, mut influence| {
                let m = triangle(n);
                influence.push_second_moments(&sample.unit())?;
                let turn = turn.clone();
                let scale = sample.scale().clone();
                let fits = fits.clone();
                let split = move |x: &[f64]| {
                    let turn = linalg::product(turn.as_ref(), rotation(n, &x[m..])?.as_ref());
                    Some(Whitening::new(&linalg::unpack(&x[..m]))?.decompose(&turn, &scale))
                };
                let build = |x: &[f64]| Some(Rotated { y: split(x)?.factors(&sample.x), model });
                influence.push_step(0..m, build, &build(&influence.estimates)?.region(), &solution)?;
                let first = influence.estimates.len();
                fits.push_influence(&mut influence, 0..m + angles(n), |k, x| Some(split(x)?.factor(&sample.x, k)))?;
                Some(Inference::new(influence, move |x| Some(split(x)?.state(fits.states_at(&x[first..])))))
            }),
        })
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        let n = series.len();
        let scale = linalg::deviations(start.as_ref());
        let whitening = Whitening::new(&linalg::correlation(start.as_ref())).ok_or_else(undefined_likelihood)?;
        let margins = self.options.margins.blank(&factor_names(n), vec![1.0; n])?;
        Ok(whitening.decompose(&Mat::identity(n, n), &scale).state(margins))
    }
}
