//! XDMF, as FEniCS and meshio write it: one grid is the mesh, and the others tag parts of it.

mod data;
mod document;
mod grid;
mod hdf5;
mod links;
mod numbers;
mod topology;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use data::Store;
use document::{Document, Node};
use grid::{Grid, Reader};

use super::groups::sorted;
use super::tagged::{Column, Elements, Tagged, insert_apart};
use super::{Result, malformed};
use crate::{CellArray, MeshError, ReadOptions};

/// HDF5 files are looked for beside `path`.
pub(super) fn parse(bytes: &[u8], path: &Path, options: &ReadOptions) -> Result<Tagged> {
    let folder = path.parent().unwrap_or(path);
    let markup = document::decode(bytes)?;
    let document = Document::parse(&markup)?;
    let root = document.root().children().find(|node| node.is("Xdmf"));
    let root = root.ok_or_else(|| malformed("line 1", "expected <Xdmf>"))?;
    let names_file = |node: &Node<'_>| node.get("href").is_some_and(|file| !file.is_empty());
    let mut includes = root.with_descendants().filter(|node| node.is("include"));
    if let Some(include) = includes.find(names_file) {
        return Err(include.error("other files are not included; put their text in its place"));
    }
    let mut reader = Reader::new(Store::new(folder, bytes.len(), options));
    let mut grids = reader.grids(root)?;

    // Of equals `max_by_key` takes the last, so this is the first of the largest grids.
    let size = |&index: &usize| {
        (
            grids[index].elements.dimension(),
            grids[index].elements.len(),
        )
    };
    let main = (0..grids.len()).rev().max_by_key(size);
    let main = grids.remove(main.ok_or_else(|| root.error("it has no <Grid>"))?);
    let mut tagged = Tagged::new(main.points.to_vec(), main.elements);
    tagged.names = names(root);
    for grid in grids {
        add(&mut tagged, grid, &mut reader.store)?;
    }
    Ok(tagged)
}

/// Takes the attributes of a further grid, whose elements must be cells or facets of the mesh.
fn add(mesh: &mut Tagged, grid: Grid<'_>, store: &mut Store<'_>) -> Result<()> {
    let [mut cells, mut facets] = grid.elements.cells_and_facets(mesh.cells.dimension());
    store.spend(grid.node, mesh.points.len())?;
    for elements in [&mut cells, &mut facets] {
        elements
            .move_onto(&grid.points, &mesh.points)
            .map_err(|point| second_mesh(grid.node, &format!("point {point:?}")))?;
    }
    mesh.facets.push(facets);
    if cells.len() == 0 {
        return Ok(());
    }
    store.spend(grid.node, mesh.cells.corners.items().len())?;
    let places = places(&cells, &mesh.cells)
        .map_err(|element| second_mesh(grid.node, &format!("element {element}")))?;
    for (name, Column { array, is_tag }) in cells.columns {
        let components = array.components;
        store.spend(grid.node, components.saturating_mul(mesh.cells.len()))?;
        let mut values = vec![0.0; components * mesh.cells.len()];
        let mut is_set = vec![false; mesh.cells.len()];
        for (&cell, row) in places.iter().zip(array.values.chunks(components)) {
            let place = &mut values[cell * components..][..components];
            if std::mem::replace(&mut is_set[cell], true) && place != row {
                return Err(grid
                    .node
                    .error(format!("it gives cell {cell} two values of {name:?}")));
            }
            place.copy_from_slice(row);
        }
        let array = CellArray { components, values };
        insert_apart(&mut mesh.cells.columns, &name, Column { array, is_tag });
    }
    Ok(())
}

/// The cell that has the corners of each element. Fails with an element for which none has.
fn places(elements: &Elements, cells: &Elements) -> Result<Vec<usize>, usize> {
    if elements.corners.iter().eq(cells.corners.iter()) {
        return Ok((0..cells.len()).collect());
    }
    let index: HashMap<_, usize> = cells.corners.iter().map(sorted).zip(0..).collect();
    let place = |(element, corners)| index.get(&sorted(corners)).copied().ok_or(element);
    elements.corners.iter().enumerate().map(place).collect()
}

fn second_mesh(grid: Node<'_>, part: &str) -> MeshError {
    grid.error(format!(
        "its {part} matches no single one of the largest grid, so the file holds several meshes; \
         save one alone, or join them with Merge Blocks in ParaView and save the result as .vtu"
    ))
}

/// meshio 4 keeps Gmsh's names of groups as XML inside the text of an `<Information>`. Other
/// programs keep any text there.
fn names(root: Node<'_>) -> BTreeMap<(usize, i32), String> {
    let entry = |map: Node<'_>| {
        let tag = (map.get("dim")?.parse().ok()?, map.text().parse().ok()?);
        Some((tag, map.get("key")?.to_owned()))
    };
    let notes = root
        .with_descendants()
        .filter(|node| node.is("Information"));
    let notes = notes.filter(|note| note.text().starts_with("<main>"));
    let documents = notes
        .take(1)
        .filter_map(|note| Document::parse(note.text()).ok());
    BTreeMap::from_iter(
        documents.flat_map(|document| {
            Vec::from_iter(document.root().with_descendants().filter_map(entry))
        }),
    )
}
