//! The points of a cell that the edge of an input cuts.
//!
//! Each point stands for a share of each of the cell's [parts](crate::space::CutCell), and its rates are
//! that mixture of the parts'. Shares are never negative, so a decay stays one, and they give each
//! part its true measure.

use swip_linear::simd::LANES;

use super::Sites;
use crate::space::CutCell;

/// The shares are scaled so often to fit the parts and the points in turn, which leaves the parts'
/// measures more accurate than they are known.
const SCALINGS: usize = 60;
/// A point where a part's projection is negative starts with this multiple of its mean share.
const LEAST: f64 = 1e-3;

pub(super) struct Part {
    /// Each input that has an edge, with its value.
    pub inputs: Vec<(usize, f64)>,
    /// By point, with zeros to fill the last lanes.
    pub shares: Vec<f64>,
}

/// The shares start from the projections of the parts' indicators.
pub(super) fn parts(cut: &CutCell, sites: &Sites) -> Vec<Part> {
    let (levels, count) = (&cut.levels.parts, sites.len());
    let mut parts = Vec::from_iter(levels.iter().map(|part| {
        let mut shares = vec![0.0; count];
        sites.evaluate(&part.mass, &mut shares);
        for share in &mut shares {
            *share = (*share * sites.unit).max(LEAST * part.mass[0]);
        }
        Part {
            inputs: cut.values(part).collect(),
            shares,
        }
    }));
    for _ in 0..SCALINGS {
        for (part, level) in parts.iter_mut().zip(levels) {
            let factor = level.mass[0] / sites.mean(&part.shares);
            part.shares.iter_mut().for_each(|share| *share *= factor);
        }
        for point in 0..count {
            let total: f64 = parts.iter().map(|part| part.shares[point]).sum();
            parts
                .iter_mut()
                .for_each(|part| part.shares[point] /= total);
        }
    }
    for part in &mut parts {
        part.shares.resize(count.next_multiple_of(LANES), 0.0);
    }
    parts
}
