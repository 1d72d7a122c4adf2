//! The VTK XML formats for unstructured grids and polygonal data.

use super::binary::{Compressor, Encoding, Stream};
use super::grid::Grid;
use super::polyhedra::{self, POLYHEDRON};
use super::xml_tree::{Element, Tree};
use super::{POLYDATA_TYPES, indices, not_a_mesh, split_cells};
use crate::lists::Lists;
use crate::read::load::unpack_limit;
use crate::read::scanner::{Number, Scanner, find, parse_real};
use crate::read::{Result, unsupported};
use crate::{CellArray, memory};

struct Xml<'a> {
    tree: &'a Tree<'a>,
    appended: &'a [u8],
    encoding: Encoding,
    /// How many more numbers may be unpacked.
    budget: usize,
}

pub(super) fn parse(bytes: &[u8]) -> Result<Grid> {
    // Raw appended data is not XML, so the parser must not see it.
    let tag_end = find(bytes, "<AppendedData")
        .and_then(|start| Some(start + find(&bytes[start..], ">")? + 1));
    let (markup, tail) = bytes.split_at(tag_end.unwrap_or(bytes.len()));
    let markup = String::from_utf8_lossy(markup);
    let tree = Tree::parse(&markup)?;
    if tree.appended.is_some()
        && find(&tail[tail.len().saturating_sub(4096)..], "</VTKFile>").is_none()
    {
        return Err(tree.error(
            markup.len(),
            "the file is cut short in the appended data that starts here",
        ));
    }
    let polydata = match tree.root.get("type") {
        "UnstructuredGrid" => false,
        "PolyData" => true,
        other => return Err(not_a_mesh(other)),
    };
    let encoding = Encoding {
        header: Number::Unsigned(if tree.root.get("header_type") == "UInt64" {
            8
        } else {
            4
        }),
        big_endian: tree.root.get("byte_order") == "BigEndian",
        compressor: match tree.root.get("compressor") {
            "" => None,
            "vtkZLibDataCompressor" => Some(Compressor::Zlib),
            "vtkLZ4DataCompressor" => Some(Compressor::Lz4),
            other => {
                return Err(unsupported(format!(
                    "the compressor {other:?} is not read; save the file with zlib, LZ4 or none"
                )));
            }
        },
    };
    let appended = tail
        .trim_ascii_start()
        .strip_prefix(b"_")
        .unwrap_or_default();
    let budget = unpack_limit(bytes.len());
    let mut xml = Xml {
        tree: &tree,
        appended,
        encoding,
        budget,
    };
    let mut grid = Grid::default();
    for (piece, arrays) in &tree.pieces {
        xml.add_piece(&mut grid, piece, arrays, polydata)?;
    }
    for field in &tree.fields {
        if Grid::keeps_field(field.get("Name")) {
            grid.fields
                .insert(field.get("Name").to_owned(), xml.values(field, None)?);
        }
    }
    Ok(grid)
}

impl Xml<'_> {
    fn add_piece(
        &mut self,
        grid: &mut Grid,
        piece: &Element,
        arrays: &[Element],
        polydata: bool,
    ) -> Result<()> {
        let tree = self.tree;
        let named = |parent: &str, name: &str| tree.array(piece, arrays, parent, name);
        let (first_point, first_cell) = (grid.points.len(), grid.cells.len());
        let points = tree.count(piece, "NumberOfPoints", 0)?;
        if points > 0 {
            let array = named("Points", "")?;
            grid.in_single = array.get("type") == "Float32" && (grid.in_single || first_point == 0);
            let components = tree.count(array, "NumberOfComponents", 3)?.clamp(2, 3);
            let values = self.values(array, Some(points.saturating_mul(components)))?;
            grid.points.extend(
                values
                    .chunks(components)
                    .map(|p| [p[0], p[1], p.get(2).copied().unwrap_or(0.0)]),
            );
        }
        for array in arrays.iter().filter(|array| array.parent == "PointData") {
            if Grid::keeps_point_array(array.get("Name")) {
                let values = self.values(array, Some(points))?;
                let all = grid.point_arrays.entry(array.get("Name").to_owned());
                all.or_default().extend(values);
            }
        }
        let lists: &[&str] = if polydata {
            &["Verts", "Lines", "Polys", "Strips"]
        } else {
            &["Cells"]
        };
        for (list, kind) in lists.iter().zip(POLYDATA_TYPES) {
            let count = tree.count(piece, &format!("NumberOf{list}"), 0)?;
            if count == 0 {
                continue;
            }
            let names = [named(list, "offsets")?, named(list, "connectivity")?];
            let mut cells = self.lists(names, Some(count))?;
            let types = match polydata {
                true => vec![kind; count],
                false => {
                    let types = self.values(named(list, "types")?, Some(count))?;
                    indices(&types, "the cell types")?
                }
            };
            if types.contains(&POLYHEDRON) {
                cells = self.with_faces(&cells, &types, |name| named(list, name))?;
            }
            append(&mut grid.cells, &cells, first_point);
            grid.types.extend(types);
        }
        let cells = grid.cells.len() - first_cell;
        for array in arrays.iter().filter(|array| {
            array.parent == "CellData" && !matches!(array.get("type"), "String" | "Bit")
        }) {
            let components = tree.count(array, "NumberOfComponents", 1)?.max(1);
            let values = self.values(array, Some(cells.saturating_mul(components)))?;
            let all = grid
                .arrays
                .entry(array.get("Name").to_owned())
                .or_insert(CellArray {
                    components,
                    values: Vec::new(),
                });
            // Of two arrays with one name, the first counts.
            if all.values.len() == first_cell.saturating_mul(components) {
                all.values.extend(values);
            }
        }
        Ok(())
    }

    fn with_faces<'e>(
        &mut self,
        cells: &Lists<usize>,
        types: &[usize],
        named: impl Fn(&str) -> Result<&'e Element>,
    ) -> Result<Lists<usize>> {
        let count = Some(cells.len());
        let Ok(face_offsets) = named("face_offsets") else {
            let ends = self.values(named("faceoffsets")?, count)?;
            let length = ends.iter().fold(0.0, |most, end| end.max(most));
            memory::check_numbers((length as usize).min(self.budget))?;
            let streams = indices(&self.values(named("faces")?, None)?, "the faces")?;
            return polyhedra::from_streams(cells, types, &streams, &ends);
        };
        let faces = self.lists([face_offsets, named("face_connectivity")?], None)?;
        let names = [named("polyhedron_offsets")?, named("polyhedron_to_faces")?];
        let faces_of = self.lists(names, count)?;
        // Two cells may share a face.
        let budget = self.budget.saturating_add(2 * faces.items().len());
        polyhedra::from_lists(cells, types, [&faces, &faces_of], budget)
    }

    fn lists(
        &mut self,
        [ends, items]: [&Element; 2],
        count: Option<usize>,
    ) -> Result<Lists<usize>> {
        let ends = self.values(ends, count)?;
        let length = ends.last().map_or(0, |&end| end as usize);
        memory::check_numbers(length.min(self.budget))?;
        split_cells(&self.values(items, None)?, &ends)
    }

    fn values(&mut self, array: &Element, expected: Option<usize>) -> Result<Vec<f64>> {
        memory::check_numbers(expected.unwrap_or(0).min(self.budget))?;
        let tree = self.tree;
        let fail = |reason: String| {
            tree.error(
                array.position,
                format!(
                    "the array {:?} in <{}>: {reason}",
                    array.get("Name"),
                    array.parent
                ),
            )
        };
        let markup = tree.markup.as_bytes();
        let values = match array.get("format") {
            "ascii" | "" => {
                let mut values = Vec::new();
                for range in &array.text {
                    let mut text = Scanner::new(&markup[..range.end]).starting_at(range.start);
                    while let word @ [_, ..] = text.word() {
                        values.push(
                            parse_real(word).ok_or_else(|| text.unexpected("a number", word))?,
                        );
                    }
                }
                values
            }
            "binary" => {
                let text = array.text.iter().flat_map(|range| &markup[range.clone()]);
                let text: Vec<u8> = text
                    .copied()
                    .filter(|byte| !byte.is_ascii_whitespace())
                    .collect();
                self.decode(array, Stream::new(&text, true)).map_err(fail)?
            }
            "appended" => {
                let data = self
                    .appended
                    .get(tree.count(array, "offset", 0)?..)
                    .unwrap_or_default();
                let base64 = tree
                    .appended
                    .as_ref()
                    .is_some_and(|tag| tag.get("encoding") == "base64");
                self.decode(array, Stream::new(data, base64))
                    .map_err(fail)?
            }
            other => return Err(fail(format!("{other:?} is not a format"))),
        };
        match expected {
            Some(expected) if expected != values.len() => Err(fail(format!(
                "it has {} values where its piece announces {expected}",
                values.len()
            ))),
            _ => Ok(values),
        }
    }

    fn decode(&mut self, array: &Element, stream: Stream<'_>) -> Result<Vec<f64>, String> {
        let number = match array.get("type") {
            "Int8" => Number::Signed(1),
            "Int16" => Number::Signed(2),
            "Int32" => Number::Signed(4),
            "Int64" => Number::Signed(8),
            "UInt8" => Number::Unsigned(1),
            "UInt16" => Number::Unsigned(2),
            "UInt32" => Number::Unsigned(4),
            "UInt64" => Number::Unsigned(8),
            "Float32" => Number::Float(4),
            "Float64" => Number::Float(8),
            other => return Err(format!("{other:?} is not a type of number")),
        };
        let bytes = self
            .encoding
            .unpack(stream, self.budget.saturating_mul(number.size()))?;
        self.budget -= bytes.len() / number.size();
        Ok(bytes
            .chunks_exact(number.size())
            .map(|bytes| number.decode(bytes, self.encoding.big_endian))
            .collect())
    }
}

fn append(all: &mut Lists<usize>, cells: &Lists<usize>, first_point: usize) {
    cells
        .iter()
        .for_each(|cell| all.push(cell.iter().map(|v| v.saturating_add(first_point))));
}
