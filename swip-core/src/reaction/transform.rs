//! Between a cell's modes and the reference points, by sum factorisation.

use super::reference::Reference;
use crate::simd::{Isa, Lanes, vectorised};
use crate::space::{MAX_MODES, mode_count};

/// Takes the cells' expansion, memory to prefetch meanwhile, the input, room for the reference
/// modes, and the output.
type Map = fn(&Reference, &[Lanes], &[Lanes], &[Lanes], &mut [Lanes; MAX_MODES], &mut [Lanes]);

/// The map to the points, and the one back. Their loops unroll only when the degree is a constant.
pub(super) fn maps(degree: usize) -> (Map, Map) {
    macro_rules! by_degree {
        ($($degree:literal)*) => {
            match degree {
                $($degree => Transform::<{ $degree + 1 }>::PAIR,)*
                _ => unreachable!("the degree is checked before a space is built"),
            }
        };
    }
    by_degree!(1 2 3 4 5 6 7 8 9 10)
}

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
