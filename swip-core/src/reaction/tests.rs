//! The fast projection against plain quadrature on triangles.

use swip_kinetics::{Model, RuntimeModel};

use super::{DOUBLE_MAGNIFICATION, Kinetics, MIXED_MAGNIFICATION, Reaction};
use crate::mesh::{Domain, Mesh};
use crate::simd::Lanes;
use crate::space::tests::{awkward_cells, space};
use crate::space::{MAX_DEGREE, TriangleRule};

/// Terms up to `degree` in two of three species, with other coefficients in each cell.
fn kinetics(degree: usize, cells: usize) -> Kinetics {
    let mut model = RuntimeModel::builder("Mixed", ["a", "b", "c"]);
    for count in 0..=degree {
        model
            .term(0, 1.0, &[0, 1, 2][..count])
            .term(2, -0.5, &[2, 2, 0][..count]);
    }
    let model = model.outside_theory().build().unwrap();
    let row = |cell: usize| {
        model
            .coefficients()
            .unwrap()
            .iter()
            .map(|c| c * (1.0 + 0.1 * cell as f64))
            .collect()
    };
    Kinetics {
        species: 3,
        terms: model.structure().terms().to_vec(),
        rows: (0..cells).map(row).collect(),
    }
}

#[test]
fn the_projection_of_the_roughest_states_is_exact() {
    check_roughest_states(DOUBLE_MAGNIFICATION, 1e-9);
}

#[test]
fn mixed_precision_projects_the_roughest_states_to_five_digits() {
    check_roughest_states(MIXED_MAGNIFICATION, 1e-5);
}

fn check_roughest_states(magnification: f64, tolerance: f64) {
    let voronoi = Mesh::voronoi(&Domain::disc([3.0, 1.0], 1.0), 11).unwrap();
    let mut rng = fastrand::Rng::with_seed(0);
    for mesh in awkward_cells().into_iter().chain([voronoi]) {
        for (degree, power) in
            (1..=MAX_DEGREE).flat_map(|degree| (1..=3).map(move |power| (degree, power)))
        {
            let (space, kinetics) = (space(&mesh, degree), kinetics(power, mesh.cell_count()));
            let size = |cell| (mesh.cell(cell).area() / space.modes as f64).sqrt();
            let sizes = space
                .cells
                .iter()
                .flat_map(|&cell| std::iter::repeat_n(size(cell), 3 * space.modes));
            let state: Vec<f64> = sizes.map(|size| size * (2.0 * rng.f64() - 1.0)).collect();
            let mut rates = vec![f64::NAN; state.len()];
            Reaction::new(
                &space,
                &kinetics,
                std::slice::from_ref(&(0..space.cells.len())),
                magnification,
            )
            .project(0, &state, &mut rates);

            let rule = TriangleRule::gauss(4 * degree);
            for ((&cell, state), rates) in space
                .cells
                .iter()
                .zip(state.chunks(3 * space.modes))
                .zip(rates.chunks_mut(3 * space.modes))
            {
                for (points, basis) in space.tabulate(cell, &rule) {
                    let mut at_points = [Lanes::ZERO; 3];
                    kinetics.add_rates(
                        cell,
                        points.weight,
                        |s| Lanes::combine(&state[s * space.modes..], &basis),
                        &mut at_points,
                    );
                    for (index, rate) in rates.iter_mut().enumerate() {
                        *rate -= at_points[index / space.modes].dot(basis[index % space.modes]);
                    }
                }
                assert!(
                    rates
                        .iter()
                        .all(|error| error.abs() < tolerance * mesh.cell(cell).area().sqrt()),
                    "degree {degree}, power {power}, {mesh:?}"
                );
            }
        }
    }
}

#[test]
fn round_cells_need_one_square_each() {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [1.0, 1.0]), 320).unwrap();
    let reaction = Reaction::new(
        &space(&mesh, 4),
        &kinetics(3, 1),
        &[0..160, 160..320],
        DOUBLE_MAGNIFICATION,
    );
    let batches = |shape: usize| {
        reaction
            .portions
            .iter()
            .map(|portion| portion[shape].len())
            .sum::<usize>()
    };
    assert!(
        batches(0) == 40 && batches(1) <= 3,
        "{} and {}",
        batches(0),
        batches(1)
    );
}
