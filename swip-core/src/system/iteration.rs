//! Solving a stage by corrections: for implicit reactions and transport, and for diffusion that is
//! too stiff for one solve.

use std::sync::Arc;

use super::carriage::Carriage;
use super::enclosures::Enclosures;
use super::failure::Failure;
use super::implicit::Implicit;
use super::newton::{Anchor, LEAST_PACE, Newton};
use super::rates::Rates;
use super::terms::LocalTerms;
use super::treatment::Treatment;
use crate::error::DataError;
use crate::linear::Acceleration;
use crate::solution::{Discretisation, Gauge, Peak, Tolerance};
use crate::time::{StageEquation, Stages, Terms};

/// The last correction's share of an adaptive step's tolerance.
const SHARE_OF_TOLERANCE: f64 = 0.1;
/// Its share of a species' size where there is no tolerance, or where mass depends on it.
const PRECISE: f64 = 1e-10;
/// Corrections that have stopped shrinking under this share of the size are rounding errors.
const ROUNDING: f64 = 1e-8;

const MOST_CORRECTIONS: usize = 60;
/// Corrections without progress after which rounding is suspected, and after which a stage fails.
const STALLED: [usize; 2] = [2, 8];

/// Transport is linearised again at a stage's own value when a correction is over this share of the
/// last, up to so many times. A degenerate diffusion is nothing like its slope of a moment ago.
const SLOW: f64 = 0.5;
const MOST_RENEWALS: usize = 6;

/// Room for the iteration.
pub(super) struct Workspace {
    discretisation: Arc<Discretisation>,
    /// By species; empty with fixed steps.
    tolerances: Vec<Tolerance>,
    /// Its error is the correction.
    gauge: Gauge,
    /// The terms of the stage's equation that do not depend on its value.
    fixed: Vec<f64>,
    offset: Vec<f64>,
    /// The reaction and the source at the start of the step, if they are implicit.
    first_rates: Vec<f64>,
    /// With their masses of the fixed terms, less transport.
    enclosures: Enclosures,
    fixed_masses: Vec<f64>,
    /// In the last attempt.
    pub corrections: usize,
}

impl Workspace {
    pub fn new(
        discretisation: Arc<Discretisation>,
        tolerances: Vec<Tolerance>,
        enclosures: Enclosures,
    ) -> Self {
        let vector = || vec![0.0; discretisation.len()];
        Self {
            gauge: Gauge::new(
                discretisation.clone(),
                vec![Tolerance::Share(PRECISE); discretisation.species_count()],
            ),
            fixed: vector(),
            offset: vector(),
            first_rates: vector(),
            enclosures,
            fixed_masses: Vec::new(),
            corrections: 0,
            tolerances,
            discretisation,
        }
    }
}

/// One attempt's stages.
pub(super) struct Iteration<'i, 'a> {
    pub work: &'i mut Workspace,
    pub implicit: &'i mut Implicit,
    pub terms: &'i LocalTerms<'a>,
    pub rates: &'i Rates,
    pub newton: &'i mut Newton,
    pub treatment: Treatment,
    /// The species' at the start of the step.
    pub sizes: &'i [f64],
}

/// Sets `rates` to the reaction and the source at a node.
fn react(
    implicit: &mut Implicit,
    (terms, discretisation): (&LocalTerms<'_>, &Discretisation),
    node: usize,
    state: &[f64],
    rates: &mut [f64],
) -> Result<(), DataError> {
    let on_portion = |portion: usize, rates: &mut [f64]| {
        let start = discretisation.layout.portions[portion].start * discretisation.width();
        terms.react_at(portion, node, &state[start..][..rates.len()], rates)
    };
    implicit.stiffness.sweep(None, rates, &on_portion, None)
}

/// How many times its last correction an error may be, given that correction's ratio to the one before.
fn remaining(contraction: Option<f64>) -> f64 {
    let most = LEAST_PACE.recip();
    contraction
        .filter(|&ratio| ratio < 1.0)
        .map_or(most, |ratio| (ratio / (1.0 - ratio)).clamp(1.0, most))
}

impl Iteration<'_, '_> {
    pub fn begin(&mut self, start: &[f64]) -> Result<(), DataError> {
        let Workspace {
            discretisation,
            tolerances,
            gauge,
            first_rates,
            corrections,
            ..
        } = &mut *self.work;
        *corrections = 0;
        gauge.tolerances.fill(Tolerance::Share(PRECISE));
        first_rates.fill(0.0);
        if self.treatment == Treatment::Explicit {
            return Ok(());
        }
        let share = SHARE_OF_TOLERANCE * self.newton.quality().max(1e-4);
        for (goal, tolerance) in gauge.tolerances.iter_mut().zip(tolerances) {
            *goal = match *tolerance {
                Tolerance::Share(of_size) => Tolerance::Share(share * of_size),
                Tolerance::Given { absolute, relative } => Tolerance::Given {
                    absolute: share * absolute,
                    relative: (share * relative).max(1e-14),
                },
            };
        }
        if self.treatment == Treatment::Implicit {
            react(
                self.implicit,
                (self.terms, discretisation),
                0,
                start,
                first_rates,
            )?;
        }

        Ok(())
    }

    fn gather_fixed_terms(&mut self, equation: &StageEquation<'_>) {
        let Workspace {
            discretisation,
            fixed,
            first_rates,
            enclosures,
            fixed_masses,
            ..
        } = &mut *self.work;
        let (
            StageEquation {
                stage,
                shift,
                stiff_limit,
                ..
            },
            width,
        ) = (*equation, discretisation.width());
        for ((fixed, known), first) in fixed.iter_mut().zip(equation.known).zip(first_rates) {
            *fixed = known - shift * stiff_limit * *first;
        }
        for (portion, positions) in discretisation.layout.portions.iter().enumerate() {
            self.terms.add_load(
                portion,
                stage,
                &[stiff_limit],
                shift,
                &mut fixed[positions.start * width..positions.end * width],
            );
        }
        *fixed_masses = enclosures.masses(|index| fixed[index]);
        self.terms.add_first_transport(-shift * stiff_limit, fixed);
    }

    /// Adds one correction to `value`, and measures both. Tells whether its linear solve has converged.
    fn correct(
        &mut self,
        equation: &StageEquation<'_>,
        value: &mut [f64],
        is_first: bool,
    ) -> Result<bool, Failure> {
        let node = self.terms.schedule.stages[equation.stage].node;
        let Workspace {
            discretisation,
            gauge,
            enclosures,
            fixed_masses,
            ..
        } = &mut *self.work;
        let update = &mut gauge.error;
        match self.treatment {
            Treatment::Implicit => react(
                self.implicit,
                (self.terms, discretisation),
                node,
                value,
                update,
            )?,
            _ => update.fill(0.0),
        }
        let mut masses = enclosures.masses(|index| equation.shift * update[index] - value[index]);
        masses
            .iter_mut()
            .zip(fixed_masses)
            .for_each(|(mass, fixed)| *mass += *fixed);
        self.terms
            .add_transport(Some(equation.stage), value, update);
        let has_slowed = |carriage: &Carriage<'_>| {
            carriage.pace(node, self.sizes, |pace| {
                self.newton.is_too_stiff_for(pace, equation.shift)
            })
        };
        if is_first && self.terms.carriage.as_ref().is_some_and(has_slowed) {
            self.renew(equation.stage, value)?;
        }
        let Workspace {
            gauge,
            fixed,
            offset,
            corrections,
            enclosures,
            ..
        } = &mut *self.work;
        let update = &mut gauge.error;
        for ((update, fixed), value) in update.iter_mut().zip(fixed).zip(&*value) {
            *update = (*fixed - value) + equation.shift * *update;
        }
        for ((offset, value), start) in offset.iter_mut().zip(&*value).zip(equation.start) {
            *offset = value - equation.stiff_limit * start;
        }
        let is_solved =
            self.newton
                .correct(self.implicit, equation.shift, update, offset, |residual| {
                    enclosures.enforce(&masses, value, residual)
                });
        value
            .iter_mut()
            .zip(update)
            .for_each(|(value, update)| *value += *update);
        gauge.measure(value, self.sizes);
        *corrections += 1;
        Ok(is_solved)
    }

    /// The species whose correction is furthest from its goal, given each one's `floor`.
    fn worst(&self, floor: impl Fn(usize) -> f64) -> (usize, Peak) {
        let excesses = (0..self.sizes.len()).map(|species| {
            (
                species,
                self.work
                    .gauge
                    .excess(species, self.sizes[species], floor(species)),
            )
        });
        excesses
            .max_by(|a, b| a.1.value.total_cmp(&b.1.value))
            .unwrap_or_default()
    }

    fn size(&self, species: usize) -> f64 {
        self.work.gauge.readings[species]
            .size
            .value
            .max(self.sizes[species])
    }

    /// Linearises at a stage's present value.
    fn renew(&mut self, stage: usize, value: &[f64]) -> Result<(), Failure> {
        let time = self.terms.times[self.terms.schedule.stages[stage].node];
        let anchor = Arc::new(Anchor {
            time,
            step: self.newton.step(),
            vector: value.to_vec(),
        });
        self.newton
            .linearise(&anchor, (self.terms, self.treatment), self.implicit)
    }

    /// The last correction, in units of `scales`.
    fn weighted_update(&self, scales: &[f64]) -> Vec<f64> {
        let space = &self.work.discretisation.space;
        let mut update = self.work.gauge.error.clone();
        for (&cell, update) in space
            .cells
            .iter()
            .zip(update.chunks_mut(self.work.discretisation.width()))
        {
            let unit = space.mesh.cell(cell).measure().sqrt();
            for (update, scale) in update.chunks_mut(space.modes).zip(scales) {
                let weight = (unit * scale).max(f64::MIN_POSITIVE).recip();
                update.iter_mut().for_each(|entry| *entry *= weight);
            }
        }
        update
    }
}

impl Stages for Iteration<'_, '_> {
    type Error = Failure;

    fn solve(&mut self, equation: &StageEquation<'_>, value: &mut [f64]) -> Result<(), Failure> {
        self.gather_fixed_terms(equation);
        let (mut acceleration, mut scales) = (Acceleration::default(), Vec::new());
        let (mut best, mut stalled) = (f64::INFINITY, 0);
        let (has_transport, mut last, mut renewals) = (self.terms.carriage.is_some(), None, 0);
        for count in 1.. {
            let is_solved = self.correct(equation, value, count == 1)?;
            let (species, excess) = self.worst(|_| 0.0);
            let contraction = last
                .replace(excess.value)
                .map(|last: f64| excess.value / last);
            (best, stalled) = if excess.value < 0.8 * best {
                (excess.value, 0)
            } else {
                (best, stalled + 1)
            };
            let rounding = |species: usize| {
                let cell = self.work.gauge.readings[species].error.cell;
                ROUNDING * self.size(species)
                    + self.rates.noise(value, (cell, species), equation.shift)
            };
            let rest = if has_transport {
                remaining(contraction)
            } else {
                1.0
            };
            let is_rounding = || self.worst(rounding).1.value <= 1.0;
            if is_solved && (rest * excess.value <= 1.0 || (stalled >= STALLED[0] && is_rounding()))
            {
                break;
            }
            let is_slow =
                has_transport && contraction.is_some_and(|ratio| ratio > SLOW) && !is_rounding();
            // An overflow of explicit terms is no fault of the iteration's, and shows in the result.
            if excess.value.is_infinite() && self.treatment == Treatment::Explicit {
                break;
            }
            if excess.value.is_infinite()
                || !is_solved
                || stalled >= STALLED[1]
                || count == MOST_CORRECTIONS
            {
                return Err(Failure::Diverged {
                    species,
                    cell: excess.cell,
                });
            }
            if is_slow && renewals < MOST_RENEWALS {
                self.renew(equation.stage, value)?;
                (renewals, last, acceleration) = (renewals + 1, None, Acceleration::default());
            } else if self.treatment != Treatment::Explicit {
                // A species that has only just appeared needs a new weight.
                if (0..self.sizes.len()).any(|species| {
                    scales
                        .get(species)
                        .is_none_or(|scale| self.size(species) > 10.0 * scale)
                }) {
                    scales = (0..self.sizes.len())
                        .map(|species| self.size(species))
                        .collect();
                    acceleration = Acceleration::default();
                }
                acceleration.improve(value, self.weighted_update(&scales));
            }
        }
        Ok(())
    }

    fn explicit_slope(
        &mut self,
        stage: usize,
        value: &[f64],
        rates: &mut [f64],
    ) -> Result<(), Failure> {
        if self.treatment == Treatment::Implicit {
            rates.fill(0.0);
        } else {
            let node = self.terms.schedule.stages[stage].explicit_node;
            react(
                self.implicit,
                (self.terms, &self.work.discretisation),
                node,
                value,
                rates,
            )?;
        }
        Ok(())
    }
}
