extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        reactions {
            u -> v;
            u <-> v @ 1;
            u -> v @ 1, 2;
            u => v @ 1;
            u -> 2v @ 1;
            u -> 2 v @ 1;
            u -> 0.5*v @ 1;
            u -> @ 1;
        }
    }
}

fn main() {}
