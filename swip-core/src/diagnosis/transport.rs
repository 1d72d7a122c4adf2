//! Noticing fluxes that make no sense, and taxis that has outrun the mesh.

use super::domain::{ripples_around, slight};
use crate::Error;
use crate::error::{Cause, RunError};
use crate::solution::Discretisation;
use crate::space::Point;
use crate::stepping::Stepper;
use crate::transport::FluxFault;
use std::collections::BTreeSet;
use swip_linear::vector::norm;

/// A peak is lost when its width is under this many of the spacings `h/(ℓ + 1)` of the unknowns.
/// A Gaussian that narrow has a standard deviation of two thirds of one.
const NARROW: f64 = 2.4;

/// So is one whose own cell dips below zero by this share of its height.
const DEEP: f64 = 0.25;

/// Halvings of a step in search of the time at which a flaw appears.
const HALVINGS: usize = 10;

/// Checks a state at a time after the `earlier` one, which was sound.
pub(crate) fn watch_fluxes(
    stepper: &Stepper<'_>,
    earlier: (f64, &[f64]),
    later: (f64, &[f64]),
) -> Result<(), Error> {
    if !stepper
        .system
        .terms
        .carriage
        .as_ref()
        .is_some_and(|carriage| carriage.transport.can_hide_faults())
    {
        return Ok(());
    }
    let Err(mut error) = find_flaw(stepper, later) else {
        return Ok(());
    };
    let [mut sound, mut flawed] = [0.0, 1.0];
    for _ in 0..HALVINGS {
        let fraction = f64::midpoint(sound, flawed);
        let between = |(earlier, later): (&f64, &f64)| earlier + fraction * (later - earlier);
        match find_flaw(
            stepper,
            (
                between((&earlier.0, &later.0)),
                &Vec::from_iter(earlier.1.iter().zip(later.1).map(between)),
            ),
        ) {
            Ok(()) => sound = fraction,
            Err(sooner) => (flawed, error) = (fraction, sooner),
        }
    }
    Err(error)
}

/// Checks a state at the start, or one that no step gets away from. Those steps have tried the times within `reach`.
pub(crate) fn inspect_transport(stepper: &Stepper<'_>, reach: f64) -> Result<(), Error> {
    let Some(carriage) = &stepper.system.terms.carriage else {
        return Ok(());
    };
    let (time, fault) = (stepper.progress.time, *carriage.transport.fault());
    match stepper
        .system
        .terms
        .comm()
        .first(fault.filter(|fault| (time..=time + reach).contains(&fault.time)))
    {
        Some(fault) => Err(stepper.system.discretisation.explain(fault, 0).into()),
        None => find_flaw(stepper, (time, &stepper.integrator.state)),
    }
}

fn find_flaw(stepper: &Stepper<'_>, (time, state): (f64, &[f64])) -> Result<(), Error> {
    let Stepper {
        system, progress, ..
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
            + ripples_around(&system.discretisation, state, cell, species)
    };
    let sampled = carriage.sampled_at(system.terms.within_window(time))?;
    let Some(FluxFault {
        species,
        point,
        term,
    }) = carriage.transport.inspect(&sampled, state, &slack)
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
        ..error(stepper, species, point, cause)
    }
    .into())
}

/// A discrete solution cannot blow up by taxis. It would settle as a spike of the mesh's own width.
/// `is_density` tells the species that should not be negative.
pub(crate) fn watch_aggregation(stepper: &Stepper<'_>, is_density: &[bool]) -> Result<(), Error> {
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
        let spacing =
            space.side_of(space.mesh.cell(cell).measure()) / (space.degrees[cell] + 1) as f64;
        let is_at_record = progress.sizes[species] >= progress.past[species].largest_size;
        if !(is_at_record && is_density[species]) {
            continue;
        }
        let [(lowest, _), (highest, point)] =
            space.extremes(cell, &state[discretisation.range(cell, species)]);
        if width(discretisation, state, cell, species) >= NARROW * spacing
            && -lowest <= DEEP * highest
        {
            continue;
        }
        // A peak that a source feeds may be as narrow, but diffusion shapes it.
        let sampled = carriage.sampled_at(system.terms.within_window(progress.time))?;
        if carriage
            .transport
            .drift(&sampled, state, cell, species)
            .is_some_and(|[speed, diffusivity]| speed * spacing > diffusivity)
        {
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
        .map(|cell| coefficients(cell)[0] * space.mesh.cell(*cell).measure().sqrt())
        .sum();
    space.side_of(
        (mass.max(0.0)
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
