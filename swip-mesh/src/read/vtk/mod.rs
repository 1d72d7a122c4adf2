//! VTK files: what the legacy and the XML formats share.

mod binary;
mod cells;
mod crumbs;
mod exported;
mod exported_solid;
mod grid;
mod legacy;
mod polyhedra;
mod xml;
mod xml_tree;

use super::soup::Soup;
use super::{ReadOptions, Result, malformed, unsupported, whole};
use crate::MeshError;
use crate::lists::Lists;

pub(super) use grid::region_rank;

/// The lists of polygonal data in the order of their cell data, and the type of cell in each.
const POLYDATA_TYPES: [usize; 4] = [2, 4, 7, 6];

pub(super) fn parse(bytes: &[u8], options: &ReadOptions, dimension: usize) -> Result<Soup> {
    if bytes.trim_ascii_start().starts_with(b"<") {
        xml::parse(bytes)
    } else {
        legacy::parse(bytes, options)
    }?
    .into_soup(options, dimension)
}

fn indices(values: &[f64], what: &str) -> Result<Vec<usize>> {
    let index = |&value: &f64| {
        whole(value).ok_or_else(|| malformed(what, format!("{value} is not an index")))
    };
    values.iter().map(index).collect()
}

/// Cuts `connectivity` into cells at the offsets where they end.
fn split_cells(connectivity: &[f64], ends: &[f64]) -> Result<Lists<usize>> {
    let connectivity = indices(connectivity, "the connectivity")?;
    let wrong = |cell: usize| {
        malformed(
            format!("the offset of cell {cell}"),
            format!(
                "offsets must rise to {}, the length of the connectivity",
                connectivity.len()
            ),
        )
    };
    let (mut cells, mut start) = (Lists::default(), 0);
    for (cell, end) in indices(ends, "the offsets")?.into_iter().enumerate() {
        cells.push(
            connectivity
                .get(start..end)
                .ok_or_else(|| wrong(cell))?
                .iter()
                .copied(),
        );
        start = end;
    }
    if start < connectivity.len() {
        return Err(wrong(ends.len().saturating_sub(1)));
    }
    Ok(cells)
}

fn not_a_mesh(kind: &str) -> MeshError {
    unsupported(format!(
        "VTK data of the kind {kind:?} is not read; convert it to an unstructured grid or to polygonal data"
    ))
}
