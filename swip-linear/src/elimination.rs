//! The pattern of a sparse LU factorisation with pivots on the diagonal.
//!
//! It serves the Jacobians of reactions, whose entries may be numbers, batches of numbers or blocks.

const ABSENT: u32 = u32::MAX;

pub struct Elimination {
    /// In the order in which they are eliminated.
    pub pivots: Vec<Pivot>,
    /// `[row, column]` of the matrix's own entries, in their given order, and then of the fill.
    pub entries: Vec<[usize; 2]>,
    /// By row and then by column, the index among the entries.
    indices: Vec<u32>,
}

pub struct Pivot {
    pub unknown: usize,
    /// The later rows that have an entry in its column.
    pub below: Vec<usize>,
    /// The later columns that have an entry in its row.
    pub right: Vec<usize>,
}

impl Elimination {
    /// For a matrix of some `order` with distinct entries. Unknowns of a lower `rank` go first, and
    /// among equal ones Markowitz's rule keeps the fill small.
    pub fn new(order: usize, pattern: &[[usize; 2]], rank: impl Fn(usize) -> usize) -> Self {
        let mut elimination = Self {
            pivots: Vec::with_capacity(order),
            entries: Vec::new(),
            indices: vec![ABSENT; order * order],
        };
        // By unknown, the entries of its row and of its column among the unknowns that remain.
        let mut counts = vec![[0_usize; 2]; order];
        let diagonal = (0..order).map(|unknown| [unknown; 2]);
        for entry in pattern.iter().copied().chain(diagonal) {
            elimination.insert(order, entry, &mut counts);
        }
        let mut remaining = Vec::from_iter(0..order);
        while let Some(&unknown) = remaining.iter().min_by_key(|&&unknown| {
            let [in_row, in_column] = counts[unknown];
            (rank(unknown), (in_row - 1) * (in_column - 1))
        }) {
            remaining.retain(|&other| other != unknown);
            let linked = |strides: [usize; 2]| {
                let has_entry = |other: &usize| {
                    elimination.indices[other * strides[0] + unknown * strides[1]] != ABSENT
                };
                Vec::from_iter(remaining.iter().copied().filter(has_entry))
            };
            let (below, right) = (linked([order, 1]), linked([1, order]));
            right.iter().for_each(|&column| counts[column][1] -= 1);
            for &row in &below {
                counts[row][0] -= 1;
                for &column in &right {
                    elimination.insert(order, [row, column], &mut counts);
                }
            }
            elimination.pivots.push(Pivot {
                unknown,
                below,
                right,
            });
        }
        elimination
    }

    fn insert(&mut self, order: usize, [row, column]: [usize; 2], counts: &mut [[usize; 2]]) {
        let index = &mut self.indices[row * order + column];
        if *index == ABSENT {
            *index = self.entries.len() as u32;
            self.entries.push([row, column]);
            counts[row][0] += 1;
            counts[column][1] += 1;
        }
    }

    /// The index of an entry, which is past all others if the factors have none there.
    #[inline(always)]
    pub fn index(&self, row: usize, column: usize) -> usize {
        self.indices[row * self.pivots.len() + column] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One unknown is linked with all others, so eliminating it first would fill the matrix.
    #[test]
    fn an_arrow_has_no_fill_unless_its_hub_must_go_first() {
        let arrow = Vec::from_iter((1..9).flat_map(|spoke| [[0, spoke], [spoke, 0]]));
        assert_eq!(Elimination::new(9, &arrow, |_| 0).entries.len(), 16 + 9);
        let hub_first = Elimination::new(9, &arrow, |unknown| unknown.min(1));
        assert_eq!(hub_first.entries.len(), 81);
        assert_eq!(hub_first.entries[hub_first.index(3, 0)], [3, 0]);
    }
}
