//! A solution as elements with values at their nodes.

use std::collections::HashMap;
use std::path::Path;

use rayon::prelude::*;
use swip_kinetics::Model;
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;

use super::resolution::{Subdivider, Subdivision};
use super::{UnstructuredGrid, lagrange, parallel};
use crate::mesh::piece::Piece;
use crate::mesh::vector::{Vector, sub};
use crate::output::require_memory;
use crate::solution::State;
use crate::space::Points;
use crate::{Error, Solution};

/// Nodes of a cell are merged if they are closer than this share of its diameter. It must exceed
/// rounding, and stay under the size of the smallest piece.
const NODE_TOLERANCE: f64 = 1e-9;
/// How many cells are sampled in parallel at a time. More keep the threads busy, and need more
/// memory.
const BATCH: usize = 256;

impl<M: Model, const D: usize> Solution<M, D> {
    /// Writes a `.vtu` file for ParaView, with one point array per species. The cell arrays
    /// `cell_id` and `region` tell where an element belongs.
    ///
    /// Polygons, boxes, tetrahedra and Voronoi polyhedra become Lagrange elements of the solution's
    /// degree, so the file holds the very polynomials, jumps included. The pieces of an agglomerated
    /// solid cell are sampled as finely as the degree needs, but a large image at most once a voxel.
    ///
    /// Several processes write `name.0.vtu`, `name.1.vtu` and so on, and their index `name.pvtu`.
    ///
    /// # Errors
    /// If the file cannot be written, or its contents do not fit in memory.
    pub fn write_vtu(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_state(&self.state, path.as_ref())
    }
}

/// As one file, or as a piece from each process.
pub(in crate::output) fn write_state(state: &State, path: &Path) -> Result<(), Error> {
    match state.comm().cluster() {
        None => write(state, path),
        Some(cluster) => parallel::write(state, cluster, path),
    }
}

/// The own cells.
pub(super) fn write(state: &State, path: &Path) -> Result<(), Error> {
    let (mesh, names) = (&state.space().mesh, state.discretisation.names());
    let resolution = Subdivider::new(state.space());
    let nodes = state.per_cell(|cell| {
        resolution
            .patches(cell)
            .iter()
            .map(Subdivision::nodes)
            .sum::<usize>()
    });
    // The worst case, where no node is shared: each has an index, three coordinates and the values.
    let per_node = (4 + names.len()) * size_of::<f64>();
    require_memory(
        state,
        path,
        nodes.iter().sum::<usize>().saturating_mul(per_node),
    )?;

    let mut grid = UnstructuredGrid {
        point_arrays: names
            .iter()
            .map(|name| (name.clone(), Vec::new()))
            .collect(),
        fields: vec![("TimeValue".into(), vec![state.time])],
        is_compressed: mesh.dimension() == 3,
        ..UnstructuredGrid::default()
    };
    for cells in state.space().partition.own.chunks(BATCH) {
        let sample = |&cell: &usize| Elements::new(state, cell, &resolution.patches(cell));
        let sampled: Vec<_> = cells.par_iter().map(sample).par_collect();
        for (&cell, elements) in cells.iter().zip(sampled) {
            let (first, mut nodes) = (grid.points.len(), elements.nodes.into_iter());
            for (kind, count) in elements.kinds {
                grid.add_cell(
                    mesh.cell(cell),
                    kind,
                    nodes.by_ref().take(count).map(|node| first + node),
                );
            }
            grid.points
                .extend(elements.points.iter().map(|&(point, _)| point));
            for ((_, all), values) in grid.point_arrays.iter_mut().zip(elements.values) {
                all.extend(values);
            }
        }
    }
    grid.save(path)
}

/// Those of one cell. In a solid they share their points.
#[derive(Default)]
struct Elements {
    /// The type of each, and the number of its nodes.
    kinds: Vec<(u8, usize)>,
    nodes: Vec<usize>,
    points: Vec<(Vector, f64)>,
    /// By species.
    values: Vec<Vec<f64>>,
}

impl Elements {
    fn new(state: &State, cell: usize, patches: &[Subdivision]) -> Self {
        let space = state.space();
        let (shape, shares_points) = (space.mesh.cell(cell), space.is_composite(cell));
        let (mut elements, mut known) = (Self::default(), HashMap::new());
        for patch in patches {
            let (kind, nodes) = lagrange::element(&patch.piece, patch.order);
            let ([nx, ny, _], piece) = (patch.divisions, patch.piece);
            let centred = Piece {
                origin: sub(piece.origin, shape.centroid()),
                ..piece
            };
            for element in 0..patch.elements() {
                let corner = [element % nx, element / nx % ny, element / nx / ny];
                elements.kinds.push((kind, nodes.len()));
                for node in &nodes {
                    let unit = [0, 1, 2].map(|k| {
                        (corner[k] * patch.order + node[k]) as f64
                            / (patch.divisions[k] * patch.order) as f64
                    });
                    let mut add_point = || {
                        elements
                            .points
                            .push((Points::single(unit).mapped(&piece).point(0), 0.0));
                        elements.points.len() - 1
                    };
                    let index = if shares_points {
                        let key = centred
                            .at(unit)
                            .map(|x| (x / (NODE_TOLERANCE * shape.diameter())).round() as i64);
                        *known.entry(key).or_insert_with(add_point)
                    } else {
                        add_point()
                    };
                    elements.nodes.push(index);
                }
            }
        }
        elements.values = vec![Vec::new(); state.discretisation.species_count()];
        for points in Points::batches(&elements.points) {
            let basis = space.basis(cell).values(&points);
            for (species, values) in elements.values.iter_mut().enumerate() {
                values.extend(
                    &Lanes::combine(state.coefficients(cell, species), &basis).0[..points.len],
                );
            }
        }
        elements
    }
}
