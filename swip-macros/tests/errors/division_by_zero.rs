extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        parameters { k = 1 }
        d(u)/dt = u/0;
        d(v)/dt = v/(k - k);
        d(w)/dt = w*(0.1 + 0.2 - 0.3)^-1;
    }
}

fn main() {}
