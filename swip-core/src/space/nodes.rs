//! Where the diffusion form samples the basis: at Gauss points, or, on boxes, by Legendre modes.
//!
//! By Parseval's identity, the integral of a product is the sum of the products of the two factors'
//! coefficients, so modes serve as the nodes of a rule with unit weights. There are far fewer of
//! them than points, and what must vanish is exactly zero, which keeps a grid's matrix sparse.

use std::sync::LazyLock;

use arrayvec::ArrayVec;
use swip_linear::simd::{LANES, Lanes};

use super::modes::{Exponents, MAX_DEGREE, exponents, mode_index};
use super::{Points, Quadrature, Side, Space, Values, rounding};
use crate::mesh::piece::Piece;

/// A batch of nodes.
#[derive(Clone, Copy)]
#[allow(
    clippy::large_enum_variant,
    reason = "batches are made one at a time, and never stored"
)]
pub(crate) enum Nodes<'a> {
    Points(Points),
    /// With the axis and the end of a side, unless they are the cell's.
    Modes(&'a [Exponents], Option<(usize, bool)>),
}

/// The nodes for one degree: for the product of two gradients on a cell, and of two functions on a face.
pub(super) struct NodeRules {
    gradient_points: Quadrature,
    face_points: Quadrature,
    gradient: Vec<Exponents>,
    /// By the axis that a side lies across.
    sides: [Vec<Exponents>; 3],
}

impl NodeRules {
    fn new(dimension: usize, degree: usize) -> Self {
        Self {
            gradient_points: Quadrature::gauss(dimension, 2 * degree - 2),
            face_points: Quadrature::gauss(dimension - 1, 2 * degree),
            gradient: exponents(dimension, degree - 1).collect(),
            sides: [0, 1, 2].map(|axis| {
                exponents(dimension, degree)
                    .filter(|mode| mode[axis] == 0)
                    .collect()
            }),
        }
    }
}

impl Nodes<'_> {
    /// Those for a product.
    pub fn weight(&self) -> Lanes {
        match self {
            Self::Points(points) => points.weight,
            Self::Modes(..) => Lanes::splat(1.0),
        }
    }

    /// The weights that integrate one function, and not a product, over a side of this `measure`.
    pub fn weight_of_one(&self, measure: Lanes) -> Lanes {
        match self {
            Self::Points(points) => points.weight,
            Self::Modes(modes, _) => {
                Lanes::from_fn(|lane| f64::from(modes.get(lane) == Some(&[0; 3])))
                    * measure[0].sqrt()
            }
        }
    }

    /// Those of a side as the cell beyond it has them, to which its points are moved by a `shift`.
    pub fn opposite(mut self, shift: &[Lanes; 3]) -> Self {
        match &mut self {
            Self::Points(points) => (0..3).for_each(|axis| points.at[axis] += shift[axis]),
            Self::Modes(_, end) => *end = end.map(|(axis, is_upper)| (axis, !is_upper)),
        }
        self
    }
}

impl Space {
    fn rules(&self, degree: usize) -> &NodeRules {
        self.rules[degree].get_or_init(|| NodeRules::new(self.dimension, degree))
    }

    /// The higher of its cells' degrees.
    pub fn degree_on(&self, side: Side<'_>) -> usize {
        self.degrees[side.cell].max(side.neighbour().map_or(0, |cell| self.degrees[cell]))
    }

    /// Exact for the product of two gradients on a cell.
    pub fn gradient_nodes(&self, cell: usize) -> impl Iterator<Item = Nodes<'_>> {
        let (is_modal, rules) = (self.is_box(cell), self.rules(self.degrees[cell]));
        let modes = is_modal.then(|| {
            rules
                .gradient
                .chunks(LANES)
                .map(|modes| Nodes::Modes(modes, None))
        });
        let points = (!is_modal).then(|| {
            let packed = Points::packed(rules.gradient_points.on(self.mesh.cell(cell)));
            packed.into_iter().map(Nodes::Points)
        });
        modes
            .into_iter()
            .flatten()
            .chain(points.into_iter().flatten())
    }

    /// Visits nodes that are exact for the product of two functions on some `sides` of one cell. The
    /// points of several sides share a batch, so each comes with its own side's `numbers`.
    pub fn on_sides<'a, const N: usize>(
        &'a self,
        sides: impl IntoIterator<Item = Side<'a>>,
        numbers: impl Fn(Side<'a>) -> [f64; N],
        mut visit: impl FnMut(&Nodes<'a>, &[Lanes; N]),
    ) {
        let (mut batch, mut lanes) = (Points::default(), [Lanes::ZERO; N]);
        for side in sides {
            let (numbers, rules) = (numbers(side), self.rules(self.degree_on(side)));
            if let end @ Some((axis, _)) = self.end_of_boxes(side) {
                for modes in rules.sides[axis].chunks(LANES) {
                    visit(&Nodes::Modes(modes, end), &numbers.map(Lanes::splat));
                }
                continue;
            }
            for piece in side.pieces() {
                for (point, weight) in rules.face_points.nodes_on(piece) {
                    (0..N).for_each(|index| lanes[index][batch.len] = numbers[index]);
                    batch.push(point, weight);
                    if batch.len == LANES {
                        visit(&Nodes::Points(batch), &lanes);
                        batch.len = 0;
                    }
                }
            }
        }
        if batch.len > 0 {
            visit(&Nodes::Points(batch), &lanes);
        }
    }

    /// The axis that a face lies across and whether it is the cell's upper one, if it is a whole
    /// side of the boxes that meet there.
    fn end_of_boxes(&self, side: Side<'_>) -> Option<(usize, bool)> {
        self.basis(side.cell).block.as_ref()?;
        let normal = side.normal();
        let axis = normal.iter().position(|component| component.abs() > 0.9)?;
        let is_whole = |cell: usize| {
            let whole = |block: &Piece| block.measure() / block.edges[axis][axis];
            let block = self
                .holds(cell)
                .then(|| self.basis(cell).block.as_deref())
                .flatten();
            block.is_some_and(|block| {
                side.face.measure() >= (1.0 - rounding(self.mesh.cell(cell))) * whole(block)
            })
        };
        (is_whole(side.cell) && side.neighbour().is_none_or(is_whole))
            .then_some((axis, normal[axis] > 0.0))
    }

    pub fn fill_at(&self, cell: usize, nodes: &Nodes<'_>, values: &mut Values) {
        match nodes {
            Nodes::Points(points) => self.basis(cell).fill(points, values),
            Nodes::Modes(modes, end) => self.expand(cell, (modes, *end), [(None, 1.0)], values),
        }
    }

    /// The derivatives along some vectors, which are all the same for modes, at the nodes that gave `values`.
    pub fn differentiate_at(
        &self,
        cell: usize,
        nodes: &Nodes<'_>,
        values: &Values,
        directions: &[Lanes; 3],
        derivatives: &mut Values,
    ) {
        match nodes {
            Nodes::Points(points) => {
                self.basis(cell)
                    .differentiate_by_lane(points, values, directions, derivatives)
            }
            Nodes::Modes(modes, end) => {
                let terms = [0, 1, 2].map(|axis| (Some(axis), directions[axis][0]));
                self.expand(cell, (modes, *end), terms, derivatives);
            }
        }
    }

    /// The coefficients of `nodes` in a sum of `terms`: each a derivative, or none, and its factor.
    fn expand(
        &self,
        cell: usize,
        (nodes, end): (&[Exponents], Option<(usize, bool)>),
        terms: impl IntoIterator<Item = (Option<usize>, f64)>,
        table: &mut Values,
    ) {
        let block = self
            .basis(cell)
            .block
            .as_deref()
            .expect("only boxes have modal nodes");
        table.clear();
        table.extend(std::iter::repeat_n(Lanes::ZERO, self.own_modes(cell)));
        let (degree, length) = (self.degrees[cell], |axis: usize| block.edges[axis][axis]);
        let mut shares: [Shares; 3] = Default::default();
        for (derivative, factor) in terms.into_iter().filter(|term| term.1 != 0.0) {
            if let Some((axis, is_upper)) = end {
                shares[axis] = at_end(degree, length(axis), is_upper, derivative == Some(axis));
            }
            for (lane, node) in nodes.iter().enumerate() {
                for axis in (0..3).filter(|&axis| end.is_none_or(|end| end.0 != axis)) {
                    let (node, shares) = (node[axis], &mut shares[axis]);
                    shares.clear();
                    if derivative == Some(axis) {
                        let slope = |n: usize| (n, 2.0 * ROOTS[n] * ROOTS[node] / length(axis));
                        shares.extend((node + 1..=degree).step_by(2).map(slope));
                    } else {
                        shares.push((node, 1.0));
                    }
                }
                let [xs, ys, zs] = &shares;
                for &(i, x) in xs {
                    for &(j, y) in ys {
                        for &(k, z) in zs.iter().take_while(|(k, _)| i + j + k <= degree) {
                            table[mode_index(self.dimension, [i, j, k])][lane] +=
                                factor * x * y * z;
                        }
                    }
                }
            }
        }
    }
}

/// The Legendre polynomials of an interval that have a share in a node, each with that share.
type Shares = ArrayVec<(usize, f64), { MAX_DEGREE + 1 }>;

/// What normalises them on the unit interval.
static ROOTS: LazyLock<[f64; MAX_DEGREE + 1]> =
    LazyLock::new(|| std::array::from_fn(|n| (2.0 * n as f64 + 1.0).sqrt()));

/// Their values at one end, or those of their derivatives.
fn at_end(degree: usize, length: f64, is_upper: bool, is_derivative: bool) -> Shares {
    let unit = length.sqrt().recip() / if is_derivative { length } else { 1.0 };
    let value = |n: usize| {
        let is_even = n.is_multiple_of(2) != is_derivative;
        let sign = if is_upper || is_even { 1.0 } else { -1.0 };
        let slope = if is_derivative { n * (n + 1) } else { 1 };
        (n, sign * slope as f64 * ROOTS[n] * unit)
    };
    (0..=degree).map(value).collect()
}
