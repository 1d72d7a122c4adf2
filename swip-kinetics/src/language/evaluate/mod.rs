//! From equations and reactions to one right-hand side for each species.

mod call;
mod expression;
mod flux;

use std::collections::BTreeMap;

use num_rational::BigRational;

pub use self::flux::WrittenFluxes;
pub use self::flux::mistakes::uncovered_flux;
use super::algebra::{Algebra, to_f64};
use super::diagnostic::{Diagnostic, Diagnostics, OPT_OUT, Place};
use super::limits::{MAX_EXPONENT, MAX_TEXT_BYTES};
use super::polynomial::{Atom, Polynomial};
use super::print::Printer;
use super::scope::Scope;
use super::syntax::{Expression, Kind, Model, Name, Parameter, Reaction};
use crate::expression::{Graph, Id, Node, Operation};
use crate::notation::Formula;

/// An expression multiplied out, or why it cannot be.
pub type Exact = Result<Polynomial, Diagnostic>;

struct Value {
    /// The expression as it is written, since multiplying out would cost time and digits.
    node: Id,
    exact: Exact,
}

/// A value, or a mistake that no attribute excuses.
type Evaluated = Result<Value, Diagnostic>;

/// One term of a right-hand side, as it is written.
#[derive(Clone)]
pub struct Written {
    pub node: Id,
    pub formula: Formula,
    pub place: Place,
}

#[derive(Clone)]
pub struct RightHandSide {
    pub exact: Exact,
    pub terms: Vec<Written>,
}

pub struct Evaluator<'a> {
    model: &'a Model,
    scope: &'a Scope<'a>,
    pub algebra: Algebra,
    pub graph: Graph,
    /// The first number that is no `f64`. Exact arithmetic may yet bring it back in range.
    pub out_of_range: Option<Place>,
    lets: Vec<Option<Evaluated>>,
    /// The `let`s being evaluated, outermost first.
    open_lets: Vec<usize>,
    depth: usize,
    fluxes: flux::Memory,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model, scope: &'a Scope<'a>) -> Self {
        Self {
            model,
            scope,
            algebra: Algebra::default(),
            graph: Graph::default(),
            out_of_range: None,
            lets: model.lets.iter().map(|_| None).collect(),
            open_lets: Vec::new(),
            depth: 0,
            fluxes: flux::Memory::new(model, scope),
        }
    }

    /// The right-hand side of each species' equation.
    pub fn right_hand_sides(&mut self, diagnostics: &mut Diagnostics) -> Vec<RightHandSide> {
        let model = self.model;
        diagnostics.record_each(model.lets.iter().enumerate(), |(index, definition)| {
            let place = definition.name.place();
            if self.fluxes.in_let[index] {
                return self.vector_of_let(index, place).map(drop);
            }
            let value = self.let_value(index, place)?;
            self.admit(&value.exact)
        });
        let empty = RightHandSide {
            exact: Ok(Polynomial::default()),
            terms: Vec::new(),
        };
        let mut sides = vec![empty; model.species.len()];
        diagnostics.record_each(&model.equations, |equation| {
            let side = self.right_hand_side(&equation.value)?;
            sides[self.scope.species(&equation.name)?] = side;
            Ok(())
        });
        diagnostics.record_each(&model.reactions, |reaction| {
            self.add_reaction(reaction, &mut sides)
        });
        sides
    }

    /// Without the attribute, what is no polynomial is a mistake.
    fn admit(&self, exact: &Exact) -> Result<(), Diagnostic> {
        match exact {
            Err(reason) if !self.model.outside_theory => Err(reason.clone()),
            _ => Ok(()),
        }
    }

    fn right_hand_side(&mut self, expression: &Expression) -> Result<RightHandSide, Diagnostic> {
        self.refuse_diffusion(expression)?;
        let mut nodes = Vec::new();
        let terms = expression.terms();
        let Value { exact, .. } = match &expression.kind {
            Kind::Sum(_) => self.sum(terms, &mut nodes)?,
            _ => self
                .value(expression)
                .inspect(|value| nodes.push(value.node))?,
        };
        self.admit(&exact)?;
        let written = |(term, node): (&Expression, Id)| Written {
            node,
            formula: Printer::VERBATIM.term(term),
            place: term.place,
        };
        Ok(RightHandSide {
            exact,
            terms: terms.iter().zip(nodes).map(written).collect(),
        })
    }

    pub fn default_value(&mut self, parameter: &Parameter) -> Result<f64, Diagnostic> {
        let Some(default) = &parameter.default else {
            return Ok(0.0);
        };
        let name = &parameter.name.text;
        let Value { node, exact } = self.value(default)?;
        let value = match (
            exact.map(|exact| exact.as_number()),
            self.graph.as_constant(node),
        ) {
            (Ok(Some(number)), _) => to_f64(&number).map_err(|limit| limit.at(default.place))?,
            (Err(limit), Some(_)) => return Err(limit),
            (Ok(None), Some(value)) if value.is_finite() => value,
            _ => {
                let error = default
                    .place
                    .error(format!("the default of `{name}` must be a number"));
                return Err(error.help(format!(
                    "to compute it from other names, write `let {name} = ..;` instead"
                )));
            }
        };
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
        sides: &mut [RightHandSide],
    ) -> Result<(), Diagnostic> {
        let place = reaction.place;
        let (rate, formula) = self.rate(reaction)?;
        let mut gains = BTreeMap::<usize, i64>::new();
        for (side, sign) in [(&reaction.reactants, -1), (&reaction.products, 1)] {
            for molecules in side {
                let species = self.scope.species(&molecules.species)?;
                *gains.entry(species).or_default() += sign * i64::from(molecules.count);
            }
        }
        gains.retain(|_, gain| *gain != 0);
        check_printed_size(gains.len().saturating_mul(formula.text.len()), place)?;
        for (species, gain) in gains {
            let side = &mut sides[species];
            let times = Polynomial::term(BigRational::from_integer(gain.into()), Vec::new(), place);
            let change = self.exact_product(Ok(times), &rate.exact, place);
            let so_far = std::mem::replace(&mut side.exact, Ok(Polynomial::default()));
            side.exact = self.exact_sum(so_far, change, place);
            self.admit(&side.exact)?;

            let size = self.graph.constant(gain.abs() as f64);
            let mut node = self.graph.product([size, rate.node]);
            if gain < 0 {
                node = self.graph.apply(Operation::Negate, [node]);
            }
            let formula = Formula::product([Formula::number(gain as f64), formula.clone()]);
            side.terms.push(Written {
                node,
                formula,
                place,
            });
        }
        Ok(())
    }

    /// The rate expression times the reactants.
    fn rate(&mut self, reaction: &Reaction) -> Result<(Value, Formula), Diagnostic> {
        let Value { node, mut exact } = self.value(&reaction.rate_constant)?;
        self.admit(&exact)?;
        if !self.model.outside_theory
            && let Some(species) = exact.as_ref().ok().and_then(|rate| self.species_in(rate))
        {
            let message = format!("a rate constant cannot depend on the species `{species}`");
            return Err(reaction.rate_constant.place.error(message).help(
                "it is multiplied by the reactants already; put a catalyst on both sides, or\n\
                 add #[outside_theory] to allow any expression as a rate",
            ));
        }
        let mut nodes = vec![(Operation::Multiply, node)];
        let mut formulas = vec![Printer::VERBATIM.term(&reaction.rate_constant)];
        for molecules in &reaction.reactants {
            let (species, count) = (self.scope.species(&molecules.species)?, molecules.count);
            let factor = Polynomial::atom(
                Atom::Species(species),
                count.min(MAX_EXPONENT + 1),
                reaction.place,
            );
            exact = self.exact_product(exact, &Ok(factor), reaction.place);
            let base = self.graph.insert(Node::Species(species));
            nodes.push((Operation::Multiply, self.graph.whole_power(base, count)));
            formulas.push(Formula::name(&molecules.species.text).power(count as usize));
        }
        self.admit(&exact)?;
        let node = self.graph.safe_product(nodes);
        Ok((Value { node, exact }, Formula::product(formulas)))
    }

    fn species_in(&self, polynomial: &Polynomial) -> Option<&'a str> {
        Some(&self.model.species[polynomial.first_species()?].name.text)
    }
}

/// A reaction's rate is printed once for each of its species.
fn check_printed_size(bytes: usize, place: Place) -> Result<(), Diagnostic> {
    if bytes > MAX_TEXT_BYTES {
        return Err(place
            .error("this reaction has too many species for so long a rate")
            .help("name the rate with `let`"));
    }
    Ok(())
}

fn not_polynomial(place: Place, reason: &str) -> Diagnostic {
    place
        .error(format!("this term is not polynomial: {reason}"))
        .help(format!(
            "the theory covers sums of products of at most three species;\n{OPT_OUT}"
        ))
}

pub fn uncovered_input(name: &Name) -> Diagnostic {
    let message = format!(
        "the theory does not cover a model with the input `{}`",
        name.text
    );
    name.place().error(message).help(OPT_OUT)
}
