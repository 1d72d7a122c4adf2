//! What velocities and a model's fluxes make of an exact solution.

use swip_kinetics::Model;

use super::Jet;
use crate::mesh::any::AnyCell;
use crate::mesh::vector::{add, dot, scale, sub};
use crate::reaction::{Factors, Inputs};
use crate::space::Point;
use crate::transport::Velocity;
use crate::{Error, Problem};

/// Inputs and velocities are plain functions, so their slopes are differences over this share of the cell.
const SPACING: f64 = 1e-3;

const AXES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

pub(super) struct Carried<'a> {
    dimension: usize,
    /// By cell, the sides of the box around it.
    extents: Vec<Point>,
    factors: Option<Factors>,
    inputs: Inputs<'a>,
    velocities: Vec<Option<Velocity<'a>>>,
}

/// The exact solution at a point of a cell.
#[derive(Clone, Copy)]
pub(super) struct Local<'l> {
    pub cell: usize,
    pub point: Point,
    pub time: f64,
    pub jets: &'l [Jet],
}

impl Local<'_> {
    fn values(&self) -> Vec<f64> {
        self.jets.iter().map(|jet| jet.value()).collect()
    }
}

impl<'a> Carried<'a> {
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
    pub fn subtract_flux(&self, at: Local<'_>, normal: Point, sums: &mut [f64]) {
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
    pub fn add_divergence(&self, at: Local<'_>, sums: &mut [f64]) {
        for (species, velocity) in self.advected() {
            let spreading: f64 = self
                .axes()
                .map(|axis| self.slope(at, axis, |point| velocity(point, at.time)[axis]))
                .sum();
            sums[species] += dot(velocity(at.point, at.time), at.jets[species].gradient())
                + spreading * at.jets[species].value();
        }
        let Some(factors) = &self.factors else { return };
        let state = at.values();
        let [values, slopes] = factors.at(at.cell, &state, &self.inputs.at(at.point, at.time));
        for (entry, &[moved, guide]) in factors.entries.iter().enumerate() {
            sums[moved] += values[entry] * at.jets[guide].diffusion(AXES);
            if !factors.program.uses()[entry].inputs.is_empty() {
                let factor = |point: Point| {
                    factors.at(at.cell, &state, &self.inputs.at(point, at.time))[0][entry]
                };
                sums[moved] += self
                    .axes()
                    .map(|axis| self.slope(at, axis, factor) * at.jets[guide].gradient()[axis])
                    .sum::<f64>();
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

    fn axes(&self) -> impl Iterator<Item = usize> {
        0..self.dimension
    }

    /// By central differences of order four.
    fn slope(&self, at: Local<'_>, axis: usize, function: impl Fn(Point) -> f64) -> f64 {
        let spacing = SPACING * self.extents[at.cell][axis];
        let across = |reach: f64| {
            function(add(at.point, scale(AXES[axis], reach)))
                - function(add(at.point, scale(AXES[axis], -reach)))
        };
        (8.0 * across(spacing) - across(2.0 * spacing)) / (12.0 * spacing)
    }
}
