//! Looking for features that hide between the plain rule's points.

use rayon::prelude::*;

use super::{CHUNK_CELLS, Projector, length};
use crate::space::probe::{Look, Probe, Snapshot};
use crate::space::split::{inset, size};
use crate::space::{BadData, Field, Place, Space};
use swip_linear::threads::parallel::Parallel;

/// Which cells are scanned for features that lie between the rule's points.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scan {
    WhereAnySpeciesIsConstant,
    WhereAllAreConstant,
}

impl Projector {
    /// Marks the cells where the data hide from the plain rule. `vector` gets that rule's result.
    pub fn scan(
        &mut self,
        space: &Space,
        (field, time): (&Field<'_>, f64),
        scan: Scan,
        vector: &mut [f64],
    ) -> Result<(), BadData> {
        self.project_plainly(space, field, time, vector)?;
        let mut probes = std::mem::take(&mut self.probes);
        let mut hiding = std::mem::take(&mut self.hiding);
        (&mut probes, hiding.par_chunks_mut(CHUNK_CELLS))
            .into_par_iter()
            .enumerate()
            .par_for_each(|(chunk, (probe, hiding))| {
                for (position, hides) in (chunk * CHUNK_CELLS..).zip(hiding) {
                    let data = Snapshot {
                        field,
                        place: Place::inside(space.cells[position]),
                        time,
                    };
                    *hides = *hides || self.hides(space, position, data, scan, probe);
                }
            });
        (self.probes, self.hiding) = (probes, hiding);
        self.features.clear();
        Ok(())
    }

    fn hides(
        &self,
        space: &Space,
        position: usize,
        data: Snapshot<'_>,
        scan: Scan,
        probe: &mut Probe,
    ) -> bool {
        let looks = self.looks(position);
        let is_dense = match scan {
            Scan::WhereAnySpeciesIsConstant => looks.iter().any(Look::is_constant),
            Scan::WhereAllAreConstant => looks.iter().all(Look::is_constant),
        };
        let lattice = |piece| {
            let share = if is_dense {
                size(piece) / length(space, position)
            } else {
                0.0
            };
            let divisions = (share * self.effort.divisions as f64).round() as usize;
            self.lattices[divisions.clamp(1, self.effort.divisions) - 1].on_piece(inset(piece))
        };
        let is_surprising = |species: usize, value: f64| {
            let look = &looks[species];
            look.surprise(value, look.range()) > 0.0
                && (look.is_constant()
                    || look.surprise(value, self.range_around(space, position, species)) > 0.0)
        };
        space
            .pieces(data.place.cell)
            .flat_map(lattice)
            .any(|points| {
                // A formula need not hold at points that no integral uses.
                let mut batch = probe
                    .sample(data, &points)
                    .unwrap_or_default()
                    .iter()
                    .enumerate();
                batch.any(|(species, values)| {
                    values.0[..points.len]
                        .iter()
                        .any(|&value| is_surprising(species, value))
                })
            })
    }
}
