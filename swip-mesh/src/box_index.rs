//! Spatial search.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, RTreeObject, SelectionFunction};

use super::geometry::{Point, bounds, distance, dot, sub, turn, widen};

type Entry<const D: usize = 2> = GeomWithData<Rectangle<[f64; D]>, usize>;

/// Finds the boxes that meet a box, in logarithmic time however graded they are.
#[derive(Clone)]
pub(super) struct BoxIndex<const D: usize = 2>(RTree<Entry<D>>);

impl<const D: usize> BoxIndex<D> {
    pub fn new(boxes: impl Iterator<Item = [[f64; D]; 2]>) -> Self {
        let entry = |(index, [a, b]): (usize, [[f64; D]; 2])| {
            GeomWithData::new(Rectangle::from_corners(a, b), index)
        };
        Self(RTree::bulk_load(boxes.enumerate().map(entry).collect()))
    }

    pub fn meeting(&self, [a, b]: [[f64; D]; 2]) -> impl Iterator<Item = usize> {
        let found = self
            .0
            .locate_in_envelope_intersecting(&AABB::from_corners(a, b));
        found.map(|entry| entry.data)
    }
}

impl BoxIndex {
    /// The boxes that may come within `margin` of a shape with these sides.
    /// A long slanted shape has a large box, so the strip along its longest side is tested too.
    pub fn near(
        &self,
        sides: impl Iterator<Item = [Point; 2]> + Clone,
        margin: f64,
    ) -> impl Iterator<Item = usize> {
        let squared = |&[a, b]: &[Point; 2]| dot(sub(b, a), sub(b, a));
        let [origin, end] = sides
            .clone()
            .max_by(|a, b| squared(a).total_cmp(&squared(b)))
            .unwrap_or_default();
        let [lower, upper] = widen(bounds(sides.clone().flatten()), margin);
        let slack = (margin + 1e-12 * distance(lower, upper)) * distance(origin, end);
        let heights = sides.flatten().map(|point| turn(origin, end, point));
        let span = heights.fold([0.0_f64; 2], |[low, high], height| {
            [low.min(height), high.max(height)]
        });
        let strip = Strip {
            bounds: AABB::from_corners(lower, upper),
            line: [origin, end],
            span: [span[0] - slack, span[1] + slack],
        };
        self.0
            .locate_with_selection_function(strip)
            .map(|entry| entry.data)
    }
}

/// The part of a box between two parallels of a line.
struct Strip {
    bounds: AABB<Point>,
    line: [Point; 2],
    span: [f64; 2],
}

impl SelectionFunction<Entry> for Strip {
    fn should_unpack_parent(&self, envelope: &AABB<Point>) -> bool {
        let ([x0, y0], [x1, y1]) = (envelope.lower(), envelope.upper());
        let heights = || {
            [[x0, y0], [x1, y0], [x0, y1], [x1, y1]]
                .into_iter()
                .map(|corner| turn(self.line[0], self.line[1], corner))
        };
        self.bounds.intersects(envelope)
            && heights().any(|height| height >= self.span[0])
            && heights().any(|height| height <= self.span[1])
    }

    fn should_unpack_leaf(&self, entry: &Entry) -> bool {
        self.should_unpack_parent(&entry.envelope())
    }
}
