extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v, w }
        let spreading = -k*(1 + w.laplacian());
        d(u)/dt = D*laplacian(u) + u*(1 - u);
        d(v)/dt = div(D*grad(v));
        d(w)/dt = spreading;
    }
}

fn main() {}
