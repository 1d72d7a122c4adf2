//! The convergence studies of cases 1 and 2, beside the published errors.
//!
//! This module serves the program and the verification suite, and may change in any release.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;
use swip_core::Error;
use swip_core::prelude::*;
use swip_core::study::{Refinement, Row, Table};

pub use crate::published::Point;
use crate::{case1, case2, published, waves};

/// A published point, and our run with the same cell count and degree.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// The paper's point.
    pub published: Point,
    /// Our run.
    pub row: Row,
    /// The largest cell diameter of our mesh.
    pub diameter: f64,
}

impl Entry {
    /// Our error, in the point's norm.
    pub fn error(&self) -> f64 {
        self.row.error(self.published.norm)
    }

    /// Our error over the published one.
    pub fn ratio(&self) -> f64 {
        self.error() / self.published.error
    }
}

/// Computes the published points that `wanted` accepts, in their order. `progress` is told the
/// fraction of the work done.
pub fn compute(
    wanted: impl Fn(&Point) -> bool,
    progress: impl Fn(f64) + Sync,
) -> Result<Vec<Entry>, Error> {
    let points: Vec<Point> = published::points().filter(wanted).collect();
    let run_of = |point: &Point| (point.cells, point.degree, point.case);
    let mut runs: Vec<_> = points.iter().map(run_of).collect();
    runs.sort_unstable();
    runs.dedup();
    let mut counts: Vec<usize> = runs.iter().map(|&(cells, ..)| cells).collect();
    counts.dedup();
    let meshes: BTreeMap<usize, Mesh> = counts
        .into_par_iter()
        .map(|cells| Ok((cells, waves::mesh(cells)?)))
        .collect::<Result<_, Error>>()?;

    let work = |&(cells, degree, _): &(usize, usize, u8)| cells * (degree + 2).pow(2);
    let (total, done) = (runs.iter().map(work).sum::<usize>(), AtomicUsize::new(0));
    let measure = |run @ &(cells, degree, case): &(usize, usize, u8)| {
        let mesh = &meshes[&cells];
        let row = if case == 1 {
            case1::study().measure(mesh, degree)
        } else {
            case2::study().measure(mesh, degree)
        }?;
        progress((done.fetch_add(work(run), Ordering::Relaxed) + work(run)) as f64 / total as f64);
        Ok((*run, row))
    };
    let rows: BTreeMap<_, Row> = runs.par_iter().map(measure).collect::<Result<_, Error>>()?;

    let diameter = |cells| {
        meshes[&cells]
            .cells()
            .map(|cell| cell.diameter())
            .fold(0.0, f64::max)
    };
    Ok(points
        .into_iter()
        .map(|point| Entry {
            published: point,
            row: rows[&run_of(&point)],
            diameter: diameter(point.cells),
        })
        .collect())
}

/// Entries grouped as the paper's curves: one case, study and norm, and for an h-study one degree.
pub fn curves(entries: &[Entry]) -> impl Iterator<Item = &[Entry]> {
    let key = |Entry { published: p, .. }: &Entry| {
        (
            p.case,
            p.refinement,
            p.norm,
            (p.refinement == Refinement::Mesh).then_some(p.degree),
        )
    };
    entries.chunk_by(move |a, b| key(a) == key(b))
}

/// Our runs along one of the [`curves`].
pub fn table(curve: &[Entry]) -> Table {
    let refinement = curve
        .first()
        .map_or(Refinement::Mesh, |entry| entry.published.refinement);
    Table::new(refinement, curve.iter().map(|entry| entry.row))
}

/// The geometric mean of our errors over the published ones.
pub fn mean_ratio(entries: &[Entry]) -> f64 {
    (entries.iter().map(|entry| entry.ratio().ln()).sum::<f64>() / entries.len() as f64).exp()
}
