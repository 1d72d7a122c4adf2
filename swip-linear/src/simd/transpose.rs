//! Between eight lists of numbers, and one list with each of those in a lane.

use super::{Isa, LANES, Lanes};

/// Where runs of eight start that cover `len` entries, if there are that many. The last may overlap.
#[inline(always)]
fn runs(len: usize) -> impl Iterator<Item = usize> {
    (0..len.div_ceil(LANES)).map(move |run| (run * LANES).min(len - LANES))
}

/// Lane `i` gets the list that begins at `starts[i]`.
#[inline(always)]
pub fn gather(isa: impl Isa, lists: &[f64], starts: [usize; LANES], lanes: &mut [Lanes]) {
    if lanes.len() < LANES {
        for (entry, lanes) in lanes.iter_mut().enumerate() {
            for lane in 0..LANES {
                lanes[lane] = lists[starts[lane] + entry];
            }
        }
        return;
    }
    for first in runs(lanes.len()) {
        let mut rows = [Lanes::ZERO; LANES];
        for lane in 0..LANES {
            rows[lane]
                .0
                .copy_from_slice(&lists[starts[lane] + first..][..LANES]);
        }
        lanes[first..][..LANES].copy_from_slice(&isa.transpose(rows));
    }
}

/// The inverse of [`gather`].
#[inline(always)]
pub fn scatter(isa: impl Isa, lanes: &[Lanes], starts: [usize; LANES], lists: &mut [f64]) {
    if lanes.len() < LANES {
        for (entry, lanes) in lanes.iter().enumerate() {
            for lane in 0..LANES {
                lists[starts[lane] + entry] = lanes[lane];
            }
        }
        return;
    }
    for first in runs(lanes.len()) {
        let mut columns = [Lanes::ZERO; LANES];
        columns.copy_from_slice(&lanes[first..][..LANES]);
        let rows = isa.transpose(columns);
        for lane in 0..LANES {
            lists[starts[lane] + first..][..LANES].copy_from_slice(&rows[lane].0);
        }
    }
}
