//! A coefficient in terms of the parameters: its sign, its value, and how it is written.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::algebra::Algebra;
use super::diagnostic::Place;
use super::polynomial::{Atom, Monomial, Multiple, Polynomial};
use super::syntax::Parameter;
use crate::Sign;
use crate::expression::{Graph, Id, Node, Operation};
use crate::notation::Formula;

/// A side of zero, zero itself included.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Above,
    Below,
}

impl Side {
    fn times(self, other: Self) -> Self {
        if self == other {
            Self::Above
        } else {
            Self::Below
        }
    }
}

/// A polynomial free of species, which has passed [`Algebra::write_out`].
#[derive(Clone, Copy)]
pub struct Coefficient<'a> {
    pub sum: &'a Polynomial,
    pub algebra: &'a Algebra,
    pub parameters: &'a [Parameter],
}

impl Coefficient<'_> {
    fn bracket(self, index: usize) -> Self {
        Self {
            sum: self.algebra.bracket(index),
            ..self
        }
    }

    /// The side on which the parameters' `signs` prove it to lie: that of all its terms.
    pub fn side(self, signs: &[Option<Sign>]) -> Option<Side> {
        let mut sides = self.sum.0.iter().map(|term| self.side_of(term, signs));
        let first = sides.next()??;
        sides.all(|side| side == Some(first)).then_some(first)
    }

    fn side_of(
        self,
        (monomial, multiple): (&Monomial, &Multiple),
        signs: &[Option<Sign>],
    ) -> Option<Side> {
        let start = if multiple.factor.is_negative() {
            Side::Below
        } else {
            Side::Above
        };
        monomial
            .iter()
            .filter(|(_, exponent)| exponent % 2 != 0)
            .try_fold(start, |side, &(atom, _)| {
                Some(side.times(match atom {
                    Atom::Parameter(index) if signs[index]?.admits(1.0) => Side::Above,
                    Atom::Parameter(_) => Side::Below,
                    Atom::Bracket(index) => self.bracket(index).side(signs)?,
                    Atom::Derived(index) => {
                        let needed = self.algebra.function(index).nonnegative_if.as_ref()?;
                        let is_nonnegative =
                            |&i: &usize| signs[i].is_some_and(|sign| sign.admits(1.0));
                        needed.iter().all(is_nonnegative).then_some(Side::Above)?
                    }
                    Atom::Species(_) => return None,
                }))
            })
    }

    /// Where a part is written that is not proved to be at most 0.
    pub fn unproved_part(self, signs: &[Option<Sign>]) -> Option<Place> {
        let mut terms = self.sum.0.iter();
        terms
            .find(|&term| self.side_of(term, signs) != Some(Side::Below))
            .map(|(_, multiple)| multiple.origin)
    }

    /// The parameters whose signs bear on its own.
    pub fn parameters_used(self) -> BTreeSet<usize> {
        let used = self.sum.atoms().flat_map(|atom| match atom {
            Atom::Parameter(index) => BTreeSet::from([index]),
            Atom::Bracket(index) => self.bracket(index).parameters_used(),
            Atom::Derived(index) => self
                .algebra
                .function(index)
                .nonnegative_if
                .iter()
                .flatten()
                .copied()
                .collect(),
            Atom::Species(_) => BTreeSet::new(),
        });
        used.collect()
    }

    /// Its value, as a node of the graph that holds the algebra's functions.
    pub fn node(self, graph: &mut Graph) -> Id {
        let mut terms = Vec::new();
        for (monomial, multiple) in &self.sum.0 {
            let (mut above, mut below) =
                (vec![graph.constant(rounded(&multiple.factor))], Vec::new());
            for &(atom, exponent) in monomial {
                let base = match atom {
                    Atom::Bracket(index) => self.bracket(index).node(graph),
                    Atom::Derived(index) => self.algebra.function(index).node,
                    Atom::Parameter(index) | Atom::Species(index) => {
                        graph.insert(Node::Parameter(index))
                    }
                };
                // Repeated multiplication, unlike `powi`, gives the same bits on every platform.
                let side = if exponent > 0 { &mut above } else { &mut below };
                side.push(graph.whole_power(base, exponent.abs()));
            }
            let fraction = [above, below].map(|factors| graph.product(factors));
            terms.push(graph.apply(Operation::Divide, fraction));
        }
        graph.sum_in_groups(terms)
    }

    /// How it is printed as something that can be raised to a power.
    pub fn as_base(self) -> Formula {
        bracketed(self.term_formulas())
    }

    /// How it is printed as a factor.
    pub fn formula(self) -> Formula {
        let mut terms = self.term_formulas();
        if terms.len() == 1 {
            return terms.remove(0);
        }
        let negative = terms.iter().all(|term| term.negative);
        let inside = terms.into_iter().map(|term| Formula {
            negative: term.negative != negative,
            ..term
        });
        Formula {
            negative,
            ..bracketed(inside.collect())
        }
    }

    fn term_formulas(self) -> Vec<Formula> {
        self.sum
            .0
            .iter()
            .map(|(monomial, multiple)| self.term_formula(monomial, &multiple.factor))
            .collect()
    }

    fn term_formula(self, monomial: &Monomial, factor: &BigRational) -> Formula {
        let (mut above, mut below) = (vec![Formula::number(rounded(factor))], Vec::new());
        if let Some([numerator, denominator]) = as_fraction(factor) {
            above[0] = Formula::number(numerator);
            below.push(Formula::number(denominator));
        }
        for &(atom, exponent) in monomial {
            let base = match atom {
                Atom::Bracket(index) => self.bracket(index).as_base(),
                Atom::Derived(index) => self.algebra.function(index).formula.clone(),
                Atom::Parameter(index) | Atom::Species(index) => {
                    Formula::name(&self.parameters[index].name.text)
                }
            };
            if exponent > 0 { &mut above } else { &mut below }
                .push(base.power(exponent.unsigned_abs() as usize));
        }
        let (divisors, above, below) = (
            below.len(),
            Formula::product(above),
            Formula::product(below),
        );
        let text = match divisors {
            0 => return above,
            1 => format!("{}/{}", above.text, below.text),
            _ => format!("{}/({})", above.text, below.text),
        };
        Formula {
            negative: above.negative,
            text,
            latex: format!("\\frac{{{}}}{{{}}}", above.latex, below.latex),
        }
    }
}

fn rounded(number: &BigRational) -> f64 {
    number.to_f64().unwrap_or_default()
}

/// Numerator and denominator of a number such as 1/3: both short, and with no exact decimal.
fn as_fraction(number: &BigRational) -> Option<[f64; 2]> {
    let (numerator, denominator) = (number.numer().to_i32()?, number.denom().to_i32()?);
    let terminates = (BigInt::from(10).pow(31) % denominator).is_zero();
    (!terminates).then(|| [numerator, denominator].map(f64::from))
}

/// The sum of `terms` in brackets, with those that are subtracted last.
fn bracketed(mut terms: Vec<Formula>) -> Formula {
    terms.sort_by_key(|term| term.negative);
    Formula::sum(terms).bracketed()
}
