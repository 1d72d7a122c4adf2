//! A general model's program, compiled once for each instruction set.

use swip_kinetics::expression::{Batch, Program, Workspace};
use swip_linear::simd::vectorised;

pub(super) fn rates(
    program: &Program,
    batch: Batch<'_>,
    workspace: &mut Workspace,
    rates: &mut [f64],
) {
    vectorised!(|_isa| program.rates(batch, workspace, rates));
}

pub(super) fn rates_and_jacobian(
    program: &Program,
    batch: Batch<'_>,
    workspace: &mut Workspace,
    rates: &mut [f64],
    slopes: &mut [f64],
) {
    vectorised!(|_isa| program.rates_and_jacobian(batch, workspace, rates, slopes));
}

pub(super) fn excesses(
    program: &Program,
    batch: Batch<'_>,
    slack: &[f64],
    workspace: &mut Workspace,
    excesses: &mut [f64],
) {
    vectorised!(|_isa| program.excesses(batch, slack, workspace, excesses));
}
