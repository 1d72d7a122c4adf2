extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Quartic {
        species { u, v }
        d(u)/dt = 1 - u*(u + v)^3;
        d(v)/dt = 0;
    }
}

reaction_system! {
    struct Crowd {
        species { u, v }
        reactions { 2*u + 2*v -> 0 @ 1; }
    }
}

fn main() {}
