//! Parallel work that keeps its threads awake.
//!
//! rayon puts a thread to sleep after a few idle microseconds, which happens several times in each
//! stage. On a virtual machine, a core that sleeps can take longer than a stage to come back.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::threads::parallel;

/// A thread that has found no work for this long is left to sleep.
const PATIENCE: Duration = Duration::from_millis(2);

/// Does other threads' work until `done`, or until there is none to be had.
fn help_until(done: &AtomicBool) {
    let mut idle_since = None;
    while !done.load(Ordering::Relaxed) {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            idle_since = None;
        } else if idle_since.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
            std::thread::yield_now();
        } else {
            return;
        }
    }
}

/// Runs `work`, and then sets `done`.
fn signalling<R>(done: &AtomicBool, work: impl FnOnce() -> R) -> R {
    let result = work();
    done.store(true, Ordering::Relaxed);
    result
}

/// [`rayon::join`], where the thread that ends `first` stays awake for `second`.
pub fn join<R: Send>(
    first: impl FnOnce() -> R + Send,
    second: impl FnOnce() -> R + Send,
) -> (R, R) {
    let done = AtomicBool::new(false);
    let first = || {
        let result = first();
        help_until(&done);
        result
    };
    parallel::join(first, || signalling(&done, second))
}

/// Runs `work`, while a thread that is idle stays awake for its parallel parts.
pub fn attended<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    let done = AtomicBool::new(false);
    parallel::join(|| signalling(&done, work), || help_until(&done)).0
}
