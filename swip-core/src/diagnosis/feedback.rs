//! How strongly a peak of a species gathers more of itself, through the guides that it follows.

use super::path::Surfaces;
use crate::reaction::Kinetics;
use crate::run::Run;
use crate::space::Point;

/// The rate at which a species' drift converges on a point of the attempt's arrival, because of what
/// the species does to its guides there. A guide that is made at the rate `q`, and diffuses away as
/// fast, has the Laplacian `−q/D`. The rate is zero if the species cannot collapse.
pub(crate) fn self_attraction(run: &Run<'_>, species: usize, (cell, point): (usize, Point)) -> f64 {
    let (discretisation, operator, (time, state)) =
        (run.discretisation(), &run.operator, run.arrived());
    let (space, kinetics) = (&discretisation.space, &discretisation.kinetics);
    let Some(factors) = &kinetics.factors else {
        return 0.0;
    };
    let value = |species| space.value(cell, &state[discretisation.range(cell, species)], point);
    let values = Vec::from_iter((0..kinetics.species).map(value));
    let inputs = operator
        .reaction
        .inputs
        .at(point, operator.within_window(time));
    let surfaces = Surfaces::of(operator, cell, (time, state));
    let rates = |values: &[f64]| {
        let mut rates = kinetics.rates(cell, values, &inputs);
        surfaces
            .iter()
            .for_each(|surfaces| surfaces.add_rates(values, &mut rates));
        rates
    };
    let (follows, [at_point, slopes]) = (
        followers(kinetics, species),
        factors.at(cell, &values, &inputs),
    );
    let pull = |(column, guide): (usize, usize)| {
        // Halving the peak tells what it makes, and stays clear of a term's pole at zero.
        let halve = |(other, &value): (usize, &f64)| match follows[other] && other != guide {
            true => 0.5 * value,
            false => value,
        };
        let halved = Vec::from_iter(values.iter().enumerate().map(halve));
        let attraction = slopes[column] * 2.0 * (rates(&values)[guide] - rates(&halved)[guide]);
        if attraction > 0.0 {
            attraction / discretisation.diffusivity(cell, guide, &at_point)
        } else {
            0.0
        }
    };
    factors.drifts(species).map(pull).sum()
}

/// By species, whether a chain of reactions and fluxes leads to it from the `leader`.
fn followers(kinetics: &Kinetics, leader: usize) -> Vec<bool> {
    let mut follows = vec![false; kinetics.species];
    follows[leader] = true;
    let fluxes = kinetics.factors.iter().flat_map(|factors| &factors.entries);
    let links = kinetics.pattern().iter().chain(fluxes);
    while let Some(&[next, _]) = links
        .clone()
        .find(|&&[to, from]| follows[from] && !follows[to])
    {
        follows[next] = true;
    }
    follows
}
