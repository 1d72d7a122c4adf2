//! Order conditions of additive Runge–Kutta schemes, from rooted trees with two colours.

use super::Tableau;

pub(super) const MAX_ORDER: usize = 6;
/// An order condition may fail by this, which allows for coefficients printed to twelve digits.
const TOLERANCE: f64 = 1e-10;

/// Weights `b` meet the condition when `b·stage_weights = 1/density`.
#[derive(Clone)]
pub(super) struct Condition {
    pub order: usize,
    pub density: f64,
    pub stage_weights: Vec<f64>,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The conditions up to `max_order`, by order. They apply to the weights of both parts.
pub(super) fn conditions(tableau: &Tableau, max_order: usize) -> Vec<Condition> {
    let mut trees = Vec::new();
    let mut branches: Vec<Condition> = Vec::new();
    for order in 1..=max_order {
        let first = trees.len();
        let root = Condition {
            order,
            density: order as f64,
            stage_weights: vec![1.0; tableau.stages()],
        };
        graft(root, order - 1, &branches, &mut trees);
        for tree in &trees[first..] {
            for part in [&tableau.implicit, &tableau.explicit] {
                let stage_weights = part
                    .a
                    .iter()
                    .map(|row| dot(row, &tree.stage_weights))
                    .collect();
                branches.push(Condition {
                    stage_weights,
                    ..*tree
                });
            }
        }
    }
    trees
}

/// Collects each tree that `tree` becomes with `missing` more vertices taken from `branches`.
fn graft(tree: Condition, missing: usize, branches: &[Condition], trees: &mut Vec<Condition>) {
    if missing == 0 {
        return trees.push(tree);
    }
    for (index, branch) in branches
        .iter()
        .enumerate()
        .filter(|(_, branch)| branch.order <= missing)
    {
        let stage_weights = tree
            .stage_weights
            .iter()
            .zip(&branch.stage_weights)
            .map(|(a, b)| a * b)
            .collect();
        let grown = Condition {
            order: tree.order,
            density: tree.density * branch.density,
            stage_weights,
        };
        graft(grown, missing - branch.order, &branches[index..], trees);
    }
}

/// The order of the scheme that has these implicit and explicit weights.
pub(super) fn attained(tableau: &Tableau, weights: [&Vec<f64>; 2]) -> usize {
    let met = |condition: &Condition| {
        weights.iter().all(|b| {
            (dot(b, &condition.stage_weights) - condition.density.recip()).abs() <= TOLERANCE
        })
    };
    let failed = conditions(tableau, MAX_ORDER)
        .into_iter()
        .find(|condition| !met(condition));
    failed.map_or(MAX_ORDER, |condition| condition.order - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_conditions_are_as_many_as_the_two_coloured_rooted_trees() {
        // Rooted trees whose vertices, the root apart, have one of two colours (OEIS A000151).
        let all = conditions(&Tableau::ark4(), MAX_ORDER);
        let count = |order| {
            all.iter()
                .filter(|condition| condition.order == order)
                .count()
        };
        assert_eq!([1, 2, 3, 4, 5, 6].map(count), [1, 2, 7, 26, 107, 458]);
    }
}
