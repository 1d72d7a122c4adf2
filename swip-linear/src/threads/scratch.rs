//! Work space for parallel loops that must not allocate.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// One value for each thread of the pool that made it. In a larger pool, threads take turns.
pub struct PerThread<T>(Vec<Mutex<T>>);

impl<T> PerThread<T> {
    pub fn new(value: impl Fn() -> T) -> Self {
        Self(
            (0..rayon::current_num_threads())
                .map(|_| Mutex::new(value()))
                .collect(),
        )
    }

    /// Nothing parallel may run under the lock, or the thread could steal a task that waits for it.
    pub fn lock(&self) -> MutexGuard<'_, T> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.0.len();
        self.0[thread]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}
