//! A solid in the terms of a file, whose cells list all their faces and whose faces have no names.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Export;
use super::shells::Shells;
use crate::lists::Lists;
use crate::solid::Solid;
use crate::solid::convex::fan;
use crate::{MeshError, memory};

impl Solid {
    pub(super) fn export(&self) -> Result<Export, MeshError> {
        memory::check_tiles(2 * self.body.tile_count())?;
        let mut shells = Shells::new(&self.body);
        shells.weld();
        let owners = shells
            .sides
            .iter()
            .enumerate()
            .map(|(ring, side)| (side.0, ring));
        let rings_of = Lists::grouped(self.regions.len(), owners);
        let open = |cell: usize| (!shells.is_closed(&rings_of[cell])).then_some(cell);
        if (0..rings_of.len())
            .into_par_iter()
            .find_map_first(open)
            .is_some()
        {
            shells.add_hanging_nodes();
        }
        let mut export = Export {
            cells: (0..rings_of.len()).collect(),
            boundaries: self.named_triangles(&shells),
            ..Export::default()
        };
        let mut places = vec![None; shells.points.len()];
        for rings in rings_of.iter() {
            let plain = shells.plain_corners(rings);
            let mut stream = Vec::from_iter(plain.is_none().then_some(rings.len()));
            let mut corners = plain.unwrap_or_else(|| shells.vertices(rings));
            // Cells that shared the points of a slit would be joined across it.
            if self.mending.slit_faces > 0 {
                corners.iter().for_each(|&v| places[v] = None);
            }
            let mut place = |v: usize| {
                *places[v].get_or_insert_with(|| {
                    export.points.push(shells.points[v]);
                    export.points.len() - 1
                })
            };
            corners.iter_mut().for_each(|v| *v = place(*v));
            export.corners.push(corners);
            if !stream.is_empty() {
                for ring in rings.iter().map(|&ring| &shells.rings[ring]) {
                    stream.push(ring.len());
                    stream.extend(ring.iter().map(|&v| place(v)));
                }
            }
            export.faces.push(stream);
        }
        Ok(export)
    }

    fn named_triangles(&self, shells: &Shells<'_>) -> BTreeMap<String, Vec<f64>> {
        let mut named = BTreeMap::<String, Vec<f64>>::new();
        // Each pair has added its shift and then the opposite one, unless two have the same.
        let has_own_shifts = self.body.shifts.len() == 2 * self.periods.len() + 1;
        for (ring, &(_, face, is_outer)) in shells.rings.iter().zip(&shells.sides) {
            let facet = &self.body.faces[face];
            let open = self
                .boundaries
                .iter()
                .filter(|(_, faces)| facet.outer().is_none() && faces.binary_search(&face).is_ok());
            let period = (facet.period as usize)
                .checked_sub(1)
                .filter(|_| has_own_shifts);
            let glued = period
                .map(|period| &self.periods[period / 2][(period + usize::from(is_outer)) % 2]);
            for name in open.map(|(name, _)| name).chain(glued) {
                let coordinates = fan(ring).flatten().flat_map(|v| shells.points[v]);
                named.entry(name.clone()).or_default().extend(coordinates);
            }
        }
        named
    }
}
