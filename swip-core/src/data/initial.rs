//! The state at the start.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::Unknowns;
use swip_linear::threads::parallel::Parallel;

use crate::Error;
use crate::error::{DataError, SetupError};
use crate::problem::{AtPoint, Initial, check_species};
use crate::solution::{Discretisation, State};
use crate::space::{Delta, Projector, Purpose, Quadrature, Space, transfer};

pub(crate) fn initial_state(
    discretisation: &Arc<Discretisation>,
    initial: Option<&Initial<'_>>,
    releases: &[AtPoint<f64>],
) -> Result<State, Error> {
    let (mut state, space) = (State::zero(discretisation.clone()), &discretisation.space);
    space.comm().conclude(match initial {
        None => Ok(()),
        Some(Initial::Field(field)) => {
            Projector::new(space, discretisation.unknowns.clone(), Purpose::InitialData)
                .project(space, (field, 0.0), &mut state.vector)
                .map(drop)
                .map_err(|bad| discretisation.explain(bad, 0).into())
        }
        Some(Initial::Earlier(from, unknowns, vector)) => {
            carry_over((from, unknowns, vector), &mut state)
        }
    })?;
    space.partition.refresh(&mut state.vector);
    discretisation.confine(&mut state.vector);
    for release in releases {
        SetupError::require(
            release.amount.is_finite(),
            "the amount of a point release",
            "finite",
            release.amount,
        )?;
        let delta = locate(discretisation, "a point release", release)?;
        add_at_point(
            discretisation,
            (&delta, release.species),
            release.amount,
            &mut state.vector,
        );
    }
    Ok(state)
}

fn carry_over(earlier: (&Space, &Unknowns, &[f64]), state: &mut State) -> Result<(), Error> {
    let (space, unknowns) = (&state.discretisation.space, &state.discretisation.unknowns);
    let (from, earlier_unknowns, _) = earlier;
    let (given, expected) = (earlier_unknowns.species_count(), unknowns.species_count());
    if given != expected {
        return Err(DataError::WrongLength {
            role: "the earlier solution",
            given,
            expected,
        }
        .into());
    }
    let rule = Quadrature::gauss(
        space.dimension,
        (from.degree + space.degree).next_multiple_of(2),
    );
    let cells = space
        .cells
        .par_iter()
        .zip(unknowns.par_chunks_mut(&mut state.vector, 1));
    let missed = |(&cell, coefficients): (&usize, &mut [f64])| {
        (!transfer(earlier, (space, cell), &rule, coefficients)).then_some(cell)
    };
    let missed = cells.par_concat(|cells| cells.filter_map(missed).collect());
    match missed.into_iter().min() {
        Some(cell) => {
            let (point, z) = state
                .discretisation
                .coordinates(space.mesh.cell(cell).centroid());
            Err(SetupError::NotCovered { point, z }.into())
        }
        None => Ok(()),
    }
}

pub(crate) fn locate<T>(
    discretisation: &Discretisation,
    role: &'static str,
    at: &AtPoint<T>,
) -> Result<Delta, SetupError> {
    let species = check_species(at.species, discretisation.species_count())?;
    let (point, z) = discretisation.coordinates(at.point);
    let name = || discretisation.names()[species].clone();
    let Delta(mut shares) =
        Delta::new(&discretisation.space, at.point).ok_or_else(|| SetupError::Outside {
            role,
            species: name(),
            point,
            z,
        })?;
    // On the border of a species' regions, all of the amount goes to their side.
    let (space, count) = (&discretisation.space, shares.len());
    shares.retain(|&cell, _| discretisation.kinetics.subdomains.has(species, cell));
    if shares.len() < count {
        let kept: f64 = shares
            .iter()
            .map(|(&cell, shares)| shares[0] * space.mesh.cell(cell).measure().sqrt())
            .sum();
        if kept < 1e-3 {
            return Err(SetupError::OutsideHabitat {
                role,
                species: name(),
                point,
                z,
            });
        }
        shares
            .values_mut()
            .flatten()
            .for_each(|share| *share /= kept);
    }
    Ok(Delta(shares))
}

pub(crate) fn add_at_point(
    discretisation: &Discretisation,
    (Delta(shares), species): (&Delta, usize),
    amount: f64,
    vector: &mut [f64],
) {
    for (&cell, shares) in shares
        .iter()
        .filter(|(cell, _)| discretisation.space.holds(**cell))
    {
        vector[discretisation.range(cell, species)]
            .iter_mut()
            .zip(shares)
            .for_each(|(coefficient, share)| *coefficient += amount * share);
    }
}
