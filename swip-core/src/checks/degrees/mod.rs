//! p-adaptivity: choosing each cell's degree for an accuracy.

mod margin;
mod resolution;

use swip_linear::vector::norm;

use self::margin::{DegreeNeed, with_margin};
use self::resolution::{AIM, Entry, Resolution};
use super::{Check, Verdict};
use crate::error::RunError;
use crate::operator::Change;
use crate::run::{DegreeHistory, Progress, Run};
use crate::solution::Discretisation;
use crate::space::{MAX_DEGREE, Space, mode_count};

/// Below this degree, the highest modes say nothing of the next.
const LOWEST: usize = 2;
/// In space a higher degree is dearer than smaller cells: one of degree 10 has 286 modes.
const HIGHEST_IN_SPACE: usize = 8;

/// Bounds on the share of an error that one more degree is taken to leave. They keep a decay that
/// is measured by chance from adding far too few degrees, or far too many.
const GAINS: [f64; 2] = [0.05, 0.6];
/// The most degrees that a cell gains at once. Fewer mean more changes, and more may overshoot.
const LARGEST_RISE: f64 = 4.0;

/// A change costs about as much as ten steps. The margin ahead of a feature widens if the degrees
/// last for fewer steps than the first of these, and narrows if for more than the second.
const LIFETIMES: [u64; 2] = [14, 28];
/// A change that only lowers degrees must cut the work to this share, or it would not repay its cost.
const WORTH_LOWERING: f64 = 0.5;

/// A run stops when its reactions have amplified what it cannot resolve by `e` to this power. Up to
/// that, diffusion may still smooth the feature away.
const MOST_AMPLIFICATION: f64 = 3.0;

#[derive(Clone, Copy)]
pub(crate) struct DegreeAdaptivity {
    accuracy: f64,
    highest: usize,
    /// Whether an accuracy that the mesh does not allow is an error.
    insists: bool,
    /// See [`DegreeHistory::amplification`], after the last attempt.
    amplification: f64,
}

impl Check for DegreeAdaptivity {
    fn check(&mut self, run: &Run<'_>) -> Verdict {
        let (
            change,
            Progress {
                time,
                steps,
                degrees: history,
                ..
            },
        ) = (run.change(), &run.progress);
        let resolution = Resolution::new(run, (time + change.step, change.end), self.accuracy);
        let (space, lifetime) = (
            &run.discretisation().space,
            steps.saturating_sub(history.changed_at),
        );
        let must_rise = self.must_rise(&resolution);
        if must_rise || lifetime > 0 && lifetime.is_multiple_of(LIFETIMES[0]) {
            let needs = self.needs(&resolution, change);
            // No margin helps with a feature that grows sharper where it is.
            let has_escaped = self
                .failures(&resolution)
                .any(|entry| higher_beside(space, entry.cell).is_some());
            let margin = history
                .next_margin(lifetime, has_escaped)
                .min(needs.len() as u64);
            // Degrees only rise until a step succeeds, so that one does.
            let degrees = degrees(run, change, &needs, margin, lifetime > 0);
            if must_rise || is_worth_lowering(space, &degrees) {
                let changed_at = *steps;
                return Verdict::Regrade(
                    degrees,
                    DegreeHistory {
                        margin,
                        changed_at,
                        ..*history
                    },
                );
            }
        }
        let shortfall = resolution.shortfall(self.highest).filter(|_| self.insists);
        self.amplification = shortfall.map_or(0.0, |shortfall| {
            history.amplification + shortfall.growth * change.step
        });
        match shortfall.filter(|_| self.amplification > MOST_AMPLIFICATION) {
            Some(shortfall) => Verdict::Fail(shortfall.explain(run.discretisation(), *time).into()),
            None => Verdict::Accept,
        }
    }

    fn commit(&mut self, progress: &mut Progress) {
        progress.degrees.amplification = self.amplification;
    }
}

impl DegreeAdaptivity {
    pub fn new(accuracy: f64, dimension: usize, insists: bool) -> Self {
        Self {
            accuracy,
            insists,
            amplification: 0.0,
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
    pub fn review(self, run: &Run<'_>, is_first: bool) -> Option<Vec<usize>> {
        let state = &run.integrator.state;
        let resolution = Resolution::new(run, (run.progress.time, state), self.accuracy);
        let rest = Change {
            start: state,
            end: state,
            step: 0.0,
        };
        let degrees = degrees(run, rest, &self.needs(&resolution, rest), 0, is_first);
        (self.must_rise(&resolution)
            || is_worth_lowering(&resolution.discretisation.space, &degrees))
        .then_some(degrees)
    }

    /// Checks that the highest degree is enough for the state that the user has reached.
    pub fn check_reached(self, run: &Run<'_>) -> Result<(), RunError> {
        // Diffusion may yet smooth the initial data.
        if !self.insists || run.time() == 0.0 {
            return Ok(());
        }
        let state = run.unlimited_state();
        let shortfall = Resolution::new(run, (state.time, &state.vector), self.accuracy)
            .shortfall(self.highest);
        shortfall.map_or(Ok(()), |shortfall| {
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
    fn needs(self, resolution: &Resolution<'_>, change: Change<'_>) -> Vec<DegreeNeed> {
        let discretisation = resolution.discretisation;
        let mut needs = vec![
            DegreeNeed {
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
                needs[entry.cell] = DegreeNeed {
                    degree,
                    species: entry.species,
                };
            }
        }
        needs
    }
}

impl DegreeHistory {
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
    run: &Run<'_>,
    change: Change<'_>,
    needs: &[DegreeNeed],
    margin: u64,
    may_lower: bool,
) -> Vec<usize> {
    let discretisation = &run.operator.discretisation;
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
        let history = DegreeHistory {
            margin: 6,
            ..DegreeHistory::default()
        };
        let [short, long] = LIFETIMES;
        let lifetimes = [0, short - 1, short, long, long + 1, 10 * long];
        let margins = |has_escaped| lifetimes.map(|steps| history.next_margin(steps, has_escaped));
        assert_eq!(margins(true), [6, 10, 6, 6, 4, 4]);
        assert_eq!(margins(false), [6, 6, 6, 6, 4, 4]);
    }
}
