//! The times that steps land on and do not cross.

/// Times this close, relative to their size, are the same.
pub(crate) const TIME_RESOLUTION: f64 = 1e-14;

#[derive(Clone, Debug, Default)]
pub(crate) struct Breakpoints(pub Vec<f64>);

impl Breakpoints {
    /// The last one up to `time`, and the next one; infinite where there is none.
    pub fn around(&self, time: f64) -> [f64; 2] {
        let (all, now) = (self.0.iter().copied(), time * (1.0 + TIME_RESOLUTION));
        [
            all.clone()
                .filter(|&t| t <= now)
                .fold(f64::NEG_INFINITY, f64::max),
            all.filter(|&t| t > now).fold(f64::INFINITY, f64::min),
        ]
    }
}
