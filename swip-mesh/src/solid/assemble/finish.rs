//! Makes the tiles and faces of mended polyhedra, and checks how they lie.

use std::collections::{BTreeMap, BTreeSet};

use super::orient::{Flaw, Side, orient};
use super::polygons::{Polygon, Polygons};
use super::surface::{Form, MIDDLE, triangulate};
use super::tiling::{Tiling, fill};
use super::{Draft, in_batches, overlap};
use crate::MeshError;
use crate::geometry::undirected;
use crate::lists::{Lists, Sets};
use crate::piece::Kind;
use crate::solid::Solid;
use crate::solid::body::Body;
use crate::solid::convex::area_vector;
use crate::solid::faces::{Faces, Facet};
use crate::solid::glue::Seam;
use crate::solid::tile::Tile;
use crate::vector::{Vector, add, length, mean, unit};

/// How many times its noise the tiles of a cell may stand out of it.
const SLACKS: f64 = 8.0;

/// The triangles of all polygons.
#[derive(Default)]
struct Surfaces {
    forms: Vec<Form>,
    triangles: Lists<[usize; 3]>,
}

/// Whether a ring runs counter-clockwise as seen from outside its inner cell, and its outer one.
type Outward = [bool; 2];

impl Draft<'_> {
    pub(super) fn finish<'n>(
        mut self,
        polygons: &Polygons,
        names: impl Iterator<Item = &'n String>,
    ) -> Result<Solid, MeshError> {
        let surfaces = self.surfaces(&polygons.list)?;
        let (tiles, outward) = self.tile(&polygons.list, &surfaces)?;
        self.check_crowd(polygons, &outward)?;
        self.check_folds(&polygons.list, &outward)?;

        let mut faces = Faces::default();
        let mut boundaries = BTreeMap::from_iter(names.map(|name| (name.clone(), Vec::new())));
        for (index, polygon) in polygons.list.iter().enumerate() {
            let first = faces.len();
            let (form, triangles) = (surfaces.forms[index], &surfaces.triangles[index]);
            self.add_faces(polygon, form, triangles, outward[index][0], &mut faces);
            for &name in self.names.get(&polygon.ring).into_iter().flatten() {
                let named = boundaries.get_mut(name).into_iter();
                named.for_each(|named| named.extend(first..faces.len()));
            }
        }
        for named in boundaries.values_mut() {
            named.sort_unstable();
            named.dedup();
        }
        let mut body = Body::new(std::mem::take(&mut self.points), tiles, faces);
        let margin = |cells: [usize; 2]| {
            let noise = cells.map(|cell| SLACKS * self.extents[cell].noise());
            (self.reach(cells[0]).min(self.reach(cells[1]))).max(noise[0].max(noise[1]))
        };
        overlap::check(&body, &margin)?;
        let places = self.join_faces(
            &mut body,
            BTreeSet::from_iter(boundaries.values().flatten().copied()),
        );
        let mut solid = Solid::new(body, Vec::new(), boundaries);
        if let Some(places) = places {
            solid.renumber_faces(&places);
        }
        solid.mending = self.mending;
        Ok(solid)
    }

    fn centre(&self, polygon: &Polygon) -> Vector {
        mean(self.corners(polygon.ring).into_iter())
    }

    fn surfaces(&mut self, polygons: &[Polygon]) -> Result<Surfaces, MeshError> {
        let cut = |index: usize| {
            let polygon = &polygons[index];
            let slack = |cell: usize| self.extents[cell].slack();
            let slack = slack(polygon.inner).min(polygon.outer.map_or(f64::INFINITY, slack));
            let found = triangulate(&self.points, &self.cells.rings[polygon.ring], slack);
            let (form, triangles) = found.ok_or_else(|| MeshError::InvertedCell {
                cell: polygon.inner,
                near: self.centre(polygon),
                reason: "a face crosses itself; list its vertices in order around it".to_owned(),
            })?;
            let has_middle = triangles.first().is_some_and(|first| first[0] == MIDDLE);
            Ok((form, triangles, has_middle.then(|| self.centre(polygon))))
        };
        let (mut surfaces, mut middles) = (Surfaces::default(), Vec::new());
        in_batches(polygons.len(), cut, |(form, triangles, middle)| {
            let next = self.points.len() + middles.len();
            middles.extend(middle);
            let place = |v: usize| if v == MIDDLE { next } else { v };
            surfaces.forms.push(form);
            (surfaces.triangles).push(triangles.into_iter().map(|triangle| triangle.map(place)));
        })?;
        self.points.extend(middles);
        Ok(surfaces)
    }

    fn tile(
        &mut self,
        polygons: &[Polygon],
        surfaces: &Surfaces,
    ) -> Result<(Lists<Tile>, Vec<Outward>), MeshError> {
        let uses = polygons.iter().enumerate().flat_map(|(index, polygon)| {
            let outer = polygon.outer.map(|cell| (cell, (index, 1)));
            std::iter::once((polygon.inner, (index, 0))).chain(outer)
        });
        let uses: Lists<(usize, usize)> = Lists::grouped(self.cells.len(), uses);
        let of_cell = |cell: usize| {
            let sides = uses[cell].iter().map(|&(index, _)| Side {
                ring: &self.cells.rings[polygons[index].ring],
                form: surfaces.forms[index],
                triangles: &surfaces.triangles[index],
            });
            let sides: Vec<_> = sides.collect();
            if sides.is_empty() {
                return Err(MeshError::FlatCell { cell });
            }
            let describe = |flaw| match flaw {
                Flaw::Open(near) => MeshError::OpenCell { cell, near },
                Flaw::Tangled(near) => MeshError::InvertedCell {
                    cell,
                    near,
                    reason: "its faces pass through each other".to_owned(),
                },
            };
            let shell = orient(&self.points, &sides).map_err(describe)?;
            let tiling = fill(&self.points, &sides, &shell, &self.extents[cell]);
            Ok((tiling.map_err(describe)?, shell.outward))
        };
        let (mut tiles, mut outward) = (Lists::default(), vec![[false; 2]; polygons.len()]);
        let (given, mut further) = (self.points.len(), Vec::new());
        in_batches(self.cells.len(), of_cell, |(tiling, ways): (Tiling, _)| {
            for (&(index, side), way) in uses[tiles.len()].iter().zip(ways) {
                outward[index][side] = way;
            }
            let place = |v: usize| if v < given { v } else { v + further.len() };
            tiles.push(tiling.tiles.iter().map(|tile| tile.renumbered(place)));
            further.extend(tiling.points);
        })?;
        self.points.extend(further);
        Ok((tiles, outward))
    }

    /// Of two cells on one side of their face, the one that fewer cells agree with is inverted.
    /// If they share further faces, one is rather a copy of the other.
    fn check_folds(&self, polygons: &[Polygon], outward: &[Outward]) -> Result<(), MeshError> {
        let (mut agreeing, mut fold) = (Sets::new(self.cells.len()), None);
        for (polygon, ways) in polygons.iter().zip(outward) {
            match polygon.outer {
                Some(outer) if ways[0] == ways[1] => fold = fold.or(Some((polygon, outer))),
                Some(outer) => agreeing.join(polygon.inner, outer),
                None => {}
            }
        }
        let Some((polygon, outer)) = fold else {
            return Ok(());
        };
        let is_between = |p: &&Polygon| (p.inner, p.outer) == (polygon.inner, polygon.outer);
        if polygons.iter().filter(is_between).count() > 1 {
            return Err(MeshError::OverlappingCells {
                cells: undirected([polygon.inner, outer]),
                near: self.centre(polygon),
            });
        }
        let (labels, _) = agreeing.labels();
        let mut cells = [outer, polygon.inner];
        cells.sort_by_key(|&cell| {
            labels
                .iter()
                .filter(|&&label| label == labels[cell])
                .count()
        });
        Err(MeshError::InvertedCell {
            cell: cells[0],
            near: self.centre(polygon),
            reason: format!("it lies on the same side of a face as cell {}", cells[1]),
        })
    }

    fn check_crowd(&self, polygons: &Polygons, outward: &[Outward]) -> Result<(), MeshError> {
        let is_crowded = |p: &Polygon| polygons.crowd.is_some_and(|rings| rings.contains(&p.ring));
        let crowd = (polygons.list.iter().zip(outward)).filter(|(polygon, _)| is_crowded(polygon));
        let mut on_side = [None; 2];
        for (polygon, ways) in crowd {
            if let Some(other) = on_side[usize::from(ways[0])].replace(polygon.inner) {
                return Err(MeshError::OverlappingCells {
                    cells: undirected([other, polygon.inner]),
                    near: self.centre(polygon),
                });
            }
        }
        Ok(())
    }

    /// One face for a flat polygon, and one for each triangle of a warped one.
    fn add_faces(
        &self,
        polygon: &Polygon,
        form: Form,
        triangles: &[[usize; 3]],
        outward: bool,
        faces: &mut Faces,
    ) {
        let per_face = if matches!(form, Form::Warped) {
            1
        } else {
            usize::MAX
        };
        for triangles in triangles.chunks(per_face) {
            let areas = triangles
                .iter()
                .map(|t| area_vector(&t.map(|v| self.points[v])));
            let area = areas.fold([0.0; 3], add);
            if length(area) == 0.0 {
                continue;
            }
            let normal = unit(area).map(|x| if outward { x } else { 0.0 - x });
            let facet = Facet::new(polygon.inner, polygon.outer, normal);
            match form {
                Form::Parallelogram(corners) => {
                    faces.push(facet, [Tile::new(Kind::Block, &corners)])
                }
                _ => faces.push(facet, triangles.iter().map(|t| Tile::new(Kind::Simplex, t))),
            };
        }
    }

    /// Joins the open faces that lie against each other and have no name. If there are any, gives
    /// the new index of each face.
    fn join_faces(
        &mut self,
        body: &mut Body,
        named: BTreeSet<usize>,
    ) -> Option<Vec<Option<usize>>> {
        let open = (0..body.faces.len()).filter(|&face| body.faces[face].outer().is_none());
        let open: Vec<usize> = open.collect();
        let seam = Seam {
            sides: [&open; 2],
            shift: [0.0; 3],
            reach: &|cell| self.reach(cell),
        };
        let (contacts, slits): (Vec<_>, Vec<_>) =
            (seam.contacts(body).into_iter()).partition(|contact| {
                self.rules.mends && !contact.faces.iter().any(|f| named.contains(f))
            });
        let gone = seam.covered(body, &contacts);
        let places = (!contacts.is_empty()).then(|| seam.glue(body, &contacts, &gone));
        let gaps = contacts.iter().map(|contact| contact.gap);
        self.mending.widest_gap = gaps.fold(self.mending.widest_gap, f64::max);
        self.mending.slit_faces =
            BTreeSet::from_iter(slits.iter().flat_map(|slit| slit.faces)).len();
        places
    }
}
