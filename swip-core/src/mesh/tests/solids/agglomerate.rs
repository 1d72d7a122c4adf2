//! Agglomeration in space, and the merging of specks.

use proptest::prelude::*;
use swip_mesh::lists::Sets;

use super::*;
use crate::mesh::tests::seeded;
use crate::mesh::{Boundary, CellArray, Mesh};

/// Checks that each coarse cell is a connected union of fine ones of its region.
fn check_coarsening(fine: &Mesh3, coarse: &Mesh3) {
    check(coarse, 1e-12);
    assert_close(coarse.volume(), fine.volume(), 1e-12);
    let owner = |cell: AnyCell<'_>| {
        let largest = cell
            .pieces()
            .max_by(|a, b| a.measure().total_cmp(&b.measure()));
        coarse.locate(largest.unwrap().centre()).unwrap()
    };
    let owners: Vec<_> = fine.any().cells().map(owner).collect();
    assert!((fine.cells().zip(&owners)).all(|(cell, owner)| cell.region() == owner.region()));
    let mut parts = Sets::new(fine.cell_count());
    for face in fine.any().faces() {
        if let Some(outer) = face
            .outer
            .filter(|&outer| owners[outer].index() == owners[face.inner].index())
        {
            parts.join(face.inner, outer);
        }
    }
    assert_eq!(parts.labels().1, coarse.cell_count());
    for part in fine
        .boundary_names()
        .map(Boundary::named)
        .chain([Boundary::all()])
    {
        assert_eq!(part.area(coarse).unwrap(), part.area(fine).unwrap());
    }
}

#[test]
fn the_blocks_of_a_box_become_one() {
    let grid = Mesh3::grid([0.1; 3], [0.8, 1.1, 1.4], [3, 4, 5]).unwrap();
    for fine in [grid, assemble(moved(unit_cube(3, false), turned)).unwrap()] {
        assert_eq!(piece_counts(&fine.agglomerate(1).unwrap()), [1]);
    }
}

#[test]
fn the_faces_between_two_boxes_become_one() {
    let grid = Mesh3::grid([0.0; 3], [1.0; 3], [4; 3]).unwrap();
    let halves = grid.with_regions(|cell| i32::from(cell.centroid()[0] > 0.5));
    assert_eq!(
        halves.agglomerate(2).unwrap().any().face_count(),
        6 * 16 + 1
    );
    assert!(matches!(
        refusal(halves.agglomerate(1)),
        MeshError::CellCount {
            min: 2,
            max: 64,
            ..
        }
    ));
}

#[test]
fn agglomerated_cells_are_about_as_round_as_cubes() {
    let mesh = Mesh3::grid([0.0; 3], [1.0; 3], [20; 3])
        .unwrap()
        .agglomerate(50)
        .unwrap();
    let mut second = 0.0;
    for cell in mesh.any().cells() {
        for (piece, w) in cell
            .pieces()
            .flat_map(|piece| [1, 3, 4].map(|i| (piece, CORNERS[i])))
        {
            let power = |power| moment(piece, cell.centroid(), w.map(|x| x as f64), power);
            second += power(2) - 2.0 * power(1) + power(0);
        }
    }
    let of_cubes = 50.0_f64.powf(-2.0 / 3.0) / 4.0;
    assert!(second < 1.05 * of_cubes, "{}", second / of_cubes);
}

#[test]
fn cell_arrays_are_averaged_by_volume() {
    let mut cube = shaken(unit_cube(2, true), 0.1, 3);
    let fine = assemble(cube.clone()).unwrap();
    let values = fine.cells().flat_map(|cell| cell.centroid()).collect();
    cube.arrays
        .insert("place".to_owned(), CellArray::from_values(3, values));
    let coarse = assemble(cube).unwrap().agglomerate(5).unwrap();
    let places = coarse.cell_array("place").unwrap();
    for cell in coarse.cells() {
        assert!(distance(places.get(cell).try_into().unwrap(), cell.centroid()) < 1e-14);
    }
}

#[test]
fn a_speck_joins_the_region_that_it_shares_most_with() {
    let labels = [1, 1, 1, 0, 0, 1, 3, 2, 0, 4, 1, 1, 2, 0, 0];
    let expected = [1, 1, 1, 1, 1, 2, 4, 1, 1, 2];
    let image = Mesh::from_labels(&labels, 5, 1.0)
        .unwrap()
        .merge_specks(2.0)
        .unwrap();
    let at = |i: usize| image.locate([(i % 5) as f64 + 0.5, 2.5 - (i / 5) as f64]);
    assert!(
        (0..15)
            .filter_map(at)
            .map(|cell| cell.region())
            .eq(expected)
    );
    let volume = Mesh3::from_labels(&labels, [5, 1, 3], [1.0; 3]).unwrap();
    assert!(
        volume
            .merge_specks(2.0)
            .unwrap()
            .cells()
            .map(|cell| cell.region())
            .eq(expected)
    );
    assert!(matches!(
        refusal(volume.merge_specks(f64::NAN)),
        MeshError::SpeckSize { .. }
    ));
}

#[test]
fn specks_that_are_large_enough_together_stay() {
    let row = Mesh3::from_labels(&[2, 3, 3, 1, 1, 1, 1], [7, 1, 1], [1.0; 3]).unwrap();
    let regions = |size| {
        Vec::from_iter(
            row.merge_specks(size)
                .unwrap()
                .cells()
                .map(|cell| cell.region()),
        )
    };
    assert_eq!(regions(2.5), [3, 3, 3, 1, 1, 1, 1]);
    assert_eq!(regions(f64::INFINITY), [1; 7]);
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn voxels_agglomerate_twice_over(seed: u64) {
        let fine = Mesh3::from_labels(&noise(336, seed), [6, 7, 8], [1e-6, 2e-6, 3e-6]).unwrap();
        let middle = fine.agglomerate(120).unwrap();
        check_coarsening(&fine, &middle);
        check_coarsening(&middle, &middle.agglomerate(60).unwrap());
        check_coarsening(&fine.merge_specks(3e-17).unwrap(), &fine.merge_specks(3e-17).unwrap().agglomerate(20).unwrap());
    }

    #[test]
    fn tetrahedra_and_warped_hexahedra_agglomerate(seed: u64, as_tetrahedra: bool) {
        let fine = assemble(shaken(unit_cube(3, as_tetrahedra), 0.05, seed)).unwrap();
        check_coarsening(&fine, &fine.agglomerate(5).unwrap());
    }
}
