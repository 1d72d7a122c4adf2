//! Meshes from polygons: their measures, what is mended and what is refused.

use std::f64::consts::TAU;

use super::*;

pub fn separate(cells: &[&[Point]]) -> Result<Mesh, Error> {
    let mut next = 0..;
    let indices = cells
        .iter()
        .map(|cell| next.by_ref().take(cell.len()).collect())
        .collect();
    Mesh::from_polygons(cells.concat(), indices)
}

pub fn rectangle([x0, y0]: Point, [x1, y1]: Point) -> [Point; 4] {
    [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]
}

#[test]
fn an_l_shape_has_its_measures_in_either_orientation() {
    let mut outline = L_SHAPE;
    for _ in 0..2 {
        let mesh = separate(&[&outline]).unwrap();
        assert_sound(&mesh);
        let cell = mesh.cell(0);
        assert_eq!(
            (cell.area(), mesh.boundary_length(), cell.diameter()),
            (3.0, 8.0, 8.0_f64.sqrt())
        );
        assert!(distance(cell.centroid(), [5.0 / 6.0; 2]) < 1e-15);
        assert!(mesh.locate([1.5, 1.5]).is_none());
        outline.reverse();
    }
}

#[test]
fn vertices_in_line_add_faces_but_no_triangles() {
    let mesh = separate(&[&[[0.1, 0.1], [0.2, 0.2], [0.3, 0.3], [0.0, 0.3], [0.0, 0.0]]]).unwrap();
    assert_eq!((mesh.faces().len(), mesh.cell(0).triangles().len()), (5, 1));
}

#[test]
fn a_closing_vertex_and_unused_points_are_dropped() {
    let points = vec![[9.0, 9.0], [0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
    let mesh = Mesh::from_polygons(points, vec![vec![1, 2, 3, 1]]).unwrap();
    assert_eq!(
        (mesh.faces().len(), mesh.bounds()),
        (3, [[0.0; 2], [1.0; 2]])
    );
}

#[test]
fn a_keyhole_is_a_cell_with_a_hole() {
    let points = [rectangle([0.0; 2], [3.0; 2]), rectangle([1.0; 2], [2.0; 2])].concat();
    let mesh = Mesh::from_polygons(
        points,
        vec![vec![0, 1, 2, 3, 0, 4, 7, 6, 5, 4], vec![4, 5, 6, 7]],
    )
    .unwrap();
    assert_sound(&mesh);
    assert_eq!(
        (
            mesh.cell(0).area(),
            loops(mesh.cell(0)).len(),
            mesh.boundary_length()
        ),
        (8.0, 2, 12.0)
    );
    assert_eq!(mesh.locate([1.5, 1.5]).unwrap().index(), 1);
}

#[test]
fn a_thin_slit_between_thin_cells_stays_open() {
    let mesh = separate(&[
        &rectangle([0.0, 0.0], [1.0, 1e-6]),
        &rectangle([0.0, 2e-6], [1.0, 3e-6]),
    ])
    .unwrap();
    assert!(mesh.faces().iter().all(|face| face.outer.is_none()));
}

#[test]
fn cells_may_touch_at_a_point() {
    let mesh = separate(&[
        &rectangle([0.0; 2], [1.0; 2]),
        &rectangle([1.0; 2], [2.0; 2]),
        &[[0.5, 0.0], [0.0, -1.0], [1.0, -1.0]],
    ])
    .unwrap();
    assert_sound(&mesh);
    assert_eq!(mesh.area(), 2.5);
}

#[test]
fn bad_indices_and_points_are_named() {
    let points = vec![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
    assert!(matches!(
        cause(Mesh::from_polygons(points.clone(), vec![])),
        MeshError::Empty
    ));
    let error = cause(Mesh::from_polygons(
        points,
        vec![vec![0, 1, 2], vec![0, 1, 3]],
    ));
    assert!(matches!(
        error,
        MeshError::IndexOutOfRange {
            cell: 1,
            index: 3,
            points: 3,
            ..
        }
    ));
    for bad in [f64::NAN, f64::INFINITY, 1e200] {
        assert!(matches!(
            cause(separate(&[&[[0.0, 0.0], [1.0, 0.0], [0.0, bad]]])),
            MeshError::InvalidPoint { point: 2, .. }
        ));
    }
}

#[test]
fn cells_without_area_are_refused() {
    let cells: [&[Point]; 5] = [
        &[],
        &[[0.0; 2], [1.0; 2]],
        &[[1.0; 2]; 3],
        &[[0.0; 2], [1.0; 2], [2.0; 2]],
        &[[0.1, 0.3], [0.2, 0.6], [0.3, 0.9]],
    ];
    for cell in cells {
        let error = cause(separate(&[&rectangle([5.0; 2], [6.0; 2]), cell]));
        assert!(
            matches!(error, MeshError::DegenerateCell { cell: 1, .. }),
            "{cell:?}: {error}"
        );
    }
}

#[test]
fn cells_that_cross_or_touch_themselves_are_refused() {
    let pentagram = [0.0, 2.0, 4.0, 1.0, 3.0].map(|i| (TAU * i / 5.0).sin_cos().into());
    let bow_tie = [[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]];
    let spike = [[0.0, 0.0], [2.0, 0.0], [1.0, 0.0], [0.0, 1.0]];
    let pinched = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 0.0], [0.0, 1.0]];
    let eight = [
        [0.0, 0.0],
        [1.0, 1.0],
        [2.0, 0.0],
        [2.0, 2.0],
        [1.0, 1.0],
        [0.0, 2.0],
    ];
    for cell in [&pentagram[..], &bow_tie, &spike, &pinched, &eight] {
        let error = cause(separate(&[cell]));
        assert!(
            matches!(error, MeshError::SelfCrossingCell { cell: 0, .. }),
            "{cell:?}: {error}"
        );
    }
}

#[test]
fn overlapping_cells_are_refused() {
    let repeated = rectangle([0.0; 2], [4.0; 2]);
    let inside = rectangle([1.0; 2], [2.0; 2]);
    let across = rectangle([1.0, -9.0], [1.5, 5.0]);
    let folded = [[0.0, 0.0], [4.0, 0.0], [2.0, 1.0]];
    let inscribed = [[2.0, 0.0], [4.0, 2.0], [0.0, 2.0]];
    let slid = rectangle([1.0, 0.0], [5.0, 4.0]);
    for other in [&repeated[..], &inside, &across, &folded, &inscribed, &slid] {
        let error = cause(separate(&[&repeated, other]));
        assert!(
            matches!(error, MeshError::Overlap { cells: [0, 1], .. }),
            "{other:?}: {error}"
        );
    }
}

#[test]
fn an_overlap_is_found_when_every_midpoint_lies_on_a_face() {
    let corners = rectangle([-4.0; 2], [4.0; 2]);
    let [a, b, c, d] = [0, 1, 2, 3].map(|i| [corners[i], corners[(i + 1) % 4], [0.0; 2]]);
    let diamond = [[2.0, 0.0], [0.0, 2.0], [-2.0, 0.0], [0.0, -2.0]];
    assert!(matches!(
        cause(separate(&[&a, &b, &c, &d, &diamond])),
        MeshError::Overlap { cells: [_, 4], .. }
    ));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn star_polygons_have_the_area_of_their_sectors(radii in prop::collection::vec(0.1..1.0, 3..200)) {
        let angle = TAU / radii.len() as f64;
        let outline = star(&radii);
        let mesh = separate(&[&outline]).unwrap();
        assert_sound(&mesh);
        let sectors = radii.iter().zip(radii.iter().cycle().skip(1)).map(|(a, b)| a * b * angle.sin() / 2.0);
        assert_close(mesh.area(), sectors.sum(), 1e-13);
        let spans = outline.iter().flat_map(|&a| outline.iter().map(move |&b| distance(a, b)));
        assert_close(mesh.cell(0).diameter(), spans.fold(0.0, f64::max), 1e-15);
    }

    /// A wall of bricks has only hanging nodes, and here each brick has its own points too.
    #[test]
    fn a_turned_and_rounded_brick_wall_has_no_cracks(courses in prop::collection::vec(1..12_u8, 1..8), angle in 0.0..TAU, digits in 5..17_usize) {
        let round = |x: f64| format!("{x:.digits$e}").parse().unwrap();
        let place = |[x, y]: Point| [x * angle.cos() - y * angle.sin(), x * angle.sin() + y * angle.cos()].map(round);
        let mut bricks = Vec::new();
        for (row, &count) in courses.iter().enumerate() {
            let corner = |i: u8, j: usize| [f64::from(i) / f64::from(count), j as f64 / courses.len() as f64];
            bricks.extend((0..count).map(|i| rectangle(corner(i, row), corner(i + 1, row + 1)).map(place)));
        }
        let mesh = separate(&bricks.iter().map(|brick| &brick[..]).collect::<Vec<_>>()).unwrap();
        assert_sound(&mesh);
        assert_close(mesh.boundary_length(), 4.0, 1e-5);
        assert_close(mesh.area(), 1.0, 2e-5);
    }

    /// Small whole coordinates make every kind of coincidence likely.
    #[test]
    fn whatever_is_accepted_covers_no_point_twice(cells in prop::collection::vec(prop::collection::vec([0..4_u8, 0..4_u8], 3..6), 200)) {
        let cells: Vec<Vec<Point>> = cells.iter().map(|cell| cell.iter().map(|point| point.map(f64::from)).collect()).collect();
        let samples = || (0..900).map(|i| [f64::from(i % 30) * 0.1 + 0.01234, f64::from(i / 30) * 0.1 + 0.0456789]);
        let mut accepted: Vec<&[Point]> = Vec::new();
        for cell in &cells {
            accepted.push(cell);
            let Ok(mesh) = separate(&accepted) else {
                accepted.pop();
                continue;
            };
            assert_sound(&mesh);
            let covers = |p: Point| mesh.cells().flat_map(|cell| cell.triangles()).filter(|&[a, b, c]| turn(a, b, p).min(turn(b, c, p)).min(turn(c, a, p)) > 0.0).count();
            prop_assert!(samples().all(|point| covers(point) <= 1));
        }
    }
}
