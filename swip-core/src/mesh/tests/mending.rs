//! Which gaps are closed and which stay open.

use std::f64::consts::TAU;

use super::polygons::{rectangle, separate};
use super::*;

/// A turn, a scaling and a shift.
#[derive(Clone, Copy, Debug)]
struct Motion {
    angle: f64,
    scale: f64,
    /// In units of the scale.
    shift: Point,
}

impl Motion {
    fn apply(self, [x, y]: Point) -> Point {
        let (sin, cos) = self.angle.sin_cos();
        add([x * cos - y * sin, x * sin + y * cos], self.shift).map(|x| x * self.scale)
    }

    fn mesh(self, cells: &[Vec<Point>]) -> Mesh {
        mesh_of(cells, |point| self.apply(point))
    }
}

/// With shifts of up to ten to this power.
fn motions(reach: f64) -> impl Strategy<Value = Motion> {
    let angle = prop_oneof![1 => Just(0.0), 3 => 0.0..TAU];
    (angle, -6.0..6.0, [-1.0..1.0, -1.0..1.0], -1.0..reach).prop_map(
        |(angle, scale, direction, far)| Motion {
            angle,
            scale: 10.0_f64.powf(scale),
            shift: direction.map(|x: f64| x * 10.0_f64.powf(far)),
        },
    )
}

/// Each cell gets its own points.
fn mesh_of(cells: &[Vec<Point>], mut place: impl FnMut(Point) -> Point) -> Mesh {
    let cells: Vec<Vec<Point>> = (cells.iter())
        .map(|cell| cell.iter().map(|&point| place(point)).collect())
        .collect();
    separate(&cells.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap()
}

/// The unit square, in courses with these numbers of bricks.
fn wall(courses: &[u8]) -> Vec<Vec<Point>> {
    let bricks = courses.iter().enumerate().flat_map(|(row, &count)| {
        let corner = move |i: u8, j: usize| {
            [
                f64::from(i) / f64::from(count),
                j as f64 / courses.len() as f64,
            ]
        };
        (0..count).map(move |i| rectangle(corner(i, row), corner(i + 1, row + 1)).to_vec())
    });
    bricks.collect()
}

/// Two walls, one above the other, with a gap of this width at their left and their right end.
fn two_walls(courses: &[Vec<u8>; 2], [left, right]: [f64; 2]) -> Vec<Vec<Point>> {
    let mut upper = wall(&courses[1]);
    for [x, y] in upper.iter_mut().flatten() {
        *y += 1.0 + left + (right - left) * *x;
    }
    [wall(&courses[0]), upper].concat()
}

fn courses() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(2..7_u8, 1..4)
}

fn to_digits(digits: usize) -> impl Fn(f64) -> f64 {
    move |x| format!("{x:.*e}", digits - 1).parse().unwrap()
}

#[test]
fn a_typed_gap_stays_open_wherever_it_lies() {
    for [east, north] in [[0.0, 0.0], [5e5, 5e6]] {
        for gap in [0.1, 1e-3, 1e-5] {
            let square = |x: f64| rectangle([x, north], [x + 25.0, north + 25.0]);
            let mesh = separate(&[&square(east), &square(east + 25.0 + gap)]).unwrap();
            assert_close(mesh.boundary_length(), 200.0, 1e-11);
            assert_close(mesh.area(), 1250.0, 1e-11);
            assert_eq!(mesh.mending().to_string(), "nothing was mended");
        }
    }
}

#[test]
fn the_report_counts_what_was_mended_and_mending_can_be_off() {
    // Twelve corners in eight places; one of them is in the middle of the long brick's side.
    let bricks = wall(&[1, 2]);
    let report = mesh_of(&bricks, |point| point)
        .agglomerate(1)
        .unwrap()
        .mending();
    assert_eq!(
        (
            report.joined_points,
            report.hanging_nodes,
            report.widest_gap
        ),
        (4, 1, 0.0)
    );

    let cells = vec![vec![0, 1, 2, 3], vec![4, 5, 6, 7], vec![8, 9, 10, 11]];
    let with = |options| Mesh::from_polygons_with(bricks.concat(), cells.clone(), options);
    let apart = with(ReadOptions::default().without_mending()).unwrap();
    assert_eq!(apart.boundary_length(), 7.0);
    assert_eq!(apart.mending().to_string(), "slit faces left open: 5");
    assert_eq!(
        with(ReadOptions::default().tolerance(0.0))
            .unwrap()
            .boundary_length(),
        4.0
    );
    assert_eq!(
        with(ReadOptions::default().tolerance(1e9))
            .unwrap()
            .boundary_length(),
        4.0
    );
    for width in [-1.0, f64::NAN, f64::INFINITY] {
        assert_refused(
            with(ReadOptions::default().tolerance(width)),
            "the tolerance must be",
        );
    }
}

#[test]
fn a_hanging_node_that_was_typed_to_six_digits_is_found() {
    for y in [0.333333, 0.333334] {
        let [a, b, node] = [[0.0, 0.0], [3.0, 1.0], [1.0, y]];
        let mesh = separate(&[
            &[a, b, [0.0, 1.0]],
            &[a, [3.0, 0.0], node],
            &[node, [3.0, 0.0], b],
        ]);
        assert_close(mesh.unwrap().boundary_length(), 8.0, 1e-15);
    }
}

#[test]
fn sides_that_are_no_translates_are_not_glued_far_from_the_origin() {
    for origin in [[0.0, 0.0], [5e5, 5e6]] {
        let outline = [[0.0, 0.0], [25.0, 0.0], [25.1, 25.0], [0.0, 25.0]];
        let mesh = separate(&[&outline.map(|point| add(point, origin))]).unwrap();
        let side = |x: f64| Boundary::matching(move |point| (point[0] - origin[0] - x).abs() < 1.0);
        let mesh = mesh.with_boundary("left", side(0.0)).unwrap();
        let mesh = mesh.with_boundary("right", side(25.0)).unwrap();
        assert_refused(mesh.periodic("left", "right"), "not a translate");
    }
}

/// Rounding lets the sides of the two walls, which are in one line, seem to cross.
#[test]
fn sides_in_one_line_are_no_sign_of_errors() {
    let walls = two_walls(
        &[vec![6], vec![5, 4]],
        [10.0_f64.powf(-5.34029412083274); 2],
    );
    let motion = Motion {
        angle: 1.0189299710699775,
        scale: 10.815133337006127,
        shift: [-0.26632968727829076, 0.011516555402737098],
    };
    assert_close(
        motion.mesh(&walls).boundary_length(),
        8.0 * motion.scale,
        1e-14,
    );
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn boundary_lengths_follow_a_mesh_with_a_thin_gap(
        courses in [courses(), courses()], gap in -6.0..-2.0, tapered: bool, motion in motions(6.0),
    ) {
        let gap = 10.0_f64.powf(gap);
        let ends = [if tapered { 0.0 } else { gap }, gap];
        let mesh = motion.mesh(&two_walls(&courses, ends));
        assert_sound(&mesh);
        // A million sizes away, coordinates are good to 1e-10.
        let length = 6.0 + 2.0 * (ends[1] - ends[0]).hypot(1.0);
        assert_close(mesh.boundary_length(), length * motion.scale, 1e-9);
        assert_close(mesh.area(), 2.0 * motion.scale.powi(2), 1e-9);
    }

    /// The seams within the walls close, and the gap between them does not.
    #[test]
    fn the_tolerance_follows_the_digits(
        courses in [courses(), courses()], digits in 7..11_usize, single: bool, motion in motions(0.0),
    ) {
        // Coordinates stay under 4 sizes, so this gap is at least 25 units of the last digit.
        let gap = if single { 1e-5 } else { 10.0_f64.powi(3 - digits as i32) };
        let round = |x: f64| if single { f64::from(x as f32) } else { to_digits(digits)(x) };
        let mesh = mesh_of(&two_walls(&courses, [gap; 2]), |point| motion.apply(point).map(round));
        assert_sound(&mesh);
        assert_close(mesh.boundary_length(), 8.0 * motion.scale, gap);
    }

    /// The digits no longer tell of the rounding, but the cells do.
    #[test]
    fn a_rounded_mesh_has_no_cracks_after_it_was_moved(
        bricks in 2..7_u8, angle in 0.1..1.4, motion in motions(6.0),
    ) {
        let turn = Motion { angle, scale: 1.0, shift: [0.0; 2] };
        let mesh = mesh_of(&wall(&[bricks, 1, bricks]), |point| motion.apply(turn.apply(point).map(to_digits(7))));
        assert_close(mesh.boundary_length(), 4.0 * motion.scale, 1e-6);
    }

    #[test]
    fn copies_of_points_with_errors_of_their_own_are_joined(seed: u64, error in -12.0..-6.0, motion in motions(3.0)) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut shake = |x: f64| x + 10.0_f64.powf(error) * (random.f64() - 0.5);
        let mesh = mesh_of(&wall(&[4, 4, 3, 4]), |point| motion.apply(point.map(&mut shake)));
        assert_close(mesh.boundary_length(), 4.0 * motion.scale, 1e-5);
    }
}
