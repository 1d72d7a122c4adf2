//! The three ways in which VTK stores the faces of polyhedra.

use crate::lists::Lists;
use crate::read::shape::add_face;
use crate::read::{Result, malformed, whole};

pub(super) const POLYHEDRON: usize = 42;

/// Replaces the nodes of each polyhedron by its corners, which `fill` adds face by face.
fn replace(
    cells: &Lists<usize>,
    types: &[usize],
    mut fill: impl FnMut(usize, &mut Vec<usize>) -> Result<(), String>,
) -> Result<Lists<usize>> {
    let (mut replaced, mut corners) = (Lists::default(), Vec::new());
    for (cell, nodes) in cells.iter().enumerate() {
        if types.get(cell) == Some(&POLYHEDRON) {
            let fail = |fault| malformed(format!("cell {cell}"), format!("the polyhedron {fault}"));
            fill(cell, &mut corners).map_err(fail)?;
        } else {
            corners.extend(nodes);
        }
        replaced.push(corners.drain(..));
    }
    Ok(replaced)
}

/// The number of faces, and for each the number of its points and the points.
fn add_stream(corners: &mut Vec<usize>, mut stream: &[usize]) -> Result<(), String> {
    let short = "has fewer numbers than its faces need";
    for _ in 0..*stream.split_off_first().ok_or(short)? {
        let size = *stream.split_off_first().ok_or(short)?;
        add_face(corners, stream.split_off(..size).ok_or(short)?)?;
    }
    match stream.len() {
        0 => Ok(()),
        more => Err(format!("has {more} more numbers than its faces need")),
    }
}

/// Legacy files have the faces in place of the nodes.
pub(super) fn from_nodes(cells: &Lists<usize>, types: &[usize]) -> Result<Lists<usize>> {
    replace(cells, types, |cell, corners| {
        add_stream(corners, &cells[cell])
    })
}

/// XML files before VTK 9.4 tell where the stream of each polyhedron ends.
pub(super) fn from_streams(
    cells: &Lists<usize>,
    types: &[usize],
    streams: &[usize],
    ends: &[f64],
) -> Result<Lists<usize>> {
    let mut start = 0;
    replace(cells, types, |cell, corners| {
        let stream = whole(ends[cell]).and_then(|end| streams.get(start..end));
        let stream = stream.ok_or("has an entry in \"faceoffsets\" that does not fit \"faces\"")?;
        start += stream.len();
        add_stream(corners, stream)
    })
}

/// Later ones list the faces once, and those of each cell by number. They may unpack to `budget`
/// corners.
pub(super) fn from_lists(
    cells: &Lists<usize>,
    types: &[usize],
    [faces, faces_of]: [&Lists<usize>; 2],
    mut budget: usize,
) -> Result<Lists<usize>> {
    replace(cells, types, |cell, corners| {
        for &face in &faces_of[cell] {
            if face >= faces.len() {
                return Err(format!("uses face {face}, but there are {}", faces.len()));
            }
            let left = budget.checked_sub(faces[face].len());
            budget = left.ok_or("uses faces that too many other cells use")?;
            add_face(corners, &faces[face])?;
        }
        Ok(())
    })
}
