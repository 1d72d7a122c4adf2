//! The reaction on eight patches at once: to the points, through the terms, and back.

use super::Kinetics;
use super::patch::Patch;
use super::reference::Reference;
use crate::simd::{Isa, LANES, Lanes, vectorised};
use crate::space::{MAX_MODES, mode_count};

/// Points whose sums stay in registers while an equation's terms are added up.
const RUN: usize = 8;

/// Up to eight patches, one per lane. Unused lanes have zero weights.
pub(super) struct Batch {
    slots: Vec<usize>,
    expansion: Vec<Lanes>,
    weights: Vec<Lanes>,
    /// One per term; empty when all cells have the same.
    coefficients: Vec<Lanes>,
}

pub(super) struct Scratch {
    /// By species, then by point.
    values: Vec<Lanes>,
    rates: Vec<Lanes>,
    cell_modes: [Lanes; MAX_MODES],
    reference_modes: [Lanes; MAX_MODES],
}

impl Scratch {
    pub fn new(references: &[Reference], species: usize) -> Self {
        let points = references
            .iter()
            .map(Reference::point_count)
            .max()
            .unwrap_or(0)
            .next_multiple_of(RUN);
        Self {
            values: vec![Lanes::ZERO; points * species],
            rates: vec![Lanes::ZERO; points],
            cell_modes: [Lanes::ZERO; MAX_MODES],
            reference_modes: [Lanes::ZERO; MAX_MODES],
        }
    }
}

fn interleave<'a>(patches: &'a [Patch], values: impl Fn(&'a Patch) -> &'a [f64]) -> Vec<Lanes> {
    let mut lanes = vec![Lanes::ZERO; values(&patches[0]).len()];
    for (lane, patch) in patches.iter().enumerate() {
        for (lanes, &value) in lanes.iter_mut().zip(values(patch)) {
            lanes[lane] = value;
        }
    }
    lanes
}

impl Batch {
    pub fn gather(patches: &[Patch], kinetics: &Kinetics) -> Vec<Self> {
        let batch = |patches: &[Patch]| Self {
            slots: patches.iter().map(|patch| patch.slot).collect(),
            expansion: interleave(patches, |patch| &patch.expansion),
            weights: interleave(patches, |patch| &patch.weights),
            coefficients: interleave(patches, |patch| {
                if kinetics.is_uniform() {
                    &[]
                } else {
                    kinetics.coefficients(patch.cell)
                }
            }),
        };
        patches.chunks(LANES).map(batch).collect()
    }

    pub fn bytes(&self) -> usize {
        (self.expansion.len() + self.weights.len() + self.coefficients.len()) * size_of::<Lanes>()
    }

    /// Adds these patches' part of the projected reaction to a chunk's `rates`.
    pub fn add_rates(
        &self,
        next: Option<&Self>,
        reference: &Reference,
        kinetics: &Kinetics,
        scratch: &mut Scratch,
        state: &[f64],
        rates: &mut [f64],
    ) {
        // The loops over modes unroll only when the degree is a constant.
        macro_rules! by_degree {
            ($($degree:literal)*) => {
                match reference.degree {
                    $($degree => Transform::<{ $degree + 1 }>::PAIR,)*
                    _ => unreachable!("the degree is checked when the space is built"),
                }
            };
        }
        let (evaluate, project) = by_degree!(1 2 3 4 5 6 7 8 9 10);
        let Scratch {
            values,
            rates: point_rates,
            cell_modes,
            reference_modes,
        } = scratch;
        let modes = mode_count(reference.degree);
        let (width, cell_modes) = (modes * kinetics.species, &mut cell_modes[..modes]);

        for (species, values) in values
            .chunks_exact_mut(self.weights.len())
            .take(kinetics.species)
            .enumerate()
        {
            for (lane, slot) in self.slots.iter().enumerate() {
                for (lanes, &value) in cell_modes
                    .iter_mut()
                    .zip(&state[slot * width + species * modes..])
                {
                    lanes[lane] = value;
                }
            }
            evaluate(
                reference,
                &self.expansion,
                // Fetched now, while there is arithmetic to hide it, for the sums at the points.
                if species == 0 { &self.weights } else { &[] },
                cell_modes,
                reference_modes,
                values,
            );
        }

        let mut first = 0;
        for terms in kinetics.terms.chunk_by(|a, b| a.equation() == b.equation()) {
            vectorised!(|isa| self.weighted_rates(
                isa,
                kinetics,
                first..first + terms.len(),
                values,
                point_rates
            ));
            first += terms.len();
            project(
                reference,
                &self.expansion,
                if first == kinetics.terms.len() {
                    next.map_or(&[], |next| &next.expansion)
                } else {
                    &[]
                },
                point_rates,
                reference_modes,
                cell_modes,
            );
            for (lane, slot) in self.slots.iter().enumerate() {
                for (rate, lanes) in rates[slot * width + terms[0].equation() * modes..]
                    .iter_mut()
                    .zip(&*cell_modes)
                {
                    *rate += lanes[lane];
                }
            }
        }
    }

    /// The sum of one equation's terms at each point, times the point's weight.
    #[inline(always)]
    fn weighted_rates(
        &self,
        isa: impl Isa,
        kinetics: &Kinetics,
        terms: std::ops::Range<usize>,
        values: &[Lanes],
        rates: &mut [Lanes],
    ) {
        let (values, weights) = (
            values.as_chunks::<RUN>().0,
            self.weights.as_chunks::<RUN>().0,
        );
        for (run, (rates, run_weights)) in rates
            .as_chunks_mut::<RUN>()
            .0
            .iter_mut()
            .zip(weights)
            .enumerate()
        {
            let of = |species: usize| &values[species * weights.len() + run];
            let mut sums = [isa.splat(0.0); RUN];
            for term in terms.clone() {
                let c = match self.coefficients.get(term) {
                    Some(&per_cell) => per_cell,
                    None => isa.splat(kinetics.rows[0][term]),
                };
                macro_rules! add {
                    (|$i:ident| $a:expr, $b:expr) => {
                        for $i in 0..RUN {
                            sums[$i] = isa.mul_add($a, $b, sums[$i]);
                        }
                    };
                }
                match *kinetics.terms[term].factors() {
                    [] => add!(|i| c, isa.splat(1.0)),
                    [u] => add!(|i| c, of(u)[i]),
                    [u, v] => add!(|i| isa.mul(c, of(u)[i]), of(v)[i]),
                    [u, v, w, ..] => add!(|i| isa.mul(c, of(u)[i]), isa.mul(of(v)[i], of(w)[i])),
                }
            }
            for i in 0..RUN {
                rates[i] = isa.mul(sums[i], run_weights[i]);
            }
        }
    }
}

/// Maps between a cell's modes and the reference points, through the reference modes.
/// The third argument is memory to prefetch meanwhile.
type Map = fn(&Reference, &[Lanes], &[Lanes], &[Lanes], &mut [Lanes; MAX_MODES], &mut [Lanes]);

/// The two maps for polynomials of degree `ORDER − 1`; each is the other's transpose.
struct Transform<const ORDER: usize>;

impl<const ORDER: usize> Transform<ORDER> {
    const MODES: usize = mode_count(ORDER - 1);
    const PAIR: (Map, Map) = (Self::evaluate, Self::project);

    fn evaluate(
        reference: &Reference,
        expansion: &[Lanes],
        upcoming: &[Lanes],
        cell: &[Lanes],
        modes: &mut [Lanes; MAX_MODES],
        values: &mut [Lanes],
    ) {
        vectorised!(|isa| {
            let mut upcoming = upcoming.chunks(reference.row_len + 1);
            modes[..Self::MODES].fill(Lanes::ZERO);
            let mut expansion = expansion;
            for degree in 0..ORDER {
                let (cell, width) = (
                    &cell[degree * (degree + 1) / 2..][..=degree],
                    mode_count(degree),
                );
                let (block, rest) = expansion.split_at(cell.len() * width);
                for (mode, sum) in modes[..width].iter_mut().enumerate() {
                    for (row, &coefficient) in cell.iter().enumerate() {
                        *sum = isa.mul_add(block[row * width + mode], coefficient, *sum);
                    }
                }
                expansion = rest;
            }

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

    fn project(
        reference: &Reference,
        expansion: &[Lanes],
        upcoming: &[Lanes],
        values: &[Lanes],
        modes: &mut [Lanes; MAX_MODES],
        cell: &mut [Lanes],
    ) {
        vectorised!(|isa| {
            let mut upcoming = upcoming.chunks(reference.row_len + 1);
            modes[..Self::MODES].fill(Lanes::ZERO);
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

            let mut expansion = expansion;
            for degree in 0..ORDER {
                for coefficient in &mut cell[degree * (degree + 1) / 2..][..=degree] {
                    let (row, rest) = expansion.split_at(mode_count(degree));
                    let mut sum = isa.splat(0.0);
                    for (&entry, &mode) in row.iter().zip(modes.iter()) {
                        sum = isa.mul_add(entry, mode, sum);
                    }
                    (*coefficient, expansion) = (sum, rest);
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
        reference.across.chunks_exact(Self::MODES).zip(along)
    }
}
