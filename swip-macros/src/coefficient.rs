//! A coefficient in terms of the parameters: its sign, and how it is written.

use std::collections::BTreeSet;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};
use proc_macro2::{Literal, TokenStream};
use quote::quote;
use swip_kinetics::__private::Formula;
use swip_kinetics::Sign;

use crate::algebra::Algebra;
use crate::diagnostic::Place;
use crate::polynomial::{Atom, Monomial, Multiple, Polynomial};
use crate::syntax::Parameter;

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

    /// The parameters that it depends on.
    pub fn parameters_used(self) -> BTreeSet<usize> {
        let used = self.sum.atoms().flat_map(|atom| match atom {
            Atom::Parameter(index) => BTreeSet::from([index]),
            Atom::Bracket(index) => self.bracket(index).parameters_used(),
            Atom::Species(_) => BTreeSet::new(),
        });
        used.collect()
    }

    /// A Rust expression for its value, in which `fields` are the parameters.
    pub fn code(self, fields: &[TokenStream]) -> TokenStream {
        let terms = self.sum.0.iter().map(|(monomial, multiple)| {
            // Repeated multiplication, unlike `powi`, gives the same bits on every platform.
            let factors = |sign: i32| -> Vec<_> {
                let powers = monomial
                    .iter()
                    .filter(|(_, exponent)| exponent.signum() == sign);
                let repeated = powers.flat_map(|&(atom, exponent)| {
                    let base = match atom {
                        Atom::Bracket(index) => self.bracket(index).code(fields),
                        Atom::Parameter(index) | Atom::Species(index) => fields[index].clone(),
                    };
                    std::iter::repeat_n(base, exponent.unsigned_abs() as usize)
                });
                repeated.collect()
            };
            let number = Literal::f64_suffixed(rounded(&multiple.factor));
            let (above, below) = (factors(1), factors(-1));
            let divisor = below
                .split_first()
                .map(|(first, rest)| quote!(/ (#first #(* #rest)*)));
            quote!(#number #(* #above)* #divisor)
        });
        sum_code(terms.collect())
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
                Atom::Bracket(index) => bracketed(self.bracket(index).term_formulas()),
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

/// The sum of `terms`, in parentheses. A long one is split, because rustc recurses once per `+`.
pub fn sum_code(terms: Vec<TokenStream>) -> TokenStream {
    const LONGEST: usize = 64;
    match terms.len() {
        0 => quote!(0.0),
        1..=LONGEST => quote!((#(#terms)+*)),
        _ => sum_code(
            terms
                .chunks(LONGEST)
                .map(|chunk| quote!((#(#chunk)+*)))
                .collect(),
        ),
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
    let Formula {
        negative,
        text,
        latex,
    } = Formula::sum(terms);
    Formula {
        negative,
        text: format!("({text})"),
        latex: format!("\\left({latex}\\right)"),
    }
}
