//! A model's reaction terms, ready for the solver to evaluate.

mod variants;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::derivative::gradients;
use super::fingerprint::fingerprints;
use super::poles::{self, Pole};
use super::tape::Tape;
use super::{Batch, DomainFault, Graph, Id, Node, Trouble, Workspace};

/// One term of an equation.
#[derive(Clone, Debug)]
pub struct Summand {
    pub value: Id,
    /// As it is written, without its sign.
    pub text: Arc<str>,
}

/// How many of each a program reads. It may have any number of equations.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub species: usize,
    pub parameters: usize,
}

/// What one equation depends on, by increasing index.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Uses {
    /// Also those that appear only in a condition, and so not in the Jacobian.
    pub species: Vec<usize>,
    /// The inputs.
    pub inputs: Vec<usize>,
    /// These are also the first entries of a row.
    pub parameters: Vec<usize>,
}

/// The rates of all species and their Jacobian, as functions of a row of numbers that depend on
/// the parameters, of the state, and of the inputs.
///
/// A result has the same bits in any batch, at any position in it, and with any instruction set.
/// The methods that take a [`Batch`] are inlined, and so vectorised as their caller is.
#[derive(Clone, Debug)]
pub struct Program {
    graph: Graph,
    /// By equation, each with the node of its excess.
    summands: Vec<Vec<(Summand, Id)>>,
    rates: Vec<Id>,
    /// All nodes that the terms need. Most others belong to derivatives.
    in_terms: BTreeSet<Id>,
    row: Vec<Id>,
    uses: Vec<Uses>,
    entries: Vec<[usize; 2]>,
    fingerprints: Vec<u64>,
    rates_tape: Tape,
    jacobian_tape: Tape,
    /// `None` if nothing is ever corrected.
    excess_tape: Option<Tape>,
    divisors: Vec<Id>,
    divisors_tape: Tape,
    sizes: Sizes,
    /// See [`Guarded::guards`](super::saturation::Guarded::guards).
    guards: Vec<[Id; 2]>,
    ramps: Option<Ramps>,
    /// The nodes from this one on are swip's own, and not the user's.
    written: usize,
}

#[derive(Clone, Debug)]
struct Ramps {
    steepness: Id,
    tape: Tape,
    species: Vec<usize>,
}

/// One of a program's equations.
#[derive(Clone, Debug)]
pub struct Equation(Tape);

impl Equation {
    /// Sets one value for each point.
    #[inline(always)]
    pub fn evaluate(&self, batch: Batch<'_>, workspace: &mut Workspace, values: &mut [f64]) {
        self.0.run(batch, &[], workspace, [values, &mut []]);
    }
}

impl Program {
    /// Returns `None` if the derivatives would take more than about `limit` operations.
    pub(crate) fn new(
        mut graph: Graph,
        mut equations: Vec<Vec<Summand>>,
        sizes: Sizes,
        limit: usize,
    ) -> Option<Self> {
        // A model is known by its terms as they are written, however they are computed.
        let written = sums(&mut graph, &equations);
        let uses = uses(&graph, &written, limit)?;
        let fingerprints = fingerprints(&graph, &written);
        let first_own = graph.len();
        stabilise(&mut graph, &mut equations);
        Some(Self {
            written: first_own,
            uses,
            fingerprints,
            ..Self::compile(graph, equations, sizes, limit)?
        })
    }

    /// Takes the terms as they are, and leaves what tells of their origin to the caller.
    fn compile(
        mut graph: Graph,
        equations: Vec<Vec<Summand>>,
        sizes: Sizes,
        limit: usize,
    ) -> Option<Self> {
        let rates = sums(&mut graph, &equations);
        let roots = [terms(&equations), rates.clone()].concat();
        let gradients = gradients(&mut graph, &roots, limit)?;
        let (mut entries, mut outputs) = (Vec::new(), rates.clone());
        for (equation, rate) in rates.iter().enumerate() {
            for &(species, derivative) in &gradients[rate.0] {
                entries.push([equation, species]);
                outputs.push(derivative);
            }
        }
        let excesses = graph.excesses(&roots, &gradients);
        let any_excess = graph.any(rates.iter().map(|rate| excesses[rate.0]));
        let with_excess = |summand: Summand| {
            let excess = excesses[summand.value.0];
            (summand, excess)
        };

        let divisors = graph.divisors(&rates);
        let mut row = (0..sizes.parameters)
            .map(|index| graph.insert(Node::Parameter(index)))
            .collect();
        Some(Self {
            summands: (equations.into_iter())
                .map(|summands| summands.into_iter().map(with_excess).collect())
                .collect(),
            rates_tape: Tape::new(&graph, &rates, &mut row),
            jacobian_tape: Tape::new(&graph, &outputs, &mut row),
            excess_tape: (any_excess != Id::ZERO)
                .then(|| Tape::new(&graph, &[any_excess], &mut row)),
            divisors_tape: Tape::new(&graph, &divisors, &mut row),
            divisors,
            fingerprints: Vec::new(),
            in_terms: graph.needed_by(roots),
            graph,
            rates,
            row,
            uses: Vec::new(),
            entries,
            sizes,
            guards: Vec::new(),
            ramps: None,
            written: 0,
        })
    }

    /// The graph, and the node of each species' rate.
    pub(super) fn rate_graph(&self) -> (Graph, Vec<Id>) {
        (self.graph.clone(), self.rates.clone())
    }

    /// The row for [`Model::coefficients`](crate::Model::coefficients): those numbers, and then
    /// all that is computed from them alone.
    pub fn row(&self, coefficients: &[f64]) -> Vec<f64> {
        self.graph.fixed_values(&self.row, coefficients)
    }

    /// What each equation depends on.
    pub fn uses(&self) -> &[Uses] {
        &self.uses
    }

    /// Whether an equation is anything but 0.
    pub fn reacts(&self, equation: usize) -> bool {
        self.rates[equation] != Id::ZERO
    }

    /// `[equation, species]` for each entry of the Jacobian that is not identically zero, sorted.
    pub fn jacobian_entries(&self) -> &[[usize; 2]] {
        &self.entries
    }

    /// For each equation, a hash of its form that is the same in later releases.
    pub fn fingerprints(&self) -> &[u64] {
        &self.fingerprints
    }

    /// Room for any of the methods below, on any number of points.
    pub fn workspace(&self) -> Workspace {
        let mut workspace = Workspace::default();
        for tape in [&self.rates_tape, &self.jacobian_tape]
            .into_iter()
            .chain(&self.excess_tape)
        {
            tape.reserve(&mut workspace);
        }
        workspace
    }

    /// Sets `rates`, by species and then by point.
    #[inline(always)]
    pub fn rates(&self, batch: Batch<'_>, workspace: &mut Workspace, rates: &mut [f64]) {
        self.rates_tape.run(batch, &[], workspace, [rates, &mut []]);
    }

    /// Also sets `jacobian`, by [entry](Self::jacobian_entries) and then by point. Where a function
    /// has a value and no finite slope, its slope counts as zero.
    #[inline(always)]
    pub fn rates_and_jacobian(
        &self,
        batch: Batch<'_>,
        workspace: &mut Workspace,
        rates: &mut [f64],
        jacobian: &mut [f64],
    ) {
        let rates = &mut rates[..self.rates.len() * batch.points];
        self.jacobian_tape
            .run(batch, &[], workspace, [rates, jacobian]);
    }

    /// One equation by itself. It reads this program's rows.
    pub fn equation(&self, equation: usize) -> Equation {
        Equation(Tape::new(
            &self.graph,
            &[self.rates[equation]],
            &mut self.row.clone(),
        ))
    }

    /// Whether finite rates can hide a domain error, which only [`excesses`](Self::excesses) and
    /// [`fault`](Self::fault) then show.
    pub fn corrects_undershoots(&self) -> bool {
        self.excess_tape.is_some()
    }

    /// Sets one number for each point, which is 0 unless an argument there is further outside its
    /// domain than `slack` explains. That is laid out as the state, and says how far each value
    /// may be from the truth.
    #[inline(always)]
    pub fn excesses(
        &self,
        batch: Batch<'_>,
        slack: &[f64],
        workspace: &mut Workspace,
        excesses: &mut [f64],
    ) {
        match &self.excess_tape {
            Some(tape) => tape.run(batch, slack, workspace, [excesses, &mut []]),
            None => excesses[..batch.points].fill(0.0),
        }
    }

    /// The first term that is not finite at one point, or that has an excess there. This is slow.
    pub fn fault(
        &self,
        row: &[f64],
        state: &[f64],
        inputs: &[f64],
        slack: &[f64],
    ) -> Option<DomainFault> {
        let values = self.values(row, state, inputs, slack);
        let is_finite = |id: Id| values[id.0].is_finite();
        let mut faults = Vec::new();
        for (equation, summands) in self.summands.iter().enumerate() {
            for (position, (summand, excess)) in summands.iter().enumerate() {
                let sum_fails = position + 1 == summands.len() && !is_finite(self.rates[equation]);
                let trouble = if !is_finite(summand.value) {
                    self.graph.trouble(summand.value, &values)
                } else if values[excess.0] > 0.0 {
                    self.trouble_of_excess(summand.value, &values)
                } else if sum_fails {
                    Trouble::Overflow
                } else {
                    continue;
                };
                faults.push(DomainFault {
                    equation,
                    term: summand.text.to_string(),
                    trouble,
                });
            }
        }
        // An overflow may be the consequence of another fault, but not the other way round.
        faults
            .into_iter()
            .min_by_key(|fault| fault.trouble == Trouble::Overflow)
    }

    fn trouble_of_excess(&self, term: Id, values: &[f64]) -> Trouble {
        let needed = self.graph.needed_by([term]);
        let acts = |&[applies, margin]: &[Id; 2]| {
            needed.contains(&margin) && values[applies.0] > 0.0 && values[margin.0] < 0.0
        };
        if self.guards.iter().any(acts) {
            Trouble::NearPole
        } else {
            Trouble::NegativeArgument
        }
    }

    /// The species whose [widths](Batch::widths) it reads.
    pub fn ramped_species(&self) -> &[usize] {
        self.ramps.as_ref().map_or(&[], |ramps| &ramps.species)
    }

    /// Sets one number for each point: the rate at which ramps hold the state there.
    pub fn steepness(&self, batch: Batch<'_>, workspace: &mut Workspace, rates: &mut [f64]) {
        match &self.ramps {
            Some(ramps) => ramps.tape.run(batch, &[], workspace, [rates, &mut []]),
            None => rates[..batch.points].fill(0.0),
        }
    }

    /// Each term's equation, text and value at one point. This is slow.
    pub fn named_terms(
        &self,
        row: &[f64],
        state: &[f64],
        inputs: &[f64],
    ) -> Vec<(usize, String, f64)> {
        let values = &self.values(row, state, inputs, &vec![0.0; state.len()]);
        let of_equation = |(equation, summands): (usize, &Vec<(Summand, Id)>)| {
            let term = |(Summand { value, text }, _): &(Summand, Id)| {
                (equation, text.to_string(), values[value.0])
            };
            Vec::from_iter(summands.iter().map(term))
        };
        self.summands
            .iter()
            .enumerate()
            .flat_map(of_equation)
            .collect()
    }

    /// How many divisors can change sign.
    pub fn divisor_count(&self) -> usize {
        self.divisors.len()
    }

    /// Sets `values`, by divisor and then by point.
    pub fn divisors(&self, batch: Batch<'_>, workspace: &mut Workspace, values: &mut [f64]) {
        self.divisors_tape
            .run(batch, &[], workspace, [values, &mut []]);
    }

    /// A pole on the straight way between two points, each of which is the species' values and then
    /// the inputs'. This is slow.
    pub fn pole_between(&self, row: &[f64], start: &[f64], end: &[f64]) -> Option<Pole> {
        let values = |nodes: &BTreeSet<Id>, fraction: f64| {
            let between = |index: usize| start[index] + fraction * (end[index] - start[index]);
            self.graph
                .values_of(nodes.iter().copied(), |node| match node {
                    Node::Parameter(index) => row[index],
                    Node::Species(index) => between(index),
                    Node::Input(index) => between(self.sizes.species + index),
                    _ => 0.0,
                })
        };
        let (first, last) = (values(&self.in_terms, 0.0), values(&self.in_terms, 1.0));
        let mut crossing = self
            .divisors
            .iter()
            .filter(|id| (first[id.0] < 0.0) != (last[id.0] < 0.0));
        crossing.find_map(|&divisor| {
            let needed = self.graph.needed_by([divisor]);
            let fraction = poles::zero(|fraction| values(&needed, fraction)[divisor.0]);
            let size_if_unbounded =
                poles::unbounded_near(fraction, |fraction| values(&self.in_terms, fraction));
            self.summands
                .iter()
                .enumerate()
                .find_map(|(equation, summands)| {
                    summands.iter().find_map(|(summand, _)| {
                        let size = size_if_unbounded(summand.value)?;
                        let fault = DomainFault {
                            equation,
                            term: summand.text.to_string(),
                            trouble: Trouble::DivisionByZero,
                        };
                        Some(Pole {
                            fault,
                            fraction,
                            size,
                        })
                    })
                })
        })
    }

    /// The rates at one point by the standard library's functions, as the macro's code gives them.
    pub(crate) fn precise_rates(&self, row: &[f64], state: &[f64], inputs: &[f64]) -> Vec<f64> {
        let values = self.values(row, state, inputs, &vec![0.0; state.len()]);
        self.rates.iter().map(|rate| values[rate.0]).collect()
    }

    fn values(&self, row: &[f64], state: &[f64], inputs: &[f64], slack: &[f64]) -> Vec<f64> {
        self.graph.values(|node| match node {
            Node::Parameter(index) => row[index],
            Node::Input(index) => inputs[index],
            Node::Species(index) => state[index],
            Node::Slack(index) => slack[index],
            Node::Width(_) => 0.0,
            Node::Constant(_) | Node::Apply(..) => f64::NAN,
        })
    }
}

/// The nodes of the terms of all equations.
fn terms(equations: &[Vec<Summand>]) -> Vec<Id> {
    Vec::from_iter(equations.iter().flatten().map(|summand| summand.value))
}

/// Puts each term's stable form in its place.
pub(crate) fn stabilise(graph: &mut Graph, equations: &mut [Vec<Summand>]) {
    let forms = graph.stable_forms(&terms(equations));
    for (summand, form) in equations.iter_mut().flatten().zip(forms) {
        summand.value = form;
    }
}

/// The sum of each equation's terms.
pub(crate) fn sums(graph: &mut Graph, equations: &[Vec<Summand>]) -> Vec<Id> {
    let sum = |summands: &Vec<Summand>| graph.sum(summands.iter().map(|summand| summand.value));
    equations.iter().map(sum).collect()
}

fn uses(graph: &Graph, rates: &[Id], mut limit: usize) -> Option<Vec<Uses>> {
    let of_rate = |&rate: &Id| {
        let (needed, mut uses) = (graph.needed_by([rate]), Uses::default());
        limit = limit.checked_sub(needed.len())?;
        for id in needed {
            match graph.node(id) {
                Node::Species(index) => uses.species.push(index),
                Node::Input(index) => uses.inputs.push(index),
                Node::Parameter(index) => uses.parameters.push(index),
                _ => {}
            }
        }
        for list in [&mut uses.species, &mut uses.inputs, &mut uses.parameters] {
            list.sort_unstable();
        }
        Some(uses)
    };
    rates.iter().map(of_rate).collect()
}
