//! A program compiled for one run, in which the species that do not move live at points.
//!
//! The compiler folds what is constant, sets apart what depends on one mobile species so that a
//! table can hold it, and solves in closed form for the *gates*: species that are linear in themselves.

mod constants;
mod gates;
mod lookups;

use super::derivative::gradients;
use super::tape::Tape;
use super::{Batch, Graph, Id, Node, Program, Workspace};

pub use lookups::Lookup;

/// Its methods read a batch's inputs as *slots*: the model's own inputs, and then those named here.
#[derive(Debug)]
pub struct Kernel {
    /// By species.
    pub is_gate: Vec<bool>,
    pub lookups: Vec<Lookup>,
    /// `[equation, species]` for the slopes by immobile species, sorted.
    pub entries: Vec<[usize; 2]>,
    /// The slot of the shift of a stage, or the length of a step.
    pub shift_slot: usize,
    /// That of the first species' earlier rate. The others follow, and are the last slots.
    pub trend_slot: usize,
    graph: Graph,
    row: Vec<Id>,
    stage: Tape,
    exponential: Tape,
    jacobian: Tape,
}

/// What a [`Kernel`] computes. Each gives the rates of all species first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// The state has each gate's known terms `k`, and the rates are those at `w = k + shift·rate(w)`.
    Stage,
    /// The state is that half way along the earlier rates. The rates are means over the step, in
    /// which each gate relaxes exponentially towards that line.
    Exponential,
    /// The plain rates, and then their slopes by [entry](Kernel::entries).
    Jacobian,
}

impl Kernel {
    /// For a program with so many `inputs`. `rows` are all that it will be run with.
    pub fn new(program: &Program, inputs: usize, rows: &[Vec<f64>], is_mobile: &[bool]) -> Self {
        let (mut graph, rates) = program.rate_graph();
        let rates = graph.fold_constants(&rates, rows);
        let (rates, lookups) = graph.set_lookups_apart(&rates, is_mobile, inputs + 1);
        let shift = graph.insert(Node::Input(inputs));
        let trend_slot = lookups.last().map_or(inputs + 1, |lookup| lookup.slots.end);

        let gates = graph.gates(&rates, is_mobile);
        let stage = graph.with_gates(&rates, &gates, |graph, gate| gate.implicit(graph, shift));
        let exponential = graph.with_gates(&rates, &gates, |graph, gate| {
            let trend = graph.insert(Node::Input(trend_slot + gate.species));
            gate.exponential(graph, shift, trend)
        });

        let gradients = gradients(&mut graph, &rates, usize::MAX).expect("no limit is set");
        let (mut entries, mut jacobian) = (Vec::new(), rates.clone());
        for (equation, rate) in rates.iter().enumerate() {
            for &(species, slope) in &gradients[rate.0] {
                if !is_mobile[species] {
                    entries.push([equation, species]);
                    jacobian.push(slope);
                }
            }
        }
        let mut row = Vec::new();
        let [stage, exponential, jacobian] =
            [stage, exponential, jacobian].map(|outputs| Tape::new(&graph, &outputs, &mut row));
        Self {
            is_gate: Vec::from_iter((0..rates.len()).map(|species| gates.contains(&species))),
            lookups,
            entries,
            shift_slot: inputs,
            trend_slot,
            graph,
            row,
            stage,
            exponential,
            jacobian,
        }
    }

    pub fn slot_count(&self) -> usize {
        self.trend_slot + self.is_gate.len()
    }

    /// Its own row for one of the program's. It is empty if the parameters do not vary.
    pub fn row(&self, program_row: &[f64]) -> Vec<f64> {
        if self.row.is_empty() {
            return Vec::new();
        }
        self.graph.fixed_values(&self.row, program_row)
    }

    /// Sets the rates, and any further results, each by point.
    #[inline(always)]
    pub fn run(
        &self,
        task: Task,
        batch: Batch<'_>,
        workspace: &mut Workspace,
        [rates, further]: [&mut [f64]; 2],
    ) {
        let tape = match task {
            Task::Stage => &self.stage,
            Task::Exponential => &self.exponential,
            Task::Jacobian => &self.jacobian,
        };
        let rates = &mut rates[..self.is_gate.len() * batch.points];
        tape.run(batch, &[], workspace, [rates, further]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Model, RuntimeModel};

    fn model(equations: &str) -> RuntimeModel {
        let text = format!(
            "#[outside_theory] struct M {{ species {{ v, n, c }} parameters {{ k = 2 }} {equations} }}"
        );
        RuntimeModel::parse(&text).unwrap()
    }

    #[test]
    fn gates_and_terms_of_one_mobile_species_are_found() {
        let model =
            model("d(v)/dt = -n*v; d(n)/dt = (1/(1 + exp(-v)) - n)*k*cosh(v); d(c)/dt = n - c^2;");
        let kernel = Kernel::new(
            model.structure().program().unwrap(),
            0,
            &[vec![2.0]],
            &[true, false, false],
        );
        assert_eq!(kernel.is_gate, [false, true, false]);
        assert_eq!(
            Vec::from_iter(kernel.lookups.iter().map(|lookup| lookup.species)),
            [0]
        );
        assert!(kernel.row(&[2.0]).is_empty());
    }

    #[test]
    fn only_a_law_that_jumps_gets_a_ramp() {
        for (limit, ramped) in [(1.0, &[][..]), (3.0, &[0])] {
            let law = format!("if v > 1e-6 {{ sin(v)/(v + v^3) }} else {{ {limit} }}");
            let model = model(&format!(
                "d(v)/dt = c*({law}) - k; d(n)/dt = 0; d(c)/dt = 0;"
            ));
            let program = model
                .structure()
                .program()
                .unwrap()
                .with_ramps(&[vec![2.0]]);
            assert_eq!(program.ramped_species(), ramped);
        }
    }
}
