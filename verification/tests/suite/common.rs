//! Models, meshes and assertions that several files use.

use swip_core::prelude::*;
use swip_core::study::Table;

pub type Point = [f64; 2];

reaction_system! {
    pub struct Heat {
        species { u }
        d(u)/dt = 0;
    }
}

reaction_system! {
    pub struct Logistic {
        species { u }
        parameters { rate: positive = 1 }
        d(u)/dt = rate * u * (1 - u);
    }
}

reaction_system! {
    /// Three blocks, `[a]`, `[b, c]` and `[e]`, with every kind of term that the theory allows.
    pub struct Cascade {
        species { a, b, c, e }
        parameters { last = 1 }
        d(a)/dt = a + a^2 - 2*a^3;
        d(b)/dt = a*c - b*c + a^2*b - b^3;
        d(c)/dt = b - c + a*b*c - c^3/2;
        d(e)/dt = last * (a*b*c + b*e^2 - e) + 1/5 - e^3;
    }
}

pub fn unit_square() -> Domain {
    Domain::rectangle([0.0, 0.0], [1.0, 1.0])
}

pub fn voronoi(cells: usize) -> Mesh {
    Mesh::voronoi(&unit_square(), cells).unwrap()
}

/// A mesh of the unit square that follows x = ½.
pub fn halved(cells: usize) -> Mesh {
    Mesh::voronoi(&unit_square().interface([[0.5, 0.0], [0.5, 1.0]]), cells).unwrap()
}

/// Points and cells, before they are a mesh.
#[derive(Clone, Debug)]
pub struct Polygons(pub Vec<Point>, pub Vec<Vec<usize>>);

impl Polygons {
    /// An `n × n` grid on the unit square whose edges are cut into `pieces`. Interior edges bulge by
    /// `bulge` cell widths, which makes the cells non-convex.
    pub fn wavy_grid(n: usize, pieces: usize, bulge: f64) -> Self {
        let (fine, pi) = (n * pieces, std::f64::consts::PI);
        let coordinate = |along: usize, across: usize| {
            let on_interior_line = along.is_multiple_of(pieces) && along > 0 && along < fine;
            let wave = (pi * (across % pieces) as f64 / pieces as f64).sin();
            along as f64 / fine as f64
                + if on_interior_line {
                    bulge * wave / n as f64
                } else {
                    0.0
                }
        };
        let points =
            (0..=fine).flat_map(|j| (0..=fine).map(move |i| [coordinate(i, j), coordinate(j, i)]));
        let cell = |index: usize| {
            let (i, j, p) = (index % n * pieces, index / n * pieces, pieces);
            let side = |side: usize| {
                (0..p).map(move |k| {
                    [
                        (i + k, j),
                        (i + p, j + k),
                        (i + p - k, j + p),
                        (i, j + p - k),
                    ][side]
                })
            };
            (0..4)
                .flat_map(side)
                .map(|(i, j)| j * (fine + 1) + i)
                .collect()
        };
        Self(points.collect(), (0..n * n).map(cell).collect())
    }

    pub fn map(self, map: impl Fn(Point) -> Point) -> Self {
        Self(self.0.into_iter().map(map).collect(), self.1)
    }

    pub fn mesh(self) -> Mesh {
        Mesh::from_polygons(self.0, self.1).unwrap()
    }
}

pub fn rotate(angle: f64, [x, y]: Point) -> Point {
    let (sin, cos) = angle.sin_cos();
    [cos * x - sin * y, sin * x + cos * y]
}

/// The tensor with eigenvalue `along` in the direction `angle`, and `across` normal to it.
pub fn tensor(along: f64, across: f64, angle: f64) -> Diffusivity {
    Diffusivity::fibre(across, along - across, rotate(angle, [1.0, 0.0]))
}

pub fn solve<M: Model>(solver: swip_core::Solver<'_, M>, time: f64) -> Solution<M> {
    let mut run = solver.build().unwrap();
    run.advance_to(time).unwrap();
    run.solution().clone()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual:e} is not within {tolerance:e} of {expected:e}"
    );
}

/// The optimal orders, and a bound on the finest error, since a slope alone allows any constant.
#[track_caller]
pub fn assert_optimal(table: &Table, largest_l2_error: f64) {
    let finest = table.rows().last().unwrap();
    table.assert_rate(Norm::L2, finest.degree() as f64 + 1.0);
    table.assert_rate(Norm::Dg, finest.degree() as f64);
    table.assert_rate(Norm::Combined, finest.degree() as f64);
    assert!(finest.error(Norm::L2) < largest_l2_error, "{table}");
}

/// Tables with two digits, which hold on other processors.
pub fn rounded<'a>(tables: impl IntoIterator<Item = &'a Table>) -> String {
    tables
        .into_iter()
        .map(|table| format!("{table:.1}"))
        .collect::<Vec<_>>()
        .join("\n\n")
}

/// Few cases from a fixed seed.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 32,
        ..Default::default()
    }
}

#[track_caller]
pub fn assert_relative(actual: f64, expected: f64, tolerance: f64) {
    assert_close(actual, expected, tolerance * expected.abs());
}

/// The unit square, with this many cells to a side.
pub fn grid(side: usize) -> Mesh {
    Mesh::grid([0.0, 0.0], [1.0, 1.0], [side; 2]).unwrap()
}
