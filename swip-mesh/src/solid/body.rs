//! The geometry of a solid, and the measures and searches that follow from its tiles.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::convex::walls;
use super::faces::{Faces, Facet};
use super::tile::{Tile, narrow};
use crate::box_index::BoxIndex;
use crate::geometry::magnitude;
use crate::lists::Lists;
use crate::piece::Piece;
use crate::vector::{self, Vector, add, distance, scale, sub, widen};

/// The share of its size by which the tiles of a cell may miss its faces.
pub(crate) const LOOSEST_FIT: f64 = 1e-11;

#[derive(Clone)]
pub(crate) struct Body {
    pub points: Vec<Vector>,
    /// Those of each cell.
    pub tiles: Lists<Tile>,
    pub shapes: Vec<Shape>,
    pub faces: Faces,
    pub cell_faces: Lists<usize>,
    pub shifts: Vec<Vector>,
    pub bounds: [Vector; 2],
    index: OnceLock<BoxIndex<3>>,
}

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub centroid: Vector,
    pub volume: f64,
    pub diameter: f64,
}

impl Body {
    pub fn new(points: Vec<Vector>, tiles: Lists<Tile>, faces: Faces) -> Self {
        let pieces = |cell: usize| tiles[cell].iter().map(|tile| tile.piece(&points));
        let shapes = (0..tiles.len()).into_par_iter().map(|cell| {
            let (centroid, volume) = centre_of_mass(pieces(cell));
            Shape {
                centroid,
                volume,
                diameter: diameter(pieces(cell).flat_map(Piece::corners), centroid),
            }
        });
        let corners = (tiles.items().iter()).flat_map(|tile| tile.piece(&points).bounds());
        Self {
            shapes: shapes.collect(),
            cell_faces: faces.by_cell(tiles.len()),
            bounds: vector::bounds(corners),
            shifts: vec![[0.0; 3]],
            index: OnceLock::new(),
            points,
            tiles,
            faces,
        }
    }

    #[inline]
    pub fn shift(&self, face: &Facet) -> Vector {
        self.shifts[face.period as usize]
    }

    /// The index of a shift, which is added if it is new.
    pub fn period(&mut self, shift: Vector) -> u32 {
        let known = self.shifts.iter().position(|&known| known == shift);
        narrow(known.unwrap_or_else(|| {
            self.shifts.push(shift);
            self.shifts.len() - 1
        }))
    }

    /// Of cells and of faces.
    pub fn tile_count(&self) -> usize {
        self.tiles.items().len() + self.faces.tiles.items().len()
    }

    pub fn pieces(&self, cell: usize) -> impl Iterator<Item = Piece> + Clone {
        self.tiles[cell].iter().map(|tile| tile.piece(&self.points))
    }

    pub fn face_pieces(&self, face: usize) -> impl Iterator<Item = Piece> + Clone {
        (self.faces.tiles[face].iter()).map(|tile| tile.piece(&self.points))
    }

    pub fn cell_bounds(&self, cell: usize) -> [Vector; 2] {
        vector::bounds(self.pieces(cell).flat_map(|piece| piece.bounds()))
    }

    pub fn meeting(&self, bounds: [Vector; 2]) -> impl Iterator<Item = usize> {
        let boxes = (0..self.shapes.len()).map(|cell| self.cell_bounds(cell));
        let index = self.index.get_or_init(|| BoxIndex::new(boxes));
        index.meeting(bounds)
    }

    /// The first cell found that holds a point, or else the one that it misses by least.
    pub fn locate(&self, point: Vector) -> Option<usize> {
        let rounding = 16.0 * f64::EPSILON * magnitude(&self.bounds);
        let slack = |size: f64| rounding + LOOSEST_FIT * size;
        let mut nearest = (f64::NEG_INFINITY, None);
        let widest = slack(distance(self.bounds[0], self.bounds[1]));
        for cell in self.meeting(widen([point; 2], widest)) {
            let slack = slack(self.shapes[cell].diameter);
            let depth = self.depth(cell, point, slack);
            if depth >= 0.0 {
                return Some(cell);
            } else if depth >= nearest.0.max(-slack) {
                nearest = (depth, Some(cell));
            }
        }
        nearest.1
    }

    /// How far a point is inside a piece of a cell, of those whose boxes come within `margin`.
    pub fn depth(&self, cell: usize, point: Vector, margin: f64) -> f64 {
        let near = self.pieces(cell).filter(|piece| {
            let [lower, upper] = widen(piece.bounds(), margin);
            (0..3).all(|axis| (lower[axis]..=upper[axis]).contains(&point[axis]))
        });
        let depths = near.map(|piece| {
            let heights = walls(&piece).map(|wall| wall.height(point));
            heights.fold(f64::INFINITY, f64::min)
        });
        depths.fold(f64::NEG_INFINITY, f64::max)
    }
}

/// The centroid of some pieces, and their measure.
pub(crate) fn centre_of_mass(pieces: impl Iterator<Item = Piece>) -> (Vector, f64) {
    let (mut first, mut moment, mut total) = (None, [0.0; 3], 0.0);
    for piece in pieces {
        let offset = sub(piece.centre(), *first.get_or_insert(piece.centre()));
        moment = add(moment, scale(offset, piece.measure()));
        total += piece.measure();
    }
    let centroid = add(first.unwrap_or_default(), moment.map(|x| x / total));
    (centroid, total)
}

/// The largest distance between two points. Only those far from a centre can be that far apart.
fn diameter(points: impl Iterator<Item = Vector>, centre: Vector) -> f64 {
    let mut points: Vec<_> = points.map(|at| (distance(at, centre), at)).collect();
    points.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    points.dedup();
    let mut longest = 0.0_f64;
    for (i, &(radius, a)) in points.iter().enumerate() {
        for &(other, b) in &points[i + 1..] {
            if radius + other <= longest {
                break;
            }
            longest = longest.max(distance(a, b));
        }
    }
    longest
}
