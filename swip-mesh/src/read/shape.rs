//! The shapes of elements in files.

use crate::solid::Polyhedra;

/// The corners of each come in VTK's order, or its mirror image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Point,
    Line,
    Polygon,
    Tetrahedron,
    Pyramid,
    Wedge,
    Hexahedron,
    /// Its corners are those of its faces, each closed by its first corner again. So they are a
    /// plain list of points, as those of the other shapes are.
    Polyhedron,
}

impl Shape {
    pub fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Polygon => 2,
            _ => 3,
        }
    }

    /// Adds a volume of this shape as a cell.
    pub fn add_to(self, polyhedra: &mut Polyhedra, corners: &[usize]) {
        fn all<const N: usize>(corners: &[usize]) -> [usize; N] {
            std::array::from_fn(|corner| corners[corner])
        }
        match self {
            Self::Tetrahedron => polyhedra.push_tetrahedron(all(corners)),
            Self::Pyramid => polyhedra.push_pyramid(all(corners)),
            Self::Wedge => polyhedra.push_wedge(all(corners)),
            Self::Hexahedron => polyhedra.push_hexahedron(all(corners)),
            _ => polyhedra
                .cells
                .push(faces(corners).map(|face| face.iter().copied())),
        }
    }
}

/// Adds a face to the corners of a [`Shape::Polyhedron`].
pub(super) fn add_face(corners: &mut Vec<usize>, face: &[usize]) -> Result<(), String> {
    let Some(&first) = face.first() else {
        return Err("has a face without points".to_owned());
    };
    let start = face.iter().take_while(|&&v| v == first).count();
    let end = face.iter().rposition(|&v| v != first);
    let others = end.map_or(&[][..], |end| &face[start..=end]);
    if others.contains(&first) {
        return Err(format!(
            "has a face that passes twice through point {first}"
        ));
    }
    corners.push(first);
    corners.extend(others);
    corners.push(first);
    Ok(())
}

fn faces(mut corners: &[usize]) -> impl Iterator<Item = &[usize]> {
    std::iter::from_fn(move || {
        let (first, rest) = corners.split_first()?;
        let length = 1 + rest.iter().position(|corner| corner == first)?;
        let face = &corners[..length];
        corners = &corners[length + 1..];
        Some(face)
    })
}
