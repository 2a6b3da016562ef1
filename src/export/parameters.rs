//! The table of estimates that goes into a paper.

use super::{
    csv::cell,
    latex::{arrow, latex_number, latex_text, math, tabular},
};
use crate::{Direction, Parameter, diagnostics::probability};

/// The parameters as CSV, at full precision: `parameter,value,std_error,t_statistic,p_value,on_bound`.
///
/// A parameter without a standard error has empty cells. If some parameters link one series to another, the columns
/// `from` and `to` follow.
///
/// ```
/// let fit = comove::models::Ccc::new().fit(&comove::datasets::exchange_rates())?;
/// let parameters = fit.standard_errors()?;
/// assert_eq!(comove::export::parameters_csv(&parameters).lines().count(), 1 + parameters.len());
/// # Ok::<(), comove::Error>(())
/// ```
pub fn parameters_csv(parameters: &[Parameter]) -> String {
    let has_directions = has_directions(parameters);
    let more = if has_directions { ",from,to" } else { "" };
    let mut text = format!("parameter,value,std_error,t_statistic,p_value,on_bound{more}\n");
    for parameter in parameters {
        let numbers = [Some(parameter.value), parameter.std_error, parameter.t_statistic(), parameter.p_value()];
        let numbers = numbers.map(|x| x.map_or(String::new(), |x| format!("{x:?}")));
        text += &format!("{},{},{}", cell(&parameter.name), numbers.join(","), parameter.on_bound);
        if has_directions {
            text +=
                &parameter.direction.as_ref().map_or(",,".into(), |d| format!(",{},{}", cell(&d.from), cell(&d.to)));
        }
        text.push('\n');
    }
    text
}

/// The parameters as a LaTeX `tabular` that needs no package. A dagger marks an estimate on a bound.
///
/// ```
/// let fit = comove::models::Ccc::new().fit(&comove::datasets::exchange_rates())?;
/// assert!(comove::export::parameters_latex(&fit.standard_errors()?).starts_with("\\begin{tabular}"));
/// # Ok::<(), comove::Error>(())
/// ```
pub fn parameters_latex(parameters: &[Parameter]) -> String {
    let has_directions = has_directions(parameters);
    let titles = ["Parameter", "Estimate", r"Std.\ error", "$t$", "$p$-value", "Direction"];
    let header: Vec<String> = titles[..5 + usize::from(has_directions)].iter().map(|&title| title.into()).collect();
    let row = |parameter: &Parameter| {
        let mark = if parameter.on_bound { r"$^\dagger$" } else { "" };
        let figures = [
            Some(latex_number(parameter.value, 4)),
            parameter.std_error.map(|error| latex_number(error, 3)),
            parameter.t_statistic().map(|t| format!("{t:.2}")),
            parameter.p_value().map(probability),
        ];
        let direction = parameter.direction.as_ref().map(|Direction { from, to }| arrow(from, to));
        let direction = has_directions.then(|| direction.unwrap_or_default());
        [latex_text(&parameter.name) + mark].into_iter().chain(figures.map(math)).chain(direction).collect()
    };
    let note = r"$^\dagger$ On a bound, where the usual tests do not hold.";
    let notes = Vec::from_iter(parameters.iter().any(|parameter| parameter.on_bound).then(|| note.to_owned()));
    tabular(&header, &[parameters.iter().map(row).collect()], &notes)
}

fn has_directions(parameters: &[Parameter]) -> bool {
    parameters.iter().any(|parameter| parameter.direction.is_some())
}
