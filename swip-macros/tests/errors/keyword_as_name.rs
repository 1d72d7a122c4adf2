extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u }
        parameters { yield = 1 }
        d(u)/dt = yield*u;
    }
}

fn main() {}
