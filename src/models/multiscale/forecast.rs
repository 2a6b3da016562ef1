//! From the state of the forecaster to its covariances.

use faer::Mat;

use super::{
    levels::Level,
    optimised::OptimisationBias,
    products::{Correctable, Products},
    scales::Outlook,
    state::MultiscaleState,
    tuning::{MOST_MULTIPLIED_SINGLY, RESIDUAL_MARGIN},
};
use crate::{
    family::serial::SerialCorrelation,
    numeric::{
        linalg::{self, dot},
        panels::symmetric_products,
    },
};

/// The residuals' correlation is singular along the market. This much of each residual is its own in any case.
const OWN_SHARE: f64 = 1e-4;

impl MultiscaleState {
    fn outlook(&self) -> Outlook {
        self.scales.outlook(self.correlation.known())
    }

    /// For each series, its exposure to the market and the standard deviation of its residual.
    fn parts(&self, levels: &[Level], outlook: &Outlook) -> (Vec<f64>, Vec<f64>) {
        let market = outlook.market.sqrt();
        let part = |(i, share): (usize, f64)| {
            // The variance of a series that is not known is never shown.
            let deviation = if levels[i].is_known() { levels[i].variance().sqrt() } else { 1.0 };
            let exposure = market * (self.correlation.loadings[i] + outlook.drifts[i]);
            (deviation * exposure, deviation * (RESIDUAL_MARGIN * outlook.residual(i) * share).sqrt())
        };
        self.correlation.idiosyncratic().enumerate().map(part).unzip()
    }

    /// Turns the residuals' correlation into the covariance of the factor model.
    fn assemble(&self, mut matrix: Mat<f64>, levels: &[Level], outlook: &Outlook) -> Mat<f64> {
        let (exposures, deviations) = self.parts(levels, outlook);
        for (j, column) in linalg::columns_mut(&mut matrix).enumerate() {
            column[j] += OWN_SHARE;
            for ((h, exposure), deviation) in column.iter_mut().zip(&exposures).zip(&deviations) {
                *h = exposure * exposures[j] + deviation * deviations[j] * *h;
            }
        }
        matrix
    }

    fn tighten(&self, covariance: &mut impl Correctable, shares: Option<&[f64]>) -> Option<Vec<f64>> {
        Some(self.collinearity.as_ref()?.tighten(covariance, self.level() * self.scales.common(), shares))
    }

    /// The covariance of the next date, before the adjustment for the optimisation bias.
    pub fn unadjusted(&self) -> Mat<f64> {
        let mut covariance = self.assemble(self.correlation.denoised_residuals(), &self.levels, &self.outlook());
        self.tighten(&mut covariance, None);
        covariance
    }

    pub fn bias(&self) -> Option<&OptimisationBias> {
        self.monitors.as_ref().map(|monitors| &monitors.bias).filter(|bias| bias.is_formed())
    }

    /// Adjusts the covariance of a date for the optimisation bias. Dates come in order, and the first sets `freshness`:
    /// the least variance as a share of that of the portfolio, which has aged since it was formed.
    fn adjust(&self, covariance: &mut impl Correctable, dates_later: usize, freshness: &mut Option<f64>) {
        let Some(bias) = self.bias() else { return };
        let variance = portfolio_variance(covariance, &bias.weights);
        let freshness = freshness.get_or_insert_with(|| bias.predicted(&self.idiosyncratic_variances()) / variance);
        let missing = bias.excess(dates_later, &self.decays) * freshness.min(1.0) * variance;
        if missing > 0.0 {
            bias.adjust(covariance, missing);
        }
    }

    pub fn covariance(&self) -> Mat<f64> {
        let mut covariance = self.unadjusted();
        self.adjust(&mut covariance, 0, &mut None);
        covariance
    }

    /// Those of the factor model.
    pub fn rough_variances(&self) -> Vec<f64> {
        let (exposures, deviations) = self.parts(&self.levels, &self.outlook());
        exposures.iter().zip(deviations).map(|(e, d)| e * e + d * d * (1.0 + OWN_SHARE)).collect()
    }

    pub fn variances(&self) -> Vec<f64> {
        let is_tightened = self.collinearity.iter().any(|collinearity| collinearity.tried().next().is_some());
        let is_adjusted = self.bias().is_some_and(|bias| bias.excess(0, &self.decays) > 0.0);
        match self.size() > MOST_MULTIPLIED_SINGLY {
            true if !is_tightened && !is_adjusted => self.rough_variances(),
            true => self.products(None).variances,
            false => self.covariance().diagonal().column_vector().iter().copied().collect(),
        }
    }

    pub fn multiply(&self, weights: &[f64]) -> Vec<f64> {
        match self.size() > MOST_MULTIPLIED_SINGLY {
            true => self.products(Some(weights)).times(weights),
            false => self.covariance().times(weights),
        }
    }

    /// The diagonal of the next covariance, and its product with some weights, from one pass over the correlation.
    fn products(&self, weights: Option<&[f64]>) -> Products {
        let mut portfolios = Vec::from_iter(weights.map(Vec::from));
        portfolios.extend(self.collinearity.iter().flat_map(|collinearity| collinearity.tried()));
        portfolios.extend(self.bias().into_iter().flat_map(OptimisationBias::portfolios));
        let (exposures, deviations) = self.parts(&self.levels, &self.outlook());
        let scaled = |weights: &Vec<f64>| Vec::from_iter(weights.iter().zip(&deviations).map(|(w, d)| w * d));
        let scaled: Vec<Vec<f64>> = portfolios.iter().map(scaled).collect();
        let mut products = symmetric_products(&scaled, self.correlation.denoised_columns());
        for ((product, weights), scaled) in products.iter_mut().zip(&portfolios).zip(&scaled) {
            let exposure = dot(&exposures, weights);
            for (i, covariance) in product.iter_mut().enumerate() {
                *covariance = exposure * exposures[i] + deviations[i] * (*covariance + OWN_SHARE * scaled[i]);
            }
        }
        let mut covariance = Products { variances: self.rough_variances(), portfolios, products };
        self.tighten(&mut covariance, None);
        self.adjust(&mut covariance, 0, &mut None);
        covariance
    }

    /// An approximation: the scales fade to 1, the levels drift to their anchors, and the residuals' correlation stays.
    pub fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let mut levels = self.levels.clone();
        let mut outlook = self.outlook();
        let mut shares = None;
        let mut freshness = None;
        for (step, residuals) in std::iter::repeat_n(self.correlation.denoised_residuals(), horizon).enumerate() {
            let mut covariance = self.assemble(residuals, &levels, &outlook);
            let kept = self.tighten(&mut covariance, shares.as_deref());
            shares = shares.or(kept);
            self.adjust(&mut covariance, step, &mut freshness);
            visit(covariance);
            levels.iter_mut().for_each(|level| level.expect(&self.decays));
            outlook.fade(&self.decays);
        }
    }

    pub fn serial_correlation(&self, covariance: &Mat<f64>) -> Option<SerialCorrelation> {
        let lagged = self.monitors.as_ref()?.lags.denoised(&self.correlation).and_then(|(mut portfolios, lag)| {
            for (i, level) in self.levels.iter().enumerate() {
                let norm = if level.is_known() { level.variance().sqrt().recip() } else { 0.0 };
                portfolios.row_mut(i).iter_mut().for_each(|weight| *weight *= norm);
            }
            SerialCorrelation::lagged(covariance, &portfolios, lag)
        });
        let mut serial = lagged.unwrap_or_default();
        if let Some(bias) = self.bias() {
            let modelled = serial.variance_ratio(&bias.weights, portfolio_variance(covariance, &bias.weights));
            serial.add_persistence(&bias.weights, bias.unexplained_variance_ratio(modelled));
        }
        Some(serial)
    }
}

fn portfolio_variance(covariance: &impl Correctable, weights: &[f64]) -> f64 {
    dot(&covariance.times(weights), weights)
}
