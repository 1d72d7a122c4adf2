extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w, a, b }
        parameters { k = 1, exp = 2 }
        d(u)/dt = exp(-k)*u;
        d(v)/dt = log(k) + v;
        d(w)/dt = u.powi(2);
        d(a)/dt = max(k)*a;
        d(b)/dt = sqrt(-1)*b;
    }
}

fn main() {}
