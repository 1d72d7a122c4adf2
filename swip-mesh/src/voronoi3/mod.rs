//! Centroidal Voronoi meshes of a box.
//!
//! Each side of the interface gets its share of the seeds and is relaxed on its own.

mod bins;
mod diagram;
mod polytope;
mod seam;
mod space;
mod stitch;

use diagram::Diagram;
use fastrand::Rng;
use space::Space;

use crate::solid::{Polyhedra, Solid, check_box};
use crate::vector::Vector;
use crate::voronoi::{apportion, too_fine};
use crate::{MeshError, ReadOptions, check_cell_count, memory};

const ATTEMPTS: usize = 6;
/// No side of the box may be shorter, in distances at which points are one.
const THINNEST: f64 = 100.0;

/// They set the seed, the amount of smoothing and an interface.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Voronoi3 {
    seed: u64,
    iterations: usize,
    interface: Option<[Vector; 2]>,
}

impl Default for Voronoi3 {
    fn default() -> Self {
        Self {
            seed: 0,
            iterations: 30,
            interface: None,
        }
    }
}

impl Voronoi3 {
    /// The seed of the random first points; 0 by default. Equal seeds give equal meshes.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The number of over-relaxed Lloyd iterations, 30 by default; 0 gives the Voronoi cells of
    /// random points.
    pub fn iterations(mut self, iterations: usize) -> Self {
        self.iterations = iterations;
        self
    }

    /// The plane through `point` with this normal, which faces follow exactly. It replaces any
    /// earlier one.
    ///
    /// The part at the lower corner of the box is region 1, and the other is region 2.
    pub fn interface(mut self, point: [f64; 3], normal: [f64; 3]) -> Self {
        self.interface = Some([point, normal]);
        self
    }
}

impl Solid {
    /// A centroidal Voronoi mesh of a box with exactly `cells` cells.
    pub fn voronoi(
        lower: [f64; 3],
        upper: [f64; 3],
        cells: usize,
        options: Voronoi3,
    ) -> Result<Self, MeshError> {
        check_box(lower, upper)?;
        check_cell_count(cells, 1 + usize::from(options.interface.is_some()))?;
        memory::check_voronoi_polyhedra(cells)?;
        let space = Space::new(lower, upper);
        if (space.extent.iter()).any(|&side| side < THINNEST * space.tolerance) {
            return Err(too_fine());
        }
        let parts = space.parts(options.interface)?;
        let counts = apportion(cells, &Vec::from_iter(parts.iter().map(|part| part.volume)));
        let mut rng = Rng::with_seed(options.seed);
        let mut diagrams = Vec::new();
        for (part, count) in parts.iter().zip(counts) {
            let mut diagram = Diagram::new(part, count, &mut rng);
            diagram.relax(options.iterations);
            diagrams.push(diagram);
        }
        finish(&space, &mut diagrams, &mut rng)
    }
}

/// Builds the mesh and checks it. Should rounding have torn it, shakes the seeds and tries again.
fn finish(space: &Space, diagrams: &mut [Diagram<'_>], rng: &mut Rng) -> Result<Solid, MeshError> {
    let as_given = ReadOptions::default().without_mending();
    for _ in 0..ATTEMPTS {
        diagrams.iter_mut().for_each(|diagram| diagram.shake(rng));
        match polyhedra(space, diagrams).map(|cells| cells.assemble(&as_given)) {
            Some(Ok(mesh)) if !is_torn(&mesh) => return Ok(mesh),
            Some(Err(error @ MeshError::TooLarge { .. })) => return Err(error),
            _ => {}
        }
    }
    Err(too_fine())
}

fn polyhedra(space: &Space, diagrams: &[Diagram<'_>]) -> Option<Polyhedra> {
    let (mut shells, mut regions) = (diagrams[0].shells()?, Vec::new());
    if let [_, second] = diagrams {
        let mut others = second.shells()?;
        seam::overlay([&mut shells, &mut others], second, space.tolerance);
        regions = [vec![1; shells.len()], vec![2; others.len()]].concat();
        shells.extend(others);
    }
    let polyhedra = stitch::stitch(space, shells);
    Some(Polyhedra {
        regions,
        ..polyhedra
    })
}

/// A tear shows as boundary that the box does not have.
fn is_torn(mesh: &Solid) -> bool {
    let named: usize = mesh.boundaries.values().map(Vec::len).sum();
    let faces = mesh.body.faces.facets.iter();
    named != faces.filter(|face| face.outer().is_none()).count()
}
