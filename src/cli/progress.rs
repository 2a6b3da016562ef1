//! A progress bar, for work that turns out to be long.

use std::{
    io::{self, IsTerminal},
    sync::Mutex,
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};

use crate::{Progress, ticker::beside};

/// Work shorter than this shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

type Callback<'a> = &'a (dyn Fn(Progress) + Sync);

/// Gives `work` a callback for its progress. Only a terminal gets a bar, and the thread that draws it.
pub fn watch<T>(mut work: impl FnMut(Callback) -> T) -> T {
    let mut result = None;
    with_bar(&mut |callback| result = Some(work(callback)));
    result.expect("the work has run")
}

fn with_bar(work: &mut dyn FnMut(Callback)) {
    if !io::stderr().is_terminal() {
        return work(&|_| ());
    }
    let latest = Mutex::new(None::<Progress>);
    let mut bar = None::<ProgressBar>;
    let mut draw = || {
        let bar = bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {bar:30} {msg}");
            ProgressBar::new(1).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        if let Some(Progress { stage, done, total, .. }) = latest.lock().ok().and_then(|latest| *latest) {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(stage);
        }
        bar.tick();
    };
    let record = |progress| latest.lock().into_iter().for_each(|mut latest| *latest = Some(progress));
    beside(DELAY, REDRAW, &mut draw, &mut || work(&record));
    bar.inspect(ProgressBar::finish_and_clear);
}
