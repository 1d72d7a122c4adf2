//! Dense products and factors, by faer.
//!
//! Each runs on the calling thread, whatever a user's program has set for faer, so that results do
//! not depend on the threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
    solve_unit_upper_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::prelude::ReborrowMut;
use faer::{Accum, Par};

pub type Matrix = faer::Mat<f64>;
pub type View<'a> = faer::MatRef<'a, f64>;
pub type ViewMut<'a> = faer::MatMut<'a, f64>;

fn column(vector: &mut [f64]) -> ViewMut<'_> {
    faer::ColMut::from_slice_mut(vector).as_mat_mut()
}

/// Adds `scale·left·right` to `sums`.
pub fn add_product(sums: ViewMut<'_>, scale: f64, left: View<'_>, right: View<'_>) {
    matmul(sums, Accum::Add, left, right, scale, Par::Seq);
}

/// Sets `product` to `left·right`.
pub fn set_product(product: ViewMut<'_>, left: View<'_>, right: View<'_>) {
    matmul(product, Accum::Replace, left, right, 1.0, Par::Seq);
}

/// Adds `scale·matrix·vector` to `sums`.
pub fn add_image(sums: &mut [f64], scale: f64, matrix: View<'_>, vector: &[f64]) {
    let vector = faer::ColRef::from_slice(vector).as_mat();
    add_product(column(sums), scale, matrix, vector);
}

/// The same for a block that is given by columns. Most are so small that a call of faer would cost
/// more than the product.
#[inline(always)]
pub fn add_block_image(sums: &mut [f64], scale: f64, block: &[f64], vector: &[f64]) {
    /// Does as many runs of `N` rows as there are from `first` on, and gives the next row.
    #[inline(always)]
    fn runs<const N: usize>(
        sums: &mut [f64],
        mut first: usize,
        (scale, block, vector): (f64, &[f64], &[f64]),
    ) -> usize {
        let height = sums.len();
        for run in sums[first..].as_chunks_mut::<N>().0 {
            let mut own = [0.0; N];
            for (j, value) in vector.iter().enumerate() {
                let entries = &block[j * height + first..][..N];
                (0..N).for_each(|k| own[k] += entries[k] * value);
            }
            (0..N).for_each(|k| run[k] += scale * own[k]);
            first += N;
        }
        first
    }
    let product = (scale, block, vector);
    let mut next = runs::<32>(sums, 0, product);
    next = runs::<12>(sums, next, product);
    next = runs::<6>(sums, next, product);
    next = runs::<2>(sums, next, product);
    runs::<1>(sums, next, product);
}

pub fn product(left: View<'_>, right: View<'_>) -> Matrix {
    let mut product = Matrix::zeros(left.nrows(), right.ncols());
    add_product(product.as_mut(), 1.0, left, right);
    product
}

/// Adds `scale·factor·factorᵀ` to the lower triangle of `sums`.
pub fn add_gram(sums: ViewMut<'_>, scale: f64, factor: View<'_>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        sums,
        lower,
        Accum::Add,
        factor,
        full,
        factor.transpose(),
        full,
        scale,
        Par::Seq,
    );
}

/// `P·A = L·U`, with partial pivoting. A singular matrix gives results that are not finite.
pub struct Lu {
    /// `L` below the diagonal, and `U`.
    factors: Matrix,
    /// For each row of the factors, the one of `A` that it comes from.
    pub pivots: Vec<usize>,
}

impl Lu {
    pub fn new(mut factors: Matrix) -> Self {
        let size = factors.nrows();
        let (mut pivots, mut inverse) = (vec![0; size], vec![0; size]);
        let mut memory = MemBuffer::new(lu_in_place_scratch::<usize, f64>(
            size,
            size,
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut memory);
        lu_in_place(
            factors.as_mut(),
            &mut pivots,
            &mut inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        Self { factors, pivots }
    }

    /// The least modulus of a pivot, which tells how near the matrix is to a singular one.
    pub fn least_pivot(&self) -> f64 {
        let pivots = self.factors.diagonal().column_vector().iter();
        // The pivots after a zero have no value.
        pivots.fold(f64::INFINITY, |least, pivot| least.min(pivot.abs()))
    }

    /// `numerator·A⁻¹`, solved for row by row.
    pub fn divide(&self, mut numerator: Matrix) -> Matrix {
        self.divide_by_upper(numerator.as_mut());
        solve_unit_upper_triangular_in_place(
            self.factors.transpose(),
            numerator.as_mut().transpose_mut(),
            Par::Seq,
        );
        let mut quotient = Matrix::zeros(numerator.nrows(), numerator.ncols());
        for (j, &pivot) in self.pivots.iter().enumerate() {
            quotient
                .col_as_slice_mut(pivot)
                .copy_from_slice(numerator.col_as_slice(j));
        }
        quotient
    }

    pub fn inverse(&self) -> Matrix {
        self.divide(Matrix::identity(self.pivots.len(), self.pivots.len()))
    }

    /// Multiplies by `U⁻¹` from the right.
    pub fn divide_by_upper(&self, matrix: ViewMut<'_>) {
        solve_lower_triangular_in_place(self.factors.transpose(), matrix.transpose_mut(), Par::Seq);
    }

    /// `L⁻¹·P·right`.
    pub fn reduce(&self, right: View<'_>) -> Matrix {
        let mut reduced = Matrix::from_fn(right.nrows(), right.ncols(), |i, j| {
            right[(self.pivots[i], j)]
        });
        solve_unit_lower_triangular_in_place(self.factors.as_ref(), reduced.as_mut(), Par::Seq);
        reduced
    }

    /// `L` below the diagonal, and `U`.
    pub fn factors(&self) -> View<'_> {
        self.factors.as_ref()
    }
}

/// `A = L·Lᵀ`.
pub struct Cholesky(Matrix);

impl Cholesky {
    /// It reads the lower triangle, and fails unless the matrix is positive definite.
    pub fn new(mut square: Matrix) -> Option<Self> {
        let scratch = llt::factor::cholesky_in_place_scratch::<f64>(
            square.nrows(),
            Par::Seq,
            Default::default(),
        );
        let mut memory = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut memory);
        llt::factor::cholesky_in_place(
            square.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        Some(Self(square))
    }

    pub fn solve(&self, vector: &mut [f64]) {
        let mut vector = column(vector);
        solve_lower_triangular_in_place(self.0.as_ref(), vector.rb_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.0.transpose(), vector, Par::Seq);
    }
}
