/// A named parameter of a model, in the units of the data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name, such as `DAX.alpha`.
    pub name: String,
    /// The value.
    pub value: f64,
    /// The sandwich standard error. It is `None` unless standard errors were asked for, and for a parameter that is
    /// on a bound, fixed, or not identified by the data.
    pub std_error: Option<f64>,
}

impl Parameter {
    pub(crate) fn new(name: impl Into<String>, value: f64) -> Self {
        Self { name: name.into(), value, std_error: None }
    }
}

/// `beta` for the first lag (index 0), then `beta2`, `beta3` and so on.
pub(crate) fn lagged(name: &str, index: usize) -> String {
    if index == 0 { name.to_owned() } else { format!("{name}{}", index + 1) }
}
