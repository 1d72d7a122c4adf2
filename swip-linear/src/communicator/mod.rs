//! The processes that share a run, and how they come to the same decisions.
//!
//! All of them run the same stepper. Whatever steers it is merged first, in the order of the
//! processes, so that each has the very same bits. For a process that is alone, that costs nothing.

mod cluster;
mod message;
mod partition;

use std::cell::RefCell;
use std::fmt::Display;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::panic::Location;
use std::sync::Arc;

pub use cluster::{Advice, Audience, Cluster, Halo, SharedMatrix, SharedSolver, SparseRows};
pub use message::{Message, Words};
pub use partition::Partition;

pub use crate::message;

thread_local! {
    static CURRENT: RefCell<Communicator> = RefCell::default();
}

/// Makes this thread share the runs that it builds from now on.
pub fn join(cluster: Arc<dyn Cluster>) {
    CURRENT.set(Communicator(Some(cluster)));
}

/// Does `work` on the first process alone, and gives all of them its outcome.
pub fn once<E: Message + Display>(work: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
    let comm = Communicator::current();
    comm.conclude(if comm.rank() == 0 {
        alone(work)
    } else {
        Ok(())
    })
}

/// Does `work` as a process that is alone.
pub fn alone<R>(work: impl FnOnce() -> R) -> R {
    let comm = CURRENT.take();
    let result = work();
    CURRENT.set(comm);
    result
}

/// The larger, where NaN is the largest.
pub fn larger(a: f64, b: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

/// The default is a process that is alone.
#[derive(Clone, Default)]
pub struct Communicator(Option<Arc<dyn Cluster>>);

impl Communicator {
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    pub fn cluster(&self) -> Option<&dyn Cluster> {
        self.0.as_deref()
    }

    pub fn is_shared(&self) -> bool {
        self.0.is_some()
    }

    pub fn rank(&self) -> usize {
        self.cluster().map_or(0, Cluster::rank)
    }

    /// The processes that share this one's memory, with itself.
    pub fn size_on_machine(&self) -> usize {
        self.cluster().map_or(1, Cluster::size_on_machine)
    }

    /// Ends the program unless all processes have come here, with the same `value`.
    #[track_caller]
    pub fn require_same(&self, value: impl Hash) {
        if let Some(cluster) = self.cluster() {
            cluster
                .gather(purpose(value), &[], Audience::All)
                .unwrap_or_else(|| cluster.abort(None));
        }
    }

    /// Folds all processes' values.
    #[track_caller]
    pub fn merge<T: Message>(&self, own: T, combine: impl FnMut(T, T) -> T) -> T {
        let Some(cluster) = self.cluster() else {
            return own;
        };
        let all = exchange(cluster, &own).unwrap_or_else(|| cluster.abort(None));
        all.into_iter().reduce(combine).unwrap_or(own)
    }

    /// The same, entry by entry.
    #[track_caller]
    pub fn merge_each<T: Message + Copy>(&self, own: &mut [T], combine: impl Fn(T, T) -> T) {
        if self.is_shared() {
            let pairwise =
                |a: Vec<T>, b: Vec<T>| a.into_iter().zip(b).map(|(a, b)| combine(a, b)).collect();
            own.copy_from_slice(&self.merge(own.to_vec(), pairwise));
        }
    }

    #[track_caller]
    pub fn sum(&self, own: f64) -> f64 {
        self.merge(own, |a, b| a + b)
    }

    #[track_caller]
    pub fn max(&self, own: f64) -> f64 {
        self.merge(own, larger)
    }

    #[track_caller]
    pub fn any(&self, own: bool) -> bool {
        self.merge(own, |a, b| a || b)
    }

    /// That of the first process that has one.
    #[track_caller]
    pub fn first<T: Message>(&self, own: Option<T>) -> Option<T> {
        self.merge(own, Option::or)
    }

    /// Gives all processes the first one's error, if any has one.
    #[track_caller]
    pub fn agree<T, E: Message>(&self, outcome: Result<T, E>) -> Result<T, E> {
        match outcome {
            Ok(value) => self.first(None).map_or(Ok(value), Err),
            Err(error) => Err(self.first(Some(error)).expect("this process has an error")),
        }
    }

    /// The same for work that may have ended early, and left the others waiting in the middle of it.
    #[track_caller]
    pub fn conclude<T, E: Message + Display>(&self, outcome: Result<T, E>) -> Result<T, E> {
        let Some(cluster) = self.cluster() else {
            return outcome;
        };
        let (value, error) = match outcome {
            Ok(value) => (Some(value), None),
            Err(error) => (None, Some(error)),
        };
        let all = exchange(cluster, &error)
            .unwrap_or_else(|| cluster.abort(error.as_ref().map(E::to_string)));
        error
            .or(all.into_iter().flatten().next())
            .map_or_else(|| Ok(value.expect("there is no error")), Err)
    }
}

/// Tells one place in the code, and one value there, from any other.
#[track_caller]
pub fn purpose(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    (Location::caller(), value).hash(&mut hasher);
    hasher.finish()
}

/// None if the processes are out of step.
#[track_caller]
fn exchange<T: Message>(cluster: &dyn Cluster, own: &T) -> Option<Vec<T>> {
    let mut words = Vec::new();
    own.pack(&mut words);
    let all = cluster.gather(purpose(()), &words, Audience::All)?;
    Some(
        all.into_iter()
            .map(|words| T::unpack(&mut words.into_iter()))
            .collect(),
    )
}
