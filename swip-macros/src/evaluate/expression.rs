//! The polynomial that an expression stands for, or why there is none.

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::{Evaluated, Evaluator};
use crate::diagnostic::{DIFFUSION_HELP, Diagnostic, Place};
use crate::limits::{Limit, MAX_EVALUATION_DEPTH, MAX_EXPONENT};
use crate::polynomial::{Atom, Polynomial};
use crate::scope::Meaning;
use crate::syntax::{Expression, Kind, Name, Operator};

/// What people call in an equation to write its diffusion.
const DIFFERENTIAL_OPERATORS: [&str; 7] =
    ["laplacian", "laplace", "lap", "div", "grad", "nabla", "Δ"];

impl<'a> Evaluator<'a> {
    /// The value of an equation or a `let`. A diffusion term is reported before all else, since its
    /// coefficient is seldom declared, and advice to declare it would mislead.
    pub(super) fn defined_value(&mut self, expression: &Expression) -> Evaluated {
        match self.diffusion_in(expression) {
            Some(place) => Err(place.error("this is a diffusion term").help(DIFFUSION_HELP)),
            None => self.value(expression),
        }
    }

    fn diffusion_in(&self, expression: &Expression) -> Option<Place> {
        let search = |part| self.diffusion_in(part);
        match &expression.kind {
            Kind::Number(_) | Kind::Name(_) => None,
            Kind::Negative(operand) | Kind::Power(operand, _) => search(operand),
            Kind::Sum(terms) => terms.iter().find_map(search),
            Kind::Product(first, factors) => {
                search(first).or_else(|| factors.iter().find_map(|(_, factor)| search(factor)))
            }
            Kind::Call(name, _) => {
                let is_operator = DIFFERENTIAL_OPERATORS.contains(&name.text.as_str());
                (is_operator && self.scope.get(name).is_none()).then_some(expression.place)
            }
        }
    }

    pub(super) fn value(&mut self, expression: &Expression) -> Evaluated {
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

    pub(super) fn let_value(&mut self, index: usize, used_at: Place) -> Evaluated {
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
            let value = self.defined_value(&lets[index].value);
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
        if matches!(function.as_str(), "pow" | "powi" | "powf") {
            return unknown.help("a power is written with `^`, as in `u^2`");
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

    pub(super) fn species_in(&self, polynomial: &Polynomial) -> Option<&'a str> {
        Some(&self.model.species[polynomial.first_species()?].name.text)
    }
}

fn not_polynomial(place: Place, reason: &str) -> Diagnostic {
    place
        .error(format!("this term is not polynomial: {reason}"))
        .help("a reaction term is a sum of products of at most three species")
}
