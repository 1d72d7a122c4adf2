//! The rates that transport gives to a state.
//!
//! They take three passes, so that no two threads write to one place. The first evaluates each
//! cell's state inside it and on its rim. The second finds the numerical fluxes on the faces. The
//! third adds those to each cell's rates.

use rayon::prelude::*;
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};
use swip_linear::threads::parallel::Parallel;

use super::Transport;
use super::cell::Gradients;
use super::data::Sampled;
use super::patch::FacePatch;
use super::pointwise::FactorTables;
use super::spectral_radius::SpectralRadius;
use crate::space::{BadData, PointTable};

/// The fewest cells in a parallel task. Smaller tasks balance the threads better, but cost more to
/// hand out.
const TASK_CELLS: usize = 16;

/// Writes a species' boundary data at a face's points, if it has any.
pub(crate) type BoundaryData<'b> = dyn Fn(usize, usize, &mut [f64]) + Sync + 'b;

/// The given functions at the time of one stage: inputs, velocities and boundary data.
#[derive(Clone, Copy)]
pub(crate) struct TransportData<'g> {
    pub sampled: &'g Sampled,
    pub boundary: &'g BoundaryData<'g>,
}

/// The results that each pass leaves for the next.
pub(crate) struct TransportBuffers {
    /// For each position, the channels that faces read, at the points of its rim.
    pub(super) traces: Vec<PointTable>,
    /// For each position, its [summaries](super::channels::Channels::summaries).
    pub(super) summaries: Vec<Vec<f64>>,
    /// For each position, the moments of the loads that multiply the test functions' gradients.
    moments: Vec<Gradients>,
    /// For each patch and side, the loads times the quadrature weights.
    pub(super) loads: Vec<[PointTable; 2]>,
    /// See [`Transport::measure_slack`].
    pub(super) slack: Vec<f64>,
    /// It includes the surface laws only after [`Transport::add_radius_of_laws`].
    pub radius: SpectralRadius,
}

/// The tables in which one thread works on a cell or a patch.
pub(super) struct ThreadTables {
    /// A cell's coefficients, and then those of its potentials.
    pub fields: Vec<f64>,
    pub gradients: Gradients,
    pub values: [PointTable; 2],
    pub loads: [PointTable; 2],
    pub room: FactorTables,
}

impl Transport<'_> {
    pub fn buffers(&self) -> TransportBuffers {
        let read = self.channels.on_faces.read.len();
        let written = self.channels.on_faces.written.len();
        TransportBuffers {
            slack: Vec::new(),
            radius: SpectralRadius(
                self.patches
                    .iter()
                    .map(|patch| vec![0.0; self.channels.species * patch.shapes.len()])
                    .collect(),
            ),
            traces: self
                .cells
                .iter()
                .map(|cell| PointTable::zero(read, cell.tables.rim.batches()))
                .collect(),
            summaries: vec![vec![0.0; self.channels.summaries().len()]; self.cells.len()],
            moments: self
                .space
                .cells
                .iter()
                .map(|&cell| {
                    Gradients::zero(&self.space, self.space.degrees[cell], self.channels.species)
                })
                .collect(),
            loads: self
                .patches
                .iter()
                .map(|patch| [0, 1].map(|_| PointTable::zero(written, patch.shapes.len())))
                .collect(),
        }
    }

    pub fn add_rates(
        &self,
        given: TransportData<'_>,
        state: &[f64],
        buffers: &mut TransportBuffers,
        rates: &mut [f64],
    ) {
        self.visit_cells(given.sampled, state, buffers);
        let fault = self.visit_faces(given, buffers);
        if fault.is_some() {
            *self.fault() = fault;
        }
        let cells = (
            &self.cells,
            &self.space.cells,
            &mut buffers.moments,
            self.unknowns.par_chunks_mut(rates, 1),
        );
        cells.into_par_iter().with_min_len(TASK_CELLS).par_for_each(
            |(cell, &index, moments, rates)| {
                if cell.is_idle() {
                    return;
                }
                let [rim, _] = &mut self.scratch.lock().loads;
                rim.reshape(1, cell.tables.rim.batches());
                vectorised!(|isa| {
                    cell.tables.rim.prefetch(isa);
                    for (slot, &channel) in self.channels.on_faces.written.iter().enumerate() {
                        if self.subdomains.has(channel.species, index) {
                            rim[0].fill(Lanes::ZERO);
                            for run in &cell.runs {
                                copy(
                                    &buffers.loads[run.patch][run.which].column(slot)
                                        [run.in_patch..][..run.len],
                                    &mut rim.column_mut(0)[run.in_rim..],
                                );
                            }
                            cell.tables
                                .rim
                                .write(isa, &rim[0], channel, (rates, moments));
                        }
                    }
                    cell.tables.add_lifted(isa, &self.channels, moments, rates);
                });
            },
        );
    }

    /// Finds the traces, and the moments of the fluxes inside the cells.
    pub(super) fn visit_cells(
        &self,
        sampled: &Sampled,
        state: &[f64],
        buffers: &mut TransportBuffers,
    ) {
        self.measure_slack(state, &mut buffers.slack);
        let cells = (
            &mut buffers.traces,
            &mut buffers.summaries,
            &mut buffers.moments,
        )
            .into_par_iter()
            .enumerate();
        cells
            .with_min_len(TASK_CELLS)
            .par_for_each(|(position, (traces, summaries, moments))| {
                if self.cells[position].is_idle() {
                    return;
                }
                let (cell, scratch) = (&self.cells[position], &mut *self.scratch.lock());
                let data = &sampled.cells[position];
                self.read_inside(
                    (position, data),
                    &state[self.unknowns.of_cell(position)],
                    scratch,
                );
                let coefficients = &scratch.fields[..];
                let (gradients, room) = (&scratch.gradients, &mut scratch.room);
                let (values, fluxes) = (&scratch.values[0], &mut scratch.loads[0]);
                for (summary, column) in summaries.iter_mut().zip(self.channels.summaries()) {
                    *summary = values.column(column)[0];
                }
                if !cell.points.is_empty() {
                    self.factors_inside(self.space.cells[position], data, values, room);
                    self.fluxes_inside(self.space.cells[position], data, values, room, fluxes);
                }
                moments.clear();
                vectorised!(|isa| {
                    for (slot, &channel) in self.channels.on_faces.read.iter().enumerate() {
                        cell.tables.rim.read(
                            isa,
                            (coefficients, gradients),
                            channel,
                            &mut traces[slot],
                        );
                    }
                    for &channel in &self.channels.inside.written {
                        for (flux, &weight) in
                            fluxes[channel.column].iter_mut().zip(&cell.tables.weights)
                        {
                            *flux = isa.mul(*flux, weight);
                        }
                        cell.tables.inside.write(
                            isa,
                            &fluxes[channel.column],
                            channel,
                            (&mut [], moments),
                        );
                    }
                });
            });
    }

    /// Computes a cell's fields and their gradients in `scratch`, and sets the first of its `values`
    /// to the channels that are read inside the cell.
    pub(super) fn read_inside(
        &self,
        (position, data): (usize, &PointTable),
        coefficients: &[f64],
        scratch: &mut ThreadTables,
    ) {
        let (cell, channels) = (&self.cells[position], &self.channels);
        let ThreadTables {
            fields,
            gradients,
            values: [values, _],
            room,
            ..
        } = scratch;
        fields.clear();
        fields.extend_from_slice(coefficients);
        values.reshape(channels.count(), cell.points.len());
        let read = &channels.inside.read;
        let (plain, derivatives) =
            read.split_at(read.partition_point(|channel| channel.axis.is_none()));
        vectorised!(|isa| {
            cell.tables.inside.prefetch(isa);
            cell.tables.rim.prefetch(isa);
            for &channel in plain {
                cell.tables.inside.read(
                    isa,
                    (fields, gradients),
                    channel,
                    &mut values[channel.column],
                );
            }
        });
        if !self.potentials.is_empty() {
            self.project_potentials((position, data), values, &mut room.potentials, fields);
        }
        vectorised!(|isa| {
            cell.tables.differentiate(isa, channels, fields, gradients);
            for &channel in derivatives {
                cell.tables.inside.read(
                    isa,
                    (fields, gradients),
                    channel,
                    &mut values[channel.column],
                );
            }
        });
    }

    /// Finds the loads on all faces. Returns the first surface law that had no finite value.
    pub(super) fn visit_faces(
        &self,
        given: TransportData<'_>,
        buffers: &mut TransportBuffers,
    ) -> Option<BadData> {
        let patches = (
            &self.patches,
            &given.sampled.patches,
            &mut buffers.loads,
            &mut buffers.radius.0,
        )
            .into_par_iter();
        let faults = patches.map(|(patch, data, weighted, radius)| {
            let scratch = &mut *self.scratch.lock();
            let (values, loads, room) =
                (&mut scratch.values, &mut scratch.loads, &mut scratch.room);
            self.gather(
                patch,
                (&buffers.traces, &buffers.summaries),
                given.boundary,
                values,
            );
            self.factors_on(patch, data, values, room);
            let fault = self.loads_on(
                patch,
                (data, given.sampled.time, &buffers.slack),
                values,
                room,
                (loads, radius),
            );
            vectorised!(
                |isa| for (weighted, loads) in weighted.iter_mut().zip(loads.iter()) {
                    for (slot, channel) in self.channels.on_faces.written.iter().enumerate() {
                        for ((weighted, &load), shape) in weighted[slot]
                            .iter_mut()
                            .zip(&loads[channel.column])
                            .zip(&patch.shapes)
                        {
                            *weighted = isa.mul(load, shape.points.weight);
                        }
                    }
                }
            );
            fault
        });
        faults.par_reduce(Option::or).flatten()
    }

    /// Sets the channels that are read on both sides of a patch.
    pub(super) fn gather(
        &self,
        patch: &FacePatch,
        (traces, summaries): (&[PointTable], &[Vec<f64>]),
        boundary: &BoundaryData<'_>,
        sides: &mut [PointTable; 2],
    ) {
        let len = patch.len();
        for (side, table) in sides.iter_mut().enumerate() {
            table.reshape(self.channels.count(), patch.shapes.len());
            for (slot, channel) in self.channels.on_faces.read.iter().enumerate() {
                let values = table.column_mut(channel.column);
                if side < patch.sides {
                    for span in &patch.spans {
                        let (position, first) = span.rims[side].unwrap_or_default();
                        let trace = &traces[position].column(slot)[first..][..span.len];
                        copy(trace, &mut values[span.start..]);
                    }
                } else {
                    values.fill(0.0);
                    let surface = patch.surfaces.get(channel.species);
                    if channel.axis.is_none() && surface.is_some_and(|surface| surface.has_data()) {
                        for span in &patch.spans {
                            let values = &mut values[span.start..][..span.len];
                            boundary(span.face, channel.species, values);
                        }
                    }
                }
                let last = values[len - 1];
                values[len..].fill(last);
            }
            for (slot, column) in self.channels.summaries().enumerate() {
                for span in &patch.spans {
                    let summary =
                        span.rims[side].map_or(0.0, |(position, _)| summaries[position][slot]);
                    // The last face also fills the unused lanes.
                    let end = span.start + span.len;
                    let values = table.column_mut(column);
                    let end = if end == len { values.len() } else { end };
                    values[span.start..end].fill(summary);
                }
            }
        }
    }
}

/// Faces have so few points that a call to copy them would cost more than the copy.
#[inline(always)]
fn copy(from: &[f64], to: &mut [f64]) {
    const HALF: usize = LANES / 2;
    let (len, to) = (from.len(), &mut to[..from.len()]);
    match len {
        2..HALF => [0, len - 2]
            .into_iter()
            .for_each(|start| to[start..][..2].copy_from_slice(&from[start..][..2])),
        HALF..=LANES => [0, len - HALF]
            .into_iter()
            .for_each(|start| to[start..][..HALF].copy_from_slice(&from[start..][..HALF])),
        _ => to.copy_from_slice(from),
    }
}
