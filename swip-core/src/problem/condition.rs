//! Boundary conditions.

use std::fmt;
use std::sync::Arc;

use crate::diffusion::FaceKind;
use crate::mesh::Selection;
use crate::mesh::vector::lower;
use crate::space::Field;
use crate::transport::SurfaceLaw;

pub(super) const DIRICHLET_DATA: &str = "the Dirichlet data";

/// A boundary condition for one species, for [`Problem::condition`](crate::Problem::condition).
///
/// Data are functions of place and time, and `n` is the outward normal. A condition has no effect
/// where nothing moves its species. With a velocity or a `flux`, `D∇w·n` stands for the total flux
/// into the domain.
///
/// ```
/// # use swip_core::prelude::*;
/// # reaction_system! { struct Heat { species { u } d(u)/dt = 0; } }
/// let mesh = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
/// let problem = Problem::new(&mesh, Heat)
///     .diffusion(Heat::u, 1.0)
///     .condition(Heat::u, Boundary::named("left"), Condition::flux(|_, _| 1.0))
///     .condition(Heat::u, Boundary::named("right"), Condition::robin(2.0, |_, _| 0.0));
///
/// let mut run = problem.solver().build()?;
/// run.advance_to(30.0)?;
/// assert!(run.solution().l2_error(|[x, _]| [1.5 - x]) < 1e-5);
/// # Ok::<(), swip_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Condition<'a, const D: usize = 2>(pub(super) AnyCondition<'a>);

/// A condition in any dimension.
#[derive(Clone)]
pub(crate) struct AnyCondition<'a> {
    pub kind: FaceKind,
    pub data: Option<Field<'a>>,
    /// The part of the condition that transport imposes. The diffusion form sees only the `kind`.
    pub transport: Option<TransportCondition<'a>>,
}

#[derive(Clone)]
pub(crate) enum TransportCondition<'a> {
    /// The velocity crosses the boundary.
    Open,
    Reactive(SurfaceLaw<'a>),
}

impl<'a> AnyCondition<'a> {
    pub fn new(kind: FaceKind, data: Option<Field<'a>>) -> Self {
        Self {
            kind,
            data,
            transport: None,
        }
    }
}

impl<'a, const D: usize> Condition<'a, D> {
    /// `w = g`, imposed weakly.
    pub fn dirichlet(g: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'a) -> Self {
        Self::new(FaceKind::Dirichlet, DIRICHLET_DATA, g)
    }

    /// `D∇w·n = g`: a positive `g` flows in.
    pub fn flux(g: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'a) -> Self {
        Self::new(FaceKind::Natural, "the boundary flux", g)
    }

    /// `D∇w·n + transfer·w = g`, with `transfer ≥ 0`. Exchange with a bath at `w∞` has
    /// `g = transfer·w∞`.
    pub fn robin(transfer: f64, g: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'a) -> Self {
        Self::new(FaceKind::Robin(transfer), "the Robin data", g)
    }

    /// `D∇w·n = 0`. It is the default, and serves to exempt a species from an earlier condition.
    pub fn zero_flux() -> Self {
        Self(AnyCondition::new(FaceKind::Natural, None))
    }

    /// `D∇w·n = g(x, t, state)`, where `state` has all species' values there: a positive `g` flows in.
    pub fn reactive(g: impl Fn([f64; D], f64, &[f64]) -> f64 + Send + Sync + 'a) -> Self {
        let law: SurfaceLaw<'a> =
            Arc::new(move |point, time, [state, _]| g(lower(point), time, state));
        Self::zero_flux().with(TransportCondition::Reactive(law))
    }

    /// Where the species' velocity enters, it brings the concentration `g`; where it leaves, it takes
    /// the species along. Nothing diffuses through. This is Danckwerts' condition.
    pub fn inflow(g: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'a) -> Self {
        Self::new(FaceKind::Natural, "the inflow", g).with(TransportCondition::Open)
    }

    /// An [inflow](Self::inflow) that brings nothing in.
    pub fn outflow() -> Self {
        Self::zero_flux().with(TransportCondition::Open)
    }

    fn with(self, transport: TransportCondition<'a>) -> Self {
        Self(AnyCondition {
            transport: Some(transport),
            ..self.0
        })
    }

    fn new(
        kind: FaceKind,
        role: &'static str,
        g: impl Fn([f64; D], f64) -> f64 + Send + Sync + 'a,
    ) -> Self {
        Self(AnyCondition::new(
            kind,
            Some(Field::new(role, move |_, point, time| {
                [g(lower(point), time)]
            })),
        ))
    }
}

impl<const D: usize> fmt::Debug for Condition<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Condition")
            .field("kind", &self.0.kind)
            .finish_non_exhaustive()
    }
}

/// A condition, and where and to whom it applies.
#[derive(Clone)]
pub(crate) struct Rule<'a> {
    pub boundary: Selection<'a>,
    /// `None` for all, in which case the data have one component per species.
    pub species: Option<usize>,
    pub condition: AnyCondition<'a>,
    /// Whether the data depend on the face's normal too.
    pub uses_normal: bool,
}
