//! What a model says about itself agrees with what it computes.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swip_core::{Model, Tensor, ViolationKind};
use swip_macros::reaction_system;

use crate::language::{AllenCahn, Prions};

reaction_system! {
    #[outside_theory]
    struct GrayScott {
        species { u, v }
        parameters { f = 0.04, k = 0.06 }
        d(u)/dt = -u*v^2 + f*(1 - u);
        d(v)/dt = u*v^2 - (f + k)*v;
    }
}

reaction_system! {
    #[outside_theory]
    struct Tangle {
        species { x, y, z }
        parameters { a = 1, b = 1, c = 1 }
        let total = x + 2*y - z/3;
        d(x)/dt = (total - a)^3/(b + c)^2;
        d(y)/dt = -(a - b)^3*x*y*z + 1/(1 + 1/(a + c/b));
        // Its constant has more terms than the expansion puts in one chain of additions.
        d(z)/dt = (z + a + b + c + 1/a + 1/b + 1/c + a*b + b*c + a/c)^3/1000;
    }
}

fn contract<const RANK: usize>(tensor: &Tensor<RANK>, state: &[f64], rates: &mut [f64]) {
    for (index, value) in tensor.entries() {
        rates[index[0]] += value * index[1..].iter().map(|&i| state[i]).product::<f64>();
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_kernel_agrees_with_the_tensors_and_with_the_source(
        [a, b, c] in prop::array::uniform3(0.5..2.0_f64),
        [x, y, z] in prop::array::uniform3(-2.0..2.0_f64),
    ) {
        let (model, state) = (Tangle { a, b, c }, [x, y, z]);
        let source = [
            (x + 2.0 * y - z / 3.0 - a).powi(3) / (b + c).powi(2),
            -(a - b).powi(3) * x * y * z + 1.0 / (1.0 + 1.0 / (a + c / b)),
            (z + a + b + c + 1.0 / a + 1.0 / b + 1.0 / c + a * b + b * c + a / c).powi(3) / 1000.0,
        ];
        let tensors = model.tensors().unwrap();
        let mut contracted = [0.0; 3];
        contract(&tensors.constant(), &state, &mut contracted);
        contract(&tensors.linear(), &state, &mut contracted);
        contract(&tensors.quadratic(), &state, &mut contracted);
        contract(&tensors.cubic(), &state, &mut contracted);
        // The terms' sizes sum to less than 1000, so rounding stays under 1e-12.
        for (k, kernel) in model.reaction(state).into_iter().enumerate() {
            prop_assert!((kernel - source[k]).abs() < 1e-12);
            prop_assert!((kernel - contracted[k]).abs() < 1e-12);
        }
    }
}

#[test]
fn the_jacobian_is_the_derivative() {
    let (f, k, [u, v]) = (0.5, 0.25, [3.0, 5.0]);
    let expected = [[-v * v - f, -2.0 * u * v], [v * v, 2.0 * u * v - f - k]];
    assert_eq!(GrayScott { f, k }.jacobian([u, v]).unwrap(), expected);
}

#[test]
fn a_model_outside_the_theory_says_why() {
    let model = GrayScott::default();
    let violations: Vec<_> = model.structure().violations().collect();
    assert!(!model.within_theory());
    assert_eq!(
        violations.iter().map(|v| v.kind()).collect::<Vec<_>>(),
        [ViolationKind::CubicInsideBlock; 2]
    );
    assert_eq!(
        violations[0].to_string(),
        "`u*v^2` in d(u)/dt is a cubic interaction inside the block [u, v]\n\
         u and v share a block because d(u)/dt uses v and d(v)/dt uses u"
    );
}

#[test]
fn equations_print_with_names_or_with_values() {
    let model = GrayScott { f: 0.5, k: 0.25 };
    assert_eq!(
        model.equations().to_string(),
        "d(u)/dt = f - f*u - u*v^2;\nd(v)/dt = -(f + k)*v + u*v^2;"
    );
    assert_eq!(
        model.tensors().unwrap().equations().to_string(),
        "d(u)/dt = 0.5 - 0.5*u - u*v^2;\nd(v)/dt = -0.75*v + u*v^2;"
    );
    assert_eq!(
        AllenCahn::default().equations().to_string(),
        "d(u)/dt = a/e^2*u - a/e^2*u^3;"
    );
}

#[test]
fn latex_has_greek_letters_subscripts_and_fractions() {
    reaction_system! {
        struct M {
            species { w1, tau }
            parameters { λ = 1, k_on = 1 }
            d(w1)/dt = 2*λ/3*w1^2 - 1.5e-9;
            d(tau)/dt = w1/(1 - k_on);
        }
    }
    let expected = [
        r"\begin{aligned}",
        r"\frac{d w_{1}}{d t} &= -1.5 \cdot 10^{-9} + \frac{2 \, \lambda}{3} \, w_{1}^{2} \\",
        r"\frac{d \tau}{d t} &= \frac{1}{\left(1 - k_{\mathrm{on}}\right)} \, w_{1}",
        r"\end{aligned}",
    ];
    assert_eq!(M::default().equations().latex(), expected.join("\n"));
}

#[test]
fn a_model_knows_its_names() {
    let model = Prions::default();
    assert_eq!(model.structure().name(), "Prions");
    assert_eq!(model.species_names(), ["amyloid", "tau"]);
    assert_eq!((usize::from(Prions::tau), Prions::tau.name()), (1, "tau"));
}
