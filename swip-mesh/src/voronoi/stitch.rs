//! Joins the clipped cells of all parts into one conforming mesh.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::diagram::{Convex, Diagram, Piece, Vertex};
use super::parts::Plan;
use crate::geometry::{self, around, distance, lerp, undirected};
use crate::lists::Sets;
use crate::plane::layout::Layout;
use crate::polygons::{Across, Edge, Splits};

/// `None` if the cells do not fit together, as rounding can bring about. Edges shorter than
/// `shortest` times the thickness of their cells are collapsed.
pub(super) fn stitch(plan: &Plan<'_>, diagrams: &[Diagram<'_>], shortest: f64) -> Option<Layout> {
    let mut layout = Layout {
        points: plan.corners.clone(),
        ..Layout::default()
    };
    // The segment that each point is bound to.
    let mut segment_of: Vec<Option<Edge>> = vec![None; plan.corners.len()];
    let mut splits = Splits::default();
    // The cell of each piece; stray pieces have none yet.
    let mut owners = Vec::new();
    for (part, diagram) in diagrams.iter().enumerate() {
        let clip = |cell: &mut Convex, seed| {
            diagram.convex_cell(seed, cell);
            diagram.clip(seed, &cell.posts)
        };
        let seeds = (0..diagram.seeds.len()).into_par_iter();
        let cells: Option<Vec<Vec<Piece>>> = seeds.map_init(Convex::default, clip).collect();
        let mut numbers = BTreeMap::new();
        let mut number = |vertex: Vertex| {
            let (point, segment) = match vertex {
                Vertex::Corner(corner) => return corner,
                _ if numbers.contains_key(&vertex) => return numbers[&vertex],
                Vertex::Centre(_) => (plan.frame.global(diagram.position(vertex)), None),
                Vertex::Crossing { segment, seeds } => {
                    let t = diagram.fraction(segment, seeds);
                    splits.insert(segment, t, layout.points.len());
                    (
                        lerp(plan.corners[segment[0]], plan.corners[segment[1]], t),
                        Some(segment),
                    )
                }
            };
            numbers.insert(vertex, layout.points.len());
            layout.points.push(point);
            segment_of.push(segment);
            layout.points.len() - 1
        };
        for pieces in cells? {
            for (rank, piece) in pieces.into_iter().enumerate() {
                layout.cells.push(
                    piece
                        .into_iter()
                        .map(|ring| ring.into_iter().map(&mut number).collect::<Vec<_>>()),
                );
                owners.push((rank == 0).then_some(layout.regions.len()));
            }
            layout.regions.push(if diagrams.len() > 1 {
                part as i32 + 1
            } else {
                0
            });
        }
    }

    if !layout.points.iter().all(|&point| geometry::in_range(point)) {
        return None;
    }
    share_interface_points(&mut layout, plan, &splits, &segment_of);
    for &(segment, name) in &plan.names {
        layout
            .boundaries
            .entry(name.to_owned())
            .or_default()
            .extend(splits.pieces(segment));
    }
    adopt_strays(&mut layout, owners)?;
    collapse_short_edges(&mut layout, plan.corners.len(), &segment_of, shortest);
    Some(layout)
}

/// Gives the cells on each side of an interface the vertices of the other side too.
fn share_interface_points(
    layout: &mut Layout,
    plan: &Plan<'_>,
    splits: &Splits,
    segment_of: &[Option<Edge>],
) {
    let mut chains = BTreeMap::new();
    let mut place = vec![0; layout.points.len()];
    for &segment in plan.parts.iter().flat_map(|part| &part.segments) {
        let chain = splits.along(undirected(segment));
        chain
            .iter()
            .enumerate()
            .for_each(|(index, &v)| place[v] = index);
        chains.insert(undirected(segment), chain);
    }
    let is_corner = |v: usize| v < plan.corners.len();
    layout.cells.rewrite(|ring, out| {
        for [a, b] in around(ring) {
            out.push(a);
            let segment = match (segment_of[a], segment_of[b]) {
                (Some(first), Some(second)) if first == second => first,
                (Some(segment), None) if segment.contains(&b) => segment,
                (None, Some(segment)) if segment.contains(&a) => segment,
                _ if is_corner(a) && is_corner(b) => undirected([a, b]),
                _ => continue,
            };
            let Some(chain) = chains.get(&segment) else {
                continue;
            };
            let [from, to] = [a, b].map(|v| match v {
                _ if v == segment[0] => 0,
                _ if v == segment[1] => chain.len() - 1,
                _ => place[v],
            });
            if from < to {
                out.extend(&chain[from..to]);
            } else {
                out.extend(chain[to..from].iter().rev());
            }
        }
    });
}

/// A Voronoi cell can reach across a hole or a notch. What it has on the far side goes to the
/// neighbour there with the longest common edge.
fn adopt_strays(layout: &mut Layout, mut owners: Vec<Option<usize>>) -> Option<()> {
    if owners.len() == layout.regions.len() {
        return Some(());
    }
    // Pieces are in the order of their cells, each stray after the main piece.
    let mut cell = 0;
    let regions: Vec<i32> = owners
        .iter()
        .map(|owner| {
            cell = owner.unwrap_or(cell);
            layout.regions[cell]
        })
        .collect();
    let (halves, across) = layout.cells.pair_edges(layout.points.len());
    let mut links = Vec::new();
    for (half, across) in halves.iter().zip(across) {
        if let Across::Twin(twin) = across
            && owners[half.polygon].is_none()
            && regions[half.polygon] == regions[halves[twin].polygon]
        {
            let [a, b] = half.edge.map(|v| layout.points[v]);
            links.push((distance(a, b), half.polygon, halves[twin].polygon));
        }
    }
    links.sort_by(|a, b| b.0.total_cmp(&a.0));
    while let Some(&(_, stray, host)) = links
        .iter()
        .find(|&&(_, stray, host)| owners[stray].is_none() && owners[host].is_some())
    {
        owners[stray] = owners[host];
    }
    let labels: Vec<usize> = owners.into_iter().collect::<Option<_>>()?;
    layout.cells = layout
        .cells
        .merge(&layout.points, &labels, layout.regions.len());
    Some(())
}

/// Corners stay where they are, and points on a segment stay on it.
fn collapse_short_edges(
    layout: &mut Layout,
    corner_count: usize,
    segment_of: &[Option<Edge>],
    shortest: f64,
) {
    let Layout { points, cells, .. } = &*layout;
    let mut limit = vec![f64::INFINITY; points.len()];
    for cell in 0..cells.len() {
        let thickness = geometry::thickness(cells.sides_of(cell, points));
        cells
            .edges_of(cell)
            .for_each(|[v, _]| limit[v] = limit[v].min(shortest * thickness));
    }
    let may_move = |v: usize, onto: usize| {
        v >= corner_count
            && segment_of[v]
                .is_none_or(|segment| segment.contains(&onto) || segment_of[onto] == Some(segment))
    };
    let mut same = Sets::new(points.len());
    // The point at which each set of points ends up.
    let mut anchor: Vec<usize> = (0..points.len()).collect();
    for edge in (0..cells.len()).flat_map(|cell| cells.edges_of(cell)) {
        let [a, b] = edge.map(|v| anchor[same.find(v)]);
        if distance(points[a], points[b]) <= limit[a].min(limit[b])
            && (may_move(a, b) || may_move(b, a))
        {
            same.join(a, b);
            anchor[same.find(a)] = if may_move(a, b) { b } else { a };
        }
    }
    let new: Vec<usize> = (0..points.len()).map(|v| anchor[same.find(v)]).collect();
    layout.renumber(&new);
}
