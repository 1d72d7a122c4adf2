//! Looking for states at which the model's fluxes make no sense.

use rayon::prelude::*;
use swip_kinetics::expression::{Batch, DomainFault, Workspace};

use super::Transport;
use super::data::Sampled;
use super::rates::Bench;
use super::table::Table;
use crate::mesh::vector::length;
use crate::reaction::Factors;
use crate::space::Point;
use crate::spectrum::Spectrum;
use swip_linear::simd::LANES;
use swip_linear::threads::parallel::Parallel;

/// What is wrong with one species' flux.
pub(crate) struct Flaw {
    pub species: usize,
    pub point: Point,
    /// A term with no value; none if the diffusion runs backwards.
    pub term: Option<DomainFault>,
}

/// How far a species on a cell may be from its true value.
type Slack<'s> = &'s (dyn Fn(usize, usize) -> f64 + Sync);

struct Inspector<'i> {
    transport: &'i Transport<'i>,
    factors: &'i Factors,
    spectrum: Spectrum,
    /// Minus the matrix of diffusivities, by rows.
    matrix: Vec<f64>,
    values: Table,
    excesses: Table,
    no_slack: Table,
    workspace: Workspace,
}

impl Transport<'_> {
    fn can_run_backwards(&self) -> bool {
        self.terms
            .iter()
            .any(|terms| terms.own.is_some() || terms.is_circular)
    }

    /// Whether steps can go on through a flaw.
    pub fn can_hide_flaws(&self) -> bool {
        self.can_run_backwards()
            || self
                .factors
                .as_ref()
                .is_some_and(|factors| factors.program.corrects_undershoots())
    }

    /// The first flaw that no undershoot within the `slack` explains. `sampled` is for the state's time.
    pub fn inspect(&self, sampled: &Sampled, state: &[f64], slack: Slack<'_>) -> Option<Flaw> {
        let factors = self.factors.as_ref()?;
        let count = self.channels.species;
        let inspector = || Inspector {
            transport: self,
            factors,
            spectrum: Spectrum::new(count),
            matrix: vec![0.0; count * count],
            values: Table::default(),
            excesses: Table::default(),
            no_slack: Table::default(),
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
        let (factors, terms, position) = (
            self.factors.as_ref()?,
            &self.terms[species],
            self.space.positions[cell],
        );
        terms.drifts.first()?;
        let bench = &mut *self.benches.lock();
        self.read_inside(position, &state[self.unknowns.of_cell(position)], bench);
        let [values, _] = &bench.values;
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
    fn arguments_at(&self, point: usize, values: &Table, data: &Table) -> [Vec<f64>; 2] {
        let pick = |count: usize, used: &[usize], table: &Table| {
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
        data: &Table,
        slack: Slack<'_>,
    ) -> Option<Flaw> {
        let (transport, factors) = (self.transport, self.factors);
        let (cell, points) = (
            transport.space.cells[position],
            &transport.cells[position].points,
        );
        let bench = &mut *transport.benches.lock();
        transport.read_inside(position, coefficients, bench);
        let Bench {
            values: [state, _], ..
        } = bench;
        let batch = Batch {
            points: points.len() * LANES,
            state: state.numbers(),
            inputs: data.numbers(),
            rows: factors.row(cell),
            distinct_rows: 1,
        };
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
            if let Some(flaw) = self.judge(
                cell,
                place,
                &transport.arguments_at(point, state, data),
                &slacks,
            ) {
                return Some(flaw);
            }
        }
        None
    }

    fn judge(
        &mut self,
        cell: usize,
        point: Point,
        [state, inputs]: &[Vec<f64>; 2],
        slacks: &[f64],
    ) -> Option<Flaw> {
        if let Some(term) =
            self.factors
                .program
                .fault(self.factors.row(cell), state, inputs, slacks)
        {
            return Some(Flaw {
                species: self.factors.entries[term.equation][0],
                point,
                term: Some(term),
            });
        }
        // All species move at once, and then each alone.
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
        culprit.map(|species| Flaw {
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
        let is_circular = self.transport.terms.iter().any(|terms| terms.is_circular);
        let is_backward = if is_circular {
            self.spectrum.growth(&self.matrix, rounding).is_some()
        } else {
            own(&weakest) > rounding
        };
        is_backward.then_some(weakest)
    }
}
