//! Bounds on the eigenvalues of small sparse matrices, each a list of entries in the order of a pattern.
//!
//! A change of the species' units is a diagonal similarity, and changes none of them.

use std::sync::Arc;

use nalgebra::{DMatrix, Schur};
use swip_linear::Elimination;

/// Room for matrices of one pattern.
#[derive(Clone)]
pub(crate) struct Spectrum {
    order: usize,
    elimination: Arc<Elimination>,
    work: Vec<f64>,
}

impl Spectrum {
    /// The `pattern` has the `[row, column]` of each entry.
    pub fn new(order: usize, pattern: &[[usize; 2]]) -> Self {
        let elimination = Arc::new(Elimination::new(order, pattern, |_| 0));
        Self {
            order,
            work: vec![0.0; elimination.entries.len()],
            elimination,
        }
    }

    /// For matrices that list all their entries, by rows.
    pub fn dense(order: usize) -> Self {
        let pattern = (0..order * order).map(|index| [index / order, index % order]);
        Self::new(order, &Vec::from_iter(pattern))
    }

    pub fn entry(&self, matrix: &[f64], row: usize, column: usize) -> f64 {
        *matrix
            .get(self.elimination.index(row, column))
            .unwrap_or(&0.0)
    }

    pub fn diagonal(&self, matrix: &[f64]) -> impl Iterator<Item = f64> {
        (0..self.order).map(|i| self.entry(matrix, i, i))
    }

    /// The larger of `least` and a bound on the eigenvalues' moduli: that of the matrix of the
    /// entries' moduli, to a twentieth.
    pub fn radius(&mut self, matrix: &[f64], least: f64) -> f64 {
        let mut high = least;
        while high.is_finite() && !self.is_dominated(matrix, high, |_, entry| entry.abs()) {
            high *= 4.0;
        }
        let mut low = (0.25 * high).max(least);
        while high.is_finite() && high > 1.05 * low {
            let middle = low * (high / low).sqrt();
            if self.is_dominated(matrix, middle, |_, entry| entry.abs()) {
                high = middle;
            } else {
                low = middle;
            }
        }
        high
    }

    /// False if no eigenvalue's real part can be over `bound`.
    pub fn may_exceed(&mut self, matrix: &[f64], bound: f64) -> bool {
        let compared =
            |[row, column]: [usize; 2], entry: f64| if row == column { entry } else { entry.abs() };
        !self.is_dominated(matrix, bound, compared)
    }

    /// Whether the [radius](Self::radius) of the rows and columns that count is over a `rate`.
    pub fn is_any_faster(
        &mut self,
        matrix: &[f64],
        counts: impl Fn(usize) -> bool,
        rate: f64,
    ) -> bool {
        let compared =
            |[_, column]: [usize; 2], entry: f64| f64::from(counts(column)) * entry.abs();
        !self.is_dominated(matrix, rate, compared)
    }

    /// The largest real part of an eigenvalue, if it is over `least` and no rounding error.
    pub fn growth(&mut self, matrix: &[f64], least: f64) -> Option<f64> {
        let diagonal = self.diagonal(matrix);
        let least = diagonal.fold(least, |least, entry| least.max(-1e-11 * entry));
        if !self.may_exceed(matrix, least) || matrix.iter().any(|entry| !entry.is_finite()) {
            return None;
        }
        let entry = |(row, column)| self.entry(matrix, row, column);
        let growth = match self.order {
            1 => entry((0, 0)),
            2 => largest_of_pair([(0, 0), (0, 1), (1, 0), (1, 1)].map(entry)),
            _ => self.largest_real_part(matrix),
        };
        (growth > least).then_some(growth)
    }

    /// Whether `bound` exceeds the eigenvalues of the matrix with the `compared` entries, none of which
    /// is negative off the diagonal. Exactly then `bound·I` less that matrix has positive pivots.
    fn is_dominated(
        &mut self,
        matrix: &[f64],
        bound: f64,
        compared: impl Fn([usize; 2], f64) -> f64,
    ) -> bool {
        let (elimination, work) = (&*self.elimination, &mut self.work);
        work[matrix.len()..].fill(0.0);
        for ((work, &entry), &place) in work.iter_mut().zip(matrix).zip(&elimination.entries) {
            *work = compared(place, entry);
        }
        elimination.pivots.iter().all(|pivot| {
            let k = pivot.unknown;
            let margin = bound - work[elimination.index(k, k)];
            for &i in &pivot.below {
                let factor = work[elimination.index(i, k)] / margin;
                if factor > 0.0 {
                    for &j in &pivot.right {
                        work[elimination.index(i, j)] += factor * work[elimination.index(k, j)];
                    }
                }
            }
            margin > 0.0
        })
    }

    /// After Osborne's balancing, since the species' units may be far apart.
    fn largest_real_part(&self, matrix: &[f64]) -> f64 {
        let mut matrix = DMatrix::from_fn(self.order, self.order, |i, j| self.entry(matrix, i, j));
        let diagonal = matrix.diagonal();
        matrix.fill_diagonal(0.0);
        for i in (0..6).flat_map(|_| 0..self.order) {
            let (row, column) = (matrix.row(i).amax(), matrix.column(i).amax());
            // A species that only gives or only takes has its own entry for an eigenvalue.
            let [up, down] = if row * column > 0.0 {
                [column / row, row / column].map(f64::sqrt)
            } else {
                [0.0; 2]
            };
            matrix.row_mut(i).scale_mut(up);
            matrix.column_mut(i).scale_mut(down);
        }
        let coupled: Vec<usize> = (0..self.order)
            .filter(|&i| matrix.row(i).amax() > 0.0)
            .collect();
        let alone = (0..self.order)
            .filter(|i| !coupled.contains(i))
            .map(|i| diagonal[i]);
        matrix.set_diagonal(&diagonal);
        let matrix = matrix.select_rows(&coupled).select_columns(&coupled);
        let of_coupled = (!coupled.is_empty()).then(|| {
            let scale = matrix.amax();
            let schur = Schur::try_new(&matrix / scale, f64::EPSILON, 100 * self.order);
            schur.map_or(matrix.diagonal().max(), |schur| {
                scale * largest_on_diagonal(&schur.unpack().1)
            })
        });
        alone.chain(of_coupled).fold(f64::NEG_INFINITY, f64::max)
    }
}

/// The largest real part of an eigenvalue of a 2×2 matrix.
fn largest_of_pair([a, b, c, d]: [f64; 4]) -> f64 {
    0.5 * (a + d) + (0.25 * (a - d).powi(2) + b * c).max(0.0).sqrt()
}

/// The same for a real Schur form.
fn largest_on_diagonal(form: &DMatrix<f64>) -> f64 {
    let is_pair = |i: usize| i + 1 < form.nrows() && form[(i + 1, i)] != 0.0;
    let of_block = |i: usize| match is_pair(i) {
        true => largest_of_pair(
            [(i, i), (i, i + 1), (i + 1, i), (i + 1, i + 1)].map(|entry| form[entry]),
        ),
        false => form[(i, i)],
    };
    (0..form.nrows())
        .filter(|&i| i == 0 || !is_pair(i - 1))
        .map(of_block)
        .fold(f64::NEG_INFINITY, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A cycle of three with rate 2 and a loss of ½ has the eigenvalues `2·∛1 − ½`.
    #[test]
    fn bounds_do_not_depend_on_units() {
        for units in [[1.0; 3], [1e-12, 1e24, 3.0]] {
            let cycle = [-0.5, 2.0, 0.0, 0.0, -0.5, 2.0, 2.0, 0.0, -0.5];
            let matrix: Vec<f64> = (0..9)
                .map(|k| cycle[k] * units[k / 3] / units[k % 3])
                .collect();
            let mut spectrum = Spectrum::dense(3);
            assert!((2.5..2.63).contains(&spectrum.radius(&matrix, 1e-3)));
            assert!((spectrum.growth(&matrix, 0.0).unwrap() - 1.5).abs() < 1e-9);
            assert_eq!(spectrum.growth(&matrix, 1.6), None);
        }
    }

    #[test]
    fn a_fast_binding_does_not_grow() {
        let binding = [-1.0, -2.0, 3.0, -1.0, -2.0, 3.0, 1.0, 2.0, -3.0].map(|entry| 1e10 * entry);
        assert_eq!(Spectrum::dense(3).growth(&binding, 0.0), None);
    }
}
