//! Solving `w = known + shift·R(w)` for the immobile species at a batch of points.

use swip_kinetics::expression::{self, Kernel, Program, Task, Workspace};
use swip_linear::simd::{LANES, Lanes, vectorised};

use super::Goals;
use super::cuts::Part;
use super::lu::PointLu;
use super::table::{Extent, Misses, Table};
use crate::solution::Discretisation;
use crate::space::PointTable;

/// A table may miss its functions by this share of the tolerance. Its errors have one sign over
/// many steps, and so add up.
const SHARE_OF_TABLES: f64 = 1e-3;
/// Newton's method may leave this share of the tolerance.
const SHARE_OF_NEWTON: f64 = 0.03;
/// After so many corrections, a shorter step is cheaper than going on.
const MOST_CORRECTIONS: usize = 12;

pub(super) struct Equations {
    pub kernel: Kernel,
    /// By species, as are the tables by the kernel's lookups.
    is_immobile: Vec<bool>,
    tables: Vec<Table>,
    lu: PointLu,
}

/// What the equations of a batch depend on, apart from the [`Scratch`].
#[derive(Clone, Copy)]
pub(super) struct Given<'g> {
    pub goals: &'g Goals,
    /// The kernel's rows, one for each point.
    pub rows: &'g PointTable,
    pub inputs: &'g PointTable,
    /// Empty unless the edge of an input cuts the cell.
    pub parts: &'g [Part],
}

/// One thread's tables. The caller sets the first two.
#[derive(Default)]
pub(super) struct Scratch {
    /// By species: the mobile ones' values, and the known terms of the others.
    pub known: PointTable,
    /// The kernel's, of which the shift and the trends are the caller's.
    pub slots: PointTable,
    /// By species, Newton's last correction.
    pub correction: PointTable,
    slopes: PointTable,
    factors: PointTable,
    /// One part's rates and slopes.
    of_part: [PointTable; 2],
    misses: Misses,
    workspace: Workspace,
}

impl Equations {
    pub fn new(discretisation: &Discretisation) -> Self {
        let Discretisation {
            structure,
            kinetics,
            is_immobile,
            ..
        } = discretisation;
        let is_mobile = Vec::from_iter(is_immobile.iter().map(|is_immobile| !is_immobile));
        let compile = |program| {
            Kernel::new(
                program,
                structure.inputs().len(),
                &kinetics.rows,
                &is_mobile,
            )
        };
        let kernel = match kinetics.program() {
            Some(program) => compile(program),
            None => compile(&Program::of_terms(structure)),
        };
        Self {
            tables: kernel.lookups.iter().map(|_| Table::default()).collect(),
            lu: PointLu::new(&kernel.entries, is_immobile),
            is_immobile: is_immobile.clone(),
            kernel,
        }
    }

    /// Makes the tables cover what the species have been so far. They depend on nothing else, so a
    /// restored run has the same.
    pub fn tabulate(&mut self, goals: &Goals, largest_sizes: &[f64], points: usize) {
        let share = goals.least_share(largest_sizes);
        for (table, lookup) in self.tables.iter_mut().zip(&self.kernel.lookups) {
            let extent = Extent {
                bound: (1.5 * largest_sizes[lookup.species]).log2().ceil().exp2(),
                accuracy: (SHARE_OF_TABLES * share).log2().floor().exp2(),
            };
            if table.extent != extent {
                *table = Table::new(lookup, extent, points);
            }
        }
    }

    /// Sizes the `scratch` for so many batches of points.
    pub fn shape(&self, scratch: &mut Scratch, batches: usize) {
        scratch.known.reshape(self.is_immobile.len(), batches);
        scratch.slots.reshape(self.kernel.slot_count(), batches);
    }

    fn fill_slots(&self, given: Given<'_>, scratch: &mut Scratch) {
        for input in 0..self.kernel.shift_slot {
            scratch.slots[input].copy_from_slice(&given.inputs[input]);
        }
        for (table, lookup) in self.tables.iter().zip(&self.kernel.lookups) {
            let room = (&mut scratch.misses, &mut scratch.workspace);
            table.fill(
                lookup,
                &scratch.known[lookup.species],
                &mut scratch.slots,
                room,
            );
        }
    }

    fn run(
        &self,
        (task, given): (Task, Given<'_>),
        [state, slots]: [&PointTable; 2],
        workspace: &mut Workspace,
        [rates, slopes]: [&mut PointTable; 2],
    ) {
        let batch = expression::Batch {
            points: LANES * state.batches,
            state: state.numbers(),
            inputs: slots.numbers(),
            rows: given.rows.numbers(),
            distinct_rows: LANES * state.batches,
            widths: &given.goals.widths,
        };
        rates.reshape(self.is_immobile.len(), state.batches);
        if task == Task::Jacobian {
            slopes.reshape(self.kernel.entries.len(), state.batches);
        }
        let results = [rates.numbers_mut(), slopes.numbers_mut()];
        vectorised!(|_isa| self.kernel.run(task, batch, workspace, results));
    }

    /// Sets all species' `rates`, where only the gates are solved for.
    pub fn solve_gates(
        &self,
        task: Task,
        given: Given<'_>,
        scratch: &mut Scratch,
        rates: &mut PointTable,
    ) {
        self.fill_slots(given, scratch);
        let Scratch {
            known,
            slots,
            slopes,
            workspace,
            ..
        } = scratch;
        self.run((task, given), [known, slots], workspace, [rates, slopes]);
    }

    /// The same for all immobile species, by Newton's method from a guess in `values`. If that does
    /// not converge, the scratch has its last correction.
    pub fn solve_all(
        &self,
        given: Given<'_>,
        scratch: &mut Scratch,
        values: &mut PointTable,
        rates: &mut PointTable,
    ) -> bool {
        let (count, batches) = (self.is_immobile.len(), values.batches);
        self.fill_slots(given, scratch);
        for species in (0..count).filter(|&species| !self.is_immobile[species]) {
            values[species].copy_from_slice(&scratch.known[species]);
        }
        scratch.correction.reshape(count, batches);
        let (mut last, mut has_converged) = (f64::NAN, false);
        for corrections in 1..=MOST_CORRECTIONS {
            self.linearise(given, values, scratch, rates);
            if scratch.slots[self.kernel.shift_slot][0][0] == 0.0 {
                return true;
            }
            let excess = self.correct(given.goals, scratch, values, rates);
            // The next correction would be smaller by at least the ratio of the last two.
            has_converged = excess <= 1.0 || (excess < 0.1 * last && excess * excess <= last);
            let has_stalled = corrections > 3 && excess >= last;
            if has_converged || has_stalled || !excess.is_finite() {
                break;
            }
            last = excess;
        }
        self.finish(scratch, values, rates);
        has_converged
    }

    /// Sets the `rates`, and the scratch's slopes.
    fn linearise(
        &self,
        given: Given<'_>,
        values: &PointTable,
        scratch: &mut Scratch,
        rates: &mut PointTable,
    ) {
        let Scratch {
            slots,
            slopes,
            of_part,
            workspace,
            ..
        } = scratch;
        let task = (Task::Jacobian, given);
        if given.parts.is_empty() {
            return self.run(task, [values, slots], workspace, [rates, slopes]);
        }
        *rates = PointTable::zero(self.is_immobile.len(), values.batches);
        *slopes = PointTable::zero(self.kernel.entries.len(), values.batches);
        for part in given.parts {
            for &(input, value) in &part.inputs {
                slots[input].fill(Lanes::splat(value));
            }
            self.run(task, [values, slots], workspace, of_part.each_mut());
            for (sums, own) in [&mut *rates, slopes].into_iter().zip(&*of_part) {
                let shares = part.shares.iter().cycle();
                for ((sum, own), share) in
                    sums.numbers_mut().iter_mut().zip(own.numbers()).zip(shares)
                {
                    // A term may have no value with the inputs of a part that lies elsewhere.
                    *sum += if *share > 0.0 { share * own } else { 0.0 };
                }
            }
        }
    }

    /// Adds one correction to the `values`, and gives its size in units of what may be left.
    fn correct(
        &self,
        goals: &Goals,
        scratch: &mut Scratch,
        values: &mut PointTable,
        rates: &PointTable,
    ) -> f64 {
        let Scratch {
            known,
            slots,
            correction,
            slopes,
            factors,
            ..
        } = scratch;
        let (shift, batches) = (&slots[self.kernel.shift_slot], 0..values.batches);
        let immobile = (0..self.is_immobile.len()).filter(|&species| self.is_immobile[species]);
        vectorised!(|_isa| for species in immobile.clone() {
            for batch in batches.clone() {
                correction[species][batch] = (known[species][batch] - values[species][batch])
                    + shift[batch] * rates[species][batch];
            }
        });
        self.lu.factorise(slopes, shift, factors);
        self.lu.solve(factors, correction);
        let mut excess = 0.0_f64;
        vectorised!(|_isa| for species in immobile.clone() {
            let (mut sizes, mut changes) = (Lanes::ZERO, Lanes::ZERO);
            for (value, &change) in values[species].iter_mut().zip(&correction[species]) {
                *value += change;
                (sizes, changes) = (sizes.max(value.abs()), changes.max(change.abs()));
            }
            let [size, change] =
                [sizes, changes].map(|lanes| lanes.0.into_iter().fold(0.0, f64::max));
            excess = excess.max(change / (SHARE_OF_NEWTON * goals.allowed(species, size)));
        });
        excess
    }

    /// Makes the `rates` those of the linearised equations at the corrected `values`. They then keep
    /// linear invariants, however far the iteration has got.
    fn finish(&self, scratch: &Scratch, values: &PointTable, rates: &mut PointTable) {
        let (shift, batches) = (&scratch.slots[self.kernel.shift_slot], 0..values.batches);
        vectorised!(|_isa| {
            for (entry, &[equation, species]) in self.kernel.entries.iter().enumerate() {
                for batch in batches.clone().filter(|_| !self.is_immobile[equation]) {
                    rates[equation][batch] +=
                        scratch.slopes[entry][batch] * scratch.correction[species][batch];
                }
            }
            for species in (0..self.is_immobile.len()).filter(|&species| self.is_immobile[species])
            {
                for batch in batches.clone() {
                    rates[species][batch] =
                        (values[species][batch] - scratch.known[species][batch]) / shift[batch];
                }
            }
        });
    }
}
