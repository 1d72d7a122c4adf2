//! Which terms of a step are implicit.

use super::StageSolver;
use crate::error::DataError;
use crate::operator::Operator;

/// Where a flux ends at a wall or a seam, diffusion must take it over. An explicit flux loses order
/// there once `s` times the rate of diffusion is above this, and implicit steps are then cheaper.
const MILD_DIFFUSION: f64 = 0.1;
/// The same for a surface law. All of its flux ends at the faces, where it loads the stiffest modes.
const MILD_BESIDE_LAWS: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ImplicitTerms {
    Diffusion,
    /// Transport has to be implicit, and the user wants explicit reactions.
    DiffusionAndTransport,
    All,
}

/// What a step starts from.
pub(crate) struct Start<'s> {
    pub time: f64,
    /// By species.
    pub sizes: &'s [f64],
    /// Those of the whole run so far, if some species live at points.
    pub largest_sizes: &'s [f64],
    pub has_stiff_reactions: bool,
}

impl StageSolver {
    /// Evaluates the data for a step from `state`, and chooses its implicit terms.
    pub(super) fn split(
        &mut self,
        operator: &mut Operator<'_>,
        start: &Start<'_>,
        state: &[f64],
        step: f64,
    ) -> Result<(), DataError> {
        let may_be_explicit =
            !start.has_stiff_reactions && self.allows_explicit_transport(operator, step);
        let expects_explicit_reactions = may_be_explicit || self.keeps_reactions_explicit;
        operator.prepare(
            start.time,
            step,
            expects_explicit_reactions.then_some(state),
        )?;
        let limit = operator.begin_transport(state, start.sizes);
        self.explicit_limit = (operator.transport.is_some() && may_be_explicit).then_some(limit);
        let implicit = if may_be_explicit && step <= limit {
            ImplicitTerms::Diffusion
        } else if self.keeps_reactions_explicit {
            ImplicitTerms::DiffusionAndTransport
        } else {
            ImplicitTerms::All
        };
        if std::mem::replace(&mut self.implicit, implicit) != implicit {
            log::debug!(
                "t = {:e}: a step of {step:.3e} has the implicit terms {implicit:?}",
                start.time
            );
        }
        if expects_explicit_reactions && implicit == ImplicitTerms::All {
            operator.prepare_boundary(step, None)?;
        }
        let sizes = [start.sizes, start.largest_sizes];
        operator.begin_points((state, step), sizes, implicit == ImplicitTerms::All)
    }

    fn allows_explicit_transport(&self, operator: &Operator<'_>, step: f64) -> bool {
        let Some(transport) = &operator.transport else {
            return true;
        };
        // Only an error estimate notices when explicit transport goes wrong.
        let is_controlled = !self.tolerances.is_empty();
        let mut stages = operator.schedule.stages.iter();
        let has_common_nodes = self.plan.stages[0].shift.is_none()
            && stages.all(|stage| stage.node == stage.explicit_node);
        let splits_well = if transport.form.is_seamless() && !operator.boundary.has_conditions() {
            !self.diffusion.needs_iteration(step)
        } else if transport.form.has_surface_laws() {
            self.diffusion.stiffness_of(step) <= MILD_BESIDE_LAWS
        } else {
            self.diffusion.stiffness_of(step) <= MILD_DIFFUSION
        };
        is_controlled && has_common_nodes && splits_well
    }
}
