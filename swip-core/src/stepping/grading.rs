//! Choosing each cell's degree for an accuracy.

use super::margin::{Need, with_margin};
use super::resolution::{AIM, Entry, Resolution};
use super::stepper::Stepper;
use crate::error::RunError;
use crate::solution::{Discretisation, State};
use crate::space::{MAX_DEGREE, Space, mode_count};
use crate::system::Change;
use swip_linear::vector::norm;

/// Below this, the highest modes say nothing of the next.
const LOWEST: usize = 2;

/// In space, where a cell of degree 10 has 286 modes.
const HIGHEST_IN_SPACE: usize = 8;

/// Bounds on the share of an error that one more degree is taken to leave, and on the degrees added at once.
const GAINS: [f64; 2] = [0.05, 0.6];
const LARGEST_RISE: f64 = 4.0;

/// A change costs about as much as ten steps. The margin ahead of a feature widens if the degrees
/// last for fewer steps than the first of these, and narrows if for more than the second.
const LIFETIMES: [u64; 2] = [14, 28];

/// Degrees are changed only to lower them if that leaves this share of the work.
const WORTH_LOWERING: f64 = 0.5;

/// A run stops when its reactions have amplified what it cannot resolve by `e` to this power.
const MOST_STRAIN: f64 = 3.0;

/// What decides the next change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grading {
    /// Rings of cells ahead of each one that get its degree, beyond its neighbours.
    pub margin: u64,
    /// The steps taken at the last change.
    pub changed_at: u64,
    /// The integral of the fastest growth, since the highest degree was last enough.
    pub strain: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Grader {
    accuracy: f64,
    highest: usize,
    /// Whether an accuracy that the mesh does not allow is an error.
    insists: bool,
}

impl Grader {
    pub fn new(accuracy: f64, dimension: usize, insists: bool) -> Self {
        Self {
            accuracy,
            insists,
            highest: if dimension == 2 {
                MAX_DEGREE
            } else {
                HIGHEST_IN_SPACE
            },
        }
    }

    /// That of all cells, for a first look at the initial data.
    pub fn first_degree(self) -> usize {
        (-self.accuracy.log10().round() as usize).clamp(LOWEST + 1, self.highest - 2)
    }

    /// Other degrees for the state itself, if it needs them. Only the `first` call lowers any.
    pub fn review(self, stepper: &Stepper<'_>, is_first: bool) -> Option<Vec<usize>> {
        let state = &stepper.integrator.state;
        let resolution = Resolution::new(stepper, state, self.accuracy);
        let rest = Change {
            start: state,
            end: state,
            step: 0.0,
        };
        let degrees = degrees(stepper, rest, &self.needs(&resolution, rest), 0, is_first);
        (self.must_rise(&resolution)
            || is_worth_lowering(&resolution.discretisation.space, &degrees))
        .then_some(degrees)
    }

    /// Judges an attempt whose error in time is small enough. If its degrees will not do, it is to be
    /// made again with those returned, so no step that counts has had too few.
    pub fn judge(
        self,
        stepper: &mut Stepper<'_>,
        step: f64,
    ) -> Result<Option<Vec<usize>>, RunError> {
        stepper.system.set_time(stepper.progress.time + step);
        let change = stepper.change(step);
        let resolution = Resolution::new(stepper, change.end, self.accuracy);
        let (space, steps, grading) = (
            &resolution.discretisation.space,
            stepper.progress.steps,
            stepper.progress.grading,
        );
        let (lifetime, must_rise) = (
            steps.saturating_sub(grading.changed_at),
            self.must_rise(&resolution),
        );
        if must_rise || lifetime > 0 && lifetime.is_multiple_of(LIFETIMES[0]) {
            let needs = self.needs(&resolution, change);
            // No margin helps with a feature that grows sharper where it is.
            let has_escaped = self
                .failures(&resolution)
                .any(|entry| higher_beside(space, entry.cell).is_some());
            let margin = grading
                .next_margin(lifetime, has_escaped)
                .min(needs.len() as u64);
            // Degrees only rise until a step succeeds, so that one does.
            let degrees = degrees(stepper, change, &needs, margin, lifetime > 0);
            if must_rise || is_worth_lowering(space, &degrees) {
                stepper.progress.grading = Grading {
                    margin,
                    changed_at: steps,
                    ..grading
                };
                return Ok(Some(degrees));
            }
        }
        let shortfall = resolution.shortfall(self.highest).filter(|_| self.insists);
        let strain = shortfall.map_or(0.0, |shortfall| grading.strain + shortfall.growth * step);
        let failure = shortfall
            .filter(|_| strain > MOST_STRAIN)
            .map(|shortfall| shortfall.explain(resolution.discretisation, stepper.progress.time));
        stepper.progress.grading.strain = strain.min(MOST_STRAIN);
        failure.map_or(Ok(None), Err)
    }

    /// Checks that the highest degree is enough for a state that the user is to see.
    pub fn check(self, stepper: &Stepper<'_>, state: &State) -> Result<(), RunError> {
        let shortfall =
            || Resolution::new(stepper, &state.vector, self.accuracy).shortfall(self.highest);
        self.insists
            .then(shortfall)
            .flatten()
            .map_or(Ok(()), |shortfall| {
                Err(shortfall.explain(&state.discretisation, state.time))
            })
    }

    fn must_rise(self, resolution: &Resolution<'_>) -> bool {
        self.failures(resolution).next().is_some()
    }

    /// The entries whose cell needs a higher degree, and can have it.
    fn failures(self, resolution: &Resolution<'_>) -> impl Iterator<Item = Entry> {
        resolution.entries().filter(move |entry| {
            let degree = resolution.discretisation.space.degrees[entry.cell];
            degree < self.highest && (entry.error > entry.allowed || degree < entry.least_degree)
        })
    }

    /// By cell.
    fn needs(self, resolution: &Resolution<'_>, change: Change<'_>) -> Vec<Need> {
        let discretisation = resolution.discretisation;
        let mut needs = vec![
            Need {
                degree: LOWEST,
                species: 0
            };
            discretisation.space.cells.len()
        ];
        for entry in resolution.entries() {
            // A feature that comes from next door needs no more than it had there.
            let most = higher_beside(&discretisation.space, entry.cell).unwrap_or(self.highest);
            let degree = degree_for(discretisation, change, entry)
                .min(most)
                .max(entry.least_degree)
                .min(self.highest);
            if degree > needs[entry.cell].degree {
                needs[entry.cell] = Need {
                    degree,
                    species: entry.species,
                };
            }
        }
        needs
    }
}

impl Grading {
    /// After degrees that lasted for `lifetime` steps, and that a feature may have left.
    fn next_margin(self, lifetime: u64, has_escaped: bool) -> u64 {
        match lifetime {
            1.. if has_escaped && lifetime < LIFETIMES[0] => 1 + self.margin + self.margin / 2,
            _ if lifetime > LIFETIMES[1] => 2 * self.margin / 3,
            _ => self.margin,
        }
    }
}

/// The highest degree among a cell's neighbours, if that is above its own.
fn higher_beside(space: &Space, cell: usize) -> Option<usize> {
    space
        .around(cell)
        .map(|other| space.degrees[other])
        .max()
        .filter(|&degree| degree > space.degrees[cell])
}

/// The degree that would bring an entry's error to the aim.
fn degree_for(discretisation: &Discretisation, change: Change<'_>, entry: Entry) -> usize {
    let space = &discretisation.space;
    let [start, end] = [change.start, change.end].map(|vector| {
        &vector[discretisation.range(entry.cell, entry.species)][..space.own_modes(entry.cell)]
    });
    let (present, aim) = (space.degrees[entry.cell], AIM * entry.allowed);
    if entry.error > aim {
        let decay = discretisation.decay(entry.cell, end);
        let gain = (decay.next / decay.highest.max(f64::MIN_POSITIVE)).clamp(GAINS[0], GAINS[1]);
        return present
            + ((aim / entry.error).ln() / gain.ln())
                .ceil()
                .clamp(1.0, LARGEST_RISE) as usize;
    }
    let root = space.mesh.cell(entry.cell).measure().sqrt();
    let is_enough = |&degree: &usize| {
        let dropped = |modes: &[f64]| norm(&modes[mode_count(space.dimension, degree)..]) / root;
        // Diffusion makes the error about twice that of the projection.
        entry.error + 2.0 * dropped(start).max(dropped(end)) <= aim
    };
    (LOWEST..present).find(is_enough).unwrap_or(present)
}

/// By cell.
fn degrees(
    stepper: &Stepper<'_>,
    change: Change<'_>,
    needs: &[Need],
    margin: u64,
    may_lower: bool,
) -> Vec<usize> {
    let discretisation = &stepper.system.discretisation;
    let wanted = with_margin(discretisation, change, needs, margin).into_iter();
    let keep = |(degree, &present): (usize, &usize)| {
        if may_lower {
            degree
        } else {
            degree.max(present)
        }
    };
    wanted
        .zip(&discretisation.space.degrees)
        .map(keep)
        .collect()
}

fn is_worth_lowering(space: &Space, degrees: &[usize]) -> bool {
    let work = |degrees: &[usize]| {
        degrees
            .iter()
            .map(|&degree| (mode_count(space.dimension, degree) as f64).powf(1.5))
            .sum::<f64>()
    };
    work(degrees) < WORTH_LOWERING * work(&space.degrees)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_widens_after_a_quick_escape_and_narrows_after_a_long_rest() {
        let grading = Grading {
            margin: 6,
            ..Grading::default()
        };
        let [short, long] = LIFETIMES;
        let lifetimes = [0, short - 1, short, long, long + 1, 10 * long];
        let margins = |has_escaped| lifetimes.map(|steps| grading.next_margin(steps, has_escaped));
        assert_eq!(margins(true), [6, 10, 6, 6, 4, 4]);
        assert_eq!(margins(false), [6, 6, 6, 6, 4, 4]);
    }
}
