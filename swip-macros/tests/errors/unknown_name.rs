extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        d(u)/dt = k*u;
        d(v)/dt = t*v;
        d(w)/dt = 0;
    }
}

reaction_system! { struct Path { species { u } d(u)/dt = std::f64::consts::PI*u; } }

fn main() {}
