//! Handing the degrees that features need to the cells that they are about to reach.

use crate::mesh::vector::{add, dot, length, scale};
use crate::operator::Change;
use crate::solution::Discretisation;
use crate::space::{Point, Space, sides};

/// A feature may turn, so its degree also crosses faces whose cosine with its heading is as low as this.
const SIDEWAYS: f64 = -0.3;
/// Outside the margin, degrees fall by at most this from cell to cell. A steeper fall saves
/// unknowns, and lets a feature that turns meet too low a degree.
const FALL: usize = 2;

/// The degree that a cell needs, and the species that needs it.
#[derive(Clone, Copy)]
pub(super) struct DegreeNeed {
    pub degree: usize,
    pub species: usize,
}

#[derive(Clone, Copy)]
struct Feature {
    degree: usize,
    heading: Point,
}

/// By cell. Each need goes to all neighbours, and then `rings` further the way that it moves.
pub(super) fn with_margin(
    discretisation: &Discretisation,
    change: Change<'_>,
    needs: &[DegreeNeed],
    rings: u64,
) -> Vec<usize> {
    let space = &discretisation.space;
    let mut features = Vec::from_iter(needs.iter().enumerate().map(|(cell, need)| Feature {
        degree: need.degree,
        heading: heading(discretisation, change, cell, need.species),
    }));
    spread(space, &mut features, |feature, _| feature.degree);
    let ahead = |feature: Feature, normal: Point| {
        let is_ahead = dot(feature.heading, normal) >= SIDEWAYS * length(feature.heading);
        if is_ahead { feature.degree } else { 0 }
    };
    let _ = (0..rings).all(|_| spread(space, &mut features, ahead));
    while spread(space, &mut features, |feature, _| {
        feature.degree.saturating_sub(FALL)
    }) {}
    features.iter().map(|feature| feature.degree).collect()
}

/// Offers each cell's neighbours a degree, given the normal towards them. Tells whether any took it.
fn spread(
    space: &Space,
    features: &mut [Feature],
    offer: impl Fn(Feature, Point) -> usize,
) -> bool {
    let (before, mut has_spread) = (features.to_vec(), false);
    let least = before
        .iter()
        .map(|feature| feature.degree)
        .min()
        .unwrap_or(0);
    for (cell, &feature) in before
        .iter()
        .enumerate()
        .filter(|(_, feature)| feature.degree > least)
    {
        for side in sides(&space.mesh, cell) {
            let degree = offer(feature, side.normal());
            if let Some(other) = side
                .neighbour()
                .filter(|&other| features[other].degree < degree)
            {
                (features[other], has_spread) = (Feature { degree, ..feature }, true);
            }
        }
    }
    has_spread
}

/// The way that a species' contours move on a cell: downhill where it rises. Zero if they rest.
fn heading(
    discretisation: &Discretisation,
    change: Change<'_>,
    cell: usize,
    species: usize,
) -> Point {
    let space = &discretisation.space;
    let means = |cell: usize| {
        [change.start, change.end]
            .map(|vector| space.mean(cell, &vector[discretisation.range(cell, species)]))
    };
    let [start, end] = means(cell);
    let downhill = sides(&space.mesh, cell).fold([0.0; 3], |sum, side| {
        let drop = side
            .neighbour()
            .map_or(0.0, |other| start + end - means(other).iter().sum::<f64>());
        add(sum, scale(side.normal(), drop * side.face.measure()))
    });
    scale(downhill, f64::from(end > start) - f64::from(end < start))
}
