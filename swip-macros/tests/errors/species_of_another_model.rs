extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! { struct Prey { species { u } d(u)/dt = u; } }

reaction_system! { struct Predator { species { u } d(u)/dt = -u; } }

fn main() {
    let _: <Prey as swip_core::Model>::Species = Predator::u;
}
