//! Parallel maps whose results do not depend on the number of threads.

use std::sync::{
    Mutex, PoisonError,
    atomic::{AtomicUsize, Ordering},
};

/// Below about a millisecond of work, starting the threads costs more than they save.
const WORTH_THREADS: usize = 4_000_000;

/// `f(0)` to `f(count - 1)`, in order. `cost` is a rough count of the operations in one call.
pub(crate) fn map<T: Send>(count: usize, cost: usize, f: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    let slots: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
    each(count, cost, &|k| *slots[k].lock().unwrap_or_else(PoisonError::into_inner) = Some(f(k)));
    slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner)).collect()
}

/// Calls `f` with the position of each item and the item.
pub(crate) fn for_each<T: Send>(items: &mut [T], cost: usize, f: impl Fn(usize, &mut T) + Sync) {
    let slots: Vec<Mutex<&mut T>> = items.iter_mut().map(Mutex::new).collect();
    each(slots.len(), cost, &|k| f(k, &mut slots[k].lock().unwrap_or_else(PoisonError::into_inner)));
}

/// Hands the tasks out in order, each to the first thread that is free. It is not generic, so `rayon` is compiled once.
fn each(count: usize, cost: usize, task: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let task = |k: usize| {
        super::interrupt::checkpoint();
        task(k);
    };
    let work =
        || std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&k| k < count).for_each(task);
    if count < 2 || count.saturating_mul(cost) < WORTH_THREADS {
        return work();
    }
    rayon::scope(|scope| {
        (1..rayon::current_num_threads().min(count)).for_each(|_| scope.spawn(|_| work()));
        work();
    });
}
