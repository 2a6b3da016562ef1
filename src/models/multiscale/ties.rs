//! Ties: mixes of the series that hardly move, such as an index less its members, or a butterfly of bonds.
//!
//! Shrinkage blurs them. They are looked for in the returns themselves, where their weights are steady, and believed
//! only as far as they stay quiet on the dates after they were found.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::tuning::{Decays, SQUARE_CAP, TIE_EVIDENCE, TIES, capped, wave};
use crate::numeric::{
    gaps::Unseen,
    linalg::{self, add_scaled, dot},
    simd::symmetric::Symmetric,
};

/// The fewest rows between searches, and beyond twice the series before the first.
const PERIOD: u64 = 20;
/// No mix is taken to have less than this share of the variance that it would have without correlation.
const TIGHTEST: f64 = 1e-8;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Ties {
    /// Sums of decayed products of returns, with calm and stormy dates weighted alike, and the sum of the weights.
    products: Symmetric,
    mass: f64,
    ties: Vec<Tie>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tie {
    weights: Vec<f64>,
    /// The mean square of the mix since it was found, in units of the dates' scale.
    variance: f64,
    /// How much of the full weight of that mean has been gathered.
    evidence: f64,
}

/// The returns of one date, as ties see them.
pub(super) struct Date<'a> {
    pub x: &'a [f64],
    pub unseen: &'a Unseen,
    /// The variances in units of their anchors, on average, and the fast scale of the residuals beside that.
    pub level: f64,
    pub scale: f64,
    /// Below 1 on a wild date. Cutting single returns off would break a tie.
    pub weight: f64,
}

impl Ties {
    pub fn new(n: usize) -> Self {
        Self { products: Symmetric::from_fn(n, |_, _| 0.0), mass: 0.0, ties: Vec::new() }
    }

    pub fn update(&mut self, date: &Date, row: u64, decays: &Decays) {
        self.ties.iter_mut().for_each(|tie| tie.update(date, decays));
        let weight = date.weight / date.level;
        let root = weight.sqrt();
        self.products.absorb(decays.slow, &date.x.iter().map(|x| x * root).collect::<Vec<_>>());
        date.unseen.elements().for_each(|(i, j, covariance)| self.products.add(i, j, weight * covariance));
        self.mass = decays.slow * self.mass + 1.0;
        let n = date.x.len() as u64;
        if row >= 2 * n + PERIOD && row.is_multiple_of(n.max(PERIOD)) {
            self.search();
        }
    }

    /// Two steps of inverse iteration move each tie towards the quietest mix that is orthogonal to those before it.
    fn search(&mut self) -> Option<()> {
        let n = self.products.dimension();
        let deviations: Vec<f64> = (0..n).map(|i| (self.products.get(i, i) / self.mass).sqrt()).collect();
        let norms: Vec<f64> = deviations.iter().map(|&d| if d > 0.0 { d.recip() } else { 0.0 }).collect();
        let mut factor = Mat::identity(n, n);
        for i in 0..n {
            let row = self.products.row(i);
            let norm = norms[i] / self.mass;
            (0..i).for_each(|j| factor[(i, j)] = row[j] * norm * norms[j]);
            factor[(i, i)] += TIGHTEST;
        }
        linalg::cholesky_in_place(&mut factor)?;
        let mut found: Vec<Vec<f64>> = Vec::new();
        for k in 0..TIES.min(norms.iter().filter(|&&norm| norm > 0.0).count().saturating_sub(1)) {
            let mut mix: Vec<f64> = match self.ties.get(k) {
                Some(tie) => tie.weights.iter().zip(&deviations).map(|(w, d)| w * d).collect(),
                None => wave(k, n).iter().zip(&norms).map(|(w, &norm)| w * f64::from(norm > 0.0)).collect(),
            };
            for _ in 0..2 {
                linalg::solve_cholesky(&factor, &mut mix);
                for earlier in &found {
                    let overlap = dot(&mix, earlier);
                    add_scaled(&mut mix, -overlap, earlier);
                }
                let scale = Some(dot(&mix, &mix).sqrt().recip()).filter(|scale| scale.is_finite())?;
                mix.iter_mut().for_each(|w| *w *= scale);
            }
            let weights = mix.iter().zip(&norms).map(|(w, norm)| w * norm).collect();
            match self.ties.get_mut(k) {
                Some(tie) => tie.weights = weights,
                None => self.ties.push(Tie { weights, variance: 0.0, evidence: 0.0 }),
            }
            found.push(mix);
        }
        Some(())
    }

    /// Lowers the variance of each tie to what it has shown, and returns the share that each kept.
    ///
    /// `H - (1 - share) H v v' H / v' H v` changes nothing that is uncorrelated with the tie `v`, and stays definite.
    pub fn tighten(&self, covariance: &mut Mat<f64>, scale: f64, given: Option<&[f64]>) -> Vec<f64> {
        let mut shares = Vec::new();
        for (k, tie) in self.ties.iter().enumerate() {
            let mut pulls = linalg::apply(covariance, &tie.weights);
            let predicted = dot(&pulls, &tie.weights);
            let apart: f64 = tie.weights.iter().enumerate().map(|(i, w)| w * w * covariance[(i, i)]).sum();
            let share = given.map_or_else(|| tie.share(predicted / scale), |shares| shares[k]);
            let share = share.max(TIGHTEST * apart / predicted);
            if share < 1.0 && predicted > 0.0 {
                let root = ((1.0 - share) / predicted).sqrt();
                pulls.iter_mut().for_each(|pull| *pull *= root);
                (0..pulls.len()).for_each(|j| add_scaled(covariance.col_as_slice_mut(j), -pulls[j], &pulls));
            }
            shares.push(share);
        }
        shares
    }

    pub fn grow(&mut self) {
        self.products.grow();
        self.ties.iter_mut().for_each(|tie| tie.weights.push(0.0));
    }

    /// Gives a new series a past in which it was tied to nothing.
    pub fn introduce(&mut self, series: usize, variance: f64) {
        self.products.set(series, series, self.mass * variance);
    }

    pub fn is_sound(&self, n: usize) -> bool {
        let is_sound = |tie: &Tie| tie.weights.len() == n && tie.variance >= 0.0 && (0.0..=1.0).contains(&tie.evidence);
        self.products.dimension() == n && self.mass >= 0.0 && self.ties.iter().all(is_sound)
    }
}

impl Tie {
    /// A mean square of less weight than this, about three dates, says nothing.
    const LEAST_EVIDENCE: f64 = 0.05;

    fn update(&mut self, date: &Date, decays: &Decays) {
        let unseen = date.unseen.variance_of(|i| self.weights[i]) / date.level;
        let mut square = dot(&self.weights, date.x).powi(2) / (date.level * date.scale) + unseen;
        let mut rate = 1.0 - decays.medium;
        if self.evidence > Self::LEAST_EVIDENCE {
            let usual = self.variance.max(TIGHTEST);
            square = capped(square, SQUARE_CAP * usual);
            // A gap in a series that the tie leans on hides how it did.
            rate *= usual / (usual + unseen);
        }
        self.evidence += rate * (1.0 - self.evidence);
        self.variance += rate / self.evidence * (square - self.variance);
    }

    /// The share of a predicted variance that the evidence leaves. It is continuous where it reaches 1.
    fn share(&self, predicted: f64) -> f64 {
        /// The allowance for a mean of few dates.
        const DOUBT: f64 = 0.3;
        let ratio = TIE_EVIDENCE * self.variance / predicted * (1.0 + DOUBT * (1.0 - self.evidence) / self.evidence);
        if self.evidence > Self::LEAST_EVIDENCE && ratio < 1.0 { ratio * TIE_EVIDENCE.powf(ratio - 1.0) } else { 1.0 }
    }
}
