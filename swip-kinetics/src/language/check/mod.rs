//! From syntax to a checked model. A stage runs only if those before it found nothing, so that no
//! error is the echo of another.

mod blocks;
mod expanded;
mod fluxes;
mod general;
mod theory;

use super::diagnostic::Diagnostics;
use super::evaluate::{Evaluator, uncovered_flux, uncovered_input};
use super::scope::Scope;
use super::syntax::Model;
use crate::expression::{Graph, Id};
use crate::{Sign, Structure};

/// A model that has passed all checks.
pub struct Checked {
    pub structure: Structure,
    /// Each parameter's name and declared sign.
    pub parameters: Vec<(String, Option<Sign>)>,
    pub defaults: Vec<f64>,
    pub values: Values,
}

/// How a model's numbers are computed.
#[derive(Debug)]
pub struct Values {
    pub graph: Graph,
    /// The nodes of [`Model::coefficients`](crate::Model::coefficients).
    pub coefficients: Vec<Id>,
    /// The node of each species' reaction term.
    pub rates: Vec<Id>,
}

pub fn model(model: &Model, diagnostics: &mut Diagnostics) -> Option<Checked> {
    diagnostics.is_empty().then_some(())?;
    let scope = Scope::new(model, diagnostics);
    if let Some(input) = model.inputs.first().filter(|_| !model.outside_theory) {
        diagnostics.push(uncovered_input(&input.name));
    } else if let Some(flux) = model.fluxes.first().filter(|_| !model.outside_theory) {
        diagnostics.push(uncovered_flux(flux.name.place()));
    }
    diagnostics.is_empty().then_some(())?;
    one_equation_each(model, &scope, diagnostics);
    let declared = blocks::resolve(model, &scope, diagnostics);

    let (mut evaluator, mut defaults) = (Evaluator::new(model, &scope), Vec::new());
    diagnostics.record_each(&model.parameters, |parameter| {
        defaults.push(evaluator.default_value(parameter)?);
        Ok(())
    });
    let sides = evaluator.right_hand_sides(diagnostics);
    let fluxes = evaluator.written_fluxes(diagnostics);
    diagnostics.is_empty().then_some(())?;

    let terms = (sides.iter().enumerate()).map(|(equation, side)| {
        expanded::terms_of(model, equation, side.exact.clone()?, &mut evaluator.algebra)
    });
    let terms: Vec<_> = terms.collect();
    let first_general = terms.iter().position(Result::is_err);
    let is_general = first_general.is_some() || !model.inputs.is_empty() || !fluxes.is_empty();
    let (structure, values) = if model.outside_theory && is_general {
        diagnostics.record(general::check(
            model,
            evaluator,
            &sides,
            &fluxes,
            first_general,
            declared,
        ))?
    } else {
        let terms = terms
            .into_iter()
            .filter_map(|terms| diagnostics.record(terms))
            .flatten()
            .collect();
        diagnostics.is_empty().then_some(())?;
        let expanded = expanded::Expanded::new(model, &defaults, terms, evaluator.algebra);
        let structure = diagnostics.record(expanded.check(declared))?;
        if !model.outside_theory {
            theory::report(&expanded, &structure, diagnostics);
        }
        (structure, expanded.values(evaluator.graph))
    };
    let parameters = model
        .parameters
        .iter()
        .map(|p| (p.name.text.clone(), p.sign))
        .collect();
    diagnostics.is_empty().then_some(Checked {
        structure,
        parameters,
        defaults,
        values,
    })
}

fn one_equation_each(model: &Model, scope: &Scope<'_>, diagnostics: &mut Diagnostics) {
    let mut defined = vec![false; model.species.len()];
    let reacting = model
        .reactions
        .iter()
        .flat_map(|r| r.reactants.iter().chain(&r.products))
        .map(|m| &m.species);
    let names = model
        .equations
        .iter()
        .map(|equation| &equation.name)
        .chain(reacting);
    diagnostics.record_each(names.enumerate(), |(position, name)| {
        let species = scope.species(name)?;
        if std::mem::replace(&mut defined[species], true) && position < model.equations.len() {
            let error = name
                .place()
                .error(format!("d({})/dt is defined twice", name.text));
            return Err(
                error.help("each species has one equation; add the two right-hand sides together")
            );
        }
        Ok(())
    });
    let has_flux = fluxes::at_most_one_each(model, scope, diagnostics);
    // A mistyped or repeated name is the likely reason for a missing equation.
    if !diagnostics.is_empty() {
        return;
    }
    for index in (0..defined.len()).filter(|&index| !defined[index] && !has_flux[index]) {
        let name = &model.species[index].name;
        let error = name.place().error(format!(
            "the species `{}` has no equation and is in no reaction",
            name.text
        ));
        diagnostics.push(error.help(format!("if it only diffuses, write `d({name})/dt = 0;`")));
    }
}
