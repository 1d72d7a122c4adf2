//! One field or mesh, and the part of it that is shown.

use std::fmt;

use swip_kinetics::Model;
use swip_linear::simd::Lanes;

use super::cut::Cut;
use crate::Solution;
use crate::mesh::any::AnyMesh;
use crate::mesh::vector::lower;
use crate::mesh::{Mesh, Mesh3, Point};
use crate::solution::State;
use crate::space::Points;

type PanelValues<'a> = dyn Fn(usize, &Points) -> Lanes + Sync + 'a;

/// One picture in a [`Figure`](super::Figure).
#[must_use]
pub struct Panel<'a> {
    pub(super) mesh: AnyMesh,
    /// Where a solid is shown.
    pub(super) cut: Option<Cut>,
    /// `None` for a picture of the mesh itself.
    pub(super) values: Option<Box<PanelValues<'a>>>,
    pub(super) title: String,
    pub(super) window: [Point; 2],
    pub(super) edges: bool,
}

impl<'a> Panel<'a> {
    /// One species of a solution, under its name.
    pub fn new<M: Model>(solution: &'a Solution<M>, species: M::Species) -> Self {
        Self::of_state(&solution.state, solution.index(species), None)
    }

    /// One species of a solid on the plane through a point with a normal.
    ///
    /// The axes measure lengths from the point of the plane that is nearest to the origin. The z
    /// axis points up, or the y axis if the plane is level.
    ///
    /// ```
    /// use swip_core::plot::{Figure, Panel};
    /// use swip_core::prelude::*;
    ///
    /// # reaction_system! { struct Decay { species { u } d(u)/dt = -u; } }
    /// let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [2, 2, 2])?;
    /// let problem = Problem::new(&mesh, Decay).diffusion(Decay::u, 1).initial(|[x, y, z]| [x * y - z]);
    /// let run = problem.solver().build()?;
    /// let slice = Panel::slice(run.solution(), Decay::u, [0.5; 3], [1.0, 1.0, 1.0]);
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("slice.png");
    /// Figure::new().group([slice.with_edges()]).write_png(path)?;
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    pub fn slice<M: Model>(
        solution: &'a Solution<M, 3>,
        species: M::Species,
        point: [f64; 3],
        normal: [f64; 3],
    ) -> Self {
        Self::of_state(
            &solution.state,
            solution.index(species),
            Some(Cut::new(point, normal)),
        )
    }

    pub(super) fn of_state(state: &'a State, species: usize, cut: Option<Cut>) -> Self {
        let whole = state.whole();
        // A confined species is left blank where it does not live.
        let values = move |cell, points: &Points| {
            if whole.discretisation.kinetics.subdomains.has(species, cell) {
                whole.values(cell, species, points)
            } else {
                Lanes::splat(f64::NAN)
            }
        };
        Self {
            values: Some(Box::new(values)),
            edges: false,
            ..Self::of_mesh(&state.space().mesh, cut)
        }
        .title(&state.discretisation.names()[species])
    }

    /// Any function on a mesh, such as an exact solution.
    pub fn function(mesh: &Mesh, function: impl Fn([f64; 2]) -> f64 + Sync + 'a) -> Self {
        let values =
            move |_, points: &Points| Lanes::from_fn(|lane| function(lower(points.point(lane))));
        Self {
            values: Some(Box::new(values)),
            edges: false,
            ..Self::mesh(mesh)
        }
    }

    /// A mesh, with its cells coloured by region.
    pub fn mesh(mesh: &Mesh) -> Self {
        Self::of_mesh(mesh.any(), None)
    }

    /// A solid mesh on a plane, as for [`slice`](Self::slice), with its cells coloured by region.
    pub fn mesh_slice(mesh: &Mesh3, point: [f64; 3], normal: [f64; 3]) -> Self {
        Self::of_mesh(mesh.any(), Some(Cut::new(point, normal)))
    }

    pub(super) fn of_mesh(mesh: &AnyMesh, cut: Option<Cut>) -> Self {
        Self {
            mesh: mesh.clone(),
            cut,
            values: None,
            title: String::new(),
            window: cut.map_or(mesh.bounds().map(lower), |cut| cut.window(mesh.bounds())),
            edges: true,
        }
    }

    /// The text above the panel.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Shows this rectangle, in place of the whole mesh.
    pub fn window(mut self, lower: [f64; 2], upper: [f64; 2]) -> Self {
        self.window = [lower, upper];
        self
    }

    /// Draws the cells' edges over the field.
    pub fn with_edges(mut self) -> Self {
        self.edges = true;
        self
    }

    pub(super) fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.window[1][axis] - self.window[0][axis])
    }

    pub(super) fn misses_its_mesh(&self) -> bool {
        self.cut.is_some_and(|cut| !cut.meets(self.mesh.bounds()))
    }

    /// Widens the window about its middle, so that neither side is under `least`.
    pub(super) fn pad(&mut self, least: f64) {
        for (axis, side) in self.extent().into_iter().enumerate() {
            let margin = (least - side).max(0.0) / 2.0;
            self.window[0][axis] -= margin;
            self.window[1][axis] += margin;
        }
    }
}

impl fmt::Debug for Panel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Panel")
            .field("title", &self.title)
            .field("window", &self.window)
            .finish_non_exhaustive()
    }
}
