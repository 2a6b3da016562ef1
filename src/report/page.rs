//! One self-contained HTML page. Everything that is passed as text is escaped here.

use super::{
    chart::{Chart, legend},
    escape::escape,
};
use crate::message::spelt;

/// Later panels of a section are folded away, so that 30 series do not bury the next section.
const OPEN_PANELS: usize = 6;
/// So are later warnings, which would push the first chart off the screen.
const OPEN_WARNINGS: usize = 2;
/// A phone shows this many columns of a table.
const PHONE_COLUMNS: usize = 4;

/// A row of a table, and whether it stands out.
pub type Row = (Vec<String>, bool);

pub struct Page(String);

impl Page {
    /// A page that opens with its conclusion. Its policy forbids scripts and every request.
    pub fn new(title: &str, conclusion: &str, warnings: &[String]) -> Self {
        let title = escape(title);
        let style = include_str!("style.css");
        let mut page = Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
             <p class=\"conclusion\">{}</p>\n",
            escape(&spelt(conclusion))
        ));
        let (open, rest) = warnings.split_at(warnings.len().min(OPEN_WARNINGS));
        page.open_warnings(open);
        page.folded_warnings(rest);
        page
    }

    /// Warnings that must also show on paper, unless they are very many.
    pub fn warnings(&mut self, warnings: &[String]) {
        const MOST_PRINTED: usize = 12;
        let (open, rest) = warnings.split_at(warnings.len().min(MOST_PRINTED));
        self.open_warnings(open);
        self.folded_warnings(rest);
    }

    fn open_warnings(&mut self, warnings: &[String]) {
        warnings
            .iter()
            .for_each(|text| self.markup(&format!("<p class=\"warning\">Warning: {}</p>", escape(&spelt(text)))));
    }

    fn folded_warnings(&mut self, warnings: &[String]) {
        if !warnings.is_empty() {
            self.folded(&format!("Show the other warnings ({})", warnings.len()), |page| page.open_warnings(warnings));
        }
    }

    pub fn markup(&mut self, html: &str) {
        self.0.extend([html, "\n"]);
    }

    pub fn section(&mut self, title: &str, text: &str) {
        self.markup(&format!("<h2>{}</h2>", escape(title)));
        self.paragraph(text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.markup(&format!("<p>{}</p>", escape(&spelt(text))));
    }

    pub fn preformatted(&mut self, text: &str) {
        self.markup(&format!("<pre>{}</pre>", text.lines().map(escape).collect::<Vec<_>>().join("\n")));
    }

    /// Puts what `fill` adds behind a line that opens it.
    pub fn folded(&mut self, label: &str, fill: impl FnOnce(&mut Self)) {
        self.markup(&format!("<details><summary>{}</summary>", escape(label)));
        fill(self);
        self.markup("</details>");
    }

    /// A table of numbers, whose last column may be words.
    pub fn table(&mut self, header: &[&str], rows: &[Row], ends_in_words: bool) {
        let cell = |tag: &str, text: &str| format!("<{tag}>{}</{tag}>", escape(text));
        let class = if ends_in_words { " class=\"words\"" } else { "" };
        let wide = if header.len() > PHONE_COLUMNS { " wide" } else { "" };
        let header: String = header.iter().map(|text| cell("th", text)).collect();
        self.markup(&format!("<div class=\"scroll{wide}\"><table{class}><tr>{header}</tr>"));
        for (cells, marked) in rows {
            let class = if *marked { " class=\"marked\"" } else { "" };
            self.markup(&format!("<tr{class}>{}</tr>", cells.iter().map(|text| cell("td", text)).collect::<String>()));
        }
        self.markup("</table></div>");
    }

    /// Titled charts in a grid, under one legend if they have several layers.
    pub fn panels(&mut self, layers: &[String], charts: &[(String, Chart)]) {
        if layers.len() > 1 {
            self.markup(&legend(layers));
        }
        let class = match charts.len() {
            1 => "panels one",
            2 | 4 => "panels two",
            _ => "panels",
        };
        let grid = |page: &mut Self, charts: &[(String, Chart)]| {
            page.markup(&format!("<div class=\"{class}\">"));
            for (title, chart) in charts {
                page.markup(&format!(
                    "<figure><figcaption>{}</figcaption>{}</figure>",
                    escape(title),
                    chart.inline(title)
                ));
            }
            page.markup("</div>");
        };
        let (open, rest) = charts.split_at(charts.len().min(OPEN_PANELS));
        grid(self, open);
        if !rest.is_empty() {
            self.folded(&format!("Show {} more", rest.len()), |page| grid(page, rest));
        }
    }

    pub fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}
