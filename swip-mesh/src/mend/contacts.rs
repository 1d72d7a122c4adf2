//! Edges that lie against each other: slits, which stay open, and seams, which are closed.

use super::rim::Rim;
use crate::geometry::runs_along;
use crate::lists::Lists;

/// By index among the edges of a rim.
pub(super) struct Contacts {
    /// Whether an edge is a side of a slit: it is kept, or lies against one that is.
    pub in_slit: Vec<bool>,
    /// The edges that each lies against, where neither is kept.
    pub seams: Lists<usize>,
}

impl Contacts {
    /// `None` if there is no slit.
    pub fn of(rim: &Rim, tolerance: f64) -> Option<Self> {
        let edges = &rim.edges;
        let mut kept = (0..edges.len()).filter(|&i| edges[i].kept).peekable();
        kept.peek()?;
        let index = rim.edge_index();
        let against = |i: usize| {
            let (edge, reach) = (&edges[i], tolerance.min(edges[i].reach()));
            let near = index.near([edge.ends].into_iter(), reach);
            near.filter(move |&j| runs_along(edge.ends, edges[j].ends, reach.min(edges[j].reach())))
        };
        let mut in_slit = vec![false; edges.len()];
        for i in kept {
            for j in against(i) {
                (in_slit[i], in_slit[j]) = (true, true);
            }
        }
        let seams = |i: usize| against(i).filter(move |&j| !edges[i].kept && !edges[j].kept);
        in_slit.contains(&true).then(|| Self {
            in_slit,
            seams: (0..edges.len()).map(seams).collect(),
        })
    }

    /// The ends of the edges that close a seam with this one.
    pub fn across_seams(&self, rim: &Rim, edge: usize) -> impl Iterator<Item = usize> {
        (self.seams[edge].iter()).flat_map(|&other| rim.edges[other].edge)
    }
}
