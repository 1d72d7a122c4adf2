//! From expressions and reactions to one polynomial for each species.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use crate::diagnostic::{Diagnostic, Diagnostics, Place};
use crate::limits::{Limit, MAX_EVALUATION_DEPTH, MAX_EXPONENT};
use crate::polynomial::{Algebra, Atom, Polynomial, to_f64};
use crate::scope::{Meaning, Scope};
use crate::syntax::{Expression, Kind, Model, Name, Operator, Parameter, Reaction};

type Evaluated = Result<Polynomial, Diagnostic>;

const POLYNOMIAL_HELP: &str = "a reaction term is a sum of products of at most three species";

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
            if let (Some(species), Some(value)) =
                (species, diagnostics.record(self.value(&equation.value)))
            {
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

    fn value(&mut self, expression: &Expression) -> Evaluated {
        if self.depth == MAX_EVALUATION_DEPTH {
            let message = format!(
                "the `let`s are nested too deeply: the limit is {MAX_EVALUATION_DEPTH} levels"
            );
            return Err(expression
                .place
                .error(message)
                .help("define each `let` before those that use it")
                .caused_by("depth"));
        }
        self.depth += 1;
        let value = self.value_of_kind(expression);
        self.depth -= 1;
        value
    }

    fn value_of_kind(&mut self, Expression { kind, place }: &Expression) -> Evaluated {
        let place = *place;
        let value = match kind {
            Kind::Number(number) => Polynomial::term(number.clone(), Vec::new(), place),
            Kind::Name(name) => match self.scope.resolve(name)? {
                Meaning::Species(index) => Polynomial::atom(Atom::Species(index), 1, place),
                Meaning::Parameter(index) => Polynomial::atom(Atom::Parameter(index), 1, place),
                Meaning::Let(index) => self.let_value(index, place)?,
            },
            // The terms of a sum keep their own places, so that errors point at one of them.
            Kind::Negative(operand) => return Ok(self.value(operand)?.negated()),
            Kind::Sum(terms) => return self.sum(terms),
            Kind::Product(first, factors) => self.product(first, factors, place)?,
            Kind::Power(base, exponent) => self.power(base, exponent, place)?,
            Kind::Call(name, arguments) => return Err(self.explain_call(name, arguments, place)),
        };
        Ok(value.written_at(place))
    }

    fn let_value(&mut self, index: usize, used_at: Place) -> Evaluated {
        let lets = &self.model.lets;
        if let Some(start) = self.open_lets.iter().position(|&open| open == index) {
            let cycle = self.open_lets[start..]
                .iter()
                .chain([&index])
                .map(|&i| format!("`{}`", lets[i].name.text));
            let cycle: Vec<_> = cycle.collect();
            let error = used_at.error(format!("{} is defined in terms of itself", cycle[0]));
            return Err(error.note(format!(
                "{} uses {}",
                cycle[0],
                cycle[1..].join(", which uses ")
            )));
        }
        let value = self.lets[index].clone().unwrap_or_else(|| {
            self.open_lets.push(index);
            let value = self.value(&lets[index].value);
            self.open_lets.pop();
            // Every use of a faulty `let` fails with this same error, which is shown once.
            self.lets[index]
                .insert(value.map_err(|error| error.or_caused_by(format!("let {index}"))))
                .clone()
        })?;
        self.algebra
            .spend(value.0.len())
            .map_err(|limit| limit.at(used_at))?;
        Ok(value)
    }

    fn sum(&mut self, terms: &[Expression]) -> Evaluated {
        let mut sum = Polynomial::default();
        for term in terms {
            let value = self.value(term)?;
            self.algebra
                .add(&mut sum, value)
                .map_err(|limit| limit.at(term.place))?;
        }
        Ok(sum)
    }

    fn product(
        &mut self,
        first: &Expression,
        factors: &[(Operator, Expression)],
        place: Place,
    ) -> Evaluated {
        let mut product = self.value(first)?;
        for (operator, factor) in factors {
            let mut value = self.value(factor)?;
            if let Operator::Over = operator {
                value = self.whole_power(value, -1, factor.place)?;
            }
            product = self
                .algebra
                .multiply(&product, &value)
                .map_err(|limit| limit.at(place))?;
        }
        Ok(product)
    }

    fn power(&mut self, base: &Expression, exponent: &Expression, place: Place) -> Evaluated {
        let (base, power) = (self.value(base)?, self.value(exponent)?);
        if let Some(species) = self.species_in(&power) {
            return Err(not_polynomial(
                place,
                &format!("it has the species `{species}` in an exponent"),
            ));
        }
        let Some(whole) = power.as_number().filter(BigRational::is_integer) else {
            let fault = if power.as_number().is_some() {
                "is not a whole number"
            } else {
                "depends on a parameter"
            };
            return Err(match self.species_in(&base) {
                Some(species) => {
                    not_polynomial(place, &format!("the exponent of `{species}` {fault}"))
                }
                None => exponent
                    .place
                    .error(format!("this exponent {fault}"))
                    .help("make the whole power a parameter, and compute it in Rust"),
            });
        };
        match whole.abs().to_i32().filter(|&size| size <= MAX_EXPONENT) {
            Some(size) => {
                self.whole_power(base, if whole.is_negative() { -size } else { size }, place)
            }
            None => Err(Limit::Exponent.at(place)),
        }
    }

    fn whole_power(&mut self, base: Polynomial, exponent: i32, place: Place) -> Evaluated {
        if exponent < 0
            && let Some(species) = self.species_in(&base)
        {
            return Err(not_polynomial(
                place,
                &format!("its divisor contains the species `{species}`"),
            ));
        }
        let power = self
            .algebra
            .power(base, exponent, place)
            .map_err(|limit| limit.at(place))?;
        power.ok_or_else(|| {
            place
                .error("division by zero")
                .note("the divisor is exactly 0, whatever the parameters are")
        })
    }

    fn explain_call(&mut self, name: &Name, arguments: &[Expression], place: Place) -> Diagnostic {
        let function = &name.text;
        if let Some(meaning) = self.scope.get(name) {
            let error = place.error(format!(
                "`{function}` is {}, not a function",
                meaning.noun()
            ));
            return error.help(format!(
                "multiplication is always written out: `{function}*(..)`"
            ));
        }
        let unknown = place.error(format!(
            "cannot call `{function}`: the model language has no functions"
        ));
        match function.as_str() {
            "pow" | "powi" | "powf" => {
                return unknown.help("a power is written with `^`, as in `u^2`");
            }
            "laplacian" | "laplace" | "div" | "grad" | "Δ" => {
                return unknown.help(
                    "a model holds the reaction terms only; diffusion is given to the `Problem`",
                );
            }
            _ => {}
        }
        for argument in arguments {
            match self.value(argument).map(|value| self.species_in(&value)) {
                Ok(Some(species)) => {
                    return not_polynomial(
                        place,
                        &format!("it applies `{function}` to the species `{species}`"),
                    );
                }
                Ok(None) => {}
                Err(error) => return error,
            }
        }
        unknown.help("make the result a parameter, and compute it in Rust")
    }

    fn species_in(&self, polynomial: &Polynomial) -> Option<&'a str> {
        Some(&self.model.species[polynomial.first_species()?].name.text)
    }
}

fn not_polynomial(place: Place, reason: &str) -> Diagnostic {
    place
        .error(format!("this term is not polynomial: {reason}"))
        .help(POLYNOMIAL_HELP)
}
