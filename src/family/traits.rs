//! What a family of models supplies, beside its [`State`].

use std::{
    any::Any,
    fmt::Debug,
    panic::{RefUnwindSafe, UnwindSafe},
};

use faer::Mat;

use super::{Estimate, Job, Offer, Options, Size, State, setting::Setting};
use crate::Result;

/// A family with its options chosen.
pub(crate) trait Family: Declared {
    /// Switches on the options that others imply.
    fn imply(&mut self) {}

    /// Refuses options that do not go together, or do not suit `n` series.
    fn check(&self, _n: Option<usize>) -> Result<()> {
        Ok(())
    }

    fn size(&self, series: &[String]) -> Size;

    /// Simpler models to suggest when this one is too large, largest first.
    fn simpler(&self) -> &'static [&'static str] {
        &["dcc", "ewma"]
    }

    /// Whether it can be fitted to `n` series with a singular sample covariance.
    fn shrinks(&self, _n: usize) -> bool {
        false
    }

    /// The option that keeps it from being fitted on gaps, or the empty text if no option would help.
    fn refuses_gaps(&self) -> Option<&'static str> {
        Some("")
    }

    /// Whether each series has a margin of its own, which may have its own distribution and regressors.
    fn joins_margins(&self) -> bool {
        false
    }

    /// Whether it learns as it goes, and takes no more from the sample than the first variances.
    fn is_online(&self) -> bool {
        false
    }

    /// The name that a user gave it, which stands for its text form.
    fn label(&self) -> Option<&str> {
        None
    }

    /// Whether an analysis can be read off its fits.
    fn offers(&self, _analysis: Offer) -> bool {
        false
    }

    /// The VECH model that gives the same covariances, or why there is none. `None` for a family of another kind.
    fn vech_form(&self) -> Option<Result<Box<dyn Family>>> {
        None
    }

    fn estimate(&self, job: &Job) -> Result<Estimate>;

    /// A state that starts at the given covariance, with parameters still to be set through its slots.
    fn blank(&self, series: &[String], start: &Mat<f64>) -> Result<State>;
}

/// What follows from a family's declaration. [`model!`](super::model) implements it.
pub(crate) trait Declared: Any + Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The name in the text form.
    fn name(&self) -> &'static str;
    fn has_margins(&self) -> bool;
    /// The options of this family alone.
    fn settings(&mut self) -> Vec<Setting<'_>>;
    fn options(&self) -> &Options;
    fn options_mut(&mut self) -> &mut Options;
    /// The key of its state in a saved file.
    fn state_key(&self) -> &'static str;
    fn read_state(&self, json: &str) -> serde_json::Result<State>;
    fn with_defaults(&self) -> Box<dyn Family>;
    fn duplicate(&self) -> Box<dyn Family>;
    fn equals(&self, other: &dyn Any) -> bool;
}
