//! Equations that are switched off where their species does not live.

use swip_kinetics::Model;
use swip_kinetics::expression::Program;

use crate::{evaluate, general, has_excess};

const TERMS: &str = "ln(u) + sqrt(u) - v/(k + u) + 1/(k - 2) + 1/(v - 3)";

/// A program of reactions and one of fluxes, whose equations are `u*v` and `TERMS`.
fn programs() -> [Program; 2] {
    let model = general(&format!(
        "parameters {{ k = 1 }} d(u)/dt = u*v; d(v)/dt = {TERMS};
        flux(u) = u*v*grad(u) + ({TERMS})*grad(v);"
    ));
    let structure = model.structure();
    [
        structure.program().unwrap(),
        &structure.fluxes().unwrap().program,
    ]
    .map(Program::clone)
}

#[test]
fn an_equation_that_is_off_is_zero_whatever_its_terms_would_be() {
    for original in programs() {
        let switched = original.with_switches(&[1, 0]);
        for program in [switched.with_guarded_poles(), switched] {
            let parameters = [2.0, 0.0, 1.0];
            let row = program.row(&parameters);
            for [u, v] in [[0.0, 3.0], [-2.0, 1.0], [-7.0, 1.0]] {
                assert_eq!(
                    evaluate(&program, &parameters, [u, v], &[]),
                    (vec![u * v, 0.0], vec![[v, u], [0.0; 2]])
                );
                assert!(!has_excess(&program, &parameters, [u, v]));
                assert_eq!(program.fault(&row, &[u, v], &[], &[0.01; 2]), None);
            }
            let row = program.row(&[1.0, 0.0, 1.0]);
            assert!(
                program
                    .pole_between(&row, &[1.0, 2.0], &[1.0, 4.0])
                    .is_none()
            );
            assert_eq!(program.fingerprints(), original.fingerprints());
            assert_eq!(program.uses(), original.uses());
        }
    }
}

#[test]
fn an_equation_that_is_on_keeps_its_values_and_its_faults() {
    for original in programs() {
        let program = original.with_switches(&[1]).with_guarded_poles();
        assert_eq!(
            evaluate(&program, &[1.0; 2], [0.3, 0.7], &[]),
            evaluate(&original, &[1.0], [0.3, 0.7], &[])
        );
        let row = program.row(&[1.0; 2]);
        assert!(has_excess(&program, &[1.0; 2], [-7.0, 1.0]));
        let fault = program.fault(&row, &[0.0, 1.0], &[], &[0.01; 2]).unwrap();
        assert!(fault.equation == 1 && fault.term.contains("ln(u)"));
        assert!(
            program
                .pole_between(&row, &[1.0, 2.0], &[1.0, 4.0])
                .is_some()
        );
    }
}
