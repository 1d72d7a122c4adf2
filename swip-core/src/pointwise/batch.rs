//! Cells whose points are worked on together, for the length of one attempt.

use std::ops::Range;

use arrayvec::ArrayVec;
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use super::Goals;
use super::cuts::Part;
use super::equations::Given;
use crate::space::PointTable;
use crate::time::MAX_STAGES;

/// A batch takes further cells up to this many points, which a tape handles in one pass.
const POINTS: usize = 144;

/// How a cell's immobile species are solved for.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    /// The gates are implicit, and the others explicit.
    #[default]
    Mild,
    /// All are implicit.
    Stiff,
    /// The same, and an input has an edge in the cell, which therefore has a batch of its own.
    Cut,
}

/// A cell, by its index in its portion, with its points in the batch.
#[derive(Clone)]
pub(super) struct Member {
    pub index: usize,
    pub points: Range<usize>,
}

/// Its tables have a column for each species, unless they say otherwise.
#[derive(Default)]
pub(super) struct Batch {
    pub kind: Kind,
    pub members: Vec<Member>,
    pub start: PointTable,
    /// Newton's iterate, or any other values on their way.
    pub values: PointTable,
    /// By stage.
    pub rates: Vec<PointTable>,
    /// By stage and then by species, the last correction of an iteration that did not converge.
    pub doubts: Vec<f64>,
    pub data: Data,
}

/// What is given at a batch's points.
#[derive(Default)]
pub(super) struct Data {
    /// A column for each entry of the kernel's row.
    pub rows: PointTable,
    /// These go by node of the step. Only cut cells have parts.
    pub inputs: Vec<PointTable>,
    pub parts: Vec<Vec<Part>>,
    /// Empty if no immobile species has a source here.
    pub sources: Vec<PointTable>,
}

impl Data {
    pub fn at<'g>(&'g self, node: usize, goals: &'g Goals) -> Given<'g> {
        Given {
            goals,
            rows: &self.rows,
            inputs: &self.inputs[node],
            parts: self.parts.get(node).map_or(&[], Vec::as_slice),
        }
    }
}

/// Gives `batches` the members for some `cells`, each of which is its kind, its index and its
/// number of points. The batches keep their memory.
pub(super) fn pack(batches: &mut Vec<Batch>, mut cells: Vec<(Kind, usize, usize)>) {
    cells.sort_unstable();
    let (mut count, mut end) = (0_usize, 0);
    for (kind, index, points) in cells {
        let last = count.checked_sub(1).map(|last| batches[last].kind);
        if last != Some(kind) || kind == Kind::Cut || end + points > POINTS {
            batches.resize_with(batches.len().max(count + 1), Batch::default);
            batches[count].kind = kind;
            batches[count].members.clear();
            (count, end) = (count + 1, 0);
        }
        let points = end..end + points;
        end = points.end;
        batches[count - 1].members.push(Member { index, points });
    }
    batches.truncate(count);
}

/// How many SIMD vectors the points of some members fill.
pub(super) fn width(members: &[Member]) -> usize {
    members
        .last()
        .map_or(0, |last| last.points.end.div_ceil(LANES))
}

/// Lets `write` set each member's part of a column. Spare lanes repeat the last point.
#[inline(always)]
pub(super) fn fill(
    members: &[Member],
    column: &mut [f64],
    mut write: impl FnMut(usize, &mut [f64]),
) {
    let mut end = 0;
    for member in members {
        write(member.index, &mut column[member.points.clone()]);
        end = member.points.end;
    }
    let last = column[end - 1];
    column[end..].fill(last);
}

/// Sets `sums` to the `base`, which may be empty, plus `scale` times a weighted sum of one species' `rates`.
pub(super) fn combine(
    sums: &mut [Lanes],
    base: &[Lanes],
    (scale, weights): (f64, &[f64]),
    (rates, species): (&[PointTable], usize),
) {
    let terms = weights
        .iter()
        .zip(rates)
        .filter(|(weight, _)| **weight != 0.0);
    let terms = terms.map(|(weight, rates)| (scale * weight, &rates[species]));
    let terms = ArrayVec::<_, MAX_STAGES>::from_iter(terms);
    vectorised!(|isa| for (batch, out) in sums.iter_mut().enumerate() {
        let mut sum = Lanes::ZERO;
        for &(weight, rates) in &terms {
            sum = isa.mul_add(isa.splat(weight), rates[batch], sum);
        }
        // The base comes last, so that the small increments are summed before they meet it.
        *out = sum + *base.get(batch).unwrap_or(&Lanes::ZERO);
    });
}
