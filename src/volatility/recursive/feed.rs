//! A checkpoint that follows a feed, and is saved as it goes.

use std::{
    path::Path,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::{Checkpoint, Recursive, Tracker};
use crate::{
    Error, Parameter, Result, Returns,
    data::{Cursor, Date, Stream},
    ticker::beside,
};

/// A live feed never ends, so its checkpoint is written as it goes. A kill loses the rows of this long at most.
const SAVE_PERIOD: Duration = Duration::from_secs(1);

/// Nobody waits for a line of a file on disk, so its rows are delivered in blocks of this many.
const BLOCK: u64 = 1_024;

/// No series has rows so many years apart. A checkpoint that took such a date would skip every true one.
const ABSURD_YEARS: i32 = 3;

/// How to follow a stream.
#[derive(Clone, Copy)]
pub struct Feed<'a> {
    /// Whether someone waits for each row.
    pub is_live: bool,
    /// The file of the checkpoint.
    pub state: Option<&'a Path>,
    /// Whether to save a date that is years ahead.
    pub force: bool,
}

impl Feed<'_> {
    fn check_date(&self, last: Option<Date>, date: Option<Date>) -> Result<()> {
        match last.zip(date).filter(|_| self.state.is_some() && !self.force) {
            Some((last, date)) if date.year() - last.year() >= ABSURD_YEARS => {
                let problem =
                    format!("this row comes years after the last, {last}. Correct its date, or insist with ‹force›.");
                Err(Error::data(problem).on_date(Some(date)))
            }
            _ => Ok(()),
        }
    }
}

/// Where the estimates of each row go.
pub trait Receiver<E> {
    /// Takes a row's date, its number from 1, and its estimates in the order of [`columns`].
    fn take(&mut self, date: Option<Date>, number: u64, estimates: &[f64]) -> Result<(), E>;
    /// Passes on all rows taken so far.
    fn deliver(&mut self) -> Result<(), E>;
}

pub fn dates_seen(checkpoint: &Checkpoint) -> u64 {
    checkpoint.trackers()[0].observations()
}

fn parameter_names(checkpoint: &Checkpoint) -> Result<Vec<String>> {
    Ok(checkpoint.trackers()[0].estimator().start()?.parameter_names())
}

/// The name of each estimate in a row: every series' parameters, and its next variance.
pub fn columns(checkpoint: &Checkpoint) -> Result<Vec<String>> {
    let mut names = parameter_names(checkpoint)?;
    names.push("variance".to_owned());
    let series = checkpoint.series().iter();
    Ok(series.flat_map(|series| names.iter().map(move |name| format!("{series}.{name}"))).collect())
}

/// Takes the checkpoint to the end of the stream, and keeps its file up to date. That file never moves past a
/// row that was not delivered. The rows of a live stream are delivered one by one.
pub fn follow<E: From<Error>>(
    mut checkpoint: Checkpoint,
    stream: &mut Stream,
    feed: Feed,
    mut receiver: Option<&mut dyn Receiver<E>>,
) -> Result<Checkpoint, E> {
    let mut saved = dates_seen(&checkpoint);
    let shared = Mutex::new(checkpoint.clone());
    let delivered = |checkpoint: &Checkpoint| feed.state.iter().for_each(|_| lock(&shared).clone_from(checkpoint));
    let mut outcome = Ok(());
    let mut work = || outcome = take_rows(&mut checkpoint, stream, feed, receiver.take(), &delivered);
    if let Some(path) = feed.state {
        let mut save_if_new = || {
            let checkpoint = lock(&shared).clone();
            // A failure here shows again in the last save, which reports it.
            if dates_seen(&checkpoint) != saved && checkpoint.save(path).is_ok() {
                saved = dates_seen(&checkpoint);
            }
        };
        beside(SAVE_PERIOD, SAVE_PERIOD, &mut save_if_new, &mut work);
        // Whatever ended the feed, the rows delivered before it are kept.
        lock(&shared).save(path)?;
    } else {
        work();
    }
    outcome.map(|()| checkpoint)
}

/// Takes the rows of a table that are new. Returns the first of those, and their estimates in the order of [`columns`].
pub fn extend(checkpoint: &mut Checkpoint, returns: &Returns) -> Result<(usize, Vec<f64>)> {
    let returns = returns.select(checkpoint.series())?;
    let names = parameter_names(checkpoint)?;
    let known = checkpoint.cursor().last_date;
    let first = returns.dates().map_or(0, |dates| dates.partition_point(|&date| Some(date) <= known));
    let mut moved = checkpoint.clone();
    let mut values = Vec::new();
    for t in first..returns.observations() {
        let (row, date): (Vec<f64>, _) =
            (returns.matrix().row(t).iter().copied().collect(), returns.dates().map(|d| d[t]));
        let mut cursor = moved.cursor().clone();
        cursor.advance(&row);
        cursor.set_date(date);
        if t + 1 == returns.observations() && returns.unit() == cursor.unit {
            cursor.last_prices.clone_from(&returns.cursor().last_prices);
        }
        moved.update_to(&row, &cursor).map_err(|error| error.at_row(t + 1).on_date(date))?;
        moved.trackers().iter().for_each(|tracker| estimates(tracker, &names, &mut values));
    }
    *checkpoint = moved;
    Ok((first, values))
}

/// A checkpoint that is ready for the first row of a table.
pub fn before(estimator: &Recursive, returns: &Returns) -> Result<Checkpoint> {
    Checkpoint::new(estimator, Cursor { last_date: None, last_prices: None, ..returns.cursor().clone() })
}

fn lock(shared: &Mutex<Checkpoint>) -> MutexGuard<'_, Checkpoint> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn take_rows<E: From<Error>>(
    checkpoint: &mut Checkpoint,
    stream: &mut Stream,
    feed: Feed,
    mut receiver: Option<&mut dyn Receiver<E>>,
    delivered: &dyn Fn(&Checkpoint),
) -> Result<(), E> {
    let names = parameter_names(checkpoint)?;
    let mut values = Vec::new();
    loop {
        let row = stream.next().transpose().and_then(|row| {
            if let Some(row) = &row {
                feed.check_date(checkpoint.cursor().last_date, row.date)?;
                checkpoint.update_to(&row.returns, stream.cursor())?;
            }
            Ok(row)
        });
        if let (Ok(Some(row)), Some(receiver)) = (&row, &mut receiver) {
            values.clear();
            checkpoint.trackers().iter().for_each(|tracker| estimates(tracker, &names, &mut values));
            receiver.take(row.date, dates_seen(checkpoint), &values)?;
        }
        let has_ended = !matches!(row, Ok(Some(_)));
        if has_ended || feed.is_live || dates_seen(checkpoint).is_multiple_of(BLOCK) {
            receiver.iter_mut().try_for_each(|receiver| receiver.deliver())?;
            delivered(checkpoint);
        }
        if has_ended {
            return Ok(row.map(drop)?);
        }
    }
}

/// Appends the named parameters and the next variance. During the burn-in all are NaN; a lag that is left out is 0.
fn estimates(tracker: &Tracker, names: &[String], values: &mut Vec<f64>) {
    let parameters = tracker.parameters();
    let value = |name: &String, known: &Vec<Parameter>| known.iter().find(|p| p.name == *name).map_or(0.0, |p| p.value);
    values.extend(names.iter().map(|name| parameters.as_ref().map_or(f64::NAN, |known| value(name, known))));
    values.push(tracker.variance().unwrap_or(f64::NAN));
}
