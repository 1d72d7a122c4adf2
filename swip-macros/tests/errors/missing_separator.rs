extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Equation {
        species { u, v }
        d(u)/dt = -u
        d(v)/dt = u;
    }
}

reaction_system! {
    struct Reaction {
        species { u, v }
        reactions {
            u -> v @ 1
            v -> 0 @ 1;
        }
    }
}

reaction_system! {
    struct Parameter {
        species { u }
        parameters { k = 1 m = 2 }
        d(u)/dt = 0;
    }
}

reaction_system! {
    struct Species {
        species { u; v; w }
        reactions { u + v -> w @ 1 }
    }
}

fn main() {}
