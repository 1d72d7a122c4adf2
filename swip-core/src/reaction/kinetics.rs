//! A model's reaction terms with their numerical coefficients.

use std::ops::{AddAssign, Mul};

use swip_kinetics::Term;

#[derive(Clone)]
pub(crate) struct Kinetics {
    pub species: usize,
    /// Sorted by equation.
    pub terms: Vec<Term>,
    /// One row of coefficients for all cells, or one per cell.
    pub rows: Vec<Vec<f64>>,
}

impl Kinetics {
    pub fn degree(&self) -> usize {
        self.terms
            .iter()
            .map(|term| term.factors().len())
            .max()
            .unwrap_or(0)
    }

    pub fn is_uniform(&self) -> bool {
        self.rows.len() == 1
    }

    /// The index of a cell's row.
    pub fn row(&self, cell: usize) -> usize {
        if self.is_uniform() { 0 } else { cell }
    }

    pub fn coefficients(&self, cell: usize) -> &[f64] {
        &self.rows[self.row(cell)]
    }

    /// The paper's `c`: minus the coefficient of a species' own cube in its equation.
    pub fn damping(&self, cell: usize, species: usize) -> f64 {
        let first = self.terms.partition_point(|term| term.equation() < species);
        let mut own = (first..)
            .zip(&self.terms[first..])
            .take_while(|(_, term)| term.equation() == species);
        own.find(|(_, term)| term.factors() == [species; 3])
            .map_or(0.0, |(index, _)| -self.coefficients(cell)[index])
    }

    /// Adds `scale` times the reaction terms at one state, or at one batch of states.
    pub fn add_rates<T>(&self, cell: usize, scale: T, state: impl Fn(usize) -> T, rates: &mut [T])
    where
        T: Copy + AddAssign + Mul<Output = T> + Mul<f64, Output = T>,
    {
        for (term, &coefficient) in self.terms.iter().zip(self.coefficients(cell)) {
            rates[term.equation()] += term
                .factors()
                .iter()
                .fold(scale * coefficient, |p, &i| p * state(i));
        }
    }

    pub fn rates(&self, cell: usize, state: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; self.species];
        self.add_rates(cell, 1.0, |species| state[species], &mut rates);
        rates
    }
}
