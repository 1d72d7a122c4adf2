//! Building a model at run time, well and badly.

use swip_kinetics::{Model, ModelError, RuntimeModel, RuntimeModelBuilder};

use crate::builder;

#[test]
fn coagulation_of_fifty_sizes_conserves_mass_with_sparse_tensors() {
    let n = 50;
    let mut builder = builder(n, &[]);
    for i in 1..n {
        for j in 1..=n - i {
            builder.reaction([i - 1, j - 1], [i + j - 1], 0.5 * (i + j) as f64);
        }
    }
    let model = builder.build().unwrap();
    // Every number here is a small multiple of a half, so the sum is exact.
    let rates = model
        .reaction((0..n).map(|i| (i % 7) as f64).collect::<Vec<_>>())
        .unwrap();
    assert_eq!(
        rates
            .iter()
            .zip(1..)
            .map(|(rate, size)| rate * f64::from(size))
            .sum::<f64>(),
        0.0
    );
    assert!(rates[n - 1] > 0.0);
    // 625 unordered pairs lose two species and gain one; in 25 of them the two are the same.
    assert_eq!(model.structure().terms().len(), 3 * 625 - 25);
    assert!(model.tensors().unwrap().cubic().entries().is_empty());
}

#[test]
fn a_catalyst_drops_out_exactly() {
    let model = builder(2, &[])
        .reaction([0, 1, 1], [1, 1], 0.1)
        .build()
        .unwrap();
    assert_eq!(
        model.equations().to_string(),
        "d(w0)/dt = -0.1*w0*w1^2;\nd(w1)/dt = 0;"
    );
}

#[test]
fn mapped_coefficients_keep_the_structure_and_its_guarantees() {
    let model = builder(1, &[(0, 2.0, vec![0]), (0, -1.0, vec![0; 3])])
        .build()
        .unwrap();
    let scaled = |factor: f64| model.map_coefficients(|_, value| factor * value);
    assert_eq!(scaled(0.0).structure(), model.structure());
    assert_eq!(scaled(3.0).coefficients().unwrap(), [6.0, -3.0]);
    assert!(matches!(
        scaled(-1.0).coefficients(),
        Err(ModelError::LostDissipation { .. })
    ));
    assert!(matches!(
        scaled(f64::NAN).coefficients(),
        Err(ModelError::NonFiniteCoefficient { .. })
    ));

    let growing = builder(1, &[(0, 1.0, vec![0; 3])])
        .outside_theory()
        .build()
        .unwrap();
    assert_eq!(
        growing.map_coefficients(|_, _| 2.0).coefficients().unwrap(),
        [2.0]
    );
}

#[test]
fn each_mistake_is_named() {
    let message = |builder: &RuntimeModelBuilder| builder.build().unwrap_err().to_string();
    let named = |names: &[&str]| RuntimeModel::builder("M", names.iter().copied());
    let new = || named(&["u", "v"]);
    let cases = [
        (message(&named(&[])), "a model needs at least one species"),
        (
            message(&named(&["u", "u"])),
            "the species `u` is declared twice",
        ),
        (message(&named(&["u\n"])), r#""u\n" cannot name a species"#),
        (
            message(new().term(0, 1.0, [2]).term(7, 1.0, [])),
            "`term(0, 1.0, [2])` refers to species 2, but the model has 2",
        ),
        (
            message(new().reaction([0], [5], 1.0)),
            "`reaction([0], [5], 1.0)` refers to species 5",
        ),
        (message(new().blocks([[9]])), "`blocks` refers to species 9"),
        (
            message(new().term(1, 1.0, [1, 0, 1, 0]).outside_theory()),
            "`u^2*v^2` in d(v)/dt has degree 4, which is too high",
        ),
        (
            message(new().term(1, f64::NAN, [])),
            "the coefficient of the constant term in d(v)/dt is NaN",
        ),
        (
            message(new().term(0, 1e308, [0]).term(0, 1e308, [0])),
            "the coefficient of `u` in d(u)/dt is inf",
        ),
        (
            message(new().term(0, 1.0, [0; 3])),
            "`u^3` in d(u)/dt is not known to be dissipative",
        ),
        (
            message(new().reaction([0, 1, 1], [1; 3], 1.0)),
            "`u*v^2` in d(u)/dt is a cubic interaction inside the block [u, v]",
        ),
        (
            message(new().blocks([vec![0, 1], vec![]])),
            "block 1 (counted from 0) is empty",
        ),
        (
            message(new().blocks([[0], [0]])),
            "the blocks list `u` twice",
        ),
        (message(new().blocks([[0]])), "the blocks leave out `v`"),
        (
            message(new().term(0, 1.0, [1]).blocks([[0], [1]])),
            "d(u)/dt uses `v`, which is in a later block",
        ),
    ];
    for (message, start) in cases {
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn a_state_of_the_wrong_length_is_refused() {
    let model = builder(2, &[]).build().unwrap();
    for error in [model.reaction([1.0]).err(), model.jacobian([1.0]).err()] {
        assert!(matches!(
            error,
            Some(ModelError::StateLength {
                expected: 2,
                found: 1,
                ..
            })
        ));
    }
}

#[test]
fn any_name_stays_a_name_in_print() {
    let mut builder = RuntimeModel::builder("M", ["1", r"50% \x{y}"]);
    let model = builder.term(1, 2.0, [0]).build().unwrap();
    assert_eq!((model.species("1"), model.species("2")), (Some(0), None));
    assert_eq!(
        model.equations().to_string(),
        "d(\"1\")/dt = 0;\nd(\"50% \\\\x{y}\")/dt = 2*\"1\";"
    );
    assert!(
        model
            .equations()
            .latex()
            .contains(r#"\frac{d \text{50\% \textbackslash{}x\{y\}}}{d t} &= 2 \, \text{1}"#)
    );
}
