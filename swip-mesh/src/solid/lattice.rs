//! Meshes whose cells are some of the blocks of a lattice.

use std::collections::BTreeMap;

use super::body::Body;
use super::faces::{Faces, Facet};
use super::tile::{Tile, narrow};
use super::{MAX_LENGTH, Solid};
use crate::MeshError;
use crate::geometry::magnitude;
use crate::lists::Lists;
use crate::piece::Kind;
use crate::vector::{Vector, dot, sub};

/// The names of the lower and the upper side across each axis.
pub(crate) const BOX_SIDES: [[&str; 2]; 3] =
    [["left", "right"], ["front", "back"], ["bottom", "top"]];

const NONE: u32 = u32::MAX;

pub(crate) struct Lattice<'a> {
    pub shape: [usize; 3],
    /// Of the faces across each axis: of unit length, towards the higher index.
    pub normals: [Vector; 3],
    pub corner: &'a dyn Fn([usize; 3]) -> Vector,
    /// That of a block by its number, or `None` to leave it out.
    pub region: &'a dyn Fn(usize) -> Option<i32>,
}

impl Lattice<'_> {
    pub fn mesh(&self) -> Result<Solid, MeshError> {
        self.check_resolution()?;
        let [nx, ny, nz] = self.shape;
        let (strides, mut regions) = ([1, nx, nx * ny], Vec::new());
        let number = |block| {
            (self.region)(block).map_or(NONE, |region| {
                regions.push(region);
                narrow(regions.len() - 1)
            })
        };
        let cell_of: Vec<u32> = (0..nx * ny * nz).map(number).collect();
        let cell_at = |block: usize| (cell_of[block] != NONE).then(|| cell_of[block] as usize);

        let (mut points, mut tiles, mut faces) = (Vec::new(), Lists::default(), Faces::default());
        let mut point_of = vec![NONE; (nx + 1) * (ny + 1) * (nz + 1)];
        let (sides, mut boundaries) = (self.side_names(), BTreeMap::<_, Vec<_>>::new());
        for (block, cell) in (0..cell_of.len()).filter_map(|block| Some((block, cell_at(block)?))) {
            let at = [block % nx, block / nx % ny, block / (nx * ny)];
            let corners: [usize; 8] = std::array::from_fn(|corner| {
                let [i, j, k] = [0, 1, 2].map(|axis| at[axis] + (corner >> axis & 1));
                let point = &mut point_of[(k * (ny + 1) + j) * (nx + 1) + i];
                if *point == NONE {
                    *point = narrow(points.len());
                    points.push((self.corner)([i, j, k]));
                }
                *point as usize
            });
            tiles.push([Tile::new(Kind::Block, &[0, 1, 2, 4].map(|c| corners[c]))]);
            for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let beyond = match side {
                    0 => (at[axis] > 0).then(|| block - strides[axis]),
                    _ => (at[axis] + 1 < self.shape[axis]).then(|| block + strides[axis]),
                };
                let outer = beyond.and_then(cell_at);
                if side == 0 && outer.is_some() {
                    continue;
                }
                let steps = [0, 1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3)];
                let tile = Tile::new(Kind::Block, &steps.map(|c| corners[(side << axis) + c]));
                let normal = self.normals[axis].map(|x| if side == 0 { 0.0 - x } else { x });
                let face = faces.push(Facet::new(cell, outer, normal), [tile]);
                if outer.is_none() {
                    let name = beyond.map_or(sides[axis][side], |_| "background");
                    boundaries.entry(name).or_default().push(face);
                }
            }
        }
        drop((cell_of, point_of));
        let boundaries = (boundaries.into_iter()).map(|(name, faces)| (name.to_owned(), faces));
        let body = Body::new(points, tiles, faces);
        Ok(Solid::new(body, regions, BTreeMap::from_iter(boundaries)))
    }

    /// By the axes of space that the lattice's are nearest to, or by its own if that is not clear.
    fn side_names(&self) -> [[&'static str; 2]; 3] {
        let names = self.normals.map(|normal| {
            let size = |axis: usize| normal[axis].abs();
            let axis = (1..3).fold(0, |best, k| if size(k) > size(best) { k } else { best });
            let [lower, upper] = BOX_SIDES[axis];
            if normal[axis] > 0.0 {
                [lower, upper]
            } else {
                [upper, lower]
            }
        });
        let complete = (BOX_SIDES.iter()).all(|[name, _]| names.as_flattened().contains(name));
        if complete { names } else { BOX_SIDES }
    }

    fn check_resolution(&self) -> Result<(), MeshError> {
        let ends = [[0; 3], self.shape].map(self.corner);
        let least = (64.0 * f64::EPSILON * magnitude(&ends)).max(1.0 / MAX_LENGTH);
        for axis in 0..3 {
            let next = (self.corner)([0, 1, 2].map(|k| usize::from(k == axis)));
            let width = dot(sub(next, ends[0]), self.normals[axis]);
            if width < least {
                return Err(MeshError::domain(format!(
                    "cells {width:e} wide are too thin to tell apart between {:?} and {:?}",
                    ends[0], ends[1]
                )));
            }
        }
        Ok(())
    }
}
