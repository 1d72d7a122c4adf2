//! Refusing a penalty of the user's that is too small.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;
use swip_linear::{Accuracy, NotPositiveDefinite, Stiffness};

use crate::error::SetupError;
use crate::solution::{DiffusionOperator, Discretisation};

/// A form with a negative eigenvalue makes some mode grow. A local test clears most meshes;
/// otherwise a solve with a huge step decides, since no method gets through one then.
pub(super) fn check(
    discretisation: &Discretisation,
    operators: &[&DiffusionOperator],
    stiffness: &mut Stiffness,
) -> Result<(), SetupError> {
    let space = &discretisation.space;
    let shift = |DiffusionOperator { form, .. }: &DiffusionOperator| {
        let rate = |cell| (!form.is_surely_stable(space, cell)).then(|| form.rate(space, cell));
        let doubtful = (0..space.cells.len())
            .into_par_iter()
            .par_concat(|cells| cells.filter_map(rate).collect());
        let slowest = doubtful.into_iter().min_by(f64::total_cmp);
        (
            slowest.map(|slowest| (1e6 / slowest).min(form.largest_shift(space))),
            form.fastest_rate(space),
        )
    };
    let shifts = Vec::from_iter(operators.iter().map(|operator| shift(operator)));
    if shifts.iter().all(|(shift, _)| shift.is_none()) {
        return Ok(());
    }
    // `Θ + K` with `Θ = 1/s` gives each form its own shift.
    let diagonal = |species: usize| {
        let (shift, fastest) = operators
            .iter()
            .zip(&shifts)
            .find(|(operator, _)| operator.species.contains(&species))
            .map_or((None, 1.0), |found| *found.1);
        vec![shift.map_or(fastest, f64::recip); space.cells.len()]
    };
    let mut failure = stiffness
        .factorise_with_diagonal(&[1.0], &diagonal, Accuracy::DOUBLE)
        .err()
        .map(|(species, NotPositiveDefinite(position))| (species, position));
    if failure.is_none() {
        let mut rng = fastrand::Rng::with_seed(0);
        stiffness.solve(&mut Vec::from_iter(
            (0..discretisation.len()).map(|_| rng.f64() - 0.5),
        ));
        failure = stiffness
            .check()
            .err()
            .filter(|unsolved| unsolved.is_indefinite)
            .map(|unsolved| (unsolved.species, unsolved.position));
    }
    failure.map_or(Ok(()), |(species, position)| {
        let (species, (point, z)) = discretisation.locate(species, position);
        Err(SetupError::NotCoercive { species, point, z })
    })
}
