//! Bases and quadrature on awkward cells.

use swip_linear::simd::Lanes;

use super::{
    Field, MAX_DEGREE, Projector, Quadrature, Space, dissect, exponents, fitted_points, mode_index,
};
use crate::mesh::piece::Piece;
use crate::mesh::{Mesh, Mesh3, MeshIn, Point};

/// A hexagon, a sliver at an angle, and a thin U.
pub(crate) fn awkward_cells() -> [Mesh; 3] {
    let cell = |points: &[Point]| {
        Mesh::from_polygons(points.to_vec(), vec![(0..points.len()).collect()]).unwrap()
    };
    [
        cell(&[
            [2.0, 0.0],
            [1.0, 1.7],
            [-1.0, 1.8],
            [-2.0, 0.1],
            [-1.1, -1.7],
            [1.0, -1.7],
        ]),
        cell(&[[5.0, 5.0], [6.0, 6.0], [5.5, 5.501]]),
        cell(&[
            [0.0, 0.0],
            [1.0, 0.0],
            [1.0, 1.0],
            [0.95, 1.0],
            [0.95, 0.05],
            [0.05, 0.05],
            [0.05, 1.0],
            [0.0, 1.0],
        ]),
    ]
}

/// A box, a Voronoi cell, and a thin hook of voxels.
fn awkward_solids() -> [Mesh3; 3] {
    let is_in_hook = |[i, j, k]: [usize; 3]| {
        i32::from(
            (j == 0 && k < 2)
                || (i == 0 && k == 0)
                || (i == 5 && j < 2)
                || (j == 5 && i < 2 && k < 4),
        )
    };
    let labels =
        Vec::from_iter((0..216).map(|voxel| is_in_hook([voxel % 6, voxel / 6 % 6, voxel / 36])));
    [
        Mesh3::grid([1.0, 0.0, -1.0], [3.0, 1.0, 0.5], [1; 3]).unwrap(),
        Mesh3::voronoi([0.0; 3], [3.0; 3], 4).unwrap(),
        Mesh3::from_labels(&labels, [6; 3], [0.5; 3])
            .unwrap()
            .agglomerate(1)
            .unwrap(),
    ]
}

pub(crate) fn space<const D: usize>(mesh: &MeshIn<D>, degree: usize) -> Space {
    mixed_space(mesh, &[degree])
}

/// The cells take the `degrees` in turn.
pub(crate) fn mixed_space<const D: usize>(mesh: &MeshIn<D>, degrees: &[usize]) -> Space {
    let degrees = degrees.iter().copied().cycle().take(mesh.cell_count());
    let placement = super::Placement::whole(mesh.any(), dissect(mesh.any()).order());
    Space::new(mesh.any(), degrees.collect(), placement)
}

/// The projection of two species.
pub(crate) fn project(space: &Space, function: fn(super::Point) -> [f64; 2]) -> Vec<f64> {
    let unknowns = space.unknowns(2);
    let mut vector = vec![f64::NAN; unknowns.count()];
    let field = Field::new("the data", move |_, point, _| function(point));
    let mut projector = Projector::new(space, unknowns.into(), super::Purpose::InitialData);
    assert!(projector.project(space, (&field, 0.0), &mut vector).is_ok());
    vector
}

fn monomial(points: &super::Points, powers: [usize; 3]) -> Lanes {
    Lanes::from_fn(|lane| {
        (0..3)
            .map(|axis| points.at[axis][lane].powi(powers[axis] as i32))
            .product()
    })
}

#[test]
fn rules_on_simplices_integrate_monomials_exactly() {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for (dimension, degree) in [(2, 2), (2, 8), (2, 40), (3, 2), (3, 4), (3, 8), (3, 22)] {
        let rule = Quadrature::gauss(dimension, degree);
        for powers in exponents(dimension, degree).skip(mode_index(dimension, [degree, 0, 0])) {
            let batches = rule.on_piece(Piece::simplex(&corners[..=dimension]));
            let integral: f64 = batches
                .map(|points| points.weight.dot(monomial(&points, powers)))
                .sum();
            let exact =
                powers.map(factorial).iter().product::<f64>() / factorial(degree + dimension);
            assert!((integral / exact - 1.0).abs() < 1e-12, "{powers:?}");
        }
    }
}

/// The largest error of the first cell's mass matrix under a rule.
fn mass_error(space: &Space, rule: impl Iterator<Item = super::Points>) -> f64 {
    let mut mass = super::Products::new(space.modes, space.modes);
    for points in rule {
        let values = space.basis(0).values(&points);
        mass.add((&super::Nodes::Points(points), 1.0), &values, &values);
    }
    let errors = mass
        .finish()
        .into_iter()
        .enumerate()
        .map(|(index, entry)| entry - f64::from(index % (space.modes + 1) == 0));
    errors.map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn bases_are_orthonormal_at_the_highest_degree_under_another_rule() {
    let planes = awkward_cells().map(|mesh| space(&mesh, MAX_DEGREE));
    let solids = awkward_solids()
        .into_iter()
        .zip([MAX_DEGREE, 6, 8])
        .map(|(mesh, degree)| space(&mesh, degree));
    for space in planes.into_iter().chain(solids) {
        let error = mass_error(&space, space.data_rule.on(space.mesh.cell(0)));
        assert!(error < 1e-9, "{error:e} with {} modes", space.modes);
    }
}

/// Checkpoints store coefficients, so this definition must never change.
#[test]
fn the_basis_is_the_gram_schmidt_sequence_of_the_monomials() {
    let in_plane = "1 x y xx xy yy xxx xxy xyy yyy";
    let in_space = "1 x y z xx xy yy xz yz zz xxx xxy xyy yyy xxz xyz yyz xzz yzz zzz";
    let solids = awkward_solids().map(|mesh| (space(&mesh, 3), in_space));
    for (space, monomials) in solids
        .into_iter()
        .chain([(space(&awkward_cells()[0], 3), in_plane)])
    {
        for (k, name) in monomials.split(' ').enumerate() {
            let powers = ['x', 'y', 'z'].map(|axis| name.matches(axis).count());
            let moment = |mode: usize| -> f64 {
                let tables = space.tabulate(0, &space.data_rule);
                tables
                    .map(|(points, values)| {
                        (points.weight * values[mode]).dot(monomial(&points, powers))
                    })
                    .sum()
            };
            assert!(
                moment(k) > 1e-3 && (k + 1..space.modes).all(|later| moment(later).abs() < 1e-11),
                "{name}"
            );
        }
    }
}

#[test]
fn a_fitted_rule_is_small_positive_inside_and_exact() {
    let ragged = Mesh3::grid([0.0; 3], [1.0; 3], [20; 3])
        .unwrap()
        .with_regions(|cell| i32::from(cell.centroid().iter().map(|x| x * x).sum::<f64>() > 1.0));
    let [_, voronoi, _] = awkward_solids();
    for (mesh, degree) in [ragged.agglomerate(2).unwrap(), voronoi]
        .iter()
        .flat_map(|mesh| [1, 2, 3, 5].map(|degree| (mesh, degree)))
    {
        let space = space(mesh, degree);
        let rule = space.fitted_rule(0);
        let nodes = Vec::from_iter(rule.iter().flat_map(|points| points.nodes()));
        assert!(
            nodes.len() <= 3 * fitted_points(degree),
            "{} points at degree {degree}",
            nodes.len()
        );
        assert!(
            nodes
                .iter()
                .all(|&(point, weight)| weight > 0.0 && mesh.locate(point).unwrap().index() == 0)
        );
        assert!(mass_error(&space, rule.iter().copied()) < 1e-11);
        let powers = [degree, 1, degree + 1];
        let integral = |points: super::Points| points.weight.dot(monomial(&points, powers));
        let exact: f64 = space.data_rule.on(space.mesh.cell(0)).map(integral).sum();
        assert!((rule.iter().copied().map(integral).sum::<f64>() / exact - 1.0).abs() < 1e-10);
    }
}

#[test]
fn a_square_grid_is_cut_along_its_middle() {
    let dissection = dissect(Mesh::grid([0.0, 0.0], [2.0, 1.0], [41, 20]).unwrap().any());
    let sizes = dissection
        .parts
        .as_ref()
        .unwrap()
        .each_ref()
        .map(|part| part.cell_count);
    assert_eq!((dissection.own.len(), sizes), (20, [400, 400]));
}

#[test]
fn a_jump_is_projected_with_its_mass_on_mixed_degrees() {
    let mesh = Mesh::grid([0.0; 2], [1.0; 2], [7, 7]).unwrap();
    let space = mixed_space(&mesh, &[1, 4, 2]);
    let vector = project(&space, |[x, y, _]| [y, f64::from(x < 0.3)]);
    for (species, mass) in [0.5, 0.3].into_iter().enumerate() {
        let means = space
            .unknowns(2)
            .of_species(species)
            .map(|range| vector[range.start] / 7.0)
            .sum::<f64>();
        assert!((means - mass).abs() < 1e-3);
    }
}

#[test]
fn planes_survive_a_transfer_between_mixed_degrees() {
    let meshes = [[3, 2], [4, 5]].map(|cells| Mesh::grid([0.0; 2], [1.0; 2], cells).unwrap());
    let planes = |[x, y, _]: super::Point| [x - y, 1.0 + 2.0 * y];
    let from = mixed_space(&meshes[0], &[3, 1, 2]);
    let earlier = (&from, &from.unknowns(2), &project(&from, planes)[..]);
    for space in meshes.iter().map(|mesh| mixed_space(mesh, &[1, 4])) {
        let (unknowns, expected) = (space.unknowns(2), project(&space, planes));
        for (position, &cell) in space.cells.iter().enumerate() {
            let expected = &expected[unknowns.of_cell(position)];
            let mut found = vec![0.0; expected.len()];
            assert!(super::transfer(
                earlier,
                (&space, cell),
                &space.data_rule,
                &mut found
            ));
            assert!(
                found
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| (a - b).abs() < 1e-12)
            );
        }
    }
}
