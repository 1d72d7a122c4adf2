//! Fills a polyhedron of any shape: above each part of its floor stands a column, up to the
//! nearest ceiling.

use super::extent::Extent;
use super::orient::cone_volume;
use crate::box_index::BoxIndex;
use crate::solid::convex::{Convex, Wall, area_vector, fan};
use crate::vector::{Vector, bounds, dot, mean, sub};

/// How many roundings of a coordinate the volume of the columns may be off by.
const ROUNDINGS: f64 = 16.0;

struct Ceiling {
    corner: Vector,
    normal: Vector,
    bounds: [Vector; 2],
    fences: Vec<Wall>,
}

impl Ceiling {
    /// Its point in line with another along an axis.
    fn over(&self, mut point: Vector, axis: usize) -> Vector {
        let rise = dot(sub(self.corner, point), self.normal) / self.normal[axis];
        point[axis] = (point[axis] + rise).clamp(self.bounds[0][axis], self.bounds[1][axis]);
        point
    }
}

/// Right-handed tetrahedra inside a surface that faces outwards and encloses `volume`, with `axis`
/// taken as up. They have another volume, and `None` is given, if the surface passes through itself.
pub(super) fn columns(
    surface: &[[Vector; 3]],
    axis: usize,
    volume: f64,
    extent: &Extent,
) -> Option<Vec<[Vector; 4]>> {
    let up = [0, 1, 2].map(|k| f64::from(k == axis));
    let noise = extent.noise();
    let facing = |sign: f64| {
        surface.iter().filter(move |&triangle| {
            let perimeter = Convex(triangle.to_vec()).perimeter();
            sign * area_vector(triangle)[axis] > noise * perimeter / 8.0
        })
    };
    let ceiling = |triangle: &[Vector; 3]| Ceiling {
        corner: triangle[0],
        normal: area_vector(triangle),
        bounds: bounds(*triangle),
        fences: Convex(triangle.to_vec()).fences(up),
    };
    let ceilings: Vec<Ceiling> = facing(1.0).map(ceiling).collect();
    let index = BoxIndex::new(ceilings.iter().map(|ceiling| ceiling.bounds));
    let top = bounds(surface.as_flattened().iter().copied())[1][axis];
    // The surface does not cross itself, so one point tells which of two triangles is higher.
    let shaded = |part: &Convex, ceiling: &Ceiling| {
        let shadow = Some(part.within(&ceiling.fences)).filter(|part| part.is_wider_than(noise))?;
        let centre = mean(shadow.0.iter().copied());
        Some((shadow, centre, ceiling.over(centre, axis)[axis]))
    };

    let mut tetrahedra = Vec::new();
    for floor in facing(-1.0) {
        let mut shaft = bounds(*floor);
        shaft[1][axis] = top;
        let mut near: Vec<usize> = index.meeting(shaft).collect();
        near.sort_unstable();
        let overhead = near.into_iter().filter_map(|i| {
            let (shadow, centre, height) = shaded(&Convex(floor.to_vec()), &ceilings[i])?;
            (height > centre[axis] + noise).then_some((&ceilings[i], shadow))
        });
        let overhead: Vec<_> = overhead.collect();
        for (ceiling, shadow) in &overhead {
            let mut bases = vec![shadow.clone()];
            for (other, _) in &overhead {
                let is_lower = |(_, centre, height)| height < ceiling.over(centre, axis)[axis];
                if shaded(shadow, other).is_some_and(is_lower) {
                    let rest = |base: Convex| base.outside(&other.fences, noise);
                    bases = bases.into_iter().flat_map(rest).collect();
                }
            }
            for [a, b, c] in bases.iter().flat_map(|base| fan(&base.0)) {
                let [d, e, f] = [a, b, c].map(|corner| ceiling.over(corner, axis));
                tetrahedra.extend([[a, c, b, d], [b, d, c, e], [c, e, d, f]]);
            }
        }
    }
    let measure = |&[apex, a, b, c]: &[Vector; 4]| cone_volume(apex, [a, b, c]);
    let negligible = extent.slack() * extent.thickness * extent.thickness / 6.0;
    tetrahedra.retain(|tetrahedron| measure(tetrahedron) > negligible);
    let misfit = (tetrahedra.iter().map(measure).sum::<f64>() - volume).abs();
    let area: f64 = surface.iter().map(|t| Convex(t.to_vec()).area()).sum();
    (misfit <= ROUNDINGS * noise * area && !tetrahedra.is_empty()).then_some(tetrahedra)
}
