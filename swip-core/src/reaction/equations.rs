//! The reaction terms at many points, with one cell in each lane.

use swip_linear::simd::{Isa, LANES, Lanes};

use super::Kinetics;

/// Points whose sums stay in registers while an equation's terms are added up.
pub(super) const RUN: usize = LANES;

/// One species' reaction term, sorted by degree so that its loops have no branches.
#[derive(Default)]
pub(super) struct Equation {
    pub species: usize,
    /// Each with the index of its coefficient, and its factors.
    constant: Vec<(usize, [usize; 0])>,
    linear: Vec<(usize, [usize; 1])>,
    quadratic: Vec<(usize, [usize; 2])>,
    cubic: Vec<(usize, [usize; 3])>,
}

impl Equation {
    /// The equations that have any terms.
    pub fn all(kinetics: &Kinetics) -> Vec<Self> {
        let terms: Vec<_> = kinetics.terms.iter().enumerate().collect();
        let equation = |terms: &[(usize, &swip_kinetics::Term)]| {
            let mut equation = Self {
                species: terms[0].1.equation(),
                ..Self::default()
            };
            for &(index, term) in terms {
                match *term.factors() {
                    [] => equation.constant.push((index, [])),
                    [u] => equation.linear.push((index, [u])),
                    [u, v] => equation.quadratic.push((index, [u, v])),
                    [u, v, w, ..] => equation.cubic.push((index, [u, v, w])),
                }
            }
            equation
        };
        terms
            .chunk_by(|a, b| a.1.equation() == b.1.equation())
            .map(equation)
            .collect()
    }

    /// The sum of the terms at each point, times the point's weight. `values` go by species, then by point.
    #[inline(always)]
    pub fn weighted_rates<I: Isa>(
        &self,
        isa: I,
        coefficients: &[Lanes],
        weights: &[Lanes],
        values: &[Lanes],
        rates: &mut [Lanes],
    ) {
        let (values, weights) = (values.as_chunks::<RUN>().0, weights.as_chunks::<RUN>().0);
        let constant = self
            .constant
            .iter()
            .fold(Lanes::ZERO, |sum, &(term, _)| sum + coefficients[term]);
        for (run, (rates, run_weights)) in rates
            .as_chunks_mut::<RUN>()
            .0
            .iter_mut()
            .zip(weights)
            .enumerate()
        {
            // As many points at a time as the registers hold sums for.
            for first in (0..RUN).step_by(I::SUMS) {
                let of =
                    |species: usize| &values[species * weights.len() + run][first..][..I::SUMS];
                let mut sums = [constant; RUN];
                for &(term, [u]) in &self.linear {
                    let (c, u) = (coefficients[term], of(u));
                    for i in 0..I::SUMS {
                        sums[i] = isa.mul_add(c, u[i], sums[i]);
                    }
                }
                for &(term, [u, v]) in &self.quadratic {
                    let (c, u, v) = (coefficients[term], of(u), of(v));
                    for i in 0..I::SUMS {
                        sums[i] = isa.mul_add(isa.mul(c, u[i]), v[i], sums[i]);
                    }
                }
                for &(term, [u, v, w]) in &self.cubic {
                    let (c, u, v, w) = (coefficients[term], of(u), of(v), of(w));
                    for i in 0..I::SUMS {
                        sums[i] = isa.mul_add(isa.mul(c, u[i]), isa.mul(v[i], w[i]), sums[i]);
                    }
                }
                for i in 0..I::SUMS {
                    rates[first + i] = isa.mul(sums[i], run_weights[first + i]);
                }
            }
        }
    }
}
