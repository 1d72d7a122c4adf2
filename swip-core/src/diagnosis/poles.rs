//! Noticing that the state has gone through a pole of a term, or is stuck at one.

use swip_kinetics::expression::{Batch, Workspace};

use crate::operator::Operator;
use crate::reaction::Fault;
use crate::solution::Discretisation;
use crate::space::Point;

/// Of the range that a species has covered: how far ahead of a failed run a pole may lie.
const JUST_AHEAD: f64 = 0.05;
/// Of that range: a pole that moves it less in a step is one in the ripples of an empty region.
const NOTICEABLE: f64 = 1e-3;

/// Follows the cell means, since single points also cross poles in harmless ripples.
pub(crate) struct PoleWatch {
    /// A point inside each own cell.
    points: Vec<Point>,
    /// The cells' rows, by entry and then by cell.
    rows: Vec<f64>,
    before: Snapshot,
    now: Snapshot,
    workspace: Workspace,
}

#[derive(Clone)]
struct Snapshot {
    time: f64,
    /// By species and then by input, and for each by cell.
    values: Vec<f64>,
    /// By divisor, then by cell.
    divisors: Vec<f64>,
}

impl PoleWatch {
    /// `None` if no divisor varies.
    pub fn new(operator: &Operator<'_>) -> Option<Self> {
        let Discretisation {
            kinetics, space, ..
        } = &*operator.discretisation;
        let own = &space.partition.own;
        let program = kinetics
            .program()
            .filter(|program| program.divisor_count() > 0)?;
        let table = |columns: usize| vec![0.0; columns * own.len()];
        let snapshot = Snapshot {
            time: 0.0,
            values: table(kinetics.species + operator.reaction.inputs.count()),
            divisors: table(program.divisor_count()),
        };
        let distinct = if kinetics.rows.len() == 1 {
            &own[..1]
        } else {
            own
        };
        let entry = |entry: usize| {
            distinct
                .iter()
                .map(move |&cell| kinetics.coefficients(cell)[entry])
        };
        Some(Self {
            points: own
                .iter()
                .filter_map(|&cell| space.mesh.cell(cell).pieces().next())
                .map(|piece| piece.centre())
                .collect(),
            rows: (0..kinetics.rows[0].len()).flat_map(entry).collect(),
            before: snapshot.clone(),
            now: snapshot,
            workspace: Workspace::default(),
        })
    }

    /// Makes the state last recorded the one that later ones are compared with.
    pub fn advance(&mut self) {
        std::mem::swap(&mut self.before, &mut self.now);
    }

    /// Takes in a state.
    pub fn record(&mut self, operator: &Operator<'_>, time: f64, state: &[f64]) {
        let (discretisation, cells) = (&operator.discretisation, self.points.len());
        let (kinetics, space) = (&discretisation.kinetics, &discretisation.space);
        let Some(program) = kinetics.program() else {
            return;
        };
        let Self { before, now, .. } = self;
        now.time = time;
        let (means, inputs) = now.values.split_at_mut(kinetics.species * cells);
        for (species, means) in means.chunks_mut(cells).enumerate() {
            for (&cell, mean) in space.partition.own.iter().zip(means) {
                *mean = space.mean(cell, &state[discretisation.range(cell, species)]);
            }
        }
        // An input that jumps across a pole does not go through it, so both ends have the same.
        if operator
            .reaction
            .inputs
            .sample(self.points.iter().copied(), time, inputs)
            .is_err()
        {
            inputs.fill(f64::NAN);
        }
        before.values[means.len()..].copy_from_slice(inputs);
        let batch = Batch {
            points: cells,
            state: means,
            inputs,
            rows: &self.rows,
            distinct_rows: kinetics.rows.len().min(cells),
            widths: &[],
        };
        program.divisors(batch, &mut self.workspace, &mut now.divisors);
    }

    /// A pole on the way to the state last recorded.
    pub fn crossed(
        &self,
        Discretisation {
            kinetics, space, ..
        }: &Discretisation,
        extents: &[[f64; 2]],
    ) -> Option<Fault> {
        let (program, cells, Self { before, now, .. }) =
            (kinetics.program()?, self.points.len(), self);
        let changed = (0..now.divisors.len())
            .filter(|&i| (before.divisors[i] < 0.0) != (now.divisors[i] < 0.0));
        changed.map(|index| index % cells).find_map(|cell| {
            let [start, end] = [before, now]
                .map(|at| Vec::from_iter(at.values[cell..].iter().copied().step_by(cells)));
            let pole = program.pole_between(
                kinetics.coefficients(space.partition.own[cell]),
                &start,
                &end,
            )?;
            let ([lowest, highest], step) = (extents[pole.fault.equation], now.time - before.time);
            (pole.size * step > NOTICEABLE * (highest - lowest)).then(|| Fault {
                term: pole.fault,
                point: self.points[cell],
                time: before.time + pole.fraction * step,
            })
        })
    }
}

/// A pole inside a cell of a state, or one that its reaction meets within `reach`.
pub(super) fn pole_at(
    operator: &Operator<'_>,
    [time, reach]: [f64; 2],
    state: &[f64],
    extents: &[[f64; 2]],
) -> Option<Fault> {
    let discretisation = &operator.discretisation;
    let (kinetics, space, all) = (
        &discretisation.kinetics,
        &discretisation.space,
        0..extents.len(),
    );
    let program = kinetics
        .program()
        .filter(|program| program.divisor_count() > 0)?;
    let own = space.partition.own.iter().find_map(|&cell| {
        let of = |species| &state[discretisation.range(cell, species)];
        let mut extremes = all
            .clone()
            .flat_map(|species| space.extremes(cell, of(species)));
        extremes.find_map(|(_, point)| {
            let inputs = operator.reaction.inputs.at(point, time);
            let values = Vec::from_iter(
                all.clone()
                    .map(|species| space.value(cell, of(species), point)),
            );
            let rates = kinetics.rates(cell, &values, &inputs);
            let ahead = all.clone().map(|species| {
                let limit = JUST_AHEAD * (extents[species][1] - extents[species][0]);
                values[species] + (reach * rates[species]).min(limit).max(-limit)
            });
            let start = Vec::from_iter(
                all.clone()
                    .map(|species| space.mean(cell, of(species)))
                    .chain(inputs.clone()),
            );
            let end = Vec::from_iter(ahead.chain(inputs));
            let term = program
                .pole_between(kinetics.coefficients(cell), &start, &end)?
                .fault;
            Some(Fault { term, point, time })
        })
    });
    space.comm().first(own)
}
