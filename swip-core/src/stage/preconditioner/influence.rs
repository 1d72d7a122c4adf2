//! Which species can move which, directly or through others.
//!
//! Pivoting mixes the equations, and leaves rounding errors in a species that nothing moves. If
//! that species is absent and could grow, they would seed it.

use swip_linear::communicator::Communicator;

pub(super) struct Influence {
    count: usize,
    /// By the species that is moved, then by the one that moves it.
    moves: Vec<bool>,
}

impl Influence {
    /// From each `[moved, mover]` among `count` species that a process has found.
    pub fn new(count: usize, links: impl Iterator<Item = [usize; 2]>, comm: &Communicator) -> Self {
        let mut moves = vec![false; count * count];
        for [to, from] in links.chain((0..count).map(|species| [species; 2])) {
            moves[to * count + from] = true;
        }
        comm.merge_each(&mut moves, |a, b| a || b);
        for via in 0..count {
            for (to, from) in (0..count).flat_map(|to| (0..count).map(move |from| (to, from))) {
                moves[to * count + from] |= moves[to * count + via] && moves[via * count + from];
            }
        }
        Self { count, moves }
    }

    pub fn moves(&self, from: usize, to: usize) -> bool {
        self.moves[to * self.count + from]
    }
}
