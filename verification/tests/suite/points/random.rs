//! Random stiff models, beside the projected reaction.

use std::f64::consts::PI;
use std::fmt::Write;

use proptest::prelude::*;
use swip_core::prelude::*;

use crate::common::{assert_relative, seeded, solve, strip};

const SPECIES: usize = 7;
const TOLERANCE: f64 = 1e-5;

/// A kind, three species, and the logarithm of a rate.
type Process = (usize, [usize; 3], f64);

/// Exchanges among the first species, which keep their sum, and a last one that is a gate. Each flux
/// rises with the species that it drains, since otherwise patterns would form that no two methods agree on.
fn model(processes: &[Process]) -> RuntimeModel {
    let (mut reactions, gate) = (String::new(), SPECIES - 1);
    for &(kind, [a, offset, c], exponent) in processes {
        let (b, rate) = ((a + 1 + offset % (gate - 1)) % gate, 10_f64.powf(exponent));
        let forward = match kind {
            0 => "1".into(),
            1 => format!("(2 + s{c})/(3 + s{c})"),
            2 => format!("2/(1 + s{a})"),
            _ => format!("s{gate}*exp(s{a}/2)"),
        };
        write!(reactions, "s{a} <-> s{b} @ {rate}*{forward}, {rate}/2; ").unwrap();
    }
    let names = Vec::from_iter((0..SPECIES).map(|species| format!("s{species}"))).join(", ");
    let rest = String::from_iter((0..gate).map(|species| format!("d(s{species})/dt = 0; ")));
    let speed = 10_f64.powf(processes[0].2);
    RuntimeModel::parse(&format!(
        "#[outside_theory] struct Random {{ species {{ {names} }} reactions {{ {reactions} }} {rest}\
         d(s{gate})/dt = {speed}*(1/(1 + exp(2 - 2*s0)) - s{gate})*(1 + s0^2); }}"
    ))
    .unwrap()
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn points_agree_with_the_projected_reaction_and_keep_the_mass(
        processes in prop::collection::vec((0..4_usize, [0..SPECIES - 1, 0..SPECIES, 0..SPECIES - 1], -1.0..5.0), 3..9),
        levels in prop::array::uniform7(0.3..2.0_f64),
        mobile in 1..4_usize,
    ) {
        let start = move |[x, _]: [f64; 2]| {
            let wave = |species: usize| 1.0 + 0.2 * (species as f64).cos() * (PI * x).cos();
            Vec::from_iter((0..SPECIES).map(|species| levels[species] * wave(species)))
        };
        let problem = Problem::new(&strip(6, 0.2), model(&processes)).default_diffusion(0.0);
        let problem = (0..mobile).fold(problem, |problem, species| problem.diffusion(species, 0.05));
        let solver = problem.initial(start).solver().degree(4);

        let reference = solve(solver.clone().tolerance(TOLERANCE / 30.0).reactions(Reactions::Implicit), 2.0);
        let run = super::run(solver.tolerance(TOLERANCE), 2.0);
        for species in 0..SPECIES {
            let size = reference.range(species)[1];
            for x in [0.1, 0.45, 0.9] {
                let [own, other] = [run.solution(), &reference].map(|solution| solution.value(species, [x, 0.1]).unwrap());
                prop_assert!((own - other).abs() < 3.0 * TOLERANCE * size, "s{species}: {own} and {other}");
            }
        }
        let mass = (0..SPECIES - 1).map(|species| run.solution().integral(species)).sum();
        assert_relative(mass, 0.2 * levels[..SPECIES - 1].iter().sum::<f64>(), 1e-9);
    }
}
