//! The residuals that a family is fitted to, checked once.

use faer::Mat;

use crate::{
    Error, Result,
    numeric::linalg::{self, lower},
};

/// A series is a copy or a mix of others if they leave less than this share of its variance unexplained.
const COLLINEAR: f64 = 1e-10;

pub(crate) struct Sample {
    pub series: Vec<String>,
    /// The residuals, in the units of the data.
    pub x: Mat<f64>,
    /// The root mean square of each series.
    pub scale: Vec<f64>,
    /// The second moment of the residuals scaled to unit variance.
    pub correlation: Mat<f64>,
}

impl Sample {
    /// With `singular_allowed`, there may be more series than dates.
    pub fn new(series: &[String], x: Mat<f64>, singular_allowed: bool) -> Result<Self> {
        let moment = linalg::second_moment(&x);
        let (scale, correlation) = (linalg::deviations(moment.as_ref()), linalg::correlation(moment.as_ref()));
        let sample = Self { series: series.into(), x, scale, correlation };
        sample.check_copies()?;
        if !singular_allowed || sample.dates() > 2 * sample.dimension() {
            sample.check_mixes()?;
        }
        Ok(sample)
    }

    pub fn dates(&self) -> usize {
        self.x.nrows()
    }

    pub fn dimension(&self) -> usize {
        self.x.ncols()
    }

    /// The residuals scaled to unit variance.
    pub fn unit(&self) -> Mat<f64> {
        Mat::from_fn(self.dates(), self.dimension(), |t, i| self.x[(t, i)] / self.scale[i])
    }

    /// The second moment in the units of the data.
    pub fn moment(&self) -> Mat<f64> {
        linalg::scaled(self.correlation.as_ref(), &self.scale)
    }

    /// The log-likelihood in the units of the data, from minus that of the scaled residuals.
    pub fn log_likelihood(&self, loss: f64) -> f64 {
        -loss - self.dates() as f64 * self.scale.iter().map(|s| s.ln()).sum::<f64>()
    }

    /// The series, the row and the share of each residual that outweighs all others of its series together.
    pub fn outliers(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.dimension()).filter_map(|i| {
            let (x, total) = (self.x.col_as_slice(i), self.dates() as f64 * self.scale[i].powi(2));
            x.iter().position(|x| 2.0 * x * x > total).map(|t| (i, t, x[t] * x[t] / total))
        })
    }

    fn check_copies(&self) -> Result<()> {
        let is_copy = |&(i, j): &(usize, usize)| i != j && 1.0 - self.correlation[(j, i)].powi(2) < COLLINEAR;
        lower(self.dimension()).find(is_copy).map_or(Ok(()), |(i, j)| {
            let problem = format!(
                "this series duplicates {}, up to scale, so the covariance matrix is singular. Leave one of them out.",
                self.series[j]
            );
            Err(Error::data(problem).in_series(&self.series[i]))
        })
    }

    fn check_mixes(&self) -> Result<()> {
        /// More names than this would bury the message.
        const MOST_NAMED: usize = 8;
        let factor = |k: usize| {
            let factor = linalg::cholesky(self.correlation.submatrix(0, 0, k, k));
            factor.filter(|l| (0..k).all(|i| l[(i, i)].powi(2) >= COLLINEAR))
        };
        if factor(self.dimension()).is_some() {
            return Ok(());
        }
        let sizes: Vec<usize> = (1..self.dimension()).collect();
        let i = sizes.partition_point(|&k| factor(k).is_some());
        let mut weights = self.correlation.col_as_slice(i)[..i].to_vec();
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
