//! Unites polygons.

use super::averages;
use crate::any::AnyMesh;
use crate::geometry::turn;
use crate::lists::Lists;
use crate::plane::layout::Layout;

/// Unites the cells of each label, which must hang together by their faces.
pub(crate) fn merged(mesh: &AnyMesh, labels: &[usize], cells: usize) -> Layout {
    let fine = &mesh.plane().layout;
    let members = Lists::grouped(cells, labels.iter().copied().zip(0..));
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
        arrays: averages(mesh, &members),
        mending: fine.mending,
        first_release: fine.first_release,
    }
}

/// Drops each vertex in the middle of a straight border between two cells.
pub(super) fn join_straight_faces(layout: &mut Layout) {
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
