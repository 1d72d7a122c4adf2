//! A convex polyhedron that planes cut down.

use crate::lists::Lists;
use crate::vector::{Vector, add, cross, dot, lerp, scale, sub};

const NONE: usize = usize::MAX;

/// What a face of a cell lies against.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Border {
    Side {
        axis: usize,
        upper: bool,
    },
    Interface,
    /// Another seed of the same part.
    Seed(usize),
}

/// Three borders meet at each corner. Where more do, corners coincide.
#[derive(Clone, Copy)]
struct Corner {
    at: Vector,
    /// Each edge between two of them lists them in opposite orders at its two ends.
    borders: [usize; 3],
    /// The other end of the edge between each border and the next.
    links: [usize; 3],
}

#[derive(Clone, Default)]
pub(super) struct Polytope {
    corners: Vec<Corner>,
    borders: Vec<Border>,
    heights: Vec<f64>,
    /// A corner on each border.
    marks: Vec<usize>,
}

/// The surface of a cell.
#[derive(Default)]
pub(super) struct Shell {
    pub points: Vec<Vector>,
    pub rings: Lists<usize>,
    /// One for each ring.
    pub borders: Vec<Border>,
}

impl Polytope {
    /// The box from the origin to `extent`.
    pub fn block(extent: Vector) -> Self {
        let corner = |bits: usize| {
            let upper = |axis: usize| bits >> axis & 1;
            let is_mirrored = bits.count_ones() % 2 == 1;
            let axes = if is_mirrored { [0, 2, 1] } else { [0, 1, 2] };
            Corner {
                at: [0, 1, 2].map(|axis| upper(axis) as f64 * extent[axis]),
                borders: axes.map(|axis| 2 * axis + upper(axis)),
                links: [2, 0, 1].map(|k| bits ^ 1 << axes[k]),
            }
        };
        let sides = (0..3).flat_map(|axis| [false, true].map(|upper| Border::Side { axis, upper }));
        Self {
            corners: (0..8).map(corner).collect(),
            borders: sides.collect(),
            ..Self::default()
        }
    }

    /// Becomes a copy of another, and keeps its own buffers.
    pub fn reset(&mut self, other: &Self) {
        self.corners.clone_from(&other.corners);
        self.borders.clone_from(&other.borders);
    }

    pub fn points(&self) -> impl Iterator<Item = Vector> {
        self.corners.iter().map(|corner| corner.at)
    }

    /// Keeps what has a negative height. Fails if nothing has, or if rounding has made a face
    /// cross the plane twice.
    pub fn cut(&mut self, border: Border, height: impl Fn(Vector) -> f64) -> Option<()> {
        self.heights.clear();
        (self.heights).extend(self.corners.iter().map(|corner| height(corner.at)));
        if self.heights.iter().all(|&height| height < 0.0) {
            return Some(());
        }
        let (old, new_border) = (self.corners.len(), self.borders.len());
        self.borders.push(border);
        self.marks.clear();
        self.marks.resize(new_border, NONE);
        for lost in (0..old).filter(|&corner| self.heights[corner] >= 0.0) {
            let Corner { at, borders, links } = self.corners[lost];
            for (k, kept) in links.into_iter().enumerate() {
                let [above, below] = [self.heights[lost], self.heights[kept]];
                if below >= 0.0 {
                    continue;
                }
                let new = self.corners.len();
                if std::mem::replace(&mut self.marks[borders[k]], new) != NONE {
                    return None;
                }
                self.corners.push(Corner {
                    at: lerp(at, self.corners[kept].at, above / (above - below)),
                    borders: [borders[k], borders[(k + 1) % 3], new_border],
                    links: [kept, NONE, NONE],
                });
                self.corners[kept].relink(lost, new);
            }
        }
        for new in old..self.corners.len() {
            let next = self.marks[self.corners[new].borders[1]];
            self.corners.get_mut(next)?.links[2] = new;
            self.corners[new].links[1] = next;
        }
        (self.corners.len() > old).then(|| self.drop_lost())
    }

    fn drop_lost(&mut self) {
        for lost in (0..self.heights.len()).rev() {
            if self.heights[lost] >= 0.0 {
                self.corners.swap_remove(lost);
                let last = self.corners.len();
                if let Some(&Corner { links, .. }) = self.corners.get(lost) {
                    for other in links {
                        self.corners[other].relink(last, lost);
                    }
                }
            }
        }
    }

    /// The volume and the centroid, summed over tetrahedra with their tips at `inside`.
    pub fn mass(&mut self, inside: Vector) -> (f64, Vector) {
        self.marks.resize(self.borders.len(), NONE);
        for (index, corner) in self.corners.iter().enumerate() {
            corner.borders.iter().for_each(|&w| self.marks[w] = index);
        }
        let offset = |corner: usize| sub(self.corners[corner].at, inside);
        let (mut mass, mut moment) = (0.0, [0.0; 3]);
        for (index, corner) in self.corners.iter().enumerate() {
            for (border, link) in corner.borders.into_iter().zip(corner.links) {
                let [a, b, c] = [self.marks[border], index, link].map(offset);
                let weight = dot(a, cross(b, c)).abs();
                mass += weight;
                moment = add(moment, scale(add(a, add(b, c)), weight));
            }
        }
        (mass / 6.0, add(inside, scale(moment, 0.25 / mass)))
    }

    pub fn shell(&self) -> Shell {
        let mut shell = Shell {
            points: self.points().collect(),
            ..Shell::default()
        };
        let mut is_done = vec![[false; 3]; self.corners.len()];
        for (start, corner) in self.corners.iter().enumerate() {
            for (k, border) in corner.borders.into_iter().enumerate() {
                if is_done[start][k] {
                    continue;
                }
                let mut next = start;
                shell.borders.push(self.borders[border]);
                shell.rings.push(std::iter::from_fn(|| {
                    let Corner { borders, links, .. } = self.corners[next];
                    let k = borders.iter().position(|&other| other == border)?;
                    let is_new = !std::mem::replace(&mut is_done[next][k], true);
                    is_new.then(|| std::mem::replace(&mut next, links[k]))
                }));
            }
        }
        shell
    }
}

impl Corner {
    fn relink(&mut self, from: usize, to: usize) {
        if let Some(link) = self.links.iter_mut().find(|link| **link == from) {
            *link = to;
        }
    }
}
