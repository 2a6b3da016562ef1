//! The flags that say which dates are tested, and on which a model is fitted.

use clap::Args;

use crate::compare::schedule::Schedule;

#[derive(Args)]
pub struct TestPeriod {
    /// Test on this many last dates [default: a third]
    #[arg(long, value_name = "N")]
    test: Option<usize>,
    /// Refit after every so many dates [default: a fifth of the test, and at least 21]
    #[arg(long, value_name = "N")]
    refit: Option<usize>,
    /// Fit on a rolling window, as long as the period before the test
    #[arg(long, conflicts_with = "window")]
    rolling: bool,
    /// Fit on a rolling window of this many dates
    #[arg(long, value_name = "N")]
    window: Option<usize>,
}

impl TestPeriod {
    pub fn schedule(&self) -> Schedule {
        Schedule { test: self.test, refit: self.refit, rolling: self.rolling, window: self.window }
    }
}
