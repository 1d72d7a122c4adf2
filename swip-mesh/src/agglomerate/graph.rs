//! All that clustering knows of a mesh.

use crate::any::AnyMesh;
use crate::lists::{Lists, Sets};
use crate::vector::{Vector, add, distance, dot, scale, sub};

/// A measure and its centroid, in units in which the mesh has measure 1.
#[derive(Clone, Copy, Default)]
pub(super) struct Mass {
    pub size: f64,
    pub centroid: Vector,
}

impl Mass {
    /// A negative size takes away.
    pub fn plus(self, other: Self) -> Self {
        let size = self.size + other.size;
        Self {
            size,
            centroid: add(
                self.centroid,
                scale(sub(other.centroid, self.centroid), other.size / size),
            ),
        }
    }

    /// By how much the second moment of the union exceeds those of the two parts.
    pub fn merge_cost(self, other: Self) -> f64 {
        let offset = sub(self.centroid, other.centroid);
        dot(offset, offset) * self.size * other.size / (self.size + other.size)
    }

    /// The [`merge_cost`](Self::merge_cost) of two halves of a bar that take as long to even out by
    /// diffusion as these two do through their common border. It is high for parts that meet at a
    /// neck or round a gap, between which a polynomial would make a short cut.
    pub fn neck_cost(self, other: Self, border: f64) -> f64 {
        let reduced = self.size * other.size / (self.size + other.size);
        let length = 2.0 * reduced / border.max(f32::MIN_POSITIVE.into());
        reduced * length * distance(self.centroid, other.centroid)
    }
}

/// The fine cells, linked where they may merge.
pub(super) struct Graph {
    pub dimension: usize,
    pub masses: Vec<Mass>,
    /// Each neighbour in the same region, with the measure of a common face.
    pub links: Lists<(usize, f64)>,
}

impl Graph {
    pub fn of(mesh: &AnyMesh) -> Self {
        let dimension = mesh.dimension();
        let (origin, unit) = (mesh.bounds()[0], 1.0 / root(mesh.measure(), dimension));
        let scaled = |measure: f64, power: usize| (0..power).fold(measure, |x, _| x * unit);
        let masses = mesh.cells().map(|cell| Mass {
            size: scaled(cell.measure(), dimension),
            centroid: scale(sub(cell.centroid(), origin), unit),
        });
        let links = mesh.faces().filter_map(|face| {
            let (inner, outer) = (face.inner, face.outer?);
            let border = scaled(face.measure(), dimension - 1);
            let may_merge =
                face.shift == [0.0; 3] && mesh.cell(inner).region() == mesh.cell(outer).region();
            may_merge.then_some([(inner, (outer, border)), (outer, (inner, border))])
        });
        Self {
            dimension,
            masses: masses.collect(),
            links: Lists::grouped(mesh.cell_count(), links.flatten()),
        }
    }

    pub fn neighbours(&self, cell: usize) -> impl Iterator<Item = usize> {
        self.links[cell].iter().map(|&(other, _)| other)
    }

    pub fn parts(&self) -> usize {
        let mut sets = Sets::new(self.masses.len());
        for cell in 0..self.masses.len() {
            self.neighbours(cell)
                .for_each(|other| sets.join(cell, other));
        }
        sets.labels().1
    }
}

/// The side of a square or a cube of some measure.
pub(super) fn root(measure: f64, dimension: usize) -> f64 {
    if dimension == 2 {
        return measure.sqrt();
    }
    // By Newton's method from a third of the exponent, since `cbrt` differs between platforms.
    let guess = f64::from_bits(measure.to_bits() / 3 + 1.0_f64.to_bits() / 3 * 2);
    (0..4).fold(guess, |x, _| (2.0 * x + measure / (x * x)) / 3.0)
}
