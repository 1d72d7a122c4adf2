extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Mistyped {
        species { u }
        paramters { k = 1 }
        d(u)/dt = k;
    }
}

reaction_system! {
    struct Unknown {
        species { u }
        diffusion { u = 1 }
        d(u)/dt = 0;
    }
}

reaction_system! {
    struct Initial {
        species { u = 1 }
        d(u)/dt = 0;
    }
}

reaction_system! { struct Barren {} }

fn main() {}
