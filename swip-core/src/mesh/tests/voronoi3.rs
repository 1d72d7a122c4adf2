//! Voronoi meshes of a box.

use super::*;
use crate::mesh::Voronoi3;
use crate::mesh::vector::{self, Vector};

const SIDES: [[&str; 2]; 3] = [["left", "right"], ["front", "back"], ["bottom", "top"]];

fn quick() -> Voronoi3 {
    Voronoi3::default().iterations(4)
}

fn cube(cells: usize, options: Voronoi3) -> Result<Mesh3, Error> {
    Mesh3::voronoi_with([0.0; 3], [1.0; 3], cells, options)
}

/// The cells fill the box, and each lies behind all of its faces, which are flat.
#[track_caller]
fn assert_fills(mesh: &Mesh3, [lower, upper]: [Vector; 2], cells: usize, tolerance: f64) {
    let sides = vector::sub(upper, lower);
    let volume: f64 = sides.iter().product();
    assert_eq!(mesh.cell_count(), cells);
    // Points that are added where the faces of an interface cross are projected onto it, and rounded.
    for (found, corner) in mesh.any().bounds().into_iter().zip([lower, upper]) {
        assert!(
            vector::distance(found, corner)
                <= 2.0 * f64::EPSILON * vector::length(upper).max(vector::length(lower))
        );
    }
    assert_close(mesh.volume(), volume, tolerance);
    solids::check(mesh, 10.0 * tolerance);
    let areas = sides.map(|side| volume / side);
    assert_close(
        mesh.boundary_area(),
        2.0 * areas.iter().sum::<f64>(),
        tolerance,
    );
    for (axis, names) in SIDES.into_iter().enumerate() {
        for (name, level) in names.into_iter().zip([lower[axis], upper[axis]]) {
            assert_close(
                Boundary::named(name).area(mesh).unwrap(),
                areas[axis],
                tolerance,
            );
            for &face in &mesh.any().boundaries()[name] {
                let mut corners = mesh.any().face(face).pieces().flat_map(|p| p.corners());
                assert!(corners.all(|corner| corner[axis] == level));
            }
        }
    }
    for face in mesh.any().faces() {
        let (middle, normal) = (face.midpoint(), face.normal());
        let height = |point| vector::dot(vector::sub(point, middle), normal);
        assert!(height(mesh.cell(face.inner).centroid()) < 0.0);
        assert!(
            face.outer
                .is_none_or(|outer| height(mesh.cell(outer).centroid()) > 0.0)
        );
        let mut corners = face.pieces().flat_map(|piece| piece.corners());
        assert!(corners.all(|corner| height(corner).abs() <= tolerance * vector::length(sides)));
    }
}

fn region_volume(mesh: &Mesh3, region: i32) -> f64 {
    let cells = mesh.cells().filter(|cell| cell.region() == region);
    cells.map(|cell| cell.volume()).sum()
}

#[test]
fn any_count_of_cells_fills_the_box() {
    // The few cells of a cube relax to lattices, in which many meet at each vertex.
    for cells in [1, 2, 3, 4, 8, 9, 27, 150] {
        let mesh = cube(cells, Voronoi3::default().iterations(3000 / (cells + 20))).unwrap();
        assert_fills(&mesh, [[0.0; 3], [1.0; 3]], cells, 1e-12);
        assert!(mesh.cells().all(|cell| cell.region() == 0));
    }
}

#[test]
fn boxes_may_be_tiny_huge_thin_or_far_away() {
    for (lower, upper, tolerance) in [
        ([0.0; 3], [2e-6, 1e-6, 3e-6], 1e-12),
        ([-1e40; 3], [1e40; 3], 1e-12),
        ([0.0; 3], [1.0, 1.0, 1e-4], 1e-11),
        ([0.0; 3], [1e-3, 1.0, 1e-3], 1e-11),
        ([5e5, 4e6, -100.0], [5e5 + 10.0, 4e6 + 10.0, -90.0], 1e-9),
    ] {
        let halves = quick().interface(vector::lerp(lower, upper, 0.5), [1.0, 2.0, 3.0]);
        let mesh = Mesh3::voronoi_with(lower, upper, 60, halves).unwrap();
        assert_fills(&mesh, [lower, upper], 60, tolerance);
        assert_close(region_volume(&mesh, 1), mesh.volume() / 2.0, tolerance);
    }
}

#[test]
fn cells_keep_to_their_side_of_the_interface_and_region_1_is_at_the_lower_corner() {
    for (point, normal, first) in [
        ([0.25, 9.0, -3.0], [-2.0, 0.0, 0.0], 0.25),
        ([0.0, 0.0, 0.75], [0.0, 0.0, 1e-200], 0.75),
        // Through three corners, and through two edges.
        ([1.0, 0.0, 0.0], [1.0, 1.0, 1.0], 1.0 / 6.0),
        ([0.3, 0.7, 0.1], [1.0, 1.0, 0.0], 0.5),
        // Through the lower corner, where the edge along x decides, or else that along y.
        ([0.0; 3], [1.0, -2.0, 0.0], 0.25),
        ([0.0; 3], [0.0, -1.0, 4.0], 0.125),
        ([0.01, 0.0, 0.0], [1.0, 1.0, 1.0], 1e-6 / 6.0),
    ] {
        for cells in [2, 48] {
            let mesh = cube(cells, quick().interface(point, normal)).unwrap();
            assert_fills(&mesh, [[0.0; 3], [1.0; 3]], cells, 1e-12);
            assert_close(region_volume(&mesh, 1), first, 1e-12);
            assert_close(region_volume(&mesh, 2), 1.0 - first, 1e-12);
            let count = mesh.cells().filter(|cell| cell.region() == 1).count();
            assert!((count as f64 - first * cells as f64).abs() <= 1.0);
        }
    }
}

#[test]
fn periodic_sides_leave_no_boundary() {
    let slanted = quick().interface([0.5; 3], [1.0, 0.4, 0.7]);
    let level = quick().interface([0.4; 3], [0.0, 0.0, 1.0]);
    for (cells, options) in [(1, quick()), (40, quick()), (40, slanted), (40, level)] {
        let mut mesh = cube(cells, options).unwrap();
        for (glued, [first, second]) in SIDES.into_iter().enumerate() {
            mesh = mesh.periodic(second, first).unwrap();
            assert_close(mesh.volume(), 1.0, 1e-12);
            solids::check(&mesh, 1e-11);
            assert_close(mesh.boundary_area(), 4.0 - 2.0 * glued as f64, 1e-12);
        }
    }
}

/// The least known value is 0.078543, for truncated octahedra, and cubes have 1/12 (Conway and
/// Sloane's normalised second moment).
#[test]
fn relaxed_cells_are_rounder_than_cubes() {
    let moment = |mesh: Mesh3| {
        let of_cell = |cell: crate::mesh::Cell<'_, 3>| -> f64 {
            let pieces = cell.any().pieces().map(|piece| {
                let corners = piece.corners().map(|p| vector::sub(p, cell.centroid()));
                let sum = corners.clone().fold([0.0; 3], vector::add);
                let squares: f64 = corners.chain([sum]).map(|v| vector::dot(v, v)).sum();
                piece.measure() * squares / 20.0
            });
            pieces.sum()
        };
        mesh.cells().map(of_cell).sum::<f64>() / 3.0 * (mesh.cell_count() as f64).powf(2.0 / 3.0)
    };
    let relaxed = moment(Mesh3::voronoi([0.0; 3], [1.0; 3], 500).unwrap());
    let random = moment(cube(500, Voronoi3::default().iterations(0)).unwrap());
    println!("second moment: {relaxed:.4} relaxed, {random:.4} at random");
    assert!(0.078543 < relaxed && relaxed < 1.0 / 12.0 && 1.0 / 12.0 < random);
}

#[test]
fn the_polyhedra_depend_on_the_seed_and_not_on_the_threads() {
    let centroids = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let options = quick().seed(seed).interface([0.5; 3], [1.0, 1.0, 0.2]);
        let mesh = pool
            .build()
            .unwrap()
            .install(|| cube(400, options).unwrap());
        Vec::from_iter(mesh.cells().map(|cell| cell.centroid()))
    };
    assert_eq!(centroids(1, 7), centroids(3, 7));
    assert_ne!(centroids(1, 7), centroids(1, 8));
}

#[test]
fn bad_boxes_counts_and_planes_are_refused() {
    let cut = |point, normal| cube(10, quick().interface(point, normal));
    assert_refused(cut([2.0; 3], [1.0; 3]), "does not pass through");
    assert_refused(cut([1.0; 3], [0.0, 1.0, 0.0]), "does not pass through");
    assert_refused(cut([0.5; 3], [0.0; 3]), "not 0");
    assert_refused(cut([f64::NAN; 3], [1.0; 3]), "finite");
    assert_refused(cut([0.5; 3], [f64::INFINITY, 0.0, 0.0]), "finite");
    assert_refused(cube(0, quick()), "from 1");
    assert_refused(cube(usize::MAX, quick()), "from 1");
    assert_refused(cube(1, quick().interface([0.5; 3], [1.0; 3])), "from 2");
    assert_refused(Mesh3::voronoi([0.0; 3], [1.0, 0.0, 1.0], 5), "lower corner");
    assert_refused(Mesh3::voronoi([1e15; 3], [1e15 + 1.0; 3], 5), "precision");
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_plane_through_the_centre_halves_the_box(
        normal in [-1.0..1.0, -1.0..1.0, -1.0..1.0],
        upper in [0.2..3.0, 0.2..3.0, 0.2..3.0],
        cells in 2_usize..80,
        iterations in 0_usize..4,
        seed: u64,
    ) {
        let options = Voronoi3::default().seed(seed).iterations(iterations);
        let options = options.interface(vector::scale(upper, 0.5), normal);
        let mesh = Mesh3::voronoi_with([0.0; 3], upper, cells, options).unwrap();
        assert_fills(&mesh, [[0.0; 3], upper], cells, 1e-11);
        assert_close(region_volume(&mesh, 1), mesh.volume() / 2.0, 1e-11);
    }
}
