//! Mass-action networks that are uniform in space, against an independent solver of ODEs.

use ivp::prelude::{FirstOrderSystem, Ivp, Method};
use proptest::collection::vec;
use proptest::prelude::*;
use swip_core::error::{Cause, Error};
use swip_core::prelude::*;

use crate::common::{assert_close, assert_relative, grid, seeded, solve};

const SPECIES: usize = 4;

/// The reactants, the products and the rate of each reaction.
struct Network(Vec<(Vec<usize>, Vec<usize>, f64)>);

impl FirstOrderSystem for Network {
    fn derivative(&self, _: f64, state: &[f64], slopes: &mut [f64]) {
        slopes.fill(0.0);
        for (reactants, products, rate) in &self.0 {
            let rate = rate * reactants.iter().map(|&k| state[k]).product::<f64>();
            for (k, slope) in slopes.iter_mut().enumerate() {
                let count =
                    |side: &[usize]| side.iter().filter(|&&other| other == k).count() as f64;
                *slope += rate * (count(products) - count(reactants));
            }
        }
    }
}

impl Network {
    fn problem(&self, start: &[f64]) -> Problem<'static, RuntimeModel> {
        let mut model = RuntimeModel::builder("Network", (0..start.len()).map(|k| format!("w{k}")));
        for (reactants, products, rate) in &self.0 {
            model.reaction(reactants.clone(), products.clone(), *rate);
        }
        let problem = Problem::new(&grid(1), model.outside_theory().build().unwrap())
            .initial_with(|_| start.to_vec());
        (0..start.len()).fold(problem, |problem, k| problem.diffusion(k, 1e-3))
    }

    /// The reactions that ever run. The others would put rounding noise into absent species.
    fn active(&self, start: &[f64]) -> Self {
        let mut active = Vec::new();
        for _ in 0..=start.len() {
            let is_made = |k: &usize| {
                active
                    .iter()
                    .any(|(_, products, _): &(_, Vec<usize>, _)| products.contains(k))
            };
            let runs =
                |reactants: &[usize]| reactants.iter().all(|k| start[*k] > 0.0 || is_made(k));
            active = self
                .0
                .iter()
                .filter(|reaction| runs(&reaction.0))
                .cloned()
                .collect();
        }
        Self(active)
    }

    /// When the largest value would reach 10¹⁰⁰ at its present relative rate.
    fn overflow_time(&self, time: f64, state: &[f64]) -> f64 {
        let mut slopes = state.to_vec();
        self.derivative(time, state, &mut slopes);
        let (value, slope) = state
            .iter()
            .zip(slopes)
            .max_by(|a, b| a.0.total_cmp(b.0))
            .unwrap();
        time + (1e100 / value).ln() * (value / slope).abs()
    }

    /// The last time up to `end` that the Radau method reaches, and the state then.
    fn reference(&self, start: &[f64], end: f64) -> (f64, Vec<f64>) {
        let active = self.active(start);
        let path = Ivp::first_order(&active, 0.0, end, start)
            .method(Method::RADAU)
            .rtol(1e-11)
            .atol(1e-40)
            .first_step(1e-12)
            .solve()
            .unwrap();
        path.iter()
            .take_while(|(_, state)| state.iter().all(|value| value.abs() < 1e90))
            .last()
            .map(|(time, state)| (time, state.to_vec()))
            .unwrap()
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_random_network_is_right_or_truly_blows_up(
        reactions in vec((vec(0..SPECIES, 0..=2), vec(0..SPECIES, 0..=3), (-2.0..5.0).prop_map(|power| 10_f64.powf(power))), 2..7),
        start in vec(prop_oneof![Just(0.0), (-8.0..0.0).prop_map(|power| 10_f64.powf(power))], SPECIES),
        is_limited: bool,
    ) {
        let network = Network(reactions);
        let solver = network.problem(&start).solver().degree(1);
        let mut run = if is_limited { solver.keep_nonnegative() } else { solver }.build().unwrap();
        let (reached, expected) = network.reference(&start, 10.0);
        match run.advance_to(10.0) {
            Ok(()) => {
                prop_assert_eq!(reached, 10.0);
                for (k, expected) in expected.into_iter().enumerate() {
                    // Each tenfold change costs about a tolerance.
                    assert_close(run.solution().integral(k), expected, 1e-4 * expected.abs() * (0.05 * expected.abs().log10().abs()).clamp(1.0, 10.0) + 1e-35);
                }
            }
            Err(Error::Run(error)) if error.cause == Cause::TooFast => {
                let (_, state) = network.reference(&start, error.time);
                prop_assert!(state.iter().any(|&value| value > 1e12), "{error}, but {state:?}");
            }
            Err(Error::Run(error)) => {
                prop_assert_eq!(error.cause, Cause::BlowUp, "{}", error);
                prop_assert!(expected.iter().any(|&value| value > 1e6), "{error}, but {expected:?} at {reached}");
                // The reference may give up on a growth that is only exponential, long before it overflows.
                let overflow = network.overflow_time(reached, &expected);
                prop_assert!((0.85 * reached..1.15 * overflow).contains(&error.time), "{error}, but {reached} to {overflow}");
            }
            Err(error) => panic!("{error}"),
        }
    }
}

fn robertson() -> Problem<'static, RuntimeModel> {
    Network(vec![
        (vec![0], vec![1], 0.04),
        (vec![1, 1], vec![1, 2], 3e7),
        (vec![1, 2], vec![0, 2], 1e4),
    ])
    .problem(&[1.0, 0.0, 0.0])
}

/// The values are from SciPy's Radau method.
#[test]
fn robertsons_kinetics_are_right_with_any_settings() {
    for reactions in [Reactions::Automatic, Reactions::Explicit] {
        let solver = robertson().solver().degree(1).reactions(reactions);
        for solver in [
            solver.clone(),
            solver.clone().tolerance(1e-7),
            solver.clone().species_tolerance(1, 1e-11, 1e-6),
            solver.clone().max_step(1e-3),
            solver.clone().tolerance(1e-4),
            solver.tolerance(1e-4).keep_nonnegative(),
        ] {
            let solution = solve(solver, 40.0);
            assert_relative(solution.integral(0), 0.715_827, 1e-4);
            assert_relative(solution.integral(1), 9.185_53e-6, 1e-4);
            assert_close(solution.integrate(|_, w| w.iter().sum()), 1.0, 1e-9);
        }
    }
}

/// At equilibrium `a` is the golden ratio's share of its start.
#[test]
fn a_binding_at_micromolar_values_reaches_its_equilibrium() {
    let binding = Network(vec![(vec![0, 1], vec![2], 1e5), (vec![2], vec![0, 1], 0.1)])
        .problem(&[1e-6, 1e-6, 0.0]);
    for solver in [binding.solver(), binding.solver().keep_nonnegative()] {
        let solution = solve(solver, 600.0);
        assert_relative(solution.integral(0), 0.5e-6 * (5_f64.sqrt() - 1.0), 1e-5);
        assert_relative(solution.integral(2), 0.5e-6 * (3.0 - 5_f64.sqrt()), 1e-5);
    }
}
