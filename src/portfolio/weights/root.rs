//! The member of a family of portfolios at which an increasing function is zero.

use crate::Result;

/// A relative miss below this is a root.
const TOLERANCE: f64 = 1e-10;
/// The search for a change of sign goes by this factor, this many times. Beyond that, one term of an objective is lost
/// in the rounding of the others.
const WIDENING: (f64, usize) = (4.0, 14);
/// False position takes about ten steps. Halving, which stands in for it where it stalls, takes at most this many.
const MOST_STEPS: usize = 120;

/// One member, with its parameter and the relative value of the function.
pub(super) struct Trial {
    pub at: f64,
    pub miss: f64,
    pub weights: Vec<f64>,
}

impl Trial {
    pub fn is_root(&self) -> bool {
        self.miss.abs() <= TOLERANCE.sqrt() / 100.0
    }
}

type Family<'a> = &'a mut dyn FnMut(f64) -> Result<Trial>;

/// Searches all positive parameters, from a first guess. Where there is no root, it gives the nearest that it reached.
pub(super) fn search(first: f64, family: Family) -> Result<Trial> {
    let mut last = family(first)?;
    let (factor, steps) = WIDENING;
    for _ in 0..steps {
        if last.miss.abs() <= TOLERANCE {
            break;
        }
        let next = family(if last.miss < 0.0 { last.at * factor } else { last.at / factor })?;
        if (next.miss < 0.0) != (last.miss < 0.0) {
            return between([last, next], family);
        }
        last = next;
    }
    Ok(last)
}

/// Searches between two members whose misses differ in sign, by false position with the Illinois rule.
pub(super) fn between(mut ends: [Trial; 2], family: Family) -> Result<Trial> {
    ends.sort_by(|a, b| a.miss.total_cmp(&b.miss));
    let mut pulls = [ends[0].miss, ends[1].miss];
    let mut last_side = None;
    for _ in 0..MOST_STEPS {
        let [below, above] = [ends[0].at, ends[1].at];
        let secant = below + (above - below) * pulls[0] / (pulls[0] - pulls[1]);
        let at = if (secant - below) * (above - secant) > 0.0 { secant } else { 0.5 * (below + above) };
        if at == below || at == above {
            break;
        }
        let trial = family(at)?;
        if trial.miss.abs() <= TOLERANCE {
            return Ok(trial);
        }
        let side = usize::from(trial.miss > 0.0);
        if last_side.replace(side) == Some(side) {
            pulls[1 - side] /= 2.0;
        }
        pulls[side] = trial.miss;
        ends[side] = trial;
    }
    let [below, _] = ends;
    Ok(below)
}
