extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        parameters { k: positive = 1 }
        d(u)/dt = u*(u - 1)*(u - 1/4);
        d(v)/dt = k*v^3;
    }
}

fn main() {}
