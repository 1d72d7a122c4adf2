//! The cells that one process holds: its own, and one layer of *ghosts* around them.
//!
//! Ghosts are copies of other processes' cells, and come last in every vector. Local work treats
//! them like any cell, and sums leave them out. A process that is alone owns all cells.

use rayon::prelude::*;

use super::{invert, neighbours};
use crate::mesh::any::AnyMesh;
use crate::mesh::vector::bounds;
use crate::parallel::Parallel;
use crate::team::{Audience, Halo, Team, purpose};

/// The position of a cell that is not held.
pub(super) const ABSENT: usize = usize::MAX;

pub(crate) struct Part {
    pub team: Team,
    /// In the mesh's order.
    pub own: Vec<usize>,
    /// The cell with each number. Numbers go process after process, and in each by position.
    numbered: Vec<usize>,
    /// By position.
    pub numbers: Vec<usize>,
    halo: Option<Box<dyn Halo>>,
}

/// Where the cells lie in vectors.
pub(crate) struct Placement {
    /// The cell at each position, and the positions next to it.
    pub cells: Vec<usize>,
    pub neighbours: Vec<Vec<usize>>,
    pub part: Part,
}

impl Placement {
    /// All cells, in this order.
    pub fn whole(mesh: &AnyMesh, cells: Vec<usize>) -> Self {
        let all = Vec::from_iter(0..cells.len());
        let part = Part {
            team: Team::default(),
            own: all.clone(),
            numbered: cells.clone(),
            numbers: all,
            halo: None,
        };
        Self::new(mesh, cells, part)
    }

    /// This process's share. There must be a cell for each.
    pub fn shared(mesh: &AnyMesh, team: &Team) -> Self {
        let mut numbered = Vec::from_iter(0..mesh.cell_count());
        let Some(cluster) = team.cluster() else {
            return Self::whole(mesh, numbered);
        };
        let own = bisect(mesh, &mut numbered, cluster.size())
            .swap_remove(cluster.rank())
            .to_vec();
        team.require_same(&numbered);
        let number_of = invert(&numbered);
        let around = own.iter().flat_map(|&cell| neighbours(mesh, cell));
        let mut ghosts = Vec::from_iter(
            around
                .filter(|cell| own.binary_search(cell).is_err())
                .map(|cell| number_of[cell]),
        );
        ghosts.sort_unstable();
        ghosts.dedup();
        let numbers = Vec::from_iter(
            own.iter()
                .map(|&cell| number_of[cell])
                .chain(ghosts.iter().copied()),
        );
        let cells = numbers.iter().map(|&number| numbered[number]).collect();
        let halo = Some(cluster.halo(own.len(), ghosts));
        Self::new(
            mesh,
            cells,
            Part {
                team: team.clone(),
                own,
                numbered,
                numbers,
                halo,
            },
        )
    }

    fn new(mesh: &AnyMesh, cells: Vec<usize>, part: Part) -> Self {
        let positions = positions(mesh, &cells);
        let around = |&cell: &usize| {
            neighbours(mesh, cell)
                .iter()
                .map(|&other| positions[other])
                .filter(|&position| position != ABSENT)
                .collect()
        };
        Self {
            neighbours: cells.par_iter().map(around).par_collect(),
            cells,
            part,
        }
    }
}

/// By cell, its position among the `held` ones.
pub(super) fn positions(mesh: &AnyMesh, held: &[usize]) -> Vec<usize> {
    let mut positions = vec![ABSENT; mesh.cell_count()];
    held.iter()
        .enumerate()
        .for_each(|(position, &cell)| positions[cell] = position);
    positions
}

/// Sorts `cells` into so many equal and compact shares, by cuts across their longest side.
fn bisect<'c>(mesh: &AnyMesh, cells: &'c mut [usize], shares: usize) -> Vec<&'c [usize]> {
    if shares == 1 {
        cells.sort_unstable();
        return vec![cells];
    }
    let centroid = |cell: &usize| mesh.cell(*cell).centroid();
    let [low, high] = bounds(cells.iter().map(centroid));
    let axis = (1..3).fold(0, |best, axis| {
        if high[axis] - low[axis] > high[best] - low[best] {
            axis
        } else {
            best
        }
    });
    let cut = cells.len() * (shares / 2) / shares;
    cells.select_nth_unstable_by(cut, |a, b| {
        centroid(a)[axis]
            .total_cmp(&centroid(b)[axis])
            .then(a.cmp(b))
    });
    let (first, second) = cells.split_at_mut(cut);
    [
        bisect(mesh, first, shares / 2),
        bisect(mesh, second, shares - shares / 2),
    ]
    .concat()
}

impl Part {
    /// Of all processes together.
    pub fn cell_count(&self) -> usize {
        self.numbered.len()
    }

    pub fn cell_numbered(&self, number: usize) -> usize {
        self.numbered[number]
    }

    /// The length of the own cells' part of a `vector`.
    pub fn own_len(&self, vector: &[f64]) -> usize {
        vector.len() / self.numbers.len() * self.own.len()
    }

    /// Overwrites the ghosts with their owners' values.
    #[track_caller]
    pub fn refresh(&self, vector: &mut [f64]) {
        self.team.require_same(());
        self.halo.iter().for_each(|halo| halo.refresh(vector));
    }

    /// Adds the ghosts' values to their owners'.
    pub fn hand_in(&self, vector: &mut [f64]) {
        self.team.require_same(());
        self.halo.iter().for_each(|halo| halo.hand_in(vector));
    }

    /// All processes' parts of a `vector`, in the mesh's order; empty outside the `audience`.
    #[track_caller]
    pub fn gather(&self, vector: &[f64], audience: Audience) -> Vec<f64> {
        let width = vector.len() / self.numbers.len();
        let arrange = |shares: &[&[f64]]| {
            let mut whole = vec![0.0; shares.iter().map(|share| share.len()).sum()];
            for (&cell, values) in self
                .numbered
                .iter()
                .zip(shares.iter().flat_map(|share| share.chunks(width)))
            {
                whole[cell * width..][..width].copy_from_slice(values);
            }
            whole
        };
        let Some(cluster) = self.team.cluster() else {
            return arrange(&[vector]);
        };
        let shares = cluster.gather(purpose(width), &vector[..self.own_len(vector)], audience);
        arrange(&Vec::from_iter(
            shares
                .unwrap_or_else(|| cluster.abort(None))
                .iter()
                .map(Vec::as_slice),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Mesh;

    #[test]
    fn shares_of_a_strip_are_equal_slabs() {
        let mesh = Mesh::grid([0.0; 2], [1.0, 60.0], [2, 60]).unwrap();
        for count in 1..=6 {
            let mut cells = Vec::from_iter(0..120);
            let shares = bisect(mesh.any(), &mut cells, count);
            assert_eq!(shares.len(), count);
            for (rank, share) in shares.into_iter().enumerate() {
                let row = |&cell: &usize| mesh.any().cell(cell).centroid()[1] as usize;
                assert_eq!(share.len(), 120 / count);
                assert!(share.iter().all(|cell| row(cell) / (60 / count) == rank));
            }
        }
    }
}
