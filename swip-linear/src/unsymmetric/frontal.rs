//! Multifrontal LU factors, with one front for each separator of the dissection.
//!
//! Pivots are chosen within a separator. The matrices are an identity plus a step times the rates'
//! slopes, so a part of the mesh is only singular where the step is far too long for a growth.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::BlockMatrix;
use crate::Dissection;
use crate::dense::{Lu, Matrix, add_block_image, add_product};
use crate::simd::vectorised;
use crate::solver::{LinearSolver, Unsolved};
use crate::threads::awake;
use crate::vector::subtract_multiple;

/// Subtrees with fewer unknowns are one task, since a task's start would cost more than it saves.
const TASK_UNKNOWNS: usize = 1000;
/// Threads share an update in panels of this many columns. Narrower ones make products slower.
const PANEL: usize = 192;

/// The shape of a factor, for a subtree of the dissection.
pub struct Fronts {
    /// Positions: all of the subtree's, and those that it eliminates itself, which are the last.
    cells: Range<usize>,
    own: Range<usize>,
    /// The later positions that it touches, in increasing order.
    rim: Vec<usize>,
    /// Each with the places of its rim in this front, which is `own` and then `rim`.
    parts: Vec<(Fronts, Vec<usize>)>,
}

impl Fronts {
    /// `neighbours` go by the positions in the dissection's order.
    pub fn new(dissection: &Dissection, neighbours: &[Vec<usize>]) -> Self {
        Self::from(0, dissection, neighbours)
    }

    fn from(first: usize, dissection: &Dissection, neighbours: &[Vec<usize>]) -> Self {
        let (cells, mut parts, mut next) =
            (first..first + dissection.cell_count, Vec::new(), first);
        for part in dissection.parts.iter().flat_map(|parts| parts.iter()) {
            parts.push((Self::from(next, part, neighbours), Vec::new()));
            next += part.cell_count;
        }
        let touched = neighbours[next..cells.end]
            .iter()
            .chain(parts.iter().map(|(part, _)| &part.rim))
            .flatten();
        let mut rim = Vec::from_iter(touched.copied().filter(|&position| position >= cells.end));
        rim.sort_unstable();
        rim.dedup();
        let mut fronts = Self {
            own: next..cells.end,
            cells,
            rim,
            parts: Vec::new(),
        };
        for (part, places) in &mut parts {
            places.extend(
                part.rim
                    .iter()
                    .filter_map(|&position| fronts.place(position)),
            );
        }
        fronts.parts = parts;
        fronts
    }

    fn place(&self, position: usize) -> Option<usize> {
        if self.own.contains(&position) {
            Some(position - self.own.start)
        } else {
            Some(self.own.len() + self.rim.binary_search(&position).ok()?)
        }
    }

    /// The entries of a factor with so many unknowns per cell, and the multiplications that it takes.
    pub fn cost(&self, width: usize) -> [f64; 2] {
        let [own, rim] = [self.own.len(), self.rim.len()].map(|cells| (cells * width) as f64);
        let own = [
            own * (own + 2.0 * rim),
            own * (own * own / 3.0 + own * rim + rim * rim),
        ];
        self.parts
            .iter()
            .map(|(part, _)| part.cost(width))
            .fold(own, |sum, part| [sum[0] + part[0], sum[1] + part[1]])
    }
}

pub struct SparseLu {
    root: Subtree,
    /// Room for a vector on each front; see [`Subtree::room`].
    fronts: Mutex<Vec<f64>>,
}

/// The factor of a subtree.
struct Subtree {
    /// The length of its fronts' vectors: those of its parts, and then its own.
    room: usize,
    /// The subtree's unknowns.
    len: usize,
    /// Of the unknowns that it eliminates itself, the row that each comes from.
    pivots: Vec<usize>,
    rim: usize,
    /// By columns, in the order in which they are read: the own `L` with `U` above it, the rim's rows of
    /// `L`, and its columns of `U`.
    entries: Vec<f64>,
    parts: Vec<Part>,
}

/// With the places of its rim's unknowns in the front above it.
type Part = (Subtree, Vec<usize>);

/// `work` on both parts of a subtree with so many unknowns, if it has parts.
fn on_parts<P: Send, R: Send>(
    unknowns: usize,
    parts: impl IntoIterator<Item = P>,
    work: impl Fn(P) -> R + Sync,
) -> impl Iterator<Item = R> {
    let mut parts = parts.into_iter();
    let results = parts.next().zip(parts.next()).map(|(first, second)| {
        if unknowns > TASK_UNKNOWNS {
            awake::join(|| work(first), || work(second)).into()
        } else {
            [work(first), work(second)]
        }
    });
    results.into_iter().flatten()
}

impl LinearSolver for SparseLu {
    fn solve(&mut self, vector: &mut [f64]) -> Result<u64, Unsolved> {
        self.substitute(vector);
        Ok(0)
    }
}

impl SparseLu {
    pub fn new(matrix: &BlockMatrix, fronts: &Fronts) -> Self {
        let root = Subtree::eliminate(matrix, fronts).0;
        Self {
            fronts: Mutex::new(vec![0.0; root.room]),
            root,
        }
    }

    /// Replaces `b` by `A⁻¹b`.
    pub(super) fn substitute(&self, vector: &mut [f64]) {
        let mut fronts = self.fronts.lock().unwrap_or_else(PoisonError::into_inner);
        self.root.forward(vector, &mut fronts);
        self.root.backward(vector, &mut fronts);
    }
}

impl Subtree {
    /// Also gives what the elimination adds to the rim's matrix.
    fn eliminate(matrix: &BlockMatrix, fronts: &Fronts) -> (Self, Matrix) {
        let len = matrix.unknowns.of_cells(fronts.cells.clone()).len();
        let eliminated = on_parts(len, &fronts.parts, |(part, places)| {
            (Self::eliminate(matrix, part), places)
        });
        let ((mut front, starts), mut parts) = (assemble(matrix, fronts), Vec::new());
        for ((part, update), places) in eliminated {
            let places = Vec::from_iter(
                places
                    .iter()
                    .flat_map(|&place| starts[place]..starts[place + 1]),
            );
            for (j, &column) in places.iter().enumerate() {
                let column = front.col_as_slice_mut(column);
                for (&row, entry) in places.iter().zip(update.col_as_slice(j)) {
                    column[row] += entry;
                }
            }
            parts.push((part, places));
        }

        let inner = starts[fronts.own.len()];
        let (square, right, below, rim) = front.split_at(inner, inner);
        let own = Lu::new(square.to_owned());
        let (upper, mut lower, mut update) = (own.reduce(right), below.to_owned(), rim.to_owned());
        own.divide_by_upper(lower.as_mut());
        let (mut panels, mut rest) = (Vec::new(), update.as_mut());
        while rest.ncols() > 0 {
            let width = PANEL.min(rest.ncols());
            let panel;
            (panel, rest) = rest.split_at_col_mut(width);
            panels.push((upper.subcols(panels.len() * PANEL, width), panel));
        }
        panels
            .into_par_iter()
            .for_each(|(upper, panel)| add_product(panel, -1.0, lower.as_ref(), upper));
        (
            Self {
                room: front.nrows() + parts.iter().map(|(part, _)| part.room).sum::<usize>(),
                len,
                entries: [own.factors(), lower.as_ref(), upper.as_ref()]
                    .into_iter()
                    .flat_map(|block| block.col_iter().flat_map(|column| column.iter().copied()))
                    .collect(),
                rim: lower.nrows(),
                pivots: own.pivots,
                parts,
            },
            update,
        )
    }

    fn blocks(&self) -> [&[f64]; 3] {
        let (own, rest) = self.entries.split_at(self.pivots.len().pow(2));
        let (lower, upper) = rest.split_at(rest.len() / 2);
        [own, lower, upper]
    }

    /// The parts with their unknowns and their room; and the own unknowns and front.
    #[allow(clippy::type_complexity, reason = "the two tuples are alike")]
    fn split<'v>(
        &'v self,
        vector: &'v mut [f64],
        room: &'v mut [f64],
    ) -> (
        impl Iterator<Item = (&'v Part, [&'v mut [f64]; 2])>,
        [&'v mut [f64]; 2],
    ) {
        let [len, first_room] = self
            .parts
            .first()
            .map_or([0; 2], |(first, _)| [first.len, first.room]);
        let (vector, own) = vector.split_at_mut(self.len - self.pivots.len());
        let (room, front) = room.split_at_mut(self.room - own.len() - self.rim);
        let ((a, b), (a_room, b_room)) = (vector.split_at_mut(len), room.split_at_mut(first_room));
        (
            self.parts.iter().zip([[a, a_room], [b, b_room]]),
            [own, front],
        )
    }

    /// Leaves what the subtree adds to its rim at the end of its `room`.
    fn forward(&self, vector: &mut [f64], room: &mut [f64]) {
        let (parts, [values, front]) = self.split(vector, room);
        front[..values.len()].copy_from_slice(values);
        front[values.len()..].fill(0.0);
        let updates = on_parts(self.len, parts, |((part, places), [vector, room])| {
            part.forward(vector, room);
            (places, &room[part.room - places.len()..])
        });
        for (places, update) in updates {
            for (&place, update) in places.iter().zip(update) {
                front[place] += update;
            }
        }
        for (value, &row) in values.iter_mut().zip(&self.pivots) {
            *value = front[row];
        }
        let ([own, lower, _], count) = (self.blocks(), values.len());
        vectorised!(|_isa| {
            for j in 0..count {
                let (known, rest) = values.split_at_mut(j + 1);
                subtract_multiple(rest, known[j], &own[j * count + j + 1..]);
            }
            add_block_image(&mut front[count..], -1.0, lower, values);
        });
    }

    /// The end of its `room` has the solution on the rim.
    fn backward(&self, vector: &mut [f64], room: &mut [f64]) {
        let (parts, [values, front]) = self.split(vector, room);
        let ([own, _, upper], count) = (self.blocks(), values.len());
        vectorised!(|_isa| {
            add_block_image(values, -1.0, upper, &front[count..]);
            for j in (0..count).rev() {
                let (column, (rest, known)) = (&own[j * count..], values.split_at_mut(j));
                known[0] /= column[j];
                subtract_multiple(rest, known[0], column);
            }
        });
        front[..values.len()].copy_from_slice(values);
        on_parts(self.len, parts, |((part, places), [vector, room])| {
            for (value, &place) in room[part.room - places.len()..].iter_mut().zip(places) {
                *value = front[place];
            }
            part.backward(vector, room);
        })
        .for_each(drop);
    }
}

/// A front's entries of the matrix itself, which are those in its own rows or columns, and where
/// each of its cells starts in it.
fn assemble(matrix: &BlockMatrix, fronts: &Fronts) -> (Matrix, Vec<usize>) {
    let (own, mut starts) = (&fronts.own, vec![0]);
    let cells = own.clone().chain(fronts.rim.iter().copied());
    for (place, position) in cells.clone().enumerate() {
        starts.push(starts[place] + matrix.unknowns.of_cell(position).len());
    }
    let size = starts[starts.len() - 1];
    let mut front = Matrix::zeros(size, size);
    for (row, &first_row) in cells.zip(&starts) {
        for (column, block) in matrix
            .blocks(row)
            .filter(|(column, _)| own.contains(&row) || own.contains(column))
        {
            if let Some(other) = fronts.place(column) {
                front
                    .submatrix_mut(first_row, starts[other], block.nrows(), block.ncols())
                    .copy_from(block);
            }
        }
    }
    (front, starts)
}
