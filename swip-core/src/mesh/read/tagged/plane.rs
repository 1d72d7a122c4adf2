//! From tagged elements to the cells, regions and named boundaries of a plane mesh.

use std::collections::{BTreeMap, BTreeSet};

use super::{Elements, Tagged, insert_apart};
use crate::mesh::geometry::{around, undirected};
use crate::mesh::polygons::Edge;
use crate::mesh::read::soup::{Soup, region_labels};
use crate::mesh::read::vtk::region_rank;
use crate::mesh::read::{ReadOptions, Result, unsupported};
use crate::mesh::{CellArray, MeshError};

impl Tagged {
    pub fn into_soup(self, options: &ReadOptions) -> Result<Soup> {
        let shapes = self.cells.shapes.first();
        match shapes.map(|shape| (shape, shape.dimension())) {
            Some((shape, 3)) => {
                let reason = format!("it has volume cells ({shape:?})");
                return Err(MeshError::NotPlanar { reason });
            }
            Some((_, 1)) => {
                return Err(unsupported(
                    "it has lines but no cells; if they tag the facets of a mesh, read that mesh \
                     and name this file in ReadOptions::facet_tags",
                ));
            }
            Some((_, 2)) => {}
            _ => return Err(MeshError::Empty),
        }
        let region_array = match &options.region_array {
            Some(name) => Some(name.clone()),
            None => region_array(&self.cells)?,
        };
        let mut soup = Soup {
            boundaries: boundaries(&self.facets, region_array.as_deref(), &self.names),
            points: self.points,
            cells: self.cells.corners,
            ..Soup::default()
        };
        let columns = self.cells.columns.into_iter();
        soup.arrays = columns.map(|(name, column)| (name, column.array)).collect();
        if let Some(name) = region_array {
            soup.memberships = (0..).zip(region_labels(&soup.arrays, &name)?).collect();
        }
        let names = self
            .names
            .into_iter()
            .filter(|&((dimension, _), _)| dimension == 2);
        soup.group_names = names.map(|((_, tag), name)| (tag, name)).collect();
        Ok(soup)
    }

    /// Names boundaries of another file's mesh by the lines of this one.
    pub fn name_boundaries_of(self, soup: &mut Soup) -> Result<()> {
        let mut lines = match self.cells.dimension() {
            1 => vec![self.cells],
            2 => self.facets,
            _ => Vec::new(),
        };
        for set in &mut lines {
            set.move_onto(&self.points, &soup.points).map_err(|point| {
                MeshError::option(format!(
                    "the facets' point {point:?} matches no single point of the mesh"
                ))
            })?;
        }
        let named = boundaries(&lines, None, &self.names);
        if named.is_empty() {
            return Err(MeshError::option("the file has no lines with integer tags"));
        }
        let mut strays: BTreeSet<Edge> =
            named.values().flatten().copied().map(undirected).collect();
        for side in soup.cells.iter().flat_map(around) {
            strays.remove(&undirected(side));
        }
        if let Some(stray) = strays.first() {
            let [from, to] = stray.map(|point| soup.points[point]);
            return Err(MeshError::option(format!(
                "the facet from {from:?} to {to:?} is no side of a cell of the mesh"
            )));
        }
        // The facets fit these cells, and not those that are left without the slivers.
        soup.fallback = None;
        soup.boundaries.extend(named);
        Ok(())
    }
}

fn region_array(cells: &Elements) -> Result<Option<String>> {
    match candidates(cells)[..] {
        [] => Ok(None),
        [(name, _)] => Ok(Some(name.to_owned())),
        ref several => Err(MeshError::option(format!(
            "any of the arrays {:?} may hold the regions; name one in ReadOptions::region_array",
            Vec::from_iter(several.iter().map(|(name, _)| name))
        ))),
    }
}

/// The column that has the best of the usual names for regions, or else all tags.
fn candidates(elements: &Elements) -> Vec<(&str, &CellArray)> {
    let columns = elements.columns.iter();
    let ranked = columns.clone().filter_map(|(name, column)| {
        let rank = region_rank(name).filter(|_| column.is_tag || column.array.labels().is_ok())?;
        Some((rank, (name.as_str(), &column.array)))
    });
    match ranked.min_by_key(|&(rank, _)| rank) {
        Some((_, best)) => vec![best],
        None => columns
            .filter(|(_, column)| column.is_tag)
            .map(|(name, column)| (name.as_str(), &column.array))
            .collect(),
    }
}

/// A boundary is named by its tag, after the name of the tags if there are several kinds.
fn boundaries(
    sets: &[Elements],
    region_array: Option<&str>,
    names: &BTreeMap<(usize, i32), String>,
) -> BTreeMap<String, Vec<Edge>> {
    let mut kinds = BTreeMap::new();
    for set in sets.iter().filter(|set| set.len() > 0) {
        let like_regions =
            region_array.and_then(|name| Some((name, &set.columns.get(name)?.array)));
        let like_regions = like_regions.filter(|(_, array)| array.labels().is_ok());
        for (name, tags) in like_regions.map_or_else(|| candidates(set), |only| vec![only]) {
            insert_apart(&mut kinds, name, (set, tags));
        }
    }
    let mut boundaries = BTreeMap::<String, Vec<Edge>>::new();
    for (kind, (set, tags)) in &kinds {
        let mut edges = BTreeMap::<i64, Vec<Edge>>::new();
        for (path, &tag) in set.corners.iter().zip(&tags.values) {
            let along = path.windows(2).map(|pair| [pair[0], pair[1]]);
            edges.entry(tag as i64).or_default().extend(along);
        }
        for (tag, edges) in edges {
            let given = i32::try_from(tag).ok().and_then(|tag| names.get(&(1, tag)));
            let name = match given {
                _ if kinds.len() > 1 => format!("{kind}:{tag}"),
                Some(name) => name.clone(),
                None => tag.to_string(),
            };
            boundaries.entry(name).or_default().extend(edges);
        }
    }
    boundaries
}
