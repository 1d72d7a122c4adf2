//! How the cells' means answer a push within one stage, which is `C = L⁻¹` for each group.
//!
//! Species that hardly diffuse before they react are *local*, and the others *mobile*.

use rayon::prelude::*;
use swip_linear::MeanFluxes;
use swip_linear::dense::{Lu, Matrix};
use swip_linear::threads::parallel::Parallel;

use super::blocks::Blocks;
use super::factors::CellFactors;
use crate::stage::Failure;

/// A solve that magnifies rounding errors more than this has all but lost its slow modes.
pub(super) const WORST_CONDITION: f64 = 1e13;
/// A species is local if `s·C` times the rate of its cells' means is under this everywhere. A higher
/// bound saves factors, and costs corrections, since the highest modes are some ten times as fast.
const LOCAL: f64 = 0.02;
/// `C` is larger than this only where the step is too long for a growth.
const LARGEST_RESPONSE: f64 = 4.0;

pub(super) struct Responses {
    /// By species.
    pub is_mobile: Vec<bool>,
    /// `Θ`, the inverse of a mobile species' answer to itself, by position and then by species.
    pub damping: Vec<f64>,
    /// The least pivot of the mobile species' `C·Θ`, whose diagonal is 1. It is small where a fast
    /// equilibrium ties mobile species together, and zero where only diffusion holds back a growth.
    pub quality: f64,
}

impl Responses {
    pub fn new(
        blocks: &Blocks<'_>,
        groups: &[Vec<usize>],
        fluxes: &[MeanFluxes],
    ) -> Result<Self, Failure> {
        let (space, count) = (&blocks.discretisation.space, blocks.scales.len());
        let mut rates = vec![&[][..]; count];
        for fluxes in fluxes {
            for &species in &fluxes.species {
                rates[species] = &fluxes.rates;
            }
        }
        let mut responses = Self {
            is_mobile: vec![false; count],
            damping: vec![1.0; space.cells.len() * count],
            quality: 1.0,
        };
        for group in groups {
            let (inverses, mut mobile) = (inverses(blocks, group)?, Vec::new());
            for (member, &species) in group.iter().enumerate() {
                let own = inverses.iter().map(|inverse| own(inverse, member));
                let stiffness =
                    (own.clone().zip(rates[species])).map(|(own, rate)| blocks.shift * rate * own);
                if space.comm().max(stiffness.fold(0.0, f64::max)) > LOCAL {
                    mobile.push(member);
                    responses.is_mobile[species] = true;
                    let is_sound =
                        |inverse: &Matrix| self::own(inverse, member) == inverse[(member, member)];
                    responses.quality *= f64::from(inverses.iter().all(is_sound));
                    for (position, own) in own.enumerate() {
                        responses.damping[position * count + species] = own.recip();
                    }
                }
            }
            let least_pivot = |inverse: &Matrix| {
                let entry =
                    |i: usize, j: usize| inverse[(mobile[i], mobile[j])] / own(inverse, mobile[j]);
                Lu::new(Matrix::from_fn(mobile.len(), mobile.len(), entry)).least_pivot()
            };
            if mobile.len() > 1 {
                let least = inverses.par_iter().map(least_pivot).par_reduce(f64::min);
                responses.quality = responses.quality.min(least.unwrap_or(1.0));
            }
        }
        responses.quality = space.comm().merge(responses.quality, f64::min);
        Ok(responses)
    }
}

/// `C` between the means on each cell, in units of the scales.
fn inverses(blocks: &Blocks<'_>, group: &[usize]) -> Result<Vec<Matrix>, Failure> {
    let (space, scales) = (&blocks.discretisation.space, &blocks.scales);
    let (factors, unknowns) = CellFactors::of_group(blocks, group);
    let mut inverses = vec![Matrix::zeros(group.len(), group.len()); space.cells.len()];
    for (from, &pushed) in group.iter().enumerate() {
        let mut vector = vec![0.0; unknowns.count()];
        (unknowns.of_species(from)).for_each(|range| vector[range.start] = scales[pushed]);
        factors.divide(&mut vector);
        for (position, inverse) in inverses.iter_mut().enumerate() {
            for (to, &species) in group.iter().enumerate() {
                inverse[(to, from)] = vector[unknowns.range(position, to).start] / scales[species];
            }
        }
    }
    let diagonal = Vec::from_iter(
        (blocks.among(group).into_iter()).filter(|(_, [row, column])| row == column),
    );
    let too_fast = |(position, &cell): (usize, &usize)| {
        let is_sound = |&&(entry, [member, _]): &&(usize, [usize; 2])| {
            let own = 1.0 - blocks.shift * blocks.jacobian.entries(position, entry)[0];
            (own * inverses[position][(member, member)]).abs() < WORST_CONDITION
        };
        let &(_, [member, _]) = diagonal.iter().find(|entry| !is_sound(entry))?;
        let species = group[member];
        Some(Failure::TooFast { species, cell })
    };
    let failure = space.cells.iter().enumerate().find_map(too_fast);
    space.comm().first(failure).map_or(Ok(inverses), Err)
}

/// How one member's mean answers a push on itself.
fn own(inverse: &Matrix, member: usize) -> f64 {
    let own = inverse[(member, member)];
    if own > 0.0 {
        own.min(LARGEST_RESPONSE)
    } else {
        1.0
    }
}
