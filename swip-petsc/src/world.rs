//! The processes: what they tell each other, and how they end together.

use std::time::Duration;

use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Root};
use swip_core::__private::communicator::{Audience, Cluster, Halo, SharedMatrix, SparseRows};

use crate::ffi::{index, lock};
use crate::halo::Ghosts;
use crate::matrix::Matrix;

/// So long a process waits for one that can tell more, or tells the same, to end them all.
const COURTESY: Duration = Duration::from_secs(1);
/// The purposes of this crate's own messages. The solver's are hashes.
const INTERNAL: u64 = 0;
const END: u64 = 1;

const OUT_OF_STEP: &str = "the processes are out of step: each must make the same calls to swip, with the same \
    mesh, settings and arguments; seed any random data, and do not ask a shared solution for values inside a function of place";

pub(crate) struct World {
    rank: usize,
    size: usize,
    size_on_machine: usize,
}

pub(crate) fn is_first() -> bool {
    SimpleCommunicator::world().rank() == 0
}

/// Ends all processes.
pub(crate) fn fail(message: &str) -> ! {
    let world = SimpleCommunicator::world();
    if !is_first() {
        std::thread::sleep(COURTESY);
    }
    eprintln!("Error on process {}: {message}", world.rank());
    world.abort(1)
}

/// See [`Cluster::gather`].
fn gather(purpose: u64, words: &[f64], audience: Audience) -> Option<Vec<Vec<f64>>> {
    let world = SimpleCommunicator::world();
    let mut headers = vec![[0_u64; 2]; world.size() as usize];
    world.all_gather_into(
        &[purpose, words.len() as u64][..],
        headers.as_flattened_mut(),
    );
    headers
        .iter()
        .all(|header| header[0] == purpose)
        .then_some(())?;
    let (mut counts, mut starts, mut total) = (Vec::new(), Vec::new(), 0);
    for [_, count] in headers {
        starts.push(index(total));
        counts.push(index(count as usize));
        total += count as usize;
    }
    if total == 0 {
        return Some(vec![Vec::new(); counts.len()]);
    }
    if audience == Audience::First && !is_first() {
        world.process_at_rank(0).gather_varcount_into(words);
        return Some(Vec::new());
    }
    let mut all = vec![0.0; total];
    let mut parts = PartitionMut::new(&mut all[..], &counts[..], &starts[..]);
    match audience {
        Audience::All => world.all_gather_varcount_into(words, &mut parts),
        Audience::First => world
            .process_at_rank(0)
            .gather_varcount_into_root(words, &mut parts),
    }
    Some(
        starts
            .iter()
            .zip(counts)
            .map(|(&start, count)| all[start as usize..][..count as usize].to_vec())
            .collect(),
    )
}

/// Each process's words, for a caller who holds the [`lock`].
pub(crate) fn exchange(words: &[f64]) -> Vec<Vec<f64>> {
    gather(INTERNAL, words, Audience::All).unwrap_or_else(|| out_of_step())
}

fn out_of_step() -> ! {
    std::thread::sleep(3 * COURTESY);
    fail(OUT_OF_STEP)
}

impl World {
    pub fn new() -> Self {
        let world = SimpleCommunicator::world();
        Self {
            rank: world.rank() as usize,
            size: world.size() as usize,
            size_on_machine: world.split_shared(0).size() as usize,
        }
    }

    /// A process that ended alone would leave the others waiting.
    pub fn meet_at_end(&self) {
        self.gather(END, &[], Audience::All)
            .unwrap_or_else(|| out_of_step());
    }
}

impl Cluster for World {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn size_on_machine(&self) -> usize {
        self.size_on_machine
    }

    fn gather(&self, purpose: u64, words: &[f64], audience: Audience) -> Option<Vec<Vec<f64>>> {
        let _turn = lock();
        gather(purpose, words, audience)
    }

    fn abort(&self, cause: Option<String>) -> ! {
        match cause {
            Some(cause) => fail(&cause),
            None => out_of_step(),
        }
    }

    fn halo(&self, own: usize, ghosts: Vec<usize>) -> Box<dyn Halo> {
        Box::new(Ghosts::new(own, ghosts))
    }

    fn matrix(&self, rows: SparseRows) -> Box<dyn SharedMatrix> {
        let _turn = lock();
        Box::new(Matrix::new(rows))
    }
}
