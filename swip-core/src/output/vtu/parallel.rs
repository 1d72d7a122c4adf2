//! A solution as one piece per process, and their index.

use std::path::Path;

use swip_linear::communicator::{Cluster, alone};

use super::solution;
use crate::Error;
use crate::file::write_atomically;
use crate::output::xml::escape;
use crate::solution::State;

/// The index comes last, once every piece is whole.
pub(super) fn write(state: &State, cluster: &dyn Cluster, path: &Path) -> Result<(), Error> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let piece = |rank: usize| format!("{stem}.{rank}.vtu");
    state.comm().conclude(alone(|| {
        solution::write(state, &path.with_file_name(piece(cluster.rank())))
    }))?;
    let names = state.discretisation.names();
    write_atomically(&path.with_extension("pvtu"), |out| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, r#"<VTKFile type="PUnstructuredGrid" version="1.0">"#)?;
        writeln!(out, r#"<PUnstructuredGrid GhostLevel="0">"#)?;
        writeln!(
            out,
            r#"<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>"#
        )?;
        writeln!(
            out,
            r#"<PCellData><PDataArray type="Int64" Name="cell_id"/>"#
        )?;
        writeln!(
            out,
            r#"<PDataArray type="Int32" Name="region"/></PCellData>"#
        )?;
        writeln!(out, r#"<PPointData Scalars="{}">"#, escape(&names[0]))?;
        for name in names {
            writeln!(
                out,
                r#"<PDataArray type="Float64" Name="{}"/>"#,
                escape(name)
            )?;
        }
        writeln!(out, "</PPointData>")?;
        for rank in 0..cluster.size() {
            writeln!(out, r#"<Piece Source="{}"/>"#, escape(&piece(rank)))?;
        }
        writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
    })
}
