extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        d(u)/dt = u**2;
        d(v)/dt = v % 2;
        d(w)/dt = w < 1;
    }
}

fn main() {}
