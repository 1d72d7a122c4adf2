//! Points, segments and rings in the plane.

/// A position in the plane, `[x, y]`.
pub type Point = [f64; 2];

/// First moments are cubes of lengths, and must neither overflow nor underflow.
pub(super) const MAX_LENGTH: f64 = 1e100;

pub(super) fn in_range<const D: usize>(point: [f64; D]) -> bool {
    point.iter().all(|x| x.abs() <= MAX_LENGTH)
}

#[inline]
pub fn add(a: Point, b: Point) -> Point {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline]
pub fn sub(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1]]
}

#[inline]
pub(super) fn scale(a: Point, factor: f64) -> Point {
    a.map(|x| x * factor)
}

#[inline]
pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline]
pub(super) fn cross(a: Point, b: Point) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

#[inline]
pub fn distance(a: Point, b: Point) -> f64 {
    dot(sub(a, b), sub(a, b)).sqrt()
}

#[inline]
pub(super) fn lerp(a: Point, b: Point, t: f64) -> Point {
    add(a, scale(sub(b, a), t))
}

/// Twice the area of a triangle, positive if it runs counter-clockwise.
#[inline]
pub fn turn(a: Point, b: Point, c: Point) -> f64 {
    cross(sub(b, a), sub(c, a))
}

/// The parameter of the foot of `point` on the line through a segment, and the distance to the segment.
pub(super) fn project(point: Point, [a, b]: [Point; 2]) -> (f64, f64) {
    let (edge, offset) = (sub(b, a), sub(point, a));
    let t = dot(offset, edge) / dot(edge, edge);
    (t, distance(offset, scale(edge, t.clamp(0.0, 1.0))))
}

/// Where two segments cross, if each has its ends strictly on both sides of the other.
pub(super) fn crossing([a, b]: [Point; 2], [c, d]: [Point; 2]) -> Option<Point> {
    let opposite = |s: f64, t: f64| s.min(t) < 0.0 && s.max(t) > 0.0;
    let (from, to) = (turn(c, d, a), turn(c, d, b));
    (opposite(from, to) && opposite(turn(a, b, c), turn(a, b, d)))
        .then(|| lerp(a, b, from / (from - to)))
}

/// How far an end of one of two crossing segments must move to part them.
pub(super) fn crossing_depth(first: [Point; 2], second: [Point; 2]) -> f64 {
    // From the lines, because rounding lets segments in one line cross however far apart they are.
    let height = |end: Point, [a, b]: [Point; 2]| turn(a, b, end).abs() / distance(a, b);
    let heights =
        [(first, second), (second, first)].map(|(ends, side)| ends.map(|end| height(end, side)));
    heights.into_iter().flatten().fold(f64::INFINITY, f64::min)
}

/// Whether two segments run in opposite directions and within `gap` of each other, for longer
/// than `gap`.
pub(super) fn runs_along([a, b]: [Point; 2], other: [Point; 2], gap: f64) -> bool {
    let [to, from] = other.map(|end| project(end, [a, b]).0.clamp(0.0, 1.0));
    let close = |t: f64| project(lerp(a, b, t), other).1 <= gap;
    (to - from) * distance(a, b) > gap && close(from) && close(to)
}

/// Each item of a ring with the one after it.
pub fn around<T: Copy>(ring: &[T]) -> impl Iterator<Item = [T; 2]> + Clone {
    (0..ring.len()).map(|i| [ring[i], ring[if i + 1 == ring.len() { 0 } else { i + 1 }]])
}

/// The sides of a ring of point indices.
pub fn sides(points: &[Point], ring: &[usize]) -> impl Iterator<Item = [Point; 2]> + Clone {
    around(ring).map(|edge| edge.map(|v| points[v]))
}

/// The two ends of an edge in an order that does not depend on its direction.
#[inline]
pub(super) fn undirected([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

/// Whether each edge of some rings belongs to an even number of them.
pub(super) fn is_closed(rings: &mut dyn Iterator<Item = &[usize]>) -> bool {
    let mut edges = Vec::from_iter(rings.flat_map(around).map(undirected));
    edges.sort_unstable();
    edges
        .chunk_by(|a, b| a == b)
        .all(|same| same.len() % 2 == 0)
}

/// The area inside closed rings, positive for counter-clockwise ones.
pub fn signed_area(sides: impl Iterator<Item = [Point; 2]>) -> f64 {
    let mut origin = None;
    sides
        .map(|[a, b]| turn(*origin.get_or_insert(a), a, b) / 2.0)
        .sum()
}

/// Twice the area over the perimeter: the width of a thin shape, the radius of a round one.
pub(super) fn thickness(sides: impl Iterator<Item = [Point; 2]> + Clone) -> f64 {
    let perimeter: f64 = sides.clone().map(|[a, b]| distance(a, b)).sum();
    2.0 * signed_area(sides).abs() / perimeter.max(f64::MIN_POSITIVE)
}

/// Whether closed rings enclose a point, by the even-odd rule. A point on the border of two
/// cells is in exactly one, because a side is judged alike in both directions.
pub(super) fn encloses(sides: impl Iterator<Item = [Point; 2]>, point: Point) -> bool {
    let passes_right = |&[a, b]: &[Point; 2]| {
        let [low, high] = if a[1] < b[1] { [a, b] } else { [b, a] };
        (low[1]..high[1]).contains(&point[1]) && turn(low, high, point) > 0.0
    };
    sides.filter(passes_right).count() % 2 == 1
}

/// The distance from a point to the rings that enclose it, if they do.
pub(super) fn depth_inside(
    sides: impl Iterator<Item = [Point; 2]> + Clone,
    point: Point,
) -> Option<f64> {
    let gaps = sides.clone().map(|side| project(point, side).1);
    encloses(sides, point).then(|| gaps.fold(f64::INFINITY, f64::min))
}

/// The lower and upper corner of the box around some points.
pub(super) fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    let empty = [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]];
    points.into_iter().fold(empty, |[lower, upper], [x, y]| {
        [
            [lower[0].min(x), lower[1].min(y)],
            [upper[0].max(x), upper[1].max(y)],
        ]
    })
}

#[inline]
pub(super) fn widen([lower, upper]: [Point; 2], margin: f64) -> [Point; 2] {
    [sub(lower, [margin; 2]), add(upper, [margin; 2])]
}

/// The largest coordinate in size, which sets the size of rounding errors.
pub fn magnitude<const D: usize>(points: &[[f64; D]]) -> f64 {
    points
        .as_flattened()
        .iter()
        .fold(0.0, |largest, x| largest.max(x.abs()))
}

/// The largest distance between two of the points, by rotating calipers on their hull.
pub(super) fn diameter(points: &[Point]) -> f64 {
    if points.len() <= 32 {
        let pairs = (0..points.len()).flat_map(|i| (0..i).map(move |j| sub(points[i], points[j])));
        return pairs.map(|d| dot(d, d)).fold(0.0, f64::max).sqrt();
    }
    let hull = convex_hull(points);
    let at = |i: usize| hull[i % hull.len()];
    let (mut far, mut longest) = (1, 0.0_f64);
    for (i, [a, b]) in around(&hull).enumerate() {
        far = far.max(i + 1);
        while far < i + hull.len() && cross(sub(b, a), sub(at(far + 1), at(far))) > 0.0 {
            far += 1;
            longest = longest.max(distance(a, at(far - 1)));
        }
        longest = longest.max(distance(a, at(far))).max(distance(b, at(far)));
    }
    longest
}

fn convex_hull(points: &[Point]) -> Vec<Point> {
    let mut sorted = points.to_vec();
    sorted.sort_by(|a, b| a.partial_cmp(b).expect("coordinates are finite"));
    let mut hull: Vec<Point> = Vec::new();
    for _half in 0..2 {
        let start = hull.len();
        for &point in &sorted {
            while matches!(hull[start..], [.., a, b] if turn(a, b, point) <= 0.0) {
                hull.pop();
            }
            hull.push(point);
        }
        hull.pop();
        sorted.reverse();
    }
    hull
}
