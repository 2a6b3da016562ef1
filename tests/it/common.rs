//! What the tests share.

use comove::Returns;

/// The path of a bundled data set.
pub fn dataset_path(name: &str) -> String {
    format!("{}/datasets/{name}.csv", env!("CARGO_MANIFEST_DIR"))
}

/// 100 x log returns of a bundled price file, computed here so that the reader is not under test too.
pub fn dataset(name: &str) -> Returns {
    let text = std::fs::read_to_string(dataset_path(name)).unwrap();
    let header: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let skip = usize::from(header[0].eq_ignore_ascii_case("date"));
    let parse = |line: &str| line.split(',').skip(skip).map(|cell| cell.parse().ok()).collect::<Option<Vec<f64>>>();
    let mut rows: Vec<Vec<f64>> = text.lines().skip(1).filter_map(parse).collect();
    if !name.ends_with("returns") {
        rows = rows.windows(2).map(|w| w[0].iter().zip(&w[1]).map(|(a, b)| 100.0 * (b / a).ln()).collect()).collect();
    }
    Returns::from_rows(&rows).unwrap().with_names(header[skip..].iter().copied()).unwrap()
}
