//! A graph as a list of instructions, each of which is a loop over many points.

use std::collections::{BTreeMap, BTreeSet};

use super::{Graph, Id, Node, Operation};

/// Points per pass: enough to hide the decoding, few enough for the first-level cache.
const BLOCK: usize = 128;
/// Numbers in a cache line, which is also the widest vector.
const LINE: usize = 8;

/// Where to evaluate. Each slice goes by species, input or entry first, and then by point.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    /// The number of points.
    pub points: usize,
    /// `points` values for each species.
    pub state: &'a [f64],
    /// `points` values for each input.
    pub inputs: &'a [f64],
    /// `distinct_rows` values for each entry of a [row](super::Program::row).
    pub rows: &'a [f64],
    /// Point `p` has the row `p % distinct_rows`. So 1 is uniform, and `points` is a row each.
    pub distinct_rows: usize,
    /// By species, the widths of the [ramps](super::Program::with_ramps) at all points. Without them, the laws are as written.
    pub widths: &'a [f64],
}

impl<'a> Batch<'a> {
    /// A single point.
    pub fn single(row: &'a [f64], state: &'a [f64], inputs: &'a [f64]) -> Self {
        Self {
            points: 1,
            state,
            inputs,
            rows: row,
            distinct_rows: 1,
            widths: &[],
        }
    }
}

/// Room for intermediate values. It grows to fit its first use, and then never allocates.
#[derive(Clone, Debug, Default)]
pub struct Workspace(Vec<f64>);

impl Workspace {
    #[inline]
    fn aligned(&mut self, len: usize) -> &mut [f64] {
        if self.0.len() < len + LINE {
            self.0.resize(len + LINE, 0.0);
        }
        let start = self.0.as_ptr().align_offset(LINE * size_of::<f64>());
        &mut self.0[start.min(LINE)..][..len]
    }
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Constant(f64),
    Row(usize),
    Input(usize),
    Species(usize),
    Slack(usize),
    Width(usize),
    /// On these registers, none of which is the instruction's own.
    Apply(Operation, [usize; 3]),
    /// Copies the register to this output.
    Output(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Tape {
    /// Each with the register that it acts on.
    actions: Vec<(Action, usize)>,
    registers: usize,
}

impl Tape {
    /// What depends on the parameters alone is read from a row. `row` lists the nodes of its
    /// entries, and gains those that it lacks.
    pub fn new(graph: &Graph, outputs: &[Id], row: &mut Vec<Id>) -> Self {
        let mut entries: BTreeMap<Id, usize> = row.iter().copied().zip(0..).collect();
        let order = schedule(graph, outputs);
        let mut last_user = BTreeMap::new();
        for &id in &order {
            last_user.extend(operands(graph, id).into_iter().map(|operand| (operand, id)));
        }
        let mut outputs_of = BTreeMap::<Id, Vec<usize>>::new();
        for (output, &id) in outputs.iter().enumerate() {
            outputs_of.entry(id).or_default().push(output);
        }

        let (mut actions, mut registers) = (Vec::new(), 0);
        let (mut held, mut free) = (BTreeMap::new(), Vec::new());
        for id in order {
            let action = match graph.node(id) {
                Node::Constant(bits) => Action::Constant(f64::from_bits(bits)),
                Node::Input(index) => Action::Input(index),
                Node::Species(index) => Action::Species(index),
                Node::Slack(index) => Action::Slack(index),
                Node::Width(index) => Action::Width(index),
                Node::Apply(operation, ids) if !graph.is_fixed(id) => {
                    let last = operation.arity() - 1;
                    Action::Apply(operation, [0, 1, 2].map(|k| held[&ids[last.min(k)]]))
                }
                Node::Parameter(_) | Node::Apply(..) => {
                    Action::Row(*entries.entry(id).or_insert_with(|| {
                        row.push(id);
                        row.len() - 1
                    }))
                }
            };
            let register = free.pop().unwrap_or(registers);
            registers = registers.max(register + 1);
            held.insert(id, register);
            actions.push((action, register));
            let copies = outputs_of.get(&id).into_iter().flatten();
            actions.extend(copies.map(|&output| (Action::Output(output), register)));
            for used in operands(graph, id).into_iter().chain([id]) {
                if last_user.get(&used).is_none_or(|&user| user == id) {
                    free.extend(held.remove(&used));
                }
            }
        }
        Self { actions, registers }
    }

    pub fn reserve(&self, workspace: &mut Workspace) {
        workspace.aligned(self.registers * BLOCK);
    }

    /// Writes `batch.points` values for each output, filling `first` and going on in `second`.
    #[inline(always)]
    pub fn run(
        &self,
        batch: Batch<'_>,
        slack: &[f64],
        workspace: &mut Workspace,
        [first, second]: [&mut [f64]; 2],
    ) {
        let stride = batch.points.min(BLOCK).next_multiple_of(LINE);
        let registers = workspace.aligned(self.registers * stride);
        for start in (0..batch.points).step_by(BLOCK) {
            let len = BLOCK.min(batch.points - start);
            let column = |index: usize| index * batch.points + start;
            for &(action, own) in &self.actions {
                let (before, rest) = registers.split_at_mut(own * stride);
                let (values, after) = rest.split_at_mut(stride);
                let values = &mut values[..len];
                match action {
                    Action::Constant(value) => fill(values, value),
                    Action::Row(entry) => {
                        let rows =
                            &batch.rows[entry * batch.distinct_rows..][..batch.distinct_rows];
                        repeat(rows, start, values);
                    }
                    Action::Input(index) => {
                        values.copy_from_slice(&batch.inputs[column(index)..][..len])
                    }
                    Action::Species(index) => {
                        values.copy_from_slice(&batch.state[column(index)..][..len])
                    }
                    Action::Slack(index) => values.copy_from_slice(&slack[column(index)..][..len]),
                    Action::Width(index) => fill(values, *batch.widths.get(index).unwrap_or(&0.0)),
                    Action::Apply(operation, [a, b, c]) => {
                        let read = |register: usize| match register.checked_sub(own + 1) {
                            Some(later) => &after[later * stride..],
                            None => &before[register * stride..],
                        };
                        apply(operation, [read(a), read(b), read(c)], values);
                    }
                    Action::Output(index) => {
                        let output = match column(index).checked_sub(first.len()) {
                            Some(offset) => &mut second[offset..],
                            None => &mut first[column(index)..],
                        };
                        output[..len].copy_from_slice(values);
                    }
                }
            }
        }
    }
}

/// The operands that a tape must compute before a node.
fn operands(graph: &Graph, id: Id) -> Vec<Id> {
    if graph.is_fixed(id) {
        Vec::new()
    } else {
        graph.node(id).operands().to_vec()
    }
}

/// Depth first, so that values are used soon after they are made and few registers are live.
fn schedule(graph: &Graph, outputs: &[Id]) -> Vec<Id> {
    let (mut order, mut opened) = (Vec::new(), BTreeSet::new());
    let mut pending: Vec<_> = outputs.iter().rev().map(|&id| (id, false)).collect();
    while let Some((id, is_ready)) = pending.pop() {
        if is_ready {
            order.push(id);
        } else if opened.insert(id) {
            pending.push((id, true));
            let mut operands = operands(graph, id);
            // The latest node tends to be the deepest, such as the sum so far, and goes first.
            operands.sort_unstable();
            pending.extend(operands.into_iter().map(|operand| (operand, false)));
        }
    }
    order
}

#[inline(always)]
fn fill(values: &mut [f64], value: f64) {
    for slot in values {
        *slot = value;
    }
}

/// Fills `values` with `pattern` over and over, from position `start` of that endless list.
#[inline(always)]
fn repeat(pattern: &[f64], start: usize, mut values: &mut [f64]) {
    if let [value] = *pattern {
        return fill(values, value);
    }
    let mut offset = start % pattern.len();
    if let (Ok(line), 0) = (<[f64; LINE]>::try_from(pattern), offset) {
        let (lines, rest) = values.as_chunks_mut();
        for slot in lines {
            *slot = line;
        }
        values = rest;
    }
    while !values.is_empty() {
        let (now, later) = values.split_at_mut(values.len().min(pattern.len() - offset));
        now.copy_from_slice(&pattern[offset..][..now.len()]);
        (values, offset) = (later, 0);
    }
}

/// One loop for each operation, with the choice made outside it.
#[inline(always)]
fn apply(operation: Operation, [a, b, c]: [&[f64]; 3], values: &mut [f64]) {
    let (a, b, c) = (&a[..values.len()], &b[..values.len()], &c[..values.len()]);
    macro_rules! loops {
        ($($name:ident)*) => {
            match operation {
                $(Operation::$name => {
                    for i in 0..values.len() {
                        values[i] = Operation::$name.apply_in_loop(a[i], b[i], c[i]);
                    }
                })*
            }
        };
    }
    loops!(
        Add Subtract Multiply Divide Negate Power Exp Ln Log10 Sqrt Abs Sin Cos Tanh Atan Atan2 Min
        Max Less LessOrEqual Select IsWhole Nonnegative IsFinite FiniteOrZero TimesLogarithm
        Expm1 Ln1p Sinh Cosh
    );
}
