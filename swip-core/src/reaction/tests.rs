//! The fast projection against plain quadrature on triangles, and its Jacobian against differences.

use std::sync::Arc;

use swip_kinetics::{Model, RuntimeModel};
use swip_linear::simd::Lanes;

use super::exact::PolynomialProjection;
use super::kinetics::Local;
use super::{CellJacobian, Family, Inputs, Kinetics, Reaction};
use crate::mesh::{Domain, Mesh};
use crate::space::tests::{awkward_cells, mixed_space, space};
use crate::space::{MAX_DEGREE, Quadrature, Space};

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
    Kinetics::new(
        model.structure(),
        (0..cells).map(row).collect(),
        Default::default(),
    )
}

#[test]
fn the_projection_of_the_roughest_states_is_exact() {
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
            let mut rates = projection(&space, &(kinetics.clone(), Inputs::default()))(&state);

            let rule = Quadrature::gauss(2, 4 * degree);
            for ((&cell, state), rates) in space
                .cells
                .iter()
                .zip(state.chunks(3 * space.modes))
                .zip(rates.chunks_mut(3 * space.modes))
            {
                for (points, basis) in space.tabulate(cell, &rule) {
                    let mut at_points = [Lanes::ZERO; 3];
                    kinetics.add_terms(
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
                        .all(|error| error.abs() < 1e-9 * mesh.cell(cell).area().sqrt()),
                    "degree {degree}, power {power}, {mesh:?}"
                );
            }
        }
    }
}

#[test]
fn round_cells_need_one_square_each() {
    let mesh = Mesh::voronoi(&Domain::rectangle([0.0, 0.0], [1.0, 1.0]), 320).unwrap();
    let space = space(&mesh, 4);
    let family = Family {
        degree: 4,
        is_box: false,
    };
    let portions =
        [0..160, 160..320].map(|positions| family.members(&space, &space.unknowns(3), &positions));
    let reaction = PolynomialProjection::new(&space, family, &kinetics(3, 1), &portions);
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

/// Three species, with another parameter in each cell.
fn general(equations: &str, cells: usize) -> (Kinetics, Inputs<'static>) {
    let text = format!(
        "#[outside_theory] struct M {{ species {{ a, b, c }} parameters {{ k = 1 }} inputs {{ light }} {equations} }}"
    );
    let model = RuntimeModel::parse(&text).unwrap();
    let rows = (0..cells)
        .map(|cell| vec![1.0 + 0.1 * cell as f64])
        .collect();
    let inputs = Inputs::new(
        model.structure().inputs(),
        &[(0, Arc::new(|[x, y, _], t| x - y * t))],
        2,
    );
    (
        Kinetics::new(model.structure(), rows, Default::default()),
        inputs.unwrap(),
    )
}

const RATE_LAWS: &str =
    "d(a)/dt = light*a^2/(k + b^2) - 3*c; d(b)/dt = 0; d(c)/dt = exp(-k*a)*tanh(c);";

/// With slanted parallelograms, and a cell of more points than are worked on at once.
fn meshes() -> impl Iterator<Item = Mesh> {
    let points = vec![
        [0.0, 0.0],
        [1.0, 0.1],
        [1.3, 1.1],
        [0.3, 1.0],
        [2.0, 0.2],
        [2.2, 1.2],
    ];
    let quadrilaterals =
        Mesh::from_polygons(points, vec![vec![0, 1, 2, 3], vec![1, 4, 5, 2]]).unwrap();
    let disc = Domain::disc([3.0, 1.0], 1.0);
    let voronoi = [1, 11].map(|cells| Mesh::voronoi(&disc, cells).unwrap());
    awkward_cells()
        .into_iter()
        .chain(voronoi)
        .chain([quadrilaterals])
}

/// Of a size near 1 in every cell.
fn rough_state(space: &Space) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(0);
    let sizes = space.cells.iter().flat_map(|&cell| {
        let modes = space.own_modes(cell);
        std::iter::repeat_n(
            (space.mesh.cell(cell).measure() / modes as f64).sqrt(),
            3 * modes,
        )
    });
    sizes.map(|size| size * (rng.f64() - 0.5)).collect()
}

fn projection<'a>(
    space: &Space,
    (kinetics, inputs): &(Kinetics, Inputs<'a>),
) -> impl Fn(&[f64]) -> Vec<f64> + use<'a> {
    // Two portions, so that one does not start where the vector does.
    let (unknowns, cells) = (space.unknowns(3), space.cells.len());
    let portions = [0..cells / 2, cells / 2..cells];
    let reaction = Reaction::new(space, &unknowns, kinetics, inputs.clone(), &portions);
    move |state| {
        let mut rates = vec![f64::NAN; state.len()];
        for (portion, positions) in portions.iter().enumerate() {
            let part = unknowns.of_cells(positions.clone());
            reaction
                .project(portion, 0.7, &state[part.clone()], &mut rates[part])
                .unwrap();
        }
        rates
    }
}

#[test]
fn a_general_model_is_projected_exactly_up_to_two_degrees_above_the_space() {
    for mesh in meshes() {
        let model = general(
            "d(a)/dt = k*light^2*b; d(b)/dt = 0; d(c)/dt = a/k - light;",
            mesh.cell_count(),
        );
        for degree in [1, 2, 5, MAX_DEGREE] {
            let space = space(&mesh, degree);
            let (state, width) = (rough_state(&space), 3 * space.modes);
            let mut errors = projection(&space, &model)(&state);
            let rule = Quadrature::gauss(2, 2 * degree + 6);
            for ((&cell, state), errors) in space
                .cells
                .iter()
                .zip(state.chunks(width))
                .zip(errors.chunks_mut(width))
            {
                for (points, basis) in space.tabulate(cell, &rule) {
                    let [a, b] = [0, 1].map(|s| Lanes::combine(&state[s * space.modes..], &basis));
                    let (k, light) = (1.0 + 0.1 * cell as f64, points.at[0] - points.at[1] * 0.7);
                    let rates = [light * light * b * k, Lanes::ZERO, a * k.recip() - light];
                    for (index, error) in errors.iter_mut().enumerate() {
                        *error -= (rates[index / space.modes] * points.weight)
                            .dot(basis[index % space.modes]);
                    }
                }
            }
            assert!(
                errors.iter().all(|error| error.abs() < 1e-10),
                "degree {degree}, {mesh:?}"
            );
        }
    }
}

/// Central differences of `function`, by columns.
fn differences(
    function: impl Fn(&[f64]) -> Vec<f64>,
    at: &[f64],
    index: usize,
    step: f64,
) -> Vec<f64> {
    let [above, below] = [step, -step].map(|step| {
        let mut moved = at.to_vec();
        moved[index] += step;
        function(&moved)
    });
    above
        .iter()
        .zip(below)
        .map(|(above, below)| (above - below) / (2.0 * step))
        .collect()
}

#[test]
fn a_cell_jacobian_is_the_derivative_of_the_projection() {
    let cases = [[1, 1], [4, 4], [1, 3]];
    for (mesh, degrees) in meshes().flat_map(|mesh| cases.map(|degrees| (mesh.clone(), degrees))) {
        let (space, cells) = (mixed_space(&mesh, &degrees), mesh.cell_count());
        let (state, unknowns) = (rough_state(&space), space.unknowns(3));
        // On mixed degrees the two use different rules, which agree only for polynomial terms.
        let rate_laws = (degrees[0] == degrees[1]).then(|| general(RATE_LAWS, cells));
        for model in rate_laws
            .into_iter()
            .chain([(kinetics(3, cells), Inputs::default())])
        {
            let project = projection(&space, &model);
            let mut jacobian = CellJacobian::new(&space, &model.0);
            for (position, &cell) in space.cells.iter().enumerate() {
                let start = unknowns.of_cell(position).start;
                let width = unknowns.of_cell(position).len();
                let step = 1e-6 * mesh.cell(cell).area().sqrt();
                let (pattern, modes) = (model.0.pattern(), space.own_modes(cell));
                let mut blocks = vec![f64::NAN; pattern.len() * modes * modes];
                jacobian
                    .fill(
                        (&space, &model.0, &model.1),
                        (cell, 0.7),
                        &state[start..][..width],
                        &mut blocks,
                    )
                    .unwrap();
                for column in 0..width {
                    let expected = differences(&project, &state, start + column, step);
                    for row in 0..width {
                        let entry = pattern.binary_search(&[row / modes, column / modes]);
                        let slope =
                            |entry| blocks[(entry * modes + row % modes) * modes + column % modes];
                        let error = entry.map_or(0.0, slope) - expected[start + row];
                        assert!(error.abs() < 1e-6, "{error:e} at {degrees:?}, {mesh:?}");
                    }
                }
            }
        }
    }
}

#[test]
fn the_pattern_holds_every_slope_at_a_point() {
    let (state, inputs) = (&[0.3, -0.8, 1.1][..], &[0.6][..]);
    let pattern = [[0, 0], [0, 1], [0, 2], [2, 0], [2, 2]];
    for kinetics in [general(RATE_LAWS, 2).0, kinetics(3, 2)] {
        assert_eq!(kinetics.pattern(), pattern);
        let (mut rates, mut slopes) = ([f64::NAN; 3], [f64::NAN; 5]);
        kinetics.linearise(
            Local {
                cell: 1,
                state,
                inputs,
                widths: &[],
            },
            &mut Default::default(),
            &mut rates,
            &mut slopes,
        );
        assert_eq!(kinetics.rates(1, state, inputs), rates);
        for ([equation, species], slope) in pattern.into_iter().zip(slopes) {
            let expected = differences(
                |state| kinetics.rates(1, state, inputs),
                state,
                species,
                1e-6,
            );
            assert!((slope - expected[equation]).abs() < 1e-8);
        }
    }
}
