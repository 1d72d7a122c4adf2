//! VTK's types of cell.

use crate::mesh::MeshError;
use crate::mesh::read::{Result, malformed};

/// What a cell is to a plane mesh.
pub(super) enum Part<'a> {
    Path(&'a [usize]),
    Polygon(&'a [usize]),
}

/// Hands over the parts of a cell, by their corners.
pub(super) fn split(
    cell: usize,
    kind: usize,
    nodes: &[usize],
    mut take: impl FnMut(Part<'_>),
) -> Result<()> {
    // Above the second order, Gmsh writes all the nodes under the linear type.
    let has_order =
        |count: fn(usize) -> [usize; 2]| (3..=10).flat_map(count).any(|n| n == nodes.len());
    match (kind, nodes) {
        (0 | 2, _) | (1, [_]) => {}
        (4, _) => take(Part::Path(nodes)),
        (3, [_, _] | [_, _, _, _, ..]) | (21 | 35 | 68 | 75, [_, _, ..]) => {
            take(Part::Path(&nodes[..2]))
        }
        (5, [_, _, _]) | (9, [_, _, _, _]) | (7, _) => take(Part::Polygon(nodes)),
        (5, _) if has_order(|p| [3 * p, (p + 1) * (p + 2) / 2]) => take(Part::Polygon(&nodes[..3])),
        (9, _) if has_order(|p| [4 * p, (p + 1) * (p + 1)]) => take(Part::Polygon(&nodes[..4])),
        (6, _) => nodes
            .windows(3)
            .filter(|t| t[0] != t[1] && t[1] != t[2] && t[0] != t[2])
            .for_each(|triangle| take(Part::Polygon(triangle))),
        (8, &[a, b, c, d]) => take(Part::Polygon(&[a, b, d, c])),
        (22 | 34 | 69 | 76, [_, _, _, ..]) => take(Part::Polygon(&nodes[..3])),
        (23 | 28 | 30 | 70 | 77, [_, _, _, _, ..]) => take(Part::Polygon(&nodes[..4])),
        (36, _) => take(Part::Polygon(&nodes[..nodes.len() / 2])),
        (10..=16 | 24..=27 | 29 | 31..=33 | 37 | 41 | 42 | 71..=74 | 78..=81, _) => {
            return Err(MeshError::NotPlanar {
                reason: format!("cell {cell} is a volume (VTK type {kind})"),
            });
        }
        _ => {
            return Err(malformed(
                format!("cell {cell}"),
                format!("VTK has no cell of type {kind} with {} points", nodes.len()),
            ));
        }
    }
    Ok(())
}
