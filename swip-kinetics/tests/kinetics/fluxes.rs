//! The factors of a flux's gradients, and what a flux does to its model.

use swip_kinetics::expression::{Fluxes, Trouble};
use swip_kinetics::{Model, RuntimeModel};

use crate::{evaluate, general, has_excess};

const PARAMETERS: [f64; 3] = [2.0, 3.0, 2.5];

fn model(flux: &str) -> RuntimeModel {
    general(&format!(
        "parameters {{ a = 2, b = 3, m = 2.5 }} flux(u) = {flux}; d(v)/dt = 0;"
    ))
}

fn fluxes(flux: &str) -> Fluxes {
    model(flux).structure().fluxes().unwrap().clone()
}

/// For `grad(u)` and `grad(v)`: the factor, and its derivatives by `u` and `v`.
fn factors(flux: &str, state: [f64; 2]) -> [[f64; 3]; 2] {
    let Fluxes { entries, program } = fluxes(flux);
    let (values, slopes) = evaluate(&program, &PARAMETERS, state, &[]);
    let mut factors = [[0.0; 3]; 2];
    for (entry, [_, gradient]) in entries.into_iter().enumerate() {
        factors[gradient] = [values[entry], slopes[entry][0], slopes[entry][1]];
    }
    factors
}

#[test]
fn factors_and_their_slopes_are_those_of_calculus() {
    let ([a, b, m], [u, v]) = (PARAMETERS, [0.7_f64, 1.9]);
    let (none, s) = ([0.0; 3], 1.0 + u * u);
    #[rustfmt::skip]
    let cases = [
        ("-u^2*grad(u) + a*u*grad(v)", [[-u * u, -2.0 * u, 0.0], [a * u, a, 0.0]]),
        ("-(a + u)*(grad(u) - b*grad(v))", [[-a - u, -1.0, 0.0], [b * (a + u), b, 0.0]]),
        ("grad(v)*u/(1 + u^2)", [none, [u / s, (1.0 - u * u) / (s * s), 0.0]]),
        ("-grad(u^m)", [[-m * u.powf(m - 1.0), -m * (m - 1.0) * u.powf(m - 2.0), 0.0], none]),
        ("grad(u*v)", [[v, 0.0, 1.0], [u, 1.0, 0.0]]),
        ("u*grad(ln(v))", [none, [u / v, 1.0 / v, -u / (v * v)]]),
        ("grad(u/v)", [[1.0 / v, 0.0, -1.0 / (v * v)], [-u / (v * v), -1.0 / (v * v), 2.0 * u / v.powi(3)]]),
        ("v*grad(u) - u.grad()/a + 0", [[v - 1.0 / a, 0.0, 1.0], none]),
        ("if u > 1 { -grad(u) } else { 0 }", [none, none]),
        ("if u > 1 { grad(u) } else if v > 1 { u*grad(v) } else { 0 }", [none, [u, 1.0, 0.0]]),
        ("u*drift; let drift = b*slope; let slope = grad(w); let w = v^2", [none, [2.0 * b * u * v, 2.0 * b * v, 2.0 * b * u]]),
    ];
    for (flux, expected) in cases {
        let found = factors(flux, [u, v]);
        for (found, expected) in found.as_flattened().iter().zip(expected.as_flattened()) {
            assert!(
                (found - expected).abs() < 1e-13,
                "{flux}: {found} for {expected}"
            );
        }
    }
}

#[test]
fn entries_are_sorted_and_name_what_they_use() {
    let model = general(
        "parameters { a = 2, b = 3 } inputs { light }
        flux(v) = -grad(v)*light - b*grad(u) - grad(v);
        flux(u) = a*u*grad(v);",
    );
    let Fluxes { entries, program } = model.structure().fluxes().unwrap();
    assert_eq!(entries, &[[0, 1], [1, 0], [1, 1]]);
    assert_eq!(program.jacobian_entries(), [[0, 0]]);
    let uses = program.uses();
    assert_eq!(
        (&uses[0].species, &uses[0].parameters),
        (&vec![0], &vec![0])
    );
    assert_eq!((&uses[1].parameters, &uses[2].inputs), (&vec![1], &vec![0]));
    let (factors, _) = evaluate(program, &model.coefficients().unwrap(), [5.0, 7.0], &[0.5]);
    assert_eq!(factors, [10.0, -3.0, -1.5]);
    assert_eq!(model.reaction_with([5.0, 7.0], [0.5]), Ok(vec![0.0; 2]));
}

#[test]
fn a_flux_makes_a_model_general_even_if_it_is_zero() {
    for flux in [
        "0",
        "-0",
        "0*u*grad(v)",
        "grad(u) - grad(u)",
        "-(a - a)*grad(u)",
    ] {
        let model = model(flux);
        assert!(model.structure().fluxes().is_none(), "{flux}");
        assert!(model.structure().program().is_some() && !model.within_theory());
        assert_eq!(model.coefficients(), Ok(PARAMETERS.to_vec()));
        let refusal = model.tensors().unwrap_err().to_string();
        assert!(refusal.ends_with("it has a flux"), "{refusal}");
    }
}

#[test]
fn a_porous_medium_does_not_diffuse_where_it_is_empty() {
    for flux in [
        "grad(u^m)",
        "grad(u^1.5)",
        "grad(u^1.01)",
        "sqrt(u)*grad(u)",
        "u^1.5*grad(u)",
    ] {
        for u in [0.0, -1e-9] {
            let [[factor, slope, _], _] = factors(flux, [u, 1.0]);
            assert!(factor == 0.0 && slope.is_finite(), "{flux} at {u}");
        }
        let program = fluxes(flux).program;
        assert!(!has_excess(&program, &PARAMETERS, [-1e-3, 1.0]), "{flux}");
        assert!(has_excess(&program, &PARAMETERS, [-1.0, 1.0]), "{flux}");
    }
    let program = fluxes("grad(u^m)").program;
    for (m, at_zero) in [(1.0, 1.0), (2.0, 0.0), (3.0, 0.0)] {
        let (factors, slopes) = evaluate(&program, &[2.0, 3.0, m], [0.0, 1.0], &[]);
        assert!(factors == [at_zero] && slopes[0][0].is_finite(), "{m}");
    }
}

#[test]
fn the_gradient_of_what_has_no_value_is_a_fault() {
    for (term, v, trouble) in [
        ("grad(ln(v))", 0.0, Trouble::LogarithmOfZero),
        ("grad(v/(a - 2))", 1.0, Trouble::DivisionByZero),
        ("grad(v)/v", 0.0, Trouble::DivisionByZero),
        ("grad(v^1.5)", -1.0, Trouble::NegativeArgument),
    ] {
        let program = fluxes(&format!("-grad(u) - {term}")).program;
        let fault = program.fault(&program.row(&PARAMETERS), &[1.0, v], &[], &[0.01; 2]);
        let fault = fault.expect(term);
        assert_eq!(
            (fault.equation, &fault.term[..], fault.trouble),
            (1, term, trouble)
        );
    }
}

#[test]
fn a_pole_of_a_factor_is_found_or_guarded() {
    let program = fluxes("u/(a + v)*grad(v)").program;
    let pole = program.pole_between(&program.row(&PARAMETERS), &[1.0, 0.0], &[1.0, -8.0]);
    assert!((pole.unwrap().fraction - 0.25).abs() < 1e-9);
    let (factors, _) = evaluate(&program.with_guarded_poles(), &PARAMETERS, [1.0, -3.0], &[]);
    assert!(
        (factors[0] - 3.0).abs() < 1e-14,
        "the divisor stops at -v/9"
    );
}

#[test]
fn printed_fluxes_parse_back() {
    let body = "let drift = a*grad(v);
        flux(v) = if u > 1 { -grad(v^2) } else { 0 };
        flux(u) = -(1 + u)*(grad(u) - drift) + grad(v)*u/a;
        d(u)/dt = u;";
    let read = |body: &str| general(&format!("parameters {{ a = 2 }} {body}"));
    let equations = read(body).equations();
    assert_eq!(
        equations.to_string(),
        "let drift = a*grad(v);\nd(u)/dt = u;\nd(v)/dt = 0;\n\
         flux(u) = -(1 + u)*(grad(u) - drift) + grad(v)*u/a;\n\
         flux(v) = (if u > 1 { -grad(v^2) } else { 0 });"
    );
    assert_eq!(read(&equations.to_string()), read(body));
    let latex = equations.latex();
    for part in [
        r"\operatorname{flux}(u) &= -",
        r"+ \frac{u \, \nabla v}{a}",
        r"-\nabla\left(v^{2}\right)",
    ] {
        assert!(latex.contains(part), "{latex}");
    }
}

#[test]
fn models_that_differ_in_a_flux_differ_in_form() {
    let original = model("-a*grad(u)");
    let changed = original.with_parameter("a", 5.0).unwrap();
    assert!(
        changed
            .structure()
            .has_form_of(model("-a*grad(u)").structure())
    );
    for flux in ["-b*grad(u)", "-a*grad(v)", "a*grad(u)", "0"] {
        assert!(!original.structure().has_form_of(model(flux).structure()));
        assert_ne!(original, model(flux));
    }
}

#[test]
fn a_flux_leaves_the_fingerprints_of_the_reactions_alone() {
    let fingerprints = |flux: &str| {
        let model = general(&format!("{flux} d(u)/dt = u/(1 + v); d(v)/dt = exp(u);"));
        model.structure().program().unwrap().fingerprints().to_vec()
    };
    assert_eq!(fingerprints(""), fingerprints("flux(u) = -exp(u)*grad(v);"));
}

#[test]
fn blocks_count_gradients_and_their_factors() {
    assert_eq!(model("-u*grad(u)").blocks(), [[0], [1]]);
    for flux in ["grad(v)", "-v*grad(u)", "if v > 0 { -grad(u) } else { 0 }"] {
        assert_eq!(model(flux).blocks(), [[1], [0]], "{flux}");
    }
    assert_eq!(
        general("flux(u) = u*grad(v); d(v)/dt = u;").blocks(),
        [[0, 1]]
    );
}

#[test]
fn flux_and_grad_are_still_names() {
    for declarations in [
        "species { flux, grad } d(flux)/dt = flux*grad; d(grad)/dt = 0;",
        "species { u, v } parameters { flux = 2, grad = 3 } d(u)/dt = flux*grad; d(v)/dt = 0;",
        "species { u, v } let flux = u; let grad = v; d(u)/dt = flux*grad; d(v)/dt = 0;",
    ] {
        let model = RuntimeModel::parse(&format!("struct M {{ {declarations} }}")).unwrap();
        assert_eq!(model.reaction([2.0, 3.0]), Ok(vec![6.0, 0.0]));
    }
    assert_eq!(factors("flux; let flux = -a*grad(u)", [1.0; 2])[0][0], -2.0);
}
