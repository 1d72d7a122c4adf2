//! Convergence on two classic families of distorted meshes.

use std::f64::consts::TAU;

use swip_core::prelude::*;

use crate::common::{Heat, Polygons, assert_optimal, rounded};

/// Hexagons in `n` rows, with half cells at the sides, under a smooth map that shears them.
fn hexagonal(n: usize) -> Mesh {
    let point = |i: usize, j: usize| {
        let zigzag = if j == 0 || j == n {
            0.0
        } else {
            [-1.0, 1.0][(i + j) % 2] / 6.0
        };
        let [x, y] = [i as f64 / (2 * n) as f64, (j as f64 - zigzag) / n as f64];
        [x, y].map(|coordinate| coordinate + 0.1 * (TAU * x).sin() * (TAU * y).sin())
    };
    let cell = move |j: usize, right: usize| {
        let columns = right.saturating_sub(2)..=right.min(2 * n);
        columns
            .clone()
            .map(|i| j * (2 * n + 1) + i)
            .chain(columns.rev().map(|i| (j + 1) * (2 * n + 1) + i))
            .collect()
    };
    let cells = (0..n).flat_map(|j| {
        (2 - j % 2..=2 * n + 1)
            .step_by(2)
            .map(move |right| cell(j, right))
    });
    Polygons(
        (0..=n)
            .flat_map(|j| (0..=2 * n).map(move |i| point(i, j)))
            .collect(),
        cells.collect(),
    )
    .mesh()
}

/// Kershaw's mesh: the middle line of an `n × n` grid is dragged up and down in a Z.
fn kershaw(n: usize) -> Mesh {
    let middle = |x: f64| {
        let (heights, place) = ([0.2, 0.2, 0.8, 0.2, 0.5, 0.8, 0.8], 6.0 * x);
        let piece = (place as usize).min(5);
        heights[piece] + (place - piece as f64) * (heights[piece + 1] - heights[piece])
    };
    let drag = |[x, y]: [f64; 2]| {
        [
            x,
            if y < 0.5 {
                2.0 * y * middle(x)
            } else {
                1.0 - 2.0 * (1.0 - y) * (1.0 - middle(x))
            },
        ]
    };
    Polygons::wavy_grid(n, 1, 0.0).map(drag).mesh()
}

fn rates(family: fn(usize) -> Mesh) -> String {
    let study = Study::new(
        |mesh| Problem::new(mesh, Heat).diffusion(Heat::u, 1.0),
        |[x, y], t| [(3.0 * x).sin() * (2.0 * y).cos() + t],
    );
    let study = study
        .final_time(1.0)
        .time_step(0.5)
        .time_intervals(1)
        .solver(|solver| solver.scheme(Tableau::imex_euler()));
    // Low degrees are the last to become asymptotic on such cells.
    let tables = [(1, 96), (2, 48), (3, 36)].map(|(degree, n)| {
        let table = study
            .refine_mesh(&[family(n), family(2 * n)], degree)
            .unwrap();
        // The solution has wave number 4, and the cells are up to four times as long as 1/(2n).
        assert_optimal(&table, (8.0 / n as f64).powi(degree as i32 + 1));
        table
    });
    rounded(&tables)
}

#[test]
#[ignore = "long"]
fn distorted_hexagons_give_the_optimal_rates() {
    insta::assert_snapshot!(rates(hexagonal));
}

#[test]
#[ignore = "long"]
fn kershaw_meshes_give_the_optimal_rates() {
    insta::assert_snapshot!(rates(kershaw));
}
