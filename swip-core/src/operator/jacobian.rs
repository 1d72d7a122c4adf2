//! The Jacobian of the whole operator, `J = −K + ∂R/∂w + ∂T/∂w`, at any state.
//!
//! It is sparse in the cells and in the species. Each block belongs to one pair of either.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::BlockRow;
use swip_linear::dense::View;
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;

use super::Operator;
use crate::diffusion::Form;
use crate::error::DataError;
use crate::reaction::CellJacobian;
use crate::solution::Discretisation;
use crate::transport::{self, TransportData};

/// `∂R/∂w`, which does not link cells.
pub(crate) struct ReactionJacobian {
    /// `[equation, species]` for each of a cell's blocks, sorted.
    pub pattern: Arc<[[usize; 2]]>,
    /// By position, then by entry of the pattern, and then by rows.
    pub blocks: Vec<Vec<f64>>,
}

impl ReactionJacobian {
    /// For reactions that stay explicit.
    pub fn zero(discretisation: &Discretisation) -> Self {
        Self {
            pattern: Arc::new([]),
            blocks: vec![Vec::new(); discretisation.space.cells.len()],
        }
    }

    /// The entries of the block at one position for one entry of the pattern.
    pub fn entries(&self, position: usize, entry: usize) -> &[f64] {
        let len = self.blocks[position].len() / self.pattern.len();
        &self.blocks[position][entry * len..][..len]
    }

    /// The entries of the pattern that belong to one equation.
    pub fn row(&self, equation: usize) -> std::ops::Range<usize> {
        let start = |equation: usize| self.pattern.partition_point(|entry| entry[0] < equation);
        start(equation)..start(equation + 1)
    }
}

pub(crate) struct Jacobian<'j> {
    operator: &'j Operator<'j>,
    reaction: &'j ReactionJacobian,
    /// By own position, as [`transport::Jacobian::blocks`] gives them. Empty without transport.
    transport: Vec<Vec<([usize; 3], Vec<f64>)>>,
}

/// The derivative of one species' rates on one cell. Blocks of the same columns add up.
#[derive(Clone, Copy)]
pub(crate) struct Block<'j> {
    /// The position and the species of the columns.
    pub position: usize,
    pub species: usize,
    /// The block is this times the entries.
    pub sign: f64,
    pub entries: View<'j>,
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
        let len = |&cell: &usize| kinetics.pattern().len() * space.own_modes(cell).pow(2);
        let mut blocks = Vec::from_iter(space.cells.iter().map(|cell| vec![0.0; len(cell)]));
        let outcome = blocks.par_iter_mut().enumerate().with_min_len(64).par_runs(
            |run| {
                let mut tables = CellJacobian::new(space, kinetics);
                let fill = |(position, blocks): (usize, &mut Vec<f64>)| {
                    let (model, place) = (
                        (&**space, kinetics, &self.reaction.inputs),
                        (space.cells[position], time),
                    );
                    let state = &state[unknowns.of_cell(position)];
                    tables.fill(model, place, state, blocks)?;
                    match cuts.binary_search_by_key(&position, |cut| space.positions[cut.cell]) {
                        Ok(index) => tables.cut(model, (&cuts[index], time), state, blocks),
                        Err(_) => Ok(()),
                    }
                };
                run.map(fill).fold(Ok(()), Result::and)
            },
            Result::and,
        );
        let pattern = kinetics.pattern().into();
        self.comm()
            .agree(outcome)
            .map(|()| ReactionJacobian { pattern, blocks })
    }

    /// Given the `reaction`'s part at the same state.
    pub fn jacobian<'j>(
        &'j self,
        time: f64,
        state: &[f64],
        reaction: &'j ReactionJacobian,
    ) -> Result<Jacobian<'j>, DataError> {
        let mut jacobian = Jacobian {
            operator: self,
            reaction,
            transport: Vec::new(),
        };
        let Some(transport) = &self.transport else {
            return Ok(jacobian);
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
        let row = |position: usize| {
            let mut blocks = Vec::from_iter(slopes.blocks(position));
            blocks.sort_by_key(|([_, equation, _], _)| *equation);
            blocks
        };
        let own = 0..self.discretisation.space.partition.own.len();
        jacobian.transport = own.into_par_iter().map(row).par_collect();
        Ok(jacobian)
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

impl Jacobian<'_> {
    /// Each `[equation, species]` that transport links on any process, sorted.
    pub fn transport_pattern(&self) -> Vec<[usize; 2]> {
        let distinct = |mut links: Vec<[usize; 2]>| {
            links.sort_unstable();
            links.dedup();
            links
        };
        let blocks = self.transport.iter().flatten();
        let own = blocks.map(|&([_, equation, species], _)| [equation, species]);
        self.operator
            .comm()
            .merge(distinct(own.collect()), |a, b| distinct([a, b].concat()))
    }

    /// The blocks of one equation, by own position.
    pub fn rows<'s>(&'s self, equation: usize) -> impl Fn(usize) -> Vec<Block<'s>> + Sync {
        let discretisation = &self.operator.discretisation;
        let mut forms = discretisation.operators.iter();
        let form = forms.position(|form| form.species.contains(&equation));
        let stiffness = form.map_or(&[][..], |form| &self.operator.stiffness_blocks()[form]);
        move |row: usize| {
            let height = discretisation.unknowns.range(row, equation).len();
            let block = |position, species, sign, entries: &'s [f64]| Block {
                position,
                species,
                sign,
                entries: View::from_row_major_slice(entries, height, entries.len() / height),
            };
            let reaction = self.reaction.row(equation).map(|entry| {
                let [_, species] = self.reaction.pattern[entry];
                block(row, species, 1.0, self.reaction.entries(row, entry))
            });
            let diffusion = (stiffness.get(row).into_iter().flatten())
                .map(|(position, entries)| block(*position, equation, -1.0, entries));
            let all = self.transport.get(row).map_or(&[][..], Vec::as_slice);
            let start = |equation: usize| all.partition_point(|(key, _)| key[1] < equation);
            let transport = all[start(equation)..start(equation + 1)]
                .iter()
                .map(|([position, _, species], entries)| block(*position, *species, 1.0, entries));
            reaction.chain(diffusion).chain(transport).collect()
        }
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
