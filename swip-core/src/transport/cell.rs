//! From one cell's coefficients to values at its points, and from loads there back to its rates.
//!
//! A derivative is a polynomial of one degree less. So one table of the basis serves all channels,
//! beside a small matrix that differentiates coefficients.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use super::channels::{Channel, Channels};
use crate::space::{AXES, Points, Space, Values, mode_count};

/// How many vectors of a table are prefetched. The processor's own prefetcher finds the rest, so
/// more would only take cache from the present work.
const MOST_PREFETCHED: usize = 64;

/// The basis at some points: by batch, then by mode.
pub(super) struct Tabulated {
    modes: usize,
    /// It ends in eight spare vectors, since modes are read eight at a time.
    values: Vec<Lanes>,
}

impl Tabulated {
    fn new(space: &Space, cell: usize, points: &[Points]) -> Self {
        let modes = space.own_modes(cell);
        let mut values = Vec::with_capacity(points.len() * modes + LANES);
        let mut basis = Values::new();
        for points in points {
            space.basis(cell).fill(points, &mut basis);
            values.extend_from_slice(&basis);
        }
        values.extend([Lanes::ZERO; LANES]);
        Self { modes, values }
    }

    /// Requests the table from memory.
    #[inline(always)]
    pub fn prefetch(&self, isa: impl Isa) {
        isa.prefetch_near(&self.values[..self.values.len().min(MOST_PREFETCHED)], 0);
    }

    pub fn batches(&self) -> usize {
        (self.values.len() - LANES) / self.modes
    }

    /// The `coefficients` may be those of the first modes only.
    #[inline(always)]
    fn evaluate(&self, isa: impl Isa, coefficients: &[f64], values: &mut [Lanes]) {
        for (value, basis) in values.iter_mut().zip(self.values.chunks_exact(self.modes)) {
            *value = isa.sum_products(
                coefficients,
                basis,
                #[inline(always)]
                |coefficient| isa.splat(coefficient),
            );
        }
    }

    /// Adds `Σ load·φ` for the first modes.
    #[inline(always)]
    pub fn add_moments(&self, isa: impl Isa, loads: &[Lanes], moments: &mut [f64]) {
        for (run, moments) in moments.chunks_mut(LANES).enumerate() {
            let mut sums = [isa.splat(0.0); LANES];
            for (batch, &load) in loads.iter().enumerate() {
                let basis = &self.values[batch * self.modes + run * LANES..][..LANES];

                for k in 0..LANES {
                    sums[k] = isa.mul_add(load, basis[k], sums[k]);
                }
            }
            for (moment, sum) in moments.iter_mut().zip(isa.sums(&sums).0) {
                *moment += sum;
            }
        }
    }
}

/// The coefficients of gradients: by species, then by axis, then by mode.
#[derive(Clone, Default)]
pub(super) struct Gradients {
    /// The modes of a derivative, and the vectors that hold one species' gradient.
    modes: usize,
    stride: usize,
    lanes: Vec<Lanes>,
}

impl Gradients {
    /// For functions of some `degree`.
    pub fn zero(space: &Space, degree: usize, species: usize) -> Self {
        let modes = mode_count(space.dimension, degree - 1);
        let stride = (space.dimension * modes).div_ceil(LANES);
        Self {
            modes,
            stride,
            lanes: vec![Lanes::ZERO; species * stride],
        }
    }

    /// The gradients of a cell's basis functions, with one mode in the place of each species.
    /// `points` are a quadrature rule for the cell.
    fn of_basis(space: &Space, cell: usize, points: &[Points]) -> Self {
        let modes = space.own_modes(cell);
        let (mut matrix, mut derivatives) =
            (Self::zero(space, space.degrees[cell], modes), Values::new());
        let table = Tabulated::new(space, cell, points);
        let mut loads = vec![Lanes::ZERO; modes * points.len()];
        for (axis, &direction) in AXES[..space.dimension].iter().enumerate() {
            for (batch, at) in points.iter().enumerate() {
                let (basis, values) = (space.basis(cell), &table.values[batch * modes..][..modes]);
                basis.differentiate(at, values, direction, &mut derivatives);
                for (mode, &derivative) in derivatives.iter().enumerate() {
                    loads[mode * points.len() + batch] = derivative * at.weight;
                }
            }
            vectorised!(
                |isa| for (mode, loads) in loads.chunks(points.len()).enumerate() {
                    table.add_moments(isa, loads, matrix.along_mut(axis, mode));
                }
            );
        }
        matrix
    }

    pub fn clear(&mut self) {
        self.lanes.fill(Lanes::ZERO);
    }

    #[inline(always)]
    fn of(&self, species: usize) -> &[Lanes] {
        &self.lanes[species * self.stride..][..self.stride]
    }

    #[inline(always)]
    fn along(&self, axis: usize, species: usize) -> &[f64] {
        &cast_slice(self.of(species))[axis * self.modes..][..self.modes]
    }

    #[inline(always)]
    fn along_mut(&mut self, axis: usize, species: usize) -> &mut [f64] {
        &mut cast_slice_mut(&mut self.lanes[species * self.stride..])[axis * self.modes..]
            [..self.modes]
    }
}

/// The points of one face, with their places in the cell's rim and in the face's patch.
#[derive(Clone, Copy)]
pub(super) struct RimSpan {
    pub face: usize,
    /// The cell's side of that face.
    pub which: usize,
    pub patch: usize,
    pub in_patch: usize,
    pub in_rim: usize,
    pub len: usize,
}

pub(super) struct TransportCell {
    /// The quadrature points inside the cell. There are none if no species has a flux inside the
    /// cells.
    pub points: Vec<Points>,
    pub runs: Vec<RimSpan>,
    pub tables: Arc<CellTables>,
}

/// The basis of one cell at its points. The tables depend on its shape alone, so cells that are
/// shifts of one another share them.
pub(super) struct CellTables {
    pub weights: Vec<Lanes>,
    pub inside: Tabulated,
    /// At the points of the faces where transport acts.
    pub rim: Tabulated,
    derivatives: Gradients,
}

impl TransportCell {
    pub fn is_idle(&self) -> bool {
        self.points.is_empty() && self.runs.is_empty()
    }
}

impl CellTables {
    /// The `rule` covers the cell, unless that is idle. Fluxes are found at its points if it `has_interior`.
    pub fn new(
        space: &Space,
        cell: usize,
        [rule, rim]: [&[Points]; 2],
        has_interior: bool,
    ) -> Self {
        let points = if has_interior { rule } else { &[] };
        Self {
            weights: points.iter().map(|points| points.weight).collect(),
            inside: Tabulated::new(space, cell, points),
            rim: Tabulated::new(space, cell, rim),
            derivatives: if rule.is_empty() {
                Gradients::default()
            } else {
                Gradients::of_basis(space, cell, rule)
            },
        }
    }

    /// Sets `gradients`, which have room for any degree, to those of this cell's `coefficients`.
    #[inline(always)]
    pub fn differentiate(
        &self,
        isa: impl Isa,
        channels: &Channels,
        coefficients: &[f64],
        gradients: &mut Gradients,
    ) {
        let (modes, stride) = (self.rim.modes, self.derivatives.stride);
        (gradients.modes, gradients.stride) = (self.derivatives.modes, stride);
        for &species in &channels.differentiated {
            let gradient = &mut gradients.lanes[species * stride..][..stride];
            gradient.fill(Lanes::ZERO);
            for (mode, &coefficient) in coefficients[species * modes..][..modes]
                .iter()
                .enumerate()
                .skip(1)
            {
                for (sum, &entry) in gradient.iter_mut().zip(self.derivatives.of(mode)) {
                    *sum = isa.mul_add(isa.splat(coefficient), entry, *sum);
                }
            }
        }
    }

    /// The transpose of [`differentiate`](Self::differentiate), added to `rates`.
    #[inline(always)]
    pub fn add_lifted(
        &self,
        isa: impl Isa,
        channels: &Channels,
        moments: &Gradients,
        rates: &mut [f64],
    ) {
        let modes = self.rim.modes;
        for &species in &channels.lifted {
            for (run, rates) in rates[species * modes..][..modes]
                .chunks_mut(LANES)
                .enumerate()
            {
                let mut sums = [isa.splat(0.0); LANES];
                for (k, sum) in sums.iter_mut().enumerate().take(rates.len()) {
                    for (&entry, &moment) in self
                        .derivatives
                        .of(run * LANES + k)
                        .iter()
                        .zip(moments.of(species))
                    {
                        *sum = isa.mul_add(entry, moment, *sum);
                    }
                }
                for (rate, sum) in rates.iter_mut().zip(isa.sums(&sums).0) {
                    *rate += sum;
                }
            }
        }
    }
}

impl Tabulated {
    /// Sets `values` to one channel at the points.
    #[inline(always)]
    pub fn read(
        &self,
        isa: impl Isa,
        (coefficients, gradients): (&[f64], &Gradients),
        Channel { species, axis, .. }: Channel,
        values: &mut [Lanes],
    ) {
        let coefficients = match axis {
            Some(axis) => gradients.along(axis, species),
            None => &coefficients[species * self.modes..][..self.modes],
        };
        self.evaluate(isa, coefficients, values);
    }

    /// Multiplies one channel's weighted `loads` by the test functions. A value's sums are added to
    /// the `rates`. A derivative's go to the `moments`, for [`CellTables::add_lifted`].
    #[inline(always)]
    pub fn write(
        &self,
        isa: impl Isa,
        loads: &[Lanes],
        Channel { species, axis, .. }: Channel,
        (rates, moments): (&mut [f64], &mut Gradients),
    ) {
        let sums = match axis {
            Some(axis) => moments.along_mut(axis, species),
            None => &mut rates[species * self.modes..][..self.modes],
        };
        self.add_moments(isa, loads, sums);
    }
}
