//! Manufactured solutions in space.

use swip_core::prelude::*;
use swip_core::study::Table;

use super::{agglomerated, full_tensor, tetrahedra, voronoi, warp};
use crate::common::{assert_optimal, rounded};

reaction_system! {
    struct Proteins {
        species { a, b }
        d(a)/dt = a * (1 - a);
        d(b)/dt = (1 + a) * b * (1 - b);
    }
}

/// Diffusion crosses a cell, so the solver and not the first projection decides.
fn table(meshes: &[Mesh3], degree: usize) -> Table {
    let study = Study::new(
        |mesh| {
            Problem::new(mesh, Proteins)
                .diffusion(Proteins::a, full_tensor(1.0))
                .diffusion(Proteins::b, 2.0)
        },
        |[x, y, z], t| {
            [
                (2.0 * x + y - z).sin() * (1.0 + t),
                (x * y - 1.5 * z).cos() * (1.0 - t),
            ]
        },
    );
    let study = study
        .flux_on(Boundary::named("top"))
        .robin_on(Boundary::named("left"), 3.0);
    study
        .final_time(0.02)
        .time_step(0.01)
        .time_intervals(2)
        .refine_mesh(meshes, degree)
        .unwrap()
}

/// Linear functions match on ragged faces only when those are small, so they get the `finer` meshes.
fn tables([finer, meshes]: [&[Mesh3]; 2], largest_errors: [f64; 3]) -> String {
    let tables = [table(finer, 1), table(meshes, 2), table(meshes, 3)];
    tables
        .iter()
        .zip(largest_errors)
        .for_each(|(table, largest)| assert_optimal(table, largest));
    rounded(&tables)
}

#[test]
fn voronoi_meshes_converge_optimally() {
    insta::assert_snapshot!(tables(
        [&[40, 100, 250].map(voronoi); 2],
        [1e-2, 4e-4, 2e-5]
    ));
}

#[test]
#[ignore = "long"]
fn tetrahedra_converge_optimally() {
    let named = |side| {
        let mesh =
            tetrahedra(side, warp).with_boundary("top", Boundary::matching(|[_, _, z]| z > 0.999));
        mesh.unwrap()
            .with_boundary("left", Boundary::matching(|[x, _, _]| x < 0.001))
            .unwrap()
    };
    insta::assert_snapshot!(tables([&[3, 4, 6].map(named); 2], [1e-2, 4e-4, 1e-5]));
}

#[test]
#[ignore = "long"]
fn agglomerated_meshes_converge_optimally() {
    let [finer, meshes] =
        [[7, 10, 14], [4, 6, 8]].map(|sides| sides.map(|side| agglomerated(side, 3)));
    insta::assert_snapshot!(tables([&finer, &meshes], [1e-2, 6e-4, 2e-5]));
}

#[test]
fn each_degree_up_to_the_highest_gains_a_factor() {
    let study = Study::new(
        |mesh| {
            Problem::new(mesh, Proteins)
                .diffusion(Proteins::a, full_tensor(1.0))
                .diffusion(Proteins::b, 2.0)
        },
        |[x, y, z], _| [(3.0 * x + y - 2.0 * z).sin(), (2.0 * x * y - 1.5 * z).cos()],
    );
    let study = study.final_time(0.1).time_step(0.1);
    let cases = [
        (
            Mesh3::grid([0.0; 3], [1.0; 3], [2, 1, 1]).unwrap(),
            10,
            1e-6,
        ),
        (voronoi(2), 8, 1e-4),
    ];
    for (mesh, highest, largest_error) in cases {
        let table = study
            .refine_degree(&mesh, (2..=highest).step_by(2))
            .unwrap();
        table.assert_rate(Norm::L2, 1.6);
        assert!(
            table.rows().last().unwrap().error(Norm::L2) < largest_error,
            "{table}"
        );
    }
}
