//! The state of the correlation, on standardised residuals.

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::{
    family::{Name, Visit, WRONG_SIZE, backfill::Mix, require},
    models::shared::scalar::{Kind, Targets},
    numeric::{
        gaps::{Completed, Measure, Unseen},
        inference::parameter::lagged,
        interrupt,
        linalg::{self, add_scaled, lower, packed, triangle},
        recursion::{add_local_correlation, expected_falls, outer},
        simd::{adjoint::by_rows, decay::decay_towards, lanes::log_sum},
    },
    storage::arrays,
};

/// What of a date's residuals moves the correlation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum News {
    Products,
    CorrectedProducts,
    CorrelationOver(usize),
}

/// Matrices are packed, and histories hold the latest value first. A constant correlation has no weights.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Correlation {
    news: News,
    a: Vec<f64>,
    g: Vec<f64>,
    b: Vec<f64>,
    #[serde(with = "arrays")]
    target: Vec<f64>,
    /// The mean product of falls, if there is a `g`.
    #[serde(with = "arrays")]
    falls: Vec<f64>,
    /// The first is that of the next date.
    #[serde(with = "arrays::each")]
    q: Vec<Vec<f64>>,
    /// As many as are needed, or fewer at the start, where missing dates count as average ones.
    z: Vec<Vec<f64>>,
    /// What was unseen in each of `z`, up to the last that had a gap.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    unseen: Vec<Unseen>,
}

fn normalized(q: &[f64]) -> Mat<f64> {
    linalg::correlation(linalg::unpack(q).as_ref())
}

impl Correlation {
    pub fn new(kind: Kind, [a, g, b]: [Vec<f64>; 3], Targets { target, falls }: Targets) -> Self {
        let news = match kind {
            Kind::Standard | Kind::Integrated => News::Products,
            Kind::Corrected => News::CorrectedProducts,
            Kind::Window(window) => News::CorrelationOver(window),
        };
        Self {
            news,
            q: vec![target.clone(); b.len().max(1)],
            z: Vec::new(),
            unseen: Vec::new(),
            a,
            g,
            b,
            target,
            falls,
        }
    }

    pub fn constant(correlation: &Mat<f64>) -> Self {
        Self::new(Kind::Standard, Default::default(), Targets::of(correlation, None))
    }

    pub fn is_constant(&self) -> bool {
        self.a.is_empty()
    }

    /// The `a`, `g` and `b` in a row.
    pub fn weights(&self) -> Vec<f64> {
        [&self.a[..], &self.g, &self.b].concat()
    }

    pub fn next(&self) -> Mat<f64> {
        normalized(&self.q[0])
    }

    /// The next correlation times a vector.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let q = &self.q[0];
        let normalise = |x: &[f64]| Vec::from_iter(x.iter().enumerate().map(|(i, x)| x / q[packed(i, i)].sqrt()));
        normalise(&linalg::packed_times(q, &normalise(x)))
    }

    fn window(&self) -> usize {
        if let News::CorrelationOver(window) = self.news { window } else { 1 }
    }

    /// The `a` and `b` of a plain DCC(1,1), which is updated in place.
    fn one_lag(&self) -> Option<(f64, f64)> {
        match (self.news, &self.a[..], &self.g[..], &self.b[..]) {
            (News::Products, &[a], [], &[b]) => Some((a, b)),
            _ => None,
        }
    }

    pub fn update(&mut self, z: &[f64]) {
        self.take(z, &Unseen::default());
    }

    /// Takes a date that may have gaps, and tells how far out it lay. `None` if the correlation is singular.
    pub fn update_with_gaps(&mut self, z: &[f64]) -> Option<Measure> {
        interrupt::checkpoint();
        // Rescaling the residuals to fit `Q` is less work than rescaling `Q`.
        let q = &self.q[0];
        let roots: Vec<f64> = (0..z.len()).map(|i| q[packed(i, i)].sqrt()).collect();
        let rescaled: Vec<f64> = z.iter().zip(&roots).map(|(z, root)| z * root).collect();
        let Completed { values, unseen, mut measure } = Completed::new(&rescaled, |i, j| q[triangle(i) + j])?;
        let mut filled = z.to_vec();
        let mut seen_roots = roots.clone();
        for &i in unseen.positions() {
            (filled[i], seen_roots[i]) = (values[i] / roots[i], 1.0);
        }
        measure.log_determinant -= 2.0 * log_sum(&seen_roots);
        self.take(&filled, &unseen.scaled(|i| roots[i].recip()));
        Some(measure)
    }

    /// Adds an average series, unless the window depends on their number.
    pub fn admit(&mut self) -> Option<()> {
        (self.window() == 1).then_some(())?;
        let falls = (!self.falls.is_empty()).then_some(&mut self.falls);
        self.q.iter_mut().chain([&mut self.target]).chain(falls).for_each(linalg::add_average_row);
        self.z.iter_mut().for_each(|z| z.push(0.0));
        Some(())
    }

    /// Makes a series that was admitted this mix of the others.
    pub fn backfill(&mut self, series: usize, mix: &Mix) {
        self.q.iter_mut().for_each(|q| mix.scaled_to(q, 1.0).write(q, series));
        let in_target = mix.scaled_to(&self.target, 1.0);
        in_target.write(&mut self.target, series);
        if !self.falls.is_empty() {
            // The same weights keep the falls within the same share of the target, and half of the noise is falls.
            Mix { noise: 0.5 * in_target.noise, ..in_target }.write(&mut self.falls, series);
        }
    }

    /// That of the series at these positions.
    pub fn select(&self, picks: &[usize]) -> Self {
        let matrix =
            |values: &Vec<f64>| if values.is_empty() { Vec::new() } else { linalg::select_packed(values, picks) };
        let news = if self.window() > 1 { News::CorrelationOver(picks.len() + 1) } else { self.news };
        Self {
            news,
            a: self.a.clone(),
            g: self.g.clone(),
            b: self.b.clone(),
            target: matrix(&self.target),
            falls: matrix(&self.falls),
            q: self.q.iter().map(matrix).collect(),
            z: self.z.iter().map(|z| linalg::pick(z, picks)).collect(),
            unseen: self.unseen.iter().map(|unseen| unseen.select(picks)).collect(),
        }
    }

    fn take(&mut self, z: &[f64], unseen: &Unseen) {
        if let Some(weights) = self.one_lag() {
            decay_towards(&mut self.q[0], &self.target, weights, z);
            return unseen.add_to(&mut self.q[0], weights.0);
        }
        if self.is_constant() {
            return;
        }
        let scale = |i: usize| if self.news == News::CorrectedProducts { self.q[0][packed(i, i)].sqrt() } else { 1.0 };
        let z = z.iter().enumerate().map(|(i, z)| z * scale(i)).collect();
        let unseen = unseen.scaled(scale);
        self.z.insert(0, z);
        self.z.truncate(self.a.len() + self.window() - 1);
        self.unseen.insert(0, unseen);
        self.unseen.truncate(self.z.len());
        while self.unseen.pop_if(|unseen| unseen.is_empty()).is_some() {}
        let news: Vec<_> = (0..self.a.len()).map(|lag| self.news_at(lag)).collect();
        let next = self.combine(&self.target, &news, &self.q);
        self.q.pop();
        self.q.insert(0, next);
    }

    pub fn run(&mut self, z: &Mat<f64>) {
        /// The dates taken together while a part of `Q` is in registers.
        const BLOCK: usize = 64;
        for first in (0..z.nrows()).step_by(BLOCK) {
            let rows = by_rows(z.subrows(first, BLOCK.min(z.nrows() - first)));
            let n = z.ncols();
            match self.one_lag() {
                Some(weights) => decay_towards(&mut self.q[0], &self.target, weights, &rows),
                None => rows.chunks(n).for_each(|z| self.update(z)),
            }
        }
    }

    /// The news and the excess of the falls over their mean, `lag` dates before the last.
    fn news_at(&self, lag: usize) -> [Vec<f64>; 2] {
        let mut news = self.target.clone();
        let mut falls = vec![0.0; self.falls.len()];
        let unseen = || self.unseen.iter().skip(lag).take(self.window());
        match (self.z.get(lag..lag + self.window()), self.news) {
            (None, _) => {}
            (Some(rows), News::CorrelationOver(_)) => {
                news.fill(0.0);
                unseen().for_each(|unseen| unseen.add_to(&mut news, 1.0));
                add_local_correlation(rows.iter().map(|z| &z[..]), rows[0].len(), &mut news)
            }
            (Some(rows), _) => {
                let unseen = unseen().next().cloned().unwrap_or_default();
                outer(&rows[0], &mut news);
                unseen.add_to(&mut news, 1.0);
                if !self.g.is_empty() {
                    let (mean, unseen) = unseen.falls(&rows[0]);
                    outer(&mean, &mut falls);
                    unseen.add_to(&mut falls, 1.0);
                    add_scaled(&mut falls, -1.0, &self.falls);
                }
            }
        }
        [news, falls]
    }

    fn combine(&self, target: &[f64], news: &[[Vec<f64>; 2]], past: &[Vec<f64>]) -> Vec<f64> {
        let rest = (1.0 - self.a.iter().chain(&self.b).sum::<f64>()).max(0.0);
        let mut next: Vec<f64> = target.iter().map(|target| rest * target).collect();
        self.a.iter().zip(news).for_each(|(&a, [news, _])| add_scaled(&mut next, a, news));
        self.g.iter().zip(news).for_each(|(&g, [_, falls])| add_scaled(&mut next, g, falls));
        self.b.iter().zip(past).for_each(|(&b, q)| add_scaled(&mut next, b, q));
        next
    }

    /// The approximation of Engle and Sheppard (2001): the recursion runs on `R` as if it were `Q`.
    pub fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        let as_correlation = |q: &Vec<f64>| linalg::pack(normalized(q).as_ref());
        let target = as_correlation(&self.target);
        let mut past = self.q.iter().map(as_correlation).collect::<Vec<_>>();
        let falls_at = |r: &[f64]| if self.g.is_empty() { Vec::new() } else { expected_falls(r) };
        let usual_falls = falls_at(&target);
        let mut news: Vec<_> = (1..self.a.len()).map(|lag| self.news_at(lag - 1)).collect();
        for _ in 0..horizon {
            visit(normalized(&past[0]));
            let mut falls = falls_at(&past[0]);
            add_scaled(&mut falls, -1.0, &usual_falls);
            news.insert(0, [past[0].clone(), falls]);
            past.insert(0, self.combine(&target, &news, &past));
            news.pop();
            past.pop();
        }
    }

    pub fn persistence(&self) -> f64 {
        self.a.iter().chain(&self.b).fold(0.0, |sum, w| sum + w) + 0.5 * self.g.iter().sum::<f64>()
    }

    pub fn long_run(&self) -> Option<Mat<f64>> {
        crate::volatility::reverts(self.persistence()).then(|| normalized(&self.target))
    }

    pub fn slots(&mut self, series: &[String], visit: Visit) {
        if self.is_constant() {
            for ((i, j), rho) in lower(series.len()).zip(&mut self.target).filter(|((i, j), _)| i != j) {
                visit(Name::Cell("rho", &series[i], &series[j]), rho);
            }
        }
        for (symbol, weights) in [("a", &mut self.a), ("g", &mut self.g), ("b", &mut self.b)] {
            weights.iter_mut().enumerate().for_each(|(lag, w)| visit(Name::Plain(&lagged(symbol, lag)), w));
        }
    }

    pub fn settle(&mut self) {
        self.q.fill(self.target.clone());
    }

    pub fn check(&self, n: usize) -> Result<(), String> {
        let symmetric = self.g.is_empty() && self.falls.is_empty();
        let asymmetric = self.g.len() == self.a.len() && self.falls.len() == triangle(n) && self.news == News::Products;
        let lags = self.q.len() == self.b.len().max(1) && (self.window() == 1 || self.window() == n + 1);
        let matrices = || self.q.iter().chain([&self.target]);
        let sizes = matrices().all(|q| q.len() == triangle(n)) && self.z.iter().all(|z| z.len() == n);
        require((symmetric || asymmetric) && lags && sizes && self.unseen.iter().all(|u| u.is_sound(n)), WRONG_SIZE)?;
        let definite = |q: &Vec<f64>| (0..n).all(|i| q[packed(i, i)] > 0.0) && linalg::is_semidefinite(q);
        let target_is_definite = linalg::cholesky(linalg::unpack(&self.target).as_ref()).is_some();
        require(target_is_definite && self.q.iter().all(definite), "the correlation is not positive definite")?;
        let delta = Targets { target: self.target.clone(), falls: self.falls.clone() }.delta().unwrap_or(f64::INFINITY);
        let used = self.a.iter().chain(&self.b).sum::<f64>() + delta * self.g.iter().sum::<f64>();
        let in_range = self.weights().iter().all(|&w| w >= 0.0) && used <= 1.0 + 1e-12;
        require(in_range, "the weights of the correlation must not be negative, and must add up to at most 1")
    }
}
