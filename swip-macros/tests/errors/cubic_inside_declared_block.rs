extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        blocks { [u, v] }
        d(u)/dt = -u;
        d(v)/dt = -u*v^2;
    }
}

fn main() {}
