//! The state of a run, and its latest attempt at a step: all that the checks read.

mod breakpoints;
mod progress;
mod ramps;
mod stiffness;

use crate::error::format::place;
use crate::error::{Cause, RunError};
use crate::limiter::{Limited, Limiter};
use crate::operator::{Change, Operator, Trend};
use crate::pointwise::Moment;
use crate::solution::{Discretisation, ErrorNorm, State};
use crate::space::Point;
use crate::stage::StageSolver;
use crate::time::Integrator;

pub(crate) use breakpoints::{Breakpoints, TIME_RESOLUTION, multiples, round_spacing};
pub(crate) use progress::{
    Clock, Controller, DegreeHistory, Estimate, Foresight, Past, Progress, widen,
};
pub use stiffness::Reactions;
pub(crate) use stiffness::StiffnessSwitch;

pub(crate) struct Run<'a> {
    pub operator: Operator<'a>,
    pub stages: StageSolver,
    pub limiter: Option<Limiter>,
    pub breakpoints: Breakpoints,
    /// By species, whether no cell's mean was negative in the initial data.
    pub started_nonnegative: Vec<bool>,
    /// Holds the state at the start of the attempt, and the attempt's result.
    pub integrator: Integrator,
    /// Belongs to that state.
    pub progress: Progress,
    pub attempt: Attempt,
    /// Has measured the attempt's result and its error estimate.
    pub norm: ErrorNorm,
    pub arrival: Arrival,
}

/// A step from the state.
#[derive(Clone, Copy, Default)]
pub(crate) struct Step {
    pub length: f64,
    /// The length that the control wanted, before a barrier or a failure cut it short.
    pub planned: f64,
    /// The time and the clock at its end.
    pub end: f64,
    pub clock: Clock,
}

impl Step {
    /// Whether it is all but lost in the rounding of a `time` that it is added to.
    pub fn has_collapsed(&self, time: f64) -> bool {
        self.length <= 2.0 * TIME_RESOLUTION * time
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Attempt {
    pub step: Step,
    /// The time that the user has asked for. An adaptive step may go past it.
    pub target: f64,
    /// A time that the step was not allowed to pass, or infinity.
    pub stop: f64,
    /// The time inside the step that the user has reached. The attempt is kept while there is one.
    pub reached: Option<f64>,
    /// False if an earlier target has accepted it already.
    pub is_new: bool,
    /// Whether its result has become the state.
    pub is_committed: bool,
}

impl Attempt {
    /// Whether the step goes past the target, where the solution is then interpolated.
    pub fn passes_target(&self) -> bool {
        self.target < self.step.end
    }
}

/// Where an attempt takes the user: to its end, or to the target if that comes first.
#[derive(Default)]
pub(crate) struct Arrival {
    /// At the end of the step, if there is a limiter.
    pub limited: Limited,
    /// Inside the step.
    pub interpolant: Interpolant,
    /// The progress's [`extents`](Progress::extents), widened by the solution there.
    pub extents: Vec<[f64; 2]>,
}

/// The solution at a time inside the attempt, as the user is to see it.
#[derive(Default)]
pub(crate) struct Interpolant {
    pub time: f64,
    pub vector: Vec<f64>,
    /// By species, the mass that the limiter has added to it.
    pub added_mass: Vec<f64>,
}

impl Run<'_> {
    pub fn discretisation(&self) -> &Discretisation {
        &self.operator.discretisation
    }

    /// Whether the steps follow an error estimate.
    pub fn is_adaptive(&self) -> bool {
        !self.norm.tolerances.is_empty()
    }

    /// The time that the user has reached.
    pub fn time(&self) -> f64 {
        self.attempt.reached.unwrap_or(self.progress.time)
    }

    /// The last breakpoint or jump in the data up to the state's time, and the next.
    pub fn barriers(&self) -> [f64; 2] {
        let Progress { time, jump, .. } = self.progress;
        let [last, next] = self.breakpoints.around(time);
        let found = &self.operator.survey.findings.jumps;
        let (passed, ahead) = found.split_at(found.partition_point(|&jump| jump <= time));
        let jumps = passed
            .last()
            .into_iter()
            .chain(ahead.first())
            .chain([&jump]);
        jumps.fold([last, next], |[last, next], &jump| {
            if jump <= time {
                [last.max(jump), next]
            } else {
                [last, next.min(jump)]
            }
        })
    }

    /// Makes data that jump at a barrier come from the next step's own side of it.
    pub fn open_window(&mut self) {
        let [last, next] = self.barriers();
        self.operator.window = [last.next_up(), next.next_down()];
    }

    /// The attempt's start and its result.
    pub fn change(&self) -> Change<'_> {
        Change {
            start: &self.integrator.state,
            end: &self.integrator.result,
            step: self.attempt.step.length,
        }
    }

    /// Whether the attempt changes a species by over this `share` of its size, on any cell.
    pub fn changes_by_more_than(&self, share: f64) -> bool {
        let (discretisation, change) = (self.discretisation(), self.change());
        let space = &discretisation.space;
        let changes = |&cell: &usize| {
            let mut sizes = self.progress.sizes.iter().enumerate();
            sizes.any(|(species, size)| {
                let unit = size * space.mesh.cell(cell).measure().sqrt();
                let square = |i: usize| ((change.end[i] - change.start[i]) / unit).powi(2);
                discretisation.range(cell, species).map(square).sum::<f64>() > share * share
            })
        };
        space.comm().any(space.own_cells().iter().any(changes))
    }

    /// The time and the solution of the [`Arrival`].
    pub fn arrived(&self) -> (f64, &[f64]) {
        if self.attempt.passes_target() {
            (self.attempt.target, &self.arrival.interpolant.vector)
        } else if self.limiter.is_some() {
            (self.attempt.step.end, &self.arrival.limited.vector)
        } else {
            (self.attempt.step.end, &self.integrator.result)
        }
    }

    /// The same for looking at the points.
    pub fn arrival(&self) -> Moment<'_> {
        let (time, vector) = self.arrived();
        let theta = Some(if self.attempt.passes_target() {
            self.fraction(time)
        } else {
            1.0
        });
        Moment {
            time,
            vector,
            theta,
        }
    }

    /// The start of the attempt, likewise.
    pub fn start(&self) -> Moment<'_> {
        Moment {
            time: self.progress.time,
            vector: &self.integrator.state,
            theta: None,
        }
    }

    /// Its end, before any limiter.
    pub fn result(&self) -> Moment<'_> {
        Moment {
            time: self.attempt.step.end,
            vector: &self.integrator.result,
            theta: Some(1.0),
        }
    }

    /// How much of the attempt lies before a `time`.
    pub fn fraction(&self, time: f64) -> f64 {
        self.progress.clock.until(time) / self.attempt.step.length
    }

    /// Sets a `state` to the solution at a `moment`, with all species as polynomials.
    pub fn project(&self, moment: Moment<'_>, state: &mut State) {
        state.reshape(self.operator.modal());
        state.time = moment.time;
        match &self.operator.points {
            Some(points) => points.project(moment, &mut state.vector),
            None => state.vector.copy_from_slice(moment.vector),
        }
    }

    /// The state at the start of the attempt.
    pub fn state(&self) -> State {
        State {
            discretisation: self.operator.discretisation.clone(),
            vector: self.integrator.state.clone(),
            time: self.progress.time,
        }
    }

    /// The state at the time that the user has reached, before the limiter shapes it for showing.
    pub fn unlimited_state(&self) -> State {
        let mut state = self.state();
        if let Some(time) = self.attempt.reached {
            state.time = time;
            self.interpolate(time, &mut state.vector);
        }
        state
    }

    /// Sets `vector` to the dense output at a `time` inside the attempt.
    pub fn interpolate(&self, time: f64, vector: &mut [f64]) {
        let theta = self.fraction(time);
        self.integrator
            .interpolate(self.attempt.step.length, theta, vector);
        if let Some(points) = &self.operator.points {
            points.write_means(theta, vector);
        }
        self.discretisation().space.partition.refresh(vector);
    }

    /// The time derivative of the dense output, at the fraction `theta` of the last attempt.
    pub fn trend(&self, theta: f64) -> Trend {
        Trend {
            slope: self.integrator.derivative(theta),
            step: self.attempt.step.length,
        }
    }

    /// The error of a species at a point, at the state's time.
    pub fn error(&self, species: usize, point: Point, cause: Cause) -> RunError {
        let (point, z) = self.discretisation().coordinates(point);
        RunError {
            time: self.progress.time,
            species: self.discretisation().names()[species].clone(),
            point,
            z,
            cause,
            term: None,
        }
    }

    /// A species and a cell in words, for the log.
    pub fn describe(&self, species: usize, cell: usize) -> String {
        let space = &self.discretisation().space;
        let (point, z) = self
            .discretisation()
            .coordinates(space.mesh.cell(cell).centroid());
        format!(
            "{} near {}",
            self.discretisation().names()[species],
            place(&point, &z)
        )
    }
}
