//! Glues two boundaries that are translates of each other.

use super::any::AnyMesh;
use super::box_index::BoxIndex;
use super::geometry::{self, add, distance, lerp, project, scale, widen};
use super::pairing::{no_partner, refuse, shift};
use super::plane::Plane;
use super::plane::layout::Layout;
use super::polygons::Splits;
use super::precision::Precision;
use super::selection::Selection;
use super::{MeshError, mend};

impl AnyMesh {
    /// Glues two named boundaries into interior faces.
    pub fn periodic(&self, first: &str, second: &str) -> Result<Self, MeshError> {
        let names = [first, second].map(str::to_owned);
        let [from, onto] = names.clone().map(|name| Selection::Named(name).faces(self));
        let faces = [from?, onto?];
        let shared = (faces[0].iter()).any(|face| faces[1].binary_search(face).is_ok());
        let partly_glued = |name: &String| match self {
            Self::Plane(plane) => {
                plane.boundaries[name].len() < plane.layout.boundaries[name].len()
            }
            Self::Solid(solid) => solid.partly_glued.contains(name),
        };
        if shared || names.iter().any(partly_glued) {
            let reason = "they share faces with each other or with another pair";
            return Err(refuse(&names, reason));
        }
        Ok(match self {
            Self::Plane(plane) => plane.glue(first, second)?.into(),
            Self::Solid(solid) => solid.periodic(names, &faces)?.into(),
        })
    }
}

impl Plane {
    fn glue(&self, first: &str, second: &str) -> Result<Self, MeshError> {
        let names = [first, second].map(str::to_owned);
        self.layout.check_memory()?;
        let mut layout = self.layout.clone();
        let shift = shift(&layout.points, layout.sides(&names));
        let (tolerance, offset) = tolerances(&layout, &names);
        let rounding = 4.0 * f64::EPSILON * geometry::magnitude(&self.bounds);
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
                let Some((edge, [a, b], (t, _))) = nearest.filter(|found| found.2.1 <= offset)
                else {
                    return Err(no_partner(&names, layout.points[vertex]));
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
        layout.assemble()
    }
}

/// How far a vertex may slide along the other boundary to meet a partner, and how far off that
/// boundary it may lie. Both are small beside the shortest face, so no vertex has two partners.
fn tolerances(layout: &Layout, names: &[String; 2]) -> (f64, f64) {
    let edges = names.iter().flat_map(|name| &layout.boundaries[name]);
    let shortest = edges
        .map(|&[a, b]| distance(layout.points[a], layout.points[b]))
        .fold(f64::INFINITY, f64::min);
    let precision = Precision::of(&layout.points);
    let slide = precision.six_digits.min(mend::WIDEST_GAP * shortest);
    if layout.first_release {
        return (slide, slide);
    }
    (
        slide,
        slide.min(precision.worst.max(layout.mending.tolerance)),
    )
}
