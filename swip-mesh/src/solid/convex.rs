//! Convex polygons in space, and the planes that cut them.

use crate::geometry::around;
use crate::piece::{Kind, Piece};
use crate::vector::{Vector, add, cross, distance, dot, length, lerp, scale, sub, unit};

/// A plane, with a side that counts as above.
#[derive(Clone, Copy)]
pub(crate) struct Wall {
    pub through: Vector,
    pub normal: Vector,
}

impl Wall {
    pub fn height(&self, point: Vector) -> f64 {
        dot(sub(point, self.through), self.normal)
    }

    pub fn raised(self, height: f64) -> Self {
        Self {
            through: add(self.through, scale(self.normal, height)),
            ..self
        }
    }

    fn reversed(self) -> Self {
        Self {
            normal: scale(self.normal, -1.0),
            ..self
        }
    }
}

/// The planes that a solid piece lies above.
pub(crate) fn walls(piece: &Piece) -> impl Iterator<Item = Wall> + use<> {
    let ([u, v, w], origin) = (piece.edges, piece.origin);
    let hand = dot(cross(u, v), w).signum();
    let wall = |through, a, b| Wall {
        through,
        normal: scale(unit(cross(a, b)), hand),
    };
    let near = [wall(origin, v, w), wall(origin, w, u), wall(origin, u, v)];
    let far = match piece.kind {
        Kind::Simplex => [Some(wall(add(origin, u), sub(w, u), sub(v, u))), None, None],
        Kind::Block => [(u, w, v), (v, u, w), (w, v, u)]
            .map(|(edge, a, b)| Some(wall(add(origin, edge), a, b))),
    };
    near.into_iter().chain(far.into_iter().flatten())
}

/// The normal of a ring, as long as the ring's area.
pub(crate) fn area_vector(ring: &[Vector]) -> Vector {
    let fan = around(ring).map(|[a, b]| cross(sub(a, ring[0]), sub(b, ring[0])));
    scale(fan.fold([0.0; 3], add), 0.5)
}

/// The corners in order. It may be empty.
#[derive(Clone)]
pub(crate) struct Convex(pub Vec<Vector>);

impl Convex {
    pub fn of(piece: Piece) -> Self {
        let mut corners: Vec<_> = piece.corners().collect();
        if piece.kind == Kind::Block {
            corners.swap(2, 3);
        }
        Self(corners)
    }

    pub fn area(&self) -> f64 {
        length(area_vector(&self.0))
    }

    pub fn perimeter(&self) -> f64 {
        around(&self.0).map(|[a, b]| distance(a, b)).sum()
    }

    pub fn is_wider_than(&self, width: f64) -> bool {
        2.0 * self.area() > width * self.perimeter()
    }

    /// The sides of the column that it sweeps along a direction.
    pub fn fences(&self, direction: Vector) -> Vec<Wall> {
        let up = scale(direction, dot(area_vector(&self.0), direction).signum());
        let fence = |[a, b]: [Vector; 2]| Wall {
            through: a,
            normal: unit(cross(up, sub(b, a))),
        };
        around(&self.0).map(fence).collect()
    }

    /// The part above all the walls.
    pub fn within(&self, walls: &[Wall]) -> Self {
        if (walls.iter()).any(|wall| self.0.iter().all(|&at| wall.height(at) <= 0.0)) {
            return Self(Vec::new());
        }
        (walls.iter()).fold(self.clone(), |part, &wall| part.above(wall))
    }

    /// Convex parts that make up the rest, without those of up to `width`.
    pub fn outside(self, walls: &[Wall], width: f64) -> Vec<Self> {
        if !self.within(walls).is_wider_than(width) {
            return vec![self];
        }
        let (mut rest, mut parts) = (self, Vec::new());
        for &wall in walls {
            parts.push(rest.above(wall.reversed()));
            rest = rest.above(wall);
        }
        parts.retain(|part| part.is_wider_than(width));
        parts
    }

    fn above(&self, wall: Wall) -> Self {
        let mut corners = Vec::new();
        for [a, b] in around(&self.0) {
            let [from, to] = [a, b].map(|at| wall.height(at));
            if from >= 0.0 {
                corners.push(a);
            }
            if from.min(to) < 0.0 && from.max(to) > 0.0 {
                corners.push(lerp(a, b, from / (from - to)));
            }
        }
        Self(corners)
    }
}

/// The triangles from the first item of a ring to its other sides.
pub(crate) fn fan<T: Copy>(ring: &[T]) -> impl Iterator<Item = [T; 3]> + Clone {
    (2..ring.len()).map(|i| [ring[0], ring[i - 1], ring[i]])
}

/// Whether four corners in order make a parallelogram.
pub(crate) fn is_parallelogram(ring: &[Vector], slack: f64) -> bool {
    matches!(*ring, [a, b, c, d] if distance(sub(b, a), sub(c, d)) <= slack)
}
