extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        d(u)/dt = -u*v;
    }
}

fn main() {}
