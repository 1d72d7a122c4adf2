//! Assembling the stiffness matrices in the form that suits their solver.

use std::sync::Arc;

use swip_linear::{Grid, Lattice, MeanFluxes, RowMatrix, Stiffness};

use super::scheme::Scheme;
use super::{LinearSolver, Precision};
use crate::diffusion::{Boxes, Form};
use crate::solution::Discretisation;

/// Transforms must hold this many times fewer bytes than a factor. They take several rounds ahead of
/// a front, and do not share a pass between species.
const LEAD_OF_TRANSFORMS: u64 = 4;
/// A smaller factor stays in the nearest caches, and is faster than the outer iteration.
const TINY_FACTOR_BYTES: u64 = 1 << 20;

/// Without the size of a factor, the solver is iterative. `fluxes` has those of each form that diffuses.
pub(super) fn assemble(
    discretisation: &Arc<Discretisation>,
    fluxes: &Arc<[MeanFluxes]>,
    scheme: &Scheme,
    factor_bytes: Option<u64>,
) -> Stiffness {
    let forms = Forms {
        discretisation: discretisation.clone(),
        fluxes: fluxes.clone(),
    };
    let Some(lattices) = forms.lattices(scheme, factor_bytes) else {
        let is_direct = scheme.linear_solver == LinearSolver::Direct;
        let row_matrix = |(form, fluxes)| discretisation.row_matrix(form, fluxes, is_direct);
        return match factor_bytes {
            Some(_) => forms.direct(),
            None => forms.iterative(forms.all().map(row_matrix)),
        };
    };
    let hierarchy = |(form, fluxes)| discretisation.hierarchy(form, fluxes);
    let hierarchies = Vec::from_iter(forms.all().map(hierarchy));
    let grids = forms.all().zip(&hierarchies).zip(&lattices);
    let grids = grids.map(|(((form, _), hierarchy), lattice)| -> Arc<dyn RowMatrix> {
        let blocks = |position| discretisation.blocks(form, position, usize::MAX, 1.0);
        Arc::new(Grid::new(hierarchy.clone(), lattice, blocks))
    });
    forms.iterative(grids).or_else(move || match factor_bytes {
        Some(_) => forms.direct(),
        None => forms.iterative(hierarchies.into_iter().map(|hierarchy| hierarchy as _)),
    })
}

/// The forms that diffuse.
struct Forms {
    discretisation: Arc<Discretisation>,
    fluxes: Arc<[MeanFluxes]>,
}

impl Forms {
    fn all(&self) -> impl Iterator<Item = (&Form, &MeanFluxes)> {
        let forms = self.fluxes.iter();
        forms.map(|fluxes| (self.discretisation.form(fluxes.species[0]), fluxes))
    }

    /// Each form's lattice, if transforms are the fastest solver.
    fn lattices(&self, scheme: &Scheme, factor_bytes: Option<u64>) -> Option<Vec<Lattice>> {
        let space = &self.discretisation.space;
        let is_free = scheme.linear_solver == LinearSolver::Automatic
            && scheme.precision == Precision::Mixed
            && !space.comm().is_shared();
        let boxes = is_free.then(|| Boxes::find(space))??;
        let pays = |lattice: &Lattice| {
            let least = TINY_FACTOR_BYTES.max(LEAD_OF_TRANSFORMS * lattice.bytes());
            factor_bytes.is_none_or(|bytes| bytes > least)
        };
        let lattices = self.all().map(|(form, _)| boxes.lattice(form).filter(pays));
        lattices.collect()
    }

    fn with_species<M>(&self, matrices: impl Iterator<Item = M>) -> Vec<(M, Vec<usize>)> {
        let species = self.fluxes.iter().map(|fluxes| fluxes.species.clone());
        matrices.zip(species).collect()
    }

    fn direct(&self) -> Stiffness {
        let discretisation = &self.discretisation;
        let matrices = self.all().map(|(form, _)| discretisation.matrix(form, 1.0));
        Stiffness::direct(
            discretisation.layout.clone(),
            discretisation.unknowns.clone(),
            self.with_species(matrices),
        )
    }

    fn iterative(&self, matrices: impl Iterator<Item = Arc<dyn RowMatrix>>) -> Stiffness {
        let discretisation = &self.discretisation;
        Stiffness::iterative(
            discretisation.layout.clone(),
            discretisation.unknowns.clone(),
            discretisation.space.partition.clone(),
            self.with_species(matrices),
        )
    }
}
