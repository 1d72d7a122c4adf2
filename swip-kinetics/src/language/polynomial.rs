//! Exact polynomials in the species, whose coefficients are rational in the parameters.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::diagnostic::Place;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Species(usize),
    Parameter(usize),
    /// A function of parameters, such as `exp(-e/t)`, which the algebra does not look into.
    Derived(usize),
    /// A sum of parameters that is divided by or raised to a power. Keeping `(a - b)^2` whole
    /// shows its sign, and spares it the rounding errors of `a^2 - 2*a*b + b^2`.
    Bracket(usize),
}

/// Sorted atoms with their exponents. None is zero, and those of species are positive.
pub type Monomial = Vec<(Atom, i32)>;

#[derive(Clone)]
pub struct Multiple {
    /// Never zero.
    pub factor: BigRational,
    /// The written term that it comes from.
    pub origin: Place,
}

#[derive(Clone, Default)]
pub struct Polynomial(pub BTreeMap<Monomial, Multiple>);

impl Polynomial {
    pub fn term(factor: BigRational, monomial: Monomial, origin: Place) -> Self {
        Self(
            (!factor.is_zero())
                .then_some((monomial, Multiple { factor, origin }))
                .into_iter()
                .collect(),
        )
    }

    pub fn atom(atom: Atom, exponent: i32, origin: Place) -> Self {
        Self::term(BigRational::one(), vec![(atom, exponent)], origin)
    }

    pub fn as_number(&self) -> Option<BigRational> {
        match self.0.last_key_value() {
            None => Some(BigRational::zero()),
            Some((monomial, multiple)) => monomial.is_empty().then(|| multiple.factor.clone()),
        }
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.0.keys().flatten().map(|&(atom, _)| atom)
    }

    pub fn first_species(&self) -> Option<usize> {
        self.atoms().find_map(|atom| {
            if let Atom::Species(index) = atom {
                Some(index)
            } else {
                None
            }
        })
    }

    pub fn negated(mut self) -> Self {
        for multiple in self.0.values_mut() {
            multiple.factor = -&multiple.factor;
        }
        self
    }

    pub fn written_at(mut self, origin: Place) -> Self {
        for multiple in self.0.values_mut() {
            multiple.origin = origin;
        }
        self
    }

    /// The coefficient of each product of species, which is given as a sorted list of factors.
    pub fn by_species(self) -> BTreeMap<Vec<usize>, Self> {
        let mut coefficients = BTreeMap::<_, Self>::new();
        for (mut monomial, multiple) in self.0 {
            let mut factors = Vec::new();
            monomial.retain(|&(atom, exponent)| {
                let Atom::Species(index) = atom else {
                    return true;
                };
                factors.extend((0..exponent).map(|_| index));
                false
            });
            coefficients
                .entry(factors)
                .or_default()
                .0
                .insert(monomial, multiple);
        }
        coefficients
    }

    pub fn same_terms(&self, other: &Self) -> bool {
        self.0.len() == other.0.len()
            && self
                .0
                .iter()
                .zip(&other.0)
                .all(|(a, b)| a.0 == b.0 && a.1.factor == b.1.factor)
    }
}
