//! Choosing the species that live at points.

use super::settings::{Degrees, Settings, Stepping};
use crate::problem::Checked;
use crate::run::Reactions;
use crate::time::Plan;

/// With fewer such species, or fewer than move, the projected reaction is about as fast.
const FEWEST: usize = 3;

/// By species. None does unless the run is one that points can serve, and they pay.
pub(super) fn choose(problem: &Checked<'_>, settings: &Settings) -> Vec<bool> {
    let count = problem.kinetics.species;
    let mut is_immobile = vec![false; count];
    for (coefficients, species) in &problem.operators {
        let diffuses = coefficients.diffuses();
        species
            .iter()
            .for_each(|&species| is_immobile[species] = !diffuses);
    }
    // A run needs one polynomial. The species that most others depend on gains most from tables.
    if !is_immobile.contains(&false) {
        let mut users = vec![0_usize; count];
        (problem.kinetics.pattern().iter()).for_each(|&[_, species]| users[species] += 1);
        let most = (0..count).rev().max_by_key(|&species| users[species]);
        is_immobile[most.unwrap_or(0)] = false;
    }
    let immobile = is_immobile
        .iter()
        .filter(|&&is_immobile| is_immobile)
        .count();
    let pays = immobile >= FEWEST && 2 * immobile > count;
    let can_serve = settings.reactions == Reactions::Automatic
        && matches!(settings.stepping, Stepping::Adaptive(_))
        && matches!(settings.degrees, Degrees::Given(_))
        && settings.nonnegative.is_empty()
        && problem.laws.is_empty()
        && !problem.comm.is_shared();
    if !(pays && can_serve && Plan::new(settings.tableau()).suits_any_partition()) {
        is_immobile.fill(false);
    }
    is_immobile
}
