//! What the Python package needs beyond the public interface. The two are built together, and none of this is promised.

use jiff::{Timestamp, tz::Offset};

use crate::{
    Error, Result,
    data::{Date, Scale, Year},
    numeric::gaps,
    portfolio::{HedgeRequest, RiskRequest, StressRequest, WeightRequest},
};
pub use crate::{
    backtest::options::BacktestSettings,
    builder::apply,
    compare::options::CompareSettings,
    data::{
        checks::price_warning,
        metadata::{metadata, with_metadata},
    },
    diagnostics::baringhaus_franz::match_columns,
    export::records::{About, DiagnosisRecord, StochasticRecord, Warnings, parameters, trackers},
    fit::snapshot::{restore, snapshot},
    message::{of_kind, with_spelling},
    numeric::interrupt::{Interrupted, watch},
    portfolio::{hedge::HedgeOptions, risk::RiskSettings, stress::StressSettings, weights::WeightOptions},
    read::settings::ReadSettings,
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
pub fn predict_residuals(filter: &crate::Filter, horizon: usize) -> Result<crate::Forecast> {
    filter.predict_residuals(horizon)
}

/// The date that a clock shows this many microseconds after the start of 1970.
pub fn date_at(microseconds: i64) -> Result<Date> {
    let beyond = |_| Error::Argument("a date is missing, or beyond the year 9999. Drop its row.".into());
    Ok(Date(Offset::UTC.to_datetime(Timestamp::from_microsecond(microseconds).map_err(beyond)?)))
}

/// The inverse of [`date_at`].
pub fn microseconds_of(date: Date) -> i64 {
    date.0.duration_since(Offset::UTC.to_datetime(Timestamp::UNIX_EPOCH)).as_micros() as i64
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
pub fn likely_scale_of(returns: &crate::Returns) -> Option<Scale> {
    likely_scale(&Vec::from_iter((0..returns.dimension()).map(|i| gaps::mean_square(returns.column(i)).sqrt())))
}
