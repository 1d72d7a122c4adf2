//! Two proteins spread through a whole brain, on a few thousand agglomerated cells.
//!
//! The argument is a label volume (NIfTI or TIFF) or a mesh file, in millimetres, where region 1 is
//! grey matter and region 2 white. Without one, the brain is a phantom.

use swip_core::Error;
use swip_core::mesh::Cell;
use swip_core::prelude::*;

reaction_system! {
    struct Proteins {
        species { amyloid, tau }
        d(amyloid)/dt = amyloid * (1 - amyloid);
        d(tau)/dt = (1 + amyloid) * tau * (1 - tau) / 2;
    }
}

/// A folded grey rind round white matter, with two ventricles, in `side³` voxels.
fn phantom(side: usize, voxel_size: f64) -> Result<Mesh3, Error> {
    let label = |voxel: usize| {
        let [x, y, z] = [voxel % side, voxel / side % side, voxel / side / side]
            .map(|tick| (2 * tick + 1) as f64 / side as f64 - 1.0);
        let radius = (x / 0.82).hypot(y).hypot(z / 0.75);
        let folds = (11.0 * x).sin() * (9.0 * y).cos() + (10.0 * z).sin() * (8.0 * y).sin();
        let in_ventricle = ((x.abs() - 0.14) / 0.07).hypot(y / 0.33).hypot(z / 0.14) < 1.0;
        if in_ventricle || radius > 0.95 + 0.025 * folds {
            0
        } else if radius > 0.72 + 0.07 * folds {
            1
        } else {
            2
        }
    };
    Mesh3::from_labels(
        &Vec::from_iter((0..side.pow(3)).map(label)),
        [side; 3],
        [voxel_size; 3],
    )
}

fn spread(mesh: &Mesh3, time: f64) -> Result<Solution<Proteins, 3>, Error> {
    // The proteins start in two places, found from the brain's centre and size.
    let moment = |axis: usize| {
        mesh.cells()
            .map(|cell| cell.centroid()[axis] * cell.volume())
            .sum::<f64>()
    };
    let (centre, size) = (
        [0, 1, 2].map(|axis| moment(axis) / mesh.volume()),
        mesh.volume().cbrt(),
    );
    let seed = |point: [f64; 3], offset: [f64; 3]| {
        let square = |axis: usize| (point[axis] - centre[axis] - offset[axis] * size).powi(2);
        0.3 * (-(0..3).map(square).sum::<f64>() / 144.0).exp()
    };
    let in_tissue = |grey: f64, white: f64| {
        move |cell: Cell<'_, 3>| if cell.region() == 2 { white } else { grey }
    };
    let problem = Problem::new(mesh, Proteins)
        .diffusion_with(Proteins::amyloid, in_tissue(8.0, 16.0))
        .diffusion_with(Proteins::tau, in_tissue(3.0, 30.0))
        .initial(|point| {
            [
                seed(point, [-0.2, 0.3, 0.1]),
                seed(point, [0.25, -0.15, -0.1]),
            ]
        });

    let mut run = problem.solver().tolerance(1e-3).build()?;
    run.advance_to(time)?;
    let [amyloid, tau] = loads(run.solution());
    println!(
        "{} cells: amyloid load {amyloid:.0}, tau load {tau:.0}",
        mesh.cell_count()
    );
    Ok(run.solution().clone())
}

fn loads(solution: &Solution<Proteins, 3>) -> [f64; 2] {
    [Proteins::amyloid, Proteins::tau].map(|protein| solution.integral(protein))
}

fn main() -> Result<(), Error> {
    let is_image = |path: &str| {
        [".nii", ".nii.gz", ".tif", ".tiff"]
            .iter()
            .any(|ending| path.to_lowercase().ends_with(ending))
    };
    let fine = match std::env::args().nth(1) {
        Some(path) if is_image(&path) => Mesh3::read_labels(path)?,
        Some(path) => Mesh3::read(path)?,
        None => phantom(80, 2.0)?,
    };
    let mesh = fine
        .merge_specks(100.0)?
        .agglomerate(fine.cell_count().min(8000))?;
    let solution = spread(&mesh, 10.0)?;
    mesh.write_png("brain_mesh.png")?;
    solution.write_vtu("brain.vtu")?;
    solution.write_png("brain.png")
}

#[test]
fn few_cells_give_the_loads_of_the_voxels() -> Result<(), Error> {
    let voxels = phantom(20, 2.5)?;
    let [coarse, fine] = [
        loads(&spread(&voxels.agglomerate(200)?, 2.0)?),
        loads(&spread(&voxels, 2.0)?),
    ];
    assert!((0..2).all(|protein| (coarse[protein] / fine[protein] - 1.0).abs() < 0.01));
    Ok(())
}
