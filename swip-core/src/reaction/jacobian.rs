//! The derivative of one cell's projected reaction by its coefficients.

use bytemuck::{cast_slice, cast_slice_mut};
use swip_kinetics::expression::Workspace;
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use super::inputs::Inputs;
use super::interior;
use super::kinetics::{Kinetics, Local};
use crate::error::DataError;
use crate::space::{Points, Quadrature, Space, Values};

/// How many batches of points are worked on at once. More make longer dot products, and fewer keep
/// the tables in the cache on any cell.
const RUN: usize = 32;

/// Room for one thread's work. It allocates only when it is made.
///
/// Its rule is the one that the projection uses on cells of the highest degree. For a polynomial
/// model that rule is exact.
pub(crate) struct CellJacobian {
    rule: Quadrature,
    tables: JacobianTables,
}

/// Each has up to [`RUN`] batches for each mode, species, input or entry of the pattern.
struct JacobianTables {
    points: Vec<Points>,
    basis: Vec<Lanes>,
    state: Vec<Lanes>,
    inputs: Vec<Lanes>,
    rates: Vec<Lanes>,
    slopes: Vec<Lanes>,
    workspace: Workspace,
}

impl CellJacobian {
    pub fn new(space: &Space, kinetics: &Kinetics) -> Self {
        let table = |columns: usize| vec![Lanes::ZERO; columns * RUN];
        Self {
            rule: Quadrature::gauss(space.dimension, kinetics.exactness(space.degree)),
            tables: JacobianTables {
                points: Vec::with_capacity(RUN),
                basis: table(space.modes),
                state: table(kinetics.species),
                inputs: table(kinetics.structure().inputs().len()),
                rates: table(kinetics.species),
                slopes: table(kinetics.pattern().len()),
                workspace: kinetics
                    .program()
                    .map(|program| program.workspace())
                    .unwrap_or_default(),
            },
        }
    }

    /// Sets `blocks` to the derivative of the cell's rates by its `coefficients`. Each `[s, r]` of the
    /// kinetics' pattern has one, by rows, whose entries are `∫ ∂R_s/∂w_r φ_i φ_j`.
    pub fn fill(
        &mut self,
        (space, kinetics, inputs): (&Space, &Kinetics, &Inputs<'_>),
        (cell, time): (usize, f64),
        coefficients: &[f64],
        blocks: &mut [f64],
    ) -> Result<(), DataError> {
        let (tables, modes) = (&mut self.tables, space.own_modes(cell));
        blocks.fill(0.0);
        let mut points = interior::of_patches((space, kinetics), cell, &self.rule).peekable();
        let mut runs = 0;
        while points.peek().is_some() {
            tables.points.clear();
            tables.points.extend(points.by_ref().take(RUN));
            tables.linearise((space, kinetics, inputs), (cell, time), coefficients)?;
            runs += 1;
            let is_whole_cell = runs == 1 && points.peek().is_none();
            let slopes = tables.slopes.chunks(tables.points.len());
            for (block, slopes) in blocks.chunks_mut(modes * modes).zip(slopes) {
                // The basis is orthonormal.
                if is_whole_cell
                    && slopes
                        .iter()
                        .all(|&slope| slope == Lanes::splat(slopes[0][0]))
                {
                    (0..modes).for_each(|i| block[i * modes + i] = slopes[0][0]);
                } else {
                    tables.add_products(slopes, modes, block);
                }
            }
        }
        Ok(())
    }
}

impl JacobianTables {
    /// Fills the other tables for the present points.
    fn linearise(
        &mut self,
        (space, kinetics, inputs): (&Space, &Kinetics, &Inputs<'_>),
        (cell, time): (usize, f64),
        coefficients: &[f64],
    ) -> Result<(), DataError> {
        let (len, mut basis) = (self.points.len(), Values::new());
        for (batch, points) in self.points.iter().enumerate() {
            space.basis(cell).fill(points, &mut basis);
            vectorised!(|_isa| {
                for (mode, &value) in basis.iter().enumerate() {
                    self.basis[mode * len + batch] = value;
                }
                for (species, coefficients) in coefficients
                    .chunks(basis.len())
                    .take(kinetics.species)
                    .enumerate()
                {
                    self.state[species * len + batch] = Lanes::combine(coefficients, &basis);
                }
            });
        }
        let points = (0..len * LANES).map(|i| self.points[i / LANES].point(i % LANES));
        inputs.sample(points, time, cast_slice_mut(&mut self.inputs))?;
        let local = Local {
            cell,
            state: cast_slice(&self.state[..len * kinetics.species]),
            inputs: cast_slice(&self.inputs),
            widths: &inputs.widths,
        };
        let rates = cast_slice_mut(&mut self.rates[..len * kinetics.species]);
        let slopes = cast_slice_mut(&mut self.slopes[..len * kinetics.pattern().len()]);
        kinetics.linearise(local, &mut self.workspace, rates, slopes);
        Ok(())
    }

    /// Adds `Σ weight·slope·φ_i·φ_j` to a symmetric block.
    fn add_products(&self, slopes: &[Lanes], modes: usize, block: &mut [f64]) {
        let len = slopes.len();
        let mode = |i: usize| &self.basis[i * len..][..len];
        vectorised!(|isa| {
            let mut weighted = [Lanes::ZERO; RUN];
            for i in 0..modes {
                for (batch, points) in self.points.iter().enumerate() {
                    weighted[batch] =
                        isa.mul(isa.mul(points.weight, slopes[batch]), mode(i)[batch]);
                }
                for j in 0..=i {
                    block[i * modes + j] += isa.dot(&weighted[..len], mode(j));
                    block[j * modes + i] = block[i * modes + j];
                }
            }
        });
    }
}
