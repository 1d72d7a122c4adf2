//! Copying between cells and their ghosts.

use std::collections::BTreeMap;
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;
use swip_core::__private::communicator::Halo;

use crate::ffi::petsc::*;
use crate::ffi::{check, index, lock};
use crate::object::Object;
use crate::vector::Vector;

pub(crate) struct Ghosts {
    own: usize,
    numbers: Vec<PetscInt>,
    /// By the entries per cell.
    scatters: Mutex<BTreeMap<usize, Scatter>>,
}

struct Scatter {
    object: Object<_p_PetscSF>,
    own: Vector,
    ghosts: Vector,
}

impl Ghosts {
    pub fn new(own: usize, numbers: Vec<usize>) -> Self {
        Self {
            own,
            numbers: numbers.into_iter().map(index).collect(),
            scatters: Mutex::default(),
        }
    }

    fn scatter(&self, width: usize) -> Scatter {
        let (count, alone) = (self.numbers.len(), SimpleCommunicator::self_comm().as_raw());
        let (own, ghosts) = (
            Vector::shared(self.own, width),
            Vector::private(count, width),
        );
        // SAFETY: It copies so many numbers.
        let cells = Object::new(|raw| unsafe {
            ISCreateBlock(
                alone,
                index(width),
                index(count),
                self.numbers.as_ptr(),
                PETSC_COPY_VALUES,
                raw,
            )
        });
        // SAFETY: The objects are alive, and null stands for all of the second vector.
        let object = Object::new(|raw| unsafe {
            VecScatterCreate(
                own.object.raw,
                cells.raw,
                ghosts.object.raw,
                null_mut(),
                raw,
            )
        });
        Scatter {
            object,
            own,
            ghosts,
        }
    }

    fn copy(&self, vector: &mut [f64], how: InsertMode, direction: ScatterMode) {
        let (_turn, width) = (lock(), vector.len() / (self.own + self.numbers.len()));
        let mut scatters = self.scatters.lock().unwrap_or_else(PoisonError::into_inner);
        let scatter = scatters.entry(width).or_insert_with(|| self.scatter(width));
        let (own, ghosts) = vector.split_at_mut(self.own * width);
        let (own, ghosts) = (scatter.own.output(own), scatter.ghosts.output(ghosts));
        let (from, to) = if direction == SCATTER_FORWARD {
            (own, ghosts)
        } else {
            (ghosts, own)
        };
        // SAFETY: These are the vectors that the scatter was made for.
        unsafe {
            check(VecScatterBegin(
                scatter.object.raw,
                from.raw,
                to.raw,
                how,
                direction,
            ));
            check(VecScatterEnd(
                scatter.object.raw,
                from.raw,
                to.raw,
                how,
                direction,
            ));
        }
    }
}

impl Halo for Ghosts {
    fn refresh(&self, vector: &mut [f64]) {
        self.copy(vector, INSERT_VALUES, SCATTER_FORWARD);
    }

    fn hand_in(&self, vector: &mut [f64]) {
        self.copy(vector, ADD_VALUES, SCATTER_REVERSE);
    }
}
