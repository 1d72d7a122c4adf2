//! Clears away the edges without length and the cells without area that a slice or a clip leaves
//! where it passes through nodes.

use nalgebra::Vector3;

use crate::geometry::around;
use crate::lists::Sets;
use crate::read::soup::Soup;

/// The error of a point on a cut, as a share of the coordinates of the cells around it.
const IN_DOUBLE: f64 = 64.0 * f64::EPSILON;
const IN_SINGLE: f64 = 4.0 * f32::EPSILON as f64;

pub(super) fn clear(soup: &mut Soup) {
    let is_finite = |&v: &usize| soup.points[v].iter().all(|x| x.is_finite());
    if !soup.cells.items().iter().all(is_finite) {
        return;
    }
    if let Some(crumbs) = Crumbs::find(soup, IN_DOUBLE) {
        crumbs.remove(soup);
    }
    // Cells as thin as single precision may be meant, so they go only if they make no mesh.
    if let Some(crumbs) = Crumbs::find(soup, IN_SINGLE) {
        let mut coarser = soup.clone();
        crumbs.remove(&mut coarser);
        soup.fallback = Some(Box::new(coarser));
    }
}

struct Crumbs {
    /// The point that stands for each, once the shortest edges are gone.
    points: Vec<usize>,
    /// The cells that have an area.
    cells: Vec<usize>,
}

impl Crumbs {
    fn find(soup: &Soup, rounding: f64) -> Option<Self> {
        let at = |v: usize| Vector3::from(soup.points[v]);
        // Local, so that a mesh may be graded without limit towards the origin.
        let mut errors = vec![0.0_f64; soup.points.len()];
        for ring in soup.cells.iter() {
            let error = rounding * ring.iter().map(|&v| at(v).amax()).fold(0.0, f64::max);
            ring.iter().for_each(|&v| errors[v] = errors[v].max(error));
        }
        let mut sets = Sets::new(soup.points.len());
        for [a, b] in soup.cells.iter().flat_map(around) {
            if (at(a) - at(b)).amax() <= errors[a].max(errors[b]) {
                sets.join(a, b);
            }
        }
        let points: Vec<usize> = (0..soup.points.len()).map(|v| sets.find(v)).collect();
        let has_area = |&cell: &usize| {
            let ring = &soup.cells[cell];
            let error = ring.iter().map(|&v| errors[v]).fold(0.0, f64::max);
            !in_line(
                ring.iter().map(|&v| at(points[v]) - at(points[ring[0]])),
                error,
            )
        };
        let cells: Vec<usize> = (0..soup.cells.len()).filter(has_area).collect();
        let found = cells.len() < soup.cells.len() || !points.iter().copied().eq(0..points.len());
        found.then_some(Self { points, cells })
    }

    fn remove(self, soup: &mut Soup) {
        let edges = soup.boundaries.values_mut().flatten().flatten();
        for v in soup.cells.items_mut().iter_mut().chain(edges) {
            *v = self.points[*v];
        }
        for (v, &kept) in self
            .points
            .iter()
            .enumerate()
            .filter(|&(v, &kept)| v != kept)
        {
            let gap = Vector3::from(soup.points[v]) - Vector3::from(soup.points[kept]);
            soup.mending.joined_points += 1;
            soup.mending.widest_gap = soup.mending.widest_gap.max(gap.norm());
        }
        soup.mending.empty_cells += soup.cells.len() - self.cells.len();
        let is_kept = |(cell, _): &(usize, i32)| self.cells.binary_search(cell).is_ok();
        soup.memberships.retain(is_kept);
        soup.keep_cells(&self.cells, |cell| cell);
    }
}

fn in_line(mut offsets: impl Iterator<Item = Vector3<f64>> + Clone, error: f64) -> bool {
    let longest = offsets.clone().max_by(|a, b| a.amax().total_cmp(&b.amax()));
    let direction = longest.and_then(|longest| longest.try_normalize(0.0));
    direction.is_none_or(|direction| offsets.all(|offset| direction.cross(&offset).norm() <= error))
}
