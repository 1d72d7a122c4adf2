extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct GrayScott {
        species { u, v }
        parameters { f = 0.04, k = 0.06 }
        d(u)/dt = f*(1 - u) - u*v^2;
        d(v)/dt = u*v^2 - (f + k)*v;
    }
}

reaction_system! {
    struct Ring {
        species { a, b, c }
        d(a)/dt = 1 - a^2*b;
        d(b)/dt = c;
        d(c)/dt = a;
    }
}

reaction_system! {
    struct TwoCycles {
        species { a, b, c }
        reactions {
            a + b + c -> b + c @ 1;
            a -> b + c @ 1;
        }
    }
}

fn main() {}
