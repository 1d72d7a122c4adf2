extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Species {
        species { u, u }
        d(u)/dt = 0;
    }
}

reaction_system! {
    struct Parameters {
        species { u }
        parameters { k = 1, k = 2, u = 3 }
        let k = 4;
        d(u)/dt = 0;
    }
}

fn main() {}
