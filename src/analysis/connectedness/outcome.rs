//! The table of connectedness, and its indices over time.

use std::fmt;

use faer::Mat;
use serde::Serialize;

use crate::{Message, Returns, data::Date, text::Table};

/// What a [`ConnectednessRequest`](super::ConnectednessRequest) found. All figures are in percent. Printing it gives the table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Connectedness {
    /// What the table comes from, in words.
    pub method: String,
    /// The names of the series.
    pub series: Vec<String>,
    /// The number of dates in the sample.
    pub observations: usize,
    /// The lags of the vector autoregression, if there is one.
    pub lags: Option<usize>,
    /// The dates over which forecast errors add up.
    pub horizon: usize,
    /// The share of each row's forecast error variance that comes from each column. A row adds up to 100.
    #[serde(serialize_with = "crate::serialize::rows")]
    pub table: Mat<f64>,
    /// What each series passes to the others: its column, less its own share.
    pub to: Vec<f64>,
    /// What each series receives from the others: its row, less its own share.
    pub from: Vec<f64>,
    /// `to` less `from`. It is positive for a net transmitter.
    pub net: Vec<f64>,
    /// The total connectedness index: the mean of `from`.
    pub total: f64,
    /// Whether the search for the covariance model converged. It is true without one.
    pub converged: bool,
    /// The indices over time, unless the request was for the whole sample alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<ConnectednessPath>,
    /// What to know before trusting the figures.
    #[serde(flatten, serialize_with = "crate::message::as_warnings")]
    pub notices: Vec<Message>,
}

/// The indices of [`Connectedness`] on each date, from some row of the sample to the last.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ConnectednessPath {
    /// The row of the first date, counted from 0.
    pub first_row: usize,
    /// The dates, if the sample has any. A window is dated by its end.
    pub dates: Option<Vec<Date>>,
    /// The total index.
    pub total: Vec<f64>,
    /// For each date, what each series passes on.
    pub to: Vec<Vec<f64>>,
    /// For each date, what each series receives.
    pub from: Vec<Vec<f64>>,
    /// For each date, their difference.
    pub net: Vec<Vec<f64>>,
}

pub(super) struct Indices {
    pub to: Vec<f64>,
    pub from: Vec<f64>,
    pub net: Vec<f64>,
    pub total: f64,
}

impl Indices {
    pub fn of(table: &Mat<f64>) -> Self {
        let n = table.nrows();
        let others = |i: usize| (0..n).filter(move |&j| j != i);
        let to: Vec<f64> = (0..n).map(|i| others(i).map(|j| table[(j, i)]).sum()).collect();
        let from: Vec<f64> = (0..n).map(|i| others(i).map(|j| table[(i, j)]).sum()).collect();
        let net = to.iter().zip(&from).map(|(to, from)| to - from).collect();
        Self { total: from.iter().sum::<f64>() / n as f64, to, from, net }
    }
}

/// Collects the table of each date.
pub(super) struct Recorder {
    sum: Mat<f64>,
    pub path: ConnectednessPath,
}

impl Recorder {
    pub fn new(returns: &Returns, first_row: usize) -> Self {
        let dates = returns.dates().map(|dates| dates[first_row..].into());
        let path = ConnectednessPath { first_row, dates, ..Default::default() };
        Self { sum: Mat::zeros(returns.dimension(), returns.dimension()), path }
    }

    pub fn push(&mut self, table: Mat<f64>) {
        let Indices { to, from, net, total } = Indices::of(&table);
        self.path.to.push(to);
        self.path.from.push(from);
        self.path.net.push(net);
        self.path.total.push(total);
        self.sum += table;
    }

    pub fn average(&self) -> Mat<f64> {
        &self.sum * faer::Scale((self.path.total.len() as f64).recip())
    }
}

impl Connectedness {
    /// The table as papers lay it out: its column labels, and each row's label and cells. The last cell of `To others` is their sum.
    pub(crate) fn layout(&self) -> (Vec<&str>, Vec<(&str, Vec<String>)>) {
        let cells =
            |values: &mut dyn Iterator<Item = f64>| values.map(|value| format!("{value:.2}")).collect::<Vec<_>>();
        let names = || self.series.iter().map(String::as_str);
        let of_series = |(i, name)| (name, cells(&mut self.table.row(i).iter().copied().chain([self.from[i]])));
        let mut rows: Vec<_> = names().enumerate().map(of_series).collect();
        rows.push(("To others", cells(&mut self.to.iter().copied().chain([self.to.iter().sum()]))));
        rows.push(("Net", [cells(&mut self.net.iter().copied()), vec![String::new()]].concat()));
        (names().chain(["From others"]).collect(), rows)
    }
}

impl fmt::Display for Connectedness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Method          {}", self.method)?;
        writeln!(f, "Data            {} series, {} dates", self.series.len(), self.observations)?;
        writeln!(f, "Total           {:.2}%", self.total)?;
        if let Some(ConnectednessPath { total, .. }) = &self.path {
            let [low, high] = [f64::min, f64::max].map(|end| total.iter().copied().fold(f64::NAN, end));
            let last = total.last().unwrap_or(&f64::NAN);
            writeln!(
                f,
                "Over time       from {low:.2}% to {high:.2}% on {} dates, and {last:.2}% on the last",
                total.len()
            )?;
        }
        let (columns, rows) = self.layout();
        let labels: Vec<&str> = rows.iter().map(|(label, _)| *label).collect();
        let title = "connectedness - from the column to the row, in percent of the row's forecast error variance";
        let mut table = Table::new(title, &labels, &columns).whole();
        for (i, (_, cells)) in rows.into_iter().enumerate() {
            cells.into_iter().enumerate().for_each(|(j, cell)| table.set(i, j, cell));
        }
        write!(f, "\n{table}")
    }
}
