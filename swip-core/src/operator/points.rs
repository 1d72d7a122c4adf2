//! The operator's part in the steps of species that live at points.

use std::sync::Arc;

use super::{Change, Operator, ReactionJacobian};
use crate::error::DataError;
use crate::pointwise::StepData;
use crate::solution::Discretisation;

impl Operator<'_> {
    /// The discretisation that users see, in which all species are polynomials.
    pub fn modal(&self) -> &Arc<Discretisation> {
        (self.points.as_ref()).map_or(&self.discretisation, |points| &points.modal)
    }

    /// Starts an attempt from `state`, whose data are prepared. `sizes` are the species' present
    /// ones, and their largest so far.
    pub fn begin_points(
        &mut self,
        (state, step): (&[f64], f64),
        [sizes, largest_sizes]: [&[f64]; 2],
        are_implicit: bool,
    ) -> Result<(), DataError> {
        if let Some(points) = &mut self.points {
            points.aim(step, [sizes, largest_sizes, &self.reaction.inputs.widths]);
        }
        let Some(points) = &self.points else {
            return Ok(());
        };
        let data = StepData {
            times: &self.times,
            inputs: &self.reaction.inputs,
            edges: &self.edges.nodes,
            sources: &self.source.loads,
        };
        let rates = self.rates_at(self.times[0]);
        points.begin(data, are_implicit, &|cells, ask| {
            rates.show_jacobians(cells, state, ask)
        })
    }

    /// Makes the points follow a `change` of the state that ends at a `time`. The `next` step is planned to be so long.
    pub fn commit_points(&self, change: Change<'_>, time: f64, next: f64) {
        if let Some(points) = &self.points {
            let rates = self.rates_at(time);
            points.commit(
                [change.start, change.end],
                [change.step, next],
                &|cells, ask| rates.show_jacobians(cells, change.end, ask),
            );
        }
    }

    /// The derivative of [`react`](Self::react) in a stage with this `shift`. `values` are those at the points, if there are any.
    pub fn stage_jacobian(
        &self,
        time: f64,
        [state, values]: [&[f64]; 2],
        shift: f64,
    ) -> Result<ReactionJacobian, DataError> {
        let Some(points) = &self.points else {
            return self.reaction_jacobian(time, state);
        };
        Ok(ReactionJacobian {
            pattern: points.condensed_pattern().into(),
            blocks: points.condense((time, &self.reaction.inputs), [state, values], shift)?,
        })
    }
}
