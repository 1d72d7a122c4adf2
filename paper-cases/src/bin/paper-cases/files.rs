//! The program's own text output.

use std::fmt::Arguments;
use std::fs;
use std::io::{self, Write};
use std::path::Path;

use paper_cases::comparison::Entry;
use swip_core::__private::write_atomically;
use swip_core::Error;
use swip_core::study::Refinement;

/// Fails now, and not after the computation, if the folder cannot take files.
pub fn prepare_folder(path: &Path) -> Result<(), Error> {
    let probe = fs::create_dir_all(path).and_then(|()| tempfile::tempfile_in(path));
    let explain = |cause| Error::other(format!("cannot write {}: {cause}", path.display()));
    probe.map(drop).map_err(explain)
}

pub fn write(path: &Path, text: &str) -> Result<(), Error> {
    write_atomically(path, |out| out.write_all(text.as_bytes()))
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
