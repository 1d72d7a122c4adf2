//! The reaction on eight patches at once: to the points, through the terms, and back.

use swip_linear::simd::{LANES, Lanes, gather, vectorised};

use super::equations::Equation;
use super::kinetics::Kinetics;
use super::patch::Patch;
use super::reference::Reference;
use super::transform::{Geometry, ReferenceModes};
use crate::space::{MAX_MODES, Point, mode_count};

/// The model, as the kernel reads it.
pub(super) struct PolynomialTerms {
    species: usize,
    equations: Vec<Equation>,
    /// The coefficients of the first cell, in every lane.
    coefficients: Vec<Lanes>,
}

impl PolynomialTerms {
    pub fn new(kinetics: &Kinetics) -> Self {
        let coefficients = kinetics
            .coefficients(0)
            .iter()
            .copied()
            .map(Lanes::splat)
            .collect();
        Self {
            species: kinetics.species,
            equations: Equation::all(kinetics),
            coefficients,
        }
    }
}

/// Up to eight patches, one per lane. Unused lanes have zero weights.
pub(super) struct PatchBatch {
    /// Where each patch's cell starts in its portion's part of a vector.
    starts: Vec<usize>,
    pub expansion: Vec<Lanes>,
    pub weights: Vec<Lanes>,
    cloud: Vec<[Lanes; 3]>,
    /// The cells' coefficients of the terms; empty when all cells have the same.
    pub coefficients: Vec<Lanes>,
}

pub(super) struct PolynomialScratch {
    /// By species, then by point.
    values: Vec<Lanes>,
    rates: Vec<Lanes>,
    modes: Modes,
}

/// Room for one species' modes, in the cells' bases and in the reference's.
pub(super) struct Modes {
    cell: [Lanes; MAX_MODES],
    reference: ReferenceModes,
}

impl Modes {
    pub const ZERO: Self = Self {
        cell: [Lanes::ZERO; MAX_MODES],
        reference: ReferenceModes::ZERO,
    };
}

impl PolynomialScratch {
    /// For batches of at most so many `points`.
    pub fn new(points: usize, species: usize) -> Self {
        Self {
            values: vec![Lanes::ZERO; points * species],
            rates: vec![Lanes::ZERO; points],
            modes: Modes::ZERO,
        }
    }
}

/// Puts each patch's list into a lane of its own. Shorter lists are filled up with zeros.
fn interleave<'a>(patches: &'a [Patch], values: impl Fn(&'a Patch) -> &'a [f64]) -> Vec<Lanes> {
    let longest = patches.iter().map(|patch| values(patch).len()).max();
    let mut lanes = vec![Lanes::ZERO; longest.unwrap_or(0)];
    for (lane, patch) in patches.iter().enumerate() {
        for (lanes, &value) in lanes.iter_mut().zip(values(patch)) {
            lanes[lane] = value;
        }
    }
    lanes
}

/// Sorts patches of one reference into sets that can share a batch.
pub(super) fn batchable(patches: &mut [Patch]) -> impl Iterator<Item = &[Patch]> {
    let kind = |patch: &Patch| (patch.expansion.len(), patch.cloud.is_empty());
    patches.sort_by_key(|patch| (kind(patch), patch.cloud.len()));
    patches
        .chunk_by(move |a, b| kind(a) == kind(b))
        .flat_map(|alike| alike.chunks(LANES))
}

impl PatchBatch {
    /// The number of points is made a multiple of `run`.
    pub fn new(patches: &[Patch], kinetics: &Kinetics, run: usize) -> Self {
        let mut weights = interleave(patches, |patch| &patch.weights);
        weights.resize(weights.len().next_multiple_of(run), Lanes::ZERO);
        weights.shrink_to_fit();
        // Terms must have a value at unused points too, so those repeat the last one.
        let point = |index: usize, lane: usize| {
            let cloud = &patches[lane.min(patches.len() - 1)].cloud;
            cloud[index.min(cloud.len() - 1)]
        };
        let cloud_len = if patches[0].cloud.is_empty() {
            0
        } else {
            weights.len()
        };
        Self {
            starts: patches.iter().map(|patch| patch.start).collect(),
            expansion: interleave(patches, |patch| &patch.expansion),
            cloud: (0..cloud_len)
                .map(|index| [0, 1, 2].map(|axis| Lanes::from_fn(|lane| point(index, lane)[axis])))
                .collect(),
            weights,
            coefficients: interleave(patches, |patch| {
                if kinetics.is_uniform() {
                    &[]
                } else {
                    kinetics.coefficients(patch.cell)
                }
            }),
        }
    }

    /// Where a point lies on the unit shape.
    pub fn unit_point(&self, reference: &Reference, index: usize, lane: usize) -> Point {
        match self.cloud.get(index) {
            Some(point) => [0, 1, 2].map(|axis| 0.5 * (point[axis][lane] + 1.0)),
            None => reference.points[index / LANES].point(index % LANES),
        }
    }

    fn geometry<'a>(&'a self, reference: &'a Reference, upcoming: &'a [Lanes]) -> Geometry<'a> {
        Geometry {
            reference,
            expansion: &self.expansion,
            cloud: &self.cloud,
            upcoming,
        }
    }

    pub fn bytes(&self) -> usize {
        (self.expansion.len() + self.weights.len() + 3 * self.cloud.len() + self.coefficients.len())
            * size_of::<Lanes>()
    }

    /// Sets `values` to a portion's `state` at the points, by species and then by point.
    ///
    /// The tables come from main memory, so each is requested during the arithmetic before its use.
    #[inline]
    pub fn evaluate(
        &self,
        reference: &Reference,
        species: usize,
        room: &mut Modes,
        state: &[f64],
        values: &mut [Lanes],
    ) {
        let modes = mode_count(reference.dimension, reference.degree);
        let cell_modes = &mut room.cell[..modes];
        let mut upcoming = self.weights.as_slice();
        for (species, values) in values
            .chunks_exact_mut(self.weights.len())
            .take(species)
            .enumerate()
        {
            let start =
                |lane: usize| self.starts[lane.min(self.starts.len() - 1)] + species * modes;
            vectorised!(|isa| gather(isa, state, std::array::from_fn(start), cell_modes));
            self.geometry(reference, std::mem::take(&mut upcoming))
                .evaluate(cell_modes, &mut room.reference, values);
        }
    }

    /// Adds the projection of `weighted` values to one species of a portion's `rates`, and
    /// prefetches `upcoming` meanwhile.
    #[inline]
    pub fn add_projection(
        &self,
        reference: &Reference,
        species: usize,
        room: &mut Modes,
        [weighted, upcoming]: [&[Lanes]; 2],
        rates: &mut [f64],
    ) {
        let modes = mode_count(reference.dimension, reference.degree);
        let cell_modes = &mut room.cell[..modes];
        self.geometry(reference, upcoming)
            .project(weighted, &mut room.reference, cell_modes);
        for (lane, start) in self.starts.iter().enumerate() {
            for (rate, lanes) in rates[start + species * modes..]
                .iter_mut()
                .zip(&*cell_modes)
            {
                *rate += lanes[lane];
            }
        }
    }

    /// Adds these patches' part of the projected polynomial terms to a portion's `rates`.
    pub fn add_rates(
        &self,
        next: Option<&Self>,
        (reference, terms): (&Reference, &PolynomialTerms),
        scratch: &mut PolynomialScratch,
        state: &[f64],
        rates: &mut [f64],
    ) {
        let (values, point_rates) = (&mut scratch.values, &mut scratch.rates);
        let modes = &mut scratch.modes;
        self.evaluate(reference, terms.species, modes, state, values);
        let coefficients = if self.coefficients.is_empty() {
            &terms.coefficients
        } else {
            &self.coefficients
        };
        let mut upcoming = next.map_or(&[][..], |next| &next.expansion);
        for equation in &terms.equations {
            vectorised!(|isa| equation.weighted_rates(
                isa,
                coefficients,
                &self.weights,
                values,
                point_rates
            ));
            let tables = [&point_rates[..], std::mem::take(&mut upcoming)];
            self.add_projection(reference, equation.species, modes, tables, rates);
        }
    }
}
