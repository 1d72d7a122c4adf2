//! The reaction terms at points of the boundary, which keep the stages' data consistent.

use bytemuck::{cast_slice, cast_slice_mut};
use swip_kinetics::expression::Workspace;
use swip_linear::simd::{LANES, Lanes};

use super::inputs::Inputs;
use super::kinetics::{Kinetics, Local};
use crate::space::Points;

/// Room for one batch of points. It grows to fit its first use.
#[derive(Default)]
pub(crate) struct WallRates {
    inputs: Vec<Lanes>,
    rates: Vec<Lanes>,
    workspace: Workspace,
}

impl WallRates {
    /// Adds the terms at `state` to `sums`. Terms and inputs need values only inside the cells,
    /// where their faults are reported, so one that has none here counts as zero.
    pub fn add(
        &mut self,
        (kinetics, inputs): (&Kinetics, &Inputs<'_>),
        (cell, points, time): (usize, &Points, f64),
        state: &[Lanes],
        sums: &mut [Lanes],
    ) {
        if kinetics.program().is_none() {
            return kinetics.add_terms(cell, Lanes::splat(1.0), |species| state[species], sums);
        }
        self.inputs.resize(inputs.count(), Lanes::ZERO);
        self.rates.resize(kinetics.species, Lanes::ZERO);
        let points = (0..LANES).map(|lane| points.point(lane));
        if inputs
            .sample(points, time, cast_slice_mut(&mut self.inputs))
            .is_err()
        {
            return;
        }
        let local = Local {
            cell,
            state: cast_slice(state),
            inputs: cast_slice(&self.inputs),
            widths: &[],
        };
        kinetics.evaluate(local, &mut self.workspace, cast_slice_mut(&mut self.rates));
        for (sum, rate) in sums.iter_mut().zip(&self.rates) {
            *sum += Lanes(rate.0.map(|rate| if rate.is_finite() { rate } else { 0.0 }));
        }
    }
}
