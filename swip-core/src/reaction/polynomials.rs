//! Classical orthogonal polynomials on [−1, 1].

/// The Jacobi polynomial `P_n^(alpha, 0)`; `alpha = 0` gives Legendre's.
pub(super) fn jacobi(n: usize, alpha: usize, x: f64) -> f64 {
    let a = alpha as f64;
    let (mut previous, mut current) = (0.0, 1.0);
    for k in 1..=n {
        let (k, s) = (k as f64, (2 * k + alpha) as f64);
        let next = if k == 1.0 {
            0.5 * (a + s * x)
        } else {
            let rising = (s - 1.0) * (s * (s - 2.0) * x + a * a);
            let falling = 2.0 * (k + a - 1.0) * (k - 1.0) * s;
            (rising * current - falling * previous) / (2.0 * k * (k + a) * (s - 2.0))
        };
        (previous, current) = (current, next);
    }
    current
}
