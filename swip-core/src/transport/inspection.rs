//! Finds states at which a model's flux has no value, or makes the diffusion run backwards.

use rayon::prelude::*;
use swip_kinetics::expression::{DomainFault, Workspace};
use swip_linear::simd::LANES;
use swip_linear::threads::parallel::Parallel;

use super::Transport;
use super::data::Sampled;
use crate::mesh::vector::length;
use crate::reaction::{Factors, Slack};
use crate::space::{Point, PointTable};
use crate::spectrum::Spectrum;

/// What is wrong with one species' flux.
pub(crate) struct FluxFault {
    pub species: usize,
    pub point: Point,
    /// The term that has no value, or `None` if the fault is a backward diffusion.
    pub term: Option<DomainFault>,
}

struct Inspector<'i> {
    transport: &'i Transport<'i>,
    factors: &'i Factors,
    spectrum: Spectrum,
    /// Minus the matrix of diffusivities, by rows.
    matrix: Vec<f64>,
    values: PointTable,
    excesses: PointTable,
    no_slack: PointTable,
    workspace: Workspace,
}

impl Transport<'_> {
    fn can_run_backwards(&self) -> bool {
        self.terms
            .iter()
            .any(|terms| terms.own.is_some() || terms.is_mutual)
    }

    /// Whether the rates can stay finite at a faulty state, so that only [`inspect`](Self::inspect)
    /// would notice it.
    pub fn can_hide_faults(&self) -> bool {
        self.can_run_backwards()
            || self
                .factors
                .as_ref()
                .is_some_and(|factors| factors.program.corrects_undershoots())
    }

    /// The first fault that no undershoot within the `slack` explains. `sampled` must be for the
    /// state's time.
    pub fn inspect(&self, sampled: &Sampled, state: &[f64], slack: Slack<'_>) -> Option<FluxFault> {
        let factors = self.factors.as_ref()?;
        let count = self.channels.species;
        let inspector = || Inspector {
            transport: self,
            factors,
            spectrum: Spectrum::dense(count),
            matrix: vec![0.0; count * count],
            values: PointTable::default(),
            excesses: PointTable::default(),
            no_slack: PointTable::default(),
            workspace: Workspace::default(),
        };
        let cells = (0..self.cells.len()).into_par_iter().with_min_len(32);
        cells.par_runs(
            |run| {
                let mut inspector = inspector();
                run.filter_map(|position| {
                    let coefficients = &state[self.unknowns.of_cell(position)];
                    inspector.inspect(position, coefficients, &sampled.cells[position], slack)
                })
                .next()
            },
            Option::or,
        )
    }

    /// Over a cell, the highest speed at which other species' gradients carry a species along, and
    /// its diffusivity there.
    pub fn drift(
        &self,
        sampled: &Sampled,
        state: &[f64],
        cell: usize,
        species: usize,
    ) -> Option<[f64; 2]> {
        let factors = self.factors.as_ref()?;
        let terms = &self.terms[species];
        let position = self.space.positions[cell];
        terms.drifts.first()?;
        let scratch = &mut *self.scratch.lock();
        self.read_inside(
            (position, &sampled.cells[position]),
            &state[self.unknowns.of_cell(position)],
            scratch,
        );
        let [values, _] = &scratch.values;
        let at_point = |point: usize| {
            let [state, inputs] = self.arguments_at(point, values, &sampled.cells[position]);
            let [own, slopes] = factors.at(cell, &state, &inputs);
            let mut drift = [0.0; 3];
            for (axis, &(column, guide)) in (0..self.channels.dimension)
                .flat_map(|axis| terms.drifts.iter().map(move |drift| (axis, drift)))
            {
                drift[axis] +=
                    slopes[column] * values.column(self.channels.along(axis, guide))[point];
            }
            [
                length(drift),
                self.least[species][cell] - terms.own.map_or(0.0, |column| own[column]),
            ]
        };
        (0..values.batches * LANES)
            .map(at_point)
            .max_by(|a, b| a[0].total_cmp(&b[0]))
    }

    /// The species and the inputs at one point of a cell; zero for those that no factor uses.
    fn arguments_at(&self, point: usize, values: &PointTable, data: &PointTable) -> [Vec<f64>; 2] {
        let pick = |count: usize, used: &[usize], table: &PointTable| {
            (0..count)
                .map(|index| {
                    if used.contains(&index) {
                        table.column(index)[point]
                    } else {
                        0.0
                    }
                })
                .collect()
        };
        [
            pick(self.channels.species, &self.arguments, values),
            pick(self.functions.count(), &self.inputs, data),
        ]
    }
}

impl Inspector<'_> {
    fn inspect(
        &mut self,
        position: usize,
        coefficients: &[f64],
        data: &PointTable,
        slack: Slack<'_>,
    ) -> Option<FluxFault> {
        let (transport, factors) = (self.transport, self.factors);
        let cell = transport.space.cells[position];
        let points = &transport.cells[position].points;
        let scratch = &mut *transport.scratch.lock();
        transport.read_inside((position, data), coefficients, scratch);
        let state = &scratch.values[0];
        let batch = transport.place_inside(cell, data, state).arguments;
        self.values.reshape(factors.entries.len(), points.len());
        self.excesses.reshape(1, points.len());
        self.no_slack
            .reshape(transport.channels.species, points.len());
        factors.evaluate(batch, &mut self.workspace, self.values.numbers_mut());
        factors.program.excesses(
            batch,
            self.no_slack.numbers(),
            &mut self.workspace,
            self.excesses.numbers_mut(),
        );

        let can_run_backwards = transport.can_run_backwards();
        let (mut slacks, mut at_point) = (Vec::new(), vec![0.0; factors.entries.len()]);
        for point in 0..batch.points {
            at_point
                .iter_mut()
                .enumerate()
                .for_each(|(entry, value)| *value = self.values.column(entry)[point]);
            let is_sound = at_point.iter().all(|value| value.is_finite())
                && self.excesses.column(0)[point] == 0.0;
            if is_sound && !(can_run_backwards && self.backward_species(cell, &at_point).is_some())
            {
                continue;
            }
            if slacks.is_empty() {
                slacks.extend((0..transport.channels.species).map(|species| slack(cell, species)));
            }
            let place = points[point / LANES].point(point % LANES);
            if let Some(fault) = self.confirm_fault(
                cell,
                place,
                &transport.arguments_at(point, state, data),
                &slacks,
            ) {
                return Some(fault);
            }
        }
        None
    }

    fn confirm_fault(
        &mut self,
        cell: usize,
        point: Point,
        [state, inputs]: &[Vec<f64>; 2],
        slacks: &[f64],
    ) -> Option<FluxFault> {
        if let Some(term) =
            self.factors
                .program
                .fault(self.factors.row(cell), state, inputs, slacks)
        {
            return Some(FluxFault {
                species: self.factors.entries[term.equation][0],
                point,
                term: Some(term),
            });
        }
        // The fault is real only if it stays when the species are moved by their slack, first all
        // at once and then each alone.
        let movers = [None]
            .into_iter()
            .chain(self.transport.arguments.iter().copied().map(Some));
        let mut culprit = None;
        for (mover, sign) in movers.flat_map(|mover| [1.0, -1.0, 0.0].map(|sign| (mover, sign))) {
            let moved = |(species, value): (usize, &f64)| {
                value
                    + sign * slacks[species] * f64::from(mover.is_none_or(|mover| mover == species))
            };
            let [values, _] = self.factors.at(
                cell,
                &Vec::from_iter(state.iter().enumerate().map(moved)),
                inputs,
            );
            culprit = Some(self.backward_species(cell, &values)?);
        }
        culprit.map(|species| FluxFault {
            species,
            point,
            term: None,
        })
    }

    /// A species at fault, if the matrix of diffusivities has an eigenvalue with a negative real part.
    fn backward_species(&mut self, cell: usize, factors: &[f64]) -> Option<usize> {
        let (count, entries) = (self.transport.channels.species, &self.factors.entries);
        self.matrix.fill(0.0);
        for (species, least) in self.transport.least.iter().enumerate() {
            self.matrix[species * (count + 1)] = -least[cell];
        }
        for (&[moved, guide], &factor) in entries.iter().zip(factors) {
            self.matrix[moved * count + guide] += factor;
        }
        // These products have the unit of a diffusivity, whatever the species' units.
        let size = |(&[moved, guide], factor): (&[usize; 2], &f64)| {
            (factor
                * if moved == guide {
                    *factor
                } else {
                    self.matrix[guide * count + moved]
                })
            .abs()
            .sqrt()
        };
        let rounding = 1e-11 * entries.iter().zip(factors).map(size).sum::<f64>();
        let own = |species: &usize| self.matrix[species * (count + 1)];
        let weakest = entries
            .iter()
            .map(|entry| entry[0])
            .max_by(|a, b| own(a).total_cmp(&own(b)))?;
        let is_mutual = self.transport.terms.iter().any(|terms| terms.is_mutual);
        let is_backward = if is_mutual {
            self.spectrum.growth(&self.matrix, rounding).is_some()
        } else {
            own(&weakest) > rounding
        };
        is_backward.then_some(weakest)
    }
}
