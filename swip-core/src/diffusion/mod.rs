//! The symmetric weighted interior penalty form of `−∇·(D∇w)`, for one species.

mod assemble;
mod penalty;
mod tensor;

use rayon::prelude::*;

pub use penalty::Penalty;
pub use tensor::Diffusivity;
pub(crate) use tensor::Tensor;

use crate::space::{Side, Space};

/// What a boundary face adds to the form. Interior faces are `Natural`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FaceKind {
    /// The flux is given, or zero.
    Natural,
    Dirichlet,
    /// With this transfer coefficient.
    Robin(f64),
}

/// All that the form depends on. Species with equal coefficients share one matrix and one factor.
#[derive(PartialEq)]
pub(crate) struct Coefficients {
    /// One per cell.
    pub tensors: Vec<Tensor>,
    /// One per face.
    pub kinds: Vec<FaceKind>,
}

pub(crate) struct Form {
    pub coefficients: Coefficients,
    /// `η` on each face; a Robin face has its transfer coefficient here.
    pub penalties: Vec<f64>,
}

/// Each side is weighted by the *other* side's normal diffusivity, so the weaker diffuser decides
/// the flux and the form stays robust at any contrast. Where neither diffuses, nothing flows.
fn face_weight(own: f64, other: f64) -> f64 {
    if own + other > 0.0 {
        other / (own + other)
    } else {
        0.0
    }
}

impl Coefficients {
    pub fn diffuses(&self) -> bool {
        self.tensors.iter().any(|tensor| !tensor.is_zero())
    }

    /// `nᵀDn`.
    fn normal_diffusivity(&self, side: Side<'_>) -> f64 {
        self.tensors[side.cell].along(side.face.normal())
    }

    /// This side's share `δ` of the average flux.
    pub fn weight(&self, side: Side<'_>) -> f64 {
        match side.opposite() {
            Some(other) => face_weight(
                self.normal_diffusivity(side),
                self.normal_diffusivity(other),
            ),
            None => f64::from(self.kinds[side.index] == FaceKind::Dirichlet),
        }
    }
}

impl Form {
    pub fn new(space: &Space, coefficients: Coefficients, penalty: Penalty) -> Self {
        let on_face = penalty.on_faces(space, &coefficients);
        let penalty = |face: usize| match coefficients.kinds[face] {
            FaceKind::Robin(transfer)
                if !coefficients.tensors[space.mesh.face(face).inner].is_zero() =>
            {
                transfer
            }
            _ => on_face[face],
        };
        let penalties = (0..on_face.len()).into_par_iter().map(penalty).collect();
        Self {
            coefficients,
            penalties,
        }
    }

    /// About how fast diffusion acts across a cell.
    pub fn rate(&self, space: &Space, cell: usize) -> f64 {
        self.coefficients.tensors[cell].trace()
            / space.side_of(space.mesh.cell(cell).measure()).powi(2)
    }

    pub fn fastest_rate(&self, space: &Space) -> f64 {
        (0..space.cells.len())
            .map(|cell| self.rate(space, cell))
            .fold(0.0, f64::max)
    }

    /// An `s` for which `I + s·K` is all but `s·K`, while the identity still outweighs rounding.
    pub fn largest_shift(&self, space: &Space) -> f64 {
        1e7 / self.fastest_rate(space)
    }
}
