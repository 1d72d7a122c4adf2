//! The program's own text output.

use std::fmt::Arguments;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use paper_cases::comparison::Entry;
use swip_core::study::Refinement;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Solver(#[from] swip_core::Error),
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
}

/// Fails now, and not after the computation, if the folder cannot take files.
pub fn prepare_folder(path: &Path) -> Result<(), Failure> {
    let probe = fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path));
    probe.map(drop).map_err(|source| Failure::Write {
        path: path.into(),
        source,
    })
}

/// Replaces a file whole or not at all.
pub fn write(path: &Path, text: &str) -> Result<(), Failure> {
    let replace = || {
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut temporary =
            tempfile::Builder::new().make_in(folder, |name| File::create_new(name))?;
        temporary.write_all(text.as_bytes())?;
        temporary.persist(path)?;
        Ok(())
    };
    replace().map_err(|source| Failure::Write {
        path: path.into(),
        source,
    })
}

/// Prints a line. The results are in files, so a closed standard output is no failure.
pub fn say(line: Arguments<'_>) {
    _ = writeln!(io::stdout(), "{line}");
}

/// Our errors, in the columns and with the labels of the published table.
pub fn errors_csv(entries: &[Entry]) -> String {
    let line = |entry: &Entry| {
        let point = entry.published;
        let study = if point.refinement == Refinement::Mesh {
            "h"
        } else {
            "p"
        };
        let norm = point.norm.to_string().to_lowercase();
        format!(
            "{},{study},{},{},{:.4},{norm},{:.4e}\n",
            point.case,
            point.degree,
            point.cells,
            entry.diameter,
            entry.error()
        )
    };
    format!(
        "case,study,degree,cells,h,norm,error\n{}",
        entries.iter().map(line).collect::<String>()
    )
}
