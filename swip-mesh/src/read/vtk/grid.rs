//! The contents of a VTK file, and the cells and regions that they mean.

use std::collections::BTreeMap;

use super::{cells, crumbs, exported, exported_solid};
use crate::export::{ORIGINAL_COORDINATES, PREFIX};
use crate::lists::Lists;
use crate::options::Gaps;
use crate::read::groups::region_labels;
use crate::read::soup::Soup;
use crate::read::{ReadOptions, Result, has_volumes, malformed, unsupported};
use crate::{CellArray, MeshError, memory};

/// The cell arrays that give regions, the best first, in lower case and without punctuation.
/// `RegionId` is last because VTK's filters add it to number the connected parts.
#[rustfmt::skip]
const REGION_ARRAYS: [&str; 22] = [
    "region", "regions", "gmshphysical", "cellentityids", "material", "materials", "materialid", "materialids",
    "subdomain", "subdomains", "label", "labels", "tag", "tags", "celltags", "marker", "markercell2d", "meditref",
    "polyhedra", "matid", "attribute", "regionid",
];

const GHOST_TYPE: &str = "vtkGhostType";
/// What older versions of VTK wrote: 0 for a piece's own cells.
const GHOST_LEVELS: &str = "vtkGhostLevels";
/// The bits for a copy from another piece, for a cell that finer ones replace, and for a hidden one.
const ABSENT_CELL: u8 = 1 | 8 | 32;
const HIDDEN_POINT: u8 = 2;

/// Cells of any dimension, as VTK has them.
#[derive(Default)]
pub(super) struct Grid {
    pub points: Vec<[f64; 3]>,
    /// Whether the file declares the points to be of single precision.
    pub in_single: bool,
    /// The nodes of each, or the corners of a polyhedron as its shape lists them.
    pub cells: Lists<usize>,
    pub types: Vec<usize>,
    pub arrays: BTreeMap<String, CellArray>,
    pub point_arrays: BTreeMap<String, Vec<f64>>,
    pub fields: BTreeMap<String, Vec<f64>>,
}

impl Grid {
    pub fn keeps_point_array(name: &str) -> bool {
        name == GHOST_TYPE || ORIGINAL_COORDINATES.contains(&name)
    }

    pub fn keeps_field(name: &str) -> bool {
        name.starts_with(PREFIX)
    }

    pub fn into_soup(mut self, options: &ReadOptions, mut dimension: usize) -> Result<Soup> {
        if !self.types.iter().copied().any(cells::is_volume) {
            dimension = 2;
        }
        if options.first_release {
            self.point_arrays.clear();
        }
        self.check_counts()?;
        match dimension {
            2 => memory::check_cells(&self.points, &self.cells)?,
            _ => memory::check_numbers(self.cells.items().len())?,
        }
        let regions = self.regions(options)?;
        let mut soup = Soup::default();
        let mut facets = BTreeMap::<i32, Lists<usize>>::new();
        // The VTK cell that each of our cells comes from.
        let mut sources = Vec::new();
        for (cell, (nodes, &kind)) in self.cells.iter().zip(&self.types).enumerate() {
            let points = self.points.len();
            if let Some(&index) = nodes.iter().find(|&&index| index >= points) {
                return Err(MeshError::IndexOutOfRange {
                    cell,
                    index,
                    points,
                });
            }
            if !options.first_release && self.is_absent(cell) {
                continue;
            }
            let region = regions.as_ref().map(|regions| regions[cell]);
            if dimension == 2 && cells::is_volume(kind) {
                return Err(has_volumes(format!(
                    "cell {cell} is a volume (VTK type {kind})"
                )));
            }
            cells::split(cell, kind, nodes, |shape, corners| {
                let corners = corners.iter().copied();
                if shape.dimension() == dimension {
                    soup.add_cell(corners, region);
                    soup.shapes.extend((dimension == 3).then_some(shape));
                    sources.push(cell);
                } else if let Some(region) = region.filter(|_| shape.dimension() + 1 == dimension) {
                    facets.entry(region).or_default().push(corners);
                }
            })?;
        }
        // Each triangle of a strip gets a copy of the strip's values.
        let widths = self.arrays.values().map(|array| array.components);
        if sources.len() > self.cells.len() && widths.fold(0, usize::saturating_add) > 256 {
            return Err(unsupported(
                "triangle strips may carry at most 256 values each",
            ));
        }
        soup.arrays = BTreeMap::from_iter(
            (self.arrays.iter()).map(|(name, array)| (name.clone(), array.rows(&sources))),
        );
        for (tag, facets) in facets {
            soup.add_boundary(tag.to_string(), &facets);
        }
        soup.points = self.points;
        exported::restore_regions(&mut soup, &self.fields)?;
        if dimension == 3 {
            exported_solid::restore_boundaries(&mut soup, &self.fields, &self.point_arrays)?;
            if self.in_single {
                restore_singles(soup.points.as_flattened_mut());
            }
            return Ok(soup);
        }
        exported::restore_boundaries(&mut soup, &self.fields, &self.point_arrays, options)?;
        if options.gaps != Gaps::None && !options.first_release {
            crumbs::clear(&mut soup);
        }
        Ok(soup)
    }

    fn check_counts(&self) -> Result<()> {
        let (cells, points) = (self.cells.len(), self.points.len());
        if self.types.len() != cells {
            let found = self.types.len();
            return Err(malformed(
                "the cell types",
                format!("there are {found} for {cells} cells; the file may be cut short"),
            ));
        }
        for (name, array) in &self.arrays {
            if array.components.checked_mul(cells) != Some(array.values.len()) {
                return Err(malformed(
                    format!("the cell array {name:?}"),
                    format!("it has {} values for {cells} cells", array.values.len()),
                ));
            }
        }
        match (self.point_arrays.iter()).find(|(_, values)| values.len() != points) {
            Some((name, values)) => Err(malformed(
                format!("the point array {name:?}"),
                format!("it has {} values for {points} points", values.len()),
            )),
            None => Ok(()),
        }
    }

    /// Whether VTK would not show the cell as a part of this data.
    fn is_absent(&self, cell: usize) -> bool {
        let flags = |name| (self.arrays.get(name)).map_or(0, |array| array.values[cell] as u8);
        let has_hidden_point = self.point_arrays.get(GHOST_TYPE).is_some_and(|flags| {
            (self.cells[cell].iter()).any(|&v| flags[v] as u8 & HIDDEN_POINT != 0)
        });
        flags(GHOST_TYPE) & ABSENT_CELL != 0 || flags(GHOST_LEVELS) > 0 || has_hidden_point
    }

    fn regions(&self, options: &ReadOptions) -> Result<Option<Vec<i32>>> {
        if let Some(name) = &options.region_array {
            return region_labels(&self.arrays, name).map(Some);
        }
        let mut known = REGION_ARRAYS.to_vec();
        if options.first_release {
            known.retain(|name| !["matid", "attribute", "regionid"].contains(name));
            known.insert(2, "regionid");
        }
        let ranked = self.arrays.iter().filter_map(|(name, array)| {
            let rank = rank_among(&known, name)?;
            // An exported mesh has `region` beside any `Region` that it was read with.
            Some(((rank, name != "region"), array.labels().ok()?))
        });
        Ok(ranked
            .min_by_key(|&(rank, _)| rank)
            .map(|(_, labels)| labels))
    }
}

/// Turns text into the numbers of single precision that VTK takes it for, unless it has digits
/// that those would lose. Plane meshes keep the text's values, since checkpoints name them so.
fn restore_singles(coordinates: &mut [f64]) {
    let is_single = |&x: &f64| (x as f32).to_string().parse() == Ok(x);
    if coordinates.iter().all(is_single) {
        coordinates
            .iter_mut()
            .for_each(|x| *x = f64::from(*x as f32));
    }
}

/// The place of a name among the usual ones for an array of regions.
pub(in crate::read) fn region_rank(name: &str) -> Option<usize> {
    rank_among(&REGION_ARRAYS, name)
}

fn rank_among(known: &[&str], name: &str) -> Option<usize> {
    let plain: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    (known.iter()).position(|known| known.eq_ignore_ascii_case(&plain))
}
