extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! { struct Missing { species { u } parameters { k: positive, m = 1 } d(u)/dt = k; } }

reaction_system! {
    struct Model {
        species { u }
        parameters { k: positive = 0, m = 2*k }
        d(u)/dt = 0;
    }
}

fn main() {}
