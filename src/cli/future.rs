//! The regressors of the dates after the data, for commands that look ahead.

use clap::Args;

use super::{
    failure::{Failure, Outcome},
    lists,
};
use crate::{
    Filter,
    data::{Cursor, Reader},
};

#[derive(Args)]
pub struct Future {
    /// The model's regressors on the coming dates: values that hold throughout, or a file with one row per date
    #[arg(long, value_name = "NAME=VALUE,...|CSV", allow_hyphen_values = true)]
    future_regressors: Option<String>,
}

pub enum Values {
    Held(Vec<(String, f64)>),
    ByDate(Vec<(String, Vec<f64>)>),
}

impl Future {
    /// The values for the regressors of a cursor, after its last date. They are asked for unless it has none.
    pub fn read(&self, cursor: &Cursor) -> Outcome<Values> {
        let names = &cursor.regressors.distinct()[..];
        let usage = |problem: String| Err(Failure::Usage(problem));
        let example = names.iter().map(|name| format!("{name}=0")).collect::<Vec<_>>().join(",");
        let text = match (&self.future_regressors, names) {
            (None, []) => return Ok(Values::Held(Vec::new())),
            (Some(_), []) => return usage("the model has no regressors. Leave out --future-regressors.".into()),
            (None, _) => {
                return usage(format!(
                    "the model needs its regressors for the coming dates. Add --future-regressors {example} for values \
                     that hold throughout, or --future-regressors FILE with one row per date."
                ));
            }
            (Some(text), _) => text,
        };
        if !text.contains('=') || std::path::Path::new(text).exists() {
            return Ok(Values::ByDate(Reader::new().read_regressors(text, names, cursor.last_date)?));
        }
        let entries = lists::entries(text).unwrap_or_default();
        let values: Vec<(String, f64)> = entries.iter().filter_map(|e| Some((e.name.clone()?, e.value))).collect();
        let is_given = |name: &&str| values.iter().any(|(given, _)| given == name);
        if entries.len() != names.len() || !names.iter().all(is_given) {
            return usage(format!("--future-regressors needs one number for each regressor, as in {example}."));
        }
        Ok(Values::Held(values))
    }
}

impl Values {
    pub fn given_to(&self, mut filter: Filter) -> Outcome<Filter> {
        match self {
            Self::Held(values) => filter.hold_regressors(values)?,
            Self::ByDate(columns) => filter.set_regressors(columns)?,
        }
        Ok(filter)
    }
}
