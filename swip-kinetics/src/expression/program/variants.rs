//! Programs that a run derives from its model.

use super::{Program, Ramps, Sizes, Summand, terms};
use crate::Structure;
use crate::expression::saturation::Guarded;
use crate::expression::tape::Tape;
use crate::expression::{Graph, Id, Node};

impl Program {
    /// That of a polynomial model. Its parameters are the terms' coefficients.
    pub fn of_terms(structure: &Structure) -> Self {
        let (names, mut graph) = (structure.species(), Graph::default());
        let mut equations = vec![Vec::new(); names.len()];
        for (index, term) in structure.terms().iter().enumerate() {
            let species = term.factors().iter().map(|&factor| Node::Species(factor));
            let nodes = species.chain([Node::Parameter(index)]);
            let factors = Vec::from_iter(nodes.map(|node| graph.insert(node)));
            let text = Vec::from_iter(term.factors().iter().map(|&factor| &names[factor][..]));
            equations[term.equation()].push(Summand {
                value: graph.product(factors),
                text: text.join("*").into(),
            });
        }
        let sizes = Sizes {
            species: names.len(),
            parameters: structure.terms().len(),
        };
        Self::compile(graph, equations, sizes, usize::MAX).expect("no limit is set")
    }

    /// The same, but that a switch which can hold a state is a ramp of a given [width](super::Batch::widths),
    /// as is a root near zero. `parameters` are all the sets of values that it will be run with.
    pub fn with_ramps(&self, parameters: &[Vec<f64>]) -> Self {
        let (mut graph, mut equations) = (self.graph.clone(), self.equations());
        let ramped = graph.add_ramps((&self.rates, &terms(&equations)), self.written, parameters);
        if ramped.species.is_empty() {
            return self.clone();
        }
        for summand in equations.iter_mut().flatten() {
            summand.value = ramped.images[summand.value.0];
        }
        let mut program = self.variant(graph, equations, self.sizes, self.guards.clone());
        program.set_ramps(ramped.steepness, Vec::from_iter(ramped.species));
        program
    }

    fn set_ramps(&mut self, steepness: Id, species: Vec<usize>) {
        self.ramps = Some(Ramps {
            steepness,
            tape: Tape::new(&self.graph, &[steepness], &mut self.row),
            species,
        });
    }

    /// The same, but that an undershoot cannot reach the pole of a law such as `u/(k + u)`. Where that
    /// is no slight correction, it is an [excess](Self::excesses).
    pub fn with_guarded_poles(&self) -> Self {
        let (mut graph, mut equations) = (self.graph.clone(), self.equations());
        let Guarded { images, guards } = graph.guard_poles(&terms(&equations));
        if guards.is_empty() {
            return self.clone();
        }
        for summand in equations.iter_mut().flatten() {
            summand.value = images[summand.value.0];
        }
        self.variant(graph, equations, self.sizes, guards)
    }

    /// The same with one more parameter for each of `equations`, after the model's own. Where it is
    /// 0, so are that equation's terms and their slopes, and none of them has a fault, an excess or
    /// a pole. Where it is 1, they are unchanged. [`uses`](Self::uses) does not list the switches.
    pub fn with_switches(&self, equations: &[usize]) -> Self {
        let (mut graph, mut switched, mut sizes) =
            (self.graph.clone(), self.equations(), self.sizes);
        for &equation in equations {
            let switch = graph.insert(Node::Parameter(sizes.parameters));
            sizes.parameters += 1;
            for summand in &mut switched[equation] {
                summand.value = graph.either(switch, summand.value, Id::ZERO);
            }
        }
        self.variant(graph, switched, sizes, self.guards.clone())
    }

    fn equations(&self) -> Vec<Vec<Summand>> {
        let terms = |summands: &Vec<(Summand, Id)>| {
            Vec::from_iter(summands.iter().map(|(summand, _)| summand.clone()))
        };
        self.summands.iter().map(terms).collect()
    }

    /// Other equations that stand for the same model.
    fn variant(
        &self,
        graph: Graph,
        equations: Vec<Vec<Summand>>,
        sizes: Sizes,
        guards: Vec<[Id; 2]>,
    ) -> Self {
        let mut variant = Self {
            written: self.written,
            fingerprints: self.fingerprints.clone(),
            uses: self.uses.clone(),
            guards,
            ..Self::compile(graph, equations, sizes, usize::MAX).expect("no limit is set")
        };
        if let Some(ramps) = &self.ramps {
            variant.set_ramps(ramps.steepness, ramps.species.clone());
        }
        variant
    }
}
