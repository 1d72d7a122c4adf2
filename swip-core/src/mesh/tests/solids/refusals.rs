//! Bad polyhedra are errors that name the cell.

use super::*;

fn cells_of(polyhedra: &Polyhedra) -> Vec<Vec<Vec<usize>>> {
    let faces = |cell| {
        polyhedra
            .cells
            .rings_of(cell)
            .map(<[usize]>::to_vec)
            .collect()
    };
    (0..polyhedra.cells.len()).map(faces).collect()
}

/// The error for eight hexahedra once they are spoilt.
fn spoilt(spoil: impl FnOnce(&mut Vec<Vector>, &mut Vec<Vec<Vec<usize>>>)) -> MeshError {
    let mut cube = unit_cube(2, false);
    let mut cells = cells_of(&cube);
    spoil(&mut cube.points, &mut cells);
    refusal(Mesh3::from_polyhedra(cube.points, cells))
}

#[test]
fn bad_indices_and_coordinates_are_refused() {
    assert!(matches!(
        spoilt(|_, cells| cells.clear()),
        MeshError::NoPolyhedra
    ));
    assert!(matches!(
        spoilt(|_, cells| cells[3][0][0] = 27),
        MeshError::IndexOutOfRange {
            cell: 3,
            index: 27,
            ..
        }
    ));
    assert!(matches!(
        spoilt(|points, _| points[5][1] = f64::NAN),
        MeshError::InvalidVertex { point: 5, .. }
    ));
}

#[test]
fn a_cell_without_volume_is_refused() {
    for faces in [0, 1] {
        assert!(matches!(
            spoilt(|_, cells| cells[2].truncate(faces)),
            MeshError::FlatCell { cell: 2, .. }
        ));
    }
}

#[test]
fn a_missing_or_repeated_face_leaves_its_cell_open() {
    for face in 0..6 {
        assert!(matches!(
            spoilt(|_, cells| drop(cells[5].remove(face))),
            MeshError::OpenCell { cell: 5, .. }
        ));
        let error = spoilt(|_, cells| cells[5].extend_from_within(face..=face));
        assert!(
            matches!(error, MeshError::OpenCell { cell: 5, .. }),
            "{error}"
        );
    }
}

#[test]
fn a_tangled_cell_is_inverted() {
    let crossed_face = spoilt(|_, cells| cells[7][1].swap(0, 1));
    let pierced = spoilt(|points, _| points[26] = [0.7, 0.7, 0.3]);
    for error in [crossed_face, pierced] {
        assert!(
            matches!(error, MeshError::InvertedCell { cell: 7, .. }),
            "{error}"
        );
    }
}

#[test]
fn two_shells_of_one_cell_may_not_cross() {
    for lower in [[0.3, 0.4, 0.5], [-0.5, 0.2, -0.3]] {
        let mut cubes = unit_cube(1, false);
        add_box(&mut cubes, [lower, add(lower, [1.0; 3])], 1, false);
        let faces = cells_of(&cubes).concat();
        let error = refusal(Mesh3::from_polyhedra(cubes.points, vec![faces]));
        assert!(matches!(error, MeshError::InvertedCell { cell: 0, .. }));
    }
}

#[test]
fn the_tetrahedron_that_is_folded_over_is_named() {
    let mut cube = unit_cube(2, true);
    cube.points[13] = [0.45, 0.4, 1.1];
    let hand = |points: &[Vector], cell: usize| {
        let [a, b, c, d] = [(0, 0), (0, 1), (0, 2), (1, 2)]
            .map(|(face, i)| points[cells_of(&cube)[cell][face][i]]);
        dot(cross(sub(b, a), sub(c, a)), sub(d, a))
    };
    let MeshError::InvertedCell { cell, .. } = refusal(assemble(cube.clone())) else {
        panic!("the cells are not said to be inverted");
    };
    assert!(hand(&cube.points, cell) * hand(&unit_cube(2, true).points, cell) < 0.0);
}

#[test]
fn overlapping_cells_are_both_named() {
    let boxes = [
        [[0.9, 0.8, 0.7], [2.0; 3]],
        [[0.6; 3], [0.7; 3]],
        [[0.5; 3], [1.0; 3]],
        [[0.6, 0.6, 0.999], [0.7, 0.7, 2.0]],
    ];
    for corners in boxes {
        let mut cubes = unit_cube(2, false);
        add_box(&mut cubes, corners, 1, false);
        let error = refusal(assemble(moved(cubes, turned)));
        assert!(
            matches!(error, MeshError::OverlappingCells { cells: [7, 8], .. }),
            "{error}"
        );
    }
    let mut nested = unit_cube(3, false);
    add_box(&mut nested, [[1.0 / 3.0; 3], [2.0 / 3.0; 3]], 2, true);
    assert!(matches!(
        refusal(assemble(nested)),
        MeshError::OverlappingCells { cells: [13, _], .. }
    ));
}
