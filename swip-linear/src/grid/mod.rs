//! Solving `(I + s·K)x = b` on a grid of boxes, by transforms.
//!
//! Along an axis in which nothing varies, cosines and sines split `K` by wavenumber. What is left of
//! each wave is block tridiagonal along the one axis that may have layers. A transform spreads its
//! rounding errors over the whole grid, so it serves as the preconditioner of the outer iteration,
//! which repeats it for the tail of a front.

mod lines;
mod transform;
mod waves;

use std::sync::Arc;

use rayon::prelude::*;

use self::lines::{Layer, Line};
use self::transform::Bundle;
use self::waves::Waves;
use crate::accuracy::Accuracy;
use crate::iterative::{Preconditioner, Round, RowMatrix, Rows};
use crate::simd::{LANES, Lanes};
use crate::solver::{NotPositiveDefinite, Unsolved};
use crate::threads::parallel::Parallel;
use crate::{BlockRow, Hierarchy};

pub use waves::Ends;

/// Each round gains ten digits or so. This many without one mean that the solve has failed.
const PATIENCE: u64 = 4;

/// A matrix whose cells form a lattice.
pub struct Lattice {
    /// By axis.
    pub counts: [usize; 3],
    /// None where the matrix varies along the axis, which it may do along one.
    pub ends: [Option<Ends>; 3],
    /// The position of each cell, with the first axis running fastest.
    pub positions: Vec<usize>,
    /// By mode and axis, whether reflection changes its sign.
    pub is_odd: Vec<[bool; 3]>,
}

/// The matrix on a [`Lattice`].
pub struct Grid {
    matrix: Arc<Hierarchy>,
    /// The axes that are transformed, in that order.
    axes: Vec<Waves>,
    layers: Vec<Layer>,
    /// The row of each cell, by the transformed axes and last by layer.
    rows: Vec<usize>,
    /// By mode, whether it is odd along each of the `axes`.
    is_odd: Vec<Vec<bool>>,
}

impl Lattice {
    /// The axis that is not transformed. A transform along it would cost two products for each of its
    /// cells, and the solves along it cost one more for each mode.
    fn line_axis(&self) -> Option<usize> {
        let long = (0..3).filter(|&axis| self.counts[axis] > 1);
        let is_worth_it = |&axis: &usize| {
            self.ends[axis] != Some(Ends::Periodic) && 2 * self.counts[axis] > self.is_odd.len()
        };
        (long.clone().find(|&axis| self.ends[axis].is_none())).or_else(|| {
            long.filter(is_worth_it)
                .max_by_key(|&axis| self.counts[axis])
        })
    }

    fn position(&self, [i, j, k]: [usize; 3]) -> usize {
        self.positions[i + self.counts[0] * (j + self.counts[1] * k)]
    }

    /// The bytes that the solver for one shift holds.
    pub fn bytes(&self) -> u64 {
        let layers = self.line_axis().map_or(1, |axis| self.counts[axis]);
        let waves = (self.positions.len() / layers).next_multiple_of(LANES);
        (layers * waves * lines::packed_len(self.is_odd.len()) * size_of::<f64>()) as u64
    }
}

impl Grid {
    /// `blocks` gives all of a position's blocks, as it did for the `matrix`.
    pub fn new(
        matrix: Arc<Hierarchy>,
        lattice: &Lattice,
        blocks: impl Fn(usize) -> BlockRow + Sync,
    ) -> Self {
        let (line, modes) = (lattice.line_axis(), lattice.is_odd.len());
        let is_transformed = |&axis: &usize| lattice.counts[axis] > 1 && Some(axis) != line;
        let axes = Vec::from_iter((0..3).filter(is_transformed));
        let layer = |index: usize| {
            // The second cell along an axis has none of its ends' terms.
            let cell = [0, 1, 2].map(|axis| match line {
                Some(line) if line == axis => index,
                _ => usize::from(axes.contains(&axis)),
            });
            let all = blocks(lattice.position(cell));
            let towards = |axis: usize, steps: usize| {
                let mut other = cell;
                other[axis] += steps;
                let mut sum = vec![0.0; modes * modes];
                let wanted = (other[axis] < lattice.counts[axis]).then(|| lattice.position(other));
                for (_, block) in all.iter().filter(|(other, _)| Some(*other) == wanted) {
                    crate::vector::subtract_multiple(&mut sum, -1.0, block);
                }
                sum
            };
            Layer::new(
                lattice.position(cell),
                towards(0, 0),
                axes.iter().map(|&axis| towards(axis, 1)),
                line.map(|axis| towards(axis, 1)),
            )
        };
        let mut cells = vec![[0; 3]];
        for axis in axes.iter().copied().chain(line) {
            let along = |cell: [usize; 3]| {
                (0..lattice.counts[axis]).map(move |index| {
                    let mut cell = cell;
                    cell[axis] = index;
                    cell
                })
            };
            cells = cells.into_iter().flat_map(along).collect();
        }
        let row = |cell| matrix.rows().of_position[lattice.position(cell)];
        let waves = |&axis: &usize| {
            let ends = lattice.ends[axis].expect("only the line's axis has layers");
            Waves::new(lattice.counts[axis], ends)
        };
        let parities = |is_odd: &[bool; 3]| axes.iter().map(|&axis| is_odd[axis]).collect();
        let layers = 0..line.map_or(1, |axis| lattice.counts[axis]);
        Self {
            axes: axes.iter().map(waves).collect(),
            layers: layers.into_par_iter().map(layer).par_collect(),
            rows: cells.into_iter().map(row).collect(),
            is_odd: lattice.is_odd.iter().map(parities).collect(),
            matrix,
        }
    }

    /// The products of one wave for each axis.
    fn wave_count(&self) -> usize {
        self.rows.len() / self.layers.len()
    }
}

impl RowMatrix for Grid {
    fn rows(&self) -> &Rows {
        self.matrix.rows()
    }

    fn add_product(&self, scale: f64, vector: &[f64], sums: &mut [f64]) {
        self.matrix.add_product(scale, vector, sums);
    }

    /// `Θ` must be the identity.
    fn preconditioners(
        self: Arc<Self>,
        count: usize,
        (shift, _): (f64, &[f64]),
        _: Accuracy,
    ) -> Result<Vec<Box<dyn Preconditioner>>, NotPositiveDefinite> {
        let batches = (0..self.wave_count().div_ceil(LANES)).into_par_iter();
        let lines = batches.map(|batch| Line::factorise(&self, batch, shift));
        let lines: Arc<[Line]> = lines.par_collect::<Result<_, _>>()?;
        let mut largest = vec![1.0; self.rows().units.len()];
        for (&row, layer) in self.rows.iter().zip(self.layers.iter().cycle()) {
            largest[row] += shift * layer.largest;
        }
        let line_len = self.layers.len() * self.is_odd.len();
        let solver = |_| -> Box<dyn Preconditioner> {
            Box::new(Transforms {
                bundles: Bundle::all(&self),
                by_line: vec![vec![Lanes::ZERO; line_len]; lines.len()],
                largest: largest.clone(),
                lines: lines.clone(),
                grid: self.clone(),
            })
        };
        Ok((0..count).map(solver).collect())
    }

    fn bytes(&self) -> usize {
        self.matrix.bytes()
    }
}

/// One species' solver.
struct Transforms {
    grid: Arc<Grid>,
    /// One for each eight waves.
    lines: Arc<[Line]>,
    largest: Vec<f64>,
    bundles: Vec<Bundle>,
    /// By line, then by layer, and then by mode.
    by_line: Vec<Vec<Lanes>>,
}

impl Preconditioner for Transforms {
    fn largest(&self) -> &[f64] {
        &self.largest
    }

    fn patience(&self) -> u64 {
        PATIENCE
    }

    fn correct(&mut self, round: &mut Round<'_>) -> Result<(), Unsolved> {
        let (grid, residual) = (&*self.grid, &round.residual[..]);
        let bundles = self.bundles.par_iter_mut();
        bundles.par_for_each(|bundle| bundle.analyse(grid, residual));
        let lines = self.by_line.par_iter_mut().zip(&*self.lines).enumerate();
        lines.par_for_each(|(batch, (values, line))| {
            for bundle in &self.bundles {
                bundle.copy_to_line(grid, batch, values);
            }
            line.solve(grid, values);
        });
        let bundles = self.bundles.par_iter_mut();
        bundles.par_for_each(|bundle| bundle.synthesise(grid, &self.by_line));
        for bundle in &self.bundles {
            bundle.add_to(grid, round.solution);
        }
        *round.iterations += 1;
        Ok(())
    }
}
