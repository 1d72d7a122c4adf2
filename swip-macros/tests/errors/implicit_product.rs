extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        d(u)/dt = 2u;
        d(v)/dt = 2 v;
        d(w)/dt = (1 - w)(1 + w);
    }
}

reaction_system! { struct Call { species { u } d(u)/dt = u(1 - u); } }

fn main() {}
