//! Arithmetic on polynomials, within the limits.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::diagnostic::Place;
use super::limits::{Limit, MAX_BITS, MAX_EXPONENT, MAX_STEPS};
use super::polynomial::{Atom, Monomial, Multiple, Polynomial};
use crate::expression::Id;
use crate::notation::Formula;

/// The nearest `f64`, unless that is infinite or loses the number altogether.
pub fn to_f64(number: &BigRational) -> Result<f64, Limit> {
    number
        .to_f64()
        .filter(|&x| x.is_finite() && (x != 0.0 || number.is_zero()))
        .ok_or(Limit::Range)
}

struct Bracket {
    sum: Polynomial,
    /// The number of symbols that it takes to write out.
    size: usize,
    /// Its value at the parameters of [`Algebra::samples`].
    sample: f64,
}

/// What an [`Atom::Derived`] stands for.
pub struct Derived {
    pub node: Id,
    pub formula: Formula,
    /// The parameters whose being nonnegative makes it so, if its form shows that.
    pub nonnegative_if: Option<Vec<usize>>,
}

/// The brackets and functions of one model, and the work spent on it.
#[derive(Default)]
pub struct Algebra {
    /// Each holds only parameters and earlier brackets, and is not identically zero.
    brackets: Vec<Bracket>,
    functions: Vec<Derived>,
    function_of_node: BTreeMap<Id, usize>,
    steps: usize,
}

impl Algebra {
    pub fn bracket(&self, index: usize) -> &Polynomial {
        &self.brackets[index].sum
    }

    pub fn function(&self, index: usize) -> &Derived {
        &self.functions[index]
    }

    /// A function of parameters as an atom, the same one each time.
    pub fn derived(&mut self, function: Derived, origin: Place) -> Polynomial {
        let index = *self
            .function_of_node
            .entry(function.node)
            .or_insert_with(|| {
                self.functions.push(function);
                self.functions.len() - 1
            });
        Polynomial::atom(Atom::Derived(index), 1, origin)
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), Limit> {
        self.steps = self
            .steps
            .checked_add(steps)
            .filter(|&total| total <= MAX_STEPS)
            .ok_or(Limit::Steps)?;
        Ok(())
    }

    pub fn add(&mut self, sum: &mut Polynomial, more: Polynomial) -> Result<(), Limit> {
        more.0
            .into_iter()
            .try_for_each(|(monomial, multiple)| self.add_term(sum, monomial, multiple))
    }

    fn add_term(
        &mut self,
        sum: &mut Polynomial,
        monomial: Monomial,
        mut new: Multiple,
    ) -> Result<(), Limit> {
        self.spend(monomial.len() / 8)?;
        let entry = sum.0.entry(monomial);
        if let Entry::Occupied(old) = &entry {
            let old = old.get();
            new.factor += &old.factor;
            // An error about the sum's sign should point at a term that has this sign.
            if new.factor.is_positive() == old.factor.is_positive() {
                new.origin = old.origin;
            }
        }
        let bits = new.factor.numer().bits().max(new.factor.denom().bits());
        if bits > MAX_BITS {
            return Err(Limit::Digits);
        }
        match entry {
            Entry::Occupied(old) if new.factor.is_zero() => drop(old.remove()),
            Entry::Occupied(mut old) => drop(old.insert(new)),
            Entry::Vacant(gap) => drop(gap.insert(new)),
        }
        self.spend(bits as usize / 8)
    }

    pub fn multiply(&mut self, left: &Polynomial, right: &Polynomial) -> Result<Polynomial, Limit> {
        self.spend(left.0.len().saturating_mul(right.0.len()))?;
        let mut product = Polynomial::default();
        for (a, x) in &left.0 {
            for (b, y) in &right.0 {
                let multiple = Multiple {
                    factor: times(&x.factor, &y.factor),
                    origin: x.origin,
                };
                self.add_term(&mut product, multiply_monomials(a, b)?, multiple)?;
            }
        }
        Ok(product)
    }

    /// `base^exponent`, or `None` if that divides by zero. A negative exponent needs a base free
    /// of species.
    pub fn power(
        &mut self,
        mut base: Polynomial,
        exponent: i32,
        origin: Place,
    ) -> Result<Option<Polynomial>, Limit> {
        if base.0.len() > 1 && base.first_species().is_none() && !(0..=1).contains(&exponent) {
            base = self.enclose(base, origin)?;
        }
        if exponent < 0 {
            let Some((monomial, multiple)) = base.0.pop_first() else {
                return Ok(None);
            };
            let inverse = monomial
                .into_iter()
                .map(|(atom, exponent)| (atom, -exponent))
                .collect();
            base = Polynomial::term(multiple.factor.recip(), inverse, origin);
        }
        self.multiply_out(&base, exponent.abs(), origin).map(Some)
    }

    fn multiply_out(
        &mut self,
        base: &Polynomial,
        exponent: i32,
        origin: Place,
    ) -> Result<Polynomial, Limit> {
        let one = Polynomial::term(BigRational::one(), Vec::new(), origin);
        (0..exponent).try_fold(one, |power, _| self.multiply(&power, base))
    }

    /// A sum of parameters as a single atom, or zero.
    fn enclose(&mut self, sum: Polynomial, origin: Place) -> Result<Polynomial, Limit> {
        if self.vanishes(&sum)? {
            return Ok(Polynomial::default());
        }
        let known = self
            .brackets
            .iter()
            .position(|bracket| bracket.sum.same_terms(&sum));
        let index = known.unwrap_or(self.brackets.len());
        if known.is_none() {
            let (size, sample) = (self.write_out(&sum)?, self.samples(&sum).sum());
            self.brackets.push(Bracket { sum, size, sample });
        }
        Ok(Polynomial::atom(Atom::Bracket(index), 1, origin))
    }

    /// Checks that a coefficient can be computed and printed, and returns its [size](Self::size).
    pub fn write_out(&mut self, coefficient: &Polynomial) -> Result<usize, Limit> {
        for multiple in coefficient.0.values() {
            to_f64(&multiple.factor)?;
        }
        let size = self.size(coefficient);
        self.spend(size).map(|()| size)
    }

    /// The number of symbols that it takes to write a coefficient out.
    pub fn size(&self, coefficient: &Polynomial) -> usize {
        let sizes = coefficient.0.keys().flatten().map(|&(atom, exponent)| {
            let size = match atom {
                Atom::Bracket(index) => self.brackets[index].size,
                Atom::Derived(index) => self.functions[index].formula.text.len(),
                Atom::Species(_) | Atom::Parameter(_) => 1,
            };
            size * exponent.unsigned_abs() as usize
        });
        sizes.fold(coefficient.0.len(), usize::saturating_add)
    }

    /// Whether a coefficient is zero for all values of the parameters. Brackets can hide that, as
    /// in `a/(a + b) + b/(a + b) - 1`.
    pub fn vanishes(&mut self, coefficient: &Polynomial) -> Result<bool, Limit> {
        // Clearing denominators can take exponential time; one sample rules out nearly all of it.
        let (sum, scale) = self
            .samples(coefficient)
            .fold((0.0, 0.0), |(s, m), x: f64| (s + x, m + x.abs()));
        if f64::abs(sum) > 1e-6 * scale {
            return Ok(false);
        }
        let mut cleared = coefficient.clone();
        while let Some(last @ Atom::Bracket(index)) = cleared.atoms().max() {
            let exponent_in =
                |monomial: &Monomial| monomial.last().filter(|m| m.0 == last).map_or(0, |m| m.1);
            let lowest = cleared.0.keys().map(exponent_in).min().unwrap_or(0);
            let contents = self.bracket(index).clone();
            for (mut monomial, Multiple { factor, origin }) in std::mem::take(&mut cleared).0 {
                let opened =
                    self.multiply_out(&contents, exponent_in(&monomial) - lowest, origin)?;
                monomial.retain(|m| m.0 != last);
                let term = self.multiply(&opened, &Polynomial::term(factor, monomial, origin))?;
                self.add(&mut cleared, term)?;
            }
        }
        Ok(cleared.0.is_empty())
    }

    /// The value of each term, at parameter values with no simple relation among them.
    fn samples(&self, coefficient: &Polynomial) -> impl Iterator<Item = f64> {
        let arbitrary = |seed: f64| 1.5 + seed.powi(2).sin();
        coefficient.0.iter().map(move |(monomial, multiple)| {
            let powers = monomial.iter().map(|&(atom, exponent)| match atom {
                Atom::Bracket(index) => self.brackets[index].sample.powi(exponent),
                Atom::Species(index) | Atom::Parameter(index) => {
                    arbitrary(index as f64 + 1.0).powi(exponent)
                }
                Atom::Derived(index) => arbitrary(index as f64 + 0.5).powi(exponent),
            });
            multiple.factor.to_f64().unwrap_or(f64::NAN) * powers.product::<f64>()
        })
    }
}

/// Most factors are 1, and a rational product costs three greatest common divisors.
fn times(a: &BigRational, b: &BigRational) -> BigRational {
    match (a.is_one(), b.is_one()) {
        (true, _) => b.clone(),
        (_, true) => a.clone(),
        _ => a * b,
    }
}

fn multiply_monomials(left: &Monomial, right: &Monomial) -> Result<Monomial, Limit> {
    let mut product = left.clone();
    for &(atom, exponent) in right {
        match product.binary_search_by_key(&atom, |factor| factor.0) {
            Ok(position) => product[position].1 += exponent,
            Err(position) => product.insert(position, (atom, exponent)),
        }
    }
    product.retain(|factor| factor.1 != 0);
    if product.iter().any(|factor| factor.1.abs() > MAX_EXPONENT) {
        Err(Limit::Exponent)
    } else {
        Ok(product)
    }
}
