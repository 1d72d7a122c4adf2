extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        reactions { u -> v @ 2*u; }
    }
}

fn main() {}
