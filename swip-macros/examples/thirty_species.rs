//! A model of 30 species that all compete: 930 terms. Checking this file times the macro.

extern crate swip_kinetics as swip_core;

use swip_core::Model;

macro_rules! community {
    ($($species:ident $appetite:ident),*) => {
        swip_macros::reaction_system! {
            struct Community {
                species { $($species),* }
                parameters { $($appetite: positive = 0.5),* }
                let demand = $(+ $appetite*$species)*;
                $(d($species)/dt = $species*(1.25 - 0.37*$appetite*demand);)*
            }
        }
    };
}

community! {
    s1 a1, s2 a2, s3 a3, s4 a4, s5 a5, s6 a6,
    s7 a7, s8 a8, s9 a9, s10 a10, s11 a11, s12 a12,
    s13 a13, s14 a14, s15 a15, s16 a16, s17 a17, s18 a18,
    s19 a19, s20 a20, s21 a21, s22 a22, s23 a23, s24 a24,
    s25 a25, s26 a26, s27 a27, s28 a28, s29 a29, s30 a30
}

fn main() {
    let model = Community::default();
    println!("{} terms", model.structure().terms().len());
    println!("{:?}", model.reaction([1.0; 30]));
}
