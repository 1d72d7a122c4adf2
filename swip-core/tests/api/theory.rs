//! Energies and their bounds at the edges of a run. The verification suite checks their values.

use swip_core::error::{Error, SetupError};
use swip_core::prelude::*;
use swip_core::theory::{Constants, Energies};

use crate::grid;

fn decay() -> Simulation<'static, RuntimeModel> {
    let model = RuntimeModel::builder("Decay", ["u"])
        .term(0, -1.0, [0])
        .build()
        .unwrap();
    let problem = Problem::new(&grid(2), model)
        .diffusion(0, 1.0)
        .dirichlet(Boundary::all(), |_, _| vec![0.0])
        .initial(|_| vec![1.0]);
    problem.solver().time_step(0.1).build().unwrap()
}

/// In floating point, 0.2 + (0.9 − 0.2) is less than 0.9. A linear model's bounds never blow up.
#[test]
fn bounds_reach_from_the_present_to_the_very_end_asked_for() {
    let mut run = decay();
    run.advance_to(0.2).unwrap();
    let constants = Constants::given([1.0; 2], [1.0; 4]).unwrap();
    let bounds = run.stability_bounds(0.9, constants).unwrap();
    let block = &bounds.blocks()[0];
    assert_eq!([block.e1_valid_until(), block.e2_valid_until()], [0.9; 2]);
    assert_eq!([0.19, 0.91].map(|time| block.e1_squared(time)), [None; 2]);

    // Theorem 1 with l∞ = 1 and no other terms gives ‖w₀‖²·exp(3t).
    for time in [0.2, 0.9] {
        let expected = run.solution().l2_norm().powi(2) * f64::exp(3.0 * (time - 0.2));
        assert!((block.e1_squared(time).unwrap() / expected - 1.0).abs() < 1e-11);
    }
}

#[test]
fn energies_refuse_another_run_and_an_earlier_time() {
    let mut run = decay();
    let start = run.solution().clone();
    run.advance_to(0.1).unwrap();
    let mut energies = Energies::new(run.solution());
    assert!(matches!(
        energies.record(decay().solution()),
        Err(Error::Setup(SetupError::OtherRun))
    ));
    assert!(matches!(
        energies.record(&start),
        Err(Error::Setup(SetupError::OutOfRange { value: 0.0, .. }))
    ));
    assert!(energies.blocks().map(<[_]>::len).eq([1]));
}
