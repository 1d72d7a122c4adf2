//! Recording when a species rises through one level at each place, and when it falls through another.
//!
//! The times are found in the steps' dense output, at the [points](Sites) of each cell.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::Audience;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::{Degrees, Stepper};
use crate::error::SetupError;
use crate::pointwise::{Moment, Sites};
use crate::problem::check_species;
use crate::reaction::Subdomains;
use crate::run::Run;
use crate::solution::State;
use crate::space::{Placement, Points, Space};

/// In place of a time. Those of a run are never negative.
const NOT_YET: f64 = -1.0;
/// The degree of the maps of a run whose own degrees change.
const DEGREE_IF_ADAPTIVE: usize = 4;
/// A step is searched for a crossing in so many parts, and one of those is halved so often.
const PARTS: u32 = 8;
const HALVINGS: usize = 40;

pub(super) struct Activation {
    species: usize,
    /// Those of activation and of recovery.
    levels: [f64; 2],
    since: f64,
    space: Arc<Space>,
    sites: Arc<[Sites]>,
    /// By position and then by point, up to the last committed step. Each cell has room for the highest degree.
    times: Vec<[f64; 2]>,
}

impl Stepper<'_> {
    pub fn record_activation(
        &mut self,
        species: usize,
        levels: [f64; 2],
    ) -> Result<(), SetupError> {
        let (own, [rise, fall]) = (&self.run.discretisation().space, levels);
        check_species(species, self.run.discretisation().species_count())?;
        SetupError::require(rise.is_finite(), "the level of activation", "finite", rise)?;
        let (is_lower, requirement) = (
            fall.is_finite() && fall <= rise,
            "finite, and at most that of activation",
        );
        SetupError::require(is_lower, "the level of recovery", requirement, fall)?;
        let space = match self.recipe.settings.degrees {
            Degrees::Given(_) => own.clone(),
            Degrees::Adaptive(_) => {
                let placement = Placement {
                    cells: own.cells.clone(),
                    neighbours: own.neighbours.clone(),
                    partition: own.partition.clone(),
                };
                let degrees = vec![DEGREE_IF_ADAPTIVE; own.degrees.len()];
                Arc::new(Space::new(&own.mesh, degrees, placement))
            }
        };
        self.activation = Some(Activation {
            species,
            levels,
            since: self.run.time(),
            sites: (self.run.operator.points.as_ref())
                .map_or_else(|| Sites::of_cells(&space), |points| points.sites.clone()),
            times: vec![[NOT_YET; 2]; space.cells.len() * space.modes],
            space,
        });
        Ok(())
    }

    /// Takes in the attempt up to a time, before it is committed.
    pub(super) fn record_crossings(&mut self, until: f64) {
        if let Some(record) = &mut self.activation {
            let mut times = std::mem::take(&mut record.times);
            record.search(&self.run, until, &mut times);
            record.times = times;
        }
    }

    /// The record, with its times up to the one that the user has reached, for all cells in the mesh's order.
    fn reached_activation(&self) -> Option<(&Activation, Vec<f64>)> {
        let record = self.activation.as_ref()?;
        let mut times = record.times.clone();
        if let Some(until) = self.run.attempt.reached {
            record.search(&self.run, until, &mut times);
        }
        let whole = (record.space.partition).gather(times.as_flattened(), Audience::All);
        Some((record, whole))
    }

    /// The two times as polynomials, each confined to the cells in which all points have it.
    pub fn activation_times(&self) -> Option<State> {
        let (Activation { space, sites, .. }, times) = self.reached_activation()?;
        let of = |cell: usize, event: usize| {
            let own = &times.as_chunks::<2>().0[cell * space.modes..][..space.own_modes(cell)];
            own.iter().map(move |times| times[event])
        };
        let is_known = |cell, event| of(cell, event).all(|time| time != NOT_YET);
        let cells = |event| (0..space.degrees.len()).map(move |cell| is_known(cell, event));
        let subdomains = Subdomains([0, 1].map(|event| (event, cells(event).collect())).into());
        let names = ["activation", "recovery"].map(String::from).to_vec();
        let fields = (self.run.discretisation()).of_fields(space.clone(), names, subdomains);
        let mut state = State::zero(Arc::new(fields));
        for (&cell, sites) in space.cells.iter().zip(sites.iter()) {
            for event in [0, 1] {
                let own = &mut state.vector[state.discretisation.range(cell, event)];
                sites.project(&Vec::from_iter(of(cell, event)), own);
                if !is_known(cell, event) {
                    own.fill(f64::NAN);
                }
            }
        }
        state.time = self.run.time();
        Some(state)
    }

    /// What a checkpoint holds of the record.
    pub(super) fn saved_activation(&self) -> Vec<f64> {
        let Some((record, times)) = self.reached_activation() else {
            return Vec::new();
        };
        let [rise, fall] = record.levels;
        [
            &[record.species as f64, rise, fall, record.since],
            &times[..],
        ]
        .concat()
    }

    /// Goes on with a `saved` record. Where there is none that fits, the run's own starts afresh.
    pub(super) fn restore_activation(&mut self, saved: &[f64]) {
        let own = (self.activation.take()).map(|record| (record.species, record.levels));
        let head = saved.split_first_chunk();
        let wanted = head.map(|(&[species, rise, fall, _], _)| (species as usize, [rise, fall]));
        let starts = |&(species, levels): &_| self.record_activation(species, levels).is_ok();
        wanted.into_iter().chain(own).find(starts);
        if let (Some(record), Some((&[.., since], times))) = (&mut self.activation, head) {
            let (space, times) = (&record.space, times.as_chunks::<2>().0);
            if times.len() == space.degrees.len() * space.modes {
                let of_cell = |&cell: &usize| &times[cell * space.modes..][..space.modes];
                record.times = space.cells.iter().flat_map(of_cell).copied().collect();
                record.since = since;
            }
        }
    }
}

impl Activation {
    /// Adds to `times` the crossings in the run's attempt up to a time. They do not depend on that
    /// time, so output and checkpoints change no bit of them.
    fn search(&self, run: &Run<'_>, until: f64, times: &mut [[f64; 2]]) {
        let samples = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0].map(|theta| self.sample(run, theta));
        let (space, [rise, fall]) = (samples[0].space(), self.levels);
        let (start, length) = (run.progress.time, run.attempt.step.length);
        let search = |((times, sites), &cell): ((&mut [[f64; 2]], &Sites), &usize)| {
            let own = samples
                .each_ref()
                .map(|state| state.coefficients(cell, self.species));
            let reaches = |sign: f64, level: f64| {
                let gap = |own: &[f64]| sign * (level - space.mean(cell, own));
                own.iter().any(|own| gap(own) <= space.swing(cell, own))
            };
            let times = &mut times[..sites.len()];
            let may_rise = times.iter().any(|times| times[0] == NOT_YET) && reaches(1.0, rise);
            let is_active = |times: &[f64; 2]| times[0] != NOT_YET && times[1] == NOT_YET;
            let lives = run
                .discretisation()
                .kinetics
                .subdomains
                .has(self.species, cell);
            if !(lives && (may_rise || (times.iter().any(is_active) && reaches(-1.0, fall)))) {
                return;
            }
            let nodes = Vec::from_iter(sites.points.iter().map(|&point| (point, 0.0)));
            let values = Points::batches(&nodes).flat_map(|points| {
                let basis = space.basis(cell).values(&points);
                let values = own.map(|own| Lanes::combine(own, &basis));
                (0..points.len).map(move |lane| values.map(|values| values[lane]))
            });
            for (times, values) in times.iter_mut().zip(values) {
                let first = |after: f64, holds: &dyn Fn(f64) -> bool| {
                    let theta = first_fraction(values, ((after - start) / length).max(0.0), holds);
                    let time = theta.map(|theta| start + theta * length);
                    time.filter(|&time| time <= until).unwrap_or(NOT_YET)
                };
                if times[0] == NOT_YET {
                    times[0] = first(self.since, &|value| value >= rise);
                }
                if is_active(times) {
                    times[1] = first(times[0], &|value| value < fall);
                }
            }
        };
        let cells = times.par_chunks_mut(self.space.modes).zip(&self.sites[..]);
        (cells.zip(self.space.own_cells()).with_min_len(64)).par_for_each(search);
    }

    /// A state in which the species is a polynomial, at the fraction `theta` of the attempt.
    fn sample(&self, run: &Run<'_>, theta: f64) -> State {
        let (mut state, change) = (run.state(), run.change());
        if theta > 0.0 && theta < 1.0 && run.stages.plan.has_dense_output() {
            (run.integrator).interpolate(change.step, theta, &mut state.vector);
        } else {
            for (entry, end) in state.vector.iter_mut().zip(change.end) {
                *entry += theta * (end - *entry);
            }
        }
        let is_immobile = run.discretisation().is_immobile[self.species];
        if let Some(points) = run.operator.points.as_ref().filter(|_| is_immobile) {
            let mut vector = std::mem::take(&mut state.vector);
            points.write_means(theta, &mut vector);
            let moment = Moment {
                time: state.time + theta * change.step,
                vector: &vector,
                theta: Some(theta),
            };
            run.project(moment, &mut state);
        }
        state
    }
}

/// The first fraction of a step after `from` at which something `holds` of the cubic through four evenly spaced `values`.
fn first_fraction([a, b, c, d]: [f64; 4], from: f64, holds: &dyn Fn(f64) -> bool) -> Option<f64> {
    let differences = [b - a, (c - b) - (b - a), (d - a) - 3.0 * (c - b)];
    let holds_at = |theta: f64| {
        let (s, [first, second, third]) = (3.0 * theta, differences);
        holds(a + s * (first + (s - 1.0) / 2.0 * (second + (s - 2.0) / 3.0 * third)))
    };
    let mut ends = (1..=PARTS).map(|part| f64::from(part) / f64::from(PARTS));
    let mut high = ends.find(|&end| end > from && holds_at(end))?;
    let mut low = from.max(high - f64::from(PARTS).recip());
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        *(if holds_at(middle) {
            &mut high
        } else {
            &mut low
        }) = middle;
    }
    Some(high)
}
