//! The parameters as they are searched, and their bounds.

use super::SvProcess;
use crate::numeric::search::region::Region;

/// Nearer to 1, a sample cannot tell the level from the shocks.
pub(crate) const MAX_PERSISTENCE: f64 = 0.9999;
/// The bounds of the variance of the log variance. The upper one is a kurtosis of 66,000.
pub(super) const SPREAD: (f64, f64) = (1e-6, 10.0);
/// The log variance of a scaled series has its mean well within this of zero.
const MAX_LEVEL: f64 = 30.0;
/// Starting persistences: memories of months, weeks and days.
const STARTS: [f64; 3] = [0.99, 0.9, 0.3];

/// The searched parameters, for a series scaled to unit variance: the persistence, the variance of the log variance,
/// and its mean unless that is fixed. Unlike the intercept and the shock variance, these are nearly orthogonal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Coordinates {
    pub fixed_level: Option<f64>,
}

impl Coordinates {
    pub fn process(self, x: &[f64]) -> Option<SvProcess> {
        let level = self.fixed_level.unwrap_or_else(|| x[2]);
        (x[0].abs() < 1.0 && x[1] >= 0.0).then(|| SvProcess::at_level(level, x[0], x[1] * (1.0 - x[0] * x[0])))
    }

    pub fn size(self) -> usize {
        2 + usize::from(self.fixed_level.is_none())
    }

    /// Its constraints come in pairs, one for each parameter.
    pub fn region(self) -> Region {
        let bounds = [(-MAX_PERSISTENCE, MAX_PERSISTENCE), SPREAD, (-MAX_LEVEL, MAX_LEVEL)];
        (0..self.size()).fold(Region::default(), |region, j| region.between(j, bounds[j]))
    }

    pub fn starts(self) -> Vec<Vec<f64>> {
        STARTS.iter().map(|&persistence| [persistence, 0.6, -0.3][..self.size()].to_vec()).collect()
    }
}
