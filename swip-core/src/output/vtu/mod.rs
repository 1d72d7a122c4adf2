//! VTK's XML unstructured grids, for solutions and meshes.

mod lagrange;
mod mesh;
mod parallel;
mod resolution;
mod solution;

use std::io::{self, Write};
use std::path::Path;

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::{Pod, cast_slice};
use miniz_oxide::deflate::compress_to_vec_zlib;
use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::xml::escape;
use crate::Error;
use crate::file::write_atomically;
use crate::mesh::any::AnyCell;

pub(super) use solution::write_state;

const TRIANGLE: u8 = 5;
const POLYGON: u8 = 7;
const TETRAHEDRON: u8 = 10;
const HEXAHEDRON: u8 = 12;
const POLYHEDRON: u8 = 42;
const LAGRANGE_TRIANGLE: u8 = 69;
const LAGRANGE_TETRAHEDRON: u8 = 71;
const LAGRANGE_HEXAHEDRON: u8 = 72;

/// The bytes that are compressed at a time. Larger blocks compress slightly better, and smaller
/// ones are easier to share among threads.
const BLOCK: usize = 1 << 18;
const FASTEST_COMPRESSION: u8 = 1;

#[derive(Default)]
struct UnstructuredGrid {
    points: Vec<[f64; 3]>,
    connectivity: Vec<i64>,
    offsets: Vec<i64>,
    types: Vec<u8>,
    /// Those of all polyhedra, one after another.
    faces: Vec<i64>,
    /// Where those of each cell end, or -1 if it is no polyhedron.
    face_offsets: Vec<i64>,
    cell_ids: Vec<i64>,
    regions: Vec<i32>,
    /// Each with its number of components.
    cell_arrays: Vec<(String, usize, Vec<f64>)>,
    point_arrays: Vec<(String, Vec<f64>)>,
    /// Arrays that belong to the whole grid.
    fields: Vec<(String, Vec<f64>)>,
    is_compressed: bool,
}

impl UnstructuredGrid {
    fn add_cell(&mut self, cell: AnyCell<'_>, kind: u8, points: impl IntoIterator<Item = usize>) {
        self.connectivity
            .extend(points.into_iter().map(|point| point as i64));
        self.offsets.push(self.connectivity.len() as i64);
        self.types.push(kind);
        self.cell_ids.push(cell.index() as i64);
        self.regions.push(cell.region());
    }

    fn save(&self, path: &Path) -> Result<(), Error> {
        write_atomically(path, |out| self.write(out))
    }

    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let components = |count: usize| format!(r#" NumberOfComponents="{count}""#);
        let order = if cfg!(target_endian = "little") {
            "LittleEndian"
        } else {
            "BigEndian"
        };
        let compressor = match self.is_compressed {
            true => r#" compressor="vtkZLibDataCompressor""#,
            false => "",
        };
        // meshio reads no later version.
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}" header_type="UInt64"{compressor}>"#
        )?;
        writeln!(out, "<UnstructuredGrid>")?;
        if !self.fields.is_empty() {
            writeln!(out, "<FieldData>")?;
            for (name, values) in &self.fields {
                let shape = format!(r#" NumberOfTuples="{}""#, values.len());
                self.array(out, "Float64", name, &shape, values)?;
            }
            writeln!(out, "</FieldData>")?;
        }
        writeln!(
            out,
            r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#,
            self.points.len(),
            self.types.len()
        )?;
        writeln!(out, "<Points>")?;
        self.array(out, "Float64", "Points", &components(3), &self.points)?;
        writeln!(out, "</Points>\n<Cells>")?;
        self.array(out, "Int64", "connectivity", "", &self.connectivity)?;
        self.array(out, "Int64", "offsets", "", &self.offsets)?;
        self.array(out, "UInt8", "types", "", &self.types)?;
        if !self.faces.is_empty() {
            self.array(out, "Int64", "faces", "", &self.faces)?;
            self.array(out, "Int64", "faceoffsets", "", &self.face_offsets)?;
        }
        writeln!(out, "</Cells>\n<CellData>")?;
        self.array(out, "Int64", "cell_id", "", &self.cell_ids)?;
        self.array(out, "Int32", "region", "", &self.regions)?;
        for (name, count, values) in &self.cell_arrays {
            self.array(out, "Float64", name, &components(*count), values)?;
        }
        writeln!(out, "</CellData>")?;
        if let Some((first, _)) = self.point_arrays.first() {
            writeln!(out, r#"<PointData Scalars="{}">"#, escape(first))?;
            for (name, values) in &self.point_arrays {
                self.array(out, "Float64", name, "", values)?;
            }
            writeln!(out, "</PointData>")?;
        }
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    fn array<T: Pod>(
        &self,
        out: &mut dyn Write,
        kind: &str,
        name: &str,
        shape: &str,
        values: &[T],
    ) -> io::Result<()> {
        write!(
            out,
            r#"<DataArray type="{kind}" Name="{}"{shape} format="binary">"#,
            escape(name)
        )?;
        let bytes: &[u8] = cast_slice(values);
        if self.is_compressed {
            let compress = |block| compress_to_vec_zlib(block, FASTEST_COMPRESSION);
            let blocks: Vec<_> = bytes.par_chunks(BLOCK).map(compress).par_collect();
            let sizes = [blocks.len(), BLOCK, bytes.len() % BLOCK]
                .into_iter()
                .chain(blocks.iter().map(Vec::len));
            encode(out, sizes.map(|size| (size as u64).to_ne_bytes()))?;
            encode(out, blocks)?;
        } else {
            encode(out, [&(bytes.len() as u64).to_ne_bytes(), bytes])?;
        }
        writeln!(out, "</DataArray>")
    }
}

/// Writes the parts as one text of base 64.
fn encode(
    out: &mut dyn Write,
    parts: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> io::Result<()> {
    let mut encoder = EncoderWriter::new(out, &STANDARD);
    for part in parts {
        encoder.write_all(part.as_ref())?;
    }
    encoder.finish().map(drop)
}
