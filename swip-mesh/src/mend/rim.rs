//! The edges without a twin. Duplicate points, hanging nodes and overlaps all show there.

use std::collections::BTreeSet;

use crate::box_index::BoxIndex;
use crate::geometry::{self, Point, distance, undirected};
use crate::plane::layout::Layout;
use crate::polygons::{Across, Edge};

pub(super) struct RimEdge {
    pub edge: Edge,
    pub ends: [Point; 2],
    pub cell: usize,
    /// The widest gap that its cell allows, whatever the tolerance.
    pub room: f64,
    /// Whether it must stay on the boundary.
    pub kept: bool,
}

impl RimEdge {
    /// How far its ends may move: a short edge must keep both, unless they are in one place.
    pub fn reach(&self) -> f64 {
        match distance(self.ends[0], self.ends[1]) {
            0.0 => self.room,
            length => self.room.min(length / 4.0),
        }
    }
}

pub(super) struct Rim {
    /// In the order of the cells.
    pub edges: Vec<RimEdge>,
    /// Each with the least reach of its edges.
    pub vertices: Vec<(usize, f64)>,
}

/// Which edges stay on the boundary even if they lie against others.
#[derive(Clone, Copy)]
pub(super) enum Keep {
    None,
    Named,
    All,
}

impl Rim {
    /// A cell allows gaps of up to `share` of its thickness.
    pub fn of(layout: &Layout, share: f64, keep: Keep) -> Self {
        let Layout { points, cells, .. } = layout;
        let (halves, across) = cells.pair_edges(points.len());
        let open = (halves.iter().zip(across)).filter(|(_, across)| *across == Across::Nothing);
        let open: Vec<_> = open.map(|(&half, _)| half).collect();
        let named = layout.boundaries.values().flatten();
        let named = BTreeSet::from_iter(named.copied().map(undirected));
        let mut edges = Vec::with_capacity(open.len());
        for of_cell in open.chunk_by(|a, b| a.polygon == b.polygon) {
            let cell = of_cell[0].polygon;
            let room = share * geometry::thickness(cells.sides_of(cell, points));
            edges.extend(of_cell.iter().map(|half| RimEdge {
                edge: half.edge,
                ends: half.edge.map(|v| points[v]),
                cell,
                room,
                kept: match keep {
                    Keep::None => false,
                    Keep::Named => named.contains(&undirected(half.edge)),
                    Keep::All => true,
                },
            }));
        }
        let mut reach = vec![f64::INFINITY; points.len()];
        for edge in &edges {
            for v in edge.edge {
                reach[v] = reach[v].min(edge.reach());
            }
        }
        let vertices = (0..).zip(reach).filter(|(_, reach)| reach.is_finite());
        Self {
            edges,
            vertices: vertices.collect(),
        }
    }

    pub fn vertex_index(&self, points: &[Point]) -> BoxIndex {
        BoxIndex::new(self.vertices.iter().map(|&(v, _)| [points[v]; 2]))
    }

    pub fn edge_index(&self) -> BoxIndex {
        BoxIndex::new(self.edges.iter().map(|edge| edge.ends))
    }
}
