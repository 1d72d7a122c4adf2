//! From syntax to a checked model. A stage runs only if those before it found nothing, so that no
//! error is the echo of another.

mod blocks;
mod theory;

use swip_kinetics::__private::{Draft, MAX_DEGREE, describe_term, term};
use swip_kinetics::{Sign, Structure, Term};

use crate::algebra::Algebra;
use crate::coefficient::{Coefficient, Side};
use crate::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::evaluate::Evaluator;
use crate::polynomial::Polynomial;
use crate::scope::Scope;
use crate::syntax::Model;

/// A model multiplied out.
pub struct Expanded<'a> {
    pub model: &'a Model,
    pub defaults: Vec<f64>,
    /// Sorted, each with its coefficient and the place where it is first written.
    terms: Vec<(Term, Polynomial, Place)>,
    signs: Vec<Option<Sign>>,
    algebra: Algebra,
}

impl Expanded<'_> {
    pub fn terms(&self) -> impl Iterator<Item = (Term, Coefficient<'_>, Place)> {
        let (algebra, parameters) = (&self.algebra, &self.model.parameters[..]);
        self.terms.iter().map(move |(term, sum, place)| {
            (
                *term,
                Coefficient {
                    sum,
                    algebra,
                    parameters,
                },
                *place,
            )
        })
    }

    pub fn proves_nonpositive(&self, coefficient: Coefficient<'_>) -> bool {
        coefficient.side(&self.signs) == Some(Side::Below)
    }

    fn draft(&self, blocks: Option<Vec<Vec<usize>>>) -> Draft {
        Draft {
            name: self.model.name.text.clone(),
            species: self.model.species_names(),
            terms: self
                .terms()
                .map(|(term, coefficient, _)| (term, self.proves_nonpositive(coefficient)))
                .collect(),
            formulas: Vec::new(),
            blocks,
        }
    }
}

pub struct Checked<'a> {
    pub expanded: Expanded<'a>,
    pub structure: Structure,
}

pub fn model<'a>(model: &'a Model, diagnostics: &mut Diagnostics) -> Option<Checked<'a>> {
    diagnostics.is_empty().then_some(())?;
    let scope = Scope::new(model, diagnostics);
    diagnostics.is_empty().then_some(())?;
    one_equation_each(model, &scope, diagnostics);
    let declared = blocks::resolve(model, &scope, diagnostics);
    let expanded = multiply_out(model, &scope, diagnostics)?;
    let structure = expanded
        .draft(declared)
        .check()
        .map_err(|error| blocks::explain(&expanded, &error));
    let checked = Checked {
        structure: diagnostics.record(structure)?,
        expanded,
    };
    if !model.outside_theory {
        theory::report(&checked, diagnostics);
    }
    diagnostics.is_empty().then_some(checked)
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
    for (position, name) in names.enumerate() {
        let Some(species) = diagnostics.record(scope.species(name)) else {
            continue;
        };
        if std::mem::replace(&mut defined[species], true) && position < model.equations.len() {
            let error = name
                .place()
                .error(format!("d({})/dt is defined twice", name.text));
            diagnostics.push(
                error.help("each species has one equation; add the two right-hand sides together"),
            );
        }
    }
    // A mistyped or repeated name is the likely reason for a missing equation.
    if !diagnostics.is_empty() {
        return;
    }
    for (species, _) in model
        .species
        .iter()
        .zip(defined)
        .filter(|&(_, defined)| !defined)
    {
        let name = &species.name;
        let error = name.place().error(format!(
            "the species `{}` has no equation and is in no reaction",
            name.text
        ));
        diagnostics.push(error.help(format!(
            "if it only diffuses, write `d({})/dt = 0;`",
            name.ident
        )));
    }
}

fn multiply_out<'a>(
    model: &'a Model,
    scope: &Scope<'_>,
    diagnostics: &mut Diagnostics,
) -> Option<Expanded<'a>> {
    let mut algebra = Algebra::default();
    let mut evaluator = Evaluator::new(model, scope, &mut algebra);
    let defaults = model
        .parameters
        .iter()
        .filter_map(|p| diagnostics.record(evaluator.default_value(p)))
        .collect();
    let sides = evaluator.right_hand_sides(diagnostics);
    diagnostics.is_empty().then_some(())?;

    let mut terms = Vec::new();
    for (equation, side) in sides.into_iter().enumerate() {
        terms.extend(
            diagnostics
                .record(terms_of(model, equation, side, &mut algebra))
                .into_iter()
                .flatten(),
        );
    }
    terms.sort_by_key(|&(term, ..)| term);
    let signs = model
        .parameters
        .iter()
        .map(|parameter| parameter.sign)
        .collect();
    diagnostics.is_empty().then_some(Expanded {
        model,
        defaults,
        terms,
        signs,
        algebra,
    })
}

fn terms_of(
    model: &Model,
    equation: usize,
    side: Polynomial,
    algebra: &mut Algebra,
) -> Result<Vec<(Term, Polynomial, Place)>, Diagnostic> {
    let mut products: Vec<_> = side.by_species().into_iter().collect();
    // An error about the degree should name the highest.
    products.sort_by_key(|(factors, _)| std::cmp::Reverse(factors.len()));
    let mut terms = Vec::new();
    for (factors, coefficient) in products {
        let Some(place) = coefficient
            .0
            .values()
            .next()
            .map(|multiple| multiple.origin)
        else {
            continue;
        };
        if algebra
            .vanishes(&coefficient)
            .map_err(|limit| limit.at(place))?
        {
            continue;
        }
        let term = term(equation, &factors)
            .ok_or_else(|| degree_too_high(model, equation, &factors, place))?;
        algebra
            .write_out(&coefficient)
            .map_err(|limit| limit.at(place))?;
        terms.push((term, coefficient, place));
    }
    Ok(terms)
}

fn degree_too_high(model: &Model, equation: usize, factors: &[usize], place: Place) -> Diagnostic {
    let subject = describe_term(&model.species_names(), equation, factors);
    place
        .error(format!(
            "{subject} has degree {}, which is too high",
            factors.len()
        ))
        .note(format!(
            "the solver's limit is degree {MAX_DEGREE}, with or without #[outside_theory]"
        ))
        .caused_by(format!("degree {factors:?}"))
}
