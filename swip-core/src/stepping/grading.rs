//! Choosing each cell's degree for an accuracy.

use super::halt::Halt;
use super::resolution::{Resolution, Shortfall};
use super::stepper::Stepper;
use crate::space::{MAX_DEGREE, Space, mode_count, norm};

/// Below this, the highest modes say nothing of the next.
const LOWEST: usize = 2;

/// In space, where a cell of degree 10 has 286 modes.
const HIGHEST_IN_SPACE: usize = 8;

/// New degrees aim at this share of the error that is allowed, which leaves them room to last.
const AIM: f64 = 0.3;

/// Bounds on the share of an error that one more degree is taken to leave, and on the degrees added at once.
const GAINS: [f64; 2] = [0.05, 0.6];
const LARGEST_RISE: f64 = 4.0;

/// A change costs about as much as ten steps. The margin around a feature widens if the degrees
/// last for fewer steps than the first of these, and narrows if for more than the second.
const LIFETIMES: [u64; 2] = [20, 80];

/// Degrees are changed only to lower them if that leaves this share of the work.
const WORTH_LOWERING: f64 = 0.5;

/// A run stops when its reactions have amplified what it cannot resolve by `e` to this power.
const MOST_STRAIN: f64 = 3.0;

/// What decides the next change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grading {
    /// Rings of cells around each one that get its degree, beyond the first.
    pub margin: u64,
    /// The steps taken at the last change.
    pub changed_at: u64,
    /// The integral of the fastest growth, since the highest degree was last enough.
    pub strain: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Grader {
    pub accuracy: f64,
    highest: usize,
}

impl Grader {
    pub fn new(accuracy: f64, dimension: usize) -> Self {
        Self {
            accuracy,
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
        let resolution = Resolution::new(stepper, &stepper.integrator.state, self.accuracy);
        let space = &stepper.system.discretisation.space;
        let degrees = self.degrees(stepper, &resolution, 0, is_first);
        (self.must_rise(space, &resolution) || is_worth_lowering(space, &degrees))
            .then_some(degrees)
    }

    /// Judges an attempt whose error in time is small enough. If its degrees will not do, it is to be
    /// made again with others, so no step that counts has had too few.
    pub fn judge(self, stepper: &mut Stepper<'_>, step: f64) -> Result<(), Halt> {
        stepper.system.set_time(stepper.progress.time + step);
        let resolution = Resolution::new(stepper, &stepper.integrator.result, self.accuracy);
        let (
            space,
            steps,
            Grading {
                margin,
                changed_at,
                strain,
            },
        ) = (
            &stepper.system.discretisation.space,
            stepper.progress.steps,
            stepper.progress.grading,
        );
        let (lifetime, must_rise) = (
            steps.saturating_sub(changed_at),
            self.must_rise(space, &resolution),
        );
        let margin = match lifetime {
            0 => margin,
            _ if must_rise && lifetime < LIFETIMES[0] => {
                (1 + margin + margin / 2).min(space.cells.len() as u64)
            }
            _ if lifetime > LIFETIMES[1] => 2 * margin / 3,
            _ => margin,
        };
        if must_rise || lifetime >= LIFETIMES[0] {
            // Degrees only rise until a step succeeds, so that one does.
            let degrees = self.degrees(stepper, &resolution, margin, lifetime > 0);
            if must_rise || is_worth_lowering(space, &degrees) {
                stepper.progress.grading = Grading {
                    margin,
                    changed_at: steps,
                    strain,
                };
                return Err(Halt::Regrade(degrees));
            }
        }
        let shortfall = resolution.shortfall(self.highest);
        let strain = shortfall.map_or(0.0, |shortfall| strain + shortfall.growth * step);
        stepper.progress.grading.strain = strain.min(MOST_STRAIN);
        shortfall
            .filter(|_| strain > MOST_STRAIN)
            .map_or(Ok(()), |shortfall| Err(Halt::Unresolved(shortfall)))
    }

    /// What the highest degree leaves to be desired of a state that the user is to see.
    pub fn shortfall(self, stepper: &Stepper<'_>, vector: &[f64]) -> Option<Shortfall> {
        Resolution::new(stepper, vector, self.accuracy).shortfall(self.highest)
    }

    fn must_rise(self, space: &Space, resolution: &Resolution<'_>) -> bool {
        resolution.entries().any(|entry| {
            let degree = space.degrees[entry.cell];
            degree < self.highest && (entry.error > entry.allowed || degree < entry.least_degree)
        })
    }

    /// By cell. A front will move on, so its neighbours get its degree too, and further ones nearly so.
    fn degrees(
        self,
        stepper: &Stepper<'_>,
        resolution: &Resolution<'_>,
        margin: u64,
        may_lower: bool,
    ) -> Vec<usize> {
        let (discretisation, start) = (&stepper.system.discretisation, &stepper.integrator.state);
        let space = &discretisation.space;
        let mut degrees = vec![LOWEST; space.cells.len()];
        for entry in resolution.entries() {
            let (range, present, aim) = (
                discretisation.range(entry.cell, entry.species),
                space.degrees[entry.cell],
                AIM * entry.allowed,
            );
            let root = space.mesh.cell(entry.cell).measure().sqrt();
            let needed = if entry.error > aim {
                let decay = discretisation.decay(entry.cell, &resolution.vector[range]);
                let gain =
                    (decay.next / decay.highest.max(f64::MIN_POSITIVE)).clamp(GAINS[0], GAINS[1]);
                present
                    + ((aim / entry.error).ln() / gain.ln())
                        .ceil()
                        .clamp(1.0, LARGEST_RISE) as usize
            } else {
                let dropped = |degree: usize| {
                    [start, resolution.vector].map(|vector| {
                        norm(&vector[range.clone()][mode_count(space.dimension, degree)..]) / root
                    })
                };
                // Diffusion makes the error about twice that of the projection.
                (LOWEST..present)
                    .find(|&degree| {
                        dropped(degree)
                            .iter()
                            .all(|dropped| entry.error + 2.0 * dropped <= aim)
                    })
                    .unwrap_or(present)
            };
            degrees[entry.cell] =
                degrees[entry.cell].max(needed.max(entry.least_degree).min(self.highest));
        }
        let mut widen = |fall: usize| {
            let wider = Vec::from_iter((0..degrees.len()).map(|cell| {
                space
                    .around(cell)
                    .map(|other| degrees[other].saturating_sub(fall))
                    .fold(degrees[cell], usize::max)
            }));
            std::mem::replace(&mut degrees, wider) != degrees
        };
        let _ = (0..=margin).all(|_| widen(0));
        while widen(2) {}
        if !may_lower {
            degrees
                .iter_mut()
                .zip(&space.degrees)
                .for_each(|(degree, &present)| *degree = present.max(*degree));
        }
        degrees
    }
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
