//! Integrals of products of basis functions.

use swip_linear::simd::{Isa, LANES, Lanes, vectorised};

use super::Nodes;

/// Summing the lanes of a vector costs more than a product, so this many batches of points are
/// gathered first. More would need larger tables.
const BATCHES: usize = 8;

/// The matrix `∫ test[i]·trial[j]`, added up over batches of points.
pub(crate) struct Products {
    columns: usize,
    sums: Vec<f64>,
    /// The weighted test functions of the pending batches: by function, then by batch.
    tests: Vec<[Lanes; BATCHES]>,
    /// By run of trial functions, then by batch.
    trials: Vec<[[Lanes; LANES]; BATCHES]>,
    pending: usize,
    /// By lane, the trial functions that are not zero there.
    shares: [Vec<(usize, f64)>; LANES],
}

impl Products {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self {
            columns,
            sums: vec![0.0; rows * columns],
            tests: vec![[Lanes::ZERO; BATCHES]; rows],
            trials: vec![[[Lanes::ZERO; LANES]; BATCHES]; columns.div_ceil(LANES)],
            pending: 0,
            shares: Default::default(),
        }
    }

    /// Adds `factor` times the products at some nodes. There is a test function for each row, and a
    /// trial function for each column.
    pub fn add(&mut self, (nodes, factor): (&Nodes<'_>, f64), tests: &[Lanes], trials: &[Lanes]) {
        self.add_by_lane((nodes, Lanes::splat(factor)), tests, trials);
    }

    /// The same with a factor for each point. Modes all have the same.
    pub fn add_by_lane(
        &mut self,
        (nodes, factor): (&Nodes<'_>, Lanes),
        tests: &[Lanes],
        trials: &[Lanes],
    ) {
        debug_assert_eq!(
            [tests.len(), trials.len()],
            [self.tests.len(), self.columns]
        );
        match nodes {
            Nodes::Points(points) => self.add_dense(points.weight * factor, tests, trials),
            Nodes::Modes(..) => self.add_sparse(factor[0], tests, trials),
        }
    }

    /// Only a few functions have a share in any one mode.
    fn add_sparse(&mut self, factor: f64, tests: &[Lanes], trials: &[Lanes]) {
        let is_nonzero = |lanes: &Lanes| *lanes != Lanes::ZERO;
        for (index, trial) in trials.iter().enumerate().filter(|pair| is_nonzero(pair.1)) {
            for (shares, share) in self.shares.iter_mut().zip(trial.0) {
                if share != 0.0 {
                    shares.push((index, share));
                }
            }
        }
        let rows = self.sums.chunks_exact_mut(self.columns).zip(tests);
        for (row, test) in rows.filter(|pair| is_nonzero(pair.1)) {
            for (shares, test) in self.shares.iter().zip(test.0).filter(|pair| pair.1 != 0.0) {
                for &(index, share) in shares {
                    row[index] += factor * test * share;
                }
            }
        }
        self.shares.iter_mut().for_each(Vec::clear);
    }

    fn add_dense(&mut self, weight: Lanes, tests: &[Lanes], trials: &[Lanes]) {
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

    /// The matrix by rows.
    pub fn finish(mut self) -> Vec<f64> {
        if self.pending > 0 {
            self.sum_pending();
        }
        self.sums
    }

    fn sum_pending(&mut self) {
        let pending = std::mem::take(&mut self.pending);
        vectorised!(|isa| {
            for (run, trials) in self.trials.iter().enumerate() {
                for (row, tests) in self.sums.chunks_exact_mut(self.columns).zip(&self.tests) {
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
