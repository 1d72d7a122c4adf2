//! Points and directions of any dimension. In the plane the third coordinate is 0.

pub type Vector = [f64; 3];

#[inline]
pub fn lift<const D: usize>(point: [f64; D]) -> Vector {
    std::array::from_fn(|axis| if axis < D { point[axis] } else { 0.0 })
}

#[inline]
pub fn lower<const D: usize>(point: Vector) -> [f64; D] {
    std::array::from_fn(|axis| point[axis])
}

#[inline]
pub fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

#[inline]
pub fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline]
pub fn scale(a: Vector, factor: f64) -> Vector {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    ]
}

#[inline]
pub fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub fn distance(a: Vector, b: Vector) -> f64 {
    length(sub(a, b))
}

#[inline]
pub fn lerp(a: Vector, b: Vector, t: f64) -> Vector {
    add(a, scale(sub(b, a), t))
}

/// The lower and upper corner of the box around some points.
#[inline]
pub fn bounds(points: impl IntoIterator<Item = Vector>) -> [Vector; 2] {
    let empty = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];
    points.into_iter().fold(empty, |[lower, upper], point| {
        [
            [0, 1, 2].map(|axis| lower[axis].min(point[axis])),
            [0, 1, 2].map(|axis| upper[axis].max(point[axis])),
        ]
    })
}

#[inline]
pub fn widen([lower, upper]: [Vector; 2], margin: f64) -> [Vector; 2] {
    [sub(lower, [margin; 3]), add(upper, [margin; 3])]
}

#[inline]
pub fn unit(a: Vector) -> Vector {
    let length = length(a);
    a.map(|x| x / length)
}

#[inline]
pub fn mean(points: impl ExactSizeIterator<Item = Vector>) -> Vector {
    let (share, mut first) = (1.0 / points.len() as f64, None);
    // Offsets from the first, so that a coordinate that all share stays exact.
    let sum = points.fold([0.0; 3], |sum, point| {
        add(sum, sub(point, *first.get_or_insert(point)))
    });
    add(first.unwrap_or_default(), scale(sum, share))
}
