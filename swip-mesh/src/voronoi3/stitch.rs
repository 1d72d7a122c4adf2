//! Gives cells that were made one by one the vertices that they share.

use super::polytope::{Border, Shell};
use super::space::Space;
use crate::box_index::BoxIndex;
use crate::geometry::around;
use crate::lists::{Sets, sort_ranked};
use crate::solid::{BOX_SIDES, Polyhedra};
use crate::vector::{Vector, bounds, distance, dot, lerp, sub, widen};

/// Shorter than 1, and along no line that a box makes special.
const SLANT: Vector = [0.481_17, 0.563_29, 0.659_83];

pub(super) fn stitch(space: &Space, shells: Vec<Shell>) -> Polyhedra {
    let copies = shells.iter().flat_map(|shell| &shell.points).copied();
    let (points, vertex_of) = weld(copies.collect(), space.tolerance);
    let (mut on_interface, mut first) = (Vec::new(), 0);
    for shell in &shells {
        for (ring, &border) in shell.rings.iter().zip(&shell.borders) {
            if border == Border::Interface {
                on_interface.extend(ring.iter().map(|&v| vertex_of[first + v]));
            }
        }
        first += shell.points.len();
    }
    let hanging = Hanging::new(&points, on_interface, space.tolerance);

    let mut polyhedra = Polyhedra::default();
    let mut vertex_of = &vertex_of[..];
    for shell in shells {
        let mut faces = Vec::new();
        for (ring, &border) in shell.rings.iter().zip(&shell.borders) {
            let edges = around(ring).map(|edge| edge.map(|v| vertex_of[v]));
            let mut face = Vec::new();
            for [from, to] in edges.filter(|[from, to]| from != to) {
                face.push(from);
                face.extend(hanging.between(from, to));
            }
            if face.len() < 3 {
                continue;
            }
            if let Border::Side { axis, upper } = border {
                let name = BOX_SIDES[axis][usize::from(upper)].to_owned();
                (polyhedra.boundaries.entry(name).or_default()).push(face.clone());
            }
            faces.push(face);
        }
        polyhedra.cells.push(faces);
        vertex_of = &vertex_of[shell.points.len()..];
    }
    polyhedra.points = points.iter().map(|&point| space.global(point)).collect();
    polyhedra
}

/// The distinct points, and which of them each copy is.
fn weld(copies: Vec<Vector>, tolerance: f64) -> (Vec<Vector>, Vec<usize>) {
    let mut order: Vec<(f64, usize)> = copies.iter().map(|&p| dot(p, SLANT)).zip(0..).collect();
    sort_ranked(&mut order);
    let mut sets = Sets::new(copies.len());
    for (rank, &(level, copy)) in order.iter().enumerate() {
        let later = order[rank + 1..].iter();
        for &(_, other) in later.take_while(|other| other.0 - level <= tolerance) {
            if distance(copies[copy], copies[other]) <= tolerance {
                sets.join(copy, other);
            }
        }
    }
    let (vertex_of, count) = sets.labels();
    let mut points = vec![[0.0; 3]; count];
    for (&vertex, copy) in vertex_of.iter().zip(copies).rev() {
        points[vertex] = copy;
    }
    (points, vertex_of)
}

/// The vertices on the interface, which split the edges of the faces beside it.
struct Hanging<'a> {
    points: &'a [Vector],
    vertices: Vec<usize>,
    index: BoxIndex<3>,
    tolerance: f64,
}

impl<'a> Hanging<'a> {
    fn new(points: &'a [Vector], mut vertices: Vec<usize>, tolerance: f64) -> Self {
        vertices.sort_unstable();
        vertices.dedup();
        Self {
            index: BoxIndex::new(vertices.iter().map(|&v| [points[v]; 2])),
            points,
            vertices,
            tolerance,
        }
    }

    /// Those inside an edge, in order.
    fn between(&self, from: usize, to: usize) -> Vec<usize> {
        let on_seam = |vertex| self.vertices.binary_search(vertex).is_ok();
        if !(on_seam(&from) && on_seam(&to)) {
            return Vec::new();
        }
        let [a, b] = [self.points[from], self.points[to]];
        let near = self.index.meeting(widen(bounds([a, b]), self.tolerance));
        let along = sub(b, a);
        let place = |vertex: usize| {
            let point = self.points[vertex];
            let t = dot(sub(point, a), along) / dot(along, along);
            let is_on = 0.0 < t && t < 1.0 && distance(point, lerp(a, b, t)) <= self.tolerance;
            is_on.then_some((t.to_bits(), vertex))
        };
        let mut found = Vec::from_iter(near.filter_map(|i| place(self.vertices[i])));
        found.sort_unstable();
        found.into_iter().map(|(_, vertex)| vertex).collect()
    }
}
