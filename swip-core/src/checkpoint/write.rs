//! Writing the present version of the format.

use std::path::Path;

use swip_linear::communicator::Audience;

use super::signature::signature;
use super::{Checkpoint, MAGIC, VERSION};
use crate::Error;
use crate::file::write_atomically;
use crate::run::Progress;
use crate::solution::Discretisation;

struct Writer(Vec<u8>);

impl Writer {
    fn words(&mut self, words: &[u64]) {
        self.0
            .extend(words.iter().flat_map(|word| word.to_le_bytes()));
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.0
            .extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }
}

pub(crate) fn save(checkpoint: &Checkpoint, path: &Path) -> Result<(), Error> {
    let Checkpoint {
        shown,
        shown_mass,
        progress,
        start,
        points,
        activation,
        findings,
    } = checkpoint;
    let Progress {
        clock,
        controller,
        switch,
        linearisation,
        ..
    } = progress;
    let discretisation = &shown.discretisation;
    let (part, cells) = (
        &discretisation.space.partition,
        discretisation.space.mesh.cell_count(),
    );
    let names = discretisation.names().join("\n");
    let start = Some(&start.vector).filter(|&start| part.comm.any(*start != shown.vector));

    let mut out = Writer(MAGIC.to_vec());
    out.words(&[VERSION]);
    out.words(
        &[
            discretisation.space.degree,
            cells,
            discretisation.species_count(),
            names.len(),
        ]
        .map(|size| size as u64),
    );
    out.words(&Vec::from_iter(
        discretisation
            .space
            .degrees
            .iter()
            .map(|&degree| degree as u64),
    ));
    out.words(&[progress.degrees.margin, progress.degrees.changed_at]);
    out.numbers(&[progress.degrees.amplification]);
    out.words(&[
        progress.steps,
        progress.rejections,
        controller.patience,
        controller.waited,
    ]);
    out.numbers(&[
        shown.time,
        progress.time,
        controller.step,
        controller.failed,
        controller.ceiling,
    ]);
    out.numbers(shown_mass);
    out.numbers(&progress.added_mass);
    signature(discretisation)
        .iter()
        .for_each(|column| out.numbers(&column.values));

    out.words(&[start.is_some(), linearisation.is_some(), switch.is_implicit].map(u64::from));
    out.words(&[switch.streak, switch.retreats, progress.implicit_steps]);
    out.numbers(&[clock.origin, clock.elapsed, progress.jump]);
    out.numbers(&linearisation.as_ref().map_or([0.0; 2], |linearisation| {
        [linearisation.time, linearisation.step]
    }));
    for (size, past) in progress.sizes.iter().zip(&progress.past) {
        out.numbers(&[
            *size,
            past.largest_size,
            past.largest_mass,
            past.excused_mass,
        ]);
    }
    out.numbers(progress.extents.as_flattened());

    let spots = findings.spots.all();
    out.words(&[findings.jumps.len() as u64, spots.len() as u64]);
    out.numbers(&findings.span);
    out.numbers(&findings.jumps);
    for spot in spots {
        out.words(&[spot.subject, spot.cell, spot.visibility as usize].map(|word| word as u64));
        out.numbers(&spot.point);
    }

    let at_linearisation = linearisation
        .as_ref()
        .map_or(&[][..], |point| &point.values);
    let foresight = &progress.foresight;
    for numbers in [points, at_linearisation, activation, &foresight.sizes] {
        out.words(&[numbers.len() as u64]);
        out.numbers(numbers);
    }

    out.numbers(&[foresight.time]);

    for vector in [
        Some(&shown.vector),
        start,
        linearisation
            .as_ref()
            .map(|linearisation| &linearisation.vector),
    ]
    .into_iter()
    .flatten()
    {
        out.numbers(&part.gather(&padded(discretisation, vector), Audience::First));
    }
    let Writer(mut bytes) = out;
    bytes.extend(names.as_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    write_atomically(path, |out| out.write_all(&bytes))
}

/// In a file, each species on each cell has room for the highest degree.
fn padded(discretisation: &Discretisation, vector: &[f64]) -> Vec<f64> {
    let (space, mut padded) = (&discretisation.space, Vec::new());
    for &cell in &space.cells {
        for species in 0..discretisation.species_count() {
            let own = vector[discretisation.range(cell, species)].iter().copied();
            padded.extend(own.chain(std::iter::repeat(0.0)).take(space.modes));
        }
    }
    padded
}
