//! Anderson's acceleration of a fixed-point iteration. On a linear problem it is GMRES.

use crate::communicator::Communicator;
use crate::vector::{dot, subtract_multiple};

/// The history starts afresh at this length. A longer one saves iterations, and holds two more
/// vectors for each entry.
const DEPTH: usize = 16;

#[derive(Default)]
pub struct Anderson {
    comm: Communicator,
    /// Orthonormal changes of the weighted update, each with the change of the iterate that made it.
    history: Vec<Pair>,
    /// The last weighted update, and the iterate that it led to.
    last: Option<Pair>,
}

struct Pair {
    update: Vec<f64>,
    value: Vec<f64>,
}

impl Pair {
    fn subtract_multiple(&mut self, multiple: f64, other: &Self) {
        subtract_multiple(&mut self.update, multiple, &other.update);
        subtract_multiple(&mut self.value, multiple, &other.value);
    }
}

impl Anderson {
    /// How many vectors it may come to hold.
    pub const VECTORS: usize = 2 * DEPTH + 4;

    /// For weighted updates that the `team` holds in parts.
    pub fn new(comm: &Communicator) -> Self {
        Self {
            comm: comm.clone(),
            ..Self::default()
        }
    }

    fn dot(&self, a: &Pair, b: &Pair) -> f64 {
        self.comm.sum(dot(&a.update, &b.update))
    }

    /// Replaces `value`, to which the plain iteration has just added its update, by the mixture of
    /// recent values whose `weighted` updates cancel best. Mixtures keep linear invariants.
    pub fn improve(&mut self, value: &mut [f64], weighted: Vec<f64>) {
        let now = Pair {
            update: weighted,
            value: value.to_vec(),
        };
        if let Some(mut change) = self.last.take() {
            change.subtract_multiple(1.0, &now);
            self.remember(change);
        }
        for earlier in &self.history {
            subtract_multiple(value, self.dot(earlier, &now), &earlier.value);
        }
        self.last = Some(now);
    }

    fn remember(&mut self, mut change: Pair) {
        if self.history.len() == DEPTH {
            self.history.clear();
        }
        let whole = self.dot(&change, &change).sqrt();
        for earlier in &self.history {
            change.subtract_multiple(self.dot(earlier, &change), earlier);
        }
        let new = self.dot(&change, &change).sqrt();
        // A change that repeats earlier ones shows that those are out of date.
        if new > 1e-3 * whole {
            change
                .update
                .iter_mut()
                .chain(&mut change.value)
                .for_each(|entry| *entry *= new.recip());
            self.history.push(change);
        } else {
            self.history.clear();
        }
    }
}
