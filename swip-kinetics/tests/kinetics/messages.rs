//! Signs, and the reasons that the checker gives.

use swip_kinetics::{Model, RuntimeModel, Sign};

#[test]
fn each_sign_admits_its_own_side_of_zero() {
    let admitted = |sign: Sign| [-1.0, 0.0, 1.0].map(|value| sign.admits(value));
    assert_eq!(admitted(Sign::Positive), [false, false, true]);
    assert_eq!(admitted(Sign::Nonnegative), [false, true, true]);
    assert_eq!(admitted(Sign::Negative), [true, false, false]);
    assert_eq!(admitted(Sign::Nonpositive), [true, true, false]);
}

#[test]
fn a_block_violation_shows_the_whole_cycle() {
    let mut ring = RuntimeModel::builder("Ring", ["a", "b", "c"]);
    ring.term(0, 1.0, [0, 1, 1])
        .term(1, 1.0, [2])
        .term(2, 1.0, [0]);
    let message = ring.build().unwrap_err().to_string();
    let cycle = "a and b share a block because d(a)/dt uses b, d(b)/dt uses c and d(c)/dt uses a";
    assert!(message.contains(cycle), "{message}");
    assert_eq!(
        ring.outside_theory().build().unwrap().structure().name(),
        "Ring"
    );
}
