extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        d(u)/dt = u +;
        d(v)/dt = v*();
        d(w)/dt = ;
    }
}

fn main() {}
