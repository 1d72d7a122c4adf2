//! Local estimates of the spectral radius of transport's Jacobian, which tell how stiff it is.

use swip_linear::simd::Lanes;

/// One estimate for each patch, and in it for each species and batch of points. An explicit step
/// must be shorter than about its inverse.
#[derive(Clone)]
pub(crate) struct SpectralRadius(pub(super) Vec<Vec<f64>>);

impl SpectralRadius {
    pub fn fastest(&self) -> f64 {
        self.0.iter().flatten().copied().fold(0.0, f64::max)
    }

    /// Whether it is so high anywhere that it [can fall](Self::has_fallen) to this `share`.
    pub fn can_fall(&self, shift: f64, share: f64) -> bool {
        share * (1.0 + shift * self.fastest()) > 1.0
    }

    /// Whether `1 + shift·rate` is anywhere under this `share` of what it was `earlier`.
    pub fn has_fallen(&self, earlier: &Self, shift: f64, share: f64) -> bool {
        let mut pairs = self.0.iter().flatten().zip(earlier.0.iter().flatten());
        pairs.any(|(now, earlier)| 1.0 + shift * now < share * (1.0 + shift * earlier))
    }
}

#[inline(always)]
pub(super) fn largest(rates: Lanes) -> f64 {
    let [a, b, c, d, e, f, g, h] = rates.0;
    let larger = |x: f64, y: f64| if x < y { y } else { x };
    larger(
        larger(larger(a, e), larger(c, g)),
        larger(larger(b, f), larger(d, h)),
    )
}
