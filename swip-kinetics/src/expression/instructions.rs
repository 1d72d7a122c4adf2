//! Choosing a tape's instructions, and their order.
//!
//! An instruction takes in a constant, or a product that nothing else needs. It rounds after each
//! operation, so that changes no bit of the result, and only saves passes over the points.

use std::collections::{BTreeMap, BTreeSet};

use super::{Graph, Id, Node, Operation};

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Plain(Operation),
    /// `a·factor + offset`.
    Affine([f64; 2]),
    /// `a·b + c`.
    ProductSum,
    /// `a·b·c`.
    TripleProduct,
}

pub(super) struct Instruction {
    pub id: Id,
    /// None for a node that is read and not computed, which has no operands either.
    pub form: Option<Form>,
    pub operands: Vec<Id>,
}

pub(super) fn instructions(graph: &Graph, outputs: &[Id]) -> Vec<Instruction> {
    let mut uses = BTreeMap::<Id, usize>::new();
    let plain = schedule(outputs, |id| plain(graph, id));
    for &id in plain.iter().flat_map(|own| &own.operands).chain(outputs) {
        *uses.entry(id).or_default() += 1;
    }
    schedule(outputs, |id| fused(graph, id, &uses))
}

fn plain(graph: &Graph, id: Id) -> Instruction {
    let (form, operands) = match graph.node(id) {
        node @ Node::Apply(operation, _) if !graph.is_fixed(id) => {
            (Some(Form::Plain(operation)), node.operands().to_vec())
        }
        _ => (None, Vec::new()),
    };
    Instruction { id, form, operands }
}

fn fused(graph: &Graph, id: Id, uses: &BTreeMap<Id, usize>) -> Instruction {
    use Operation::{Add, Multiply, Subtract};
    // Adding a negative zero changes no number, not even the sign of a zero.
    const NOTHING: f64 = -0.0;

    let own = plain(graph, id);
    let (Some(Form::Plain(operation)), &[a, b]) = (own.form, &own.operands[..]) else {
        return own;
    };
    let constant = |id: Id| match graph.node(id) {
        Node::Constant(bits) => Some(f64::from_bits(bits)),
        _ => None,
    };
    let factors = |id: Id| match graph.node(id) {
        Node::Apply(Multiply, [a, b, _]) if uses[&id] == 1 && !graph.is_fixed(id) => Some([a, b]),
        _ => None,
    };
    let with_constant = |[a, b]: [Id; 2]| {
        let either = |(other, id)| Some((other, constant(id)?));
        either((a, b)).or_else(|| either((b, a)))
    };
    let affine = |id: Id, sign: f64, offset: f64| {
        let (id, factor) = factors(id).and_then(with_constant).unwrap_or((id, 1.0));
        (Form::Affine([sign * factor, offset]), vec![id])
    };
    let with_product = |form: Form| {
        let either = |(id, other)| factors(id).map(|[a, b]| (form, vec![a, b, other]));
        either((a, b)).or_else(|| either((b, a)))
    };
    let fused = match (operation, with_constant([a, b])) {
        (Add, Some((other, offset))) => Some(affine(other, 1.0, offset)),
        (Subtract, Some((other, offset))) if other == a => Some(affine(a, 1.0, -offset)),
        (Subtract, Some((other, offset))) => Some(affine(other, -1.0, offset)),
        (Multiply, Some((other, factor))) => Some((Form::Affine([factor, NOTHING]), vec![other])),
        (Add, None) => with_product(Form::ProductSum),
        (Multiply, None) => with_product(Form::TripleProduct),
        _ => None,
    };
    fused.map_or(own, |(form, operands)| Instruction {
        id,
        form: Some(form),
        operands,
    })
}

/// Depth first, so that values are used soon after they are made and few registers are live.
fn schedule(outputs: &[Id], instruction: impl Fn(Id) -> Instruction) -> Vec<Instruction> {
    let (mut order, mut opened) = (Vec::new(), BTreeSet::new());
    let mut pending: Vec<_> = outputs.iter().rev().map(|&id| (id, None)).collect();
    while let Some((id, ready)) = pending.pop() {
        if let Some(ready) = ready {
            order.push(ready);
        } else if opened.insert(id) {
            let own = instruction(id);
            // The latest node tends to be the deepest, such as the sum so far, and goes first.
            let mut operands = own.operands.clone();
            operands.sort_unstable();
            pending.push((id, Some(own)));
            pending.extend(operands.into_iter().map(|operand| (operand, None)));
        }
    }
    order
}
