extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Order {
        species { u, v }
        blocks { [v], [u] }
        d(u)/dt = -u;
        d(v)/dt = 1 + u*v;
    }
}

reaction_system! {
    struct Missing {
        species { u, v }
        blocks { [u] }
        d(u)/dt = -u;
        d(v)/dt = 1 + u*v;
    }
}

reaction_system! {
    struct Repeated {
        species { u, v }
        blocks { [u], [v, u] }
        d(u)/dt = -u;
        d(v)/dt = 1 + u*v;
    }
}

reaction_system! {
    struct Empty {
        species { u, v }
        blocks { [u], [], [v] }
        d(u)/dt = -u;
        d(v)/dt = 1 + u*v;
    }
}

reaction_system! {
    struct Flat {
        species { u, v }
        blocks { u, v }
        d(u)/dt = -u;
        d(v)/dt = 1 + u*v;
    }
}

reaction_system! {
    struct Twice {
        species { u, v }
        blocks { [u], [v] }
        blocks { [u, v] }
        d(u)/dt = -u;
        d(v)/dt = 1 + u*v;
    }
}

fn main() {}
