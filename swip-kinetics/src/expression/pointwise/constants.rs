//! Folding the parameters that are the same in all cells.

use crate::expression::Operation::*;
use crate::expression::{Graph, Id, Node};

impl Graph {
    /// The first entries of each of the `rows` are the parameters.
    pub(super) fn fold_constants(&mut self, roots: &[Id], rows: &[Vec<f64>]) -> Vec<Id> {
        self.rewrite(roots, |graph, _, node| match node {
            Node::Parameter(index) if rows.iter().all(|row| row[index] == rows[0][index]) => {
                // Adding zero makes both zeros the one that the graph knows.
                Some(graph.constant(rows[0][index] + 0.0))
            }
            Node::Apply(Divide, [x, divisor, _]) => {
                graph.scaled(x, graph.as_constant(divisor)?.recip())
            }
            Node::Apply(Multiply, [x, y, _]) => match [x, y].map(|id| graph.as_constant(id)) {
                [Some(factor), None] => graph.scaled(y, factor),
                [None, Some(factor)] => graph.scaled(x, factor),
                _ => None,
            },
            Node::Apply(Negate, [x, ..]) => graph.scaled(x, -1.0),
            _ => None,
        })
    }

    /// A multiple of a node, with a single constant factor. None if that is out of range.
    fn scaled(&mut self, id: Id, factor: f64) -> Option<Id> {
        let mut parts = (id, factor);
        if let Node::Apply(Multiply, [x, y, _]) = self.node(id) {
            for [inner, other] in [[x, y], [y, x]] {
                if let Some(inner) = self.as_constant(inner) {
                    parts = (other, inner * factor);
                }
            }
        }
        let (rest, factor) = Some(parts).filter(|(_, factor)| factor.is_normal())?;
        let factor = self.constant(factor);
        Some(self.product([rest, factor]))
    }
}
