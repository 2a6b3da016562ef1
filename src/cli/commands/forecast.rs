//! `comove forecast`

use clap::Args;
use faer::Mat;

use super::{Matrix, Object, Outcome, Output, Source, source};
use crate::{export::correlation, text::Table};

#[derive(Args)]
pub struct Arguments {
    /// The number of dates ahead
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    #[command(flatten)]
    source: Source,
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let (filter, _) = self.source.load(out)?;
        let (steps, long_run, series) = (filter.forecast(self.horizon)?, filter.long_run(), filter.series());
        if out.wants_json {
            let means = filter.mean_forecast(self.horizon)?;
            let json = Object::about(&filter)
                .with("means", Matrix::from(&means))
                .with("covariances", Vec::from_iter(steps.iter().map(Matrix::from)))
                .with("long_run", long_run.as_ref().map(Matrix::from));
            return out.json(json);
        }
        source::heading(&filter, out)?;
        let matrices: Vec<&Mat<f64>> = steps.iter().chain(&long_run).collect();
        let mut labels: Vec<String> = (1..=self.horizon).map(|step| format!("+{step}")).collect();
        labels.extend(long_run.as_ref().map(|_| "long run".to_owned()));
        let volatilities = Mat::from_fn(labels.len(), series.len(), |t, i| matrices[t][(i, i)].sqrt());
        out.table(&Table::of_numbers("volatility", &labels, series, volatilities.as_ref()))?;
        for (label, &h) in labels.iter().zip(&matrices).skip(self.horizon - 1) {
            let correlations = Mat::from_fn(series.len(), series.len(), |i, j| correlation(h, i, j));
            out.square(&format!("correlation, {label}"), series, correlations.as_ref())?;
            out.square(&format!("covariance, {label}"), series, h.as_ref())?;
        }
        if long_run.is_none() { out.print("\nThis model has no long-run covariance.\n") } else { Ok(()) }
    }
}
