//! Each form of the language means what the reference says.

use swip_core::{Model, ModelError, Sign};
use swip_macros::reaction_system;

reaction_system! {
    /// Two misfolded proteins; the first speeds up the second.
    pub struct Prions {
        species { amyloid, tau }
        parameters { boost: nonnegative = 1.0 }
        d(amyloid)/dt = amyloid * (1 - amyloid);
        d(tau)/dt = (1 + boost * amyloid) * tau * (1 - tau);
    }
}

reaction_system! {
    pub struct AllenCahn {
        species { u }
        parameters { a: positive = 1/3, e: positive = 1e-1 }
        d(u)/dt = a/e^2 * (u - u^3);
    }
}

#[test]
fn the_reaction_is_the_written_expression() {
    assert_eq!(Prions { boost: 2.0 }.reaction([0.25, 3.0]), [0.1875, -9.0]);
    assert_eq!(AllenCahn { a: 3.0, e: 0.5 }.reaction([2.0]), [-72.0]);
}

#[test]
fn defaults_are_rounded_once() {
    reaction_system! { struct M { species { u } parameters { k = 0.1 + 0.2, m = -2^-2 } d(u)/dt = k + m; } }
    assert_eq!(M::default(), M { k: 0.3, m: -0.25 });
    assert_eq!(
        AllenCahn::default(),
        AllenCahn {
            a: 1.0 / 3.0,
            e: 0.1
        }
    );
}

#[test]
fn operators_bind_as_in_mathematics() {
    reaction_system! {
        struct M {
            species { a, b, c, d, e, f }
            d(a)/dt = -a^2;
            d(b)/dt = 2*a^2 + 1;
            d(c)/dt = 8/5;
            d(d)/dt = 2^3^2;
            d(e)/dt = a/2/4 - 1 - 1;
            d(f)/dt = +1_0f64 * -a - -2.5e1 + a^0;
        }
    }
    assert_eq!(M.reaction([3.0; 6]), [-9.0, 19.0, 1.6, 512.0, -1.625, -4.0]);
}

#[test]
fn terms_that_cancel_are_gone_before_the_check() {
    reaction_system! {
        struct M {
            species { u, v }
            parameters { a = 1, b = 2 }
            d(u)/dt = (0.1 + 0.2 - 0.3)*u*v^2 + (u + 1)^4 - u^4 - 4*u^3;
            d(v)/dt = (a/(a + b) + b/(a + b) - 1)*u^5 + ((a - b)^2 - a^2 + 2*a*b - b^2)*v^3;
        }
    }
    assert_eq!(
        M::default().equations().to_string(),
        "d(u)/dt = 1 + 4*u + 6*u^2;\nd(v)/dt = 0;"
    );
}

#[test]
fn a_let_may_be_used_before_it_is_defined() {
    reaction_system! {
        struct M {
            d(a)/dt = a*room;
            let room = 1 - total;
            let total = a + b;
            let n = 2;
            d(b)/dt = total^n;
            species { a, b }
        }
    }
    assert_eq!(M.reaction([2.0, 3.0]), [-8.0, 25.0]);
}

#[test]
fn reactions_follow_mass_action_and_add_to_equations() {
    reaction_system! {
        struct M {
            species { a, b, c }
            parameters { k = 2, kf = 3, kr = 5, m = 7 }
            reactions {
                a + b -> 2*b @ k;
                a <-> b @ kf, kr;
                b -> 0 @ m;
                0 -> a @ 1/2;
                2*a + c -> c @ k*m;
            }
            d(b)/dt = 100;
        }
    }
    let [a, b, c] = [11.0, 13.0, 17.0];
    let exchange = 2.0 * a * b + 3.0 * a - 5.0 * b;
    assert_eq!(
        M::default().reaction([a, b, c]),
        [
            0.5 - exchange - 2.0 * 14.0 * a * a * c,
            exchange - 7.0 * b + 100.0,
            0.0
        ]
    );
}

#[test]
fn inferred_blocks_come_in_dependency_order() {
    reaction_system! {
        struct M {
            species { top, left, right, base }
            d(top)/dt = left*right*top;
            d(left)/dt = right;
            d(right)/dt = left*base;
            d(base)/dt = 1;
        }
    }
    assert_eq!(M.blocks(), [vec![3], vec![1, 2], vec![0]]);
}

#[test]
fn declared_blocks_are_kept() {
    reaction_system! { struct M { species { a, b, c } blocks { [c], [b, a] } reactions { c -> a + b @ 1 } } }
    assert_eq!(M.blocks(), [vec![2], vec![1, 0]]);
}

#[test]
fn declared_signs_prove_a_cube_dissipative() {
    reaction_system! {
        struct M {
            species { u, v, w, z }
            parameters { a = 1, b = 2, p: positive = 1, n: negative = -1, q: nonpositive = 0 }
            d(u)/dt = -(a - b)^2*u^3;
            d(v)/dt = (n + q - a^2)*v^3;
            d(w)/dt = w^3/(n - p);
            reactions { 3*z -> z @ p/(1 + p)^3; }
        }
    }
    assert!(M::default().within_theory());
    assert_eq!(M::default().reaction([1.0; 4]), [-1.0, -2.0, -0.5, -0.25]);
}

#[test]
fn a_squared_difference_is_not_multiplied_out() {
    reaction_system! { struct M { species { u } parameters { a = 0, b = 0 } d(u)/dt = (a - b)^2; } }
    assert_eq!(
        M {
            a: 1e9 + 1.0,
            b: 1e9
        }
        .reaction([0.0]),
        [1.0]
    );
}

#[test]
fn the_mark_alone_does_not_put_a_model_outside_the_theory() {
    reaction_system! { #[outside_theory] struct Harmless { species { u } d(u)/dt = -u^3; } }
    reaction_system! { #[outside_theory] struct Unproved { species { u } parameters { k = 1 } d(u)/dt = -k*u^3; } }
    assert!(Harmless.within_theory());
    assert!(!Unproved::default().within_theory());
}

#[test]
fn values_are_checked_against_their_declared_signs() {
    let error = AllenCahn { a: 1.0, e: 0.0 }.coefficients().unwrap_err();
    assert!(matches!(
        &error,
        ModelError::ParameterSign { parameter, sign: Sign::Positive, value: 0.0, .. } if parameter == "e"
    ));
    assert_eq!(
        error.to_string(),
        "the parameter `e` is declared positive, but its value is 0"
    );
    assert!(Prions { boost: 0.0 }.coefficients().is_ok());
    assert!(Prions { boost: -1e-300 }.coefficients().is_err());
}

#[test]
fn values_that_are_not_finite_are_refused() {
    let message = |model: AllenCahn| model.coefficients().unwrap_err().to_string();
    assert_eq!(
        message(AllenCahn {
            a: f64::NAN,
            e: 1.0
        }),
        "the parameter `a` is NaN; it must be finite"
    );
    assert_eq!(
        message(AllenCahn { a: 1.0, e: 1e-200 }),
        "the coefficient of `u` in d(u)/dt is inf; it must be finite"
    );
}

#[test]
fn the_terms_do_not_depend_on_the_values() {
    let model = Prions { boost: 0.0 };
    assert_eq!(model.structure(), Prions::default().structure());
    assert_eq!(
        model.coefficients().unwrap(),
        [1.0, -1.0, 1.0, 0.0, -1.0, 0.0]
    );
}
