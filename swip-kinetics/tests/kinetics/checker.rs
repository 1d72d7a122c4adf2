//! The checker against a search through every ordered partition of the species.

use std::collections::BTreeMap;

use proptest::prelude::*;
use swip_kinetics::Model;

use crate::{RawTerm, builder, seeded, systems};

/// Every ordered partition, as the block of each species.
fn ordered_partitions(n: usize) -> Vec<Vec<usize>> {
    let labellings = (0..n.pow(n as u32)).map(|code| {
        (0..n)
            .map(|i| code / n.pow(i as u32) % n)
            .collect::<Vec<_>>()
    });
    labellings
        .filter(|labels| {
            labels
                .iter()
                .all(|&label| label == 0 || labels.contains(&(label - 1)))
        })
        .collect()
}

fn members(block_of: &[usize]) -> Vec<Vec<usize>> {
    let blocks = (0..block_of.len()).map(|p| {
        (0..block_of.len())
            .filter(|&i| block_of[i] == p)
            .collect::<Vec<_>>()
    });
    blocks.filter(|block| !block.is_empty()).collect()
}

/// The assumptions as the theory states them: block `p` uses blocks up to `p` only, and
/// `C^(p,p,p,p)` is diagonal with no positive entry.
fn assumptions_hold(terms: &[RawTerm], block_of: &[usize]) -> bool {
    let mut collected = BTreeMap::new();
    for (equation, coefficient, factors) in terms {
        let mut factors = factors.clone();
        factors.sort_unstable();
        *collected.entry((*equation, factors)).or_insert(0.0) += coefficient;
    }
    collected
        .iter()
        .filter(|&(_, &c)| c != 0.0)
        .all(|((k, factors), &c)| {
            let hierarchical = factors.iter().all(|&i| block_of[i] <= block_of[*k]);
            let in_diagonal_block =
                factors.len() == 3 && factors.iter().all(|&i| block_of[i] == block_of[*k]);
            hierarchical && (!in_diagonal_block || (*factors == [*k; 3] && c < 0.0))
        })
}

#[test]
fn the_search_visits_the_fubini_numbers_of_partitions() {
    assert_eq!(
        [1, 2, 3, 4, 5].map(|n| ordered_partitions(n).len()),
        [1, 3, 13, 75, 541]
    );
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_model_is_accepted_exactly_when_some_ordered_partition_is_valid((n, terms) in systems()) {
        let valid: Vec<_> = ordered_partitions(n).into_iter().filter(|p| assumptions_hold(&terms, p)).collect();
        let mut builder = builder(n, &terms);
        prop_assert_eq!(builder.build().is_ok(), !valid.is_empty());

        let model = builder.outside_theory().build().unwrap();
        prop_assert_eq!(model.within_theory(), !valid.is_empty());
        if let Some(finest) = valid.iter().map(|p| members(p).len()).max() {
            prop_assert!(valid.iter().any(|p| members(p) == model.blocks()));
            prop_assert_eq!(model.blocks().len(), finest);
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn declared_blocks_are_accepted_exactly_when_they_are_valid((n, terms) in systems()) {
        let mut builder = builder(n, &terms);
        for partition in ordered_partitions(n) {
            prop_assert_eq!(builder.blocks(members(&partition)).build().is_ok(), assumptions_hold(&terms, &partition));
        }
    }
}

#[test]
fn a_chain_of_a_hundred_thousand_species_is_ordered() {
    let n = 100_000;
    let chain: Vec<_> = (1..n).map(|i| (i - 1, 1.0, vec![i])).collect();
    let mut builder = builder(n, &chain);
    assert!(
        builder
            .build()
            .unwrap()
            .blocks()
            .iter()
            .cloned()
            .eq((0..n).rev().map(|i| vec![i]))
    );
    assert_eq!(
        builder
            .term(n - 1, 1.0, [0])
            .build()
            .unwrap()
            .blocks()
            .len(),
        1
    );
}
