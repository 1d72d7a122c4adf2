//! The Jacobian of the whole operator, `J = −K + ∂R/∂w + ∂T/∂w`, at any state.

use std::collections::BTreeMap;

use rayon::prelude::*;
use swip_linear::dense::{View, ViewMut};
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;
use swip_linear::{BlockMatrix, BlockRow};

use super::Operator;
use crate::diffusion::Form;
use crate::error::DataError;
use crate::reaction::CellJacobian;
use crate::solution::Discretisation;
use crate::transport::{self, TransportData};

/// `∂R/∂w`, which has one block for each cell. They go by position, and each by rows.
pub(crate) struct ReactionJacobian(Vec<Vec<f64>>);

impl ReactionJacobian {
    /// For reactions that stay explicit.
    pub fn zero(discretisation: &Discretisation) -> Self {
        let block = |position| vec![0.0; discretisation.unknowns.of_cell(position).len().pow(2)];
        Self((0..discretisation.space.cells.len()).map(block).collect())
    }

    pub fn block(&self, position: usize) -> View<'_> {
        let (entries, size) = (&self.0[position], self.0[position].len().isqrt());
        View::from_row_major_slice(entries, size, size)
    }
}

impl Operator<'_> {
    pub fn reaction_jacobian(
        &self,
        time: f64,
        state: &[f64],
    ) -> Result<ReactionJacobian, DataError> {
        let Discretisation {
            space,
            kinetics,
            unknowns,
            ..
        } = &*self.discretisation;
        let cuts = self.edges.at(time)?.cuts;
        let mut jacobian = ReactionJacobian::zero(&self.discretisation);
        let blocks = jacobian.0.par_iter_mut().enumerate().with_min_len(64);
        let outcome = blocks.par_runs(
            |run| {
                let mut tables = CellJacobian::new(space, kinetics);
                let fill = |(position, block): (usize, &mut Vec<f64>)| {
                    let (model, place) = (
                        (&**space, kinetics, &self.reaction.inputs),
                        (space.cells[position], time),
                    );
                    let state = &state[unknowns.of_cell(position)];
                    tables.fill(model, place, state, block)?;
                    match cuts.binary_search_by_key(&position, |cut| space.positions[cut.cell]) {
                        Ok(index) => tables.cut(model, (&cuts[index], time), state, block),
                        Err(_) => Ok(()),
                    }
                };
                run.map(fill).fold(Ok(()), Result::and)
            },
            Result::and,
        );
        self.comm().agree(outcome).map(|()| jacobian)
    }

    /// The rows of this process's own cells, given the `reaction`'s part at the same state.
    pub fn jacobian(
        &self,
        time: f64,
        state: &[f64],
        reaction: &ReactionJacobian,
    ) -> Result<BlockMatrix, DataError> {
        let Some(transport) = &self.transport else {
            return Ok(self.assemble(reaction, None));
        };
        let boundary = self
            .boundary
            .snapshot(time, |face| self.boundary.is_read_by_transport(face))?;
        let (sampled, sizes) = (
            transport.sampled_at(time)?,
            sizes(&self.discretisation, state),
        );
        let given = TransportData {
            sampled: &sampled,
            boundary: &|face, species, values| boundary.write_data(0, [face, species], values),
        };
        let slopes = transport::Jacobian::new(
            &transport.form,
            given,
            (state, &sizes),
            &mut transport.buffers(),
        );
        Ok(self.assemble(reaction, Some(&slopes)))
    }

    fn assemble(
        &self,
        reaction: &ReactionJacobian,
        transport: Option<&transport::Jacobian<'_>>,
    ) -> BlockMatrix {
        let Discretisation {
            space,
            unknowns,
            operators,
            ..
        } = &*self.discretisation;
        let stiffness = self.stiffness_blocks();
        let row = |position: usize| {
            let (height, own) = (unknowns.of_cell(position).len(), reaction.block(position));
            let by_columns =
                (0..height * height).map(|index| own[(index % height, index / height)]);
            let mut row = BTreeMap::from([(position, Vec::from_iter(by_columns))]);
            let mut add = |[other, equation, species]: [usize; 3], sign: f64, part: &[f64]| {
                let width = unknowns.of_cell(other).len();
                let block = row
                    .entry(other)
                    .or_insert_with(|| vec![0.0; height * width]);
                let mut block = ViewMut::from_column_major_slice_mut(block, height, width);
                let columns = unknowns.range_from(other, other, species);
                for (i, entries) in unknowns
                    .range_from(position, position, equation)
                    .zip(part.chunks(columns.len()))
                {
                    for (j, entry) in columns.clone().zip(entries) {
                        block[(i, j)] += sign * entry;
                    }
                }
            };
            for (diffusion, rows) in operators.iter().zip(stiffness) {
                for (other, part) in rows.get(position).into_iter().flatten() {
                    diffusion
                        .species
                        .iter()
                        .for_each(|&species| add([*other, species, species], -1.0, part));
                }
            }
            for (place, part) in transport.iter().flat_map(|slopes| slopes.blocks(position)) {
                add(place, 1.0, &part);
            }
            Vec::from_iter(row)
        };
        BlockMatrix {
            unknowns: unknowns.clone(),
            rows: (0..space.partition.own.len())
                .into_par_iter()
                .map(row)
                .par_collect(),
        }
    }

    /// By diffusion form, then by own position.
    fn stiffness_blocks(&self) -> &[Vec<BlockRow>] {
        let discretisation = &self.discretisation;
        let rows = |form: &Form| {
            let own = if form.coefficients.diffuses() {
                discretisation.space.partition.own.len()
            } else {
                0
            };
            let blocks = |position| discretisation.blocks(form, position, usize::MAX, 1.0);
            (0..own).into_par_iter().map(blocks).par_collect()
        };
        let forms = discretisation
            .operators
            .iter()
            .map(|diffusion| &diffusion.form);
        self.stiffness.get_or_init(|| forms.map(rows).collect())
    }
}

/// Each species' largest root mean square on a cell.
fn sizes(discretisation: &Discretisation, vector: &[f64]) -> Vec<f64> {
    let space = &discretisation.space;
    let size = |species: usize| {
        let on_cell = |&cell: &usize| {
            norm(&vector[discretisation.range(cell, species)])
                / space.mesh.cell(cell).measure().sqrt()
        };
        space
            .comm()
            .max(space.own_cells().iter().map(on_cell).fold(0.0, f64::max))
    };
    (0..discretisation.species_count()).map(size).collect()
}
