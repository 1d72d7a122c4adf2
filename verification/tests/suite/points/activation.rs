//! Maps of activation and recovery.

use std::f64::consts::PI;

use swip_core::Solver;
use swip_core::prelude::*;

use super::{Rotor, rotor};
use crate::common::{assert_close, voronoi};

/// `a` is `sin(t − x − y)`.
fn wave() -> Solver<'static, Rotor> {
    let start = |[x, y]: [f64; 2]| [1.0, -(x + y).sin(), (x + y).cos(), 0.0];
    rotor(&voronoi(12), Rotor::default())
        .initial(start)
        .solver()
        .degree(4)
}

#[test]
fn the_times_are_those_of_a_travelling_wave_for_any_kind_of_step() {
    let solvers = [
        (wave(), 1e-4),
        (wave().reactions(Reactions::Implicit), 1e-4),
        (wave().accuracy(1e-5), 1e-4),
        (wave().time_step(0.1), 1e-4),
        (
            wave().time_step(0.1).keep_species_nonnegative([Rotor::c]),
            1e-4,
        ),
    ];
    for (solver, bound) in solvers {
        let mut run = solver.build().unwrap();
        assert!(run.activation_map().is_none());
        run.record_activation(Rotor::a, 0.5, -0.5).unwrap();
        run.advance_to(1.6).unwrap();
        let early = run.activation_map().unwrap();
        assert!(early.activation([0.0; 2]).is_some() && early.activation([1.0; 2]).is_none());
        assert_eq!(early.recovery([0.0; 2]), None);

        // The second wave does not count.
        run.advance_to(10.0).unwrap();
        let map = run.activation_map().unwrap();
        for [x, y] in [[0.0, 0.0], [0.3, 0.6], [1.0, 1.0]] {
            assert_close(map.activation([x, y]).unwrap(), x + y + PI / 6.0, bound);
            assert_close(map.recovery([x, y]).unwrap(), x + y + 7.0 * PI / 6.0, bound);
        }
        assert_eq!(map.activation([2.0, 0.0]), None);
    }
}

#[test]
fn a_new_record_starts_inside_a_step_and_what_is_active_then_gets_that_time() {
    let mut run = wave().build().unwrap();
    run.advance_to(2.345).unwrap();
    run.record_activation(Rotor::a, 0.5, 0.5).unwrap();
    run.advance_to(5.0).unwrap();
    let map = run.activation_map().unwrap();
    assert_close(map.activation([0.2, 0.2]).unwrap(), 2.345, 1e-9);
    assert_close(
        map.recovery([0.2, 0.2]).unwrap(),
        0.4 + 5.0 * PI / 6.0,
        1e-4,
    );
}

#[test]
fn levels_out_of_order_are_refused() {
    let mut run = wave().build().unwrap();
    for (levels, word) in [([f64::NAN, 0.0], "activation"), ([0.0, 1.0], "recovery")] {
        let error = run
            .record_activation(Rotor::a, levels[0], levels[1])
            .unwrap_err();
        assert!(
            error.to_string().contains(&format!("the level of {word}")),
            "{error}"
        );
    }
    assert!(run.activation_map().is_none());
}
