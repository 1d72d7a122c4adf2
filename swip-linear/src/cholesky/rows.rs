//! Sparse rows of tiles in mixed number formats, and their products with vectors.

use super::pass::Pass;
use super::tile::{self, Tile};
use crate::accuracy::Accuracy;
use crate::simd::{Isa, LANES, Lanes};

/// How far ahead of the tile in use memory is requested.
pub(super) const PREFETCH_BYTES: isize = 6144;

/// A number format for tiles. The stored tile is `scale` times the widened rows.
trait Format: Copy {
    /// Whether the scale can differ from one.
    const SCALED: bool = false;

    fn row(&self, isa: impl Isa, row: usize) -> Lanes;
}

/// It has some fifty times less error than `f32`, since the entries of a tile are of about one size.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Long([[i32; LANES]; LANES]);

/// Eight bits would be faster still, but their errors ahead of a front show in the masses.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Short([[i16; LANES]; LANES]);

#[inline(always)]
fn narrowed<T: Copy + Default>(tile: &Tile, narrow: impl Fn(f64) -> T) -> [[T; LANES]; LANES] {
    let mut rows = [[T::default(); LANES]; LANES];
    for (narrowed, row) in rows.iter_mut().zip(tile) {
        for lane in 0..LANES {
            narrowed[lane] = narrow(row[lane]);
        }
    }
    rows
}

impl Format for Tile {
    #[inline(always)]
    fn row(&self, _: impl Isa, row: usize) -> Lanes {
        self[row]
    }
}

impl Format for Long {
    const SCALED: bool = true;

    #[inline(always)]
    fn row(&self, isa: impl Isa, row: usize) -> Lanes {
        isa.widen_i32(self.0[row])
    }
}

impl Format for Short {
    const SCALED: bool = true;

    #[inline(always)]
    fn row(&self, isa: impl Isa, row: usize) -> Lanes {
        isa.widen_i16(self.0[row])
    }
}

#[derive(Clone, Copy)]
struct Label {
    column: u32,
    scale: f32,
}

/// The tiles of one format, row after row.
struct Stream<F> {
    tiles: Vec<F>,
    labels: Vec<Label>,
    starts: Vec<u32>,
}

impl<F> Default for Stream<F> {
    fn default() -> Self {
        Self {
            tiles: vec![],
            labels: vec![],
            starts: vec![],
        }
    }
}

#[allow(
    clippy::needless_range_loop,
    reason = "fixed ranges unroll, which keeps the sums in registers"
)]
impl<F: Format> Stream<F> {
    fn push(&mut self, column: usize, scale: f32, tile: F) {
        self.tiles.push(tile);
        self.labels.push(Label {
            column: column as u32,
            scale,
        });
    }

    fn concatenate<'a>(rows: impl Iterator<Item = &'a Self> + Clone, first_column: usize) -> Self
    where
        F: 'a,
    {
        let count = rows.clone().map(|row| row.tiles.len()).sum();
        let (mut tiles, mut labels) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let mut starts = vec![0];
        let shifted = |label: &Label| Label {
            column: label.column - first_column as u32,
            ..*label
        };
        for row in rows {
            tiles.extend_from_slice(&row.tiles);
            labels.extend(row.labels.iter().map(shifted));
            starts.push(tiles.len() as u32);
        }
        Self {
            tiles,
            labels,
            starts,
        }
    }

    #[inline(always)]
    fn row(&self, row: usize) -> impl DoubleEndedIterator<Item = (&Label, &F)> {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        self.labels[range.clone()].iter().zip(&self.tiles[range])
    }

    /// Requests the labels and starts of later rows; `direction` is 1 or −1.
    #[inline(always)]
    fn prefetch_index(&self, isa: impl Isa, row: usize, direction: isize) {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        isa.prefetch_near(&self.labels[range], direction * PREFETCH_BYTES / 8);
        isa.prefetch_near(&self.starts[row], direction * PREFETCH_BYTES / 64);
    }

    fn bytes(&self) -> usize {
        size_of_val(&*self.tiles) + size_of_val(&*self.labels) + size_of_val(&*self.starts)
    }

    #[inline(always)]
    fn gather<const S: usize>(
        &self,
        isa: impl Isa,
        row: usize,
        (pass, x): (Pass, &[Lanes]),
        sums: &mut [Tile; S],
    ) {
        self.prefetch_index(isa, row, 1);
        for (label, tile) in self.row(row) {
            isa.prefetch_near(tile, PREFETCH_BYTES);
            let mut x = *pass.get::<S>(x, label.column as usize);
            if F::SCALED {
                for x in &mut x {
                    *x = isa.mul(*x, isa.splat(label.scale.into()));
                }
            }
            for i in 0..LANES {
                let entries = tile.row(isa, i);
                for s in 0..S {
                    sums[s][i] = isa.add_to_total(entries, x[s], sums[s][i]);
                }
            }
        }
    }

    /// Runs backwards, as the sweep that calls it does, so that memory is read in one direction.
    #[inline(always)]
    fn scatter<const S: usize>(
        &self,
        isa: impl Isa,
        row: usize,
        x: &[Lanes; S],
        (pass, y): (Pass, &mut [Lanes]),
    ) {
        self.prefetch_index(isa, row, -1);
        for (label, tile) in self.row(row).rev() {
            isa.prefetch_near(tile, -PREFETCH_BYTES);
            let mut sums = [isa.splat(0.0); S];
            for i in 0..LANES {
                let entries = tile.row(isa, i);
                for s in 0..S {
                    sums[s] = isa.mul_add(entries, isa.splat(x[s][i]), sums[s]);
                }
            }
            let scale = isa.splat(if F::SCALED {
                -f64::from(label.scale)
            } else {
                -1.0
            });
            for (y, sum) in pass
                .get_mut::<S>(y, label.column as usize)
                .iter_mut()
                .zip(sums)
            {
                *y = isa.mul_add(sum, scale, *y);
            }
        }
    }
}

/// TileRows of tiles. It starts as one open row, and [`TileRows::concatenate`] closes such rows for use.
#[derive(Default)]
pub(super) struct TileRows {
    doubles: Stream<Tile>,
    longs: Stream<Long>,
    shorts: Stream<Short>,
}

impl TileRows {
    /// Appends a tile in the shortest format that `accuracy` allows.
    #[inline(always)]
    pub fn push(&mut self, column: usize, tile: &Tile, accuracy: Accuracy) {
        let largest = tile::largest_entry(tile);
        // The margins exceed the rounding of the scale.
        let [short, long] = [f64::from(i16::MAX - 1), f64::from(i32::MAX - 1000)]
            .map(|most| (largest / most) as f32);
        let rounded = |entry: f64, inverse: f64| (entry * inverse).round_ties_even();
        if short.is_normal() && largest < accuracy.short_below {
            let inverse = f64::from(short).recip();
            self.shorts.push(
                column,
                short,
                Short(narrowed(tile, |x| rounded(x, inverse) as i16)),
            );
        } else if long.is_normal() && largest < accuracy.long_below {
            let inverse = f64::from(long).recip();
            self.longs.push(
                column,
                long,
                Long(narrowed(tile, |x| rounded(x, inverse) as i32)),
            );
        } else {
            self.doubles.push(column, 1.0, *tile);
        }
    }

    /// Adds another open row's tiles to this one.
    pub fn append(&mut self, mut other: Self) {
        fn append<F>(stream: &mut Stream<F>, other: &mut Stream<F>) {
            stream.tiles.append(&mut other.tiles);
            stream.labels.append(&mut other.labels);
        }
        append(&mut self.doubles, &mut other.doubles);
        append(&mut self.longs, &mut other.longs);
        append(&mut self.shorts, &mut other.shorts);
    }

    /// Joins open rows, and counts their columns from `first_column`.
    pub fn concatenate(rows: &[Self], first_column: usize) -> Self {
        Self {
            doubles: Stream::concatenate(rows.iter().map(|row| &row.doubles), first_column),
            longs: Stream::concatenate(rows.iter().map(|row| &row.longs), first_column),
            shorts: Stream::concatenate(rows.iter().map(|row| &row.shorts), first_column),
        }
    }

    /// The columns and tiles of a row that was stored without error.
    pub fn exact_tiles(&self, row: usize) -> impl Iterator<Item = (usize, &Tile)> {
        self.doubles
            .row(row)
            .map(|(label, tile)| (label.column as usize, tile))
    }

    pub fn bytes(&self) -> usize {
        self.doubles.bytes() + self.longs.bytes() + self.shorts.bytes()
    }

    /// `y -= row·x`, for `S` vectors at once.
    #[inline(always)]
    pub fn subtract_product<const S: usize>(
        &self,
        isa: impl Isa,
        row: usize,
        x: (Pass, &[Lanes]),
        y: &mut [Lanes; S],
    ) {
        let mut sums = [[isa.splat(0.0); LANES]; S];
        self.shorts.gather(isa, row, x, &mut sums);
        self.longs.gather(isa, row, x, &mut sums);
        self.doubles.gather(isa, row, x, &mut sums);
        for (y, sums) in y.iter_mut().zip(&sums) {
            *y = *y - isa.sums(sums);
        }
    }

    /// `y -= rowᵀ·x`, for `S` vectors at once.
    #[inline(always)]
    pub fn subtract_transposed_product<const S: usize>(
        &self,
        isa: impl Isa,
        row: usize,
        x: &[Lanes; S],
        (pass, y): (Pass, &mut [Lanes]),
    ) {
        self.doubles.scatter(isa, row, x, (pass, y));
        self.longs.scatter(isa, row, x, (pass, y));
        self.shorts.scatter(isa, row, x, (pass, y));
    }
}

/// One node's share of the lower triangle of a matrix or a factor.
pub(super) struct NodeTiles {
    pub diagonal: Vec<Tile>,
    /// The own rows in the own columns, left of the diagonal.
    pub own: TileRows,
    /// The rows of the parent's separator, in the columns of this node's subtree.
    pub link: TileRows,
}

impl NodeTiles {
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.diagonal) + self.own.bytes() + self.link.bytes()
    }
}
