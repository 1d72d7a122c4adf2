//! Which cells a process holds, and the order in which they lie in its vectors.

use std::sync::Arc;

use rayon::prelude::*;
use swip_linear::communicator::{Communicator, Partition};
use swip_linear::threads::parallel::Parallel;
use swip_linear::{Dissection, invert};

use super::neighbours;
use crate::mesh::any::AnyMesh;
use crate::mesh::vector::bounds;

/// The position of a cell that is not held.
pub(super) const ABSENT: usize = usize::MAX;

/// Where the cells lie in vectors.
pub(crate) struct Placement {
    /// The cell at each position, and the positions next to it.
    pub cells: Vec<usize>,
    pub neighbours: Vec<Vec<usize>>,
    pub partition: Arc<Partition>,
}

impl Placement {
    /// All cells, in this order.
    pub fn whole(mesh: &AnyMesh, cells: Vec<usize>) -> Self {
        Self::new(mesh, cells.clone(), Partition::whole(cells))
    }

    /// This process's share. There must be a cell for each.
    pub fn shared(mesh: &AnyMesh, comm: &Communicator) -> Self {
        let mut numbered = Vec::from_iter(0..mesh.cell_count());
        let Some(cluster) = comm.cluster() else {
            return Self::whole(mesh, numbered);
        };
        let own = bisect(mesh, &mut numbered, cluster.size())
            .swap_remove(cluster.rank())
            .to_vec();
        comm.require_same(&numbered);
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
        Self::new(mesh, cells, Partition::shared(comm, own, numbered, numbers))
    }

    fn new(mesh: &AnyMesh, cells: Vec<usize>, partition: Partition) -> Self {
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
            partition: Arc::new(partition),
        }
    }
}

/// The nested dissection of a mesh's cells.
pub(crate) fn dissect(mesh: &AnyMesh) -> Dissection {
    let vertex = |cell: usize| (mesh.cell(cell).centroid(), neighbours(mesh, cell));
    Dissection::new(mesh.dimension(), (0..mesh.cell_count()).map(vertex))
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
