//! Species that rise from zero, one from the other.

use swip_core::prelude::*;

use crate::common::{assert_relative, grid};

const LENGTH: usize = 6;

/// Each passes on to the next at a rate of one, from a supply of one.
fn chain() -> Problem<'static, RuntimeModel> {
    let mut builder = RuntimeModel::builder("Chain", (0..LENGTH).map(|i| format!("s{i}")));
    builder.term(0, 1.0, []).reaction([LENGTH - 1], [], 1.0);
    for i in 1..LENGTH {
        builder.reaction([i - 1], [i], 1.0);
    }
    Problem::new(&grid(1), builder.build().unwrap()).default_diffusion(1.0)
}

/// The tail of Poisson's distribution.
fn exact(species: usize, time: f64) -> f64 {
    let terms = (1..60).scan((-time).exp(), |term, k| {
        *term *= time / f64::from(k);
        Some(*term)
    });
    terms.skip(species).sum()
}

#[test]
fn each_species_meets_the_tolerance_at_each_target_in_few_steps() {
    for targets in [&[5.0][..], &[1e-3, 0.1, 5.0]] {
        let mut run = chain().solver().degree(1).build().unwrap();
        for &time in targets {
            run.advance_to(time).unwrap();
            for species in 0..LENGTH {
                assert_relative(run.solution().integral(species), exact(species, time), 1e-5);
            }
        }
        let steps = run.statistics().steps;
        assert!(steps < 150 * targets.len() as u64, "{steps} steps");
    }
}

#[test]
fn a_checkpoint_keeps_what_was_foreseen() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let [mut first, mut second] = [(); 2].map(|()| chain().solver().degree(1).build().unwrap());
    let has_begun = |solution: &Solution<RuntimeModel>| solution.time() > 0.0;
    first.advance_until(5.0, has_begun).unwrap();
    first.save(&path).unwrap();
    second.restore(&path).unwrap();
    let [first, second] = [first, second].map(|mut run| {
        run.advance_to(5.0).unwrap();
        (run.solution().by_cell(), run.statistics().steps)
    });
    assert_eq!(first, second);
}
