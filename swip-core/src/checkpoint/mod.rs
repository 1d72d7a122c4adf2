//! Checkpoints. The format is described in the manual's page on long runs, and must stay readable.

mod signature;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use self::signature::signature;
use crate::Error;
use crate::diagnosis::watched_species;
use crate::error::{FileError, Refusal};
use crate::file::write_atomically;
use crate::solution::{Discretisation, State};
use crate::stepping::Progress;
use crate::time::Controller;

const MAGIC: &[u8; 8] = b"SWIPCKPT";
const VERSION: u64 = 1;

pub(crate) struct Checkpoint {
    /// The solution that the user saw, and the mass that the limiter had added to it.
    pub shown: State,
    pub shown_mass: Vec<f64>,
    /// Where the integrator stood: earlier, if the solution was interpolated.
    pub progress: Progress,
    pub start: State,
}

pub(crate) fn save(checkpoint: &Checkpoint, path: &Path) -> Result<(), Error> {
    let Checkpoint {
        shown,
        shown_mass,
        progress,
        start,
    } = checkpoint;
    let discretisation = &shown.discretisation;
    let Progress {
        time,
        controller,
        steps,
        rejections,
        added_mass,
        extents,
    } = progress;
    let Controller {
        step,
        failed,
        ceiling,
        patience,
        waited,
    } = *controller;
    let (cells, names) = (
        discretisation.space.cells.len(),
        discretisation.names().join("\n"),
    );
    let sizes = [
        discretisation.space.degree,
        cells,
        discretisation.species_count(),
        names.len(),
    ]
    .map(|size| size as u64);
    let words = [VERSION]
        .into_iter()
        .chain(sizes)
        .chain([*steps, *rejections, patience, waited]);

    let mut bytes: Vec<u8> = MAGIC
        .iter()
        .copied()
        .chain(words.flat_map(u64::to_le_bytes))
        .collect();
    let mut put =
        |numbers: &[f64]| bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    put(&[shown.time, *time, step, failed, ceiling]);
    put(shown_mass);
    put(added_mass);
    signature(discretisation)
        .iter()
        .for_each(|column| put(&column.values));
    put(extents.as_flattened());
    for vector in [&shown.vector, &start.vector]
        .iter()
        .take(if shown.time == *time { 1 } else { 2 })
    {
        (0..cells).for_each(|cell| {
            put(&vector[discretisation.range(cell, 0).start..][..discretisation.width()])
        });
    }
    bytes.extend(names.as_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    write_atomically(path, |out| out.write_all(&bytes))
}

pub(crate) fn load(
    discretisation: &Arc<Discretisation>,
    path: &Path,
) -> Result<Checkpoint, FileError> {
    let bytes = read(path).map_err(|cause| FileError::Read {
        path: path.into(),
        cause,
    })?;
    parse(discretisation, &bytes).map_err(|reason| FileError::Checkpoint {
        path: path.into(),
        reason,
    })
}

/// Stops after the first bytes of a file that is something else, however large.
fn read(path: &Path) -> std::io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    (&mut file)
        .take(MAGIC.len() as u64)
        .read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn parse(discretisation: &Arc<Discretisation>, bytes: &[u8]) -> Result<Checkpoint, Refusal> {
    let mut reader = Reader::open(bytes)?;
    reader.check_sizes(discretisation)?;
    let [steps, rejections, patience, waited] = reader.words()?;
    let [shown_time, time, step, failed, ceiling] = reader.words()?.map(f64::from_bits);
    if time > shown_time
        || ![shown_time, time, step, failed, ceiling]
            .iter()
            .all(|x| (0.0..f64::INFINITY).contains(x))
    {
        return Err(Refusal::Damaged);
    }
    let shown_mass = reader.numbers(discretisation.species_count())?;
    let added_mass = reader.numbers(discretisation.species_count())?;
    for column in signature(discretisation) {
        column.compare(&reader.numbers(column.values.len())?)?;
    }
    let extents = reader.numbers(2 * watched_species(discretisation))?;
    let shown = reader.state(discretisation, shown_time)?;
    let start = if time == shown_time {
        shown.clone()
    } else {
        reader.state(discretisation, time)?
    };
    if !reader.0.is_empty() {
        return Err(Refusal::Damaged);
    }
    let controller = Controller {
        step,
        failed,
        ceiling,
        patience,
        waited,
    };
    Ok(Checkpoint {
        shown,
        shown_mass,
        progress: Progress {
            time,
            controller,
            steps,
            rejections,
            added_mass,
            extents: extents.as_chunks().0.to_vec(),
        },
        start,
    })
}

/// The bytes not yet read.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Checks what all versions share: the magic, the checksum and the version.
    fn open(bytes: &'a [u8]) -> Result<Self, Refusal> {
        if !bytes.starts_with(MAGIC) {
            return Err(if MAGIC.starts_with(bytes) {
                Refusal::Damaged
            } else {
                Refusal::NotACheckpoint
            });
        }
        let (body, checksum) = bytes.split_last_chunk().ok_or(Refusal::Damaged)?;
        if crc32fast::hash(body) != u32::from_le_bytes(*checksum) {
            return Err(Refusal::Damaged);
        }
        let mut reader = Self(body);
        let [_, version] = reader.words()?;
        if version == VERSION {
            Ok(reader)
        } else {
            Err(Refusal::Version(version))
        }
    }

    fn check_sizes(&mut self, discretisation: &Discretisation) -> Result<(), Refusal> {
        let (space, names) = (&discretisation.space, discretisation.names());
        let [degree, cells, species, text_len] = self.words()?;
        let text_start = (self.0.len() as u64)
            .checked_sub(text_len)
            .ok_or(Refusal::Damaged)?;
        let text;
        (self.0, text) = self.0.split_at(text_start as usize);
        if degree != space.degree as u64 {
            Err(Refusal::Degree {
                saved: degree as usize,
                current: space.degree,
            })
        } else if cells != space.cells.len() as u64 {
            Err(Refusal::Mesh(format!(
                "it has {cells} cells and this one has {}",
                space.cells.len()
            )))
        } else if species != names.len() as u64 || text != names.join("\n").as_bytes() {
            let saved = String::from_utf8_lossy(text).replace('\n', ", ");
            Err(Refusal::Model(format!(
                "its species are {saved}, not {}",
                names.join(", ")
            )))
        } else {
            Ok(())
        }
    }

    fn words<const N: usize>(&mut self) -> Result<[u64; N], Refusal> {
        let (words, _) = self
            .0
            .as_chunks()
            .0
            .split_first_chunk()
            .ok_or(Refusal::Damaged)?;
        self.0 = &self.0[size_of_val(words)..];
        Ok(words.map(u64::from_le_bytes))
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<f64>, Refusal> {
        let mut number = || {
            Some(f64::from_bits(self.words::<1>()?[0]))
                .filter(|x| x.is_finite())
                .ok_or(Refusal::Damaged)
        };
        (0..count).map(|_| number()).collect()
    }

    fn state(&mut self, discretisation: &Arc<Discretisation>, time: f64) -> Result<State, Refusal> {
        let (mut state, width) = (
            State {
                time,
                ..State::zero(discretisation.clone())
            },
            discretisation.width(),
        );
        for cell in 0..discretisation.space.cells.len() {
            state.vector[discretisation.range(cell, 0).start..][..width]
                .copy_from_slice(&self.numbers(width)?);
        }
        Ok(state)
    }
}
