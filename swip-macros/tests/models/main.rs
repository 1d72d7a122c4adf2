//! The macro as a program sees it.

// The expansion needs only `swip_core::__private`, so these tests need not build the solver.
extern crate swip_kinetics as swip_core;

mod hygiene;
mod introspection;
mod language;
