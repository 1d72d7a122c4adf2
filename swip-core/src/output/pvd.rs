//! ParaView's time series: a `.pvd` index of `.vtu` files.

use std::io;
use std::path::{Path, PathBuf};

use quick_xml::events::Event;
use swip_kinetics::Model;

use super::xml::escape;
use crate::error::FileError;
use crate::file::{replace_end, write_atomically};
use crate::{Error, SolutionOf};

/// Writes `run.pvd` and, beside it, `run_0000.vtu`, `run_0001.vtu` and so on. With several
/// processes, those are `.pvtu` files with their pieces.
///
/// The index is valid after each write, so ParaView can open it while the run goes on.
///
/// ```no_run
/// use swip_core::output::TimeSeries;
/// use swip_core::prelude::*;
///
/// fn film<M: Model>(run: &mut Simulation<'_, M>) -> Result<Flow, swip_core::Error> {
///     let mut series = TimeSeries::open("run.pvd")?;
///     run.advance_through([0.0, 0.5, 1.0], |run| {
///         series.write(run.solution())?;
///         Ok(Flow::Continue)
///     })
/// }
/// ```
#[derive(Debug)]
pub struct TimeSeries {
    path: PathBuf,
    /// Each one's time, and the extension of its file.
    entries: Vec<(f64, &'static str)>,
    /// The bytes of the index, once it has been written with those entries.
    length: Option<usize>,
}

/// What an index has before its entries, and after them.
const START: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="Collection" version="1.0">
<Collection>
"#;
const END: &str = "</Collection>\n</VTKFile>\n";

/// For a solution of one process, and of several.
const EXTENSIONS: [&str; 2] = ["vtu", "pvtu"];

impl TimeSeries {
    /// Opens the series at `path`, or starts one. Each write replaces the entries from its own time
    /// on: a new run starts afresh, and a restored one keeps what came before its checkpoint.
    ///
    /// # Errors
    /// If there is a file at `path` that cannot be read as such an index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut series = Self {
            path: path.as_ref().into(),
            entries: Vec::new(),
            length: None,
        };
        match std::fs::read_to_string(&series.path).and_then(|text| series.parse(&text)) {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(FileError::Read {
                path: series.path,
                cause,
            }
            .into()),
            _ => Ok(series),
        }
    }

    /// Adds a solution.
    ///
    /// # Errors
    /// If a file cannot be written.
    pub fn write<M: Model>(&mut self, solution: &impl SolutionOf<M>) -> Result<(), Error> {
        let state = solution.contents().0;
        let index = self.entries.partition_point(|&(time, _)| time < state.time);
        let extension = EXTENSIONS[usize::from(state.comm().is_shared())];
        super::vtu::write_state(
            state,
            &self.path.with_file_name(self.file_name(index, extension)),
        )?;
        let length = self.length.take().filter(|_| index == self.entries.len());
        self.entries.truncate(index);
        self.entries.push((state.time, extension));
        let last = self.line(index);
        // Writing the whole index each time would cost the square of the entries.
        let is_appended =
            |&length: &usize| replace_end(&self.path, length, [END, &[&last, END].concat()]);
        self.length = Some(match length.filter(is_appended) {
            Some(length) => length + last.len(),
            None => {
                let lines = String::from_iter((0..=index).map(|index| self.line(index)));
                let text = [START, &lines, END].concat();
                write_atomically(&self.path, |out| out.write_all(text.as_bytes()))?;
                text.len()
            }
        });
        Ok(())
    }

    fn line(&self, index: usize) -> String {
        let (time, extension) = self.entries[index];
        let file = escape(&self.file_name(index, extension));
        format!("<DataSet timestep=\"{time:?}\" file=\"{file}\"/>\n")
    }

    fn file_name(&self, index: usize, extension: &str) -> String {
        format!(
            "{}_{index:04}.{extension}",
            self.path.file_stem().unwrap_or_default().to_string_lossy()
        )
    }

    fn parse(&mut self, text: &str) -> io::Result<()> {
        let foreign = || {
            io::Error::new(
                io::ErrorKind::InvalidData,
                "it is not a time series written by swip",
            )
        };
        let (mut reader, mut is_collection) = (quick_xml::Reader::from_str(text), text.is_empty());
        loop {
            match reader.read_event().map_err(|_| foreign())? {
                Event::Start(tag) if tag.name().0 == "Collection" => is_collection = true,
                Event::Start(tag) if tag.name().0 == "VTKFile" => {}
                Event::Start(tag) | Event::Empty(tag) => {
                    let attribute =
                        |name| Some(tag.try_get_attribute(name).ok()??.value.into_owned());
                    let is_next = |extension: &&str| {
                        attribute("file")
                            == Some(escape(&self.file_name(self.entries.len(), extension)))
                    };
                    let time = attribute("timestep").and_then(|time| time.parse().ok());
                    self.entries.push(
                        time.zip(EXTENSIONS.into_iter().find(is_next))
                            .ok_or_else(foreign)?,
                    );
                }
                Event::Eof => {
                    return if is_collection {
                        Ok(())
                    } else {
                        Err(foreign())
                    };
                }
                _ => {}
            }
        }
    }
}
