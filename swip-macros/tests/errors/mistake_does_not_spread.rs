extern crate swip_kinetics as swip_core;
use swip_macros::reaction_system;

reaction_system! {
    struct Model {
        species { u, v }
        parameters { k = 1 +, m = 2 }
        d(u)/dt = k*u;
        d(v)/dt = v;
    }
}

fn main() {
    use swip_core::Model as _;
    let model = Model { k: 2.0, ..Model::default() };
    let [_, _] = model.reaction([1.0, model.m]);
    let _ = (Model::v.index(), model.blocks());
}
