//! Three dimensions, and the meshes that those tests share.

mod convergence;
mod data;
mod exactness;
mod form;
mod runs;

use swip_core::prelude::*;

use crate::common::Polygons;

pub type Point = [f64; 3];

pub fn cubes(side: usize) -> Mesh3 {
    Mesh3::grid([0.0; 3], [1.0; 3], [side; 3]).unwrap()
}

pub fn voronoi(cells: usize) -> Mesh3 {
    Mesh3::voronoi([0.0; 3], [1.0; 3], cells).unwrap()
}

/// Cells of about `voxels³` voxels each.
pub fn agglomerated(side: usize, voxels: usize) -> Mesh3 {
    cubes(side * voxels).agglomerate(side.pow(3)).unwrap()
}

/// The unit cube's grid under a `map`, each cell made of faces by its corners in binary order.
fn mapped_grid(
    side: usize,
    map: impl Fn(Point) -> Point,
    cells: impl Fn([usize; 8]) -> Vec<Vec<Vec<usize>>>,
) -> Mesh3 {
    let ticks = |count: usize| {
        (0..count.pow(3)).map(move |i| [i % count, i / count % count, i / count / count])
    };
    let points = ticks(side + 1).map(|ticks| map(ticks.map(|tick| tick as f64 / side as f64)));
    let corners = |[i, j, k]: [usize; 3]| {
        std::array::from_fn(|c| {
            i + (c & 1) + (side + 1) * (j + (c >> 1 & 1) + (side + 1) * (k + (c >> 2)))
        })
    };
    Mesh3::from_polyhedra(
        points.collect(),
        ticks(side).map(corners).flat_map(cells).collect(),
    )
    .unwrap()
}

/// Six to each cube.
pub fn tetrahedra(side: usize, map: impl Fn(Point) -> Point) -> Mesh3 {
    mapped_grid(side, map, |corners| {
        let tetrahedron = |[a, b]: [usize; 2]| {
            let [p, q, r, s] = [0, a, b, 7].map(|corner| corners[corner]);
            vec![vec![p, q, r], vec![p, q, s], vec![p, r, s], vec![q, r, s]]
        };
        [[1, 3], [1, 5], [2, 3], [2, 6], [4, 5], [4, 6]]
            .map(tetrahedron)
            .to_vec()
    })
}

pub fn hexahedra(side: usize, map: impl Fn(Point) -> Point) -> Mesh3 {
    const FACES: [[usize; 4]; 6] = [
        [0, 1, 3, 2],
        [4, 5, 7, 6],
        [0, 1, 5, 4],
        [2, 3, 7, 6],
        [0, 2, 6, 4],
        [1, 3, 7, 5],
    ];
    mapped_grid(side, map, |corners| {
        vec![
            FACES
                .map(|face| face.map(|corner| corners[corner]).to_vec())
                .to_vec(),
        ]
    })
}

/// Keeps the unit cube, and bends the faces inside it.
pub fn warp(point @ [x, y, z]: Point) -> Point {
    let bulge = 4.0 * point.iter().map(|t| t * (1.0 - t)).product::<f64>();
    [x + bulge * y, y - bulge * z, z + bulge * x]
}

/// Prisms on polygons, in `layers` up to the height 1.
pub fn extruded(Polygons(points, cells): &Polygons, layers: usize) -> Mesh3 {
    let all = (0..=layers).flat_map(|k| {
        points
            .iter()
            .map(move |&[x, y]| [x, y, k as f64 / layers as f64])
    });
    let prism = |layer: usize, ring: &Vec<usize>| {
        let [low, high] =
            [layer, layer + 1].map(|k| Vec::from_iter(ring.iter().map(|v| v + k * points.len())));
        let wall = |i: usize| {
            vec![
                low[i],
                low[(i + 1) % ring.len()],
                high[(i + 1) % ring.len()],
                high[i],
            ]
        };
        (0..ring.len())
            .map(wall)
            .chain([low.clone(), high.clone()])
            .collect()
    };
    let prisms = (0..layers).flat_map(|layer| cells.iter().map(move |ring| (layer, ring)));
    Mesh3::from_polyhedra(
        all.collect(),
        prisms.map(|(layer, ring)| prism(layer, ring)).collect(),
    )
    .unwrap()
}

/// A few cells of each kind, on the unit cube.
pub fn each_kind() -> [Mesh3; 5] {
    [
        cubes(2),
        tetrahedra(1, |point| point),
        hexahedra(2, warp),
        voronoi(5),
        cubes(8).agglomerate(3).unwrap(),
    ]
}

/// One without a zero entry.
pub fn full_tensor(size: f64) -> Diffusivity<3> {
    Diffusivity::fibre(size, 3.0 * size, [1.0, -2.0, 1.5])
}

pub fn solve<M: Model>(solver: swip_core::Solver<'_, M, 3>, time: f64) -> Solution<M, 3> {
    let mut run = solver.build().unwrap();
    run.advance_to(time).unwrap();
    run.solution().clone()
}

pub fn bump(centre: Point, width: f64) -> impl Fn(Point) -> f64 + Copy {
    move |point| {
        (-(0..3)
            .map(|axis| (point[axis] - centre[axis]).powi(2))
            .sum::<f64>()
            / width.powi(2))
        .exp()
    }
}
