extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        d(u)/dt = .5*u;
        d(v)/dt = 1f32;
        d(w)/dt = "1";
    }
}

fn main() {}
