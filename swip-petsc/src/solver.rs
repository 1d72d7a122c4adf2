//! A Krylov method with its preconditioner.

use std::ptr::null_mut;

use swip_core::__private::communicator::{Advice, SharedSolver};

use crate::ffi::petsc::*;
use crate::ffi::{check, communicator, flag, index, lock};
use crate::matrix::Matrix;
use crate::object::Object;
use crate::options::{Defaults, c_text};
use crate::world::exchange;

const MOST_ITERATIONS: PetscInt = 2000;
/// The residual of a stiff problem grows by orders of magnitude before it falls.
const DIVERGENCE: f64 = 1e30;
/// Leaves a tolerance as it is.
const UNCHANGED: PetscInt = -2;

pub(crate) struct Solver {
    object: Object<_p_KSP>,
    matrix: Matrix,
    /// Whether the user has given the reduction.
    has_tolerance: bool,
}

impl Solver {
    pub fn new(matrix: Matrix, advice: Advice<'_>) -> Self {
        let defaults = Defaults::set(advice);
        // SAFETY: It only writes the handle.
        let object = Object::new(|raw| unsafe { KSPCreate(communicator(), raw) });
        let solver = Self {
            object,
            matrix,
            has_tolerance: defaults.is_given("ksp_rtol"),
        };
        let (ksp, matrix) = (solver.object.raw, solver.matrix.object.raw);
        // SAFETY: The objects are alive, and the string is copied.
        unsafe {
            if !advice.couples_species {
                check(MatSetOption(matrix, MAT_SPD, flag(true)));
            }
            check(KSPSetOptionsPrefix(ksp, c_text(defaults.prefix).as_ptr()));
            check(KSPSetOperators(ksp, matrix, matrix));
            check(KSPSetTolerances(
                ksp,
                UNCHANGED as f64,
                UNCHANGED as f64,
                DIVERGENCE,
                MOST_ITERATIONS,
            ));
        }
        if !advice.levels.is_empty() {
            solver.add_levels(advice);
        }
        // SAFETY: It has its matrix. Setting up makes the inner solvers read their options now.
        unsafe {
            check(KSPSetFromOptions(ksp));
            check(KSPSetUp(ksp));
            check(KSPSetUpOnBlocks(ksp));
        }
        solver
    }

    fn add_levels(&self, Advice { levels, units, .. }: Advice<'_>) {
        let (mut preconditioner, mut width) = (null_mut(), self.matrix.width);
        // SAFETY: The solver owns the preconditioner, and null gives each level the solver's processes.
        unsafe {
            check(KSPGetPC(self.object.raw, &mut preconditioner));
            check(PCSetType(preconditioner, c"mg".as_ptr()));
            check(PCMGSetLevels(
                preconditioner,
                index(levels.len() + 1),
                null_mut(),
            ));
        }
        // Algebraic multigrid takes a vector of ones for a constant, and tiny pivots for zeros.
        let largest = exchange(&[units.iter().copied().fold(0.0, f64::max)])
            .concat()
            .into_iter()
            .fold(0.0, f64::max);
        for (kept, level) in levels.iter().zip((1..=levels.len()).rev()) {
            let interpolation = self.matrix.interpolation(width, kept, |cell| {
                if level == 1 {
                    units[cell] / largest
                } else {
                    1.0
                }
            });
            // SAFETY: That level exists, and keeps a reference to the matrix.
            check(unsafe { PCMGSetInterpolation(preconditioner, index(level), interpolation.raw) });
            width = kept.len();
        }
    }
}

impl SharedSolver for Solver {
    fn solve(&self, load: &[f64], solution: &mut [f64], reduction: f64) -> (u64, bool) {
        let (_turn, ksp, unchanged) = (lock(), self.object.raw, UNCHANGED as f64);
        solution.fill(0.0);
        let (load, solution) = (
            self.matrix.vectors[0].input(load),
            self.matrix.vectors[1].output(solution),
        );
        let (mut iterations, mut reason) = (0, KSP_CONVERGED_ITERATING);
        // SAFETY: The vectors have the matrix's layout, and the last two calls write one number each.
        unsafe {
            check(KSPSetTolerances(
                ksp,
                if self.has_tolerance {
                    unchanged
                } else {
                    reduction
                },
                unchanged,
                unchanged,
                UNCHANGED,
            ));
            check(KSPSolve(ksp, load.raw, solution.raw));
            check(KSPGetIterationNumber(ksp, &mut iterations));
            check(KSPGetConvergedReason(ksp, &mut reason));
        }
        (iterations as u64, reason > 0)
    }
}
