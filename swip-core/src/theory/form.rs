//! Coercivity and continuity of the diffusion form, as generalised eigenvalues.

use nalgebra::DMatrix;
use swip_kinetics::Model;
use swip_linear::Unknowns;

use crate::diffusion::Form;
use crate::error::SetupError;
use crate::space::Space;
use crate::{Error, Simulation};

/// The dense eigenproblem takes time in the cube of this number.
const MAX_UNKNOWNS: usize = 2000;
/// Added to both matrices once their diagonals are one. It gives the ratio 1 to constants under zero
/// flux, and to functions whose norm is lost in rounding, and moves no other ratio noticeably.
const REGULARISATION: f64 = 1e-11;

/// How the form `A` of one species compares with the dG norm, over the whole discrete space.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FormBounds {
    /// The smallest `A(v, v)/‖v‖²_dG`. The paper proves at least ½ for a large enough penalty.
    pub coercivity: f64,
    /// The largest `|A(u, v)|/(‖u‖_dG·‖v‖_dG)`. The paper proves at most 4.
    pub continuity: f64,
    /// The largest `|A(u, v) − A(v, u)|/(‖u‖_dG·‖v‖_dG)` over pairs of basis functions.
    pub asymmetry: f64,
}

impl<M: Model, const D: usize> Simulation<'_, M, D> {
    /// Solves a dense eigenproblem for the bounds of a species' diffusion form.
    ///
    /// # Errors
    /// If the species has more than 2000 unknowns.
    pub fn form_bounds(&self, species: M::Species) -> Result<FormBounds, Error> {
        let discretisation = &self.solution().state.discretisation;
        SetupError::require_alone(discretisation.space.comm(), "`form_bounds`")?;
        let species =
            crate::problem::check_species(species.into(), discretisation.species_count())?;
        let (space, form) = (&discretisation.space, discretisation.form(species));
        let unknowns = Unknowns::new(1, (0..space.cells.len()).map(|cell| space.own_modes(cell)));
        let size = unknowns.count();
        SetupError::require(
            size <= MAX_UNKNOWNS,
            "the number of unknowns",
            "at most 2000 for dense eigenvalues",
            size as f64,
        )?;

        let norm = dense(space, &unknowns, form, 0.0);
        let scales = norm.diagonal().map(|entry| {
            if entry > 0.0 {
                entry.sqrt().recip()
            } else {
                1.0
            }
        });
        let scaled = |matrix: DMatrix<f64>| {
            matrix.component_mul(&(&scales * scales.transpose()))
                + DMatrix::identity(size, size) * REGULARISATION
        };
        let (norm, stiffness) = (scaled(norm), scaled(dense(space, &unknowns, form, 1.0)));

        // With the norm's matrix as L·Lᵀ, the ratios are the eigenvalues of L⁻¹·A·L⁻ᵀ.
        let lower = norm
            .cholesky()
            .expect("a norm's matrix is semi-definite, and is regularised")
            .unpack();
        let mut reduced = stiffness.clone();
        for _ in 0..2 {
            lower.solve_lower_triangular_mut(&mut reduced);
            reduced.transpose_mut();
        }
        let ratios = reduced.symmetric_eigenvalues();
        Ok(FormBounds {
            coercivity: ratios.min(),
            continuity: ratios.amax(),
            asymmetry: (&stiffness - stiffness.transpose()).amax(),
        })
    }
}

/// Both triangles are assembled, each from its own rows, so that symmetry is put to the test.
/// The `unknowns` are in the mesh's order.
fn dense(space: &Space, unknowns: &Unknowns, form: &Form, flux_scale: f64) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(unknowns.count(), unknowns.count());
    for (cell, rows) in unknowns.of_species(0).enumerate() {
        for (other, block) in form.blocks(space, cell, |_| true, flux_scale) {
            let columns = unknowns.of_cell(other);
            let mut view = matrix.view_range_mut(rows.clone(), columns.clone());
            view += DMatrix::from_row_slice(rows.len(), columns.len(), &block);
        }
    }
    matrix
}
