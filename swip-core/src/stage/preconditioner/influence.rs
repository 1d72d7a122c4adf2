//! Which species can move which, directly or through others.
//!
//! Pivoting mixes the equations, and leaves rounding errors in a species that nothing moves. If
//! that species is absent and could grow, they would seed it.

use swip_linear::communicator::Communicator;
use swip_linear::dense::View;

pub(super) struct Influence {
    count: usize,
    /// By the species that is moved, then by the one that moves it.
    moves: Vec<bool>,
}

impl Influence {
    /// From the entries that are not zero in some `blocks` of a matrix, each of `count` species.
    pub fn new<'b>(blocks: impl IntoIterator<Item = View<'b>>, count: usize) -> Self {
        let mut moves: Vec<bool> = (0..count * count).map(|k| k / count == k % count).collect();
        for block in blocks {
            let (rows, columns) = (block.nrows() / count, block.ncols() / count);
            for (k, moves) in moves.iter_mut().enumerate().filter(|(_, moves)| !**moves) {
                let part = block.submatrix(k / count * rows, k % count * columns, rows, columns);
                *moves = part
                    .col_iter()
                    .any(|column| column.iter().any(|&entry| entry != 0.0));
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

    pub fn moves(&self, from: usize, to: usize) -> bool {
        self.moves[to * self.count + from]
    }
}
