//! The tensors and the Jacobian against the terms that they are made from.

use proptest::prelude::*;
use swip_kinetics::{Model, Tensor, Tensors};

use crate::{RawTerm, builder, seeded, systems};

fn source(terms: &[RawTerm], state: &[f64]) -> Vec<f64> {
    let mut rates = vec![0.0; state.len()];
    for (equation, coefficient, factors) in terms {
        rates[*equation] += coefficient * factors.iter().map(|&i| state[i]).product::<f64>();
    }
    rates
}

fn indices<const RANK: usize>(range: usize) -> impl Iterator<Item = [usize; RANK]> {
    (0..range.pow(RANK as u32))
        .map(move |code| std::array::from_fn(|i| code / range.pow(i as u32) % range))
}

fn dense_terms<const RANK: usize>(tensor: &Tensor<RANK>) -> Vec<RawTerm> {
    indices(tensor.shape()[0])
        .map(|index| (index[0], tensor.get(index).unwrap(), index[1..].to_vec()))
        .collect()
}

fn block_terms<const RANK: usize>(tensors: &Tensors, blocks: &[Vec<usize>]) -> Vec<RawTerm> {
    let mut terms = Vec::new();
    for which in indices::<RANK>(blocks.len()) {
        let block = tensors.block(which).unwrap();
        assert_eq!(block.shape(), which.map(|p| blocks[p].len()));
        for (index, value) in block.entries() {
            assert!(
                which.iter().all(|&q| q <= which[0]),
                "a block uses a later one"
            );
            let species: Vec<_> = which
                .iter()
                .zip(index)
                .map(|(&p, &i)| blocks[p][i])
                .collect();
            terms.push((species[0], *value, species[1..].to_vec()));
        }
    }
    terms
}

fn close(a: &[f64], b: &[f64]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-12)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_tensors_evaluate_to_the_source_whole_and_by_block(
        (n, terms) in systems(),
        state in prop::array::uniform5(-2.0..2.0_f64),
    ) {
        let state = &state[..n];
        let model = builder(n, &terms).outside_theory().build().unwrap();
        let (t, blocks) = (model.tensors().unwrap(), model.blocks());
        let whole = [dense_terms(&t.constant()), dense_terms(&t.linear()), dense_terms(&t.quadratic()), dense_terms(&t.cubic())];
        let by_block = [block_terms::<1>, block_terms::<2>, block_terms::<3>, block_terms::<4>].map(|f| f(&t, blocks));
        let expected = source(&terms, state);
        prop_assert!(close(&model.reaction(state).unwrap(), &expected));
        prop_assert!(close(&source(&whole.concat(), state), &expected));
        prop_assert!(close(&source(&by_block.concat(), state), &expected));
    }

    #[test]
    fn the_jacobian_equals_a_difference_formula_that_is_exact_for_cubics(
        (n, terms) in systems(),
        state in prop::array::uniform5(-2.0..2.0_f64),
    ) {
        let jacobian = builder(n, &terms).outside_theory().build().unwrap().jacobian(&state[..n]).unwrap();
        for i in 0..n {
            let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|step| {
                let mut moved = state;
                moved[i] += step;
                source(&terms, &moved[..n])
            });
            let expected: Vec<_> = (0..n).map(|k| (a[k] - 8.0 * b[k] + 8.0 * c[k] - d[k]) / 12.0).collect();
            prop_assert!(close(&jacobian.iter().map(|row| row[i]).collect::<Vec<_>>(), &expected));
        }
    }
}

#[test]
fn a_monomial_is_shared_equally_among_its_orderings() {
    let terms = [(2, 6.0, vec![1, 0, 1]), (2, 3.0, vec![0, 1])];
    let tensors = builder(3, &terms).build().unwrap().tensors().unwrap();
    assert_eq!(
        tensors.cubic().entries(),
        [
            ([2, 0, 1, 1], 2.0),
            ([2, 1, 0, 1], 2.0),
            ([2, 1, 1, 0], 2.0)
        ]
    );
    assert_eq!(
        tensors.quadratic().entries(),
        [([2, 0, 1], 1.5), ([2, 1, 0], 1.5)]
    );
}

#[test]
fn an_index_out_of_range_gives_none() {
    let tensors = builder(2, &[]).build().unwrap().tensors().unwrap();
    assert_eq!(
        [[1, 1], [1, 2]].map(|index| tensors.linear().get(index)),
        [Some(0.0), None]
    );
    assert_eq!(tensors.block([0, 2]), None);
}
