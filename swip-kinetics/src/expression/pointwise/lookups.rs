//! Setting apart the costly functions of one mobile species, such as a membrane's voltage.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::expression::Operation::*;
use crate::expression::tape::Tape;
use crate::expression::{Batch, Graph, Id, Node, Workspace};

/// Functions of one species, which fill some of a kernel's slots. Its methods read that species as
/// the first of a batch's state.
#[derive(Debug)]
pub struct Lookup {
    pub species: usize,
    pub slots: Range<usize>,
    /// How many results [`evaluate`](Self::evaluate) gives with the parts.
    pub parts: usize,
    functions: Tape,
    with_parts: Tape,
}

impl Lookup {
    /// Sets `values`, by function and then by point. `with_parts` adds all that they are made of,
    /// which shows a switch or a peak that lies between the points.
    #[inline(always)]
    pub fn evaluate(
        &self,
        arguments: &[f64],
        with_parts: bool,
        workspace: &mut Workspace,
        values: &mut [f64],
    ) {
        let batch = Batch {
            points: arguments.len(),
            ..Batch::single(&[], arguments, &[])
        };
        let tape = if with_parts {
            &self.with_parts
        } else {
            &self.functions
        };
        tape.run(batch, &[], workspace, [values, &mut []]);
    }
}

/// What a node depends on.
#[derive(Clone, Copy, PartialEq)]
enum Argument {
    None,
    /// One mobile species. It `is_costly` if looking it up is faster than computing it.
    One {
        species: usize,
        is_costly: bool,
    },
    Several,
}

impl Graph {
    /// Puts inputs in the place of those functions, from `first_slot` on.
    pub(super) fn set_lookups_apart(
        &mut self,
        roots: &[Id],
        is_mobile: &[bool],
        first_slot: usize,
    ) -> (Vec<Id>, Vec<Lookup>) {
        // A table holds a reciprocal as well as anything, and a product is cheaper than a quotient.
        let tabulable = self.tabulable(roots, is_mobile);
        let roots = self.rewrite(roots, |graph, id, node| {
            let (Node::Apply(Divide, [_, written, _]), Node::Apply(_, [x, divisor, _])) =
                (graph.node(id), node)
            else {
                return None;
            };
            (tabulable.contains_key(&written) && !tabulable.contains_key(&id)).then(|| {
                let reciprocal = graph.reciprocal(divisor);
                graph.product([x, reciprocal])
            })
        });

        let tabulable = self.tabulable(&roots, is_mobile);
        let users = self.needed_by(roots.iter().copied()).into_iter();
        let users = users.filter(|id| !tabulable.contains_key(id));
        let used = users.flat_map(|id| self.node(id).operands().to_vec());
        let mut by_species = BTreeMap::<usize, BTreeSet<Id>>::new();
        for id in used.chain(roots.iter().copied()) {
            if let Some(&species) = tabulable.get(&id) {
                by_species.entry(species).or_default().insert(id);
            }
        }
        let (mut slots, mut lookups) = (BTreeMap::new(), Vec::new());
        for (species, functions) in by_species {
            let (first, functions) = (first_slot + slots.len(), Vec::from_iter(functions));
            slots.extend(functions.iter().copied().zip(first..));
            lookups.push(self.lookup(species, &functions, first));
        }
        let in_slot = |graph: &mut Self, id, _| Some(graph.insert(Node::Input(*slots.get(&id)?)));
        (self.rewrite(&roots, in_slot), lookups)
    }

    fn reciprocal(&mut self, id: Id) -> Id {
        match self.node(id) {
            Node::Apply(Divide, [Id::ONE, divisor, _]) => divisor,
            _ => self.apply(Divide, [Id::ONE, id]),
        }
    }

    /// The costly functions of one mobile species that `roots` need, each with that species.
    fn tabulable(&self, roots: &[Id], is_mobile: &[bool]) -> BTreeMap<Id, usize> {
        let (mut arguments, mut tabulable) = (vec![Argument::None; self.len()], BTreeMap::new());
        for id in self.needed_by(roots.iter().copied()) {
            arguments[id.0] = match self.node(id) {
                Node::Constant(_) => Argument::None,
                Node::Species(species) if is_mobile[species] => Argument::One {
                    species,
                    is_costly: false,
                },
                node @ Node::Apply(operation, _) => {
                    let operands = node.operands().iter().map(|id| arguments[id.0]);
                    match operands.fold(Argument::None, Argument::with) {
                        Argument::One { species, is_costly } => Argument::One {
                            species,
                            is_costly: is_costly || operation.is_transcendental(),
                        },
                        other => other,
                    }
                }
                _ => Argument::Several,
            };
            if let Argument::One {
                species,
                is_costly: true,
            } = arguments[id.0]
            {
                tabulable.insert(id, species);
            }
        }
        tabulable
    }

    fn lookup(&mut self, species: usize, functions: &[Id], first_slot: usize) -> Lookup {
        let functions = self.rewrite(functions, |graph, _, node| {
            matches!(node, Node::Species(_)).then(|| graph.insert(Node::Species(0)))
        });
        let parts = self.needed_by(functions.iter().copied()).into_iter();
        let is_nonlinear = |&id: &Id| match self.node(id) {
            Node::Apply(operation, _) => !matches!(operation, Add | Subtract | Multiply | Negate),
            _ => false,
        };
        let all = Vec::from_iter(functions.iter().copied().chain(parts.filter(is_nonlinear)));
        Lookup {
            species,
            slots: first_slot..first_slot + functions.len(),
            parts: all.len(),
            functions: Tape::new(self, &functions, &mut Vec::new()),
            with_parts: Tape::new(self, &all, &mut Vec::new()),
        }
    }
}

impl Argument {
    fn with(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, argument) | (argument, Self::None) => argument,
            (
                Self::One { species, is_costly },
                Self::One {
                    species: same,
                    is_costly: also,
                },
            ) if species == same => Self::One {
                species,
                is_costly: is_costly || also,
            },
            _ => Self::Several,
        }
    }
}
