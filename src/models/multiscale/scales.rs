//! The fast scales of the market and of the residuals, which follow recent surprises.

use serde::{Deserialize, Serialize};

use super::{
    correlation::Correlation,
    tuning::{Decays, MARKET_PRIORS, RESIDUAL_PRIORS, SQUARE_CAP, capped, drift_share},
};
use crate::numeric::{
    gaps::Unseen,
    linalg::{dot, pick},
    search::online::Learner,
    simd::lanes::take_logs,
};

/// No surprise counts for less or more than these, so that neither a still nor a wild series can run the scales away.
const SURPRISES: (f64, f64) = (1e-3, 100.0);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Scales {
    /// Averages of the market's square, and of its move in units of its scale.
    market: f64,
    direction: f64,
    /// Averages of the surprises of all series, and of each. A surprise is a squared residual over its usual size.
    quick: f64,
    lasting: f64,
    pub own: Vec<f64>,
    /// For each series, averages of its residual times the market, and of the market's square on the same dates.
    drifts: Vec<[f64; 2]>,
    /// The average number of series that are seen on a date.
    breadth: f64,
    for_market: Learner,
    for_residuals: Learner,
}

/// The scales for some date ahead.
pub(super) struct Outlook {
    pub market: f64,
    /// The part of the residuals' scales that soon fades, and the rest for each series.
    quick: f64,
    lasting: Vec<f64>,
    /// What to add to each loading.
    pub drifts: Vec<f64>,
}

impl Outlook {
    pub fn residual(&self, series: usize) -> f64 {
        self.quick * self.lasting[series]
    }

    /// Moves one date on. An average moves towards its own forecast, so it fades more slowly than it forgets.
    pub fn fade(&mut self, decays: &Decays) {
        let fade =
            |scale: &mut f64, decay: f64, feedback: f64| *scale -= (1.0 - decay) * (1.0 - feedback) * (*scale - 1.0);
        let [_, quick, lasting, _, own] = RESIDUAL_PRIORS.map(|prior| prior.mean);
        fade(&mut self.market, decays.short, MARKET_PRIORS[1].mean);
        fade(&mut self.quick, decays.quick, quick);
        self.lasting.iter_mut().for_each(|scale| fade(scale, decays.short, quick + lasting + own));
        self.drifts.iter_mut().for_each(|drift| *drift *= decays.medium);
    }
}

impl Scales {
    pub fn new(n: usize) -> Self {
        Self {
            market: 1.0,
            direction: 0.0,
            quick: 1.0,
            lasting: 1.0,
            own: vec![1.0; n],
            drifts: vec![[0.0; 2]; n],
            breadth: 0.0,
            for_market: Learner::new(&MARKET_PRIORS),
            for_residuals: Learner::new(&RESIDUAL_PRIORS),
        }
    }

    fn market_features(&self) -> [f64; 3] {
        [1.0, self.market.ln(), self.direction]
    }

    fn common_features(&self) -> [f64; 4] {
        [1.0, self.quick.ln(), self.lasting.ln(), self.direction]
    }

    pub fn market_scale(&self) -> f64 {
        self.for_market.predict(&self.market_features()).exp()
    }

    /// The scale that all residuals share.
    pub fn common(&self) -> f64 {
        self.for_residuals.predict(&self.common_features()).exp()
    }

    pub fn outlook(&self, known: usize) -> Outlook {
        /// A drift that rests on less than this much of the market's square is mostly noise.
        const THIN: f64 = 0.01;
        let exponents = &self.for_residuals.coefficients;
        let quick = self.quick.powf(exponents[1]);
        let rest = self.common() / quick;
        let share = drift_share(known);
        Outlook {
            market: self.market_scale(),
            quick,
            lasting: self.own.iter().map(|own| rest * own.powf(exponents[4])).collect(),
            drifts: self.drifts.iter().map(|[product, square]| share * product / (square + THIN)).collect(),
        }
    }

    /// Takes the standardised returns `z` of a date, of which those at `seen` are no mere expectations.
    pub fn update(&mut self, z: &[f64], unseen: &Unseen, seen: &[usize], correlation: &Correlation, decays: &Decays) {
        let c = &correlation.loadings;
        let strength = dot(c, c);
        let market = dot(c, z) / strength;
        let square = market * market + unseen.variance_of(|i| c[i] / strength);
        let left: Vec<f64> = correlation.idiosyncratic().collect();
        let mut surprises = Vec::with_capacity(seen.len());
        for &i in seen {
            let residual = z[i] - c[i] * market;
            let [product, weight] = &mut self.drifts[i];
            *product += (1.0 - decays.medium) * (residual * market - *product);
            *weight += (1.0 - decays.medium) * (market * market - *weight);
            surprises.push((residual * residual / left[i]).clamp(SURPRISES.0, SURPRISES.1));
        }
        // A date on which fewer series were seen than usual says less of them all.
        self.breadth += (1.0 - decays.medium) * (seen.len() as f64 - self.breadth);
        let share = (seen.len() as f64 / self.breadth).min(1.0);
        self.update_residuals(seen, &surprises, share, decays);
        self.update_market(market, square, decays);
    }

    /// The same for a simulated date: the averages move, but nothing is learnt, and the drifts fade.
    pub fn simulate(&mut self, z: &[f64], unseen: &Unseen, seen: &[usize], correlation: &Correlation, decays: &Decays) {
        let known = (self.for_market.clone(), self.for_residuals.clone(), self.drifts.clone());
        self.update(z, unseen, seen, correlation, decays);
        (self.for_market, self.for_residuals, self.drifts) = known;
        self.drifts.iter_mut().for_each(|[product, _]| *product *= decays.medium);
    }

    /// For a variance `exp(b' f)`, the Gaussian score is `f (square / variance - 1)` and the information `f f'`, halved.
    fn update_residuals(&mut self, seen: &[usize], surprises: &[f64], share: f64, decays: &Decays) {
        let features = self.common_features();
        let count = seen.len() as f64;
        let common = self.for_residuals.predict(&features);
        let exponent = self.for_residuals.coefficients[4];
        let mut logs: Vec<f64> = seen.iter().map(|&i| self.own[i]).collect();
        take_logs(&mut logs);
        let errors: Vec<f64> = surprises
            .iter()
            .zip(&logs)
            .map(|(surprise, log)| surprise * (-common - exponent * log).exp() - 1.0)
            .collect();
        let error = errors.iter().sum::<f64>() / count;
        let log = logs.iter().sum::<f64>() / count;
        let [one, quick, lasting, direction] = features;
        let means = [one, quick, lasting, direction, log];
        let log_square = dot(&logs, &logs) / count;
        let mut score = means.map(|mean| share * mean * error);
        score[4] = share * dot(&errors, &logs) / count;
        let information = |i: usize, j: usize| share * if j == 4 { log_square } else { means[i] * means[j] };
        self.for_residuals.learn(&RESIDUAL_PRIORS, decays.anchor, score, information);

        let mean = surprises.iter().map(|&surprise| capped(surprise, SQUARE_CAP * self.quick)).sum::<f64>() / count;
        self.quick += share * (1.0 - decays.quick) * (mean - self.quick);
        self.lasting += share * (1.0 - decays.medium) * (mean - self.lasting);
        seen.iter()
            .zip(surprises)
            .for_each(|(&i, surprise)| self.own[i] += (1.0 - decays.short) * (surprise - self.own[i]));
    }

    fn update_market(&mut self, market: f64, square: f64, decays: &Decays) {
        /// A move counts towards the direction for at most this many standard deviations.
        const FURTHEST: f64 = 4.0;
        let features = self.market_features();
        let scale = self.for_market.predict(&features).exp();
        // A normal square loses about 3 / cap of its mean to the cap.
        let error = capped(square / scale, SQUARE_CAP) * (1.0 + 3.0 / SQUARE_CAP) - 1.0;
        self.for_market
            .learn(&MARKET_PRIORS, decays.anchor, features.map(|f| f * error), |i, j| features[i] * features[j]);
        let step = market / (scale + (market / FURTHEST).powi(2)).sqrt();
        self.direction += (1.0 - decays.short) * (step - self.direction);
        let square = capped(square, SQUARE_CAP * scale).clamp(SURPRISES.0, SURPRISES.1);
        self.market += (1.0 - decays.short) * (square - self.market);
    }

    pub fn grow(&mut self) {
        self.own.push(1.0);
        self.drifts.push([0.0; 2]);
    }

    /// Those of the series at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        let breadth = self.breadth.min(picks.len() as f64);
        Self { own: pick(&self.own, picks), drifts: pick(&self.drifts, picks), breadth, ..self.clone() }
    }

    pub fn is_sound(&self, n: usize) -> bool {
        [self.own.len(), self.drifts.len()] == [n; 2]
            && self.own.iter().chain(&[self.market, self.quick, self.lasting]).all(|&x| x > 0.0)
            && self.breadth >= 0.0
            && self.drifts.iter().all(|[_, square]| *square >= 0.0)
            && self.for_market.is_sound(&MARKET_PRIORS)
            && self.for_residuals.is_sound(&RESIDUAL_PRIORS)
    }
}
