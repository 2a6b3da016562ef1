//! The parts of the forecaster put together.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{
    levels::Level,
    links::Links,
    scales::{Outlook, Scales},
    ties::{Date, Ties},
    tuning::{CLIP, Decays, MOST_TIED, RESIDUAL_MARGIN},
};
use crate::{
    Result,
    family::{Detail, Dynamics, Visit, WRONG_SIZE, require},
    numeric::gaps::Unseen,
    volatility::Margin,
};

/// The residuals' correlation is singular along the market. This much of each residual is its own in any case.
const OWN_SHARE: f64 = 1e-4;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MultiscaleState {
    decays: Decays,
    levels: Vec<Level>,
    links: Links,
    scales: Scales,
    ties: Option<Ties>,
    /// Its draws are shrunk and carry a margin. Were it to learn from them, it would shrink and inflate them again and
    /// again, so in a simulation only the levels and the scales move.
    #[serde(skip)]
    is_simulated: bool,
}

impl MultiscaleState {
    /// `correlation` is worth `dates` dates. A series without a variance is not known yet.
    pub(super) fn new(
        spacing: f64,
        variances: &[Option<f64>],
        correlation: impl Fn(usize, usize) -> f64,
        dates: f64,
    ) -> Self {
        let n = variances.len();
        let of_known = |i: usize, j: usize| variances[i].and(variances[j]).map_or(0.0, |_| correlation(i, j));
        Self {
            decays: Decays::new(spacing),
            levels: variances.iter().map(|variance| variance.map_or_else(Level::default, Level::starting_at)).collect(),
            links: Links::new(n, of_known, dates),
            scales: Scales::new(n),
            ties: (n <= MOST_TIED).then(|| Ties::new(n)),
            is_simulated: false,
        }
    }

    /// The variances in units of their anchors, on average.
    fn level(&self) -> f64 {
        let known = self.levels.iter().filter(|level| level.is_known());
        known.map(Level::relative).sum::<f64>() / self.links.known() as f64
    }

    /// For each series, its exposure to the market and the standard deviation of its residual.
    fn parts(&self, levels: &[Level], outlook: &Outlook) -> (Vec<f64>, Vec<f64>) {
        let market = outlook.market.sqrt();
        let part = |(i, left): (usize, f64)| {
            // The variance of a series that is not known is never shown.
            let deviation = if levels[i].is_known() { levels[i].variance().sqrt() } else { 1.0 };
            let exposure = market * (self.links.loadings[i] + outlook.drifts[i]);
            (deviation * exposure, deviation * (RESIDUAL_MARGIN * outlook.residual(i) * left).sqrt())
        };
        self.links.left().enumerate().map(part).unzip()
    }

    fn untied_variances(&self) -> Vec<f64> {
        let (exposures, deviations) = self.parts(&self.levels, &self.scales.outlook(self.links.known()));
        exposures.iter().zip(deviations).map(|(e, d)| e * e + d * d * (1.0 + OWN_SHARE)).collect()
    }

    /// Turns the upper triangle of the residuals' correlation into the covariance, before the ties.
    fn assemble(&self, mut matrix: Mat<f64>, levels: &[Level], outlook: &Outlook) -> Mat<f64> {
        let (exposures, deviations) = self.parts(levels, outlook);
        for j in 0..levels.len() {
            matrix[(j, j)] += OWN_SHARE;
            for (i, h) in matrix.col_as_slice_mut(j)[..=j].iter_mut().enumerate() {
                *h = exposures[i] * exposures[j] + deviations[i] * deviations[j] * *h;
            }
            (0..j).for_each(|i| matrix[(j, i)] = matrix[(i, j)]);
        }
        matrix
    }

    fn tighten(&self, covariance: &mut Mat<f64>, shares: Option<&[f64]>) -> Option<Vec<f64>> {
        Some(self.ties.as_ref()?.tighten(covariance, self.level() * self.scales.common(), shares))
    }
}

impl Dynamics for MultiscaleState {
    fn covariance(&self) -> Mat<f64> {
        let outlook = self.scales.outlook(self.links.known());
        let mut covariance = self.assemble(self.links.residual_correlation(), &self.levels, &outlook);
        self.tighten(&mut covariance, None);
        covariance
    }

    fn variances(&self) -> Vec<f64> {
        if self.ties.is_some() {
            return self.covariance().diagonal().column_vector().iter().copied().collect();
        }
        self.untied_variances()
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        let mut seen = Vec::with_capacity(x.len());
        seen.extend((0..x.len()).filter(|&i| !x[i].is_nan() && self.levels[i].is_known()));
        if seen.is_empty() {
            return Ok(());
        }
        let deviations: Vec<f64> = self.levels.iter().map(|level| level.variance().sqrt()).collect();
        let mut z = vec![f64::NAN; x.len()];
        let mut furthest = CLIP;
        for &i in &seen {
            let standardized = x[i] / deviations[i];
            (z[i], furthest) = (standardized.clamp(-CLIP, CLIP), furthest.max(standardized.abs()));
        }
        let unseen = if seen.len() < x.len() { self.links.complete(&mut z) } else { Unseen::default() };
        if self.is_simulated {
            let variances = self.untied_variances();
            self.scales.simulate(&z, &unseen, &seen, &self.links, &self.decays);
            seen.into_iter().for_each(|i| self.levels[i].revert(x[i] * x[i] / variances[i], &self.decays));
            return Ok(());
        }
        let level = self.level();
        if let Some(ties) = &mut self.ties {
            let mut filled: Vec<f64> = z.iter().zip(&deviations).map(|(z, deviation)| z * deviation).collect();
            seen.iter().for_each(|&i| filled[i] = x[i]);
            let unseen = &unseen.scaled(|i| deviations[i]);
            let weight = (CLIP / furthest).powi(2);
            let date = Date { x: &filled, unseen, level, scale: self.scales.common(), weight };
            ties.update(&date, self.links.rows.wrapping_add(1), &self.decays);
        }
        self.scales.update(&z, &unseen, &seen, &self.links, &self.decays);
        self.links.update(&z, &unseen, &self.scales.own, &self.decays);
        seen.into_iter().for_each(|i| self.levels[i].update(x[i], &self.decays));
        Ok(())
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        self.update(x)
    }

    fn begin_simulation(&mut self) {
        self.is_simulated = true;
    }

    fn admit(&mut self, _: &Margin) -> Option<()> {
        self.levels.push(Level::default());
        self.links.grow();
        self.scales.grow();
        self.ties.iter_mut().for_each(Ties::grow);
        Some(())
    }

    fn restart(&mut self, series: usize, variance: f64) {
        self.levels[series] = Level::starting_at(variance);
        self.links.introduce(series);
        self.ties.iter_mut().for_each(|ties| ties.introduce(series, variance));
    }

    /// An approximation: the scales fade to 1, the levels drift to their anchors, and the residuals' correlation stays.
    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let mut levels = self.levels.clone();
        let mut outlook = self.scales.outlook(self.links.known());
        let mut shares = None;
        for correlation in std::iter::repeat_n(self.links.residual_correlation(), horizon) {
            let mut covariance = self.assemble(correlation, &levels, &outlook);
            let kept = self.tighten(&mut covariance, shares.as_deref());
            shares = shares.or(kept);
            visit(covariance);
            levels.iter_mut().for_each(|level| level.expect(&self.decays));
            outlook.fade(&self.decays);
        }
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        None
    }

    /// The anchors revert to nothing.
    fn persistence(&self) -> Option<f64> {
        Some(1.0)
    }

    fn slots(&mut self, _: &[String], _: Visit) {}

    fn details(&self, series: &[String]) -> Vec<Detail> {
        vec![Detail::column("market", series.into(), "correlation", &self.links.loadings)]
    }

    fn check(&self, n: usize) -> Result<(), String> {
        require(self.levels.len() == n && self.links.has_size(n), WRONG_SIZE)?;
        let agree = (0..n).all(|i| self.levels[i].is_sound() && self.levels[i].is_known() == self.links.is_known(i));
        let are_sound = self.decays.are_sound() && self.scales.is_sound(n) && self.ties.iter().all(|t| t.is_sound(n));
        require(agree && are_sound, "an average is out of its range")?;
        require(self.links.is_sound(), "the correlation is not positive definite")
    }
}
