//! The macro on random input, which only a test inside the crate can give it.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use quote::quote;
use swip_kinetics::{Model, RuntimeModel, Sign};

use crate::coefficient::Side;
use crate::diagnostic::Diagnostics;
use crate::syntax::{Expression, Kind, Operator};
use crate::{check, compile, parse, syntax};

const NAMES: [&str; 6] = ["u", "v", "w", "a", "b", "c"];

/// A random expression, with its value worked out apart from the macro.
#[derive(Clone, Debug)]
struct Source {
    text: String,
    /// 0 for a sum, 1 for a product, 2 for a negation, 3 for a power, 4 for an atom.
    binding: u8,
    degree: i32,
    value: f64,
    /// The value with no cancellation, which is the scale of rounding errors.
    size: f64,
}

impl Source {
    fn atom(text: String, degree: i32, value: f64) -> Self {
        Self {
            text,
            binding: 4,
            degree,
            value,
            size: value.abs(),
        }
    }

    /// The text, in parentheses only if the grammar needs them.
    fn operand(&self, binding: u8) -> String {
        if self.binding < binding {
            format!("({})", self.text)
        } else {
            self.text.clone()
        }
    }

    fn combine(self, other: Self, operator: u8) -> Self {
        let (x, y) = (&self, &other);
        let higher = x.degree.max(y.degree);
        let (text, binding, degree, value, size) = match operator {
            0 => (
                format!("{} + {}", x.text, y.text),
                0,
                higher,
                x.value + y.value,
                x.size + y.size,
            ),
            1 => (
                format!("{} - {}", x.text, y.operand(1)),
                0,
                higher,
                x.value - y.value,
                x.size + y.size,
            ),
            2 | 3 if x.degree + y.degree <= 3 => (
                format!("{}*{}", x.operand(1), y.operand(1)),
                1,
                x.degree + y.degree,
                x.value * y.value,
                x.size * y.size,
            ),
            4 if y.degree == 0 && y.value.abs() > 0.1 * y.size => (
                format!("{}/{}", x.operand(1), y.operand(2)),
                1,
                x.degree,
                x.value / y.value,
                x.size * y.size / y.value.powi(2),
            ),
            5 | 6 if x.degree * (i32::from(operator) - 3) <= 3 => {
                let n = i32::from(operator) - 3;
                (
                    format!("{}^{n}", x.operand(4)),
                    3,
                    x.degree * n,
                    x.value.powi(n),
                    x.size.powi(n),
                )
            }
            _ => (format!("-{}", x.operand(2)), 2, x.degree, -x.value, x.size),
        };
        Self {
            text,
            binding,
            degree,
            value,
            size,
        }
    }
}

/// Values for `NAMES`, in which `a` is positive and `b` negative, and three expressions in them.
fn systems() -> impl Strategy<Value = ([f64; 6], [Source; 3])> {
    let any = || -2.0..2.0_f64;
    [any(), any(), any(), 0.1..2.0, -2.0..-0.1, any()].prop_flat_map(|values| {
        let name = (0..6_usize)
            .prop_map(move |i| Source::atom(NAMES[i].into(), (i < 3).into(), values[i]));
        let number = (0..30)
            .prop_map(|n| Source::atom(format!("{}.{}", n / 10, n % 10), 0, f64::from(n) / 10.0));
        let source = prop_oneof![4 => name, 1 => number].prop_recursive(6, 64, 2, |inner| {
            (inner.clone(), inner, 0..8_u8).prop_map(|(x, y, operator)| x.combine(y, operator))
        });
        (Just(values), prop::array::uniform3(source))
    })
}

fn parsed([u, v, w]: [&str; 3]) -> syntax::Model {
    let text = format!(
        "#[outside_theory] struct M {{ species {{ u, v, w }} parameters {{ a: positive = 1, b: negative = -1, c = 1 }}
         d(u)/dt = {u}; d(v)/dt = {v}; d(w)/dt = {w}; }}"
    );
    parse::model(text.parse().unwrap(), &mut Diagnostics::default()).unwrap()
}

/// Runs emitted code or a printed formula.
fn run(text: &str, values: &[f64; 6]) -> f64 {
    fn value(expression: &Expression, values: &[f64; 6]) -> f64 {
        let of = |operand| value(operand, values);
        match &expression.kind {
            Kind::Number(number) => crate::algebra::to_f64(number).unwrap(),
            Kind::Name(name) => values[NAMES.iter().position(|n| *n == name.text).unwrap()],
            Kind::Negative(operand) => -of(operand),
            Kind::Sum(terms) => terms.iter().map(of).sum(),
            Kind::Product(first, rest) => {
                rest.iter()
                    .fold(of(first), |x, (operator, y)| match operator {
                        Operator::Times => x * of(y),
                        Operator::Over => x / of(y),
                    })
            }
            Kind::Power(base, exponent) => of(base).powf(of(exponent)),
            Kind::Call(..) => panic!("a coefficient has no calls"),
        }
    }
    value(&parsed([text, "0", "0"]).equations[0].value, values)
}

/// A valid model, as words that can be moved about.
const WORDS: &str = "#[outside_theory] pub struct M { species { u , v } parameters { k : positive = 1 / 3 } \
    let s = ( u + v ) ^ 2 ; d ( u ) / dt = - k * s / ( 1 + k ) ; \
    reactions { u + 2 * v <-> 0 @ k , 1e-3 ; } blocks { [ u , v ] } }";
const STRANGERS: &str =
    "0 64 1e300 2u 0x1f 'a' \"s\" b'x' 'a _ self gen fn r#fn . :: # $ ! -> () [] {} #[] exp(u) ψ";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_random_system_expands_to_terms_that_evaluate_to_its_source((values, sources) in systems()) {
        let model = parsed(sources.each_ref().map(|source| source.text.as_str()));
        let mut diagnostics = Diagnostics::default();
        let checked = check::model(&model, &mut diagnostics).unwrap_or_else(|| panic!("{diagnostics:?}"));
        let (mut emitted, mut printed) = (RuntimeModel::builder("M", ["u", "v", "w"]), [0.0; 3]);
        for (term, coefficient, _) in checked.expanded.terms() {
            let value = run(&coefficient.code(&[quote!(a), quote!(b), quote!(c)]).to_string(), &values);
            emitted.term(term.equation(), value, term.factors());

            let formula = coefficient.formula();
            let monomial: f64 = term.factors().iter().map(|&i| values[i]).product();
            printed[term.equation()] += run(&formula.text, &values) * if formula.negative { -monomial } else { monomial };

            match coefficient.side(&[Some(Sign::Positive), Some(Sign::Negative), None]) {
                Some(Side::Above) => prop_assert!(value >= 0.0),
                Some(Side::Below) => prop_assert!(value <= 0.0),
                None => {}
            }
        }
        let rates = emitted.outside_theory().build().unwrap().tensors().unwrap().reaction(&values[..3]).unwrap();
        for (k, source) in sources.iter().enumerate() {
            prop_assert!((rates[k] - source.value).abs() <= 1e-13 * source.size);
            prop_assert!((printed[k] - source.value).abs() <= 1e-13 * source.size);
        }
    }

    #[test]
    fn a_damaged_model_gives_a_struct_or_an_error_and_never_a_panic(
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>(), 0..3), 1..5),
    ) {
        let is_bracket = |word: &str| word.len() == 1 && "()[]{}".contains(word);
        let mut words: Vec<_> = WORDS.split(' ').collect();
        let spare: Vec<_> = WORDS.split(' ').chain(STRANGERS.split(' ')).filter(|word| !is_bracket(word)).collect();
        for (position, choice, edit) in edits {
            let (position, word) = (position.index(words.len()), *choice.get(&spare));
            match edit {
                1 if !is_bracket(words[position]) => words[position] = word,
                2 if !is_bracket(words[position]) => words[position] = "",
                _ => words.insert(position, word),
            }
        }
        let output = compile(words.join(" ").parse().unwrap()).to_string();
        prop_assert!(output.contains("compile_error") != output.contains("__STRUCTURE"), "{output}");
    }
}

fn error_count(body: &str) -> usize {
    let model = format!("struct M {{ species {{ u }} parameters {{ k = 1 }} {body} }}");
    compile(model.parse().unwrap())
        .to_string()
        .matches("compile_error")
        .count()
}

#[test]
fn long_chains_of_operators_do_not_overflow_the_stack() {
    for (link, errors) in [("u + ", 0), ("1*", 0), ("-", 1), ("1^", 1)] {
        assert_eq!(
            error_count(&format!("d(u)/dt = {}u;", link.repeat(20_000))),
            errors,
            "{link}"
        );
    }
}

#[test]
fn a_long_chain_of_lets_is_accepted_in_order() {
    let lets: String = (0..5000)
        .map(|i| format!("let a{} = a{i} + 1;", i + 1))
        .collect();
    assert_eq!(
        error_count(&format!("let a0 = u; {lets} d(u)/dt = a5000;")),
        0
    );
}

#[test]
fn lets_that_double_in_size_are_refused_once() {
    for step in ["{a}*{a}", "1/({a} + 1) + 1/({a} + 2)"] {
        let lets: String = (0..100)
            .map(|i| {
                format!(
                    "let a{} = {};",
                    i + 1,
                    step.replace("{a}", &format!("a{i}"))
                )
            })
            .collect();
        assert_eq!(
            error_count(&format!("let a0 = k + 2; {lets} d(u)/dt = a100;")),
            1,
            "{step}"
        );
    }
}
