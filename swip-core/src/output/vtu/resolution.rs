//! How finely the pieces of each cell are written.
//!
//! A polynomial varies on the scale of its cell, so pieces that are small beside it need few nodes.

use crate::mesh::piece::{Kind, Piece};
use crate::mesh::vector::{cross, distance, dot, length};
use crate::space::Space;

/// Linear hexahedra along the diameter of a cell, per degree. More show the polynomial more
/// faithfully, in a larger file.
const HEXAHEDRA_PER_DEGREE: f64 = 3.0;
/// Gaps between the nodes of tetrahedra along the diameter of a cell, per degree. It trades the
/// same two things.
const NODES_PER_DEGREE: f64 = 1.5;
/// If a cell has at most this many tetrahedra, they all get one order. That takes more nodes, but
/// leaves no seams between them.
const FEW_TETRAHEDRA: usize = 128;
/// Voxels are divided only while that makes no more hexahedra than this, which limits the file's
/// size at the cost of detail.
const FEW_HEXAHEDRA: f64 = 250_000.0;
/// Keeps a ratio that is whole but for rounding from going to the next number.
const WHOLE_RATIO_TOLERANCE: f64 = 1e-6;

/// A piece as a lattice of equal elements.
pub(super) struct Subdivision {
    /// Right-handed.
    pub piece: Piece,
    /// The elements along each edge.
    pub divisions: [usize; 3],
    pub order: usize,
}

impl Subdivision {
    pub fn elements(&self) -> usize {
        self.divisions.iter().product()
    }

    /// Counts the shared ones for each element.
    pub fn nodes(&self) -> usize {
        self.elements()
            * match self.piece.kind {
                Kind::Block => (self.order + 1).pow(3),
                Kind::Simplex => crate::space::mode_count(self.piece.dimension, self.order),
            }
    }
}

pub(super) struct Subdivider<'a> {
    space: &'a Space,
    /// The shortest edges that the blocks of composite cells have: those of a voxel.
    grain: [f64; 3],
    /// Into how many parts those may be divided.
    most_parts: f64,
}

impl<'a> Subdivider<'a> {
    pub fn new(space: &'a Space) -> Self {
        let composite = space
            .mesh
            .cells()
            .filter(|cell| space.owns(cell.index()) && space.is_composite(cell.index()));
        let blocks = composite
            .flat_map(|cell| cell.pieces())
            .filter(|piece| piece.kind == Kind::Block);
        let sides = blocks.map(|block| block.edges.map(length));
        let grain = sides.clone().fold([f64::INFINITY; 3], |least, sides| {
            [0, 1, 2].map(|k| least[k].min(sides[k]))
        });
        let voxels: f64 = sides
            .map(|sides| (0..3).map(|k| sides[k] / grain[k]).product::<f64>())
            .sum();
        let most_parts = (2..)
            .take_while(|&parts: &u32| f64::from(parts.pow(3)) * voxels.max(1.0) <= FEW_HEXAHEDRA)
            .last();
        Self {
            space,
            grain,
            most_parts: most_parts.unwrap_or(1).into(),
        }
    }

    pub fn patches(&self, cell: usize) -> Vec<Subdivision> {
        let (degree, diameter) = (self.space.degree, self.space.mesh.cell(cell).diameter());
        // Polygons are written as triangles, boxes too.
        let pieces = match self.space.dimension {
            2 => Vec::from_iter(self.space.mesh.cell(cell).pieces()),
            _ => Vec::from_iter(self.space.pieces(cell)),
        };
        let (pieces, is_composite) = (pieces.into_iter(), self.space.is_composite(cell));
        let order_for = |piece: Piece| {
            let gaps = NODES_PER_DEGREE * degree as f64 * longest_edge(piece) / diameter;
            round_up(gaps).min(degree)
        };
        let tetrahedra = pieces
            .clone()
            .filter(|piece| is_composite && piece.kind == Kind::Simplex);
        let is_few = tetrahedra.clone().count() <= FEW_TETRAHEDRA;
        let common_order = tetrahedra.filter(|_| is_few).map(order_for).max();
        let patch = |piece: Piece| {
            let (divisions, order) = match piece.kind {
                _ if !is_composite => ([1; 3], degree),
                Kind::Simplex => ([1; 3], common_order.unwrap_or_else(|| order_for(piece))),
                Kind::Block if degree == 1 => ([1; 3], 1),
                Kind::Block => (self.divisions(&piece, diameter), 1),
            };
            right_handed(Subdivision {
                piece,
                divisions,
                order,
            })
        };
        pieces.map(patch).collect()
    }

    fn divisions(&self, block: &Piece, diameter: f64) -> [usize; 3] {
        let wanted = diameter / (HEXAHEDRA_PER_DEGREE * self.space.degree as f64);
        [0, 1, 2].map(|k| {
            // Whole voxels, or equal parts of one, so that blocks meet at their nodes where they can.
            let voxels = match wanted / self.grain[k] {
                voxels @ 1.0.. => voxels.floor(),
                share => share.recip().ceil().min(self.most_parts).recip(),
            };
            round_up(length(block.edges[k]) / (voxels * self.grain[k]))
        })
    }
}

fn round_up(ratio: f64) -> usize {
    ((ratio * (1.0 - WHOLE_RATIO_TOLERANCE)).ceil() as usize).max(1)
}

fn longest_edge(piece: Piece) -> f64 {
    let from = |a| piece.corners().map(move |b| distance(a, b));
    piece.corners().flat_map(from).fold(0.0, f64::max)
}

fn right_handed(mut patch: Subdivision) -> Subdivision {
    let [u, v, w] = patch.piece.edges;
    if dot(cross(u, v), w) < 0.0 {
        patch.piece.edges.swap(0, 1);
        patch.divisions.swap(0, 1);
    }
    patch
}
