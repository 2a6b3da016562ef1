//! Long work: off the interpreter's lock, with progress, stopped by Ctrl-C, and sound after a fork.

use std::{
    cell::RefCell,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

use comove::{Progress, binding};
use pyo3::{exceptions::PyRuntimeError, prelude::*};

use crate::convert::{Raise, keyword};

/// How often the waiting thread looks for signals and shows progress.
const TICK: Duration = Duration::from_millis(50);

/// The threads that work for one Python thread. An interrupt of that one leaves the work of others alone.
struct Crew {
    pool: rayon::ThreadPool,
    stop: Arc<AtomicBool>,
    process: u32,
}

thread_local! {
    static CREW: RefCell<Option<Crew>> = const { RefCell::new(None) };
}

impl Crew {
    fn take() -> PyResult<Self> {
        match CREW.take() {
            Some(crew) if crew.process == std::process::id() => return Ok(crew),
            // The threads of a parent process do not exist here, so they cannot be told to end.
            inherited => std::mem::forget(inherited),
        }
        let stop = Arc::new(AtomicBool::new(false));
        let flag = stop.clone();
        let pool = rayon::ThreadPoolBuilder::new().start_handler(move |_| binding::watch(flag.clone())).build();
        let pool = pool.map_err(|error| PyRuntimeError::new_err(format!("no threads could start: {error}")))?;
        Ok(Self { pool, stop, process: std::process::id() })
    }
}

pub type Report<'a> = &'a (dyn Fn(Progress) + Sync);

/// Runs `work`. Meanwhile `show` is called with its latest stage, steps done and steps in all.
pub fn watched<T: Send>(
    py: Python<'_>,
    show: Option<&Py<PyAny>>,
    work: impl FnOnce(Report) -> comove::Result<T> + Send,
) -> PyResult<T> {
    let crew = Crew::take()?;
    let latest = Mutex::new(("working", 0, 0));
    let latest = || latest.lock().unwrap_or_else(PoisonError::into_inner);
    let report = |progress: Progress| *latest() = (progress.stage, progress.done, progress.total);
    let tick = |py: Python<'_>| {
        py.check_signals()?;
        let progress = *latest();
        show.map_or(Ok(()), |show| show.call1(py, progress).map(drop))
    };
    let outcome = py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        crew.pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                _ = sender.send(catch_unwind(AssertUnwindSafe(|| binding::with_spelling(keyword, || work(&report)))))
            });
            loop {
                match receiver.recv_timeout(TICK) {
                    Ok(Ok(result)) => return result.raise(),
                    Err(RecvTimeoutError::Timeout) => {
                        Python::attach(tick).inspect_err(|_| crew.stop.store(true, Ordering::Relaxed))?;
                    }
                    _ => return Err(PyRuntimeError::new_err("comove has a fault of its own. Please report it.")),
                }
            }
        })
    });
    crew.stop.store(false, Ordering::Relaxed);
    CREW.set(Some(crew));
    outcome
}

/// The same for work that reports no progress.
pub fn run<T: Send>(py: Python<'_>, work: impl FnOnce() -> comove::Result<T> + Send) -> PyResult<T> {
    watched(py, None, |_| work())
}
