//! From equations and reactions to one polynomial for each species.

mod expression;

use std::collections::BTreeMap;

use num_rational::BigRational;

use crate::algebra::{Algebra, to_f64};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::limits::MAX_EXPONENT;
use crate::polynomial::{Atom, Polynomial};
use crate::scope::Scope;
use crate::syntax::{Model, Parameter, Reaction};

type Evaluated = Result<Polynomial, Diagnostic>;

pub struct Evaluator<'a> {
    model: &'a Model,
    scope: &'a Scope<'a>,
    algebra: &'a mut Algebra,
    lets: Vec<Option<Evaluated>>,
    /// The `let`s being evaluated, outermost first.
    open_lets: Vec<usize>,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model, scope: &'a Scope<'a>, algebra: &'a mut Algebra) -> Self {
        Self {
            model,
            scope,
            algebra,
            lets: vec![None; model.lets.len()],
            open_lets: Vec::new(),
            depth: 0,
        }
    }

    /// The right-hand side of each species' equation.
    pub fn right_hand_sides(&mut self, diagnostics: &mut Diagnostics) -> Vec<Polynomial> {
        let model = self.model;
        for (index, definition) in model.lets.iter().enumerate() {
            diagnostics.record(self.let_value(index, definition.name.place()));
        }
        let mut sides = vec![Polynomial::default(); model.species.len()];
        for equation in &model.equations {
            let species = diagnostics.record(self.scope.species(&equation.name));
            if let (Some(species), Some(value)) = (
                species,
                diagnostics.record(self.defined_value(&equation.value)),
            ) {
                sides[species] = value;
            }
        }
        for reaction in &model.reactions {
            diagnostics.record(self.add_reaction(reaction, &mut sides));
        }
        sides
    }

    pub fn default_value(&mut self, parameter: &Parameter) -> Result<f64, Diagnostic> {
        let Some(default) = &parameter.default else {
            return Ok(0.0);
        };
        let name = &parameter.name.text;
        let Some(number) = self.value(default)?.as_number() else {
            let error = default
                .place
                .error(format!("the default of `{name}` must be a number"));
            return Err(error.help(format!(
                "to compute it from other names, write `let {name} = ..;` instead"
            )));
        };
        let value = to_f64(&number).map_err(|limit| limit.at(default.place))?;
        match parameter.sign {
            Some(sign) if !sign.admits(value) => Err(default.place.error(format!(
                "`{name}` is declared {sign}, but its default is {value}"
            ))),
            _ => Ok(value),
        }
    }

    fn add_reaction(
        &mut self,
        reaction: &Reaction,
        sides: &mut [Polynomial],
    ) -> Result<(), Diagnostic> {
        let place = reaction.place;
        let mut rate = self.value(&reaction.rate_constant)?;
        if let Some(species) = self.species_in(&rate) {
            let error = reaction.rate_constant.place.error(format!(
                "a rate constant cannot depend on the species `{species}`"
            ));
            return Err(error
                .help("it is multiplied by the reactants already; put a catalyst on both sides"));
        }
        let mut gains = BTreeMap::<usize, i64>::new();
        for molecules in &reaction.reactants {
            let species = self.scope.species(&molecules.species)?;
            *gains.entry(species).or_default() -= i64::from(molecules.count);
            let factor = Polynomial::atom(
                Atom::Species(species),
                molecules.count.min(MAX_EXPONENT + 1),
                place,
            );
            rate = self
                .algebra
                .multiply(&rate, &factor)
                .map_err(|limit| limit.at(place))?;
        }
        for molecules in &reaction.products {
            *gains
                .entry(self.scope.species(&molecules.species)?)
                .or_default() += i64::from(molecules.count);
        }
        for (species, gain) in gains {
            let gain = Polynomial::term(BigRational::from_integer(gain.into()), Vec::new(), place);
            let change = self.algebra.multiply(&gain, &rate);
            change
                .and_then(|change| self.algebra.add(&mut sides[species], change))
                .map_err(|limit| limit.at(place))?;
        }
        Ok(())
    }
}
