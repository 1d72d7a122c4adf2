//! Settling a suspicion about a fixed step, by taking adaptive steps beside it.
//!
//! The reaction at one point can only raise a suspicion, since diffusion, a source or a wall may
//! hold what it would let run away. Adaptive steps of the whole problem see all of those.

use crate::error::{Cause, Error, RunError};
use crate::run::Run;
use crate::solution::State;

/// A reference starts afresh after so many fixed steps, lest their small errors add up to a
/// difference. Each start costs an assembly and a few factorisations.
const LIFETIME: u64 = 100;
/// A fixed run is wrong if it misses the reference by this share of the way that they have come.
/// A smaller share would also refuse steps that are only inaccurate.
const WRONG: f64 = 0.5;
/// A miss under this share of a species may be the reference's own error.
const NOTICEABLE: f64 = 1e-3;
/// A reference that is ahead by less than this share of a step is there by rounding.
const SAME_TIME: f64 = 1e-6;

/// An adaptive run of the same problem.
pub(crate) trait AdaptiveRun: Send + Sync {
    fn time(&self) -> f64;

    /// Advances to a `time`, and gives the state there. None if that takes too many steps.
    fn reach(&mut self, time: f64) -> Result<Option<State>, Error>;
}

/// Starts an adaptive run from another's state. Its first steps resolve a growth at the given rate.
pub(crate) type Fork<'a> =
    Box<dyn Fn(&Run<'_>, f64) -> Result<Box<dyn AdaptiveRun + 'a>, Error> + Send + Sync + 'a>;

/// What may be wrong with a fixed step.
pub(super) struct Suspicion {
    /// It stands unless the reference clears the step or finds a truer cause.
    pub error: RunError,
    /// The step to advise if the solution is sound, and the fixed one misses it.
    pub stable_step: f64,
    /// The rate of a growth that may start from a small seed, or zero.
    pub growth: f64,
}

pub(super) struct Reference<'a> {
    fork: Fork<'a>,
    companion: Option<Companion<'a>>,
}

/// An adaptive run that keeps up with the fixed one.
struct Companion<'a> {
    run: Box<dyn AdaptiveRun + 'a>,
    origin: State,
    first_step: u64,
    /// By species, the furthest that either run has been from the origin.
    travelled: Vec<f64>,
}

impl<'a> Reference<'a> {
    pub fn new(fork: Fork<'a>) -> Self {
        Self {
            fork,
            companion: None,
        }
    }

    /// Judges the attempt. The adaptive run lasts while one step after another is under suspicion.
    pub fn settle(&mut self, run: &Run<'_>, suspicion: Option<Suspicion>) -> Result<(), Error> {
        let (last, step) = (self.companion.take(), run.attempt.step);
        let Some(suspicion) = suspicion else {
            return Ok(());
        };
        let is_current = |companion: &Companion<'_>| {
            run.progress.steps < companion.first_step + LIFETIME
                && companion.run.time() <= step.end + SAME_TIME * step.length
        };
        let Some(mut companion) = last
            .filter(is_current)
            .or_else(|| self.start(run, suspicion.growth))
        else {
            return Err(suspicion.error.into());
        };
        let is_right = match companion.run.reach(step.end) {
            Ok(Some(expected)) => companion.agrees(run, &expected),
            Ok(None) | Err(Error::Setup(_)) => return Err(suspicion.error.into()),
            Err(error) => return Err(error),
        };
        // No fixed step is accurate just before a runaway, which is then the truer cause.
        let ahead = if is_right { step.length } else { step.planned };
        if (!is_right || suspicion.growth == 0.0)
            && let Err(error @ Error::Run(_)) = companion.run.reach(step.end + ahead)
        {
            return Err(error);
        }
        if is_right {
            self.companion = Some(companion);
            return Ok(());
        }
        let stable_step = suspicion.stable_step;
        Err(RunError {
            time: run.progress.time,
            cause: Cause::StepTooLarge { stable_step },
            ..suspicion.error
        }
        .into())
    }

    fn start(&self, run: &Run<'_>, growth: f64) -> Option<Companion<'a>> {
        log::debug!(
            "t = {:e}: checking the fixed step against adaptive ones, since the solution may grow fast",
            run.progress.time
        );
        Some(Companion {
            run: (self.fork)(run, growth).ok()?,
            origin: run.state(),
            first_step: run.progress.steps,
            travelled: vec![0.0; run.discretisation().species_count()],
        })
    }
}

impl Companion<'_> {
    fn agrees(&mut self, run: &Run<'_>, expected: &State) -> bool {
        let actual = State {
            vector: run.integrator.result.clone(),
            ..run.state()
        };
        let mut species = self.travelled.iter_mut().enumerate();
        species.all(|(species, travelled)| {
            let [near, far] = [expected, &actual].map(|end| end.distance(&self.origin, species));
            *travelled = travelled.max(near).max(far);
            let noise = NOTICEABLE * expected.squared_l2_norm(species).sqrt();
            far.is_finite() && actual.distance(expected, species) <= noise.max(WRONG * *travelled)
        })
    }
}
