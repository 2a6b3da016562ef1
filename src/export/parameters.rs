//! The table of estimates that goes into a paper.

use super::csv::cell;
use crate::{
    Parameter,
    text::{number, printable},
};

/// The parameters as CSV, at full precision: `parameter,value,std_error,t_statistic,p_value,on_bound`.
///
/// A parameter without a standard error has empty cells.
///
/// ```
/// let fit = comove::models::Ccc::new().fit(&comove::datasets::exchange_rates())?;
/// let parameters = fit.standard_errors()?;
/// assert_eq!(comove::export::parameters_csv(&parameters).lines().count(), 1 + parameters.len());
/// # Ok::<(), comove::Error>(())
/// ```
pub fn parameters_csv(parameters: &[Parameter]) -> String {
    let mut text = "parameter,value,std_error,t_statistic,p_value,on_bound\n".to_owned();
    for parameter in parameters {
        let numbers = [Some(parameter.value), parameter.std_error, parameter.t_statistic(), parameter.p_value()];
        let numbers = numbers.map(|x| x.map_or(String::new(), |x| format!("{x:?}")));
        text += &format!("{},{},{}\n", cell(&parameter.name), numbers.join(","), parameter.on_bound);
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
    let mut lines = vec![
        r"\begin{tabular}{lrrrr}".to_owned(),
        r"\hline".to_owned(),
        r"Parameter & Estimate & Std.\ error & $t$ & $p$-value \\".to_owned(),
        r"\hline".to_owned(),
    ];
    lines.extend(parameters.iter().map(latex_row));
    lines.push(r"\hline".to_owned());
    if parameters.iter().any(|parameter| parameter.on_bound) {
        lines.push(r"\multicolumn{5}{l}{$^\dagger$ On a bound, where the usual tests do not hold.} \\".to_owned());
    }
    lines.join("\n") + "\n\\end{tabular}\n"
}

fn latex_row(parameter: &Parameter) -> String {
    let p_value = |p: f64| if p < 0.001 { "<0.001".to_owned() } else { format!("{p:.3}") };
    let cells = [
        Some(latex_number(parameter.value, 4)),
        parameter.std_error.map(|error| latex_number(error, 3)),
        parameter.t_statistic().map(|t| format!("{t:.2}")),
        parameter.p_value().map(p_value),
    ];
    let cells = cells.map(|cell| cell.map_or("--".to_owned(), |cell| format!("${cell}$")));
    let mark = if parameter.on_bound { r"$^\dagger$" } else { "" };
    format!(r"{}{mark} & {} \\", latex_text(&parameter.name), cells.join(" & "))
}

fn latex_number(x: f64, digits: usize) -> String {
    let text = number(x, digits);
    text.split_once('e').map_or(text.clone(), |(mantissa, power)| format!(r"{mantissa} \times 10^{{{power}}}"))
}

/// Text that LaTeX prints as it is. A bracket or star is braced, as the line break before it would take it for an option.
fn latex_text(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!(r"\{c}"),
        '[' | '*' => format!("{{{c}}}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '<' => r"\textless{}".to_owned(),
        '>' => r"\textgreater{}".to_owned(),
        '|' => r"\textbar{}".to_owned(),
        _ => c.to_string(),
    };
    printable(text).chars().map(escaped).collect()
}
