//! One field or mesh, drawn to pixels.

use std::fmt;

use swip_kinetics::Model;

use super::axis::{Axis, extent};
use super::canvas::{Canvas, Colour, INK, scale_colour};
use crate::Solution;
use crate::mesh::vector::{lift, lower};
use crate::mesh::{Cell, Mesh, Point};
use crate::simd::Lanes;
use crate::solution::State;
use crate::space::Points;

/// Pale fills for the regions of a mesh, in turn.
const REGION_COLOURS: [Colour; 6] = [
    [214, 229, 244],
    [253, 224, 190],
    [208, 235, 204],
    [232, 217, 240],
    [250, 243, 196],
    [246, 208, 208],
];

type Values<'a> = dyn Fn(usize, &Points) -> Lanes + Sync + 'a;

/// One picture in a [`Figure`](super::Figure).
#[must_use]
pub struct Panel<'a> {
    mesh: Mesh,
    /// `None` for a picture of the mesh itself.
    values: Option<Box<Values<'a>>>,
    pub(super) title: String,
    pub(super) window: [Point; 2],
    edges: bool,
}

/// A panel's cell and value at each pixel.
pub(super) struct Raster {
    size: [usize; 2],
    pixels: Vec<Option<(usize, f64)>>,
}

impl Raster {
    pub fn range(&self) -> Option<[f64; 2]> {
        extent(self.pixels.iter().flatten().map(|&(_, value)| value))
    }
}

impl<'a> Panel<'a> {
    /// One species of a solution, under its name.
    pub fn new<M: Model>(solution: &'a Solution<M>, species: M::Species) -> Self {
        Self::of_state(&solution.state, solution.index(species))
    }

    pub(super) fn of_state(state: &'a State, species: usize) -> Self {
        let values = move |cell, points: &Points| state.values(cell, species, points);
        Self {
            values: Some(Box::new(values)),
            edges: false,
            ..Self::mesh(&Mesh::from_any(state.space().mesh.clone()))
        }
        .title(&state.discretisation.names()[species])
    }

    /// Any function on a mesh, such as an exact solution.
    pub fn function(mesh: &Mesh, function: impl Fn([f64; 2]) -> f64 + Sync + 'a) -> Self {
        let values =
            move |_, points: &Points| Lanes::from_fn(|lane| function(lower(points.point(lane))));
        Self {
            values: Some(Box::new(values)),
            edges: false,
            ..Self::mesh(mesh)
        }
    }

    /// A mesh, with its cells coloured by region.
    pub fn mesh(mesh: &Mesh) -> Self {
        Self {
            mesh: mesh.clone(),
            values: None,
            title: String::new(),
            window: mesh.bounds(),
            edges: true,
        }
    }

    /// The text above the panel.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Shows this rectangle, in place of the whole mesh.
    pub fn window(mut self, lower: [f64; 2], upper: [f64; 2]) -> Self {
        self.window = [lower, upper];
        self
    }

    /// Draws the cells' edges over the field.
    pub fn with_edges(mut self) -> Self {
        self.edges = true;
        self
    }

    pub(super) fn extent(&self) -> [f64; 2] {
        [0, 1].map(|axis| self.window[1][axis] - self.window[0][axis])
    }

    fn to_pixels(&self, size: [usize; 2], [x, y]: Point) -> Point {
        let [width, height] = self.extent();
        [
            (x - self.window[0][0]) / width * size[0] as f64,
            (self.window[1][1] - y) / height * size[1] as f64,
        ]
    }

    pub(super) fn rasterise(&self, size: [usize; 2]) -> Raster {
        let (mut pixels, [width, height]) = (vec![None; size[0] * size[1]], self.extent());
        let centre = |&pixel: &usize| {
            let (x, y) = (
                (pixel % size[0]) as f64 + 0.5,
                (pixel / size[0]) as f64 + 0.5,
            );
            (
                [
                    self.window[0][0] + x / size[0] as f64 * width,
                    self.window[1][1] - y / size[1] as f64 * height,
                ],
                0.0,
            )
        };
        for cell in self.mesh.cells() {
            let covered = self.covered(cell, size);
            let centres: Vec<_> = covered.iter().map(centre).collect();
            let evaluate = |points| {
                self.values
                    .as_ref()
                    .map_or(Lanes::splat(f64::NAN), |values| {
                        values(cell.index(), &points)
                    })
                    .0
            };
            for (&pixel, value) in covered.iter().zip(
                Points::batches(&Vec::from_iter(
                    centres
                        .iter()
                        .map(|&(centre, weight)| (lift(centre), weight)),
                ))
                .flat_map(evaluate),
            ) {
                pixels[pixel] = Some((cell.index(), value));
            }
        }
        Raster { size, pixels }
    }

    /// The pixels whose centres lie in a cell, or on its edge.
    fn covered(&self, cell: Cell<'_>, size: [usize; 2]) -> Vec<usize> {
        let centres = |[low, high]: [f64; 2], axis: usize| {
            (low - 0.5 - 1e-6).ceil() as usize
                ..((high + 0.5 + 1e-6).floor() as usize).min(size[axis])
        };
        let mut covered = Vec::new();
        for corners in cell
            .triangles()
            .map(|corners| corners.map(|corner| self.to_pixels(size, corner)))
        {
            for row in centres(
                extent(corners.map(|corner| corner[1])).unwrap_or_default(),
                1,
            ) {
                let crossing = |side: usize| {
                    let ([ax, ay], [bx, by]) = (corners[side], corners[(side + 1) % 3]);
                    let s = (row as f64 + 0.5 - ay) / (by - ay);
                    (-1e-6..=1.0 + 1e-6)
                        .contains(&s)
                        .then_some(ax + s * (bx - ax))
                };
                let columns = centres(extent((0..3).filter_map(crossing)).unwrap_or_default(), 0);
                covered.extend(columns.map(|column| row * size[0] + column));
            }
        }
        covered
    }

    pub(super) fn paint(&self, Raster { size, pixels }: &Raster, scale: Option<Axis>) -> Canvas {
        let mut regions: Vec<i32> = self.mesh.cells().map(|cell| cell.region()).collect();
        regions.sort_unstable();
        regions.dedup();
        let mut canvas = Canvas::white(size[0], size[1]);
        for (colour, &pixel) in canvas.pixels.iter_mut().zip(pixels) {
            match (pixel, scale) {
                (Some((cell, _)), _) if self.values.is_none() => {
                    let rank =
                        regions.partition_point(|&region| region < self.mesh.cell(cell).region());
                    *colour = REGION_COLOURS[rank % REGION_COLOURS.len()];
                }
                (Some((_, value)), Some(scale)) if value.is_finite() => {
                    *colour = scale_colour(scale.fraction(value))
                }
                _ => {}
            }
        }
        let (colour, opacity) = if self.values.is_some() {
            ([255; 3], 0.45)
        } else {
            (INK, 0.9)
        };
        for face in self.mesh.faces().iter().filter(|_| self.edges) {
            // A periodic face lies on two sides of the mesh.
            for [dx, dy] in [[0.0; 2], face.shift]
                .into_iter()
                .take(if face.shift == [0.0; 2] { 1 } else { 2 })
            {
                let [a, b] = face
                    .ends
                    .map(|[x, y]| self.to_pixels(*size, [x + dx, y + dy]));
                canvas.line(a, b, colour, opacity);
            }
        }
        canvas
    }
}

impl fmt::Debug for Panel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Panel")
            .field("title", &self.title)
            .field("window", &self.window)
            .finish_non_exhaustive()
    }
}
