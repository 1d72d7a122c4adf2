//! Reported fluxes are right at any transfer coefficient, in transients too.

use std::f64::consts::FRAC_1_SQRT_2;

use swip_core::prelude::*;

use crate::common::{Heat, assert_close, grid, solve, strip};

/// A thermal wave that runs into a wall of unit diffusivity: its value and its flux at a `depth`.
fn wave(depth: f64, time: f64) -> [f64; 2] {
    let (height, phase) = ((-FRAC_1_SQRT_2 * depth).exp(), time - FRAC_1_SQRT_2 * depth);
    let flux = FRAC_1_SQRT_2 * height * (phase.sin() + phase.cos());
    [2.0 + height * phase.sin(), flux]
}

/// Each kind of wall that holds the `exact` value and influx.
fn walls(
    transfer: f64,
    exact: impl Fn([f64; 2], f64) -> [f64; 2] + Copy + Send + Sync + 'static,
) -> [Condition<'static>; 4] {
    let law = |power: i32| {
        Condition::reactive(move |point, time, w| {
            let [value, influx] = exact(point, time);
            transfer * (value.powi(power) - w[0].powi(power)) + influx
        })
    };
    let robin = Condition::robin(transfer, move |point, time| {
        let [value, influx] = exact(point, time);
        transfer * value + influx
    });
    let dirichlet = Condition::dirichlet(move |point, time| exact(point, time)[0]);
    [robin, law(1), law(2), dirichlet]
}

fn slab(cells: usize, wall: Condition<'static>) -> Problem<'static, Heat> {
    let outlet = Condition::flux(|_, time| -wave(1.0, time)[1]);
    Problem::new(&strip(cells, 1.0), Heat)
        .diffusion(Heat::u, 1.0)
        .initial(|[x, _]| [wave(x, 0.0)[0]])
        .condition(Heat::u, Boundary::named("left"), wall)
        .condition(Heat::u, Boundary::named("right"), outlet)
}

fn influx(run: &Simulation<'_, Heat>) -> f64 {
    run.influx(Heat::u, Boundary::named("left")).unwrap()
}

/// The slab's admittance is `√i·tanh(√i)`, in series with the transfer coefficient.
#[test]
fn a_slab_in_a_bath_takes_up_what_its_admittance_gives() {
    let root = std::f64::consts::SQRT_2;
    let [plus, minus] = [1.0, -1.0].map(|sign| root.sinh() + sign * root.sin());
    let scale = root * (root.cosh() + root.cos()) / (plus * plus + minus * minus);
    for transfer in [1.0_f64, 1e3, 1e6, 1e9, 1e15, 1e30] {
        let (resistance, reactance) = (scale * minus + transfer.recip(), -scale * plus);
        let exact = (resistance * 19_f64.sin() - reactance * 19_f64.cos())
            / (resistance * resistance + reactance * reactance);
        let bath = Condition::robin(transfer, move |_, time| transfer * time.sin());
        let problem = Problem::new(&strip(10, 1.0), Heat)
            .diffusion(Heat::u, 1.0)
            .condition(Heat::u, Boundary::named("left"), bath);
        let mut run = problem.solver().build().unwrap();
        run.advance_to(19.0).unwrap();
        assert_close(influx(&run), exact, 1e-4);
    }
}

#[test]
fn the_flux_through_any_wall_is_right_within_steps_and_at_their_ends() {
    for transfer in [1.0, 1e4, 1e9] {
        for wall in walls(transfer, |_, time| wave(0.0, time)) {
            let solvers = [
                slab(10, wall.clone()).solver().degree(5),
                slab(100, wall.clone()).solver(),
                slab(10, wall).solver().time_step(0.05),
            ];
            for solver in solvers {
                let mut run = solver.build().unwrap();
                let check = |run: &Simulation<'_, Heat>| {
                    assert_close(influx(run), wave(0.0, run.time())[1], 1e-4);
                    Ok(Flow::Continue)
                };
                run.advance_through([0.5, 0.75, 1.0], check).unwrap();
                run.advance_with(1.5, check).unwrap();
            }
        }
    }
}

#[test]
fn a_restored_run_reports_its_flux_before_it_takes_a_step() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.swip");
    let [_, wall, ..] = walls(1e9, |_, time| wave(0.0, time));
    // An explicit source moves the end of a step away from its last stage, which the wall holds.
    let problem = slab(10, wall).source(|[x, _], time| [(1.0 - x) * time.sin()]);
    let solver = problem.solver().reactions(Reactions::Explicit);
    for solver in [solver.clone(), solver.time_step(0.005)] {
        let [mut saved, mut restored] = [(); 2].map(|()| solver.clone().build().unwrap());
        saved.advance_to(1.0).unwrap();
        saved.save(&path).unwrap();
        restored.restore(&path).unwrap();
        assert_close(influx(&restored), influx(&saved), 1e-4);
    }
}

/// The wave runs along (0.6, 0.8), so the integral of its flux over the left side is a difference of two values.
#[test]
fn stiff_walls_that_meet_in_a_corner_each_get_their_own_flux() {
    let exact = |[x, y]: [f64; 2], time: f64| {
        let inward = |s: f64| f64::from(s < 1e-9) - f64::from(s > 1.0 - 1e-9);
        let [value, flux] = wave(0.6 * x + 0.8 * y, time);
        [value, (0.6 * inward(x) + 0.8 * inward(y)) * flux]
    };
    let expected = 0.6 / 0.8 * (wave(0.0, 1.0)[0] - wave(0.8, 1.0)[0]);
    for wall in walls(1e9, exact) {
        for is_carried in [false, true] {
            let mut problem = Problem::new(&grid(4), Heat)
                .diffusion(Heat::u, 1.0)
                .initial(|point| [exact(point, 0.0)[0]])
                .condition(Heat::u, Boundary::all(), wall.clone());
            if is_carried {
                problem = problem.velocity(Heat::u, |_, _| [0.0; 2]);
            }
            let mut run = problem.solver().degree(4).build().unwrap();
            run.advance_to(1.0).unwrap();
            assert_close(influx(&run), expected, 1e-4);
        }
    }
}

#[test]
fn the_flux_through_a_fast_membrane_is_that_of_no_membrane() {
    let [wall, ..] = walls(1.0, |_, time| wave(0.0, time));
    let mesh = strip(20, 1.0).with_regions(|cell| 1 + i32::from(cell.centroid()[0] > 0.5));
    let outlet = Condition::flux(|_, time| -wave(1.0, time)[1]);
    let open = Problem::new(&mesh, Heat)
        .diffusion(Heat::u, 1.0)
        .initial(|[x, _]| [wave(x, 0.0)[0]])
        .condition(Heat::u, Boundary::named("left"), wall)
        .condition(Heat::u, Boundary::named("right"), outlet);
    let law = |_, _, first: &[f64], second: &[f64]| 1e9 * (first[0].powi(2) - second[0].powi(2));
    for problem in [
        open.clone().membrane(Heat::u, [1, 2], 1e9),
        open.clone().membrane_flux(Heat::u, [1, 2], law),
        open,
    ] {
        for solver in [problem.solver(), problem.solver().time_step(0.05)] {
            let mut run = solver.build().unwrap();
            for time in [0.5, 1.0, 1.5] {
                run.advance_to(time).unwrap();
                let [forth, back] =
                    [[1, 2], [2, 1]].map(|regions| run.flux_between(Heat::u, regions).unwrap());
                assert_close(forth, wave(0.5, time)[1], 1e-4);
                assert_close(back, -forth, 1e-12);
            }
        }
    }
}

/// Each cell on the rim has several walls at slight angles, which a plain `∫ α·u·v` would lock.
#[test]
fn a_fast_exchange_on_a_curved_boundary_is_as_accurate_as_dirichlet_data() {
    let mesh = Mesh::voronoi(&Domain::disc([0.5; 2], 0.5), 36).unwrap();
    let exact = |[x, y]: [f64; 2], time: f64| [wave(0.6 * x + 0.8 * y, time)[0], 0.0];
    let [robin, _, _, dirichlet] = walls(1e9, exact).map(|wall| {
        Problem::new(&mesh, Heat)
            .diffusion(Heat::u, 1.0)
            .initial(move |point| [exact(point, 0.0)[0]])
            .condition(Heat::u, Boundary::all(), wall)
    });
    let [robin, dirichlet] = [robin, dirichlet]
        .map(|problem| solve(problem.solver(), 1.0).l2_error(|point| [exact(point, 1.0)[0]]));
    assert!(
        robin < 2.0 * dirichlet && robin < 1e-5,
        "{robin:e} {dirichlet:e}"
    );
}
