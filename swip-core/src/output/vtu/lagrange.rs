//! The nodes of Lagrange elements in VTK's order, in units of `1/order`. Those of order 1 are the
//! corners of the linear elements.

use super::{
    HEXAHEDRON, LAGRANGE_HEXAHEDRON, LAGRANGE_TETRAHEDRON, LAGRANGE_TRIANGLE, TETRAHEDRON, TRIANGLE,
};
use crate::mesh::piece::{Kind, Piece};

pub(super) type Node = [usize; 3];

/// The type of element for a piece, and its nodes.
pub(super) fn element(piece: &Piece, order: usize) -> (u8, Vec<Node>) {
    let (types, nodes) = match (piece.kind, piece.dimension) {
        (Kind::Block, _) => ([HEXAHEDRON, LAGRANGE_HEXAHEDRON], hexahedron(order)),
        (Kind::Simplex, 2) => ([TRIANGLE, LAGRANGE_TRIANGLE], triangle(order)),
        (Kind::Simplex, _) => ([TETRAHEDRON, LAGRANGE_TETRAHEDRON], tetrahedron(order)),
    };
    (types[usize::from(order > 1)], nodes)
}

/// The corners, the three edges in turn, and then the same for the triangle of interior nodes.
fn triangle(order: usize) -> Vec<Node> {
    if order == 0 {
        return vec![[0; 3]];
    }
    let mut nodes = vec![[0; 3], [order, 0, 0], [0, order, 0]];
    nodes.extend((1..order).map(|k| [k, 0, 0]));
    nodes.extend((1..order).map(|k| [order - k, k, 0]));
    nodes.extend((1..order).map(|k| [0, order - k, 0]));
    let inner = order.checked_sub(3).into_iter().flat_map(triangle);
    nodes.extend(inner.map(|[i, j, _]| [i + 1, j + 1, 0]));
    nodes
}

/// The corners, the edges, the faces, and then the same for the tetrahedron of interior nodes.
fn tetrahedron(order: usize) -> Vec<Node> {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];
    if order == 0 {
        return vec![[0; 3]];
    }
    let weighted = |shares: &[(usize, usize)]| {
        [1, 2, 3].map(|corner| {
            shares
                .iter()
                .find(|share| share.0 == corner)
                .map_or(0, |share| share.1)
        })
    };
    let mut nodes: Vec<Node> = (0..4).map(|corner| weighted(&[(corner, order)])).collect();
    for [a, b] in EDGES {
        nodes.extend((1..order).map(|k| weighted(&[(a, order - k), (b, k)])));
    }
    for [a, b, c] in FACES {
        let inner = order.checked_sub(3).into_iter().flat_map(triangle);
        nodes.extend(
            inner.map(|[i, j, _]| weighted(&[(a, order - i - j - 2), (b, i + 1), (c, j + 1)])),
        );
    }
    let inner = order.checked_sub(4).into_iter().flat_map(tetrahedron);
    nodes.extend(inner.map(|node| node.map(|k| k + 1)));
    nodes
}

/// The corners, the edges, the faces and the interior, each with the first index running fastest.
///
/// The last two edges are in the order of files before version 2.1. VTK swaps them as it reads.
fn hexahedron(order: usize) -> Vec<Node> {
    /// For each index: at its low end, at its high end, or between them.
    const PARTS: [&[u8; 3]; 27] = [
        b"000", b"100", b"110", b"010", b"001", b"101", b"111", b"011", //
        b"-00", b"1-0", b"-10", b"0-0", b"-01", b"1-1", b"-11", b"0-1", //
        b"00-", b"10-", b"01-", b"11-", //
        b"0--", b"1--", b"-0-", b"-1-", b"--0", b"--1", b"---",
    ];
    let mut nodes = Vec::new();
    for part in PARTS {
        let [along_i, along_j, along_k] = part.map(|place| match place {
            b'0' => 0..1,
            b'1' => order..order + 1,
            _ => 1..order,
        });
        for k in along_k {
            for j in along_j.clone() {
                nodes.extend(along_i.clone().map(|i| [i, j, k]));
            }
        }
    }
    nodes
}
