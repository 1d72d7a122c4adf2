//! A model that is solved as it is written.

use std::collections::BTreeSet;

use super::{Values, blocks, fluxes};
use crate::expression::{Fluxes, Graph, Id, Node, Program, Sizes, Summand, stabilise, sums};
use crate::general::General;
use crate::language::diagnostic::{Diagnostic, Place};
use crate::language::evaluate::{Evaluator, RightHandSide, Written, WrittenFluxes};
use crate::language::limits::{Limit, MAX_OPERATIONS};
use crate::language::print::Printer;
use crate::language::syntax::{Model, names};
use crate::notation::Formula;
use crate::structure::Draft;
use crate::term::term;
use crate::{Equations, Structure};

/// `first_general` is the first equation that is not a polynomial of the theory.
pub fn check(
    model: &Model,
    evaluator: Evaluator<'_>,
    sides: &[RightHandSide],
    written_fluxes: &WrittenFluxes,
    first_general: Option<usize>,
    declared: Option<Vec<Vec<usize>>>,
) -> Result<(Structure, Values), Diagnostic> {
    if let Some(place) = evaluator.out_of_range {
        return Err(Limit::Range.at(place));
    }
    let mut graph = evaluator.graph;
    let coefficients = (0..model.parameters.len())
        .map(|index| graph.insert(Node::Parameter(index)))
        .collect();
    let summand = |term: &Written| Summand {
        value: term.node,
        text: term.formula.text[..].into(),
    };
    let mut summands: Vec<Vec<Summand>> = sides
        .iter()
        .map(|side| side.terms.iter().map(summand).collect())
        .collect();
    let sizes = Sizes {
        species: model.species.len(),
        parameters: model.parameters.len(),
    };
    let compile = |graph: &Graph, equations| {
        Program::new(graph.clone(), equations, sizes, MAX_OPERATIONS)
            .ok_or_else(|| Limit::Operations.at(model.name.place()))
    };
    let program = compile(&graph, summands.clone())?;
    let (entries, factors): (Vec<_>, _) = fluxes::by_entry(written_fluxes, &mut graph)
        .into_iter()
        .unzip();
    let fluxes = if entries.is_empty() {
        None
    } else {
        let program = compile(&graph, factors)?;
        Some(Fluxes { entries, program })
    };
    // The macro's code is made of the same terms as the program, so that it gives the same bits.
    stabilise(&mut graph, &mut summands);
    let rates = sums(&mut graph, &summands);

    let draft = |blocks| dependencies(model, &program, fluxes.as_ref(), blocks);
    let linear = draft(declared).check().map_err(|error| {
        blocks::explain(model, &error, draft(None), |equation, species| {
            place_of_use(&graph, sides, written_fluxes, [equation, species])
        })
    })?;
    let reason = match first_general {
        Some(equation) => format!("d({})/dt is not one", model.species[equation].name.text),
        None if model.fluxes.is_empty() => "it has inputs".into(),
        None => "it has a flux".into(),
    };
    let general = General {
        inputs: names(&model.inputs),
        parameter_count: model.parameters.len(),
        equations: equations(model, sides, written_fluxes),
        reason,
        program,
        fluxes,
    };
    Ok((
        linear.generalised(general),
        Values {
            graph,
            coefficients,
            rates,
        },
    ))
}

/// The first term that uses a species, in an equation or else in its flux.
fn place_of_use(
    graph: &Graph,
    sides: &[RightHandSide],
    fluxes: &WrittenFluxes,
    [equation, species]: [usize; 2],
) -> Option<Place> {
    let is_species = |id| graph.node(id) == Node::Species(species);
    let is_used_by = |roots: Vec<Id>| graph.needed_by(roots).into_iter().any(is_species);
    if let Some(term) = (sides[equation].terms.iter()).find(|term| is_used_by(vec![term.node])) {
        return Some(term.place);
    }
    let term = fluxes.get(&equation)?.iter().find(|term| {
        term.factors.contains_key(&species) || is_used_by(term.factors.values().copied().collect())
    })?;
    Some(term.place)
}

/// A linear model with the same blocks: it has a term for each species that an equation or its flux
/// uses.
fn dependencies(
    model: &Model,
    program: &Program,
    fluxes: Option<&Fluxes>,
    blocks: Option<Vec<Vec<usize>>>,
) -> Draft {
    let mut used: Vec<BTreeSet<usize>> = (program.uses().iter())
        .map(|uses| uses.species.iter().copied().collect())
        .collect();
    if let Some(Fluxes { entries, program }) = fluxes {
        for (&[equation, gradient], uses) in entries.iter().zip(program.uses()) {
            used[equation].extend(uses.species.iter().chain([&gradient]));
        }
    }
    let terms = used.into_iter().enumerate().flat_map(|(equation, used)| {
        (used.into_iter()).filter_map(move |species| Some((term(equation, &[species])?, false)))
    });
    Draft {
        name: model.name.text.clone(),
        species: names(&model.species),
        terms: terms.collect(),
        formulas: Vec::new(),
        blocks,
    }
}

fn equations(model: &Model, sides: &[RightHandSide], fluxes: &WrittenFluxes) -> Equations {
    let lets = (model.lets.iter()).map(|definition| {
        (
            Formula::name(&definition.name.text),
            Printer::VERBATIM.whole(&definition.value),
        )
    });
    let rows = model.species.iter().zip(sides).map(|(species, side)| {
        let terms = side.terms.iter().map(|term| term.formula.clone());
        (Formula::name(&species.name.text), Formula::sum(terms))
    });
    let fluxes = fluxes.iter().map(|(&species, terms)| {
        let terms = terms.iter().map(|term| term.formula.clone());
        (
            Formula::name(&model.species[species].name.text),
            Formula::sum(terms),
        )
    });
    Equations {
        fluxes: fluxes.collect(),
        lets: lets.collect(),
        rows: rows.collect(),
    }
}
