extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w, a, b, c, d }
        parameters { n = 2 }
        d(u)/dt = u/(1+u);
        d(v)/dt = 1 - exp(u);
        d(w)/dt = u^0.5;
        d(a)/dt = u^-1;
        d(b)/dt = 2^u;
        d(c)/dt = u^n;
        d(d)/dt = u.sqrt();
    }
}

fn main() {}
