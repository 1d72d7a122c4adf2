//! Centroidal Voronoi meshes of a domain.
//!
//! Each part between interfaces gets its share of the seeds and is relaxed on its own.

mod diagram;
mod lloyd;
mod parts;
mod seeds;
mod stitch;

use diagram::Diagram;
use fastrand::Rng;
use parts::Plan;
use rayon::prelude::*;
use seeds::{Density, LocalSize};

use super::any::AnyMesh;
use super::plane::Plane;
use super::{Domain, MeshError, Point, check_cell_count, memory};

pub(super) use lloyd::relaxation;
pub(super) use seeds::apportion;

/// A disc with more sides is round to ten digits.
const MOST_DISC_SIDES: usize = 1_000_000;

/// They set the seed, the amount of smoothing, and the sides of discs.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Voronoi {
    seed: u64,
    iterations: usize,
    disc_sides: Option<usize>,
}

impl Default for Voronoi {
    fn default() -> Self {
        Self {
            seed: 0,
            iterations: 60,
            disc_sides: None,
        }
    }
}

impl Voronoi {
    /// The seed of the random first points; 0 by default. Equal seeds give equal meshes.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// The number of over-relaxed Lloyd iterations. The default, 60, is as good as 100 plain
    /// ones; 0 gives the Voronoi cells of random points.
    pub fn iterations(mut self, iterations: usize) -> Self {
        self.iterations = iterations;
        self
    }

    /// The sides of the polygon that stands for each disc, from 3 to a million.
    ///
    /// By default they grow with the mesh's cells, as suits one large disc. A tissue of many small
    /// ones is meshed and solved far faster with a few dozen.
    pub fn disc_sides(mut self, sides: usize) -> Self {
        self.disc_sides = Some(sides);
        self
    }

    fn sides_for(self, cells: usize) -> Result<usize, MeshError> {
        match self.disc_sides {
            None => Ok((8 * cells.isqrt()).max(128)),
            Some(sides @ 3..=MOST_DISC_SIDES) => Ok(sides),
            Some(sides) => Err(MeshError::domain(format!(
                "a disc must have from 3 to {MOST_DISC_SIDES} sides, not {sides}"
            ))),
        }
    }
}

impl AnyMesh {
    /// A centroidal Voronoi mesh of a domain with exactly `cells` cells.
    pub fn voronoi(domain: &Domain, cells: usize, options: Voronoi) -> Result<Self, MeshError> {
        check_cell_count(cells, 1)?;
        memory::check_voronoi(cells)?;
        let plan = Plan::new(domain, options.sides_for(cells)?)?;
        check_cell_count(cells, plan.parts.len())?;
        let size = domain.size.as_ref().map(|size| {
            |local: Point| {
                let point = plan.frame.global(local);
                match size(point) {
                    size if (1e-100..=1e100).contains(&size) => Ok(size),
                    size => Err(MeshError::domain(format!("the size function gives {size} at {point:?}; it must be positive and finite"))),
                }
            }
        });
        let size = size.as_ref().map(|size| size as &LocalSize<'_>);

        let densities = plan
            .parts
            .iter()
            .map(|part| Density::new(&plan, part, size, cells));
        let densities = densities.collect::<Result<Vec<_>, _>>()?;
        let counts = apportion(
            cells,
            &densities.iter().map(Density::total).collect::<Vec<_>>(),
        );
        let mut rng = Rng::with_seed(options.seed);
        let mut diagrams = Vec::new();
        for ((part, density), count) in plan.parts.iter().zip(densities).zip(counts) {
            diagrams.push(Diagram::new(
                &plan.local,
                part,
                density.sample(count, &mut rng),
            ));
        }
        let relax = |diagram: &mut Diagram<'_>| diagram.relax(options.iterations, size);
        let outcomes: Vec<_> = diagrams.par_iter_mut().map(relax).collect();
        outcomes.into_iter().collect::<Result<(), _>>()?;

        let mut mesh = Self::from(finish(&plan, &mut diagrams, &mut rng)?);
        for [first, second] in &domain.periods {
            mesh = mesh.periodic(first, second)?;
        }
        Ok(mesh)
    }
}

/// Builds the mesh and checks it. Should rounding have torn it, shakes the seeds and tries again.
fn finish(
    plan: &Plan<'_>,
    diagrams: &mut [Diagram<'_>],
    rng: &mut Rng,
) -> Result<Plane, MeshError> {
    for shortest in [1e-2, 1e-3, 1e-4, 1e-6] {
        for diagram in diagrams.iter_mut() {
            diagram.shake(rng)?;
        }
        let attempt = stitch::stitch(plan, diagrams, shortest).map(|layout| layout.assemble());
        if let Some(Err(error @ MeshError::TooLarge { .. })) = attempt {
            return Err(error);
        }
        if let Some(Ok(mesh)) = attempt {
            // A tear shows as boundary that the domain does not have.
            let named: usize = mesh.boundaries.values().map(Vec::len).sum();
            if named
                == mesh
                    .faces()
                    .iter()
                    .filter(|face| face.outer.is_none())
                    .count()
            {
                return Ok(mesh);
            }
        }
    }
    Err(too_fine())
}

pub(super) fn too_fine() -> MeshError {
    MeshError::domain(
        "its cells are too small or too thin for the precision of its coordinates; move it nearer to the origin or ask for fewer cells",
    )
}
