extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    #[outside_theroy]
    struct Mistyped {
        species { u }
        d(u)/dt = u^3;
    }
}

reaction_system! {
    #[derive(Debug)]
    struct Derived {
        species { u }
        d(u)/dt = u^3;
    }
}

reaction_system! {
    struct Misplaced {
        species { u }
        #[outside_theory]
        d(u)/dt = u^3;
    }
}

reaction_system! {
    struct Conditional {
        species { u }
        parameters { #[cfg(test)] k = 1 }
        d(u)/dt = 0;
    }
}

fn main() {}
