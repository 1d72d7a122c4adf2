extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { a, b }
        d(a)/dt = (a+b)^1000;
        d(b)/dt = (b^64)^64;
    }
}

fn main() {}
