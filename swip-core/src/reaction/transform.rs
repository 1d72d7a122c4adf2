//! Between a cell's modes and a patch's points, by sum factorisation.
//!
//! Each map to the points has its transpose for the way back.

use swip_linear::simd::{Isa, Lanes, vectorised};

use super::reference::Reference;
use crate::space::{MAX_DEGREE, MAX_MODES, mode_count, mode_index};

/// How far ahead a cloud of points is prefetched. It must cover the latency of memory, without the
/// points leaving the cache before their use.
const PREFETCH_BYTES: isize = 3072;

/// Eight patches of one kind.
#[derive(Clone, Copy)]
pub(super) struct Geometry<'a> {
    pub reference: &'a Reference,
    pub expansion: &'a [Lanes],
    /// Points in [−1, 1]³ that stand in for the reference's, if any.
    pub cloud: &'a [[Lanes; 3]],
    /// Memory to prefetch meanwhile.
    pub upcoming: &'a [Lanes],
}

/// Room for one species' modes in the reference's basis, and in that of one layer.
pub(super) struct ReferenceModes {
    modes: [Lanes; MAX_MODES],
    layer: [Lanes; mode_count(2, MAX_DEGREE)],
}

impl ReferenceModes {
    pub const ZERO: Self = Self {
        modes: [Lanes::ZERO; MAX_MODES],
        layer: [Lanes::ZERO; mode_count(2, MAX_DEGREE)],
    };
}

type Map = fn(Geometry<'_>, &[Lanes], &mut [Lanes]);

/// The maps for one degree. Their loops unroll only when the degree is a constant.
struct Maps {
    expand: Map,
    contract: Map,
    to_layer: Map,
    from_layer: Map,
    /// In the plane, and in space.
    to_cloud: [Map; 2],
    from_cloud: [Map; 2],
}

impl Geometry<'_> {
    fn maps(&self) -> &'static Maps {
        macro_rules! by_degree {
            ($($degree:literal)*) => {
                match self.reference.degree {
                    $($degree => &Transform::<{ $degree + 1 }>::MAPS,)*
                    _ => unreachable!("the degree is checked before a space is built"),
                }
            };
        }
        by_degree!(1 2 3 4 5 6 7 8 9 10)
    }

    fn without_prefetch(mut self) -> Self {
        self.upcoming = &[];
        self
    }

    /// Sets `values` to the function with the `cell`'s modes.
    pub fn evaluate(
        self,
        cell: &[Lanes],
        ReferenceModes { modes, layer }: &mut ReferenceModes,
        values: &mut [Lanes],
    ) {
        let (maps, reference, modes) = (self.maps(), self.reference, &mut modes[..cell.len()]);
        if reference.dimension == 2 {
            (maps.expand)(self, cell, modes);
            let map = if self.cloud.is_empty() {
                maps.to_layer
            } else {
                maps.to_cloud[0]
            };
            return map(self, modes, values);
        }
        vectorised!(|isa| expand(isa, [3, reference.degree], self.expansion, cell, modes));
        if !self.cloud.is_empty() {
            return maps.to_cloud[1](self, modes, values);
        }
        let layer = &mut layer[..mode_count(2, reference.degree)];
        for (factors, values) in reference
            .upward
            .iter()
            .zip(values.chunks_mut(reference.layer_len()))
        {
            vectorised!(|isa| {
                layer.fill(Lanes::ZERO);
                for (&(below, factor), &mode) in factors.iter().zip(modes.iter()) {
                    layer[below] = isa.mul_add(isa.splat(factor), mode, layer[below]);
                }
            });
            (maps.to_layer)(self.without_prefetch(), layer, values);
        }
    }

    /// Sets the `cell`'s modes to the moments of weighted `values`.
    pub fn project(
        self,
        values: &[Lanes],
        ReferenceModes { modes, layer }: &mut ReferenceModes,
        cell: &mut [Lanes],
    ) {
        let (maps, reference, modes) = (self.maps(), self.reference, &mut modes[..cell.len()]);
        if reference.dimension == 2 {
            let map = if self.cloud.is_empty() {
                maps.from_layer
            } else {
                maps.from_cloud[0]
            };
            map(self, values, modes);
            return (maps.contract)(self, modes, cell);
        }
        if self.cloud.is_empty() {
            modes.fill(Lanes::ZERO);
            for (factors, values) in reference
                .upward
                .iter()
                .zip(values.chunks(reference.layer_len()))
            {
                (maps.from_layer)(self.without_prefetch(), values, layer);
                vectorised!(|isa| {
                    for (&(below, factor), mode) in factors.iter().zip(modes.iter_mut()) {
                        *mode = isa.mul_add(isa.splat(factor), layer[below], *mode);
                    }
                });
            }
        } else {
            maps.from_cloud[1](self, values, modes);
        }
        vectorised!(|isa| contract(isa, [3, reference.degree], self.expansion, modes, cell));
    }
}

/// The modes of one total degree.
#[inline(always)]
fn of_degree(dimension: usize, degree: usize) -> std::ops::Range<usize> {
    mode_index(dimension, [degree, 0, 0])..mode_count(dimension, degree)
}

/// From a cell's modes to the reference's.
#[inline(always)]
fn expand(
    isa: impl Isa,
    [dimension, degree]: [usize; 2],
    mut expansion: &[Lanes],
    cell: &[Lanes],
    modes: &mut [Lanes],
) {
    if let [scale] = *expansion {
        return modes
            .iter_mut()
            .zip(cell)
            .for_each(|(mode, &own)| *mode = isa.mul(scale, own));
    }
    modes[..mode_count(dimension, degree)].fill(Lanes::ZERO);
    for degree in 0..degree + 1 {
        let cell = &cell[of_degree(dimension, degree)];
        let width = mode_count(dimension, degree);
        let (block, rest) = expansion.split_at(cell.len() * width);
        for (mode, sum) in modes[..width].iter_mut().enumerate() {
            for (row, &coefficient) in cell.iter().enumerate() {
                *sum = isa.mul_add(block[row * width + mode], coefficient, *sum);
            }
        }
        expansion = rest;
    }
}

#[inline(always)]
fn contract(
    isa: impl Isa,
    [dimension, degree]: [usize; 2],
    mut expansion: &[Lanes],
    modes: &[Lanes],
    cell: &mut [Lanes],
) {
    if let [scale] = *expansion {
        return cell
            .iter_mut()
            .zip(modes)
            .for_each(|(own, &mode)| *own = isa.mul(scale, mode));
    }
    for degree in 0..degree + 1 {
        for coefficient in &mut cell[of_degree(dimension, degree)] {
            let (row, rest) = expansion.split_at(mode_count(dimension, degree));
            let mut sum = isa.splat(0.0);
            for (&entry, &mode) in row.iter().zip(&modes[..row.len()]) {
                sum = isa.mul_add(entry, mode, sum);
            }
            (*coefficient, expansion) = (sum, rest);
        }
    }
}

/// The maps for polynomials of degree `ORDER − 1`.
struct Transform<const ORDER: usize>;

impl<const ORDER: usize> Transform<ORDER> {
    const LAYER_MODES: usize = mode_count(2, ORDER - 1);
    const MAPS: Maps = Maps {
        expand: |geometry, cell, modes| {
            vectorised!(|isa| expand(isa, [2, ORDER - 1], geometry.expansion, cell, modes))
        },
        contract: |geometry, modes, cell| {
            vectorised!(|isa| contract(isa, [2, ORDER - 1], geometry.expansion, modes, cell))
        },
        to_layer: Self::to_layer,
        from_layer: Self::from_layer,
        to_cloud: [Self::to_cloud::<2>, Self::to_cloud::<3>],
        from_cloud: [Self::from_cloud::<2>, Self::from_cloud::<3>],
    };

    fn to_layer(geometry: Geometry<'_>, modes: &[Lanes], values: &mut [Lanes]) {
        let (reference, upcoming) = (geometry.reference, geometry.upcoming);
        vectorised!(|isa| {
            let mut upcoming = upcoming.chunks(reference.row_len + 1);
            let modes = &modes[..Self::LAYER_MODES];
            for ((across, along), values) in
                Self::rows(reference).zip(values.chunks_exact_mut(reference.row_len))
            {
                isa.prefetch_near(upcoming.next().unwrap_or(&[]), 0);
                let mut line = [isa.splat(0.0); ORDER];
                for (i, sum) in line.iter_mut().enumerate() {
                    for j in 0..ORDER - i {
                        let mode = (i + j) * (i + j + 1) / 2 + j;
                        *sum = isa.mul_add(isa.splat(across[mode]), modes[mode], *sum);
                    }
                }
                for (value, along) in values.iter_mut().zip(along) {
                    // The first factor along a row is the constant one.
                    let mut sum = line[0];
                    for i in 1..ORDER {
                        sum = isa.mul_add(isa.splat(along[i]), line[i], sum);
                    }
                    *value = sum;
                }
            }
        });
    }

    fn from_layer(geometry: Geometry<'_>, values: &[Lanes], modes: &mut [Lanes]) {
        let (reference, upcoming) = (geometry.reference, geometry.upcoming);
        vectorised!(|isa| {
            let mut upcoming = upcoming.chunks(reference.row_len + 1);
            let modes = &mut modes[..Self::LAYER_MODES];
            modes.fill(Lanes::ZERO);
            for ((across, along), values) in
                Self::rows(reference).zip(values.chunks_exact(reference.row_len))
            {
                isa.prefetch_near(upcoming.next().unwrap_or(&[]), 0);
                let mut line = [isa.splat(0.0); ORDER];
                for (&value, along) in values.iter().zip(along) {
                    for i in 0..ORDER {
                        line[i] = isa.mul_add(isa.splat(along[i]), value, line[i]);
                    }
                }
                for (i, &sum) in line.iter().enumerate() {
                    for j in 0..ORDER - i {
                        let mode = (i + j) * (i + j + 1) / 2 + j;
                        modes[mode] = isa.mul_add(isa.splat(across[mode]), sum, modes[mode]);
                    }
                }
            }
        });
    }

    /// For each row of points, its factors across and its points' factors along.
    #[inline(always)]
    fn rows(reference: &Reference) -> impl Iterator<Item = (&[f64], &[[f64; ORDER]])> {
        let along = reference
            .along
            .as_chunks::<ORDER>()
            .0
            .chunks_exact(reference.row_len);
        reference.across.chunks_exact(Self::LAYER_MODES).zip(along)
    }

    fn to_cloud<const D: usize>(geometry: Geometry<'_>, modes: &[Lanes], values: &mut [Lanes]) {
        vectorised!(|isa| {
            let modes = &modes[..mode_count(D, ORDER - 1)];
            for (value, point) in values.iter_mut().zip(geometry.cloud) {
                isa.prefetch_near(point, PREFETCH_BYTES);
                let [x, y, z] = Self::legendre(isa, point);
                *value = isa.splat(0.0);
                for k in 0..if D == 3 { ORDER } else { 1 } {
                    let mut layer = isa.splat(0.0);
                    for j in 0..ORDER - k {
                        let mut row = modes[mode_index(D, [0, j, k])];
                        for i in 1..ORDER - k - j {
                            row = isa.mul_add(x[i], modes[mode_index(D, [i, j, k])], row);
                        }
                        layer = isa.mul_add(y[j], row, layer);
                    }
                    *value = isa.mul_add(z[k], layer, *value);
                }
            }
        });
    }

    fn from_cloud<const D: usize>(geometry: Geometry<'_>, values: &[Lanes], modes: &mut [Lanes]) {
        vectorised!(|isa| {
            let modes = &mut modes[..mode_count(D, ORDER - 1)];
            modes.fill(Lanes::ZERO);
            for (&value, point) in values.iter().zip(geometry.cloud) {
                let [x, y, z] = Self::legendre(isa, point);
                for (k, &z) in z[..if D == 3 { ORDER } else { 1 }].iter().enumerate() {
                    let layer = isa.mul(value, z);
                    for (j, &y) in y[..ORDER - k].iter().enumerate() {
                        let row = isa.mul(layer, y);
                        for (i, &x) in x[..ORDER - k - j].iter().enumerate() {
                            let mode = &mut modes[mode_index(D, [i, j, k])];
                            *mode = isa.mul_add(row, x, *mode);
                        }
                    }
                }
            }
        });
    }

    /// The block's factors at a point, by axis.
    #[inline(always)]
    fn legendre(isa: impl Isa, point: &[Lanes; 3]) -> [[Lanes; ORDER]; 3] {
        let coupling = |n: usize| n as f64 / ((4 * n * n - 1) as f64).sqrt();
        let mut all = [[isa.splat(1.0); ORDER]; 3];
        for (values, &t) in all.iter_mut().zip(point) {
            values[1] = isa.mul(t, isa.splat(coupling(1).recip()));
            for n in 2..ORDER {
                let earlier = isa.mul(values[n - 2], isa.splat(-coupling(n - 1) / coupling(n)));
                values[n] = isa.mul_add(
                    isa.mul(t, isa.splat(coupling(n).recip())),
                    values[n - 1],
                    earlier,
                );
            }
        }
        all
    }
}
