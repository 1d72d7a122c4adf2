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
    /// From the entries that are not zero in some cells' `blocks`, which go by rows.
    pub fn new<'b>(
        blocks: impl IntoIterator<Item = &'b [f64]>,
        count: usize,
        modes: usize,
    ) -> Self {
        let mut moves: Vec<bool> = (0..count * count).map(|k| k / count == k % count).collect();
        for (index, row) in blocks
            .into_iter()
            .flat_map(|block| block.chunks(count * modes))
            .enumerate()
        {
            let moved = &mut moves[index / modes % count * count..][..count];
            for (moved, entries) in moved.iter_mut().zip(row.chunks(modes)) {
                *moved = *moved || entries.iter().any(|&entry| entry != 0.0);
            }
        }
        Self::through_others(count, moves)
    }

    /// That of all processes' blocks.
    pub fn merged(mut self, comm: &Communicator) -> Self {
        comm.merge_each(&mut self.moves, |a, b| a || b);
        Self::through_others(self.count, self.moves)
    }

    fn through_others(count: usize, mut moves: Vec<bool>) -> Self {
        for via in 0..count {
            for (to, from) in (0..count).flat_map(|to| (0..count).map(move |from| (to, from))) {
                moves[to * count + from] |= moves[to * count + via] && moves[via * count + from];
            }
        }
        Self { count, moves }
    }

    pub fn transposed(self) -> Self {
        let moves =
            (0..self.moves.len()).map(|index| self.moves(index / self.count, index % self.count));
        Self {
            count: self.count,
            moves: moves.collect(),
        }
    }

    pub fn moves(&self, from: usize, to: usize) -> bool {
        self.moves[to * self.count + from]
    }
}
