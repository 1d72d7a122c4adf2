//! Setting up the cells, with one set of tables for those that are shifts of one another.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::cell::{CellTables, RimSpan, TransportCell};
use super::patch::{FacePatch, FaceRule};
use crate::mesh::vector::{distance, sub};
use crate::reaction::interior_points;
use crate::space::{Points, Quadrature, Side, Space, general_exactness};

/// Cells share their tables if their points agree to this share of the diameter. It must exceed the
/// rounding of coordinates, and it bounds the error that sharing causes.
const CONGRUENCE_TOLERANCE: f64 = 1e-13;

/// One cell's points: a rule for the cell, and those of its rim.
struct CellPoints {
    cell: usize,
    points: [Vec<Points>; 2],
}

impl CellPoints {
    /// A hash key that is equal for most congruent cells, and for few others.
    fn key(&self, space: &Space) -> Vec<u32> {
        let shape = space.mesh.cell(self.cell);
        let last_of = |points: &Vec<Points>| {
            points
                .last()
                .map_or([0.0; 3], |points| sub(points.point(0), shape.centroid()))
        };
        let ticks = self
            .points
            .iter()
            .flat_map(last_of)
            .map(|offset| (1e3 * (1.0 + offset / shape.diameter()) + 0.123) as u32);
        ticks
            .chain([
                (shape.measure() as f32).to_bits() >> 8,
                space.degrees[self.cell] as u32,
            ])
            .collect()
    }

    fn is_shift_of(&self, other: &Self, space: &Space) -> bool {
        let [own, others] = [self, other].map(|outline| space.mesh.cell(outline.cell));
        self.points
            .iter()
            .zip(&other.points)
            .all(|(first, second)| {
                let [first_nodes, second_nodes] =
                    [first, second].map(|points| points.iter().flat_map(|points| points.nodes()));
                let lens = [first, second]
                    .map(|points| points.iter().map(|points| points.len).sum::<usize>());
                lens[0] == lens[1]
                    && first_nodes
                        .zip(second_nodes)
                        .all(|((a, weight), (b, other_weight))| {
                            distance(sub(a, own.centroid()), sub(b, others.centroid()))
                                <= CONGRUENCE_TOLERANCE * own.diameter()
                                && (weight - other_weight).abs() <= CONGRUENCE_TOLERANCE * weight
                        })
            })
    }
}

/// By position.
pub(super) fn cells(
    space: &Space,
    face_rule: &FaceRule<'_>,
    patches: &[FacePatch],
    has_interior: bool,
) -> Vec<TransportCell> {
    let runs = runs(space, patches);
    let rule = Quadrature::gauss(space.dimension, general_exactness(space.degree));
    let outline = |(runs, &cell): (&Vec<RimSpan>, &usize)| {
        let sides = runs
            .iter()
            .filter_map(|run| Side::of_face(&space.mesh, run.face).nth(run.which));
        let is_idle = runs.is_empty() && !has_interior;
        let inside = (!is_idle)
            .then(|| interior_points(space, cell, &rule))
            .into_iter()
            .flatten();
        let nodes = [
            Vec::from_iter(inside.flat_map(Points::nodes)),
            sides
                .flat_map(|side| face_rule.on(side))
                .flat_map(Points::nodes)
                .collect(),
        ];
        CellPoints {
            cell,
            points: nodes.map(|nodes| Points::batches(&nodes).collect()),
        }
    };
    let outlines: Vec<CellPoints> = runs.par_iter().zip(&space.cells).map(outline).par_collect();

    let mut firsts = HashMap::new();
    let candidates = Vec::from_iter(
        outlines
            .iter()
            .enumerate()
            .map(|(position, outline)| *firsts.entry(outline.key(space)).or_insert(position)),
    );
    let own_tables = |(position, &first): (usize, &usize)| {
        let outline = &outlines[position];
        let (cell, [rule, rim]) = (outline.cell, &outline.points);
        let is_new = first == position || !outline.is_shift_of(&outlines[first], space);
        is_new.then(|| Arc::new(CellTables::new(space, cell, [rule, rim], has_interior)))
    };
    let tables: Vec<_> = candidates
        .par_iter()
        .enumerate()
        .map(own_tables)
        .par_collect();
    let cell = |(position, (outline, runs)): (usize, (CellPoints, Vec<RimSpan>))| {
        let [rule, _] = outline.points;
        TransportCell {
            points: if has_interior { rule } else { Vec::new() },
            runs,
            tables: tables[position]
                .as_ref()
                .or(tables[candidates[position]].as_ref())
                .expect("the first of its kind has tables")
                .clone(),
        }
    };
    outlines
        .into_iter()
        .zip(runs)
        .enumerate()
        .map(cell)
        .collect()
}

/// By position, in the order of the rim.
fn runs(space: &Space, patches: &[FacePatch]) -> Vec<Vec<RimSpan>> {
    let mut runs = vec![Vec::new(); space.cells.len()];
    for (patch, FacePatch { spans, .. }) in patches.iter().enumerate() {
        for span in spans {
            for (which, &(position, in_rim)) in span.rims.iter().flatten().enumerate() {
                runs[position].push(RimSpan {
                    face: span.face,
                    which,
                    patch,
                    in_patch: span.start,
                    in_rim,
                    len: span.len,
                });
            }
        }
    }
    runs.iter_mut()
        .for_each(|runs| runs.sort_by_key(|run| run.in_rim));
    runs
}
