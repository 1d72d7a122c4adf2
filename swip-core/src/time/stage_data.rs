//! The stage values that the scheme itself would give to a known function `g`.
//!
//! With `E` the explicit part of `ġ`, they are `g(t) + Δt·Σ aᵢⱼ(ġ − E)ⱼ + Δt·Σ âᵢⱼ Eⱼ`. The
//! derivative is that of the polynomial through the values at the nodes, so users need not give it.

use super::Tableau;

/// Nodes closer than this are one.
pub(super) const SAME_NODE: f64 = 1e-9;

pub(crate) struct StageData {
    /// The fractions of a step at which `g` and `E` are needed. The first is 0.
    pub nodes: Vec<f64>,
    pub stages: Vec<StageValue>,
    /// By node, whether data there enter the error estimate.
    pub is_weighed: Vec<bool>,
}

pub(crate) struct StageValue {
    /// The node of the implicit stage; the plain value is `g` there.
    pub node: usize,
    pub explicit_node: usize,
    /// For each node, the weights of `g − g(t)` and of `Δt·E` that correct the plain value.
    pub corrections: Vec<[f64; 2]>,
}

impl StageData {
    pub fn new(tableau: &Tableau) -> Self {
        let mut nodes = vec![0.0, 1.0];
        let mut index = |node: f64| {
            nodes
                .iter()
                .position(|known| (known - node).abs() < SAME_NODE)
                .unwrap_or_else(|| {
                    nodes.push(node);
                    nodes.len() - 1
                })
        };
        let implicit: Vec<usize> = tableau
            .implicit
            .nodes()
            .into_iter()
            .map(&mut index)
            .collect();
        let explicit: Vec<usize> = tableau
            .explicit
            .nodes()
            .into_iter()
            .map(&mut index)
            .collect();

        let stage = |i: usize| {
            let mut corrections = vec![[0.0; 2]; nodes.len()];
            corrections[implicit[i]][0] = -1.0;
            for j in 0..=i {
                let a = tableau.implicit.a[i][j];
                for (k, correction) in corrections.iter_mut().enumerate() {
                    correction[0] += a * lagrange_slope(&nodes, k, implicit[j]);
                }
                corrections[implicit[j]][1] -= a;
                corrections[explicit[j]][1] += tableau.explicit.a[i][j];
            }
            StageValue {
                node: implicit[i],
                explicit_node: explicit[i],
                corrections,
            }
        };
        let mut is_weighed = vec![false; nodes.len()];
        for (part, nodes) in [
            (&tableau.implicit, &implicit),
            (&tableau.explicit, &explicit),
        ] {
            for ((&node, weight), embedded) in nodes
                .iter()
                .zip(&part.b)
                .zip(part.embedded.iter().flatten())
            {
                is_weighed[node] |= weight != embedded;
            }
        }
        Self {
            is_weighed,
            stages: (0..tableau.stages()).map(stage).collect(),
            nodes,
        }
    }
}

/// The slope at node `at` of the polynomial that is 1 at node `k` and 0 at the others.
fn lagrange_slope(nodes: &[f64], k: usize, at: usize) -> f64 {
    let gaps = |i: usize| {
        (0..nodes.len())
            .filter(move |&m| m != i)
            .map(move |m| nodes[i] - nodes[m])
    };
    if k == at {
        gaps(k).map(f64::recip).sum()
    } else {
        gaps(at).product::<f64>() / gaps(k).product::<f64>() / (nodes[at] - nodes[k])
    }
}
