//! Errors in the coordinates that the cells themselves show.
//!
//! A mesh that was rounded and then moved or scaled has all its digits again. But nobody means
//! cells to overlap, or a side to miss the nodes that subdivide it.

use super::rim::{Rim, RimEdge};
use crate::geometry::{crossing, crossing_depth, depth_inside, project};
use crate::lists::Lists;
use crate::plane::layout::Layout;

/// The largest such error, among those of at most `limit`.
pub(super) fn largest(layout: &Layout, rim: &Rim, limit: f64) -> f64 {
    let index = rim.edge_index();
    let starts = rim.edges.iter().map(|side| side.edge[0]);
    let leaving = Lists::grouped(layout.points.len(), starts.zip(0..));
    let mut largest = 0.0_f64;
    for side in &rim.edges {
        let limit = limit.min(side.room);
        let near = (index.near([side.ends].into_iter(), limit)).map(|i| &rim.edges[i]);
        let overlaps = near
            .filter(|other| other.cell != side.cell)
            .filter_map(|other| overlap(layout, side, other, limit));
        let errors = overlaps.chain(sliver(rim, &leaving, side, limit));
        largest = errors.fold(largest, f64::max);
    }
    largest
}

/// How deep another edge reaches into the cell of `side`.
fn overlap(layout: &Layout, side: &RimEdge, other: &RimEdge, limit: f64) -> Option<f64> {
    let start = other.ends[0];
    let gap = project(start, side.ends).1;
    let depth = if crossing(side.ends, other.ends).is_some() {
        crossing_depth(side.ends, other.ends)
    } else if 0.0 < gap && gap <= limit {
        depth_inside(layout.cells.sides_of(side.cell, &layout.points), start)?
    } else {
        return None;
    };
    (depth <= limit.min(other.reach())).then_some(depth)
}

/// The width of the hole between `side` and a path that leads back along it, from end to start.
fn sliver(rim: &Rim, leaving: &Lists<usize>, side: &RimEdge, limit: f64) -> Option<f64> {
    let (mut vertex, mut along, mut width) = (side.edge[1], 1.0, 0.0_f64);
    while vertex != side.edge[0] {
        let mut steps = leaving[vertex].iter().map(|&i| &rim.edges[i]);
        let (step, t, gap) = steps.find_map(|step| {
            let (t, gap) = project(step.ends[1], side.ends);
            let leads_back = t < along && gap <= limit.min(step.reach());
            (leads_back && !step.kept).then_some((step, t, gap))
        })?;
        (vertex, along, width) = (step.edge[1], t, width.max(gap));
    }
    (!side.kept).then_some(width)
}
