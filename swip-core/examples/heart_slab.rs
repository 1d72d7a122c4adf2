//! Niederer's benchmark: a wave through a slab of heart tissue, and its map of activation.
//!
//! The slab is that of Niederer et al. (2011), in mm, ms and mV. Of the
//! cell's 19 species only the potential diffuses, so the others live at points.

use swip_core::output::ActivationMap;
use swip_core::prelude::*;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const CELL: &str = include_str!("ten_tusscher.txt");
const POTENTIAL: usize = 0;

fn activate(size: [f64; 3], cells: [usize; 3], end: f64) -> Outcome<ActivationMap<3>> {
    let rest = CELL
        .lines()
        .find_map(|line| line.strip_prefix("// At rest:"));
    let rest = rest.unwrap_or_default().split_whitespace().map(str::parse);
    let rest: Vec<f64> = rest.collect::<Result<_, _>>()?;
    let (along, across) = (0.095298, 0.012576);
    let stimulus =
        |point: [f64; 3], t: f64| 35.7143 * f64::from(t < 2.0 && point.iter().all(|&x| x < 1.5));
    let mesh = Mesh3::grid([0.0; 3], size, cells)?;
    let problem = Problem::new(&mesh, RuntimeModel::parse(CELL)?)
        .default_diffusion(0.0)
        .diffusion(
            POTENTIAL,
            [[along, 0.0, 0.0], [0.0, across, 0.0], [0.0, 0.0, across]],
        )
        .initial(move |_| rest.clone())
        .input(0, stimulus);
    let solver = problem.solver().degree(6).tolerance(3e-2);
    let mut run = solver.penalty(Penalty::Coercive(0.01)).build()?;

    run.record_activation(POTENTIAL, 0.0, -70.0)?;
    run.advance_to(end)?;
    Ok(run.activation_map().ok_or("the run has no record")?)
}

fn main() -> Outcome<()> {
    let far_corner = [20.0, 7.0, 3.0];
    let map = activate(far_corner, [28, 28, 8], 44.0)?;
    let time = map
        .activation(far_corner)
        .ok_or("the wave has not arrived")?;
    println!("the far corner is active at {time:.2} ms");
    map.write_vtu("heart_slab.vtu")?;
    Ok(map.write_png("heart_slab.png")?)
}

/// The time is from finite differences of order 6 on 500 intervals.
#[test]
fn the_wave_runs_along_a_rod_on_time() -> Outcome<()> {
    let (folder, end) = (tempfile::tempdir()?, [5.0, 0.25, 0.25]);
    let map = activate(end, [8, 1, 1], 8.0)?;
    assert!((map.activation(end).unwrap() / 7.099 - 1.0).abs() < 0.02);
    map.write_vtu(folder.path().join("heart_slab.vtu"))?;
    Ok(map.write_png(folder.path().join("heart_slab.png"))?)
}
