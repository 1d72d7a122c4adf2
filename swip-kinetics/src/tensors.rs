//! The reaction as a constant and the sparse tensors L, Q and C.

use crate::notation::Formula;
use crate::{Equations, ModelError, Structure};

/// A model's reaction at given parameter values:
///
/// ```text
/// R_k(w) = g_k + Σ L_ki w_i + Σ Q_kij w_i w_j + Σ C_kijl w_i w_j w_l
/// ```
///
/// The first index is the equation. Q and C are symmetric in the others: a monomial's coefficient
/// is shared equally among the distinct orderings of its factors. So `6*u*v^2` in equation `k`
/// gives `C_kuvv = C_kvuv = C_kvvu = 2`.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensors {
    structure: Structure,
    coefficients: Vec<f64>,
}

impl Tensors {
    pub(crate) fn new(structure: Structure, coefficients: Vec<f64>) -> Self {
        Self {
            structure,
            coefficients,
        }
    }

    /// The constant terms g, which the solver adds to the forcing.
    pub fn constant(&self) -> Tensor<1> {
        self.whole()
    }

    /// The matrix L.
    pub fn linear(&self) -> Tensor<2> {
        self.whole()
    }

    /// The tensor Q.
    pub fn quadratic(&self) -> Tensor<3> {
        self.whole()
    }

    /// The tensor C.
    pub fn cubic(&self) -> Tensor<4> {
        self.whole()
    }

    /// One block of the tensor of that rank: `block([p, q])` is `L^(p,q)`, `block([p, q, s])` is a
    /// block of Q, and so on. Its indices are positions within the blocks.
    ///
    /// Blocks are counted from 0. Returns `None` if one of them does not exist.
    pub fn block<const RANK: usize>(&self, blocks: [usize; RANK]) -> Option<Tensor<RANK>> {
        let all = self.structure.blocks();
        if blocks.iter().any(|&block| block >= all.len()) {
            return None;
        }
        let mut place = vec![(0, 0); self.structure.species().len()];
        for (block, members) in all.iter().enumerate() {
            for (position, &species) in members.iter().enumerate() {
                place[species] = (block, position);
            }
        }
        let entries = (self.entries())
            .filter(|(index, _)| index.map(|i| place[i].0) == blocks)
            .map(|(index, value)| (index.map(|i| place[i].1), value));
        Some(Tensor::new(blocks.map(|block| all[block].len()), entries))
    }

    /// The reaction terms at `state`, which has one value per species.
    pub fn reaction(&self, state: impl AsRef<[f64]>) -> Result<Vec<f64>, ModelError> {
        self.structure
            .evaluate(&self.coefficients, state.as_ref(), &[])
    }

    /// The Jacobian at `state`: entry `[k][i]` is the derivative of `R_k` by `w_i`.
    pub fn jacobian(&self, state: impl AsRef<[f64]>) -> Result<Vec<Vec<f64>>, ModelError> {
        let state = state.as_ref();
        self.structure.check_state(state)?;
        let mut rows = vec![vec![0.0; state.len()]; state.len()];
        for (term, &coefficient) in self.structure.terms().iter().zip(&self.coefficients) {
            for (position, &variable) in term.factors().iter().enumerate() {
                let others = term
                    .factors()
                    .iter()
                    .enumerate()
                    .filter(|&(p, _)| p != position);
                rows[term.equation()][variable] +=
                    others.fold(coefficient, |c, (_, &i)| c * state[i]);
            }
        }
        Ok(rows)
    }

    /// The expanded equations, with a number for each coefficient.
    pub fn equations(&self) -> Equations {
        Equations::new(
            &self.structure,
            self.coefficients.iter().map(|&c| Formula::number(c)),
        )
    }

    fn whole<const RANK: usize>(&self) -> Tensor<RANK> {
        Tensor::new([self.structure.species().len(); RANK], self.entries())
    }

    fn entries<const RANK: usize>(&self) -> impl Iterator<Item = ([usize; RANK], f64)> {
        const {
            assert!(
                1 <= RANK && RANK <= 4,
                "a reaction has tensors of rank 1 to 4"
            )
        };
        (self.structure.terms().iter().zip(&self.coefficients))
            .filter(|&(term, &coefficient)| term.factors().len() + 1 == RANK && coefficient != 0.0)
            .flat_map(|(term, coefficient)| {
                let orderings = orderings(term.factors());
                let share = coefficient / orderings.len() as f64;
                orderings.into_iter().map(move |factors| {
                    let mut index = [term.equation(); RANK];
                    index[1..].copy_from_slice(&factors);
                    (index, share)
                })
            })
    }
}

/// The distinct orderings of up to three factors: their rotations, and those reversed.
fn orderings(factors: &[usize]) -> Vec<Vec<usize>> {
    let mut all = vec![factors.to_vec()];
    for start in 0..factors.len() {
        let rotated = [&factors[start..], &factors[..start]].concat();
        all.push(rotated.iter().rev().copied().collect());
        all.push(rotated);
    }
    all.sort_unstable();
    all.dedup();
    all
}

/// A sparse tensor with `RANK` indices.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor<const RANK: usize> {
    shape: [usize; RANK],
    entries: Vec<([usize; RANK], f64)>,
}

impl<const RANK: usize> Tensor<RANK> {
    fn new(shape: [usize; RANK], entries: impl Iterator<Item = ([usize; RANK], f64)>) -> Self {
        let mut entries: Vec<_> = entries.collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        Self { shape, entries }
    }

    /// The range of each index.
    pub fn shape(&self) -> [usize; RANK] {
        self.shape
    }

    /// The entries that are not zero, sorted by index.
    pub fn entries(&self) -> &[([usize; RANK], f64)] {
        &self.entries
    }

    /// The entry at `index`, or `None` outside the tensor's shape.
    pub fn get(&self, index: [usize; RANK]) -> Option<f64> {
        let inside = index.iter().zip(&self.shape).all(|(i, size)| i < size);
        let found = self.entries.binary_search_by_key(&index, |entry| entry.0);
        inside.then(|| found.map_or(0.0, |position| self.entries[position].1))
    }
}
