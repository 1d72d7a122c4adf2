//! The search for a term with no value, at the points of the projection.

use bytemuck::{cast_slice, cast_slice_mut};
use swip_kinetics::expression::{self, DomainFault, Program, Trouble};
use swip_linear::communicator::{Message, Words};
use swip_linear::simd::{LANES, Lanes};

use super::{GeneralProjection, ProgramScratch};
use crate::error::DataError;
use crate::reaction::inputs::Inputs;
use crate::reaction::vector;
use crate::space::Point;

/// For a cell and a species, how far the values may be from the truth.
pub(crate) type Slack<'a> = &'a (dyn Fn(usize, usize) -> f64 + Sync);

/// A term with no value, and where and when it has none.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub term: DomainFault,
    pub point: Point,
    pub time: f64,
}

impl Fault {
    pub fn is_overflow(&self) -> bool {
        self.term.trouble == Trouble::Overflow
    }

    /// The earliest, but that an overflow comes last, since it may follow from any other fault.
    pub fn first(faults: impl IntoIterator<Item = Self>) -> Option<Self> {
        faults
            .into_iter()
            .min_by(|a, b| (a.is_overflow().cmp(&b.is_overflow())).then(a.time.total_cmp(&b.time)))
    }
}

const TROUBLES: [Trouble; 5] = [
    Trouble::NegativeArgument,
    Trouble::LogarithmOfZero,
    Trouble::DivisionByZero,
    Trouble::NearPole,
    Trouble::Overflow,
];

impl Message for Fault {
    fn pack(&self, words: &mut Vec<f64>) {
        let Self { term, point, time } = self;
        let trouble = TROUBLES.iter().position(|known| *known == term.trouble);
        let numbers = [term.equation, trouble.expect("all are listed")];
        ((numbers, term.term.clone()), (*point, *time)).pack(words);
    }

    fn unpack(words: &mut Words) -> Self {
        let (([equation, trouble], term), (point, time)) = Message::unpack(words);
        let trouble = TROUBLES[trouble];
        let term = DomainFault {
            equation,
            term,
            trouble,
        };
        Self { term, point, time }
    }
}

impl GeneralProjection {
    /// With a `slack`, finds an argument that lies further outside its term's domain than the slack
    /// explains. Without one, finds a rate that is not finite. That is an overflow only if there
    /// is no other fault.
    pub fn find_fault(
        &self,
        inputs: &Inputs<'_>,
        portion: usize,
        time: f64,
        state: &[f64],
        slack: Option<Slack<'_>>,
    ) -> Result<Option<Fault>, DataError> {
        let (program, own) = (&*self.program, &self.portions[portion]);
        let mut overflow = None;
        for group in &own.groups {
            let (input_values, mut scratch) = self.load(inputs, own, group, time, state)?;
            let ProgramScratch {
                values,
                results,
                slack: margins,
                workspace,
                ..
            } = &mut *scratch;
            for (species, margins) in margins
                .chunks_exact_mut(group.batch.weights.len())
                .enumerate()
            {
                let of_cell =
                    |&(cell, _): &(usize, _)| slack.map_or(f64::MAX, |slack| slack(cell, species));
                margins.fill(Lanes::from_fn(|lane| {
                    group.places.get(lane).map_or(0.0, of_cell)
                }));
            }
            let batch = self.points(group, values, &input_values);
            let margins = cast_slice(margins);
            let results: &mut [f64] = cast_slice_mut(results);
            let (results, is_suspect): (_, fn(f64) -> bool) = if slack.is_some() {
                vector::excesses(program, batch, margins, workspace, results);
                (&results[..batch.points], |excess| excess > 0.0)
            } else {
                vector::rates(program, batch, workspace, results);
                (&results[..], |rate| !rate.is_finite())
            };
            if !results
                .iter()
                .fold(false, |any, &result| any | is_suspect(result))
            {
                continue;
            }

            let suspects = (0..results.len())
                .filter(|&i| i % LANES < group.places.len() && is_suspect(results[i]));
            for point in suspects.map(|i| i % batch.points) {
                if let Some(term) = fault_at(program, batch, margins, point) {
                    let point = group.point(
                        &self.rule.references[group.shape],
                        point / LANES,
                        point % LANES,
                    );
                    let fault = Fault { term, point, time };
                    if !fault.is_overflow() {
                        return Ok(Some(fault));
                    }
                    overflow.get_or_insert(fault);
                }
            }
        }
        Ok(overflow.filter(|_| slack.is_none()))
    }
}

pub(in crate::reaction) fn fault_at(
    program: &Program,
    batch: expression::Batch<'_>,
    slack: &[f64],
    point: usize,
) -> Option<DomainFault> {
    let pick = |table: &[f64], stride: usize| {
        Vec::from_iter(table.iter().copied().skip(point % stride).step_by(stride))
    };
    let [state, inputs, slack] =
        [batch.state, batch.inputs, slack].map(|table| pick(table, batch.points));
    program.fault(
        &pick(batch.rows, batch.distinct_rows),
        &state,
        &inputs,
        &slack,
    )
}
