//! Which terms of a step are implicit.

use super::SemiDiscrete;
use super::scheme::Scheme;
use super::terms::LocalTerms;
use crate::error::DataError;
use crate::time::Plan;

/// Where a flux ends at a wall or a seam, diffusion must take it over. An explicit flux beside a
/// diffusion that is stiffer than this loses so much order there that implicit steps are cheaper.
const MILD: f64 = 0.1;

/// Diffusion always is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Treatment {
    Explicit,
    /// The reactions and transport.
    Implicit,
    /// Transport alone, since the user wants explicit reactions.
    ImplicitTransport,
}

/// What a run allows.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    /// Only an error estimate notices when explicit transport goes wrong.
    transport_may_be_explicit: bool,
    is_seamless: bool,
    keeps_reactions_explicit: bool,
}

impl Policy {
    pub fn new(scheme: &Scheme, plan: &Plan, terms: &LocalTerms<'_>) -> Self {
        let has_common_nodes = plan.stages[0].shift.is_none()
            && terms
                .schedule
                .stages
                .iter()
                .all(|stage| stage.node == stage.explicit_node);

        Self {
            transport_may_be_explicit: !scheme.tolerances.is_empty() && has_common_nodes,
            is_seamless: !terms.boundary.has_conditions()
                && terms
                    .carriage
                    .as_ref()
                    .is_some_and(|carriage| carriage.transport.is_seamless()),
            keeps_reactions_explicit: scheme.keeps_reactions_explicit,
        }
    }
}

/// The start of a step.
pub(crate) struct Start<'s> {
    pub time: f64,
    pub state: &'s [f64],
    /// The species'.
    pub sizes: &'s [f64],
    pub has_stiff_reactions: bool,
}

impl SemiDiscrete<'_> {
    /// Evaluates the data for a step, and sets its [`treatment`](Self::treatment).
    pub fn begin(&mut self, start: &Start<'_>, step: f64) -> Result<(), DataError> {
        let Policy {
            transport_may_be_explicit,
            is_seamless,
            keeps_reactions_explicit,
        } = self.policy;
        let has_transport = self.terms.carriage.is_some();
        let splits_well = if is_seamless {
            !self.implicit.needs_iteration(step)
        } else {
            self.implicit.stiffness_of(step) <= MILD
        };
        let may_be_explicit = !start.has_stiff_reactions
            && (!has_transport || transport_may_be_explicit && splits_well);
        let expects_explicit_reactions = may_be_explicit || keeps_reactions_explicit;
        self.terms.prepare(
            start.time,
            step,
            expects_explicit_reactions.then_some(start.state),
        )?;
        let limit = self.terms.begin_transport(start.state, start.sizes);
        self.explicit_limit = (has_transport && may_be_explicit).then_some(limit);
        self.treatment = if may_be_explicit && step <= limit {
            Treatment::Explicit
        } else if keeps_reactions_explicit {
            Treatment::ImplicitTransport
        } else {
            Treatment::Implicit
        };
        if expects_explicit_reactions && self.treatment == Treatment::Implicit {
            self.terms.prepare_boundary(step, None)?;
        }
        Ok(())
    }
}
