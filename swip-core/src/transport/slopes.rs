//! The derivatives of the fluxes at each point with respect to the channels there.
//!
//! They are difference quotients, which work for users' closures and for upwinding alike. They need
//! not be exact, because they only steer an iteration. Both sides of a face get the same numbers,
//! so the iteration's corrections conserve mass.

use rayon::prelude::*;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::Transport;
use super::channels::{Channel, ChannelUse, Channels, Summary};
use super::local_laws::has_own_law;
use super::patch::FacePatch;
use super::rates::{ThreadTables, TransportBuffers, TransportData};
use super::spectral_radius::largest;
use crate::space::PointTable;

/// The step of a difference quotient, relative to the value. A longer one has more truncation
/// error, and a shorter one more rounding error.
const DIFFERENCE_STEP: f64 = 1e-7;
/// A value under this share of its species' size is stepped as if it were that large. That loses
/// some accuracy near zero, but keeps the step above the rounding of the flux.
const LEAST_VALUE: f64 = 1e-2;

/// The size of a species that is zero everywhere. So small a step either finds the derivative or
/// loses it to rounding. The loss is harmless, since a derivative that is too small cannot make an
/// iteration stop early.
const SMALLEST_SCALE: f64 = 1e-100;

/// The derivative `of` one load `by` one channel, at all points. Each channel comes with its side.
/// Derivatives that vanish everywhere are not stored.
pub(super) struct PartialDerivative {
    pub of: (usize, Channel),
    pub by: (usize, Channel),
    pub values: Vec<Lanes>,
}

/// Differentiates a function from the channels on a cell, or on the sides of a patch, to the loads
/// there.
struct FiniteDifferences<'s> {
    all: &'s Channels,
    channels: &'s ChannelUse,
    sides: usize,
    /// The typical size of each species.
    sizes: &'s [f64],
    /// A cell's diameter, which turns the size of a value into that of a gradient.
    length: f64,
}

impl FiniteDifferences<'_> {
    fn steps(&self, values: &[PointTable; 2], side: usize, channel: Channel) -> Vec<Lanes> {
        if let Some((rank, source)) = self.all.source(channel) {
            let peaks = &values[side][self.all.summary(rank, Summary::Peak)];
            let step =
                |(step, &peak): (Lanes, &Lanes)| (step * peak).max(Lanes::splat(f64::MIN_POSITIVE));
            return self
                .steps(values, side, source)
                .into_iter()
                .zip(peaks)
                .map(step)
                .collect();
        }
        let length = channel.axis.map_or(1.0, |_| self.length);
        let least = (LEAST_VALUE * self.sizes[channel.species]).max(SMALLEST_SCALE) / length;
        let mut steps = vec![Lanes::splat(least); values[side].batches];
        for table in values
            .iter()
            .filter(|table| table.batches == values[side].batches)
        {
            for (step, value) in steps.iter_mut().zip(&table[channel.column]) {
                *step = step.max(value.abs());
            }
        }
        steps
            .into_iter()
            .map(|size| size * DIFFERENCE_STEP)
            .collect()
    }

    /// By each channel that is `wanted` on its side. The `function` is told whether any value is new,
    /// or only a gradient.
    fn differentiate(
        &self,
        wanted: impl Fn(usize, Channel) -> bool,
        values: &mut [PointTable; 2],
        mut function: impl FnMut(&[PointTable; 2], bool, &mut [PointTable; 2]),
    ) -> Vec<PartialDerivative> {
        let [mut base, mut moved]: [[PointTable; 2]; 2] = Default::default();
        function(values, true, &mut base);
        let pairs = |channels: &[Channel]| {
            Vec::from_iter(
                (0..self.sides)
                    .flat_map(|side| channels.iter().map(move |&channel| (side, channel))),
            )
        };
        let (mut slopes, mut read) = (Vec::new(), pairs(&self.channels.read));
        read.retain(|&(side, channel)| wanted(side, channel));
        // The gradients come first, while the factors are still those of the base.
        read.sort_by_key(|(_, channel)| channel.axis.is_none());
        for by @ (side, channel) in read {
            let column = channel.column;
            let (original, steps) = (
                values[side][column].to_vec(),
                self.steps(values, side, channel),
            );
            values[side][column]
                .iter_mut()
                .zip(&steps)
                .for_each(|(value, &step)| *value += step);
            function(values, channel.axis.is_none(), &mut moved);
            values[side][column].copy_from_slice(&original);
            for of @ (side, Channel { column, .. }) in pairs(&self.channels.written) {
                if moved[side][column] != base[side][column] {
                    let changes = moved[side][column]
                        .iter()
                        .zip(&base[side][column])
                        .zip(&steps);
                    slopes.push(PartialDerivative {
                        of,
                        by,
                        values: changes
                            .map(|((&moved, &base), &step)| (moved - base) / step)
                            .collect(),
                    });
                }
            }
        }
        slopes
    }
}

impl Transport<'_> {
    fn finite_differences<'s>(
        &'s self,
        channels: &'s ChannelUse,
        sides: usize,
        cell: usize,
        sizes: &'s [f64],
    ) -> FiniteDifferences<'s> {
        FiniteDifferences {
            all: &self.channels,
            channels,
            sides,
            sizes,
            length: self.space.mesh.cell(cell).diameter(),
        }
    }

    pub(super) fn slopes_inside(
        &self,
        position: usize,
        data: &PointTable,
        coefficients: &[f64],
        sizes: &[f64],
    ) -> Vec<PartialDerivative> {
        let (cell, scratch) = (self.space.cells[position], &mut *self.scratch.lock());
        if self.cells[position].points.is_empty() {
            return Vec::new();
        }
        self.read_inside((position, data), coefficients, scratch);
        let ThreadTables { values, room, .. } = scratch;
        values[1].reshape(0, 0);
        let fluxes = |[values, _]: &[PointTable; 2], is_new, [fluxes, _]: &mut [PointTable; 2]| {
            if is_new {
                self.factors_inside(cell, data, values, room);
            }
            self.fluxes_inside(cell, data, values, room, fluxes)
        };
        self.finite_differences(&self.channels.inside, 1, cell, sizes)
            .differentiate(|_, _| true, values, fluxes)
    }

    /// On each patch, the derivatives by the channels that are `wanted`. The `buffers` must hold the state's traces.
    pub(super) fn slopes_on_faces(
        &self,
        given: TransportData<'_>,
        buffers: &TransportBuffers,
        sizes: &[f64],
        wanted: impl Fn(&FacePatch, Channel) -> bool + Sync,
    ) -> Vec<Vec<PartialDerivative>> {
        let of_patch = |patch: usize| {
            let wanted = |channel| wanted(&self.patches[patch], channel);
            self.slopes_on_patch(patch, (given, buffers), sizes, wanted)
        };
        (0..self.patches.len())
            .into_par_iter()
            .map(of_patch)
            .par_collect()
    }

    /// The same on one patch.
    pub(super) fn slopes_on_patch(
        &self,
        index: usize,
        (given, buffers): (TransportData<'_>, &TransportBuffers),
        sizes: &[f64],
        wanted: impl Fn(Channel) -> bool,
    ) -> Vec<PartialDerivative> {
        let (patch, data) = (&self.patches[index], &given.sampled.patches[index]);
        if !self
            .channels
            .on_faces
            .read
            .iter()
            .any(|&channel| wanted(channel))
        {
            return Vec::new();
        }
        let is_wanted = |side: usize, channel: Channel| {
            let mut rims = patch.spans.iter().filter_map(|span| span.rims[side]);
            let lives = |(position, _): (usize, _)| {
                self.subdomains
                    .has(channel.species, self.space.cells[position])
            };
            wanted(channel) && rims.any(lives)
        };
        let ThreadTables { values, room, .. } = &mut *self.scratch.lock();
        let on_cells = (&buffers.traces[..], &buffers.summaries[..]);
        self.gather(patch, on_cells, given.boundary, values);
        let mut radius = vec![0.0; self.channels.species * patch.shapes.len()];
        let loads = |traces: &[PointTable; 2], is_new, loads: &mut [PointTable; 2]| {
            if is_new {
                self.factors_on(patch, data, traces, room);
            }
            let given = (&data[..], given.sampled.time, &buffers.slack[..]);
            self.loads_on(patch, given, traces, room, (loads, &mut radius));
        };
        let cell = self.space.mesh.face(patch.spans[0].face).inner;
        self.finite_differences(&self.channels.on_faces, patch.sides, cell, sizes)
            .differentiate(is_wanted, values, loads)
    }

    /// Adds the surface laws to the spectral radius of the state that the `buffers` were last
    /// filled for.
    pub fn add_radius_of_laws(
        &self,
        given: TransportData<'_>,
        buffers: &mut TransportBuffers,
        sizes: &[f64],
    ) {
        if !self.has_surface_laws() {
            return;
        }
        let slopes = self.slopes_on_faces(given, buffers, sizes, has_own_law);
        for ((patch, slopes), radius) in self.patches.iter().zip(slopes).zip(&mut buffers.radius.0)
        {
            for (species, radius) in radius
                .chunks_mut(patch.shapes.len())
                .enumerate()
                .filter(|(species, _)| patch.surfaces[*species].has_law())
            {
                // Only a species' slope by itself is a rate in any units.
                let own = slopes
                    .iter()
                    .filter(|slope| slope.of == slope.by && slope.of.1.column == species);
                for (batch, (rate, shape)) in radius.iter_mut().zip(&patch.shapes).enumerate() {
                    *rate = own
                        .clone()
                        .map(|slope| {
                            2.0 * largest(slope.values[batch].abs() * shape.inverse_length)
                        })
                        .sum();
                }
            }
        }
    }
}
