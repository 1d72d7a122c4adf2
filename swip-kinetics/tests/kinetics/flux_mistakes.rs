//! Fluxes that are refused.

use swip_kinetics::{ModelError, RuntimeModel};

/// The message, and the text from the place of the mistake on.
fn mistake(body: &str) -> (String, String) {
    let text = format!(
        "#[outside_theory] struct M {{ species {{ u, v }} parameters {{ k = 1 }} inputs {{ light }} d(v)/dt = 0; {body}; }}"
    );
    match RuntimeModel::parse(&text) {
        Err(ModelError::Text {
            column, message, ..
        }) => (message, text[column - 1..].into()),
        other => panic!("{body} gives {other:?}"),
    }
}

#[test]
fn each_mistake_is_named_at_its_place() {
    #[rustfmt::skip]
    let cases = [
        ("flux(u) = grad(u)*k*grad(v)", "grad(v)", "multiplies two gradients"),
        ("let g = grad(v); flux(u) = grad(u)*(g + g)", "g + g", "multiplies two gradients"),
        ("flux(u) = u/grad(v)", "grad(v)", "divides by a gradient"),
        ("flux(u) = grad(u)^2", "grad(u)", "in a power"),
        ("flux(u) = 2^grad(u)", "grad(u)", "in a power"),
        ("flux(u) = k*abs(grad(u))", "abs", "applies `abs` to a gradient"),
        ("flux(u) = if grad(v) > 0 { grad(u) } else { 0 }", "grad(v)", "compares a gradient"),
        ("flux(u) = grad(u*grad(v))", "grad(v)", "of a gradient"),
        ("flux(u) = -grad(u) + k*u", "k*u", ".velocity("),
        ("flux(u) = u*(grad(u) + 1)", "1)", "has no gradient"),
        ("flux(u) = if u > 1 { grad(u) } else { k }", "k }", "has no gradient"),
        ("flux(u) = u*grad(light)", "light", ".velocity("),
        ("let w = light*v; flux(u) = grad(w)", "w)", "the input `light`"),
        ("flux(u) = u*grad(k)", "k)", "holds no species"),
        ("flux(u) = grad(if u > 1 { 1 } else { 0 })", "if", "the jump"),
        ("flux(u) = grad(u, v)", "grad", "one argument"),
        ("flux(u) = grad()", "grad", "one argument"),
        ("flux(u) = grad(u)/(k - k)", "(k - k)", "division by zero"),
        ("flux(u) = 1e300*grad(u)*1e300", "1e300", "too large"),
        ("flux(u) = div(k*grad(u))", "div", "cannot use `div`"),
        ("flux(u) = gradient(u)", "gradient", "did you mean `grad`?"),
        ("flux(u) = grad(w)", "w", "cannot find `w`"),
        ("d(u)/dt = k*grad(u)", "grad(u)", "only in a flux"),
        ("reactions { u -> v @ grad(u); } flux(u) = 0", "grad(u)", "only in a flux"),
        ("let g = grad(u); flux(u) = g; d(u)/dt = 2*g", "g;", "only in a flux"),
        ("let g = grad(u); d(u)/dt = 0", "grad(u)", "only in a flux"),
        ("let g = grad(u) + h; let h = g; flux(u) = h", "g; flux", "in terms of itself"),
        ("let grad = k; flux(u) = grad(u)", "grad(u)", "rename it"),
        ("flux(u) = grad(u); flux(u) = grad(v)", "u) = grad(v)", "flux(u) is defined twice"),
        ("flux(k) = grad(u)", "k)", "is a parameter, not a species"),
        ("flux(u, v) = grad(u)", ", v", "each flux is for one species"),
        ("d(u)/dt = u flux(u) = grad(u)", "u flux", "expected `;`"),
        ("flux(u) = -grad(u) + u*grad(v); blocks { [u], [v] }", "u*grad(v)", "later block"),
        ("flux(u) = 0 + v*grad(u); blocks { [u], [v] }", "v*grad(u)", "later block"),
    ];
    for (body, place, words) in cases {
        let (message, rest) = mistake(body);
        assert!(message.contains(words), "{body}: {message}");
        assert!(rest.starts_with(place), "{body}: at {rest}");
    }
}

#[test]
fn a_flux_needs_the_attribute() {
    let error = RuntimeModel::parse("struct M { species { u } flux(u) = -grad(u); }").unwrap_err();
    assert!(
        error.to_string().contains("add #[outside_theory]"),
        "{error}"
    );
}

#[test]
fn a_flux_past_a_limit_is_refused() {
    let nested = |depth| {
        format!(
            "flux(u) = {}grad(u){}",
            "u*(".repeat(depth),
            ")".repeat(depth)
        )
    };
    assert!(mistake(&nested(64)).0.contains("the limit is 64 levels"));
    let lets: String = (0..1000)
        .map(|i| format!("let g{i} = u*g{};", i + 1))
        .collect();
    let chain = format!("{lets} let g1000 = grad(u); flux(u) = g0");
    assert!(mistake(&chain).0.contains("the limit is 256 levels"));

    let each = |write: fn(usize) -> String| String::from_iter((0..1100).map(write));
    let wide = format!(
        "#[outside_theory] struct M {{ species {{ {} }} let all = 0{}; {} }}",
        each(|i| format!("w{i},")),
        each(|i| format!("+ grad(w{i})")),
        each(|i| format!("flux(w{i}) = all;")),
    );
    let error = RuntimeModel::parse(&wide).unwrap_err();
    assert!(error.to_string().contains("1000000 operations"), "{error}");
}
