//! Summaries of the estimates from many runs.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn mean_square_about(values: &[f64], centre: f64) -> f64 {
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / values.len() as f64
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}

pub fn median_error(values: impl IntoIterator<Item = f64>, truth: f64) -> f64 {
    median(values.into_iter().map(|value| (value - truth).abs()))
}

#[derive(Clone, Copy)]
pub struct Summary {
    pub mean: f64,
    pub deviation: f64,
    pub squared_error: f64,
}

impl Summary {
    pub fn of(values: &[f64], truth: f64) -> Self {
        let mean = mean(values);
        Self {
            mean,
            deviation: mean_square_about(values, mean).sqrt(),
            squared_error: mean_square_about(values, truth),
        }
    }
}
