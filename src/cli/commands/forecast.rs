//! `comove forecast`

use clap::Args;
use faer::Mat;
use serde::{
    Serialize, Serializer,
    ser::{Error, SerializeSeq},
};

use super::{Annual, Outcome, Output, PerYear, Rows, Source, source};
use crate::{Filter, export::correlation, fit::check_forecast, numeric::linalg::deviations, text::Table};

#[derive(Args)]
pub struct Arguments {
    /// The number of dates ahead
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    #[command(flatten)]
    annual: Annual,
    #[command(flatten)]
    source: Source,
}

#[derive(Serialize)]
struct Json<'a> {
    means: Rows<'a>,
    covariances: Steps<'a>,
    long_run: Option<Rows<'a>>,
    #[serde(flatten)]
    per_year: PerYear,
}

/// The covariance of each coming date, written as it is made.
struct Steps<'a> {
    filter: &'a Filter,
    horizon: usize,
}

impl Serialize for Steps<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_seq(Some(self.horizon))?;
        let mut written = Ok(());
        let mut write = |step: Mat<f64>| {
            if written.is_ok() {
                written = list.serialize_element(&Rows(step.as_ref()));
            }
        };
        self.filter.each_forecast(self.horizon, &mut write).map_err(S::Error::custom)?;
        written.and_then(|()| list.end())
    }
}

impl Arguments {
    pub fn run(&self, out: &mut Output) -> Outcome {
        let horizon = self.horizon;
        let (filter, fit, ()) = self.source.load(out, |series, _| Ok(check_forecast(horizon, series.len().pow(2))?))?;
        let year = self.annual.of_model(&filter, fit.as_ref());
        drop(fit);
        // One matrix is held at a time. This pass also finds an overflow before anything is printed.
        let mut volatilities = Vec::new();
        let mut last = Mat::new();
        filter.each_forecast(horizon, &mut |step| {
            volatilities.push(deviations(step.as_ref()));
            last = step;
        })?;
        let long_run = filter.long_run();
        let series = filter.series();
        let typical = |i: usize| (volatilities.iter().map(|step| step[i].powi(2)).sum::<f64>() / horizon as f64).sqrt();
        let per_year = PerYear::new(year, (0..series.len()).map(typical));
        if out.wants_json {
            let means = filter.mean_forecast(horizon)?;
            let covariances = Steps { filter: &filter, horizon };
            let long_run = long_run.as_ref().map(|matrix| Rows(matrix.as_ref()));
            return out.json_about(&filter, &Json { means: Rows(means.as_ref()), covariances, long_run, per_year });
        }
        source::heading(&filter, out)?;
        let mut labels: Vec<String> = (1..=horizon).map(|step| format!("+{step}")).collect();
        labels.extend(long_run.as_ref().map(|_| "long run".to_owned()));
        volatilities.extend(long_run.as_ref().map(|h| deviations(h.as_ref())));
        let volatilities = Mat::from_fn(labels.len(), series.len(), |t, i| volatilities[t][i]);
        out.table(&Table::of_numbers("volatility", &labels, series, volatilities.as_ref()))?;
        per_year.print(&format!("the volatility of {}", source::horizon_in_words(horizon)), series, out)?;
        for (label, h) in labels[horizon - 1..].iter().zip([&last].into_iter().chain(&long_run)) {
            let correlations = Mat::from_fn(series.len(), series.len(), |i, j| correlation(h, i, j));
            out.square(&format!("correlation, {label}"), series, correlations.as_ref())?;
            out.square(&format!("covariance, {label}"), series, h.as_ref())?;
        }
        if long_run.is_none() { out.print("\nThis model has no long-run covariance.\n") } else { Ok(()) }
    }
}
