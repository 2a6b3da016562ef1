//! The DCC model that the benchmarks and the shrinkage experiment simulate from.

use comove::{Filter, Result, faer::Mat, models::Dcc};

pub const A: f64 = 0.01;
pub const B: f64 = 0.97;

/// Series with a market factor of varying strength, and ten sectors.
pub fn dcc(n: usize) -> Result<Filter> {
    let names: Vec<String> = (1..=n).map(|i| format!("S{i}")).collect();
    let loading = |i: usize| 0.45 + 0.25 * (i as f64).sin();
    let correlation = |i: usize, j: usize| loading(i) * loading(j) + if i % 10 == j % 10 { 0.15 } else { 0.0 };
    let start = Mat::from_fn(n, n, |i, j| if i == j { 1.0 } else { correlation(i, j) });
    let margin =
        |name: &String| [("omega", 0.03), ("alpha", 0.07), ("beta", 0.9)].map(|(p, x)| (format!("{name}.{p}"), x));
    let parameters = names.iter().flat_map(margin).chain([("a".to_owned(), A), ("b".to_owned(), B)]);
    Filter::from_parameters(Dcc::new(), &names, parameters, start.as_ref())
}
