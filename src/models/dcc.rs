//! DCC: dynamic conditional correlation.

use std::sync::Arc;

use faer::Mat;

use super::shared::{
    correlation::{
        Correlation, CorrelationState, VarianceFit, VarianceModel, Variances,
        copula::{ByShares, StudentCopula, student_values},
    },
    scalar::{Kind, Scalar, Targets, corrected_returns},
};
use crate::{
    Error, Result,
    family::{
        Copula, Estimate, Family, Inference, Job, Likelihood, MANY_SERIES, Offer, Size, State, Target, check_lags,
        model, sample::Sample, undefined_likelihood,
    },
    numeric::{
        gaps,
        inference::sandwich::Influence,
        linalg::{self, triangle},
        recursion::expected_falls,
        search::{
            objective::{AnyObjective, ByTerms, Sum},
            optimize::{self, Solution},
            region::Region,
        },
        shrinkage::shrunk,
        simd::{
            adjoint::by_rows,
            density::{Density, MatrixKind},
        },
    },
};

model! {
    /// Dynamic conditional correlation (Engle, 2002): a margin for each series, and a correlation that moves.
    ///
    /// ```text
    /// Q(t) = (1 - a - b) S + a z(t-1) z(t-1)' + b Q(t-1)
    /// ```
    ///
    /// `z` are the standardised residuals, `S` is their second moment, and the correlation is `Q` scaled to a unit
    /// diagonal. Above 200 series the likelihood is composite and the target shrunk, unless you say otherwise.
    ///
    /// ```
    /// use comove::{models::Dcc, volatility::Garch};
    ///
    /// let returns = comove::datasets::exchange_rates();
    /// let fit = Dcc::new().margin_for("HUF", Garch::gjr()).fit(&returns)?;
    /// assert!(fit.parameter("a").unwrap() + fit.parameter("b").unwrap() < 1.0);
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct Dcc as "dcc" with margins, state CorrelationState as "correlation" {
        /// Makes `a + b = 1`, so that the correlation reverts to no target.
        flag integrated;
        /// Lets joint falls raise the correlation more than joint rises (Cappiello, Engle and Sheppard, 2006).
        flag asymmetric;
        /// Uses the corrected recursion of Aielli (2013), whose target is estimated consistently.
        flag corrected;
        /// Drives the correlation by that of the last `n + 1` dates (Tse and Tsui, 2002).
        flag tse_tsui;
        /// Lets each variance follow the squared returns and the variances of all series.
        flag spillover;
        /// The number of lagged products of residuals.
        value p: usize = 1;
        /// The number of lags of `Q`.
        value q: usize = 1;
        /// What the search for `a` and `b` maximises.
        optional likelihood: Likelihood { "auto" => None };
        /// How the target is estimated.
        optional target: Target { "auto" => None };
    }
}

impl Dcc {
    /// What joins the series' own distributions. The default is the normal copula.
    pub fn copula(mut self, copula: Copula) -> Self {
        self.options.copula = copula;
        self
    }

    fn variances(&self) -> VarianceModel<'_> {
        VarianceModel { margins: &self.options.margins, spillover: self.spillover }
    }

    fn scalar(&self, n: usize, student: bool) -> Scalar {
        let kind = match self {
            Self { integrated: true, .. } => Kind::Integrated,
            Self { corrected: true, .. } => Kind::Corrected,
            Self { tse_tsui: true, .. } => Kind::Window(n + 1),
            _ => Kind::Standard,
        };
        let by_default = n > MANY_SERIES || (self.corrected && self.shrinks(n));
        let composite = self.likelihood.map_or(by_default, |likelihood| likelihood == Likelihood::Composite);
        Scalar {
            form: MatrixKind::Correlation,
            kind,
            p: self.p,
            q: self.q,
            asymmetric: self.asymmetric,
            student,
            composite,
        }
    }

    fn targets(&self, z: &Mat<f64>) -> Option<Targets> {
        let mut target = gaps::second_moment(z);
        if self.shrinks(z.ncols()) {
            target = shrunk(target.as_ref(), z.nrows())?;
        }
        if self.tse_tsui || self.corrected {
            target = linalg::correlation(target.as_ref());
        }
        // Unlike `min`, `clamp` keeps a gap.
        let falls = || gaps::second_moment(&Mat::from_fn(z.nrows(), z.ncols(), |t, i| z[(t, i)].clamp(f64::MIN, 0.0)));
        Some(Targets::of(&target, self.asymmetric.then(|| linalg::pack(falls().as_ref()))))
    }

    fn student_copula(&self, scores: Mat<f64>) -> StudentCopula {
        let spec = self.clone();
        let model = self.scalar(scores.ncols(), true);
        let joint =
            move |u: &Mat<f64>| -> Option<AnyObjective> { Some(Box::new(model.objective(u, &spec.targets(u)?))) };
        StudentCopula { scores, joint: Box::new(joint), composite: model.composite }
    }

    /// The weights and the tail of a t copula, from the optimum of the normal one, and the constraints at that tail.
    fn search_copula(&self, scores: &Mat<f64>, normal: Solution) -> Option<(Solution, Region)> {
        let model = self.scalar(scores.ncols(), true);
        let copula = self.student_copula(scores.clone());
        let delta = |tail: f64| match self.asymmetric {
            true => self.targets(&student_values(scores, tail.recip()))?.delta(),
            false => Some(1.0),
        };
        let gammas = self.p..self.p + model.gammas();
        let mut start = model.coordinates(&normal.x, None);
        let first_delta = delta(start[model.size()])?;
        start[gammas.clone()].iter_mut().for_each(|g| *g *= first_delta);
        let shares = ByShares { copula, gammas, delta: &delta };
        let mut solution = optimize::minimize(&shares, &model.region(1.0), &start)?;
        solution.convergence.evaluations += normal.convergence.evaluations;
        let (x, delta) = shares.weights(&solution.x)?;
        Some((Solution { x, ..solution }, model.region(delta)))
    }

    /// What the size of the data chose.
    fn note(&self, n: usize) -> Option<String> {
        let chosen = match (self.likelihood, self.target) {
            (None, None) => "the composite likelihood and a shrunk target",
            (None, _) => "the composite likelihood",
            (_, None) => "a shrunk target",
            _ => return None,
        };
        (n > MANY_SERIES).then(|| format!("with more than {MANY_SERIES} series, dcc uses {chosen}."))
    }
}

/// The second step of a fit.
#[derive(Clone)]
struct CorrelationFit {
    model: Scalar,
    targets: Targets,
    /// The degrees of freedom of a t copula.
    copula: Option<f64>,
    region: Region,
    solution: Solution,
}

impl CorrelationFit {
    /// The state at the first date, with the given searched parameters.
    fn state_at(&self, variances: Variances, x: &[f64]) -> State {
        let correlation = Correlation::new(self.model.kind, self.model.weights(x), self.targets.clone());
        State::new(CorrelationState { variances, correlation, copula: self.copula.and(self.model.degrees(x)) })
    }
}

impl Dcc {
    /// Fits the correlation to the normal scores `z` of the standardised residuals.
    fn search(&self, job: &Job, mut z: Mat<f64>) -> Result<CorrelationFit> {
        let targets_of = |z: &Mat<f64>| self.targets(z).ok_or_else(undefined_likelihood);
        let mut model = self.scalar(z.ncols(), job.student);
        let mut targets = targets_of(&z)?;
        let earlier = job.earlier::<CorrelationState>();
        let warm = earlier.map(|earlier| model.coordinates(&earlier.correlation.weights(), job.earlier_degrees()));
        let (mut solution, mut region) = match job.sample.has_gaps && !model.composite {
            true => model.search_on_gaps(&*likelihood_on_gaps(model, &z, targets.clone(), true), &z, &targets, warm)?,
            false => model.search(&z, &targets, warm)?,
        };
        let mut copula = None;
        if self.options.copula == Copula::StudentT {
            (solution, region) = self.search_copula(&z, solution).ok_or_else(undefined_likelihood)?;
            let nu = solution.x[model.size()].recip();
            model.student = true;
            copula = Some(nu);
            z = student_values(&z, nu);
            targets = targets_of(&z)?;
        }
        if self.corrected {
            let [a, _, b] = model.weights(&solution.x);
            targets = targets_of(&corrected_returns(z.as_ref(), &a, &b))?;
        }
        Ok(CorrelationFit { model, targets, copula, region, solution })
    }

    /// The sampling error of both steps. That of the second includes the errors of the margins and of the targets.
    fn inference(
        &self,
        sample: &Sample,
        mut influence: Influence,
        variances: &VarianceFit,
        step: &CorrelationFit,
    ) -> Option<Inference> {
        let CorrelationFit { model, targets, copula, region, solution } = step;
        variances.push_influence(&mut influence, sample)?;
        let first = influence.estimates.len();
        let build = |x: &[f64]| {
            let z = variances.standardize(sample, Some(x)).0;
            if copula.is_some() {
                return Some(Sum(vec![Box::new(self.student_copula(z))]));
            }
            let targets = self.targets(&z)?;
            Some(match sample.has_gaps && !model.composite {
                true => Sum(vec![likelihood_on_gaps(*model, &z, targets, false)]),
                false => model.objective(&z, &targets),
            })
        };
        let z = variances.standardize(sample, None).0;
        let z = copula.map(|nu| student_values(&z, nu)).unwrap_or(z);
        let through_target = |x: &[f64]| model.through_moments(&z, targets, x);
        let through_target = (!sample.has_gaps).then_some(&through_target as _);
        influence.push_targeted_step(0..first, build, through_target, region, solution)?;
        let variances = variances.clone();
        let step = step.clone();
        Some(Inference::new(influence, move |x| Some(step.state_at(variances.state_at(x), &x[first..]))))
    }
}

/// The full likelihood of standardised residuals with gaps. What fills a gap depends on the parameters, so the
/// recursion is not linear, and runs date by date.
fn likelihood_on_gaps(model: Scalar, z: &Mat<f64>, moments: Targets, forward: bool) -> AnyObjective {
    let rows = by_rows(z.as_ref());
    let n = z.ncols();
    let terms = move |x: &[f64]| {
        let mut correlation = Correlation::new(model.kind, model.weights(x), moments.clone());
        let measures: Vec<_> = rows.chunks(n).map(|z| correlation.update_with_gaps(z)).collect::<Option<_>>()?;
        Some(Density::along(&measures, model.degrees(x)).map(|loss| loss.value).collect())
    };
    Box::new(ByTerms { terms, cost: z.nrows() * (500 + n.pow(3) / 8), forward })
}

impl Family for Dcc {
    fn check(&self, n: Option<usize>) -> Result<()> {
        check_lags(self.p, self.q)?;
        self.variances().check(n)?;
        let Self { integrated, asymmetric, corrected, tse_tsui, .. } = *self;
        let problem = match n.unwrap_or(2) {
            1 => {
                "dcc models the correlation of at least two series. For one series use ccc, which fits its margin alone."
            }
            _ if integrated && self.q == 0 => "integrated needs a lag of Q. Use q=1.",
            _ if integrated && asymmetric => {
                "integrated has no target to offset the asymmetric term. Leave out one of the two."
            }
            _ if integrated && corrected => {
                "corrected mends the estimate of the target, and integrated has none. Leave out one of the two."
            }
            _ if corrected && asymmetric => {
                "the correction holds only for the symmetric recursion. Leave out corrected or asymmetric."
            }
            _ if tse_tsui && (integrated || asymmetric || corrected) => {
                "tse-tsui has a recursion of its own, with no integrated, asymmetric or corrected form. Leave out one of them."
            }
            n if tse_tsui && n > MANY_SERIES => {
                "tse-tsui keeps a window longer than the number of series, and is limited to 200 of them. Use plain dcc."
            }
            n if corrected && self.shrinks(n) && self.likelihood == Some(Likelihood::Full) => {
                "corrected would have to shrink its target anew at every trial. Use likelihood=composite or target=sample."
            }
            _ => return Ok(()),
        };
        Err(Error::Spec(problem.into()))
    }

    fn size(&self, series: &[String]) -> Size {
        let joint = self.scalar(series.len(), false).size() + self.options.copula.size();
        let falls = if self.asymmetric { triangle(series.len()) } else { 0 };
        Size { searched: self.variances().size(series) + joint, joint, moments: triangle(series.len() - 1) + falls }
    }

    fn shrinks(&self, n: usize) -> bool {
        self.target.map_or(n > MANY_SERIES, |target| target == Target::Shrunk)
    }

    fn offers(&self, analysis: Offer) -> bool {
        analysis == Offer::SpilloverTests && self.spillover
    }

    fn joins_margins(&self) -> bool {
        true
    }

    fn refuses_gaps(&self) -> Option<&'static str> {
        self.spillover
            .then_some("spillover")
            .or(self.corrected.then_some("corrected"))
            .or(self.options.copula.refuses_gaps())
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        let variances = self.variances().estimate(job)?;
        let (z, log_deviations) = variances.standardize(&job.sample, None);
        let step = self.search(job, z)?;
        let CorrelationFit { model, solution, .. } = &step;
        let note = self.note(job.sample.dimension());
        let warnings = note.into_iter().chain(variances.warnings(&job.sample.series)).chain(model.warnings(solution));
        let spec = self.clone();
        Ok(Estimate {
            state: step.state_at(variances.state(), &solution.x),
            degrees: model.degrees(&solution.x).filter(|_| step.copula.is_none()),
            log_likelihood: (!model.composite).then(|| -solution.value - log_deviations),
            convergence: variances.convergence().and(solution.convergence),
            warnings: warnings.collect(),
            inference: Arc::new(move |sample, influence| spec.inference(sample, influence, &variances, &step)),
        })
    }

    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State> {
        let model = self.scalar(series.len(), false);
        let target = linalg::correlation(start.as_ref());
        let falls = self.asymmetric.then(|| expected_falls(&linalg::pack(target.as_ref())));
        let correlation =
            Correlation::new(model.kind, model.weights(&vec![0.0; model.size()]), Targets::of(&target, falls));
        Ok(State::new(CorrelationState {
            variances: self.variances().blank(series, start)?,
            correlation,
            copula: self.options.copula.typical(),
        }))
    }
}
