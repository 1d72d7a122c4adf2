//! The cells that one process holds: its own, and one layer of *ghosts* around them.
//!
//! Ghosts are copies of other processes' cells, and come last in every vector. Local work treats
//! them like any cell, and sums leave them out. A process that is alone owns all cells.

use super::{Audience, Cluster, Communicator, Halo, purpose};

pub struct Partition {
    pub comm: Communicator,
    /// In the mesh's order.
    pub own: Vec<usize>,
    /// The cell with each number. Numbers go process after process, and in each by position.
    numbered: Vec<usize>,
    /// By position.
    pub numbers: Vec<usize>,
    halo: Option<Box<dyn Halo>>,
}

impl Partition {
    /// That of a process that is alone, and holds the `cells` in this order.
    pub fn whole(cells: Vec<usize>) -> Self {
        let all = Vec::from_iter(0..cells.len());
        Self {
            comm: Communicator::default(),
            own: all.clone(),
            numbered: cells,
            numbers: all,
            halo: None,
        }
    }

    /// That of a process that holds the cells with these `numbers`, of which the first are its `own`.
    pub fn shared(
        comm: &Communicator,
        own: Vec<usize>,
        numbered: Vec<usize>,
        numbers: Vec<usize>,
    ) -> Self {
        let halo = |cluster: &dyn Cluster| cluster.halo(own.len(), numbers[own.len()..].to_vec());
        Self {
            comm: comm.clone(),
            halo: comm.cluster().map(halo),
            own,
            numbered,
            numbers,
        }
    }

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
        self.comm.require_same(());
        self.halo.iter().for_each(|halo| halo.refresh(vector));
    }

    /// Adds the ghosts' values to their owners'.
    pub fn hand_in(&self, vector: &mut [f64]) {
        self.comm.require_same(());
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
        let Some(cluster) = self.comm.cluster() else {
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
