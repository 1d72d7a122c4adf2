//! The errors of a study, and their rates.

use std::fmt;

use crate::solution::SquaredNorms;
use crate::space::Space;

/// How far a fitted rate may fall short of the expected one. Rates on unstructured meshes scatter
/// by about this much, and more slack could hide a real loss of order.
const RATE_SLACK: f64 = 0.25;

/// A measure of the error `e`, over all species. `T` is the final time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// `‖e(T)‖`.
    L2,
    /// `‖e(T)‖_dG`; see [`Solution::dg_norm`](crate::Solution::dg_norm).
    Dg,
    /// The root of `‖e(T)‖² + ∫‖e‖²_dG`, which is what the paper plots as the energy error.
    Energy,
    /// The paper's functional e₁: the root of `‖e(T)‖² + ∫(½‖e‖²_dG + 2Σ cⱼ‖eⱼ‖⁴_L4)`.
    E1,
    /// The left side of the paper's Theorem 3: the root of
    /// `‖e(T)‖² + ½∫(‖e‖²_dG + ‖{D∇e·n}/√η‖²)`.
    Combined,
}

impl fmt::Display for Norm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::L2 => "L2",
            Self::Dg => "dG",
            Self::Energy => "energy",
            Self::E1 => "e1",
            Self::Combined => "combined",
        })
    }
}

/// What changes from row to row of a [`Table`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refinement {
    /// The rate is the power of the mesh size.
    Mesh,
    /// The rate is `r` in `exp(−r·degree)`.
    Degree,
    /// The rate is the power of the time step.
    Step,
}

/// The errors of one run.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    cells: usize,
    mesh_size: f64,
    degree: usize,
    step: Option<f64>,
    last: SquaredNorms,
    integral: SquaredNorms,
}

impl Row {
    pub(super) fn new(
        space: &Space,
        step: Option<f64>,
        last: SquaredNorms,
        integral: SquaredNorms,
    ) -> Self {
        let cells = space.mesh.cell_count();
        Self {
            cells,
            mesh_size: space.side_of(space.mesh.measure() / cells as f64),
            degree: space.degree,
            step,
            last,
            integral,
        }
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.cells
    }

    /// `√(area / cells)`, or `∛(volume / cells)`. The largest diameter would make rates noisy.
    pub fn mesh_size(&self) -> f64 {
        self.mesh_size
    }

    /// The polynomial degree.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The time step, unless steps were adaptive.
    pub fn time_step(&self) -> Option<f64> {
        self.step
    }

    /// The error in one norm.
    pub fn error(&self, norm: Norm) -> f64 {
        let Self { last, integral, .. } = self;
        match norm {
            Norm::L2 => last.l2,
            Norm::Dg => last.dg,
            Norm::Energy => last.l2 + integral.dg,
            Norm::E1 => last.l2 + 0.5 * integral.dg + 2.0 * integral.quartic,
            Norm::Combined => last.l2 + 0.5 * (integral.dg + integral.flux),
        }
        .sqrt()
    }
}

/// The result of a [`Study`](super::Study). It prints as a table of errors and rates.
#[derive(Clone, Debug)]
pub struct Table {
    refinement: Refinement,
    rows: Vec<Row>,
}

impl Table {
    /// A table of rows that were measured one by one, or chosen from another table.
    pub fn new(refinement: Refinement, rows: impl IntoIterator<Item = Row>) -> Self {
        Self {
            refinement,
            rows: rows.into_iter().collect(),
        }
    }

    /// What changes from row to row.
    pub fn refinement(&self) -> Refinement {
        self.refinement
    }

    /// The rows, in the order given.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The least-squares rate over all rows, or `None` without two distinct rows with non-zero errors.
    pub fn rate(&self, norm: Norm) -> Option<f64> {
        self.fit(&self.rows, norm)
    }

    /// Asserts that the [rate](Self::rate) is at least `expected` less 0.25.
    ///
    /// # Panics
    /// If it is not, with the table in the message.
    #[track_caller]
    pub fn assert_rate(&self, norm: Norm, expected: f64) {
        match self.rate(norm) {
            Some(rate) => assert!(
                rate >= expected - RATE_SLACK,
                "the {norm} error falls at rate {rate:.2}, not {expected}\n{self}"
            ),
            None => panic!("a rate needs two distinct rows with errors above zero\n{self}"),
        }
    }

    /// The refined quantity: the mesh size, the degree or the step.
    pub(crate) fn abscissa(&self, row: &Row) -> f64 {
        match self.refinement {
            Refinement::Mesh => row.mesh_size,
            Refinement::Degree => row.degree as f64,
            Refinement::Step => row.step.unwrap_or(f64::NAN),
        }
    }

    fn fit(&self, rows: &[Row], norm: Norm) -> Option<f64> {
        let x = |row| {
            if self.refinement == Refinement::Degree {
                -self.abscissa(row)
            } else {
                self.abscissa(row).ln()
            }
        };
        let offsets: Vec<f64> = rows.iter().map(|row| x(row) - x(&rows[0])).collect();
        let mean = offsets.iter().sum::<f64>() / rows.len() as f64;
        let covariance: f64 = offsets
            .iter()
            .zip(rows)
            .map(|(x, row)| (x - mean) * row.error(norm).ln())
            .sum();
        let variance: f64 = offsets.iter().map(|x| (x - mean).powi(2)).sum();
        Some(covariance / variance).filter(|rate| rate.is_finite())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: [Norm; 3] = [Norm::L2, Norm::Dg, Norm::Energy];
        let rate = |rows, norm| {
            self.fit(rows, norm)
                .map_or("-".into(), |rate| format!("{rate:.1}"))
        };

        write!(f, "{:>7} {:>6} {:>8}", "cells", "degree", "step")?;
        SHOWN
            .iter()
            .try_for_each(|norm| write!(f, " {norm:>9} {:>5}", "rate"))?;
        for (i, row) in self.rows.iter().enumerate() {
            let step = row
                .step
                .map_or("adaptive".into(), |step| format!("{step:.2e}"));
            write!(f, "\n{:>7} {:>6} {step:>8}", row.cells, row.degree)?;
            for norm in SHOWN {
                let digits = f.precision().unwrap_or(2);
                write!(
                    f,
                    " {:>9.digits$e} {:>5}",
                    row.error(norm),
                    rate(&self.rows[i.saturating_sub(1)..=i], norm)
                )?;
            }
        }
        write!(f, "\n{:>23}", "fitted")?;
        SHOWN
            .iter()
            .try_for_each(|&norm| write!(f, " {:>15}", rate(&self.rows, norm)))
    }
}
