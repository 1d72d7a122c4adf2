//! Checkpoints. The format is described in the manual's page on long runs, and must stay readable.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::engine::{Engine, Progress};
use super::settings::Stepping;
use crate::Error;
use crate::error::{FileError, Refusal};
use crate::file::write_atomically;
use crate::solution::{Discretisation, State};
use crate::time::Controller;

const MAGIC: &[u8; 8] = b"SWIPCKPT";
const VERSION: u64 = 1;
/// Signatures may differ by rounding between processors and releases.
const SIGNATURE_TOLERANCE: f64 = 1e-9;

pub(super) fn save(engine: &Engine<'_>, shown: &State, path: &Path) -> Result<(), Error> {
    let discretisation = &shown.discretisation;
    let Progress {
        time,
        controller,
        steps,
        rejections,
        added_mass,
    } = &engine.progress;
    let mut bytes = MAGIC.to_vec();
    let mut put =
        |words: &mut dyn Iterator<Item = u64>| bytes.extend(words.flat_map(u64::to_le_bytes));

    let (names, cells) = (discretisation.names(), discretisation.space.cells.len());
    let text = names.join("\n");
    let sizes = [discretisation.space.degree, cells, names.len(), text.len()];
    put(&mut [VERSION].into_iter().chain(sizes.map(|size| size as u64)));
    put(&mut [
        *steps,
        *rejections,
        controller.hold,
        controller.backoff,
        controller.age,
    ]
    .into_iter());
    put(&mut [shown.time, *time, controller.step]
        .iter()
        .chain(added_mass)
        .map(|x| x.to_bits()));
    put(&mut signature(discretisation)
        .iter()
        .flat_map(|(_, column)| column)
        .map(|x| x.to_bits()));
    for vector in [shown.as_slice(), engine.integrator.state()]
        .iter()
        .take(if shown.time == *time { 1 } else { 2 })
    {
        let by_cell = (0..cells).flat_map(|cell| {
            &vector[discretisation.range(cell, 0).start..][..discretisation.width()]
        });
        put(&mut by_cell.map(|x| x.to_bits()));
    }
    bytes.extend(text.as_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    write_atomically(path, |out| out.write_all(&bytes))
}

pub(super) fn restore(
    engine: &mut Engine<'_>,
    shown: &mut State,
    path: &Path,
) -> Result<(), Error> {
    let bytes = read(path).map_err(|source| FileError::Read {
        path: path.into(),
        source,
    })?;
    let (mut progress, saved, mut start) =
        parse(&shown.discretisation, &bytes).map_err(|reason| FileError::Checkpoint {
            path: path.into(),
            reason,
        })?;
    // Only adaptive steps can take up the step that the solution was interpolated from.
    if matches!(engine.settings.stepping, Stepping::Fixed(_)) {
        (start, progress.time) = (saved.clone(), saved.time);
    }
    engine
        .integrator
        .state_mut()
        .copy_from_slice(start.as_slice());
    (engine.progress, engine.pending, engine.time) = (progress, None, saved.time);
    engine.restart_watch();
    *shown = saved;
    Ok(())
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

/// The progress, the solution that the user saw, and the state at the progress's time.
fn parse(
    discretisation: &Arc<Discretisation>,
    bytes: &[u8],
) -> Result<(Progress, State, State), Refusal> {
    let (space, names) = (&discretisation.space, discretisation.names());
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
    let mut reader = Reader(body);
    let [_, version] = reader.words()?;
    if version != VERSION {
        return Err(Refusal::Version(version));
    }

    let [degree, cells, species, text_len] = reader.words()?;
    let text = reader.take_from_end(text_len)?;
    if degree != space.degree as u64 {
        return Err(Refusal::Degree {
            saved: degree,
            current: space.degree,
        });
    }
    if cells != space.cells.len() as u64 {
        return Err(Refusal::Mesh(format!(
            "it has {cells} cells and this one has {}",
            space.cells.len()
        )));
    }
    if species != names.len() as u64 || text != names.join("\n").as_bytes() {
        let saved = String::from_utf8_lossy(text).replace('\n', ", ");
        return Err(Refusal::Model(format!(
            "its species are {saved}, not {}",
            names.join(", ")
        )));
    }

    let [steps, rejections, hold, backoff, age] = reader.words()?;
    let times = reader.numbers(3)?;
    let (shown_time, time, step) = (times[0], times[1], times[2]);
    if !(0.0 <= time && time <= shown_time && step >= 0.0) {
        return Err(Refusal::Damaged);
    }
    let controller = Controller {
        step,
        hold,
        backoff,
        age,
    };
    let progress = Progress {
        time,
        controller,
        steps,
        rejections,
        added_mass: reader.numbers(names.len())?,
    };

    for (subject, column) in signature(discretisation) {
        let saved = reader.numbers(column.len())?;
        let tolerance =
            SIGNATURE_TOLERANCE * column.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
        if let Some(cell) =
            (0..column.len()).find(|&cell| (saved[cell] - column[cell]).abs() > tolerance)
        {
            return Err(match subject {
                Subject::Geometry => {
                    Refusal::Mesh(format!("cell {cell} has another place or size"))
                }
                Subject::Species(s, part) => Refusal::Model(format!(
                    "the {part} of `{}` differs in cell {cell}",
                    names[s]
                )),
            });
        }
    }

    let mut state = |time: f64| {
        let mut state = State {
            time,
            ..State::zero(discretisation.clone())
        };
        for cell in 0..space.cells.len() {
            let coefficients = reader.numbers(discretisation.width())?;
            state.as_mut_slice()[discretisation.range(cell, 0).start..][..coefficients.len()]
                .copy_from_slice(&coefficients);
        }
        Ok(state)
    };
    let shown = state(shown_time)?;
    let start = if time == shown_time {
        shown.clone()
    } else {
        state(time)?
    };
    if reader.0.is_empty() {
        Ok((progress, shown, start))
    } else {
        Err(Refusal::Damaged)
    }
}

#[derive(Clone, Copy)]
enum Subject {
    Geometry,
    Species(usize, &'static str),
}

/// Numbers per cell that tell meshes and models apart. They are mathematical facts, so they stay
/// the same when the code that stores meshes and models changes.
fn signature(discretisation: &Discretisation) -> Vec<(Subject, Vec<f64>)> {
    let mesh = &discretisation.space.mesh;
    let mut columns = vec![
        (
            Subject::Geometry,
            mesh.cells().map(|cell| cell.centroid()[0]).collect(),
        ),
        (
            Subject::Geometry,
            mesh.cells().map(|cell| cell.centroid()[1]).collect(),
        ),
        (
            Subject::Geometry,
            mesh.cells().map(|cell| cell.area()).collect(),
        ),
    ];
    let probe: Vec<f64> = (0..discretisation.species_count())
        .map(|i| ((i + 2) as f64).ln())
        .collect();
    let rates: Vec<_> = (0..mesh.cell_count())
        .map(|cell| discretisation.kinetics.rates(cell, &probe))
        .collect();
    for species in 0..probe.len() {
        let tensors = &discretisation.form(species).coefficients.tensors;
        for direction in [[1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
            columns.push((
                Subject::Species(species, "diffusion"),
                tensors.iter().map(|d| d.along(direction)).collect(),
            ));
        }
        columns.push((
            Subject::Species(species, "reaction"),
            rates.iter().map(|rates| rates[species]).collect(),
        ));
    }
    columns
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn word(&mut self) -> Result<u64, Refusal> {
        let (word, rest) = self.0.split_first_chunk().ok_or(Refusal::Damaged)?;
        self.0 = rest;
        Ok(u64::from_le_bytes(*word))
    }

    fn words<const N: usize>(&mut self) -> Result<[u64; N], Refusal> {
        let mut words = [0; N];
        for word in &mut words {
            *word = self.word()?;
        }
        Ok(words)
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<f64>, Refusal> {
        (0..count)
            .map(|_| {
                Some(f64::from_bits(self.word()?))
                    .filter(|x| x.is_finite())
                    .ok_or(Refusal::Damaged)
            })
            .collect()
    }

    fn take_from_end(&mut self, len: u64) -> Result<&'a [u8], Refusal> {
        let start = (self.0.len() as u64)
            .checked_sub(len)
            .ok_or(Refusal::Damaged)?;
        let (rest, end) = self.0.split_at(start as usize);
        self.0 = rest;
        Ok(end)
    }
}
