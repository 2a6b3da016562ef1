//! What a table of returns holds beside its numbers, so that it can be rebuilt in another process.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Cursor, Date, Reopening, Returns};
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
struct Metadata {
    dates: Option<Vec<Date>>,
    cursor: Cursor,
    reopenings: Vec<Reopening>,
    #[serde(default)]
    regressors: BTreeMap<String, Vec<f64>>,
}

/// The metadata of a table, as text.
pub fn metadata(returns: &Returns) -> String {
    let cursor = returns.cursor.clone();
    let reopenings = returns.reopenings.to_vec();
    let metadata = Metadata {
        dates: returns.dates().map(Vec::from),
        cursor,
        reopenings,
        regressors: (*returns.regressors).clone(),
    };
    serde_json::to_string(&metadata).expect("plain structs always serialise")
}

/// The table of these numbers, one series after another, and that metadata.
pub fn with_metadata(values: Vec<f64>, metadata: &str) -> Result<Returns> {
    let damaged = |cause: String| Error::SavedFile(format!("this table did not arrive whole: {cause}."));
    let Metadata { dates, cursor, reopenings, regressors } =
        serde_json::from_str(metadata).map_err(|e| damaged(e.to_string()))?;
    cursor.check().map_err(damaged)?;
    let n = cursor.series.len();
    let rows = values.len() / cursor.series.len().max(1);
    let fits = rows * n == values.len()
        && dates.as_ref().is_none_or(|dates| dates.len() == rows)
        && reopenings.iter().all(|reopening| reopening.row < rows && reopening.series < n);
    if !fits {
        return Err(damaged("its parts differ in size".into()));
    }
    let names = cursor.regressors.clone();
    let returns = Returns::checked(values, dates.map(Into::into), cursor)?.with_reopenings(reopenings);
    returns.with_regressors(&names, |name| {
        regressors.get(name).cloned().ok_or_else(|| damaged(format!("it lacks {name}")))
    })
}
