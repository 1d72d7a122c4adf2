//! Sums, products, powers and names.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::flux::is_gradient;
use super::flux::mistakes::gradient_outside_flux;
use super::{Evaluated, Evaluator, Exact, Value, not_polynomial, uncovered_input};
use crate::expression::{Id, Node, Operation};
use crate::language::algebra::to_f64;
use crate::language::diagnostic::{DIFFUSION_HELP, Diagnostic, Place};
use crate::language::limits::{Limit, MAX_EVALUATION_DEPTH, MAX_EXPONENT};
use crate::language::polynomial::{Atom, Polynomial};
use crate::language::scope::Meaning;
use crate::language::syntax::{Expression, Kind, Name, Operator};

/// What people call in an equation to write its diffusion.
const DIFFERENTIAL_OPERATORS: [&str; 7] =
    ["laplacian", "laplace", "lap", "div", "grad", "nabla", "Δ"];

impl Evaluator<'_> {
    /// A diffusion term is reported before all else, since its coefficient is seldom declared, and
    /// advice to declare it would mislead.
    pub(super) fn refuse_diffusion(&self, expression: &Expression) -> Result<(), Diagnostic> {
        match self.differential_operators(expression).next() {
            None => Ok(()),
            Some((name, place)) if is_gradient(name, self.scope) => {
                Err(gradient_outside_flux(place))
            }
            Some((_, place)) => Err(place.error("this is a diffusion term").help(DIFFUSION_HELP)),
        }
    }

    /// Each with the place of its call.
    pub(super) fn differential_operators<'e>(
        &self,
        expression: &'e Expression,
    ) -> impl Iterator<Item = (&'e Name, Place)> {
        expression
            .descendants()
            .filter_map(|part| match &part.kind {
                Kind::Call(name, _)
                    if DIFFERENTIAL_OPERATORS.contains(&name.text.as_str())
                        && self.scope.get(name).is_none() =>
                {
                    Some((name, part.place))
                }
                _ => None,
            })
    }

    pub(super) fn value(&mut self, expression: &Expression) -> Evaluated {
        let place = expression.place;
        if self.depth >= MAX_EVALUATION_DEPTH {
            return Err(too_deep(place));
        }
        self.depth += 1;
        let value = match &expression.kind {
            Kind::Number(number) => Ok(Value {
                node: Id::ZERO,
                exact: Ok(Polynomial::term(number.clone(), Vec::new(), place)),
            }),
            Kind::Name(name) => self.name(name),
            Kind::Negative(operand) => self.negative(operand),
            Kind::Sum(terms) => self.sum(terms, &mut Vec::new()),
            Kind::Product(first, factors) => self.product(first, factors, place),
            Kind::Power(base, exponent) => self.power(base, exponent, expression),
            Kind::Call(name, arguments) => self.call(name, arguments, expression),
            Kind::If(arms, otherwise) => self.conditional(arms, otherwise, expression),
        };
        self.depth -= 1;
        value.map(|value| self.finish(value, expression))
    }

    /// Rounds an exact number, once, and records where a value is written.
    fn finish(
        &mut self,
        Value {
            mut node,
            mut exact,
        }: Value,
        expression: &Expression,
    ) -> Value {
        if let Some(number) = exact.as_ref().ok().and_then(Polynomial::as_number) {
            node = self.graph.constant(to_f64(&number).unwrap_or(f64::NAN));
        }
        self.note_range(node, expression.place);
        // The terms of a sum keep their own places, so that errors point at one of them.
        if !matches!(expression.kind, Kind::Sum(_) | Kind::Negative(_)) {
            exact = exact.map(|polynomial| polynomial.written_at(expression.place));
        }
        Value { node, exact }
    }

    pub(super) fn note_range(&mut self, node: Id, place: Place) {
        if (self.graph.as_constant(node)).is_some_and(|value| !value.is_finite()) {
            self.out_of_range.get_or_insert(place);
        }
    }

    fn name(&mut self, name: &Name) -> Evaluated {
        let place = name.place();
        let atom = |atom| Ok(Polynomial::atom(atom, 1, place));
        let (node, exact) = match self.scope.resolve(name)? {
            Meaning::Let(index) if self.fluxes.in_let[index] => {
                return Err(gradient_outside_flux(place));
            }
            Meaning::Let(index) => return self.let_value(index, place),
            Meaning::Species(index) => (Node::Species(index), atom(Atom::Species(index))),
            Meaning::Parameter(index) => (Node::Parameter(index), atom(Atom::Parameter(index))),
            Meaning::Input(index) => (Node::Input(index), Err(uncovered_input(name))),
        };
        Ok(Value {
            node: self.graph.insert(node),
            exact,
        })
    }

    pub(super) fn let_value(&mut self, index: usize, used_at: Place) -> Evaluated {
        self.refuse_cycle(index, used_at)?;
        if self.lets[index].is_none() {
            let definition = &self.model.lets[index].value;
            self.open_lets.push(index);
            let value = self
                .refuse_diffusion(definition)
                .and_then(|()| self.value(definition));
            self.open_lets.pop();
            self.lets[index] = Some(value);
        }
        self.copy_of_let(index, used_at)
    }

    fn copy_of_let(&mut self, index: usize, used_at: Place) -> Evaluated {
        // Every use of a faulty `let` fails with the same error, which is shown once.
        let shared = |error: &Diagnostic| error.clone().or_caused_by(format!("let {index}"));
        let known = self.lets[index]
            .as_ref()
            .expect("it has just been evaluated");
        let Value { node, exact } = known.as_ref().map_err(shared)?;
        let exact = exact.as_ref().map_err(shared).and_then(|polynomial| {
            self.algebra
                .spend(polynomial.0.len())
                .map_err(|limit| limit.at(used_at))?;
            Ok(polynomial.clone())
        });
        Ok(Value { node: *node, exact })
    }

    pub(super) fn refuse_cycle(&self, index: usize, used_at: Place) -> Result<(), Diagnostic> {
        let Some(start) = self.open_lets.iter().position(|&open| open == index) else {
            return Ok(());
        };
        let cycle: Vec<_> = (self.open_lets[start..].iter().chain([&index]))
            .map(|&i| format!("`{}`", self.model.lets[i].name.text))
            .collect();
        let error = used_at.error(format!("{} is defined in terms of itself", cycle[0]));
        Err(error.note(format!(
            "{} uses {}",
            cycle[0],
            cycle[1..].join(", which uses ")
        )))
    }

    fn negative(&mut self, operand: &Expression) -> Evaluated {
        let Value { node, exact } = self.value(operand)?;
        Ok(Value {
            node: self.graph.apply(Operation::Negate, [node]),
            exact: exact.map(Polynomial::negated),
        })
    }

    /// Also lists the `nodes` of the terms.
    pub(super) fn sum(&mut self, terms: &[Expression], nodes: &mut Vec<Id>) -> Evaluated {
        let mut exact = Ok(Polynomial::default());
        for term in terms {
            let value = self.value(term)?;
            nodes.push(value.node);
            exact = self.exact_sum(exact, value.exact, term.place);
        }
        Ok(Value {
            node: self.graph.sum(nodes.iter().copied()),
            exact,
        })
    }

    pub(super) fn exact_sum(&mut self, sum: Exact, more: Exact, place: Place) -> Exact {
        let mut sum = sum?;
        self.algebra
            .add(&mut sum, more?)
            .map_err(|limit| limit.at(place))?;
        Ok(sum)
    }

    pub(super) fn exact_product(&mut self, left: Exact, right: &Exact, place: Place) -> Exact {
        let (left, right) = (left?, right.as_ref().map_err(Clone::clone)?);
        self.algebra
            .multiply(&left, right)
            .map_err(|limit| limit.at(place))
    }

    fn product(
        &mut self,
        first: &Expression,
        factors: &[(Operator, Expression)],
        place: Place,
    ) -> Evaluated {
        let Value { node, mut exact } = self.value(first)?;
        let mut nodes = vec![(Operation::Multiply, node)];
        for (operator, factor) in factors {
            let value = self.value(factor)?;
            let (operation, multiplier) = match operator {
                Operator::Times => (Operation::Multiply, value.exact),
                Operator::Over => (
                    Operation::Divide,
                    self.whole_power(value.exact, -1, factor.place)?,
                ),
            };
            nodes.push((operation, value.node));
            exact = self.exact_product(exact, &multiplier, place);
        }
        Ok(Value {
            node: self.graph.safe_product(nodes),
            exact,
        })
    }

    fn power(&mut self, base: &Expression, exponent: &Expression, whole: &Expression) -> Evaluated {
        let (base, exponent) = (self.value(base)?, self.value(exponent)?);
        self.raise(base, exponent, whole)
    }

    fn raise(&mut self, base: Value, exponent: Value, expression: &Expression) -> Evaluated {
        let (node, place) = (
            self.graph.safe_power(base.node, exponent.node),
            expression.place,
        );
        let number = exponent.exact.as_ref().ok().and_then(Polynomial::as_number);
        if let Some(whole) = number.filter(BigRational::is_integer) {
            let exact = match whole
                .to_i32()
                .filter(|whole| (-MAX_EXPONENT..=MAX_EXPONENT).contains(whole))
            {
                Some(whole) => self.whole_power(base.exact, whole, place)?,
                None => Err(Limit::Exponent.at(place)),
            };
            return Ok(Value { node, exact });
        }
        let reason = match (self.varying_in(base.node), self.varying_in(exponent.node)) {
            (None, None) => return self.function_of_parameters(node, expression),
            (_, Some((noun, name))) => format!("it has the {noun} `{name}` in an exponent"),
            (Some((_, name)), None) if self.graph.as_constant(exponent.node).is_some() => {
                format!("the exponent of `{name}` is not a whole number")
            }
            (Some((_, name)), None) => format!("the exponent of `{name}` depends on a parameter"),
        };
        Ok(Value {
            node,
            exact: Err(not_polynomial(place, &reason)),
        })
    }

    /// The outer error is a mistake, and the inner one says why the power is no polynomial.
    pub(super) fn whole_power(
        &mut self,
        base: Exact,
        exponent: i32,
        place: Place,
    ) -> Result<Exact, Diagnostic> {
        let Ok(base) = base else {
            return Ok(base);
        };
        if exponent < 0
            && let Some(species) = self.species_in(&base)
        {
            let reason = format!("its divisor contains the species `{species}`");
            return Ok(Err(not_polynomial(place, &reason)));
        }
        let power = self
            .algebra
            .power(base, exponent, place)
            .map_err(|limit| limit.at(place));
        power.transpose().ok_or_else(|| {
            place
                .error("division by zero")
                .note("the divisor is exactly 0, whatever the parameters are")
        })
    }
}

pub fn too_deep(place: Place) -> Diagnostic {
    let message =
        format!("the `let`s are nested too deeply: the limit is {MAX_EVALUATION_DEPTH} levels");
    place
        .error(message)
        .help("define each `let` before those that use it")
        .caused_by("depth")
}
