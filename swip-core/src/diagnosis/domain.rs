//! Telling a state that has left a term's domain from one that only undershoots its edge.
//!
//! An undershoot counts as the edge, so the rates alone do not show the difference. Every measure
//! here is the species' own, and so none depends on units.

use rayon::prelude::*;

use super::poles::{PoleWatch, pole_at};
use crate::Error;
use crate::error::{Cause, RunError};
use crate::reaction::Fault;
use crate::solution::Discretisation;
use crate::space::{MAX_MODES, mode_count};
use crate::stepping::Stepper;
use crate::system::SemiDiscrete;
use swip_linear::threads::parallel::Parallel;

/// Of the range that a species has covered.
const SLIGHT: f64 = 0.02;
/// Of its size: what rounding does to a species that rests at an edge other than zero.
const ROUNDING: f64 = 1e-6;
/// A species whose range grows by this factor in one step was at rest before it.
const SETTING_OUT: f64 = 100.0;

/// How many species' extents a run keeps: all those of a general model.
pub(crate) fn watched_species(discretisation: &Discretisation) -> usize {
    if discretisation.kinetics.program().is_some() {
        discretisation.species_count()
    } else {
        0
    }
}

pub(crate) struct DomainWatch {
    /// What the last state was excused for.
    excused: Option<Fault>,
    poles: Option<PoleWatch>,
}

impl DomainWatch {
    /// Checks the initial state, at which the system has been evaluated, and starts the `extents`.
    pub fn new(
        system: &SemiDiscrete<'_>,
        state: &[f64],
        extents: &mut Vec<[f64; 2]>,
    ) -> Result<Self, Error> {
        *extents =
            vec![[f64::INFINITY, f64::NEG_INFINITY]; watched_species(&system.discretisation)];
        widen(&system.discretisation, state, extents);
        match fault_between(system, 0.0, 0.0).or(excess(system, 0.0, state, extents)?) {
            Some(fault) => Err(explain(system, fault)),
            None => Ok(Self::resumed(system, 0.0, state)),
        }
    }

    /// For a run that is under way.
    pub fn resumed(system: &SemiDiscrete<'_>, time: f64, state: &[f64]) -> Self {
        let mut watch = Self {
            excused: None,
            poles: PoleWatch::new(system),
        };
        watch.restart(system, time, state);
        watch
    }

    /// Forgets the states before this one.
    pub fn restart(&mut self, system: &SemiDiscrete<'_>, time: f64, state: &[f64]) {
        self.excused = None;
        if let Some(poles) = &mut self.poles {
            poles.record(system, time, state);
        }
    }

    /// Checks the state after a step.
    pub fn examine(
        &mut self,
        system: &SemiDiscrete<'_>,
        time: f64,
        state: &[f64],
        extents: &mut [[f64; 2]],
    ) -> Result<(), Error> {
        let has_set_out = widen(&system.discretisation, state, extents);
        if let Some(poles) = &mut self.poles {
            poles.record(system, time, state);
            if let Some(fault) = system
                .terms
                .comm()
                .first(poles.crossed(&system.discretisation, extents))
            {
                return Err(explain(system, fault));
            }
        }
        match (excess(system, time, state, extents)?, self.excused.take()) {
            (None, _) => Ok(()),
            // A species that rested at an edge has no range yet, and the step in which a source
            // switches on can push it the wrong way.
            (Some(fault), None) if has_set_out => {
                self.excused = Some(fault);
                Ok(())
            }
            (Some(fault), earlier) => Err(explain(system, earlier.unwrap_or(fault))),
        }
    }

    /// Checks a state inside a step, and leaves no trace, since outputs must not change a run.
    pub fn examine_inside(
        &self,
        system: &SemiDiscrete<'_>,
        time: f64,
        state: &[f64],
        extents: &[[f64; 2]],
    ) -> Result<(), Error> {
        if self.excused.is_some() {
            return Ok(());
        }
        Self {
            excused: None,
            poles: None,
        }
        .examine(system, time, state, &mut extents.to_vec())
    }
}

/// Puts the failure of a step down to a term, if one has no value within the time `reach`.
pub(crate) fn blame_term(stepper: &Stepper<'_>, reach: f64, error: Error) -> Error {
    let Stepper {
        system,
        progress,
        integrator,
        ..
    } = stepper;
    let Error::Run(RunError { cause, time, .. }) = error else {
        return error;
    };
    let has_advice = matches!(cause, Cause::StepTooLarge { .. } | Cause::Undershoot);
    let pole = || {
        // A blow-up has an estimate of its own time.
        let reach = if time > progress.time {
            2.0 * (time - progress.time)
        } else {
            reach
        };
        let fault = pole_at(
            system,
            [progress.time, reach],
            &integrator.state,
            &progress.extents,
        )?;
        Some(Fault { time, ..fault })
    };
    let met = fault_between(system, progress.time, progress.time + reach);
    met.or_else(|| (!has_advice).then(pole)?)
        .map_or(error, |fault| explain(system, fault))
}

/// The first that any process has met.
fn fault_between(system: &SemiDiscrete<'_>, earliest: f64, latest: f64) -> Option<Fault> {
    let earlier = |a: Option<Fault>, b| {
        a.into_iter()
            .chain(b)
            .min_by(|a, b| a.time.total_cmp(&b.time))
    };
    system.terms.comm().merge(
        system.terms.reaction.fault_between(earliest, latest),
        earlier,
    )
}

fn explain(system: &SemiDiscrete<'_>, Fault { term, point, time }: Fault) -> Error {
    let (point, z) = system.discretisation.coordinates(point);
    Error::Run(RunError {
        time,
        species: system.discretisation.names()[term.equation].clone(),
        point,
        z,
        cause: Cause::Undefined {
            reason: term.trouble.predicate(),
        },
        term: Some(term.term),
    })
}

/// Takes in a state's cell means, and tells whether some species has set out from rest.
fn widen(discretisation: &Discretisation, state: &[f64], extents: &mut [[f64; 2]]) -> bool {
    let (space, mut has_set_out) = (&discretisation.space, false);
    for (species, [lowest, highest]) in extents.iter_mut().enumerate() {
        let before = *highest - *lowest;
        for (&cell, coefficients) in space.cells.iter().zip(state.chunks(discretisation.width())) {
            let mean = space.mean(cell, &coefficients[species * space.modes..]);
            (*lowest, *highest) = (lowest.min(mean), highest.max(mean));
        }
        [*lowest, *highest] = space
            .comm()
            .merge([*lowest, *highest], |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        has_set_out |= *highest - *lowest > SETTING_OUT * before;
    }
    has_set_out
}

fn excess(
    system: &SemiDiscrete<'_>,
    time: f64,
    state: &[f64],
    extents: &[[f64; 2]],
) -> Result<Option<Fault>, Error> {
    if !system.discretisation.kinetics.corrects_undershoots() {
        return Ok(None);
    }
    let discretisation = &*system.discretisation;
    let slight = |_: usize, species: usize| slight(extents[species]);
    let with_ripples = |cell: usize, species: usize| {
        // A ghost is left to its owner, who knows all cells around it.
        if discretisation.space.owns(cell) {
            slight(cell, species) + ripples_around(discretisation, state, cell, species)
        } else {
            f64::MAX
        }
    };
    // The inputs are taken from the side of a breakpoint that the step was on.
    let (reaction, time) = (&system.terms.reaction, system.terms.within_window(time));
    let on_portion = |(portion, positions): (usize, &std::ops::Range<usize>)| {
        let state = &state[positions.start * discretisation.width()..];
        // Most portions pass without the cost of measuring their ripples.
        match reaction.excess(portion, time, state, &slight) {
            Ok(Some(_)) => reaction
                .excess(portion, time, state, &with_ripples)
                .transpose(),
            other => other.transpose(),
        }
    };
    let portions = discretisation.layout.portions.par_iter().enumerate();
    Ok(system
        .terms
        .comm()
        .first(portions.par_find_map(on_portion))
        .transpose()?)
}

/// How far from the truth a species with this extent may be anywhere.
pub(super) fn slight([lowest, highest]: [f64; 2]) -> f64 {
    SLIGHT * (highest - lowest) + ROUNDING * highest.max(-lowest)
}

/// How much further it may be on one cell.
pub(super) fn ripples_around(
    discretisation: &Discretisation,
    state: &[f64],
    cell: usize,
    species: usize,
) -> f64 {
    let ripples = discretisation.space.around(cell).map(|cell| {
        ripple(
            discretisation,
            cell,
            &state[discretisation.range(cell, species)],
        )
    });
    ripples.fold(0.0, f64::max)
}

/// How far the two highest degrees move a function on a cell: what the mesh fails to resolve. One
/// degree would not do, since symmetry can make it vanish.
fn ripple(discretisation: &Discretisation, cell: usize, coefficients: &[f64]) -> f64 {
    let space = &discretisation.space;
    let (mut highest, first) = (
        [0.0; MAX_MODES],
        mode_count(space.dimension, space.degrees[cell].saturating_sub(2)),
    );
    highest[first..space.modes].copy_from_slice(&coefficients[first..]);
    space.swing(cell, &highest[..space.modes])
}
