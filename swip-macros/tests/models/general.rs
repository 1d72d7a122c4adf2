//! Models that are no cubic polynomials, and the same models read at run time.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swip_core::{Model, ModelError, RuntimeModel};
use swip_macros::reaction_system;

/// Defines a model, and a function that reads its text at run time.
macro_rules! twice {
    ($read:ident: $($model:tt)*) => {
        reaction_system! { $($model)* }

        fn $read() -> RuntimeModel {
            RuntimeModel::parse(stringify!($($model)*)).unwrap()
        }
    };
}

twice! { switch:
    #[outside_theory]
    pub struct Switch {
        species { a, h }
        parameters { k: positive = 0.3 }
        inputs { light }
        d(a)/dt = light * a^2.5 / (k + a^2.5) - a + exp(-h);
        d(h)/dt = if a > 1 { 1 - h } else { -h };
        reactions { a -> h @ 2 / (k + a); }
    }
}

twice! { everything:
    /// Each function, once.
    #[outside_theory]
    struct Everything {
        species { u, v }
        parameters { k: positive = sqrt(2) }
        let angle = atan2(u, v) + atan(k*u);
        reactions { 0 -> v @ expm1(u)*sinh(v) + ln1p(u^2)/cosh(v); }
        d(u)/dt = u*ln(k/u) - log10(1 + v^2)*sin(angle) + abs(u - v)^k - v.max(u)^7;
        d(v)/dt = if u < 0 || v >= k && u <= 1 { cos(angle) } else if v > 0 { sqrt(v) } else { min(tanh(u), -v) };
    }
}

twice! { channel:
    #[outside_theory]
    struct Channel {
        species { v, c }
        parameters { k: positive = 1e22 }
        d(v)/dt = (v - 1)*(c*exp(v - 1) - 2)/(exp(v - 1) - 1);
        d(c)/dt = (k*c)^16/(k^16 + (k*c)^16);
    }
}

twice! { taxis:
    #[outside_theory]
    struct Taxis {
        species { u, c }
        parameters { chi = 5 }
        flux(u) = -u^2*grad(u) + chi*u*grad(c);
        d(c)/dt = u - c;
    }
}

twice! { arrhenius:
    struct Arrhenius {
        species { u, v }
        parameters { k: positive = 2 }
        let barrier = 1/k + 1;
        d(u)/dt = -exp(-barrier)*u^3 + k^0.5*v/(1 + k)^2;
        reactions { u + v <-> 2*v @ max(k, 1), if k > 1 { ln(k) } else { 0 }; }
    }
}

fn assert_same(
    compiled: &impl Model,
    read: &RuntimeModel,
    state: [f64; 2],
    inputs: &[f64],
    rates: [f64; 2],
) {
    assert_eq!(compiled.structure(), read.structure());
    assert_eq!(compiled.coefficients(), read.coefficients());
    assert_eq!(read.reaction_with(state, inputs), Ok(rates.to_vec()));
    assert_eq!(
        compiled.jacobian_with(state, inputs),
        read.jacobian_with(state, inputs)
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn the_macro_and_the_text_give_the_same_bits(state in [-1.0..3.0, -1.0..3.0], k in 0.1..3.0, light in 0.0..2.0) {
        let with_k = |read: RuntimeModel| read.with_parameter("k", k).unwrap();
        let model = Switch { k };
        assert_same(&model, &with_k(switch()), state, &[light], model.reaction(state, [light]));
        let model = Everything { k };
        assert_same(&model, &with_k(everything()), state, &[], model.reaction(state));
        let model = Channel::default();
        assert_same(&model, &channel(), state, &[], model.reaction(state));
        let model = Arrhenius { k };
        assert_same(&model, &with_k(arrhenius()), state, &[], model.reaction(state));
    }
}

#[test]
fn the_compiled_terms_have_their_limits_and_do_not_overflow() {
    assert_eq!(Channel::default().reaction([1.0, 1.0]), [-1.0, 0.5]);
}

#[test]
fn a_rate_law_is_multiplied_by_its_reactants() {
    // 4^2.5 is 32, and the reaction runs at 2/(32 + 4) times 4.
    let [a, h] = Switch { k: 32.0 }.reaction([4.0, 0.0], [3.0]);
    assert!(
        (a - (1.5 - 4.0 + 1.0 - 2.0 / 9.0)).abs() < 1e-15 && (h - (1.0 + 2.0 / 9.0)).abs() < 1e-15
    );
    assert_eq!((Switch::light.index(), Switch::light.name()), (0, "light"));
    assert_eq!(switch().input("light"), Some(0));
}

#[test]
fn a_general_model_prints_as_it_is_written() {
    let equations = Switch::default().equations();
    assert_eq!(
        equations.to_string(),
        "d(a)/dt = light*a^2.5/(k + a^2.5) - a + exp(-h) - 2/(k + a)*a;\n\
         d(h)/dt = (if a > 1 { 1 - h } else { -h }) + 2/(k + a)*a;"
    );
    for part in [
        r"\frac{\mathrm{light} \, a^{2.5}}{k + a^{2.5}} - a + \exp\left(-h\right)",
        r"\begin{cases} 1 - h & \text{if } a > 1 \\ -h & \text{otherwise} \end{cases}",
    ] {
        assert!(equations.latex().contains(part), "{}", equations.latex());
    }
    assert!(
        Everything::default()
            .equations()
            .to_string()
            .starts_with("let angle = atan2(u, v) + atan(k*u);\n")
    );
}

#[test]
fn a_general_model_says_why_it_has_no_tensors() {
    let model = Switch::default();
    assert!(!model.within_theory() && !model.structure().is_polynomial());
    assert!(
        model
            .tensors()
            .unwrap_err()
            .to_string()
            .ends_with("d(a)/dt is not one")
    );
    assert!(matches!(
        model.jacobian([1.0; 2]),
        Err(ModelError::InputCount {
            expected: 1,
            found: 0,
            ..
        })
    ));
}

#[test]
fn functions_of_parameters_stay_within_the_theory() {
    let model = Arrhenius { k: 1.0 };
    assert!(model.within_theory());
    assert_eq!(
        model.tensors().unwrap().cubic().get([0; 4]),
        Some(-(-2.0_f64).exp())
    );
}

#[test]
fn a_declared_name_wins_over_a_function_or_a_section() {
    reaction_system! {
        #[outside_theory]
        struct M {
            species { exp, inputs }
            parameters { min = 2 }
            inputs { reaction }
            d(exp)/dt = if exp > inputs { min } else { max(exp, reaction) };
            d(inputs)/dt = 0;
        }
    }
    assert_eq!(M::default().reaction([1.0, 0.0], [5.0]), [2.0, 0.0]);
    assert_eq!(M::default().reaction([1.0, 3.0], [5.0]), [5.0, 0.0]);
    assert_eq!(M::default().blocks(), [[1], [0]]);
}

#[test]
fn a_fragment_of_a_general_model_acts_as_a_bracket() {
    macro_rules! saturating {
        ($visibility:vis $name:ident, $u:ident, $divisor:expr) => {
            reaction_system! { #[outside_theory] $visibility struct $name { species { $u } d($u)/dt = $u/$divisor; } }
        };
    }
    saturating!(pub(crate) M, u, 1.0 + u);
    assert_eq!(M.reaction([3.0]), [0.75]);
    assert_eq!(M.jacobian([3.0]), Ok(vec![vec![0.0625]]));
}

#[test]
fn a_flux_is_kept_apart_from_the_reactions() {
    let model = Taxis::default();
    assert_eq!(model.structure(), taxis().structure());
    assert_eq!(
        model.structure().fluxes().unwrap().entries,
        [[0, 0], [0, 1]]
    );
    assert_eq!(model.coefficients(), Ok(vec![5.0]));
    assert_eq!(model.reaction([3.0, 1.0]), [0.0, 2.0]);
}
