//! Kirchhoff's transform of a diffusivity `D` that depends on its own species `u`.
//!
//! Sampling a steep `D` at points is unstable, since no penalty covers a cell whose rim conducts
//! and whose inside does not. So each cell forms the *potential* `φ = ∫ D du`, from the cell's mean
//! of `u`, and projects it to a polynomial `θ`. The SWIP form is applied to `θ`. That makes any
//! convex function with the derivative `φ` fall, as the equation does.
//!
//! In `φ`, the other arguments of `D` are frozen at their cell means, which gives `f(u)`. The flux is
//! `ρ·∇θ + (D − ρ·f)·∇u`, which is consistent for any `ρ`. That ratio is chosen to make the
//! second part vanish whenever `D` is a function of `u` times one of the other arguments. It is
//! zero on a cell where `D` varies mildly, since sampling is then stable, cheaper, and exact for polynomials.

use swip_kinetics::expression::{Batch, Equation};
use swip_linear::simd::{LANES, Lanes, vectorised};

use super::Transport;
use super::channels::{Channels, Summary};
use super::interval::{Diffusivity, Integrator};
use crate::reaction::Factors;
use crate::space::PointTable;

/// The ratio `ρ` stays under this, so that it cannot magnify the errors of `θ` where `f` is next to
/// zero. A lower bound would leave more of the flux to be sampled at points.
const LARGEST_RATIO: f64 = 8.0;

/// The transform sets in where a cell's diffusivity varies by the first of these factors, and takes
/// over at the second. The default penalty covers a factor of four.
const UNEVEN: [f64; 2] = [2.0, 4.0];
/// It also waits until this share of that variation lies in a seventh of the cell's values. Laws up to
/// `u^1.5` are stable without it, and their fronts ripple less; `u^2` reaches the second share.
const ABRUPT: [f64; 2] = [0.21, 0.26];
/// A species is taken to stray this many times as far from its mean on a cell's rim as at the points
/// inside. A larger number transforms more cells needlessly.
const ON_RIM: f64 = 2.0;

/// The columns of a potential's table at some points. Only faces have the last two.
pub(super) const RATIO: usize = 0;
/// `D − ρ·f`.
pub(super) const REMAINDER: usize = 1;
/// `ρ·(θ − φ)`: what the projection has added to the potential.
pub(super) const DEFECT: usize = 2;
/// The mean of `D` between the two traces.
pub(super) const MEAN: usize = 3;

pub(super) struct Potential {
    pub species: usize,
    /// Its place among the potentials.
    pub rank: usize,
    factor: Equation,
    /// Whether `D` depends on another species or on an input.
    has_other_arguments: bool,
}

/// One thread's tables.
#[derive(Default)]
pub(super) struct PotentialTables {
    integrator: Integrator,
    column: PointTable,
}

/// Some points of one cell, or of one side of a patch.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    pub channels: &'p Channels,
    /// All channels there, and the cells' summaries.
    pub values: &'p PointTable,
    /// The arguments of the factors.
    pub arguments: Batch<'p>,
}

impl Potential {
    /// One for each species whose diffusivity depends on itself.
    pub fn all(factors: Option<&Factors>) -> Vec<Self> {
        let mut all = Vec::new();
        for Factors {
            entries, program, ..
        } in factors.into_iter()
        {
            for (entry, (&[species, guide], uses)) in entries.iter().zip(program.uses()).enumerate()
            {
                if guide == species && uses.species.contains(&species) {
                    all.push(Self {
                        species,
                        rank: all.len(),
                        factor: program.equation(entry),
                        has_other_arguments: uses.species.len() + uses.inputs.len() > 1,
                    });
                }
            }
        }
        all
    }

    fn summary<'p>(&self, place: Place<'p>, summary: Summary) -> &'p [Lanes] {
        &place.values[place.channels.summary(self.rank, summary)]
    }

    /// `D`.
    fn actual<'p>(&'p self, place: Place<'p>) -> Diffusivity<'p> {
        let columns = place.channels.species * place.arguments.points;
        Diffusivity {
            factor: &self.factor,
            species: self.species,
            others: Batch {
                state: &place.arguments.state[..columns],
                ..place.arguments
            },
            linear: self.summary(place, Summary::Linear),
        }
    }

    /// `f`.
    fn frozen<'p>(&'p self, place: Place<'p>) -> Diffusivity<'p> {
        let [state, inputs] = place
            .channels
            .means()
            .map(|means| place.values.columns(means));
        Diffusivity {
            others: Batch {
                state,
                inputs,
                ..place.arguments
            },
            ..self.actual(place)
        }
    }

    /// `φ`, and the largest mean of `f` from the cell's mean to any of the points.
    fn exact<'t>(
        &self,
        place: Place<'_>,
        tables: &'t mut PotentialTables,
    ) -> (&'t mut [Lanes], f64) {
        let [means, _] = place.channels.means();
        let ends = [means.start + self.species, self.species].map(|column| &place.values[column]);
        tables.column.reshape(1, place.values.batches);
        let potential = &mut tables.column[0];
        tables.integrator.means(self.frozen(place), ends, potential);
        let mut peak = Lanes::ZERO;
        for ((potential, &mean), &value) in potential.iter_mut().zip(ends[0]).zip(ends[1]) {
            peak = peak.max(potential.abs());
            *potential = *potential * (value - mean);
        }
        (potential, peak.0.into_iter().fold(0.0, f64::max))
    }

    /// The [`Summary::Steepness`] of the cell whose points these are.
    fn steepness(&self, place: Place<'_>, tables: &mut PotentialTables) -> f64 {
        let mean = place.values[place.channels.means()[0].start + self.species][0][0];
        let [lowest, highest] = [Summary::Lowest, Summary::Highest]
            .map(|extreme| mean + ON_RIM * (self.summary(place, extreme)[0][0] - mean));
        // A ripple below zero says nothing of the law's shape.
        let lowest = if highest > 0.0 {
            lowest.max(0.0)
        } else {
            lowest
        };
        let spaced = |lane: usize| lowest + (highest - lowest) * lane as f64 / (LANES - 1) as f64;
        tables.column.reshape(1, place.values.batches);
        tables.column[0].fill(Lanes::from_fn(spaced));
        let added = tables.integrator.at(self.frozen(place), &tables.column[0])[0];
        let totals = (self.summary(place, Summary::Linear)[0] + added).0;
        let [least, most] =
            [f64::min, f64::max].map(|pick| totals.into_iter().fold(totals[0], pick));
        let rise = totals
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .fold(0.0, f64::max);
        // A measure has no value on a cell that does not conduct, which a front may be about to enter.
        let between = |measure: f64, [start, end]: [f64; 2]| {
            if measure < end {
                ((measure - start) / (end - start)).max(0.0)
            } else {
                1.0
            }
        };
        between(most / least, UNEVEN) * between(rise / (most - least), ABRUPT)
    }

    fn is_used(&self, place: Place<'_>) -> bool {
        let steepness = self.summary(place, Summary::Steepness);
        steepness.iter().any(|&steepness| steepness != Lanes::ZERO)
    }

    /// `f`, which is the derivative of `φ`.
    pub fn slopes<'t>(&self, place: Place<'_>, tables: &'t mut PotentialTables) -> &'t [Lanes] {
        tables
            .integrator
            .at(self.frozen(place), &place.values[self.species])
    }

    /// Sets the [`RATIO`] and the [`REMAINDER`].
    pub fn split(&self, place: Place<'_>, tables: &mut PotentialTables, split: &mut PointTable) {
        split.reshape(MEAN + 1, place.values.batches);
        split[RATIO].copy_from_slice(self.summary(place, Summary::Steepness));
        let own = &place.values[self.species];
        if self.has_other_arguments && self.is_used(place) {
            // At the cell's extremes a degenerate diffusivity is least likely to be zero.
            let [lowest, highest] =
                [Summary::Lowest, Summary::Highest].map(|extreme| self.summary(place, extreme));
            tables.column.reshape(2, own.len());
            for (column, of) in [self.actual(place), self.frozen(place)]
                .into_iter()
                .enumerate()
            {
                let sums = &mut tables.column[column];
                sums.fill(Lanes::ZERO);
                for values in [lowest, highest, own] {
                    let values = tables.integrator.at(of, values);
                    (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += value.abs());
                }
            }
            for (batch, ratio) in split[RATIO].iter_mut().enumerate() {
                let [actual, frozen] = [0, 1].map(|column| tables.column[column][batch]);
                let quotient = (actual / frozen).min(Lanes::splat(LARGEST_RATIO));
                *ratio = Lanes::ZERO.if_less(frozen, *ratio * quotient, *ratio);
            }
        }
        split[REMAINDER].copy_from_slice(tables.integrator.at(self.actual(place), own));
        for (batch, &frozen) in self.slopes(place, tables).iter().enumerate() {
            split[REMAINDER][batch] = split[REMAINDER][batch] - split[RATIO][batch] * frozen;
        }
    }

    /// Also sets the [`DEFECT`].
    pub fn split_on_side(
        &self,
        place: Place<'_>,
        tables: &mut PotentialTables,
        split: &mut PointTable,
    ) {
        self.split(place, tables, split);
        if !self.is_used(place) {
            return split[DEFECT].fill(Lanes::ZERO);
        }
        let projected = &place.values[place.channels.potential(self.rank)];
        let (exact, _) = self.exact(place, tables);
        for (batch, (&projected, &exact)) in projected.iter().zip(&*exact).enumerate() {
            split[DEFECT][batch] = split[RATIO][batch] * (projected - exact);
        }
    }

    /// Sets the [`MEAN`], from this side's trace to the `other` one times a `scale`.
    pub fn mean_across(
        &self,
        place: Place<'_>,
        (other, scale): (&[Lanes], f64),
        tables: &mut PotentialTables,
        split: &mut PointTable,
    ) {
        tables.column.reshape(1, other.len());
        (tables.column[0].iter_mut().zip(other)).for_each(|(end, &value)| *end = value * scale);
        let ends = [&place.values[self.species], &tables.column[0]];
        tables
            .integrator
            .means(self.actual(place), ends, &mut split[MEAN]);
    }
}

impl Transport<'_> {
    /// The points inside a cell, whose channels have these `values`.
    pub(super) fn place_inside<'p>(
        &'p self,
        cell: usize,
        data: &'p PointTable,
        values: &'p PointTable,
    ) -> Place<'p> {
        Place {
            channels: &self.channels,
            values,
            arguments: Batch {
                points: values.batches * LANES,
                state: values.numbers(),
                inputs: data.numbers(),
                rows: self
                    .factors
                    .as_ref()
                    .map_or(&[], |factors| factors.row(cell)),
                distinct_rows: 1,
                widths: &[],
            },
        }
    }

    /// Appends each `θ` to the coefficients of a cell's `fields`, and adds the cell's summaries to
    /// the `values`, which hold the species at the points inside.
    pub(super) fn project_potentials(
        &self,
        (position, data): (usize, &PointTable),
        values: &mut PointTable,
        tables: &mut PotentialTables,
        fields: &mut Vec<f64>,
    ) {
        let (channels, cell) = (&self.channels, self.space.cells[position]);
        let (basis, modes) = (&self.cells[position].tables, self.space.own_modes(cell));
        let [means, input_means] = channels.means();
        for (column, own) in means.zip(fields.chunks(modes)) {
            values[column].fill(Lanes::splat(self.space.mean(cell, own)));
        }
        for &input in &self.inputs {
            let pairs = data[input].iter().zip(&basis.weights);
            let integral: f64 = pairs.map(|(value, &weight)| value.dot(weight)).sum();
            let mean = integral / self.space.mesh.cell(cell).measure();
            values[input_means.start + input].fill(Lanes::splat(mean));
        }
        for potential in &self.potentials {
            let (species, column) = (potential.species, |summary| {
                channels.summary(potential.rank, summary)
            });
            values[column(Summary::Linear)].fill(Lanes::splat(self.least[species][cell]));
            let all = || values.column(species).iter().copied();
            let lowest = all().fold(f64::INFINITY, f64::min);
            let highest = all().fold(lowest, f64::max);
            values[column(Summary::Lowest)].fill(Lanes::splat(lowest));
            values[column(Summary::Highest)].fill(Lanes::splat(highest));
            let steepness = potential.steepness(self.place_inside(cell, data, values), tables);
            values[column(Summary::Steepness)].fill(Lanes::splat(steepness));
            values[column(Summary::Peak)].fill(Lanes::ZERO);
            let start = fields.len();
            fields.resize(start + modes, 0.0);
            if steepness > 0.0 {
                let (loads, peak) = potential.exact(self.place_inside(cell, data, values), tables);
                values[column(Summary::Peak)].fill(Lanes::splat(peak));
                (loads.iter_mut().zip(&basis.weights))
                    .for_each(|(load, &weight)| *load = *load * weight);
                vectorised!(|isa| basis.inside.add_moments(isa, loads, &mut fields[start..]));
            }
        }
    }
}
