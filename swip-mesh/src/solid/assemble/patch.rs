//! Gives a cell the small faces that lie against one of its own, where they are not in its plane.
//!
//! Rounding and warping put hanging nodes off a face. The cell then takes its neighbours' faces
//! for its own, so that all close up exactly.

use std::collections::{BTreeMap, BTreeSet};

use super::Draft;
use super::polygons::Polygon;
use super::surface::Fit;
use crate::geometry::{around, encloses, undirected};
use crate::polygons::Edge;
use crate::vector::mean;

impl Draft<'_> {
    pub(super) fn replace_by_patches(&self, polygons: &mut Vec<Polygon>) {
        let is_free = |p: &Polygon| p.outer.is_none() && !self.names.contains_key(&p.ring);
        let free: Vec<usize> = (0..polygons.len())
            .filter(|&i| is_free(&polygons[i]))
            .collect();
        let mut at_edge = BTreeMap::<Edge, Vec<usize>>::new();
        for &index in &free {
            (self.edges(&polygons[index]))
                .for_each(|edge| at_edge.entry(edge).or_default().push(index));
        }
        for index in free {
            let cell = polygons[index].inner;
            if let Some(patch) = self.patch(polygons, index, &at_edge) {
                patch
                    .into_iter()
                    .for_each(|part| polygons[part].outer = Some(cell));
                polygons[index].outer = Some(cell);
            }
        }
        // Those that were replaced have their own cell on both sides.
        polygons.retain(|polygon| polygon.outer != Some(polygon.inner));
    }

    fn edges(&self, polygon: &Polygon) -> impl Iterator<Item = Edge> + use<'_> {
        around(&self.cells.rings[polygon.ring]).map(undirected)
    }

    /// The open polygons that lie against one and have its outline, unless all are in one plane.
    fn patch(
        &self,
        polygons: &[Polygon],
        index: usize,
        at_edge: &BTreeMap<Edge, Vec<usize>>,
    ) -> Option<BTreeSet<usize>> {
        let whole = Some(&polygons[index]).filter(|whole| whole.outer.is_none())?;
        let corners = self.corners(whole.ring);
        let fit = Fit::of(&corners)?;
        let outline: Vec<_> = corners.iter().map(|&at| fit.project(at)).collect();
        let mut frontier = BTreeSet::from_iter(self.edges(whole));
        let (mut patch, mut warp) = (BTreeSet::new(), fit.warp(&corners));
        let limit = warp + self.reach(whole.inner);
        let lies_against = |part: &Polygon| {
            let corners = self.corners(part.ring);
            let centre = fit.project(mean(corners.iter().copied()));
            fit.warp(&corners) <= limit && encloses(around(&outline), centre)
        };
        while let Some(edge) = frontier.first() {
            let &next = at_edge[edge].iter().find(|&other| {
                let part = &polygons[*other];
                let is_new = part.outer.is_none() && !patch.contains(other);
                is_new && part.inner != whole.inner && lies_against(part)
            })?;
            patch.insert(next);
            warp = warp.max(fit.warp(&self.corners(polygons[next].ring)));
            for edge in self.edges(&polygons[next]) {
                if !frontier.remove(&edge) {
                    frontier.insert(edge);
                }
            }
        }
        (warp > self.extents[whole.inner].slack()).then_some(patch)
    }
}
