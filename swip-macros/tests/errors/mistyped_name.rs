extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct InTerm {
        species { amyloid, tau }
        parameters { growth = 1 }
        d(amyloid)/dt = grwoth*amyloid*(1 - amyloid);
        d(tau)/dt = grwoth*tau;
    }
}

reaction_system! {
    struct InDerivative {
        species { amyloid, tau }
        d(amyloid)/dt = 0;
        d(Tau)/dt = 0;
    }
}

reaction_system! {
    struct InDeclaration {
        species { amyliod, tau }
        reactions { amyloid -> tau @ 1; }
        d(amyloid)/dt = amyloid;
    }
}

fn main() {}
