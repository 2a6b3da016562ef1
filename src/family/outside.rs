//! The stand-in for a model whose forecasts were made elsewhere. It has a name, and cannot be fitted.

use std::any::Any;

use faer::Mat;

use super::{
    Estimate, Options, Size, State,
    estimate::Job,
    setting::Setting,
    traits::{Declared, Family},
};
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Outside {
    name: String,
    options: Options,
}

impl Outside {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), options: Options::default() }
    }

    fn refusal(&self) -> Error {
        Error::Spec(format!("the forecasts of {} were made elsewhere, so it cannot be fitted here.", self.name))
    }
}

impl Family for Outside {
    fn label(&self) -> Option<&str> {
        Some(&self.name)
    }

    fn check(&self, _: Option<usize>) -> Result<()> {
        Err(self.refusal())
    }

    fn size(&self, _: &[String]) -> Size {
        Size { searched: 0, joint: 0, moments: 0 }
    }

    fn estimate(&self, _: &Job) -> Result<Estimate> {
        Err(self.refusal())
    }

    fn blank(&self, _: &[String], _: &Mat<f64>) -> Result<State> {
        Err(self.refusal())
    }
}

impl Declared for Outside {
    fn name(&self) -> &'static str {
        "outside"
    }

    fn has_margins(&self) -> bool {
        false
    }

    fn settings(&mut self) -> Vec<Setting<'_>> {
        Vec::new()
    }

    fn options(&self) -> &Options {
        &self.options
    }

    fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }

    fn state_key(&self) -> &'static str {
        self.name()
    }

    fn read_state(&self, _: &str) -> serde_json::Result<State> {
        Err(serde::de::Error::custom(self.refusal()))
    }

    fn with_defaults(&self) -> Box<dyn Family> {
        self.duplicate()
    }

    fn duplicate(&self) -> Box<dyn Family> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}
