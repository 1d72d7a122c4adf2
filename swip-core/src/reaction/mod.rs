//! The reaction terms: at points, and projected onto the space.
//!
//! Each cell is covered by *patches*, affine images of a reference block or simplex, so that all
//! cells share two tables of basis values. Eight patches fill the lanes of a SIMD vector, whatever
//! the degree.

mod amplification;
mod cut;
mod equations;
mod exact;
mod factors;
mod fingerprint;
mod general;
mod inputs;
mod interior;
mod jacobian;
mod kernel;
mod kinetics;
mod patch;
mod polynomials;
mod reference;
mod square;
mod subdomains;
mod transform;
mod vector;
mod wall;

#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::ops::Range;

use exact::PolynomialProjection;
use general::GeneralProjection;
use swip_linear::Unknowns;

use crate::error::DataError;
use crate::mesh::any::{AnyCell, AnyMesh};
use crate::space::{Space, as_box, fitted_points, mode_count};

pub(crate) use cut::project_cut;
pub(crate) use factors::Factors;
pub(crate) use fingerprint::fingerprints;
pub(crate) use general::{Fault, Slack};
pub(crate) use inputs::{InputFunction, Inputs};
pub(crate) use interior::points as interior_points;
pub(crate) use jacobian::CellJacobian;
pub(crate) use kinetics::{Kinetics, Local};
pub(crate) use subdomains::Subdomains;
pub(crate) use wall::WallRates;

pub(crate) struct Reaction<'a> {
    pub inputs: Inputs<'a>,
    /// One projection for each [`Family`] that has a cell.
    projections: Vec<Projection>,
}

enum Projection {
    Polynomial(PolynomialProjection),
    General(GeneralProjection),
}

impl<'a> Reaction<'a> {
    /// `portions` are the ranges of positions that are projected at a time.
    pub fn new(
        space: &Space,
        unknowns: &Unknowns,
        kinetics: &Kinetics,
        inputs: Inputs<'a>,
        portions: &[Range<usize>],
    ) -> Self {
        let projection = |family: Family| {
            let members = |positions| family.members(space, unknowns, positions);
            let portions = Vec::from_iter(portions.iter().map(members));
            match kinetics.program() {
                None => Projection::Polynomial(PolynomialProjection::new(
                    space, family, kinetics, &portions,
                )),
                Some(_) => {
                    Projection::General(GeneralProjection::new(space, family, kinetics, &portions))
                }
            }
        };
        let families = BTreeSet::from_iter(space.cells.iter().map(|&cell| Family::of(space, cell)));
        Self {
            inputs,
            projections: families.into_iter().map(projection).collect(),
        }
    }

    /// For a run whose reaction is taken at points.
    pub fn unprojected(inputs: Inputs<'a>) -> Self {
        Self {
            inputs,
            projections: Vec::new(),
        }
    }

    /// About how many bytes `new` will hold in the worst case, where every polygon needs its
    /// triangles.
    pub fn estimated_bytes(mesh: &AnyMesh, degree: usize, kinetics: &Kinetics) -> u64 {
        let (dimension, modes) = (mesh.dimension(), mode_count(mesh.dimension(), degree));
        let expansion = modes * (modes + degree.pow(dimension as u32 - 1)) / 2;
        let points = (kinetics.exactness(degree) / 2 + 1).pow(dimension as u32);
        let numbers = |cell: AnyCell<'_>| match cell.pieces().len() {
            _ if as_box(cell).is_some() => points,
            2.. if dimension == 3 => expansion + 4 * fitted_points(degree),
            pieces => pieces * (expansion + points),
        };
        (mesh.cells().map(numbers).sum::<usize>() * size_of::<f64>()) as u64
    }

    pub fn bytes(&self) -> usize {
        let bytes = |projection: &Projection| match projection {
            Projection::Polynomial(exact) => exact.bytes(),
            Projection::General(general) => general.bytes(),
        };
        self.projections.iter().map(bytes).sum()
    }

    /// Sets `rates` to the coefficients of the reaction terms at `state`, on one portion.
    ///
    /// A term with no value is no error here, since a shorter step may avoid it. It leaves rates
    /// that are not finite, and [a note](Self::fault_between).
    pub fn project(
        &self,
        portion: usize,
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        rates.fill(0.0);
        for projection in &self.projections {
            match projection {
                Projection::Polynomial(exact) => exact.add_projection(portion, state, rates),
                Projection::General(general) => {
                    general.add_projection(&self.inputs, portion, time, state, rates)?
                }
            }
        }
        Ok(())
    }

    fn general(&self) -> impl Iterator<Item = &GeneralProjection> {
        self.projections
            .iter()
            .filter_map(|projection| match projection {
                Projection::General(general) => Some(general),
                Projection::Polynomial(_) => None,
            })
    }

    /// The highest rate at which a ramp holds the state at any point of one portion.
    pub fn steepest_ramp(&self, portion: usize, time: f64, state: &[f64]) -> f64 {
        let steepest =
            |general: &GeneralProjection| general.steepest_ramp(&self.inputs, portion, time, state);
        self.general().map(steepest).fold(0.0, f64::max)
    }

    /// The first term with no value that the latest projections met, between two times.
    pub fn fault_between(&self, earliest: f64, latest: f64) -> Option<Fault> {
        let faults = self
            .general()
            .flat_map(GeneralProjection::latest_faults)
            .filter(|fault| (earliest..=latest).contains(&fault.time));
        Fault::first(faults)
    }

    /// A term on one portion whose argument is further outside its domain than `slack` explains.
    pub fn excess(
        &self,
        portion: usize,
        time: f64,
        state: &[f64],
        slack: Slack<'_>,
    ) -> Result<Option<Fault>, DataError> {
        self.general()
            .find_map(|general| {
                general
                    .find_fault(&self.inputs, portion, time, state, Some(slack))
                    .transpose()
            })
            .transpose()
    }
}

/// Cells of one degree that are all boxes, or all not. They share their reference shapes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Family {
    degree: usize,
    is_box: bool,
}

impl Family {
    fn of(space: &Space, cell: usize) -> Self {
        Self {
            degree: space.degrees[cell],
            is_box: space.is_box(cell),
        }
    }

    /// Its cells in the portion with these `positions`.
    fn members(self, space: &Space, unknowns: &Unknowns, positions: &Range<usize>) -> Vec<Member> {
        let member = |position: usize| Member {
            cell: space.cells[position],
            start: unknowns.range_from(positions.start, position, 0).start,
        };
        positions
            .clone()
            .map(member)
            .filter(|member| Self::of(space, member.cell) == self)
            .collect()
    }
}

/// A cell of a portion.
#[derive(Clone, Copy)]
struct Member {
    cell: usize,
    /// Where its coefficients start in the portion's part of a vector.
    start: usize,
}
