//! Random expressions, against their values and derivatives in dual numbers.

use num_dual::{Dual64, DualNum};
use proptest::prelude::*;
use swip_kinetics::expression::{Batch, Workspace};
use swip_kinetics::{Model, RuntimeModel};

use crate::{general, seeded};

/// Two species, three parameters and an input.
const NAMES: [&str; 6] = ["u", "v", "a", "b", "c", "light"];
/// How far arguments keep from poles, kinks and the edges of domains.
const MARGIN: f64 = 0.05;
/// The operations numbered below this need no attribute on parameters.
const ARITHMETIC: u8 = 8;
const OPERATIONS: u8 = 30;

#[derive(Clone, Debug)]
struct Source {
    text: String,
    /// 0 for a sum, 1 for a product, 2 for a negation, 3 for a power, 4 for an atom.
    binding: u8,
    /// With its derivative by `u`.
    value: Dual64,
}

impl Source {
    /// The text, in parentheses only if the grammar needs them.
    fn operand(&self, binding: u8) -> String {
        if self.binding < binding {
            format!("({})", self.text)
        } else {
            self.text.clone()
        }
    }

    /// An operation that would be ill conditioned leaves `self` as it is.
    fn combine(self, other: &Self, operation: u8) -> Self {
        let (x, y, a, b) = (self.value, other.value, &self.text, &other.text);
        let (is_positive, are_apart) = (x.re > MARGIN, (x.re - y.re).abs() > MARGIN);
        let pick = |is_first| if is_first { x } else { y };
        let (text, binding, value) = match operation {
            0 => (format!("{a} + {b}"), 0, x + y),
            1 => (format!("{a} - {}", other.operand(1)), 0, x - y),
            2 | 3 => (
                format!("{}*{}", self.operand(1), other.operand(1)),
                1,
                x * y,
            ),
            4 if y.re.abs() > MARGIN => (
                format!("{}/{}", self.operand(1), other.operand(2)),
                1,
                x / y,
            ),
            5 => (format!("-{}", self.operand(2)), 2, -x),
            6 => (format!("{}^2", self.operand(4)), 3, x * x),
            7 if x.re.abs() > MARGIN => (format!("{}^-3", self.operand(4)), 3, x.powi(-3)),
            8 if is_positive => (format!("{}^2.5", self.operand(4)), 3, x.powf(2.5)),
            9 if is_positive => (
                format!("{}^{}", self.operand(4), other.operand(2)),
                3,
                x.powd(y),
            ),
            10 => (format!("exp({a})"), 4, x.exp()),
            11 if is_positive => (format!("ln({a})"), 4, x.ln()),
            12 if is_positive => (format!("log10({a})"), 4, x.log10()),
            13 if is_positive => (format!("sqrt({a})"), 4, x.sqrt()),
            14 if x.re.abs() > MARGIN => (format!("abs({a})"), 4, x * x.re.signum()),
            15 => (format!("sin({a})"), 4, x.sin()),
            16 => (format!("cos({a})"), 4, x.cos()),
            17 => (format!("tanh({a})"), 4, x.tanh()),
            18 => (format!("atan({a})"), 4, x.atan()),
            19 if x.re.abs().min(y.re.abs()) > MARGIN => {
                (format!("atan2({a}, {b})"), 4, x.atan2(y))
            }
            20 if are_apart => (format!("min({a}, {b})"), 4, pick(x.re < y.re)),
            21 if are_apart => (format!("max({a}, {b})"), 4, pick(x.re > y.re)),
            22 if are_apart => (
                format!("if {a} <= {b} {{ {b} }} else {{ {a} }}"),
                4,
                pick(x.re > y.re),
            ),
            23 if are_apart && x.re.abs() > MARGIN => (
                format!("if {a} > {b} && {a} >= 0 || 2 < 1 {{ {a} }} else {{ {b} }}"),
                4,
                pick(x.re > y.re && x.re > 0.0),
            ),
            24 if is_positive => (format!("{}^-0.5", self.operand(4)), 3, x.powf(-0.5)),
            25 if is_positive => (format!("{}*ln({a})", other.operand(1)), 1, y * x.ln()),
            26 => (format!("expm1({a})"), 4, x.exp_m1()),
            27 if x.re > MARGIN - 1.0 => (format!("ln1p({a})"), 4, x.ln_1p()),
            28 => (format!("sinh({a})"), 4, x.sinh()),
            29 => (format!("cosh({a})"), 4, x.cosh()),
            _ => return self,
        };
        let is_moderate = value.re.abs() < 30.0 && value.eps.abs() < 300.0;
        if is_moderate {
            Self {
                text,
                binding,
                value,
            }
        } else {
            self
        }
    }
}

/// Values for `NAMES`, in which `a` is positive and `b` negative, and an expression in some of them.
fn sources(
    names: std::ops::Range<usize>,
    operations: u8,
) -> impl Strategy<Value = ([f64; 6], Source)> {
    let any = || -2.0..2.0_f64;
    [any(), any(), 0.1..2.0, -2.0..-0.1, any(), any()].prop_flat_map(move |values| {
        let atom = |text, value| Source {
            text,
            binding: 4,
            value,
        };
        let name = names
            .clone()
            .prop_map(move |i| atom(NAMES[i].into(), Dual64::new(values[i], f64::from(i == 0))));
        let number = (0..30).prop_map(move |n| {
            atom(
                format!("{}.{}", n / 10, n % 10),
                (f64::from(n) / 10.0).into(),
            )
        });
        let source = prop_oneof![4 => name, 1 => number].prop_recursive(5, 48, 2, move |inner| {
            (inner.clone(), inner, 0..operations)
                .prop_map(|(x, y, operation)| x.combine(&y, operation))
        });
        (Just(values), source)
    })
}

fn parameters([_, _, a, b, c, _]: [f64; 6]) -> String {
    format!("parameters {{ a: positive = {a}, b: negative = {b}, c = {c} }}")
}

/// Checks the value and the slope of a model and of what it prints, and returns the model.
fn check(values: [f64; 6], inputs: &[f64], source: &Source) -> Result<RuntimeModel, TestCaseError> {
    let declarations = parameters(values)
        + if inputs.is_empty() {
            ""
        } else {
            " inputs { light }"
        };
    let model = general(&format!(
        "{declarations} d(u)/dt = 0; d(v)/dt = {};",
        source.text
    ));
    let printed = general(&format!("{declarations} {}", model.equations()));
    for model in [&model, &printed] {
        let rate = model.reaction_with(&values[..2], inputs)?[1];
        let slope = model.jacobian_with(&values[..2], inputs)?[1][0];
        for (ours, dual) in [(rate, source.value.re), (slope, source.value.eps)] {
            prop_assert!(
                (ours - dual).abs() <= 1e-10 * (1.0 + dual.abs()),
                "{ours} and {dual} in {}",
                model.equations()
            );
        }
    }
    Ok(model)
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn arithmetic_has_the_value_and_slope_of_its_source((values, source) in sources(0..5, ARITHMETIC)) {
        check(values, &[], &source)?;
    }

    #[test]
    fn functions_of_parameters_leave_a_model_polynomial((values, source) in sources(2..5, OPERATIONS)) {
        prop_assert!(check(values, &[], &source)?.within_theory());
    }

    #[test]
    fn any_expression_has_the_value_and_slope_of_its_source_at_any_place_in_a_batch(
        (values, source) in sources(0..6, OPERATIONS),
        points in 1..300_usize,
    ) {
        let model = check(values, &values[5..], &source)?;
        let program = model.structure().program().unwrap();
        let row = program.row(&model.coefficients()?);
        let [u, v, .., light] = values.map(|value| vec![value; points]);
        let batch = Batch { points, state: &[u, v].concat(), inputs: &light, rows: &row, distinct_rows: 1, widths: &[] };
        let mut rates = vec![f64::NAN; 2 * points];
        program.rates(batch, &mut Workspace::default(), &mut rates);
        prop_assert!((rates[points] - source.value.re).abs() <= 1e-10 * (1.0 + source.value.re.abs()));
        prop_assert_eq!(&rates, &[vec![0.0; points], vec![rates[points]; points]].concat());
    }

    #[test]
    fn a_cube_is_accepted_only_if_it_is_dissipative((values, source) in sources(2..5, OPERATIONS)) {
        let text = format!("struct M {{ species {{ u }} {} d(u)/dt = ({})*u^3; }}", parameters(values), source.text);
        match RuntimeModel::parse(&text) {
            Ok(_) => prop_assert!(source.value.re <= 1e-10),
            Err(error) => prop_assert!(error.to_string().contains("`u^3` in d(u)/dt"), "{error}"),
        }
    }
}
