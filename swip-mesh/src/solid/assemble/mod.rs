//! Turns polyhedra as users and files give them into a mesh, or finds out why not.

mod columns;
mod extent;
mod finish;
mod join;
mod orient;
mod overlap;
mod patch;
mod polygons;
mod surface;
mod tiling;

use std::collections::BTreeMap;

use extent::Extent;
use rayon::prelude::*;

use super::polyhedra::Cells;
use super::{Polyhedra, Solid, in_range};
use crate::mend::{WIDEST_GAP, WIDEST_GIVEN_GAP};
use crate::options::Gaps;
use crate::precision::Precision;
use crate::vector::Vector;
use crate::{Mending, MeshError, ReadOptions, memory};

/// How far mending goes.
#[derive(Clone, Copy)]
struct Rules {
    mends: bool,
    tolerance: f64,
    /// The share of a cell's thickness that a gap beside it may have.
    share: f64,
    /// Whether edges within the tolerance shrink to a point.
    collapses: bool,
}

/// Polyhedra on their way to a mesh. A ring keeps its index throughout.
struct Draft<'a> {
    points: Vec<Vector>,
    cells: Cells,
    extents: &'a [Extent],
    rules: Rules,
    /// The names of the rings on named boundaries.
    names: BTreeMap<usize, Vec<&'a str>>,
    mending: Mending,
}

impl Polyhedra {
    pub fn assemble(mut self, options: &ReadOptions) -> Result<Solid, MeshError> {
        options.check()?;
        memory::check_polyhedra(self.cells.rings.len(), self.cells.rings.items().len())?;
        self.check_indices()?;
        let mut extents = Vec::with_capacity(self.cells.len());
        let measure = |cell| Extent::of(&self, cell).ok_or(MeshError::FlatCell { cell });
        in_batches(self.cells.len(), measure, |extent| extents.push(extent))?;

        let (first, further) = self.rules(options);
        let mut solid = self.attempt(&extents, first).or_else(|error| {
            let mut attempts = further
                .into_iter()
                .map(|rules| self.attempt(&extents, rules));
            attempts.find_map(Result::ok).ok_or(error)
        })?;
        self.regions.resize(self.cells.len(), 0);
        solid.regions = self.regions;
        solid.region_names = self.region_names;
        solid.region_aliases = self.region_aliases;
        solid.arrays = self.arrays;
        Ok(solid)
    }

    /// The rules to go by, and those to try if the cells are invalid under them: nobody means cells
    /// to overlap by a hair, and rounding can turn a tiny edge round.
    fn rules(&self, options: &ReadOptions) -> (Rules, Vec<Rules>) {
        let mut used = vec![false; self.points.len()];
        (self.cells.rings.items().iter()).for_each(|&v| used[v] = true);
        let points = self.points.iter().zip(used).filter(|(_, used)| *used);
        let precision = Precision::of(&points.map(|(&at, _)| at).collect::<Vec<_>>());
        let (share, tolerances) = match options.gaps {
            Gaps::FromRounding => (WIDEST_GAP, vec![precision.expected, precision.worst]),
            Gaps::UpTo(width) => (WIDEST_GIVEN_GAP, vec![width.max(precision.arithmetic)]),
            Gaps::None => (WIDEST_GAP, Vec::new()),
        };
        let first = Rules {
            mends: options.gaps != Gaps::None,
            tolerance: *tolerances.first().unwrap_or(&precision.expected),
            share,
            collapses: false,
        };
        let bolder = |tolerance| Rules {
            tolerance,
            collapses: true,
            ..first
        };
        (first, tolerances.into_iter().map(bolder).collect())
    }

    fn attempt(&self, extents: &[Extent], rules: Rules) -> Result<Solid, MeshError> {
        let mut draft = Draft {
            points: self.points.clone(),
            cells: self.cells.clone(),
            extents,
            rules,
            names: BTreeMap::new(),
            mending: Mending::default(),
        };
        draft.rewrite(|ring, out| out.extend(ring));
        let mut polygons = draft.pair();
        let named = (self.boundaries.iter())
            .flat_map(|(name, rings)| rings.iter().map(move |ring| (name.as_str(), ring.clone())));
        let mut unplaced = draft.attach_names(&polygons, named.collect());
        if rules.mends {
            draft.mending.tolerance = rules.tolerance;
            if draft.weld(&polygons, &mut unplaced) {
                polygons = draft.pair();
                draft.attach_names(&polygons, unplaced);
            }
            if draft.add_hanging_nodes(&polygons) {
                polygons = draft.pair();
            }
            draft.replace_by_patches(&mut polygons.list);
        }
        draft.finish(&polygons, self.boundaries.keys())
    }

    fn check_indices(&self) -> Result<(), MeshError> {
        if self.cells.len() == 0 {
            return Err(MeshError::NoPolyhedra);
        }
        let points = self.points.len();
        for cell in 0..self.cells.len() {
            for &index in self.cells.rings_of(cell).flatten() {
                match self.points.get(index) {
                    None => {
                        return Err(MeshError::IndexOutOfRange {
                            cell,
                            index,
                            points,
                        });
                    }
                    Some(&at) if in_range(at) => {}
                    Some(&at) => return Err(MeshError::InvalidVertex { point: index, at }),
                }
            }
        }
        for (name, rings) in &self.boundaries {
            let is_bad = |&&v: &&usize| !self.points.get(v).is_some_and(|&at| in_range(at));
            if let Some(index) = rings.iter().flatten().find(is_bad) {
                return Err(MeshError::Malformed {
                    place: format!("boundary {name:?}"),
                    reason: format!("point {index} is missing or not finite"),
                });
            }
        }
        Ok(())
    }
}

impl Draft<'_> {
    /// The widest gap that is closed beside a cell.
    fn reach(&self, cell: usize) -> f64 {
        (self.rules.tolerance).min(self.rules.share * self.extents[cell].thickness)
    }

    fn corners(&self, ring: usize) -> Vec<Vector> {
        let ring = self.cells.rings[ring].iter();
        ring.map(|&v| self.points[v]).collect()
    }
}

/// Works in parallel and hands the results over in order, so that the error is that of the first
/// bad item on any thread count.
fn in_batches<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T, MeshError> + Sync,
    mut take: impl FnMut(T),
) -> Result<(), MeshError> {
    const BATCH: usize = 4096;
    for start in (0..count).step_by(BATCH) {
        let batch = (start..count.min(start + BATCH)).into_par_iter();
        for result in batch.map(&work).collect::<Vec<_>>() {
            take(result?);
        }
    }
    Ok(())
}
