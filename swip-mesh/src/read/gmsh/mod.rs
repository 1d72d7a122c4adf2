//! Gmsh's MSH format: the sections that versions 2 and 4.1 share.

mod elements;
mod version2;
mod version4;

use std::collections::{BTreeMap, BTreeSet};

use elements::Tags;

use super::scanner::{Number, Scanner};
use super::soup::Soup;
use super::{Result, unsupported};
use crate::CellArray;
use crate::lists::Lists;

pub(super) use elements::Kind;

const INT: Number = Number::Signed(4);
const DOUBLE: Number = Number::Float(8);

struct Gmsh<'a> {
    file: Scanner<'a>,
    /// That of the cells.
    dimension: usize,
    /// How version 4 stores counts and tags.
    size: Number,
    soup: Soup,
    nodes: Tags,
    cells: Tags,
    /// The geometric entity of each cell.
    cell_entities: Vec<f64>,
    /// The physical groups of each entity, by its dimension and tag.
    entity_groups: BTreeMap<(usize, i32), Vec<i32>>,
    facets: BTreeMap<i32, Lists<usize>>,
    facet_names: BTreeMap<i32, String>,
}

pub(super) fn parse(bytes: &[u8], dimension: usize) -> Result<Soup> {
    let soup = parse_cells(bytes, dimension)?;
    if dimension == 3 && !soup.is_solid() {
        return Ok(parse_cells(bytes, 2).unwrap_or_default());
    }
    Ok(soup)
}

fn parse_cells(bytes: &[u8], dimension: usize) -> Result<Soup> {
    let mut gmsh = Gmsh {
        file: Scanner::new(bytes),
        dimension,
        size: Number::Unsigned(8),
        soup: Soup::default(),
        nodes: Tags::default(),
        cells: Tags::default(),
        cell_entities: Vec::new(),
        entity_groups: BTreeMap::new(),
        facets: BTreeMap::new(),
        facet_names: BTreeMap::new(),
    };
    let version = gmsh.header()?;
    let mut seen = BTreeSet::new();
    while let word @ [_, ..] = gmsh.file.word() {
        let name = word
            .strip_prefix(b"$")
            .ok_or_else(|| gmsh.file.unexpected("a section such as $Nodes", word))?;
        let end = format!(
            "$End{}",
            String::from_utf8_lossy(&name[..name.len().min(64)])
        );
        if !seen.insert(name) && matches!(name, b"Nodes" | b"ParametricNodes" | b"Elements") {
            return Err(gmsh.file.error("this section occurs twice"));
        }
        gmsh.file.line();
        match (name, version) {
            (b"PhysicalNames", _) => gmsh.physical_names()?,
            (b"Nodes", 2) => gmsh.nodes_2(false)?,
            (b"ParametricNodes", 2) => gmsh.nodes_2(true)?,
            (b"Elements", 2) => gmsh.elements_2()?,
            (b"Entities", 4) => gmsh.entities(false)?,
            (b"PartitionedEntities", 4) => gmsh.entities(true)?,
            (b"Nodes", 4) => gmsh.nodes_4()?,
            (b"Elements", 4) => gmsh.elements_4()?,
            (b"ElementData", _) if seen.contains(&b"Elements"[..]) => gmsh.element_data()?,
            _ => gmsh.file.skip_to(&end)?,
        }
        gmsh.file.expect(&end)?;
    }
    if !seen.contains(&b"Elements"[..]) {
        return Err(gmsh.file.unexpected("$Elements", b""));
    }

    let mut soup = gmsh.soup;
    if dimension == 2 && soup.cells.len() == 0 && !gmsh.facets.is_empty() {
        return Err(unsupported(
            "the file has no two-dimensional cells: Gmsh saves only the physical groups, and none of them is a surface; add a Physical Surface or set Mesh.SaveAll = 1, and mesh in two dimensions",
        ));
    }
    for (group, facets) in gmsh.facets {
        let name = gmsh
            .facet_names
            .remove(&group)
            .unwrap_or_else(|| group.to_string());
        soup.add_boundary(name, &facets);
    }
    soup.arrays.entry("entity".to_owned()).or_insert(CellArray {
        components: 1,
        values: gmsh.cell_entities,
    });
    Ok(soup)
}

impl Gmsh<'_> {
    /// Gives the major version.
    fn header(&mut self) -> Result<u8> {
        if self.file.accept("$Comments") {
            self.file.skip_to("$EndComments")?;
            self.file.line();
        }
        self.file.expect("$MeshFormat")?;
        let version = match self.file.real("the version")? {
            2.0..3.0 => 2,
            4.1 => 4,
            other => {
                return Err(unsupported(format!(
                    "MSH version {other} is not read; save the mesh as version 4.1 or 2.2"
                )));
            }
        };
        let binary = self.file.count("0 for text or 1 for binary")? == 1;
        match self.file.count("the data size")? {
            8 => {}
            4 if version == 4 || !binary => self.size = Number::Unsigned(4),
            size => {
                return Err(self
                    .file
                    .error(format!("the data size must be 8, not {size}")));
            }
        }
        if binary {
            self.file.line();
            self.file.binary = true;
            self.file.big_endian = match self.file.raw(4, "the number 1")? {
                [1, 0, 0, 0] => false,
                [0, 0, 0, 1] => true,
                other => return Err(self.file.unexpected("the number 1 in binary", other)),
            };
        }
        self.file.expect("$EndMeshFormat")?;
        Ok(version)
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.file.count("the number of names")? {
            let dimension = self.file.count("a dimension")?;
            let group = self.file.real("a physical tag")?.abs() as i32;
            let name = self.quoted()?;
            match self.dimension.checked_sub(dimension) {
                Some(0) => self.soup.group_names.insert(group, name),
                Some(1) => self.facet_names.insert(group, name),
                _ => None,
            };
        }
        Ok(())
    }

    fn quoted(&mut self) -> Result<String> {
        self.file.skip_blanks();
        match self.file.line() {
            [b'"', name @ .., b'"'] => Ok(String::from_utf8_lossy(name).into_owned()),
            other => Err(self.file.unexpected("a name in quotes", other)),
        }
    }

    /// A physical or entity tag. Its sign only gives an orientation.
    fn tag(&mut self) -> Result<i32> {
        match self.file.value(INT, "a tag")?.abs() {
            tag if tag.fract() == 0.0 && tag <= i32::MAX.into() => Ok(tag as i32),
            other => Err(self.file.unexpected("a tag", other.to_string().as_bytes())),
        }
    }

    fn point(&mut self) -> Result<()> {
        let mut coordinate = || self.file.value(DOUBLE, "a coordinate");
        self.soup
            .points
            .push([coordinate()?, coordinate()?, coordinate()?]);
        Ok(())
    }

    fn finish_nodes(&mut self) -> Result<()> {
        self.nodes.sort().map_or(Ok(()), |tag| {
            Err(self.file.error(format!(
                "node {tag} is defined twice in the section that ends here"
            )))
        })
    }

    /// Reads the nodes of an element, stored as `number`s, and keeps its corners.
    fn element(
        &mut self,
        tag: usize,
        kind: Kind,
        number: Number,
        entity: i32,
        groups: &[i32],
    ) -> Result<()> {
        let mut corners = [0; 8];
        for position in 0..kind.nodes {
            let node = self.file.index(number, "a node of an element")?;
            let index = self.nodes.find(node).ok_or_else(|| {
                self.file.error(format!(
                    "element {tag} uses node {node}, which is not defined"
                ))
            })?;
            if let Some(corner) = corners.get_mut(position) {
                *corner = index;
            }
        }
        let corners = corners[..kind.corners].iter().copied();
        if kind.shape.dimension() == self.dimension {
            self.soup.add_cell(corners, groups.iter().copied());
            self.soup
                .shapes
                .extend((self.dimension == 3).then_some(kind.shape));
            self.cells.push(tag);
            self.cell_entities.push(entity.into());
        } else if kind.shape.dimension() + 1 == self.dimension {
            for &group in groups {
                self.facets.entry(group).or_default().push(corners.clone());
            }
        }
        Ok(())
    }

    /// Reads one time step of a view.
    fn element_data(&mut self) -> Result<()> {
        let strings = (0..self.file.count("the number of string tags")?).map(|_| self.quoted());
        let name = strings
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .next()
            .unwrap_or_default();
        let mut tags = |what: &str| {
            (0..self.file.count(what)?)
                .map(|_| self.file.real("a tag"))
                .collect::<Result<Vec<_>>>()
        };
        tags("the number of real tags")?;
        let [_, components @ 1.0..=9.0, count, ..] = tags("the number of integer tags")?[..] else {
            return Err(self
                .file
                .error("element data needs a time step, 1 to 9 components and a count"));
        };
        self.file.line();
        let components = components as usize;
        let (mut cells, mut values) = (Vec::new(), Vec::new());
        for _ in 0..count as usize {
            let cell = self.cells.find(self.file.index(INT, "an element tag")?);
            let row = self.file.values(components, DOUBLE, "a value")?;
            if let Some(cell) = cell {
                cells.push(cell);
                values.extend(row);
            }
        }
        let array = CellArray { components, values };
        self.soup.sparse_arrays.push((name, cells, array));
        Ok(())
    }
}
