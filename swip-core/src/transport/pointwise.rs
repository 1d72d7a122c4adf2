//! The fluxes at the points of a cell or a patch, from the values and gradients there.

use swip_kinetics::expression::{Batch, Workspace};
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use super::Transport;
use super::kirchhoff::{DEFECT, MEAN, Place, PotentialTables, RATIO, REMAINDER};
use super::laws::Surface;
use super::numerical_flux::{FaceTraces, FluxTerms};
use super::patch::FacePatch;
use super::spectral_radius::largest;
use super::surface_laws::LawTables;
use crate::space::{BadData, PointTable};

/// One thread's tables for the factors of the model's fluxes and for the surface laws.
#[derive(Default)]
pub(super) struct FactorTables {
    /// The state that one side's factors see.
    state: PointTable,
    factors: [PointTable; 2],
    slopes: [PointTable; 2],
    /// Where the outer side's factors and slopes are: 0 if they are the inner side's.
    last_side: usize,
    workspace: Workspace,
    pub potentials: PotentialTables,
    /// By side, then by potential: the parts of its flux.
    splits: [Vec<PointTable>; 2],
    laws: LawTables,
}

impl Transport<'_> {
    /// Evaluates the factors inside a cell. They depend on values alone, not on gradients.
    pub(super) fn factors_inside(
        &self,
        cell: usize,
        data: &PointTable,
        values: &PointTable,
        room: &mut FactorTables,
    ) {
        let place = self.place_inside(cell, data, values);
        let ([factors, _], [splits, _]) = (&mut room.factors, &mut room.splits);
        if let Some(program) = &self.factors {
            factors.reshape(program.entries.len(), values.batches);
            program.evaluate(place.arguments, &mut room.workspace, factors.numbers_mut());
        }
        splits.resize_with(self.potentials.len(), PointTable::default);
        for (potential, split) in self.potentials.iter().zip(splits) {
            potential.split(place, &mut room.potentials, split);
        }
    }

    /// Sets the channels of `fluxes` that are written inside a cell, whose factors the `room` holds.
    pub(super) fn fluxes_inside(
        &self,
        cell: usize,
        data: &PointTable,
        values: &PointTable,
        room: &FactorTables,
        fluxes: &mut PointTable,
    ) {
        let (channels, [factors, _], [splits, _]) = (&self.channels, &room.factors, &room.splits);
        fluxes.reshape(channels.count(), values.batches);
        vectorised!(|isa| for channel in &channels.inside.written {
            let (species, axis) = (channel.species, channel.axis.unwrap_or_default());
            let (terms, sums) = (&self.terms[species], &mut fluxes[channel.column]);
            sums.fill(Lanes::ZERO);
            if let Some(rank) = terms.potential {
                let projected = channels.along(axis, channels.potential(rank));
                add_products(isa, sums, &splits[rank][RATIO], &values[projected]);
                add_products(isa, sums, &splits[rank][REMAINDER], &values[channel.column]);
                sums.iter_mut().for_each(|sum| *sum = *sum * -1.0);
            } else if let Some(own) = terms.own {
                // An undershoot must not make the diffusion run backwards.
                let least = Lanes::splat(self.least[species][cell]);
                for ((sum, factor), &derivative) in sums
                    .iter_mut()
                    .zip(&factors[own])
                    .zip(&values[channel.column])
                {
                    *sum = isa.mul(factor.min(least), derivative);
                }
            }
            for &(column, guide) in &terms.cross {
                add_products(
                    isa,
                    sums,
                    &factors[column],
                    &values[channels.along(axis, guide)],
                );
            }
            if let Some([first, _]) = terms.velocity {
                add_products(isa, sums, &data[first + axis], &values[species]);
            }
        });
    }

    /// Sets both sides' `loads` on a patch, and its spectral `radius` apart from that of surface
    /// laws. The `room` holds its factors. Returns the first law that has no value although the state is finite.
    pub(super) fn loads_on(
        &self,
        patch: &FacePatch,
        (data, time, slack): (&[PointTable], f64, &[f64]),
        traces: &[PointTable; 2],
        room: &mut FactorTables,
        (loads, radius): (&mut [PointTable; 2], &mut [f64]),
    ) -> Option<BadData> {
        let (channels, batches) = (&self.channels, patch.shapes.len());
        for loads in loads.iter_mut() {
            loads.reshape(channels.count(), batches);
            channels
                .on_faces
                .written
                .iter()
                .for_each(|channel| loads[channel.column].fill(Lanes::ZERO));
        }
        let last = room.last_side;
        let sides = FaceTraces {
            patch,
            channels,
            traces,
            factors: [&room.factors[0], &room.factors[last]],
            slopes: [&room.slopes[0], &room.slopes[last]],
            splits: [&room.splits[0], &room.splits[patch.sides - 1]],
            data: [&data[0], &data[patch.sides - 1]],
        };
        let fault = self.apply_laws(
            (patch, traces),
            (time, slack),
            &mut room.laws,
            &mut loads[1],
        );
        for (species, &surface) in patch
            .surfaces
            .iter()
            .enumerate()
            .filter(|&(species, &surface)| self.laws.acts(species, surface))
        {
            let terms = &self.terms[species];
            let radius = &mut radius[species * batches..][..batches];
            match surface {
                _ if surface.has_law() => {}
                _ if surface.uses_gradients() => {
                    numerical_flux_loads(sides, (species, terms), loads, radius)
                }
                _ => boundary_flux(sides, (species, terms), &mut loads[1][species], radius),
            }
            if let Some(rank) = terms.potential.filter(|_| !surface.uses_gradients()) {
                lift_defects(sides, [species, rank], loads);
            }
            // What the outer side gains, the inner one loses.
            let [inner, outer] = loads;
            inner[species]
                .iter_mut()
                .zip(&outer[species])
                .for_each(|(loss, &gain)| *loss = gain * -1.0);
        }
        fault
    }

    /// Evaluates the factors on the inner side, and on the outer one unless they are the same
    /// there.
    ///
    /// Both sides see the mean of a continuous species, so the weights tell only of the materials.
    pub(super) fn factors_on(
        &self,
        patch: &FacePatch,
        data: &[PointTable],
        traces: &[PointTable; 2],
        room: &mut FactorTables,
    ) {
        let Some(factors) = &self.factors else {
            return;
        };
        let is_shared = |species: usize| {
            matches!(
                patch.surfaces[species],
                Surface::Continuous | Surface::Dirichlet
            )
        };
        let is_symmetric = patch.rows.is_empty()
            && self.inputs.is_empty()
            && self.arguments.iter().all(|&species| is_shared(species));
        let batches = patch.shapes.len();
        let last = if is_symmetric { 0 } else { patch.sides - 1 };
        room.last_side = last;
        room.state.reshape(self.channels.species, batches);
        for side in 0..patch.sides {
            vectorised!(
                |isa| for &species in self.arguments.iter().filter(|_| side <= last) {
                    let other = if is_shared(species) { 1 - side } else { side };
                    for ((mean, &own), &other) in room.state[species]
                        .iter_mut()
                        .zip(&traces[side][species])
                        .zip(&traces[other][species])
                    {
                        *mean = isa.mul(own + other, isa.splat(0.5));
                    }
                }
            );
            let points = batches * LANES;
            let (rows, distinct_rows) = patch
                .rows
                .get(side)
                .map_or((factors.row(0), 1), |rows| (rows.numbers(), points));
            let batch = Batch {
                points,
                state: room.state.numbers(),
                inputs: data[side].numbers(),
                rows,
                distinct_rows,
                widths: &[],
            };
            let place = Place {
                channels: &self.channels,
                values: &traces[side],
                arguments: batch,
            };
            self.split_potentials(
                (patch, side, last),
                (place, traces),
                &mut room.potentials,
                &mut room.splits,
            );
            if side > last {
                break;
            }
            let (values, slopes) = (&mut room.factors[side], &mut room.slopes[side]);
            values.reshape(factors.entries.len(), batches);
            if self.terms.iter().all(|terms| terms.drifts.is_empty()) {
                factors.evaluate(batch, &mut room.workspace, values.numbers_mut());
            } else {
                slopes.reshape(factors.program.jacobian_entries().len(), batches);
                factors.linearise(
                    batch,
                    &mut room.workspace,
                    values.numbers_mut(),
                    slopes.numbers_mut(),
                );
            }
        }
    }

    /// Finds the parts of each potential's flux on one side. Sides past the `last` have its material.
    fn split_potentials(
        &self,
        (patch, side, last): (&FacePatch, usize, usize),
        (place, traces): (Place<'_>, &[PointTable; 2]),
        tables: &mut PotentialTables,
        splits: &mut [Vec<PointTable>; 2],
    ) {
        splits[side].resize_with(self.potentials.len(), PointTable::default);
        for potential in &self.potentials {
            let (surface, rank) = (patch.surfaces[potential.species], potential.rank);
            if !self.laws.acts(potential.species, surface) {
                continue;
            }
            potential.split_on_side(place, tables, &mut splits[side][rank]);
            if side > last {
                let [inner, outer] = &mut *splits;
                outer[rank][MEAN].copy_from_slice(&inner[rank][MEAN]);
            } else if surface.uses_gradients() {
                let scale = match surface {
                    Surface::Membrane { scales, .. } => scales[1 - side] / scales[side],
                    _ => 1.0,
                };
                let other = (&traces[1 - side][potential.species], scale);
                potential.mean_across(place, other, tables, &mut splits[side][rank]);
            }
        }
    }
}

#[inline(always)]
fn add_products(isa: impl Isa, sums: &mut [Lanes], first: &[Lanes], second: &[Lanes]) {
    for ((sum, &first), &second) in sums.iter_mut().zip(first).zip(second) {
        *sum = isa.mul_add(first, second, *sum);
    }
}

/// Sets the outer side's load to the flux, and both sides' lifts.
fn numerical_flux_loads(
    sides: FaceTraces<'_>,
    (species, terms): (usize, &FluxTerms),
    loads: &mut [PointTable; 2],
    radius: &mut [f64],
) {
    vectorised!(|_isa| {
        for (batch, rate) in radius.iter_mut().enumerate() {
            let numerical = sides.numerical_flux(species, terms, batch);
            loads[1][species][batch] = numerical.flux;
            for (loads, lifts) in loads.iter_mut().zip(&numerical.lifts) {
                for (axis, &lift) in lifts.iter().enumerate().take(sides.channels.dimension) {
                    loads[sides.channels.along(axis, species)][batch] = lift;
                }
            }
            *rate = largest(numerical.rate);
        }
    });
}

/// Makes a cell feel the potential of the trace that a wall's flux depends on. Otherwise that trace
/// could come to rest with the wall while no point inside conducts.
fn lift_defects(sides: FaceTraces<'_>, [species, rank]: [usize; 2], loads: &mut [PointTable; 2]) {
    for (side, sign) in [1.0, -1.0].into_iter().enumerate().take(sides.patch.sides) {
        for axis in 0..sides.channels.dimension {
            let lifts = loads[side][sides.channels.along(axis, species)].iter_mut();
            for ((lift, &defect), shape) in lifts
                .zip(&sides.splits[side][rank][DEFECT])
                .zip(&sides.patch.shapes)
            {
                *lift = shape.normal[axis] * defect * sign;
            }
        }
    }
}

/// Sets `fluxes` for a condition on the total flux.
fn boundary_flux(
    sides: FaceTraces<'_>,
    (species, terms): (usize, &FluxTerms),
    fluxes: &mut [Lanes],
    radius: &mut [f64],
) {
    for (batch, (flux, shape)) in fluxes.iter_mut().zip(&sides.patch.shapes).enumerate() {
        let speed = sides.speed(0, terms, batch);
        let (transfer, supply) = match sides.patch.surfaces[species] {
            Surface::Robin { transfer } => (Lanes::splat(transfer), Lanes::splat(-1.0)),
            _ => (speed.max(Lanes::ZERO), speed.min(Lanes::ZERO)),
        };
        *flux =
            transfer * sides.traces[0][species][batch] + supply * sides.traces[1][species][batch];
        radius[batch] = largest(transfer * shape.inverse_length);
    }
}
