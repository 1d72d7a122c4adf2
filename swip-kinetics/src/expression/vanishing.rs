//! Functions that vanish with their argument, such as `exp(x) - 1`, written as `x` times the rest.

use super::Operation::*;
use super::expansion::{Expansions, Monomial};
use super::{Graph, Id, Node, Operation};

/// Below this size of `x`, `f(x)/x` is its Taylor series, which is then exact to rounding. Above
/// it, the quotient's derivative loses three digits at most.
const SERIES_RADIUS: f64 = 1.0 / 1024.0;

/// The Taylor series of `f(x)/x`, for each function with a simple zero at 0.
fn series(function: Operation) -> Option<[f64; 5]> {
    Some(match function {
        Expm1 => [1.0, 1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0],
        Ln1p => [1.0, -1.0 / 2.0, 1.0 / 3.0, -1.0 / 4.0, 1.0 / 5.0],
        Sin => [1.0, 0.0, -1.0 / 6.0, 0.0, 1.0 / 120.0],
        Sinh => [1.0, 0.0, 1.0 / 6.0, 0.0, 1.0 / 120.0],
        Tanh => [1.0, 0.0, -1.0 / 3.0, 0.0, 2.0 / 15.0],
        Atan => [1.0, 0.0, -1.0 / 3.0, 0.0, 1.0 / 5.0],
        _ => return None,
    })
}

/// A node that is zero where `argument` is.
pub(super) struct Vanishing {
    pub argument: Id,
    form: Form,
}

enum Form {
    /// The node itself is this function of the argument, to full accuracy.
    Call(Operation, Id),
    /// The node is `ln(1 + argument/divisor)`, which has a limit also where the divisor is zero.
    Logarithm { value: Id, divisor: Id },
    /// The sum of two terms whose ratio is `-exp(argument)`.
    Difference([Monomial; 2]),
}

impl Vanishing {
    pub fn of(graph: &mut Graph, expansions: &mut Expansions, id: Id) -> Option<Self> {
        let Node::Apply(operation, [a, ..]) = graph.node(id) else {
            return None;
        };
        let (argument, form) = match operation {
            Add | Subtract => {
                let terms: [Monomial; 2] = expansions.terms(graph, id).try_into().ok()?;
                let [first, second] = terms;
                // The term with more factors goes first, so that `exp(x) - 1` has the argument `x`.
                let terms = if first.powers.len() < second.powers.len() {
                    [second, first]
                } else {
                    [first, second]
                };
                let ratio = terms[0].times(&terms[1], -1);
                ratio.has_coefficient(-1.0).then_some(())?;
                (logarithm(graph, &ratio)?, Form::Difference(terms))
            }
            Ln => {
                let [numerator, divisor] = match graph.node(a) {
                    Node::Apply(Nonnegative, [_, numerator, divisor]) => [numerator, divisor],
                    _ => [a, Id::ONE],
                };
                (
                    graph.apply(Subtract, [numerator, divisor]),
                    Form::Logarithm { value: id, divisor },
                )
            }
            _ => series(operation).map(|_| (a, Form::Call(operation, id)))?,
        };
        Some(Self { argument, form })
    }

    /// The node divided by the argument, in a form that is smooth where both are zero.
    pub fn over_argument(&self, graph: &mut Graph) -> Id {
        let x = self.argument;
        let (factor, x) = match &self.form {
            &Form::Call(function, value) => return quotient(graph, function, value, x),
            &Form::Logarithm { value, divisor } => {
                let share = graph.apply(Divide, [x, divisor]);
                let series = taylor(graph, Ln1p, share);
                let [near, far] =
                    [[series, divisor], [value, x]].map(|pair| graph.apply(Divide, pair));
                return if_small(graph, share, near, far);
            }
            Form::Difference([_, second]) if !has_exponential(graph, second) => {
                (opposite(graph, second), x)
            }
            // The larger of two exponentials is taken out, since the smaller one may underflow.
            Form::Difference([first, second]) => {
                let (first, second) = (first.node(graph), opposite(graph, second));
                let size = graph.apply(Abs, [x]);
                (
                    graph.if_less([x, Id::ZERO], second, first),
                    graph.apply(Negate, [size]),
                )
            }
        };
        let value = graph.apply(Expm1, [x]);
        let rest = quotient(graph, Expm1, value, x);
        graph.product([factor, rest])
    }
}

impl Graph {
    /// Whether a node is `exp(x)`, or a power of a positive number.
    pub(super) fn is_exponential(&self, id: Id) -> bool {
        match self.node(id) {
            Node::Apply(Exp, _) => true,
            Node::Apply(Power, [base, ..]) => self.as_constant(base).is_some_and(|base| base > 0.0),
            _ => false,
        }
    }

    /// Whether a node is `f(x)/x` for a function that vanishes at 0.
    pub(super) fn is_bounded_quotient(&self, id: Id) -> bool {
        let Node::Apply(Divide, [value, x, _]) = self.node(id) else {
            return false;
        };
        matches!(self.node(value), Node::Apply(f, [argument, ..]) if argument == x && series(f).is_some())
    }
}

/// `value/x`, where `value` is that function of `x`.
fn quotient(graph: &mut Graph, function: Operation, value: Id, x: Id) -> Id {
    let (near, far) = (taylor(graph, function, x), graph.apply(Divide, [value, x]));
    if_small(graph, x, near, far)
}

/// The [`series`] of a function at `x`, by Horner's rule.
fn taylor(graph: &mut Graph, function: Operation, x: Id) -> Id {
    let [lower @ .., highest] = series(function).expect("the function vanishes at 0");
    let mut near = graph.constant(highest);
    for coefficient in lower.into_iter().rev() {
        let terms = [graph.product([near, x]), graph.constant(coefficient)];
        near = graph.sum(terms);
    }
    near
}

fn if_small(graph: &mut Graph, x: Id, near: Id, far: Id) -> Id {
    let sizes = [graph.apply(Abs, [x]), graph.constant(SERIES_RADIUS)];
    graph.if_less(sizes, near, far)
}

/// The logarithm of a product of exponentials, without its coefficient.
fn logarithm(graph: &mut Graph, product: &Monomial) -> Option<Id> {
    if !product.powers.keys().all(|&id| graph.is_exponential(id)) {
        return None;
    }
    let mut sum = Id::ZERO;
    for (&id, &power) in &product.powers {
        let exponent = match *graph.node(id).operands() {
            [base, exponent] => {
                let rate = graph.apply(Ln, [base]);
                graph.product([rate, exponent])
            }
            ref operands => operands[0],
        };
        let power = graph.constant(power.into());
        let term = graph.product([power, exponent]);
        sum = graph.sum([sum, term]);
    }
    Some(sum)
}

fn has_exponential(graph: &Graph, term: &Monomial) -> bool {
    term.powers.keys().any(|&id| graph.is_exponential(id))
}

fn opposite(graph: &mut Graph, term: &Monomial) -> Id {
    let term = term.node(graph);
    graph.apply(Negate, [term])
}
