//! A diagnosis as tables.

use std::fmt;

use faer::Mat;
use unicode_width::UnicodeWidthStr;

use super::{Description, Diagnosis, Test, probability};
use crate::text::{Table, number, printable};

/// A test that was made more often than this prints as a count and its worst case.
const MOST_LINES: usize = 15;

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (dates, n) = self.residuals.shape();
        writeln!(f, "{}: {n} series, {dates} dates, {} lags. Verdicts are at the 5% level.\n", self.spec, self.lags)?;
        let columns = ["mean", "median", "std. dev.", "minimum", "maximum", "skewness", "kurtosis"];
        let row =
            |d: Description| [d.mean, d.median, d.standard_deviation, d.minimum, d.maximum, d.skewness, d.kurtosis];
        let values = Mat::from_fn(n, columns.len(), |i, j| row(self.descriptions[i])[j]);
        write!(
            f,
            "{}",
            Table::of_numbers(&format!("Returns - in {}", self.unit), &self.series, &columns, values.as_ref())
        )?;
        let (data, model) = self.tests.split_at(self.data_tests.min(self.tests.len()));
        let parts = [lines("Tests of the data", data), lines("Tests of the model", model)];
        let widths = [0, 1, 2, 3].map(|j| parts.iter().flatten().map(|line| line[j].width()).max().unwrap_or(0));
        for part in &parts {
            writeln!(f)?;
            for line in part {
                let gap = |j: usize| " ".repeat(widths[j] - line[j].width());
                let [name, series, statistic, p_value, verdict] = line;
                writeln!(
                    f,
                    "{name}{}  {series}{}  {}{statistic}  {}{p_value}  {verdict}",
                    gap(0),
                    gap(1),
                    gap(2),
                    gap(3)
                )?;
            }
        }
        let rejected = model.iter().filter(|test| test.rejected()).count();
        writeln!(f, "\n{rejected} of {} tests reject the model. A true model fails about 1 in 20.", model.len())?;
        self.notes.iter().try_for_each(|note| writeln!(f, "Note: {}", printable(&crate::message::spelt(note))))
    }
}

fn lines(title: &str, tests: &[Test]) -> Vec<[String; 5]> {
    let line = |test: &Test, verdict: String| {
        let series = printable(test.series.as_deref().unwrap_or("all"));
        [test.name.to_owned(), series, number(test.statistic, 4), probability(test.p_value), verdict]
    };
    let mut lines = vec![[title, "series", "statistic", "p-value", "verdict"].map(str::to_owned)];
    for group in tests.chunk_by(|a, b| a.name == b.name) {
        match group.iter().max_by(|a, b| a.statistic.total_cmp(&b.statistic)).filter(|_| group.len() > MOST_LINES) {
            Some(worst) => {
                let rejected = group.iter().filter(|test| test.rejected()).count();
                lines.push(line(worst, format!("{} (the worst; {rejected} of {} fail)", worst.verdict, group.len())));
            }
            None => lines.extend(group.iter().map(|test| line(test, test.verdict.to_owned()))),
        }
    }
    lines
}
