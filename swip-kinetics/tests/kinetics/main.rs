//! The language, the checker, the tensors and the builder, through models built at run time.

mod builder;
mod checker;
mod domains;
mod expressions;
mod flux_mistakes;
mod fluxes;
mod messages;
mod powers;
mod singularities;
mod switches;
mod tensors;
mod text;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use swip_kinetics::expression::{Batch, Program};
use swip_kinetics::{Model, RuntimeModel, RuntimeModelBuilder};

/// Equation, coefficient and factors.
type RawTerm = (usize, f64, Vec<usize>);

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Up to five species and their terms. The coefficients are small whole numbers, so that terms
/// cancel now and then, and do so exactly.
fn systems() -> impl Strategy<Value = (usize, Vec<RawTerm>)> {
    (1..=5_usize).prop_flat_map(|n| {
        let term = (
            0..n,
            (-3..=3).prop_map(f64::from),
            prop::collection::vec(0..n, 0..=3),
        );
        (Just(n), prop::collection::vec(term, 0..=2 * n + 2))
    })
}

fn builder(species: usize, terms: &[RawTerm]) -> RuntimeModelBuilder {
    let mut builder = RuntimeModel::builder("M", (0..species).map(|i| format!("w{i}")));
    for (equation, coefficient, factors) in terms {
        builder.term(*equation, *coefficient, factors);
    }
    builder
}

/// The rates of a program at one point, and their derivatives by `u` and `v`.
fn evaluate(
    program: &Program,
    parameters: &[f64],
    state: [f64; 2],
    inputs: &[f64],
) -> (Vec<f64>, Vec<[f64; 2]>) {
    let (row, entries) = (program.row(parameters), program.jacobian_entries());
    let (mut rates, mut slopes) = (vec![0.0; program.uses().len()], vec![0.0; entries.len()]);
    let batch = Batch::single(&row, &state, inputs);
    program.rates_and_jacobian(batch, &mut program.workspace(), &mut rates, &mut slopes);
    let mut jacobian = vec![[0.0; 2]; rates.len()];
    for (&[equation, species], slope) in entries.iter().zip(slopes) {
        jacobian[equation][species] = slope;
    }
    (rates, jacobian)
}

/// `d(u)/dt` and its slope by `u`: as the model gives them, and as a run computes them.
fn rate_and_slope(model: &RuntimeModel, state: [f64; 2]) -> [(f64, f64); 2] {
    let guarded = model.structure().program().unwrap().with_guarded_poles();
    let (rates, slopes) = evaluate(&guarded, &model.coefficients().unwrap(), state, &[]);
    let precise = (
        model.reaction(state).unwrap()[0],
        model.jacobian(state).unwrap()[0][0],
    );
    [precise, (rates[0], slopes[0][0])]
}

/// Whether an argument is further outside its domain than a slack of 0.01 explains.
fn has_excess(program: &Program, parameters: &[f64], state: [f64; 2]) -> bool {
    let (row, mut excess) = (program.row(parameters), [0.0]);
    let batch = Batch::single(&row, &state, &[]);
    program.excesses(batch, &[0.01; 2], &mut program.workspace(), &mut excess);
    excess != [0.0]
}

/// A model of `u` and `v` that may lie outside the theory.
fn general(body: &str) -> RuntimeModel {
    let text = format!("#[outside_theory] struct M {{ species {{ u, v }} {body} }}");
    RuntimeModel::parse(&text).unwrap_or_else(|error| panic!("{error}\nin {text}"))
}
