//! The reaction on a cell that the edge of an input cuts.
//!
//! The plain rule projects the reaction once for each of the cell's [parts](crate::space::Levels),
//! as if the inputs had that part's values everywhere, and the part's mass matrix cuts the result
//! off. That is exact for terms that are linear in the species, however they depend on the inputs.
//! The inputs never leave their range, and a decay stays one however stiff it is.

use bytemuck::{cast_slice, cast_slice_mut};
use swip_kinetics::expression::Workspace;
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use super::inputs::Inputs;
use super::interior;
use super::jacobian::CellJacobian;
use super::kinetics::{Kinetics, Local};
use crate::error::DataError;
use crate::space::{CutCell, Quadrature, Space};

/// Replaces a cell's `rates` by those that follow its edge. The `rule` is the plain one.
pub(crate) fn project_cut(
    (space, kinetics, inputs): (&Space, &Kinetics, &Inputs<'_>),
    (cut, rule, time): (&CutCell, &Quadrature, f64),
    state: &[f64],
    rates: &mut [f64],
) -> Result<(), DataError> {
    let (cell, modes) = (cut.cell, space.own_modes(cut.cell));
    let points = Vec::from_iter(interior::points(space, cell, rule));
    let table = |columns: usize| vec![Lanes::ZERO; columns * points.len()];
    let (mut tests, mut values, mut given) =
        (table(modes), table(kinetics.species), table(inputs.count()));
    for (batch, at) in points.iter().enumerate() {
        let basis = space.basis(cell).values(at);
        for (mode, &value) in basis.iter().enumerate() {
            tests[mode * points.len() + batch] = value * at.weight;
        }
        for (species, coefficients) in state.chunks(modes).enumerate() {
            values[species * points.len() + batch] = Lanes::combine(coefficients, &basis);
        }
    }
    let places = (0..points.len() * LANES).map(|i| points[i / LANES].point(i % LANES));
    inputs.sample(places, time, cast_slice_mut(&mut given))?;

    let (mut terms, mut workspace) = (table(kinetics.species), Workspace::default());
    let (mut whole, mut sum) = (vec![0.0; rates.len()], vec![0.0; rates.len()]);
    for part in &cut.levels.parts {
        for (input, value) in cut.values(part) {
            given[input * points.len()..][..points.len()].fill(Lanes::splat(value));
        }

        kinetics.evaluate(
            Local {
                cell,
                state: cast_slice(&values),
                inputs: cast_slice(&given),
                widths: &inputs.widths,
            },
            &mut workspace,
            cast_slice_mut(&mut terms),
        );
        vectorised!(|isa| {
            for (whole, terms) in whole.chunks_mut(modes).zip(terms.chunks(points.len())) {
                for (coefficient, test) in whole.iter_mut().zip(tests.chunks(points.len())) {
                    *coefficient = isa.dot(test, terms);
                }
            }
        });
        add_cut_off(&part.mass, [modes, 1], &whole, &mut sum);
    }
    keep_if_finite(&sum, rates);
    Ok(())
}

impl CellJacobian {
    /// Replaces the `blocks` of [`fill`](Self::fill) by the derivative of [`project_cut`].
    pub fn cut(
        &mut self,
        (space, kinetics, inputs): (&Space, &Kinetics, &Inputs<'_>),
        (cut, time): (&CutCell, f64),
        state: &[f64],
        blocks: &mut [f64],
    ) -> Result<(), DataError> {
        let (mut whole, mut sum) = (blocks.to_vec(), vec![0.0; blocks.len()]);
        for part in &cut.levels.parts {
            let held = inputs.held_at(cut.values(part));
            self.fill(
                (space, kinetics, &held),
                (cut.cell, time),
                state,
                &mut whole,
            )?;
            add_cut_off(&part.mass, [space.own_modes(cut.cell); 2], &whole, &mut sum);
        }
        keep_if_finite(&sum, blocks);
        Ok(())
    }
}

/// Adds the product of a `mass` matrix and each block of rows, which have some `width`.
fn add_cut_off(mass: &[f64], [modes, width]: [usize; 2], whole: &[f64], sum: &mut [f64]) {
    for (whole, sum) in whole
        .chunks(modes * width)
        .zip(sum.chunks_mut(modes * width))
    {
        for (weights, sum) in mass.chunks(modes).zip(sum.chunks_mut(width)) {
            for (weight, row) in weights.iter().zip(whole.chunks(width)) {
                sum.iter_mut()
                    .zip(row)
                    .for_each(|(sum, entry)| *sum += weight * entry);
            }
        }
    }
}

/// A term may have no value with one part's inputs and another part's state. The plain result
/// then stands, since it pairs them as they are, and it is the one whose faults are reported.
fn keep_if_finite(cut: &[f64], plain: &mut [f64]) {
    if cut.iter().all(|entry| entry.is_finite()) {
        plain.copy_from_slice(cut);
    }
}
