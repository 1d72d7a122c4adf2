//! Newton's method for the mobile species, with the immobile ones eliminated at their points.

use bytemuck::cast_slice;
use rayon::prelude::*;
use swip_kinetics::expression::Workspace;
use swip_linear::simd::{LANES, Lanes};
use swip_linear::threads::parallel::Parallel;

use super::Pointwise;
use crate::error::DataError;
use crate::reaction::{Inputs, Local};
use crate::space::PointTable;

impl Pointwise {
    /// The immobile species' values, by cell, then by species and then by point. No cell is in an own step.
    pub fn values(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.in_order(|_, cell| values.extend(&cell.values));
        values
    }

    /// `[equation, species]` for all pairs of mobile species.
    pub fn condensed_pattern(&self) -> Vec<[usize; 2]> {
        let row = |&equation: &usize| self.mobile.iter().map(move |&species| [equation, species]);
        self.mobile.iter().flat_map(row).collect()
    }

    /// By position, the blocks of the derivative of [`react`](Self::react) for a stage with this `shift`,
    /// at a run's `vector` and its [`values`](Self::values). It also keeps the *responses*: the
    /// derivatives of the immobile species' rates by the mobile ones.
    pub fn condense(
        &self,
        (time, inputs): (f64, &Inputs<'_>),
        [vector, values]: [&[f64]; 2],
        shift: f64,
    ) -> Result<Vec<Vec<f64>>, DataError> {
        let (own, count) = (&*self.discretisation, self.modal.species_count());
        let mut starts = vec![0];
        for (cell, &position) in own.space.positions.iter().enumerate() {
            starts.push(starts[cell] + count * self.sites[position].len());
        }
        let of_portion = |portion: usize| {
            let (mut blocks, mut responses, mut workspace) =
                (Vec::new(), Vec::new(), Workspace::default());
            for position in own.layout.portions[portion].clone() {
                let (sites, width) = (
                    &self.sites[position],
                    self.sites[position].len().div_ceil(LANES),
                );
                let (mut state, mut given) = (
                    PointTable::zero(count, width),
                    PointTable::zero(inputs.count(), width),
                );
                let columns = values[starts[own.space.cells[position]]..][..count * sites.len()]
                    .chunks(sites.len());
                for (species, values) in columns.enumerate() {
                    let column = &mut state.column_mut(species)[..sites.len()];
                    column.copy_from_slice(values);
                    if !own.is_immobile[species] {
                        sites.evaluate(&vector[own.unknowns.range(position, species)], column);
                    }
                }
                for input in 0..inputs.count() {
                    inputs.sample_one(
                        input,
                        sites.points.iter().copied(),
                        time,
                        given.column_mut(input).iter_mut(),
                    )?;
                }
                let local = Local {
                    cell: own.space.cells[position],
                    state: state.numbers(),
                    inputs: given.numbers(),
                    widths: &inputs.widths,
                };
                let (mut rates, mut slopes) = (
                    state.clone(),
                    PointTable::zero(own.kinetics.pattern().len(), width),
                );
                (own.kinetics).linearise(
                    local,
                    &mut workspace,
                    rates.numbers_mut(),
                    slopes.numbers_mut(),
                );
                let (own_blocks, own_responses) = self.eliminate(position, &slopes, shift);
                blocks.push(own_blocks);
                responses.push(own_responses);
            }
            self.portion(portion).responses = responses;
            Ok(blocks)
        };
        let portions: Result<Vec<_>, _> = self.portions().map(of_portion).par_collect();
        Ok(portions?.into_iter().flatten().collect())
    }

    /// A cell's blocks, and its responses by mobile species, then by immobile one and then by point.
    fn eliminate(&self, position: usize, slopes: &PointTable, shift: f64) -> (Vec<f64>, Vec<f64>) {
        let (own, sites, width) = (&*self.discretisation, &self.sites[position], slopes.batches);
        let (size, pattern) = (
            own.space.own_modes(own.space.cells[position]).pow(2),
            own.kinetics.pattern(),
        );
        let (mut factors, mut responses) = (PointTable::default(), Vec::new());
        let mut blocks = vec![0.0; self.mobile.len().pow(2) * size];
        self.lu
            .factorise(slopes, &vec![Lanes::splat(shift); width], &mut factors);
        for (column, &mover) in self.mobile.iter().enumerate() {
            let mut rates = PointTable::zero(own.species_count(), width);
            for (entry, &[equation, _]) in pattern
                .iter()
                .enumerate()
                .filter(|(_, entry)| entry[1] == mover)
            {
                rates[equation].copy_from_slice(&slopes[entry]);
            }
            self.lu.solve(&factors, &mut rates);
            for (entry, &[equation, species]) in pattern.iter().enumerate() {
                for batch in
                    (0..width).filter(|_| own.is_immobile[species] && !own.is_immobile[equation])
                {
                    let change = slopes[entry][batch] * rates[species][batch] * shift;
                    rates[equation][batch] += change;
                }
            }
            for (row, &equation) in self.mobile.iter().enumerate() {
                let values = &cast_slice::<_, f64>(&rates[equation])[..sites.len()];
                if values.iter().any(|&value| value != 0.0) {
                    sites.project_factor(
                        values,
                        &mut blocks[(row * self.mobile.len() + column) * size..][..size],
                    );
                }
            }
            for &species in &self.immobile {
                responses.extend(&rates.column(species)[..sites.len()]);
            }
        }
        (blocks, responses)
    }

    /// Passes the last correction of a `stage`, which has led to this `vector`, on to the immobile
    /// species. The same derivative has made that correction, so linear invariants hold.
    pub fn settle(&self, stage: usize, vector: &[f64]) {
        self.portions().par_for_each(|portion| {
            let (portion, mut changes) = (&mut *self.portion(portion), Vec::new());
            for batch in &mut portion.batches {
                for member in &batch.members {
                    let (position, points) = (portion.first + member.index, member.points.clone());
                    let mut responses = portion.responses[member.index].chunks(points.len());
                    changes.resize(points.len(), 0.0);
                    for &mover in &self.mobile {
                        let coefficients =
                            &vector[self.discretisation.unknowns.range(position, mover)];
                        self.sites[position].evaluate(coefficients, &mut changes);
                        let before = &batch.values.column(mover)[points.clone()];
                        changes
                            .iter_mut()
                            .zip(before)
                            .for_each(|(change, before)| *change -= before);
                        for (&species, responses) in self.immobile.iter().zip(&mut responses) {
                            let rates = &mut batch.rates[stage].column_mut(species)[points.clone()];
                            for ((rate, response), change) in
                                rates.iter_mut().zip(responses).zip(&changes)
                            {
                                *rate += response * change;
                            }
                        }
                    }
                }
            }
        });
    }
}
