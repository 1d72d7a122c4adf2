//! Hill laws whose powers are out of range, against the logistic function.

use num_dual::{Dual64, DualNum};
use proptest::prelude::*;
use swip_kinetics::Model;

use crate::{evaluate, general, has_excess, rate_and_slope, seeded};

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
    for (rate, slope) in rate_and_slope(&model, state) {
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
        x in prop_oneof![-5.0..5.0_f64, -100.0..100.0_f64],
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
        ] {
            for exponent in ["n".into(), n.to_string()] {
                let parameters = format!("parameters {{ k = {k:e}, n = {n} }}");
                check(&parameters, &law.replace('N', &exponent), [u, 0.0], expected, n / u);
            }
        }
    }

    #[test]
    fn a_hill_function_may_have_a_species_for_its_threshold(
        decade in -30..30,
        n in 8.0..500.0_f64,
        x in prop_oneof![-5.0..5.0_f64, -1000.0..1000.0_f64],
    ) {
        let v = 10_f64.powi(decade);
        let u = v * (x / n).exp();
        let hill = logistic((Dual64::new(u, 1.0) / v).ln() * n);
        check(&format!("parameters {{ n = {n} }}"), "u^n/(v^n + u^n)", [u, v], hill, n / u);
    }

    #[test]
    fn scaling_keeps_the_bits_of_a_law_that_is_in_range(u in 0.0..9.0_f64) {
        let model = general("parameters { k = 2, n = 3.7 } d(u)/dt = u^n/(k^n + u^n); d(v)/dt = 0;");
        let hill = u.powf(3.7) / (2_f64.powf(3.7) + u.powf(3.7));
        prop_assert_eq!(model.reaction([u, 0.0])?[0], hill);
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
        for law in ["u/(k^n + u^n)^(1/n)", "u*(k^16 + u^16)^(-1/16)"] {
            check(&parameters, law, [k, 0.0], expected, 1.0 / k);
        }
        let expected = Dual64::new(1.0, 4.0 / k) * 0.5_f64.sqrt();
        check(
            &parameters,
            "u^8/sqrt(k^16 + u^16)",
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

#[test]
fn the_coefficients_of_a_polynomial_model_are_in_range() {
    for law in ["c^n/(k^n + c^n)", "c^16/(k^16 + c^16)"] {
        let model = general(&format!(
            "parameters {{ a = 3, c = 2e22, k = 1e22, n = 16 }} d(u)/dt = a*{law}*u; d(v)/dt = 0;"
        ));
        assert!(model.within_theory());
        let rate = model.reaction([1.0, 0.0]).unwrap()[0];
        assert!((rate - 3.0 * 65536.0 / 65537.0).abs() < 1e-13, "{law}");
    }
}

#[test]
fn each_law_of_a_product_has_its_own_unit() {
    let parameters = "parameters { k = 1e22, j = 1e-22, n = 16, m = 20 }";
    for law in [
        "u^n/(k^n + u^n)*v^n/(j^n + v^n)",
        "u^n*v^m/((k^n + u^n)*(j^m + v^m))",
    ] {
        check(
            parameters,
            law,
            [1e22, 1e-22],
            Dual64::new(0.25, 2e-22),
            1e-22,
        );
    }
}
