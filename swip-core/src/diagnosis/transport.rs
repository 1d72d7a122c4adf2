//! Noticing fluxes that make no sense, and taxis that has outrun the mesh.

use std::collections::BTreeSet;

use super::domain::{ripples_around, slight};
use crate::Error;
use crate::error::{Cause, RunError};
use crate::solution::Discretisation;
use crate::space::{Point, norm};
use crate::stepping::Stepper;
use crate::transport::Flaw;

/// A peak is lost when its width is under this many of the spacings `h/(ℓ + 1)` of the unknowns.
/// A Gaussian that narrow has a standard deviation of two thirds of one.
const NARROW: f64 = 2.4;

/// Checks the state after a step.
pub(crate) fn watch_transport(stepper: &Stepper<'_>) -> Result<(), Error> {
    let Some(carriage) = &stepper.system.terms.carriage else {
        return Ok(());
    };
    if carriage.transport.can_hide_flaws() {
        find_flaw(stepper)?;
    }
    find_aggregation(stepper)
}

/// Checks a state at the start, or one that no step gets away from. Those steps have tried the times within `reach`.
pub(crate) fn inspect_transport(stepper: &Stepper<'_>, reach: f64) -> Result<(), Error> {
    let Some(carriage) = &stepper.system.terms.carriage else {
        return Ok(());
    };
    let (time, fault) = (stepper.progress.time, *carriage.transport.fault());
    match fault.filter(|fault| (time..=time + reach).contains(&fault.time)) {
        Some(fault) => Err(stepper.system.discretisation.explain(fault, 0).into()),
        None => find_flaw(stepper),
    }
}

fn find_flaw(stepper: &Stepper<'_>) -> Result<(), Error> {
    let Stepper {
        system,
        integrator,
        progress,
        ..
    } = stepper;
    let Some(carriage) = system
        .terms
        .carriage
        .as_ref()
        .filter(|_| system.discretisation.kinetics.factors.is_some())
    else {
        return Ok(());
    };
    let slack = |cell: usize, species: usize| {
        slight(progress.extents[species])
            + ripples_around(&system.discretisation, &integrator.state, cell, species)
    };
    let sampled = carriage.sampled_at(system.terms.within_window(progress.time))?;
    match carriage
        .transport
        .inspect(&sampled, &integrator.state, &slack)
    {
        None => Ok(()),
        Some(Flaw {
            species,
            point,
            term: None,
        }) => Err(error(stepper, species, point, Cause::BackwardDiffusion).into()),
        Some(Flaw {
            species,
            point,
            term: Some(fault),
        }) => {
            let cause = Cause::Undefined {
                reason: fault.trouble.predicate(),
            };
            Err(RunError {
                term: Some(fault.term),
                ..error(stepper, species, point, cause)
            }
            .into())
        }
    }
}

/// A discrete solution cannot blow up by taxis. It would settle as a spike of the mesh's own width.
fn find_aggregation(stepper: &Stepper<'_>) -> Result<(), Error> {
    let Stepper {
        system,
        integrator,
        progress,
        gauge,
        ..
    } = stepper;
    let (discretisation, state) = (&*system.discretisation, &integrator.state);
    let (Some(carriage), Some(factors), space) = (
        &system.terms.carriage,
        &discretisation.kinetics.factors,
        &discretisation.space,
    ) else {
        return Ok(());
    };
    for species in (0..discretisation.species_count())
        .filter(|&species| factors.drifts(species).next().is_some())
    {
        let cell = gauge.readings[species].size.cell;
        let spacing = space.side_of(space.mesh.cell(cell).measure()) / (space.degree + 1) as f64;
        let is_at_record = progress.sizes[species] >= progress.past[species].largest_size;
        if !(is_at_record && width(discretisation, state, cell, species) < NARROW * spacing) {
            continue;
        }
        // A peak that a source feeds may be as narrow, but diffusion shapes it.
        let sampled = carriage.sampled_at(system.terms.within_window(progress.time))?;
        if carriage
            .transport
            .drift(&sampled, state, cell, species)
            .is_some_and(|[speed, diffusivity]| speed * spacing > diffusivity)
        {
            let [_, (_, point)] = space.extremes(cell, &state[discretisation.range(cell, species)]);
            return Err(error(stepper, species, point, Cause::Aggregation).into());
        }
    }
    Ok(())
}

/// That of a box with the same integral and the same integral of the square, over two rings of cells.
fn width(discretisation: &Discretisation, state: &[f64], cell: usize, species: usize) -> f64 {
    let space = &discretisation.space;
    let cells = BTreeSet::from_iter(space.around(cell).flat_map(|cell| space.around(cell)));
    let coefficients = |&cell: &usize| &state[discretisation.range(cell, species)];
    let mass: f64 = cells
        .iter()
        .map(|cell| coefficients(cell)[0].abs() * space.mesh.cell(*cell).measure().sqrt())
        .sum();
    space.side_of(
        (mass
            / norm(&Vec::from_iter(
                cells.iter().flat_map(coefficients).copied(),
            )))
        .powi(2),
    )
}

fn error(stepper: &Stepper<'_>, species: usize, point: Point, cause: Cause) -> RunError {
    let discretisation = &stepper.system.discretisation;
    let (point, z) = discretisation.coordinates(point);
    RunError {
        time: stepper.progress.time,
        species: discretisation.names()[species].clone(),
        point,
        z,
        cause,
        term: None,
    }
}
