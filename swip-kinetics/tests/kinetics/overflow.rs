//! Bounded laws whose parts are out of range, against the logistic function.

use num_dual::{Dual64, DualNum};
use proptest::prelude::*;
use swip_kinetics::Model;

use crate::{evaluate, general, has_excess, seeded};

/// In a form that cannot overflow.
fn logistic(x: Dual64) -> Dual64 {
    if x.re < 0.0 {
        -logistic(-x) + 1.0
    } else {
        ((-x).exp() + 1.0).recip()
    }
}

/// Checks a law of size 1 and its slope by `u`, of the size `steepness`, also as a run computes them.
#[track_caller]
fn check(declarations: &str, law: &str, state: [f64; 2], expected: Dual64, steepness: f64) {
    let model = general(&format!("{declarations} d(u)/dt = {law}; d(v)/dt = 0;"));
    let guarded = model.structure().program().unwrap().with_guarded_poles();
    let (rates, slopes) = evaluate(&guarded, &model.coefficients().unwrap(), state, &[]);
    let precise = (
        model.reaction(state).unwrap()[0],
        model.jacobian(state).unwrap()[0][0],
    );
    for (rate, slope) in [precise, (rates[0], slopes[0][0])] {
        assert!(
            (rate - expected.re).abs() <= 1e-10
                && (slope - expected.eps).abs() <= 1e-10 * steepness,
            "{rate} and {slope}, not {expected}, at {state:?} in {law} with {declarations}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_hill_function_is_right_in_any_units(
        decade in -30..30,
        n in prop_oneof![(8..1000).prop_map(f64::from), (8..40).prop_map(f64::from), 8.0..500.0_f64, Just(16.5)],
        x in prop_oneof![-5.0..5.0_f64, -1000.0..1000.0_f64],
    ) {
        let k = 10_f64.powi(decade);
        let u = k * (x / n).exp();
        let ratio = Dual64::new(u, 1.0) / k;
        let hill = logistic(ratio.ln() * n);
        for (law, expected) in [
            ("u^N/(k^N + u^N)", hill),
            ("k^N/(k^N + u^N)", -hill + 1.0),
            ("1/(k^N + u^N)*u^N", hill),
            ("u^N*(k^N + u^N)^-1", hill),
            ("(u/k)^N/(1 + (u/k)^N)", hill),
            ("1/(1 + k^N/u^N)", hill),
            ("(u^N/k^N)/(1 + u^N/k^N)", hill),
            ("u^N/(k^N + u^N + v^N)", hill),
            ("u^N*k^N/(k^N + u^N)^2", hill * (-hill + 1.0)),
            ("u^N/sqrt((k^N + u^N)^2)", hill),
        ] {
            for exponent in ["n".into(), n.to_string()] {
                let parameters = format!("parameters {{ k = {k:e}, n = {n} }}");
                check(&parameters, &law.replace('N', &exponent), [u, 0.0], expected, n / u);
            }
        }
    }

    #[test]
    fn a_logistic_function_takes_any_argument(
        x in prop_oneof![-5.0..5.0_f64, 700.0..760.0, -760.0..-700.0, -1e6..1e6, -1e30..1e30],
        decade in -30..30,
    ) {
        let width = 10_f64.powi(decade);
        let u: f64 = x * width;
        let x = Dual64::new(u, 1.0) / width;
        let (rise, tanh) = (logistic(x), logistic(x * 2.0) * 2.0 - 1.0);
        for (law, expected) in [
            ("exp(x)/(1 + exp(x))", rise),
            ("1/(1 + exp(-x))", rise),
            ("exp(x)/(1 + exp(x))^2", rise * (-rise + 1.0)),
            ("exp(x + 2000)/(exp(2000 + v) + exp(x + 2000))", rise),
            ("(exp(x) - exp(-x))/(exp(x) + exp(-x))", tanh),
            ("sinh(x)/cosh(x)", tanh),
            ("expm1(2*x)/(exp(2*x) + 1)", tanh),
            ("(1 + none*exp(x))/(2 + none*exp(x))", 0.5.into()),
        ] {
            let declarations = format!("parameters {{ width = {width:e}, none = 0 }} let x = u/width;");
            check(&declarations, law, [u, 0.0], expected, 1.0 / width);
        }
    }

    #[test]
    fn scaling_keeps_the_bits_of_a_law_that_is_in_range(u in 0.0..9.0_f64, v in -30.0..30.0_f64) {
        let model = general("parameters { k = 2, n = 3.7 } d(u)/dt = u^n/(k^n + u^n); d(v)/dt = exp(v)/(1 + exp(v));");
        let hill = u.powf(3.7) / (2_f64.powf(3.7) + u.powf(3.7));
        prop_assert_eq!(model.reaction([u, v])?, [hill, v.exp() / (1.0 + v.exp())]);
    }
}

#[test]
fn a_hill_function_is_right_at_zero_and_in_an_undershoot() {
    for k in [1e-22, 1e22] {
        for n in [16.0, 17.0, 16.3] {
            let parameters = format!("parameters {{ k = {k:e}, n = {n} }}");
            for u in [0.0, -1e-3 * k] {
                check(
                    &parameters,
                    "u^n/(k^n + u^n)",
                    [u, 0.0],
                    0.0.into(),
                    1.0 / k,
                );
            }
        }
        let parameters = format!("parameters {{ k = {k:e}, n = 1 }}");
        check(
            &parameters,
            "u^n/(k^n + u^n)",
            [0.0; 2],
            Dual64::new(0.0, 1.0 / k),
            1.0 / k,
        );
    }
}

#[test]
fn a_root_of_a_sum_of_high_powers_is_in_range() {
    for k in [1e-22, 1e22] {
        let value = 2_f64.powf(-1.0 / 16.0);
        let parameters = format!("parameters {{ k = {k:e}, n = 16 }}");
        let expected = Dual64::new(value, 0.5 * value / k);
        check(
            &parameters,
            "u/(k^n + u^n)^(1/n)",
            [k, 0.0],
            expected,
            1.0 / k,
        );
    }
}

#[test]
fn the_pole_of_a_scaled_law_is_still_guarded_and_found() {
    let model = general("parameters { k = 1e22, n = 17 } d(u)/dt = u^n/(k^n + u^n); d(v)/dt = 0;");
    let (program, parameters) = (
        model.structure().program().unwrap(),
        model.coefficients().unwrap(),
    );
    assert!(
        program
            .pole_between(&parameters, &[-0.95e22, 0.0], &[-1.05e22, 0.0])
            .is_some()
    );
    let guarded = program.with_guarded_poles();
    let (rates, _) = evaluate(&guarded, &parameters, [-2e22, 0.0], &[]);
    assert!((rates[0] + 9.0).abs() < 1e-9);
    assert!(has_excess(&guarded, &parameters, [-2e22, 0.0]));
    assert!(!has_excess(&guarded, &parameters, [2e22, 0.0]));
}
