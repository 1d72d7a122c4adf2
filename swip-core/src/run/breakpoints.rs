//! The times that steps land on and do not cross.

/// Times this close, relative to their size, differ only by rounding.
pub(crate) const TIME_RESOLUTION: f64 = 1e-14;

pub(crate) struct Breakpoints {
    /// In increasing order.
    times: Vec<f64>,
    /// One that is this close ahead, relative to the time, counts as passed.
    resolution: f64,
}

impl Breakpoints {
    pub fn new(mut times: Vec<f64>, resolution: f64) -> Self {
        times.sort_by(f64::total_cmp);
        Self { times, resolution }
    }

    /// The last one up to `time`, and the next one; infinite where there is none.
    pub fn around(&self, time: f64) -> [f64; 2] {
        let (passed, ahead) = self.times.split_at(
            self.times
                .partition_point(|&t| t <= time * (1.0 + self.resolution)),
        );
        [
            *passed.last().unwrap_or(&f64::NEG_INFINITY),
            *ahead.first().unwrap_or(&f64::INFINITY),
        ]
    }

    /// Those from `earliest` on, and before `latest`.
    pub fn between(&self, earliest: f64, latest: f64) -> impl Iterator<Item = f64> {
        let first = self.times.partition_point(|&t| t < earliest);
        self.times[first..]
            .iter()
            .copied()
            .take_while(move |&t| t < latest)
    }
}

/// The largest power of two that is at most `time`.
pub(crate) fn round_spacing(time: f64) -> f64 {
    time.max(f64::MIN_POSITIVE).log2().floor().exp2()
}

/// The multiples of `spacing` after `earliest` and before `latest`.
pub(crate) fn multiples(spacing: f64, earliest: f64, latest: f64) -> impl Iterator<Item = f64> {
    let first = (earliest / spacing).floor() + 1.0;
    (0..)
        .map(move |k| (first + f64::from(k)) * spacing)
        .take_while(move |&time| time < latest)
}
