//! Dense matrices: products, and LU and Cholesky factors.
//!
//! faer has all this, and the tests compare with it. But it takes as long to compile as the rest
//! of a user's first build.

mod factors;
mod product;
#[cfg(test)]
mod tests;

use std::ops::{Index, IndexMut, Range};

pub use factors::{Cholesky, Pivoted};

/// Its entries go by columns.
#[derive(Clone)]
pub struct Matrix {
    pub entries: Vec<f64>,
    pub rows: usize,
    pub columns: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self {
            entries: vec![0.0; rows * columns],
            rows,
            columns,
        }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for j in 0..columns {
            for (i, target) in matrix.column_mut(j).iter_mut().enumerate() {
                *target = entry(i, j);
            }
        }
        matrix
    }

    pub fn column(&self, j: usize) -> &[f64] {
        &self.entries[j * self.rows..][..self.rows]
    }

    pub fn column_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.entries[j * self.rows..][..self.rows]
    }

    pub fn view(&self) -> View<'_> {
        View::new(&self.entries, self.rows, self.columns)
    }

    pub fn view_mut(&mut self) -> ViewMut<'_> {
        ViewMut::new(&mut self.entries, self.rows, self.columns)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.column(j)[i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.column_mut(j)[i]
    }
}

/// A part of a matrix, or of its transpose.
#[derive(Clone, Copy)]
pub struct View<'a> {
    entries: &'a [f64],
    rows: usize,
    columns: usize,
    /// To the next row, and to the next column.
    steps: [usize; 2],
}

impl<'a> View<'a> {
    pub fn new(entries: &'a [f64], rows: usize, columns: usize) -> Self {
        Self {
            entries,
            rows,
            columns,
            steps: [1, rows],
        }
    }

    #[inline(always)]
    fn at(self, i: usize, j: usize) -> f64 {
        self.entries[i * self.steps[0] + j * self.steps[1]]
    }

    pub fn transpose(self) -> Self {
        Self {
            entries: self.entries,
            rows: self.columns,
            columns: self.rows,
            steps: [self.steps[1], self.steps[0]],
        }
    }

    pub fn part(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let first = rows.start * self.steps[0] + columns.start * self.steps[1];
        Self {
            entries: self.entries.get(first..).unwrap_or_default(),
            rows: rows.len(),
            columns: columns.len(),
            steps: self.steps,
        }
    }

    pub fn to_matrix(self) -> Matrix {
        Matrix::from_fn(self.rows, self.columns, |i, j| self.at(i, j))
    }
}

/// A part of a matrix that may be written.
pub struct ViewMut<'a> {
    entries: &'a mut [f64],
    rows: usize,
    columns: usize,
    /// To the next column.
    step: usize,
}

impl<'a> ViewMut<'a> {
    pub fn new(entries: &'a mut [f64], rows: usize, columns: usize) -> Self {
        Self {
            entries,
            rows,
            columns,
            step: rows,
        }
    }

    #[inline(always)]
    pub fn column(&mut self, j: usize) -> &mut [f64] {
        &mut self.entries[j * self.step..][..self.rows]
    }

    fn view(&self) -> View<'_> {
        View {
            steps: [1, self.step],
            ..View::new(self.entries, self.rows, self.columns)
        }
    }

    fn part(&mut self, rows: Range<usize>, columns: Range<usize>) -> ViewMut<'_> {
        let first = rows.start + columns.start * self.step;
        ViewMut {
            entries: self.entries.get_mut(first..).unwrap_or_default(),
            rows: rows.len(),
            columns: columns.len(),
            step: self.step,
        }
    }

    /// The columns before one, and the others.
    #[inline(always)]
    fn split(&mut self, column: usize) -> [ViewMut<'_>; 2] {
        let (left, right) = self.entries.split_at_mut(column * self.step);
        let side = |entries, columns| ViewMut {
            entries,
            rows: self.rows,
            columns,
            step: self.step,
        };
        [side(left, column), side(right, self.columns - column)]
    }
}
