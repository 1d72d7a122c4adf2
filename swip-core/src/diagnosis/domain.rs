//! Telling a state that has left a term's domain from one that only undershoots its edge.
//!
//! An undershoot counts as the edge, so the rates alone do not show the difference. Every measure
//! here is the species' own, and so none depends on units.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::poles::pole_at;
use crate::Error;
use crate::error::{Cause, RunError};
use crate::operator::Operator;
use crate::pointwise::{Moment, Pointwise};
use crate::reaction::{Fault, Local, Slack};
use crate::run::Run;
use crate::solution::Discretisation;

/// An undershoot by this share of the range that a species has covered is a ripple. A larger share
/// raises fewer false alarms, and notices a true excursion later.
const SLIGHT: f64 = 0.02;
/// Rounding moves a species that rests at an edge other than zero by up to this share of its size.
const RESTING_NOISE: f64 = 1e-6;

/// Checks the initial state, at which the operator has been evaluated.
pub(crate) fn inspect_initial_state(run: &Run<'_>) -> Result<(), Error> {
    let excess = excess(&run.operator, run.start(), &run.progress.extents)?;
    let fault = fault_within(run, 0.0).or(excess);
    fault.map_or(Ok(()), |fault| Err(explain(&run.operator, fault)))
}

/// Puts the failure of a step down to a term, if one has no value within the time `reach`.
pub(crate) fn blame_term(run: &Run<'_>, reach: f64, error: Error) -> Error {
    let Run {
        operator,
        progress,
        integrator,
        ..
    } = run;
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
            operator,
            [progress.time, reach],
            &integrator.state,
            &progress.extents,
        )?;
        Some(Fault { time, ..fault })
    };
    // An overflow also follows from a blow-up, or from a step that is too long. So it is the cause
    // only if nothing else is, and if the last and shortest attempt has met it.
    let attempted = progress.time + 2.0 * run.attempt.step.length;
    let is_unexplained = matches!(
        cause,
        Cause::ToleranceNotMet | Cause::NoConvergence | Cause::Overflow
    );
    fault_within(run, reach)
        .filter(|fault| !fault.is_overflow() || (is_unexplained && fault.time <= attempted))
        .or_else(|| (!has_advice).then(pole)?)
        .map_or(error, |fault| explain(operator, fault))
}

/// The first that any process meets within a time `reach` of the state.
fn fault_within(run: &Run<'_>, reach: f64) -> Option<Fault> {
    let (operator, time) = (&run.operator, run.progress.time);
    let own = match &operator.points {
        Some(points) => Fault::first(
            [0.0, reach]
                .into_iter()
                .filter_map(|ahead| fault_ahead(run, points, ahead)),
        ),
        None => operator.reaction.fault_between(time, time + reach),
    };
    let earlier = |a: Option<Fault>, b| Fault::first(a.into_iter().chain(b));
    operator.comm().merge(own, earlier)
}

/// A term with no value where the points' present rates take them in a time `ahead`.
fn fault_ahead(run: &Run<'_>, points: &Pointwise, ahead: f64) -> Option<Fault> {
    let (kinetics, start) = (&run.discretisation().kinetics, run.start());
    let time = run.operator.within_window(start.time + ahead);
    let found = points.find(
        Moment { time, ..start },
        &run.operator.reaction.inputs,
        |sites, local, workspace| {
            let mut state = local.state.to_vec();
            kinetics.evaluate(local, workspace, &mut state);
            for (next, value) in state.iter_mut().zip(local.state) {
                *next = value + if next.is_finite() { ahead * *next } else { 0.0 };
            }
            let (point, term) = kinetics.fault(
                Local {
                    state: &state,
                    ..local
                },
                None,
                workspace,
            )?;
            Some(Fault {
                term,
                point: sites.points[point],
                time,
            })
        },
    );
    found.ok()?
}

pub(crate) fn explain(operator: &Operator<'_>, Fault { term, point, time }: Fault) -> Error {
    let (point, z) = operator.discretisation.coordinates(point);
    Error::Run(RunError {
        time,
        species: operator.discretisation.names()[term.equation].clone(),
        point,
        z,
        cause: Cause::Undefined {
            reason: term.trouble.predicate(),
        },
        term: Some(term.term),
    })
}

/// A term whose argument is further outside its domain than an undershoot would take it.
pub(crate) fn excess(
    operator: &Operator<'_>,
    moment: Moment<'_>,
    extents: &[[f64; 2]],
) -> Result<Option<Fault>, Error> {
    if !operator.discretisation.kinetics.corrects_undershoots() {
        return Ok(None);
    }
    let (discretisation, state) = (&*operator.discretisation, moment.vector);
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
    let (reaction, time) = (&operator.reaction, operator.within_window(moment.time));
    if let Some(points) = &operator.points {
        return Ok(points.find(
            Moment { time, ..moment },
            &reaction.inputs,
            |sites, local, workspace| {
                let mut fault = |slack: Slack<'_>| {
                    discretisation.kinetics.fault(
                        local,
                        Some(&|species| slack(local.cell, species)),
                        workspace,
                    )
                };
                // Values at points have the ripples of the projected initial data.
                let with_ripples = |cell: usize, species: usize| {
                    let mut own = vec![0.0; sites.len()];
                    sites.project(&local.state[species * own.len()..][..own.len()], &mut own);
                    with_ripples(cell, species)
                        + discretisation.space.swing_of_highest(cell, &own, 2)
                };
                let (point, term) = fault(&slight).and_then(|_| fault(&with_ripples))?;
                Some(Fault {
                    term,
                    point: sites.points[point],
                    time,
                })
            },
        )?);
    }
    let on_portion = |portion: usize| {
        let state = &state[operator.range(portion)];
        // Most portions pass without the cost of measuring their ripples.
        match reaction.excess(portion, time, state, &slight) {
            Ok(Some(_)) => reaction
                .excess(portion, time, state, &with_ripples)
                .transpose(),
            other => other.transpose(),
        }
    };
    let portions = (0..discretisation.layout.portions.len()).into_par_iter();
    Ok(operator
        .comm()
        .first(portions.par_find_map(on_portion))
        .transpose()?)
}

/// How far from the truth a species with this extent may be anywhere.
pub(super) fn slight([lowest, highest]: [f64; 2]) -> f64 {
    SLIGHT * (highest - lowest) + RESTING_NOISE * highest.max(-lowest)
}

/// How much further it may be on one cell: as far as the two highest degrees move it nearby, which is
/// what the mesh fails to resolve. One degree would not do, since symmetry can make it vanish.
pub(super) fn ripples_around(
    discretisation: &Discretisation,
    state: &[f64],
    cell: usize,
    species: usize,
) -> f64 {
    // A run's vector has only the means of such a species.
    if discretisation.is_immobile[species] {
        return 0.0;
    }
    let space = &discretisation.space;
    let ripple =
        |cell| space.swing_of_highest(cell, &state[discretisation.range(cell, species)], 2);
    space.around(cell).map(ripple).fold(0.0, f64::max)
}
