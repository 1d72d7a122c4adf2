//! Looking at all species' values at the points.

use rayon::prelude::*;
use swip_kinetics::expression::Workspace;
use swip_linear::threads::parallel::Parallel;

use super::{Pointwise, Sites};
use crate::error::DataError;
use crate::reaction::{Inputs, Local};
use crate::solution::State;

/// The state, or a time inside the attempt.
#[derive(Clone, Copy)]
pub(crate) struct Moment<'m> {
    pub time: f64,
    /// The run's vector at that time.
    pub vector: &'m [f64],
    /// How much of the attempt has passed; none for the state.
    pub theta: Option<f64>,
}

impl<'m> Moment<'m> {
    /// That of a run's state.
    pub fn of(state: &'m State) -> Self {
        Self {
            time: state.time,
            vector: &state.vector,
            theta: None,
        }
    }
}

impl Pointwise {
    /// Shows `visit` each position of a portion with its values, by species and then by point. The cells
    /// in own steps are left out unless it wants `all`.
    fn visit(
        &self,
        portion: usize,
        moment: Moment<'_>,
        all: bool,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let (portion, mut values) = (&mut *self.portion(portion), Vec::new());
        let mut show = |position: usize, values: &mut Vec<f64>| {
            let sites = &self.sites[position];
            for &species in &self.mobile {
                let coefficients =
                    &moment.vector[self.discretisation.unknowns.range(position, species)];
                sites.evaluate(
                    coefficients,
                    &mut values[species * sites.len()..][..sites.len()],
                );
            }
            visit(position, values);
        };
        for (position, cell) in (portion.first..).zip(&portion.cells) {
            if cell.has_own_step() && all {
                let elapsed = cell.elapsed + moment.theta.map_or(0.0, |theta| theta * self.step);
                values.clear();
                values.extend(
                    cell.values
                        .iter()
                        .zip(&cell.rates)
                        .map(|(value, rate)| value + elapsed * rate),
                );
                show(position, &mut values);
            } else if !cell.has_own_step() && moment.theta.is_none() {
                values.clone_from(&cell.values);
                show(position, &mut values);
            }
        }
        for (batch, theta) in portion
            .batches
            .iter_mut()
            .zip(moment.theta.into_iter().cycle())
        {
            self.interpolate(batch, theta);
            for member in &batch.members {
                values.clear();
                for species in 0..self.modal.species_count() {
                    values.extend(&batch.values.column(species)[member.points.clone()]);
                }
                show(portion.first + member.index, &mut values);
            }
        }
    }

    /// The same with the inputs there, as the kinetics want them. It stops at the first that `visit` finds.
    fn find_in<R>(
        &self,
        portion: usize,
        (moment, inputs): (Moment<'_>, &Inputs<'_>),
        all: bool,
        mut visit: impl FnMut(&Sites, Local<'_>, &mut Workspace) -> Option<R>,
    ) -> Result<Option<R>, DataError> {
        let (mut given, mut workspace, mut found) = (Vec::new(), Workspace::default(), Ok(None));
        self.visit(portion, moment, all, |position, state| {
            if matches!(found, Ok(None)) {
                let sites = &self.sites[position];
                given.resize(inputs.count() * sites.len(), 0.0);
                let sampled = inputs.sample(sites.points.iter().copied(), moment.time, &mut given);
                let local = Local {
                    cell: self.discretisation.space.cells[position],
                    state,
                    inputs: &given,
                    widths: &inputs.widths,
                };
                found = sampled.map(|()| visit(sites, local, &mut workspace));
            }
        });
        found
    }

    /// The first that `visit` finds, among the cells that are in no own step.
    pub fn find<R: Send>(
        &self,
        moment: Moment<'_>,
        inputs: &Inputs<'_>,
        visit: impl Fn(&Sites, Local<'_>, &mut Workspace) -> Option<R> + Sync,
    ) -> Result<Option<R>, DataError> {
        let of_portion = |portion| {
            self.find_in(portion, (moment, inputs), false, &visit)
                .transpose()
        };
        self.portions().par_find_map(of_portion).transpose()
    }

    /// The highest `measure` of those cells. One where an input has no value counts for nothing.
    pub fn highest(
        &self,
        moment: Moment<'_>,
        inputs: &Inputs<'_>,
        measure: impl Fn(Local<'_>, &mut Workspace) -> f64 + Sync,
    ) -> f64 {
        let of_portion = |portion: usize| {
            let mut highest = 0.0_f64;
            let found = self.find_in(portion, (moment, inputs), false, |_, local, workspace| {
                highest = highest.max(measure(local, workspace));
                None::<()>
            });
            found.map_or(0.0, |_| highest)
        };
        self.portions()
            .map(of_portion)
            .par_reduce(f64::max)
            .unwrap_or(0.0)
    }

    /// Sets a vector of the [modal](Self::modal) discretisation to the projection of all species.
    pub fn project(&self, moment: Moment<'_>, vector: &mut [f64]) {
        let (layout, unknowns) = (&self.modal.layout, &self.modal.unknowns);
        let project = |portion: usize, vector: &mut [f64]| {
            let first = layout.portions[portion].start;
            self.visit(portion, moment, true, |position, values| {
                let start = unknowns.range_from(first, position, 0).start;
                let own = &mut vector[start..][..unknowns.of_cell(position).len()];
                self.sites[position].project_all(values, own);
                // The run's own entries stand, so that a checkpoint has their very bits.
                let modes = own.len() / unknowns.species_count();
                for (species, own) in own.chunks_mut(modes).enumerate() {
                    let entries =
                        &moment.vector[self.discretisation.unknowns.range(position, species)];
                    own[..entries.len()].copy_from_slice(entries);
                }
            });
        };
        layout.visit(unknowns, vector, &project, |(), ()| ());
    }

    /// Sets a run's vector to the projection of the reaction.
    pub fn project_rates(
        &self,
        moment: Moment<'_>,
        inputs: &Inputs<'_>,
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        let own = &*self.discretisation;
        let project = |portion: usize, rates: &mut [f64]| {
            let (first, mut values) = (own.layout.portions[portion].start, Vec::new());
            let found = self.find_in(
                portion,
                (moment, inputs),
                true,
                |sites, local, workspace| {
                    values.resize(local.state.len(), 0.0);
                    own.kinetics.evaluate(local, workspace, &mut values);
                    for (species, values) in values.chunks(sites.len()).enumerate() {
                        let range = own.unknowns.range_from(
                            first,
                            own.space.positions[local.cell],
                            species,
                        );
                        sites.project(values, &mut rates[range]);
                    }
                    None::<()>
                },
            );
            found.map(drop)
        };
        own.layout
            .visit(&own.unknowns, rates, &project, Result::and)
    }

    /// The point of a cell at which a species is largest in a state, with all species' values there.
    pub fn peak(
        &self,
        moment: Moment<'_>,
        cell: usize,
        species: usize,
    ) -> (crate::space::Point, Vec<f64>) {
        let (position, mut peak) = (
            self.discretisation.space.positions[cell],
            Default::default(),
        );
        let portions = &self.discretisation.layout.portions;
        let portion = portions.partition_point(|portion| portion.end <= position);
        self.visit(portion, moment, true, |other, values| {
            if other == position {
                let points = &self.sites[position].points;
                let size = |&point: &usize| values[species * points.len() + point].abs();
                let point = (0..points.len())
                    .max_by(|a, b| size(a).total_cmp(&size(b)))
                    .unwrap_or(0);
                peak = (
                    points[point],
                    values[point..]
                        .iter()
                        .copied()
                        .step_by(points.len())
                        .collect(),
                );
            }
        });
        peak
    }

    /// By position, whether the cell is in an own step.
    pub fn own_steps(&self) -> Vec<bool> {
        let mut own = Vec::with_capacity(self.sites.len());
        for portion in 0..self.portions.len() {
            own.extend(
                self.portion(portion)
                    .cells
                    .iter()
                    .map(|cell| cell.has_own_step()),
            );
        }
        own
    }
}
