//! Integrals of products of basis functions.

use crate::simd::{Isa, LANES, Lanes, vectorised};

/// Batches of points that are summed before their lanes are, which costs more than a product.
const BATCHES: usize = 8;

/// The square matrix `∫ test[i]·trial[j]`, added up over batches of points.
pub(crate) struct Products {
    size: usize,
    sums: Vec<f64>,
    /// The weighted test functions of the pending batches: by function, then by batch.
    tests: Vec<[Lanes; BATCHES]>,
    /// By run of trial functions, then by batch.
    trials: Vec<[[Lanes; LANES]; BATCHES]>,
    pending: usize,
}

impl Products {
    pub fn new(size: usize) -> Self {
        Self {
            size,
            sums: vec![0.0; size * size],
            tests: vec![[Lanes::ZERO; BATCHES]; size],
            trials: vec![[[Lanes::ZERO; LANES]; BATCHES]; size.div_ceil(LANES)],
            pending: 0,
        }
    }

    pub fn add(&mut self, weight: Lanes, tests: &[Lanes], trials: &[Lanes]) {
        vectorised!(|isa| {
            for (batches, &test) in self.tests.iter_mut().zip(tests) {
                batches[self.pending] = isa.mul(test, weight);
            }
            for (j, &trial) in trials.iter().enumerate() {
                self.trials[j / LANES][self.pending][j % LANES] = trial;
            }
        });
        self.pending += 1;
        if self.pending == BATCHES {
            self.sum_pending();
        }
    }

    /// The matrix by rows. The next one starts from zero.
    pub fn take(&mut self) -> Vec<f64> {
        self.sum_pending();
        std::mem::replace(&mut self.sums, vec![0.0; self.size * self.size])
    }

    fn sum_pending(&mut self) {
        let pending = std::mem::take(&mut self.pending);
        vectorised!(|isa| {
            for (run, trials) in self.trials.iter().enumerate() {
                for (row, tests) in self.sums.chunks_exact_mut(self.size).zip(&self.tests) {
                    let mut products = [isa.splat(0.0); LANES];
                    for (&test, trials) in tests[..pending].iter().zip(trials) {
                        for k in 0..LANES {
                            products[k] = isa.mul_add(test, trials[k], products[k]);
                        }
                    }
                    for (entry, sum) in row[run * LANES..].iter_mut().zip(isa.sums(&products).0) {
                        *entry += sum;
                    }
                }
            }
        });
    }
}
