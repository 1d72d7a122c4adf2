//! The stiffness matrix `K` of all species, with its solvers for `Θ + s·K`.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::accuracy::Accuracy;
use crate::cholesky::{Matrix, Tiled};
use crate::communicator::{Communicator, Message, Partition};
use crate::iterative::{ByRows, RowMatrix};
use crate::layout::Visit;
use crate::means::{MeanFluxes, Means};
use crate::solver::{Breakdown, Group, LinearSolver, Unsolved};
use crate::{Layout, Unknowns};

/// Species that are not listed with a matrix have the zero matrix.
pub struct Stiffness {
    layout: Arc<Layout>,
    unknowns: Arc<Unknowns>,
    comm: Communicator,
    storage: Storage,
    /// See [`or_else`](Self::or_else).
    general: Option<LazyLock<Storage, Box<dyn FnOnce() -> Storage + Send>>>,
    /// The species that share each of the storage's matrices.
    sharers: Vec<Vec<usize>>,
    means: Option<Means>,
    /// By shift.
    solvers: Vec<Box<dyn LinearSolver>>,
    /// The first since it was last taken.
    failure: Option<Unsolved>,
    /// Of all solves so far, summed over the species.
    pub iterations: u64,
}

enum Storage {
    Tiled(Tiled),
    ByRows(ByRows),
}

impl Stiffness {
    /// For a Cholesky factor. Each matrix comes with the species that share it.
    pub fn direct(
        layout: Arc<Layout>,
        unknowns: Arc<Unknowns>,
        matrices: Vec<(Matrix, Vec<usize>)>,
    ) -> Self {
        let (matrices, sharers): (_, Vec<_>) = matrices.into_iter().unzip();
        let storage = Storage::Tiled(Tiled::new(&layout, &unknowns, matrices, &sharers));
        Self::new(
            (layout, unknowns),
            Communicator::default(),
            storage,
            sharers,
        )
    }

    /// The same for an iteration, on one process or several.
    pub fn iterative(
        layout: Arc<Layout>,
        unknowns: Arc<Unknowns>,
        partition: Arc<Partition>,
        matrices: Vec<(Arc<dyn RowMatrix>, Vec<usize>)>,
    ) -> Self {
        let (comm, (matrices, sharers)) = (partition.comm.clone(), matrices.into_iter().unzip());
        let storage = Storage::ByRows(ByRows {
            unknowns: unknowns.clone(),
            partition,
            matrices,
        });
        Self::new((layout, unknowns), comm, storage, sharers)
    }

    fn new(
        (layout, unknowns): (Arc<Layout>, Arc<Unknowns>),
        comm: Communicator,
        storage: Storage,
        sharers: Vec<Vec<usize>>,
    ) -> Self {
        Self {
            layout,
            unknowns,
            comm,
            storage,
            general: None,
            sharers,
            means: None,
            solvers: Vec::new(),
            failure: None,
            iterations: 0,
        }
    }

    /// Leaves any `Θ` but the identity to another form of the same matrices, which is made when it
    /// is first needed.
    pub fn or_else(mut self, make: impl FnOnce() -> Self + Send + 'static) -> Self {
        self.general = Some(LazyLock::new(Box::new(|| make().storage)));
        self
    }

    /// Makes products go through the differences of the cells' means.
    pub fn conserving(mut self, fluxes: Arc<[MeanFluxes]>) -> Self {
        self.means = Some(Means::new(fluxes, self.unknowns.clone()));
        self
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        self.refresh(vector);
        let mut product = |vector: &mut [f64]| match &mut self.storage {
            Storage::Tiled(tiled) => tiled.apply_negated(vector),
            Storage::ByRows(rows) => rows.apply_negated(&self.sharers, vector),
        };
        match &mut self.means {
            Some(means) => means.around(vector, product),
            None => product(vector),
        }
        self.refresh(vector);
    }

    fn refresh(&self, vector: &mut [f64]) {
        if let Storage::ByRows(rows) = &self.storage {
            rows.partition.refresh(vector);
        }
    }

    /// Drops the solvers.
    pub fn release(&mut self) {
        self.solvers.clear();
    }

    /// Replaces the solvers by those of `I + s·K` for each shift `s`, and counts their factorisations.
    pub fn factorise(&mut self, shifts: &[f64], accuracy: Accuracy) -> Result<usize, Breakdown> {
        self.factorise_with_diagonal(shifts, &|_| Vec::new(), accuracy)
    }

    /// The same for `Θ + s·K`. `diagonal` gives a species' `Θ` by position.
    pub fn factorise_with_diagonal(
        &mut self,
        shifts: &[f64],
        diagonal: &dyn Fn(usize) -> Vec<f64>,
        accuracy: Accuracy,
    ) -> Result<usize, Breakdown> {
        self.release();
        let mut groups: Vec<Group> = Vec::new();
        for (matrix, sharers) in self.sharers.iter().enumerate() {
            for &species in sharers {
                let damping = diagonal(species);
                let is_alike = |group: &&mut Group| {
                    group.matrix == matrix && !self.comm.any(group.damping != damping)
                };
                match groups.iter_mut().find(is_alike) {
                    Some(group) => group.species.push(species),
                    None => groups.push(Group {
                        matrix,
                        species: vec![species],
                        damping,
                    }),
                }
            }
        }
        let storage = match &self.general {
            Some(general) if groups.iter().any(|group| !group.damping.is_empty()) => general,
            _ => &self.storage,
        };
        for &shift in shifts {
            self.solvers.push(match storage {
                Storage::Tiled(tiled) => {
                    let mut factors = tiled.factorise(&groups, shift, accuracy)?;
                    if let Some(means) =
                        self.means.as_ref().filter(|_| accuracy != Accuracy::DOUBLE)
                    {
                        let [one, image] = means.one_and_image(&groups, shift);
                        factors.conserve(&one, image);
                    }
                    Box::new(factors)
                }
                Storage::ByRows(rows) => Box::new(rows.iteration(&groups, shift, accuracy)?),
            });
        }
        Ok(shifts.len() * groups.len())
    }

    /// See [`LinearSolver::aim`]. It holds until the next factorisation.
    pub fn aim(&mut self, state: &[f64], share: &dyn Fn(usize) -> f64) {
        self.solvers
            .iter_mut()
            .for_each(|solver| solver.aim(state, share));
    }

    /// Whether all solves since the last call have converged. Their results must not be used before.
    pub fn check(&mut self) -> Result<(), Unsolved> {
        self.failure.take().map_or(Ok(()), Err)
    }

    /// Replaces `b` by `(Θ + s·K)⁻¹b`, for the first shift.
    pub fn solve(&mut self, vector: &mut [f64]) {
        if self.failure.is_none() {
            let outcome = self.solvers[0].solve(vector);
            self.record(outcome);
        }
    }

    fn record(&mut self, outcome: Result<u64, Unsolved>) {
        match outcome {
            Ok(iterations) => self.iterations += iterations,
            Err(unsolved) => {
                self.iterations += unsolved.iterations;
                self.failure = Some(unsolved);
            }
        }
    }

    /// See [`LinearSolver::sweep`]. `finish` and `start` number the shifts. It fails with the first
    /// portion's error.
    pub fn sweep<E: Send + Message>(
        &mut self,
        finish: Option<usize>,
        vector: &mut [f64],
        visit: &Visit<'_, Result<(), E>>,
        start: Option<usize>,
    ) -> Result<(), E> {
        let errors = Mutex::new(Vec::new());
        let visit = |portion: usize, vector: &mut [f64]| {
            if let Err(error) = visit(portion, vector) {
                errors
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .push((portion, error));
            }
        };
        if finish
            .zip(start)
            .is_some_and(|(finish, start)| finish != start)
        {
            self.sweep_with(finish, [true, false], vector, &visit);
            self.sweep_with(start, [false, true], vector, &|_, _| ());
        } else {
            self.sweep_with(
                finish.or(start),
                [finish.is_some(), start.is_some()],
                vector,
                &visit,
            );
        }
        let errors = errors.into_inner().unwrap_or_else(PoisonError::into_inner);
        let first = errors.into_iter().min_by_key(|(portion, _)| *portion);
        self.comm
            .agree(first.map_or(Ok(()), |(_, error)| Err(error)))
    }

    fn sweep_with(
        &mut self,
        shift: Option<usize>,
        solves: [bool; 2],
        vector: &mut [f64],
        visit: &Visit<'_>,
    ) {
        // After a failure the results mean nothing, so no more is spent on them.
        let Some(shift) = shift.filter(|_| self.failure.is_none()) else {
            return self
                .layout
                .visit(&self.unknowns, vector, visit, |(), ()| ());
        };
        let outcome =
            self.solvers[shift].sweep(solves, (&self.layout, &self.unknowns), vector, visit);
        self.record(outcome);
    }

    /// The bytes that a product reads, and those of the factors or of one iteration.
    pub fn bytes(&self) -> [usize; 2] {
        let product = match &self.storage {
            Storage::Tiled(tiled) => tiled.bytes(),
            Storage::ByRows(rows) => rows.bytes(&self.sharers),
        };
        let factors = self
            .solvers
            .first()
            .and_then(|solver| solver.factor_bytes());
        [product, factors.unwrap_or(product)]
    }
}
