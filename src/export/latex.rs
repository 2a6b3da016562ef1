//! LaTeX tables that need no package, in which users' text stays text.

use crate::text::{number, printable};

/// A `tabular` with a column of labels, and the others flush right. Cells and notes are LaTeX. A rule follows each block of rows.
pub(super) fn tabular(header: &[String], blocks: &[Vec<Vec<String>>], notes: &[String]) -> String {
    let row = |cells: &[String]| format!("{} \\\\\n", cells.join(" & "));
    let mut text =
        format!("\\begin{{tabular}}{{l{}}}\n\\hline\n{}\\hline\n", "r".repeat(header.len() - 1), row(header));
    for block in blocks {
        text.extend(block.iter().map(|cells| row(cells)));
        text += "\\hline\n";
    }
    text.extend(notes.iter().map(|note| row(&[format!(r"\multicolumn{{{}}}{{l}}{{{note}}}", header.len())])));
    text + "\\end{tabular}\n"
}

/// A figure in mathematical type, or a dash for none.
pub(super) fn math(figure: Option<String>) -> String {
    figure.map_or("--".to_owned(), |figure| format!("${figure}$"))
}

pub(super) fn latex_number(x: f64, digits: usize) -> String {
    let text = number(x, digits);
    text.split_once('e').map_or(text.clone(), |(mantissa, power)| format!(r"{mantissa} \times 10^{{{power}}}"))
}

/// Text that LaTeX prints as it is. A bracket or star is braced, as the line break before it would take it for an option.
pub(super) fn latex_text(text: &str) -> String {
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

/// From one series to another.
pub(super) fn arrow(from: &str, to: &str) -> String {
    format!(r"{} $\to$ {}", latex_text(from), latex_text(to))
}
