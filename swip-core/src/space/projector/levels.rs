//! A cell in which data have an edge, as parts in which they are constant.
//!
//! A term `R(w, s)` with such data `s` is `Σ χₖ·R(w, sₖ)`, where the `χₖ` are the parts' indicators.
//! Values between two levels are shared by those, so the `χₖ` are never negative and add up to one.

use std::collections::BTreeMap;
use std::f64::consts::FRAC_PI_2;

use swip_linear::communicator::message;
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use crate::space::{Basis, Points, Values};

/// The intervals between levels, for one component and for each of several. More follow a curved law
/// better, and each costs one more evaluation of the reaction on the cell.
const INTERVALS: [usize; 2] = [16, 4];
/// A part with less than this share of the cell is a rounding error.
const EMPTY: f64 = 1e-13;

#[derive(Clone)]
pub(crate) struct Levels {
    /// Those that the parts have values for.
    pub components: Vec<usize>,
    pub parts: Vec<Part>,
}

#[derive(Clone)]
pub(crate) struct Part {
    pub values: Vec<f64>,
    /// `∫ χ φᵢ φⱼ`, by rows. It projects the product of `χ` and a polynomial.
    pub mass: Vec<f64>,
}

message!(Levels { components, parts });
message!(Part { values, mass });

impl Levels {
    /// From a fine rule, and the values of the `components` there, by component and then by batch.
    /// The masses have at most so many `rows`.
    pub(super) fn new(
        (basis, rows): (&Basis, usize),
        rule: impl Iterator<Item = Points>,
        components: Vec<usize>,
        values: &[Vec<Lanes>],
    ) -> Self {
        let intervals = INTERVALS[usize::from(components.len() > 1)];
        let levels = Vec::from_iter(values.iter().map(|values| levels(values, intervals)));
        // A part's key has the index of each component's level. The lowest part is what the others leave.
        let lowest = vec![0; components.len()];
        let (mut sums, mut modes) = (BTreeMap::<Vec<usize>, Vec<Lanes>>::new(), Values::new());
        let mut shares = Vec::new();
        for (batch, points) in rule.enumerate() {
            if batch == 0
                || values
                    .iter()
                    .any(|values| values[batch] != values[batch - 1])
            {
                shares = joint_hats(levels.iter().zip(values.iter().map(|values| values[batch])));
                shares.retain(|(key, _)| *key != lowest);
            }
            if !shares.is_empty() {
                basis.fill(&points, &mut modes);
            }
            for (key, share) in &shares {
                let sums = match sums.get_mut(key) {
                    Some(sums) => sums,
                    None => sums
                        .entry(key.clone())
                        .or_insert(vec![Lanes::ZERO; modes.len().pow(2)]),
                };
                let share = *share * points.weight;
                vectorised!(|isa| {
                    for (i, row) in sums.chunks_mut(modes.len()).enumerate() {
                        let weighted = isa.mul(share, modes[i]);
                        for (sum, &mode) in row.iter_mut().zip(&modes[..rows.min(i + 1)]) {
                            *sum = isa.mul_add(weighted, mode, *sum);
                        }
                    }
                });
            }
        }
        let count = basis.values(&Points::default()).len();
        let entries = || (0..rows.min(count) * count).map(|entry| (entry / count, entry % count));
        let part = |key: &[usize], mass| Part {
            values: key
                .iter()
                .zip(&levels)
                .map(|(&index, levels)| levels[index])
                .collect(),
            mass,
        };
        let mut parts = Vec::from_iter(sums.iter().map(|(key, sums)| {
            part(
                key,
                entries()
                    .map(|(i, j)| sums[i.max(j) * count + i.min(j)].sum())
                    .collect(),
            )
        }));
        let rest = entries().map(|(i, j)| {
            f64::from(i == j)
                - parts
                    .iter()
                    .map(|part| part.mass[i * count + j])
                    .sum::<f64>()
        });
        parts.push(part(&lowest, rest.collect()));
        parts.retain(|part| part.mass[0] > EMPTY);
        Self { components, parts }
    }
}

/// In increasing order, the extremes among them. Data that have only a few values get just those.
fn levels(values: &[Lanes], intervals: usize) -> Vec<f64> {
    let mut sorted: Vec<f64> = bytemuck::cast_slice(values).to_vec();
    // Most of a large rule's neighbouring values are equal.
    sorted.dedup();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.dedup();
    if sorted.len() <= intervals + 1 {
        return sorted;
    }
    // Peaks and fronts spend most of their area near their extremes, as Chebyshev's points do.
    let (low, high) = (sorted[0], sorted[sorted.len() - 1]);
    let share = |k: usize| (FRAC_PI_2 * k as f64 / intervals as f64).sin().powi(2);
    let mut levels = Vec::from_iter(
        (0..intervals)
            .map(|k| low + (high - low) * share(k))
            .chain([high]),
    );
    levels.dedup();
    levels
}

/// The products of several components' [`hats`], each with the indices of its levels.
fn joint_hats<'l>(
    components: impl Iterator<Item = (&'l Vec<f64>, Lanes)>,
) -> Vec<(Vec<usize>, Lanes)> {
    let mut shares = vec![(Vec::new(), Lanes::splat(1.0))];
    for (levels, values) in components {
        let own = hats(levels, values);
        let both = shares
            .iter()
            .flat_map(|(key, share): &(Vec<usize>, Lanes)| {
                own.iter()
                    .map(move |&(level, hat)| ([key, &[level][..]].concat(), *share * hat))
            });
        shares = both.filter(|(_, share)| *share != Lanes::ZERO).collect();
    }
    shares
}

/// The levels that some of the values lie at or beside, each with its share of them.
fn hats(levels: &[f64], values: Lanes) -> Vec<(usize, Lanes)> {
    let mut hats: Vec<(usize, Lanes)> = Vec::new();
    for lane in 0..LANES {
        let above = levels
            .partition_point(|&level| level < values[lane])
            .min(levels.len() - 1);
        let below = above.saturating_sub(1);
        let share = if above == below {
            1.0
        } else {
            (values[lane] - levels[below]) / (levels[above] - levels[below])
        };
        for (level, share) in [(above, share), (below, 1.0 - share)]
            .into_iter()
            .filter(|(_, share)| *share > 0.0)
        {
            let known = hats
                .iter()
                .position(|hat| hat.0 == level)
                .unwrap_or_else(|| {
                    hats.push((level, Lanes::ZERO));
                    hats.len() - 1
                });
            hats[known].1[lane] = share;
        }
    }
    hats
}
