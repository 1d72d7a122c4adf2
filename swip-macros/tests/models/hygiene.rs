//! No name, scope or lint setting of the user's disturbs the expansion.

#![deny(warnings, clippy::pedantic, clippy::nursery)]
#![allow(clippy::float_cmp, reason = "the expected values are exact")]
#![forbid(
    non_snake_case,
    non_upper_case_globals,
    non_camel_case_types,
    dead_code,
    unused_parens
)]

use swip_macros::reaction_system;

reaction_system! {
    struct NeverUsed { species { idle, B } parameters { Spare = 1 } d(idle)/dt = 0; d(B)/dt = 0; }
}

#[test]
fn words_of_the_language_can_name_species() {
    reaction_system! {
        struct M {
            species { d, t, x, dt, S, s, species }
            parameters { parameters = 2, reactions = 3 }
            d(d)/dt = t/parameters;
            d(t)/dt = d*(dt);
            d(x)/dt = x;
            d(dt)/dt = reactions;
            d(S)/dt = s;
            d(s)/dt = S;
            d(species)/dt = species;
        }
    }
    let rates = M::default().reaction([1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    assert_eq!(rates, [1.0, 4.0, 3.0, 3.0, 6.0, 5.0, 7.0]);
    assert_eq!([M::S.index(), M::s.index()], [4, 5]);
}

#[test]
fn a_species_called_reaction_leaves_the_method_callable() {
    reaction_system! { struct M { species { u, reaction } parameters { k = 2 } reactions { u -> reaction @ k } } }
    assert_eq!(M::reaction.index(), 1);
    assert_eq!(M::default().reaction([3.0, 0.0]), [-6.0, 6.0]);
}

#[test]
fn names_of_methods_can_name_species_and_parameters() {
    use swip_core::Model;
    reaction_system! {
        struct M {
            species { blocks, default, structure, clone, Species, State }
            parameters { reaction = 2, coefficients = 3, __state = 5, __w0 = 7 }
            reactions {
                blocks -> default @ reaction*__w0;
                structure + clone -> Species + State @ coefficients*__state;
            }
        }
    }
    let model = <M as Default>::default();
    assert_eq!(
        model.reaction([1.0; 6]),
        [-14.0, 14.0, -15.0, -15.0, 15.0, 15.0]
    );
    assert_eq!(model.blocks()[M::blocks.index()], [0]);
    assert_eq!(
        model.structure().species()[M::structure.index()],
        "structure"
    );
    assert_eq!((M::default.index(), model.reaction), (1, 2.0));
}

#[test]
fn raw_and_unicode_names_work() {
    reaction_system! {
        struct r#match {
            species { r#type, ψ, r#plain }
            parameters { r#yield = 2, λ = 3 }
            let r#let = r#yield*λ;
            reactions { r#type -> ψ + plain @ r#let }
        }
    }
    assert_eq!(
        r#match {
            r#yield: 1.0,
            λ: 4.0
        }
        .reaction([1.0; 3]),
        [-4.0, 4.0, 4.0]
    );
    assert_eq!(format!("{} {:?}", r#match::r#type, r#match::ψ), "type ψ");
}

#[test]
#[allow(clippy::default_constructed_unit_structs, reason = "it is under test")]
fn a_model_without_parameters_is_a_unit_struct() {
    reaction_system! { struct Bare { species { u } d(u)/dt = 1 } }
    reaction_system! { struct Empty { species { u } parameters {} d(u)/dt = 1 } }
    assert_eq!([Bare, Bare {}], [Bare::default(); 2]);
    assert_eq!(Empty.reaction([0.0]), [1.0]);
}

#[test]
fn a_macro_can_declare_models() {
    macro_rules! decay {
        ($(#[$meta:meta])* $vis:vis $name:ident, $u:ident, $sign:ident, $default:literal, $rate:expr) => {
            reaction_system! {
                $(#[$meta])*
                $vis struct $name { species { $u } parameters { k: $sign = $default } d($u)/dt = k*$rate*$u^3; }
            }
        };
    }
    decay!(/** Documented. */ pub(self) First, u, negative, -0.5, 1 + 3);
    decay!(
        #[outside_theory]
        #[derive(PartialOrd)]
        Second,
        v,
        positive,
        2,
        5
    );
    assert_eq!(First::default().reaction([1.0]), [-2.0]);
    assert_eq!(Second::default().reaction([1.0]), [10.0]);
    assert!(Second { k: 1.0 } < Second::default());
}

#[test]
fn a_model_under_a_false_cfg_vanishes_whole() {
    reaction_system! { #[cfg(false)] struct M { species { u } d(u)/dt = 1; } }
    reaction_system! { #[cfg(true)] struct M { species { u } d(u)/dt = 2; } }
    assert_eq!(M.reaction([0.0]), [2.0]);
}

#[no_implicit_prelude]
mod shadowed {
    use ::swip_macros::reaction_system;

    reaction_system! { pub struct Model { species { u } parameters { k: positive = 1 } d(u)/dt = k; } }
    reaction_system! { pub struct T { species { u } d(u)/dt = 2; } }
    reaction_system! { pub struct Vec { species { reaction } d(reaction)/dt = 3; } }
    reaction_system! { pub struct f64 { species { u } d(u)/dt = 4; } }
    reaction_system! { pub struct state { species { u } d(u)/dt = 5; } }
}

#[test]
fn models_can_shadow_the_names_that_the_expansion_needs() {
    use shadowed as m;
    let u = [0.0];
    let rates = [
        m::Model::default().reaction(u),
        m::T.reaction(u),
        m::Vec.reaction(u),
        m::f64.reaction(u),
        m::state.reaction(u),
    ];
    assert_eq!(rates, [[1.0], [2.0], [3.0], [4.0], [5.0]]);
}

reaction_system! {
    /// Numbers and shapes of expression that clippy objects to in handwritten code.
    pub struct Awkward {
        species { u, v, w }
        parameters { rate_a = 3.14159, rate_b = 0.5, rate_c = 123456789.123456789, rate_d = 1e23 }
        d(u)/dt = -u + 2.71828*v*v + (rate_a + rate_b)/2 - 1/(rate_c - rate_d)^2;
        d(v)/dt = u*u + v*w + 1/rate_a + 0.5*(u + v)*180/3.141592653589793;
        d(w)/dt = rate_a*rate_a*w + rate_b*rate_b*u + rate_c*rate_a*v;
    }
}
