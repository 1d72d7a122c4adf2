extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    #[outside_theory]
    struct NotLinear {
        species { a, b, c, e }
        flux(a) = grad(a)*grad(b);
        flux(b) = -abs(grad(b));
        flux(c) = c/grad(a);
        flux(e) = grad(e*grad(a));
    }
}

reaction_system! {
    #[outside_theory]
    struct NoGradient {
        species { a, b, c }
        parameters { k = 1 }
        inputs { light }
        flux(a) = -grad(a) + k*a;
        flux(b) = b*grad(light);
        flux(c) = c*grad(k);
    }
}

reaction_system! {
    #[outside_theory]
    struct Misplaced {
        species { a }
        parameters { k = 1 }
        let drift = k*grad(a);
        d(a)/dt = -drift;
        flux(a) = drift;
        flux(a) = -grad(a);
        flux(k) = 0;
    }
}

reaction_system! {
    struct Unmarked {
        species { u }
        flux(u) = -u*grad(u);
    }
}

fn main() {}
