//! A panel's pixels.

use super::Panel;
use super::axis::{Axis, extent};
use super::canvas::{Canvas, Colour, INK, scale_colour};
use crate::mesh::vector::{Vector, lift};
use crate::mesh::{Cell, Mesh, Point};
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

impl Panel<'_> {
    fn to_pixels(&self, size: [usize; 2], [x, y]: Point) -> Point {
        let [width, height] = self.extent();
        [
            (x - self.window[0][0]) / width * size[0] as f64,
            (self.window[1][1] - y) / height * size[1] as f64,
        ]
    }

    pub(super) fn rasterise(&self, size: [usize; 2]) -> Raster {
        let pixels = match self.cut {
            None => self.rasterise_plane(size),
            Some(cut) => {
                let probes = cut.probes(self.mesh.bounds(), self.window, size);
                let evaluate = |cell, points: &[_]| self.evaluate(cell, points);
                probes.sample(&self.mesh, evaluate, None, |cell, value| {
                    Some((cell, value))
                })
            }
        };
        Raster { size, pixels }
    }

    fn evaluate(&self, cell: usize, points: &[Vector]) -> Vec<f64> {
        match &self.values {
            Some(values) => Points::evaluate(points, |batch| values(cell, batch)),
            None => vec![f64::NAN; points.len()],
        }
    }

    fn rasterise_plane(&self, size: [usize; 2]) -> Vec<Option<(usize, f64)>> {
        let (mut pixels, [width, height]) = (vec![None; size[0] * size[1]], self.extent());
        let centre = |&pixel: &usize| {
            let x = (pixel % size[0]) as f64 + 0.5;
            let y = (pixel / size[0]) as f64 + 0.5;
            lift([
                self.window[0][0] + x / size[0] as f64 * width,
                self.window[1][1] - y / size[1] as f64 * height,
            ])
        };
        for cell in self.mesh.cells() {
            let covered = self.covered(Cell::from_any(cell), size);
            let centres: Vec<_> = covered.iter().map(centre).collect();
            for (&pixel, value) in covered.iter().zip(self.evaluate(cell.index(), &centres)) {
                pixels[pixel] = Some((cell.index(), value));
            }
        }
        pixels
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
        if self.edges && self.cut.is_some() {
            for pixel in borders(pixels, size[0]) {
                canvas.blend(pixel, colour, opacity);
            }
        } else if self.edges {
            self.draw_faces(&mut canvas, colour, opacity);
        }
        canvas
    }

    fn draw_faces(&self, canvas: &mut Canvas, colour: Colour, opacity: f64) {
        let size = [canvas.width, canvas.height];
        for face in Mesh::from_any(self.mesh.clone()).faces() {
            // A periodic face lies on two sides of the mesh.
            for [dx, dy] in [[0.0; 2], face.shift]
                .into_iter()
                .take(if face.shift == [0.0; 2] { 1 } else { 2 })
            {
                let [a, b] = face
                    .ends
                    .map(|[x, y]| self.to_pixels(size, [x + dx, y + dy]));
                canvas.line(a, b, colour, opacity);
            }
        }
    }
}

/// The pixels whose cell is not that to their right, or that below.
fn borders(pixels: &[Option<(usize, f64)>], width: usize) -> impl Iterator<Item = [i64; 2]> {
    let cell = |pixel: usize| pixels[pixel].map(|(cell, _)| cell);
    let is_border = move |&pixel: &usize| {
        let right = Some(pixel + 1).filter(|right| right % width != 0);
        let below = Some(pixel + width).filter(|&below| below < pixels.len());
        right
            .into_iter()
            .chain(below)
            .any(|other| cell(other) != cell(pixel))
    };
    (0..pixels.len())
        .filter(is_border)
        .map(move |pixel| [pixel % width, pixel / width].map(|at| at as i64))
}
