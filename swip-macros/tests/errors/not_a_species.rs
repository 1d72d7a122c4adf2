extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u }
        parameters { k = 1 }
        d(u)/dt = 0;
        d(k)/dt = 0;
    }
}

fn main() {}
