//! Sparse matrices whose rows are shared out.

use swip_core::__private::communicator::{Advice, SharedMatrix, SharedSolver, SparseRows};

use crate::ffi::petsc::*;
use crate::ffi::{DETERMINE, check, communicator, index, lock};
use crate::object::{Object, destroy_retired};
use crate::solver::Solver;
use crate::vector::Vector;

pub(crate) struct Matrix {
    pub object: Object<_p_Mat>,
    /// This process's, and the rows of each.
    pub cells: usize,
    pub width: usize,
    pub vectors: [Vector; 2],
}

/// With so many columns for each of this process's cells.
fn assemble(rows: SparseRows, columns: usize) -> Object<_p_Mat> {
    let SparseRows { width, values, .. } = rows;
    let cells = (rows.starts.len() - 1) / width;
    assert!(rows.starts.last() == Some(&values.len()) && rows.columns.len() == values.len());
    let starts = Vec::from_iter(rows.starts.into_iter().map(index));
    let indices = Vec::from_iter(
        rows.columns
            .into_iter()
            .map(|column| index(column as usize)),
    );
    // SAFETY: It only writes the handle.
    let matrix = Object::new(|raw| unsafe { MatCreate(communicator(), raw) });
    // SAFETY: The arrays fit together, and are copied. Of the last two calls, the one for the other type does nothing.
    unsafe {
        check(MatSetSizes(
            matrix.raw,
            index(cells * width),
            index(cells * columns),
            DETERMINE,
            DETERMINE,
        ));
        check(MatSetBlockSizes(matrix.raw, index(width), index(columns)));
        check(MatSetType(matrix.raw, c"aij".as_ptr()));
        check(MatSeqAIJSetPreallocationCSR(
            matrix.raw,
            starts.as_ptr(),
            indices.as_ptr(),
            values.as_ptr(),
        ));
        check(MatMPIAIJSetPreallocationCSR(
            matrix.raw,
            starts.as_ptr(),
            indices.as_ptr(),
            values.as_ptr(),
        ));
    }
    matrix
}

impl Matrix {
    pub fn new(rows: SparseRows) -> Self {
        destroy_retired();
        let (cells, width) = ((rows.starts.len() - 1) / rows.width, rows.width);
        Self::around(assemble(rows, width), cells, width)
    }

    fn around(object: Object<_p_Mat>, cells: usize, width: usize) -> Self {
        Self {
            object,
            cells,
            width,
            vectors: [(); 2].map(|()| Vector::shared(cells, width)),
        }
    }

    /// `Θ + shift·K`. It shares the indices.
    fn shifted(&self, shift: f64, damping: &[f64]) -> Self {
        let diagonal = Vec::from_iter(
            damping
                .iter()
                .flat_map(|&damping| std::iter::repeat_n(damping, self.width)),
        );
        let diagonal = self.vectors[0].input(&diagonal);
        // SAFETY: The matrix is assembled.
        let sum = Object::new(|raw| unsafe {
            MatDuplicate(self.object.raw, MAT_SHARE_NONZERO_PATTERN, raw)
        });
        // SAFETY: Both have one pattern, which has the whole diagonal.
        unsafe {
            check(MatCopy(self.object.raw, sum.raw, SAME_NONZERO_PATTERN));
            check(MatScale(sum.raw, shift));
            check(MatDiagonalSet(sum.raw, diagonal.raw, ADD_VALUES));
        }
        Self::around(sum, self.cells, self.width)
    }

    /// From a level that has the `kept` ones of each cell's `width` unknowns, times that cell's `weight`.
    pub fn interpolation(
        &self,
        width: usize,
        kept: &[usize],
        weight: impl Fn(usize) -> f64,
    ) -> Object<_p_Mat> {
        let (mut first, mut end) = (0, 0);
        // SAFETY: It writes the two numbers.
        check(unsafe { MatGetOwnershipRange(self.object.raw, &mut first, &mut end) });
        let mut rows = SparseRows {
            width,
            starts: vec![0],
            columns: Vec::new(),
            values: Vec::new(),
        };
        for (cell, number) in (0..self.cells).zip(first as usize / self.width..) {
            for unknown in 0..width {
                if let Some(column) = kept.iter().position(|&kept| kept == unknown) {
                    rows.columns.push(index(number * kept.len() + column));
                    rows.values.push(weight(cell));
                }
                rows.starts.push(rows.values.len());
            }
        }
        assemble(rows, kept.len())
    }
}

impl SharedMatrix for Matrix {
    fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        let _turn = lock();
        let (vector, product) = (
            self.vectors[0].input(vector),
            self.vectors[1].output(product),
        );
        // SAFETY: The vectors have the matrix's layout.
        check(unsafe { MatMult(self.object.raw, vector.raw, product.raw) });
    }

    fn solver(&self, shift: f64, damping: &[f64], advice: Advice<'_>) -> Box<dyn SharedSolver> {
        let _turn = lock();
        destroy_retired();
        Box::new(Solver::new(self.shifted(shift, damping), advice))
    }
}
