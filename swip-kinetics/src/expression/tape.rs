//! A graph as a list of instructions, each of which is a loop over many points.

use std::collections::BTreeMap;

use super::instructions::{Form, Instruction, instructions};
use super::{Graph, Id, Node, Operation};

/// Points per pass: enough to hide the decoding, few enough for the first-level cache.
const BLOCK: usize = 144;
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

/// Where an instruction reads. A register is never its own.
#[derive(Clone, Copy, Debug)]
enum Source {
    Register(usize),
    /// Of the inputs, the species or the slack, in that order, the column with this index.
    Column(u8, usize),
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Constant(f64),
    Row(usize),
    Width(usize),
    Apply(Form, [Source; 3]),
    /// Copies to this output. It has no register.
    Output(Source, usize),
}

#[derive(Clone, Debug)]
pub(super) struct Tape {
    /// Each with the register that it sets.
    actions: Vec<(Action, usize)>,
    registers: usize,
}

impl Tape {
    /// What depends on the parameters alone is read from a row. `row` lists the nodes of its
    /// entries, and gains those that it lacks.
    pub fn new(graph: &Graph, outputs: &[Id], row: &mut Vec<Id>) -> Self {
        let mut entries: BTreeMap<Id, usize> = row.iter().copied().zip(0..).collect();
        let order = instructions(graph, outputs);
        let mut last_user = BTreeMap::new();
        for Instruction { id, operands, .. } in &order {
            last_user.extend(operands.iter().map(|&operand| (operand, *id)));
        }
        let mut outputs_of = BTreeMap::<Id, Vec<usize>>::new();
        for (output, &id) in outputs.iter().enumerate() {
            outputs_of.entry(id).or_default().push(output);
        }

        let (mut actions, mut registers) = (Vec::new(), 1);
        let (mut held, mut free) = (BTreeMap::new(), vec![0]);
        for Instruction { id, form, operands } in order {
            let mut set = |action: Action| {
                let register = free.pop().unwrap_or(registers);
                registers = registers.max(register + 1);
                actions.push((action, register));
                Source::Register(register)
            };
            let source = match (form, graph.node(id)) {
                (Some(form), _) => {
                    let operand = |k: usize| held[&operands[k.min(operands.len() - 1)]];
                    set(Action::Apply(form, [0, 1, 2].map(operand)))
                }
                (_, Node::Input(index)) => Source::Column(0, index),
                (_, Node::Species(index)) => Source::Column(1, index),
                (_, Node::Slack(index)) => Source::Column(2, index),
                (_, Node::Constant(bits)) => set(Action::Constant(f64::from_bits(bits))),
                (_, Node::Width(index)) => set(Action::Width(index)),
                (_, Node::Parameter(_) | Node::Apply(..)) => {
                    set(Action::Row(*entries.entry(id).or_insert_with(|| {
                        row.push(id);
                        row.len() - 1
                    })))
                }
            };
            held.insert(id, source);
            let copies = outputs_of.get(&id).into_iter().flatten();
            actions.extend(copies.map(|&output| (Action::Output(source, output), 0)));
            for used in operands.into_iter().chain([id]) {
                if last_user.get(&used).is_none_or(|&user| user == id)
                    && let Some(Source::Register(register)) = held.remove(&used)
                {
                    free.push(register);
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
                let operands = Operands {
                    registers: [before, after],
                    own,
                    stride,
                    columns: [batch.inputs, batch.state, slack],
                    points: batch.points,
                    start,
                };
                match action {
                    Action::Constant(value) => fill(values, value),
                    Action::Row(entry) => {
                        let rows =
                            &batch.rows[entry * batch.distinct_rows..][..batch.distinct_rows];
                        repeat(rows, start, values);
                    }
                    Action::Width(index) => fill(values, *batch.widths.get(index).unwrap_or(&0.0)),
                    Action::Apply(form, [a, b, c]) => apply(
                        form,
                        [operands.read(a), operands.read(b), operands.read(c)],
                        values,
                    ),
                    Action::Output(source, index) => {
                        let output = match column(index).checked_sub(first.len()) {
                            Some(offset) => &mut second[offset..],
                            None => &mut first[column(index)..],
                        };
                        output[..len].copy_from_slice(match source {
                            Source::Register(register) if register == own => values,
                            _ => &operands.read(source)[..len],
                        });
                    }
                }
            }
        }
    }
}

/// What one instruction can read.
struct Operands<'a> {
    /// Those before its `own`, and those after it.
    registers: [&'a [f64]; 2],
    own: usize,
    stride: usize,
    columns: [&'a [f64]; 3],
    /// How many a column has, and the first of this pass.
    points: usize,
    start: usize,
}

impl<'a> Operands<'a> {
    #[inline(always)]
    fn read(&self, source: Source) -> &'a [f64] {
        match source {
            Source::Register(register) => match register.checked_sub(self.own + 1) {
                Some(later) => &self.registers[1][later * self.stride..],
                None => &self.registers[0][register * self.stride..],
            },
            Source::Column(table, index) => {
                &self.columns[usize::from(table)][index * self.points + self.start..]
            }
        }
    }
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
fn apply(form: Form, [a, b, c]: [&[f64]; 3], values: &mut [f64]) {
    let (a, b, c) = (&a[..values.len()], &b[..values.len()], &c[..values.len()]);
    macro_rules! loops {
        ($($name:ident)*) => {
            match form {
                Form::Affine([factor, offset]) => {
                    for i in 0..values.len() {
                        values[i] = a[i] * factor + offset;
                    }
                }
                Form::ProductSum => {
                    for i in 0..values.len() {
                        values[i] = a[i] * b[i] + c[i];
                    }
                }
                Form::TripleProduct => {
                    for i in 0..values.len() {
                        values[i] = a[i] * b[i] * c[i];
                    }
                }
                $(Form::Plain(Operation::$name) => {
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
