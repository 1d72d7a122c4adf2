extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    #[outside_theory]
    struct Model {
        species { u, v, w, a }
        d(u)/dt = if u > 1 { -u };
        d(v)/dt = if u == 1 { 1 } else { 0 };
        d(w)/dt = if 0 < u < 1 { 1 } else { 0 };
        d(a)/dt = (u > 1)*a;
    }
}

fn main() {}
