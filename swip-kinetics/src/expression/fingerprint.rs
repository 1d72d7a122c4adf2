//! A hash of an expression that later releases and other processors reproduce.

use super::{Graph, Id, Node, Operation};

/// FNV-1a. The standard library's hashers may change.
fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    let bytes = words.into_iter().flat_map(u64::to_le_bytes);
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

/// One hash for each root. It does not depend on names, nor on the order of the nodes.
pub(super) fn fingerprints(graph: &Graph, roots: &[Id]) -> Vec<u64> {
    let mut hashes = vec![0; graph.len()];
    for id in graph.needed_by(roots.iter().copied()) {
        hashes[id.0] = match graph.node(id) {
            // A folded `exp(1)` may differ in its last bits between platforms.
            Node::Constant(bits) => hash([0, bits.wrapping_add(1 << 11) >> 12]),
            Node::Parameter(index) => hash([1, index as u64]),
            Node::Input(index) => hash([2, index as u64]),
            Node::Species(index) | Node::Slack(index) | Node::Width(index) => {
                hash([3, index as u64])
            }
            node @ Node::Apply(operation, _) => {
                let mut operands: Vec<u64> =
                    node.operands().iter().map(|id| hashes[id.0]).collect();
                if matches!(operation, Operation::Add | Operation::Multiply) {
                    operands.sort_unstable();
                }
                hash([4, operation as u64].into_iter().chain(operands))
            }
        };
    }
    roots.iter().map(|id| hashes[id.0]).collect()
}
