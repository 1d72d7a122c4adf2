//! Fills a cell with as few blocks or tetrahedra as is cheap.

use std::cmp::Reverse;

use super::columns::columns;
use super::extent::Extent;
use super::orient::{Flaw, Shell, Side, cone_volume, enclosed_volume};
use super::surface::{Form, lowest, sort_edges};
use crate::piece::Kind;
use crate::solid::tile::Tile;
use crate::vector::{Vector, mean};

/// How many vertices are tried as the apex of a cone.
const APEXES: usize = 32;

#[derive(Default)]
pub(super) struct Tiling {
    pub tiles: Vec<Tile>,
    /// Further points, whose indices follow those of the given ones.
    pub points: Vec<Vector>,
}

pub(super) fn fill(
    points: &[Vector],
    sides: &[Side<'_>],
    shell: &Shell,
    extent: &Extent,
) -> Result<Tiling, Flaw> {
    let mut tiling = Tiling::default();
    if let Some(block) = parallelepiped(points, sides) {
        tiling.tiles.push(block);
        return Ok(tiling);
    }
    let mut triangles = Vec::new();
    for (side, &outward) in sides.iter().zip(&shell.outward) {
        let turned = |&[a, b, c]: &[usize; 3]| if outward { [a, b, c] } else { [a, c, b] };
        triangles.extend(side.triangles.iter().map(turned));
    }
    let negligible = extent.slack() * extent.length * extent.thickness / 6.0;
    let cone = |apex: usize, at: Vector| {
        // Cones would not notice two sheets that pass through each other.
        let mut tiles = shell.is_one_sheet.then(Vec::new)?;
        for &[a, b, c] in triangles
            .iter()
            .filter(|triangle| !triangle.contains(&apex))
        {
            let volume = cone_volume(at, [a, b, c].map(|v| points[v]));
            if volume < -negligible {
                return None;
            } else if volume > negligible {
                tiles.push(Tile::new(Kind::Simplex, &[apex, a, b, c]));
            }
        }
        Some(tiles).filter(|tiles| !tiles.is_empty())
    };
    let vertices = busiest_first(&triangles);
    let middle = mean(vertices.iter().map(|&v| points[v]));
    if let Some(tiles) = (vertices.iter().take(APEXES)).find_map(|&v| cone(v, points[v])) {
        tiling.tiles = tiles;
    } else if let Some(tiles) = cone(points.len(), middle) {
        (tiling.tiles, tiling.points) = (tiles, vec![middle]);
    } else {
        let surface: Vec<_> = triangles.iter().map(|t| t.map(|v| points[v])).collect();
        let volume = enclosed_volume(surface.iter().copied());
        let options = (0..3).filter_map(|axis| columns(&surface, axis, volume, extent));
        let tetrahedra = options.min_by_key(Vec::len).ok_or(Flaw::Tangled(middle))?;
        for corners in tetrahedra {
            let first = points.len() + tiling.points.len();
            tiling.points.extend(corners);
            (tiling.tiles).push(Tile::new(Kind::Simplex, &[0, 1, 2, 3].map(|i| first + i)));
        }
    }
    Ok(tiling)
}

/// Six parallelograms that close up are one.
fn parallelepiped(points: &[Vector], sides: &[Side<'_>]) -> Option<Tile> {
    let corners = sides.iter().map(|side| match side.form {
        Form::Parallelogram(corners) if sides.len() == 6 => Some(corners),
        _ => None,
    });
    let faces: Vec<_> = corners.collect::<Option<_>>()?;
    let origin = lowest(points, faces.iter().map(|face| face[0]))?;
    let at_origin = faces.iter().filter(|face| face[0] == origin);
    let mut ends: Vec<usize> = at_origin.flat_map(|&[_, a, b]| [a, b]).collect();
    sort_edges(points, origin, &mut ends);
    ends.dedup();
    let [a, b, c] = ends.try_into().ok()?;
    Some(Tile::new(Kind::Block, &[origin, a, b, c]))
}

/// The vertices by the number of their triangles, which a cone from them needs no tile for.
fn busiest_first(triangles: &[[usize; 3]]) -> Vec<usize> {
    let mut corners = triangles.as_flattened().to_vec();
    corners.sort_unstable();
    let mut runs: Vec<&[usize]> = corners.chunk_by(|a, b| a == b).collect();
    runs.sort_by_key(|run| Reverse(run.len()));
    runs.into_iter().map(|run| run[0]).collect()
}
