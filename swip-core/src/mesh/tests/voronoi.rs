//! Voronoi meshes of rectangles.

use super::*;

fn halved_square() -> Domain {
    Domain::rectangle([-1.0, -1.0], [1.0, 1.0]).interface([[0.0, -1.0], [0.0, 1.0]])
}

#[test]
fn every_small_cell_count_is_met_exactly() {
    for cells in 1..=40 {
        let mesh = Mesh::voronoi(&unit_square(), cells).unwrap();
        assert_sound(&mesh);
        assert_eq!(mesh.cell_count(), cells);
        assert_close(region_area(&mesh, 0), 1.0, 1e-14);
    }
}

#[test]
fn faces_follow_an_interface_exactly() {
    for cells in [2, 3, 8, 33, 2500] {
        let mesh = Mesh::voronoi(&halved_square(), cells).unwrap();
        assert_sound(&mesh);
        assert_eq!(mesh.cell_count(), cells);
        assert_close(region_area(&mesh, 1), 2.0, 1e-13);
        assert_close(length_of(&mesh, "left"), 2.0, 1e-13);
        assert_close(mesh.boundary_length(), 8.0, 1e-13);
        for cell in mesh.cells() {
            let [lower, upper] = cell.any().bounds();
            assert!(if cell.region() == 1 {
                upper[0] <= 0.0
            } else {
                lower[0] >= 0.0
            });
        }
    }
}

#[test]
fn impossible_cell_counts_are_refused() {
    assert!(matches!(
        cause(Mesh::voronoi(&halved_square(), 1)),
        MeshError::CellCount { min: 2, .. }
    ));
    for cells in [0, usize::MAX] {
        assert!(matches!(
            cause(Mesh::voronoi(&unit_square(), cells)),
            MeshError::CellCount { .. }
        ));
    }
}

#[test]
fn relaxed_cells_are_nearly_regular_hexagons_and_raw_ones_are_not() {
    let relaxed = energy(&Mesh::voronoi(&unit_square(), 1000).unwrap());
    println!("second moment of the Voronoi cells: {relaxed:.3}");
    assert!((1.0..1.03).contains(&relaxed));
    assert!(
        energy(
            &Mesh::voronoi_with(&unit_square(), 1000, Voronoi::default().iterations(0)).unwrap()
        ) > 1.3
    );
}

#[test]
fn seeds_that_settle_into_a_square_lattice_give_squares() {
    let mesh = Mesh::voronoi_with(&unit_square(), 4, Voronoi::default().iterations(2000)).unwrap();
    assert_eq!((mesh.points().len(), mesh.faces().len()), (9, 12));
}

#[test]
fn the_mesh_depends_on_the_seed_and_not_on_the_threads() {
    let mesh = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            Mesh::voronoi_with(&halved_square(), 700, Voronoi::default().seed(seed)).unwrap()
        })
    };
    assert!(identical(&mesh(1, 7), &mesh(3, 7)));
    assert!(!identical(&mesh(1, 7), &mesh(1, 8)));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn cells_fit_together_at_any_scale_offset_and_aspect(
        scale in -40..40, offset in 0..8, aspect in -4..=4, cells in 1..200_usize, iterations in 0..20_usize, seed: u64,
    ) {
        let [width, height] = [10.0_f64.powi(scale), 10.0_f64.powi(scale + aspect)];
        let lower = [width.min(height) * 10.0_f64.powi(offset); 2];
        let upper = add(lower, [width, height]);
        let options = Voronoi::default().seed(seed).iterations(iterations);
        let mesh = Mesh::voronoi_with(&Domain::rectangle(lower, upper), cells, options).unwrap();
        assert_sound(&mesh);
        let [width, height] = sub(upper, lower);
        prop_assert_eq!(mesh.cell_count(), cells);
        assert_close(mesh.area(), width * height, 1e-11);
        assert_close(mesh.boundary_length(), 2.0 * (width + height), 1e-13);
    }
}
