//! Perov's nonlinear Grönwall inequality.

/// Trapezoids in each integral. More are more accurate, and call the user's functions more often.
const INTERVALS: usize = 8192;

/// Bounds `y(t)`, given `y(t) ≤ a(t) + ∫b·y + ∫c·y^γ` with integrals from 0 to `t`.
///
/// This is the paper's Perov-type proposition. It needs `γ > 1`, non-negative `a`, `b` and `c`, and
/// `a` non-decreasing. Returns `None` if that fails at a sample, or if the bound has blown up
/// before `t`. The integrals use 8192 trapezoids.
///
/// ```
/// // y' = y² from 1 is 1/(1 − t).
/// let bound = |t| swip_core::theory::perov_bound(|_| 1.0, |_| 0.0, |_| 1.0, 2.0, t);
/// assert!((bound(0.5).unwrap() - 2.0).abs() < 1e-12);
/// assert_eq!(bound(1.5), None);
/// ```
pub fn perov_bound(
    a: impl Fn(f64) -> f64,
    b: impl Fn(f64) -> f64,
    c: impl Fn(f64) -> f64,
    gamma: f64,
    t: f64,
) -> Option<f64> {
    let grid = TimeGrid(
        (0..=INTERVALS)
            .map(|k| t * k as f64 / INTERVALS as f64)
            .collect(),
    );
    let [a, b, c] = [&a as &dyn Fn(f64) -> f64, &b, &c].map(|f| grid.curve(|k| f(grid.0[k])));
    let valid = t >= 0.0
        && gamma > 1.0
        && a.is_sorted()
        && a.iter().chain(&b).chain(&c).all(|&value| value >= 0.0);
    grid.perov(&a, &b, &c, gamma)
        .pop()
        .filter(|bound| valid && bound.is_finite())
}

/// Values at the times of a [`TimeGrid`]. A bound is infinite from where it stops being valid.
pub(super) type Curve = Vec<f64>;

/// Increasing times from zero.
#[derive(Clone, Debug)]
pub(super) struct TimeGrid(pub Vec<f64>);

impl TimeGrid {
    pub fn curve(&self, value: impl FnMut(usize) -> f64) -> Curve {
        (0..self.0.len()).map(value).collect()
    }

    /// The integral from zero, by trapezoids.
    pub fn integral(&self, f: impl Fn(usize) -> f64) -> Curve {
        let mut sum = 0.0;
        self.curve(|k| {
            if k > 0 {
                sum += 0.5 * (f(k - 1) + f(k)) * (self.0[k] - self.0[k - 1]);
            }
            sum
        })
    }

    pub fn perov(&self, a: &[f64], b: &[f64], c: &[f64], gamma: f64) -> Curve {
        let growth = self.integral(|k| b[k]);
        let nonlinear = self.integral(|k| {
            if c[k] == 0.0 {
                0.0
            } else {
                c[k] * ((gamma - 1.0) * growth[k]).exp()
            }
        });
        self.curve(|k| {
            let margin = 1.0 - (gamma - 1.0) * a[k].powf(gamma - 1.0) * nonlinear[k];
            let bound = a[k] * growth[k].exp() / margin.powf(1.0 / (gamma - 1.0));
            if margin > 0.0 && !bound.is_nan() {
                bound
            } else {
                f64::INFINITY
            }
        })
    }
}
