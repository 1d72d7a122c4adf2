//! What moves each species, beside its linear diffusion.

use std::sync::Arc;

use crate::mesh::any::{AnyCell, AnyMesh};
use crate::space::{Point, fitted_points, mode_count};

pub(crate) type Velocity<'a> = Arc<dyn Fn(Point, f64) -> Point + Send + Sync + 'a>;

/// A flux from the place, the time, and all species' values on the two sides of a face. On the
/// boundary the second side has none.
pub(crate) type SurfaceLaw<'a> = Arc<dyn Fn(Point, f64, [&[f64]; 2]) -> f64 + Send + Sync + 'a>;

/// How one species crosses one face. Sides are the face's inner and outer one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Surface {
    /// Transport has no flux here. Either nothing crosses, or the diffusion form handles all that
    /// does.
    Closed,
    /// The species is continuous, so the factors of fluxes see its mean over both sides.
    Continuous,
    /// The species does not diffuse, so it may jump.
    Discontinuous,
    /// The flux times the `resistance` is the jump of the values, each times its side's scale.
    Membrane { resistance: f64, scales: [f64; 2] },
    /// One of the surface laws gives the flux out of the side `first`.
    Exchange { law: usize, first: usize },
    /// The boundary data are the value outside.
    Dirichlet,
    /// The flux out is `transfer·w` less the boundary data.
    Robin { transfer: f64 },
    /// The velocity takes the species out, and brings the boundary data in.
    Open,
    /// One of the surface laws gives the flux in.
    Reactive { law: usize },
}

impl Surface {
    /// Whether a jump of the species stands for a steep gradient, and is penalised. At a membrane a
    /// jump is part of the solution.
    pub(super) fn penalises_jumps(self) -> bool {
        matches!(
            self,
            Self::Continuous | Self::Discontinuous | Self::Dirichlet
        )
    }

    /// Whether the flux involves the gradients.
    pub(super) fn uses_gradients(self) -> bool {
        self.penalises_jumps() || matches!(self, Self::Membrane { .. })
    }

    pub(super) fn has_law(self) -> bool {
        matches!(self, Self::Exchange { .. } | Self::Reactive { .. })
    }

    pub(super) fn has_data(self) -> bool {
        matches!(self, Self::Dirichlet | Self::Robin { .. } | Self::Open)
    }
}

#[derive(Clone)]
pub(crate) struct Laws<'a> {
    /// By species.
    pub velocities: Vec<Option<Velocity<'a>>>,
    /// By species, whether it has a velocity or a flux. Then its membranes and its conditions other
    /// than Dirichlet's act on the total flux, and the diffusion form leaves them alone.
    pub carried: Vec<bool>,
    pub surface_laws: Vec<SurfaceLaw<'a>>,
    /// The faces in classes. All faces of a class have the same surface for each species.
    pub classes: Vec<(Vec<Surface>, Vec<usize>)>,
}

impl Laws<'_> {
    /// Whether transport has a flux of this species to compute there.
    pub fn acts(&self, species: usize, surface: Surface) -> bool {
        surface != Surface::Closed && (self.carried[species] || !surface.penalises_jumps())
    }

    /// What a surface law takes out of the inner side; zero for any other surface.
    #[inline]
    pub(super) fn flux(
        &self,
        surface: Surface,
        (point, time): (Point, f64),
        [inner, outer]: [&[f64]; 2],
    ) -> f64 {
        match surface {
            Surface::Exchange { law, first: 0 } => {
                self.surface_laws[law](point, time, [inner, outer])
            }
            Surface::Exchange { law, .. } => -self.surface_laws[law](point, time, [outer, inner]),
            Surface::Reactive { law } => -self.surface_laws[law](point, time, [inner, &[]]),
            _ => 0.0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.classes.is_empty() && !self.carried.contains(&true)
    }

    /// About how many bytes transport's tables will hold, with data for so many stages.
    pub fn estimated_bytes(&self, mesh: &AnyMesh, degree: usize, stages: usize) -> u64 {
        let (dimension, modes) = (mesh.dimension(), mode_count(mesh.dimension(), degree));
        let of_cell = |cell: AnyCell<'_>| match cell.pieces().len() {
            2.. if dimension == 3 => fitted_points(degree),
            pieces => pieces * (degree + 2).pow(dimension as u32),
        };
        let inside: usize = mesh
            .cells()
            .filter(|_| self.carried.contains(&true))
            .map(of_cell)
            .sum();
        let on_faces = self
            .faces()
            .map(|face| mesh.face(face).pieces().len())
            .sum::<usize>()
            * (degree + 1).pow(dimension as u32 - 1);
        let data = stages * dimension * self.velocities.iter().flatten().count();
        // A face's point has its shape, and for each species its linear diffusion, traces, loads and slopes.
        let numbers = inside * (modes + 5 + data)
            + on_faces * (2 * modes + 20 + 60 * self.carried.len() + data);
        (numbers * size_of::<f64>()) as u64
    }

    /// The faces on which transport acts.
    pub fn faces(&self) -> impl Iterator<Item = usize> {
        self.classes
            .iter()
            .flat_map(|(_, faces)| faces.iter().copied())
    }

    /// Each species on each face where transport acts on it, or reads its boundary data.
    pub(super) fn surfaces(&self) -> impl Iterator<Item = (usize, Surface)> {
        self.classes
            .iter()
            .flat_map(|(surfaces, _)| surfaces.iter().copied().enumerate())
    }
}
