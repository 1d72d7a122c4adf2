//! The inputs and velocities at the points, at one time.

use rayon::prelude::*;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::Transport;
use super::laws::Velocity;
use crate::error::{DataError, coordinates};
use crate::space::{Point, PointTable, Points};

/// Tables have the model's inputs first, and then the velocities.
pub(crate) struct Sampled {
    pub(super) time: f64,
    /// By position.
    pub(super) cells: Vec<PointTable>,
    /// By patch, then by side.
    pub(super) patches: Vec<Vec<PointTable>>,
}

impl Transport<'_> {
    /// Whether anything is a given function of time.
    pub fn has_data(&self) -> bool {
        self.has_fields() || !self.laws.surface_laws.is_empty()
    }

    fn has_fields(&self) -> bool {
        !self.inputs.is_empty() || self.velocities().next().is_some()
    }

    /// Each with its species and its [columns](super::numerical_flux::FluxTerms::velocity).
    fn velocities(&self) -> impl Iterator<Item = (usize, &Velocity<'_>, [usize; 2])> {
        let both = self.laws.velocities.iter().zip(&self.terms).enumerate();
        both.filter_map(|(species, (velocity, terms))| {
            Some((species, velocity.as_ref()?, terms.velocity?))
        })
    }

    /// Empty tables for [`sample`](Self::sample) to fill.
    pub fn unsampled(&self) -> Sampled {
        let inputs = if self.has_fields() {
            self.functions.count()
        } else {
            0
        };
        let table = |components: usize, batches: usize| {
            PointTable::zero(inputs + components * self.velocities().count(), batches)
        };
        Sampled {
            time: f64::NAN,
            cells: self
                .cells
                .iter()
                .map(|cell| table(self.channels.dimension, cell.points.len()))
                .collect(),
            patches: self
                .patches
                .iter()
                .map(|patch| vec![table(1, patch.shapes.len()); patch.sides])
                .collect(),
        }
    }

    pub fn sample(&self, time: f64, sampled: &mut Sampled) -> Result<(), DataError> {
        sampled.time = time;
        if !self.has_fields() {
            return Ok(());
        }
        let cells = self
            .cells
            .par_iter()
            .zip(&mut sampled.cells)
            .with_min_len(8)
            .par_try_for_each(|(cell, table)| {
                self.sample_at(
                    &cell.points,
                    time,
                    table,
                    |table, [first, _], batch, velocity| {
                        (0..self.channels.dimension)
                            .for_each(|axis| table[first + axis][batch] = velocity[axis]);
                    },
                )
            });
        let patches = self
            .patches
            .par_iter()
            .zip(&mut sampled.patches)
            .par_try_for_each(|(patch, tables)| {
                patch
                    .just_inside
                    .iter()
                    .zip(tables)
                    .try_for_each(|(points, table)| {
                        self.sample_at(
                            points,
                            time,
                            table,
                            |table, [_, column], batch, velocity| {
                                let [x, y, z] = patch.shapes[batch].normal;
                                table[column][batch] =
                                    x * velocity[0] + y * velocity[1] + z * velocity[2];
                            },
                        )
                    })
            });
        cells.and(patches)
    }

    /// `store` gets a velocity's columns, a batch, and the velocity there.
    fn sample_at(
        &self,
        points: &[Points],
        time: f64,
        table: &mut PointTable,
        store: impl Fn(&mut PointTable, [usize; 2], usize, [Lanes; 3]),
    ) -> Result<(), DataError> {
        for &input in &self.inputs {
            for (points, values) in points.iter().zip(&mut table[input]) {
                self.functions.sample_one(
                    input,
                    points.nodes().map(|node| node.0),
                    time,
                    values.0.iter_mut(),
                )?;
                let last = values[points.len - 1];
                values.0[points.len..].fill(last);
            }
        }
        for (species, velocity, columns) in self.velocities() {
            for (batch, points) in points.iter().enumerate() {
                let mut values = [Lanes::ZERO; 3];
                for (lane, (point, _)) in points.nodes().enumerate() {
                    let vector = velocity(point, time);
                    if !vector.iter().all(|component| component.is_finite()) {
                        let (point, z) = coordinates(point, self.channels.dimension);
                        return Err(DataError::NotFinite {
                            role: "the velocity",
                            species: self.names[species].clone(),
                            point,
                            z,
                            time,
                        });
                    }
                    (0..3).for_each(|axis| values[axis][lane] = vector[axis]);
                }
                store(table, columns, batch, values);
            }
        }
        Ok(())
    }

    /// Samples the given functions of time, so that a caller can watch how they change. The values
    /// come in groups that each have one unit: each velocity at the `points`, and each species'
    /// surface laws at the middle of their faces. The laws see the cells' `means`, which go by
    /// position and then by species.
    pub fn record(&self, points: &[Point], means: &[f64], time: f64) -> Vec<Vec<f64>> {
        let of_velocity = |(_, velocity, _): (usize, &Velocity<'_>, _)| {
            points
                .par_iter()
                .with_min_len(512)
                .par_concat(|run| run.flat_map(|&point| velocity(point, time)).collect())
        };
        let count = self.channels.species;
        let mut groups = Vec::from_iter(self.velocities().map(of_velocity));
        for species in (0..count).filter(|_| !means.is_empty()) {
            let patches = self
                .patches
                .iter()
                .filter(|patch| patch.surfaces[species].has_law());
            let fluxes = patches.flat_map(|patch| {
                patch.spans.iter().map(|span| {
                    let states = span.rims.map(|rim| {
                        rim.map_or(&[][..], |(position, _)| &means[position * count..][..count])
                    });
                    let flux = self.laws.flux(
                        patch.surfaces[species],
                        (self.space.mesh.face(span.face).midpoint(), time),
                        states,
                    );
                    if flux.is_finite() { flux } else { 0.0 }
                })
            });
            groups.push(fluxes.collect());
        }
        groups
    }
}
