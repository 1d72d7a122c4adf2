//! The projection of general terms, which are not polynomials of at most degree three.

mod faults;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;
use swip_kinetics::expression::{self, Program, Workspace};
use swip_linear::simd::{Isa, LANES, Lanes, vectorised};
use swip_linear::threads::parallel::Parallel;
use swip_linear::threads::scratch::PerThread;

use super::inputs::Inputs;
use super::interior::InteriorRule;
use super::kernel::{Modes, PatchBatch, batchable};
use super::kinetics::Kinetics;
use super::reference::Reference;
use super::{Family, Member, vector};
use crate::error::DataError;
use crate::mesh::piece::Piece;
use crate::space::{Point, Space};

pub(super) use self::faults::fault_at;
pub(crate) use self::faults::{Fault, Slack};

pub(super) struct GeneralProjection {
    program: Arc<Program>,
    species: usize,
    /// The parameters of the first cell, which are used when all cells have the same.
    row: Vec<f64>,
    rule: InteriorRule,
    portions: Vec<PortionBatches>,
    scratch: PerThread<ProgramScratch>,
}

struct PortionBatches {
    groups: Vec<PlacedBatch>,
    /// This buffer belongs to the portion and not to a thread, since the user's functions may run
    /// parallel code.
    input_values: Mutex<Vec<Lanes>>,
    latest_fault: Mutex<Option<Fault>>,
}

/// Up to eight patches of one shape.
struct PlacedBatch {
    batch: PatchBatch,
    shape: usize,
    /// Each patch's cell and piece.
    places: Vec<(usize, Piece)>,
    /// The species that react and live in any of those cells.
    equations: Vec<usize>,
}

/// Tables go by species, then by point.
struct ProgramScratch {
    values: Vec<Lanes>,
    results: Vec<Lanes>,
    slack: Vec<Lanes>,
    modes: Modes,
    workspace: Workspace,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl PlacedBatch {
    /// One of the reference's points on one patch. Unused lanes repeat the last patch.
    fn point(&self, reference: &Reference, index: usize, lane: usize) -> Point {
        self.places[lane.min(self.places.len() - 1)]
            .1
            .at(self.batch.unit_point(reference, index, lane))
    }
}

impl GeneralProjection {
    pub fn new(
        space: &Space,
        family: Family,
        kinetics: &Kinetics,
        portions: &[Vec<Member>],
    ) -> Self {
        let rule = InteriorRule::new(space, family.degree, kinetics.exactness(family.degree));
        let most_points = |groups: &[PlacedBatch]| {
            groups
                .iter()
                .map(|group| group.batch.weights.len())
                .max()
                .unwrap_or(0)
        };
        let portion = |members: &Vec<Member>| {
            let mut groups = Vec::new();
            for (shape, patches) in rule
                .cover((space, kinetics), members)
                .iter_mut()
                .enumerate()
            {
                groups.extend(batchable(patches).map(|patches| {
                    let reacts = |&species: &usize| {
                        kinetics
                            .program()
                            .is_some_and(|program| program.reacts(species))
                            && (patches.iter())
                                .any(|patch| kinetics.subdomains.has(species, patch.cell))
                    };
                    PlacedBatch {
                        equations: (0..kinetics.species).filter(reacts).collect(),
                        batch: PatchBatch::new(patches, kinetics, 1),
                        shape,
                        places: patches
                            .iter()
                            .map(|patch| (patch.cell, patch.piece))
                            .collect(),
                    }
                }));
            }
            let input_values = Mutex::new(Vec::with_capacity(
                kinetics.structure().inputs().len() * most_points(&groups),
            ));
            PortionBatches {
                groups,
                input_values,
                latest_fault: Mutex::new(None),
            }
        };
        let portions: Vec<PortionBatches> = portions.par_iter().map(portion).par_collect();
        let points = portions
            .iter()
            .map(|portion| most_points(&portion.groups))
            .max()
            .unwrap_or(0);
        let table = |columns: usize| vec![Lanes::ZERO; columns * points];
        let scratch = || ProgramScratch {
            values: table(kinetics.species),
            results: table(kinetics.species),
            slack: table(kinetics.species),
            modes: Modes::ZERO,
            workspace: kinetics
                .program()
                .map(Program::workspace)
                .unwrap_or_default(),
        };
        Self {
            program: kinetics
                .program
                .clone()
                .expect("the model is a general one"),
            species: kinetics.species,
            row: kinetics.coefficients(0).to_vec(),
            scratch: PerThread::new(scratch),
            portions,
            rule,
        }
    }

    pub fn bytes(&self) -> usize {
        let groups = self.portions.iter().flat_map(|portion| &portion.groups);
        groups.map(|group| group.batch.bytes()).sum()
    }

    pub fn latest_faults(&self) -> impl Iterator<Item = Fault> {
        self.portions
            .iter()
            .filter_map(|portion| lock(&portion.latest_fault).clone())
    }

    /// Points where an input has no value count for nothing.
    pub fn steepest_ramp(
        &self,
        inputs: &Inputs<'_>,
        portion: usize,
        time: f64,
        state: &[f64],
    ) -> f64 {
        let own = &self.portions[portion];
        let of_group = |group: &PlacedBatch| {
            let (input_values, mut scratch) = self.load(inputs, own, group, time, state).ok()?;
            let ProgramScratch {
                values,
                results,
                workspace,
                ..
            } = &mut *scratch;
            let points = expression::Batch {
                widths: &inputs.widths,
                ..self.points(group, values, &input_values)
            };
            self.program
                .steepness(points, workspace, cast_slice_mut(results));
            let of_patches = results[..group.batch.weights.len()]
                .iter()
                .flat_map(|rates| &rates.0[..group.places.len()]);
            of_patches.copied().reduce(f64::max)
        };
        own.groups.iter().filter_map(of_group).fold(0.0, f64::max)
    }

    pub fn add_projection(
        &self,
        inputs: &Inputs<'_>,
        portion: usize,
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<(), DataError> {
        let (program, own) = (&*self.program, &self.portions[portion]);

        for (index, group) in own.groups.iter().enumerate() {
            let (input_values, mut scratch) = self.load(inputs, own, group, time, state)?;
            let scratch = &mut *scratch;
            let (results, modes) = (&mut scratch.results, &mut scratch.modes);
            let points = expression::Batch {
                widths: &inputs.widths,
                ..self.points(group, &scratch.values, &input_values)
            };
            let workspace = &mut scratch.workspace;
            vector::rates(program, points, workspace, cast_slice_mut(results));

            let (batch, reference) = (&group.batch, &self.rule.references[group.shape]);
            let mut upcoming = own
                .groups
                .get(index + 1)
                .map_or(&[][..], |next| &next.batch.expansion);
            for &equation in &group.equations {
                let results = &mut results[equation * batch.weights.len()..][..batch.weights.len()];
                vectorised!(|isa| {
                    for (result, &weight) in results.iter_mut().zip(&batch.weights) {
                        *result = isa.mul(*result, weight);
                    }
                });
                batch.add_projection(
                    reference,
                    equation,
                    modes,
                    [results, std::mem::take(&mut upcoming)],
                    rates,
                );
            }
        }

        let are_finite = |numbers: &[f64]| numbers.iter().fold(true, |all, x| all & x.is_finite());
        if !are_finite(rates)
            && are_finite(&state[..rates.len()])
            && let Some(fault) = self.find_fault(inputs, portion, time, state, None)?
        {
            *lock(&own.latest_fault) = Some(fault);
        }
        Ok(())
    }

    /// The inputs at a group's points, and this thread's scratch with the state there.
    fn load<'s>(
        &'s self,
        inputs: &Inputs<'_>,
        portion: &'s PortionBatches,
        group: &PlacedBatch,
        time: f64,
        state: &[f64],
    ) -> Result<(MutexGuard<'s, Vec<Lanes>>, MutexGuard<'s, ProgramScratch>), DataError> {
        let reference = &self.rule.references[group.shape];
        let mut input_values = lock(&portion.input_values);
        let points = (0..LANES * group.batch.weights.len())
            .map(|i| group.point(reference, i / LANES, i % LANES));
        input_values.resize(inputs.count() * group.batch.weights.len(), Lanes::ZERO);
        inputs.sample(points, time, cast_slice_mut(&mut input_values))?;
        let mut scratch = self.scratch.lock();
        let tables = &mut *scratch;
        let (values, modes) = (&mut tables.values, &mut tables.modes);
        for table in [&mut *values, &mut tables.results, &mut tables.slack] {
            table.resize(self.species * group.batch.weights.len(), Lanes::ZERO);
        }
        group
            .batch
            .evaluate(reference, self.species, modes, state, values);
        Ok((input_values, scratch))
    }

    fn points<'s>(
        &'s self,
        group: &'s PlacedBatch,
        values: &'s [Lanes],
        inputs: &'s [Lanes],
    ) -> expression::Batch<'s> {
        let (rows, distinct_rows) = match &group.batch.coefficients[..] {
            [] => (&self.row[..], 1),
            by_lane => (cast_slice(by_lane), LANES),
        };
        let points = LANES * group.batch.weights.len();
        expression::Batch {
            points,
            state: cast_slice(values),
            inputs: cast_slice(inputs),
            rows,
            distinct_rows,
            widths: &[],
        }
    }
}
