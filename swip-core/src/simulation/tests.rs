//! The fused step and the Jacobian, against their textbook definitions.

use swip_linear::dense::add_image;
use swip_linear::vector::{dot, norm};

use crate::Butcher;
use crate::operator::ReactionJacobian;
use crate::prelude::*;
use crate::run::Run;
use crate::solution::State;

reaction_system! {
    struct Cascade {
        species { a, b, c }
        d(a)/dt = a * (1 - a);
        d(b)/dt = a * c - b^3;
        d(c)/dt = b - c;
    }
}

/// The product of the Jacobian at a `state` with a vector.
fn jacobian(
    run: &Run<'_>,
    (time, state): (f64, &[f64]),
    reaction: &ReactionJacobian,
) -> impl Fn(&[f64]) -> Vec<f64> + use<> {
    let jacobian = run.operator.jacobian(time, state, reaction).unwrap();
    let (unknowns, mut blocks) = (&run.discretisation().unknowns, Vec::new());
    for equation in 0..unknowns.species_count() {
        for (position, rows) in unknowns.of_species(equation).enumerate() {
            for block in jacobian.rows(equation)(position) {
                let columns = unknowns.range(block.position, block.species);
                blocks.push((rows.clone(), block.sign, block.entries.to_owned(), columns));
            }
        }
    }
    move |vector| {
        let mut product = vec![0.0; vector.len()];
        for (rows, sign, entries, columns) in &blocks {
            add_image(
                &mut product[rows.clone()],
                *sign,
                entries.as_ref(),
                &vector[columns.clone()],
            );
        }
        product
    }
}

/// `x + scale·y`.
fn plus(x: &[f64], scale: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| x + scale * y).collect()
}

fn conjugate_gradients(matrix: impl Fn(&[f64]) -> Vec<f64>, load: &[f64]) -> Vec<f64> {
    let (mut x, mut r, mut p) = (vec![0.0; load.len()], load.to_vec(), load.to_vec());
    while norm(&r) > 1e-15 * norm(load) {
        let (q, before) = (matrix(&p), dot(&r, &r));
        let alpha = before / dot(&p, &q);
        (x, r) = (plus(&x, alpha, &p), plus(&r, -alpha, &q));
        p = plus(&r, dot(&r, &r) / before, &p);
    }
    x
}

/// The reaction with the source.
fn reaction(run: &mut Run<'_>, time: f64, state: &[f64]) -> Vec<f64> {
    let mut rates = state.to_vec();
    run.operator.prepare(time, 0.0, None).unwrap();
    run.operator.react([0; 2], state, &mut rates).unwrap();
    rates
}

fn residual(run: &mut Run<'_>, time: f64, vector: Vec<f64>) -> Vec<f64> {
    let state = State {
        time,
        vector,
        ..run.state()
    };
    run.operator
        .residual(&mut run.stages.diffusion.stiffness, &state)
        .unwrap()
        .vector
}

/// One step of `w' = −K·w + b(t) + R(w, t)`, as the manual's page on the method states it.
fn textbook_step(
    run: &mut Run<'_>,
    Tableau {
        implicit, explicit, ..
    }: &Tableau,
    step: f64,
) -> Vec<f64> {
    let (time, start) = (run.progress.time, run.integrator.state.clone());
    let (zero, no_reaction) = (
        vec![0.0; start.len()],
        ReactionJacobian::zero(run.discretisation()),
    );
    let minus_k = jacobian(run, (time, &start), &no_reaction);
    let advance = |slopes: &[[Vec<f64>; 2]], [implicit, explicit]: [&[f64]; 2]| {
        slopes
            .iter()
            .enumerate()
            .fold(start.clone(), |sum, (j, [f, g])| {
                plus(&plus(&sum, step * implicit[j], f), step * explicit[j], g)
            })
    };
    let mut slopes = Vec::new();
    for i in 0..implicit.b.len() {
        let [implicit_time, explicit_time] =
            [implicit, explicit].map(|part| time + part.nodes()[i] * step);
        let load = plus(
            &residual(run, implicit_time, zero.clone()),
            -1.0,
            &reaction(run, implicit_time, &zero),
        );
        let shift = implicit.a[i][i] * step;
        let known = advance(&slopes, [&implicit.a[i], &explicit.a[i]]);
        let value = conjugate_gradients(
            |x| plus(x, -shift, &minus_k(x)),
            &plus(&known, shift, &load),
        );
        slopes.push([
            plus(&load, 1.0, &minus_k(&value)),
            reaction(run, explicit_time, &value),
        ]);
    }
    advance(&slopes, [&implicit.b, &explicit.b])
}

/// Two species share a matrix, and the third has none.
fn cascade<'a>(cells: usize) -> Problem<'a, Cascade> {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [2.0, 1.0]), cells).unwrap();
    Problem::new(&mesh, Cascade)
        .diffusion(Cascade::a, 1e-3)
        .diffusion(Cascade::b, 1e-3)
        .diffusion(Cascade::c, 0.0)
        .initial(|[x, y]| [0.5 + 0.4 * (3.0 * x).sin(), 1.0 + x * y, 0.5 + y])
        .source(|[x, _], t| [0.0, x * t.cos(), t])
        .condition(
            Cascade::a,
            Boundary::all(),
            Condition::robin(0.1, |[_, y], t| y + t),
        )
}

#[test]
fn the_fused_step_is_the_textbook_one() {
    let part = |rows: [[f64; 2]; 2]| Butcher::new(rows.map(Vec::from).into(), vec![0.5; 2]);
    let unequal = Tableau::new(
        "two diagonals",
        1,
        part([[0.2, 0.0], [0.3, 0.6]]),
        part([[0.0; 2], [1.0, 0.0]]),
    );
    let problem = cascade(600);
    for tableau in [Tableau::ark4(), Tableau::imex_euler(), unequal.unwrap()] {
        let solver = problem.solver().degree_with(|cell| 2 + cell.index() % 2);
        let mut run = solver
            .scheme(tableau.clone())
            .time_step(0.1)
            .build()
            .unwrap();
        assert!(
            run.stepper.run.discretisation().len() > 3 * 3200,
            "the sweep has only one task"
        );
        run.advance_to(0.1).unwrap();
        let expected = textbook_step(&mut run.stepper.run, &tableau, 0.1);
        run.advance_to(0.2).unwrap();
        let error = norm(&plus(&run.solution.state.vector, -1.0, &expected)) / norm(&expected);
        assert!(error < 1e-12, "{error:e} for {}", tableau.name());
    }
}

#[test]
fn the_jacobian_is_the_derivative_of_the_residual() {
    let problem = cascade(20).velocity(Cascade::b, |[x, y], _| [y, 1.0 - x]);
    let mut run = problem
        .solver()
        .degree_with(|cell| 1 + cell.index() % 3)
        .build()
        .unwrap();
    let (run, time) = (&mut run.stepper.run, 0.3);
    let (state, mut rng) = (run.integrator.state.clone(), fastrand::Rng::with_seed(0));
    let direction = Vec::from_iter(state.iter().map(|_| 1e-6 * (rng.f64() - 0.5)));
    let reaction = run.operator.reaction_jacobian(time, &state).unwrap();
    let derivative = jacobian(run, (time, &state), &reaction)(&direction);
    let [ahead, behind] =
        [0.5, -0.5].map(|side| residual(run, time, plus(&state, side, &direction)));
    let error = norm(&plus(&plus(&ahead, -1.0, &behind), -1.0, &derivative)) / norm(&derivative);
    assert!(error < 1e-7, "{error:e}");
}
