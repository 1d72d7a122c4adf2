//! A solution with the model's type erased.

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::{Audience, Communicator};
#[cfg(any(feature = "formats", feature = "plots"))]
use swip_linear::simd::Lanes;
use swip_linear::threads::parallel::Parallel;
use swip_linear::vector::norm;

use super::Discretisation;
use crate::mesh::any::AnyCell;
use crate::space::{Point, Space};

#[derive(Clone)]
pub(crate) struct State {
    pub discretisation: Arc<Discretisation>,
    pub vector: Vec<f64>,
    pub time: f64,
}

impl State {
    pub fn zero(discretisation: Arc<Discretisation>) -> Self {
        let vector = vec![0.0; discretisation.len()];
        Self {
            discretisation,
            vector,
            time: 0.0,
        }
    }

    /// Its projection onto other degrees of the same mesh. That keeps the cells' means.
    pub fn regraded(&self, discretisation: &Arc<Discretisation>) -> Self {
        let mut other = Self {
            time: self.time,
            ..Self::zero(discretisation.clone())
        };
        for &cell in &self.space().cells {
            for species in 0..discretisation.species_count() {
                let own = &mut other.vector[discretisation.range(cell, species)];
                let shared = own.iter_mut().zip(self.coefficients(cell, species));
                shared.for_each(|(own, coefficient)| *own = *coefficient);
            }
        }
        other
    }

    /// Resizes the vector for another discretisation, and leaves arbitrary values in it.
    pub fn reshape(&mut self, discretisation: &Arc<Discretisation>) {
        self.vector.resize(discretisation.len(), 0.0);
        self.discretisation = discretisation.clone();
    }

    pub fn space(&self) -> &Space {
        &self.discretisation.space
    }

    pub fn comm(&self) -> &Communicator {
        self.space().comm()
    }

    /// The state with all cells, gathered on every process.
    pub fn whole(&self) -> Cow<'_, Self> {
        if !self.comm().is_shared() {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self {
            vector: self.space().partition.gather(&self.vector, Audience::All),
            discretisation: self.discretisation.whole().clone(),
            time: self.time,
        })
    }

    pub fn coefficients(&self, cell: usize, species: usize) -> &[f64] {
        &self.vector[self.discretisation.range(cell, species)]
    }

    /// `of_cell` for each own cell, in parallel. Summing the result in order keeps runs bit-identical.
    pub fn per_cell<T: Send>(&self, of_cell: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        self.space()
            .partition
            .own
            .par_iter()
            .copied()
            .with_min_len(16)
            .map(of_cell)
            .par_collect()
    }

    pub fn integral(&self, species: usize, include: impl Fn(&AnyCell<'_>) -> bool) -> f64 {
        let cells = self
            .space()
            .partition
            .own
            .iter()
            .map(|&cell| self.space().mesh.cell(cell))
            .filter(include);
        self.comm().sum(cells.fold(0.0, |sum, cell| {
            sum + self.coefficients(cell.index(), species)[0] * cell.measure().sqrt()
        }))
    }

    pub fn cell_means(&self, species: usize) -> Vec<f64> {
        let cells = self.space().cells.iter();
        let means = Vec::from_iter(cells.map(|&cell| self.mean(cell, species)));
        self.space().partition.gather(&means, Audience::All)
    }

    fn mean(&self, cell: usize, species: usize) -> f64 {
        self.space().mean(cell, self.coefficients(cell, species))
    }

    pub fn value(&self, cell: usize, species: usize, point: Point) -> f64 {
        self.comm().require_same((species, point.map(f64::to_bits)));
        self.space().at_owner(cell, || {
            self.space()
                .value(cell, self.coefficients(cell, species), point)
        })
    }

    /// A species at a batch of points of one cell.
    #[cfg(any(feature = "formats", feature = "plots"))]
    pub fn values(&self, cell: usize, species: usize, points: &crate::space::Points) -> Lanes {
        Lanes::combine(
            self.coefficients(cell, species),
            &self.space().basis(cell).values(points),
        )
    }

    pub fn range(&self, species: usize) -> [f64; 2] {
        let (space, coefficients) = (self.space(), |cell| self.coefficients(cell, species));
        let widen = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let sample = |cell| {
            space
                .extremes(cell, coefficients(cell))
                .map(|(value, _)| value)
        };

        // The cells with the extreme means give a first range. Most other cells cannot leave it,
        // and so need no sampling.
        let mean = |cell: usize| self.mean(cell, species);
        let by_mean = |a: &usize, b: &usize| mean(*a).total_cmp(&mean(*b));
        let lives = |cell: &usize| self.discretisation.kinetics.subdomains.has(species, *cell);
        let subdomain = || space.partition.own.iter().copied().filter(lives);
        let seeds = [subdomain().min_by(by_mean), subdomain().max_by(by_mean)];
        let [low, high] = seeds
            .into_iter()
            .flatten()
            .map(sample)
            .fold([f64::INFINITY, f64::NEG_INFINITY], widen);
        let of_cell = |cell: usize| {
            let swing = space.swing(cell, coefficients(cell));
            if lives(&cell) && (mean(cell) - swing < low || mean(cell) + swing > high) {
                sample(cell)
            } else {
                [low, high]
            }
        };
        self.comm().merge(
            self.per_cell(of_cell).into_iter().fold([low, high], widen),
            widen,
        )
    }

    pub fn squared_l2_norm(&self, species: usize) -> f64 {
        let cells = self.space().partition.own.iter();
        self.comm().sum(
            cells
                .flat_map(|&cell| self.coefficients(cell, species))
                .map(|c| c * c)
                .sum(),
        )
    }

    /// In L2, from another state on the same mesh, of any degrees.
    pub fn distance(&self, other: &Self, species: usize) -> f64 {
        let on_cell = |cell: usize| {
            let modes = self
                .space()
                .own_modes(cell)
                .max(other.space().own_modes(cell));
            let coefficient = |state: &Self, mode: usize| {
                *state.coefficients(cell, species).get(mode).unwrap_or(&0.0)
            };
            norm(&Vec::from_iter((0..modes).map(|mode| {
                coefficient(self, mode) - coefficient(other, mode)
            })))
        };
        let distances = Vec::from_iter(self.space().partition.own.iter().copied().map(on_cell));
        self.comm().merge(norm(&distances), f64::hypot)
    }
}
