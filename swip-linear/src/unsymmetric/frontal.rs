//! Multifrontal LU factors, with one front for each separator of the dissection.
//!
//! Pivots are chosen within a separator. The matrices are an identity plus a step times the rates'
//! slopes, so a part of the mesh is only singular where the step is far too long for a growth.

use std::ops::Range;

use rayon::prelude::*;

use super::{BlockMatrix, subtract_product};
use crate::Dissection;
use crate::dense::{Matrix, Pivoted, ViewMut};
use crate::simd::vectorised;
use crate::threads::awake;

/// Subtrees with fewer unknowns are one task.
const TASK_UNKNOWNS: usize = 1000;

/// Threads share an update in panels of this many columns.
const PANEL: usize = 192;

/// Triangular solves go by strips of this many columns.
const STRIP: usize = 4;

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

/// The factor of a subtree. Matrices go by columns.
pub(super) struct Lu {
    /// Unknowns: the subtree's, its own, and those of its rim.
    len: usize,
    own: usize,
    rim: usize,
    /// For each row of the factors, the own row that it comes from.
    pivots: Vec<usize>,
    /// `L` and `U` of the own unknowns in one square, with the reciprocals of `U`'s diagonal.
    square: Vec<f64>,
    /// The rim's rows of `L`, and its columns of `U`.
    lower: Vec<f64>,
    upper: Vec<f64>,
    parts: Vec<Part>,
}

/// With the places of its rim's unknowns in the front above it.
type Part = (Lu, Vec<usize>);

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

impl Lu {
    pub fn new(matrix: &BlockMatrix, fronts: &Fronts) -> Self {
        Self::eliminate(matrix, fronts).0
    }

    /// Also gives what the elimination adds to the rim's matrix.
    fn eliminate(matrix: &BlockMatrix, fronts: &Fronts) -> (Self, Matrix) {
        let width = matrix.width;
        let [len, own, rim] =
            [fronts.cells.len(), fronts.own.len(), fronts.rim.len()].map(|cells| cells * width);
        let eliminated = on_parts(len, &fronts.parts, |(part, places)| {
            (Self::eliminate(matrix, part), places)
        });
        let (mut front, mut parts) = (assemble(matrix, fronts), Vec::new());
        for ((part, update), places) in eliminated {
            let places = Vec::from_iter(
                places
                    .iter()
                    .flat_map(|place| place * width..(place + 1) * width),
            );
            for (j, &column) in places.iter().enumerate() {
                let column = front.column_mut(column);
                places
                    .iter()
                    .zip(update.column(j))
                    .for_each(|(&row, entry)| column[row] += entry);
            }
            parts.push((part, places));
        }

        let (front, [inner, outer]) = (front.view(), [0..own, own..own + rim]);
        let mut factors = Pivoted::new(front.part(inner.clone(), inner.clone()).to_matrix());
        let upper = factors.reduce(front.part(inner.clone(), outer.clone()));
        let mut lower = front.part(outer.clone(), inner.clone()).to_matrix();
        lower.view_mut().divide_by_upper(factors.square.view());
        let mut update = front.part(outer.clone(), outer).to_matrix();
        let panels = update.entries.par_chunks_mut(PANEL * rim.max(1));
        panels.enumerate().for_each(|(index, panel)| {
            let (first, count) = (index * PANEL, panel.len() / rim);
            let columns = upper.view().part(0..own, first..first + count);
            ViewMut::new(panel, rim, count).add_product(-1.0, lower.view(), columns);
        });
        inner.for_each(|i| factors.square[(i, i)] = factors.square[(i, i)].recip());
        (
            Self {
                len,
                own,
                rim,
                pivots: factors.pivots,
                square: factors.square.entries,
                lower: lower.entries,
                upper: upper.entries,
                parts,
            },
            update,
        )
    }

    pub fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector, &[]);
    }

    /// The parts with their unknowns, and the own unknowns.
    fn split<'v>(
        &self,
        vector: &'v mut [f64],
    ) -> (impl Iterator<Item = (&Part, &'v mut [f64])>, &'v mut [f64]) {
        let (parts, own) = vector.split_at_mut(self.len - self.own);
        let halves = parts.split_at_mut(self.parts.first().map_or(0, |(first, _)| first.len));
        (self.parts.iter().zip(<[_; 2]>::from(halves)), own)
    }

    /// Gives what the subtree adds to its rim.
    fn forward(&self, vector: &mut [f64]) -> Vec<f64> {
        let (parts, values) = self.split(vector);
        let mut front = vec![0.0; self.own + self.rim];
        front[..self.own].copy_from_slice(values);
        for (update, places) in on_parts(self.len, parts, |((part, places), vector)| {
            (part.forward(vector), places)
        }) {
            places
                .iter()
                .zip(update)
                .for_each(|(&place, update)| front[place] += update);
        }
        values
            .iter_mut()
            .zip(&self.pivots)
            .for_each(|(value, &row)| *value = front[row]);
        vectorised!(|_isa| {
            for start in (0..self.own).step_by(STRIP) {
                let (strip, later) = values[start..].split_at_mut(STRIP.min(self.own - start));
                let columns = &self.square[start * (self.own + 1)..];
                for (i, j) in (0..strip.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
                    strip[i] -= columns[j * self.own + i] * strip[j];
                }
                subtract_product(later, (&columns[strip.len()..], self.own), strip);
            }
            subtract_product(&mut front[self.own..], (&self.lower, self.rim), values);
        });
        front.drain(..self.own);
        front
    }

    /// `rim` has the solution there.
    fn backward(&self, vector: &mut [f64], rim: &[f64]) {
        let (parts, values) = self.split(vector);
        vectorised!(|_isa| {
            subtract_product(values, (&self.upper, self.own), rim);
            for start in (0..self.own).step_by(STRIP).rev() {
                let (earlier, strip) = values[..self.own.min(start + STRIP)].split_at_mut(start);
                let columns = &self.square[start * self.own..];
                for j in (0..strip.len()).rev() {
                    strip[j] *= columns[j * self.own + start + j];
                    (0..j).for_each(|i| strip[i] -= columns[j * self.own + start + i] * strip[j]);
                }
                subtract_product(earlier, (columns, self.own), strip);
            }
        });
        let values = &*values;
        let at = |&place: &usize| {
            values
                .get(place)
                .copied()
                .unwrap_or_else(|| rim[place - self.own])
        };
        on_parts(self.len, parts, |((part, places), vector)| {
            part.backward(vector, &Vec::from_iter(places.iter().map(at)))
        })
        .for_each(drop);
    }
}

/// A front's entries of the matrix itself: those in its own rows or columns.
fn assemble(matrix: &BlockMatrix, fronts: &Fronts) -> Matrix {
    let (width, own) = (matrix.width, &fronts.own);
    let size = (own.len() + fronts.rim.len()) * width;
    let mut front = Matrix::zeros(size, size);
    for (place, row) in own.clone().chain(fronts.rim.iter().copied()).enumerate() {
        for (column, block) in matrix.rows[row]
            .iter()
            .filter(|(column, _)| own.contains(&row) || own.contains(column))
        {
            if let Some(other) = fronts.place(*column) {
                for (j, column) in block.chunks(width).enumerate() {
                    front.column_mut(other * width + j)[place * width..][..width]
                        .copy_from_slice(column);
                }
            }
        }
    }
    front
}
