//! A way to stop long work from outside, for a host that must answer Ctrl-C and live on.

use std::{
    cell::OnceCell,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

thread_local! {
    static FLAG: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// What interrupted work unwinds with.
#[derive(Debug)]
pub struct Interrupted;

/// From now on, work on this thread unwinds with [`Interrupted`] soon after the flag is raised.
#[cfg(feature = "cli")]
pub fn watch(flag: Arc<AtomicBool>) {
    FLAG.with(|own| _ = own.set(flag));
}

/// Marks a place where work may stop. It does nothing on a thread that watches no flag.
#[inline]
pub(crate) fn checkpoint() {
    if FLAG.with(|flag| flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        std::panic::resume_unwind(Box::new(Interrupted));
    }
}
