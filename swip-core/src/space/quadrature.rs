//! Quadrature rules on faces and cells, in batches of points.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

use gauss_quad::{GaussJacobi, GaussLegendre};
use swip_linear::simd::{LANES, Lanes};

use super::{Point, Side};
use crate::mesh::any::AnyCell;
use crate::mesh::piece::{Kind, Piece};

/// Up to eight points. Unused lanes repeat a point with weight zero.
#[derive(Clone, Copy, Default)]
pub(crate) struct Points {
    /// By axis.
    pub at: [Lanes; 3],
    pub weight: Lanes,
    pub len: usize,
}

impl Points {
    /// Batches of `(point, weight)`.
    pub fn batches(nodes: &[(Point, f64)]) -> impl Iterator<Item = Self> {
        nodes.chunks(LANES).map(|nodes| Self {
            at: [0, 1, 2]
                .map(|axis| Lanes::from_fn(|lane| nodes[lane.min(nodes.len() - 1)].0[axis])),
            weight: Lanes::from_fn(|lane| nodes.get(lane).map_or(0.0, |node| node.1)),
            len: nodes.len(),
        })
    }

    /// A function's values at any number of points.
    #[cfg(any(feature = "formats", feature = "plots"))]
    pub fn evaluate(points: &[Point], function: impl Fn(&Self) -> Lanes) -> Vec<f64> {
        let nodes = Vec::from_iter(points.iter().map(|&point| (point, 0.0)));
        let values = Self::batches(&nodes).flat_map(|batch| function(&batch).0);
        values.take(points.len()).collect()
    }

    /// The inverse of [`batches`](Self::batches).
    pub fn nodes(self) -> impl Iterator<Item = (Point, f64)> {
        (0..self.len).map(move |lane| (self.point(lane), self.weight[lane]))
    }

    /// Adds a point to a batch that has room.
    #[inline]
    pub fn push(&mut self, point: Point, weight: f64) {
        if self.len == 0 {
            *self = Self::single(point);
            self.len = 0;
        }
        (0..3).for_each(|axis| self.at[axis][self.len] = point[axis]);
        self.weight[self.len] = weight;
        self.len += 1;
    }

    /// The same points in full batches, since a rule of low degree leaves most lanes of a piece empty.
    pub fn packed(batches: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut all: Vec<Self> = Vec::new();
        for points in batches {
            for (point, weight) in points.nodes() {
                match all.last_mut().filter(|last| last.len < LANES) {
                    Some(last) => last.push(point, weight),
                    None => all.extend(Self::batches(&[(point, weight)])),
                }
            }
        }
        all
    }

    pub fn single(point: Point) -> Self {
        Self {
            at: point.map(Lanes::splat),
            weight: Lanes::ZERO,
            len: 1,
        }
    }

    pub fn point(&self, lane: usize) -> Point {
        [self.at[0][lane], self.at[1][lane], self.at[2][lane]]
    }

    /// The image of points of the unit shape.
    pub fn mapped(&self, piece: &Piece) -> Self {
        let ([x, y, z], [u, v, w]) = (&self.at, &piece.edges);
        let along = |axis: usize| *x * u[axis] + *y * v[axis] + *z * w[axis] + piece.origin[axis];
        Self {
            at: [along(0), along(1), along(2)],
            weight: self.weight * piece.jacobian(),
            len: self.len,
        }
    }
}

/// Nodes and weights on [0, 1] for the weight function `(1 − t)^power`, exact up to an even `degree`.
pub(crate) fn gauss_line(degree: usize, power: usize) -> Vec<(f64, f64)> {
    let count = NonZeroUsize::MIN.saturating_add(degree / 2);
    // Legendre's rule has one degree to spare, and more accurate nodes.
    if power < 2 {
        let unit = |&(node, weight): &(f64, f64)| {
            (
                0.5 * (1.0 + node),
                0.5 * weight * (0.5 * (1.0 - node)).powi(power as i32),
            )
        };
        return GaussLegendre::new(count).iter().map(unit).collect();
    }
    let [alpha, beta] =
        [power as f64, 0.0].map(|exponent| exponent.try_into().expect("it is not negative"));
    let unit = |&(node, weight): &(f64, f64)| {
        (0.5 * (1.0 + node), weight * 0.5_f64.powi(power as i32 + 1))
    };
    let mut rule = Vec::from_iter(GaussJacobi::new(count, alpha, beta).iter().map(unit));
    // The crate puts the middle node of an odd rule at the centre. The first moment gives its place.
    if rule.len() % 2 == 1 {
        let moment: f64 = rule.iter().map(|(node, weight)| node * weight).sum();
        let middle = &mut rule[count.get() / 2];
        middle.0 += (1.0 / ((power + 1) * (power + 2)) as f64 - moment) / middle.1;
    }
    rule
}

/// A product of Gauss rules on the unit cube, which is collapsed for a simplex.
pub(super) struct TensorRule {
    kind: Kind,
    /// By axis. The first runs fastest among the points.
    pub lines: Vec<Vec<(f64, f64)>>,
}

impl TensorRule {
    pub fn new(kind: Kind, dimension: usize, degree: usize) -> Self {
        let line = |axis: usize| gauss_line(degree, if kind == Kind::Simplex { axis } else { 0 });
        Self {
            kind,
            lines: (0..dimension).map(line).collect(),
        }
    }

    fn nodes(&self) -> Vec<(Point, f64)> {
        let mut nodes = vec![([0.0; 3], 1.0)];
        for (axis, line) in self.lines.iter().enumerate() {
            let layer = |&(t, across): &(f64, f64)| {
                let shrink = if self.kind == Kind::Simplex {
                    1.0 - t
                } else {
                    1.0
                };
                nodes.iter().map(move |&(point, weight): &(Point, f64)| {
                    let mut point = point.map(|x| x * shrink);
                    point[axis] = t;
                    (point, weight * across)
                })
            };
            nodes = line.iter().flat_map(layer).collect();
        }
        nodes
    }

    /// Where on the lines a point of the unit shape lies.
    pub fn uncollapse(&self, [x, y, z]: Point) -> Point {
        match self.kind {
            Kind::Simplex => [x / (1.0 - y - z), y / (1.0 - z), z],
            Kind::Block => [x, y, z],
        }
    }
}

/// One value for simplices, and one for blocks.
pub(super) struct ByKind<T>([T; 2]);

impl<T> ByKind<T> {
    pub fn new(value: impl Fn(Kind) -> T) -> Self {
        Self([Kind::Simplex, Kind::Block].map(value))
    }

    pub fn of(&self, piece: &Piece) -> &T {
        &self.0[usize::from(piece.kind == Kind::Block)]
    }
}

/// A rule for the pieces of one dimension.
pub(crate) struct Quadrature(ByKind<Vec<Points>>);

impl Quadrature {
    /// Exact up to an even `degree`.
    pub fn gauss(dimension: usize, degree: usize) -> Self {
        Self(ByKind::new(|kind| {
            Points::batches(&TensorRule::new(kind, dimension, degree).nodes()).collect()
        }))
    }

    /// Evenly spaced points by rows, the corners among them, with no weights.
    pub fn lattice(dimension: usize, divisions: usize) -> Self {
        let side = divisions + 1;
        Self(ByKind::new(|kind| {
            let ticks = (0..side.pow(dimension as u32))
                .map(|index| [index % side, index / side % side, index / side / side]);
            let inside = ticks
                .filter(|ticks| kind == Kind::Block || ticks.iter().sum::<usize>() <= divisions);
            let nodes = inside.map(|ticks| (ticks.map(|tick| tick as f64 / divisions as f64), 0.0));
            Points::batches(&Vec::from_iter(nodes)).collect()
        }))
    }

    /// A [`lattice`](Self::lattice) of at most 32 divisions, which is made only once.
    pub fn shared_lattice(dimension: usize, divisions: usize) -> &'static Self {
        static LATTICES: [[OnceLock<Quadrature>; 32]; 3] =
            [const { [const { OnceLock::new() }; 32] }; 3];
        LATTICES[dimension - 1][divisions - 1].get_or_init(|| Self::lattice(dimension, divisions))
    }

    pub fn on_piece(&self, piece: Piece) -> impl ExactSizeIterator<Item = Points> + use<'_> {
        self.0
            .of(&piece)
            .iter()
            .map(move |unit| unit.mapped(&piece))
    }

    /// The same point by point.
    pub fn nodes_on(&self, piece: Piece) -> impl Iterator<Item = (Point, f64)> + use<'_> {
        let (jacobian, units) = (piece.jacobian(), self.0.of(&piece).iter());
        let nodes =
            units.flat_map(|unit| (0..unit.len).map(|lane| (unit.point(lane), unit.weight[lane])));
        nodes.map(move |(unit, weight)| (piece.at(unit), weight * jacobian))
    }

    pub fn on<'a>(&'a self, cell: AnyCell<'a>) -> impl Iterator<Item = Points> + 'a {
        cell.pieces().flat_map(|piece| self.on_piece(piece))
    }

    pub fn on_side<'a>(&'a self, side: Side<'a>) -> impl Iterator<Item = Points> + 'a {
        side.pieces().flat_map(|piece| self.on_piece(piece))
    }
}
