//! Parallel maps whose results do not depend on the number of threads.

use rayon::prelude::*;

/// Below about a millisecond of work, starting the threads costs more than they save.
const WORTH_THREADS: usize = 4_000_000;

/// `f(0)` to `f(count - 1)`, in order. `cost` is a rough count of the operations in one call.
pub(crate) fn map<T: Send>(count: usize, cost: usize, f: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    if count > 1 && count.saturating_mul(cost) >= WORTH_THREADS {
        (0..count).into_par_iter().map(f).collect()
    } else {
        (0..count).map(f).collect()
    }
}
