//! Scales and their ticks.

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub low: f64,
    pub high: f64,
    pub logarithmic: bool,
}

/// The smallest and the largest of the finite values, if there are any.
pub(super) fn extent(values: impl IntoIterator<Item = f64>) -> Option<[f64; 2]> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite
        .map(|value| [value; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

impl Axis {
    /// An interval too short to have distinct ticks is widened.
    pub fn linear([low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let pad = if high - low > 1e-9 * size + 1e-300 {
            0.0
        } else if size > 1e-300 {
            0.05 * size
        } else {
            1.0
        };
        Self {
            low: low - pad,
            high: high + pad,
            logarithmic: false,
        }
    }

    /// An axis around the values, with a margin.
    pub fn around(values: impl Iterator<Item = f64>, logarithmic: bool) -> Self {
        let scaled = values.map(|value| if logarithmic { value.log10() } else { value });
        let Self { low, high, .. } = Self::linear(extent(scaled).unwrap_or([0.0, 1.0]));
        let margin = 0.05 * (high - low);
        Self {
            low: low - margin,
            high: high + margin,
            logarithmic,
        }
    }

    /// 0 at the low end and 1 at the high end. A logarithmic axis keeps its ends as exponents.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.logarithmic {
            value.log10()
        } else {
            value
        } - self.low)
            / (self.high - self.low)
    }

    /// At most about `count` round values, with their labels.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        if !self.logarithmic {
            return round_values(self.low, self.high, count);
        }
        let span = self.high - self.low;
        if span < 0.7 {
            return round_values(10_f64.powf(self.low), 10_f64.powf(self.high), count);
        }
        let decades = self.low.floor() as i32..=self.high.ceil() as i32;
        let mut ticks: Vec<_> = if span < 2.2 {
            let tick = |value: f64| (value, label(value, value.log10().floor() as i32));
            decades
                .flat_map(|decade| [1.0, 2.0, 5.0].map(|digit| tick(digit * 10_f64.powi(decade))))
                .collect()
        } else {
            let stride = (span / (count + 2) as f64).ceil() as i32;
            decades
                .filter(|decade| decade % stride == 0)
                .map(|decade| (10_f64.powi(decade), power_of_ten(decade)))
                .collect()
        };
        ticks.retain(|(value, _)| (0.0..=1.0).contains(&self.fraction(*value)));
        ticks
    }
}

fn round_values(low: f64, high: f64, count: usize) -> Vec<(f64, String)> {
    let rough = (high - low) / count.max(1) as f64;
    let mut exponent = rough.log10().floor() as i32;
    let digit = [1.0, 2.0, 5.0]
        .into_iter()
        .find(|digit| digit * 10_f64.powi(exponent) >= rough * (1.0 - 1e-9))
        .unwrap_or_else(|| {
            exponent = exponent.saturating_add(1);
            1.0
        });
    let step = digit * 10_f64.powi(exponent);
    let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
    multiples
        .take(count + 2)
        .map(|k| k as f64 * step)
        .map(|value| (value, label(value, exponent)))
        .collect()
}

/// A value whose last digit is that of `10^exponent`.
fn label(value: f64, exponent: i32) -> String {
    let text = if value == 0.0 {
        "0".into()
    } else if (-4..=4).contains(&exponent) {
        format!("{value:.*}", (-exponent).max(0) as usize)
    } else {
        format!(
            "{value:.*e}",
            ((value.abs().log10() + 1e-9).floor() as i32)
                .saturating_sub(exponent)
                .clamp(0, 12) as usize
        )
    };
    text.replace('-', "−")
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised: String = exponent
        .to_string()
        .chars()
        .map(|c| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]))
        .collect();
    format!("10{raised}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> Vec<String> {
        axis.ticks(5).into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_numbers_within_the_axis() {
        assert_eq!(
            labels(Axis::linear([-1.0, 1.0])),
            ["−1.0", "−0.5", "0", "0.5", "1.0"]
        );
        assert_eq!(
            labels(Axis::linear([1e-8, 4.1e-7])),
            ["1e−7", "2e−7", "3e−7", "4e−7"]
        );
        assert_eq!(
            labels(Axis::around([1e-3, 2.0].into_iter(), true)),
            ["10⁻³", "10⁻²", "10⁻¹", "10⁰"]
        );
    }

    #[test]
    fn a_constant_gets_an_axis_around_it() {
        for value in [0.0, 3.0, -1e200] {
            assert!((Axis::linear([value; 2]).fraction(value) - 0.5).abs() < 1e-9);
        }
    }
}
