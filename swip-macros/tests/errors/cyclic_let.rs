extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        let a = 1 + b;
        let b = u*c;
        let c = a - 1;
        let own = own + 1;
        d(u)/dt = a;
        d(v)/dt = b + own;
    }
}

fn main() {}
