//! Walks over the graph of the cells.

use std::collections::BinaryHeap;

/// The connected parts of a graph with so many vertices.
pub fn components<N: Iterator<Item = usize>>(
    count: usize,
    neighbours: impl Fn(usize) -> N,
) -> Vec<Vec<usize>> {
    let (mut seen, mut all) = (vec![false; count], Vec::new());
    for first in 0..count {
        let (mut members, mut pending) = (Vec::new(), vec![first]);
        while let Some(vertex) = pending.pop() {
            if !std::mem::replace(&mut seen[vertex], true) {
                members.push(vertex);
                pending.extend(neighbours(vertex));
            }
        }
        all.extend(Some(members).filter(|members| !members.is_empty()));
    }
    all
}

/// Raises each scale to its neighbours' times its own `fade`.
pub(super) fn spread(scales: &mut [f64], neighbours: &[Vec<usize>], fade: &[f64]) {
    let raises_any = |&cell: &usize| {
        neighbours[cell]
            .iter()
            .any(|&other| scales[cell] * fade[other] > scales[other])
    };
    // The bits of a positive float sort as it does.
    let mut pending: BinaryHeap<_> = (0..scales.len())
        .filter(raises_any)
        .map(|cell| (scales[cell].to_bits(), cell))
        .collect();
    while let Some((bits, cell)) = pending.pop() {
        if bits != scales[cell].to_bits() {
            continue;
        }
        for &other in &neighbours[cell] {
            let passed = scales[cell] * fade[other];
            if passed > scales[other] {
                scales[other] = passed;
                pending.push((passed.to_bits(), other));
            }
        }
    }
}

/// The inverse of a permutation.
pub fn invert(order: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; order.len()];
    for (rank, &item) in order.iter().enumerate() {
        inverse[item] = rank;
    }
    inverse
}
