//! VTK's types of cell.

use super::polyhedra::POLYHEDRON;
use crate::MeshError;
use crate::geometry::around;
use crate::read::gmsh::Kind;
use crate::read::shape::{Shape, add_face};
use crate::read::{Result, malformed, unsupported};

const CONVEX_POINT_SET: usize = 41;

pub(super) fn is_volume(kind: usize) -> bool {
    matches!(kind, 10..=16 | 24..=27 | 29 | 31..=33 | 37 | 41 | 42 | 71..=74 | 78..=81)
}

/// Whether the last type may be the first digit of a longer one, whose cell would be lost silently.
pub(super) fn may_be_cut(types: &[usize]) -> bool {
    match types.last() {
        Some(2) => true,
        Some(3 | 4 | 7) => types.iter().copied().any(is_volume),
        _ => false,
    }
}

/// Hands over the parts of a cell, by their corners.
pub(super) fn split(
    cell: usize,
    kind: usize,
    nodes: &[usize],
    mut take: impl FnMut(Shape, &[usize]),
) -> Result<()> {
    // Above the second order, Gmsh writes all the nodes under the linear type.
    let has_order =
        |count: fn(usize) -> [usize; 2]| (3..=10).flat_map(count).any(|n| n == nodes.len());
    match (kind, nodes) {
        (0 | 2, _) | (1, [_]) => {}
        (4, _) => take(Shape::Line, nodes),
        (3, [_, _] | [_, _, _, _, ..]) | (21 | 35 | 68 | 75, [_, _, ..]) => {
            take(Shape::Line, &nodes[..2])
        }
        (5, [_, _, _]) | (9, [_, _, _, _]) | (7, _) => take(Shape::Polygon, nodes),
        (5, _) if has_order(|p| [3 * p, (p + 1) * (p + 2) / 2]) => {
            take(Shape::Polygon, &nodes[..3])
        }
        (9, _) if has_order(|p| [4 * p, (p + 1) * (p + 1)]) => take(Shape::Polygon, &nodes[..4]),
        (6, _) => nodes
            .windows(3)
            .filter(|t| t[0] != t[1] && t[1] != t[2] && t[0] != t[2])
            .for_each(|triangle| take(Shape::Polygon, triangle)),
        (8, &[a, b, c, d]) => take(Shape::Polygon, &[a, b, d, c]),
        (22 | 34 | 69 | 76, [_, _, _, ..]) => take(Shape::Polygon, &nodes[..3]),
        (23 | 28 | 30 | 70 | 77, [_, _, _, _, ..]) => take(Shape::Polygon, &nodes[..4]),
        (36, _) => take(Shape::Polygon, &nodes[..nodes.len() / 2]),
        (11, &[a, b, c, d, e, f, g, h]) => take(Shape::Hexahedron, &[a, b, d, c, e, f, h, g]),
        (15 | 16, _) if nodes.len() == 2 * (kind - 10) => {
            let fail = |fault| malformed(format!("cell {cell}"), format!("the prism {fault}"));
            take(Shape::Polyhedron, &prism(nodes).map_err(fail)?);
        }
        (POLYHEDRON, _) => take(Shape::Polyhedron, nodes),
        (CONVEX_POINT_SET, _) => {
            return Err(unsupported(format!(
                "cell {cell} is a convex point set, which has no faces; apply Tetrahedralize in ParaView"
            )));
        }
        _ => {
            let (shape, corners) =
                volume(kind, nodes.len()).ok_or_else(|| unknown(cell, kind, nodes))?;
            take(shape, &nodes[..corners]);
        }
    }
    Ok(())
}

/// The shape and the number of corners.
fn volume(kind: usize, nodes: usize) -> Option<(Shape, usize)> {
    let (shape, corners) = match kind {
        10 | 24 | 71 | 78 => (Shape::Tetrahedron, 4),
        14 | 27 | 37 | 74 | 81 => (Shape::Pyramid, 5),
        13 | 26 | 31 | 32 | 73 | 80 => (Shape::Wedge, 6),
        12 | 25 | 29 | 33 | 72 | 79 => (Shape::Hexahedron, 8),
        _ => return None,
    };
    let fits = match kind {
        ..=14 => Kind::exists(shape, nodes),
        _ => nodes >= corners,
    };
    fits.then_some((shape, corners))
}

/// The corners of the polyhedron between two polygons.
fn prism(nodes: &[usize]) -> Result<Vec<usize>, String> {
    let (base, top) = nodes.split_at(nodes.len() / 2);
    let mut corners = Vec::new();
    add_face(&mut corners, base)?;
    add_face(&mut corners, top)?;
    for ([a, b], [c, d]) in around(base).zip(around(top)) {
        add_face(&mut corners, &[a, b, d, c])?;
    }
    Ok(corners)
}

fn unknown(cell: usize, kind: usize, nodes: &[usize]) -> MeshError {
    malformed(
        format!("cell {cell}"),
        format!("VTK has no cell of type {kind} with {} points", nodes.len()),
    )
}
