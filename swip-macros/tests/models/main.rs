//! The macro as a program sees it.

// The expansion needs only `swip_core::__private`, so these tests need not build the solver.
extern crate swip_kinetics as swip_core;

mod general;
mod hygiene;
mod introspection;
mod language;

/// After a change of wording, rewrite the `.stderr` files with `TRYBUILD=overwrite` and read them.
#[test]
fn each_mistake_gives_one_error_on_the_offending_tokens() {
    trybuild::TestCases::new().compile_fail("tests/errors/*.rs");
}
