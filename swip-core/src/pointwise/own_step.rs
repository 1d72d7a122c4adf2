//! The steps that a quiet cell takes by itself.
//!
//! Such a step is taken ahead of the run, for mobile species that go on along a straight line. Until
//! it ends, the cell's reaction has the constant rates of that step, so it costs nothing, and linear
//! invariants hold at every time within it. It ends early if the mobile species leave their line, or the data change.

use swip_kinetics::expression::Task;
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;

use super::batch::{Batch, Kind, combine, fill};
use super::cell::Cell;
use super::{Jacobians, Pointwise, Portion, Scratch, StepData};
use crate::solution::NEGLIGIBLE;
use crate::space::PointTable;

/// The share of the tolerance by which a species may leave its straight line in an own step. The
/// mobile ones may reach the whole of it in the step of the run in which they pass that share.
const SHARE: f64 = 0.25;
/// An own step is at least so many of the run's, or it would save too little.
const LEAST_GAIN: f64 = 2.0;
/// It is at most so many times the last one, since a curvature says little of what lies further ahead.
const MOST_GROWTH: f64 = 4.0;
/// It aims at this share of the longest that its error allows, so that few are in vain.
const SAFETY: f64 = 0.7;
/// It removes at most this share of a value.
const MOST_DRAIN: f64 = 0.7;
/// Its explicit species are stable up to twice this product of its length and their fastest rate.
const STIFF: f64 = 0.5;
/// A mobile species' deviation is measured against its size on the cell, since a law may be sensitive
/// to values far under the largest. Under this share of the largest, it counts as that large.
const SMALL: f64 = 1e-6;

impl Pointwise {
    /// Whether a cell's own step lasts through the attempt, and the inputs stay as it assumed.
    pub(super) fn own_step_serves(&self, cell: &Cell, position: usize, data: StepData<'_>) -> bool {
        let (points, share) = (
            &self.sites[position].points,
            SHARE * self.goals.least_share(&self.goals.sizes),
        );
        let mut inputs = data
            .inputs
            .functions()
            .zip(cell.inputs.chunks(points.len()));
        cell.elapsed + self.step <= cell.length
            && inputs.all(|(input, assumed)| {
                data.times.iter().all(|&time| {
                    let is_kept = |(&point, assumed): (_, &f64)| {
                        (input(point, time) - assumed).abs() <= share * assumed.abs()
                    };
                    points.iter().zip(assumed).all(is_kept)
                })
            })
    }

    /// How far the mobile species are from a cell's line at a time `ahead`, in units of the tolerance.
    fn deviation(&self, cell: &Cell, position: usize, (state, ahead): (&[f64], f64)) -> f64 {
        let of_species = |(rank, &species): (usize, &usize)| {
            let own = &state[self.discretisation.unknowns.range(position, species)];
            let (size, largest) = (
                norm(own),
                self.goals.sizes[species] * self.sites[position].unit,
            );
            let share = self.goals.tolerances[species].share_of(self.goals.sizes[species]);
            cell.deviation(rank * own.len(), own, ahead) / (share * size.max(SMALL * largest))
        };
        self.mobile
            .iter()
            .enumerate()
            .map(of_species)
            .fold(0.0, f64::max)
    }

    /// Whether the attempt's `result` has left the line of any own step.
    pub fn has_strays(&self, result: &[f64]) -> bool {
        let stray = |portion: usize| {
            let portion = self.portion(portion);
            let mut cells = (portion.first..).zip(&portion.cells);
            cells.find_map(|(position, cell)| {
                (cell.has_own_step() && self.deviation(cell, position, (result, self.step)) > 1.0)
                    .then_some(())
            })
        };
        self.portions().par_find_map(stray).is_some()
    }

    /// Makes those cells share the next attempt, and any that are about to stray too.
    pub fn recall_strays(&self, result: &[f64]) {
        self.portions().par_for_each(|portion| {
            let portion = &mut *self.portion(portion);
            for (position, cell) in (portion.first..).zip(&mut portion.cells) {
                if self.deviation(cell, position, (result, self.step)) > SHARE {
                    cell.rejoin();
                }
            }
        });
    }

    /// Makes the attempt's values after a time `length` the state's, where the run's vector goes from
    /// `start` to `end`. Cells take own steps if those would be long beside the run's `next` one.
    pub fn commit(
        &self,
        [start, end]: [&[f64]; 2],
        [length, next]: [f64; 2],
        jacobians: Jacobians<'_>,
    ) {
        self.portions().par_for_each(|portion| {
            let portion = &mut *self.portion(portion);
            for batch in &mut portion.batches {
                self.take_in(batch, (portion.first, &mut portion.cells), length);
            }
            let mut quiet = Vec::new();
            for (index, cell) in portion.cells.iter_mut().enumerate() {
                let position = portion.first + index;
                cell.elapsed += length;
                let deviation = self.deviation(cell, position, (end, 0.0)) / SHARE;
                if cell.elapsed + next <= cell.length && deviation <= 1.0 {
                    continue;
                }
                cell.rejoin();
                let reach = cell.reach.min(cell.elapsed * growth(deviation));
                let ranges = (self.mobile.iter())
                    .map(|&species| self.discretisation.unknowns.range(position, species));
                for ((origin, trend), i) in cell
                    .origin
                    .iter_mut()
                    .zip(&mut cell.trend)
                    .zip(ranges.flatten())
                {
                    (*origin, *trend) = (end[i], (end[i] - start[i]) / length);
                }
                cell.elapsed = 0.0;
                quiet.extend((reach >= LEAST_GAIN * next).then_some((index, reach)));
            }
            self.take_own_steps(portion, quiet, LEAST_GAIN * next, jacobians);
            portion
                .batches
                .iter_mut()
                .for_each(|batch| batch.members.clear());
        });
    }

    /// Moves the cells that have shared the attempt on by a time `length`.
    fn take_in(&self, batch: &mut Batch, (first, cells): (usize, &mut [Cell]), length: f64) {
        let weights = self.plan.dense_weights(length / self.step);
        for species in 0..self.modal.species_count() {
            combine(
                &mut batch.values[species],
                &[],
                (self.step / length, &weights),
                (&batch.rates, species),
            );
        }
        let has_plain_data = batch.kind != Kind::Cut && batch.data.sources.is_empty();
        for member in &batch.members {
            let (cell, count) = (&mut cells[member.index], member.points.len());
            let of = |table, column| &PointTable::column(table, column)[member.points.clone()];
            let error = self.bend(cell, first + member.index, length / 8.0, |species| {
                of(&batch.values, species)
            });
            cell.reach = f64::from(has_plain_data) * length * growth(error);
            for (species, rates) in cell.rates.chunks_mut(count).enumerate() {
                rates.copy_from_slice(of(&batch.values, species));
            }
            for &species in &self.immobile {
                let least = NEGLIGIBLE * self.goals.sizes[species];
                let values = &mut cell.values[species * count..][..count];
                for (value, rate) in values.iter_mut().zip(of(&batch.values, species)) {
                    *value += length * rate;
                    *value = if value.abs() < least { 0.0 } else { *value };
                }
            }
            // The second node is the end of the step.
            for (input, values) in cell.inputs.chunks_mut(count).enumerate() {
                values.copy_from_slice(of(&batch.data.inputs[1], input));
            }
        }
    }

    /// A `time` times the difference between other `rates` and a cell's, in units of what an own step may miss.
    fn bend<'r>(
        &self,
        cell: &Cell,
        position: usize,
        time: f64,
        rates: impl Fn(usize) -> &'r [f64],
    ) -> f64 {
        let sites = &self.sites[position];
        let of_species = |(species, own): (usize, &[f64])| {
            let (other, size) = (rates(species), cell.values[species * own.len()].abs());
            time * sites.rms(|point| other[point] - own[point])
                / (SHARE * self.goals.allowed(species, size))
        };
        cell.rates
            .chunks(sites.len())
            .enumerate()
            .map(of_species)
            .fold(0.0, f64::max)
    }

    /// The largest share of an immobile species' value at any point that a cell's rates remove in a
    /// `time`, in units of what an own step may. A straight line would take a decay through zero.
    fn drain(&self, cell: &Cell, time: f64) -> f64 {
        let count = cell.values.len() / self.goals.sizes.len();
        let shares = self.immobile.iter().flat_map(|&species| {
            let (least, own) = (
                SMALL * self.goals.sizes[species],
                species * count..(species + 1) * count,
            );
            let pairs = cell.values[own.clone()].iter().zip(&cell.rates[own]);
            pairs.map(move |(value, rate)| -time * rate * value.signum() / value.abs().max(least))
        });
        shares.fold(0.0, f64::max) / MOST_DRAIN
    }

    /// Tries a step for each of the `quiet` cells, which come with the lengths that their past allows.
    fn take_own_steps(
        &self,
        portion: &mut Portion,
        quiet: Vec<(usize, f64)>,
        least: f64,
        jacobians: Jacobians<'_>,
    ) {
        let (first, space) = (portion.first, &self.discretisation.space);
        let (mut cells, mut lengths) = (Vec::new(), vec![0.0; portion.cells.len()]);
        // Constant rates hide a small change from the reaction, so it must not be able to amplify one.
        let amplification = self.goals.least_share(&self.goals.sizes).sqrt();
        let numbers = Vec::from_iter(quiet.iter().map(|&(index, _)| space.cells[first + index]));
        jacobians(&numbers, &mut |member, jacobian, spectrum| {
            let (index, mut length) = quiet[member];
            while length >= least && spectrum.may_exceed(jacobian, amplification / length) {
                length *= SAFETY;
            }
            if length >= least {
                let is_stiff = self.is_stiff(jacobian, spectrum, STIFF / length);
                let kind = if is_stiff { Kind::Stiff } else { Kind::Mild };
                cells.push((kind, index, self.sites[first + index].len()));
                lengths[index] = length;
            }
        });
        if cells.is_empty() {
            return;
        }
        self.gather(portion, cells);
        for batch in &mut portion.batches {
            let has_converged = self.step_ahead(batch, (first, &portion.cells), &lengths);
            for member in &batch.members {
                let (cell, position) = (&mut portion.cells[member.index], first + member.index);
                let (length, rates) = (lengths[member.index], &batch.rates);
                let of = |stage: usize| {
                    move |species| &rates[stage].column(species)[member.points.clone()]
                };
                let before = self.bend(cell, position, length / 8.0, of(1));
                let mut next = Cell {
                    rates: (0..self.modal.species_count())
                        .flat_map(of(1))
                        .copied()
                        .collect(),
                    values: std::mem::take(&mut cell.values),
                    ..Cell::default()
                };
                let after = self.bend(&next, position, length / 4.0, of(2));
                let error = before.max(after).max(self.drain(&next, length).powi(2));
                std::mem::swap(&mut cell.values, &mut next.values);
                cell.reach = length * growth(error);
                if has_converged && error <= 1.0 {
                    (cell.rates, cell.length) = (next.rates, length);
                    cell.project(&self.sites[position], self.ranges(position));
                }
            }
        }
    }

    /// Sets a batch's first three rates: those of the last step, the means over the own step, and
    /// those at its end. Tells whether its iterations have converged.
    fn step_ahead(
        &self,
        batch: &mut Batch,
        (first, cells): (usize, &[Cell]),
        lengths: &[f64],
    ) -> bool {
        let (kernel, scratch) = (&self.equations.kernel, &mut *self.scratch.lock());
        let (count, width) = (self.modal.species_count(), batch.start.batches);
        self.equations.shape(scratch, width);
        batch
            .data
            .inputs
            .resize_with(batch.data.inputs.len().max(1), Default::default);
        let copy = |table: &mut PointTable, columns: usize, of: fn(&Cell) -> &[f64]| {
            table.reshape(columns, width);
            for column in 0..columns {
                fill(&batch.members, table.column_mut(column), |index, values| {
                    values.copy_from_slice(
                        &of(&cells[index])[column * values.len()..][..values.len()],
                    );
                });
            }
        };
        copy(&mut batch.data.inputs[0], kernel.shift_slot, |cell| {
            &cell.inputs
        });
        copy(&mut batch.rates[0], count, |cell| &cell.rates);
        fill(
            &batch.members,
            scratch.slots.column_mut(kernel.shift_slot),
            |index, values| values.fill(lengths[index]),
        );
        for &species in &self.immobile {
            scratch.slots[kernel.trend_slot + species].copy_from_slice(&batch.rates[0][species]);
        }
        let mut has_converged = true;
        for (stage, theta) in [(1, 0.5), (2, 1.0)] {
            let mut coefficients = Vec::new();
            for (rank, &species) in self.mobile.iter().enumerate() {
                fill(
                    &batch.members,
                    scratch.known.column_mut(species),
                    |index, values| {
                        let (cell, ahead) = (&cells[index], theta * lengths[index]);
                        let modes = cell.origin.len() / self.mobile.len();
                        let line = cell
                            .origin
                            .iter()
                            .zip(&cell.trend)
                            .skip(rank * modes)
                            .take(modes);
                        coefficients.clear();
                        coefficients.extend(line.map(|(origin, trend)| origin + ahead * trend));
                        self.sites[first + index].evaluate(&coefficients, values);
                    },
                );
            }
            has_converged &= self.relax(batch, (stage, theta), scratch);
        }
        has_converged
    }

    /// Finds the rates of a `stage`, at the fraction `theta` of a line with those of the stage before.
    /// Species that are fast beside the step relax from that line: the gates' means exponentially, and
    /// all else by a step of Euler's implicit method.
    fn relax(
        &self,
        batch: &mut Batch,
        (stage, theta): (usize, f64),
        scratch: &mut Scratch,
    ) -> bool {
        let kernel = &self.equations.kernel;
        let task = if stage == 1 {
            Task::Exponential
        } else {
            Task::Stage
        };
        for &species in &self.immobile {
            let is_implicit =
                batch.kind == Kind::Stiff || (task == Task::Stage && kernel.is_gate[species]);
            let (lengths, rates) = (
                &scratch.slots[kernel.shift_slot],
                &batch.rates[stage - 1][species],
            );
            for (i, &start) in batch.start[species].iter().enumerate() {
                let change = lengths[i] * rates[i];
                batch.values[species][i] = start + change * theta;
                scratch.known[species][i] = start + change * (theta - f64::from(is_implicit));
            }
        }
        let (given, rates) = (batch.data.at(0, &self.goals), &mut batch.rates[stage]);
        if batch.kind == Kind::Stiff {
            return self
                .equations
                .solve_all(given, scratch, &mut batch.values, rates);
        }
        self.equations.solve_gates(task, given, scratch, rates);
        true
    }
}

/// The factor by which a step with this `error` may grow. The error goes as the square of its length.
fn growth(error: f64) -> f64 {
    (SAFETY / error.sqrt()).min(MOST_GROWTH)
}
