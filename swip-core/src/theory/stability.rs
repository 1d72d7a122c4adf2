//! The stability bounds of a run.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use swip_kinetics::Model;

use super::estimates::{BlockData, Bounds, Sizes, Theorems};
use super::perov::TimeGrid;
use super::{Constants, hypotheses};
use crate::error::{HypothesisError, SetupError};
use crate::solution::Discretisation;
use crate::{Error, Simulation};

/// Later blocks can lose their bounds very early, so times grow by this ratio from a tiny one. A
/// smaller ratio finds the end of a bound more precisely, but needs more points.
const GRID_RATIO: f64 = 1.002;
/// With this many points the first time is about 1e-14 of the horizon.
const GRID_POINTS: i32 = 16_000;
/// The source and the boundary data are sampled at the ends of this many intervals. More catch
/// shorter pulses, at one projection each.
const DATA_SAMPLES: u32 = 32;

/// The paper's bounds on the [`Energies`](super::Energies) of each block.
#[derive(Clone, Debug)]
pub struct StabilityBounds {
    constants: Constants,
    blocks: Vec<BlockBounds>,
}

/// The bounds of one block: Theorem 1 for the first, Theorem 2 for the others.
#[derive(Clone)]
pub struct BlockBounds {
    times: Arc<[f64]>,
    bounds: Bounds,
}

impl<M: Model, const D: usize> Simulation<'_, M, D> {
    /// The stability bounds from the present state up to the time `until`.
    ///
    /// # Errors
    /// With the [hypothesis](HypothesisError) of the theorems that the problem breaks, or if
    /// `until` is not later than the run's time.
    pub fn stability_bounds(
        &mut self,
        until: f64,
        constants: Constants,
    ) -> Result<StabilityBounds, Error> {
        let state = self.solution().state.clone();
        let (discretisation, horizon) = (&state.discretisation, until - state.time);
        SetupError::require_positive("the length of time to bound", horizon)?;
        SetupError::require_alone(state.comm(), "`stability_bounds`")?;
        hypotheses::check(discretisation)?;

        let (blocks, norms) = (discretisation.structure.blocks(), state.squared_norms());
        let of_block = |species: &Vec<usize>| BlockData {
            l2: species.iter().map(|&s| norms[s].l2).sum(),
            dg: species.iter().map(|&s| norms[s].dg).sum(),
            l4: state.integrate(4, &|_, values| {
                species
                    .iter()
                    .map(|&s| values[s].powi(2))
                    .sum::<f64>()
                    .powi(2)
            }),
            forcing: 0.0,
        };
        let mut data: Vec<BlockData> = blocks.iter().map(of_block).collect();
        for time in (0..=DATA_SAMPLES)
            .map(|k| state.time + horizon * f64::from(k) / f64::from(DATA_SAMPLES))
        {
            let (forcing, loaded) = self.forcing(time)?;
            if let Some(species) = loaded {
                return Err(HypothesisError::BoundaryData {
                    species: discretisation.names()[species].clone(),
                    time,
                }
                .into());
            }
            for (data, species) in data.iter_mut().zip(blocks) {
                data.forcing = data
                    .forcing
                    .max(species.iter().map(|&s| forcing.squared_l2_norm(s)).sum());
            }
        }

        let offsets = (1 - GRID_POINTS..=0).map(|k| horizon * GRID_RATIO.powi(k));
        let grid = TimeGrid(std::iter::once(0.0).chain(offsets).collect());
        let theorems = Theorems {
            grid: &grid,
            sizes: sizes(discretisation, horizon),
            constants,
        };
        let mut bounds = Vec::new();
        for data in data {
            bounds.push(theorems.next_block(data, &bounds));
        }
        // The start plus the horizon can round to just short of `until`.
        let before_end = grid.0[..grid.0.len() - 1]
            .iter()
            .map(|offset| state.time + offset);
        let times: Arc<[f64]> = before_end.chain([until]).collect();
        let block = |bounds| BlockBounds {
            times: times.clone(),
            bounds,
        };
        Ok(StabilityBounds {
            constants,
            blocks: bounds.into_iter().map(block).collect(),
        })
    }
}

/// The proofs bound all terms between the same blocks at once, so a size is the largest Euclidean
/// norm of such a set of coefficients. The largest single coefficient would be too small.
fn sizes(discretisation: &Discretisation, horizon: f64) -> Sizes {
    let (structure, kinetics) = (&discretisation.structure, &discretisation.kinetics);
    let block_of = |species: &usize| {
        structure
            .blocks()
            .iter()
            .position(|block| block.contains(species))
    };
    let mut sets: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (index, term) in kinetics.terms.iter().enumerate() {
        let mut factors: Vec<_> = term.factors().iter().map(block_of).collect();
        factors.sort_unstable();
        sets.entry((factors, block_of(&term.equation())))
            .or_default()
            .push(index);
    }
    let mut by_degree = [0.0_f64; 4];
    for ((factors, _), terms) in sets {
        let norm = |row: &Vec<f64>| {
            terms
                .iter()
                .map(|&term| row[term].powi(2))
                .sum::<f64>()
                .sqrt()
        };
        by_degree[factors.len()] = kinetics
            .rows
            .iter()
            .map(norm)
            .fold(by_degree[factors.len()], f64::max);
    }
    let [_, l, q, c] = by_degree;
    // The theorems divide by l∞, and any larger number bounds the linear terms too.
    Sizes {
        l: if l > 0.0 { l } else { horizon.recip() },
        q,
        c,
    }
}

impl StabilityBounds {
    /// One entry for each of [`Model::blocks`].
    pub fn blocks(&self) -> &[BlockBounds] {
        &self.blocks
    }

    /// The constants that the bounds rest on. If they are [estimated](Constants::is_estimated), so
    /// are the bounds.
    pub fn constants(&self) -> Constants {
        self.constants
    }
}

impl BlockBounds {
    /// The bound on [`Energy::e1_squared`](super::Energy::e1_squared), while it is valid.
    pub fn e1_squared(&self, time: f64) -> Option<f64> {
        self.at(0, time)
    }

    /// The bound on [`Energy::e2_squared`](super::Energy::e2_squared), while it is valid.
    pub fn e2_squared(&self, time: f64) -> Option<f64> {
        self.at(1, time)
    }

    /// The last time at which the e₁ bound is valid, to 0.2 %, or the end that was asked for.
    pub fn e1_valid_until(&self) -> f64 {
        self.valid_until(0)
    }

    /// Likewise for the e₂ bound.
    pub fn e2_valid_until(&self) -> f64 {
        self.valid_until(1)
    }

    fn valid_until(&self, which: usize) -> f64 {
        let valid = self.bounds[which]
            .iter()
            .take_while(|bound| bound.is_finite())
            .count();
        self.times[valid.saturating_sub(1)]
    }

    fn at(&self, which: usize, time: f64) -> Option<f64> {
        let (times, bounds) = (&self.times, &self.bounds[which]);
        let next = times.partition_point(|&sample| sample < time);
        let bound = *bounds
            .get(next)
            .filter(|bound| time >= times[0] && bound.is_finite())?;
        let Some(last) = next.checked_sub(1) else {
            return Some(bound);
        };
        let fraction = (time - times[last]) / (times[next] - times[last]);
        Some(bounds[last] + fraction * (bound - bounds[last])).filter(|bound| bound.is_finite())
    }
}

impl fmt::Display for StabilityBounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.constants.is_estimated() {
            "an estimate, not a proof: the constants are estimated on the discrete space"
        } else {
            "bounds from the constants given"
        })?;
        for (number, block) in (1..).zip(&self.blocks) {
            let (e1, e2) = (block.e1_valid_until(), block.e2_valid_until());
            write!(
                f,
                "\nblock {number}: e1 is bounded until t = {e1:.2e}, and e2 until t = {e2:.2e}"
            )?;
        }
        Ok(())
    }
}

impl fmt::Debug for BlockBounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BlockBounds")
            .field("e1_valid_until", &self.e1_valid_until())
            .field("e2_valid_until", &self.e2_valid_until())
            .finish_non_exhaustive()
    }
}
