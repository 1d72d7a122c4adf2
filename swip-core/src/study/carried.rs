//! The fluxes of an exact solution under the problem's velocities and the model's flux terms.

use swip_kinetics::Model;
use swip_kinetics::expression::{Batch, Workspace};

use super::Jet;
use crate::mesh::any::AnyCell;
use crate::mesh::vector::{add, dot, sub};
use crate::reaction::{Factors, Inputs};
use crate::space::{AXES, Point};
use crate::transport::Velocity;
use crate::{Error, Problem};

/// Inputs and velocities are plain functions, so they are differentiated by differences over this
/// share of the cell. A wider spacing has more truncation error, and a narrower one more rounding
/// error.
const SPACING: f64 = 1e-3;

const STENCIL: usize = 5;

pub(super) struct ExactFluxes<'a> {
    dimension: usize,
    /// By cell, the sides of the box around it.
    extents: Vec<Point>,
    factors: Option<Factors>,
    inputs: Inputs<'a>,
    velocities: Vec<Option<Velocity<'a>>>,
}

/// The exact solution at a point of a cell.
#[derive(Clone, Copy)]
pub(super) struct ExactPoint<'l> {
    pub cell: usize,
    pub point: Point,
    pub time: f64,
    pub jets: &'l [Jet],
}

impl ExactPoint<'_> {
    fn values(&self) -> Vec<f64> {
        self.jets.iter().map(|jet| jet.value()).collect()
    }
}

impl<'a> ExactFluxes<'a> {
    pub fn new<M: Model, const D: usize>(problem: &Problem<'a, M, D>) -> Result<Self, Error> {
        Ok(Self {
            dimension: D,
            extents: problem
                .mesh
                .any()
                .cells()
                .map(AnyCell::bounds)
                .map(|[low, high]| sub(high, low))
                .collect(),
            factors: problem.kinetics()?.factors,
            inputs: problem.checked_inputs()?,
            velocities: problem.velocities()?,
        })
    }

    /// Subtracts each species' flux along a normal from `sums`.
    pub fn subtract_flux(&self, at: ExactPoint<'_>, normal: Point, sums: &mut [f64]) {
        for (species, velocity) in self.advected() {
            sums[species] -= dot(velocity(at.point, at.time), normal) * at.jets[species].value();
        }
        if let Some(factors) = &self.factors {
            let [values, _] = factors.at(at.cell, &at.values(), &self.inputs.at(at.point, at.time));
            for (&[moved, guide], factor) in factors.entries.iter().zip(values) {
                sums[moved] -= factor * dot(at.jets[guide].gradient(), normal);
            }
        }
    }

    /// Adds the divergence of each species' flux to `sums`.
    pub fn add_divergence(&self, at: ExactPoint<'_>, sums: &mut [f64]) {
        for (species, velocity) in self.advected() {
            let along = |axis: usize| {
                let (points, spacings) = self.stencil(at, AXES[axis]);
                spacings * slope(points.map(|point| velocity(point, at.time)[axis]))
            };
            let spreading: f64 = (0..self.dimension).map(along).sum();
            sums[species] += dot(velocity(at.point, at.time), at.jets[species].gradient())
                + spreading * at.jets[species].value();
        }
        let Some(factors) = &self.factors else { return };
        let state = at.values();
        let [values, slopes] = factors.at(at.cell, &state, &self.inputs.at(at.point, at.time));
        for (entry, &[moved, guide]) in factors.entries.iter().enumerate() {
            sums[moved] += values[entry] * at.jets[guide].diffusion(AXES);
            if !factors.program.uses()[entry].inputs.is_empty() {
                let (points, spacings) = self.stencil(at, at.jets[guide].gradient());
                sums[moved] += spacings * slope(self.factor_at(factors, entry, at, points));
            }
        }
        for (&[entry, by], slope) in factors.program.jacobian_entries().iter().zip(slopes) {
            let [moved, guide] = factors.entries[entry];
            sums[moved] += slope * dot(at.jets[by].gradient(), at.jets[guide].gradient());
        }
    }

    fn advected(&self) -> impl Iterator<Item = (usize, &Velocity<'a>)> {
        self.velocities
            .iter()
            .enumerate()
            .filter_map(|(species, velocity)| Some((species, velocity.as_ref()?)))
    }

    /// One factor at the state of `at`, with the inputs of some points.
    fn factor_at(
        &self,
        factors: &Factors,
        entry: usize,
        at: ExactPoint<'_>,
        points: [Point; STENCIL],
    ) -> [f64; STENCIL] {
        let state = Vec::from_iter(at.jets.iter().map(|jet| [jet.value(); STENCIL]));
        let inputs = Vec::from_iter(
            self.inputs
                .functions()
                .map(|input| points.map(|point| input(point, at.time))),
        );
        let batch = Batch {
            points: STENCIL,
            state: state.as_flattened(),
            inputs: inputs.as_flattened(),
            rows: factors.row(at.cell),
            distinct_rows: 1,
            widths: &[],
        };
        let mut values = vec![[0.0; STENCIL]; factors.entries.len()];
        factors.evaluate(batch, &mut Workspace::default(), values.as_flattened_mut());
        values[entry]
    }

    /// Evenly spaced points along a vector, and how many spacings that is long.
    fn stencil(&self, at: ExactPoint<'_>, direction: Point) -> ([Point; STENCIL], f64) {
        let spacings = (0..self.dimension)
            .map(|axis| direction[axis].abs() / (SPACING * self.extents[at.cell][axis]))
            .fold(f64::MIN_POSITIVE, f64::max);
        let points = [-2.0, -1.0, 0.0, 1.0, 2.0]
            .map(|reach| add(at.point, direction.map(|along| reach * along / spacings)));
        (points, spacings)
    }
}

/// The change per spacing at the middle value, to order four. Beside a face where the function
/// jumps, it comes from the smooth side alone.
fn slope([a, b, c, d, e]: [f64; STENCIL]) -> f64 {
    let (behind, ahead) = (2.0 * (c - b) - 0.5 * (c - a), 2.0 * (d - c) - 0.5 * (e - c));
    if (ahead - behind).abs() <= 0.5 * ahead.abs().max(behind.abs()) {
        (8.0 * (d - b) - (e - a)) / 12.0
    } else if ahead.abs() < behind.abs() {
        ahead
    } else {
        behind
    }
}
