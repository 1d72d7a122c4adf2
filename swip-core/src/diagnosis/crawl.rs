//! Finding the term and the place that hold the steps back.

use crate::error::{Cause, RunError};
use crate::reaction::interior_points;
use crate::run::Run;
use crate::space::{Points, Quadrature, general_exactness};

/// A term is to blame only if it changes its species, within a step, by this share of the nudge that
/// changed the term. Any term that limits a step does, whether by its jump or by its slope.
const FELT: f64 = 1e-3;

/// The error of a run whose steps are too short. In the cell that limits them, each species is moved
/// by the share `nudge` of its size, and the term that responds most is named.
pub(crate) fn explain_crawl(
    run: &Run<'_>,
    (species, cell): (usize, usize),
    nudge: f64,
    steps: f64,
) -> RunError {
    let (discretisation, progress) = (run.discretisation(), &run.progress);
    let (space, kinetics) = (&discretisation.space, &discretisation.kinetics);
    let ((species, point), term) = space.at_owner(cell, || {
        let mut worst = ((species, space.mesh.cell(cell).centroid()), String::new());
        let mut largest = FELT * nudge / run.attempt.step.length;
        let rule = Quadrature::gauss(space.dimension, general_exactness(space.degrees[cell]));
        for (point, _) in interior_points(space, cell, &rule).flat_map(Points::nodes) {
            let value = |species| {
                let coefficients = &run.integrator.state[discretisation.range(cell, species)];
                space.value(cell, coefficients, point)
            };
            let state = Vec::from_iter((0..kinetics.species).map(value));
            let inputs = run.operator.reaction.inputs.at(point, progress.time);
            for (moved, size) in progress.sizes.iter().enumerate() {
                let [below, above] = [-nudge, nudge].map(|nudge| {
                    let mut state = state.clone();
                    state[moved] += nudge * size;
                    kinetics.named_terms(cell, &state, &inputs)
                });
                for ((equation, term, below), (.., above)) in below.into_iter().zip(above) {
                    let response = (above - below).abs() / progress.sizes[equation];
                    if response > largest && response.is_finite() {
                        (largest, worst) = (response, ((equation, point), term));
                    }
                }
            }
        }
        worst
    });
    RunError {
        term: (!term.is_empty()).then_some(term),
        ..run.error(species, point, Cause::Crawl { steps })
    }
}
