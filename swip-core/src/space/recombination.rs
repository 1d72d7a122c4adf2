//! Rules with no more points than moments, for the ragged cells and borders of agglomerated meshes.
//!
//! By Carathéodory's theorem, so many of a rule's points have non-negative weights with all of its
//! moments. Litterer and Lyons's recombination finds them. It applies the theorem to groups of points,
//! which halves the points in each round.

use swip_linear::simd::{Lanes, vectorised};
use swip_linear::vector::subtract_multiple;

use super::{Points, Space, Values};

/// Moments that depend on the others to this share, as on a straight border, need no point.
const DEPENDENT: f64 = 1e-13;

impl Space {
    /// Some of the nodes of a `rule` in or on a cell, by their index, with new weights. They integrate
    /// polynomials of a `degree` as all do. It may be twice the cell's own, and two more.
    pub fn recombine(
        &self,
        cell: usize,
        rule: impl Iterator<Item = Points>,
        degree: usize,
    ) -> Vec<(usize, f64)> {
        let basis = self.wide_basis(cell, degree);
        let (mut modes, mut values) = (Values::new(), vec![Lanes::ZERO; basis.len()]);
        let (mut table, mut nodes) = (Vec::new(), Vec::new());
        for points in rule {
            basis.fill(self, cell, &points, &mut modes, &mut values);
            for lane in 0..points.len {
                table.extend(values.iter().map(|value| value[lane]));
                nodes.push((nodes.len(), points.weight[lane]));
            }
        }
        let moments = basis.len();
        loop {
            let (len, groups) = (nodes.len(), nodes.len().min(2 * moments));
            let group = |rank: usize| rank * groups / len;
            let (mut sums, mut totals) = (vec![0.0; groups * moments], vec![0.0; groups]);
            for (rank, &(_, weight)) in nodes.iter().enumerate() {
                totals[group(rank)] += weight;
            }
            // A group of slivers may have no weight at all.
            let share =
                |rank: usize, weight: f64| weight / totals[group(rank)].max(f64::MIN_POSITIVE);
            for (rank, &(index, weight)) in nodes.iter().enumerate() {
                let sums = &mut sums[group(rank) * moments..][..moments];
                subtract_multiple(sums, -share(rank, weight), &table[index * moments..]);
            }
            let mut kept = totals.clone();
            vectorised!(|_isa| Tableau::new(sums, moments).thin_out(&mut kept));
            for (rank, (_, weight)) in nodes.iter_mut().enumerate() {
                *weight = share(rank, *weight) * kept[group(rank)];
            }
            nodes.retain(|&(_, weight)| weight > 0.0);
            if groups == len {
                return nodes;
            }
        }
    }
}

/// Vectors of moments, each as a combination of the *basic* ones, as in the simplex method.
struct Tableau {
    /// By vector, then by moment.
    entries: Vec<f64>,
    /// By moment, the vector that its entries multiply.
    basic: Vec<Option<usize>>,
    /// The others, which the tableau keeps up to date.
    free: Vec<usize>,
}

impl Tableau {
    /// By Gauss–Jordan elimination with complete pivoting.
    #[inline(always)]
    fn new(entries: Vec<f64>, moments: usize) -> Self {
        let mut tableau = Self {
            free: Vec::from_iter(0..entries.len() / moments),
            basic: vec![None; moments],
            entries,
        };
        let (mut least, mut sizes) = (0.0, vec![0.0; moments]);
        loop {
            sizes.fill(0.0);
            for &vector in &tableau.free {
                for (size, entry) in sizes.iter_mut().zip(tableau.of(vector)) {
                    *size = if entry.abs() > *size {
                        entry.abs()
                    } else {
                        *size
                    };
                }
            }
            let open =
                (0..moments).filter(|&row| tableau.basic[row].is_none() && sizes[row] > least);
            let Some(row) = open.max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])) else {
                return tableau;
            };
            least = least.max(DEPENDENT * sizes[row]);
            let is_largest = |&vector: &usize| tableau.of(vector)[row].abs() == sizes[row];
            let place = tableau.free.iter().position(is_largest).unwrap_or(0);
            let vector = tableau.free.swap_remove(place);
            tableau.exchange(row, vector);
        }
    }

    #[inline(always)]
    fn of(&self, vector: usize) -> &[f64] {
        &self.entries[vector * self.basic.len()..][..self.basic.len()]
    }

    /// Makes a `vector` the basic one of a `row`.
    #[inline(always)]
    fn exchange(&mut self, row: usize, vector: usize) {
        let pivot = self.of(vector).to_vec();
        for &other in &self.free {
            let entries = &mut self.entries[other * pivot.len()..][..pivot.len()];
            let multiple = entries[row] / pivot[row];
            subtract_multiple(entries, multiple, &pivot);
            entries[row] = multiple;
        }
        self.basic[row] = Some(vector);
    }

    /// Moves each free vector's weight to the basic ones. If one of those runs out first, the free
    /// one takes its place.
    #[inline(always)]
    fn thin_out(mut self, weights: &mut [f64]) {
        while let Some(vector) = self.free.pop() {
            let shares = || {
                let rows = self.basic.iter().zip(self.of(vector)).enumerate();
                rows.filter_map(|(row, (basic, &share))| Some((row, (*basic)?, share)))
            };
            let (mut moved, mut emptied) = (weights[vector], None);
            for (row, basic, share) in shares() {
                if weights[basic] + moved * share < 0.0 {
                    (moved, emptied) = (weights[basic] / -share, Some((row, basic)));
                }
            }
            for (_, basic, share) in shares() {
                weights[basic] = (weights[basic] + moved * share).max(0.0);
            }
            weights[vector] -= moved;
            if let Some((row, basic)) = emptied {
                weights[basic] = 0.0;
                self.exchange(row, vector);
            }
        }
    }
}
