//! Glues two boundaries that are translates of each other.

use super::box_index::BoxIndex;
use super::geometry::{self, Point, add, bounds, distance, lerp, project, scale, sub, widen};
use super::layout::Layout;
use super::polygons::{Edge, Splits};
use super::{Boundary, Mesh, MeshError, mend};
use crate::Error;

impl Mesh {
    /// Glues two named boundaries into interior faces, so that what leaves through one enters
    /// through the other.
    ///
    /// One must be a translate of the other. Their vertices need not match: faces are split
    /// where they do not.
    ///
    /// ```
    /// # use swip_core::mesh::Mesh;
    /// let square = Mesh::grid([0.0, 0.0], [1.0, 1.0], [4, 4])?;
    /// let torus = square.periodic("left", "right")?.periodic("bottom", "top")?;
    /// assert_eq!(torus.boundary_length(), 0.0);
    /// # Ok::<(), swip_core::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a name is unknown, or the two are not translates that face each other, or share faces
    /// with each other or with another pair.
    pub fn periodic(&self, first: &str, second: &str) -> Result<Mesh, Error> {
        let names = [first, second].map(str::to_owned);
        let faces = [
            Boundary::named(first).faces(self)?,
            Boundary::named(second).faces(self)?,
        ];
        let mut layout = self.0.layout.clone();
        let partly_glued =
            (0..2).any(|side| faces[side].len() < layout.boundaries[&names[side]].len());
        if partly_glued
            || faces[0]
                .iter()
                .any(|face| faces[1].binary_search(face).is_ok())
        {
            return Err(refuse(
                &names,
                "they share faces with each other or with another pair",
            )
            .into());
        }

        let (shift, tolerance) = (shift(&layout, &names), tolerance(&layout, &names));
        let rounding = 4.0 * f64::EPSILON * geometry::magnitude(&self.bounds());
        let (mut splits, mut snaps) = (Splits::default(), Vec::new());
        for (from, onto, shift) in [(first, second, shift), (second, first, scale(shift, -1.0))] {
            let targets = &layout.boundaries[onto];
            let index = BoxIndex::new(targets.iter().map(|edge| edge.map(|v| layout.points[v])));
            let mut vertices = layout.boundaries[from].as_flattened().to_vec();
            vertices.sort_unstable();
            vertices.dedup();
            for vertex in vertices {
                let image = add(layout.points[vertex], shift);
                let near = index.meeting(widen([image; 2], tolerance)).map(|i| {
                    let side = targets[i].map(|v| layout.points[v]);
                    (targets[i], side, project(image, side))
                });
                let nearest = near.min_by(|a, b| a.2.1.total_cmp(&b.2.1));
                let Some((edge, [a, b], (t, _))) = nearest.filter(|found| found.2.1 <= tolerance)
                else {
                    return Err(no_partner(&names, layout.points[vertex]).into());
                };
                if distance(image, a).min(distance(image, b)) > tolerance {
                    splits.insert(edge, t, layout.points.len());
                    layout.points.push(lerp(a, b, t));
                } else if from == first {
                    // Near misses become exact, or the two cells would see different faces.
                    let partner = edge[usize::from(t > 0.5)];
                    if distance(image, layout.points[partner]) > rounding {
                        snaps.push((partner, image));
                    }
                }
            }
        }
        snaps
            .into_iter()
            .for_each(|(vertex, image)| layout.points[vertex] = image);
        layout.split_edges(&splits);
        layout.periods.push(names);
        Ok(layout.assemble()?)
    }
}

/// Pairs each edge of the first boundary with its image in the second, and gives the shift.
pub(super) fn pair_up(
    layout: &Layout,
    names: &[String; 2],
) -> Result<(Vec<[Edge; 2]>, Point), MeshError> {
    let [first, second] = names.each_ref().map(|name| &layout.boundaries[name]);
    let shift = shift(layout, names);
    let ends = |edge: Edge| edge.map(|v| layout.points[v]);
    let index = BoxIndex::new(second.iter().map(|&edge| ends(edge)));
    let mut taken = vec![false; second.len()];
    let mut pairs = Vec::new();
    for &edge in first {
        let [a, b] = ends(edge).map(|point| add(point, shift));
        // Under half the length, so that an edge that faces the same way is no match.
        let limit = 0.45 * distance(a, b);
        let matches = |&i: &usize| {
            distance(ends(second[i])[0], b).max(distance(ends(second[i])[1], a)) <= limit
        };
        match index.meeting(widen(bounds([a, b]), limit)).find(matches) {
            Some(i) if !std::mem::replace(&mut taken[i], true) => pairs.push([edge, second[i]]),
            _ => return Err(no_partner(names, ends(edge)[0])),
        }
    }
    match taken.iter().position(|taken| !taken) {
        Some(i) => Err(no_partner(names, ends(second[i])[0])),
        None => Ok((pairs, shift)),
    }
}

fn shift(layout: &Layout, names: &[String; 2]) -> Point {
    let [from, to] = names.each_ref().map(|name| {
        let [lower, upper] = bounds(
            layout.boundaries[name]
                .as_flattened()
                .iter()
                .map(|&v| layout.points[v]),
        );
        lerp(lower, upper, 0.5)
    });
    sub(to, from)
}

/// Small beside the shortest face, so that no vertex has two partners.
fn tolerance(layout: &Layout, names: &[String; 2]) -> f64 {
    let edges = names.iter().flat_map(|name| &layout.boundaries[name]);
    let shortest = edges
        .map(|&[a, b]| distance(layout.points[a], layout.points[b]))
        .fold(f64::INFINITY, f64::min);
    mend::tolerance(geometry::magnitude(&layout.points), shortest)
}

fn no_partner(names: &[String; 2], near: Point) -> MeshError {
    refuse(
        names,
        &format!("one is not a translate of the other that faces it, near {near:?}"),
    )
}

fn refuse(names: &[String; 2], reason: &str) -> MeshError {
    MeshError::NotPeriodic {
        names: names.clone(),
        reason: reason.to_owned(),
    }
}
