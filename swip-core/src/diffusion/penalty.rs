//! The penalty on jumps, and the trace inequality that decides whether it is enough.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::{Coefficients, Form};
use crate::space::{Side, Space, mode_count, sides};

/// How jumps across faces are penalised.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// Computed from each cell's own trace constant, so that the form is coercive with constant ½
    /// on any mesh, at any degree and for any tensors.
    #[default]
    Automatic,
    /// The paper's `η = c·|F|·ℓ²·{d}/{|K|}` with harmonic means `{·}` and this constant `c`.
    ///
    /// 10 suits Voronoi meshes. Cells with many short faces need more, and `build` refuses a
    /// constant that is too small.
    Paper(f64),
}

fn harmonic_mean(a: f64, b: f64) -> f64 {
    if a + b > 0.0 {
        2.0 * a * (b / (a + b))
    } else {
        0.0
    }
}

impl Penalty {
    /// `η` on each face; zero where no average flux appears.
    pub(super) fn on_faces(self, space: &Space, coefficients: &Coefficients) -> Vec<f64> {
        let faces = 0..space.mesh.faces().len();
        match self {
            Self::Paper(constant) => faces
                .map(|face| constant * paper_scale(space, coefficients, face))
                .collect(),
            Self::Automatic => {
                let cells = (0..space.mesh.cell_count()).into_par_iter();
                let constants: Vec<f64> = cells
                    .map(|cell| trace_constant(space, coefficients, cell))
                    .collect();
                let share = |side: Side<'_>| {
                    let scale = face_scale(space, coefficients, side);
                    4.0 * coefficients.weight(side).powi(2) * scale * constants[side.cell]
                };
                faces
                    .map(|face| Side::of_face(&space.mesh, face).map(share).sum())
                    .collect()
            }
        }
    }
}

fn paper_scale(space: &Space, coefficients: &Coefficients, face: usize) -> f64 {
    let inner = Side::inner(&space.mesh, face);
    if coefficients.weight(inner) == 0.0 {
        return 0.0;
    }
    let both = [inner, inner.opposite().unwrap_or(inner)];
    let [d, d_other] = both.map(|side| coefficients.normal_diffusivity(side));
    let [area, area_other] = both.map(|side| space.mesh.cell(side.cell).area());
    inner.face.length() * space.degree.pow(2) as f64 * harmonic_mean(d, d_other)
        / harmonic_mean(area, area_other)
}

/// The normal diffusivity over the cell's width across the face. Scaling each face by it keeps the
/// short ends of a stretched cell from being penalised like its long sides.
fn face_scale(space: &Space, coefficients: &Coefficients, side: Side<'_>) -> f64 {
    coefficients.normal_diffusivity(side) / space.basis(side.cell).width(side.face.normal())
}

/// A constant `C` with `Σ ‖D∇v·n‖²/scale ≤ C·‖√D∇v‖²` for all `v`, over the cell's faces.
fn trace_constant(space: &Space, coefficients: &Coefficients, cell: usize) -> f64 {
    if coefficients.tensors[cell].is_zero() {
        return 0.0;
    }
    let weight = |side: Side<'_>| face_scale(space, coefficients, side).recip();
    flux_matrix(space, coefficients, cell, weight)
        .symmetric_eigenvalues()
        .max()
}

/// The quadratic form `Σ weight·‖D∇v·n‖²` over the faces that have a flux term, as a function of
/// the coefficients of `√D∇v`. Their squares sum to the energy, whatever the tensor, so this is
/// an ordinary and well-conditioned eigenproblem.
fn flux_matrix(
    space: &Space,
    coefficients: &Coefficients,
    cell: usize,
    weight: impl Fn(Side<'_>) -> f64,
) -> DMatrix<f64> {
    let modes = mode_count(space.degree - 1);
    let mut matrix = DMatrix::zeros(2 * modes, 2 * modes);
    for side in sides(&space.mesh, cell).filter(|&side| coefficients.weight(side) > 0.0) {
        let [x, y] = side.normal();
        let [u, v] = coefficients.tensors[cell]
            .root()
            .map(|[a, b]| a * x + b * y);
        let weight = weight(side);
        for points in space.face_rule.on(side) {
            let values = space.basis(cell).values(&points);
            for i in 0..modes {
                let test = values[i] * points.weight * weight;
                for j in 0..=i {
                    let product = test.dot(values[j]);
                    matrix[(2 * i, 2 * j)] += u * u * product;
                    matrix[(2 * i, 2 * j + 1)] += u * v * product;
                    matrix[(2 * i + 1, 2 * j)] += u * v * product;
                    matrix[(2 * i + 1, 2 * j + 1)] += v * v * product;
                }
            }
        }
    }
    matrix.fill_upper_triangle_with_lower_triangle();
    matrix
}

impl Form {
    /// Whether the cell's energy and its share of the penalty outweigh its flux terms. If that
    /// holds on every cell, the form is non-negative; if not, it may still be.
    pub(crate) fn is_surely_stable(&self, space: &Space, cell: usize) -> bool {
        if self.coefficients.tensors[cell].is_zero() {
            return true;
        }
        let weight = |side: Side<'_>| self.coefficients.weight(side) / self.penalties[side.index];
        let fluxes = flux_matrix(space, &self.coefficients, cell, weight);
        (DMatrix::identity(fluxes.nrows(), fluxes.nrows()) - fluxes)
            .cholesky()
            .is_some()
    }
}
