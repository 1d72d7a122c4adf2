//! The stiffness matrix of all species, and the shifted solve by any method.

use std::sync::Arc;

use rayon::prelude::*;

use super::cholesky::{Accuracy, Direct, Matrix, NotPositiveDefinite, Visit};
use super::distributed::{Share, Shared};
use super::layout::Layout;
use super::means::{MeanFluxes, Means};
use super::multigrid::{Hierarchy, Iterative, Unsolved};
use crate::communicator::Message;
use crate::communicator::Partition;
use crate::threads::parallel::Parallel;

/// `K` for vectors that are ordered by position, then species, then mode. Species that are not
/// listed with a matrix have the zero matrix.
pub struct Stiffness {
    layout: Arc<Layout>,
    species: usize,
    method: Method,
    means: Option<Means>,
}

enum Method {
    Direct(Direct),
    Iterative(Iterative),
    Shared(Shared),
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

    pub fn shared(
        layout: Arc<Layout>,
        species: usize,
        shared: Vec<(Share, &[usize])>,
        (partition, is_direct): (Arc<Partition>, bool),
    ) -> Self {
        let method = Method::Shared(Shared::new(
            partition,
            [species, layout.block],
            shared,
            is_direct,
        ));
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
            Method::Shared(shared) => Ok(shared.factorise(shifts, diagonal)),
        }
    }

    /// Until the next factorisation, lets solves stop at each species' `share` of a `state`.
    pub fn aim(&mut self, state: &[f64], share: &dyn Fn(usize) -> f64) {
        match &mut self.method {
            Method::Direct(_) => {}
            Method::Iterative(iterative) => iterative.aim(state, share),
            Method::Shared(shared) => shared.aim(state, share),
        }
    }

    /// Whether all solves since the last call have converged. Their results must not be used before.
    pub fn check(&mut self) -> Result<(), Unsolved> {
        match &mut self.method {
            Method::Direct(_) => Ok(()),
            Method::Iterative(iterative) => iterative.failure.take().map_or(Ok(()), Err),
            Method::Shared(shared) => shared.failure.take().map_or(Ok(()), Err),
        }
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        self.refresh(vector);
        let mut product = |vector: &mut [f64]| match &mut self.method {
            Method::Direct(direct) => direct.apply_negated(vector),
            Method::Iterative(iterative) => iterative.apply_negated(vector),
            Method::Shared(shared) => shared.apply_negated(vector),
        };
        match &mut self.means {
            Some(means) => means.around(vector, product),
            None => product(vector),
        }
        self.refresh(vector);
    }

    fn refresh(&self, vector: &mut [f64]) {
        if let Method::Shared(shared) = &self.method {
            shared.partition.refresh(vector);
        }
    }

    /// Finishes one solve, lets `visit` change the vector, and starts the next solve with it.
    ///
    /// `finish` and `start` number the shifts, and either can be left out. `visit` gets each of the
    /// layout's portions once.
    pub fn sweep<E: Send + Message>(
        &mut self,
        finish: Option<usize>,
        mut vector: &mut [f64],
        visit: &Visit<'_, E>,
        start: Option<usize>,
    ) -> Result<(), E> {
        match (&mut self.method, finish) {
            (Method::Direct(direct), _) => return direct.sweep(finish, vector, visit, start),
            (Method::Iterative(iterative), Some(shift)) => iterative.solve(shift, vector),
            (Method::Shared(shared), Some(shift)) => shared.solve(shift, vector),
            (_, None) => {}
        }
        let width = self.species * self.layout.block;
        let portions = Vec::from_iter(
            self.layout
                .portions
                .iter()
                .filter_map(|cells| vector.split_off_mut(..cells.len() * width)),
        );
        let outcome = portions
            .into_par_iter()
            .enumerate()
            .par_try_for_each(|(index, portion)| visit(index, portion));
        match &self.method {
            Method::Shared(shared) => shared.partition.comm.agree(outcome),
            _ => outcome,
        }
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
            Method::Shared(shared) => shared.iterations,
        }
    }

    /// The bytes that a product reads, and those of the factors that a solve reads twice, or of
    /// one iteration.
    pub fn bytes(&self) -> [usize; 2] {
        match &self.method {
            Method::Direct(direct) => direct.bytes(),
            Method::Iterative(iterative) => [iterative.bytes(); 2],
            Method::Shared(shared) => [shared.bytes(); 2],
        }
    }
}
