//! Agglomeration, and the meshes of pixels that it starts from.

use swip_mesh::geometry::{sides, signed_area};

use super::*;

#[test]
fn agglomerates_are_nearly_as_round_as_hexagons() {
    // Equal squares score 1.04, and rectangles of two to one 1.30.
    for fine in [
        Mesh::grid([0.0; 2], [1.0; 2], [64, 64]),
        Mesh::voronoi(&unit_square(), 4000),
    ] {
        let coarse = fine.unwrap().agglomerate(100).unwrap();
        assert_sound(&coarse);
        println!("second moment of the agglomerates: {:.3}", energy(&coarse));
        assert!(energy(&coarse) < 1.12);
        assert!(
            coarse
                .cells()
                .all(|cell| (0.005..0.02).contains(&cell.area()))
        );
    }
}

#[test]
fn an_agglomerate_may_surround_another_region() {
    let coarse = Mesh::from_labels(&[1, 1, 1, 1, 2, 1, 1, 1, 1], 3, 1.0)
        .unwrap()
        .agglomerate(2)
        .unwrap();
    assert_sound(&coarse);
    assert_eq!(
        (coarse.cell(0).area(), loops(coarse.cell(0)).len()),
        (8.0, 2)
    );
}

#[test]
fn a_straight_border_is_one_face() {
    let coarse = Mesh::from_labels(&[1, 2, 1, 2, 1, 2], 2, 0.1)
        .unwrap()
        .agglomerate(2)
        .unwrap();
    assert_eq!(
        coarse
            .faces()
            .iter()
            .filter(|face| face.outer.is_some())
            .count(),
        1
    );
}

#[test]
fn the_count_lies_between_the_connected_parts_and_the_fine_cells() {
    let mesh = Mesh::from_labels(&[1, 1, 2, 1], 4, 1.0).unwrap();
    for cells in [0, 2, 5] {
        assert!(matches!(
            cause(mesh.agglomerate(cells)),
            MeshError::CellCount { min: 3, max: 4, .. }
        ));
    }
}

#[test]
fn improper_label_images_are_refused() {
    assert_refused(Mesh::from_labels(&[1; 5], 2, 1.0), "do not fill rows");
    assert_refused(Mesh::from_labels(&[1; 4], 0, 1.0), "do not fill rows");
    assert_refused(Mesh::from_labels(&[0; 4], 2, 1.0), "0 pixels have a label");
    for size in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_refused(Mesh::from_labels(&[1; 4], 2, size), "pixel size");
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    /// Random pixels give islands, holes, and rings that touch at corners.
    #[test]
    fn agglomerates_are_connected_and_keep_regions_and_boundaries(
        labels in prop::collection::vec(prop_oneof![1 => Just(0), 6 => Just(1), 1 => Just(-7)], 144), spare in 0..12_usize,
    ) {
        let fine = Mesh::from_labels(&labels, 12, 0.3).unwrap();
        let MeshError::CellCount { min, .. } = cause(fine.agglomerate(0)) else { panic!("no count was given") };
        let coarse = fine.agglomerate(min + spare).unwrap();
        assert_sound(&coarse);
        prop_assert_eq!(coarse.cell_count(), min + spare);
        prop_assert!(identical(&coarse, &fine.agglomerate(min + spare).unwrap()));
        assert_close(coarse.area(), 0.09 * labels.iter().filter(|&&label| label != 0).count() as f64, 1e-13);
        for cell in coarse.cells() {
            let outlines = loops(cell).into_iter().filter(|ring| signed_area(sides(coarse.points(), ring)) > 0.0);
            prop_assert_eq!(outlines.count(), 1);
        }
        for (pixel, &label) in labels.iter().enumerate() {
            let centre = [pixel % 12, 11 - pixel / 12].map(|i| 0.3 * (i as f64 + 0.5));
            prop_assert_eq!(coarse.locate(centre).map_or(0, |cell| cell.region()), label);
        }
        for name in fine.boundary_names() {
            assert_close(length_of(&coarse, name), length_of(&fine, name), 1e-13);
        }
    }
}
