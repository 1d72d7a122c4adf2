//! Diffusion tensors.

use crate::space::Point;

/// A smaller tensor, as in the tail of a Gaussian, is zero: the penalty needs its square and inverse.
const NEGLIGIBLE: f64 = 1e-150;

/// A diffusion tensor: symmetric positive definite, or zero for no diffusion.
///
/// A number converts to that multiple of the identity, and `[[f64; 2]; 2]` to that matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Diffusivity([[f64; 2]; 2]);

impl From<f64> for Diffusivity {
    fn from(d: f64) -> Self {
        Self([[d, 0.0], [0.0, d]])
    }
}

impl From<i32> for Diffusivity {
    fn from(d: i32) -> Self {
        f64::from(d).into()
    }
}

impl From<[[f64; 2]; 2]> for Diffusivity {
    fn from(matrix: [[f64; 2]; 2]) -> Self {
        Self(matrix)
    }
}

impl From<Diffusivity> for [[f64; 2]; 2] {
    fn from(tensor: Diffusivity) -> Self {
        tensor.0
    }
}

impl Diffusivity {
    /// `isotropic·I + along·a⊗a`, where `a` is `direction` scaled to unit length.
    ///
    /// A zero direction marks a place without fibres, and gives the isotropic part alone.
    ///
    /// ```
    /// use swip_core::Diffusivity;
    ///
    /// assert_eq!(Diffusivity::fibre(1.0, 9.0, [0.0, 2.0]), [[1.0, 0.0], [0.0, 10.0]].into());
    /// ```
    pub fn fibre(isotropic: f64, along: f64, direction: [f64; 2]) -> Self {
        let length = direction[0].hypot(direction[1]);
        let [x, y] = if length == 0.0 {
            direction
        } else {
            direction.map(|a| a / length)
        };
        let shear = along * x * y;
        Self([
            [isotropic + along * x * x, shear],
            [shear, isotropic + along * y * y],
        ])
    }

    /// The tensor with any asymmetry from rounding removed, or what is wrong with it.
    pub(crate) fn checked(self) -> Result<Self, &'static str> {
        let [[a, b], [c, d]] = self.0;
        if ![a, b, c, d].iter().all(|entry| entry.is_finite()) {
            Err("finite")
        } else if (b - c).abs() > 1e-12 * (a.abs() + d.abs()) {
            Err("symmetric")
        } else if a >= 0.0 && d >= 0.0 && a + d + b.abs() < NEGLIGIBLE {
            Ok(0.into())
        } else if a > 0.0 && d > b / a * b {
            Ok(Self([[a, b], [b, d]]))
        } else {
            Err("positive definite")
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0 == [[0.0; 2]; 2]
    }

    pub(crate) fn trace(&self) -> f64 {
        self.0[0][0] + self.0[1][1]
    }

    pub(crate) fn times(&self, [x, y]: Point) -> Point {
        self.0.map(|[a, b]| a * x + b * y)
    }

    /// `Lᵀ` for `D = L·Lᵀ`, so that `|Lᵀ∇v|²` is the energy density.
    pub(crate) fn root(&self) -> [[f64; 2]; 2] {
        let [[a, b], [_, d]] = self.0;
        if self.is_zero() {
            return self.0;
        }
        [[a.sqrt(), b / a.sqrt()], [0.0, (d - b / a * b).sqrt()]]
    }

    /// `nᵀDn`.
    pub(crate) fn along(&self, [x, y]: Point) -> f64 {
        self.root()
            .map(|[a, b]| (a * x + b * y).powi(2))
            .iter()
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fibre_direction_may_have_any_length() {
        let tensor = Diffusivity::fibre(1.0, 25.0, [30.0, 40.0]);
        assert!(
            (tensor.along([0.6, 0.8]) - 26.0).abs() < 1e-12
                && (tensor.along([-0.8, 0.6]) - 1.0).abs() < 1e-12
        );
        assert_eq!(Diffusivity::fibre(2.0, 25.0, [0.0; 2]), 2.0.into());
    }
}
