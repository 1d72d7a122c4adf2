//! The checks that an attempt must pass to count, and their order.
//!
//! A check only reads the run, and keeps any notes of its own. To add one, implement [`Check`] in a
//! file of this folder, and enter it in [`Checks::new`].

mod added_mass;
mod convergence;
mod crawl;
mod degrees;
mod discontinuity;
mod domain;
mod error_test;
mod own_steps;
mod range;
mod reference;
mod stability;
mod transport;

use crate::Error;
use crate::diagnosis::Obstacle;
use crate::run::{DegreeHistory, Progress, Run};

pub(crate) use added_mass::check_added_mass;
pub(crate) use convergence::judge_failure;
pub(crate) use degrees::DegreeAdaptivity;
pub(crate) use reference::{AdaptiveRun, Fork};

pub(crate) trait Check: Send + Sync {
    /// Judges `run.attempt`.
    fn check(&mut self, run: &Run<'_>) -> Verdict;

    /// Hears that the next attempt is the first at a new step.
    fn begin(&mut self) {}

    /// Hears that the attempt that it last accepted counts, and records what the run must remember.
    fn commit(&mut self, _progress: &mut Progress) {}
}

/// What is to become of an attempt.
pub(crate) enum Verdict {
    Accept,
    /// Try a shorter step.
    Retry(Rejection),
    /// Try the same step with a new Jacobian.
    Relinearise,
    /// Try the same step, without the own steps of the cells that have strayed from them.
    Recall,
    /// Try a step that ends at this time, or before it.
    StopAt(f64, Landmark),
    /// Try the same step with these degrees, by cell.
    Regrade(Vec<usize>, DegreeHistory),
    /// End the run at its last good state.
    Fail(Error),
}

#[derive(Clone, Copy)]
pub(crate) struct Rejection {
    /// In units of what is allowed. An adaptive step shrinks as if this went as its local error does.
    pub error: f64,
    /// Where the attempt was worst.
    pub species: usize,
    pub cell: usize,
    pub obstacle: Obstacle,
}

/// Why a step has to end at some time.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Landmark {
    #[error("the data have no values after it")]
    EndOfData,
    #[error("a species is too small there to be interpolated")]
    SmallOutput,
    #[error("the data jump there")]
    Jump,
    #[error("the data there are not what the step's nodes suggested")]
    Surprise,
}

impl<E: Into<Error>> From<Result<(), E>> for Verdict {
    fn from(outcome: Result<(), E>) -> Self {
        outcome.map_or_else(|error| Self::Fail(error.into()), |()| Self::Accept)
    }
}

/// The settings that the checks depend on.
#[derive(Clone, Copy)]
pub(crate) struct Criteria {
    /// None with fixed steps.
    pub tolerance: Option<f64>,
    pub max_step: f64,
    /// None if the degrees are given.
    pub degrees: Option<DegreeAdaptivity>,
    /// The share of a species' mass that the limiter may add.
    pub max_added_mass: f64,
}

pub(crate) struct Checks<'a> {
    list: Vec<Box<dyn Check + 'a>>,
    /// The checks from this index on are repeated for each target inside an accepted step.
    first_repeated: usize,
}

impl<'a> Checks<'a> {
    /// For a run whose present state is taken to be sound.
    pub fn new(run: &Run<'_>, criteria: Criteria, fork: Fork<'a>) -> Self {
        let mut list: Vec<Box<dyn Check + 'a>> = Vec::new();
        // The error in time comes first, since nothing else can be read from a wrong result.
        list.push(match criteria.tolerance {
            Some(tolerance) => Box::new(error_test::ErrorTest::new(run, tolerance)),
            None => Box::new(stability::Stability::new(run, fork)),
        });
        // A step that is too long would recall cells for no reason.
        list.push(Box::new(own_steps::OwnSteps));
        // The error in space comes next, so that no step that counts has had too few modes.
        if let Some(degrees) = criteria.degrees {
            list.push(Box::new(degrees));
        }

        // Steps are counted once they are known to be right.
        if let Some(tolerance) = criteria.tolerance {
            list.push(Box::new(crawl::Crawl::new(
                run,
                tolerance,
                criteria.max_step,
            )));
        }

        // The others judge only what the user gets to see, since a fault may lie past the target.
        let first_repeated = list.len();
        // A pulse that the step has missed is mended by another attempt, so it precedes any failure.
        list.push(match criteria.tolerance {
            Some(tolerance) => Box::new(discontinuity::Surprises::new(tolerance)),
            None => Box::new(discontinuity::SkippedPulse),
        });
        list.push(Box::new(added_mass::AddedMass::new(
            criteria.max_added_mass,
        )));
        list.push(Box::new(domain::Domain::new(run)));
        list.push(Box::new(transport::Fluxes));
        list.push(Box::new(range::Range));
        list.push(Box::new(transport::Aggregation));
        Self {
            list,
            first_repeated,
        }
    }

    pub fn begin(&mut self) {
        self.list.iter_mut().for_each(|check| check.begin());
    }

    /// The verdict of the first check that does not accept the attempt.
    pub fn check(&mut self, run: &Run<'_>) -> Verdict {
        let first = if run.attempt.is_new {
            0
        } else {
            self.first_repeated
        };
        let mut verdicts = self.list[first..].iter_mut().map(|check| check.check(run));
        verdicts
            .find(|verdict| !matches!(verdict, Verdict::Accept))
            .unwrap_or(Verdict::Accept)
    }

    pub fn commit(&mut self, progress: &mut Progress) {
        self.list
            .iter_mut()
            .for_each(|check| check.commit(progress));
    }
}
