//! What a table of returns holds beside its numbers, so that it can be rebuilt in another process.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Cursor, Date, Reopening, Returns};
use crate::{Error, Result};

#[derive(Serialize, Deserialize)]
struct Annex {
    dates: Option<Vec<Date>>,
    cursor: Cursor,
    reopenings: Vec<Reopening>,
    #[serde(default)]
    regressors: BTreeMap<String, Vec<f64>>,
}

/// The annex of a table, as text.
pub fn annex(returns: &Returns) -> String {
    let (cursor, reopenings) = (returns.cursor.clone(), returns.reopenings.to_vec());
    let annex =
        Annex { dates: returns.dates().map(Vec::from), cursor, reopenings, regressors: (*returns.regressors).clone() };
    serde_json::to_string(&annex).expect("plain structs always serialise")
}

/// The table of these numbers, one series after another, and that annex.
pub fn with_annex(values: Vec<f64>, annex: &str) -> Result<Returns> {
    let damaged = |cause: String| Error::SavedFile(format!("this table did not arrive whole: {cause}."));
    let Annex { dates, cursor, reopenings, regressors } =
        serde_json::from_str(annex).map_err(|e| damaged(e.to_string()))?;
    cursor.check().map_err(damaged)?;
    let (n, rows) = (cursor.series.len(), values.len() / cursor.series.len().max(1));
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
