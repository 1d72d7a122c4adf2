//! Nodes of an expression graph as straight-line Rust.

use std::collections::BTreeMap;

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use swip_kinetics::expression::{Graph, Id, Node, Operation};

/// rustc recurses once per level of an expression, so a deeper one is cut by a `let`.
const DEEPEST: usize = 32;

/// A block whose value is the array of `roots`. It reads `fields`, `__state` and `__inputs`.
pub fn array(graph: &Graph, roots: &[Id], fields: &[TokenStream]) -> TokenStream {
    let needed = graph.needed_by(roots.iter().copied());
    let mut users = BTreeMap::<Id, usize>::new();
    let operands = needed
        .iter()
        .flat_map(|&id| graph.node(id).operands().to_vec());
    for id in operands.chain(roots.iter().copied()) {
        *users.entry(id).or_default() += 1;
    }

    let (mut lets, mut written) = (Vec::new(), BTreeMap::<Id, (TokenStream, usize)>::new());
    for id in needed {
        let node = graph.node(id);
        let operands = || node.operands().iter().map(|operand| &written[operand]);
        let mut depth = operands().map(|operand| operand.1 + 1).max().unwrap_or(0);
        let mut code = match node {
            Node::Constant(bits) => constant(bits),
            Node::Parameter(index) => fields[index].clone(),
            Node::Input(index) => quote!(__inputs[#index]),
            Node::Species(index) | Node::Slack(index) | Node::Width(index) => {
                quote!(__state[#index])
            }
            Node::Apply(operation, _) => {
                apply(operation, operands().map(|operand| &operand.0).collect())
            }
        };
        if depth >= DEEPEST || (depth > 0 && users[&id] > 1) {
            let name = format_ident!("__v{}", id.0);
            lets.push(quote!(let #name = #code;));
            (code, depth) = (quote!(#name), 0);
        }
        written.insert(id, (code, depth));
    }
    let values = roots.iter().map(|root| &written[root].0);
    quote!({ #(#lets)* [#(#values),*] })
}

fn constant(bits: u64) -> TokenStream {
    let value = f64::from_bits(bits);
    if value.is_finite() {
        let literal = Literal::f64_suffixed(value);
        quote!((#literal))
    } else {
        quote!(::core::primitive::f64::from_bits(#bits))
    }
}

fn apply(operation: Operation, operands: Vec<&TokenStream>) -> TokenStream {
    match operation {
        Operation::Add => quote!((#(#operands)+*)),
        Operation::Subtract => quote!((#(#operands)-*)),
        Operation::Divide => quote!((#(#operands)/ *)),
        Operation::Negate => quote!((-#(#operands)*)),
        Operation::Multiply => {
            let (a, b) = (operands[0], operands[1]);
            quote!((#a * #b))
        }
        _ => {
            let name = format_ident!("{}", format!("{operation:?}"));
            let unused = std::iter::repeat_n(quote!(0.0), 3 - operands.len());
            quote!(::swip_core::__private::Operation::#name.apply(#(#operands,)* #(#unused),*))
        }
    }
}
