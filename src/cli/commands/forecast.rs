//! `comove forecast`

use std::path::PathBuf;

use clap::Args;
use faer::Mat;
use serde::{
    Serialize, Serializer,
    ser::{Error, SerializeSeq},
};

use super::{Annual, Outcome, Output, PerYear, Rows, Source, Warnings, output, percent, source, unless_closed};
use crate::{
    FactorForm, Filter,
    export::{self, correlation},
    fit::check_forecast,
    numeric::linalg::deviations,
    text::Table,
};

#[derive(Args)]
pub struct Arguments {
    /// The number of dates ahead
    #[arg(long, value_name = "H", default_value_t = 1)]
    horizon: usize,
    /// Write the covariance of the horizon's sum, with the names of the series
    #[arg(long, value_name = "FILE")]
    matrix: Option<PathBuf>,
    /// Add that covariance as this many factors and a diagonal, which keep every series' variance
    #[arg(long, value_name = "K")]
    factor_form: Option<usize>,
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
    /// Of the sum, with the covariances between different dates. For one date it would only repeat the first.
    #[serde(skip_serializing_if = "Option::is_none")]
    horizon_covariance: Option<Rows<'a>>,
    #[serde(flatten)]
    factor_form: Option<FactorForm>,
    #[serde(flatten)]
    warnings: Warnings,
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
        output::check_targets(&self.source.paths(), &[("--matrix", &self.matrix)])?;
        let (filter, fit, ()) = self.source.load(out, |series, _| {
            self.factor_form.iter().try_for_each(|&factors| FactorForm::check(factors, series.len()))?;
            Ok(check_forecast(horizon, series.len().pow(2))?)
        })?;
        let year = self.annual.of_model(&filter, fit.as_ref());
        drop(fit);
        // One matrix is held at a time. This pass also finds an overflow before anything is printed.
        let mut volatilities = Vec::new();
        let mut last = Mat::new();
        filter.each_forecast(horizon, &mut |step| {
            volatilities.push(deviations(step.as_ref()));
            last = step;
        })?;
        let forecast = filter.predict_residuals(horizon)?;
        output::warn(forecast.warnings());
        let factor_form = self.factor_form.map(|factors| forecast.factor_form(factors)).transpose()?;
        self.matrix.iter().try_for_each(|path| unless_closed(export::matrix(path, &forecast)))?;
        let sum = (horizon > 1).then(|| forecast.covariance());
        let long_run = filter.long_run();
        let series = filter.series();
        let volatilities_of_sum = forecast.volatilities();
        let typical = |i: usize| volatilities_of_sum[i] / (horizon as f64).sqrt();
        let per_year = PerYear::new(year, (0..series.len()).map(typical));
        if out.wants_json {
            let means = filter.mean_forecast(horizon)?;
            let covariances = Steps { filter: &filter, horizon };
            let long_run = long_run.as_ref().map(|matrix| Rows(matrix.as_ref()));
            return out.json_about(
                &filter,
                &Json {
                    means: Rows(means.as_ref()),
                    covariances,
                    long_run,
                    horizon_covariance: sum.as_ref().map(|sum| Rows(sum.as_ref())),
                    factor_form,
                    warnings: Warnings(forecast.warnings().into()),
                    per_year,
                },
            );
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
        if let Some(sum) = &sum {
            let correlations = Mat::from_fn(series.len(), series.len(), |i, j| correlation(sum, i, j));
            out.square(&format!("correlation, sum of {horizon}"), series, correlations.as_ref())?;
            out.square(&format!("covariance, sum of {horizon}"), series, sum.as_ref())?;
        }
        factor_form.iter().try_for_each(|form| out.table(&factor_table(series, form)))?;
        if long_run.is_none() { out.print("\nThis model has no long-run covariance.\n") } else { Ok(()) }
    }
}

fn factor_table(series: &[String], form: &FactorForm) -> Table {
    let factors = form.loadings.ncols();
    let columns: Vec<String> =
        ["specific variance".to_owned()].into_iter().chain((1..=factors).map(|k| format!("loading {k}"))).collect();
    let values = Mat::from_fn(series.len(), factors + 1, |i, j| {
        if j == 0 { form.specific_variances[i] } else { form.loadings[(i, j - 1)] }
    });
    let title = format!(
        "Factor form - an approximation, whose factors explain {} of a series' variance on average",
        percent(form.explained_share)
    );
    Table::of_numbers(&title, series, &columns, values.as_ref())
}
