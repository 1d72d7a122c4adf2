extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        parameters { a = 1, e = 0.1, b = 0, c: positive = 1 }
        d(u)/dt = -a/e^2*(u^3 - u);
        d(v)/dt = -a*v^3;
        d(w)/dt = -c*w^3/(b + e);
    }
}

fn main() {}
