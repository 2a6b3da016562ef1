//! The mean of one series as an equation to search in.

use super::{Mean, Options, mean::average};
use crate::{
    Returns,
    numeric::{arma::Arma, gaps},
};

/// The series and its inputs are centred and scaled, so all searched parameters are small and start at zero. The
/// equation holds on every date: lags before the first count as average returns.
pub(super) struct MeanDesign {
    pub equation: Arma,
    /// What was taken off the series, if it has a constant.
    centre: Option<f64>,
    /// What was taken off each input but the constant, and what it was then divided by.
    units: Vec<(f64, f64)>,
}

impl MeanDesign {
    pub fn new(options: &Options, returns: &Returns, i: usize) -> Self {
        let has_constant = options.mean != Mean::Zero;
        let dates = returns.observations();
        let unit = |x: &[f64]| {
            let centre = if has_constant { average(x) } else { 0.0 };
            (centre, gaps::mean_square(&x.iter().map(|x| x - centre).collect::<Vec<_>>()).sqrt())
        };
        let column = |x: &[f64], lag: usize, (centre, scale): (f64, f64)| -> Vec<f64> {
            std::iter::repeat_n(0.0, lag).chain(x.iter().map(|x| (x - centre) / scale)).take(dates).collect()
        };
        let followed = if options.has_own_lags() { i..i + 1 } else { 0..returns.dimension() };
        let lags = (1..=options.lags()).flat_map(|lag| followed.clone().map(move |j| (returns.column(j), lag)));
        let regressors = returns.mean_regressors().iter().filter_map(|name| Some((returns.regressor(name)?, 0)));
        let sources: Vec<(&[f64], usize)> = lags.chain(regressors).collect();
        let units: Vec<(f64, f64)> = sources.iter().map(|(x, _)| unit(x)).collect();
        let inputs = sources.iter().zip(&units).map(|(&(x, lag), &unit)| column(x, lag, unit));
        let own = unit(returns.column(i));
        let equation = Arma {
            y: column(returns.column(i), 0, own),
            scale: own.1,
            inputs: has_constant.then(|| vec![1.0; dates]).into_iter().chain(inputs).collect(),
            own_lags: if options.mean == Mean::Arma { 1..1 + options.lags() } else { 0..0 },
            moving: options.moving_lags(),
        };
        Self { equation, centre: has_constant.then_some(own.0), units }
    }

    /// The coefficients in the units of the data, at the searched parameters.
    pub fn coefficients(&self, x: &[f64]) -> Vec<f64> {
        let scale = self.equation.scale;
        let (searched, moving) = x[usize::from(self.centre.is_some())..].split_at(self.units.len());
        let slopes: Vec<f64> = searched.iter().zip(&self.units).map(|(b, (_, unit))| b * scale / unit).collect();
        let explained: f64 = slopes.iter().zip(&self.units).map(|(slope, (centre, _))| slope * centre).sum();
        let constant = self.centre.map(|centre| centre + scale * x[0] - explained);
        constant.into_iter().chain(slopes).chain(moving.iter().copied()).collect()
    }
}
