//! Short expressions multiplied out, to see that `0.1*v + 4` is a multiple of `v + 40`.

use std::collections::BTreeMap;

use super::Operation::*;
use super::{Graph, Id, Node};

/// An expression with more terms, or with a term of a higher degree, stays whole.
const MOST_TERMS: usize = 8;
const HIGHEST_DEGREE: i32 = 24;
/// Coefficients that differ by this share are one number, rounded in two ways.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The exponent of each node that stays whole. None is zero.
type Powers = BTreeMap<Id, i32>;

/// A number times powers of nodes.
#[derive(Clone, Debug)]
pub(super) struct Monomial {
    pub coefficient: f64,
    pub powers: Powers,
}

impl Monomial {
    /// `self·other^exponent`.
    pub fn times(&self, other: &Self, exponent: i32) -> Self {
        let mut powers = self.powers.clone();
        for (&id, power) in &other.powers {
            *powers.entry(id).or_default() += exponent * power;
        }
        powers.retain(|_, power| *power != 0);
        let coefficient = match exponent {
            -1 => self.coefficient / other.coefficient,
            _ => self.coefficient * other.coefficient.powi(exponent),
        };
        Self {
            coefficient,
            powers,
        }
    }

    pub fn has_coefficient(&self, number: f64) -> bool {
        (self.coefficient - number).abs() <= ROUNDING * number.abs()
    }

    pub fn node(&self, graph: &mut Graph) -> Id {
        let mut product = graph.constant(self.coefficient);
        for (&base, &exponent) in &self.powers {
            let power = graph.whole_power(base, exponent.abs());
            product = graph.apply(
                if exponent < 0 { Divide } else { Multiply },
                [product, power],
            );
        }
        product
    }

    fn is_short(&self) -> bool {
        let degree: i32 = self.powers.values().map(|power| power.abs()).sum();
        degree <= HIGHEST_DEGREE && self.coefficient.is_normal()
    }
}

/// The terms of each node of a graph, which may go on growing.
#[derive(Default)]
pub(super) struct Expansions(Vec<Vec<Monomial>>);

impl Expansions {
    pub fn terms(&mut self, graph: &Graph, id: Id) -> Vec<Monomial> {
        for next in (self.0.len()..=id.0).map(Id) {
            let terms = (self.expand(graph, next))
                .filter(|terms| terms.len() <= MOST_TERMS && terms.iter().all(Monomial::is_short));
            self.0.push(terms.unwrap_or_else(|| vec![whole(next)]));
        }
        self.0[id.0].clone()
    }

    fn expand(&self, graph: &Graph, id: Id) -> Option<Vec<Monomial>> {
        let of = |operand: Id| self.0[operand.0].iter();
        let negated = |operand| of(operand).map(|term| term.times(&number(-1.0), 1));
        Some(match graph.node(id) {
            Node::Constant(bits) => collect([number(f64::from_bits(bits))]),
            Node::Apply(Negate, [a, ..]) => collect(negated(a)),
            Node::Apply(Add, [a, b, _]) => collect(of(a).chain(of(b)).cloned()),
            Node::Apply(Subtract, [a, b, _]) => collect(of(a).cloned().chain(negated(b))),
            Node::Apply(Multiply, [a, b, _]) => {
                collect(of(a).flat_map(|x| of(b).map(|y| x.times(y, 1))))
            }
            Node::Apply(Divide, [a, b, _]) => {
                let divisor = match &self.0[b.0][..] {
                    [term] => term.clone(),
                    _ => whole(b),
                };
                collect(of(a).map(|term| term.times(&divisor, -1)))
            }
            _ => return None,
        })
    }
}

/// Each multiple of `divisor` that some of the terms add up to, as its ratio and the other terms.
pub(super) fn multiples(
    terms: &[Monomial],
    divisor: &[Monomial],
) -> Vec<(Monomial, Vec<Monomial>)> {
    let with_first_term = |first: &Monomial| {
        let (ratio, mut others) = (first.times(divisor.first()?, -1), terms.to_vec());
        for wanted in divisor.iter().map(|term| term.times(&ratio, 1)) {
            let matches = |term: &Monomial| {
                term.powers == wanted.powers && term.has_coefficient(wanted.coefficient)
            };
            others.remove(others.iter().position(matches)?);
        }
        Some((ratio, others))
    };
    terms.iter().filter_map(with_first_term).collect()
}

fn number(coefficient: f64) -> Monomial {
    Monomial {
        coefficient,
        powers: Powers::new(),
    }
}

fn whole(id: Id) -> Monomial {
    Monomial {
        coefficient: 1.0,
        powers: Powers::from([(id, 1)]),
    }
}

/// Adds like terms, and drops those that cancel.
fn collect(terms: impl IntoIterator<Item = Monomial>) -> Vec<Monomial> {
    let mut sums = BTreeMap::<Powers, f64>::new();
    for term in terms {
        *sums.entry(term.powers).or_default() += term.coefficient;
    }
    (sums.into_iter())
        .filter(|&(_, coefficient)| coefficient != 0.0)
        .map(|(powers, coefficient)| Monomial {
            coefficient,
            powers,
        })
        .collect()
}
