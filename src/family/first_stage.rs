//! What is estimated before a family sees the residuals: the mean, and the margins if they are fitted with it or chosen.

use std::{collections::BTreeMap, sync::Arc};

use faer::Mat;

use super::{
    Infer, Inference, Mean, MeanFit, Options, margins::MarginFits, mean::MeanState, mean_design::MeanDesign,
    regression::Regression, sample::Sample, undefined_likelihood,
};
use crate::{
    Convergence, Error, Result, Returns,
    data::checks::MIN_DATES,
    numeric::{
        gaps,
        inference::{errors::Columns, sandwich::Influence},
        linalg::dot,
        search::{
            objective::slopes,
            optimize::{self, Solution},
            region::Region,
        },
        threads,
    },
    volatility::{
        Margin,
        margin::{FittedMargin, MarginSample},
        univariate::JointEstimate,
    },
};

/// The most coefficients in the mean of one series that are searched for. The time grows with their square.
const MAX_SEARCHED: usize = 200;
/// Each parameter of the mean costs the standard errors a gradient of every step. Of more than this, only the level of
/// each series is followed, which has nearly all of the effect.
const MOST_FOLLOWED: usize = 200;
/// The mean is moved by these shares of its standard error, until the steps are defined. The first is long enough to
/// average over the corners that residuals near zero put into some likelihoods.
const SHIFTS: [f64; 3] = [1.0, -0.1, 0.001];

/// A search that ends this close to a bound was held by it.
const TOUCHING: f64 = 1e-9;

/// How the mean of one series was found.
#[derive(Clone)]
enum Method {
    Regression,
    /// The least sum of squares of an ARMA equation.
    Squares(Solution),
    Joint(JointEstimate),
}

/// The estimate of the mean.
#[derive(Clone)]
pub(crate) struct MeanEstimate {
    /// At the first date.
    pub state: MeanState,
    options: Options,
    returns: Returns,
    methods: Vec<Method>,
}

pub(crate) struct FirstStage {
    pub mean: MeanEstimate,
    pub margins: Option<MarginFits>,
    pub chosen: BTreeMap<String, Margin>,
}

impl FirstStage {
    pub fn new(options: &Options, returns: &Returns) -> Result<Self> {
        let state = MeanState::estimate(options, returns)?;
        let series = returns.series();
        let is_joint = options.mean_fit == MeanFit::Joint && state.size() > 0;
        if is_joint && state.size() > MAX_SEARCHED * series.len() {
            return Err(Error::Limit(format!(
                "mean-fit=joint would search {} coefficients for each series, beyond the limit of {MAX_SEARCHED}. Use \
                 fewer lags, or mean=ar.",
                state.size() / series.len()
            )));
        }
        let methods = vec![Method::Regression; series.len()];
        let mut mean = MeanEstimate { state, options: options.clone(), returns: returns.clone(), methods };
        if options.mean == Mean::Arma && !is_joint {
            mean.add_moving_average()?;
        }
        if !is_joint && !options.margins.has_choice() {
            return Ok(Self { mean, margins: None, chosen: BTreeMap::new() });
        }
        let fits = mean.fit_margins(is_joint)?;
        let named = series.iter().zip(&fits).filter(|(name, _)| *options.margins.of(name) == Margin::Best);
        let chosen = named.map(|(name, fit)| (name.clone(), fit.margin.clone())).collect();
        Ok(Self { mean, margins: Some(MarginFits(fits.into_iter().map(|fit| fit.estimate).collect())), chosen })
    }
}

impl MeanEstimate {
    fn design(&self, i: usize) -> MeanDesign {
        MeanDesign::new(&self.options, &self.returns, i)
    }

    fn add_moving_average(&mut self) -> Result<()> {
        let search = |i: usize| {
            let design = self.design(i);
            let equation = &design.equation;
            let regression = equation.truncated(equation.inputs.len());
            let nested = optimize::minimize(&regression, &Region::default(), &vec![0.0; regression.size()])?;
            let solution = optimize::minimize_from(
                equation,
                &equation.constrain(Region::default(), 0),
                &equation.starts(&nested.x),
            )?;
            Some((design.coefficients(&solution.x), solution))
        };
        for (i, found) in
            threads::map(self.methods.len(), 1_000 * self.returns.observations(), search).into_iter().enumerate()
        {
            let (coefficients, solution) = found.ok_or_else(undefined_likelihood)?;
            self.state.place(i, &coefficients);
            self.methods[i] = Method::Squares(solution);
        }
        Ok(())
    }

    /// Fits each margin, and with it the mean anew if the fit is joint.
    fn fit_margins(&mut self, is_joint: bool) -> Result<Vec<FittedMargin>> {
        let returns = &self.returns;
        let series = returns.series();
        self.options.margins.check_names(series)?;
        let residuals = self.state.clone().residuals(returns);
        let regressors = returns.regressor_rows(returns.variance_regressors());
        let fit = |i: usize| {
            let sample = MarginSample { x: residuals.col_as_slice(i), regressors: &regressors, earlier: None };
            let design = (is_joint && gaps::count(sample.x) >= MIN_DATES).then(|| self.design(i));
            let equation = design.as_ref().map(|design| &design.equation);
            let margin = self.options.margins.of(&series[i]);
            let fit =
                margin.choose(sample, returns.variance_regressors(), equation).map_err(|e| e.in_series(&series[i]))?;
            let coefficients =
                design.zip(fit.joint.as_ref()).map(|(design, joint)| design.coefficients(joint.parts().1));
            Ok((fit, coefficients))
        };
        let fits: Vec<_> =
            threads::map(series.len(), 3_000 * returns.observations(), fit).into_iter().collect::<Result<_>>()?;
        for (i, (fit, coefficients)) in fits.iter().enumerate() {
            if let (Some(joint), Some(coefficients)) = (&fit.joint, coefficients) {
                self.state.place(i, coefficients);
                self.methods[i] = Method::Joint(joint.clone());
            }
        }
        Ok(fits.into_iter().map(|(fit, _)| fit).collect())
    }

    fn solution(&self, i: usize) -> Option<&Solution> {
        match &self.methods[i] {
            Method::Regression => None,
            Method::Squares(solution) => Some(solution),
            Method::Joint(joint) => Some(&joint.solution),
        }
    }

    pub fn convergence(&self) -> Convergence {
        let searches = (0..self.methods.len()).filter_map(|i| self.solution(i));
        searches.fold(Convergence::NO_SEARCH, |all, solution| all.and(solution.convergence))
    }

    pub fn warnings(&self) -> Vec<String> {
        let of_series = |(i, name): (usize, &String)| {
            let solution = self.solution(i)?;
            let is_on_edge = self.options.mean == Mean::Arma && {
                let equation = self.design(i).equation;
                let region = equation.constrain(Region::default(), solution.x.len() - equation.size());
                region.constraints.iter().any(|constraint| constraint.slack(&solution.x) < TOUCHING)
            };
            match (solution.convergence.converged(), is_on_edge) {
                (false, _) => Some(format!("{name}: the search for this mean did not converge.")),
                (_, true) => {
                    Some(format!("{name}: the ARMA mean is on its bound, next to a unit root. Use fewer lags."))
                }
                _ => None,
            }
        };
        self.returns.series().iter().enumerate().filter_map(of_series).collect()
    }

    /// The influence of each date on each parameter, in the order of the slots.
    fn columns(&self, sample: &Arc<Sample>) -> Option<Columns> {
        let mut weights: Vec<Option<Arc<Mat<f64>>>> = vec![None; self.methods.len()];
        for regression in Regression::all(&self.options, &self.returns).filter(|_| self.state.size() > 0) {
            let shared = Arc::new(regression.weights(sample.dates())?);
            regression.series.iter().for_each(|&i| weights[i] = Some(shared.clone()));
        }
        let of_search = |i: usize| {
            let design = self.solution(i).map(|_| self.design(i))?;
            let equation = &design.equation;
            let influence = match &self.methods[i] {
                Method::Joint(joint) => joint.influence(equation),
                _ => Influence::of(equation, &equation.constrain(Region::default(), 0), self.solution(i)?),
            };
            influence?.errors(|x| Some(design.coefficients(&x[x.len() - equation.size()..])))
        };
        let searched: Vec<_> = (0..self.methods.len()).map(|i| self.solution(i).map(|_| of_search(i))).collect();
        let owners = self.state.owners();
        let sample = sample.clone();
        Some(Box::new(move |index| {
            let &(i, j) = owners.get(index)?;
            if let Some(errors) = &searched[i] {
                return errors.as_ref()?.column(j);
            }
            let products = weights[i].as_ref()?.col_as_slice(j).iter().zip(sample.x.col_as_slice(i));
            Some(products.map(|(weight, e)| if e.is_nan() { 0.0 } else { weight * e }).collect())
        }))
    }

    /// A family's inference with the error of the mean passed on to its estimates, and the mean's own influence.
    pub fn inference(&self, family: &Infer, sample: &Arc<Sample>) -> Option<(Inference, Columns)> {
        let columns = self.columns(sample)?;
        let mut inference = family(sample, Influence::default())?;
        let influence = &inference.influence;
        let mut owners = self.state.owners();
        let follows_all = owners.len() <= MOST_FOLLOWED || !self.state.has_constant();
        if !follows_all {
            owners.truncate(sample.dimension());
        }
        let effect = |k: usize| {
            let level = || sample.x.col_as_slice(k).iter().map(|e| e / sample.dates() as f64).collect();
            let is_level = !follows_all && !sample.has_gaps && self.solution(k).is_none();
            let column = if is_level { level() } else { columns(k)? };
            let error = dot(&column, &column).sqrt();
            let replayed = |by: f64| {
                let moved = sample.with_residuals(self.state.moved(owners[k], by).residuals(&self.returns));
                let estimates = family(&moved, influence.replay())?.influence.estimates;
                Some(slopes(&estimates, &influence.estimates, by)).filter(|slopes| dot(slopes, slopes).is_finite())
            };
            Some((SHIFTS.into_iter().find_map(|share| replayed(share * error))?, column))
        };
        let count = if influence.estimates.is_empty() { 0 } else { owners.len() };
        let effects = threads::map(count, 200 * sample.dates() * sample.dimension(), effect);
        effects.into_iter().flatten().for_each(|(slopes, column)| inference.influence.inherit(&column, &slopes));
        Some((inference, columns))
    }
}
