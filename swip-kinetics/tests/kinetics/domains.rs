//! Terms at and beyond the edges of their domains.

use swip_kinetics::Model;
use swip_kinetics::expression::Trouble;

use crate::general;

fn model(term: &str) -> swip_kinetics::RuntimeModel {
    general(&format!(
        "parameters {{ n = 2.3, two = 2 }} d(u)/dt = 0; d(v)/dt = v - {term};"
    ))
}

#[test]
fn an_undershoot_counts_as_zero_in_any_units_and_has_a_finite_slope() {
    let terms = [
        "sqrt(u)",
        "u^2.5",
        "u^0.3",
        "u^n/(1 + u^n)",
        "1/(1 + (3/u)^n)",
        "u*ln(u)",
        "ln(u)*2*u",
        "u*ln(5/u)",
        "u*(1 - log10(u))",
        "exp(n*ln(u))",
        "sqrt(u*(1 - v))",
    ];
    for term in terms {
        for u in [0.0, -1e-300, -1e-15, -1e-3, -1e20] {
            assert_eq!(
                model(term).reaction([u, 0.5]),
                Ok(vec![0.0, 0.5]),
                "{term} at {u}"
            );
            let jacobian = model(term).jacobian([u, 0.5]).unwrap();
            assert!(
                jacobian[1].iter().all(|slope| slope.is_finite()),
                "{term} at {u}"
            );
        }
    }
}

#[test]
fn a_whole_exponent_takes_a_negative_base_even_as_a_parameter() {
    assert_eq!(model("u^two").reaction([-3.0, 0.0]), Ok(vec![0.0, -9.0]));
    assert!((model("u^two").jacobian([-3.0, 0.0]).unwrap()[1][0] - 6.0).abs() < 1e-14);
}

#[test]
fn what_is_not_reached_spoils_neither_value_nor_slope() {
    for term in [
        "if u > 0 { ln(u)/u } else { 3*u }",
        "if u > 0 && 0/u < 1 { 1/u } else { 3*u }",
        "if u <= 0 || 0/u < 1 { 3*u } else { sqrt(-two) }",
    ] {
        assert_eq!(
            model(term).reaction([0.0, 1.0]),
            Ok(vec![0.0, 1.0]),
            "{term}"
        );
        assert_eq!(
            model(term).jacobian([0.0, 1.0]).unwrap()[1],
            [-3.0, 1.0],
            "{term}"
        );
    }
}

#[test]
fn a_term_with_no_value_is_named() {
    for (term, reason) in [
        ("v/u", "divides by zero"),
        ("min(1, u/(2*u + u^2))", "divides by zero"),
        (
            "ln(u)",
            "takes the logarithm of a number that is not positive",
        ),
        (
            "exp(u)*sqrt(1 - two)",
            "takes a root, logarithm or real power of a negative number",
        ),
        ("exp(1000*v)", "is not a finite number"),
    ] {
        assert_eq!(
            model(term).reaction([0.0, 1.0]).unwrap_err().to_string(),
            format!("at this state, `{term}` in d(v)/dt {reason}")
        );
    }
}

#[test]
fn an_argument_is_at_fault_only_if_the_slack_does_not_explain_it() {
    for (term, u, trouble) in [
        ("sqrt(u)", -0.009, None),
        ("sqrt(u)", -0.011, Some(Trouble::NegativeArgument)),
        ("sqrt(1e24*(1 - u))", 1.009, None),
        (
            "sqrt(1e-12*(1 - u))",
            1.011,
            Some(Trouble::NegativeArgument),
        ),
        ("u*ln(5/u)", -0.009, None),
        ("u*ln(5/u)", -0.011, Some(Trouble::NegativeArgument)),
        ("v*ln(u)", -0.001, Some(Trouble::NegativeArgument)),
        ("if u > 0 { sqrt(u) } else { 0 }", -1.0, None),
        ("sqrt(max(u, 0))", -1.0, None),
    ] {
        let model = model(term);
        let program = model.structure().program().unwrap();
        let fault = program.fault(&model.coefficients().unwrap(), &[u, 1.0], &[], &[0.01; 2]);
        assert_eq!(fault.map(|fault| fault.trouble), trouble, "{term} at {u}");
    }
}

#[test]
fn a_divisor_that_changes_sign_is_a_pole_only_if_its_term_is_unbounded() {
    for (term, is_pole) in [
        ("v/u", true),
        ("(3 + v/u^2)", true),
        ("v/(1 - exp(u))", true),
        ("u/(1 - exp(u))", false),
        ("atan(v/u)", false),
        ("1/(1 + (v/u)^2)", false),
        ("(if abs(u) > 0.1 { v/u } else { 0 })", false),
    ] {
        let model = model(term);
        let program = model.structure().program().unwrap();
        let pole = program.pole_between(&model.coefficients().unwrap(), &[0.3, 1.0], &[-0.1, 2.0]);
        let found = pole.map(|pole| (pole.fault.term, (pole.fraction - 0.75).abs() < 1e-9));
        assert_eq!(found, is_pole.then(|| (term.into(), true)));
    }
}
