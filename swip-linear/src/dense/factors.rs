//! Triangular factors. Each halves its columns, so that most of the work is in products.

use super::{Matrix, View, ViewMut};
use crate::simd::vectorised;
use crate::vector::{dot, subtract_multiple};

/// So many columns are taken one by one.
const FEW: usize = 12;

/// The part of a square that is read.
#[derive(Clone, Copy, PartialEq)]
enum Triangle {
    Upper,
    /// With ones in place of the diagonal.
    UnitUpper,
    UnitLower,
}

impl ViewMut<'_> {
    /// Multiplies from the right by the inverse of a square's upper triangle.
    pub fn divide_by_upper(&mut self, square: View<'_>) {
        self.divide(square, Triangle::Upper);
    }

    fn divide(&mut self, square: View<'_>, triangle: Triangle) {
        let size = self.columns;
        if size <= FEW {
            return self.divide_by_few(square, triangle);
        }
        let [left, right] = self.split(size / 2);
        let mut halves = [(left, 0..size / 2), (right, size / 2..size)];
        if triangle == Triangle::UnitLower {
            halves.reverse();
        }
        let [(mut known, early), (mut other, late)] = halves;
        known.divide(square.part(early.clone(), early.clone()), triangle);
        other.add_product(-1.0, known.view(), square.part(early, late.clone()));
        other.divide(square.part(late.clone(), late), triangle);
    }

    fn divide_by_few(&mut self, square: View<'_>, triangle: Triangle) {
        let size = self.columns;
        vectorised!(|_isa| for turn in 0..size {
            let (j, known) = match triangle {
                Triangle::UnitLower => (size - 1 - turn, size - turn..size),
                _ => (turn, 0..turn),
            };
            for k in known {
                let [column, other] = self.pair(j, k);
                subtract_multiple(column, square.at(k, j), other);
            }
            if triangle == Triangle::Upper {
                let inverse = square.at(j, j).recip();
                for entry in self.column(j) {
                    *entry *= inverse;
                }
            }
        });
    }

    #[inline(always)]
    fn pair(&mut self, j: usize, k: usize) -> [&mut [f64]; 2] {
        let columns = [j * self.step, k * self.step];
        let ranges = [
            columns[0]..columns[0] + self.rows,
            columns[1]..columns[1] + self.rows,
        ];
        let pair = self.entries.get_disjoint_mut(ranges);
        pair.expect("the columns differ")
    }

    fn swap_rows(&mut self, swaps: &[usize]) {
        for j in 0..self.columns {
            let column = self.column(j);
            for (row, &other) in swaps.iter().enumerate() {
                column.swap(row, other);
            }
        }
    }

    /// Leaves `L` and `U` of a tall matrix, and the row that each one was exchanged with in turn.
    fn eliminate(&mut self, swaps: &mut [usize]) {
        let (rows, size, half) = (self.rows, self.columns, self.columns / 2);
        if size <= FEW {
            return self.eliminate_few(swaps);
        }
        let ([mut left, mut right], (early, late)) = (self.split(half), swaps.split_at_mut(half));
        left.eliminate(early);
        right.swap_rows(early);
        let top = right.view().part(0..half, 0..size - half);
        let upper = solve_unit_lower(left.view(), top.transpose().to_matrix());
        for j in 0..size - half {
            for (i, entry) in right.column(j)[..half].iter_mut().enumerate() {
                *entry = upper[(j, i)];
            }
        }
        let mut lower = left.part(half..rows, 0..half);
        let mut rest = right.part(half..rows, 0..size - half);
        rest.add_product(-1.0, lower.view(), upper.view().transpose());
        rest.eliminate(late);
        lower.swap_rows(late);
        late.iter_mut().for_each(|row| *row += half);
    }

    fn eliminate_few(&mut self, swaps: &mut [usize]) {
        vectorised!(|_isa| for (j, swap) in swaps.iter_mut().enumerate() {
            let (column, mut largest) = (self.column(j), 0.0);
            *swap = j;
            for (i, entry) in column.iter().enumerate().skip(j) {
                if entry.abs() > largest {
                    (*swap, largest) = (i, entry.abs());
                }
            }
            for k in 0..self.columns {
                self.column(k).swap(j, *swap);
            }
            let inverse = self.column(j)[j].recip();
            for entry in &mut self.column(j)[j + 1..] {
                *entry *= inverse;
            }
            for k in j + 1..self.columns {
                let [column, lower] = self.pair(k, j);
                let multiple = column[j];
                subtract_multiple(&mut column[j + 1..], multiple, &lower[j + 1..]);
            }
        });
    }

    /// Leaves `L` in the lower triangle, if the matrix is positive definite.
    fn take_root(&mut self) -> Option<()> {
        let (size, half) = (self.rows, self.rows / 2);
        if size <= 1 {
            return self.entries[..size].iter_mut().try_for_each(|entry| {
                *entry = entry.sqrt();
                (*entry > 0.0).then_some(())
            });
        }
        let [mut left, mut right] = self.split(half);
        left.part(0..half, 0..half).take_root()?;
        let root = left.view().part(0..half, 0..half).to_matrix();
        let mut lower = left.part(half..size, 0..half);
        lower.divide_by_upper(root.view().transpose());
        let mut rest = right.part(half..size, 0..size - half);
        rest.add_gram(-1.0, lower.view());
        rest.take_root()
    }
}

/// The transpose of `L⁻¹·B`, from that of `B`.
fn solve_unit_lower(lower: View<'_>, mut transposed: Matrix) -> Matrix {
    transposed
        .view_mut()
        .divide(lower.transpose(), Triangle::UnitUpper);
    transposed
}

/// `P·A = L·U`, with partial pivoting. A singular matrix gives results that are not finite.
pub struct Pivoted {
    /// `L` below the diagonal, and `U`.
    pub square: Matrix,
    /// For each row of the factors, the one of `A` that it comes from.
    pub pivots: Vec<usize>,
}

impl Pivoted {
    pub fn new(mut square: Matrix) -> Self {
        let mut swaps = vec![0; square.rows];
        square.view_mut().eliminate(&mut swaps);
        let mut pivots = Vec::from_iter(0..square.rows);
        for (row, other) in swaps.into_iter().enumerate() {
            pivots.swap(row, other);
        }
        Self { square, pivots }
    }

    /// The modulus of the determinant.
    pub fn volume(&self) -> f64 {
        let pivots = (0..self.square.rows).map(|i| self.square[(i, i)].abs());
        // Those after a zero have no value.
        pivots.product::<f64>().max(0.0)
    }

    /// `numerator·A⁻¹`, solved for row by row.
    pub fn divide(&self, mut numerator: Matrix) -> Matrix {
        for triangle in [Triangle::Upper, Triangle::UnitLower] {
            numerator.view_mut().divide(self.square.view(), triangle);
        }
        let mut quotient = Matrix::zeros(numerator.rows, numerator.columns);
        for (j, &pivot) in self.pivots.iter().enumerate() {
            quotient
                .column_mut(pivot)
                .copy_from_slice(numerator.column(j));
        }
        quotient
    }

    /// `L⁻¹·P·right`.
    pub fn reduce(&self, right: View<'_>) -> Matrix {
        let entry = |j, i: usize| right.at(self.pivots[i], j);
        let transposed = Matrix::from_fn(right.columns, right.rows, entry);
        let reduced = solve_unit_lower(self.square.view(), transposed);
        reduced.view().transpose().to_matrix()
    }
}

/// `A = L·Lᵀ`.
pub struct Cholesky(Matrix);

impl Cholesky {
    /// It reads the lower triangle, and fails unless the matrix is positive definite.
    pub fn new(mut square: Matrix) -> Option<Self> {
        square.view_mut().take_root()?;
        Some(Self(square))
    }

    pub fn solve(&self, vector: &mut [f64]) {
        for j in 0..vector.len() {
            let (column, (own, later)) = (self.0.column(j), vector.split_at_mut(j + 1));
            own[j] /= column[j];
            subtract_multiple(later, own[j], &column[j + 1..]);
        }
        for j in (0..vector.len()).rev() {
            let column = self.0.column(j);
            vector[j] = (vector[j] - dot(&column[j + 1..], &vector[j + 1..])) / column[j];
        }
    }
}
