//! An affine image of a reference shape that carries one cell's rule, or a part of it.

use swip_linear::simd::{Isa, Lanes, vectorised};

use super::Member;
use super::reference::{ExpansionRule, Reference};
use crate::mesh::piece::Piece;
use crate::space::{Point, Space, Values, exponents, mode_count, to_unit};

pub(super) struct Patch {
    pub cell: usize,
    /// See [`Member::start`].
    pub start: usize,
    pub piece: Piece,
    /// The cell's modes in the reference basis. Each row stops after the modes of its own degree.
    /// A box has the reference's modes, and only their scale here.
    pub expansion: Vec<f64>,
    pub weights: Vec<f64>,
    /// Points in [−1, 1]³ that stand in for the reference's, if any.
    pub cloud: Vec<Point>,
}

impl Patch {
    /// With the reference's points and weights.
    pub fn new(
        space: &Space,
        Member { cell, start }: Member,
        reference: &Reference,
        piece: Piece,
    ) -> Self {
        let weights = reference
            .points
            .iter()
            .flat_map(|unit| (unit.weight * piece.jacobian()).0);
        Self {
            cell,
            start,
            piece,
            expansion: expansion(space, cell, reference, &piece),
            weights: weights.take(reference.point_count()).collect(),
            cloud: Vec::new(),
        }
    }

    /// A block around a cell, with the cell's fitted rule.
    pub fn around(space: &Space, Member { cell, start }: Member, block: &Reference) -> Self {
        let nodes = Vec::from_iter(
            space
                .fit_rule(cell)
                .into_iter()
                .flat_map(|points| points.nodes()),
        );
        let piece = space
            .basis(cell)
            .frame
            .block_around(space.dimension, nodes.iter().map(|node| node.0));
        let unit = to_unit(&piece);
        let (cloud, weights) = nodes
            .iter()
            .map(|&(point, weight)| (unit(point).map(|t| 2.0 * t - 1.0), weight))
            .unzip();
        Self {
            cell,
            start,
            piece,
            expansion: expansion(space, cell, block, &piece),
            weights,
            cloud,
        }
    }
}

fn expansion(space: &Space, cell: usize, reference: &Reference, piece: &Piece) -> Vec<f64> {
    if space.is_box(cell) {
        return vec![space.mesh.cell(cell).measure().sqrt().recip()];
    }
    let ExpansionRule {
        points: rule,
        weighted_modes,
    } = reference.expansion();
    let mut values = Values::new();
    let mut modes = vec![Lanes::ZERO; space.own_modes(cell) * rule.len()];
    for (batch, points) in rule.iter().enumerate() {
        space.basis(cell).fill(&points.mapped(piece), &mut values);
        for (mode, &value) in modes.chunks_exact_mut(rule.len()).zip(&values) {
            mode[batch] = value;
        }
    }
    let mut expansion = Vec::new();
    vectorised!(|isa| {
        for (mode, powers) in modes
            .chunks_exact(rule.len())
            .zip(exponents(space.dimension, reference.degree))
        {
            for weighted in weighted_modes
                .chunks_exact(rule.len())
                .take(mode_count(space.dimension, powers.iter().sum()))
            {
                expansion.push(isa.dot(mode, weighted));
            }
        }
    });
    expansion
}
