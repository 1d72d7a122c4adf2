extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    #[outside_theory]
    struct Model {
        species { u, v }
        d(u)/dt = 1 - u/(1 + v);
        d(v)/dt = -v;
        blocks { [u], [v] }
    }
}

fn main() {}
