//! The stiffness matrices and their factors, one per distinct operator.

use std::sync::Arc;

use rayon::prelude::*;

use crate::error::SetupError;
use crate::linear::{Accuracy, Factor, Matrix, NotPositiveDefinite, Selection, Workspace};
use crate::solution::{Discretisation, Operator};
use crate::space::Point;

struct Group {
    /// The index of its operator.
    operator: usize,
    matrix: Matrix,
    /// One per distinct diagonal entry of the tableau.
    factors: Vec<Factor>,
}

pub(super) struct Implicit {
    discretisation: Arc<Discretisation>,
    /// Only the operators that are not zero.
    groups: Vec<Group>,
    diagonals: Vec<f64>,
    accuracy: Accuracy,
    /// The step that the factors are for.
    step: Option<f64>,
    workspace: Workspace,
    pub factorisations: u64,
}

impl Implicit {
    pub fn new(
        discretisation: Arc<Discretisation>,

        diagonals: Vec<f64>,
        accuracy: Accuracy,
    ) -> Self {
        let group = |(operator, Operator { form, .. }): (usize, &Operator)| Group {
            operator,
            matrix: discretisation.matrix(form, 1.0),
            factors: Vec::new(),
        };
        let operators = discretisation.operators.iter().enumerate();
        let groups = operators
            .filter(|(_, operator)| operator.form.coefficients.diffuses())
            .map(group)
            .collect();
        let workspace = Workspace::new(&discretisation.layout, discretisation.species_count());
        Self {
            discretisation,
            groups,
            diagonals,
            accuracy,
            step: None,
            workspace,
            factorisations: 0,
        }
    }

    /// A form with a negative eigenvalue makes some mode grow. A local test clears most meshes;
    /// otherwise a factorisation with a huge step decides.
    pub fn check_coercivity(&self) -> Result<(), SetupError> {
        let space = &self.discretisation.space;
        for group in &self.groups {
            let form = &self.discretisation.operators[group.operator].form;
            let doubtful = (0..space.cells.len())
                .into_par_iter()
                .filter(|&cell| !form.is_surely_stable(space, cell));
            let Some(slowest) = doubtful
                .map(|cell| form.rate(space, cell))
                .min_by(f64::total_cmp)
            else {
                continue;
            };
            let shift = (1e6 / slowest).min(form.largest_shift(space));
            if let Err(failure) = Factor::new(&group.matrix, shift, Accuracy::DOUBLE) {
                let (species, point) = locate(&self.discretisation, group.operator, failure);
                return Err(SetupError::NotCoercive { species, point });
            }
        }
        Ok(())
    }

    /// Factorises for `step`, unless that is done.
    pub fn prepare(&mut self, step: f64) -> Result<(), SetupError> {
        if self.step == Some(step) {
            return Ok(());
        }
        self.step = None;
        for Group {
            operator,
            matrix,
            factors,
        } in &mut self.groups
        {
            factors.clear();
            for diagonal in &self.diagonals {
                factors.push(Factor::new(matrix, diagonal * step, self.accuracy).map_err(
                    |failure| {
                        let (species, point) = locate(&self.discretisation, *operator, failure);
                        SetupError::TooStiff {
                            species,
                            point,
                            step,
                        }
                    },
                )?);
                self.factorisations += 1;
            }
        }
        self.step = Some(step);
        Ok(())
    }

    /// Replaces `b` by `(I + diagonal·Δt·K)⁻¹b`.
    pub fn solve(&mut self, diagonal: f64, vector: &mut [f64]) {
        let factor = self.diagonals.partition_point(|&other| other < diagonal);
        for group in &self.groups {
            group.factors[factor].solve(
                vector,
                selection(&self.discretisation, group.operator),
                &mut self.workspace,
            );
        }
    }

    /// Replaces `x` by `−K·x`.
    pub fn apply_negated(&mut self, vector: &mut [f64]) {
        for (index, operator) in self.discretisation.operators.iter().enumerate() {
            if let Some(group) = self.groups.iter().find(|group| group.operator == index) {
                group.matrix.apply_negated(
                    vector,
                    selection(&self.discretisation, index),
                    &mut self.workspace,
                );
                continue;
            }
            for cell in vector.chunks_exact_mut(self.discretisation.width()) {
                for species in &operator.species {
                    cell[species * self.discretisation.space.modes..]
                        [..self.discretisation.space.modes]
                        .fill(0.0);
                }
            }
        }
    }

    /// The bytes that one product with the matrices reads, and those that one solve does.
    pub fn bytes_read(&self) -> [usize; 2] {
        let mut bytes = [0; 2];
        for group in &self.groups {
            let passes = selection(&self.discretisation, group.operator).passes();
            bytes[0] += passes * group.matrix.bytes();
            bytes[1] += passes * 2 * group.factors.first().map_or(0, Factor::bytes);
        }
        bytes
    }
}

fn selection(discretisation: &Discretisation, operator: usize) -> Selection<'_> {
    Selection {
        species: &discretisation.operators[operator].species,
        of: discretisation.species_count(),
    }
}

fn locate(
    discretisation: &Discretisation,
    operator: usize,
    NotPositiveDefinite(position): NotPositiveDefinite,
) -> (String, Point) {
    let species = discretisation.operators[operator].species[0];
    let cell = discretisation
        .space
        .mesh
        .cell(discretisation.space.cells[position]);
    (discretisation.names()[species].clone(), cell.centroid())
}
