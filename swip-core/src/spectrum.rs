//! Bounds on the eigenvalues of small dense matrices, stored by rows.
//!
//! A change of the species' units is a diagonal similarity, and changes none of them.

use nalgebra::{DMatrix, Schur};

/// Room for matrices of one order.
pub(crate) struct Spectrum {
    order: usize,
    work: Vec<f64>,
}

impl Spectrum {
    pub fn new(order: usize) -> Self {
        Self {
            order,
            work: vec![0.0; order * order],
        }
    }

    /// The larger of `least` and a bound on the eigenvalues' moduli: that of the matrix of the
    /// entries' moduli, to a twentieth.
    pub fn radius(&mut self, matrix: &[f64], least: f64) -> f64 {
        let mut high = least;
        while high.is_finite() && !self.is_dominated(matrix, high, f64::abs) {
            high *= 4.0;
        }
        let mut low = (0.25 * high).max(least);
        while high.is_finite() && high > 1.05 * low {
            let middle = low * (high / low).sqrt();
            if self.is_dominated(matrix, middle, f64::abs) {
                high = middle;
            } else {
                low = middle;
            }
        }
        high
    }

    /// False if no eigenvalue's real part can be over `bound`.
    pub fn may_exceed(&mut self, matrix: &[f64], bound: f64) -> bool {
        !self.is_dominated(matrix, bound, |entry| entry)
    }

    /// The largest real part of an eigenvalue, if it is over `least` and no rounding error.
    pub fn growth(&mut self, matrix: &[f64], least: f64) -> Option<f64> {
        let diagonal = matrix.iter().step_by(self.order + 1);
        let least = diagonal.fold(least, |least, entry| least.max(-1e-11 * entry));
        if !self.may_exceed(matrix, least) || matrix.iter().any(|entry| !entry.is_finite()) {
            return None;
        }
        let growth = match *matrix {
            [a] => a,
            [a, b, c, d] => largest_of_pair([a, b, c, d]),
            _ => self.largest_real_part(matrix),
        };
        (growth > least).then_some(growth)
    }

    /// Whether `bound` exceeds the eigenvalues of the matrix with these `diagonal` entries and the
    /// others' moduli. Exactly then `bound·I` less that matrix has positive pivots.
    fn is_dominated(&mut self, matrix: &[f64], bound: f64, diagonal: impl Fn(f64) -> f64) -> bool {
        let (order, work) = (self.order, &mut self.work);
        work.iter_mut()
            .zip(matrix)
            .for_each(|(work, entry)| *work = entry.abs());
        work.iter_mut()
            .step_by(order + 1)
            .for_each(|own| *own = 0.0);
        (0..order).all(|k| {
            let own = k * (order + 1);
            let pivot = bound - diagonal(matrix[own]) - work[own];
            for i in k + 1..order {
                let factor = work[i * order + k] / pivot;
                if factor > 0.0 {
                    (k + 1..order)
                        .for_each(|j| work[i * order + j] += factor * work[k * order + j]);
                }
            }
            pivot > 0.0
        })
    }

    /// After Osborne's balancing, since the species' units may be far apart.
    fn largest_real_part(&self, matrix: &[f64]) -> f64 {
        let mut matrix = DMatrix::from_row_slice(self.order, self.order, matrix);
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
            let mut spectrum = Spectrum::new(3);
            assert!((2.5..2.63).contains(&spectrum.radius(&matrix, 1e-3)));
            assert!((spectrum.growth(&matrix, 0.0).unwrap() - 1.5).abs() < 1e-9);
            assert_eq!(spectrum.growth(&matrix, 1.6), None);
        }
    }

    #[test]
    fn a_fast_binding_does_not_grow() {
        let binding = [-1.0, -2.0, 3.0, -1.0, -2.0, 3.0, 1.0, 2.0, -3.0].map(|entry| 1e10 * entry);
        assert_eq!(Spectrum::new(3).growth(&binding, 0.0), None);
    }
}
