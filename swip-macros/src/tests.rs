//! The macro on random input, which only a test inside the crate can give it.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swip_kinetics::RuntimeModel;

use crate::compile;

/// A valid model, as words that can be moved about.
const WORDS: &str = "#[outside_theory] pub struct M { species { u , v } parameters { k : positive = 1 / 3 } \
    let s = ( u + v ) ^ 2 ; d ( u ) / dt = - k * s / ( 1 + k ) ; \
    reactions { u + 2 * v <-> 0 @ k , 1e-3 ; } blocks { [ u , v ] } }";
const GENERAL_WORDS: &str = "#[outside_theory] struct M { species { u , v } inputs { i } parameters { k = sqrt ( 2 ) } \
    d ( u ) / dt = if u < 1. && ( v >= i || k > 0b1 ) { max ( u , 1_0 ) ^ 2.5 } else { ln ( v ) } ; \
    reactions { u -> v @ 1 / ( k + u ) ; } }";
const FLUX_WORDS: &str = "#[outside_theory] struct M { species { u , v } inputs { i } parameters { k = 2 } \
    let g = k * grad ( ln ( v ) ) ; flux ( u ) = - ( i + u ) * ( grad ( u ^ k ) - g ) / k ; \
    flux ( v ) = if u > 1 { - grad ( v ) } else { 0 } ; d ( v ) / dt = u ; }";
const STRANGERS: &str =
    "0 64 1e300 2u 0x1f 'a' \"s\" b'x' 'a _ self gen fn r#fn . :: # $ ! -> () [] {} #[] exp(u) ψ";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_damaged_model_gives_a_struct_or_an_error_as_its_text_does(
        original in prop::sample::select(&[WORDS, GENERAL_WORDS, FLUX_WORDS][..]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<prop::sample::Index>(), 0..3), 1..5),
    ) {
        let is_bracket = |word: &str| word.len() == 1 && "()[]{}".contains(word);
        let mut words: Vec<_> = original.split(' ').collect();
        let spare: Vec<_> = original.split(' ').chain(STRANGERS.split(' ')).filter(|word| !is_bracket(word)).collect();
        for (position, choice, edit) in edits {
            let (position, word) = (position.index(words.len()), *choice.get(&spare));
            match edit {
                1 if !is_bracket(words[position]) => words[position] = word,
                2 if !is_bracket(words[position]) => words[position] = "",
                _ => words.insert(position, word),
            }
        }
        let text = words.join(" ");
        let output = compile(text.parse().unwrap()).to_string();
        prop_assert_eq!(RuntimeModel::parse(&text).is_ok(), output.contains("__STRUCTURE"), "{}", text);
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
