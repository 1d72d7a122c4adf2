//! One small rule for all the faces at which a surface law joins two cells, or a cell to the outside.
//!
//! An agglomerated cell has a face for each pixel of its outline. A law reads no normal, so it needs
//! only as many points there as polynomials have moments.

use std::collections::BTreeMap;

use rayon::prelude::*;
use swip_linear::threads::parallel::Parallel;

use super::laws::{Laws, Surface};
use super::patch::FaceRule;
use crate::space::{Point, Points, Side, Space, mode_count};

/// A border keeps all its points if the few miss this share of a law's flux, which then varies too
/// sharply with the place.
const MISFIT: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Borders {
    /// The faces of each border that has a small rule, under the first of them.
    pub faces: BTreeMap<usize, Vec<usize>>,
    /// By face, those of its points that remain, as their indices and their new weights.
    pub nodes: BTreeMap<usize, Vec<(usize, f64)>>,
}

impl Borders {
    pub fn new(space: &Space, laws: &Laws<'_>) -> Self {
        let mut borders = BTreeMap::<_, Vec<usize>>::new();
        for (class, (surfaces, faces)) in laws.classes.iter().enumerate() {
            // Other fluxes need the normal, and boundary data come face by face.
            let is_plain = |(species, &surface): (usize, &Surface)| match surface.has_law() {
                true => !laws.carried[species],
                false => !laws.acts(species, surface) && !surface.has_data(),
            };
            for &index in faces
                .iter()
                .filter(|_| surfaces.iter().enumerate().all(is_plain))
            {
                let face = space.mesh.face(index);
                let key = (class, face.inner, face.outer, face.shift.map(f64::to_bits));
                borders.entry(key).or_default().push(index);
            }
        }
        let none = Self::default();
        let rule = FaceRule::new(space, &none);
        let reduce = |((class, ..), faces): ((usize, _, _, _), Vec<usize>)| {
            let nodes = few_nodes(&rule, (laws, &laws.classes[class].0), &faces)?;
            Some((faces, nodes))
        };
        let reduced: Vec<_> = Vec::from_iter(borders)
            .into_par_iter()
            .map(reduce)
            .par_collect();
        let mut all = Self::default();
        for (faces, nodes) in reduced.into_iter().flatten() {
            all.nodes.extend(faces.iter().copied().zip(nodes));
            all.faces.insert(faces[0], faces);
        }
        all
    }
}

/// By face of one border, the nodes that remain. None if all do.
fn few_nodes(
    rule: &FaceRule<'_>,
    (laws, surfaces): (&Laws<'_>, &[Surface]),
    faces: &[usize],
) -> Option<Vec<Vec<(usize, f64)>>> {
    let space = rule.space;
    let sides = |face: usize| Side::of_face(&space.mesh, face);
    let highest = sides(faces[0]).max_by_key(|side| space.degrees[side.cell])?;
    let degree = 2 * space.degrees[highest.cell];
    let (mut places, mut nodes) = (Vec::new(), Vec::new());
    for (rank, &face) in faces.iter().enumerate() {
        let own = rule.on(sides(face).nth(highest.which)?);
        for (index, node) in own.flat_map(Points::nodes).enumerate() {
            places.push((rank, index));
            nodes.push(node);
        }
    }
    (faces.len() > 1 && nodes.len() > mode_count(space.dimension, degree)).then_some(())?;
    let few = space.recombine(highest.cell, Points::batches(&nodes), degree);

    let on_inner = |&face: &usize| {
        rule.on(Side::inner(&space.mesh, face))
            .flat_map(Points::nodes)
    };
    let points: Vec<(Point, f64)> = faces.iter().flat_map(on_inner).collect();
    // Any unequal values will do to see how a law varies with the place.
    let values = Vec::from_iter((0..2 * surfaces.len()).map(|index| 1.0 / (index + 2) as f64));
    let (inner, outer) = values.split_at(surfaces.len());
    let is_met = |&surface: &Surface| {
        let flux = |&(point, _): &(Point, f64)| laws.flux(surface, (point, 0.0), [inner, outer]);
        let fluxes = Vec::from_iter(points.iter().map(flux));
        let all = || {
            points
                .iter()
                .zip(&fluxes)
                .map(|((_, weight), flux)| weight * flux)
        };
        let reduced: f64 = few
            .iter()
            .map(|&(index, weight)| weight * fluxes[index])
            .sum();
        // No flux at all tells nothing of a law that opens later.
        (reduced - all().sum::<f64>()).abs() < MISFIT * all().map(f64::abs).sum::<f64>()
    };
    let mut with_laws = surfaces.iter().filter(|surface| surface.has_law());
    with_laws.all(is_met).then(|| {
        let mut by_face = vec![Vec::new(); faces.len()];
        for (index, weight) in few {
            let (rank, index) = places[index];
            by_face[rank].push((index, weight));
        }
        by_face
    })
}
