//! The stiffness matrix of all species, and the shifted solve by either method.

use std::sync::Arc;

use rayon::prelude::*;

use super::accuracy::Accuracy;
use super::direct::Direct;
use super::factorise::NotPositiveDefinite;
use super::iterative::{Hierarchy, Iterative, Unsolved};
use super::layout::Layout;
use super::matrix::Matrix;
use super::means::{MeanFluxes, Means};
use super::sweep::Visit;

/// `K` for vectors that are ordered by position, then species, then mode. Species that are not
/// listed with a matrix have the zero matrix.
pub(crate) struct Stiffness {
    layout: Arc<Layout>,
    species: usize,
    method: Method,
    means: Option<Means>,
}

enum Method {
    Direct(Direct),
    Iterative(Iterative),
}

/// A count of factorisations, or a species whose matrix broke down.
type Factorised = Result<usize, (usize, NotPositiveDefinite)>;

impl Stiffness {
    pub fn direct(layout: Arc<Layout>, species: usize, shared: Vec<(Matrix, &[usize])>) -> Self {
        let shared = shared
            .into_iter()
            .map(|(matrix, species)| (Arc::new(matrix), species.to_vec()));
        let method = Method::Direct(Direct::new(
            layout.clone(),
            species,
            shared.collect(),
            usize::MAX,
        ));
        Self {
            layout,
            species,
            method,
            means: None,
        }
    }

    pub fn iterative(
        layout: Arc<Layout>,
        species: usize,
        shared: Vec<(Hierarchy, &[usize])>,
    ) -> Self {
        let method = Method::Iterative(Iterative::new(&layout, species, shared));
        Self {
            layout,
            species,
            method,
            means: None,
        }
    }

    /// Makes products go through the differences of the cells' means.
    pub fn conserving(mut self, fluxes: Arc<[MeanFluxes]>) -> Self {
        self.means = Some(Means::new(fluxes, self.species, &self.layout));
        self
    }

    /// Tells whether species with the same matrix will get the same `Θ`.
    pub fn share_factors(&mut self, is_shared: bool) {
        if let Method::Direct(direct) = &mut self.method {
            *direct = direct.regrouped(if is_shared { usize::MAX } else { 1 });
        }
    }

    /// Drops the factors of a direct solver.
    pub fn release(&mut self) {
        if let Method::Direct(direct) = &mut self.method {
            direct.factors.clear();
        }
    }

    /// Replaces the factors by those of `I + s·K` for each shift `s`.
    pub fn factorise(&mut self, shifts: &[f64], accuracy: Accuracy) -> Factorised {
        self.factorise_with_diagonal(shifts, &|_| Vec::new(), accuracy)
    }

    /// The same for `Θ + s·K`. `diagonal` gives a species' `Θ` by position.
    pub fn factorise_with_diagonal(
        &mut self,
        shifts: &[f64],
        diagonal: &dyn Fn(usize) -> Vec<f64>,
        accuracy: Accuracy,
    ) -> Factorised {
        match &mut self.method {
            Method::Direct(direct) => direct.factorise(shifts, diagonal, accuracy),
            Method::Iterative(iterative) => iterative.factorise(shifts, diagonal, accuracy),
        }
    }

    /// Until the next factorisation, lets solves stop at each species' `share` of a `state`.
    pub fn aim(&mut self, state: &[f64], share: &dyn Fn(usize) -> f64) {
        if let Method::Iterative(iterative) = &mut self.method {
            iterative.aim(state, share);
        }
    }

    /// Whether all solves since the last call have converged. Their results must not be used before.
    pub fn check(&mut self) -> Result<(), Unsolved> {
        match &mut self.method {
            Method::Direct(_) => Ok(()),
            Method::Iterative(iterative) => iterative.failure.take().map_or(Ok(()), Err),
        }
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        let mut product = |vector: &mut [f64]| match &mut self.method {
            Method::Direct(direct) => direct.apply_negated(vector),
            Method::Iterative(iterative) => iterative.apply_negated(vector),
        };
        match &mut self.means {
            Some(means) => means.around(vector, product),
            None => product(vector),
        }
    }

    /// Finishes one solve, lets `visit` change the vector, and starts the next solve with it.
    ///
    /// `finish` and `start` number the shifts, and either can be left out. `visit` gets each of the
    /// layout's portions once.
    pub fn sweep<E: Send>(
        &mut self,
        finish: Option<usize>,
        mut vector: &mut [f64],
        visit: &Visit<'_, E>,
        start: Option<usize>,
    ) -> Result<(), E> {
        let iterative = match &mut self.method {
            Method::Direct(direct) => return direct.sweep(finish, vector, visit, start),
            Method::Iterative(iterative) => iterative,
        };
        if let Some(shift) = finish {
            iterative.solve(shift, vector);
        }
        let width = self.species * self.layout.block;
        let portions = Vec::from_iter(
            self.layout
                .portions
                .iter()
                .filter_map(|cells| vector.split_off_mut(..cells.len() * width)),
        );
        portions
            .into_par_iter()
            .enumerate()
            .map(|(index, portion)| visit(index, portion))
            .reduce(|| Ok(()), Result::and)
    }

    /// Replaces `b` by `(I + s·K)⁻¹b`, for the first shift.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let nothing = |_: usize, _: &mut [f64]| Ok::<(), std::convert::Infallible>(());
        let Ok(()) = self.sweep(None, vector, &nothing, Some(0));
        let Ok(()) = self.sweep(Some(0), vector, &nothing, None);
    }

    /// Of all solves so far, summed over the species.
    pub fn iterations(&self) -> u64 {
        match &self.method {
            Method::Direct(_) => 0,
            Method::Iterative(iterative) => iterative.iterations(),
        }
    }

    /// The bytes that a product reads, and those of the factors that a solve reads twice, or of
    /// one iteration.
    pub fn bytes(&self) -> [usize; 2] {
        match &self.method {
            Method::Direct(direct) => direct.bytes(),
            Method::Iterative(iterative) => [iterative.bytes(); 2],
        }
    }
}
