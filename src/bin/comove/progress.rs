//! A progress bar, for work that turns out to be long.

use std::{
    io::{self, IsTerminal},
    sync::{Mutex, mpsc},
    thread,
    time::Duration,
};

use comove::Progress;
use indicatif::{ProgressBar, ProgressStyle};

/// Work shorter than this shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const REDRAW: Duration = Duration::from_millis(100);

/// Runs `work`, and calls `tick` from another thread until it is done: first after `delay`, then every `period`.
pub fn beside<T>(delay: Duration, period: Duration, tick: &mut (dyn FnMut() + Send), work: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let (_running, finished) = mpsc::channel::<()>();
        scope.spawn(move || {
            let mut wait = delay;
            while finished.recv_timeout(wait) == Err(mpsc::RecvTimeoutError::Timeout) {
                tick();
                wait = period;
            }
        });
        work()
    })
}

/// Gives `work` a callback for its progress. Only a terminal gets a bar, and the thread that draws it.
pub fn watch<T>(work: impl FnOnce(&(dyn Fn(Progress) + Sync)) -> T) -> T {
    if !io::stderr().is_terminal() {
        return work(&|_| ());
    }
    let (latest, mut bar) = (Mutex::new(None::<Progress>), None::<ProgressBar>);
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
    let result = beside(DELAY, REDRAW, &mut draw, || work(&record));
    bar.inspect(ProgressBar::finish_and_clear);
    result
}
