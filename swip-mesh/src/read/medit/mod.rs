//! INRIA's Medit format, as text: keywords, each with a count and that many rows.

mod lost;
mod rows;

use super::scanner::{Scanner, parse_real};
use super::shape::Shape;
use super::tagged::{Column, Elements, Tagged};
use super::{Result, unsupported};
use crate::{CellArray, MeshError, ReadOptions};

/// The keyword, the shape, and the numbers of corners and of nodes.
const ELEMENTS: [(&str, Shape, usize, usize); 24] = [
    ("Edges", Shape::Line, 2, 2),
    ("EdgesP2", Shape::Line, 2, 3),
    ("EdgesP3", Shape::Line, 2, 4),
    ("EdgesP4", Shape::Line, 2, 5),
    ("Triangles", Shape::Polygon, 3, 3),
    ("TrianglesP2", Shape::Polygon, 3, 6),
    ("TrianglesP3", Shape::Polygon, 3, 10),
    ("TrianglesP4", Shape::Polygon, 3, 15),
    ("Quadrilaterals", Shape::Polygon, 4, 4),
    ("Quadrangles", Shape::Polygon, 4, 4),
    ("QuadrilateralsQ2", Shape::Polygon, 4, 9),
    ("QuadrilateralsQ3", Shape::Polygon, 4, 16),
    ("QuadrilateralsQ4", Shape::Polygon, 4, 25),
    ("Tetrahedra", Shape::Tetrahedron, 4, 4),
    ("TetrahedraP2", Shape::Tetrahedron, 4, 10),
    ("TetrahedraP3", Shape::Tetrahedron, 4, 20),
    ("Pyramids", Shape::Pyramid, 5, 5),
    ("PyramidsP2", Shape::Pyramid, 5, 14),
    ("Prisms", Shape::Wedge, 6, 6),
    ("Pentahedra", Shape::Wedge, 6, 6),
    ("PrismsP2", Shape::Wedge, 6, 18),
    ("Hexahedra", Shape::Hexahedron, 8, 8),
    ("Hexaedra", Shape::Hexahedron, 8, 8),
    ("HexahedraQ2", Shape::Hexahedron, 8, 27),
];

/// How the keywords of sections that hold no elements begin. Any other may hold some, so it
/// cannot be passed over.
#[rustfmt::skip]
const ANNOTATIONS: [&str; 28] = [
    "AngleOfCornerBound", "BoundingBox", "Corners", "Cracked", "Date", "EdgeOn", "EdgesOn", "Equivalen", "Geometry",
    "hVertices", "Identifier", "IncludeFile", "MeshSupportOfVertices", "MetricVertices", "Normal", "Parallel",
    "Periodic", "QuadrilateralsOn", "Reference", "Required", "Ridges", "SolAt", "SubDomain", "Tangent", "Time",
    "TrianglesOn", "VertexOn", "VerticesOn",
];

struct Medit<'a> {
    file: Scanner<'a>,
    points: Vec<[f64; 3]>,
    elements: Elements,
    references: Vec<f64>,
}

/// The caller wants cells of this `dimension`.
pub(super) fn parse(bytes: &[u8], options: &ReadOptions, dimension: usize) -> Result<Tagged> {
    let mut medit = Medit {
        file: Scanner::new(bytes).with_comments(),
        points: Vec::new(),
        elements: Elements::default(),
        references: Vec::new(),
    };
    medit.file.expect("MeshVersionFormatted")?;
    medit.file.count("the version")?;
    medit.sections(bytes.last().is_some_and(u8::is_ascii_control))?;
    let array = CellArray {
        components: 1,
        values: medit.references,
    };
    let references = Column {
        array,
        is_tag: true,
    };
    let mut elements = medit.elements;
    elements.columns.insert("medit:ref".to_owned(), references);
    let mesh = Tagged::new(medit.points, elements);
    if dimension == 3 && !options.second_release {
        lost::check_no_cells_are_lost(&mesh)?;
    }
    Ok(mesh)
}

impl Medit<'_> {
    fn sections(&mut self, last_line_is_whole: bool) -> Result<()> {
        let (mut dimension, mut may_stop) = (None, false);
        loop {
            let keyword = self.file.word();
            let is = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
            let begins = |start: &&str| {
                (keyword.get(..start.len()))
                    .is_some_and(|word| word.eq_ignore_ascii_case(start.as_bytes()))
            };
            if is("End") || keyword.is_empty() && may_stop {
                return Ok(());
            }
            let kind = ELEMENTS.iter().find(|row| is(row.0));
            // SfePy writes no `End` after its last elements.
            may_stop = kind.is_some() && last_line_is_whole;
            if is("Dimension") {
                dimension = Some(self.file.count("the dimension")?);
            } else if is("Vertices") {
                self.vertices(dimension)?;
            } else if let Some(&(_, shape, corners, nodes)) = kind {
                self.elements(shape, corners, nodes)?;
            } else if ANNOTATIONS.iter().any(begins) {
                self.pass_section()?;
            } else {
                return Err(self.no_keyword(keyword));
            }
        }
    }

    fn vertices(&mut self, dimension: Option<usize>) -> Result<()> {
        let Some(dimension @ (2 | 3)) = dimension else {
            return Err(self.file.error("expected Dimension 2 or 3 before Vertices"));
        };
        if !self.points.is_empty() {
            return Err(self.file.error("this section occurs twice"));
        }
        for _ in 0..self.file.count("the number of vertices")? {
            let mut point = [0.0; 3];
            for coordinate in &mut point[..dimension] {
                *coordinate = self.file.real("a coordinate")?;
            }
            self.file.real("the reference of a vertex")?;
            self.points.push(point);
        }
        Ok(())
    }

    fn elements(&mut self, shape: Shape, corners: usize, nodes: usize) -> Result<()> {
        let count = self.file.count("the number of elements")?;
        let by_line = rows::nodes_by_line(self.file.clone(), count, (shape, corners, nodes));
        let mut vertices = vec![0; by_line.unwrap_or(nodes)];
        for _ in 0..count {
            for vertex in &mut vertices {
                let (number, count) = (self.file.count("a vertex")?, self.points.len());
                if !(1..=count).contains(&number) {
                    return Err(self.file.error(format!(
                        "there is no vertex {number}; {count} have been given, counted from 1"
                    )));
                }
                *vertex = number - 1;
            }
            let reference = self.file.real("the reference of an element")?;
            if f64::from(reference as i32) != reference {
                let reason = format!("a reference must be an integer of 32 bits, not {reference}");
                return Err(self.file.error(reason));
            }
            self.elements
                .push(shape, vertices[..corners].iter().copied());
            self.references.push(reference);
        }
        Ok(())
    }

    /// Passes numbers and quoted text.
    fn pass_section(&mut self) -> Result<()> {
        loop {
            match self.file.clone().word() {
                [b'"', ..] => {
                    self.file.skip_blanks();
                    self.file.raw(1, "a quote")?;
                    self.file.skip_to("\"")?;
                    self.file.raw(1, "a quote")?;
                }
                word if parse_real(word).is_some() => _ = self.file.word(),
                _ => return Ok(()),
            }
        }
    }

    fn no_keyword(&self, word: &[u8]) -> MeshError {
        match word {
            [] => self.file.error(
                "expected End; the file may be cut short. If it is whole, add End as its last line",
            ),
            [first, ..] if first.is_ascii_alphabetic() => {
                unsupported((self.file.unexpected("a keyword that swip knows", word)).to_string())
            }
            _ => self
                .file
                .unexpected("a keyword; a count may be too small", word),
        }
    }
}
