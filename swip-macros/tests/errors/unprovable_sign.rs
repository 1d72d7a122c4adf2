extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u }
        parameters { a: positive = 1, b: positive = 2 }
        d(u)/dt = -b*u^3 + a*u^3;
    }
}

fn main() {}
