//! PETSc's functions, its start and its end, and the check of its return codes.

use std::ffi::{CStr, CString, c_char};
use std::os::unix::ffi::OsStringExt;
use std::ptr::{null, null_mut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use self::petsc::*;
use crate::world::fail;

#[allow(warnings, clippy::all, reason = "it is generated")]
pub(crate) mod petsc {
    use mpi::ffi::MPI_Comm;

    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}

/// Lets PETSc add up a global size.
pub(crate) const DETERMINE: PetscInt = -1;

/// Neither PETSc nor MPI may be called by two threads at once.
pub(crate) fn lock() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends all processes unless a call has succeeded. After an error, PETSc's state is undefined.
pub(crate) fn check(code: PetscErrorCode) {
    if code == 0 {
        return;
    }
    let (mut general, mut specific) = (null(), null::<c_char>());
    // SAFETY: It points both at static strings, or leaves them null.
    let texts = unsafe {
        // The second string is declared constant only from PETSc 3.25 on.
        let is_known = PetscErrorMessage(code as _, &mut general, (&raw mut specific).cast()) == 0;
        [general, specific].map(|text| {
            (is_known && !text.is_null()).then(|| CStr::from_ptr(text).to_string_lossy())
        })
    };
    fail(&format!(
        "PETSc failed with code {code}: {}",
        Vec::from_iter(texts.into_iter().flatten()).join(": ")
    ));
}

/// `PetscBool` is an enumeration before PETSc 3.24, and C's `bool` from then on.
pub(crate) fn flag<B: From<bool>>(value: bool) -> B {
    value.into()
}

/// The answer that one of PETSc's functions writes.
pub(crate) fn ask(question: impl FnOnce(&mut PetscBool) -> PetscErrorCode) -> bool {
    let mut answer = flag(false);
    check(question(&mut answer));
    answer != flag::<PetscBool>(false)
}

pub(crate) fn index<I: TryFrom<usize>>(count: usize) -> I {
    I::try_from(count).unwrap_or_else(|_| {
        fail(&format!(
            "{count} entries are too many for one process; use more processes"
        ))
    })
}

pub(crate) fn communicator() -> mpi::ffi::MPI_Comm {
    // SAFETY: It is written only by `initialise`, before any use.
    unsafe { PETSC_COMM_WORLD }
}

pub(crate) fn initialise() {
    let arguments =
        std::env::args_os().filter_map(|argument| CString::new(argument.into_vec()).ok());
    let arguments: &mut [*mut c_char] =
        Vec::from_iter(arguments.map(CString::into_raw).chain([null_mut()])).leak();
    let (mut count, mut pointer) = (index(arguments.len() - 1), arguments.as_mut_ptr());
    // SAFETY: The arguments are laid out as C's, and are never freed.
    unsafe {
        check(PetscInitialize(&mut count, &mut pointer, null(), null()));
        // Signals end a process as usual, and errors are reported by `check`.
        check(PetscPopSignalHandler());
        check(PetscPushErrorHandler(
            Some(PetscReturnErrorHandler),
            null_mut(),
        ));
    }
}

pub(crate) fn finalise() {
    // Kept, so that no other thread calls PETSc before the process ends.
    std::mem::forget(lock());
    crate::object::destroy_retired();
    // SAFETY: All processes are here.
    check(unsafe { PetscFinalize() });
}
