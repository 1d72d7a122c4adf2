//! The simple shapes that cells and faces are tiled with.

use super::vector::{Vector, add, cross, dot, length, scale, sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// A segment, a triangle or a tetrahedron.
    Simplex,
    /// A parallelogram or a parallelepiped.
    Block,
}

/// An affine image of the unit simplex or the unit cube of some dimension.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub kind: Kind,
    pub dimension: usize,
    pub origin: Vector,
    /// From the origin to the corners next to it. Those past the dimension are zero.
    pub edges: [Vector; 3],
}

impl Piece {
    #[inline]
    pub fn simplex(corners: &[Vector]) -> Self {
        let edge = |i: usize| corners.get(i).map_or([0.0; 3], |&to| sub(to, corners[0]));
        Self {
            kind: Kind::Simplex,
            dimension: corners.len() - 1,
            origin: corners[0],
            edges: [1, 2, 3].map(edge),
        }
    }

    #[inline]
    pub fn block(origin: Vector, edges: &[Vector]) -> Self {
        Self {
            kind: Kind::Block,
            dimension: edges.len(),
            origin,
            edges: [0, 1, 2].map(|i| edges.get(i).copied().unwrap_or_default()),
        }
    }

    /// The image of a point of the unit shape.
    #[inline]
    pub fn at(&self, unit: Vector) -> Vector {
        (0..3).fold(self.origin, |point, i| {
            add(point, scale(self.edges[i], unit[i]))
        })
    }

    /// Those of a block are in binary order: bit `i` tells whether edge `i` is added.
    #[inline]
    pub fn corners(self) -> impl ExactSizeIterator<Item = Vector> + Clone {
        let count = match self.kind {
            Kind::Simplex => self.dimension + 1,
            Kind::Block => 1 << self.dimension,
        };
        (0..count).map(move |corner| {
            self.at([0, 1, 2].map(|i| match self.kind {
                Kind::Simplex => f64::from(corner == i + 1),
                Kind::Block => (corner >> i & 1) as f64,
            }))
        })
    }

    /// The lower and upper corner of the box around it.
    #[inline]
    pub fn bounds(&self) -> [Vector; 2] {
        let [mut lower, mut upper] = [self.origin; 2];
        for edge in self.edges {
            for k in 0..3 {
                (lower[k], upper[k]) = match self.kind {
                    Kind::Simplex => {
                        let end = self.origin[k] + edge[k];
                        (lower[k].min(end), upper[k].max(end))
                    }
                    Kind::Block => (lower[k] + edge[k].min(0.0), upper[k] + edge[k].max(0.0)),
                };
            }
        }
        [lower, upper]
    }

    #[inline]
    pub fn centre(&self) -> Vector {
        self.at(match self.kind {
            Kind::Simplex => [1.0 / (self.dimension + 1) as f64; 3],
            Kind::Block => [0.5; 3],
        })
    }

    /// Its measure over that of the unit shape.
    #[inline]
    pub fn jacobian(&self) -> f64 {
        let [u, v, w] = self.edges;
        match (self.dimension, cross(u, v)) {
            (1, _) => length(u),
            (2, [0.0, 0.0, area]) => area.abs(),
            (2, normal) => length(normal),
            (_, normal) => dot(normal, w).abs(),
        }
    }

    /// Its length, area or volume.
    #[inline]
    pub fn measure(&self) -> f64 {
        match self.kind {
            Kind::Simplex => self.jacobian() / (1..=self.dimension).product::<usize>() as f64,
            Kind::Block => self.jacobian(),
        }
    }

    #[inline]
    pub fn shifted(self, shift: Vector) -> Self {
        Self {
            origin: add(self.origin, shift),
            ..self
        }
    }
}
