//! Removable singularities, against their Taylor series.

use num_dual::{Dual64, DualNum};
use proptest::prelude::*;
use swip_kinetics::Model;

use crate::{evaluate, general, rate_and_slope, seeded};

/// `(exp(x) - 1)/x`. The series has positive terms for a positive `x`, so nothing cancels.
fn exprel(x: Dual64) -> Dual64 {
    if x.re < 0.0 {
        return x.exp() * exprel(-x);
    }
    (2..80)
        .rev()
        .fold(Dual64::from(1.0), |sum, k| sum * x / f64::from(k) + 1.0)
}

/// Zero, and numbers of both signs from the rounding of 1 up to 10.
fn distances() -> impl Strategy<Value = f64> {
    let sized = (-17.0..1.0, any::<bool>())
        .prop_map(|(power, is_negative)| 10_f64.powf(power) * if is_negative { -1.0 } else { 1.0 });
    prop_oneof![1 => Just(0.0), 5 => sized]
}

/// Checks `d(u)/dt` and its slope by `u`, also as a run computes them.
#[track_caller]
fn check(body: &str, state: [f64; 2], expected: Dual64) {
    let model = general(&format!("{body} d(v)/dt = 0;"));
    let size = expected.re.abs() + expected.eps.abs();
    for (rate, slope) in rate_and_slope(&model, state) {
        assert!(
            (rate - expected.re).abs() <= 1e-12 * size
                && (slope - expected.eps).abs() <= 1e-10 * size,
            "{rate} and {slope}, not {expected}, at {state:?} in {body}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_gating_rate_has_its_limit_in_every_form(
        distance in distances(),
        (a, half, k) in (0.1..3.0_f64, -80.0..80.0_f64, 2.0..20.0_f64),
    ) {
        let u = half + k * distance;
        let expected = exprel(-(Dual64::new(u, 1.0) - half) / k).recip() * a * k;
        for form in [
            "a*(u - half)/(1 - exp(-(u - half)/k))",
            "a*(half - u)/(exp((half - u)/k) - 1)",
            "-(a*u - a*half)/(-1 + exp(half/k - u/k))",
            "a/(1 - exp(-x))*(u - half)",
            "(u - half)*(1 - exp(-x))^-1*a",
            "a*(u/(1 - exp(-x)) - half/(1 - exp(-x)))",
            "a*k*x/-expm1(-x)",
            "a*k*x*exp(x)/(exp(x) - 1)",
            "a*k*k*x/(k - k/exp(x))",
            "a*(u - half)*exp(u/k)/(exp(u/k) - exp(half/k))",
            "a*(u - half)*exp(x/2)/(exp(x/2) - exp(-x/2))",
            "a*(u - half)*exp(x/2)/(2*sinh(x/2))",
            "a*(u - half)*(1 + 1/tanh(x/2))/2",
            "a*(u - half)^2/(k*x*(1 - exp(-x)))",
        ] {
            let parameters = format!("parameters {{ a = {a}, half = {half}, k = {k} }}");
            // Far out on the negative side, `1 + 1/tanh` cancels as it is written.
            if distance > -1.0 || !form.contains("tanh") {
                check(&format!("{parameters} let x = (u - half)/k; d(u)/dt = {form};"), [u, 0.0], expected);
            }
        }
    }

    #[test]
    fn numbers_may_be_multiplied_out_on_either_side(distance in distances()) {
        let u = -47.13 + 10.0 * distance;
        let x = (Dual64::new(u, 1.0) + 47.13) / 10.0;
        for (form, expected) in [
            ("0.32*(u + 47.13)/(1 - exp(-0.1*u - 4.713))", exprel(-x).recip() * 3.2),
            ("(0.1*u + 4.713)/(1 - exp(-(u + 47.13)/10))", exprel(-x).recip()),
            ("(exp(0.1*u + 4.713) - 1)/(u + 47.13)", exprel(x) * 0.1),
            ("(2^(0.1*u + 4.713) - 1)/(u + 47.13)", exprel(x * 2_f64.ln()) * 0.1 * 2_f64.ln()),
        ] {
            check(&format!("d(u)/dt = {form};"), [u, 0.0], expected);
        }
    }

    #[test]
    fn the_goldman_hodgkin_katz_flux_has_its_limit(distance in distances(), inside in 0.0..1.0_f64) {
        let (per_volt, u) = (96485.0 / (8.314 * 310.0), 0.01 * distance);
        let x = Dual64::new(u, 1.0) * 2.0 * per_volt;
        let expected = (x.exp() * inside - 1.8) / exprel(x) * 2.0 * 96485.0;
        for form in [
            "4*vffrt*(v*exp(2*vfrt) - outside)/(exp(2*vfrt) - 1)",
            "z^2*F^2*u/(R*T)*(v - outside*exp(-z*F*u/(R*T)))/(1 - exp(-z*F*u/(R*T)))",
            "(4*vffrt*v*exp(vfrt)^2 - 4*vffrt*outside)/(exp(vfrt)^2 - 1)",
            "4*vffrt*(v/(1 - exp(-z*vfrt)) - outside/(exp(z*vfrt) - 1))",
        ] {
            let body = format!(
                "parameters {{ F = 96485, R = 8.314, T = 310, z = 2, outside = 1.8 }}
                let vfrt = u*F/(R*T); let vffrt = u*F*F/(R*T); d(u)/dt = {form};"
            );
            check(&body, [u, inside], expected);
        }
    }

    #[test]
    fn other_functions_that_vanish_have_their_limits(distance in distances()) {
        let u = distance / 20.0;
        let x = Dual64::new(u, 1.0);
        let series = |step: Dual64, divisor: fn(f64) -> f64| {
            (0..60).map(|k| step.powi(k) / divisor(k.into())).sum::<Dual64>()
        };
        let factorial = |k: f64| (1..=2 * k as u32 + 1).map(f64::from).product();
        for (form, expected) in [
            ("sin(u)/u", series(-x * x, factorial)),
            ("sinh(u)/u", series(x * x, factorial)),
            ("tanh(u)/u", series(x * x, factorial) / x.cosh()),
            ("atan(u)/u", series(-x * x, |k| 2.0 * k + 1.0)),
            ("ln1p(u)/u", series(-x, |k| k + 1.0)),
            ("ln(1 + u)/u", series(-x, |k| k + 1.0)),
            ("u^2*exp(u)/(exp(u) - 1)^2", x.exp() / exprel(x).powi(2)),
            ("u*v/(exp(u*v) - 1)", 1.0.into()),
        ] {
            check(&format!("d(u)/dt = {form};"), [u, 0.0], expected);
        }
        let u = 3.0 + distance / 20.0;
        let x = (Dual64::new(u, 1.0) - 3.0) / 3.0;
        check("d(u)/dt = (u - v)/ln(u/v);", [u, 3.0], series(-x, |k| k + 1.0).recip() * 3.0);
    }

    #[test]
    fn a_gradient_has_the_limit_too(u in distances()) {
        let model = general("flux(u) = grad(expm1(u)/u); d(v)/dt = 0;");
        let (factors, slopes) = evaluate(&model.structure().fluxes().unwrap().program, &[], [u, 0.0], &[]);
        let slope = |u: f64| exprel(Dual64::new(u, 1.0)).eps;
        let curvature = (slope(u + 1e-4) - slope(u - 1e-4)) / 2e-4;
        prop_assert!((factors[0] / slope(u) - 1.0).abs() < 1e-11);
        prop_assert!((slopes[0][0] / curvature - 1.0).abs() < 1e-7);
    }
}

#[test]
fn the_coefficients_of_a_polynomial_model_have_their_limits() {
    let model = general(
        "parameters { V = -40 } let alpha = 0.1*(V + 40)/(1 - exp(-(V + 40)/10));
        d(u)/dt = alpha*(1 - u) - 4*exp(-(V + 40)/18)*u; d(v)/dt = 0;",
    );
    assert!(model.within_theory());
    assert!((model.reaction([0.5, 0.0]).unwrap()[0] + 1.5).abs() < 1e-14);
}

/// Without a charge, the Goldman–Hodgkin–Katz flux is Fick's.
#[test]
fn the_scale_of_an_argument_may_be_zero() {
    for u in [0.0, -0.07] {
        let body =
            "parameters { z = 0 } d(u)/dt = z*u/0.026*(v*exp(z*u/0.026) - 2)/(exp(z*u/0.026) - 1);";
        check(body, [u, 5.0], 3.0.into());
    }
}

#[test]
fn a_logarithmic_mean_is_zero_where_either_species_is() {
    let model = general("d(u)/dt = (u - v)/ln(u/v); d(v)/dt = 0;");
    for state in [[0.0, 1.0], [1.0, 0.0], [-1e-9, 1.0], [1.0, -1e-9]] {
        assert_eq!(model.reaction(state), Ok(vec![0.0; 2]));
    }
}

#[test]
fn a_rate_far_from_its_singularity_follows_its_asymptotes() {
    for (u, expected) in [(2000.0, Dual64::new(2000.0, 1.0)), (-2000.0, 0.0.into())] {
        check("d(u)/dt = u/(1 - exp(-u));", [u, 0.0], expected);
    }
}

#[test]
fn only_the_zero_that_both_sides_share_is_cancelled() {
    for (term, is_pole) in [
        ("u/(exp(u) - 1)", false),
        ("(u + 1)/(exp(u) - 1)", true),
        ("u/(exp(u) - 1)^2", true),
        ("sin(u)/u^2", true),
    ] {
        let model = general(&format!("d(u)/dt = {term}; d(v)/dt = 0;"));
        let program = model.structure().program().unwrap();
        let pole = program.pole_between(&[], &[0.3, 0.0], &[-0.1, 0.0]);
        assert_eq!(pole.is_some(), is_pole, "{term}");
        assert_eq!(model.reaction([0.0; 2]).is_err(), is_pole, "{term}");
    }
}

#[test]
fn a_declared_name_hides_a_function() {
    let model = general(
        "parameters { sinh = 2, cosh = 3 } let expm1 = sinh*u; let ln1p = cosh; d(u)/dt = expm1 + ln1p; d(v)/dt = 0;",
    );
    assert_eq!(model.reaction([5.0, 0.0]), Ok(vec![13.0, 0.0]));
}

/// The numbers are those of the last version that computed these terms as they are written.
#[test]
fn a_fingerprint_is_that_of_the_terms_as_they_are_written() {
    let model = general(
        "parameters { k = 2, n = 3 } d(u)/dt = (u + 40)/(1 - exp(-(u + 40)/k));
        d(v)/dt = u^n/(k^n + u^n); flux(u) = grad(u/(exp(u) - 1));",
    );
    let structure = model.structure();
    assert_eq!(
        structure.program().unwrap().fingerprints(),
        [0x24ba_c011_9540_a218, 0xb5b8_5ea3_6eb9_7531]
    );
    assert_eq!(
        structure.fluxes().unwrap().program.fingerprints(),
        [0x1581_a0e6_a878_72b1]
    );
}
