//! Unites polyhedra, and the blocks that they are tiled with.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::Solid;
use super::body::Body;
use super::faces::{Faces, Facet};
use super::tile::Tile;
use crate::CellArray;
use crate::geometry::magnitude;
use crate::lists::Lists;
use crate::piece::Kind;
use crate::vector::{Vector, add, cross, distance, length};

impl Solid {
    /// `labels` gives the new cell of each cell, and `members` the cells of each new one.
    pub(crate) fn merged(
        &self,
        labels: &[usize],
        members: &Lists<usize>,
        arrays: BTreeMap<String, CellArray>,
    ) -> Self {
        let fine = self.body.as_ref();
        let unite = |cell: usize| {
            let tiles = members[cell].iter().flat_map(|&member| &fine.tiles[member]);
            join_blocks(tiles.copied().collect(), &fine.points)
        };
        let tiles: Vec<_> = (0..members.len()).into_par_iter().map(unite).collect();
        let mut tiles: Lists<Tile> = tiles.into_iter().collect();
        let (mut faces, places) = faces_between(fine, labels);
        let points = used_points(&fine.points, [&mut tiles, &mut faces.tiles]);
        let mut body = Body::new(points, tiles, faces);
        body.shifts.clone_from(&fine.shifts);
        let mut merged = Self {
            body: Arc::new(body),
            regions: members.iter().map(|cells| self.regions[cells[0]]).collect(),
            region_names: self.region_names.clone(),
            region_aliases: self.region_aliases.clone(),
            boundaries: self.boundaries.clone(),
            periods: self.periods.clone(),
            partly_glued: self.partly_glued.clone(),
            arrays,
            mending: self.mending,
        };
        merged.renumber_faces(&places);
        merged
    }
}

/// The faces of the new cells, and the new index of each boundary face.
fn faces_between(fine: &Body, labels: &[usize]) -> (Faces, Vec<Option<usize>>) {
    let (mut faces, mut places, mut blocks) = (Faces::default(), Vec::new(), Vec::new());
    for (old, tiles) in fine.faces.facets.iter().zip(fine.faces.tiles.iter()) {
        let outer = old.outer().map(|cell| labels[cell]);
        let mut facet = Facet::new(labels[old.inner()], outer, old.normal);
        facet.period = old.period;
        places.push(outer.is_none().then_some(faces.len()));
        match *tiles {
            _ if outer == Some(facet.inner()) && facet.period == 0 => {}
            [tile] if tile.kind == Kind::Block && outer.is_some() => blocks.push((facet, tile)),
            _ => _ = faces.push(facet, tiles.iter().copied()),
        }
    }
    let kind = |(facet, _): &(Facet, Tile)| {
        let direction = facet.normal.map(|x| (x + 0.0).to_bits());
        (facet.inner(), facet.outer(), facet.period, direction)
    };
    blocks.sort_by_key(kind);
    for alike in blocks.chunk_by(|a, b| kind(a) == kind(b)) {
        for tile in join_blocks(alike.iter().map(|block| block.1).collect(), &fine.points) {
            faces.push(alike[0].0, [tile]);
        }
    }
    (faces, places)
}

/// Joins blocks into rows, then rows into sheets and sheets into piles, in the best of a few orders.
fn join_blocks(mut tiles: Vec<Tile>, points: &[Vector]) -> Vec<Tile> {
    let mut blocks: Vec<Tile> = tiles
        .extract_if(.., |tile| tile.kind == Kind::Block)
        .collect();
    blocks.sort_by_key(|block| block.corners()[0]);
    let dimension = blocks.first().map_or(0, Tile::dimension);
    let joined_from = |first: usize| {
        let axes = (0..dimension).map(|step| (first + step) % dimension);
        axes.fold(blocks.clone(), |blocks, axis| {
            join_along(blocks, axis, points)
        })
    };
    tiles.extend(
        (0..dimension)
            .map(joined_from)
            .min_by_key(Vec::len)
            .into_iter()
            .flatten(),
    );
    tiles
}

/// `blocks` are in the order of their origins, and stay so.
fn join_along(mut blocks: Vec<Tile>, axis: usize, points: &[Vector]) -> Vec<Tile> {
    let mut taken = vec![false; blocks.len()];
    for index in 0..blocks.len() {
        while !taken[index] {
            let mut corners = blocks[index].corners();
            let found = blocks.binary_search_by_key(&corners[axis + 1], |next| next.corners()[0]);
            let fits = |&next: &usize| {
                !taken[next] && continues([blocks[index], blocks[next]], axis, points)
            };
            let Some(next) = found.ok().filter(fits) else {
                break;
            };
            taken[next] = true;
            corners[axis + 1] = blocks[next].corners()[axis + 1];
            blocks[index] = Tile::new(Kind::Block, &corners[..=blocks[index].dimension()]);
        }
    }
    let left = blocks.into_iter().zip(taken).filter(|(_, taken)| !taken);
    left.map(|(block, _)| block).collect()
}

/// Whether a block that starts at the end of another's edge makes one block with it.
fn continues(blocks: [Tile; 2], axis: usize, points: &[Vector]) -> bool {
    let [first, second] = blocks.map(|block| block.piece(points));
    let rounding = 8.0 * f64::EPSILON * magnitude(&[first.origin, second.at([1.0; 3])]);
    (0..3).all(|k| {
        let [a, b] = [first.edges[k], second.edges[k]];
        match k == axis {
            true => length(cross(a, b)) <= rounding * length(add(a, b)),
            false => distance(a, b) <= rounding,
        }
    })
}

/// Drops the points that no tile uses.
fn used_points(points: &[Vector], lists: [&mut Lists<Tile>; 2]) -> Vec<Vector> {
    let (mut kept, mut places) = (Vec::new(), vec![None; points.len()]);
    for tile in lists.into_iter().flat_map(Lists::items_mut) {
        *tile = tile.renumbered(|v| {
            *places[v].get_or_insert_with(|| {
                kept.push(points[v]);
                kept.len() - 1
            })
        });
    }
    kept
}
