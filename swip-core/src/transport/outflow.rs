//! Transport's part of the fluxes that a run reports.

use std::collections::BTreeMap;

use swip_linear::simd::Lanes;

use super::Transport;
use super::channels::Channel;
use super::data::Sampled;
use super::patch::{FacePatch, FaceSpan};
use super::rates::{ThreadTables, TransportData};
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
    /// By face, a species' flux where transport acts on it. Only `wanted` faces are sure to be there.
    pub fn outflows(
        &self,
        given: TransportData<'_>,
        (state, sizes): (&[f64], &[f64]),
        species: usize,
        wanted: impl Fn(usize) -> bool + Sync,
    ) -> Result<BTreeMap<usize, FaceFlux>, BadData> {
        let is_flux = |channel: &Channel| channel.species == species && channel.axis.is_none();
        let mut fluxes = BTreeMap::new();
        let Some(slot) = self.channels.on_faces.written.iter().position(is_flux) else {
            return Ok(fluxes);
        };
        let mut buffers = self.buffers();
        self.visit_cells(given.sampled, state, &mut buffers);
        if let Some(fault) = self.visit_faces(given, &mut buffers) {
            return Err(fault);
        }
        let is_wanted = |patch: &FacePatch| patch.spans.iter().any(|span| wanted(span.face));
        let slopes = self.slopes_on_faces(given, &buffers, sizes, is_wanted);
        let unit = |other: usize| match sizes[species] {
            0.0 => f64::from(other == species),
            size => sizes[other] / size,
        };
        for ((patch, [_, gains]), slopes) in self.patches.iter().zip(&buffers.loads).zip(slopes) {
            let mut conductances = PointTable::zero(1, patch.shapes.len());
            for slope in slopes {
                let ((side, of), (_, by)) = (slope.of, slope.by);
                if side == 0 && is_flux(&of) && by.axis.is_none() && by.species < sizes.len() {
                    let weights = patch.shapes.iter().map(|shape| shape.points.weight);
                    let terms = slope.values.iter().zip(weights);
                    for (sum, (slope, weight)) in conductances[0].iter_mut().zip(terms) {
                        *sum += slope.abs() * weight * (unit(by.species) / patch.sides as f64);
                    }
                }
            }
            for &FaceSpan {
                face, start, len, ..
            } in patch.spans.iter().filter(|span| wanted(span.face))
            {
                let [outflow, conductance] = [gains.column(slot), conductances.column(0)]
                    .map(|values| values[start..][..len].iter().sum());
                let flux = FaceFlux {
                    outflow,
                    conductance,
                };
                fluxes.insert(face, flux);
            }
        }
        Ok(fluxes)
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
