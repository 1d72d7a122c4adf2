//! A tableau rearranged so that each stage solves for a small correction to a prediction.
//!
//! Stage `i` is predicted as `P = Σ αⱼ·Wⱼ`, an extrapolation of earlier stages. `K·P` is then the
//! same sum of known slopes, so the residual of `P` costs no matrix product, and the error of an
//! approximate solve is relative to the correction, not to the solution.

use arrayvec::ArrayVec;

use super::dense::{DenseOutput, stiff_limit};
use super::order::dot;
use super::stage_data::SAME_NODE;
use super::{MAX_STAGES, Tableau};

/// At most this many earlier stages enter a prediction. More would predict smooth solutions better,
/// and amplify stiff modes.
const PREDICTOR_POINTS: usize = 3;
/// Stages closer in time than this would make the extrapolation's weights large.
const MIN_NODE_GAP: f64 = 0.1;

/// Weights of the slopes, which alternate implicit and explicit, stage after stage.
pub(super) type Weights = Vec<f64>;

pub(crate) struct Stage {
    /// The implicit matrix's diagonal entry.
    pub(super) diagonal: f64,
    /// Its index among the plan's diagonals; none for a stage without a solve.
    pub shift: Option<usize>,
    /// The value of an infinitely stiff mode that starts the step at 1.
    pub(super) stiff_limit: f64,
    /// The prediction is `w + Δt·Σ weight·slope`.
    pub(super) prediction: Weights,
    /// `α`, one per earlier stage.
    pub(super) predictor: Vec<f64>,
    /// `W = w + Δt·Σ weight·slope`.
    pub(super) value: Weights,
    /// The implicit slope of the prediction.
    pub(super) predicted_slope: Weights,
    /// The residual of the prediction is `state_weight·w + Δt·Σ weight·slope`.
    pub(super) residual: Weights,
    pub(super) state_weight: f64,
    pub(super) needs_explicit_slope: bool,
}

pub(crate) struct Plan {
    pub tableau: Tableau,
    pub stages: Vec<Stage>,
    /// The distinct positive diagonal entries; each needs its own factorisation.
    pub diagonals: Vec<f64>,
    pub(super) update: Weights,
    /// The update less the embedded one.
    pub(super) error: Option<Weights>,
    pub(super) dense: DenseOutput,
    /// Whether all stages but the first share one solve, and the results stay bounded for an
    /// infinitely stiff mode.
    pub suits_any_stiffness: bool,
}

fn interleave(implicit: &[f64], explicit: &[f64]) -> Weights {
    implicit
        .iter()
        .zip(explicit)
        .flat_map(|(&a, &b)| [a, b])
        .collect()
}

impl Plan {
    pub fn new(tableau: Tableau) -> Self {
        let Tableau {
            implicit, explicit, ..
        } = &tableau;
        let update = interleave(&implicit.b, &explicit.b);
        let error = implicit
            .embedded
            .as_ref()
            .zip(explicit.embedded.as_ref())
            .map(|(a, b)| {
                update
                    .iter()
                    .zip(interleave(a, b))
                    .map(|(b, embedded)| b - embedded)
                    .collect()
            });
        let mut diagonals: Vec<f64> = (0..tableau.stages())
            .map(|i| implicit.a[i][i])
            .filter(|&d| d > 0.0)
            .collect();
        diagonals.sort_by(f64::total_cmp);
        diagonals.dedup();
        let stages = (0..tableau.stages())
            .map(|i| Stage::new(&tableau, &diagonals, i))
            .collect();
        let is_bounded = [&implicit.b]
            .into_iter()
            .chain(&implicit.embedded)
            .all(|weights| dot(weights, &stiff_limit(&tableau)).abs() < 1e-9);
        let has_one_solve =
            diagonals.len() == 1 && (1..tableau.stages()).all(|i| implicit.a[i][i] > 0.0);
        Self {
            suits_any_stiffness: is_bounded && has_one_solve,
            dense: DenseOutput::new(&tableau),
            tableau,
            stages,
            diagonals,
            update,
            error,
        }
    }

    /// Whether any unknown may follow either tableau, in adaptive steps of any stiffness. That needs
    /// the same weights and nodes in both.
    pub fn suits_any_partition(&self) -> bool {
        let Tableau {
            implicit, explicit, ..
        } = &self.tableau;
        let mut nodes = implicit.nodes().into_iter().zip(explicit.nodes());
        self.suits_any_stiffness
            && self.stages[0].shift.is_none()
            && self.stages.len() > 2
            && (&implicit.b, &implicit.embedded) == (&explicit.b, &explicit.embedded)
            && nodes.all(|(a, b)| (a - b).abs() < SAME_NODE)
    }

    /// False for a scheme that skips a slope.
    pub fn has_dense_output(&self) -> bool {
        self.stages.iter().all(|stage| stage.needs_explicit_slope)
    }

    /// For a scheme that suits any partition, the stages' weights at the fraction `theta` of a step.
    pub fn dense_weights(&self, theta: f64) -> ArrayVec<f64, MAX_STAGES> {
        let weight = |stage| self.dense.weight(&self.tableau.implicit.b, stage, theta);
        (0..self.stages.len()).map(weight).collect()
    }

    /// Their weights in its error estimate.
    pub fn error_weights(&self) -> ArrayVec<f64, MAX_STAGES> {
        self.error.iter().flatten().copied().step_by(2).collect()
    }
}

impl Stage {
    fn new(tableau: &Tableau, diagonals: &[f64], i: usize) -> Self {
        let Tableau {
            implicit, explicit, ..
        } = tableau;
        let row = |stage: usize, len: usize| {
            interleave(&implicit.a[stage][..len], &explicit.a[stage][..len])
        };
        let diagonal = implicit.a[i][i];
        // A stage without a solve has no prediction, so its "residual" is its value.
        let predictor = if diagonal > 0.0 {
            extrapolation(&implicit.nodes()[..=i])
        } else {
            vec![0.0; i]
        };
        let predicted_slope = interleave(&predictor, &vec![0.0; i]);

        let mut residual: Weights = row(i, i)
            .iter()
            .zip(&predicted_slope)
            .map(|(a, alpha)| a + diagonal * alpha)
            .collect();
        let mut prediction = vec![0.0; 2 * i];
        for (j, alpha) in predictor.iter().enumerate() {
            for ((residual, prediction), a) in
                residual.iter_mut().zip(&mut prediction).zip(row(j, i))
            {
                *residual -= alpha * a;
                *prediction += alpha * a;
            }
        }
        let mut uses = explicit.a.iter().chain([&explicit.b]);
        let mut value = row(i, i);
        value.push(diagonal);
        Self {
            diagonal,
            shift: diagonals.iter().position(|&d| d == diagonal),
            stiff_limit: stiff_limit(tableau)[i],
            prediction,
            state_weight: f64::from(predictor.iter().all(|&alpha| alpha == 0.0)),
            predictor,
            value,
            predicted_slope,
            residual,
            // Adaptive steps interpolate with every slope.
            needs_explicit_slope: explicit.embedded.is_some() || uses.any(|row| row[i] != 0.0),
        }
    }
}

/// Lagrange weights that take values at the nearest earlier nodes to the last node.
fn extrapolation(nodes: &[f64]) -> Vec<f64> {
    let (earlier, target) = (&nodes[..nodes.len() - 1], nodes[nodes.len() - 1]);
    let mut nearest: Vec<usize> = (0..earlier.len()).collect();
    nearest.sort_by(|&a, &b| {
        (earlier[a] - target)
            .abs()
            .total_cmp(&(earlier[b] - target).abs())
    });
    let mut used: Vec<usize> = Vec::new();
    for j in nearest {
        if used.len() < PREDICTOR_POINTS
            && used
                .iter()
                .all(|&k| (earlier[k] - earlier[j]).abs() >= MIN_NODE_GAP)
        {
            used.push(j);
        }
    }
    let mut weights = vec![0.0; earlier.len()];
    for &j in &used {
        let others = used.iter().filter(|&&k| k != j);
        weights[j] = others
            .map(|&k| (target - earlier[k]) / (earlier[j] - earlier[k]))
            .product();
    }
    weights
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn predictions_use_the_nearest_distinct_nodes_and_are_exact_for_quadratics() {
        let nodes = [0.0, 0.5, 0.3, 0.62, 0.6, 0.85, 1.0];
        let weights = extrapolation(&nodes);
        assert_eq!(
            weights
                .iter()
                .map(|&weight| weight != 0.0)
                .collect::<Vec<_>>(),
            [false, true, false, true, false, true]
        );
        for power in 0..=2 {
            assert!(
                (weights
                    .iter()
                    .zip(nodes)
                    .map(|(w, node)| w * node.powi(power))
                    .sum::<f64>()
                    - 1.0)
                    .abs()
                    < 1e-12
            );
        }
    }
}
