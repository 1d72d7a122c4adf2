//! Helps to triangulate a cell that holds both sides of a slit, and so two points in one place.

use std::collections::BTreeMap;

use super::geometry::{Point, add, scale, turn};
use super::polygons::Edge;

/// The corners of a cell's rings by their place, each as the vertex with those before and after it.
pub(super) struct Corners<'a> {
    points: &'a [Point],
    at: BTreeMap<[u64; 2], Vec<[usize; 3]>>,
}

impl<'a> Corners<'a> {
    pub fn of<'r>(points: &'a [Point], rings: impl Iterator<Item = &'r [usize]>) -> Self {
        let mut at = BTreeMap::<_, Vec<_>>::new();
        for ring in rings {
            for i in 0..ring.len() {
                let corner = [0, 1, 2].map(|step| ring[(i + step) % ring.len()]);
                at.entry(place(points[corner[1]])).or_default().push(corner);
            }
        }
        Self { points, at }
    }

    /// The edges of the rings, with one vertex for each place.
    pub fn edges(&self) -> Vec<Edge> {
        let first = |v: usize| self.at[&place(self.points[v])][0][1];
        let corners = self.at.values().flatten();
        corners.map(|&[_, a, b]| [first(a), first(b)]).collect()
    }

    /// A triangle with the vertices of its own side of the slit.
    pub fn on_own_side(&self, triangle: [usize; 3]) -> [usize; 3] {
        let [a, b, c] = triangle.map(|v| self.points[v]);
        let inside = scale(add(add(a, b), c), 1.0 / 3.0);
        let holds_triangle = |corner: &&[usize; 3]| {
            let [before, at, after] = corner.map(|v| self.points[v]);
            let left = [
                turn(before, at, inside) > 0.0,
                turn(at, after, inside) > 0.0,
            ];
            if turn(before, at, after) > 0.0 {
                left == [true; 2]
            } else {
                left != [false; 2]
            }
        };
        triangle.map(|v| {
            let mut corners = self.at[&place(self.points[v])].iter();
            corners.find(holds_triangle).map_or(v, |corner| corner[1])
        })
    }
}

/// Adding zero makes −0 and 0 one place.
fn place(point: Point) -> [u64; 2] {
    point.map(|x| (x + 0.0).to_bits())
}
