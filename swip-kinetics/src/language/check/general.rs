//! A model that is solved as it is written.

use super::{Values, blocks};
use crate::expression::{Node, Program, Summand};
use crate::general::General;
use crate::language::diagnostic::Diagnostic;
use crate::language::evaluate::{Evaluator, RightHandSide, Written};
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
        text: term.formula.text.clone(),
    };
    let summands = sides
        .iter()
        .map(|side| side.terms.iter().map(summand).collect())
        .collect();
    let program = Program::new(
        graph.clone(),
        summands,
        model.parameters.len(),
        MAX_OPERATIONS,
    )
    .ok_or_else(|| {
        model.name.place().error(format!(
            "the model is too large: the limit is {MAX_OPERATIONS} operations, with its derivatives"
        ))
    })?;
    let rates = sides
        .iter()
        .map(|side| graph.sum(side.terms.iter().map(|term| term.node)))
        .collect();

    let place_of_use = |equation: usize, species| {
        let is_species = |id| graph.node(id) == Node::Species(species);
        let uses = |term: &&Written| graph.needed_by([term.node]).into_iter().any(is_species);
        sides[equation]
            .terms
            .iter()
            .find(uses)
            .map(|term| term.place)
    };
    let linear = (dependencies(model, &program, declared).check()).map_err(|error| {
        blocks::explain(
            model,
            &error,
            dependencies(model, &program, None),
            place_of_use,
        )
    })?;
    let reason = match first_general {
        Some(equation) => format!("d({})/dt is not one", model.species[equation].name.text),
        None => "it has inputs".into(),
    };
    let general = General {
        inputs: names(&model.inputs),
        parameter_count: model.parameters.len(),
        equations: equations(model, sides),
        reason,
        program,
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

/// A linear model with the same blocks: it has a term for each species that an equation uses.
fn dependencies(model: &Model, program: &Program, blocks: Option<Vec<Vec<usize>>>) -> Draft {
    let terms = program
        .uses()
        .iter()
        .enumerate()
        .flat_map(|(equation, uses)| {
            uses.species
                .iter()
                .filter_map(move |&species| Some((term(equation, &[species])?, false)))
        });
    Draft {
        name: model.name.text.clone(),
        species: names(&model.species),
        terms: terms.collect(),
        formulas: Vec::new(),
        blocks,
    }
}

fn equations(model: &Model, sides: &[RightHandSide]) -> Equations {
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
    Equations {
        lets: lets.collect(),
        rows: rows.collect(),
    }
}
