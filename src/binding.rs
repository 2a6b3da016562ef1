//! What the Python package needs beyond the public interface. The two are built together, and none of this is promised.

use crate::{
    Error, Filter, Fit, Result, Returns, Spec,
    data::{Date, Scale, Year},
    numeric::{gaps, linalg},
    portfolio::{HedgeRequest, RiskRequest, StressRequest, WeightRequest},
};
pub use crate::{
    backtest::options::BacktestSettings,
    builder::apply,
    compare::options::CompareSettings,
    data::metadata::{metadata, with_metadata},
    diagnostics::baringhaus_franz::match_columns,
    export::records::{About, DiagnosisRecord, StochasticRecord, Warnings, parameters, trackers},
    fit::snapshot::{restore, snapshot},
    message::{of_kind, with_spelling},
    numeric::interrupt::{Interrupted, watch},
    portfolio::{hedge::HedgeOptions, risk::RiskSettings, stress::StressSettings, weights::WeightOptions},
    read::{
        frames::{FrameColumn, FrameOfReturns, FrameReading, read_frame},
        settings::ReadSettings,
    },
    volatility::{
        recursive::feed::{before, columns, extend},
        stochastic::table::{EachSeries, SeriesFit},
    },
};

/// The request that some options describe.
pub fn weight_request(options: WeightOptions, year: Option<Year>) -> WeightRequest {
    WeightRequest { options, year }
}

/// The same for a hedge.
pub fn hedge_request(options: HedgeOptions, year: Option<Year>) -> HedgeRequest {
    HedgeRequest { options, year }
}

/// The same for risk.
pub fn risk_request(settings: RiskSettings, year: Option<Year>) -> RiskRequest {
    RiskRequest { settings, year, earlier: None }
}

/// The same for a stress test.
pub fn stress_request(settings: StressSettings) -> StressRequest {
    StressRequest(settings)
}

/// A forecast without its mean, which needs no regressors of the mean.
pub fn predict_residuals(filter: &Filter, horizon: usize) -> Result<crate::Forecast> {
    filter.predict_residuals(horizon)
}

/// The selection of a model's series that are among `columns` and not `excluded`.
pub fn narrowed(filter: crate::Filter, columns: Option<&[String]>, excluded: &[String]) -> Result<crate::Filter> {
    filter.narrowed(columns, excluded)
}

/// The microseconds from the start of 1970 to a date, on its own clock.
pub fn microseconds_of(date: Date) -> i64 {
    date.microseconds()
}

/// Whether returns with these volatilities are fractions or percent, where their size leaves little doubt.
pub fn likely_scale(volatilities: &[f64]) -> Option<Scale> {
    /// Few assets move by 12% in a row of the data, and few by less than 0.25%.
    const DOUBTFUL: (f64, f64) = (0.12, 0.25);
    let mut sizes = gaps::seen(volatilities);
    sizes.sort_by(f64::total_cmp);
    match *sizes.get(sizes.len() / 2)? {
        size if size < DOUBTFUL.0 => Some(Scale::Fraction),
        size if size > DOUBTFUL.1 => Some(Scale::Percent),
        _ => None,
    }
}

/// The same for a sample.
pub fn likely_scale_of(returns: &Returns) -> Option<Scale> {
    likely_scale(&Vec::from_iter((0..returns.dimension()).map(|i| gaps::mean_square(returns.column(i)).sqrt())))
}

/// Whether a model can be fitted on gaps.
pub fn takes_gaps(model: &Spec) -> bool {
    model.takes_gaps()
}

/// A table as each row was known on its own date, which is what comparisons and backtests work on.
pub fn as_known_then(returns: &Returns, takes_gaps: bool) -> Returns {
    returns.as_known_then(takes_gaps)
}

/// The rows on which every series has a value, as if the others had not been read, and their positions.
pub fn without_gaps(returns: &Returns) -> Result<(Returns, Vec<usize>)> {
    returns.without_gaps()
}

/// Says so if the next date's figures rest on regressors that are not known.
pub fn regressor_warning(filter: &Filter) -> Option<String> {
    filter.regressor_warning()
}

/// Room for this many numbers, or an error where the process would be ended.
pub fn room_for(numbers: usize) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    let problem =
        |_| Error::Limit(format!("there is no memory for a result of {numbers} numbers. Ask for fewer dates."));
    values.try_reserve_exact(numbers).map_err(problem).map(|()| values)
}

/// [`Filter::forecast`], with one matrix after another in a single allocation.
pub fn stacked_forecasts(filter: &Filter, horizon: usize) -> Result<Vec<f64>> {
    let n = filter.series().len();
    crate::fit::check_forecast(horizon, n * n)?;
    let mut values = room_for(horizon * n * n)?;
    filter.each_forecast(horizon, &mut |step| (0..n).for_each(|j| values.extend_from_slice(step.col_as_slice(j))))?;
    Ok(values)
}

/// The same for [`Fit::covariances`], or else for [`Fit::correlations`].
pub fn stacked_path(fit: &Fit, as_correlations: bool) -> Result<Vec<f64>> {
    let (dates, n) = fit.returns().matrix().shape();
    crate::fit::check_numbers(dates, n * n)?;
    let mut values = room_for(dates * n * n)?;
    fit.initial_filter().walk(fit.returns(), |_, filter, _| {
        let covariance = filter.covariance();
        let matrix = if as_correlations { linalg::correlation(covariance.as_ref()) } else { covariance };
        (0..n).for_each(|j| values.extend_from_slice(matrix.col_as_slice(j)));
        Ok(())
    })?;
    Ok(values)
}
