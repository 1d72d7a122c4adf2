//! Merges the cells of a mesh into fewer, rounder ones.
//!
//! Both stages lower the sum of the second moments of the new cells about their centroids, which
//! is what a centroidal Voronoi mesh minimises.

mod polish;
mod ward;

use super::geometry::{Point, add, dot, scale, sub, turn};
use super::layout::Layout;
use super::lists::{Lists, Sets};
use super::{CellArray, Mesh, MeshError, MeshIn};
use crate::Error;

impl<const D: usize> MeshIn<D> {
    /// Merges neighbouring cells into exactly `cells` connected, compact ones of about equal area.
    ///
    /// No new cell mixes regions, so each connected part of each region needs at least one. The
    /// boundary, its names and periodic pairs stay as they are. Cell arrays are averaged by area.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let coarse = Mesh::grid([0.0, 0.0], [1.0, 1.0], [32, 32])?.agglomerate(20)?;
    /// assert_eq!((coarse.cell_count(), coarse.area()), (20, 1.0));
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `cells` is under the number of such parts, or over the present number of cells.
    pub fn agglomerate(&self, cells: usize) -> Result<Self, Error> {
        Ok(Self(Mesh::from_any(self.0.clone()).coarsen(cells)?.0))
    }
}

impl Mesh {
    fn coarsen(&self, cells: usize) -> Result<Mesh, Error> {
        super::memory::check_agglomeration(self.plane().layout.cells.rings.items().len())?;
        let graph = Graph::of(self);
        let (min, max) = (graph.parts(), self.cell_count());
        if !(min..=max).contains(&cells) {
            return Err(MeshError::CellCount {
                requested: cells,
                min,
                max,
            }
            .into());
        }
        let mut labels = ward::cluster(&graph, cells);
        polish::polish(&graph, &mut labels, cells);
        let mut layout = self.merged(&labels, cells);
        join_straight_faces(&mut layout);
        Ok(layout.assemble()?)
    }

    /// Unites the cells of each label, which must hang together by their faces.
    pub(super) fn merged(&self, labels: &[usize], cells: usize) -> Layout {
        let fine = &self.plane().layout;
        let members = Lists::grouped(cells, labels.iter().copied().zip(0..));
        let average =
            |(name, array): (&String, &CellArray)| (name.clone(), self.average(array, &members));
        Layout {
            points: fine.points.clone(),
            cells: fine.cells.merge(&fine.points, labels, cells),
            regions: members
                .iter()
                .map(|members| fine.regions[members[0]])
                .collect(),
            region_names: fine.region_names.clone(),
            region_aliases: fine.region_aliases.clone(),
            boundaries: fine.boundaries.clone(),
            periods: fine.periods.clone(),
            arrays: fine.arrays.iter().map(average).collect(),
            mending: fine.mending,
            first_release: fine.first_release,
        }
    }

    fn average(&self, array: &CellArray, members: &Lists<usize>) -> CellArray {
        let mut values = Vec::with_capacity(members.len() * array.components);
        for members in members.iter() {
            let cells = members.iter().map(|&index| self.cell(index));
            let area: f64 = cells.clone().map(|cell| cell.area()).sum();
            // Offsets from the first value, so that a constant stays exactly constant.
            for (component, first) in array.get(self.cell(members[0])).iter().enumerate() {
                let offset: f64 = cells
                    .clone()
                    .map(|cell| cell.area() * (array.get(cell)[component] - first))
                    .sum();
                values.push(first + offset / area);
            }
        }
        CellArray {
            components: array.components,
            values,
        }
    }
}

/// An area and its centroid, in units in which the mesh has area 1.
#[derive(Clone, Copy, Default)]
struct Mass {
    area: f64,
    centroid: Point,
}

impl Mass {
    /// A negative area takes away.
    fn plus(self, other: Self) -> Self {
        let area = self.area + other.area;
        Self {
            area,
            centroid: add(
                self.centroid,
                scale(sub(other.centroid, self.centroid), other.area / area),
            ),
        }
    }

    /// By how much the second moment of the union exceeds those of the two parts.
    fn merge_cost(self, other: Self) -> f64 {
        let offset = sub(self.centroid, other.centroid);
        dot(offset, offset) * self.area * other.area / (self.area + other.area)
    }
}

/// The fine cells, linked where they may merge.
struct Graph {
    masses: Vec<Mass>,
    /// Each neighbour in the same region, with the length of a common face.
    links: Lists<(usize, f64)>,
}

impl Graph {
    fn of(mesh: &Mesh) -> Self {
        let (origin, unit) = (mesh.bounds()[0], 1.0 / mesh.area().sqrt());
        let masses = mesh.cells().map(|cell| Mass {
            area: cell.area() * unit * unit,
            centroid: scale(sub(cell.centroid(), origin), unit),
        });
        let links = mesh.faces().iter().filter_map(|face| {
            let (inner, outer, length) = (face.inner, face.outer?, face.length() * unit);
            let may_merge =
                face.shift == [0.0; 2] && mesh.cell(inner).region() == mesh.cell(outer).region();
            may_merge.then_some([(inner, (outer, length)), (outer, (inner, length))])
        });
        Self {
            masses: masses.collect(),
            links: Lists::grouped(mesh.cell_count(), links.flatten()),
        }
    }

    fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.links[cell].iter().map(|&(other, _)| other)
    }

    fn parts(&self) -> usize {
        let mut sets = Sets::new(self.masses.len());
        for cell in 0..self.masses.len() {
            self.neighbours(cell)
                .for_each(|other| sets.join(cell, other));
        }
        sets.labels().1
    }
}

/// Drops each vertex in the middle of a straight border between two cells.
fn join_straight_faces(layout: &mut Layout) {
    let Layout { points, cells, .. } = layout;
    let corners = cells.rings.iter().flat_map(|ring| {
        (0..ring.len()).map(|i| {
            (
                ring[(i + 1) % ring.len()],
                [ring[i], ring[(i + 2) % ring.len()]],
            )
        })
    });
    let between = Lists::grouped(points.len(), corners.collect::<Vec<_>>().into_iter());
    let needless = |v: usize| matches!(between[v], [[a, b], [c, d]] if [a, b] == [d, c] && turn(points[a], points[v], points[b]) == 0.0);
    cells.rewrite(|ring, out| out.extend(ring.iter().filter(|&&v| !needless(v))));
}
