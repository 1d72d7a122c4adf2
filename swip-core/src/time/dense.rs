//! Dense output: the solution inside a step, from the step's own slopes.

use nalgebra::{DMatrix, DVector};

use super::Tableau;
use super::order::{conditions, dot};

/// The weights at the fraction `θ` of a step are `θ·b + Σ (θ^k − θ)·d_k`, for `k = 2, 3, …`.
pub(super) struct DenseOutput {
    corrections: Vec<Vec<f64>>,
}

impl DenseOutput {
    /// The highest order that the stages allow, up to the scheme's own.
    pub fn new(tableau: &Tableau) -> Self {
        let corrections = (2..=tableau.order())
            .rev()
            .find_map(|order| corrections(tableau, order));
        Self {
            corrections: corrections.unwrap_or_default(),
        }
    }

    pub fn weight(&self, weights: &[f64], stage: usize, theta: f64) -> f64 {
        let corrections = self.corrections.iter().zip(2..);
        theta * weights[stage]
            + corrections
                .map(|(d, k)| (theta.powi(k) - theta) * d[stage])
                .sum::<f64>()
    }

    /// What the derivative of a [weight](Self::weight) by `theta` adds to the step's own weight.
    pub fn bend(&self, stage: usize, theta: f64) -> f64 {
        let corrections = self.corrections.iter().zip(2..);
        corrections
            .map(|(d, k)| (f64::from(k) * theta.powi(k - 1) - 1.0) * d[stage])
            .sum()
    }
}

/// The smallest `d_k` that meet the order conditions at every `θ`, if there are any.
fn corrections(tableau: &Tableau, order: usize) -> Option<Vec<Vec<f64>>> {
    let conditions = conditions(tableau, order);
    let stiff = stiff_limit(tableau);
    let row = |i: usize| {
        conditions
            .get(i)
            .map_or(&stiff, |condition| &condition.stage_weights)
    };
    let matrix = DMatrix::from_fn(conditions.len() + 1, tableau.stages(), |i, j| row(i)[j]);
    let decomposition = matrix.clone().svd(true, true);
    let solve = |k: usize| {
        let target = DVector::from_fn(matrix.nrows(), |i, _| {
            conditions
                .get(i)
                .filter(|c| c.order == k)
                .map_or(0.0, |c| c.density.recip())
        });
        let solution = decomposition.solve(&target, 1e-9).ok()?;
        ((&matrix * &solution - target).amax() < 1e-9).then(|| solution.as_slice().to_vec())
    };
    (2..=order).map(solve).collect()
}

/// The stage values of an infinitely stiff mode. Weights that are not orthogonal to them would
/// multiply such a mode by its rate.
pub(super) fn stiff_limit(tableau: &Tableau) -> Vec<f64> {
    let mut values = Vec::new();
    for (i, row) in tableau.implicit.a.iter().enumerate() {
        values.push(if row[i] == 0.0 {
            1.0
        } else {
            -dot(row, &values) / row[i]
        });
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_pairs_interpolate_to_at_least_the_order_given() {
        let pairs = [
            (Tableau::ark3(), 2),
            (Tableau::ark4(), 3),
            (Tableau::ark4_seven_stages(), 3),
            (Tableau::ark5(), 3),
        ];
        for (tableau, order) in pairs {
            let (dense, theta) = (DenseOutput::new(&tableau), 0.3_f64);
            let weights: Vec<f64> = (0..tableau.stages())
                .map(|i| dense.weight(&tableau.implicit.b, i, theta))
                .collect();
            for condition in conditions(&tableau, order) {
                let expected = theta.powi(condition.order as i32) / condition.density;
                assert!(
                    (dot(&weights, &condition.stage_weights) - expected).abs() < 1e-10,
                    "{}",
                    tableau.name()
                );
            }
            assert!(dot(&weights, &stiff_limit(&tableau)).abs() < 1e-10);
        }
    }
}
