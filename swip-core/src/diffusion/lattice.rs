//! Recognising a form that transforms can solve: one on a grid of boxes, which varies along one axis
//! at most.

use swip_linear::{Ends, Lattice};

use super::{FaceKind, Form};
use crate::space::{Side, Space, exponents, sides};

/// Numbers that agree to this share count as equal. The outer iteration removes what that leaves.
const ALIKE: f64 = 1e-10;

fn are_alike(a: f64, b: f64) -> bool {
    (a - b).abs() <= ALIKE * a.abs().max(b.abs())
}

/// Boxes of one degree that fill a lattice, and meet side to side.
pub(crate) struct Boxes<'s> {
    space: &'s Space,
    counts: [usize; 3],
    /// With the first axis running fastest.
    cells: Vec<usize>,
}

impl<'s> Boxes<'s> {
    pub fn find(space: &'s Space) -> Option<Self> {
        let (mesh, dimension) = (&space.mesh, space.dimension);
        let is_plain = |cell: usize| {
            space.is_box(cell)
                && space.degrees[cell] == space.degree
                && sides(mesh, cell).count() == 2 * dimension
        };
        (0..mesh.cell_count()).all(is_plain).then_some(())?;
        let (mut counts, mut indices, mut stride) = ([1; 3], vec![0; mesh.cell_count()], 1_usize);
        for (axis, count) in counts.iter_mut().enumerate().take(dimension) {
            let extent = |cell: usize| mesh.cell(cell).bounds().map(|corner| corner[axis]);
            let mut sorted =
                Vec::from_iter((0..mesh.cell_count()).map(|cell| (extent(cell), cell)));
            sorted.sort_unstable_by(|a, b| a.0[0].total_cmp(&b.0[0]));
            let mut layers = 0;
            for layer in
                sorted.chunk_by(|([low, high], _), ([next, _], _)| *next < low.midpoint(*high))
            {
                layer
                    .iter()
                    .for_each(|&(_, cell)| indices[cell] += layers * stride);
                layers += 1;
            }
            (*count, stride) = (layers, stride * layers);
            (stride <= indices.len()).then_some(())?;
        }
        let mut cells = vec![None; indices.len()];
        for (cell, &index) in indices.iter().enumerate() {
            cells[index] = Some(cell);
        }
        Some(Self {
            space,
            counts,
            cells: cells.into_iter().collect::<Option<_>>()?,
        })
    }

    fn stride(&self, axis: usize) -> usize {
        self.counts[..axis].iter().product()
    }

    /// A cell's place along an axis, from its index in the lattice.
    fn place(&self, index: usize, axis: usize) -> usize {
        index / self.stride(axis) % self.counts[axis]
    }

    /// A cell's lower and upper side across an axis.
    fn sides(&self, index: usize, axis: usize) -> [Side<'s>; 2] {
        [-1.0, 1.0].map(|sign: f64| {
            let outward = |side: &Side<'_>| sign * side.normal()[axis];
            let own = sides(&self.space.mesh, self.cells[index]);
            let outermost = own.max_by(|a, b| outward(a).total_cmp(&outward(b)));
            outermost.expect("a box has sides")
        })
    }

    /// Whether the cells are linked along an axis as the lattice says, and if so whether it is a ring.
    fn is_periodic(&self, axis: usize) -> Option<bool> {
        let (count, stride) = (self.counts[axis], self.stride(axis));
        let is_periodic = self.sides(0, axis)[0].neighbour().is_some();
        let is_linked = |index: usize| {
            let place = self.place(index, axis);
            let steps = [(count - 1, place > 0), (1, place + 1 < count)];
            let expected = steps.map(|(step, is_inside)| {
                let other = index - place * stride + (place + step) % count * stride;
                (is_inside || is_periodic).then_some(self.cells[other])
            });
            self.sides(index, axis).map(|side| side.neighbour()) == expected
        };
        (0..self.cells.len()).all(is_linked).then_some(is_periodic)
    }

    /// None if the form varies along the axis, or its waves do not meet the conditions at its ends.
    fn ends(&self, form: &Form, axis: usize, is_periodic: bool) -> Option<Ends> {
        let (count, kinds) = (self.counts[axis], &form.coefficients.kinds);
        let last = (count - 1) * self.stride(axis);
        let walls = [self.sides(0, axis)[0], self.sides(last, axis)[1]];
        let is_held = walls.map(|wall| kinds[wall.index] == FaceKind::Dirichlet);
        let is_repeated = |index: usize| {
            let first = index - self.place(index, axis) * self.stride(axis);
            let cells = [index, first].map(|index| self.cells[index]);
            let [tensor, first_tensor] = cells.map(|cell| form.coefficients.tensors[cell]);
            let [size, first_size] = cells.map(|cell| self.space.mesh.cell(cell).measure());
            let penalty = form.penalties[self.sides(first, axis)[1].index];
            let is_plain = |(side, is_held): (&Side<'_>, bool)| {
                let (kind, factor) = match side.neighbour() {
                    Some(_) => (FaceKind::Natural, 1.0),
                    None if is_held => (FaceKind::Dirichlet, 2.0),
                    None => (FaceKind::Natural, 0.0),
                };
                kinds[side.index] == kind && are_alike(form.penalties[side.index], factor * penalty)
            };
            let is_like_first = |other: usize| {
                let mut pairs = self
                    .sides(index, other)
                    .into_iter()
                    .zip(self.sides(first, other));
                tensor.0[axis][other] == 0.0
                    && pairs.all(|(own, first)| {
                        kinds[own.index] == kinds[first.index]
                            && are_alike(form.penalties[own.index], form.penalties[first.index])
                    })
            };
            tensor == first_tensor
                && are_alike(size, first_size)
                && self.sides(index, axis).iter().zip(is_held).all(is_plain)
                && (0..self.space.dimension).all(|other| other == axis || is_like_first(other))
        };
        // With two cells, none is free of the ends' terms.
        (count > 2 && (0..self.cells.len()).all(is_repeated)).then_some(match is_periodic {
            true => Ends::Periodic,
            false => Ends::Walls { is_held },
        })
    }

    pub fn lattice(&self, form: &Form) -> Option<Lattice> {
        let (space, mut ends, mut layered) = (self.space, [None; 3], 0);
        for axis in (0..space.dimension).filter(|&axis| self.counts[axis] > 1) {
            let is_periodic = self.is_periodic(axis)?;
            ends[axis] = self.ends(form, axis, is_periodic);
            layered += usize::from(ends[axis].is_none());
            (layered <= 1 && (ends[axis].is_some() || !is_periodic)).then_some(())?;
        }
        Some(Lattice {
            counts: self.counts,
            ends,
            positions: Vec::from_iter(self.cells.iter().map(|&cell| space.positions[cell])),
            is_odd: exponents(space.dimension, space.degree)
                .map(|powers| powers.map(|power| power % 2 == 1))
                .collect(),
        })
    }
}
