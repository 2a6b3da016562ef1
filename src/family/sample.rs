//! The residuals that a family is fitted to, checked once.

use std::sync::OnceLock;

use faer::Mat;

use super::{State, presence::Presence};
use crate::{
    Error, Result, Returns,
    data::{Spacing, checks::MIN_DATES},
    numeric::{
        gaps,
        linalg::{self, lower},
    },
};

/// A series is a copy or a mix of others if they leave less than this share of its variance unexplained.
const COLLINEAR: f64 = 1e-10;

pub(crate) struct Sample {
    pub series: Vec<String>,
    /// The residuals, in the units of the data, with NaN in the gaps.
    pub x: Mat<f64>,
    /// The regressors of the variance, one row per date, or no rows.
    pub regressors: Vec<Vec<f64>>,
    pub spacing: Spacing,
    pub has_gaps: bool,
    /// Which series are there at the first date.
    presence: Presence,
    moments: OnceLock<SecondMoments>,
}

#[derive(Clone)]
struct SecondMoments {
    scale: Vec<f64>,
    correlation: Mat<f64>,
}

impl Sample {
    /// A model that is `online` looks ahead for no series that begins late.
    pub fn new(series: &[String], x: Mat<f64>, spacing: Spacing, online: bool) -> Self {
        let has_gaps = gaps::matrix_has_gaps(&x);
        let mut presence = Presence::new(spacing);
        for (i, column) in (0..x.ncols()).map(|i| (i, x.col_as_slice(i))).filter(|_| has_gaps) {
            let is_late = !column.iter().position(|x| !x.is_nan()).is_some_and(|first| presence.is_early(first));
            if gaps::count(column) < MIN_DATES || (is_late && online) {
                presence.await_newcomer(i, x.ncols());
            } else if is_late {
                presence.await_series(i, x.ncols());
            }
        }
        Self { series: series.into(), x, regressors: Vec::new(), spacing, has_gaps, presence, moments: OnceLock::new() }
    }

    /// The residuals of a table, with its spacing and its regressors.
    pub fn of(returns: &Returns, residuals: Mat<f64>, online: bool) -> Self {
        let regressors = returns.regressor_rows(returns.variance_regressors());
        Self { regressors, ..Self::new(returns.series(), residuals, Spacing::of(returns.dates()), online) }
    }

    /// The same sample with slightly different residuals. It keeps its scale, so parameters keep their meaning.
    pub fn with_residuals(&self, x: Mat<f64>) -> Self {
        Self {
            series: self.series.clone(),
            x,
            regressors: self.regressors.clone(),
            spacing: self.spacing,
            has_gaps: self.has_gaps,
            presence: self.presence.clone(),
            moments: OnceLock::from(self.moments().clone()),
        }
    }

    /// Refuses series that are copies or mixes of others. With `singular_allowed`, they may outnumber the dates.
    pub fn check(&self, singular_allowed: bool) -> Result<()> {
        self.check_copies()?;
        if singular_allowed && self.dates() <= 2 * self.dimension() { Ok(()) } else { self.check_mixes() }
    }

    /// A state at the first date, with the series that are there then, and the regressors of all dates.
    pub fn begin(&self, mut state: State) -> State {
        state.presence = self.presence.clone();
        state.expect_regressors(&self.regressors);
        state
    }

    /// Whether the model knows nothing of a series at the first date.
    pub fn is_newcomer(&self, series: usize) -> bool {
        self.presence.is_newcomer(series)
    }

    /// A table of this sample's shape, with gaps in place of the newcomers, from which nothing is estimated.
    pub fn without_newcomers(&self, mut x: Mat<f64>) -> Mat<f64> {
        (0..x.ncols()).filter(|&i| self.is_newcomer(i)).for_each(|i| x.col_as_slice_mut(i).fill(f64::NAN));
        x
    }

    fn moments(&self) -> &SecondMoments {
        self.moments.get_or_init(|| {
            let moment = match self.has_gaps {
                true => gaps::second_moment(&self.without_newcomers(self.x.clone())),
                false => linalg::second_moment(&self.x),
            };
            SecondMoments {
                scale: linalg::deviations(moment.as_ref()),
                correlation: linalg::correlation(moment.as_ref()),
            }
        })
    }

    /// The root mean square of each series.
    pub fn scale(&self) -> &Vec<f64> {
        &self.moments().scale
    }

    /// The second moment of the residuals scaled to unit variance.
    pub fn correlation(&self) -> &Mat<f64> {
        &self.moments().correlation
    }

    pub fn dates(&self) -> usize {
        self.x.nrows()
    }

    pub fn dimension(&self) -> usize {
        self.x.ncols()
    }

    /// The residuals scaled to unit variance.
    pub fn unit(&self) -> Mat<f64> {
        let scale = self.scale();
        Mat::from_fn(self.dates(), self.dimension(), |t, i| self.x[(t, i)] / scale[i])
    }

    /// The second moment in the units of the data.
    pub fn moment(&self) -> Mat<f64> {
        linalg::scaled(self.correlation().as_ref(), self.scale())
    }

    /// The log-likelihood in the units of the data, from minus that of the scaled residuals.
    pub fn log_likelihood(&self, loss: f64) -> f64 {
        -loss - self.dates() as f64 * self.scale().iter().map(|s| s.ln()).sum::<f64>()
    }

    /// The series, the row and the share of each residual that outweighs all others of its series together.
    pub fn outliers(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.dimension()).filter_map(|i| {
            let x = self.x.col_as_slice(i);
            let dates = Some(gaps::count(x)).filter(|&dates| dates >= MIN_DATES)?;
            let total = dates as f64 * gaps::mean_square(x);
            x.iter().position(|x| 2.0 * x * x > total).map(|t| (i, t, x[t] * x[t] / total))
        })
    }

    fn check_copies(&self) -> Result<()> {
        /// On gaps, the estimate for two copies is above this, and their common dates then decide.
        const SUSPECT: f64 = 0.9;
        let correlation = self.correlation();
        let is_copy = |&(i, j): &(usize, usize)| match correlation[(j, i)].powi(2) {
            _ if i == j => false,
            square if self.has_gaps && square > SUSPECT => self.unexplained_on_common_dates(i, j) < COLLINEAR,
            square => 1.0 - square < COLLINEAR,
        };
        lower(self.dimension()).find(is_copy).map_or(Ok(()), |(i, j)| {
            let problem = format!(
                "this series duplicates {}, up to scale, so the covariance matrix is singular. Leave one of them out.",
                self.series[j]
            );
            Err(Error::data(problem).in_series(&self.series[i]))
        })
    }

    /// The share of one series' variance that another leaves, or NaN if they have few dates in common.
    fn unexplained_on_common_dates(&self, i: usize, j: usize) -> f64 {
        let common: Vec<usize> = (0..self.dates()).filter(|&t| !(self.x[(t, i)] + self.x[(t, j)]).is_nan()).collect();
        let centred = |i: usize| {
            let mean = common.iter().map(|&t| self.x[(t, i)]).sum::<f64>() / common.len() as f64;
            common.iter().map(|&t| self.x[(t, i)] - mean).collect::<Vec<_>>()
        };
        let a = centred(i);
        let b = centred(j);
        let explained = linalg::dot(&a, &b).powi(2) / linalg::dot(&a, &a) / linalg::dot(&b, &b);
        if common.len() < MIN_DATES { f64::NAN } else { 1.0 - explained }
    }

    fn check_mixes(&self) -> Result<()> {
        /// More names than this would bury the message.
        const MOST_NAMED: usize = 8;
        let factor = |k: usize| {
            let factor = linalg::cholesky(self.correlation().submatrix(0, 0, k, k));
            factor.filter(|l| (0..k).all(|i| l[(i, i)].powi(2) >= COLLINEAR))
        };
        if factor(self.dimension()).is_some() {
            return Ok(());
        }
        let sizes: Vec<usize> = (1..self.dimension()).collect();
        let i = sizes.partition_point(|&k| factor(k).is_some());
        let mut weights = self.correlation().col_as_slice(i)[..i].to_vec();
        factor(i).iter().for_each(|l| linalg::solve_cholesky(l, &mut weights));
        let parts: Vec<&str> = (0..i).filter(|&j| weights[j].abs() > 1e-4).map(|j| self.series[j].as_str()).collect();
        let more = if parts.len() > MOST_NAMED { " and others" } else { "" };
        let problem = format!(
            "this series is collinear with {}{more}: it is a fixed mix of them, so the covariance matrix is singular. \
             Leave one of them out.",
            parts[..parts.len().min(MOST_NAMED)].join(", ")
        );
        Err(Error::data(problem).in_series(&self.series[i]))
    }
}
