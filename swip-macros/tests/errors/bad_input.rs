extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! { struct Unmarked { species { u } inputs { light } d(u)/dt = light*u; } }

reaction_system! { #[outside_theory] struct Valued { species { u } inputs { light = 1 } d(u)/dt = light; } }

reaction_system! { #[outside_theory] struct Evolving { species { u } inputs { light } d(light)/dt = u; } }

reaction_system! { #[outside_theory] struct Twice { species { u } inputs { u } d(u)/dt = u; } }

fn main() {}
