//! Diffusion tensors.

use crate::mesh::vector::{dot, lift, lower};
use crate::space::Point;

/// A tensor smaller than this, as in the tail of a Gaussian, counts as zero. The penalty needs its
/// square and its inverse, which would otherwise leave the range of `f64`.
const NEGLIGIBLE: f64 = 1e-150;

/// A diffusion tensor in `D` dimensions: symmetric positive definite, or zero for no diffusion.
///
/// A number converts to that multiple of the identity, and `[[f64; D]; D]` to that matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diffusivity<const D: usize = 2>([[f64; D]; D]);

impl<const D: usize> From<f64> for Diffusivity<D> {
    fn from(d: f64) -> Self {
        Self(std::array::from_fn(|i| {
            std::array::from_fn(|j| if i == j { d } else { 0.0 })
        }))
    }
}

impl<const D: usize> From<i32> for Diffusivity<D> {
    fn from(d: i32) -> Self {
        f64::from(d).into()
    }
}

impl<const D: usize> From<[[f64; D]; D]> for Diffusivity<D> {
    fn from(matrix: [[f64; D]; D]) -> Self {
        Self(matrix)
    }
}

impl<const D: usize> From<Diffusivity<D>> for [[f64; D]; D] {
    fn from(tensor: Diffusivity<D>) -> Self {
        tensor.0
    }
}

impl<const D: usize> Diffusivity<D> {
    /// `isotropic·I + along·a⊗a`, where `a` is `direction` scaled to unit length.
    ///
    /// So `isotropic` is the diffusivity across the fibres, and `along` is what they add to it. For
    /// the two diffusivities themselves, use [`along_and_across`](Self::along_and_across).
    ///
    /// A zero direction marks a place without fibres, and gives the isotropic part alone.
    ///
    /// ```
    /// use swip_core::Diffusivity;
    ///
    /// assert_eq!(Diffusivity::fibre(1.0, 9.0, [0.0, 2.0]), [[1.0, 0.0], [0.0, 10.0]].into());
    /// ```
    pub fn fibre(isotropic: f64, along: f64, direction: [f64; D]) -> Self {
        let length = direction.into_iter().fold(0.0, f64::hypot);
        let unit = if length == 0.0 {
            direction
        } else {
            direction.map(|a| a / length)
        };
        let Self(isotropic) = isotropic.into();
        Self(std::array::from_fn(|i| {
            std::array::from_fn(|j| isotropic[i][j] + along * unit[i.min(j)] * unit[i.max(j)])
        }))
    }

    /// The tensor with one diffusivity `along` the `direction`, and another at right angles to it.
    ///
    /// A zero direction marks a place without fibres, and gives `across` in all directions.
    ///
    /// ```
    /// use swip_core::Diffusivity;
    ///
    /// let tensor = Diffusivity::along_and_across(10.0, 1.0, [0.0, 2.0]);
    /// assert_eq!(tensor, [[1.0, 0.0], [0.0, 10.0]].into());
    /// ```
    pub fn along_and_across(along: f64, across: f64, direction: [f64; D]) -> Self {
        Self::fibre(across, along - across, direction)
    }

    pub(crate) fn erased(self) -> Tensor {
        Tensor(std::array::from_fn(|row| {
            self.0.get(row).copied().map_or([0.0; 3], lift)
        }))
    }
}

/// A tensor of any dimension. In the plane its last row and column are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tensor(pub [Point; 3]);

impl Tensor {
    pub fn entries<const D: usize>(&self) -> [[f64; D]; D] {
        std::array::from_fn(|row| lower(self.0[row]))
    }

    /// The tensor with any asymmetry from rounding removed, or what is wrong with it.
    pub fn checked(self, dimension: usize) -> Result<Self, &'static str> {
        let Self(matrix) = self;
        let symmetric =
            Self([0, 1, 2].map(|i: usize| [0, 1, 2].map(|j| matrix[i.min(j)][i.max(j)])));
        let diagonal = [0, 1, 2].map(|i| matrix[i][i]);
        let entries = matrix.as_flattened();
        let rounding = 1e-12 * diagonal.map(f64::abs).iter().sum::<f64>();
        if !entries.iter().all(|entry| entry.is_finite()) {
            Err("finite")
        } else if entries
            .iter()
            .zip(symmetric.0.as_flattened())
            .any(|(a, b)| (a - b).abs() > rounding)
        {
            Err("symmetric")
        } else if diagonal.iter().all(|&entry| entry >= 0.0)
            && entries.iter().map(|entry| entry.abs()).sum::<f64>() < NEGLIGIBLE
        {
            Ok(Self::default())
        } else if symmetric.root().count() == dimension {
            Ok(symmetric)
        } else {
            Err("positive definite")
        }
    }

    pub fn is_diagonal(&self) -> bool {
        [self.0[1][0], self.0[2][0], self.0[2][1]] == [0.0; 3]
    }

    pub fn is_isotropic(&self, dimension: usize) -> bool {
        self.is_diagonal() && (1..dimension).all(|axis| self.0[axis][axis] == self.0[0][0])
    }

    pub fn is_zero(&self) -> bool {
        *self == Self::default()
    }

    pub fn trace(&self) -> f64 {
        self.0[0][0] + self.0[1][1] + self.0[2][2]
    }

    pub fn times(&self, vector: Point) -> Point {
        self.0.map(|row| dot(row, vector))
    }

    /// The rows of `Lᵀ` for `D = L·Lᵀ`, so that `|Lᵀ∇v|²` is the energy density. They end at the
    /// first pivot that is not positive.
    pub fn root(&self) -> impl Iterator<Item = Point> + Clone + use<> {
        let mut rest = self.0;
        (0..3).map_while(move |k| {
            let (row, pivot) = (rest[k], rest[k][k]);
            for i in k + 1..3 {
                rest[i] = [0, 1, 2].map(|j| {
                    if j > k {
                        rest[i][j] - row[i] / pivot * row[j]
                    } else {
                        0.0
                    }
                });
            }
            (pivot > 0.0).then(|| row.map(|entry| entry / pivot.sqrt()))
        })
    }

    /// The diffusivity in the slowest direction.
    pub fn least(&self, dimension: usize) -> f64 {
        if self.is_diagonal() {
            return (0..dimension).fold(f64::INFINITY, |least, axis| least.min(self.0[axis][axis]));
        }
        let mut matrix = nalgebra::Matrix3::from(self.0);
        if dimension == 2 {
            matrix[(2, 2)] = self.trace();
        }
        matrix.symmetric_eigenvalues().min().max(0.0)
    }

    /// `nᵀDn`.
    pub fn along(&self, normal: Point) -> f64 {
        if self.is_diagonal() {
            return dot(self.times(normal), normal);
        }
        // A sum of squares stays positive at any anisotropy.
        self.root()
            .fold(0.0, |sum, row| sum + dot(row, normal).powi(2))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn asymmetry_is_judged_alike_in_any_units() {
        for unit in [1e-18, 1.0, 1e9] {
            let check = |skew: f64| {
                let matrix = [[2.0, 1.0, 0.0], [1.0 + skew, 2.0, 0.0], [0.0, 0.0, 1.0]];
                Tensor(matrix.map(|row| row.map(|entry| unit * entry))).checked(3)
            };
            assert!(check(1e-14).is_ok() && check(1e-9).is_err());
        }
    }

    #[test]
    fn either_of_the_two_diffusivities_may_be_the_larger() {
        for [along, across] in [[5.0, 2.0], [2.0, 5.0]] {
            let tensor = Diffusivity::along_and_across(along, across, [3.0, 4.0]).erased();
            assert!((tensor.along([0.6, 0.8, 0.0]) - along).abs() < 1e-12);
            assert!((tensor.along([-0.8, 0.6, 0.0]) - across).abs() < 1e-12);
        }
    }

    #[test]
    fn a_fibre_direction_may_have_any_length() {
        let tensor = Diffusivity::fibre(1.0, 25.0, [30.0, 0.0, 40.0]).erased();
        for (direction, expected) in [
            ([0.6, 0.0, 0.8], 26.0),
            ([-0.8, 0.0, 0.6], 1.0),
            ([0.0, 1.0, 0.0], 1.0),
        ] {
            assert!((tensor.along(direction) - expected).abs() < 1e-12);
        }
        assert_eq!(Diffusivity::fibre(2.0, 25.0, [0.0; 2]), 2.0.into());
    }
}
