//! From a flux to the factor of each species' gradient in it.

mod gradient;
pub mod mistakes;

use std::collections::BTreeMap;

pub use self::gradient::is_gradient;
use super::expression::too_deep;
use super::{Evaluated, Evaluator};
use crate::expression::{Derivatives, Id, Operation};
use crate::language::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::language::limits::{Limit, MAX_EVALUATION_DEPTH, MAX_OPERATIONS};
use crate::language::print::Printer;
use crate::language::scope::Scope;
use crate::language::syntax::{Condition, Expression, Kind, Model, Operator};
use crate::notation::Formula;

/// A vector, as the factor of each species' gradient.
pub type Factors = BTreeMap<usize, Id>;

type Vector = Result<Factors, Diagnostic>;

/// One term of a flux, as it is written.
pub struct FluxTerm {
    pub factors: Factors,
    pub formula: Formula,
    pub place: Place,
}

/// The terms of each species that has a flux.
pub type WrittenFluxes = BTreeMap<usize, Vec<FluxTerm>>;

/// What the evaluator remembers for fluxes.
pub struct Memory {
    /// Whether each `let` holds a gradient.
    pub in_let: Vec<bool>,
    lets: BTreeMap<usize, Vector>,
    derivatives: Derivatives,
    operations: usize,
}

impl Memory {
    pub fn new(model: &Model, scope: &Scope<'_>) -> Self {
        Self {
            in_let: gradient::lets_with_gradients(model, scope),
            lets: BTreeMap::new(),
            derivatives: Derivatives::within(MAX_OPERATIONS),
            operations: 0,
        }
    }
}

impl Evaluator<'_> {
    pub fn written_fluxes(&mut self, diagnostics: &mut Diagnostics) -> WrittenFluxes {
        let (model, mut fluxes) = (self.model, WrittenFluxes::new());
        diagnostics.record_each(&model.fluxes, |flux| {
            self.refuse_operators(&flux.value)?;
            let mut terms = Vec::new();
            for term in flux.value.terms() {
                terms.push(FluxTerm {
                    factors: self.vector(term)?,
                    formula: Printer::VERBATIM.term(term),
                    place: term.place,
                });
            }
            fluxes.insert(self.scope.species(&flux.name)?, terms);
            Ok(())
        });
        fluxes
    }

    fn refuse_operators(&self, expression: &Expression) -> Result<(), Diagnostic> {
        let mut operators = self.differential_operators(expression);
        match operators.find(|(name, _)| !is_gradient(name, self.scope)) {
            Some((name, place)) => Err(mistakes::operator_in_flux(place, &name.text)),
            None => Ok(()),
        }
    }

    pub(super) fn vector_of_let(&mut self, index: usize, used_at: Place) -> Vector {
        self.refuse_cycle(index, used_at)?;
        if !self.fluxes.lets.contains_key(&index) {
            let definition = &self.model.lets[index].value;
            self.open_lets.push(index);
            let vector = (self.refuse_operators(definition)).and_then(|()| self.vector(definition));
            self.open_lets.pop();
            let shared = vector.map_err(|error| error.or_caused_by(format!("let {index}")));
            self.fluxes.lets.insert(index, shared);
        }
        self.fluxes.lets[&index].clone()
    }

    fn vector(&mut self, expression: &Expression) -> Vector {
        let place = expression.place;
        if self.depth >= MAX_EVALUATION_DEPTH {
            return Err(too_deep(place));
        }
        self.spend(1, place)?;
        self.depth += 1;
        let factors = self.factors(expression);
        self.depth -= 1;
        let mut factors = factors?;
        self.spend(factors.len(), place)?;
        factors.retain(|_, &mut factor| !self.graph.is_zero(factor));
        for &factor in factors.values() {
            self.note_range(factor, place);
        }
        Ok(factors)
    }

    fn factors(&mut self, expression: &Expression) -> Vector {
        let place = expression.place;
        match (&expression.kind, self.gradient_in(expression)) {
            (Kind::Number(_), _) | (_, None) => self.zero_vector(expression),
            (Kind::Name(name), _) => match self.let_with_gradient(name) {
                Some(index) => self.vector_of_let(index, place),
                None => self.zero_vector(expression),
            },
            (Kind::Negative(operand), _) => {
                let mut factors = self.vector(operand)?;
                for factor in factors.values_mut() {
                    *factor = self.graph.apply(Operation::Negate, [*factor]);
                }
                Ok(factors)
            }
            (Kind::Sum(terms), _) => self.vector_sum(terms),
            (Kind::Product(first, rest), _) => self.scaled_vector(first, rest, place),
            (Kind::Power(..), Some(gradient)) => Err(mistakes::gradient_in_power(gradient)),
            (Kind::Call(name, arguments), _) if is_gradient(name, self.scope) => {
                self.gradient(arguments, place)
            }
            (Kind::Call(name, arguments), _) => {
                self.function(name, arguments.len(), place)?;
                Err(mistakes::function_of_gradient(place, &name.text))
            }
            (Kind::If(arms, otherwise), _) => self.conditional_vector(arms, otherwise),
        }
    }

    /// The one number that is also a vector is 0.
    fn zero_vector(&mut self, expression: &Expression) -> Vector {
        let value = self.value(expression)?;
        if self.graph.is_zero(value.node) {
            Ok(Factors::new())
        } else {
            Err(mistakes::term_without_gradient(expression.place))
        }
    }

    /// A part that must hold no gradient.
    fn scalar(&mut self, expression: &Expression, mistake: fn(Place) -> Diagnostic) -> Evaluated {
        match self.gradient_in(expression) {
            Some(place) => Err(mistake(place)),
            None => self.value(expression),
        }
    }

    fn vector_sum(&mut self, terms: &[Expression]) -> Vector {
        let mut sum = Factors::new();
        for term in terms {
            for (species, factor) in self.vector(term)? {
                let so_far = sum.entry(species).or_insert(Id::ZERO);
                *so_far = self.graph.sum([*so_far, factor]);
            }
        }
        Ok(sum)
    }

    /// A product in which one factor is a vector.
    fn scaled_vector(
        &mut self,
        first: &Expression,
        rest: &[(Operator, Expression)],
        place: Place,
    ) -> Vector {
        let rest = rest.iter().map(|(operator, part)| (*operator, part));
        let (mut vector, mut scalars) = (None, Vec::new());
        for (operator, part) in [(Operator::Times, first)].into_iter().chain(rest) {
            match operator {
                Operator::Times if vector.is_none() && self.gradient_in(part).is_some() => {
                    vector = Some(self.vector(part)?);
                }
                Operator::Times => {
                    let value = self.scalar(part, mistakes::product_of_gradients)?;
                    scalars.push((Operation::Multiply, value.node));
                }
                Operator::Over => {
                    let value = self.scalar(part, mistakes::gradient_in_divisor)?;
                    let _reciprocal = self.whole_power(value.exact, -1, part.place)?;
                    scalars.push((Operation::Divide, value.node));
                }
            }
        }
        if scalars.contains(&(Operation::Multiply, Id::ZERO)) {
            return Ok(Factors::new());
        }
        let mut factors = vector.unwrap_or_default();
        self.spend(factors.len().saturating_mul(scalars.len()), place)?;
        for factor in factors.values_mut() {
            let all = [&[(Operation::Multiply, *factor)], &scalars[..]].concat();
            *factor = self.graph.safe_product(all);
        }
        Ok(factors)
    }

    fn conditional_vector(
        &mut self,
        arms: &[(Condition, Expression)],
        otherwise: &Expression,
    ) -> Vector {
        let mut branches = Vec::new();
        for (condition, value) in arms {
            let sides = condition.sides();
            if let Some(place) = sides.into_iter().find_map(|side| self.gradient_in(side)) {
                return Err(mistakes::gradient_in_condition(place));
            }
            branches.push((self.truth(condition)?, self.vector(value)?, value.place));
        }
        let mut factors = self.vector(otherwise)?;
        for (truth, then, place) in branches.into_iter().rev() {
            for &species in then.keys() {
                factors.entry(species).or_insert(Id::ZERO);
            }
            self.spend(factors.len(), place)?;
            for (species, factor) in &mut factors {
                let taken = then.get(species).copied().unwrap_or(Id::ZERO);
                *factor = self.graph.apply(Operation::Select, [truth, taken, *factor]);
            }
        }
        Ok(factors)
    }

    /// A short text can ask for much work, since each operation acts on every factor of a vector.
    fn spend(&mut self, operations: usize, place: Place) -> Result<(), Diagnostic> {
        self.fluxes.operations = self.fluxes.operations.saturating_add(operations);
        if self.fluxes.operations > MAX_OPERATIONS {
            return Err(Limit::Operations.at(place));
        }
        Ok(())
    }
}
