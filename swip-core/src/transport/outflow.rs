//! Transport's part of the fluxes that a run reports.

use std::collections::{BTreeMap, BTreeSet};

use swip_linear::simd::Lanes;

use super::Transport;
use super::cell::RimSpan;
use super::channels::Channel;
use super::data::Sampled;
use super::rates::{ThreadTables, TransportBuffers, TransportData};
use crate::space::{BadData, PointTable, Side};

/// One species' numerical flux through one face.
#[derive(Clone, Copy, Default)]
pub(crate) struct FaceFlux {
    /// Out of the inner cell, per unit of time.
    pub outflow: f64,
    /// By how much that changes with the values on the face, in units of this species.
    pub conductance: f64,
}

impl Transport<'_> {
    /// Buffers with the loads of a `state` on all faces.
    pub fn loads(
        &self,
        given: TransportData<'_>,
        state: &[f64],
    ) -> Result<TransportBuffers, BadData> {
        let mut buffers = self.buffers();
        self.visit_cells(given.sampled, state, &mut buffers);
        self.visit_faces(given, &mut buffers)
            .map_or(Ok(buffers), Err)
    }

    /// By face of some `cells`, a species' flux where transport acts on it, given the state's [`loads`](Self::loads).
    pub fn outflows(
        &self,
        (given, buffers): (TransportData<'_>, &TransportBuffers),
        (state, sizes): (&[f64], &[f64]),
        species: usize,
        cells: &BTreeSet<usize>,
    ) -> BTreeMap<usize, FaceFlux> {
        let is_flux = |channel: &Channel| channel.species == species && channel.axis.is_none();
        let (space, mut fluxes) = (&self.space, BTreeMap::new());
        let Some(slot) = self.channels.on_faces.written.iter().position(is_flux) else {
            return fluxes;
        };
        let mut by_patch = BTreeMap::<usize, Vec<RimSpan>>::new();
        let held = || cells.iter().copied().filter(|&cell| space.holds(cell));
        for &run in held().flat_map(|cell| &self.cells[space.positions[cell]].runs) {
            by_patch.entry(run.patch).or_default().push(run);
        }
        let unit = |other: usize| match sizes[species] {
            0.0 => f64::from(other == species),
            size => sizes[other] / size,
        };
        for (index, runs) in by_patch {
            let (patch, [_, gains]) = (&self.patches[index], &buffers.loads[index]);
            let is_value = |by: Channel| by.axis.is_none() && by.species < sizes.len();
            let slopes = self.slopes_on_patch(index, (given, buffers), sizes, is_value);
            let mut conductances = PointTable::zero(1, patch.shapes.len());
            for slope in slopes
                .iter()
                .filter(|slope| slope.of.0 == 0 && is_flux(&slope.of.1))
            {
                let scale = unit(slope.by.1.species) / patch.sides as f64;
                let terms = slope.values.iter().zip(&patch.shapes);
                for (sum, (slope, shape)) in conductances[0].iter_mut().zip(terms) {
                    *sum += slope.abs() * shape.points.weight * scale;
                }
            }
            for run in runs {
                let [outflow, conductance] = [gains.column(slot), conductances.column(0)]
                    .map(|values| values[run.in_patch..][..run.len].iter().sum());
                fluxes.insert(
                    run.face,
                    FaceFlux {
                        outflow,
                        conductance,
                    },
                );
            }
        }
        let faces = BTreeSet::from_iter(held().flat_map(|cell| space.mesh.cell(cell).faces()));
        for border in faces.iter().filter_map(|face| self.borders.faces.get(face)) {
            self.share_out(border, (state, given.sampled.time), species, &mut fluxes);
        }
        fluxes
    }

    /// Spreads the flux of a border with a small rule over its `faces`. A user may ask for a part of
    /// a wall, so each face of one starts from the law at its middle.
    fn share_out(
        &self,
        faces: &[usize],
        (state, time): (&[f64], f64),
        species: usize,
        fluxes: &mut BTreeMap<usize, FaceFlux>,
    ) {
        let (space, cell) = (&self.space, self.space.mesh.face(faces[0]).inner);
        let runs = &self.cells[space.positions[cell]].runs;
        let patch = runs
            .iter()
            .find(|run| faces.contains(&run.face))
            .map(|run| &self.patches[run.patch]);
        let wall = patch
            .filter(|patch| patch.sides == 1)
            .map(|patch| patch.surfaces[species]);
        let guess = |&face: &usize| {
            let face = space.mesh.face(face);
            let at_middle = |surface| {
                let range = |species| self.unknowns.range(space.positions[cell], species);
                let value = |species| space.value(cell, &state[range(species)], face.midpoint());
                let values = Vec::from_iter((0..self.channels.species).map(value));
                self.laws
                    .flux(surface, (face.midpoint(), time), [&values, &[]])
            };
            face.measure()
                * wall
                    .map(at_middle)
                    .filter(|flux| flux.is_finite())
                    .unwrap_or(0.0)
        };
        let guesses = Vec::from_iter(faces.iter().map(guess));
        let known = || faces.iter().filter_map(|face| fluxes.get(face));
        let missing = known().map(|flux| flux.outflow).sum::<f64>() - guesses.iter().sum::<f64>();
        let conductance: f64 = known().map(|flux| flux.conductance).sum();
        let measure: f64 = faces
            .iter()
            .map(|&face| space.mesh.face(face).measure())
            .sum();
        for (&face, guess) in faces.iter().zip(guesses) {
            let share = space.mesh.face(face).measure() / measure;
            let (outflow, conductance) = (guess + share * missing, share * conductance);
            fluxes.insert(
                face,
                FaceFlux {
                    outflow,
                    conductance,
                },
            );
        }
    }

    /// What the projection of a species' flux inside a cell takes out through one of its sides.
    pub fn one_sided_outflow(
        &self,
        sampled: &Sampled,
        state: &[f64],
        side: Side<'_>,
        species: usize,
    ) -> f64 {
        if !self.laws.carried[species] {
            return 0.0;
        }
        let (space, scratch) = (&self.space, &mut *self.scratch.lock());
        let (position, basis) = (space.positions[side.cell], space.basis(side.cell));
        let data = &sampled.cells[position];
        self.read_inside(
            (position, data),
            &state[self.unknowns.of_cell(position)],
            scratch,
        );
        let ThreadTables {
            values: [values, _],
            loads: [fluxes, _],
            room,
            ..
        } = scratch;
        self.factors_inside(side.cell, data, values, room);
        self.fluxes_inside(side.cell, data, values, room, fluxes);
        let mut moments = vec![0.0; space.own_modes(side.cell)];
        for (batch, points) in self.cells[position].points.iter().enumerate() {
            let along =
                |axis| fluxes[self.channels.along(axis, species)][batch] * side.normal()[axis];
            let normal_flux = (0..space.dimension).fold(Lanes::ZERO, |sum, axis| sum + along(axis));
            for (moment, &mode) in moments.iter_mut().zip(&basis.values(points)) {
                *moment += points.weight.dot(normal_flux * mode);
            }
        }
        let through = space.face_data_rule.on_side(side).map(|points| {
            points
                .weight
                .dot(Lanes::combine(&moments, &basis.values(&points)))
        });
        through.sum()
    }
}
