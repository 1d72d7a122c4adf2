//! Describes a region of the plane for the mesh generator.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use super::MeshError;
use super::geometry::{Point, in_range};

/// Counter-clockwise from the lower corner.
pub(super) const RECTANGLE_SIDES: [&str; 4] = ["bottom", "right", "top", "left"];

pub(super) type Size = dyn Fn(Point) -> f64 + Send + Sync;

/// It starts as a rectangle, a polygon or a disc.
#[derive(Clone)]
#[must_use]
pub struct Domain {
    outline: Outline,
    names: Names,
    pub(super) holes: Vec<Domain>,
    pub(super) inclusions: Vec<Domain>,
    pub(super) interfaces: Vec<Vec<Point>>,
    pub(super) size: Option<Arc<Size>>,
    pub(super) periods: Vec<[String; 2]>,
}

#[derive(Clone, Debug)]
enum Outline {
    Rectangle(Point, Point),
    Polygon(Vec<Point>),
    Disc(Point, f64),
}

#[derive(Clone, Debug)]
enum Names {
    Default,
    Whole(String),
    Sides(Vec<String>),
}

impl Domain {
    /// A rectangle with the sides `"left"`, `"right"`, `"bottom"` and `"top"`.
    pub fn rectangle(lower: Point, upper: Point) -> Self {
        Self::new(Outline::Rectangle(lower, upper))
    }

    /// A polygon, convex or not, in either direction. Its boundary is named `"outer"`.
    pub fn polygon(vertices: impl IntoIterator<Item = Point>) -> Self {
        let mut vertices: Vec<Point> = vertices.into_iter().collect();
        if vertices.len() > 1 && vertices.first() == vertices.last() {
            vertices.pop();
        }
        Self::new(Outline::Polygon(vertices))
    }

    /// A disc whose boundary is named `"outer"`.
    ///
    /// In a mesh of N cells it becomes an inscribed polygon of about 8√N sides, and at least 128,
    /// unless [`Voronoi::disc_sides`](crate::Voronoi::disc_sides) says otherwise.
    pub fn disc(centre: Point, radius: f64) -> Self {
        Self::new(Outline::Disc(centre, radius))
    }

    fn new(outline: Outline) -> Self {
        Self {
            outline,
            names: Names::Default,
            holes: Vec::new(),
            inclusions: Vec::new(),
            interfaces: Vec::new(),
            size: None,
            periods: Vec::new(),
        }
    }

    /// Gives the whole outline one name.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.names = Names::Whole(name.into());
        self
    }

    /// Names each side, starting with the one from the first vertex to the second, or with the
    /// bottom of a rectangle and going counter-clockwise. Sides may share a name.
    pub fn side_names(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.names = Names::Sides(names.into_iter().map(Into::into).collect());
        self
    }

    /// Cuts out a rectangle, polygon or disc that lies inside the domain and apart from other
    /// holes. Its boundary is named `"hole"` unless it was given names.
    pub fn hole(mut self, mut hole: Domain) -> Self {
        if matches!(hole.names, Names::Default) {
            hole = hole.named("hole");
        }
        self.holes.push(hole);
        self
    }

    /// Adds a polyline that faces follow exactly. It must be closed, or reach the boundary or
    /// another interface at both ends; what lies outside the domain is ignored.
    ///
    /// The parts that interfaces leave are the regions 1, 2, …, ordered by their leftmost
    /// points, from left to right and then upwards.
    pub fn interface(mut self, polyline: impl IntoIterator<Item = Point>) -> Self {
        self.interfaces.push(polyline.into_iter().collect());
        self
    }

    /// Adds the outline of a rectangle, polygon or disc as an [interface](Self::interface).
    pub fn inclusion(mut self, shape: Domain) -> Self {
        self.inclusions.push(shape);
        self
    }

    /// Makes the width of cells proportional to a positive function. The cell count sets the scale.
    pub fn size(mut self, size: impl Fn(Point) -> f64 + Send + Sync + 'static) -> Self {
        self.size = Some(Arc::new(size));
        self
    }

    /// Makes the faces of two named sides match and glues them, as
    /// `Mesh::periodic` does.
    pub fn periodic(mut self, first: impl Into<String>, second: impl Into<String>) -> Self {
        self.periods.push([first.into(), second.into()]);
        self
    }

    /// Whether this is an outline and nothing more.
    pub(super) fn is_plain(&self) -> bool {
        self.holes.is_empty()
            && self.inclusions.is_empty()
            && self.interfaces.is_empty()
            && self.size.is_none()
            && self.periods.is_empty()
    }

    /// The vertices of the outline, each with the name of the side it starts. A disc gets `count` sides.
    pub(super) fn ring(&self, count: usize) -> Result<Vec<(Point, &str)>, MeshError> {
        let vertices = match self.outline {
            Outline::Rectangle(lower, upper) => {
                check_rectangle(lower, upper)?;
                vec![lower, [upper[0], lower[1]], upper, [lower[0], upper[1]]]
            }
            Outline::Polygon(ref vertices) => vertices.clone(),
            Outline::Disc([x, y], radius) if radius > 0.0 => {
                let directions = (0..count).map(|i| (TAU * i as f64 / count as f64).sin_cos());
                directions
                    .map(|(sin, cos)| [x + radius * cos, y + radius * sin])
                    .collect()
            }
            Outline::Disc(_, radius) => {
                return Err(MeshError::domain(format!(
                    "the radius of a disc must be positive, not {radius}"
                )));
            }
        };
        check_points(&vertices)?;
        if let Names::Sides(names) = &self.names
            && names.len() != vertices.len()
        {
            return Err(MeshError::domain(format!(
                "{} names were given for {} sides",
                names.len(),
                vertices.len()
            )));
        }
        let name = |side: usize| match (&self.names, &self.outline) {
            (Names::Sides(names), _) => names[side].as_str(),
            (Names::Whole(name), _) => name.as_str(),
            (Names::Default, Outline::Rectangle(..)) => RECTANGLE_SIDES[side],
            (Names::Default, _) => "outer",
        };
        Ok(vertices.into_iter().zip((0..).map(name)).collect())
    }
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain")
            .field("outline", &self.outline)
            .field("holes", &self.holes)
            .field("interfaces", &self.interfaces)
            .finish_non_exhaustive()
    }
}

pub(super) fn check_points(points: &[Point]) -> Result<(), MeshError> {
    match points.iter().find(|&&point| !in_range(point)) {
        Some(point) => Err(MeshError::domain(format!(
            "it has the point {point:?}; coordinates must be finite and at most 1e100 in size"
        ))),
        None => Ok(()),
    }
}

pub(super) fn check_rectangle(lower: Point, upper: Point) -> Result<(), MeshError> {
    check_points(&[lower, upper])?;
    if lower[0] < upper[0] && lower[1] < upper[1] {
        return Ok(());
    }
    Err(MeshError::domain(format!(
        "the lower corner {lower:?} must be left of and below the upper corner {upper:?}"
    )))
}
