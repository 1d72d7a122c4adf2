//! Looking for features that hide between the plain rule's points.

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::{CHUNK_CELLS, Projector, length};
use crate::space::sampler::{FieldAt, SampleSummary, Sampler};
use crate::space::split::{inset, size};
use crate::space::{BadData, Field, Space};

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
        let positions = (0..space.cells.len())
            .into_par_iter()
            .with_min_len(CHUNK_CELLS);
        self.hiding = positions.par_concat(|positions| {
            let mut sampler = Sampler::new(self.unknowns.species_count());
            let hides = |position: usize| {
                let data = FieldAt::inside(space.cells[position], field, time);
                self.hiding[position] || self.hides(space, position, data, scan, &mut sampler)
            };
            positions.map(hides).collect()
        });
        self.features.clear();
        Ok(())
    }

    fn hides(
        &self,
        space: &Space,
        position: usize,
        data: FieldAt<'_>,
        scan: Scan,
        sampler: &mut Sampler,
    ) -> bool {
        let summaries = self.summaries(position);
        let is_dense = match scan {
            Scan::WhereAnySpeciesIsConstant => summaries.iter().any(SampleSummary::is_constant),
            Scan::WhereAllAreConstant => summaries.iter().all(SampleSummary::is_constant),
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
        let is_outlier = |species: usize, value: f64| {
            let summary = &summaries[species];
            summary.outlier_distance(value, summary.range()) > 0.0
                && (summary.is_constant()
                    || summary.outlier_distance(value, self.range_around(space, position, species))
                        > 0.0)
        };
        space
            .pieces(data.place.cell)
            .flat_map(lattice)
            .any(|points| {
                // A formula need not hold at points that no integral uses.
                let mut batch = sampler
                    .sample(data, &points)
                    .unwrap_or_default()
                    .iter()
                    .enumerate();
                batch.any(|(species, values)| {
                    values.0[..points.len]
                        .iter()
                        .any(|&value| is_outlier(species, value))
                })
            })
    }
}
