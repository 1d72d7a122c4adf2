//! Checking the hypotheses that do not depend on time.

use swip_linear::{Accuracy, Factor};

use crate::diffusion::{FaceKind, Form};
use crate::error::HypothesisError;
use crate::solution::{DiffusionOperator, Discretisation};
use crate::space::{Space, sides};

fn check_dimension(discretisation: &Discretisation) -> Result<(), HypothesisError> {
    (discretisation.space.dimension == 2)
        .then_some(())
        .ok_or(HypothesisError::NotPlanar)
}

pub(super) fn check(discretisation: &Discretisation) -> Result<(), HypothesisError> {
    check_dimension(discretisation)?;
    if !discretisation.structure.is_polynomial() {
        return Err(HypothesisError::NotPolynomial {
            model: discretisation.structure.name().into(),
        });
    }
    if !discretisation.structure.within_theory() {
        return Err(HypothesisError::CubicTerms {
            model: discretisation.structure.name().into(),
        });
    }
    let has_membrane = |operator: &DiffusionOperator| {
        operator
            .form
            .coefficients
            .kinds
            .iter()
            .any(|kind| matches!(kind, FaceKind::Membrane(_)))
    };
    if discretisation.has_transport || discretisation.operators.iter().any(has_membrane) {
        return Err(HypothesisError::Transport);
    }
    check_norms(discretisation)?;
    for DiffusionOperator { form, species } in discretisation.operators.iter() {
        // With its flux terms doubled, the form is twice its excess over half the dG norm.
        let excess = discretisation.matrix(form, 2.0);
        if Factor::new(
            &excess,
            form.largest_shift(&discretisation.space),
            Accuracy::DOUBLE,
        )
        .is_err()
        {
            return Err(HypothesisError::Coercivity {
                species: discretisation.names()[species[0]].clone(),
            });
        }
    }
    Ok(())
}

/// Whether the dG norm is a norm for each species. If not, no constant bounds an Lp norm by it.
pub(super) fn check_norms(discretisation: &Discretisation) -> Result<(), HypothesisError> {
    check_dimension(discretisation)?;
    for DiffusionOperator { form, species } in discretisation.operators.iter() {
        let species = discretisation.names()[species[0]].clone();
        if let Some(cell) = form
            .coefficients
            .tensors
            .iter()
            .position(|tensor| tensor.is_zero())
        {
            return Err(HypothesisError::NoDiffusion { species, cell });
        }
        if let Some(cell) = unanchored_cell(&discretisation.space, form) {
            return Err(HypothesisError::NoDirichletBoundary { species, cell });
        }
    }
    Ok(())
}

/// A cell with no path to a Dirichlet face.
fn unanchored_cell(space: &Space, form: &Form) -> Option<usize> {
    let faces = space.mesh.faces().zip(&form.coefficients.kinds);
    let mut pending: Vec<usize> = faces
        .filter(|(_, kind)| **kind == FaceKind::Dirichlet)
        .map(|(face, _)| face.inner)
        .collect();
    let mut reached = vec![false; space.cells.len()];
    while let Some(cell) = pending.pop() {
        if !std::mem::replace(&mut reached[cell], true) {
            let open = sides(&space.mesh, cell).filter(|side| form.penalties[side.index] > 0.0);
            pending.extend(open.filter_map(|side| side.neighbour()));
        }
    }
    reached.iter().position(|reached| !reached)
}
