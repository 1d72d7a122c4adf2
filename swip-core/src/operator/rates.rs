//! How fast the reaction acts, from its Jacobian at the cells' means.

use std::sync::{Mutex, MutexGuard, PoisonError};

use arrayvec::ArrayVec;
use rayon::prelude::*;
use swip_kinetics::expression::Workspace;
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;
use swip_linear::vector::norm;

use super::Operator;
use crate::pointwise::{Moment, Pointwise};
use crate::reaction::Local;
use crate::solution::{CHUNK_CELLS, Discretisation, Peak};
use crate::spectrum::Spectrum;

/// The rounding error of a sum of a few terms, relative to them.
const SUM_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A species' scale is passed on through so many reactions. Longer chains rarely decide a scale,
/// and each link costs a pass over the Jacobian.
const GENERATIONS: usize = 3;

/// Answers questions about the reaction at one time.
pub(crate) struct Rates<'r> {
    discretisation: &'r Discretisation,
    /// At the centroids: by position, then by input.
    inputs: Vec<f64>,
    widths: &'r [f64],
    /// By position, the cells that [`highest`](Self::highest) passes over; may be empty.
    skipped: Vec<bool>,
    workspaces: &'r Workspaces,
}

pub(super) struct Workspaces {
    scratch: PerThread<Scratch>,
    /// The table of inputs that the last [`Rates`] has left, so that a step need not allocate one.
    spare: Mutex<Vec<f64>>,
}

impl Drop for Rates<'_> {
    fn drop(&mut self) {
        *self.workspaces.spare() = std::mem::take(&mut self.inputs);
    }
}

/// The states at the two ends of a step, and its length.
#[derive(Clone, Copy)]
pub(crate) struct Change<'c> {
    pub start: &'c [f64],
    pub end: &'c [f64],
    pub step: f64,
}

/// The tables hold one chunk's points.
struct Scratch {
    state: Vec<f64>,
    inputs: Vec<f64>,
    rates: Vec<f64>,
    slopes: Vec<f64>,
    /// At one point, by entry of the pattern.
    jacobian: Vec<f64>,
    workspace: Workspace,
    spectrum: Spectrum,
}

impl Workspaces {
    fn spare(&self) -> MutexGuard<'_, Vec<f64>> {
        self.spare.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn new(discretisation: &Discretisation) -> Self {
        let kinetics = &discretisation.kinetics;
        let inputs = discretisation.structure.inputs().len();
        let table = |columns: usize| vec![0.0; columns * discretisation.chunk(0).len()];
        let spectrum = Spectrum::new(kinetics.species, kinetics.pattern());
        let scratch = PerThread::new(|| Scratch {
            state: table(kinetics.species),
            inputs: table(inputs),
            rates: table(kinetics.species),
            slopes: table(kinetics.pattern().len()),
            jacobian: vec![0.0; kinetics.pattern().len()],
            workspace: kinetics
                .program()
                .map(|program| program.workspace())
                .unwrap_or_default(),
            spectrum: spectrum.clone(),
        });
        Self {
            scratch,
            spare: Mutex::default(),
        }
    }
}

impl Operator<'_> {
    pub fn rates_at(&self, time: f64) -> Rates<'_> {
        let (space, time) = (&self.discretisation.space, self.within_window(time));
        let inputs = &self.reaction.inputs;
        let at_centroid = |&cell: &usize| {
            inputs
                .functions()
                .map(move |input| input(space.mesh.cell(cell).centroid(), time))
        };
        let cells = if inputs.count() > 0 {
            &space.cells[..]
        } else {
            &[]
        };
        let mut table = std::mem::take(&mut *self.rates.spare());
        table.clear();
        table.extend(cells.iter().flat_map(at_centroid));
        Rates {
            discretisation: &self.discretisation,
            inputs: table,
            widths: &self.reaction.inputs.widths,
            skipped: Vec::new(),
            workspaces: &self.rates,
        }
    }

    /// The same for the cells that share the run's attempt.
    pub fn rates_in_attempt(&self, time: f64) -> Rates<'_> {
        let mut rates = self.rates_at(time);
        rates.skipped = self
            .points
            .as_ref()
            .map_or_else(Vec::new, Pointwise::own_steps);
        rates
    }

    /// The highest rate at which a ramp holds a state. A single point may slide along a switch,
    /// which the cells' means would not show.
    pub fn steepest_ramp(&self, moment: Moment<'_>) -> f64 {
        if self.reaction.inputs.widths.is_empty() {
            return 0.0;
        }
        let (kinetics, state) = (&self.discretisation.kinetics, moment.vector);
        let (time, portions) = (
            self.within_window(moment.time),
            self.discretisation.layout.portions.len(),
        );
        if let Some(points) = &self.points {
            // Each point solves for its own immobile species, however stiff they are.
            let is_mobile = |&species: &usize| !self.discretisation.is_immobile[species];
            let steepness =
                |local: Local<'_>, workspace: &mut Workspace| kinetics.steepness(local, workspace);
            return match kinetics.ramped_species().iter().any(is_mobile) {
                true => points.highest(Moment { time, ..moment }, &self.reaction.inputs, steepness),
                false => 0.0,
            };
        }
        let of_portion = |portion| {
            self.reaction
                .steepest_ramp(portion, time, &state[self.range(portion)])
        };
        let steepest = (0..portions)
            .into_par_iter()
            .map(of_portion)
            .par_reduce(f64::max);
        self.comm().max(steepest.unwrap_or(0.0))
    }
}

impl Rates<'_> {
    /// A bound on the fastest rate at the end of a change, if that is over `least`. Species at points do not count.
    pub fn fastest(&self, change: Change<'_>, least: f64) -> Peak {
        let is_modal = |species: usize| !self.discretisation.is_immobile[species];
        self.highest((change, is_modal), least, |_, jacobian, spectrum, most| {
            Some(spectrum.radius(jacobian, most)).filter(|rate| rate.is_finite())
        })
    }

    /// The fastest growth that the reaction drives and that shows in a change, if it is over `least`.
    /// `counts` tells the species to look at. `judge` gives the rate from the one observed and the
    /// reaction's own.
    pub fn growth(
        &self,
        change: Change<'_>,
        counts: impl Fn(usize) -> bool + Sync,
        least: f64,
        judge: impl Fn(f64, f64) -> f64 + Sync,
    ) -> Peak {
        self.highest(
            (change, |_| true),
            least,
            |cell, jacobian, spectrum, most| {
                let factor = |species: usize| {
                    let [start, end] = [change.start, change.end]
                        .map(|state| norm(&state[self.discretisation.range(cell, species)]));
                    if start > 0.0 && counts(species) {
                        end / start
                    } else {
                        0.0
                    }
                };
                // Most reactions cannot grow at all, which is the cheapest thing to see.
                spectrum.may_exceed(jacobian, 1.05 * most).then_some(())?;
                let observed = (0..self.discretisation.species_count())
                    .map(factor)
                    .fold(1.0, f64::max)
                    .ln()
                    / change.step;
                (2.0 * observed > most).then_some(())?;
                spectrum
                    .growth(jacobian, most)
                    .map(|own| judge(observed, own))
            },
        )
    }

    /// The highest of `least` and the cells' `rate`, which gets the Jacobian's columns for the species
    /// that count, and the highest so far.
    pub(super) fn highest(
        &self,
        (change, counts): (Change<'_>, impl Fn(usize) -> bool + Sync),
        least: f64,
        rate: impl Fn(usize, &[f64], &mut Spectrum, f64) -> Option<f64> + Sync,
    ) -> Peak {
        let discretisation = self.discretisation;
        let kinetics = &discretisation.kinetics;
        let floor = Peak {
            value: least,
            cell: 0,
        };
        let of_chunk = |chunk: usize| {
            let positions = &discretisation.space.positions;
            let is_wanted = |cell: &usize| self.skipped.get(positions[*cell]) != Some(&true);
            let cells = discretisation
                .chunk(chunk)
                .iter()
                .copied()
                .filter(is_wanted);
            let (cells, mut peak) = (ArrayVec::<_, CHUNK_CELLS>::from_iter(cells), floor);
            // What is not there neither grows nor goes unstable.
            let is_present = |cell: usize, species: usize| {
                let first = discretisation.range(cell, species).start;
                counts(species) && (change.end[first] != 0.0 || change.start[first] != 0.0)
            };
            self.each_jacobian(
                (&cells, change.end),
                is_present,
                |index, jacobian, spectrum| {
                    if let Some(rate) = rate(cells[index], jacobian, spectrum, peak.value) {
                        peak.include(rate, cells[index]);
                    }
                },
            );
            peak
        };
        let chunks = if kinetics.pattern().is_empty() {
            0
        } else {
            discretisation.chunk_count()
        };
        let peak = (0..chunks).into_par_iter().with_min_len(2).par_runs(
            |run| run.map(of_chunk).fold(floor, Peak::higher),
            Peak::higher,
        );
        discretisation.space.comm().merge(peak, Peak::higher)
    }

    /// Shows `ask` the Jacobian at a `state`'s means on each of some `cells`, at most a chunk of them, with its index among them.
    pub(super) fn show_jacobians(
        &self,
        cells: &[usize],
        state: &[f64],
        ask: impl FnMut(usize, &[f64], &mut Spectrum),
    ) {
        self.each_jacobian((cells, state), |_, _| true, ask);
    }

    /// The same with only the columns of the species that count on each cell.
    fn each_jacobian(
        &self,
        (cells, state): (&[usize], &[f64]),
        counts: impl Fn(usize, usize) -> bool,
        mut ask: impl FnMut(usize, &[f64], &mut Spectrum),
    ) {
        let (discretisation, scratch) = (self.discretisation, &mut *self.workspaces.scratch.lock());
        let mean = |cell, species| {
            (discretisation.space).mean(cell, &state[discretisation.range(cell, species)])
        };
        let mut index = 0;
        for cells in cells.chunk_by(|&a, &b| discretisation.kinetics.are_alike(a, b)) {
            self.linearise(scratch, cells, mean);
            for (point, &cell) in cells.iter().enumerate() {
                self.gather(scratch, [point, cells.len()], |species| {
                    counts(cell, species)
                });
                ask(index, &scratch.jacobian, &mut scratch.spectrum);
                index += 1;
            }
        }
    }

    fn linearise(
        &self,
        scratch: &mut Scratch,
        cells: &[usize],
        value: impl Fn(usize, usize) -> f64,
    ) {
        let Discretisation {
            space, kinetics, ..
        } = self.discretisation;
        let (points, inputs) = (cells.len(), self.inputs.len() / space.cells.len());
        for (point, &cell) in cells.iter().enumerate() {
            (0..kinetics.species)
                .for_each(|species| scratch.state[species * points + point] = value(cell, species));
            (0..inputs).for_each(|input| {
                scratch.inputs[input * points + point] =
                    self.inputs[space.positions[cell] * inputs + input]
            });
        }
        let local = Local {
            cell: cells[0],
            state: &scratch.state[..kinetics.species * points],
            inputs: &scratch.inputs[..inputs * points],
            widths: self.widths,
        };
        let rates = &mut scratch.rates[..kinetics.species * points];
        let slopes = &mut scratch.slopes[..kinetics.pattern().len() * points];
        kinetics.linearise(local, &mut scratch.workspace, rates, slopes);
    }

    fn gather(
        &self,
        scratch: &mut Scratch,
        [point, points]: [usize; 2],
        counts: impl Fn(usize) -> bool,
    ) {
        let kinetics = &self.discretisation.kinetics;
        for (entry, &[_, species]) in kinetics.pattern().iter().enumerate() {
            let slope = scratch.slopes[entry * points + point];
            scratch.jacobian[entry] = if slope.is_finite() && counts(species) {
                slope
            } else {
                0.0
            };
        }
    }

    fn at<R>(
        &self,
        cell: usize,
        values: impl Fn(usize) -> f64,
        ask: impl FnOnce(&[f64], &mut Spectrum) -> R,
    ) -> R {
        let scratch = &mut *self.workspaces.scratch.lock();
        self.linearise(scratch, &[cell], |_, species| values(species));
        self.gather(scratch, [0, 1], |_| true);
        ask(&scratch.jacobian, &mut scratch.spectrum)
    }

    /// The rate at which the reaction amplifies a change of these values; zero if it does not.
    pub fn growth_at(&self, cell: usize, values: impl Fn(usize) -> f64) -> f64 {
        self.growth_among(cell, values, |_| true)
    }

    /// The same if only some species can change.
    pub fn growth_among(
        &self,
        cell: usize,
        values: impl Fn(usize) -> f64,
        counts: impl Fn(usize) -> bool,
    ) -> f64 {
        let scratch = &mut *self.workspaces.scratch.lock();
        self.linearise(scratch, &[cell], |_, species| values(species));
        self.gather(scratch, [0, 1], counts);
        scratch
            .spectrum
            .growth(&scratch.jacobian, 0.0)
            .unwrap_or(0.0)
    }

    /// The rounding errors that the reaction passes on to each species in one step, on a cell. A
    /// species that is the difference of nearly equal terms has no more digits than that.
    pub fn noise(&self, state: &[f64], cell: usize, step: f64) -> Vec<f64> {
        let unit = self.discretisation.space.mesh.cell(cell).measure().sqrt();
        let size = |species: usize| {
            let coefficients = &state[self.discretisation.range(cell, species)];
            norm(coefficients).copysign(coefficients[0]) / unit
        };
        self.discretisation.space.at_owner(cell, || {
            let sizes = (0..self.discretisation.species_count())
                .map(|species| size(species).abs())
                .collect();
            let scales = self.at(cell, size, |jacobian, _| {
                pass_on(
                    self.discretisation.kinetics.pattern(),
                    jacobian,
                    sizes,
                    step.recip(),
                )
            });
            Vec::from_iter(scales.iter().map(|scale| SUM_ROUNDING * scale))
        })
    }

    /// Each species' mass, or what the reaction could make of the others' `masses` in this `time`
    /// when they have these `sizes`.
    pub fn potential(&self, cell: usize, sizes: &[f64], masses: Vec<f64>, time: f64) -> Vec<f64> {
        let pattern =
            Vec::from_iter((0..sizes.len().pow(2)).map(|k| [k / sizes.len(), k % sizes.len()]));
        let (mut slopes, loss) = self.at(
            cell,
            |species| sizes[species],
            |jacobian, spectrum| {
                let slopes = pattern.iter().map(|&[i, j]| spectrum.entry(jacobian, i, j));
                (
                    Vec::from_iter(slopes),
                    spectrum.radius(jacobian, time.recip()),
                )
            },
        );
        // A saturated law has no slope left, so the secant from zero counts too.
        let Discretisation {
            space, kinetics, ..
        } = self.discretisation;
        let count = self.inputs.len() / space.cells.len();
        let rates = |state: &[f64]| {
            kinetics.rates(
                cell,
                state,
                &self.inputs[space.positions[cell] * count..][..count],
            )
        };
        let with_all = rates(sizes);
        for (source, size) in sizes.iter().enumerate() {
            let mut others = sizes.to_vec();
            others[source] = 0.0;
            for (species, without) in rates(&others).into_iter().enumerate() {
                let (slope, secant) = (
                    &mut slopes[species * sizes.len() + source],
                    (with_all[species] - without) / size,
                );
                if species != source && secant.is_finite() {
                    *slope = slope.abs().max(secant.abs());
                }
            }
        }
        pass_on(&pattern, &slopes, masses, loss)
    }
}

/// Raises each scale to what the others supply while it is lost at its own rate and at `loss`.
fn pass_on(pattern: &[[usize; 2]], jacobian: &[f64], mut scales: Vec<f64>, loss: f64) -> Vec<f64> {
    for _ in 0..GENERATIONS {
        let mut slopes = jacobian.iter().map(|slope| slope.abs());
        for row in pattern.chunk_by(|a, b| a[0] == b[0]) {
            let (species, mut supply, mut own) = (row[0][0], 0.0, 0.0);
            for (&[_, other], slope) in row.iter().zip(&mut slopes) {
                if other == species {
                    own = slope;
                } else {
                    supply += slope * scales[other];
                }
            }
            scales[species] = scales[species].max(supply / (loss + own));
        }
    }
    scales
}
