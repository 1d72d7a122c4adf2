extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {  }

reaction_system! { species { u } d(u)/dt = 0; }

reaction_system! { struct Generic<T> { species { u } d(u)/dt = 0; } }

reaction_system! { struct First { species { u } d(u)/dt = 0; } struct Second {} }

fn main() {}
