//! Two proteins spread through a slice of brain, on a few hundred agglomerated cells.
//!
//! The argument is a mesh file, or a label image (PNG or PGM), in millimetres, where region 1 is
//! grey matter and region 2 white. Without one, the slice is a phantom. `--compare` also solves on
//! the original cells.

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

/// A folded grey rim round white matter, with two ventricles.
fn phantom() -> Result<Mesh, Error> {
    let label = |pixel: usize| {
        let (x, y) = ((pixel % 140) as f64 - 69.5, (pixel / 140) as f64 - 84.5);
        let (radius, folds) = ((x / 66.0).hypot(y / 80.0), (13.0 * y.atan2(x)).sin());
        let in_ventricle = ((x.abs() - 9.0 - y * y / 90.0) / 4.0).hypot(y / 24.0) < 1.0;
        if in_ventricle || radius > 0.97 + 0.03 * folds {
            0
        } else if radius > 0.74 + 0.09 * folds {
            1
        } else {
            2
        }
    };
    Mesh::from_labels(&(0..140 * 170).map(label).collect::<Vec<_>>(), 140, 1.0)
}

fn spread(mesh: &Mesh) -> Result<Solution<Proteins>, Error> {
    // The proteins start in two places, found from the slice's centre and size.
    let centre = [0, 1].map(|axis| {
        mesh.cells()
            .map(|cell| cell.centroid()[axis] * cell.area())
            .sum::<f64>()
            / mesh.area()
    });
    let size = mesh.area().sqrt();
    let seed = |[x, y]: [f64; 2], [a, b]: [f64; 2]| {
        0.3 * (-((x - centre[0] - a * size).powi(2) + (y - centre[1] - b * size).powi(2))
            / (0.06 * size).powi(2))
        .exp()
    };
    let in_tissue =
        |grey: f64, white: f64| move |cell: Cell<'_>| if cell.region() == 2 { white } else { grey };
    let problem = Problem::new(mesh, Proteins)
        .diffusion_with(Proteins::amyloid, in_tissue(8.0, 16.0))
        .diffusion_with(Proteins::tau, in_tissue(3.0, 30.0))
        .initial(|point| [seed(point, [-0.2, 0.35]), seed(point, [0.25, -0.25])]);

    let mut run = problem.solver().degree(3).time_step(0.1).build()?;
    run.advance_to(10.0)?;
    let [amyloid, tau] = loads(run.solution());
    println!(
        "{} cells: amyloid load {amyloid:.1}, tau load {tau:.1}",
        mesh.cell_count()
    );
    Ok(run.solution().clone())
}

fn loads(solution: &Solution<Proteins>) -> [f64; 2] {
    [Proteins::amyloid, Proteins::tau].map(|protein| solution.integral(protein))
}

fn compare(coarse: &Solution<Proteins>, fine: &Mesh) -> Result<(), Error> {
    for (coarse, fine) in loads(coarse).into_iter().zip(loads(&spread(fine)?)) {
        assert!(
            (coarse / fine - 1.0).abs() < 0.01,
            "the loads differ by more than 1 %"
        );
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let (flags, paths): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|argument| argument == "--compare");
    let is_image = |path: &str| {
        [".png", ".pgm"]
            .iter()
            .any(|ending| path.to_lowercase().ends_with(ending))
    };
    let fine = match paths.first() {
        Some(path) if is_image(path) => Mesh::read_labels(path, 1.0)?,
        Some(path) => Mesh::read(path)?,
        None => phantom()?,
    };
    let mesh = fine.agglomerate(fine.cell_count().min(500))?;
    let solution = spread(&mesh)?;
    if !flags.is_empty() {
        compare(&solution, &fine)?;
    }
    mesh.write_png("brain_slice_mesh.png")?;
    solution.write_png("brain_slice.png")
}

#[test]
fn few_cells_give_the_loads_of_many() -> Result<(), Error> {
    let pixels = phantom()?;
    compare(
        &spread(&pixels.agglomerate(300)?)?,
        &pixels.agglomerate(2000)?,
    )
}
