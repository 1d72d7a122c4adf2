//! Models read from a text.

use swip_kinetics::{Model, ModelError, RuntimeModel};

use crate::general;

fn mistake(text: &str) -> String {
    RuntimeModel::parse(text).unwrap_err().to_string()
}

#[test]
fn a_mistake_has_its_line_and_column_with_any_line_ends() {
    let text = "\u{feff}struct M { // first\n  species { λ } /* a /* nested */ one */\n  d(λ)/dt = λ*rate;\n}\n";
    for end in ["\n", "\r\n", "\r"] {
        let error = RuntimeModel::parse(&text.replace('\n', end)).unwrap_err();
        assert!(
            matches!(
                error,
                ModelError::Text {
                    line: 3,
                    column: 15,
                    ..
                }
            ),
            "{error}"
        );
    }
}

#[test]
fn what_is_no_token_is_explained() {
    for (text, message) in [
        (
            "",
            "line 1, column 1: expected `struct`, found the end of the input",
        ),
        (
            "struct M {\n (",
            "line 2, column 2: this `(` is never closed",
        ),
        ("struct M { ]", "line 1, column 12: expected `}`, found `]`"),
        ("}", "line 1, column 1: this `}` closes nothing"),
        ("/* ", "line 1, column 1: this comment is never closed"),
        (
            "u − 1",
            "line 1, column 3: the character '−' (U+2212) is not part of the model language\nhelp: write `-`",
        ),
    ] {
        assert!(mistake(text).starts_with(message), "{}", mistake(text));
    }
}

#[test]
fn numbers_are_read_as_rust_reads_them() {
    let model = general("d(u)/dt = 0x1f + 0o17 + 0b11 + 1_000 + 2.; d(v)/dt = 1.5E+1 + 25e-2f64;");
    assert_eq!(model.reaction([0.0; 2]), Ok(vec![1051.0, 15.25]));
}

#[test]
fn a_text_past_a_limit_is_refused() {
    let term = |term: String| {
        format!("#[outside_theory] struct M {{ species {{ u }} d(u)/dt = {term}; }}")
    };
    let nested = |open: &str, close: &str, depth| {
        term(format!("{}u{}", open.repeat(depth), close.repeat(depth)))
    };
    let lets: String = (0..1000)
        .map(|i| format!("; let a{i} = exp(a{})", i + 1))
        .collect();
    for (text, limit) in [
        (" ".repeat((1 << 20) + 1), "the text is too long"),
        ("u".repeat(257), "this name is too long"),
        (nested("(", ")", 100_000), "nested too deeply"),
        (nested("exp(", ")", 65), "the limit is 64 levels"),
        (
            nested("if u > 0 { ", " } else { 0 }", 65),
            "the limit is 64 levels",
        ),
        (
            term(format!("a0 {lets}; let a1000 = u")),
            "the limit is 256 levels",
        ),
        (term("1e400*exp(u)".into()), "too large or too small"),
    ] {
        assert!(mistake(&text).contains(limit), "{}", mistake(&text));
    }
    assert!(RuntimeModel::parse(&nested("sin(", ")", 64)).is_ok());
}

#[test]
fn a_power_too_large_to_multiply_out_is_solved_as_it_is_written() {
    let model = general("d(u)/dt = (u + v)^1000; d(v)/dt = v^5;");
    assert_eq!(
        model.reaction([-1.0, 3.0]),
        Ok(vec![2.0_f64.powi(1000), 243.0])
    );
}

#[test]
fn parameters_are_set_by_name_and_checked() {
    for term in ["-exp(k)*u", "-exp(k)*abs(u)"] {
        let model = general(&format!(
            "parameters {{ k: nonnegative = 1 }} d(u)/dt = {term}; d(v)/dt = 0;"
        ));
        let changed = model.with_parameter("k", 0.0).unwrap();
        assert_eq!(changed.reaction([2.0, 0.0]), Ok(vec![-2.0, 0.0]));
        assert_eq!(Vec::from_iter(changed.parameters()), [("k", 0.0)]);
        let refusal = |name, value| model.with_parameter(name, value).unwrap_err().to_string();
        assert_eq!(
            refusal("K", 1.0),
            "the model has no parameter `K`; it has k"
        );
        assert!(refusal("k", -1.0).contains("declared nonnegative"));
        assert!(refusal("k", f64::NAN).contains("must be finite"));
    }
}

#[test]
fn mapped_coefficients_replace_the_parameters_or_are_refused() {
    let doubled = |term| {
        general(&format!(
            "parameters {{ k = 3 }} d(u)/dt = {term}; d(v)/dt = 0;"
        ))
        .map_coefficients(|_, c| 2.0 * c)
    };
    assert_eq!(
        doubled("k*u").equations().to_string(),
        "d(u)/dt = 6*u;\nd(v)/dt = 0;"
    );
    assert!(matches!(
        doubled("k/u").reaction([1.0; 2]),
        Err(ModelError::NotPolynomial { .. })
    ));
}

#[test]
fn a_fingerprint_follows_the_form_and_not_the_names() {
    let fingerprint = |body: &str| {
        let model = general(&format!("{body}; d(v)/dt = 0;"));
        model.structure().program().unwrap().fingerprints()[0]
    };
    let original = fingerprint("parameters { k = 1 } d(u)/dt = u/(k + v)");
    assert_eq!(
        original,
        fingerprint("parameters { c = 2 } let s = v + c; d(u)/dt = u/s")
    );
    for other in ["u/(k + u)", "(k + v)/u", "u/(k - v)", "1.000001*u/(k + v)"] {
        assert_ne!(
            original,
            fingerprint(&format!("parameters {{ k = 1 }} d(u)/dt = {other}"))
        );
    }
}
