//! Ownership of PETSc's objects.
//!
//! Destroying one takes all processes, but a process may drop one alone, on its way to an error. So
//! a drop only retires the object. It is destroyed later, when all processes are known to have done so.

use std::collections::BTreeMap;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::ffi::check;
use crate::ffi::petsc::{PetscErrorCode, PetscObject, PetscObjectDestroy};
use crate::world::exchange;

pub(crate) struct Object<T> {
    pub raw: *mut T,
    /// The same on all processes, since they create objects together.
    serial: u64,
}

struct Retired(PetscObject);

// SAFETY: PETSc's objects are tied to no thread, and are used only under the lock.
unsafe impl<T> Send for Object<T> {}
// SAFETY: As above.
unsafe impl<T> Sync for Object<T> {}
// SAFETY: As above.
unsafe impl Send for Retired {}

fn retired() -> MutexGuard<'static, BTreeMap<u64, Retired>> {
    static RETIRED: Mutex<BTreeMap<u64, Retired>> = Mutex::new(BTreeMap::new());
    RETIRED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T> Object<T> {
    /// `create` calls one of PETSc's constructors.
    pub fn new(create: impl FnOnce(&mut *mut T) -> PetscErrorCode) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let mut raw = null_mut();
        check(create(&mut raw));
        Self {
            raw,
            serial: COUNT.fetch_add(1, Ordering::Relaxed),
        }
    }
}

impl<T> Drop for Object<T> {
    fn drop(&mut self) {
        retired().insert(self.serial, Retired(self.raw.cast()));
    }
}

/// All processes call it together.
pub(crate) fn destroy_retired() {
    let mut retired = retired();
    let all = exchange(&Vec::from_iter(retired.keys().map(|&serial| serial as f64)));
    for serial in all[0]
        .iter()
        .filter(|serial| all.iter().all(|serials| serials.contains(serial)))
    {
        if let Some(Retired(mut object)) = retired.remove(&(*serial as u64)) {
            // SAFETY: Its owner is gone. PETSc counts the references that other objects have to it.
            check(unsafe { PetscObjectDestroy(&mut object) });
        }
    }
}
