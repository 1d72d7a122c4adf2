//! The surface laws as they act on one cell, for diagnoses.

use swip_linear::communicator::message;
use swip_linear::simd::LANES;

use super::Transport;
use super::channels::Channel;
use super::data::Sampled;
use super::laws::Surface;
use super::patch::FacePatch;
use super::rates::TransportData;
use crate::space::{Point, Side};

/// One species' law on one side of a face.
#[derive(Clone)]
pub(crate) struct LocalLaw {
    pub species: usize,
    law: usize,
    point: Point,
    /// Turns the law's flux into a rate: the face's measure over the cell's, with the flux's sign.
    factor: f64,
    /// Whether the cell is the law's first side, and the means on the other one.
    is_first: bool,
    across: Vec<f64>,
}

message!(LocalLaw {
    species,
    law,
    point,
    factor,
    is_first,
    across
});

pub(super) fn has_laws(patch: &FacePatch) -> bool {
    patch.surfaces.iter().any(|surface| surface.has_law())
}

/// Whether a channel is the value of a species that has a law on a patch.
pub(super) fn has_own_law(patch: &FacePatch, channel: Channel) -> bool {
    let surface = patch.surfaces.get(channel.species);
    channel.axis.is_none() && surface.is_some_and(|surface| surface.has_law())
}

impl Transport<'_> {
    pub(super) fn patches_with_laws(&self) -> impl Iterator<Item = &FacePatch> {
        self.patches.iter().filter(|patch| has_laws(patch))
    }

    /// The laws that act on a cell, with the other sides held at their
    /// means in a `state`.
    pub fn local_laws(&self, state: &[f64], cell: usize) -> Vec<LocalLaw> {
        let (space, mut all) = (&self.space, Vec::new());
        let means = |cell: usize| {
            let of = move |species| &state[self.unknowns.range(space.positions[cell], species)];
            (0..self.channels.species).map(move |species| space.mean(cell, of(species)))
        };
        for patch in self.patches_with_laws() {
            let sides = patch.spans.iter().flat_map(|span| {
                Side::of_face(&space.mesh, span.face).map(move |side| (span, side))
            });
            for (span, side) in sides.filter(|(_, side)| side.cell == cell) {
                let weight =
                    |index: usize| patch.shapes[index / LANES].points.weight[index % LANES];
                let measure: f64 = (span.start..span.start + span.len).map(weight).sum();
                for (species, &surface) in patch.surfaces.iter().enumerate() {
                    let (law, is_first, is_gain) = match surface {
                        _ if !self.subdomains.has(species, side.cell) => continue,
                        Surface::Reactive { law } => (law, true, true),
                        Surface::Exchange { law, first } => {
                            (law, first == side.which, first != side.which)
                        }
                        _ => continue,
                    };
                    let density = measure / space.mesh.cell(side.cell).measure();
                    all.push(LocalLaw {
                        species,
                        law,
                        point: side.face.midpoint(),
                        factor: if is_gain { density } else { -density },
                        is_first,
                        across: side.neighbour().into_iter().flat_map(means).collect(),
                    });
                }
            }
        }
        all
    }

    /// The fastest rate at which a law amplifies its own species, and the own cell where it does.
    pub fn growth_by_laws(&self, sampled: &Sampled, state: &[f64], sizes: &[f64]) -> (f64, usize) {
        let (mut buffers, mut fastest) = (self.buffers(), (0.0, 0));
        self.visit_cells(sampled, state, &mut buffers);
        // The laws do not read boundary data.
        let boundary = &|_, _, _: &mut [f64]| ();
        let given = TransportData { sampled, boundary };
        let slopes = self.slopes_on_faces(given, &buffers, sizes, has_own_law);
        for (patch, slopes) in self.patches.iter().zip(slopes) {
            for slope in slopes.iter().filter(|slope| slope.of == slope.by) {
                let (side, channel) = slope.of;
                for span in &patch.spans {
                    let cell = self.space.cells[span.rims[side].unwrap_or_default().0];
                    let rates = (span.start..span.start + span.len).map(|index| {
                        let (batch, lane) = (index / LANES, index % LANES);
                        slope.values[batch][lane] * patch.shapes[batch].inverse_length[lane]
                    });
                    let rate = rates.filter(|rate| rate.is_finite()).fold(0.0, f64::max);
                    if rate > fastest.0
                        && self.space.owns(cell)
                        && self.subdomains.has(channel.species, cell)
                    {
                        fastest = (rate, cell);
                    }
                }
            }
        }
        fastest
    }

    /// What a law adds to its species' rate, when its cell has these `values`.
    pub fn local_rate(&self, local: &LocalLaw, time: f64, values: &[f64]) -> f64 {
        let sides = match local.is_first {
            true => [values, &local.across],
            false => [&local.across, values],
        };
        local.factor * self.laws.surface_laws[local.law](local.point, time, sides)
    }
}
