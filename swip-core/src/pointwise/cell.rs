//! What one cell remembers from step to step.

use swip_linear::vector::norm;

use super::Sites;

/// Its tables go by species and then by point. The mobile species' `values` are not used.
#[derive(Clone, Default)]
pub(super) struct Cell {
    /// At the state's time, or at the start of the cell's own step if it is in one.
    pub values: Vec<f64>,
    /// The reaction's mean rates over the cell's last step, or over the own one that it is in.
    pub rates: Vec<f64>,
    /// By input and then by point, at the end of the last step that it shared.
    pub inputs: Vec<f64>,
    /// The straight line that the mobile species' coefficients are taken to follow, and the time
    /// since its origin. An own step starts at that origin.
    pub origin: Vec<f64>,
    pub trend: Vec<f64>,
    pub elapsed: f64,
    /// The length of the own step; zero while the cell shares the run's steps.
    pub length: f64,
    /// The length that the immobile species' curvature allows the next one.
    pub reach: f64,
    /// In an own step, the cell's part of a run's vector for the `values` and for the `rates`.
    pub projected: [Vec<f64>; 2],
}

impl Cell {
    pub fn has_own_step(&self) -> bool {
        self.length > 0.0
    }

    /// Ends an own step at the state's time.
    pub fn rejoin(&mut self) {
        if self.has_own_step() {
            for (value, rate) in self.values.iter_mut().zip(&self.rates) {
                *value += self.elapsed * rate;
            }
            self.length = 0.0;
        }
    }

    /// How far some mobile `coefficients`, which start at `first` among the cell's, are from the
    /// line at a time `ahead` of the state's.
    pub fn deviation(&self, first: usize, coefficients: &[f64], ahead: f64) -> f64 {
        let line = self.origin[first..].iter().zip(&self.trend[first..]);
        let differences = (coefficients.iter().zip(line))
            .map(|(value, (origin, trend))| value - (origin + (self.elapsed + ahead) * trend));
        norm(&arrayvec::ArrayVec::<_, { crate::space::MAX_MODES }>::from_iter(differences))
    }

    /// Fills `projected`, for a cell whose species have these `ranges` in its part of a vector.
    pub fn project(
        &mut self,
        sites: &Sites,
        ranges: impl Iterator<Item = std::ops::Range<usize>> + Clone,
    ) {
        for (projected, table) in self.projected.iter_mut().zip([&self.values, &self.rates]) {
            projected.clear();
            for (range, values) in ranges.clone().zip(table.chunks(sites.len())) {
                projected.resize(range.end, 0.0);
                sites.project(values, &mut projected[range]);
            }
        }
    }

    /// All that a checkpoint holds of it, in that order.
    pub fn numbers(&mut self) -> impl Iterator<Item = &mut f64> {
        let tables = [
            &mut self.values,
            &mut self.rates,
            &mut self.inputs,
            &mut self.origin,
            &mut self.trend,
        ];
        let times = [&mut self.elapsed, &mut self.length, &mut self.reach];
        tables.into_iter().flatten().chain(times)
    }
}
