//! The default solvers, as PETSc's options, so that the user's own replace them one by one.

use std::ffi::CString;
use std::ptr::{null, null_mut};

use swip_core::__private::communicator::Advice;

use crate::ffi::petsc::{
    PetscHasExternalPackage, PetscOptionsClearValue, PetscOptionsHasName, PetscOptionsSetValue,
};
use crate::ffi::{ask, check};
use crate::world::fail;

type Options = &'static [(&'static str, &'static str)];

const CHOLESKY: Options = &[
    ("ksp_type", "preonly"),
    ("pc_type", "cholesky"),
    ("pc_factor_mat_solver_type", "mumps"),
];
const LU: Options = &[
    ("ksp_type", "preonly"),
    ("pc_type", "lu"),
    ("pc_factor_mat_solver_type", "mumps"),
];

const CONJUGATE_GRADIENTS: Options = &[("ksp_type", "cg"), ("ksp_norm_type", "unpreconditioned")];
/// Faster than incomplete Cholesky, whose iterations also grow with the processes.
const CELL_INVERSES: Options = &[("pc_type", "pbjacobi")];
/// Down to degree 1 and the means, and from there by algebraic multigrid.
const MULTIGRID: Options = &[
    ("pc_mg_galerkin", "both"),
    ("mg_levels_ksp_type", "richardson"),
    ("mg_levels_ksp_max_it", "1"),
    ("mg_levels_1_ksp_max_it", "2"),
    ("mg_levels_pc_type", "sor"),
    ("mg_coarse_pc_type", "gamg"),
    // The penalty on their jumps makes the means diffuse too fast, and so their corrections too small.
    ("mg_coarse_ksp_type", "richardson"),
    ("mg_coarse_ksp_max_it", "1"),
    ("mg_coarse_ksp_richardson_scale", "6"),
];

const GMRES: Options = &[("ksp_type", "gmres"), ("ksp_gmres_restart", "60")];
const INCOMPLETE_LU: Options = &[("pc_type", "bjacobi"), ("sub_pc_type", "ilu")];
/// Algebraic multigrid cannot be relied on for species that fast reactions tie together.
const TWO_LEVELS: Options = &[
    ("pc_mg_galerkin", "both"),
    ("mg_levels_ksp_type", "richardson"),
    ("mg_levels_ksp_max_it", "1"),
    ("mg_levels_pc_type", "bjacobi"),
    ("mg_coarse_pc_type", "lu"),
    ("mg_coarse_pc_factor_mat_solver_type", "mumps"),
];

/// Those that are in force while it lives.
pub(crate) struct Defaults {
    pub prefix: &'static str,
    names: Vec<CString>,
}

pub(crate) fn c_text(text: &str) -> CString {
    CString::new(text).expect("the options have no zero byte")
}

/// The option that names MUMPS, unless the user has chosen another package or preconditioner.
fn left_to_mumps(options: &[Options], is_given: impl Fn(&str) -> bool) -> Option<&'static str> {
    let &(name, _) = options
        .iter()
        .copied()
        .flatten()
        .find(|option| option.1 == "mumps")?;
    let preconditioner = name.replace("factor_mat_solver_", "");
    let is_replaced = [name, &preconditioner, "pc_type"].into_iter().any(is_given);
    (!is_replaced).then_some(name)
}

impl Defaults {
    pub fn set(advice: Advice<'_>) -> Self {
        let options: &[Options] = match (
            advice.couples_species,
            advice.is_direct,
            advice.levels.is_empty(),
        ) {
            (false, true, _) => &[CHOLESKY],
            (false, false, true) => &[CONJUGATE_GRADIENTS, CELL_INVERSES],
            (false, false, false) => &[CONJUGATE_GRADIENTS, MULTIGRID],
            (true, true, _) => &[LU],
            (true, false, true) => &[GMRES, INCOMPLETE_LU],
            (true, false, false) => &[GMRES, TWO_LEVELS],
        };
        let mut defaults = Self {
            prefix: if advice.couples_species {
                "coupled_"
            } else {
                ""
            },
            names: Vec::new(),
        };
        // SAFETY: It reads the string and writes the answer.
        let has_mumps = ask(|answer| unsafe { PetscHasExternalPackage(c"mumps".as_ptr(), answer) });
        if !has_mumps && let Some(name) = left_to_mumps(options, |name| defaults.is_given(name)) {
            fail(&format!(
                "this solve needs a direct solver, and PETSc is built without MUMPS; configure it with \
                 --download-mumps --download-scalapack, or name another in -{}{name}",
                defaults.prefix
            ));
        }
        // A norm that suits the default method may not suit the user's.
        let has_own_method = defaults.is_given("ksp_type");
        for &(name, value) in options.iter().copied().flatten() {
            let is_unsuitable =
                has_own_method && name == "ksp_norm_type" || value == "mumps" && !has_mumps;
            if !(defaults.is_given(name) || is_unsuitable) {
                let name = defaults.full(name);
                // SAFETY: It copies both strings, into the global options.
                check(unsafe {
                    PetscOptionsSetValue(null_mut(), name.as_ptr(), c_text(value).as_ptr())
                });
                defaults.names.push(name);
            }
        }
        defaults
    }

    fn full(&self, name: &str) -> CString {
        c_text(&format!("-{}{name}", self.prefix))
    }

    pub fn is_given(&self, name: &str) -> bool {
        // SAFETY: It reads the string and writes the answer.
        ask(|answer| unsafe {
            PetscOptionsHasName(null_mut(), null(), self.full(name).as_ptr(), answer)
        })
    }
}

impl Drop for Defaults {
    fn drop(&mut self) {
        for name in &self.names {
            // SAFETY: It reads the string.
            check(unsafe { PetscOptionsClearValue(null_mut(), name.as_ptr()) });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mumps_is_needed_only_by_factors_that_the_user_has_left_to_it() {
        let with = |options, given: &str| left_to_mumps(&[options], |name| name == given);
        assert_eq!(with(MULTIGRID, ""), None);
        assert_eq!(
            with(CHOLESKY, "ksp_type"),
            Some("pc_factor_mat_solver_type")
        );
        assert_eq!(with(LU, "pc_factor_mat_solver_type"), None);
        assert_eq!(
            with(TWO_LEVELS, ""),
            Some("mg_coarse_pc_factor_mat_solver_type")
        );
        assert_eq!(with(TWO_LEVELS, "mg_coarse_pc_type"), None);
    }
}
