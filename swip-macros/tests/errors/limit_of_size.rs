extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        let sum = 1 + u + v + a + b + c + d + e + f;
        parameters { a = 1, b = 1, c = 1, d = 1, e = 1, f = 1 }
        d(u)/dt = sum^64;
        d(v)/dt = sum^64;
    }
}

fn main() {}
