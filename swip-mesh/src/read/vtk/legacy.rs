//! The legacy VTK format, versions 2 to 5.1, text or binary.

use super::grid::Grid;
use super::polyhedra::{self, POLYHEDRON};
use super::{POLYDATA_TYPES, cells, indices, not_a_mesh, split_cells};
use crate::CellArray;
use crate::lists::Lists;
use crate::read::scanner::{Number, Scanner};
use crate::read::{ReadOptions, Result};

const INT: Number = Number::Signed(4);
/// Less than a byte: in binary, eight share one, from the top down.
const BIT: Number = Number::Unsigned(0);

struct Legacy<'a> {
    file: Scanner<'a>,
    grid: Grid,
    /// The number of rows of each attribute in the current section.
    rows: usize,
    section: Section,
    first_release: bool,
}

/// What the arrays belong to.
#[derive(Clone, Copy)]
enum Section {
    Dataset,
    Points,
    Cells,
}

pub(super) fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Grid> {
    let mut file = Scanner::new(bytes);
    file.skip_blanks();
    let signature = file.line();
    if !signature.to_ascii_lowercase().starts_with(b"# vtk") {
        return Err(file.unexpected("\"# vtk DataFile Version\" or XML", signature));
    }
    let _title = file.line();
    if file.accept("BINARY") {
        (file.binary, file.big_endian) = (true, true);
    } else {
        file.expect("ASCII")?;
    }
    file.expect("DATASET")?;
    match &file.word().to_ascii_uppercase()[..] {
        b"UNSTRUCTURED_GRID" | b"POLYDATA" => {}
        kind if kind.ends_with(b"_GRID") || kind == b"STRUCTURED_POINTS" => {
            return Err(not_a_mesh(&String::from_utf8_lossy(kind)));
        }
        kind => return Err(file.unexpected("UNSTRUCTURED_GRID or POLYDATA", kind)),
    }
    Legacy {
        file,
        grid: Grid::default(),
        rows: 0,
        section: Section::Dataset,
        first_release: options.first_release,
    }
    .sections()
}

impl Legacy<'_> {
    fn sections(mut self) -> Result<Grid> {
        let mut polydata: [Lists<usize>; 4] = Default::default();
        loop {
            let keyword = self.file.word().to_ascii_uppercase();
            match &keyword[..] {
                b"" => break,
                b"POINTS" => {
                    let count = self.file.count("the number of points")?;
                    let number = self.number_type()?;
                    self.grid.in_single = number == Number::Float(4);
                    self.grid.points = self.array(count, 3, number)?.as_chunks().0.to_vec();
                }
                b"CELLS" => self.grid.cells = self.cells()?,
                b"VERTICES" => polydata[0] = self.cells()?,
                b"LINES" => polydata[1] = self.cells()?,
                b"POLYGONS" => polydata[2] = self.cells()?,
                b"TRIANGLE_STRIPS" => polydata[3] = self.cells()?,
                b"CELL_TYPES" => {
                    let count = self.file.count("the number of cells")?;
                    self.grid.types = indices(&self.array(count, 1, INT)?, "the cell types")?;
                    if self.file.is_finished() && cells::may_be_cut(&self.grid.types) {
                        return Err(self.file.unexpected("the rest of a cell type", b""));
                    }
                }
                b"CELL_DATA" | b"POINT_DATA" => {
                    self.rows = self.file.count("the number of values")?;
                    self.section = if keyword == b"CELL_DATA" {
                        Section::Cells
                    } else {
                        Section::Points
                    };
                }
                b"FIELD" => self.field()?,
                _ => self.attribute(&keyword)?,
            }
        }
        for (cells, kind) in polydata.iter().zip(POLYDATA_TYPES) {
            for cell in cells.iter() {
                self.grid.cells.push(cell.iter().copied());
                self.grid.types.push(kind);
            }
        }
        if self.grid.types.contains(&POLYHEDRON) {
            self.grid.cells = polyhedra::from_nodes(&self.grid.cells, &self.grid.types)?;
        }
        Ok(self.grid)
    }

    fn cells(&mut self) -> Result<Lists<usize>> {
        let (count, size) = (
            self.file.count("the number of cells")?,
            self.file.count("the size of the cell list")?,
        );
        if self.file.accept("OFFSETS") {
            let offsets = self.typed_array(count, 1)?;
            self.file.expect("CONNECTIVITY")?;
            return split_cells(
                &self.typed_array(size, 1)?,
                offsets.get(1..).unwrap_or_default(),
            );
        }
        self.start_data();
        let mut cells = Lists::default();
        for _ in 0..count {
            let nodes = (0..self.file.index(INT, "the size of a cell")?)
                .map(|_| self.file.index(INT, "a point of a cell"));
            cells.push(nodes.collect::<Result<Vec<_>>>()?);
        }
        match count + cells.items().len() {
            found if found == size => Ok(cells),
            found => Err(self.file.error(format!(
                "the cell list that ends here announces {size} numbers and has {found}"
            ))),
        }
    }

    fn attribute(&mut self, keyword: &[u8]) -> Result<()> {
        let unknown = self.file.clone();
        let name = self.name();
        let (components, values) = match keyword {
            b"SCALARS" => {
                let number = self.number_type()?;
                let components = if self.file.at_line_end() {
                    1
                } else {
                    self.file.count("the number of components")?
                };
                if self.file.accept("LOOKUP_TABLE") {
                    self.file.word();
                }
                (components, self.array(self.rows, components, number)?)
            }
            b"COLOR_SCALARS" => {
                let components = self.file.count("the number of components")?;
                (components, self.colour_scalars(components)?)
            }
            b"LOOKUP_TABLE" => {
                let colours = self.file.count("the number of colours")?;
                return self.array(colours, 4, Number::Unsigned(1)).map(drop);
            }
            _ => {
                let components = match keyword {
                    b"GLOBAL_IDS" | b"PEDIGREE_IDS" | b"EDGE_FLAGS" => 1,
                    b"VECTORS" | b"NORMALS" => 3,
                    b"TENSORS6" => 6,
                    b"TENSORS" => 9,
                    b"TEXTURE_COORDINATES" => self.file.count("the number of components")?,
                    _ => {
                        return Err(unknown.unexpected(
                            "a VTK keyword after as many values as were announced",
                            keyword,
                        ));
                    }
                };
                (components, self.typed_array(self.rows, components)?)
            }
        };
        self.keep(name, components, values);
        Ok(())
    }

    /// VTK writes any array of bytes in this way, and as text divides it by 255. Colours are given
    /// from 0 to 1, and labels as the bytes that they were.
    fn colour_scalars(&mut self, components: usize) -> Result<Vec<f64>> {
        let values = self.array(self.rows, components, Number::Unsigned(1))?;
        let is_colour = components >= 3 || self.first_release;
        let convert = |value: f64| match (is_colour, self.file.binary) {
            (true, true) => value / 255.0,
            (false, false) => (value * 255.0).round(),
            _ => value,
        };
        Ok(values.into_iter().map(convert).collect())
    }

    fn field(&mut self) -> Result<()> {
        self.file.word();
        for _ in 0..self.file.count("the number of arrays")? {
            let name = self.name();
            if name == "NULL_ARRAY" {
                continue;
            }
            let (components, rows) = (
                self.file.count("the number of components")?,
                self.file.count("the number of tuples")?,
            );
            if self.file.accept("string") || self.file.accept("utf8_string") {
                self.skip_strings(rows.saturating_mul(components))?;
            } else {
                let values = self.typed_array(rows, components)?;
                self.keep(name, components, values);
            }
        }
        Ok(())
    }

    fn keep(&mut self, name: String, components: usize, values: Vec<f64>) {
        let grid = &mut self.grid;
        match self.section {
            Section::Cells if components > 0 => {
                grid.arrays.insert(name, CellArray { components, values });
            }
            Section::Points if Grid::keeps_point_array(&name) => {
                grid.point_arrays.insert(name, values);
            }
            Section::Dataset if Grid::keeps_field(&name) && !self.first_release => {
                grid.fields.insert(name, values);
            }
            _ => {}
        }
    }

    /// A word in which `%20` stands for a space, and likewise for other bytes.
    fn name(&mut self) -> String {
        let (mut rest, mut name) = (self.file.word(), Vec::new());
        while let [first, tail @ ..] = rest {
            let code = || u8::from_str_radix(str::from_utf8(tail.get(..2)?).ok()?, 16).ok();
            let escaped = if *first == b'%' { code() } else { None };
            name.push(escaped.unwrap_or(*first));
            rest = &tail[if escaped.is_some() { 2 } else { 0 }..];
        }
        String::from_utf8_lossy(&name).into_owned()
    }

    fn number_type(&mut self) -> Result<Number> {
        let word = self.file.word();
        Ok(match &word.to_ascii_lowercase()[..] {
            b"bit" => BIT,
            b"char" | b"signed_char" | b"vtktypeint8" => Number::Signed(1),
            b"unsigned_char" | b"vtktypeuint8" => Number::Unsigned(1),
            b"short" | b"vtktypeint16" => Number::Signed(2),
            b"unsigned_short" | b"vtktypeuint16" => Number::Unsigned(2),
            b"int" | b"vtkidtype" | b"vtktypeint32" => INT,
            b"unsigned_int" | b"vtktypeuint32" => Number::Unsigned(4),
            b"long" | b"vtktypeint64" => Number::Signed(8),
            b"unsigned_long" | b"vtktypeuint64" => Number::Unsigned(8),
            b"float" | b"vtktypefloat32" => Number::Float(4),
            b"double" | b"vtktypefloat64" => Number::Float(8),
            _ => return Err(self.file.unexpected("a type of number", word)),
        })
    }

    fn typed_array(&mut self, rows: usize, components: usize) -> Result<Vec<f64>> {
        let number = self.number_type()?;
        self.array(rows, components, number)
    }

    fn array(&mut self, rows: usize, components: usize, number: Number) -> Result<Vec<f64>> {
        self.start_data();
        let count = rows.saturating_mul(components);
        let values = if number == BIT && self.file.binary {
            let bytes = self.file.raw(count.div_ceil(8), "an array of bits")?;
            (0..count)
                .map(|i| f64::from(bytes[i / 8] >> (7 - i % 8) & 1))
                .collect()
        } else {
            self.file.values(count, number, "a number")?
        };
        self.skip_metadata(components);
        Ok(values)
    }

    /// Binary data starts on the next line; text may start on this one.
    fn start_data(&mut self) {
        if self.file.binary {
            self.file.line();
        }
    }

    /// Metadata ends at an empty line, though a component without a name has one too.
    fn skip_metadata(&mut self, components: usize) {
        if self.file.accept("METADATA") {
            self.file.line();
            while let line @ [_, ..] = self.file.line() {
                if line == b"COMPONENT_NAMES" {
                    (0..components)
                        .find(|_| self.file.line().is_empty() && self.file.is_finished());
                }
            }
        }
    }

    fn skip_strings(&mut self, count: usize) -> Result<()> {
        self.file.line();
        for _ in 0..count {
            if self.file.is_finished() {
                return Err(self.file.unexpected("a string", b""));
            } else if self.file.binary {
                // The top two bits say whether the length takes 8, 4, 2 or 1 bytes.
                let first = self.file.raw(1, "a string")?[0];
                let rest = self.file.raw((8 >> (first >> 6)) - 1, "a string")?;
                let length = rest
                    .iter()
                    .fold(usize::from(first & 0x3F), |length, &byte| {
                        length << 8 | usize::from(byte)
                    });
                self.file.raw(length, "a string")?;
            } else {
                self.file.line();
            }
        }
        self.skip_metadata(1);
        Ok(())
    }
}
