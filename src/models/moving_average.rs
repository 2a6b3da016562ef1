//! The plain moving average.
//!
//! ```text
//! H(t) = sum_{i = 1..window} x(t-i) x(t-i)' / window
//! ```
//!
//! Dates before the sample count as `X'X / T`.

use std::collections::VecDeque;

use faer::Mat;
use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    family::{Dynamics, Estimate, Family, Job, Size, State, Visit, WRONG_SIZE, complete, model, require},
    numeric::{
        gaps::Unseen,
        linalg::{self, packed, triangle},
    },
};

const WINDOW: usize = 100;
/// Four centuries of trading days.
const MAX_WINDOW: usize = 100_000;

model! {
    /// The mean of `x x'` over a moving window. Its forecast is the same at every horizon.
    ///
    /// ```
    /// let fit = comove::models::MovingAverage::new().window(250).fit(&comove::datasets::exchange_rates())?;
    /// assert!(fit.filter().long_run().is_none());
    /// # Ok::<(), comove::Error>(())
    /// ```
    pub struct MovingAverage as "ma", state MovingAverageState as "moving_average" {
        /// The dates in the window, 100 by default. There must be more of them than series.
        value window: usize = WINDOW;
    }
}

impl Family for MovingAverage {
    fn check(&self, n: Option<usize>) -> Result<()> {
        match (self.window, n.unwrap_or(1)) {
            (window, n) if window <= n => Err(Error::Spec(format!(
                "a window of {window} dates must be longer than the number of series, {n}, or the covariance is \
                 singular. Try ma:window={}.",
                WINDOW.max(3 * n)
            ))),
            (window, _) if window > MAX_WINDOW => {
                Err(Error::Limit(format!("a window of {window} dates is beyond the limit of {MAX_WINDOW}.")))
            }
            _ => Ok(()),
        }
    }

    fn size(&self, _: &[String]) -> Size {
        Size { searched: 0, joint: 0, moments: 0 }
    }

    fn estimate(&self, job: &Job) -> Result<Estimate> {
        self.blank(&job.sample.series, &job.sample.moment()).map(Estimate::given)
    }

    fn blank(&self, _: &[String], start: &Mat<f64>) -> Result<State> {
        let start = linalg::pack(start.as_ref());
        Ok(State::new(MovingAverageState {
            window: self.window,
            start,
            recent: VecDeque::new(),
            unseen: VecDeque::new(),
        }))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MovingAverageState {
    window: usize,
    #[serde(with = "crate::storage::arrays")]
    start: Vec<f64>,
    /// Oldest first. A running sum would be faster, but would keep the rounding error of every outlier for ever.
    recent: VecDeque<Vec<f64>>,
    /// What was unseen on each of the latest rows, from the oldest one with a gap.
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    unseen: VecDeque<Unseen>,
}

impl Dynamics for MovingAverageState {
    fn covariance(&self) -> Mat<f64> {
        let start = linalg::unpack(&self.start);
        let n = start.nrows();
        let seen = self.recent.len();
        let mut sums = linalg::pack(linalg::gram(&Mat::from_fn(seen, n, |t, i| self.recent[t][i])).as_ref());
        self.unseen.iter().for_each(|unseen| unseen.add_to(&mut sums, 1.0));
        Mat::from_fn(n, n, |i, j| {
            (sums[packed(i, j)] + (self.window - seen) as f64 * start[(i, j)]) / self.window as f64
        })
    }

    fn update(&mut self, x: &[f64]) -> Result<()> {
        let was_unseen = |i: &usize| self.unseen.iter().any(|unseen| unseen.positions().contains(i));
        let stands_still = |i: &usize| {
            x[*i] == 0.0 && !was_unseen(i) && self.recent.iter().rev().take(self.window - 1).all(|row| row[*i] == 0.0)
        };
        if let Some(i) = (0..x.len()).find(stands_still).filter(|_| self.recent.len() + 1 >= self.window) {
            return Err(Error::data(format!(
                "series number {} has not moved for {} dates, so its moving average has no variance. Use a longer \
                 window, or leave it out.",
                i + 1,
                self.window
            )));
        }
        let oldest = if self.recent.len() == self.window { self.recent.pop_front() } else { None };
        let mut row = oldest.unwrap_or_default();
        x.clone_into(&mut row);
        self.recent.push_back(row);
        self.unseen.push_back(Unseen::default());
        while self.unseen.len() > self.window || self.unseen.front().is_some_and(Unseen::is_empty) {
            self.unseen.pop_front();
        }
        Ok(())
    }

    fn update_with_gaps(&mut self, x: &[f64]) -> Result<()> {
        let x = complete(&self.covariance(), x)?;
        self.update(&x.values)?;
        self.unseen.pop_back();
        self.unseen.push_back(x.unseen);
        Ok(())
    }

    fn of_series(&self, picks: &[usize]) -> Option<State> {
        Some(State::new(Self {
            window: self.window,
            start: linalg::select_packed(&self.start, picks),
            recent: self.recent.iter().map(|row| linalg::pick(row, picks)).collect(),
            unseen: self.unseen.iter().map(|unseen| unseen.select(picks)).collect(),
        }))
    }

    fn forecast(&self, horizon: usize, visit: &mut dyn FnMut(Mat<f64>)) {
        std::iter::repeat_n(self.covariance(), horizon).for_each(visit);
    }

    fn effective_dates(&self) -> Option<f64> {
        Some(self.window as f64)
    }

    fn long_run(&self) -> Option<Mat<f64>> {
        None
    }

    fn persistence(&self) -> Option<f64> {
        None
    }

    fn slots(&mut self, _: &[String], _: Visit) {}

    fn check(&self, n: usize) -> Result<(), String> {
        require(self.start.len() == triangle(n) && self.recent.iter().all(|row| row.len() == n), WRONG_SIZE)?;
        require(self.unseen.iter().all(|unseen| unseen.is_sound(n)), WRONG_SIZE)?;
        require(self.recent.len() <= self.window && self.window > n, "the window is too short")?;
        require(linalg::is_semidefinite(&self.start), "the start is not positive definite")
    }
}
