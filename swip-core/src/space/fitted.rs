//! One rule for a solid cell of many pieces, whose size depends on the degree alone.
//!
//! A sample of the pieces' Gauss points gets the weights nearest to their own that have the cell's
//! moments. They are positive and the points lie inside, so that no term is evaluated where it has
//! no meaning, and a dissipative one stays dissipative.

use swip_linear::dense::{Cholesky, Matrix, View, add_gram};
use swip_linear::simd::{Isa, Lanes, vectorised};
use swip_linear::vector::{dot, subtract_multiple};

use super::wide::WideBasis;
use super::{Point, Points, Quadrature, Space, Values};

/// Points per moment in the first sample. Fewer make every step cheaper, but more often admit no
/// positive weights.
pub(super) const OVERSAMPLING: f64 = 3.5;
/// After a failure the sample grows by this factor. A smaller one ends with fewer points, after
/// more attempts.
const GROWTH: f64 = 1.5;
/// Newton's method gives up on a sample after this many steps. More would rescue a few samples, and
/// waste time on those that have no solution.
const NEWTON_STEPS: usize = 12;
/// The error that is accepted in the moments, relative to the largest. It is just above what
/// rounding leaves.
const MOMENT_ERROR: f64 = 2e-14;

pub(super) struct MomentFitter {
    rule: Quadrature,
    basis: WideBasis,
}

struct Candidate {
    point: Point,
    /// As a share of the cell.
    weight: f64,
    /// Polynomials are largest near corners and tips, so those need the most points.
    importance: f64,
}

impl MomentFitter {
    pub fn new(degree: usize, exactness: usize) -> Self {
        Self {
            rule: Quadrature::gauss(3, exactness),
            basis: WideBasis::new(3, degree, exactness),
        }
    }

    pub fn fit(&self, space: &Space, cell: usize) -> Vec<Points> {
        let (candidates, moments) = self.survey(space, cell);
        let sizes = std::iter::successors(Some(OVERSAMPLING * moments.len() as f64), |size| {
            Some(GROWTH * size)
        });
        let mut nodes = sizes
            .take_while(|&size| GROWTH * size < candidates.len() as f64)
            .find_map(|size| self.reweighted(space, cell, sample(&candidates, size), &moments))
            .unwrap_or_else(|| {
                candidates
                    .iter()
                    .map(|candidate| (candidate.point, candidate.weight))
                    .collect()
            });
        let measure = space.mesh.cell(cell).measure();
        nodes.iter_mut().for_each(|(_, weight)| *weight *= measure);
        Points::batches(&nodes).collect()
    }

    /// The pieces' points, and the means of the basis.
    fn survey(&self, space: &Space, cell: usize) -> (Vec<Candidate>, Vec<f64>) {
        let (mut candidates, mut modes) = (Vec::new(), Values::new());
        let [mut values, mut sums] = [(); 2].map(|()| vec![Lanes::ZERO; self.basis.len()]);
        let share = space.mesh.cell(cell).measure().recip();
        for points in self.rule.on(space.mesh.cell(cell)) {
            self.basis
                .fill(space, cell, &points, &mut modes, &mut values);
            let (weights, mut squares) = (points.weight * share, Lanes::ZERO);
            vectorised!(|isa| {
                for (sum, &value) in sums.iter_mut().zip(&values) {
                    *sum = isa.mul_add(weights, value, *sum);
                }
                for &mode in &modes {
                    squares = isa.mul_add(mode, mode, squares);
                }
            });
            candidates.extend((0..points.len).map(|lane| Candidate {
                point: points.point(lane),
                weight: weights[lane],
                importance: points.weight[lane] * squares[lane],
            }));
        }
        (candidates, sums.into_iter().map(Lanes::sum).collect())
    }

    /// Newton's method for weights `w·max(0, ψ·λ)`, where `ψ` is the basis at a node.
    fn reweighted(
        &self,
        space: &Space,
        cell: usize,
        nodes: Vec<(Point, f64)>,
        moments: &[f64],
    ) -> Option<Vec<(Point, f64)>> {
        let count = moments.len();
        let roots = Vec::from_iter(nodes.iter().map(|node| node.1.sqrt()));
        let mut table = Vec::with_capacity(count * nodes.len());
        let mut modes = Values::new();
        let mut values = vec![Lanes::ZERO; count];
        for (points, roots) in Points::batches(&nodes).zip(roots.chunks(swip_linear::simd::LANES)) {
            self.basis
                .fill(space, cell, &points, &mut modes, &mut values);
            for (lane, root) in roots.iter().enumerate() {
                table.extend(values.iter().map(|value| root * value[lane]));
            }
        }
        let (mut gram, mut is_active) = (Matrix::zeros(count, count), vec![true; nodes.len()]);
        add_gram(
            gram.as_mut(),
            1.0,
            View::from_column_major_slice(&table, count, nodes.len()),
        );
        let (mut levels, mut factor) = (roots.clone(), None);
        let allowed = MOMENT_ERROR * moments.iter().fold(0.0, |most, m| m.abs().max(most));
        for _ in 0..NEWTON_STEPS {
            let mut defect = moments.to_vec();
            for (column, level) in table.chunks(count).zip(&levels) {
                subtract_multiple(&mut defect, level.max(0.0), column);
            }
            if defect.iter().all(|entry| entry.abs() <= allowed) {
                let weighted = nodes
                    .iter()
                    .zip(&roots)
                    .zip(levels)
                    .map(|((node, root), level)| (node.0, root * level));
                return Some(weighted.filter(|node| node.1 > 0.0).collect());
            }
            for (becomes_active, sign) in [(true, 1.0), (false, -1.0)] {
                let changed = Vec::from_iter((0..nodes.len()).filter(|&node| {
                    (levels[node] > 0.0) == becomes_active && is_active[node] != becomes_active
                }));
                if !changed.is_empty() {
                    changed
                        .iter()
                        .for_each(|&node| is_active[node] = becomes_active);
                    let columns =
                        Matrix::from_fn(count, changed.len(), |i, j| table[changed[j] * count + i]);
                    add_gram(gram.as_mut(), sign, columns.as_ref());
                    factor = None;
                }
            }
            if factor.is_none() {
                factor = Cholesky::new(gram.clone());
            }
            factor.as_ref()?.solve(&mut defect);
            for (level, column) in levels.iter_mut().zip(table.chunks(count)) {
                *level += dot(column, &defect);
            }
        }
        None
    }
}

/// About `size` candidates, one from each run of equal importance, with weights that stand for it.
fn sample(candidates: &[Candidate], size: f64) -> Vec<(Point, f64)> {
    let run = candidates
        .iter()
        .map(|candidate| candidate.importance)
        .sum::<f64>()
        / size;
    // Even steps could fall in with the rows of the pieces' grids.
    let mut rng = fastrand::Rng::with_seed(0);
    let (mut passed, mut next, mut nodes) = (0.0, rng.f64(), Vec::new());
    for candidate in candidates {
        let chance = (candidate.importance / run).min(1.0);
        passed += chance;
        if passed > next {
            nodes.push((candidate.point, candidate.weight / chance));
            next = nodes.len() as f64 + rng.f64();
        }
    }
    nodes
}
