//! Finding the place and the time at which a flux makes no sense.

use super::domain::{ripples_around, slight};
use crate::Error;
use crate::error::{Cause, RunError};
use crate::run::Run;
use crate::transport::FluxFault;

/// A step is halved so often in search of the time at which a fault appears. Each halving costs an
/// inspection of the mesh, and ten place it to a thousandth of the step.
const HALVINGS: usize = 10;

/// Checks the state that an attempt arrives at. The one that it started from was sound.
pub(crate) fn inspect_arrival(run: &Run<'_>) -> Result<(), Error> {
    let (earlier, later) = ((run.progress.time, &run.integrator.state), run.arrived());
    let extents = &run.arrival.extents;
    if !run
        .operator
        .transport
        .as_ref()
        .is_some_and(|transport| transport.form.can_hide_faults())
    {
        return Ok(());
    }
    let Err(mut error) = find_fault(run, later, extents) else {
        return Ok(());
    };
    let [mut sound, mut flawed] = [0.0, 1.0];
    for _ in 0..HALVINGS {
        let fraction = f64::midpoint(sound, flawed);
        let between = |(earlier, later): (&f64, &f64)| earlier + fraction * (later - earlier);
        match find_fault(
            run,
            (
                between((&earlier.0, &later.0)),
                &Vec::from_iter(earlier.1.iter().zip(later.1).map(between)),
            ),
            extents,
        ) {
            Ok(()) => sound = fraction,
            Err(sooner) => (flawed, error) = (fraction, sooner),
        }
    }
    Err(error)
}

/// Checks a state at the start, or one that no step gets away from. Those steps have tried the times within `reach`.
pub(crate) fn inspect_transport(run: &Run<'_>, reach: f64) -> Result<(), Error> {
    let Some(transport) = &run.operator.transport else {
        return Ok(());
    };
    let (time, fault) = (run.progress.time, *transport.form.fault());
    match run
        .operator
        .comm()
        .first(fault.filter(|fault| (time..=time + reach).contains(&fault.time)))
    {
        Some(fault) => Err(run.operator.discretisation.explain(fault, 0).into()),
        None => find_fault(run, (time, &run.integrator.state), &run.progress.extents),
    }
}

fn find_fault(
    run: &Run<'_>,
    (time, state): (f64, &[f64]),
    extents: &[[f64; 2]],
) -> Result<(), Error> {
    let operator = &run.operator;
    let Some(transport) = operator
        .transport
        .as_ref()
        .filter(|_| operator.discretisation.kinetics.factors.is_some())
    else {
        return Ok(());
    };
    let slack = |cell: usize, species: usize| {
        slight(extents[species]) + ripples_around(&operator.discretisation, state, cell, species)
    };
    let sampled = transport.sampled_at(operator.within_window(time))?;
    let Some(FluxFault {
        species,
        point,
        term,
    }) = transport.form.inspect(&sampled, state, &slack)
    else {
        return Ok(());
    };
    let cause = term
        .as_ref()
        .map_or(Cause::BackwardDiffusion, |fault| Cause::Undefined {
            reason: fault.trouble.predicate(),
        });
    Err(RunError {
        time,
        term: term.map(|fault| fault.term),
        ..run.error(species, point, cause)
    }
    .into())
}
