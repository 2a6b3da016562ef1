//! A covariance as its corrections see it: whole, or as no more than its diagonal and some products.

use faer::Mat;

use crate::numeric::linalg::{self, add_scaled, dot};

pub(super) trait Correctable {
    fn times(&self, weights: &[f64]) -> Vec<f64>;

    fn variance(&self, series: usize) -> f64;

    /// `H + added 1 1' - pulls pulls'`
    fn correct(&mut self, added: f64, pulls: &[f64]);
}

impl Correctable for Mat<f64> {
    fn times(&self, weights: &[f64]) -> Vec<f64> {
        linalg::apply(self, weights)
    }

    fn variance(&self, series: usize) -> f64 {
        self[(series, series)]
    }

    fn correct(&mut self, added: f64, pulls: &[f64]) {
        for (column, own) in linalg::columns_mut(self).zip(pulls) {
            column.iter_mut().zip(pulls).for_each(|(h, other)| *h += added - own * other);
        }
    }
}

/// The variances, and the products with the portfolios that will be asked about.
pub(super) struct Products {
    pub variances: Vec<f64>,
    pub portfolios: Vec<Vec<f64>>,
    pub products: Vec<Vec<f64>>,
}

impl Correctable for Products {
    fn times(&self, weights: &[f64]) -> Vec<f64> {
        let is_same = |known: &Vec<f64>| known.iter().zip(weights).all(|(a, b)| a.to_bits() == b.to_bits());
        self.products[self.portfolios.iter().position(is_same).expect("each portfolio was named beforehand")].clone()
    }

    fn variance(&self, series: usize) -> f64 {
        self.variances[series]
    }

    fn correct(&mut self, added: f64, pulls: &[f64]) {
        self.variances.iter_mut().zip(pulls).for_each(|(variance, pull)| *variance += added - pull * pull);
        for (product, weights) in self.products.iter_mut().zip(&self.portfolios) {
            let common = added * linalg::total(weights);
            product.iter_mut().for_each(|covariance| *covariance += common);
            add_scaled(product, -dot(pulls, weights), pulls);
        }
    }
}
