//! Turns polygons as users and files give them into a conforming mesh, or finds out why not.

mod contacts;
mod join;
mod misfit;
mod overlap;
mod rim;

use contacts::Contacts;
use rim::{Keep, Rim};

use super::MeshError;
use super::geometry::{self, Point, around, sides, signed_area};
use super::options::{Gaps, ReadOptions};
use super::plane::Plane;
use super::plane::layout::Layout;
use super::polygons::{Polygons, trace};
use super::precision::Precision;

/// A gap wider than this share of the cells beside it is geometry, whatever the rounding.
pub(super) const WIDEST_GAP: f64 = 1e-2;
/// Under a tolerance that the user gave, the share only keeps cells from folding over.
pub(super) const WIDEST_GIVEN_GAP: f64 = 0.5;
/// The errors that happen to show may be this many times smaller than the others.
const UNSEEN_ERRORS: f64 = 10.0;

impl Plane {
    /// A mesh of cells that are one ring each and come with no guarantee.
    pub fn from_polygons(
        points: Vec<Point>,
        cells: Vec<Vec<usize>>,
        options: &ReadOptions,
    ) -> Result<Self, MeshError> {
        options.check()?;
        let mut layout = Layout {
            points,
            ..Layout::default()
        };
        cells.into_iter().for_each(|cell| layout.cells.push([cell]));
        layout.mend(options)
    }
}

impl Layout {
    /// Builds the mesh of cells that are one ring each and come with no guarantee.
    pub fn mend(mut self, options: &ReadOptions) -> Result<Plane, MeshError> {
        self.check_memory()?;
        self.check_indices()?;
        self.cells.rewrite(|ring, out| {
            out.extend(ring);
            if signed_area(sides(&self.points, ring)) < 0.0 {
                out[1..].reverse();
            }
        });
        self.first_release = options.first_release;
        let share = match options.gaps {
            Gaps::UpTo(_) => WIDEST_GIVEN_GAP,
            _ => WIDEST_GAP,
        };
        let tolerance = self.close_gaps(options, share);
        self.open_keyholes()?;
        let mesh = self.assemble()?;
        overlap::check(&mesh, tolerance, share)?;
        Ok(mesh)
    }

    /// Gives the distance within which edges lie against each other.
    fn close_gaps(&mut self, options: &ReadOptions, share: f64) -> f64 {
        let keep = match options.gaps {
            Gaps::None => Keep::All,
            _ if options.first_release => Keep::None,
            _ => Keep::Named,
        };
        let mut rim = Rim::of(self, share, keep);
        let outline: Vec<Point> = rim.vertices.iter().map(|&(v, _)| self.points[v]).collect();
        let precision = Precision::of(&outline);
        let (mut tolerance, limit) = match options.gaps {
            Gaps::UpTo(width) => (width.max(precision.arithmetic), None),
            Gaps::None => (precision.expected, None),
            Gaps::FromRounding if options.first_release => (precision.six_digits, None),
            Gaps::FromRounding => (precision.expected, Some(precision.worst)),
        };
        let mends = options.gaps != Gaps::None;
        if mends && self.weld(&rim, tolerance) {
            rim = Rim::of(self, share, keep);
        }
        if let Some(limit) = limit {
            let misfit = Some(misfit::largest(self, &rim, limit));
            let unexplained = misfit.filter(|&misfit| misfit > precision.rounding);
            // Rounding alone leaves the copies of a point equal.
            let error = unexplained.unwrap_or(0.0).max(self.mending.widest_gap);
            let needed = limit.min(UNSEEN_ERRORS * error);
            if needed > tolerance {
                tolerance = needed;
                if self.weld(&rim, tolerance) {
                    rim = Rim::of(self, share, keep);
                }
            }
        }
        let slits = Contacts::of(&rim, tolerance);
        let in_slit = slits.iter().flat_map(|slits| &slits.in_slit);
        self.mending.slit_faces = in_slit.filter(|&&in_slit| in_slit).count();
        if mends {
            if !options.first_release {
                self.attach_lines(&rim, tolerance);
            }
            self.add_hanging_nodes(&rim, slits.as_ref(), tolerance);
            self.mending.tolerance = tolerance;
        }
        tolerance
    }

    fn check_indices(&self) -> Result<(), MeshError> {
        if let Some(point) = self.points.iter().position(|&at| !geometry::in_range(at)) {
            return Err(MeshError::InvalidPoint {
                point,
                at: self.points[point],
            });
        }
        let points = self.points.len();
        for (cell, ring) in self.cells.rings.iter().enumerate() {
            if let Some(&index) = ring.iter().find(|&&index| index >= points) {
                return Err(MeshError::IndexOutOfRange {
                    cell,
                    index,
                    points,
                });
            }
        }
        Ok(())
    }

    /// Formats without holes write a cell's hole as a detour of its outline, along a cut and back.
    fn open_keyholes(&mut self) -> Result<(), MeshError> {
        let mut last_cell = vec![usize::MAX; self.points.len()];
        let mut cells = Polygons::default();
        for (cell, ring) in self.cells.rings.iter().enumerate() {
            let Some(&repeated) = ring
                .iter()
                .find(|&&v| std::mem::replace(&mut last_cell[v], cell) == cell)
            else {
                cells.push([ring.iter().copied()]);
                continue;
            };
            let mut rings = trace(around(ring).collect()).expect("a ring is closed");
            rings.retain(|ring| ring.len() > 2);
            rings.sort_by_cached_key(|ring| signed_area(sides(&self.points, ring)) < 0.0);
            match rings.get(1) {
                Some(hole) if signed_area(sides(&self.points, hole)) < 0.0 => cells.push(rings),
                _ if rings.is_empty() => return Err(MeshError::DegenerateCell { cell }),
                _ => {
                    return Err(MeshError::SelfCrossingCell {
                        cell,
                        near: self.points[repeated],
                    });
                }
            }
        }
        self.cells = cells;
        Ok(())
    }
}
