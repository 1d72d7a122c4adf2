//! Where and when a survey samples.
//!
//! The tiles are grouped into *zones* and the time into *slabs*. In each slab the probes step evenly
//! along the row of tiles, and through time by the golden ratio, which leaves no gap of twice the
//! mean. Within a tile their places are random, so that no shape can fall between them by design.

use swip_linear::simd::LANES;

use super::support::Tiling;
use crate::mesh::piece::Kind;
use crate::space::Point;

/// The probes of one zone and slab, which are judged together. Fewer lie closer, so that smooth
/// data vary less among them, but they tell an outlier from a trend less surely.
const BIN: usize = 128;
/// The slabs between 0 and a target. More follow data that vary fast in time, with wider zones.
const SLABS: f64 = 32.0;
/// The slabs' lengths differ by this share, so that a pulse from one round time to another does not
/// fill some of them exactly, and leave no outlier in any.
const WARP: f64 = 0.01 * std::f64::consts::SQRT_2;
/// 2⁶⁴ over the golden ratio.
const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub tile: usize,
    pub point: Point,
    pub time: f64,
}

/// It depends only on the tiling and the span, so a restored run has the very same probes.
#[derive(Clone, Copy)]
pub(super) struct Design<'t> {
    pub tiling: &'t Tiling,
    pub span: [f64; 2],
    pub zones: usize,
    pub slabs: usize,
    pub in_bin: usize,
}

/// The leading bits, as a number in (0, 1).
#[inline]
fn fraction(bits: u64) -> f64 {
    (f64::from((bits >> 32) as u32) + 0.5) / (1_u64 << 32) as f64
}

impl<'t> Design<'t> {
    /// The `budget` is for the time from 0 to the end of the span.
    pub fn new(tiling: &'t Tiling, span: [f64; 2], budget: f64) -> Self {
        let share = (span[1] - span[0]) / span[1];
        let slabs = (SLABS * share).ceil().max(1.0);
        let in_slab = (budget * share / slabs).ceil() as usize;
        let zones = in_slab.div_ceil(BIN).max(1);
        Self {
            tiling,
            span,
            zones,
            slabs: slabs as usize,
            in_bin: in_slab.div_ceil(zones).max(1).next_multiple_of(LANES),
        }
    }

    /// One bin that covers everything.
    pub fn pilot(&self) -> Self {
        Self {
            zones: 1,
            slabs: 1,
            in_bin: (self.zones * self.slabs).min(BIN),
            ..*self
        }
    }

    /// Shows each probe of a bin to `visit`.
    #[inline]
    pub fn visit_bin(&self, zone: usize, slab: usize, mut visit: impl FnMut(Probe)) {
        let Tiling { tiles, ends } = self.tiling;
        let [start, end] = [slab, slab + 1].map(|slab| {
            let share = slab as f64 / self.slabs as f64;
            self.span[0] + (self.span[1] - self.span[0]) * (share + WARP * share * (1.0 - share))
        });
        let seed = self.span[1].to_bits() ^ (slab as u64).wrapping_mul(GOLDEN);
        let [offset, phase] = [0, 1].map(|k| fastrand::Rng::with_seed(seed ^ k).u64(..));
        let mut random = fastrand::Rng::with_seed(offset.wrapping_add(zone as u64));
        let stride = ((self.zones * self.in_bin) as f64).recip();
        let (first, mut tile) = (zone * self.in_bin, 0);
        let mut along = (first as f64 + fraction(offset)) * stride;
        for index in first..first + self.in_bin {
            if ends[tile] < along {
                tile = advance(ends, tile, along);
            }
            let (piece, bits) = (&tiles[tile].1, random.u64(..));
            let coordinate = |shift: u32| fraction((bits << shift) & (u64::MAX << 43));
            let unit = [coordinate(0), coordinate(21), coordinate(42)];
            let share = fraction(phase.wrapping_add((index as u64).wrapping_mul(GOLDEN)));
            visit(Probe {
                tile,
                point: piece.at(match piece.kind {
                    Kind::Block => unit,
                    Kind::Simplex => fold(unit, piece.dimension),
                }),
                time: start + (end - start) * share,
            });
            along += stride;
        }
    }
}

/// The tile in which the share `along` lies. It comes after `tile`, and mostly soon.
fn advance(ends: &[f64], tile: usize, along: f64) -> usize {
    let mut reach = 1;
    while ends.get(tile + reach).is_some_and(|&end| end < along) {
        reach *= 2;
    }
    let near = &ends[tile..(tile + reach).min(ends.len() - 1)];
    tile + near.partition_point(|&end| end < along)
}

/// Maps the unit cube evenly onto the unit simplex: the gaps between sorted coordinates.
#[inline]
fn fold([x, y, z]: Point, dimension: usize) -> Point {
    let sorted = |a: f64, b: f64| if a < b { (a, b) } else { (b, a) };
    let (low, high) = sorted(x, y);
    match dimension {
        1 => [x, 0.0, 0.0],
        2 => [low, high - low, 0.0],
        _ => {
            let (between, high) = sorted(high, z);
            let (low, middle) = sorted(low, between);
            [low, middle - low, high - middle]
        }
    }
}
