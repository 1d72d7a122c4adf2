extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u }
        parameters { k: postive = 1, m: f64 = 1 }
        d(u)/dt = 0;
    }
}

fn main() {}
