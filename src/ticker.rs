//! Something done now and then, beside long work.

use std::{sync::mpsc, thread, time::Duration};

/// Runs `work` once, and calls `tick` from another thread until it is done: first after `delay`, then every `period`.
pub(crate) fn beside(delay: Duration, period: Duration, tick: &mut (dyn FnMut() + Send), work: &mut dyn FnMut()) {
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
