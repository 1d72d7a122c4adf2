//! The paper's test case 3 in a cube: `mpirun -n N cube CELLS_PER_SIDE DEGREE STEP`, and then any options for PETSc.

use std::error::Error;

use swip_core::mesh::Cell;
use swip_core::prelude::*;

reaction_system! {
    struct DoubleFisher {
        species { w1, w2 }
        d(w1)/dt = w1 * (1 - w1);
        d(w2)/dt = (1 + w1) * w2 * (1 - w2);
    }
}

fn main() {
    swip_petsc::run(program)
}

fn program() -> Result<(), Box<dyn Error>> {
    let [_, side, degree, step, ..] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: cube CELLS_PER_SIDE DEGREE STEP".into());
    };
    let mesh = Mesh3::grid([-1.0; 3], [1.0; 3], [side.parse()?; 3])?;
    let diffusion = |cell: Cell<'_, 3>| if cell.centroid()[0] < 0.0 { 1e-2 } else { 2e-3 };
    let problem = Problem::new(&mesh, DoubleFisher)
        .diffusion_with(DoubleFisher::w1, diffusion)
        .diffusion_with(DoubleFisher::w2, diffusion)
        .initial(|[x, y, z]| {
            let bump = |a: f64, b: f64, c: f64| {
                (-30.0 * ((x - a).powi(2) + (y - b).powi(2) + (z - c).powi(2))).exp()
            };
            [
                0.2 * (bump(0.4, -0.3, 0.2) + bump(-0.4, -0.3, -0.2)),
                0.5 * bump(0.0, 0.0, 0.0),
            ]
        });

    let mut run = problem
        .solver()
        .degree(degree.parse()?)
        .time_step(step.parse()?)
        .build()?;
    for time in [4.0, 8.0] {
        run.advance_to(time)?;
        let [a, b] =
            [DoubleFisher::w1, DoubleFisher::w2].map(|species| run.solution().integral(species));
        println!("t={time} mass {a:.12} {b:.12}");
    }
    Ok(())
}
