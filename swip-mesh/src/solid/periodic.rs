//! Glues two boundaries of a solid that are translates of each other.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Solid;
use super::body::centre_of_mass;
use super::glue::{Seam, fills};
use crate::mend::WIDEST_GAP;
use crate::pairing::no_partner;
use crate::piece::Piece;
use crate::precision::Precision;
use crate::vector::{bounds, lerp, sub};
use crate::{MeshError, memory};

impl Solid {
    pub(crate) fn periodic(
        &self,
        names: [String; 2],
        sides: &[Vec<usize>; 2],
    ) -> Result<Self, MeshError> {
        let body = self.body.as_ref();
        memory::check_tiles(body.tile_count())?;
        let corners = sides.each_ref().map(|faces| {
            let pieces = faces.iter().flat_map(|&face| body.face_pieces(face));
            pieces.flat_map(Piece::corners).collect::<Vec<_>>()
        });
        let tolerance = (Precision::of(&corners.concat()).worst).max(self.mending.tolerance);
        let [from, to] = corners.map(|corners| {
            let [lower, upper] = bounds(corners);
            lerp(lower, upper, 0.5)
        });
        let reach = |cell: usize| tolerance.min(WIDEST_GAP * body.shapes[cell].diameter);
        let seam = Seam {
            sides: [&sides[0], &sides[1]],
            shift: sub(to, from),
            reach: &reach,
        };
        let contacts = seam.contacts(body);
        let covered = seam.covered(body, &contacts);
        let is_sliver = |face: usize| fills(body, face, 0.0, reach(body.faces[face].inner()));
        let all = sides.iter().flatten().copied();
        if let Some(face) = (all.clone()).find(|&face| !covered.contains(&face) && !is_sliver(face))
        {
            return Err(no_partner(&names, centre_of_mass(body.face_pieces(face)).0));
        }
        let mut solid = self.clone();
        let places = seam.glue(
            Arc::make_mut(&mut solid.body),
            &contacts,
            &BTreeSet::from_iter(all),
        );
        for (name, faces) in &self.boundaries {
            if faces.iter().any(|&face| places[face].is_none()) {
                solid.partly_glued.insert(name.clone());
            }
        }
        solid.renumber_faces(&places);
        solid.periods.push(names);
        Ok(solid)
    }
}
