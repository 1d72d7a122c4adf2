//! The solution does not depend on how the problem is written down.

use swip_core::prelude::*;

use crate::common::{Point, Polygons, assert_close, rotate, solve, tensor};

reaction_system! {
    struct Scaled {
        species { u }
        parameters { rate: positive = 1, level: positive = 1 }
        d(u)/dt = rate * u * (1 + u / level - 2 * u^2 / level^2);
    }
}

/// One problem, seen in a rotated and moved frame and in other units.
#[derive(Clone, Copy, Debug)]
struct View {
    angle: f64,
    offset: f64,
    length: f64,
    time: f64,
    level: f64,
}

const PLAIN: View = View {
    angle: 0.0,
    offset: 0.0,
    length: 1.0,
    time: 1.0,
    level: 1.0,
};
const PROBES: [Point; 3] = [[0.1, 0.15], [0.6, 0.4], [0.9, 0.85]];

impl View {
    fn there(self, point: Point) -> Point {
        rotate(self.angle, point).map(|x| (x + self.offset) * self.length)
    }

    fn back(self, point: Point) -> Point {
        rotate(-self.angle, point.map(|x| x / self.length - self.offset))
    }

    fn probes(self, polygons: Polygons, penalty: Penalty) -> [f64; 3] {
        let mesh = polygons.map(|point| self.there(point)).mesh();
        let unit = self.length.powi(2) / self.time;
        let problem = Problem::new(
            &mesh,
            Scaled {
                rate: 1.0 / self.time,
                level: self.level,
            },
        )
        .diffusion_with(Scaled::u, |cell| {
            let size = if self.back(cell.centroid())[0] < 0.5 {
                unit
            } else {
                0.05 * unit
            };
            tensor(0.2 * size, 0.03 * size, 0.4 + self.angle)
        })
        .dirichlet(
            Boundary::matching(|point| self.back(point)[0] < 1e-6),
            |_, t| [self.level * (t / self.time).sin()],
        )
        .initial(|point| [self.level * self.back(point).iter().product::<f64>()]);
        let solution = solve(
            problem
                .solver()
                .degree(3)
                .penalty(penalty)
                .time_step(0.1 * self.time),
            self.time,
        );
        PROBES.map(|probe| solution.value(Scaled::u, self.there(probe)).unwrap() / self.level)
    }
}

fn polygons() -> Polygons {
    Polygons::wavy_grid(4, 2, 0.12)
}

#[track_caller]
fn assert_same_as_plain(view: View, seen: Polygons) {
    for penalty in [Penalty::Automatic, Penalty::Paper(20.0)] {
        for (seen, plain) in view
            .probes(seen.clone(), penalty)
            .into_iter()
            .zip(PLAIN.probes(polygons(), penalty))
        {
            assert_close(seen, plain, 1e-10);
        }
    }
}

#[test]
fn rotating_and_moving_the_problem_changes_nothing() {
    assert_same_as_plain(
        View {
            angle: 1.1,
            offset: 40.0,
            ..PLAIN
        },
        polygons(),
    );
}

#[test]
fn renumbering_and_reorienting_the_cells_changes_nothing() {
    let Polygons(points, cells) = polygons();
    let reversed = |cell: usize| {
        cells[cell * 7 % cells.len()]
            .iter()
            .rev()
            .map(|point| points.len() - 1 - point)
            .collect()
    };
    assert_same_as_plain(
        PLAIN,
        Polygons(
            points.iter().rev().copied().collect(),
            (0..cells.len()).map(reversed).collect(),
        ),
    );
}

#[test]
fn changing_each_unit_by_a_million_changes_nothing() {
    for factor in [1e-6, 1e6] {
        assert_same_as_plain(
            View {
                length: factor,
                ..PLAIN
            },
            polygons(),
        );
        assert_same_as_plain(
            View {
                time: factor,
                ..PLAIN
            },
            polygons(),
        );
        assert_same_as_plain(
            View {
                level: factor,
                ..PLAIN
            },
            polygons(),
        );
    }
}
