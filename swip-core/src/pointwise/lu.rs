//! Sparse LU factors of the immobile species' `I − s·J`, with one point in each lane.

use swip_linear::Elimination;
use swip_linear::simd::{Lanes, vectorised};

use crate::space::PointTable;

pub(super) struct PointLu {
    /// Without the pivots of the mobile species.
    pivots: Vec<usize>,
    elimination: Elimination,
    /// For each of its first entries, the index in the Jacobian's pattern.
    sources: Vec<usize>,
}

impl PointLu {
    /// For a Jacobian with these `[equation, species]`.
    pub fn new(pattern: &[[usize; 2]], is_immobile: &[bool]) -> Self {
        let is_own = |&entry: &usize| pattern[entry].iter().all(|&species| is_immobile[species]);
        let sources = Vec::from_iter((0..pattern.len()).filter(is_own));
        let own = Vec::from_iter(sources.iter().map(|&entry| pattern[entry]));
        let elimination = Elimination::new(is_immobile.len(), &own, |_| 0);
        let pivots = 0..is_immobile.len();
        Self {
            pivots: (pivots.filter(|&pivot| is_immobile[elimination.pivots[pivot].unknown]))
                .collect(),
            elimination,
            sources,
        }
    }

    /// Sets `factors` to the lower factor with its diagonal inverted, and the upper one, whose diagonal is 1.
    pub fn factorise(&self, slopes: &PointTable, shift: &[Lanes], factors: &mut PointTable) {
        let (elimination, batches) = (&self.elimination, 0..slopes.batches);
        factors.reshape(elimination.entries.len(), slopes.batches);
        vectorised!(|_isa| {
            for (entry, [row, column]) in elimination.entries.iter().enumerate() {
                let identity = Lanes::splat(f64::from(row == column));
                match self.sources.get(entry) {
                    Some(&source) => {
                        for batch in batches.clone() {
                            factors[entry][batch] = identity - shift[batch] * slopes[source][batch];
                        }
                    }
                    None => factors[entry].fill(identity),
                }
            }
            for &pivot in &self.pivots {
                let pivot = &elimination.pivots[pivot];
                let own = elimination.index(pivot.unknown, pivot.unknown);
                for entry in &mut factors[own] {
                    *entry = Lanes::splat(1.0) / *entry;
                }
                for &column in &pivot.right {
                    let upper = elimination.index(pivot.unknown, column);
                    for batch in batches.clone() {
                        factors[upper][batch] = factors[upper][batch] * factors[own][batch];
                    }
                    for &row in &pivot.below {
                        let (target, lower) = (
                            elimination.index(row, column),
                            elimination.index(row, pivot.unknown),
                        );
                        for batch in batches.clone() {
                            factors[target][batch] = factors[target][batch]
                                - factors[lower][batch] * factors[upper][batch];
                        }
                    }
                }
            }
        });
    }

    /// Solves in place, for the immobile species' columns of `values`.
    pub fn solve(&self, factors: &PointTable, values: &mut PointTable) {
        let (elimination, batches) = (&self.elimination, 0..values.batches);
        vectorised!(|_isa| {
            for &pivot in &self.pivots {
                let pivot = &elimination.pivots[pivot];
                let inverses = &factors[elimination.index(pivot.unknown, pivot.unknown)];
                for (value, &inverse) in values[pivot.unknown].iter_mut().zip(inverses) {
                    *value = *value * inverse;
                }
                for &row in &pivot.below {
                    let lower = &factors[elimination.index(row, pivot.unknown)];
                    for batch in batches.clone() {
                        values[row][batch] =
                            values[row][batch] - lower[batch] * values[pivot.unknown][batch];
                    }
                }
            }
            for &pivot in self.pivots.iter().rev() {
                let (row, right) = (
                    elimination.pivots[pivot].unknown,
                    &elimination.pivots[pivot].right,
                );
                for &column in right {
                    let upper = &factors[elimination.index(row, column)];
                    for batch in batches.clone() {
                        values[row][batch] =
                            values[row][batch] - upper[batch] * values[column][batch];
                    }
                }
            }
        });
    }
}
