//! Numbers in messages, readable in any units.

pub(crate) use crate::machine::format_memory as memory;

/// Five significant digits.
pub(crate) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub(crate) fn place(point: &[f64; 2], z: &Option<f64>) -> String {
    format!(
        "({})",
        Vec::from_iter(point.iter().chain(z).map(|&coordinate| number(coordinate))).join(", ")
    )
}

/// The fields `point` and `z` of an error.
pub(crate) fn coordinates([x, y, z]: [f64; 3], dimension: usize) -> ([f64; 2], Option<f64>) {
    ([x, y], (dimension == 3).then_some(z))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_at_any_scale() {
        assert_eq!(
            place(&[1.234567e-6, -0.5], &Some(2.0)),
            "(1.2346e-6, -0.5, 2)"
        );
        assert_eq!(
            [
                number(0.0),
                number(11.899999),
                memory(2_500_000),
                memory(7_240_000_000)
            ],
            ["0", "11.9", "2.5 MB", "7.2 GB"]
        );
    }
}
