//! PETSc's vectors, as views of slices.

use std::marker::PhantomData;
use std::ptr::null;

use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

use crate::ffi::petsc::{
    _p_Vec, VecCreateMPIWithArray, VecCreateSeqWithArray, VecPlaceArray, VecResetArray,
};
use crate::ffi::{DETERMINE, check, communicator, index};
use crate::object::Object;

/// It has no entries of its own.
pub(crate) struct Vector {
    pub object: Object<_p_Vec>,
    len: usize,
}

/// A vector, while it shows a slice.
pub(crate) struct View<'v> {
    pub raw: *mut _p_Vec,
    slice: PhantomData<&'v mut [f64]>,
}

impl Vector {
    /// This process has so many `cells` of it.
    pub fn shared(cells: usize, width: usize) -> Self {
        let len = cells * width;
        // SAFETY: The array may be null until one is placed.
        let create = |raw: &mut _| unsafe {
            VecCreateMPIWithArray(
                communicator(),
                index(width),
                index(len),
                DETERMINE,
                null(),
                raw,
            )
        };
        Self {
            object: Object::new(create),
            len,
        }
    }

    pub fn private(cells: usize, width: usize) -> Self {
        let (len, alone) = (cells * width, SimpleCommunicator::self_comm().as_raw());
        // SAFETY: The array may be null until one is placed.
        let create = |raw: &mut _| unsafe {
            VecCreateSeqWithArray(alone, index(width), index(len), null(), raw)
        };
        Self {
            object: Object::new(create),
            len,
        }
    }

    /// For arguments that PETSc only reads.
    pub fn input<'v>(&'v self, slice: &'v [f64]) -> View<'v> {
        self.place(slice.as_ptr(), slice.len())
    }

    pub fn output<'v>(&'v self, slice: &'v mut [f64]) -> View<'v> {
        self.place(slice.as_mut_ptr(), slice.len())
    }

    fn place(&self, entries: *const f64, len: usize) -> View<'_> {
        assert_eq!(len, self.len);
        // SAFETY: There are as many entries as the vector has, and the view borrows them until it takes them out again.
        check(unsafe { VecPlaceArray(self.object.raw, entries) });
        View {
            raw: self.object.raw,
            slice: PhantomData,
        }
    }
}

impl Drop for View<'_> {
    fn drop(&mut self) {
        // SAFETY: The vector outlives its view.
        check(unsafe { VecResetArray(self.raw) });
    }
}
