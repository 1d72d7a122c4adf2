//! Reading every version of the format.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::signature::signature;
use super::{Checkpoint, MAGIC, VERSION};
use crate::error::{FileError, Refusal};
use crate::operator::Findings;
use crate::run::{Clock, Controller, DegreeHistory, Foresight, Past, Progress, StiffnessSwitch};
use crate::solution::{Discretisation, State};
use crate::space::{MAX_DEGREE, Spot, Spots, Visibility};
use crate::stage::LinearisationPoint;

/// A file that is yet to be checked.
pub(crate) struct Saved<'p> {
    path: &'p Path,
    bytes: Vec<u8>,
}

impl<'p> Saved<'p> {
    pub fn read(path: &'p Path) -> Result<Self, FileError> {
        read(path)
            .map(|bytes| Self { path, bytes })
            .map_err(|cause| FileError::Read {
                path: path.into(),
                cause,
            })
    }

    /// By cell, if it has the cells and the species of this discretisation.
    pub fn degrees(&self, discretisation: &Discretisation) -> Result<Vec<usize>, FileError> {
        Reader::open(&self.bytes)
            .and_then(|(mut reader, version)| reader.degrees(discretisation, version))
            .map_err(|reason| self.refuse(reason))
    }

    pub fn load(&self, discretisation: &Arc<Discretisation>) -> Result<Checkpoint, FileError> {
        parse(discretisation, &self.bytes).map_err(|reason| self.refuse(reason))
    }

    fn refuse(&self, reason: Refusal) -> FileError {
        FileError::Checkpoint {
            path: self.path.into(),
            reason,
        }
    }
}

fn compare_degrees(saved: &[usize], current: &[usize]) -> Result<(), Refusal> {
    let Some(cell) = saved
        .iter()
        .zip(current)
        .position(|(saved, current)| saved != current)
    else {
        return Ok(());
    };
    let are_uniform = [saved, current]
        .iter()
        .all(|degrees| degrees.iter().all(|&degree| degree == degrees[0]));
    let (saved, current) = (saved[cell], current[cell]);
    Err(if are_uniform {
        Refusal::Degree { saved, current }
    } else {
        Refusal::CellDegree {
            cell,
            saved,
            current,
        }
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
    let (mut reader, version) = Reader::open(bytes)?;
    compare_degrees(
        &reader.degrees(discretisation, version)?,
        &discretisation.space.degrees,
    )?;
    let degrees = match version {
        ..3 => DegreeHistory::default(),
        _ => {
            let ([margin, changed_at], [amplification]) = (reader.words()?, reader.nonnegative()?);
            DegreeHistory {
                margin: margin.min(u32::MAX.into()),
                changed_at,
                amplification,
            }
        }
    };
    let [steps, rejections, patience, waited] = reader.words()?;
    let [shown_time, time, step, failed, ceiling] = reader.nonnegative()?;
    let shown_mass = reader.numbers(discretisation.species_count())?;
    let mut progress = Progress {
        time,
        degrees,
        controller: Controller {
            step,
            failed,
            ceiling,
            patience,
            waited,
        },
        steps,
        rejections,
        added_mass: reader.numbers(discretisation.species_count())?,
        past: vec![Past::default(); discretisation.species_count()],
        ..Progress::default()
    };
    for column in signature(discretisation) {
        column.compare(&reader.numbers(column.values.len())?)?;
    }
    let (has_start, linearisation) = match version {
        1 => (time < shown_time, None),
        _ => reader.additions_of_version_2(discretisation, &mut progress)?,
    };
    let findings = match version {
        ..4 => Findings::default(),
        _ => reader.findings(discretisation.space.mesh.cell_count())?,
    };
    let [points, values, activation] = match version {
        ..5 => Default::default(),
        _ => [reader.list()?, reader.list()?, reader.list()?],
    };
    if version >= 6 {
        let (sizes, [time]) = (reader.list()?, reader.nonnegative()?);
        progress.foresight = Foresight { time, sizes };
    }

    let shown = reader.state(discretisation, shown_time)?;
    let start = if has_start {
        reader.state(discretisation, time)?
    } else {
        State {
            time,
            ..shown.clone()
        }
    };
    if let Some([time, step]) = linearisation {
        progress.linearisation = Some(Arc::new(LinearisationPoint {
            time,
            step,
            vector: reader.state(discretisation, time)?.vector,
            values,
        }));
    }
    if time > shown_time || !reader.0.is_empty() {
        return Err(Refusal::Damaged);
    }
    Ok(Checkpoint {
        shown,
        shown_mass,
        progress,
        start,
        points,
        activation,
        findings,
    })
}

/// The bytes not yet read.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Checks what all versions share: the magic, the checksum and the version.
    fn open(bytes: &'a [u8]) -> Result<(Self, u64), Refusal> {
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
        if (1..=VERSION).contains(&version) {
            Ok((reader, version))
        } else {
            Err(Refusal::Version(version))
        }
    }

    /// Checks the sizes on the way.
    fn degrees(
        &mut self,
        discretisation: &Discretisation,
        version: u64,
    ) -> Result<Vec<usize>, Refusal> {
        let (space, names) = (&discretisation.space, discretisation.names());
        let [degree, cells, species, text_len] = self.words()?;
        let text_start = (self.0.len() as u64)
            .checked_sub(text_len)
            .ok_or(Refusal::Damaged)?;
        let text;
        (self.0, text) = self.0.split_at(text_start as usize);
        if cells != space.mesh.cell_count() as u64 {
            Err(Refusal::Mesh(format!(
                "it has {cells} cells and this one has {}",
                space.mesh.cell_count()
            )))
        } else if species != names.len() as u64 || text != names.join("\n").as_bytes() {
            let saved = String::from_utf8_lossy(text).replace('\n', ", ");
            Err(Refusal::Model(format!(
                "its species are {saved}, not {}",
                names.join(", ")
            )))
        } else {
            let mut of_cell = || {
                let [own] = if version < 3 { [degree] } else { self.words()? };
                usize::try_from(own)
                    .ok()
                    .filter(|own| (1..=MAX_DEGREE).contains(own))
                    .ok_or(Refusal::Damaged)
            };
            (0..cells).map(|_| of_cell()).collect()
        }
    }

    /// Tells whether the state at the start follows, and gives the linearisation point's time and step if it does.
    fn additions_of_version_2(
        &mut self,
        discretisation: &Discretisation,
        progress: &mut Progress,
    ) -> Result<(bool, Option<[f64; 2]>), Refusal> {
        let [has_start, has_linearisation, is_implicit] = self.words()?.map(|word| word != 0);
        let [streak, retreats, implicit_steps] = self.words()?;
        let [
            origin,
            elapsed,
            jump,
            linearisation_time,
            linearisation_step,
        ] = self.nonnegative()?;
        (progress.switch, progress.implicit_steps) = (
            StiffnessSwitch {
                is_implicit,
                streak,
                retreats,
            },
            implicit_steps,
        );
        (progress.clock, progress.jump) = (Clock { origin, elapsed }, jump);
        for past in &mut progress.past {
            let [size, largest_size, largest_mass, excused_mass] = self.nonnegative()?;
            progress.sizes.push(size);
            *past = Past {
                largest_size,
                largest_mass,
                excused_mass,
            };
        }
        progress.extents = self
            .numbers(2 * Progress::extent_count(discretisation))?
            .as_chunks()
            .0
            .to_vec();
        Ok((
            has_start,
            has_linearisation.then_some([linearisation_time, linearisation_step]),
        ))
    }

    /// For a mesh of so many `cells`.
    fn findings(&mut self, cells: usize) -> Result<Findings, Refusal> {
        let ([jumps, count], span) = (self.words()?, self.nonnegative()?);
        let jumps: Vec<f64> = (0..jumps)
            .map(|_| Ok(self.nonnegative::<1>()?[0]))
            .collect::<Result<_, _>>()?;
        let mut spots = Spots::default();
        for _ in 0..count {
            let ([subject, cell, kind], point) = (self.words()?, self.numbers(3)?);
            if subject > u32::MAX.into()
                || cell >= cells as u64
                || kind >= Visibility::ALL.len() as u64
            {
                return Err(Refusal::Damaged);
            }
            spots.insert(Spot {
                subject: subject as usize,
                cell: cell as usize,
                point: [point[0], point[1], point[2]],
                visibility: Visibility::ALL[kind as usize],
            });
        }
        let is_sound = span.is_sorted() && jumps.is_sorted();
        is_sound
            .then_some(Findings { span, jumps, spots })
            .ok_or(Refusal::Damaged)
    }

    fn nonnegative<const N: usize>(&mut self) -> Result<[f64; N], Refusal> {
        let numbers = self.words()?.map(f64::from_bits);
        numbers
            .iter()
            .all(|number| (0.0..f64::INFINITY).contains(number))
            .then_some(numbers)
            .ok_or(Refusal::Damaged)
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

    /// Numbers that follow their count.
    fn list(&mut self) -> Result<Vec<f64>, Refusal> {
        let [count] = self.words()?;
        self.numbers(usize::try_from(count).map_err(|_| Refusal::Damaged)?)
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
        let mut state = State {
            time,
            ..State::zero(discretisation.clone())
        };
        let space = &discretisation.space;
        for cell in 0..space.mesh.cell_count() {
            for species in 0..discretisation.species_count() {
                let numbers = self.numbers(space.modes)?;
                if space.holds(cell) {
                    let own = &mut state.vector[discretisation.range(cell, species)];
                    own.copy_from_slice(&numbers[..own.len()]);
                }
            }
        }
        Ok(state)
    }
}
