//! How long a step one part of a scheme can take on `w' = λ·w`.

use super::Butcher;
use super::order::dot;

impl Butcher {
    /// The stage values for `z = λ·Δt`.
    fn stage_values(&self, z: f64) -> Vec<f64> {
        let mut values = Vec::new();
        for row in &self.a {
            values.push((1.0 + z * dot(row, &values)) / (1.0 - z * row[values.len()]));
        }
        values
    }

    /// The largest `−λ·Δt` up to which a decay does not grow.
    pub(crate) fn stability_limit(&self) -> f64 {
        last_that(|z| (1.0 - z * dot(&self.b, &self.stage_values(-z))).abs() <= 1.0)
    }

    /// The largest `λ·Δt` up to which a growth's estimated relative error is within `tolerance`, and
    /// its true one for each e-folding too. The estimate alone can be a tenth of the truth. It is `most` at most.
    pub(crate) fn growth_limit(&self, tolerance: f64, most: f64) -> f64 {
        let embedded = self.embedded.as_ref().unwrap_or(&self.b);
        last_that(|z| {
            let values = self.stage_values(z);
            let [gain, estimate] = [&self.b, embedded].map(|weights| z * dot(weights, &values));
            let allowed = tolerance * z.exp();
            z <= most
                && (gain - estimate).abs() <= allowed
                && (gain - z.exp_m1()).abs() <= allowed * z
        })
    }
}

/// To a hundredth.
fn last_that(holds: impl Fn(f64) -> bool) -> f64 {
    const LEAST: f64 = 1e-7;
    let candidates = std::iter::successors(Some(LEAST), |z| Some(1.01 * z));
    candidates
        .take_while(|&z| z < 100.0 && holds(z))
        .last()
        .unwrap_or(LEAST)
}

#[cfg(test)]
mod tests {
    use crate::Tableau;

    #[test]
    fn eulers_method_is_stable_up_to_two() {
        assert!((1.98..=2.0).contains(&Tableau::imex_euler().explicit.stability_limit()));
    }
}
