//! The paper's convergence studies, at full size, against its published errors.

use std::sync::LazyLock;

use paper_cases::comparison::{self, Entry};
use swip_core::study::{Norm, Refinement};

use crate::common::rounded;

static ENTRIES: LazyLock<Vec<Entry>> =
    LazyLock::new(|| comparison::compute(|_| true, |_| ()).unwrap());

fn curves(case: u8, refinement: Refinement) -> impl Iterator<Item = &'static [Entry]> {
    comparison::curves(&ENTRIES).filter(move |curve| {
        (curve[0].published.case, curve[0].published.refinement) == (case, refinement)
    })
}

fn tables(case: u8, refinement: Refinement) -> String {
    let of_l2 = curves(case, refinement).filter(|curve| curve[0].published.norm == Norm::L2);
    rounded(&of_l2.map(comparison::table).collect::<Vec<_>>())
}

#[test]
fn all_170_errors_are_near_the_published_ones() {
    assert_eq!(ENTRIES.len(), 170);
    for entry in ENTRIES.iter() {
        let factor = if entry.published.refinement == Refinement::Mesh {
            2.0
        } else {
            3.0
        };
        assert!(
            (1.0 / factor..=factor).contains(&entry.ratio()),
            "{:.2} times {:?}",
            entry.ratio(),
            entry.published
        );
    }
    let mean = comparison::mean_ratio(&ENTRIES);
    assert!(
        (0.75..=1.25).contains(&mean),
        "the geometric mean of the ratios is {mean}"
    );
}

/// By T = 0.001 the finer meshes have relaxed further from the L2 projection, which takes up to 0.6
/// off the L2 order, in the paper too. `convergence.rs` has the full orders, at T = 1.
fn assert_mesh_rates(case: u8) {
    for curve in curves(case, Refinement::Mesh) {
        let (first, last) = (curve[0].published, curve[6].published);
        let (table, degree) = (comparison::table(curve), first.degree as f64);
        let published_rate = (first.error / last.error).log(8.0);
        let rate = table.rate(first.norm).unwrap();
        assert!(
            (rate - published_rate).abs() < 0.25,
            "the published rate is {published_rate:.2}\n{table}"
        );
        // With 50 cells the front lies within one cell, which is not yet the asymptotic range.
        comparison::table(&curve[1..]).assert_rate(first.norm, degree);
        assert!(rate < degree + 1.25, "{table}");
    }
}

#[test]
fn case_1_converges_at_the_published_rates() {
    assert_mesh_rates(1);
    insta::assert_snapshot!(tables(1, Refinement::Mesh));
}

#[test]
fn case_2_converges_at_the_published_rates() {
    assert_mesh_rates(2);
    insta::assert_snapshot!(tables(2, Refinement::Mesh));
}

#[test]
fn case_2_converges_exponentially_in_the_degree() {
    for curve in curves(2, Refinement::Degree) {
        let [first, .., last] = curve else {
            panic!("the p-study has ten points")
        };
        let published_rate = (first.published.error / last.published.error).ln() / 9.0;
        comparison::table(curve).assert_rate(first.published.norm, published_rate);
        assert!(curve.is_sorted_by(|a, b| a.error() > b.error()));
    }
    insta::assert_snapshot!(tables(2, Refinement::Degree));
}
