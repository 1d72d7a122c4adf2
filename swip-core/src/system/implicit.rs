//! The stiffness of a run, factorised for its present step.

use std::sync::Arc;

use rayon::prelude::*;

use crate::error::SetupError;
use crate::linear::{Accuracy, Factor, Matrix, NotPositiveDefinite, Stiffness};
use crate::solution::{Discretisation, Operator};
use crate::space::Point;

pub(crate) struct Implicit {
    discretisation: Arc<Discretisation>,
    pub stiffness: Stiffness,
    /// The tableau's distinct diagonal entries.
    diagonals: Vec<f64>,
    pub accuracy: Accuracy,
    /// The step that the factors are for.
    pub step: Option<f64>,
    pub factorisations: u64,
}

impl Implicit {
    /// `doubtful` asks for a check that the forms are coercive.
    pub fn new(
        discretisation: Arc<Discretisation>,
        diagonals: Vec<f64>,
        accuracy: Accuracy,
        doubtful: bool,
    ) -> Result<Self, SetupError> {
        let mut matrices = Vec::new();
        for operator in discretisation
            .operators
            .iter()
            .filter(|operator| operator.form.coefficients.diffuses())
        {
            let matrix = discretisation.matrix(&operator.form, 1.0);
            if doubtful {
                check_coercivity(&discretisation, operator, &matrix)?;
            }
            matrices.push((matrix, operator.species.as_slice()));
        }
        let stiffness = Stiffness::new(
            discretisation.layout.clone(),
            discretisation.species_count(),
            matrices,
        );
        Ok(Self {
            discretisation,
            stiffness,
            diagonals,
            accuracy,
            step: None,
            factorisations: 0,
        })
    }

    /// Factorises for `step`, unless that is done.
    pub fn prepare(&mut self, step: f64) -> Result<(), SetupError> {
        if self.step.take() != Some(step) {
            let made = self.stiffness.factorise(
                self.diagonals.iter().map(|diagonal| diagonal * step),
                self.accuracy,
            );
            self.factorisations += made.map_err(|(species, failure)| {
                let (species, point) = locate(&self.discretisation, species, failure);
                SetupError::TooStiff {
                    species,
                    point,
                    step,
                }
            })? as u64;
        }
        self.step = Some(step);
        Ok(())
    }
}

/// A form with a negative eigenvalue makes some mode grow. A local test clears most meshes;
/// otherwise a factorisation with a huge step decides.
fn check_coercivity(
    discretisation: &Discretisation,
    Operator { form, species }: &Operator,
    matrix: &Matrix,
) -> Result<(), SetupError> {
    let space = &discretisation.space;
    let doubtful = (0..space.cells.len())
        .into_par_iter()
        .filter(|&cell| !form.is_surely_stable(space, cell));
    let Some(slowest) = doubtful
        .map(|cell| form.rate(space, cell))
        .min_by(f64::total_cmp)
    else {
        return Ok(());
    };
    let shift = (1e6 / slowest).min(form.largest_shift(space));
    Factor::new(matrix, shift, Accuracy::DOUBLE)
        .map(drop)
        .map_err(|failure| {
            let (species, point) = locate(discretisation, species[0], failure);
            SetupError::NotCoercive { species, point }
        })
}

fn locate(
    discretisation: &Discretisation,
    species: usize,
    NotPositiveDefinite(position): NotPositiveDefinite,
) -> (String, Point) {
    let cell = discretisation
        .space
        .mesh
        .cell(discretisation.space.cells[position]);
    (discretisation.names()[species].clone(), cell.centroid())
}
