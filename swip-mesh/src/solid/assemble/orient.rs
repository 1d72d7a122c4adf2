//! Finds which faces of a cell run counter-clockwise as seen from outside.

use super::surface::Form;
use crate::geometry::{around, undirected};
use crate::lists::Sets;
use crate::piece::Piece;
use crate::solid::convex::area_vector;
use crate::vector::{Vector, add, cross, dot, length, lerp, sub, unit};

/// One face of a cell.
pub(super) struct Side<'a> {
    pub ring: &'a [usize],
    pub form: Form,
    pub triangles: &'a [[usize; 3]],
}

/// Why some faces do not bound a cell.
pub(super) enum Flaw {
    Open(Vector),
    Tangled(Vector),
}

pub(super) struct Shell {
    /// Whether each side runs counter-clockwise as seen from outside.
    pub outward: Vec<bool>,
    /// Whether all sides hang together by edges that only two of them share.
    pub is_one_sheet: bool,
}

pub(super) fn orient(points: &[Vector], sides: &[Side<'_>]) -> Result<Shell, Flaw> {
    let mut edges = Vec::new();
    for (index, side) in sides.iter().enumerate() {
        edges.extend(around(side.ring).map(|edge| (undirected(edge), index, edge[0] < edge[1])));
    }
    edges.sort_unstable();
    let lines = || edges.chunk_by(|a, b| a.0 == b.0);
    let middle = |[a, b]: [usize; 2]| lerp(points[a], points[b], 0.5);
    // Each side has two members: itself as it runs, and reversed.
    let mut alike = Sets::new(2 * sides.len());
    for same in lines() {
        match *same {
            [(_, a, a_rises), (_, b, b_rises)] => {
                let flip = usize::from(a_rises == b_rises);
                (0..2).for_each(|way| alike.join(2 * a + way, 2 * b + (way ^ flip)));
            }
            _ if same.len() % 2 == 1 => return Err(Flaw::Open(middle(same[0].0))),
            _ => {}
        }
    }
    let members: Vec<usize> = (0..sides.len()).map(|side| alike.find(2 * side)).collect();
    let mut triangles = Vec::new();
    for (side, member) in sides.iter().zip(&members) {
        let turned = |&[a, b, c]: &[usize; 3]| {
            if member % 2 == 0 {
                [a, b, c]
            } else {
                [a, c, b]
            }
        };
        let corners = (side.triangles.iter().map(turned)).map(|t| t.map(|v| points[v]));
        triangles.extend(corners.map(|corners| (member / 2, corners)));
    }
    // A sheet is the sides that hang together, such as those round a cavity.
    let is_one_sheet = members.iter().all(|member| member / 2 == 0);
    let faces_out = |sheet: usize| match is_one_sheet {
        true => enclosed_volume(triangles.iter().map(|&(_, corners)| corners)) > 0.0,
        false => looks_outside(&triangles, sheet),
    };
    let mut sheets = vec![None; sides.len()];
    let mut is_outward = |member: usize| {
        *sheets[member / 2].get_or_insert_with(|| faces_out(member / 2)) == member.is_multiple_of(2)
    };
    let outward: Vec<bool> = members.into_iter().map(&mut is_outward).collect();
    for same in lines() {
        let rising = same
            .iter()
            .filter(|&&(_, side, rises)| rises == outward[side]);
        if 2 * rising.count() != same.len() {
            return Err(Flaw::Tangled(middle(same[0].0)));
        }
    }
    Ok(Shell {
        outward,
        is_one_sheet,
    })
}

/// Positive if the triangles run counter-clockwise as seen from outside.
pub(super) fn enclosed_volume(triangles: impl Iterator<Item = [Vector; 3]>) -> f64 {
    let mut apex = None;
    let cones = triangles.map(|triangle| cone_volume(*apex.get_or_insert(triangle[0]), triangle));
    cones.sum()
}

/// Positive if the triangle runs clockwise as seen from the apex.
pub(super) fn cone_volume(apex: Vector, triangle: [Vector; 3]) -> f64 {
    let [u, v, w] = triangle.map(|corner| sub(corner, apex));
    dot(cross(u, v), w) / 6.0
}

/// Whether a ray from the front of a sheet passes through an even number of triangles. Its start
/// and direction are irregular, so that it meets no edge.
fn looks_outside(triangles: &[(usize, [Vector; 3])], sheet: usize) -> bool {
    let area = |index: &usize| length(area_vector(&triangles[*index].1));
    let own = (0..triangles.len()).filter(|&index| triangles[index].0 == sheet);
    let Some(largest) = own.max_by(|a, b| area(a).total_cmp(&area(b))) else {
        return true;
    };
    let corners = &triangles[largest].1;
    let start = Piece::simplex(corners).at([0.2971830541, 0.3719402867, 0.0]);
    let ray = add(
        unit(area_vector(corners)),
        [0.1372946018, 0.0891530274, 0.0537219846],
    );
    let is_hit = |triangle: [Vector; 3]| {
        let corners = triangle.map(|corner| sub(corner, start));
        let facing = cone_volume(start, triangle);
        around(&corners).all(|[a, b]| dot(cross(a, b), ray) * facing > 0.0)
    };
    let others = (0..triangles.len()).filter(|&index| index != largest);
    let hits = others.filter(|&index| is_hit(triangles[index].1));
    hits.count().is_multiple_of(2)
}
