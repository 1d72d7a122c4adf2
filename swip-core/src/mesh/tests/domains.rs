//! Voronoi meshes of polygons and discs with holes, interfaces and sizes.

use std::f64::consts::{PI, TAU};

use super::*;

#[test]
fn named_sides_keep_their_lengths_in_either_orientation() {
    let names = ["floor", "wall", "step", "step", "roof", "wall"];
    for mirror in [1.0, -1.0] {
        let domain = Domain::polygon(L_SHAPE.map(|[x, y]| [mirror * x, y])).side_names(names);
        for cells in 1..30 {
            let mesh = Mesh::voronoi(&domain, cells).unwrap();
            assert_sound(&mesh);
            assert_close(mesh.area(), 3.0, 1e-14);
            for (name, length) in [("floor", 2.0), ("wall", 3.0), ("step", 2.0), ("roof", 1.0)] {
                assert_close(length_of(&mesh, name), length, 1e-14);
            }
        }
    }
}

#[test]
fn the_area_of_an_annulus_converges_with_the_mesh() {
    let annulus = Domain::disc([3.0, 1.0], 1.0).hole(Domain::disc([3.0, 1.0], 0.5));
    for (cells, sides) in [(1, 128.0), (2, 128.0), (50, 128.0), (900, 240.0)] {
        let mesh = Mesh::voronoi(&annulus, cells).unwrap();
        assert_sound(&mesh);
        assert_close(mesh.area(), 0.75 * sides / 2.0 * (TAU / sides).sin(), 1e-13);
        assert_close(length_of(&mesh, "hole"), sides * (PI / sides).sin(), 1e-13);
    }
}

#[test]
fn regions_are_numbered_from_the_left_and_then_upwards() {
    let cross = unit_square()
        .interface([[0.25, -5.0], [0.25, 5.0]])
        .interface([[0.0, 0.5], [1.0, 0.5]]);
    let mesh = Mesh::voronoi(
        &cross.inclusion(Domain::rectangle([0.5, 0.6], [0.75, 0.8])),
        60,
    )
    .unwrap();
    assert_sound(&mesh);
    let expected = [
        ([0.1, 0.1], 0.125),
        ([0.1, 0.9], 0.125),
        ([0.9, 0.1], 0.375),
        ([0.9, 0.9], 0.325),
        ([0.6, 0.7], 0.05),
    ];
    for (region, (point, area)) in (1..).zip(expected) {
        assert_eq!(mesh.locate(point).unwrap().region(), region);
        assert_close(region_area(&mesh, region), area, 1e-13);
    }
}

#[test]
fn an_interface_may_end_on_a_slanted_side_or_on_another_interface() {
    let triangle = Domain::polygon([[0.0, 0.0], [0.9, 0.0], [0.0, 0.3]]);
    let mesh = Mesh::voronoi(
        &triangle
            .interface([[0.3, 0.0], [0.3, 0.2]])
            .interface([[0.3, 0.1], [0.6, 0.1]]),
        20,
    )
    .unwrap();
    for (region, area) in [(1, 0.075), (2, 0.045), (3, 0.015)] {
        assert_close(region_area(&mesh, region), area, 1e-13);
    }
}

#[test]
fn cell_widths_follow_the_size_function() {
    let size = |[x, _]: Point| 0.1 + x;
    let mesh = Mesh::voronoi(&unit_square().size(size), 1500).unwrap();
    assert_sound(&mesh);
    // The integral of size⁻² over the square is 1/0.11.
    let scale = (1.0 / 0.11 / 1500.0_f64).sqrt();
    for cell in mesh.cells() {
        assert_close(cell.area().sqrt(), scale * size(cell.centroid()), 0.25);
    }
}

#[test]
fn improper_domains_are_refused_with_the_reason() {
    let square = |lower, upper| Domain::rectangle([lower; 2], [upper; 2]);
    let cases = [
        (square(1.0, 0.0), "left of and below"),
        (square(0.0, f64::NAN), "finite"),
        (square(1e15, 1e15 + 1.0), "invalid domain"),
        (Domain::disc([0.0; 2], -1.0), "radius"),
        (Domain::polygon([]), "no area"),
        (
            Domain::polygon([[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]]),
            "crosses itself near [0.5, 0.5]",
        ),
        (
            unit_square().side_names(["a"]),
            "1 names were given for 4 sides",
        ),
        (
            unit_square().hole(square(2.0, 3.0)),
            "holes must lie inside",
        ),
        (
            unit_square().hole(square(0.5, 3.0)),
            "holes must lie inside",
        ),
        (
            unit_square().hole(square(0.1, 0.9)).hole(square(0.4, 0.6)),
            "apart",
        ),
        (
            unit_square().hole(square(0.1, 0.9).hole(square(0.4, 0.6))),
            "plain",
        ),
        (
            unit_square().interface([[0.5, 0.0], [0.5, 0.5]]),
            "separates nothing",
        ),
        (
            unit_square().interface([[2.0, 0.0], [2.0, 1.0]]),
            "does not pass through",
        ),
        (
            unit_square().interface([[0.5, 0.5]]),
            "does not pass through",
        ),
        (
            unit_square().interface([[0.5, 0.0], [f64::INFINITY, 1.0]]),
            "finite",
        ),
        (unit_square().size(|[x, _]| x - 0.5), "size function gives"),
        (unit_square().size(|_| f64::NAN), "size function gives NaN"),
    ];
    for (domain, reason) in cases {
        assert_refused(Mesh::voronoi(&domain, 100), reason);
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    /// Spikes and a slit make Voronoi cells fall into several pieces.
    #[test]
    fn a_cut_star_with_a_slit_is_tiled_exactly(
        radii in prop::collection::vec(0.4..1.0, 6..60), tilt in -1.0..1.0, spare in 0..150_usize, iterations in 0..12_usize, seed: u64,
    ) {
        let outline = star(&radii);
        let slit = Domain::rectangle([-0.3, 0.01], [0.3, 0.011]);
        let domain = Domain::polygon(outline.clone()).hole(slit).interface([[tilt, -2.0], [-tilt, 2.0]]);
        let mesh = Mesh::voronoi_with(&domain, 2 + spare, Voronoi::default().seed(seed).iterations(iterations)).unwrap();
        assert_sound(&mesh);
        prop_assert_eq!(mesh.cell_count(), 2 + spare);
        let sides = || outline.iter().zip(outline.iter().cycle().skip(1));
        assert_close(mesh.area(), sides().map(|(&a, &b)| turn([0.0; 2], a, b) / 2.0).sum::<f64>() - 0.0006, 1e-12);
        assert_close(length_of(&mesh, "outer"), sides().map(|(&a, &b)| distance(a, b)).sum(), 1e-12);
        assert_close(length_of(&mesh, "hole"), 1.202, 1e-12);
        // The checks that files go through find no overlap.
        let outlines = mesh.cells().map(|cell| loops(cell).remove(0)).collect();
        prop_assert!(Mesh::from_polygons(mesh.points().to_vec(), outlines).is_ok());
    }
}

#[test]
fn a_disc_has_the_sides_that_are_asked_for() {
    let disc = Domain::disc([0.0; 2], 1.0);
    let mesh = |sides| Mesh::voronoi_with(&disc, 20, Voronoi::default().disc_sides(sides));
    for sides in [3, 48] {
        let area = sides as f64 / 2.0 * (std::f64::consts::TAU / sides as f64).sin();
        assert!((mesh(sides).unwrap().area() - area).abs() < 1e-12);
    }
    for sides in [2, usize::MAX] {
        assert!(mesh(sides).unwrap_err().to_string().contains("sides"));
    }
}
