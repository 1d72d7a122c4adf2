//! The symmetric weighted interior penalty form of `−∇·(D∇w)`, for one species.

mod assemble;
mod lattice;
mod penalty;
pub(crate) mod swip;
mod tensor;

use std::collections::BTreeMap;

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use crate::space::{Side, Space};

pub(crate) use lattice::Boxes;
pub use penalty::Penalty;
pub(crate) use penalty::UnitPenalty;
pub use tensor::Diffusivity;
pub(crate) use tensor::Tensor;

/// What a face adds to the form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FaceKind {
    /// On the boundary the flux is given, or zero. Inside, the species is continuous.
    Natural,
    Dirichlet,
    /// With this transfer coefficient.
    Robin(f64),
    /// Inside, with this permeability.
    Membrane(f64),
}

/// All that the form depends on. Species with equal coefficients share one matrix and one factor.
#[derive(Clone, PartialEq)]
pub(crate) struct Coefficients {
    /// One per cell.
    pub tensors: Vec<Tensor>,
    /// One per face.
    pub kinds: Vec<FaceKind>,
}

#[derive(Clone)]
pub(crate) struct Form {
    pub coefficients: Coefficients,
    /// `η` on each face; a Robin face has its transfer coefficient here, unless that is larger.
    pub penalties: Vec<f64>,
    /// For each face that is a membrane, or a Robin face that is stiffer than the penalty.
    membranes: BTreeMap<usize, Membrane>,
}

/// A membrane of permeability `P` has the flux `θ·(η·[w] − {D∇w·n})`; see [`swip::openness`].
#[derive(Clone, Copy)]
struct Membrane {
    /// `θ`.
    openness: f64,
    /// `1/(P·θ)`.
    resistance: f64,
}

impl Membrane {
    const ABSENT: Self = Self {
        openness: 1.0,
        resistance: 0.0,
    };

    /// A `transfer` coefficient above the `penalty` would lock the polynomial on a cell's walls, and
    /// swamp the matrix. Nitsche's terms make up the difference instead, and vanish with it.
    fn of_stiff_wall(transfer: f64, penalty: f64) -> Self {
        let openness = (1.0 - penalty / transfer).max(f64::EPSILON);
        Self {
            openness,
            resistance: (transfer * openness).recip(),
        }
    }

    /// Also scales the `penalty` of a plain face by `θ`. If `θ` is lost in rounding, only that
    /// penalty remains, and it is then about `P`.
    fn new(permeability: f64, penalty: &mut f64) -> Self {
        let openness = swip::openness(*penalty, permeability.recip());
        let is_plain_penalty = *penalty == 0.0 || openness < f64::EPSILON;
        *penalty *= if *penalty > 0.0 { openness } else { 0.0 };
        if is_plain_penalty {
            Self {
                openness: 0.0,
                resistance: 0.0,
            }
        } else {
            Self {
                openness,
                resistance: (permeability * openness).recip(),
            }
        }
    }
}

impl Coefficients {
    pub fn diffuses(&self) -> bool {
        self.tensors.iter().any(|tensor| !tensor.is_zero())
    }

    /// These coefficients, with Dirichlet faces for the Robin ones whose transfer coefficient exceeds
    /// the penalty. None if there are no Robin faces, or if the penalty is not sure to be enough.
    fn with_stiff_walls_held(&self, space: &Space, penalty: Penalty) -> Option<Self> {
        let has_robin = self
            .kinds
            .iter()
            .any(|kind| matches!(kind, FaceKind::Robin(_)));
        if !has_robin || matches!(penalty, Penalty::Paper(_)) {
            return None;
        }
        let hold = |is_stiff: &dyn Fn(usize, f64) -> bool| {
            let kinds = self
                .kinds
                .iter()
                .enumerate()
                .map(|(face, &kind)| match kind {
                    FaceKind::Robin(transfer) if is_stiff(face, transfer) => FaceKind::Dirichlet,
                    kind => kind,
                });
            Self {
                tensors: self.tensors.clone(),
                kinds: kinds.collect(),
            }
        };
        let penalties = penalty.on_faces(space, &hold(&|_, _| true));
        Some(hold(&|face, transfer| {
            0.0 < penalties[face] && penalties[face] < transfer
        }))
    }

    /// `nᵀDn`.
    fn normal_diffusivity(&self, side: Side<'_>) -> f64 {
        self.tensors[side.cell].along(side.face.normal())
    }

    /// This side's share `δ` of the average flux. Where neither side diffuses, nothing flows.
    pub fn weight(&self, side: Side<'_>) -> f64 {
        match side.opposite() {
            Some(_) if self.kinds[side.index] == FaceKind::Membrane(0.0) => 0.0,
            Some(other) => {
                let normal = side.face.normal();
                let [own, other] = [side, other].map(|side| self.tensors[side.cell].along(normal));
                if own + other > 0.0 {
                    swip::weight(own, other)
                } else {
                    0.0
                }
            }
            None => f64::from(self.kinds[side.index] == FaceKind::Dirichlet),
        }
    }
}

impl Form {
    pub fn new(space: &Space, coefficients: Coefficients, penalty: Penalty) -> Self {
        let held = coefficients.with_stiff_walls_held(space, penalty);
        let imposed = held.as_ref().unwrap_or(&coefficients);
        let on_face = penalty.on_faces(space, imposed);
        let penalty = |face: usize| match imposed.kinds[face] {
            FaceKind::Robin(transfer)
                if !coefficients.tensors[space.mesh.face(face).inner].is_zero() =>
            {
                transfer
            }
            _ => on_face[face],
        };
        let mut penalties: Vec<f64> = (0..on_face.len())
            .into_par_iter()
            .map(penalty)
            .par_collect();
        let mut membranes = BTreeMap::new();
        for (face, kind) in coefficients.kinds.iter().enumerate() {
            let membrane = match *kind {
                FaceKind::Membrane(permeability) => {
                    Membrane::new(permeability, &mut penalties[face])
                }
                FaceKind::Robin(transfer) if imposed.kinds[face] == FaceKind::Dirichlet => {
                    Membrane::of_stiff_wall(transfer, penalties[face])
                }
                _ => continue,
            };
            membranes.insert(face, membrane);
        }
        Self {
            coefficients,
            penalties,
            membranes,
        }
    }

    fn membrane(&self, side: Side<'_>) -> Membrane {
        self.membranes
            .get(&side.index)
            .copied()
            .unwrap_or(Membrane::ABSENT)
    }

    /// The weight of this side's own flux in the numerical flux, which is `θ·δ`.
    pub fn weight(&self, side: Side<'_>) -> f64 {
        match self.membranes.get(&side.index) {
            Some(wall) if side.neighbour().is_none() => wall.openness,
            _ => self.membrane(side).openness * self.coefficients.weight(side),
        }
    }

    /// About how fast diffusion acts across a cell.
    pub fn rate(&self, space: &Space, cell: usize) -> f64 {
        self.coefficients.tensors[cell].trace()
            / space.side_of(space.mesh.cell(cell).measure()).powi(2)
    }

    pub fn fastest_rate(&self, space: &Space) -> f64 {
        (0..space.mesh.cell_count())
            .map(|cell| self.rate(space, cell))
            .fold(0.0, f64::max)
    }

    /// A shift `s` so large that `I + s·K` acts as `s·K`, but small enough that rounding does not
    /// lose the identity.
    pub fn largest_shift(&self, space: &Space) -> f64 {
        1e7 / self.fastest_rate(space)
    }
}
