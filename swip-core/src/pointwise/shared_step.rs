//! The stages of the run's own steps, for the cells that share them.
//!
//! The scheme's two tableaux have the same weights and nodes, so each species at each point may
//! follow either, and the step keeps its order and the linear invariants.

use std::sync::atomic::Ordering;

use swip_kinetics::expression::Task;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::batch::{Batch, Kind, combine, fill, pack, width};
use super::{Jacobians, Pointwise, Portion, cuts};
use crate::data::Edges;
use crate::error::DataError;
use crate::reaction::Inputs;
use crate::solution::Peak;
use crate::space::{CutCell, PointTable};

/// A cell is stiff if its step times the fastest rate of its explicit species is over this. The limit
/// of stability is nearly three times as high, since some of its points may be faster than its means.
const STIFF: f64 = 1.5;

/// The data of a step, by node.
#[derive(Clone, Copy)]
pub(crate) struct StepData<'d> {
    pub times: &'d [f64],
    pub inputs: &'d Inputs<'d>,
    pub edges: &'d [Edges],
    /// Polynomials for all species; empty if there is no source.
    pub sources: &'d [Vec<f64>],
}

impl Pointwise {
    /// Takes in the length of the next attempt, and by species what the run has come to.
    pub fn aim(&mut self, step: f64, [sizes, largest_sizes, widths]: [&[f64]; 3]) {
        self.step = step;
        sizes.clone_into(&mut self.goals.sizes);
        widths.clone_into(&mut self.goals.widths);
        let points = self.modal.len() / self.modal.species_count();
        self.equations.tabulate(&self.goals, largest_sizes, points);
    }

    /// Finds the cells that share the attempt. All do if the mobile species' reactions `are_implicit`.
    pub fn begin(
        &self,
        data: StepData<'_>,
        are_implicit: bool,
        jacobians: Jacobians<'_>,
    ) -> Result<(), DataError> {
        self.portions().par_try_for_each(|portion| {
            let portion = &mut *self.portion(portion);
            let mut cells = Vec::new();
            for (index, cell) in portion.cells.iter_mut().enumerate() {
                let position = portion.first + index;
                let is_cut =
                    (0..data.times.len()).any(|node| self.cut(data, node, position).is_some());
                let stays_apart = cell.has_own_step()
                    && !(are_implicit || is_cut || self.has_source(data, position))
                    && self.own_step_serves(cell, position, data);
                if !stays_apart {
                    cell.rejoin();
                    let kind = match (is_cut, are_implicit) {
                        (true, _) => Kind::Cut,
                        (_, true) => Kind::Stiff,
                        _ => Kind::Mild,
                    };
                    cells.push((kind, index, self.sites[position].len()));
                }
            }
            if !are_implicit && self.has_explicit_species() {
                let space = &self.discretisation.space;
                let numbers =
                    Vec::from_iter(cells.iter().map(|cell| space.cells[portion.first + cell.1]));
                jacobians(&numbers, &mut |member, jacobian, spectrum| {
                    if self.is_stiff(jacobian, spectrum, STIFF / self.step) {
                        cells[member].0 = cells[member].0.max(Kind::Stiff);
                    }
                });
            }
            self.gather(portion, cells);
            (portion.batches.iter_mut())
                .try_for_each(|batch| self.sample(batch, portion.first, data))
        })
    }

    fn is_explicit(&self, species: usize) -> bool {
        self.discretisation.is_immobile[species] && !self.equations.kernel.is_gate[species]
    }

    fn has_explicit_species(&self) -> bool {
        self.immobile
            .iter()
            .any(|&species| self.is_explicit(species))
    }

    /// Whether the immobile species that are no gates may be faster than a `rate`. A ramp may, wherever it lies.
    pub(super) fn is_stiff(
        &self,
        jacobian: &[f64],
        spectrum: &mut crate::spectrum::Spectrum,
        rate: f64,
    ) -> bool {
        let kinetics = &self.discretisation.kinetics;
        let is_explicit = |species: usize| self.is_explicit(species);
        kinetics.ramped_species().iter().copied().any(is_explicit)
            || spectrum.is_any_faster(jacobian, is_explicit, rate)
    }

    fn cut<'d>(&self, data: StepData<'d>, node: usize, position: usize) -> Option<&'d CutCell> {
        let (cuts, space) = (&data.edges[node].cuts, &self.discretisation.space);
        let index = cuts.binary_search_by_key(&position, |cut| space.positions[cut.cell]);
        Some(&cuts[index.ok()?])
    }

    fn has_source(&self, data: StepData<'_>, position: usize) -> bool {
        data.sources.iter().any(|source| {
            let ranges =
                (self.immobile.iter()).map(|&species| self.modal.unknowns.range(position, species));
            ranges.flatten().any(|index| source[index] != 0.0)
        })
    }

    /// Packs some `cells` into the portion's batches, with their values and their parameters.
    pub(super) fn gather(&self, portion: &mut Portion, cells: Vec<(Kind, usize, usize)>) {
        let points: usize = cells.iter().map(|cell| cell.2).sum();
        self.point_steps.fetch_add(points as u64, Ordering::Relaxed);
        pack(&mut portion.batches, cells);
        let (count, stages) = (self.modal.species_count(), self.plan.stages.len());
        for batch in &mut portion.batches {
            let (members, width) = (&batch.members, width(&batch.members));
            batch.start.reshape(count, width);
            batch.values.reshape(count, width);
            batch.rates.resize_with(stages, PointTable::default);
            batch.doubts.clear();
            batch.data.parts.clear();
            batch.data.sources.clear();
            for &species in &self.immobile {
                fill(members, batch.start.column_mut(species), |index, values| {
                    let own = &portion.cells[index].values[species * values.len()..];
                    values.copy_from_slice(&own[..values.len()]);
                });
            }
            let entries = self.rows[0].len();
            batch.data.rows.reshape(entries, width);
            for entry in 0..entries {
                fill(
                    members,
                    batch.data.rows.column_mut(entry),
                    |index, values| {
                        values.fill(self.rows[portion.first + index][entry]);
                    },
                );
            }
        }
    }

    /// Evaluates the data at a batch's points. `first` is the position of its portion.
    fn sample(&self, batch: &mut Batch, first: usize, data: StepData<'_>) -> Result<(), DataError> {
        let (members, width, own) = (&batch.members, width(&batch.members), &mut batch.data);
        own.inputs
            .resize_with(data.times.len(), PointTable::default);
        for (table, &time) in own.inputs.iter_mut().zip(data.times) {
            table.reshape(data.inputs.count(), width);
            for input in 0..data.inputs.count() {
                let mut outcome = Ok(());
                fill(members, table.column_mut(input), |index, values| {
                    let points = self.sites[first + index].points.iter().copied();
                    if outcome.is_ok() {
                        outcome = data
                            .inputs
                            .sample_one(input, points, time, values.iter_mut());
                    }
                });
                outcome?;
            }
        }
        if batch.kind == Kind::Cut {
            let position = first + members[0].index;
            let parts = |node| {
                Some(cuts::parts(
                    self.cut(data, node, position)?,
                    &self.sites[position],
                ))
            };
            own.parts
                .extend((0..data.times.len()).map(|node| parts(node).unwrap_or_default()));
        }
        if members
            .iter()
            .any(|member| self.has_source(data, first + member.index))
        {
            for source in data.sources {
                let mut table = PointTable::zero(self.modal.species_count(), width);
                for &species in &self.immobile {
                    fill(members, table.column_mut(species), |index, values| {
                        let range = self.modal.unknowns.range(first + index, species);
                        self.sites[first + index].evaluate(&source[range], values);
                    });
                }
                own.sources.push(table);
            }
        }
        Ok(())
    }

    /// Solves a stage on one portion, given the mobile species' `state` there, and sets their
    /// `rates`. The means of the others get none, since [`finish`](Self::finish) sets them.
    pub fn react(
        &self,
        portion: usize,
        [stage, node]: [usize; 2],
        state: &[f64],
        rates: &mut [f64],
    ) {
        let (portion, unknowns) = (&mut *self.portion(portion), &self.discretisation.unknowns);
        let first = portion.first;
        let range =
            |index: usize, species: usize| unknowns.range_from(first, first + index, species);
        rates.fill(0.0);
        for (index, cell) in portion
            .cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| cell.has_own_step())
        {
            for &species in &self.mobile {
                let own = unknowns.range_from(first + index, first + index, species);
                rates[range(index, species)].copy_from_slice(&cell.projected[1][own]);
            }
        }
        let scratch = &mut *self.scratch.lock();
        for batch in &mut portion.batches {
            self.equations.shape(scratch, batch.start.batches);
            for &species in &self.mobile {
                fill(
                    &batch.members,
                    scratch.known.column_mut(species),
                    |index, values| {
                        self.sites[first + index].evaluate(&state[range(index, species)], values);
                    },
                );
            }
            self.solve_stage(batch, [stage, node], scratch);
            for &species in &self.mobile {
                for member in &batch.members {
                    let values = &batch.rates[stage].column(species)[member.points.clone()];
                    self.sites[first + member.index]
                        .project(values, &mut rates[range(member.index, species)]);
                }
            }
        }
    }

    /// The `scratch` has the mobile species' values.
    fn solve_stage(
        &self,
        batch: &mut Batch,
        [stage, node]: [usize; 2],
        scratch: &mut super::Scratch,
    ) {
        let (tableau, kernel) = (&self.plan.tableau, &self.equations.kernel);
        let shift = self.step * tableau.implicit.matrix()[stage][stage];
        scratch.slots[kernel.shift_slot].fill(Lanes::splat(shift));
        let source = batch.data.sources.get(node);
        for &species in &self.immobile {
            let is_implicit = batch.kind != Kind::Mild || kernel.is_gate[species];
            let part = if is_implicit {
                &tableau.implicit
            } else {
                &tableau.explicit
            };
            let (known, weights) = (&mut scratch.known[species], &part.matrix()[stage][..stage]);
            combine(
                known,
                &batch.start[species],
                (self.step, weights),
                (&batch.rates, species),
            );
            if let Some(source) = source.filter(|_| is_implicit) {
                known
                    .iter_mut()
                    .zip(&source[species])
                    .for_each(|(known, &source)| *known += source * shift);
            }
        }
        let (given, rates) = (batch.data.at(node, &self.goals), &mut batch.rates[stage]);
        if batch.kind == Kind::Mild {
            self.equations
                .solve_gates(Task::Stage, given, scratch, rates);
        } else {
            if stage == 0 {
                batch.values.clone_from(&batch.start);
            }
            let has_converged = self
                .equations
                .solve_all(given, scratch, &mut batch.values, rates);
            let count = self.modal.species_count();
            batch.doubts.resize((stage + 1) * count, 0.0);
            for &species in &self.immobile {
                let corrections = scratch
                    .correction
                    .column(species)
                    .iter()
                    .filter(|_| !has_converged);
                batch.doubts[stage * count + species] =
                    corrections.fold(0.0, |most, x| x.abs().max(most));
            }
        }
        for (&species, source) in self.immobile.iter().zip(source.into_iter().cycle()) {
            rates[species]
                .iter_mut()
                .zip(&source[species])
                .for_each(|(rate, &source)| *rate += source);
        }
    }

    /// Sets the immobile species' entries in the attempt's `result`, and in its `error` those that
    /// have the same root mean square as their errors. Gives the species' sizes at their points.
    pub fn finish(&self, result: &mut [f64], error: &mut [f64]) -> Vec<Peak> {
        let (layout, unknowns) = (&self.discretisation.layout, &self.discretisation.unknowns);
        self.write_means(1.0, result);
        let weights = self.plan.error_weights();
        let measure = |portion: usize, error: &mut [f64]| {
            let portion = &mut *self.portion(portion);
            let (mut sizes, scratch) = (
                vec![Peak::default(); unknowns.species_count()],
                &mut *self.scratch.lock(),
            );
            for batch in &portion.batches {
                self.equations.shape(scratch, batch.start.batches);
                for &species in &self.immobile {
                    combine(
                        &mut scratch.known[species],
                        &[],
                        (self.step, &weights),
                        (&batch.rates, species),
                    );
                    let doubts = batch.doubts.iter().skip(species).step_by(sizes.len());
                    let doubt = doubts.fold(0.0, |most, doubt| doubt.max(most));
                    for member in &batch.members {
                        let position = portion.first + member.index;
                        let sites = &self.sites[position];
                        let rms = |table: &PointTable| {
                            let values = &table.column(species)[member.points.clone()];
                            sites.rms(|point| values[point])
                        };
                        let index = unknowns.range_from(portion.first, position, species).start;
                        error[index] = rms(&scratch.known).max(doubt) * sites.unit;
                        sizes[species].include(
                            rms(&batch.values),
                            self.discretisation.space.cells[position],
                        );
                    }
                }
            }
            sizes
        };
        let higher = |a: Vec<Peak>, b| a.into_iter().zip(b).map(|(a, b)| a.higher(b)).collect();
        layout.visit(unknowns, error, &measure, higher)
    }

    /// Sets the immobile species' entries of a `vector` for the fraction `theta` of the attempt.
    pub fn write_means(&self, theta: f64, vector: &mut [f64]) {
        let (layout, unknowns) = (&self.discretisation.layout, &self.discretisation.unknowns);
        let write = |portion: usize, vector: &mut [f64]| {
            let portion = &mut *self.portion(portion);
            let first = portion.first;
            let start = |position: usize, species: usize| {
                unknowns.range_from(first, position, species).start
            };
            for (position, cell) in (first..)
                .zip(&portion.cells)
                .filter(|(_, cell)| cell.has_own_step())
            {
                let ([values, rates], elapsed) =
                    (&cell.projected, cell.elapsed + theta * self.step);
                let origin = start(position, 0);
                for &species in &self.immobile {
                    let index = start(position, species);
                    vector[index] = values[index - origin] + elapsed * rates[index - origin];
                }
            }
            for batch in &mut portion.batches {
                self.interpolate(batch, theta);
                for &species in &self.immobile {
                    for member in &batch.members {
                        let (position, values) =
                            (first + member.index, batch.values.column(species));
                        let sites = &self.sites[position];
                        vector[start(position, species)] =
                            sites.unit * sites.mean(&values[member.points.clone()]);
                    }
                }
            }
        };
        layout.visit(unknowns, vector, &write, |(), ()| ());
    }

    /// Sets a batch's values to the dense output at the fraction `theta` of the attempt.
    pub(super) fn interpolate(&self, batch: &mut Batch, theta: f64) {
        let weights = self.plan.dense_weights(theta);
        for &species in &self.immobile {
            let (sums, base) = (&mut batch.values[species], &batch.start[species]);
            combine(sums, base, (self.step, &weights), (&batch.rates, species));
        }
    }
}
