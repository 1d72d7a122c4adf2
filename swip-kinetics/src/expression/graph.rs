//! A graph in which each distinct expression is one node.

use std::collections::{BTreeSet, HashMap};

use super::Operation;

/// The position of a node. Operands come before the nodes that use them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub usize);

impl Id {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);
}

/// A value that is given, or one that is computed from earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    /// A parameter, by index.
    Parameter(usize),
    /// An input, by index.
    Input(usize),
    /// A species, by index.
    Species(usize),
    /// How far a species may be from its true value.
    Slack(usize),
    /// The change in a species over which a switch is spread.
    Width(usize),
    /// Operands beyond the operation's arity are zero.
    Apply(Operation, [Id; 3]),
}

impl Node {
    /// The nodes that it is computed from.
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Apply(operation, operands) => &operands[..operation.arity()],
            _ => &[],
        }
    }
}

/// The most changeable thing that a node depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Constant,
    Parameters,
    Input(usize),
    Species(usize),
}

/// Expressions that share their common parts. Simplifying never changes a value.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    reach: Vec<Reach>,
    /// Whether a node grows like the logarithm of a species.
    logarithmic: Vec<bool>,
    known: HashMap<Node, Id>,
    /// For some nodes, a form that is computed in their place.
    substitutes: HashMap<Id, Id>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            reach: Vec::new(),
            logarithmic: Vec::new(),
            known: HashMap::new(),
            substitutes: HashMap::new(),
        };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    /// The node at a position.
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0]
    }

    /// The nodes that `roots` need, in an order in which they can be computed.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = Id>) -> BTreeSet<Id> {
        let (mut needed, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(id) = pending.pop() {
            if needed.insert(id) {
                pending.extend(self.node(id).operands());
            }
        }
        needed
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn reach(&self, id: Id) -> Reach {
        self.reach[id.0]
    }

    /// Whether a node is the same at all points that have the same parameters.
    pub(crate) fn is_fixed(&self, id: Id) -> bool {
        self.reach(id) <= Reach::Parameters
    }

    pub(super) fn has_species(&self, id: Id) -> bool {
        matches!(self.reach(id), Reach::Species(_))
    }

    pub(super) fn is_logarithmic(&self, id: Id) -> bool {
        self.logarithmic[id.0]
    }

    pub(crate) fn as_constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// With either sign.
    pub(crate) fn is_zero(&self, id: Id) -> bool {
        self.as_constant(id) == Some(0.0)
    }

    pub(crate) fn constant(&mut self, value: f64) -> Id {
        self.insert(Node::Constant(value.to_bits()))
    }

    pub(crate) fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        let of_operands = node.operands().iter().map(|&id| self.reach(id)).max();
        let reach = match node {
            Node::Parameter(_) => Reach::Parameters,
            Node::Input(index) => Reach::Input(index),
            Node::Species(index) | Node::Slack(index) | Node::Width(index) => Reach::Species(index),
            Node::Constant(_) | Node::Apply(..) => of_operands.unwrap_or(Reach::Constant),
        };
        let id = Id(self.nodes.len());
        self.logarithmic.push(self.grows_like_logarithm(node));
        self.nodes.push(node);
        self.reach.push(reach);
        self.known.insert(node, id);
        id
    }

    fn grows_like_logarithm(&self, node: Node) -> bool {
        use Operation::*;
        match node {
            Node::Apply(Ln | Log10 | Ln1p, [argument, ..]) => self.has_species(argument),
            Node::Apply(Divide, [numerator, ..]) => self.is_logarithmic(numerator),
            Node::Apply(
                Add | Subtract | Multiply | Negate | Abs | Min | Max | Select,
                operands,
            ) => operands.iter().any(|&id| self.is_logarithmic(id)),
            _ => false,
        }
    }

    /// The operation as it stands, with no care for its domain.
    pub(crate) fn apply<const N: usize>(&mut self, operation: Operation, given: [Id; N]) -> Id {
        use Operation::*;
        let mut operands = [Id::ZERO; 3];
        operands[..N].copy_from_slice(&given);
        if let [Some(a), Some(b), Some(c)] = operands.map(|id| self.as_constant(id)) {
            return self.constant(operation.apply(a, b, c));
        }
        let negated = operands.map(|id| match self.node(id) {
            Node::Apply(Negate, [operand, ..]) => Some(operand),
            _ => None,
        });
        match (operation, operands, negated) {
            (Add, [Id::ZERO, x, _], _)
            | (Add | Subtract, [x, Id::ZERO, _], _)
            | (Multiply, [Id::ONE, x, _], _)
            | (Multiply | Divide, [x, Id::ONE, _], _)
            | (Select, [Id::ONE, x, _] | [Id::ZERO, _, x], _)
            | (Negate, _, [Some(x), ..]) => x,
            (Subtract, [Id::ZERO, x, _], _) => self.apply(Negate, [x]),
            (Add, [x, ..], [_, Some(y), _]) | (Add, [_, x, _], [Some(y), ..]) => {
                self.apply(Subtract, [x, y])
            }
            (Add | Multiply, [x, y, z], _) => {
                self.insert(Node::Apply(operation, [x.min(y), x.max(y), z]))
            }
            _ => self.insert(Node::Apply(operation, operands)),
        }
    }

    /// New forms of the `roots`. The `rule` gets each node that they need, and that node with the new
    /// forms of its operands. It may give another form in place of the second.
    pub(super) fn rewrite(
        &mut self,
        roots: &[Id],
        mut rule: impl FnMut(&mut Self, Id, Node) -> Option<Id>,
    ) -> Vec<Id> {
        let mut images = HashMap::from([(Id::ZERO, Id::ZERO)]);
        for id in self.needed_by(roots.iter().copied()) {
            let node = match self.node(id) {
                Node::Apply(operation, operands) => {
                    Node::Apply(operation, operands.map(|id| images[&id]))
                }
                leaf => leaf,
            };
            let image = rule(self, id, node).unwrap_or_else(|| match node {
                Node::Apply(operation, operands) => self.apply(operation, operands),
                _ => id,
            });
            images.insert(id, image);
        }
        roots.iter().map(|root| images[root]).collect()
    }

    /// Gives the [stable form](Self::stable_forms) of a node in which it cannot be seen, such as a derivative.
    pub(crate) fn set_substitute(&mut self, written: Id, stable: Id) {
        self.substitutes.insert(written, stable);
    }

    pub(super) fn substitute(&self, id: Id) -> Option<Id> {
        self.substitutes.get(&id).copied()
    }

    /// From left to right.
    pub(crate) fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        (terms.into_iter()).fold(Id::ZERO, |sum, term| {
            self.apply(Operation::Add, [sum, term])
        })
    }

    /// By sums of sums, whose rounding errors grow more slowly with their length.
    pub(crate) fn sum_in_groups(&mut self, mut terms: Vec<Id>) -> Id {
        const GROUP: usize = 64;
        while terms.len() > GROUP {
            terms = terms
                .chunks(GROUP)
                .map(|group| self.sum(group.iter().copied()))
                .collect();
        }
        self.sum(terms)
    }

    /// From left to right.
    pub(crate) fn product(&mut self, factors: impl IntoIterator<Item = Id>) -> Id {
        let times = |product, factor| self.apply(Operation::Multiply, [product, factor]);
        factors.into_iter().fold(Id::ONE, times)
    }

    /// By repeated squaring.
    pub(crate) fn whole_power(&mut self, base: Id, exponent: i32) -> Id {
        let (mut power, size) = (Id::ONE, exponent.unsigned_abs());
        for bit in (0..u32::BITS - size.leading_zeros()).rev() {
            let factor = if (size >> bit) & 1 == 1 {
                base
            } else {
                Id::ONE
            };
            power = self.product([power, power, factor]);
        }
        if exponent < 0 {
            self.apply(Operation::Divide, [Id::ONE, power])
        } else {
            power
        }
    }

    /// By position, the values of some `nodes` by the standard library's functions. They come with
    /// all that they need, in order.
    pub(crate) fn values_of(
        &self,
        nodes: impl IntoIterator<Item = Id>,
        given: impl Fn(Node) -> f64,
    ) -> Vec<f64> {
        let mut values = vec![0.0; self.len()];
        for id in nodes {
            values[id.0] = match self.node(id) {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Apply(operation, [a, b, c]) => {
                    operation.apply(values[a.0], values[b.0], values[c.0])
                }
                node => given(node),
            };
        }
        values
    }

    /// Those of all nodes.
    pub(crate) fn values(&self, given: impl Fn(Node) -> f64) -> Vec<f64> {
        self.values_of((0..self.len()).map(Id), given)
    }

    /// The values of nodes that depend on the parameters alone.
    pub(crate) fn fixed_values(&self, nodes: &[Id], parameters: &[f64]) -> Vec<f64> {
        let fixed = (0..self.len()).map(Id).filter(|&id| self.is_fixed(id));
        let values = self.values_of(fixed, |node| match node {
            Node::Parameter(index) => parameters[index],
            _ => f64::NAN,
        });
        nodes.iter().map(|id| values[id.0]).collect()
    }
}
