extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Leibniz {
        species { u, v }
        du/dt = -u;
        dv/dt = u;
    }
}

reaction_system! {
    struct Space {
        species { u }
        d(u)/dx = -u;
    }
}

reaction_system! {
    struct Assignment {
        species { u }
        u = -u;
    }
}

fn main() {}
