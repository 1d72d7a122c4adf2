//! Functions and `if`. On parameters alone, they are one more factor of a coefficient.

use std::cell::Cell;

use super::flux::mistakes::gradient_outside_flux;
use super::{Evaluated, Evaluator, Value, not_polynomial};
use crate::expression::{Id, Node, Operation, Reach};
use crate::language::algebra::Derived;
use crate::language::coefficient::Coefficient;
use crate::language::diagnostic::{Diagnostic, Place};
use crate::language::function::{self, FUNCTIONS, GRADIENT};
use crate::language::limits::{Limit, MAX_STEPS};
use crate::language::print::Printer;
use crate::language::scope::Meaning;
use crate::language::syntax::{Condition, Expression, Name};
use crate::notation::{Formula, sentence_list};

impl<'a> Evaluator<'a> {
    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[Expression],
        whole: &Expression,
    ) -> Evaluated {
        let operation = self.function(name, arguments.len(), whole.place)?;
        let mut nodes = Vec::new();
        for argument in arguments {
            nodes.push(self.value(argument)?.node);
        }
        let node = self.graph.safe_call(operation, &nodes);
        self.opaque(node, &format!("it applies `{}` to", name.text), whole)
    }

    pub(super) fn function(
        &self,
        name: &Name,
        given: usize,
        place: Place,
    ) -> Result<Operation, Diagnostic> {
        let function = &name.text;
        if let Some(meaning) = self.scope.get(name) {
            let error = place.error(format!(
                "`{function}` is {}, not a function",
                meaning.noun()
            ));
            if function == GRADIENT {
                return Err(
                    error.help("that name hides the gradient; rename it to write `grad(..)`")
                );
            }
            return Err(error.help(format!(
                "multiplication is always written out: `{function}*(..)`"
            )));
        }
        let Some((operation, _)) = function::find(function) else {
            return Err(unknown_function(function, place));
        };
        let wanted = match operation.arity() {
            arity if arity == given => return Ok(operation),
            1 => "one argument",
            _ => "two arguments",
        };
        Err(place.error(format!("`{function}` takes {wanted}, but is given {given}")))
    }

    pub(super) fn conditional(
        &mut self,
        arms: &[(Condition, Expression)],
        otherwise: &Expression,
        whole: &Expression,
    ) -> Evaluated {
        let mut nodes = Vec::new();
        for (condition, value) in arms {
            nodes.push((self.truth(condition)?, self.value(value)?.node));
        }
        let mut node = self.value(otherwise)?.node;
        for (condition, value) in nodes.into_iter().rev() {
            node = self
                .graph
                .apply(Operation::Select, [condition, value, node]);
        }
        self.opaque(node, "it is an `if` that uses", whole)
    }

    /// `&&` and `||` become `if`s, so that a test that is not reached cannot spoil the result.
    pub(super) fn truth(&mut self, condition: &Condition) -> Result<Id, Diagnostic> {
        let (parts, needs_all) = match condition {
            Condition::All(parts) => (parts, true),
            Condition::Any(parts) => (parts, false),
            Condition::Comparison(relation, sides) => {
                let mut sides = [self.value(&sides[0])?.node, self.value(&sides[1])?.node];
                if relation.is_reversed {
                    sides.reverse();
                }
                return Ok(self.graph.apply(relation.operation, sides));
            }
        };
        let mut so_far = if needs_all { Id::ONE } else { Id::ZERO };
        for part in parts {
            self.depth += 1;
            let next = self.truth(part);
            self.depth -= 1;
            let [then, otherwise] = if needs_all {
                [next?, Id::ZERO]
            } else {
                [Id::ONE, next?]
            };
            so_far = self
                .graph
                .apply(Operation::Select, [so_far, then, otherwise]);
        }
        Ok(so_far)
    }

    /// A value that cannot be multiplied out. `fault` starts the reason, if it varies.
    fn opaque(&mut self, node: Id, fault: &str, expression: &Expression) -> Evaluated {
        let Some((noun, name)) = self.varying_in(node) else {
            return self.function_of_parameters(node, expression);
        };
        let reason = format!("{fault} the {noun} `{name}`");
        Ok(Value {
            node,
            exact: Err(not_polynomial(expression.place, &reason)),
        })
    }

    /// The kind and name of a species or input that a node depends on.
    pub(super) fn varying_in(&self, node: Id) -> Option<(&'static str, &'a str)> {
        match self.graph.reach(node) {
            Reach::Species(index) => Some(("species", &self.model.species[index].name.text)),
            Reach::Input(index) => Some(("input", &self.model.inputs[index].name.text)),
            Reach::Constant | Reach::Parameters => None,
        }
    }

    pub(super) fn function_of_parameters(
        &mut self,
        node: Id,
        expression: &Expression,
    ) -> Evaluated {
        let place = expression.place;
        match self.graph.as_constant(node) {
            Some(value) if !value.is_finite() => {
                let text = Printer::VERBATIM.whole(expression).text;
                return Err(place.error(format!("`{text}` has no finite value")));
            }
            Some(0.0) => {
                return Ok(Value {
                    node,
                    exact: Ok(Default::default()),
                });
            }
            _ => {}
        }
        let exact = self.without_lets(expression).map(|formula| {
            let derived = Derived {
                node,
                formula,
                nonnegative_if: self.nonnegative_if(node),
            };
            self.algebra.derived(derived, place)
        });
        Ok(Value {
            node,
            exact: exact.map_err(|limit| limit.at(place)),
        })
    }

    /// The parameters whose being nonnegative makes a node so, if its form shows that.
    fn nonnegative_if(&self, node: Id) -> Option<Vec<usize>> {
        match self.graph.node(node) {
            Node::Constant(bits) => (f64::from_bits(bits) >= 0.0).then(Vec::new),
            Node::Parameter(index) => Some(vec![index]),
            Node::Apply(Operation::Exp | Operation::Cosh | Operation::Sqrt | Operation::Abs, _) => {
                Some(Vec::new())
            }
            Node::Apply(Operation::Power, [base, exponent, _]) => {
                let is_real = self
                    .graph
                    .as_constant(exponent)
                    .is_some_and(|p| p.fract() != 0.0);
                match self.graph.node(base) {
                    _ if is_real => Some(Vec::new()),
                    Node::Apply(..) => None,
                    _ => self.nonnegative_if(base),
                }
            }
            _ => None,
        }
    }

    /// The expression as a factor, with each `let` written out as in the rest of a coefficient.
    fn without_lets(&mut self, expression: &Expression) -> Result<Formula, Limit> {
        self.algebra.spend(1)?;
        let length = Cell::new(0);
        let write = |name: &Name| match self.scope.get(name) {
            Some(Meaning::Let(index))
                if length.get() <= MAX_STEPS
                    && let Some(Ok(Value { exact: Ok(sum), .. })) = &self.lets[index]
                    && sum.first_species().is_none() =>
            {
                let size = self.algebra.size(sum);
                length.set(length.get().saturating_add(size));
                if size > MAX_STEPS {
                    return Formula::name(&name.text);
                }
                Coefficient {
                    sum,
                    algebra: &self.algebra,
                    parameters: &self.model.parameters,
                }
                .as_base()
            }
            _ => Formula::name(&name.text),
        };
        let formula = Printer(&write).base(expression);
        self.algebra
            .spend(length.get().saturating_add(formula.text.len()))?;
        Ok(formula)
    }
}

fn unknown_function(function: &str, place: Place) -> Diagnostic {
    let error = place.error(format!("cannot find the function `{function}`"));
    let names = FUNCTIONS.map(|function| function.0);
    match function {
        GRADIENT => gradient_outside_flux(place),
        "gradient" | "Grad" => error.help("did you mean `grad`?"),
        "pow" | "powi" | "powf" => error.help("a power is written with `^`, as in `u^2`"),
        "log" => error.help("write `ln` for the natural logarithm, or `log10`"),
        "tan" => error.help("write `sin(x)/cos(x)`"),
        "log1p" | "ln_1p" => error.help("did you mean `ln1p`?"),
        "exp_m1" => error.help("did you mean `expm1`?"),
        _ => {
            let list = sentence_list(names.map(String::from));
            error.help(format!("the functions are {list}"))
        }
    }
}
