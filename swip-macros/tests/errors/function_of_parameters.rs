extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        parameters { k = 1 }
        d(u)/dt = exp(-k)*u;
        d(v)/dt = k^0.5;
        d(w)/dt = u.powi(2);
    }
}

fn main() {}
