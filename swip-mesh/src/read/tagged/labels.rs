//! From tagged elements to the cells, regions and named boundaries of a mesh.

use std::collections::{BTreeMap, BTreeSet};

use super::{Elements, Tagged, insert_apart};
use crate::geometry::around;
use crate::lists::Lists;
use crate::read::groups::{region_labels, sorted};
use crate::read::soup::Soup;
use crate::read::vtk::region_rank;
use crate::read::{ReadOptions, Result, has_volumes, unsupported};
use crate::{CellArray, MeshError};

impl Tagged {
    /// Fails if the cells have more than `most` dimensions.
    pub fn into_soup(self, options: &ReadOptions, most: usize) -> Result<Soup> {
        let shapes = self.cells.shapes.first();
        let dimension = match shapes.map(|shape| (shape, shape.dimension())) {
            Some((shape, dimension)) if dimension > most => {
                return Err(has_volumes(format!("it has volume cells ({shape:?})")));
            }
            Some((_, dimension @ 2..)) => dimension,
            _ if most == 3 => return Err(MeshError::NoPolyhedra),
            Some((_, 1)) => {
                return Err(unsupported(
                    "it has lines but no cells; if they tag the facets of a mesh, read that mesh \
                     and name this file in ReadOptions::facet_tags",
                ));
            }
            _ => return Err(MeshError::Empty),
        };
        let region_array = match &options.region_array {
            Some(name) => Some(name.clone()),
            None => region_array(&self.cells)?,
        };
        let mut soup = Soup {
            points: self.points,
            cells: self.cells.corners,
            ..Soup::default()
        };
        if dimension == 3 {
            soup.shapes = self.cells.shapes;
        }
        for (name, facets) in boundaries(&self.facets, region_array.as_deref(), &self.names) {
            soup.add_boundary(name, &facets);
        }
        let columns = self.cells.columns.into_iter();
        soup.arrays = BTreeMap::from_iter(columns.map(|(name, column)| (name, column.array)));
        if let Some(name) = region_array {
            soup.memberships = (0..).zip(region_labels(&soup.arrays, &name)?).collect();
        }
        let names = self
            .names
            .into_iter()
            .filter(|&((of, _), _)| of == dimension);
        soup.group_names = BTreeMap::from_iter(names.map(|((_, tag), name)| (tag, name)));
        Ok(soup)
    }

    /// Names boundaries of another file's mesh by the facets of this one.
    pub fn name_boundaries_of(self, soup: &mut Soup) -> Result<()> {
        let (dimension, kind) = match soup.is_solid() {
            true => (3, "faces"),
            false => (2, "lines"),
        };
        let mut sets = match self.cells.dimension() {
            own if own + 1 == dimension => vec![self.cells],
            own if own == dimension => self.facets,
            _ => Vec::new(),
        };
        for set in &mut sets {
            set.move_onto(&self.points, &soup.points).map_err(|point| {
                MeshError::option(format!(
                    "the facets' point {point:?} matches no single point of the mesh"
                ))
            })?;
        }
        let named = boundaries(&sets, None, &self.names);
        if named.is_empty() {
            return Err(MeshError::option(format!(
                "the file has no {kind} with integer tags"
            )));
        }
        check_fit(named.values().flat_map(Lists::iter), soup)?;
        // The facets fit these cells, and not those that are left without the slivers.
        soup.fallback = None;
        for (name, facets) in named {
            soup.boundaries.remove(&name);
            soup.surfaces.remove(&name);
            soup.add_boundary(name, &facets);
        }
        Ok(())
    }
}

/// Each facet must be a side or a face of a cell.
fn check_fit<'a>(facets: impl Iterator<Item = &'a [usize]>, soup: &Soup) -> Result<()> {
    let mut strays: BTreeSet<Vec<usize>> = match soup.is_solid() {
        true => BTreeSet::from_iter(facets.map(sorted)),
        false => BTreeSet::from_iter(facets.flat_map(|path| path.windows(2)).map(sorted)),
    };
    let mut strike = |facet: &[usize]| _ = strays.remove(&sorted(facet));
    match soup.is_solid() {
        true => soup.polyhedra().cells.rings.iter().for_each(strike),
        false => (soup.cells.iter().flat_map(around)).for_each(|side| strike(&side)),
    }
    let Some(stray) = strays.first() else {
        return Ok(());
    };
    let corners = Vec::from_iter(stray.iter().map(|&point| soup.points[point]));
    Err(MeshError::option(match &corners[..] {
        [from, to] => format!("the facet from {from:?} to {to:?} is no side of a cell of the mesh"),
        _ => format!("the facet with the corners {corners:?} is no face of a cell of the mesh"),
    }))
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
) -> BTreeMap<String, Lists<usize>> {
    let mut kinds = BTreeMap::new();
    for set in sets.iter().filter(|set| set.len() > 0) {
        let like_regions =
            region_array.and_then(|name| Some((name, &set.columns.get(name)?.array)));
        let like_regions = like_regions.filter(|(_, array)| array.labels().is_ok());
        for (name, tags) in like_regions.map_or_else(|| candidates(set), |only| vec![only]) {
            insert_apart(&mut kinds, name, (set, tags));
        }
    }
    let mut boundaries = BTreeMap::<String, Lists<usize>>::new();
    for (kind, (set, tags)) in &kinds {
        let dimension = set.dimension();
        let mut order: Vec<usize> = (0..set.len()).collect();
        order.sort_by_key(|&facet| tags.values[facet] as i64);
        for facet in order {
            let tag = tags.values[facet] as i64;
            let given = i32::try_from(tag)
                .ok()
                .and_then(|tag| names.get(&(dimension, tag)));
            let name = match given {
                _ if kinds.len() > 1 => format!("{kind}:{tag}"),
                Some(name) => name.clone(),
                None => tag.to_string(),
            };
            let corners = set.corners[facet].iter().copied();
            boundaries.entry(name).or_default().push(corners);
        }
    }
    boundaries
}
