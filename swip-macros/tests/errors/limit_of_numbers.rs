extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u }
        d(u)/dt = 1e999999999;
    }
}

reaction_system! { struct Exact { species { u } d(u)/dt = (10^64)^64; } }

reaction_system! { struct Rounded { species { u, v } d(u)/dt = 1e400*u; d(v)/dt = 1e-400*v; } }

fn main() {}
