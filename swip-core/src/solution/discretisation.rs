//! What gives meaning to a vector of coefficients.

use std::sync::Arc;

use rayon::prelude::*;
use swip_kinetics::Structure;

use crate::diffusion::Form;
use crate::error::DataError;
use crate::linear::{Layout, Link, Matrix, MeanFluxes};
use crate::reaction::Kinetics;
use crate::space::{BadData, Space};

/// Threads share out a vector in chunks of this many cells.
const CHUNK_CELLS: usize = 64;

/// A diffusion form, and the species that share it.
pub(crate) struct Operator {
    pub form: Form,
    pub species: Vec<usize>,
}

pub(crate) struct Discretisation {
    pub space: Arc<Space>,
    pub layout: Arc<Layout>,
    pub structure: Structure,
    pub kinetics: Kinetics,
    pub operators: Vec<Operator>,
}

impl Discretisation {
    pub fn names(&self) -> &[String] {
        self.structure.species()
    }

    pub fn species_count(&self) -> usize {
        self.names().len()
    }

    pub fn form(&self, species: usize) -> &Form {
        let operator = self
            .operators
            .iter()
            .find(|operator| operator.species.contains(&species));
        &operator.expect("each species has an operator").form
    }

    /// See [`Form::blocks`] for `flux_scale`.
    pub fn matrix(&self, form: &Form, flux_scale: f64) -> Matrix {
        let Space {
            cells, positions, ..
        } = &*self.space;
        Matrix::assemble(&self.layout, |position| {
            let blocks = form.blocks(
                &self.space,
                cells[position],
                |cell| positions[cell] <= position,
                flux_scale,
            );
            blocks
                .into_iter()
                .map(|(cell, block)| (positions[cell], block))
                .collect()
        })
    }

    pub fn mean_fluxes(&self, operator: &Operator) -> MeanFluxes {
        let Space {
            cells,
            positions,
            mesh,
            ..
        } = &*self.space;
        let link = |(cell, rows): (Option<usize>, _)| Link {
            across: cell.map(|cell| positions[cell]),
            rows,
        };
        let links = |&cell: &usize| {
            operator
                .form
                .mean_rows(&self.space, cell)
                .into_iter()
                .map(link)
                .collect()
        };
        let units = cells
            .iter()
            .map(|&cell| mesh.cell(cell).area().sqrt())
            .collect();
        MeanFluxes::new(
            operator.species.clone(),
            units,
            cells.par_iter().map(links).collect(),
        )
    }

    /// Sets `means` to the species' means on a cell.
    pub fn means(&self, vector: &[f64], cell: usize, means: &mut [f64]) {
        let first = self.range(cell, 0).start;
        let unit = self.space.mesh.cell(cell).area().sqrt();
        for (mean, coefficient) in means
            .iter_mut()
            .zip(vector[first..].iter().step_by(self.space.modes))
        {
            *mean = coefficient / unit;
        }
    }

    /// The length of a vector.
    pub fn len(&self) -> usize {
        self.space.cells.len() * self.width()
    }

    /// Coefficients per cell.
    pub fn width(&self) -> usize {
        self.species_count() * self.space.modes
    }

    pub fn chunk_len(&self) -> usize {
        CHUNK_CELLS * self.width()
    }

    pub fn chunk_count(&self) -> usize {
        self.space.cells.len().div_ceil(CHUNK_CELLS)
    }

    /// The cells of a chunk.
    pub fn chunk(&self, chunk: usize) -> &[usize] {
        let cells = &self.space.cells[chunk * CHUNK_CELLS..];
        &cells[..cells.len().min(CHUNK_CELLS)]
    }

    /// Where one species' coefficients on one cell lie in a vector.
    pub fn range(&self, cell: usize, species: usize) -> std::ops::Range<usize> {
        let start = self.space.positions[cell] * self.width() + species * self.space.modes;
        start..start + self.space.modes
    }

    /// Puts names to a field's fault. `first` is the species of the field's first component.
    pub fn explain(
        &self,
        BadData {
            role,
            point,
            time,
            component,
        }: BadData,
        first: usize,
    ) -> DataError {
        match component {
            Ok(offset) => DataError::NotFinite {
                role,
                species: self.names()[first + offset].clone(),
                point,
                time,
            },
            Err(given) => DataError::WrongLength {
                role,
                given,
                expected: self.species_count(),
            },
        }
    }
}
