//! A checkpoint that follows a feed, and is saved as it goes.

use std::{
    path::Path,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use super::{Checkpoint, Tracker};
use crate::{
    Error, Parameter, Result,
    data::{Date, Stream},
    ticker::beside,
};

/// A live feed never ends, so its checkpoint is written as it goes. A kill loses the rows of this long at most.
const SAVE_PERIOD: Duration = Duration::from_secs(1);

/// Takes a row's date, its number from 1, and its estimates in the order of [`columns`].
pub type Receiver<'a, E> = &'a mut dyn FnMut(Option<Date>, u64, &[f64]) -> Result<(), E>;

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

/// Takes the checkpoint to the end of the stream, and keeps the file `state` up to date.
pub fn follow<E: From<Error>>(
    checkpoint: Checkpoint,
    stream: &mut Stream,
    state: Option<&Path>,
    mut receiver: Option<Receiver<E>>,
) -> Result<Checkpoint, E> {
    let mut saved = dates_seen(&checkpoint);
    let shared = Mutex::new(checkpoint);
    let mut outcome = Ok(());
    let mut work = || outcome = take_rows(&shared, stream, receiver.take());
    if let Some(path) = state {
        let mut save_if_new = || {
            let checkpoint = lock(&shared).clone();
            // A failure here shows again in the last save, which reports it.
            if dates_seen(&checkpoint) != saved && checkpoint.save(path).is_ok() {
                saved = dates_seen(&checkpoint);
            }
        };
        beside(SAVE_PERIOD, SAVE_PERIOD, &mut save_if_new, &mut work);
        // Whatever ended the feed, the rows before it are kept.
        lock(&shared).save(path)?;
    } else {
        work();
    }
    outcome.map(|()| lock(&shared).clone())
}

fn lock(shared: &Mutex<Checkpoint>) -> MutexGuard<'_, Checkpoint> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn take_rows<E: From<Error>>(
    shared: &Mutex<Checkpoint>,
    stream: &mut Stream,
    mut receiver: Option<Receiver<E>>,
) -> Result<(), E> {
    let names = parameter_names(&lock(shared))?;
    let mut values = Vec::new();
    while let Some(row) = stream.next().transpose()? {
        let mut checkpoint = lock(shared);
        checkpoint.update_to(&row.returns, stream.cursor())?;
        let Some(receive) = &mut receiver else { continue };
        values.clear();
        checkpoint.trackers().iter().for_each(|tracker| estimates(tracker, &names, &mut values));
        let number = dates_seen(&checkpoint);
        // A slow receiver must not hold up the saving.
        drop(checkpoint);
        receive(row.date, number, &values)?;
    }
    Ok(())
}

/// Appends the named parameters and the next variance. During the burn-in all are NaN; a lag that is left out is 0.
fn estimates(tracker: &Tracker, names: &[String], values: &mut Vec<f64>) {
    let parameters = tracker.parameters();
    let value = |name: &String, known: &Vec<Parameter>| known.iter().find(|p| p.name == *name).map_or(0.0, |p| p.value);
    values.extend(names.iter().map(|name| parameters.as_ref().map_or(f64::NAN, |known| value(name, known))));
    values.push(tracker.variance().unwrap_or(f64::NAN));
}
