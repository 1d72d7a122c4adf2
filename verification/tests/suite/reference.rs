//! Agreement with an independent SWIP solver, written in NumPy. NGSolve confirms its case 3.

use paper_cases::case3::{self, DoubleFisher};
use swip_core::prelude::*;

use crate::common::{assert_close, solve};

reaction_system! {
    struct SameMesh {
        species { u, v }
        d(u)/dt = 2*u^2 * (1 - u);
        d(v)/dt = v * (u + v) - 2*u^2*v - v^3;
    }
}

/// On one mesh the method has one answer. This case tells SWIP from plain interior penalty, and
/// exact reaction integrals from aliased ones.
#[test]
fn the_discrete_solution_on_a_given_mesh_is_that_of_another_program() {
    let mesh = Mesh::read(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/suite/data/same-mesh.off"
    ))
    .unwrap();
    let problem = Problem::new(&mesh, SameMesh)
        .diffusion_with(SameMesh::u, |cell| {
            if cell.centroid()[0] < 1.0 {
                [[0.2, 0.08], [0.08, 0.1]]
            } else {
                [[0.001, 0.0], [0.0, 0.001]]
            }
        })
        .diffusion(SameMesh::v, 0.05)
        .dirichlet(Boundary::matching(|[x, _]| x < 1e-9), |_, _| [0.0; 2])
        .initial(|[x, y]| [0.1 + 0.3 * x + 0.2 * y, 0.6 - 0.2 * x + 0.1 * y]);

    let expected = [
        (1, [1.19738598341, 0.81356867414, 1.14232161833]),
        (2, [1.20223608343, 0.82180898690, 1.14606355221]),
        (4, [1.20289069710, 0.82139615398, 1.14663107491]),
    ];
    for (degree, [u, v, norm]) in expected {
        let solution = solve(
            problem
                .solver()
                .degree(degree)
                .time_step(0.05)
                .penalty(Penalty::Paper(10.0)),
            1.0,
        );
        assert_close(solution.integral(SameMesh::u), u, 1e-10);
        assert_close(solution.integral(SameMesh::v), v, 1e-10);
        assert_close(solution.l2_norm(), norm, 1e-10);
    }
}

/// A time, the two masses then, and their tolerances.
type Masses = (f64, [f64; 2], [f64; 2]);

/// From t = 15 on, the reference programs themselves differ by 2e-4 in the second species.
const CASE_3_MASSES: [Masses; 5] = [
    (5.0, [0.530086, 0.417368], [2e-6, 2e-6]),
    (10.0, [2.087720, 2.295094], [2e-6, 2e-6]),
    (15.0, [3.176089, 3.148688], [2e-5, 2e-4]),
    (20.0, [3.549547, 3.6944], [2e-5, 2e-4]),
    (36.0, [3.997847, 3.999998], [2e-5, 2e-5]),
];

fn assert_masses_of_case_3(expected: &[Masses], steps: u64) {
    let mut run = case3::solver(&case3::mesh(case3::CELLS).unwrap())
        .build()
        .unwrap();
    for &(time, [w1, w2], tolerances) in expected {
        run.advance_to(time).unwrap();
        assert_close(run.solution().integral(DoubleFisher::w1), w1, tolerances[0]);
        assert_close(run.solution().integral(DoubleFisher::w2), w2, tolerances[1]);
    }
    let work = run.statistics();
    assert_eq!(
        (work.steps, work.factorisations),
        (steps, 1),
        "both species and all stages share one factor"
    );
}

#[test]
fn the_early_masses_of_case_3_are_those_of_other_programs() {
    assert_masses_of_case_3(&CASE_3_MASSES[..2], 100);
}

#[test]
#[ignore = "long"]
fn the_masses_of_case_3_are_those_of_other_programs() {
    assert_masses_of_case_3(&CASE_3_MASSES, 360);
}
