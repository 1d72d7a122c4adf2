//! Numbers in messages, readable in any units.

/// Five significant digits.
pub(super) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub(super) fn place(point: &[f64; 2]) -> String {
    format!("({}, {})", number(point[0]), number(point[1]))
}

pub(crate) fn memory(bytes: u64) -> String {
    if bytes < 1_000_000_000 {
        format!("{:.1} MB", bytes as f64 / 1e6)
    } else {
        format!("{:.1} GB", bytes as f64 / 1e9)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_digits_at_any_scale() {
        assert_eq!(place(&[1.234567e-6, -0.5]), "(1.2346e-6, -0.5)");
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
