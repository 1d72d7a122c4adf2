//! The stiffness of a run that several processes share. PETSc holds the matrices, and iterates.

mod equation;
mod rows;

use std::sync::Arc;

pub use rows::Share;
pub(super) use rows::compress;

use self::equation::Equation;
use super::Unsolved;
use crate::communicator::Partition;
use crate::vector::norm;

/// A cell is stiff above this product of the shift and its mean's rate.
const STIFF: f64 = 200.0;
/// Coarse levels pay when more than this share of the cells is stiff.
const STIFF_SHARE: f64 = 0.125;

/// Whether a matrix needs coarse levels, given each cell's `s·K/Θ`.
pub fn is_stiff(partition: &Partition, stiffness: impl Iterator<Item = f64>) -> bool {
    let count = stiffness.filter(|&stiffness| stiffness > STIFF).count();
    partition.comm.sum(count as f64) > STIFF_SHARE * partition.cell_count() as f64
}

pub(super) struct Shared {
    pub partition: Arc<Partition>,
    /// Those that have a matrix.
    species: Vec<Species>,
    count: usize,
    modes: usize,
    is_direct: bool,
    pub iterations: u64,
    /// The first since it was last taken.
    pub failure: Option<Unsolved>,
}

struct Species {
    index: usize,
    share: Arc<Share>,
    /// By shift.
    equations: Arc<[Equation]>,
    /// The state's root mean square by position, and the share of it that a residual may be.
    aim: Option<(Vec<f64>, f64)>,
}

impl Shared {
    pub fn new(
        partition: Arc<Partition>,
        [count, modes]: [usize; 2],
        shared: Vec<(Share, &[usize])>,
        is_direct: bool,
    ) -> Self {
        let mut species = Vec::new();
        for (share, sharers) in shared {
            let share = Arc::new(share);
            species.extend(sharers.iter().map(|&index| Species {
                index,
                share: share.clone(),
                equations: Arc::default(),
                aim: None,
            }));
        }
        Self {
            partition,
            species,
            count,
            modes,
            is_direct,
            iterations: 0,
            failure: None,
        }
    }

    /// See [`Stiffness::factorise_with_diagonal`](super::Stiffness::factorise_with_diagonal).
    pub fn factorise(&mut self, shifts: &[f64], diagonal: &dyn Fn(usize) -> Vec<f64>) -> usize {
        self.species
            .iter_mut()
            .for_each(|species| (species.equations, species.aim) = Default::default());
        let (mut made, mut last): (_, Option<&Species>) = (0, None);
        for species in &mut self.species {
            let mut damping = diagonal(species.index);
            damping.resize(self.partition.numbers.len(), 1.0);
            let differs = |last: &Species| {
                !Arc::ptr_eq(&last.share, &species.share)
                    || last
                        .equations
                        .iter()
                        .any(|equation| equation.damping != damping)
            };
            species.equations = match last.filter(|last| !self.partition.comm.any(differs(last))) {
                Some(last) => last.equations.clone(),
                None => {
                    made += shifts.len();
                    shifts
                        .iter()
                        .map(|&shift| {
                            Equation::new(
                                species.share.clone(),
                                shift,
                                damping.clone(),
                                self.is_direct,
                            )
                        })
                        .collect()
                }
            };
            last = Some(species);
        }
        made
    }

    /// See [`Stiffness::aim`](super::Stiffness::aim).
    pub fn aim(&mut self, state: &[f64], share: &dyn Fn(usize) -> f64) {
        for species in &mut self.species {
            let cells = state
                .chunks(self.modes)
                .skip(species.index)
                .step_by(self.count);
            let sizes = cells
                .zip(&species.share.units)
                .map(|(coefficients, unit)| norm(coefficients) / unit);
            species.aim = Some((sizes.collect(), share(species.index)));
        }
    }

    /// Leaves the ghosts as zero.
    pub fn apply_negated(&self, vector: &mut [f64]) {
        for index in 0..self.count {
            let species = self.species.iter().find(|species| species.index == index);
            self.replace(vector, index, |own| {
                species.map_or_else(
                    || vec![0.0; own.len()],
                    |species| species.share.times(-1.0, &own),
                )
            });
        }
    }

    /// After a failure, the results mean nothing until that is taken, and cost nothing.
    pub fn solve(&mut self, shift: usize, vector: &mut [f64]) {
        let (mut iterations, mut failure) = (0, self.failure);
        for Species {
            index,
            equations,
            aim,
            ..
        } in &self.species
        {
            if failure.is_some() {
                break;
            }
            self.replace(vector, *index, |mut own| {
                let outcome = equations[shift].solve(&mut own, aim.as_ref(), &mut iterations);
                failure = outcome.err().map(|position| Unsolved {
                    species: *index,
                    position,
                    is_indefinite: false,
                });
                own
            });
        }
        (self.iterations, self.failure) = (self.iterations + iterations, failure);
        self.partition.refresh(vector);
    }

    /// Replaces one species' part of `vector` by what `work` makes of it, with its ghosts as zero.
    fn replace(&self, vector: &mut [f64], species: usize, work: impl FnOnce(Vec<f64>) -> Vec<f64>) {
        let modes = self.modes;
        let mut own = vec![0.0; self.partition.numbers.len() * modes];
        let cells = vector
            .chunks(modes)
            .skip(species)
            .step_by(self.count)
            .take(self.partition.own.len());
        own.chunks_mut(modes)
            .zip(cells)
            .for_each(|(own, cell)| own.copy_from_slice(cell));
        let cells = vector.chunks_mut(modes).skip(species).step_by(self.count);
        cells
            .zip(work(own).chunks(modes))
            .for_each(|(cell, own)| cell.copy_from_slice(own));
    }

    /// Those of one product, on this process.
    pub fn bytes(&self) -> usize {
        self.species.iter().map(|species| species.share.bytes).sum()
    }
}
