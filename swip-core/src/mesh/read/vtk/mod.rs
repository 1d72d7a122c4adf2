//! VTK files: what the legacy and the XML formats share.

mod binary;
mod legacy;
mod xml;
mod xml_tree;

use std::collections::BTreeMap;

use super::soup::Soup;
use super::{Result, malformed, unsupported, whole};
use crate::mesh::lists::Lists;
use crate::mesh::polygons::Edge;
use crate::mesh::{CellArray, MeshError};

/// The cell arrays that give regions, the best first, in lower case and without punctuation.
#[rustfmt::skip]
const REGION_ARRAYS: [&str; 20] = [
    "region", "regions", "regionid", "gmshphysical", "cellentityids", "material", "materials", "materialid",
    "materialids", "subdomain", "subdomains", "label", "labels", "tag", "tags", "celltags", "marker", "markercell2d",
    "meditref", "polyhedra",
];

/// The lists of polygonal data in the order of their cell data, and the type of cell in each.
const POLYDATA_TYPES: [usize; 4] = [2, 4, 7, 6];

pub(super) fn parse(bytes: &[u8]) -> Result<Soup> {
    if bytes.trim_ascii_start().starts_with(b"<") {
        xml::parse(bytes)
    } else {
        legacy::parse(bytes)
    }?
    .into_soup()
}

/// Cells of any dimension, as VTK has them.
#[derive(Default)]
struct Grid {
    points: Vec<[f64; 3]>,
    cells: Lists<usize>,
    types: Vec<usize>,
    arrays: BTreeMap<String, CellArray>,
    /// From a file of swip's: `x, y, x, y` for each face.
    boundaries: BTreeMap<String, Vec<f64>>,
    region_names: BTreeMap<i32, String>,
    in_pieces: bool,
}

impl Grid {
    fn into_soup(self) -> Result<Soup> {
        let count = self.cells.len();
        if self.types.len() != count {
            return Err(malformed(
                "the cell types",
                format!(
                    "there are {} for {count} cells; the file may be cut short",
                    self.types.len()
                ),
            ));
        }
        if let Some((name, array)) = self
            .arrays
            .iter()
            .find(|(_, array)| array.components.checked_mul(count) != Some(array.values.len()))
        {
            return Err(malformed(
                format!("the cell array {name:?}"),
                format!("it has {} values for {count} cells", array.values.len()),
            ));
        }
        let regions = self.region_array();
        let mut soup = Soup::default();
        let mut lines = BTreeMap::<i32, Vec<_>>::new();
        // The VTK cell that each of our cells comes from.
        let mut sources = Vec::new();
        for (cell, (nodes, &kind)) in self.cells.iter().zip(&self.types).enumerate() {
            if let Some(&index) = nodes.iter().find(|&&index| index >= self.points.len()) {
                return Err(MeshError::IndexOutOfRange {
                    cell,
                    index,
                    points: self.points.len(),
                });
            }
            let region = regions.map(|values| values[cell] as i32);
            let mut add = |corners: &[usize]| {
                soup.add_cell(corners.iter().copied(), region);
                sources.push(cell);
            };
            match (kind, nodes) {
                (0 | 2, _) | (1, [_]) => {}
                (3, [_, _]) | (4, _) | (21 | 35 | 68 | 75, [_, _, ..]) => {
                    let path = if kind <= 4 { nodes } else { &nodes[..2] };
                    if let Some(region) = region {
                        lines
                            .entry(region)
                            .or_default()
                            .extend(path.windows(2).map(|pair| [pair[0], pair[1]]));
                    }
                }
                (5, [_, _, _]) | (9, [_, _, _, _]) | (7, _) => add(nodes),
                (6, _) => nodes
                    .windows(3)
                    .filter(|t| t[0] != t[1] && t[1] != t[2] && t[0] != t[2])
                    .for_each(add),
                (8, &[a, b, c, d]) => add(&[a, b, d, c]),
                (22 | 34 | 69 | 76, [_, _, _, ..]) => add(&nodes[..3]),
                (23 | 28 | 30 | 70 | 77, [_, _, _, _, ..]) => add(&nodes[..4]),
                (36, _) => add(&nodes[..nodes.len() / 2]),
                (10..=16 | 24..=27 | 29 | 31..=33 | 37 | 41 | 42 | 71..=74 | 78..=81, _) => {
                    return Err(MeshError::NotPlanar {
                        reason: format!("cell {cell} is a volume (VTK type {kind})"),
                    });
                }
                _ => {
                    return Err(malformed(
                        format!("cell {cell}"),
                        format!("VTK has no cell of type {kind} with {} points", nodes.len()),
                    ));
                }
            }
        }
        // Each triangle of a strip gets a copy of the strip's values.
        let width: usize = self
            .arrays
            .values()
            .map(|array| array.components)
            .fold(0, usize::saturating_add);
        if sources.len() > count && width > 256 {
            return Err(unsupported(
                "triangle strips may carry at most 256 values each",
            ));
        }
        soup.arrays = self
            .arrays
            .iter()
            .map(|(name, array)| (name.clone(), array.rows(&sources)))
            .collect();
        soup.boundaries = lines
            .into_iter()
            .map(|(tag, edges)| (tag.to_string(), edges))
            .collect();
        soup.boundaries.extend(self.named_edges());
        soup.group_names = self.region_names;
        soup.in_pieces = self.in_pieces;
        soup.points = self.points;
        Ok(soup)
    }

    /// A face whose ends are no longer among the points is left out.
    fn named_edges(&self) -> impl Iterator<Item = (String, Vec<Edge>)> {
        let points = self.points.iter().filter(|_| !self.boundaries.is_empty());
        let bits = |x: f64, y: f64| [x, y].map(f64::to_bits);
        let index: BTreeMap<_, usize> = points.map(|&[x, y, _]| bits(x, y)).zip(0..).collect();
        self.boundaries.iter().map(move |(name, ends)| {
            let find = |x, y| index.get(&bits(x, y)).copied();
            let edge = |&[x0, y0, x1, y1]: &[f64; 4]| Some([find(x0, y0)?, find(x1, y1)?]);
            (
                name.clone(),
                ends.as_chunks().0.iter().filter_map(edge).collect(),
            )
        })
    }

    fn region_array(&self) -> Option<&[f64]> {
        let is_label = |value: &f64| value.fract() == 0.0 && value.abs() <= i32::MAX.into();
        let ranked = self.arrays.iter().filter_map(|(name, array)| {
            let plain: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
            let rank = REGION_ARRAYS
                .iter()
                .position(|known| known.eq_ignore_ascii_case(&plain))?;
            // An exported mesh has `region` beside any `Region` that it was read with.
            let rank = (rank, name != "region");
            (array.components == 1 && array.values.iter().all(is_label))
                .then_some((rank, &array.values[..]))
        });
        ranked
            .min_by_key(|&(rank, _)| rank)
            .map(|(_, values)| values)
    }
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
