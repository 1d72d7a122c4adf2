//! Ten Tusscher's cell, alone and in tissue.

use swip_core::prelude::*;

use super::run;
use crate::common::{assert_close, assert_relative};

const CELL: &str = include_str!("../../../../swip-core/examples/ten_tusscher.txt");

/// The tissue of Niederer's benchmark.
fn tissue(mesh: &Mesh) -> Problem<'static, RuntimeModel> {
    let rest = CELL
        .lines()
        .find_map(|line| line.strip_prefix("// At rest:"))
        .unwrap();
    let rest = Vec::from_iter(rest.split_whitespace().map(|value| value.parse().unwrap()));
    Problem::new(mesh, RuntimeModel::parse(CELL).unwrap())
        .default_diffusion(0.0)
        .diffusion(0, [[0.095298, 0.0], [0.0, 0.012576]])
        .initial(move |_| rest.clone())
        .input(0, |[x, y], t| {
            35.7143 * f64::from(t < 2.0 && x < 1.5 && y < 1.5)
        })
}

/// The potentials are from SciPy's LSODA at a tolerance of 10⁻¹¹, by `benches/peers/beat.py`.
#[test]
fn one_beat_has_the_potentials_of_an_ode_solver() {
    let beat = [
        (1, -46.7321),
        (2, 54.4527),
        (3, 36.2082),
        (10, 15.5912),
        (50, 23.4859),
        (200, 7.4878),
        (280, -49.8001),
        (290, -71.6816),
        (500, -85.1667),
    ];
    // The larger mesh has enough points for tables.
    for (cells, tolerance, bound) in [(1, 1e-3, 0.05), (5, 1e-5, 1e-3)] {
        let mesh = Mesh::grid([0.0; 2], [1.0; 2], [cells; 2]).unwrap();
        let mut run = run(tissue(&mesh).solver().degree(1).tolerance(tolerance), 0.5);
        for (time, potential) in beat {
            run.advance_to(time.into()).unwrap();
            assert_close(run.solution().integral(0), potential, bound);
        }
    }
}

/// The time is from `benches/peers/slab.c` at order 6, extrapolated in space and time.
#[test]
fn a_wave_reaches_the_end_of_a_cable_on_time_while_most_of_it_rests() {
    const CELLS: usize = 50;
    let mesh = Mesh::grid([0.0; 2], [20.0, 0.2], [CELLS, 1]).unwrap();
    let mut run = tissue(&mesh)
        .solver()
        .degree(4)
        .tolerance(1e-2)
        .build()
        .unwrap();
    run.record_activation(0, 0.0, -70.0).unwrap();
    run.advance_to(33.0).unwrap();
    let end = run.activation_map().unwrap().activation([20.0, 0.1]);
    assert_relative(end.unwrap(), 31.535, 0.01);
    let work = run.statistics();
    assert!(
        2 * work.point_steps < work.steps * 15 * CELLS as u64,
        "{work:?}"
    );
}

#[test]
fn threads_outputs_and_checkpoints_change_no_bit() {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0; 2], [6.0, 3.0]), 300).unwrap();
    let solver = tissue(&mesh).solver().degree(3).tolerance(3e-2);
    let folder = tempfile::tempdir().unwrap();
    let results = |threads: usize, stop: Option<f64>| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        pool.unwrap().install(|| {
            let mut run = solver.clone().build().unwrap();
            run.record_activation(0, 0.0, -70.0).unwrap();
            run.advance_to(2.5).unwrap();
            if let Some(time) = stop {
                let path = folder.path().join("run.swip");
                run.advance_to(time).unwrap();
                run.save(&path).unwrap();
                run = solver.clone().build().unwrap();
                run.restore(&path).unwrap();
            }
            run.advance_to(5.0).unwrap();
            let map = run.activation_map().unwrap();
            let times = [0.5, 1.7, 2.2].map(|x| map.activation([x, 0.5]).unwrap());
            (run.solution().by_cell(), times)
        })
    };
    let serial = results(1, None);
    assert!(results(3, None) == serial);
    assert!(results(2, Some(3.3)) == serial);
}
