//! Hands the small parts of regions over to the regions around them.

use std::collections::{BTreeMap, BTreeSet};

use crate::MeshError;
use crate::any::AnyMesh;
use crate::lists::Sets;

impl AnyMesh {
    /// The same cells, where each connected part of a region under `size` has joined a neighbour.
    pub fn merge_specks(&self, size: f64) -> Result<Self, MeshError> {
        if size.is_nan() || size < 0.0 {
            return Err(MeshError::SpeckSize { size });
        }
        Ok(self.regrouped(without_specks(self, size)))
    }
}

#[derive(Clone, Default)]
struct Part {
    region: i32,
    size: f64,
    /// Parts beside it, which may since have joined others, with the measure of the border.
    borders: Vec<(usize, f64)>,
}

/// The new region of each cell.
fn without_specks(mesh: &AnyMesh, size: f64) -> Vec<i32> {
    let (part_of, mut parts) = parts(mesh);
    let mut joined = Sets::new(parts.len());
    // The bits of a positive float sort as it does.
    let entry = |parts: &[Part], part: usize| (parts[part].size.to_bits(), part);
    let mut queue = BTreeSet::from_iter((0..parts.len()).map(|part| entry(&parts, part)));
    while let Some((_, speck)) = queue.pop_first()
        && parts[speck].size < size
    {
        let (mut shared, mut neighbours) = (BTreeMap::new(), BTreeSet::new());
        for &(other, border) in &parts[speck].borders {
            let other = joined.find(other);
            if other != speck {
                *shared.entry(parts[other].region).or_insert(0.0) += border;
                neighbours.insert(other);
            }
        }
        let Some((region, _)) = (shared.into_iter().rev()).max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            continue;
        };
        neighbours.retain(|&other| parts[other].region == region);
        let mut union = std::mem::take(&mut parts[speck]);
        for other in neighbours {
            queue.remove(&entry(&parts, other));
            joined.join(speck, other);
            let mut other = std::mem::take(&mut parts[other]);
            if other.borders.len() > union.borders.len() {
                std::mem::swap(&mut other.borders, &mut union.borders);
            }
            union.borders.append(&mut other.borders);
            union.size += other.size;
        }
        let kept = joined.find(speck);
        parts[kept] = Part { region, ..union };
        queue.insert(entry(&parts, kept));
    }
    let region = |part: usize| parts[joined.find(part)].region;
    part_of.into_iter().map(region).collect()
}

/// The connected part of its region that each cell is in, and those parts.
fn parts(mesh: &AnyMesh) -> (Vec<usize>, Vec<Part>) {
    let regions = mesh.regions();
    let inside = || mesh.faces().filter_map(|face| Some((face, face.outer?)));
    let mut sets = Sets::new(mesh.cell_count());
    for (face, outer) in inside().filter(|&(face, outer)| regions[face.inner] == regions[outer]) {
        sets.join(face.inner, outer);
    }
    let (part_of, count) = sets.labels();
    let mut parts = vec![Part::default(); count];
    for (cell, &part) in mesh.cells().zip(&part_of) {
        parts[part].region = cell.region();
        parts[part].size += cell.measure();
    }
    for (face, outer) in inside().filter(|&(face, outer)| regions[face.inner] != regions[outer]) {
        let [a, b] = [face.inner, outer].map(|cell| part_of[cell]);
        parts[a].borders.push((b, face.measure()));
        parts[b].borders.push((a, face.measure()));
    }
    (part_of, parts)
}
