//! A function's values at scattered places and times.

use swip_linear::simd::{LANES, Lanes};

use crate::space::{Field, Place, Point};

pub(super) struct Cloud {
    pub len: usize,
    /// The batches that a column has room for.
    room: usize,
    /// The columns `x`, `y`, `z` and `t`, and then one for each component.
    table: Vec<Lanes>,
    row: Vec<f64>,
}

impl Cloud {
    pub fn new(components: usize, most: usize) -> Self {
        let room = most.div_ceil(LANES);
        Self {
            len: 0,
            room,
            table: vec![Lanes::ZERO; (4 + components) * room],
            row: vec![0.0; components],
        }
    }

    /// Adds a sample, unless the field has no value there. The steps report those that matter.
    #[inline(always)]
    pub fn sample(&mut self, field: &Field<'_>, place: Place, point: Point, time: f64) -> bool {
        if !field.at(place, point, time, &mut self.row) {
            return false;
        }
        let (numbers, stride): (&mut [f64], _) =
            (bytemuck::cast_slice_mut(&mut self.table), self.room * LANES);
        for (column, value) in [point[0], point[1], point[2], time].into_iter().enumerate() {
            numbers[column * stride + self.len] = value;
        }
        for (component, &value) in self.row.iter().enumerate() {
            numbers[(4 + component) * stride + self.len] = value;
        }
        self.len += 1;
        true
    }

    /// Fills up the last batch with copies of its last sample.
    pub fn close(&mut self) {
        if let used @ 1.. = self.len % LANES {
            for column in self.table.chunks_mut(self.room) {
                let Lanes(batch) = &mut column[self.len / LANES];
                let last = batch[used - 1];
                batch[used..].fill(last);
            }
        }
    }

    /// Time is the fourth.
    pub fn coordinate(&self, axis: usize) -> &[Lanes] {
        &self.table[axis * self.room..][..self.len.div_ceil(LANES)]
    }

    pub fn values(&self, component: usize) -> &[Lanes] {
        self.coordinate(4 + component)
    }
}

/// The lowest and the highest value.
#[inline(always)]
pub(super) fn extremes(values: &[Lanes]) -> [f64; 2] {
    let [mut low, mut high] = [f64::INFINITY, f64::NEG_INFINITY].map(Lanes::splat);
    for &batch in values {
        (low, high) = (low.min(batch), high.max(batch));
    }
    let (mut lowest, mut highest) = (low[0], high[0]);
    for lane in 1..LANES {
        (lowest, highest) = (lowest.min(low[lane]), highest.max(high[lane]));
    }
    [lowest, highest]
}
